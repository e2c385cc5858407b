"""The size-structured stock as a population: its step, and where that leaves it as it was."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev

from sapidus._inference.elementwise import log
from sapidus._inference.parameters import Array
from sapidus._population.measures import Measures
from sapidus._population.recruitment import Recruitment
from sapidus._population.sized.columns import total
from sapidus._population.sized.layout import RECRUITMENT, RECRUITS, SPAWNERS, SPAWNING, Group, Which
from sapidus._population.sized.passage import KEPT, Life, Numbers, Passage
from sapidus._population.sized.regulation import blended, regulated
from sapidus._population.structure import EXPLOITATION, MORTALITY, WHOLE, Part, Rate, Structure
from sapidus._population.year import (
    LARGEST_FRACTION,
    TRACE,
    Equilibrium,
    Fishing,
    Population,
    State,
    Year,
)

MOST_RATE = float(Fishing(fraction=LARGEST_FRACTION).rate)
# The logs of what a recruit gives are nearly straight in ln(F + this), and so are read from a
# polynomial through a few values of F. That is within 0.05%.
_OFFSET, _NODES = 0.3, 7
_LEAST_RATE = 1e-9


class Gear(NamedTuple):
    """What a survey catches of each group, and the power of the stock that its index follows."""

    selectivity: Numbers
    power: Any = 1.0


@dataclass(frozen=True, eq=False)
class Sized(Population):
    """A state holds each group's numbers, the year's recruits, and last year's spawners.

    A fit estimates each year's recruits, and so has no ``recruitment``. ``usual_rate`` is the
    fishing rate of recent years.
    """

    has_mortality = True

    life: Life
    gears: Mapping[str, Gear] = field(default_factory=dict)
    recruitment: Recruitment | None = None
    usual_rate: Any = 1.0

    @property
    def structure(self) -> Structure:
        return self.life.layout.structure

    @property
    def shocks(self) -> int:
        return 2

    def step(self, state: State, fishing: Fishing, deviates: Array | None = None) -> Year:
        life, layout = self.life, self.life.layout
        passage = Passage(life, self._numbers(state), fishing.rate, state[RECRUITS])
        following = {group.name: numbers for group, numbers in passage.left.items()}
        for part, which in layout.counted.items():
            if part.during:
                following[part.name] = life.female_share * passage.amount(
                    passage.spawning, which, True
                )
        if self.recruitment is not None:
            spawners = np.maximum(following[SPAWNERS], TRACE)
            following |= self.recruitment.following(state, (spawners, spawners), deviates)

        def left(stage: str | None, timing: float) -> Any:
            there = passage.amount(passage.at(timing), Which(), layout.in_weight)
            return log(there / self.count(state))

        catch = passage.amount(passage.killed, Which(), layout.in_weight)
        return Year(catch, following, lambda _: self.count(state), left, passage)

    def count(self, state: State, part: Part = WHOLE) -> Any:
        layout = self.life.layout
        if part.during:
            return state[part.name]
        weighed = layout.in_weight or part.quantity == "biomass"
        return total(
            self.life.by_size(self.opening(state), layout.counted.get(part, Which()), weighed)
        )

    def opening(self, state: State) -> Numbers:
        """Recruits that enter as the year begins are part of its opening stock."""
        numbers, early = self._numbers(state), self.life.layout.is_early(RECRUITMENT)
        return self.life.with_recruits(numbers, 0, state[RECRUITS]) if early else numbers

    def _numbers(self, state: State) -> Numbers:
        return {group: state[group.name] for group in self.life.layout.groups}

    def changed(self, mortality: float, recruitment: float) -> Self:
        assert self.recruitment is not None
        if mortality == recruitment == 1:
            return self
        rates = {group: rate * mortality for group, rate in self.life.mortality.items()}
        return replace(
            self,
            life=replace(self.life, mortality=rates),
            recruitment=replace(self.recruitment, level=self.recruitment.level * recruitment),
        )

    # Fleets

    def under(self, measures: Measures) -> Self:
        if measures not in self._regulated:
            self._regulated[measures] = replace(self, life=regulated(self.life, measures))
        return self._regulated[measures]

    @cached_property
    def _regulated(self) -> dict[Measures, Self]:
        return {}

    def or_else(self, other: Self, chosen: Array) -> Self:
        return replace(self, life=blended(self.life, other.life, 1.0 * chosen))

    @property
    def fleets(self) -> list[str]:
        return [fleet.name for fleet in self.life.fleets]

    def landings(self, year: Year, sex: str | None = None) -> Array:
        passage, weighed = year.detail, self.life.layout.in_weight
        kept = (passage.caught(KEPT, [name]) for name in self.fleets)
        return np.array(
            [passage.amount(each, Which(sex), weighed) + 0 * year.catch for each in kept]
        )

    def caught_before(self, state: State, part: Part) -> Any:
        if not part.during:
            return super().caught_before(state, part)
        layout = self.life.layout
        passage = self.step(state, Fishing(rate=np.maximum(self.usual_rate, _LEAST_RATE))).detail
        killed = [
            passage.amount(
                {g: n * rates[g] for g, n in d.present.items()}, Which(), layout.in_weight
            )
            for rates, d in zip(self.life.killing, passage.deaths, strict=True)
        ]
        at = next(i for i, step in enumerate(layout.calendar) if SPAWNING in step.events)
        return sum(killed[: at + (not layout.is_early(SPAWNING))]) / sum(killed)

    # Measures of fishing

    def natural_mortality(self) -> Any:
        """In the largest class."""
        layout = self.life.layout
        own = [g for g in layout.groups if layout.spawners in (None, g.sex)]
        rates = [self.life.mortality[g][-1] for g in own if g.maturity != "immature"]
        return sum(rates) / len(rates)

    def mortality_at(self, fishing: Fishing) -> Any:
        return fishing.rate * self._highest[None]

    @cached_property
    def _highest(self) -> dict[str | None, Any]:
        return {sex: self.life.fishing_mortality(sex) for sex in (None, *self.structure.sexes)}

    def rate_in(self, year: Year, state: State, fishing: Fishing, rate: Rate) -> Any:
        if not rate.is_share:
            return fishing.rate * self._highest[rate.sex]
        part, passage = self.structure.part(rate.group), year.detail
        assert part is not None
        killed = passage.amount(passage.killed, Which(rate.sex), self.life.layout.in_weight)
        return killed / self.count(state, part)

    def fraction_at(self, state: State, rate: Rate, value: Any) -> Array:
        if rate.is_share:
            return self._fraction(state, rate, value)
        most = np.maximum(self._highest[rate.sex], TRACE)
        return Fishing(rate=np.minimum(value / most, MOST_RATE) + 0 * self.count(state)).fraction

    def fraction_for(self, state: State, catch: Array, deviates: Array | None = None) -> Array:
        return self._fraction(state, EXPLOITATION, catch / self.count(state))

    def _fraction(self, state: State, rate: Rate, share: Any) -> Array:
        """By the secant rule. The share taken is nearly in proportion to the fraction, so that a
        few steps do, where a search between limits would take a dozen."""
        share = share + 0 * self.count(state)
        before, taken_before, fraction = 0 * share, 0 * share, np.clip(2 * share, 0, 0.7)
        for _ in range(30):
            fishing = Fishing(fraction=fraction)
            taken = self.rate_in(self.step(state, fishing), state, fishing, rate)
            with np.errstate(all="ignore"):
                slope = (taken - taken_before) / (fraction - before)
                ahead = np.where(slope > 0, fraction + (share - taken) / slope, fraction)
            ahead = np.clip(ahead, fraction / 10, LARGEST_FRACTION)
            if not (abs(ahead - fraction) > 1e-5 * fraction).any():
                return ahead
            moving = ahead != fraction
            before = np.where(moving, fraction, before)
            taken_before, fraction = np.where(moving, taken, taken_before), ahead
        return fraction

    # Equilibrium

    def per_recruit(self, fishing: Fishing) -> State:
        """The steady stock for each yearly recruit. Numbers are linear in those a year before, so
        it solves N = A N + r, where A comes from taking each class through the year by itself."""
        life, layout, rate = self.life, self.life.layout, fishing.rate
        size, each = layout.classes, np.eye(layout.classes)[..., None]
        none = dict.fromkeys(layout.groups, np.zeros((size, 1)))
        growing = [group for group in layout.groups if group.maturity != "mature"]
        added = Passage(life, none, rate, 1.0, brief=True).left
        moves = Passage(life, dict.fromkeys(growing, each), rate, brief=True).left
        steady: dict[Group, Any] = {}
        for group in growing:
            # Nothing shrinks, so each class depends only on itself and those below it.
            move, inflow = np.broadcast_arrays(moves[group], added[group])
            steady[group] = own = inflow[0].copy()
            for i in range(size):
                own[i] /= 1 - move[i, i]
                own[i + 1 :] += move[i, i + 1 :] * own[i]
            if group.maturity:
                mature = Group(group.sex, "mature")
                survival = Passage(life, {mature: np.ones((size, 1))}, rate, brief=True).left[
                    mature
                ]
                joining = added[mature] + (moves[mature] * own[:, None]).sum(axis=0)
                steady[mature] = joining / (1 - survival)
        state = {group.name: numbers for group, numbers in steady.items()} | {RECRUITS: 1.0}
        spawned = replace(self, recruitment=None).step(state, fishing).following
        return {**spawned, **state}

    def steady(self, state: State, fishing: Fishing) -> tuple[State, Any]:
        assert self.recruitment is not None
        steady = self.per_recruit(fishing)
        return steady, self.recruitment.settled(steady[SPAWNERS])

    def yields(self, fishing: Fishing) -> dict[str, Any]:
        """Each part for each yearly recruit, and each exploitation rate over the fishing rate."""
        steady, bare = self.per_recruit(fishing), replace(self, recruitment=None)
        year, structure = bare.step(steady, fishing), self.structure
        shares = [rate for rate in structure.rates if rate.is_share]
        return self.counts(steady) | {
            rate.name: self.rate_in(year, steady, fishing, rate) / fishing.rate for rate in shares
        }

    @cached_property
    def _polynomials(self) -> tuple[list[str], Array]:
        nodes = chebyshev.chebpts2(_NODES)
        rates = _OFFSET * np.expm1((nodes + 1) / 2 * np.log1p(MOST_RATE / _OFFSET))
        found = [self.yields(Fishing(rate=max(rate, _LEAST_RATE))) for rate in rates]
        logs = np.log(np.maximum([np.broadcast_arrays(*each.values()) for each in found], TRACE))
        weights = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
        return list(found[0]), np.tensordot(weights, logs, 1)

    def _read(self, rate: Any) -> dict[str, Array]:
        names, coefficients = self._polynomials
        place = 2 * np.log1p(rate / _OFFSET) / np.log1p(MOST_RATE / _OFFSET) - 1
        logs = chebyshev.chebval(place, coefficients, tensor=False)
        return dict(zip(names, np.exp(logs), strict=True))

    @cached_property
    def _unfished(self) -> dict[str, Array]:
        return self._read(0.0)

    def settled(self, state: State, fishing: Fishing) -> Equilibrium:
        assert self.recruitment is not None
        each, structure = self._read(fishing.rate), self.structure
        recruits = self.recruitment.settled(each[SPAWNERS])
        rates = {
            r.name: fishing.rate * (each[r.name] if r.is_share else self._highest[r.sex])
            + 0 * each[WHOLE.name]
            for r in structure.rates
        }
        ratios = {
            p.name: each[p.name] / self._unfished[p.name] for p in structure.parts if p.during
        }
        counts = {p.name: recruits * each[p.name] for p in (WHOLE, *structure.parts)}
        share, mortality = rates[EXPLOITATION.name], rates[MORTALITY.name]
        fraction, catch = fishing.fraction + 0 * share, share * counts[WHOLE.name]
        return Equilibrium(
            fraction, share, mortality, ratios[SPAWNERS], catch, counts, rates, ratios
        )
