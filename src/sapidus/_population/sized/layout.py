"""A size-structured stock's cells, and the calendar of its year."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.sized.columns import column
from sapidus._population.structure import Part, Structure

COMBINED = "combined"
RECRUITMENT, SPAWNING, DEATHS, GROWTH = "recruitment", "spawning", "deaths", "growth"
SPAWNERS, RECRUITS = "spawning_biomass", "recruits"
_ROUNDING = 1e-3


class Group(NamedTuple):
    """Animals that are followed together. Only a sex with a terminal molt has a ``maturity``."""

    sex: str
    maturity: str | None = None

    @property
    def name(self) -> str:
        return f"{self.maturity} {self.sex} numbers" if self.maturity else f"{self.sex} numbers"


class Which(NamedTuple):
    """Some of the animals. None stands for all, and sizes run from the first up to the second."""

    sex: str | None = None
    maturity: str | None = None
    sizes: tuple[float, float] | None = None


class Step(NamedTuple):
    """Part of a season, with the share of the year gone at its ``start``, and its ``events``."""

    season: int
    start: float
    length: float
    events: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """Seasons count from 0. Each has so many equal ``steps``, and each step its events in the same
    ``order``. Recruitment and spawning come once in a season: in its first step if they come before
    the deaths, and otherwise in its last.

    ``spawners`` names the sex whose mature weight is the spawning biomass, or is None for both.
    The whole stock and its catch are counted by weight if ``in_weight``.
    """

    edges: tuple[float, ...]
    sexes: tuple[str, ...] = (COMBINED,)
    terminal: tuple[str, ...] = ()
    lengths: tuple[float, ...] = (1.0,)
    steps: tuple[int, ...] = (1,)
    order: tuple[str, ...] = (RECRUITMENT, SPAWNING, DEATHS, GROWTH)
    spawning_season: int = 0
    molt_seasons: tuple[int, ...] = (0,)
    spawners: str | None = None
    adult_size: float | None = None
    in_weight: bool = False
    number_unit: str = "animals"
    biomass_unit: str = "t"

    @property
    def classes(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def middles(self) -> Array:
        return column(np.add(self.edges[:-1], self.edges[1:]) / 2)

    @cached_property
    def widths(self) -> Array:
        return column(np.diff(self.edges))

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        return tuple(
            Group(sex, maturity)
            for sex in self.sexes
            for maturity in (("immature", "mature") if sex in self.terminal else (None,))
        )

    @cached_property
    def calendar(self) -> tuple[Step, ...]:
        steps, start = [], 0.0
        for season, (length, many) in enumerate(zip(self.lengths, self.steps, strict=True)):
            for i in range(many):
                events = tuple(e for e in self.order if self._happens(e, season, i))
                steps.append(Step(season, start + i * length / many, length / many, events))
            start += length
        return tuple(steps)

    def _happens(self, event: str, season: int, step: int) -> bool:
        if event in (DEATHS, GROWTH):
            return event == DEATHS or season in self.molt_seasons
        own = 0 if self.is_early(event) else self.steps[season] - 1
        return step == own and (event == RECRUITMENT or season == self.spawning_season)

    def is_early(self, event: str) -> bool:
        """Whether it comes before the deaths of its season."""
        return self.order.index(event) < self.order.index(DEATHS)

    def moment(self, timing: float) -> tuple[int, float]:
        """The step that holds a time of year, and the share of it that has gone. A time on the
        edge of two steps is in the later one, and comes before any pulse at that time."""
        for position, step in enumerate(self.calendar):
            if abs(timing - step.start) < _ROUNDING:
                return position, 0.0
            if timing < step.start + step.length - _ROUNDING:
                return position, (timing - step.start) / step.length
        return len(self.calendar) - 1, 1.0

    @cached_property
    def counted(self) -> dict[Part, Which]:
        """The animals of each part."""
        sexes = self.sexes if len(self.sexes) > 1 else ()
        adults = Which(maturity="mature")
        if self.adult_size is not None:
            adults = Which(sizes=(self.adult_size, np.inf))
        parts = {}
        for sex in (None, *sexes):
            group, of = ({"sex": sex}, f"{sex} ") if sex else ({}, "")
            if sex:
                parts[Part(f"{sex}s", group)] = Which(sex)
            adult = Part(f"adult {sex}s" if sex else "adults", group | {"stage": "adult"})
            parts[adult] = adults._replace(sex=sex)
            parts[Part(f"{of}biomass", group, "biomass", self.biomass_unit)] = Which(sex)
            spawners = Part(of + SPAWNERS, group, SPAWNERS, self.biomass_unit, during=True)
            parts[spawners] = Which(sex or self.spawners, "mature")
        return parts

    @cached_property
    def structure(self) -> Structure:
        parts, sexes = tuple(self.counted), self.sexes if len(self.sexes) > 1 else ()
        spawners = next(part for part in parts if part.name == SPAWNERS)
        return Structure(tuple(g.name for g in self.groups), parts, spawners, sexes, sizes=True)
