"""How a stock's settings make its population. It holds names, and no values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import casadi
import numpy as np

from sapidus._inference.elementwise import is_symbolic
from sapidus._population.sized.columns import column, largest, total, transition
from sapidus._population.sized.curves import FORMS, between, molt_matrix
from sapidus._population.sized.layout import Group, Layout
from sapidus._population.sized.passage import Bout, Fleet, Life, Molt
from sapidus._population.sized.population import Gear, Sized

Get = Callable[[str], Any]
"""Gives a setting by name: a column, or an array with a row an element and a column a draw."""
MEAN_RECRUITS, FEMALE_SHARE, CROWDING = "mean recruitment", "the female share", "crowding"
MORTALITY_FACTOR = "the factor on natural mortality"


class Shape(NamedTuple):
    """One of the ``FORMS`` of curve, with the names of its settings. A ``scaled`` one peaks at
    1."""

    form: str
    names: tuple[str, ...]
    scaled: bool = False


class Growth(NamedTuple):
    """A molt's ``matrix`` as it is given, by growing pair; or the names of the ``increments``'
    intercept, slope and spread. Without a ``probability``, all animals go through the matrix."""

    probability: Shape | None
    matrix: tuple[float, ...] | None = None
    increments: tuple[str, ...] = ()
    power: float = 0.0
    within_class: bool = True


class Effort(NamedTuple):
    """One yearly F, with its share in each season, on one sex or on all."""

    name: str
    shares: tuple[float, ...]
    sex: str | None = None


class Handling(NamedTuple):
    """What a fleet does to one group in one season. ``limits`` names the least and most size."""

    selectivity: Shape
    retention: Shape
    limits: tuple[str, str]
    ratio: str | None = None


class FleetPlan(NamedTuple):
    """A fleet that keeps all that it catches needs no ``discard_mortality``."""

    name: str
    efforts: tuple[Effort, ...]
    handling: Mapping[tuple[int, Group], Handling]
    discard_mortality: str | None


@dataclass(frozen=True, eq=False)
class Blueprint:
    """Two that read alike are equal, and share a build."""

    layout: Layout
    mortality: Mapping[Group, tuple[str, Shape]]
    mortality_shares: tuple[str, ...]
    growth: Mapping[tuple[str, int], Growth]
    maturity: Mapping[str, Shape]
    weight: Mapping[Group, Shape]
    entry: Mapping[str, Shape]
    entry_shares: tuple[float, ...]
    fleets: tuple[FleetPlan, ...]
    gears: Mapping[str, tuple[Mapping[Group, Shape], str]]
    curve: str | None = None
    lag: int = 1

    @cached_property
    def _text(self) -> str:
        return repr(self)

    def __hash__(self) -> int:
        return hash(self._text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Blueprint) and self._text == other._text

    @property
    def efforts(self) -> list[tuple[str, Effort]]:
        """Each with the name of its fleet."""
        return [(fleet.name, effort) for fleet in self.fleets for effort in fleet.efforts]

    def population(self, get: Get) -> Sized:
        return _Maker(self, get).population()

    def curve_of(self, shape: Shape, get: Get) -> Any:
        values = FORMS[shape.form](self.layout, *map(get, shape.names))
        return values * (1 / largest(values)) if shape.scaled else values


class _Maker:
    """Works out once whatever several groups or seasons share."""

    def __init__(self, blueprint: Blueprint, get: Get) -> None:
        self.blueprint, self.layout, self.get = blueprint, blueprint.layout, get
        self.curve = cache(lambda shape: blueprint.curve_of(shape, get))
        self.matrix, self.retention = cache(self._matrix), cache(self._retention)

    def population(self) -> Sized:
        plan, layout, get, curve = self.blueprint, self.layout, self.get, self.curve
        female = self.one(FEMALE_SHARE)
        sexes = {"female": female, "male": 1 - female} if len(layout.sexes) > 1 else {}
        life = Life(
            layout,
            {
                group: get(name) * get(MORTALITY_FACTOR) * curve(relative)
                for group, (name, relative) in plan.mortality.items()
            },
            [get(name) for name in plan.mortality_shares],
            {
                key: Molt(
                    g.probability and curve(g.probability),
                    self.matrix(g._replace(probability=None)),
                )
                for key, g in plan.growth.items()
            },
            {sex: curve(shape) for sex, shape in plan.maturity.items()},
            {group: curve(shape) for group, shape in plan.weight.items()},
            {
                sex: curve(s) * (sexes.get(sex, 1) / total(curve(s)))
                for sex, s in plan.entry.items()
            },
            plan.entry_shares,
            [self.fleet(fleet) for fleet in plan.fleets],
            female if layout.sexes == ("combined",) else 1.0,
        )
        gears = {
            name: Gear({group: curve(shape) for group, shape in shapes.items()}, self.one(power))
            for name, (shapes, power) in plan.gears.items()
        }
        return Sized(life, gears)

    def one(self, name: str) -> Any:
        """A single number, with one value for each draw."""
        return self.get(name)[0]

    def _matrix(self, growth: Growth) -> Any:
        if growth.matrix is None:
            intercept, slope, spread = map(self.get, growth.increments)
            return molt_matrix(
                self.layout, intercept, slope, spread, growth.power, growth.within_class
            )
        entries, symbolic = column(growth.matrix), is_symbolic(self.get(FEMALE_SHARE))
        return transition(casadi.SX(entries) if symbolic else entries, self.layout.classes)

    def _retention(self, shape: Shape, limits: tuple[str, str]) -> Any:
        return self.curve(shape) * between(self.layout, *map(self.get, limits))

    def fleet(self, fleet: FleetPlan) -> Fleet:
        layout, bouts = self.layout, {}
        for season in np.flatnonzero(np.any([e.shares for e in fleet.efforts], axis=0)).tolist():
            catching, retention, legal = {}, {}, {}
            for group in layout.groups:
                own = fleet.handling[season, group]
                rate = sum(
                    self.get(effort.name) * (effort.shares[season] / layout.steps[season])
                    for effort in fleet.efforts
                    if effort.shares[season] and effort.sex in (None, group.sex)
                )
                rate = rate * self.get(own.ratio) if own.ratio else rate
                catching[group] = rate * self.curve(own.selectivity)
                retention[group] = self.retention(own.retention, own.limits)
                legal[group] = self.curve(own.retention), *map(self.get, own.limits)
            dead = self.get(fleet.discard_mortality) if fleet.discard_mortality else 0.0
            dying = dict.fromkeys(layout.groups, dead)
            bouts[season] = Bout(catching, retention, dying, legal, bool(fleet.discard_mortality))
        return Fleet(fleet.name, [bouts.get(step.season) for step in layout.calendar])
