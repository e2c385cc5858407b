"""Reference points from an assessment's own dynamics, in each draw of the stock."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.equilibrium import maximum_yield, settle, settle_where
from sapidus._population.structure import EXPLOITATION, WHOLE, Part, Rate
from sapidus._population.year import Equilibrium
from sapidus.assessment._basis import Draws

TIERS = ("sustainability", "efficiency", "rebuilding")
GOALS = ("exploitation_threshold", "exploitation_target", "abundance_threshold", "abundance_target")
ROLES = ("threshold", "target")
MORTALITIES = ("fishing_mortality", "natural_mortality")
"""Levels that are a multiple of an F of 1 a year, or of the natural mortality."""
RECORD = ("lowest", "average", "last")
"""Levels that rise and fall with the estimates, so that a ratio to them is only a trend."""


class Level(NamedTuple):
    """A multiple of a named point; or, with no name, the number ``times`` itself."""

    of: str | None
    times: float = 1.0


class Tier(NamedTuple):
    """A fishing mortality from another model of the stock, or the ``reason`` that there is none."""

    symbol: str
    fishing_mortality: float | None
    refers_to: str
    reason: str | None


class Goals(NamedTuple):
    """Each of ``GOALS`` that is set. Those of abundance count a ``part`` of the stock, and those
    of exploitation are in a ``rate``. Spawning potential is of ``spawners``, if not the stock's
    own.

    ``lowest`` is the position of its lowest year, and ``fished`` that of the last with a rate.
    """

    levels: Mapping[str, Level]
    part: Part = WHOLE
    tiers: Mapping[str, Tier] = {}
    lowest: int = 0
    fished: int = -1
    rate: Rate = EXPLOITATION
    spawners: Part | None = None
    has_msy: bool = True
    counted_years: int | None = None


class References:
    """The value of any level in each draw."""

    def __init__(self, draws: Draws, goals: Goals) -> None:
        self.draws, self.goals = draws, goals
        self.record = draws.values(goals.part.name)
        self._points: dict[str, Equilibrium] = {}

    def goal(self, name: str) -> Array:
        """One of ``GOALS``, which is NaN if it is not set."""
        return self.value(self.goals.levels.get(name, Level(None, np.nan)), name.partition("_")[0])

    def value(self, level: Level, measure: str, rate: Rate | None = None) -> Array:
        """A level of "exploitation", in the goals' rate unless another is given, or of
        "abundance"."""
        rate, own = rate or self.goals.rate, self.goals.rate
        if level.of is None:
            return np.full(self.record.shape[1], level.times)
        if level.of in ROLES:
            value = level.times * self.goal(f"{measure}_{level.of}")
            return value if rate == own else self.at_rate(own, value).rate(rate)
        if level.of == "last":
            return level.times * self.draws.values(rate.name)[self.goals.fished]
        if level.of == "lowest":
            return level.times * self.record[self.goals.lowest]
        if level.of == "average":
            return level.times * np.nanmean(self.record[: self.goals.counted_years], axis=0)
        if level.of in MORTALITIES:
            each = 1 if level.of == MORTALITIES[0] else self.draws.population.natural_mortality()
            value = np.full(self.record.shape[1], level.times) * each
            return (
                self.at_rate(Rate(MORTALITIES[0], rate.sex), value).rate(rate)
                if rate.is_share
                else value
            )
        point = self.point(level.of)
        if measure == "exploitation":
            return level.times * point.rate(rate)
        counted = point.counts[self.goals.part.name]
        if level.of.startswith("spr") and self.goals.has_msy:
            # Past the MSY rate the equilibrium shrinks toward 0, and any stock would meet it.
            peak = self.point("msy")
            counted = np.where(
                point.fraction > peak.fraction, peak.counts[self.goals.part.name], counted
            )
        return level.times * counted

    def at_rate(self, rate: Rate, value: Array | float) -> Equilibrium:
        return settle_where(
            self.draws.population, self.draws.state, lambda at: value - at.rate(rate)
        )

    def spawning_ratio(self, at: Equilibrium) -> Array:
        return at.ratios[self.goals.spawners.name] if self.goals.spawners else at.spawning_ratio

    def point(self, name: str) -> Equilibrium:
        """In a draw that has no such point, the equilibrium at the most fishing that can be."""
        if name not in self._points:
            self._points[name] = self._solve(name)
        return self._points[name]

    def _solve(self, name: str) -> Equilibrium:
        stock = self.draws.population, self.draws.state
        if name == "unfished":
            return settle(*stock, np.zeros(self.record.shape[1]))
        if name == "msy":
            return maximum_yield(*stock)
        if name in TIERS:
            fishing = self.goals.tiers[name].fishing_mortality
            return settle_where(*stock, lambda at: fishing - at.fishing_mortality)
        ratio = float(name.removeprefix("spr")) / 100
        return settle_where(*stock, lambda at: self.spawning_ratio(at) - ratio)
