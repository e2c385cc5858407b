"""Yield and spawning per recruit, as a result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.parameters import Array
from sapidus._result import Check, Estimate, Result
from sapidus._tables.table import Table
from sapidus._words import listing
from sapidus.management.per_recruit.model import (
    HIGHEST_F,
    LEAST_PLUS_GROUP_MORTALITY,
    Point,
    Schedule,
)

RATIOS = (0.05, 0.1, 0.2, 0.3, 0.4)

_MODEL, _ALTERNATIVE = "per-recruit", "alternative"
_FULLY_RECRUITED = 0.95
_OUTCOMES = ("yield_per_recruit", "spawning_ratio")


@dataclass(frozen=True)
class Variant:
    """The schedule under other assumptions, which its labels name."""

    labels: Mapping[str, object]
    schedule: Schedule


def per_recruit_at_age(
    table: pd.DataFrame,
    *,
    natural_mortality: float | Sequence[float] | None = None,
    ratios: Sequence[float] | None = None,
    fishing_mortality: float | Sequence[float] = (),
    plus_group: bool = False,
    spawning_timing: float = 0.0,
    catch_equation: str = "baranov",
    age_column: str = "age",
    weight_column: str = "weight",
    partial_recruitment_column: str = "partial_recruitment",
    maturity_column: str | None = None,
    fecundity_column: str | None = None,
) -> Result:
    """Yield and spawning per recruit, and Fmax, F0.1 and F%, from a table with a row an age.

    :func:`sapidus.per_recruit` does the same from a stock file's biology. Growth, maturity and
    mortality are taken not to depend on abundance (Miller & Houde 1999, chapter 5).

    Parameters
    ----------
    table
        Ages one year apart, with ``weight`` and ``partial_recruitment``. ``maturity``,
        ``fecundity`` and ``natural_mortality`` are read if they are there.
    natural_mortality
        Natural mortality, per year. Any values after the first are alternatives.
    ratios
        The shares of unfished spawning for which to find F; by default 0.05 to 0.4.
    fishing_mortality
        Rates per year, on fully recruited ages, at which to give yield and spawning.
    plus_group
        The last age also holds all older animals.
    spawning_timing
        The share of the year gone at spawning.
    catch_equation
        "baranov", for fishing all year, or "mid-year", for F times the numbers alive at mid-year.
    age_column
        The column of ages, in years.
    weight_column
        The column of one animal's weight, in any unit.
    partial_recruitment_column
        The column of partial recruitment: the share of the full F that each age suffers.
    maturity_column
        The column of the share mature.
    fecundity_column
        The column of eggs per mature female.

    Returns
    -------
    Result
        ``f_max``, ``f_0.1`` and, for each ``ratio``, ``f_spr``, all per year on fully recruited
        ages. At each of those points there are ``yield_per_recruit`` and
        ``spawning_biomass_per_recruit`` in the table's unit of weight, ``eggs_per_recruit``, and
        ``spawning_ratio`` as a share of unfished spawning, as far as the biology allows. None has
        an interval.

    References
    ----------
    Miller & Houde (1999), chapter 5.

    Examples
    --------
    >>> ages = pd.DataFrame({"age": [1, 2, 3], "weight": [1, 4, 6], "partial_recruitment": 1})
    >>> result = per_recruit_at_age(ages, natural_mortality=0.5, plus_group=True)
    >>> round(result.value("f_0.1"), 2)
    0.41
    """
    require_number("spawning_timing", spawning_timing, at_least=0, at_most=1)
    require_choice("catch_equation", catch_equation, ("baranov", "mid-year"))
    rows = Table(table)
    ages = rows.numbers(age_column, at_least=0)
    order = np.argsort(ages, kind="stable")
    broken = order[1:][np.abs(np.diff(ages[order]) - 1) > 1e-9]
    problem = "{} is not one year after the age before it. Give one row for each age."
    rows.refuse(np.isin(np.arange(len(ages)), broken), age_column, problem)
    used = [age_column]

    def column(name: str | None, default: str = "", most: float = 1e15) -> Any:
        if name is None and not rows.has(default):
            return None
        used.append(name or default)
        return rows.numbers(used[-1], at_least=0, at_most=most)[order]

    given = numbers("natural_mortality", natural_mortality, at_least=0, at_most=10)
    deaths = [np.full(len(ages), M) for M in given] or [column(None, "natural_mortality", 10)]
    if deaths[0] is None:
        raise InputError(
            f"{rows.source}: natural mortality is not known. Give natural_mortality, a rate per "
            "year such as 0.8, or add a column of that name."
        )
    if plus_group and min(M[-1] for M in deaths) < LEAST_PLUS_GROUP_MORTALITY:
        raise InputError("A plus group needs natural mortality above 0. Raise it, or use none.")
    weight, selected = column(weight_column), column(partial_recruitment_column, most=1)
    maturity = column(maturity_column, "maturity", 1)
    if maturity is None and (fecundity_column or spawning_timing):
        raise InputError(
            f'{rows.source}: has no column "maturity", without which fecundity and the timing of '
            "spawning have no effect. Add it, or leave those settings out."
        )
    eggs = None if maturity is None else column(fecundity_column, "fecundity")
    rest = (selected, weight, maturity, weight, eggs, plus_group, spawning_timing, catch_equation)
    schedules = [Schedule(ages[order], M, *rest) for M in deaths]
    variants = [Variant({"natural_mortality": M}, schedules[i]) for i, M in enumerate(given)]
    result = summarize(schedules[0], variants if len(given) > 1 else [], ratios, fishing_mortality)
    return result._with(
        settings={
            "natural_mortality": given or "by age",
            "plus_group": plus_group,
            "spawning_timing": spawning_timing,
            "catch_equation": catch_equation,
        },
        inputs=rows.inputs,
        notes=rows.notes,
    )


def numbers(name: str, given: Any, **limits: Any) -> list[float]:
    """A setting that may be one number or several, as a checked list without repeats."""
    values = [] if given is None else list(given) if np.ndim(given) else [given]
    return list(dict.fromkeys(require_number(name, value, **limits) for value in values))


def summarize(
    schedule: Schedule,
    variants: Sequence[Variant],
    ratios: Sequence[float] | None,
    fishing_mortality: float | Sequence[float],
    *,
    name: str | None = None,
    weight_unit: str | None = None,
) -> Result:
    """The reference points of a schedule and of each variant, and what fishing gives."""
    shares = numbers("ratios", RATIOS if ratios is None else ratios, above=0, below=1)
    rates = numbers("fishing_mortality", fishing_mortality, at_least=0, at_most=HIGHEST_F)
    if ratios is not None and shares and schedule.spawning_basis is None:
        raise InputError("Spawning ratios need maturity by age. Add it, or ask for no ratios.")
    weight = weight_unit or "units of weight"
    points = _points(schedule, shares)
    rows = _point_rows(_MODEL, points, {})
    places = [({"point": title}, point.value) for title, _, _, point in points]
    for labels, F in [({"point": "Unfished"}, 0.0), *places, *_at(rates)]:
        rows += _outcome_rows(_MODEL, schedule, F, labels, weight)
    compared = next((F for F in [*rates, points[1][3].value] if F == F), 1.0)
    columns = []
    for variant in variants:
        own = _point_rows(_ALTERNATIVE, _points(variant.schedule, shares), variant.labels)
        labels = {**variant.labels, "fishing_mortality": compared}
        outcomes = _outcome_rows(_ALTERNATIVE, variant.schedule, compared, labels, weight)
        rows += own + outcomes
        columns.append(
            {
                "labels": variant.labels,
                "points": [row.estimate for row in own],
                "outcomes": {r.quantity: r.estimate for r in outcomes if r.quantity in _OUTCOMES},
            }
        )
    base = _outcomes(schedule, compared)
    found = [point.value for *_, point in points if point.reason is None]
    curve = np.linspace(0, min(max(1.25 * max([*found, *rates, 0.4]), 1), HIGHEST_F), 121)
    return Result(
        "per-recruit",
        settings={"ratios": shares, "fishing_mortality": rates},
        models=[{"name": _MODEL}, *([{"name": _ALTERNATIVE}] if variants else [])],
        estimates=rows,
        checks=_checks(points),
        notes=_notes(schedule),
        tables={
            "about": {"name": name, "weight_unit": weight, "basis": schedule.spawning_basis},
            "points": {"title": [p[0] for p in points], "f": [p[3].value for p in points]},
            "ages": {k: v for k, v in vars(schedule).items() if isinstance(v, np.ndarray)},
            "curve": {"f": curve} | _outcomes(schedule, curve),
            "replacement": _replacement(schedule),
            "variants": {"f": compared, "base": base, "rows": columns},
        },
    )


# A reference point's title, quantity, labels and value.
_Named = tuple[str, str, dict[str, object], Point]


def _notes(schedule: Schedule) -> list[str]:
    notes = [] if schedule.spawning_basis else ["Maturity is not given, so there is no F%."]
    if 0 < (most := schedule.partial_recruitment.max()) < _FULLY_RECRUITED:
        notes.append(f"No age is fully recruited: the most heavily fished suffers {most:.2g} F.")
    return notes


def _points(schedule: Schedule, ratios: Sequence[float]) -> list[_Named]:
    points: list[_Named] = [
        ("Fmax", "f_max", {}, schedule.f_max()),
        ("F0.1", "f_0.1", {}, schedule.f_tenth()),
    ]
    for ratio in ratios if schedule.spawning_basis else []:
        points.append((f"F{100 * ratio:g}%", "f_spr", {"ratio": ratio}, schedule.f_spr(ratio)))
    return points


def _at(rates: Sequence[float]) -> list[tuple[dict[str, Any], float]]:
    return [({"fishing_mortality": F}, F) for F in rates]


def _point_rows(model: str, points: list[_Named], labels: Mapping[str, object]) -> list[Estimate]:
    return [
        Estimate(model=model, quantity=name, group={**own, **labels}, estimate=F, unit="per year")
        for _, name, own, (F, _) in points
    ]


def _outcomes(schedule: Schedule, F: float | Array) -> dict[str, Any]:
    outcomes = {"yield_per_recruit": schedule.yields(F)}
    if schedule.spawning_basis:
        outcomes["spawning_ratio"] = schedule.spawning_ratio(F)
        outcomes["spawning_biomass_per_recruit"] = schedule.spawners(F, schedule.spawning_weight)
    if schedule.spawning_basis == "eggs":
        outcomes["eggs_per_recruit"] = schedule.spawners(F, schedule.fecundity)
    return outcomes


def _replacement(schedule: Schedule) -> dict[str, Array] | None:
    """Spawning biomass per recruit over the whole range of F, from which Fmed is read."""
    if schedule.spawning_basis is None:
        return None
    rates = HIGHEST_F * np.linspace(0, 1, 201) ** 2
    return {"f": rates, "spawners": schedule.spawners(rates, schedule.spawning_weight)}


def _outcome_rows(
    model: str, schedule: Schedule, F: float, labels: Mapping[str, object], weight: str
) -> list[Estimate]:
    if math.isnan(F):
        return []
    units = {
        "yield_per_recruit": f"{weight} per recruit",
        "spawning_ratio": f"share of unfished {schedule.spawning_basis}",
        "spawning_biomass_per_recruit": f"{weight} per female recruit",
        "eggs_per_recruit": "eggs per female recruit",
    }
    return [
        Estimate(model=model, quantity=name, group=labels, estimate=float(value), unit=units[name])
        for name, value in _outcomes(schedule, F).items()
    ]


def _checks(points: list[_Named]) -> list[Check]:
    remedies = {
        "f_max": "Growth overfishing cannot be defined, so use F0.1 or a spawning ratio.",
        "f_0.1": "Check the weights and the partial recruitment.",
        "f_spr": "Choose a higher ratio, or check maturity and the timing of spawning.",
    }
    checks = []
    for quantity, remedy in remedies.items():
        own = [(title, point.reason) for title, name, _, point in points if name == quantity]
        lacking = [(title, reason) for title, reason in own if reason]
        if lacking:
            titles = listing((title for title, _ in lacking), 20)
            message = f"There is no {titles.replace(' and ', ' or ')}: {lacking[-1][1]}. {remedy}"
            checks.append(Check(_MODEL, quantity, False, message))
        elif own:
            message = f"Found {listing(title for title, _ in own)} below F = {HIGHEST_F:g}."
            checks.append(Check(_MODEL, quantity, True, message))
    return checks
