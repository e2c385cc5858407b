"""Design-based indices: the stratified mean, its geometric form, and swept-area abundance."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number
from sapidus._inference.intervals import estimate_rows, interval
from sapidus._inference.parameters import LOG, Array
from sapidus._inference.trend import t_multiplier
from sapidus._result import Check, Estimate, Result
from sapidus._tables.table import Table, fold
from sapidus._words import listing, spans
from sapidus.surveys._design import tows_by_year
from sapidus.surveys._gear import correct, measured
from sapidus.surveys._swept import (
    SQUARE_METERS,
    abundance_rows,
    square_meters_of_effort,
    unit_of_strata,
    whole_area,
)
from sapidus.surveys._tows import Tows, flag_no_empty_tow, read_tows
from sapidus.surveys._years import check_years, tally_years


def estimate_stratified(
    tows: pd.DataFrame,
    strata: pd.DataFrame | None = None,
    *,
    catches: pd.DataFrame | None = None,
    geometric: bool = False,
    gear_efficiency: float | None = None,
    gear_efficiency_se: float | None = None,
    area_unit: str | None = None,
    survey_area: float | None = None,
    gear_studies: Sequence[Result] = (),
    crabs: pd.DataFrame | None = None,
    months: Collection[int] | None = None,
    year_column: str = "year",
    catch_column: str = "catch",
    effort_column: str | None = None,
    month_column: str = "month",
    stratum_column: str = "stratum",
    area_column: str = "area",
    gear_column: str = "gear",
    tow_column: str = "tow",
    size_column: str = "size",
) -> Result:
    """The area-weighted mean catch of each year, from tows made at random within strata.

    This is the design of the Chesapeake winter dredge survey (Miller and Houde 1999).

    Parameters
    ----------
    tows
        One row a tow: ``year``, ``stratum``, ``catch`` and any effort. With no stratum column, the
        whole survey is one stratum.
    strata
        One row a stratum, with its area. Without it, the tows carry their stratum's area.
    catches
        The catches, in a table of their own: ``tow`` and ``catch``, or one row a measured animal. A
        tow with no row there caught nothing.
    geometric
        Average ln(1 + catch rate) and transform back, so that one large catch counts for less.
    gear_efficiency
        The share of the animals in its path that the gear catches. This adds swept-area abundance,
        and the effort must then be the area swept, in m².
    gear_efficiency_se
        The standard error of that share.
    area_unit
        Of the strata, for abundance: ``"km2"`` (the default), ``"ha"``, ``"m2"`` or ``"nmi2"``.
    survey_area
        The whole area of a survey with no strata, in the ``area_unit``. Any column of strata is
        then not used.
    tow_column
        The column that names the tow, or several with commas between them, such as "year,tow".
    effort_column
        The column of effort, such as minutes or area swept; by default "effort", if there is one.
    stratum_column
        The column of strata, in both tables, or several with commas between them.
    area_column
        The column of the strata's areas, in the ``area_unit``.

    The other parameters are those of :func:`fit_index`.

    Returns
    -------
    Result
        The ``index`` by year, in the catch's unit per tow or per unit of effort. With a gear
        efficiency or a depletion study, also the ``abundance`` by year, in animals if the catch is
        a count.

    References
    ----------
    Miller and Houde (1999). The intervals use Satterthwaite's degrees of freedom.

    Examples
    --------
    >>> tows = pd.DataFrame(
    ...     {"year": 2000, "stratum": list("aabb"), "area": [3, 3, 1, 1], "catch": [0, 2, 4, 6]}
    ... )
    >>> estimate_stratified(tows).value("index")
    2.0
    """
    columns: dict[str, Any] = {
        "year_column": year_column,
        "catch_column": catch_column,
        "effort_column": effort_column,
        "month_column": month_column,
        "tow_column": tow_column,
    }
    read = read_tows(tows, [], months=months, catches=catches, **columns)
    if catches is None:
        flag_no_empty_tow(read.table, read.catch)
    sample = measured(tows, crabs, months, size_column=size_column, **columns)
    gear = correct(read, gear_studies, gear_column=gear_column, sample=sample)
    data = gear.tows
    if gear.absolute and (gear_efficiency, gear_efficiency_se) != (None, None):
        raise InputError("The depletion study gives the efficiency. Leave gear_efficiency out.")
    if geometric and gear_studies:
        raise InputError(
            "A geometric mean is not in proportion to the catch, so gear_studies cannot "
            "correct it. Drop one."
        )
    listed = None if strata is None else Table(strata, "the strata")
    if survey_area is None:
        labels, areas = _strata(data.table, listed, stratum_column, area_column)
    elif listed or (stratum_column, area_column) != ("stratum", "area"):
        raise InputError("survey_area is for a survey with no strata. Leave out it, or them.")
    else:
        labels = np.full(len(data.years), "all", dtype=object)
        areas = pd.Series(require_number("survey_area", survey_area, above=0), index=["all"])

    def by_year(made: Tows) -> tuple[pd.DataFrame, pd.DataFrame]:
        rates = made.catch / made.effort
        cells = _cells(made.years, labels, np.log1p(rates) if geometric else rates, areas.fillna(1))
        return cells, pd.DataFrame([_combine(year, rows) for year, rows in cells.groupby("year")])

    cells, yearly = by_year(data)
    shared = gear.shared_errors(lambda made: by_year(made)[1].level.to_numpy())
    level, sampling = yearly.level.to_numpy(), yearly.se.to_numpy()
    se, reach = gear.widened(level, sampling, t_multiplier(yearly.freedom), shared)
    model = "geometric mean" if geometric else "stratified mean"
    estimates = _index_rows(model, yearly.year, level, se, reach, data.unit, geometric)
    if gear_efficiency is not None or gear.absolute:
        area = whole_area(data, areas, geometric)
        holder = None if survey_area else listed or data.table
        area_unit = unit_of_strata(holder, area_column, area_unit)
        area *= SQUARE_METERS[area_unit] / square_meters_of_effort(read)
        efficiency = 1.0 if gear_efficiency is None else gear_efficiency
        require_number("gear_efficiency", efficiency, at_least=1e-6, at_most=1)
        doubt = require_number("gear_efficiency_se", gear_efficiency_se or 0, at_least=0, at_most=1)
        estimates += abundance_rows(model, yearly, se, reach, area / efficiency, doubt / efficiency)
        if doubt:
            shared = np.vstack([shared, np.full(len(level), -doubt / efficiency)])
    elif gear_efficiency_se is not None or area_unit is not None:
        raise InputError(
            "gear_efficiency_se and area_unit serve swept-area abundance only. "
            "Give gear_efficiency too, or leave them out."
        )
    yearly["raw"] = pd.Series(data.catch / data.effort).groupby(data.years).mean().to_numpy()
    # Empty years and empty tows have their own checks here, and no one tow rules a mean of logs.
    without = ["empty_years", "full_years", *(["dominant_tows"] if geometric else [])]
    return Result(
        "stratified",
        settings={
            "geometric": geometric,
            "gear_efficiency": gear_efficiency,
            "gear_efficiency_se": gear_efficiency_se,
            "area_unit": area_unit,
            "survey_area": survey_area,
            "months": None if months is None else list(months),
            **columns,
            "effort_column": data.effort_column,
            "stratum_column": stratum_column,
            "area_column": area_column,
        },
        inputs=[*data.table.inputs, *(listed.inputs if listed else []), *gear.inputs],
        models=[{"name": model}],
        estimates=estimates,
        checks=[
            *_checks(model, cells, yearly, areas),
            *check_years(model, tally_years(data), without=without),
            data.check_complete(model),
            *gear.checks(model),
        ],
        notes=[*data.notes, *(listed.notes if listed else [])],
        tables={
            "years": yearly[["year", "tows", "raw"]],
            "strata": {
                "stratum": areas.index,
                "area": areas,
                "tows": cells.groupby("stratum").tows.sum().reindex(areas.index, fill_value=0),
            },
            "design": [tows_by_year("stratum", labels, data.years)] if len(areas) > 1 else [],
            "shared_errors": shared,
        },
        steps=gear.steps,
    )


def _strata(tows: Table, listed: Table | None, stratum: str, area: str) -> tuple[Array, pd.Series]:
    """Each tow's stratum, and each stratum's area: NaN for a lone stratum that has none."""
    lone = listed is None or (len(listed) == 1 and not listed.has(stratum))
    divided = stratum != "stratum" or (tows.has(stratum) if listed is None else not lone)
    labels = tows.labels(stratum) if divided else np.full(len(tows), "all", dtype=object)
    if listed is None and area == "area" and not tows.has(area):
        if len(set(labels)) > 1:
            raise InputError(
                f"{tows.source}: has strata but not their areas. Give a table of strata with the "
                'columns "stratum" and "area", or add an "area" column to the tows. To do without '
                "strata, give survey_area."
            )
        return labels, pd.Series(np.nan, index=labels[:1])
    source, names = (
        (tows, labels)
        if listed is None
        else (listed, listed.labels(stratum) if divided else labels[:1])
    )
    sizes = pd.Series(source.numbers(area, above=0))
    differs = (sizes != sizes.groupby(names).transform("first")).to_numpy()
    source.refuse(differs, area, "{} is a second area for this stratum. Give each stratum one.")
    areas = sizes.groupby(names).first()
    spelled = {fold(name): name for name in areas.index}
    matched = pd.Series(labels).map({label: spelled.get(fold(label)) for label in set(labels)})
    problem = f'"{{}}" is not a stratum of {source.source}. Add it there, with its area.'
    tows.refuse(matched.isna().to_numpy(), stratum, problem)
    return matched.to_numpy(), areas


def _cells(years: Array, labels: Array, values: Array, areas: pd.Series) -> pd.DataFrame:
    rows = pd.DataFrame({"year": years, "stratum": labels, "value": values})
    cells = rows.groupby(["year", "stratum"]).value.agg(level="mean", spread="var", tows="size")
    return cells.reset_index().assign(area=lambda table: table.stratum.map(areas))


def _combine(year: int, cells: pd.DataFrame) -> dict[str, float]:
    """One year's mean and error, with Satterthwaite's degrees of freedom."""
    weights, freedom = cells.area / cells.area.sum(), cells.tows - 1
    pooled = (cells.spread * freedom).sum() / freedom.sum() if freedom.any() else np.nan
    parts = weights**2 * cells.spread.fillna(pooled) / cells.tows
    variance = parts.sum(skipna=False)
    doubt = (parts**2 / freedom.clip(lower=1)).sum()
    return {
        "year": year,
        "tows": cells.tows.sum(),
        "level": weights @ cells.level,
        "se": np.sqrt(variance) if variance > 0 else np.nan,
        "freedom": variance**2 / doubt if doubt > 0 else np.nan,
    }


def _index_rows(
    model: str, years: pd.Series, level: Array, se: Array, reach: Array, unit: str, geometric: bool
) -> list[Estimate]:
    limits = interval(level, reach, LOG, 1)
    if geometric:
        limits = np.expm1(level - reach).clip(0), np.expm1(level + reach)
        level, se = np.expm1(level), np.exp(level) * se
    return estimate_rows(
        model, "index", level, se, limits=limits, method="t", time=years, unit=unit
    )


def _checks(model: str, cells: pd.DataFrame, yearly: pd.DataFrame, areas: pd.Series) -> list[Check]:
    tows = cells.pivot(index="year", columns="stratum", values="tows")
    tows = tows.reindex(columns=areas.index).fillna(0)

    def verdict(name: str, bad: pd.DataFrame, good: str, problem: str) -> Check:
        where = [f'"{s}" in {spans(bad.index[bad[s]])}' for s in bad if bad[s].any()]
        return Check(model, name, not where, problem.format(listing(where, 4)) if where else good)

    empty = yearly.year[yearly.level == 0]
    return [
        verdict(
            "strata_sampled",
            tows == 0,
            "Every stratum was sampled in every year.",
            "There was no tow in {}. The other strata stand in for it, so the index may not "
            "compare with other years'. Merge strata, or leave that one out of all years.",
        ),
        verdict(
            "strata_replicated",
            tows == 1,
            "No stratum has just one tow in a year.",
            "There was only one tow in {}. It borrows the variance of that year's other strata, "
            "if they have any, so the interval is rough. Merge strata.",
        ),
        Check(
            model,
            "empty_years",
            empty.empty,
            "Every year has a catch."
            if empty.empty
            else f"Nothing was caught in {spans(empty)}. The index is 0 there, with no interval. "
            "Read it as low, not as absent.",
        ),
    ]
