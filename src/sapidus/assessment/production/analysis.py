"""A production model fitted to one table of catches and indices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.comparison import information_criterion
from sapidus._result import Estimate, Result
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.table import Table
from sapidus.assessment._data import StockData
from sapidus.assessment._summary import run_assessment
from sapidus.assessment.production.likelihood import HIGHEST_DEPLETION, HIGHEST_RATE
from sapidus.assessment.production.model import SHAPES, Pool, Production
from sapidus.assessment.production.process import MOST_STEPS, ProcessError
from sapidus.assessment.production.shortcuts import from_biomass, from_effort
from sapidus.assessment.production.table import (
    Calendar,
    index_columns,
    read_catch,
    read_indices,
    surveys_of,
)


def fit_production(
    table: pd.DataFrame,
    *,
    curve: str = "schaefer",
    initial_depletion: float | str = "estimate",
    intrinsic_rate: float | None = None,
    shape: float | None = None,
    process_error: bool = False,
    steps: int | None = None,
    priors: Mapping[str, tuple[float, float]] | None = None,
    index_timing: float | Sequence[float] = 0.0,
    shortcuts: bool = False,
    natural_mortality: float | None = None,
    biomass: float | None = None,
    unit: str = "units of catch",
    year_column: str = "year",
    season_column: str | None = None,
    catch_column: str = "catch",
    index_column: str | Sequence[str] | None = None,
    effort_column: str | None = None,
) -> Result:
    """Estimate MSY, and the stock's state against it, from catches and indices.

    The stock grows without error (Hilborn & Walters 1992; Johnson 2004), or with it (Pedersen &
    Berg 2017). Each index is proportional to it, with lognormal error whose SD is estimated.

    Parameters
    ----------
    table
        One row a year, with ``year``, ``catch`` and ``index``. An index may have gaps, and so
        may the catch with process error.
    curve
        The production curve: "schaefer", "fox" or "pella-tomlinson".
    initial_depletion
        The first year's abundance over the carrying capacity (1 if unfished), or "estimate".
    intrinsic_rate
        Fix the intrinsic rate of increase, per year.
    shape
        Fix the Pella-Tomlinson exponent: 2 is Schaefer's curve and 1 is Fox's.
    process_error
        Let growth, fishing and the catch have error, in continuous time.
    steps
        With process error, the steps in a year; 16 by default.
    priors
        With process error, lognormal priors in place of the defaults, each as a median and a
        log-scale SD: for shape, intrinsic_rate, initial_depletion, process_sd, index_error_ratio
        or catch_error_ratio.
    index_timing
        The share of the year, or of its season, gone when the indices are measured: one for all, or
        one for each. 0.5 suits a mean CPUE.
    shortcuts
        Add the equilibrium and difference-equation estimates of Miller & Houde (1999).
    natural_mortality
        Add Cadima's and Garcia's estimates, from this natural mortality per year.
    biomass
        For those two, the mean biomass over the table's years, in the catch's unit. By default the
        fitted mean.
    unit
        The unit of the catch, as a label.
    year_column
        The column of years.
    season_column
        With process error, a column that numbers equal seasons from 1, for a row a season.
    catch_column
        The column of catches, in numbers or weight. The stock is estimated in the same unit.
    index_column
        The columns of indices. By default, each whose name starts with "index"; failing that, catch
        over effort.
    effort_column
        The column of effort, for the shortcuts or in place of an index. By default "effort" if
        there is one, and otherwise catch over the first index.

    Returns
    -------
    Result
        ``msy`` in the catch's unit per year; ``carrying_capacity`` and ``abundance_msy`` in the
        catch's unit; and ``intrinsic_rate`` and ``f_msy`` per year. By year, ``abundance`` in the
        catch's unit, and the ratios ``depletion``, ``abundance_over_msy`` and ``f_over_f_msy``.
        Each shortcut is a ``model`` of its own.

    References
    ----------
    Hilborn & Walters (1992); Johnson (2004), chapter 3; Pedersen & Berg (2017) for process error;
    Miller & Houde (1999), chapters 3 and 8, for the shortcuts.

    Examples
    --------
    >>> import sapidus
    >>> result = fit_production(sapidus.examples.load("simulated-production"))
    >>> round(result.value("msy"))
    30
    """
    model = _model(curve, initial_depletion, intrinsic_rate, shape)
    if process_error:
        if steps is not None:
            steps = int(require_number("steps", steps, at_least=1, at_most=MOST_STEPS, whole=True))
        model = ProcessError(**vars(model), steps=steps, priors=_priors(priors))
    for name, given in {"steps": steps, "priors": priors, "season_column": season_column}.items():
        if given is not None and not process_error:
            raise InputError(
                f"{name} is a setting of process error. Add --process-error, or leave it out."
            )
    _require_biomass_settings(natural_mortality, biomass)
    if not unit.strip():
        raise InputError('unit cannot be empty. Name the unit of the catch, such as "tonnes".')
    rows = one_row_a_year(Table(table), year_column, [catch_column])
    calendar = Calendar(rows, year_column, season_column)
    catch, removals = read_catch(rows, catch_column, calendar, gaps=process_error)
    columns = index_columns(rows, index_column)
    if effort_column is None and rows.has("effort") and (shortcuts or not columns):
        effort_column = "effort"
    effort = (
        None if effort_column is None else rows.numbers(effort_column, missing=True, at_least=0)
    )
    indices = read_indices(rows, columns, catch, effort)
    data = StockData(
        calendar.span, (*surveys_of(indices, calendar, index_timing), removals), unit=unit
    )
    if (shortcuts or natural_mortality) and (season_column or np.isnan(data.catch).any()):
        raise InputError("The shortcuts need one row and a catch for every year. Leave them out.")
    model.validate(data)
    fit, fitted = run_assessment(model, data)

    settings = vars(model) | {
        "initial_depletion": initial_depletion,
        "process_error": bool(process_error),
        "index_timing": index_timing,
        "indices": list(indices),
        "shortcuts": shortcuts,
        "natural_mortality": natural_mortality,
        "biomass": biomass,
        "unit": unit,
    }
    values = sum(int(survey.observed.sum()) for survey in data.surveys)
    size = len(fit.optimum.x) + len(indices)
    aicc = information_criterion("aicc", fit.optimum.value, size, values)
    result = fitted._with(
        analysis="production",
        settings=settings,
        inputs=rows.inputs,
        notes=rows.notes,
        estimates=_profile_rows(fitted, unit),
        tables={"aicc": None if process_error else aicc},
    )
    extras: list[dict[str, Any]] = []
    if shortcuts:
        extras += from_effort(data, None if effort is None else calendar.grid(effort)[:, 0])
    if natural_mortality is not None:
        extras += from_biomass(data, natural_mortality, biomass, fit.mean_abundance)
    for extra in extras:
        result = result._with(**extra)
    return result


def _model(curve: str, first: float | str, rate: float | None, shape: float | None) -> Pool:
    require_choice("curve", curve, SHAPES)
    if isinstance(first, str) and first != "estimate":
        raise InputError(
            f'initial_depletion cannot be "{first}". Give a number such as 1, or "estimate".'
        )

    def within(name: str, value: object, least: float, most: float) -> float | None:
        fixed = value is not None and value != "estimate"
        return require_number(name, value, at_least=least, at_most=most) if fixed else None

    return Production(
        curve,
        within("initial_depletion", first, 0.01, HIGHEST_DEPLETION),
        within("intrinsic_rate", rate, 0.001, HIGHEST_RATE),
        within("shape", shape, 0.1, 10),
    )


def _require_biomass_settings(natural_mortality: float | None, biomass: float | None) -> None:
    if natural_mortality is not None:
        require_number("natural_mortality", natural_mortality, above=0, at_most=10)
    if biomass is not None:
        require_number("biomass", biomass, above=0)
        if natural_mortality is None:
            raise InputError(
                "biomass serves only Cadima's and Garcia's estimates, which also need "
                "natural_mortality. Give both, or neither."
            )


def _priors(given: Mapping[str, tuple[float, float]] | None) -> dict[str, tuple[float, float]]:
    try:
        return {name: (median, sd) for name, (median, sd) in dict(given or {}).items()}
    except (TypeError, ValueError):
        raise InputError(
            "Each prior needs a median and a log-scale SD: --priors shape=2:0.5, or in Python "
            '{"shape": (2, 0.5)}.'
        ) from None


def _profile_rows(result: Result, unit: str) -> list[Estimate]:
    units = {"objective": "negative log-likelihood", "msy": f"{unit} per year"}
    return [
        Estimate(
            model=Production.kind,
            quantity=f"profile_{name}",
            group={"intrinsic_rate": row["intrinsic_rate"]},
            estimate=row[name],
            unit=words,
        )
        for name, words in units.items()
        for row in result._table("rate_profile").to_dict("records")
    ]
