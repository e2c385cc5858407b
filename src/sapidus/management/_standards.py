"""The targets and thresholds that a fit is held to: which are defined, and which are sound."""

from functools import cached_property

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.equilibrium import settle_where
from sapidus._population.structure import WHOLE
from sapidus._population.year import LARGEST_FRACTION
from sapidus._words import number, percent, spans
from sapidus.assessment._basis import Basis, Draws
from sapidus.assessment._checks import WIDEST_INTERVAL
from sapidus.management._reference import (
    GOALS,
    MORTALITIES,
    RECORD,
    ROLES,
    TIERS,
    Goals,
    Level,
    References,
)

DRAWS = 2000
PROXY = "spr35"
"""The threshold rate of a stock whose MSY the data do not determine (Clark 1991)."""
PROXY_SHARE = 0.35
# Without an MSY, a rate is too high if it leaves less spawning potential than this.
_LEAST_RATIO = 0.1
_NEAR = 1e-6
# A rate that is the MSY rate to within this share does not exceed it.
_ROUNDING = 0.005


def summarize(draws: Array) -> tuple[Array, tuple[Array, Array]]:
    """The first draw, which is the best estimate, and the central 95% of the rest."""
    ordered = np.sort(draws[..., 1:])
    tail = round(0.025 * ordered.shape[-1])
    return draws[..., 0], (ordered[..., tail], ordered[..., -1 - tail])


class Standards(References):
    """References whose first draw is the best estimate, which decides what is defined.

    ``goals`` keeps those that are. ``wanted`` has them all, and ``undefined`` the reasons.
    """

    def __init__(self, basis: Basis, goals: Goals, draws: Draws | None = None) -> None:
        fit, self.basis = basis.fit, basis
        self._uncounted = None
        if goals.part not in (WHOLE, *fit.model.structure.parts):
            self._uncounted = f"[status] counts {goals.part.name}, which this model does not tell"
            goals = goals._replace(part=WHOLE)
        record = fit[goals.part.name]
        self.surveyed = _last_known(record)
        # The last year is compared with the years before it. A part at a wall is no record.
        earlier = np.where(record > 1e-3 * np.nanmedian(record), record, np.inf)[: self.surveyed]
        goals = goals._replace(
            lowest=int(np.append(earlier, np.inf).argmin()),
            fished=_last_known(fit[goals.rate.name]),
            has_msy=not basis.no_msy,
            counted_years=self.surveyed + 1,
        )
        # The seed is fixed, so that a fit has one status.
        super().__init__(draws or basis.draw(np.random.default_rng(0), DRAWS + 1, exact=1), goals)
        self.given, self.goals = goals.levels, goals._replace(levels={})
        self.wanted: dict[str, Level] = {}
        self.undefined: dict[str, str] = {}
        # A default may rest on the goals before it.
        for name in (*GOALS[:2], *GOALS[:1:-1]):
            levels = [self.given[name]] if name in self.given else self._defaults(name)
            reasons = [self._why_no_goal(level, name.partition("_")[0]) for level in levels]
            chosen = reasons.index(None) if None in reasons else 0
            self.wanted[name] = levels[chosen]
            if reason := reasons[chosen]:
                self.undefined[name] = reason
            else:
                self.goals = self.goals._replace(levels={**self.goals.levels, name: levels[chosen]})

    def _defaults(self, name: str) -> list[Level]:
        """The first of these that is defined serves where a stock file sets none."""
        structure = self.basis.fit.model.structure
        points = ["msy"] if self.msy_doubt is None or not structure.spawners else [PROXY, "msy"]
        if name == "exploitation_threshold":
            return [Level(point) for point in points]
        if name == "exploitation_target":
            return [Level("threshold", 0.75)]
        on_record = bool(structure.parts or self.basis.no_equilibrium)
        if name == "abundance_target":
            # Where no F can take so much, the share of the unfished spawners still means something.
            share = (
                [Level("unfished", PROXY_SHARE)]
                if self.basis.no_msy and self.goals.part.during
                else []
            )
            return [*map(Level, points), *share, *([Level("average")] if on_record else [])]
        target = self.goals.levels.get("abundance_target")
        halves = [Level("target", 0.5)] if target and target.of not in RECORD else []
        halves += [Level(point, 0.5) for point in points]
        return [*halves, *([Level("lowest")] if on_record else [])]

    @cached_property
    def msy_doubt(self) -> str | None:
        """A clause on why the data do not determine the MSY rate, if they do not."""
        if reason := self.why_not(Level("msy")):
            return reason
        peak = self.point("msy")
        lower, upper = summarize(peak.fishing_mortality)[1]
        if summarize(peak.fraction)[1][1] > LARGEST_FRACTION - _NEAR:
            return "the 95% interval of F at MSY has no upper limit"
        if not upper <= WIDEST_INTERVAL * lower:
            return f"the 95% interval of F at MSY spans more than a factor of {WIDEST_INTERVAL:g}"
        return None

    def root(self, level: Level, measure: str) -> Level:
        """The level as a multiple of something other than another goal."""
        if level.of not in ROLES:
            return level
        other = self.root(self.wanted[f"{measure}_{level.of}"], measure)
        return other._replace(times=other.times * level.times)

    def past_msy(self, rate: float) -> bool:
        """Whether a value of the goals' rate exceeds the best estimate at MSY."""
        if self.why_not(Level("msy")):
            return False
        return bool(rate > (1 + _ROUNDING) * self.point("msy").rate(self.goals.rate)[0])

    def shown(self, rate: float) -> str:
        """A value of the goals' rate."""
        return percent(rate, 1) if self.goals.rate.is_share else f"F = {number(rate)}"

    def why_unsound(self, name: str) -> str | None:
        """A clause on why the stock could not live up to one of ``GOALS``, if it could not."""
        if name in self.undefined:
            return None
        value, (measure, role) = float(self.goal(name)[0]), name.split("_")
        side = 1 if measure == "exploitation" else -1
        if role == "target" and side * (value - self.goal(f"{measure}_threshold")[0]) > _NEAR:
            return f"is {'above' if side > 0 else 'below'} its threshold"
        if self.basis.no_equilibrium:
            return None
        if measure == "exploitation":
            return self._why_too_fast(value)
        if self.why_not(Level("unfished"), measure) or self.root(self.wanted[name], measure).of:
            return None
        most = self.value(Level("unfished"), measure)[0]
        too_high = value > (1 + _ROUNDING) * most
        return f"is above {number(most)}, where the stock settles unfished" if too_high else None

    def _why_too_fast(self, rate: float) -> str | None:
        best, own = self.basis.best, self.goals.rate
        at = settle_where(best.population, best.state, lambda at: rate - at.rate(own))
        if (
            self.basis.no_msy
            and (left := self.spawning_ratio(at)[0]) < (1 - _ROUNDING) * _LEAST_RATIO
        ):
            return f"leaves only {percent(left)} of spawning potential"
        if self.basis.no_msy and at.fraction[0] > LARGEST_FRACTION - _NEAR:
            return "is more than a fishery could take, year after year"
        lasts = not at.abundance[0] <= 0
        if not self.past_msy(rate):
            return None if lasts else "is a rate at which the stock cannot persist"
        peak = self.shown(self.point("msy").rate(own)[0])
        peak += " (a rate that the data do not determine)" if self.msy_doubt else ""
        return f"exceeds the MSY rate of {peak}" + ", and the stock cannot persist at it" * (
            not lasts
        )

    def in_words(self, level: Level, measure: str = "exploitation") -> str:
        """What a level is, for a sentence or a table."""
        name = level.of
        if name in (None, "fishing_mortality"):
            return "set in the stock file" if name is None else f"an F of {level.times:g} a year"
        assert name is not None
        sized = measure == "abundance" and name.startswith("spr") and not self.why_not(level)
        if sized and self.past_msy(self.point(name).rate(self.goals.rate)[0]):
            return f'{self.in_words(level._replace(of="msy"))}, as "{name}" is past it'
        years = self.basis.fit.data.years
        words = {
            "msy": "the level at MSY",
            "last": f"the level of {years[self.goals.fished]}",
            "lowest": f"the lowest earlier level ({years[self.goals.lowest]})",
            "average": (
                f"the average over {spans(years[~np.isnan(self.basis.fit[self.goals.part.name])])}"
            ),
            "unfished": "the unfished level",
            "natural_mortality": "natural mortality"
            if level.times != 1
            else "an F equal to natural mortality",
            "threshold": "the threshold",
            "target": "the target",
            **{tier: f"the {tier} tier" for tier in TIERS},
        }.get(name, f"the level at {name.removeprefix('spr')}% of spawning potential")
        return words if level.times == 1 else f"{level.times:g} times {words}"

    def why_not(self, level: Level, measure: str = "exploitation") -> str | None:
        """A clause that says why a level of exploitation or abundance is undefined, if it is."""
        name = level.of
        if measure == "abundance" and self._uncounted:
            return self._uncounted
        if name in ROLES:
            return self.undefined.get(f"{measure}_{name}")
        if name is None or name in RECORD:
            return None
        if self.basis.no_equilibrium:
            return self.basis.no_equilibrium
        if name in TIERS:
            return self._why_no_tier(name)
        if name in MORTALITIES:
            lacks = name == "natural_mortality" and not self.draws.population.has_mortality
            return "the model has no natural mortality" if lacks else None
        if name == "msy" and self.basis.no_msy:
            return self.basis.no_msy
        if name in ("msy", "unfished"):
            return self._why_no_yield(name)
        return self._why_no_ratio(name) or (self._why_no_size() if measure == "abundance" else None)

    def _why_no_goal(self, level: Level, measure: str) -> str | None:
        if level.of == "last" and self.value(level, measure)[0] == 0:
            return "nothing was caught in the last year"
        return self.why_not(level, measure)

    def _why_no_tier(self, name: str) -> str | None:
        tier = self.goals.tiers.get(name)
        if not self.draws.population.has_mortality:
            return "a model without natural mortality has no F like that of the tiers"
        if tier is None:
            return "[biology] does not give what this tier needs"
        if tier.fishing_mortality is None:
            return tier.reason or "the biology gives no such fishing mortality"
        if self._at_most(name):
            return f"an F of {number(tier.fishing_mortality)} is more than a fishery can exert"
        return None

    def _why_no_size(self) -> str | None:
        if self.basis.no_curve:
            return self.basis.no_curve
        if not 0 < self.point("unfished").abundance[0] < np.inf:
            return "the fitted stock has no steady size even unfished"
        return None

    def _why_no_yield(self, name: str) -> str | None:
        if reason := self._why_no_size():
            return reason
        if name == "msy" and self._at_most(name):
            return self.basis.no_peak or (
                f"yield still rises when {percent(LARGEST_FRACTION)} of the vulnerable stock is "
                "taken"
            )
        return None

    def _why_no_ratio(self, name: str) -> str | None:
        if not self.draws.population.structure.spawners:
            return "a model of one pool has no spawning potential"
        if self.point(name).fraction[0] < _NEAR:
            return "with no natural mortality, unfished spawning potential is unbounded"
        if self._at_most(name):
            left = percent(self.spawning_ratio(self.point(name))[0])
            return (
                f"taking {percent(LARGEST_FRACTION)} of the vulnerable stock still leaves {left} "
                "of spawning potential"
            )
        return None

    def _at_most(self, name: str) -> bool:
        return bool(self.point(name).fraction[0] > LARGEST_FRACTION - _NEAR)


def _last_known(series: Array) -> int:
    return int(np.flatnonzero(~np.isnan(series)).max(initial=-1))
