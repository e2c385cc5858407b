"""A yearly index of abundance, standardized by a GLM."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import FitError, InputError, require_choice
from sapidus._inference.checks import check_converged
from sapidus._inference.formula import Formula
from sapidus._inference.intervals import Z95, estimate_rows, interval
from sapidus._inference.parameters import LOG, Array
from sapidus._result import Estimate, Result
from sapidus._tables.specimens import optional
from sapidus._tables.table import fold
from sapidus._words import count, listing
from sapidus.surveys._design import tows_by_year
from sapidus.surveys._gear import correct, measured
from sapidus.surveys._tows import Tows, read_tows
from sapidus.surveys._years import check_years, tally_years
from sapidus.surveys.index import checks
from sapidus.surveys.index.comparison import check_family, compare
from sapidus.surveys.index.effects import effects
from sapidus.surveys.index.parts import (
    DELTA,
    SINGLE,
    Part,
    Responses,
    covariates,
    read_formula,
    with_year,
)
from sapidus.surveys.index.yearly import Index

_QUANTILES = 200


def fit_index(
    tows: pd.DataFrame,
    *,
    catches: pd.DataFrame | None = None,
    formula: str | None = None,
    presence_formula: str | None = None,
    positive_formula: str | None = None,
    family: str = "gamma",
    select: bool = False,
    standard_errors: str = "delta",
    prediction: str = "mean",
    compare_families: bool = True,
    gear_studies: Sequence[Result] = (),
    crabs: pd.DataFrame | None = None,
    months: Collection[int] | None = None,
    year_column: str = "year",
    catch_column: str = "catch",
    effort_column: str | None = None,
    month_column: str = "month",
    station_column: str | None = None,
    stratum_column: str | None = None,
    gear_column: str = "gear",
    tow_column: str = "tow",
    size_column: str = "size",
) -> Result:
    """Standardize a survey's catches into a yearly index, as in Colton (2011), chapter 2.

    One GLM gives the chance that a tow catches anything, and another the size of a catch; or with
    a Tweedie or negative binomial family, one gives both. The ``index`` is in the catch's unit per
    tow or per unit of effort. Tows are taken to be independent, but for any effect of station.

    Parameters
    ----------
    tows
        One row a tow, including those that caught nothing: ``year``, ``catch``, and any effort and
        covariates.
    catches
        The catches, in a table of their own: ``tow`` and ``catch``, or one row a measured animal. A
        tow with no row there caught nothing.
    formula
        The terms of both parts, such as ``"~ year + C(month) + poly(salinity, 2)"``. The year is
        always a factor, and is added if it is left out. The default is ``"~ year"``.
    presence_formula
        The terms for whether a tow catches anything, instead of ``formula``.
    positive_formula
        The terms for the size of a catch, instead of ``formula``. One of the two parts may go
        without the year.
    family
        ``"gamma"`` or ``"lognormal"`` for the positive catches, or ``"tweedie"`` or
        ``"negative-binomial"`` for all catches at once.
    select
        Drop terms from each part, one at a time, while its AIC falls.
    standard_errors
        ``"delta"``, or ``"jackknife"`` to leave out each tow in turn.
    prediction
        ``"mean"`` averages the prediction over all tows with the year set to each in turn.
        ``"year-effects"`` back-transforms each part's year effect, as Colton did.
    compare_families
        Fit the other families too, and fail a check if one fits far better.
    gear_studies
        Results of ``depletion``, ``calibrate`` or ``selectivity``, by which to correct the catches.
        Their errors are added to each year's.
    crabs
        For a gear study by size: one row a measured crab, with its ``tow`` and ``size``.
    months
        Use only the tows of these months, from 1 to 12.
    year_column
        The column of years or dates.
    catch_column
        The column of each tow's catch, in numbers or any unit of weight.
    effort_column
        The column of effort, such as minutes or area swept; by default "effort", if there is one.
        Its log is an offset on the positive catches.
    month_column
        The column of months or dates, for ``months``.
    station_column
        Give each station of this column a random effect, for surveys that revisit fixed stations.
    stratum_column
        The column of strata whose tows the report counts by year, if not "stratum".
    gear_column
        The column of each tow's gear, named as the two columns of a calibration are.
    tow_column
        The column that names the tow, or several with commas between them, such as "year,tow".
    size_column
        The column of the crabs' sizes, in the unit of the gear study's.

    Returns
    -------
    Result
        The ``index`` by year, in the catch's unit per tow or per unit of effort. Each
        ``coefficient``, by ``part`` and ``term``, in log odds or log catch. A model of two parts
        adds ``presence``, the share of tows with a catch by year. With stations there is also
        ``station_sd``.

    References
    ----------
    Colton (2011), chapter 2, for the model of two parts, or delta-GLM.

    Examples
    --------
    >>> import sapidus
    >>> tows = sapidus.examples.load("simulated-tows")
    >>> result = fit_index(tows, formula="~ year + salinity")
    >>> len(result.select("index"))
    20
    """
    delta = require_choice("family", family, (*DELTA, *SINGLE)) in DELTA
    jackknife = (
        require_choice("standard_errors", standard_errors, ("delta", "jackknife")) != "delta"
    )
    balanced = require_choice("prediction", prediction, ("mean", "year-effects")) != "mean"
    own = [presence_formula, positive_formula]
    if not delta and own != [None, None]:
        raise InputError(f"The {family} family has one part, so it takes formula alone. Use that.")
    if jackknife and (station_column or not delta):
        raise InputError(
            "The jackknife serves the gamma and lognormal families, without stations. "
            'Set standard_errors to "delta".'
        )
    formulas, notes = _formulas(formula, own, year_column, catch_column)
    columns: dict[str, Any] = {
        "year_column": year_column,
        "catch_column": catch_column,
        "effort_column": effort_column,
        "month_column": month_column,
        "tow_column": tow_column,
    }
    names = [name for one in formulas for name in covariates(one)]
    read = read_tows(
        tows, [*names, *filter(None, [station_column])], months=months, catches=catches, **columns
    )
    sample = measured(tows, crabs, months, size_column=size_column, **columns)
    gear = correct(read, gear_studies, gear_column=gear_column, sample=sample, by_tow=delta)
    data, yearly = gear.tows, _by_year(gear.tows)
    responses = _responses(data, family, station_column, names)
    parts, tried = _fit_parts(responses, formulas, family, select)

    def index_of(fitted: Sequence[Part]) -> Index:
        return Index(fitted, yearly.caught.to_numpy() > 0, balanced=balanced)

    def values_of(fitted: Sequence[Part]) -> Array:
        found = index if fitted is parts else index_of(fitted)
        return np.where(found.undetermined, np.nan, found.values)

    def refit(other: Tows) -> Array:
        part = replace(responses, tows=other).of(family).fit(parts[-1].formula)
        return values_of([*parts[:-1], part])

    index, model = index_of(parts), f"delta-{family}" if delta else family
    determined = checks.check_determined(model, parts, data, yearly.year[index.undetermined].values)
    if index.undetermined.any():
        checks.refuse_confounding(parts, data)
        if index.undetermined[yearly.caught > 0].all():
            raise FitError(determined.message)
    # Without its only tow, a year has no index to compare with.
    errors = (
        np.where(yearly.tows > 1, index.jackknife_errors(), np.nan)
        if jackknife
        else index.delta_errors()
    )
    shared = gear.shared_errors(refit)
    spread = gear.widened(index.values, errors, np.array(Z95), shared)
    families = compare(responses, parts, values_of) if compare_families else None
    if formula is None and own == [None, None]:
        used = [year_column, catch_column, data.effort_column, station_column]
        notes += _unused(data, [name for name in used if name])
    stratum = optional(data.table, stratum_column, "stratum")
    return Result(
        "index",
        settings={
            **{
                f"{part.name}_formula": one.text for part, one in zip(parts, formulas, strict=False)
            },
            "family": family,
            "select": select,
            "standard_errors": standard_errors,
            "prediction": prediction,
            "compare_families": compare_families,
            "months": None if months is None else list(months),
            **columns,
            "effort_column": data.effort_column,
            "station_column": station_column,
            "stratum_column": stratum,
        },
        inputs=[*data.table.inputs, *gear.inputs],
        models=[_model(model, parts)],
        estimates=[
            *_index_rows(model, data, yearly, values_of(parts), *spread, standard_errors),
            *(_presence_rows(model, yearly, index) if delta else []),
            *(row for part in parts for row in _coefficient_rows(model, part)),
        ],
        checks=[
            check_converged(
                model, min((p.glm.fit for p in parts), key=lambda f: f.converged), "Drop a term."
            ),
            determined,
            *check_years(model, yearly, without=() if delta else ["full_years"]),
            checks.check_separation(model, parts[0], data, balanced=balanced),
            data.check_complete(model),
            *checks.check_shape(model, parts),
            *([] if families is None else [check_family(model, families)]),
            *gear.checks(model),
        ],
        notes=[*data.notes, *notes, *checks.rare_level_notes(parts, data)],
        tables={
            "years": yearly,
            "selection": pd.DataFrame(tried),
            "residuals": _spread(parts[-1]),
            "families": families,
            "effects": list(effects(parts)),
            "design": _design(
                data, [stratum, station_column, *(n for p in parts for n in p.factors)]
            ),
            "shared_errors": shared,
        },
        steps=gear.steps,
    )


def _formulas(
    shared: str | None, own: Sequence[str | None], year_column: str, catch_column: str
) -> tuple[list[Formula], list[str]]:
    if shared is not None and None not in own:
        raise InputError("Both parts have their own formula, so formula has no use. Leave it out.")
    common = read_formula("~ year" if shared is None else shared, year_column, catch_column)
    notes = [] if "year" in common.terms else ['"year" was added to the formula.']
    common = with_year(common) if notes else common
    formulas = [common if t is None else read_formula(t, year_column, catch_column) for t in own]
    if not any("year" in formula.columns for formula in formulas):
        raise InputError('Neither part has the year in its formula. Add "year" to one or both.')
    for name, formula in zip(("presence", "positive"), formulas, strict=True):
        if "year" not in formula.columns:
            notes.append(f"The {name} part has no year, so it is taken to be alike in all years.")
    return formulas, notes


def _unused(tows: Tows, used: list[str]) -> list[str]:
    others = tows.table.others(used)
    return [f"No formula was given, so nothing is adjusted for {listing(others)}."] * bool(others)


def _by_year(tows: Tows) -> pd.DataFrame:
    if not tows.catch.any():
        raise InputError(
            f"{tows.table.source}: none of its {count(len(tows.catch), 'tow')} caught anything, "
            "so there is no index. Check the catch column."
        )
    return tally_years(tows)


def _responses(tows: Tows, family: str, station: str | None, names: list[str]) -> Responses:
    if family == "negative-binomial":
        problem = 'the catch is not a whole number, as this family needs. Use "tweedie".'
        tows.table.refuse(tows.catch % 1 > 0, None, problem)
    if station is None:
        return Responses(tows, None)
    if fold(station) in map(fold, [*names, "year"]):
        raise InputError(f'"{station}" is both the station and in the formula. Keep it in one.')
    return Responses(tows, pd.factorize(tows.table.labels(station), sort=True)[0])


def _fit_parts(
    responses: Responses, formulas: Sequence[Formula], family: str, select: bool
) -> tuple[list[Part], list[dict[str, object]]]:
    wanted = (
        [responses.presence, responses.of(family)] if family in DELTA else [responses.of(family)]
    )
    fits = [
        response.select(formula) if select else (response.fit(formula), [])
        for response, formula in zip(wanted, formulas, strict=False)
    ]
    return [part for part, _ in fits], [row for _, tried in fits for row in tried]


def _design(tows: Tows, columns: Sequence[str | None]) -> list[dict[str, Any]]:
    names = dict.fromkeys(tows.table.name(column) for column in columns if column)
    return [tows_by_year(name, tows.table.labels(name, missing=True), tows.years) for name in names]


def _model(name: str, parts: Sequence[Part]) -> dict[str, object]:
    model: dict[str, object] = {
        "name": name,
        "objective": sum(part.glm.objective for part in parts),
        "parameters": sum(part.glm.parameters for part in parts),
        "aic": sum(part.glm.aic for part in parts),
        **{key: value for key, value in parts[-1].glm.described.items() if key != "station_sd"},
    }
    for part in parts:
        model |= {f"{part.name}_formula": part.formula.text, f"{part.name}_aic": part.glm.aic}
    return model


def _index_rows(
    model: str,
    tows: Tows,
    yearly: pd.DataFrame,
    values: Array,
    errors: Array,
    reach: Array,
    method: str,
) -> list[Estimate]:
    usual = (tows.catch / tows.effort)[tows.catch > 0].mean()
    lower, upper = interval(values, reach, LOG, 1)
    rows = []
    for i, (year, made, caught) in enumerate(
        yearly[["year", "tows", "caught"]].to_numpy().tolist()
    ):
        spread: dict[str, Any] = {"se": errors[i], "limits": (lower[i], upper[i]), "method": method}
        if not caught:
            # The exact binomial limit on presence, where no tow of so many had a catch.
            spread = {"limits": (0, usual * (1 - 0.025 ** (1 / made))), "method": "binomial"}
        rows += estimate_rows(model, "index", values[i], time=[year], unit=tows.unit, **spread)
    return rows


def _presence_rows(model: str, yearly: pd.DataFrame, index: Index) -> list[Estimate]:
    presence = np.where(index.undetermined, np.nan, index.presence)
    return estimate_rows(model, "presence", presence, time=yearly.year, unit="share of tows")


def _coefficient_rows(model: str, part: Part) -> list[Estimate]:
    unit = "log odds" if part.name == "presence" else "log catch"
    sd, labels = part.glm.described.get("station_sd"), {"part": part.name}
    stations = [] if sd is None else estimate_rows(model, "station_sd", sd, group=labels, unit=unit)
    return stations + [
        row
        for term, value, se in zip(
            part.design.names, part.glm.coefficients, part.glm.errors(), strict=True
        )
        for row in estimate_rows(
            model,
            "coefficient",
            value if np.isfinite(se) else np.nan,
            se,
            group={"part": part.name, "term": term},
            unit=unit,
        )
    ]


def _spread(positive: Part) -> dict[str, Array]:
    """Evenly spaced ranks of the residuals, beside what a normal sample would have there."""
    from scipy.special import ndtri

    residuals = np.sort(positive.glm.quantile_residuals())
    ranks = np.unique(np.linspace(0, len(residuals) - 1, _QUANTILES).round().astype(int))
    return {"expected": ndtri((ranks + 0.5) / len(residuals)), "observed": residuals[ranks]}
