"""Is the stock overfished, and is overfishing occurring?"""

from typing import Any

import numpy as np

from sapidus._inference.intervals import Z95, estimate_rows, interval
from sapidus._inference.parameters import LOG, Array
from sapidus._population.equilibrium import settle
from sapidus._population.structure import EXPLOITATION, WHOLE, Rate
from sapidus._population.year import LARGEST_FRACTION, Fishing
from sapidus._result import Check, Estimate
from sapidus._words import number, percent
from sapidus.assessment._checks import is_unbounded
from sapidus.assessment._summary import RATE_UNIT
from sapidus.management._reference import GOALS, RECORD, Goals, Level
from sapidus.management._standards import DRAWS, PROXY, Standards, summarize

SPAWNING_UNIT = "share of unfished spawners per recruit"
_USUAL_F = (0.01, 1000.0)
_STANDARD_POINTS = ["spr10", "spr20", PROXY, "msy"]
# Each field of an equilibrium, and its name at MSY.
_FIELDS = {
    "exploitation_rate": "exploitation_rate_msy",
    "fishing_mortality": "f_msy",
    "spawning_ratio": None,
    "abundance": "abundance_msy",
    "catch": "msy",
}
PROBABILITIES = {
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
    return status.rows, measured_by(standards.goals) | {
        "draws": DRAWS,
        "widening": standards.basis.widening,
        "msy_doubt": standards.msy_doubt,
        "goals": goals,
        "points": points,
        "tiers": {name: tier._asdict() for name, tier in standards.goals.tiers.items()},
        "equilibrium": status.curves(),
        "recruitment": standards.basis.describe(),
    }


def status_of_sex(standards: Standards, sex: str) -> tuple[list[Estimate], dict[str, Any]]:
    """The same goals and probabilities alone, labeled with the sex that they are of."""
    status = _Status(standards, {"sex": sex})
    goals = {name: status.judge(name) for name in GOALS}
    return status.rows, measured_by(standards.goals) | {"goals": goals}


def chances_in(standards: Standards) -> dict[str, float]:
    """The probabilities of being past each threshold that has one, by the name of the threshold."""
    status, names = _Status(standards), {PROBABILITIES[name]: name for name in GOALS[::2]}
    for name in names.values():
        status.judge(name)
    return {
        names[r.quantity]: r.estimate
        for r in status.rows
        if r.quantity in names and r.estimate is not None
    }


def measured_by(goals: Goals) -> dict[str, Any]:
    """What a report must know of the part that is counted, and of the rate."""
    part, rate = goals.part, goals.rate
    counted = {"name": part.name, "group": part.group}
    if part.unit:
        counted |= {"quantity": part.quantity, "unit": part.unit, "during": part.during}  # type: ignore[dict-item]
    own = {} if rate == EXPLOITATION else {"rate": {"quantity": rate.quantity, "group": rate.group}}
    return {"counted": counted} | own


def check_standards(standards: Standards) -> list[Check]:
    """Can the stock bear its targets and thresholds? And is MSY determined, if it was asked for?"""
    kind = standards.basis.fit.model.kind
    checks = [Check(kind, "reference_points", *_reference_points(standards))]
    if standards.basis.fit.model.structure.sizes:
        checks.append(Check(kind, "reference_fishing", *_reference_fishing(standards)))
    if not standards.basis.checks_msy:
        return checks
    if doubt := standards.msy_doubt:
        message = (
            f"The data do not determine MSY: {doubt}. Do not manage by MSY from this fit. Use "
            'spawning potential, with recruitment = "mean", or add years of more contrast.'
        )
        return [*checks, Check(kind, "msy", False, message)]
    lower, upper = summarize(standards.point("msy").fishing_mortality)[1]
    message = f"The 95% interval of F at MSY spans a factor of {number(float(upper / lower), 2)}."
    return [*checks, Check(kind, "msy", True, message)]


def _reference_fishing(standards: Standards) -> tuple[bool | None, str]:
    """Where many animals spawn below the sizes that are caught, no sane F takes enough of them."""
    goals, best = standards.goals, standards.basis.best
    named = [standards.root(standards.wanted[name], "exploitation").of or "" for name in GOALS[:2]]
    point = next((name for name in named if name.startswith("spr")), PROXY)
    share, part = (
        float(point.removeprefix("spr")) / 100,
        goals.spawners or best.population.structure.spawners,
    )
    assert part is not None
    rates = np.r_[0, np.geomspace(_USUAL_F[0], _USUAL_F[1], 200)]
    steady = best.population.steady(best.state, Fishing(rate=rates))[0]
    ratios = steady[part.name] / steady[part.name][0]
    rate = np.interp(-share, -ratios, rates, right=np.inf)
    what = f"{percent(share)} of spawning potential"
    if Fishing(rate=rate).fraction <= LARGEST_FRACTION:
        return True, f"An F of {number(rate, 2)} a year, which a fishery can exert, leaves {what}."
    needed = (
        f"an F of {number(rate, 2)} a year"
        if rate < np.inf
        else f"an F of over {_USUAL_F[1]:g} a year"
    )
    message = (
        f"To leave only {what} would take {needed}, which is no usable reference point: it would "
        "catch nearly every animal of the sizes that are fished. Many spawn below those sizes."
    )
    if point not in named and not standards.undefined.keys() & GOALS[:2]:
        return True, f"{message} The thresholds here do not rest on it."
    return False, (
        f"{message} Set exploitation_threshold under [status] on other grounds, such as "
        '"natural_mortality".'
    )


def _reference_points(standards: Standards) -> tuple[bool | None, str]:
    if reason := standards.basis.no_scale:
        return None, f"The targets and thresholds cannot be set against MSY, because {reason}."
    values = {name: float(standards.goal(name)[0]) for name in GOALS}
    shown = {
        n: standards.shown(v) if n.startswith("expl") else number(v) for n, v in values.items()
    }
    faults = [
        f"the {name.replace('_', ' ')} ({shown[name]}) {reason}"
        for name in GOALS
        if (reason := standards.why_unsound(name))
    ]
    if not faults and (reason := standards.why_not(Level("unfished"))):
        return None, f"The targets and thresholds cannot be set against MSY, because {reason}."
    if not faults and standards.basis.no_msy:
        return (
            True,
            "No target or threshold leaves too few spawners, or is out of the stock's reach.",
        )
    if not faults:
        return (
            True,
            "No target or threshold exceeds the MSY rate, or is past what can be sustained.",
        )
    return False, (
        f"By this fit, {'; '.join(faults)}. A stock that meets such a standard can still be fished "
        "down. Under [status], set rates of at most "
        f'"{PROXY if standards.basis.no_msy else "msy"}", abundances that can be reached, and '
        "each target on the safe side of its threshold."
    )


class _Status:
    def __init__(self, standards: Standards, group: dict[str, str] | None = None) -> None:
        self.standards, self.basis, self.group = standards, standards.basis, group
        self.fit, self.rows = self.basis.fit, list[Estimate]()
        self.unbounded = is_unbounded(self.fit)

    def add(
        self, quantity: str, draws: Array, unit: str, same_as: Level | None = None, **where: Any
    ) -> None:
        """``same_as`` names a quantity that the fit may have, and then its interval is the one."""
        value, limits = summarize(draws)
        se, method = (limits[1] - limits[0]) / (2 * Z95), "simulation"
        if same_as and same_as.of and same_as.of in self.fit:
            se, method = same_as.times * self.fit.optimum.se(same_as.of).squeeze(), "delta"
            limits = interval(value, se, LOG)
        # What follows from the settings alone has no interval. Nor has anything of an unbounded
        # stock, whose draws leave out the direction in which it is least certain.
        bare = self.unbounded or np.allclose(*limits, rtol=1e-6, atol=0)
        self.rows += estimate_rows(
            self.fit.model.kind,
            quantity,
            value,
            None if bare else se,
            limits=None if bare else limits,
            method=method,
            unit=unit,
            **where,
        )

    def judge(self, name: str) -> dict[str, Any]:
        """Add a goal, and how the stock stands against it."""
        standards, fit = self.standards, self.fit
        level, (measure, role) = standards.wanted[name], name.split("_")
        is_rate, root = measure == "exploitation", standards.root(level, measure)
        rate, part = standards.goals.rate, standards.goals.part
        counted = rate.name if is_rate else part.name
        last = standards.goals.fished if is_rate else standards.surveyed
        entry = {
            "basis": standards.in_words(level, measure),
            "undefined": standards.undefined.get(name),
            "year": fit.data.years[last],
            "on_record": standards.in_words(root) if root.of in RECORD else None,
            "given": name in standards.given,
        }
        if entry["undefined"]:
            return entry
        goal, own = standards.goal(name), _FIELDS.get(counted) if root.of == "msy" else None
        same = root._replace(of=own)
        if is_rate and not rate.is_share:
            # The verdict is on F. The share that goes with it is that of a stock at equilibrium.
            self.add(f"{rate.quantity}_{role}", goal, "per year", same, group=self.group)
            share = standards.value(Level(role), measure, Rate(sex=rate.sex))
            self.add(name, share, f"{RATE_UNIT}, at equilibrium", group=self.group)
        else:
            self.add(
                name,
                goal,
                RATE_UNIT if is_rate else part.unit or fit.data.unit,
                same,
                group=self.group,
            )
        with np.errstate(all="ignore"):
            ratio = self._draws(counted) / goal
        if role == "threshold":
            self.add(
                f"{measure}_over_threshold", ratio, "ratio", time=fit.data.years, group=self.group
            )
        unknown = self._why_unknown(root, counted, last)
        # A stock that cannot persist has no steady size to be above.
        past = ratio[last] > 1 if is_rate else (ratio[last] < 1) | (goal <= 0)
        self.rows += estimate_rows(
            fit.model.kind,
            PROBABILITIES[name],
            np.nan if unknown else past[1:].mean(),
            time=[entry["year"]],
            group=self.group,
            unit="probability",
        )
        return entry | {"unknown": unknown, "unsound": standards.why_unsound(name)}

    def _draws(self, quantity: str) -> Array:
        """Without the years in which the fit withholds it."""
        return self.standards.draws.values(quantity) + 0 * self.fit[quantity][:, None]

    def _why_unknown(self, level: Level, quantity: str, last: int) -> str | None:
        if self.basis.no_scale and (
            self.unbounded or level.of not in (*RECORD, *self.basis.scale_free)
        ):
            return self.basis.no_scale
        if np.isnan(self.fit[quantity][last]):
            return "no year has both a catch and a count of the whole stock"
        if np.isnan(self.fit.optimum.se(quantity)[last]):
            return "the data do not determine the last year (the Hessian check failed)"
        return None

    def list_points(self) -> list[dict[str, Any]]:
        """Add the equilibrium at each reference point."""
        standards, unit = self.standards, self.fit.data.unit
        if self.basis.no_equilibrium:
            return []
        named = [level.of or "" for level in standards.wanted.values()]
        names = [
            *(_STANDARD_POINTS if self.fit.model.structure.spawners else ["msy"]),
            *(name for name in named if name.startswith("spr")),
            *standards.goals.tiers,
        ]
        reasons = {name: standards.why_not(Level(name)) for name in names}
        defined = [name for name, reason in reasons.items() if not reason]
        units = [RATE_UNIT, "per year", SPAWNING_UNIT, unit, f"{unit} per year"]
        for (field, at_msy), words in zip(_FIELDS.items(), units, strict=True):
            for name in defined:
                draws, own = (
                    getattr(standards.point(name), field),
                    at_msy if name == "msy" else None,
                )
                if np.isfinite(draws[0]):
                    self.add(f"reference_{field}", draws, words, Level(own), group={"point": name})
                    if own and own not in self.fit:
                        self.add(own, draws, words)
        if (spawners := self.fit.model.structure.spawners) and spawners.unit:
            for name in ["unfished", *defined]:
                draws = standards.point(name).counts[spawners.name]
                self.add(
                    f"reference_{spawners.quantity}", draws, spawners.unit, group={"point": name}
                )
        if (rate := standards.goals.rate).sex:
            for name in defined:
                self.add(
                    f"reference_{rate.quantity}",
                    standards.point(name).rate(rate),
                    RATE_UNIT if rate.is_share else "per year",
                    group={"point": name, **rate.group},
                )
        if not reasons["msy"] and "f_over_f_msy" not in self.fit:
            self._against_msy()
        return [{"name": name, "undefined": reason} for name, reason in reasons.items()]

    def _against_msy(self) -> None:
        peak, years = self.standards.point("msy"), self.fit.data.years
        with np.errstate(all="ignore"):
            ratio = self._draws("fishing_mortality") / peak.fishing_mortality
            self.add("f_over_f_msy", ratio, "ratio", time=years)
            for part in (WHOLE, *self.fit.model.structure.parts):
                ratio = self._draws(part.name) / peak.counts[part.name]
                self.add(f"{part.quantity}_over_msy", ratio, "ratio", time=years, group=part.group)
        if spawners := self.fit.model.structure.spawners:
            unit = spawners.unit or self.fit.data.unit
            self.add(
                f"{spawners.quantity}_msy", peak.counts[spawners.name], unit, group=spawners.group
            )

    def curves(self) -> dict[str, Array]:
        """The best estimate's equilibrium at each level of fishing."""
        if self.basis.no_equilibrium:
            return {}
        best = self.basis.best
        settled = settle(best.population, best.state, np.linspace(0, LARGEST_FRACTION, 96))
        fields = ["exploitation_rate", "spawning_ratio", "catch"]
        curves = {field: getattr(settled, field) for field in fields}
        if self.fit.model.structure.sizes:
            curves["rate"] = settled.rate(self.standards.goals.rate)
        return curves
