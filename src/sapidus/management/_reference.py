"""Reference points from an assessment's own dynamics, and targets and thresholds set on them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._words import number, percent, spans
from sapidus.management._basis import Basis, Draws
from sapidus.management._dynamics import LARGEST_FRACTION, Equilibrium

TIERS = ("sustainability", "efficiency", "rebuilding")
GOALS = ("exploitation_threshold", "exploitation_target", "abundance_threshold", "abundance_target")
DRAWS = 1000
_HALVINGS = 12
_NEAR = 1e-6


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
    """Each of ``GOALS`` that is set. Those of abundance count the adults alone if ``adults``."""

    levels: Mapping[str, Level]
    adults: bool = False
    tiers: Mapping[str, Tier] = {}


def default_goals(staged: bool) -> dict[str, list[Level]]:
    """The first of each list that is defined serves where a stock file sets none.

    With stages they are the Chesapeake Bay's of 2001, as Lambert (2005) gives them.
    """
    rates = [[Level("spr10")], [Level("spr20")]] if staged else [[], []]
    return {
        "exploitation_threshold": [*rates[0], Level("msy")],
        "exploitation_target": [*rates[1], Level("msy", 0.75)],
        "abundance_threshold": [Level("lowest") if staged else Level("msy", 0.5)],
        "abundance_target": [Level("average") if staged else Level("msy")],
    }


class References:
    """The value of any level in each draw. ``lowest`` is the position of the lowest year."""

    def __init__(self, draws: Draws, goals: Goals, lowest: int) -> None:
        self.draws, self.goals, self.lowest = draws, goals, lowest
        self.record = draws.values["adults" if goals.adults else "abundance"]
        self._fractions: dict[str, Array] = {"unfished": np.zeros(self.record.shape[1])}

    def goal(self, name: str) -> Array:
        """One of ``GOALS``, which is NaN if it is not set."""
        level = self.goals.levels.get(name, Level(None, np.nan))
        return self.rate(level) if name.startswith("exploitation") else self.abundance(level)

    def rate(self, level: Level) -> Array:
        if level.of is None:
            return np.full(self.record.shape[1], level.times)
        if level.of in ("threshold", "target"):
            return level.times * self.goal(f"exploitation_{level.of}")
        if level.of == "last":
            return level.times * self.draws.values["exploitation_rate"][-1]
        return level.times * self.point(level.of).exploitation_rate

    def abundance(self, level: Level) -> Array:
        if level.of is None:
            return np.full(self.record.shape[1], level.times)
        if level.of in ("threshold", "target"):
            return level.times * self.goal(f"abundance_{level.of}")
        if level.of == "lowest":
            return level.times * self.record[self.lowest]
        if level.of == "average":
            return level.times * self.record.mean(axis=0)
        point = self.point(level.of)
        return level.times * (point.adults if self.goals.adults else point.abundance)

    def point(self, name: str) -> Equilibrium:
        return self.equilibrium(self.fraction(name))

    def equilibrium(self, fraction: Array) -> Equilibrium:
        with np.errstate(all="ignore"):
            return self.draws.stock.equilibrium(fraction)

    def fraction(self, name: str) -> Array:
        """The fishing at a point. In a draw that has no such point, it is the most possible."""
        if name not in self._fractions:
            if name == "msy":
                found = self._solve(self._rise_in_yield)
            elif name in TIERS:
                fishing = self.goals.tiers[name].fishing_mortality
                found = self._solve(lambda u: fishing - self.equilibrium(u).fishing_mortality)
            else:
                ratio = float(name.removeprefix("spr")) / 100
                found = self._solve(lambda u: self.equilibrium(u).spawning_ratio - ratio)
            self._fractions[name] = found
        return self._fractions[name]

    def _rise_in_yield(self, fraction: Array) -> Array:
        before, after = self.equilibrium(fraction + np.array([[-_NEAR], [_NEAR]])).catch
        return after - before

    def _solve(self, room: Callable[[Array], Array]) -> Array:
        """Where ``room`` falls to 0, in every draw at once: by bisection, then a straight line."""
        low, width = self._fractions["unfished"], LARGEST_FRACTION
        for _ in range(_HALVINGS):
            width /= 2
            low = low + width * (room(low + width) > 0)
        before, after = room(low), room(low + width)
        with np.errstate(all="ignore"):
            share = np.where(after > 0, 1, np.where(before > 0, before / (before - after), 0))
        return low + width * share


class Standards(References):
    """References whose first draw is the best estimate, which decides what is defined.

    ``goals`` keeps those that are. ``wanted`` has them all, and ``undefined`` the reasons.
    """

    def __init__(self, basis: Basis, goals: Goals) -> None:
        # The seed is fixed, so that a fit has one status.
        draws = basis.draw(np.random.default_rng(0), DRAWS + 1, exact=1)
        self.basis, self._stageless = basis, goals.adults and not basis.staged
        goals = goals._replace(adults=goals.adults and basis.staged)
        record = basis.fit["adults" if goals.adults else "abundance"]
        # The last year is compared with the years before it. A stage at a wall is no record.
        lowest = np.where(record > 1e-3 * np.median(record), record, np.inf)[:-1].argmin()
        super().__init__(draws, goals, int(lowest))
        self.wanted: dict[str, Level] = {}
        self.undefined: dict[str, str] = {}
        for name, defaults in default_goals(basis.staged).items():
            levels = [goals.levels[name]] if name in goals.levels else defaults
            reasons = [self._why_no_goal(level, name.partition("_")[0]) for level in levels]
            chosen = reasons.index(None) if None in reasons else 0
            self.wanted[name] = levels[chosen]
            if reason := reasons[chosen]:
                self.undefined[name] = reason
        kept = {name: level for name, level in self.wanted.items() if name not in self.undefined}
        self.goals = goals._replace(levels=kept)

    def in_words(self, level: Level) -> str:
        """What a level is, for a sentence or a table."""
        name = level.of
        if name is None:
            return "set in the stock file"
        years = self.basis.fit.data.years
        words = {
            "msy": "the level at MSY",
            "last": f"the level of {years[-1]}",
            "lowest": f"the lowest before {years[-1]}, in {years[self.lowest]}",
            "average": f"the average over {spans(years)}",
            "unfished": "the unfished level",
            "threshold": "the threshold",
            "target": "the target",
            **{tier: f"the {tier} tier" for tier in TIERS},
        }.get(name, f"the rate that leaves {name.removeprefix('spr')}% of spawning potential")
        return words if level.times == 1 else f"{level.times:g} times {words}"

    def why_not(self, level: Level, measure: str = "exploitation") -> str | None:
        """A clause that says why a level of exploitation or abundance is undefined, if it is."""
        name = level.of
        if measure == "abundance" and self._stageless:
            return "[status] counts adults, and this kind of model has no stages"
        if name in ("threshold", "target"):
            return self.undefined.get(f"{measure}_{name}")
        if name in (None, "last", "lowest", "average"):
            return None
        if name in TIERS:
            return self._why_no_tier(name)
        if name in ("msy", "unfished"):
            return self._why_no_yield(name)
        return self._why_no_ratio(str(name))

    def _why_no_goal(self, level: Level, measure: str) -> str | None:
        if level.of == "last" and self.rate(level)[0] == 0:
            return "nothing was caught in the last year"
        return self.why_not(level, measure)

    def _why_no_tier(self, name: str) -> str | None:
        tier = self.goals.tiers.get(name)
        if not self.basis.staged:
            return "a model without stages has no F like that of the tiers"
        if tier is None:
            return "[biology] does not give what this tier needs"
        if tier.fishing_mortality is None:
            return tier.reason or "the biology gives no such fishing mortality"
        if self._at_most(name):
            return f"an F of {number(tier.fishing_mortality)} is more than a fishery can exert"
        return None

    def _why_no_yield(self, name: str) -> str | None:
        if self.basis.no_msy:
            return self.basis.no_msy
        unfished = self.point("unfished").abundance[0]
        if not 0 < unfished < np.inf:
            return "the fitted stock has no steady size even unfished"
        if name == "msy" and self._at_most(name):
            return self.basis.curve_wall or (
                "recruitment falls so little with adults that yield still rises when "
                f"{percent(LARGEST_FRACTION)} of the vulnerable stock is taken"
            )
        return None

    def _why_no_ratio(self, name: str) -> str | None:
        if not self.basis.staged:
            return "a model without stages has no spawning potential"
        if self.fraction(name)[0] < _NEAR:
            return "with no natural mortality of adults, unfished spawning potential is unbounded"
        if self._at_most(name):
            left = percent(self.point(name).spawning_ratio[0])
            return (
                f"taking {percent(LARGEST_FRACTION)} of the vulnerable stock still leaves {left} "
                "of spawning potential"
            )
        return None

    def _at_most(self, name: str) -> bool:
        return bool(self.fraction(name)[0] > LARGEST_FRACTION - _NEAR)
