"""Is the stock overfished, and is overfishing occurring?"""

from typing import Any

import numpy as np

from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import Array
from sapidus._result import Estimate
from sapidus.assessment._checks import is_unbounded
from sapidus.management._dynamics import LARGEST_FRACTION
from sapidus.management._reference import DRAWS, GOALS, Level, Standards

RATE_UNIT = "share of start-of-year abundance"
SPAWNING_UNIT = "share of unfished adults per recruit"
_SCALE_FAILED = "the data do not set the size of the stock (the scale check failed)"
# Levels that rise and fall with the estimates, so that a ratio to them is only a trend.
_TRENDS = ("lowest", "average", "last")
_STANDARD_POINTS = ["spr10", "spr20", "msy"]
_FIELDS = ("exploitation_rate", "fishing_mortality", "spawning_ratio", "abundance", "catch")
_PROBABILITIES = {
    "exploitation_threshold": "probability_overfishing",
    "exploitation_target": "probability_above_exploitation_target",
    "abundance_threshold": "probability_overfished",
    "abundance_target": "probability_below_abundance_target",
}


def status_of(standards: Standards) -> tuple[list[Estimate], dict[str, Any]]:
    """The estimates, and what the report needs besides."""
    status = _Status(standards)
    goals = {name: status.judge(name) for name in GOALS}
    points = status.list_points()
    return status.rows, {
        "adults": standards.goals.adults,
        "draws": DRAWS,
        "goals": goals,
        "points": points,
        "tiers": {name: tier._asdict() for name, tier in standards.goals.tiers.items()},
        "equilibrium": status.curves(),
        "recruitment": standards.basis.describe(),
    }


def summarize(draws: Array) -> tuple[Array, tuple[Array, Array]]:
    """The first draw, which is the best estimate, and the central 95% of the rest."""
    ordered = np.sort(draws[..., 1:])
    tail = round(0.025 * ordered.shape[-1])
    return draws[..., 0], (ordered[..., tail], ordered[..., -1 - tail])


class _Status:
    def __init__(self, standards: Standards) -> None:
        self.standards, self.basis = standards, standards.basis
        self.fit, self.rows = self.basis.fit, list[Estimate]()
        self.unbounded = is_unbounded(self.fit)

    def add(self, quantity: str, draws: Array, unit: str, **where: Any) -> None:
        value, limits = summarize(draws)
        # What follows from the settings alone has no interval. Nor has anything of an unbounded
        # stock, whose draws leave out the direction in which it is least certain.
        bare = self.unbounded or np.allclose(*limits, rtol=1e-6, atol=0)
        self.rows += estimate_rows(
            self.fit.model.kind,
            quantity,
            value,
            limits=None if bare else limits,
            method="simulation",
            unit=unit,
            **where,
        )

    def judge(self, name: str) -> dict[str, Any]:
        """Add a goal, and how the stock stands against it."""
        standards, years = self.standards, self.fit.data.years
        level, (measure, role) = standards.wanted[name], name.split("_")
        entry = {"basis": standards.in_words(level), "undefined": standards.undefined.get(name)}
        if entry["undefined"]:
            return entry
        is_rate, goal = measure == "exploitation", standards.goal(name)
        series = standards.draws.values["exploitation_rate"] if is_rate else standards.record
        self.add(name, goal, RATE_UNIT if is_rate else self.fit.data.unit)
        with np.errstate(all="ignore"):
            ratio = series / goal
        if role == "threshold":
            self.add(f"{measure}_over_threshold", ratio, "ratio", time=years)
        unknown = self._why_unknown(level, is_rate)
        past = ratio[-1] > 1 if is_rate else ratio[-1] < 1
        self.rows += estimate_rows(
            self.fit.model.kind,
            _PROBABILITIES[name],
            np.nan if unknown else past[1:].mean(),
            time=years[-1:],
            unit="probability",
        )
        return entry | {"unknown": unknown, "past": None if unknown else past[0]}

    def _why_unknown(self, level: Level, is_rate: bool) -> str | None:
        if self.unbounded or ("scale" in self.basis.failed and level.of not in _TRENDS):
            return _SCALE_FAILED
        counted = "adults" if self.standards.goals.adults else "abundance"
        if np.isnan(self.fit.optimum.se("exploitation_rate" if is_rate else counted)[-1]):
            return "the data do not determine the last year (the Hessian check failed)"
        return None

    def list_points(self) -> list[dict[str, Any]]:
        """Add the equilibrium at each reference point."""
        standards, unit = self.standards, self.fit.data.unit
        named = [level.of or "" for level in standards.wanted.values()]
        names = [
            *(_STANDARD_POINTS if self.basis.staged else ["msy"]),
            *(name for name in named if name.startswith("spr")),
            *standards.goals.tiers,
        ]
        reasons = {name: standards.why_not(Level(name)) for name in names}
        units = [RATE_UNIT, "per year", SPAWNING_UNIT, unit, f"{unit} per year"]
        for field, words in zip(_FIELDS, units, strict=True):
            for name in (name for name, reason in reasons.items() if not reason):
                draws = getattr(standards.point(name), field)
                if np.isfinite(draws[0]):
                    self.add(f"reference_{field}", draws, words, group={"point": name})
        if not reasons["msy"] and "msy" not in self.fit:
            self.add("msy", standards.point("msy").catch, units[-1])
        return [{"name": name, "undefined": reason} for name, reason in reasons.items()]

    def curves(self) -> dict[str, Array]:
        """The best estimate's equilibrium at each level of fishing."""
        with np.errstate(all="ignore"):
            settled = self.basis.best.equilibrium(np.linspace(0, LARGEST_FRACTION, 96))
        return {
            field: getattr(settled, field)
            for field in ("exploitation_rate", "spawning_ratio", "catch")
        }
