"""Testing and correcting changes in how landings were reported."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.comparison import rank_models
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import Array
from sapidus._inference.trend import t_multiplier
from sapidus._result import Estimate, Result
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.table import Table
from sapidus._words import spans
from sapidus.landings.changes import checks
from sapidus.landings.changes.arima import Arima, Order, Subset
from sapidus.landings.changes.correlograms import correlogram_rows
from sapidus.landings.changes.interventions import Interventions, Steps

_LAGS = (6, 12, 18, 24)
_LONGEST_LAG = 12


def fit_changes(
    landings: pd.DataFrame,
    *,
    changes: Sequence[int] = (),
    order: Sequence[int] | None = None,
    ar_lags: Sequence[int] | None = None,
    drift: bool = False,
    estimator: str = "likelihood",
    adjustment: str = "additive",
    ratio_years: Sequence[int] | None = None,
    scan: bool | None = None,
    unit: str = "units of landings",
    year_column: str = "year",
    landings_column: str = "landings",
) -> Result:
    """Estimate the step at each reporting change, and restate the years before it.

    The model is a regression on steps with ARIMA errors (Colton 2011; Miller and Houde 1999). A
    ``step`` is after minus before. The ``adjusted_landings`` are in the latest method's terms, and
    assume that the whole step is one of reporting, not of abundance or effort.

    Parameters
    ----------
    landings
        One row a year: ``year`` and ``landings``.
    changes
        The first year of each new way of reporting.
    order
        ARIMA's p, d and q. By default the KPSS test chooses d, and AIC chooses p and q. A step's
        interval then allows for doubt about the autocorrelation, which a given order's does not.
    ar_lags
        Keep only these lags of the autoregression, in years, such as 1 and 8. The last is the
        order's p.
    drift
        Add a straight trend, which after differencing is a mean yearly change.
    estimator
        ``"likelihood"`` is exact. ``"conditional"`` is Miller and Houde's least squares.
    adjustment
        ``"additive"`` adds the steps, as Colton did. ``"ratio"`` scales each period to the mean of
        the last, as Miller and Houde did.
    ratio_years
        The first and last year from which those means are taken; by default, all.
    scan
        Look for the likeliest year of one more change, which is reported and not corrected. By
        default this is done if no change is given.
    unit
        A label for the landings' unit.
    year_column
        The column of years.
    landings_column
        The column of landings, in any one unit.

    Returns
    -------
    Result
        The ``step`` at each change and the ``adjusted_landings`` by year, both in the landings'
        unit, and each ``step_p_value``. Adjusting by ratio adds each ``ratio``, after over before.
        A scan adds the year of the ``likeliest_change``. The model's terms are ``mean``, ``drift``,
        ``autoregression``, ``moving_average`` and ``residual_sd``.

    References
    ----------
    Colton (2011), chapter 2; Miller and Houde (1999).

    Examples
    --------
    >>> import sapidus
    >>> landings = sapidus.examples.load("virginia-landings")
    >>> round(fit_changes(landings, changes=[1993], order=(0, 1, 0)).value("step"), 4)
    13.0652
    """
    conditional = (
        require_choice("estimator", estimator, ("likelihood", "conditional")) != "likelihood"
    )
    require_choice("adjustment", adjustment, ("additive", "ratio"))
    if ratio_years is not None and adjustment != "ratio":
        raise InputError('ratio_years serves adjustment "ratio" only. Ask for that, or drop it.')
    if adjustment == "ratio" and not np.size(changes):
        raise InputError('Adjustment "ratio" needs a change to adjust for. Give its year.')
    table = one_row_a_year(Table(landings, "the landings"), year_column, [landings_column])
    given = _order(order, ar_lags, drift)
    years, values, notes = _read(table, year_column, landings_column, conditional)
    place = table.place(landings_column)
    series = Interventions(
        years, values, _changes(changes, years, place), drift, conditional, place
    )
    fits = series.choose() if given is None else [series.fit(given)]
    fit, model = fits[0], str(fits[0].model.order)
    steps = series.steps(fit, chosen=given is None)
    if adjustment == "ratio":
        adjusted, rows = _by_ratio(model, series, ratio_years, unit)
    else:
        adjusted, rows = _by_adding(model, series, steps, unit)
    scan = not series.changes if scan is None else scan
    scanned, scan_order = series.scan(given) if scan else (pd.DataFrame(), None)
    if scan and scanned.empty:
        notes.append("The series is too short to scan for a change.")
    tests = _ljung_box(fit)
    return Result(
        "landings",
        settings={
            "changes": series.changes,
            "order": given and [max(given.lags, default=0), given.differences, given.ma],
            "ar_lags": ar_lags and given and given.lags,
            "drift": drift,
            "estimator": estimator,
            "adjustment": adjustment,
            "ratio_years": ratio_years,
            "scan": scan,
            "unit": unit,
            "year_column": year_column,
            "landings_column": landings_column,
        },
        inputs=table.inputs,
        models=rank_models(map(_record, fits), "aic"),
        estimates=[
            *_step_rows(model, series, steps, unit),
            *_coefficient_rows(model, series, fit, unit),
            *rows,
            *_decade_rows(model, series, unit),
            *_test_rows(model, tests, scanned, scan_order),
            *_correlograms(model, series, fit),
        ],
        checks=[
            checks.check_fit(model, fit),
            checks.check_residuals(model, tests, fit),
            *checks.check_steps(model, series, steps, adjusted),
            *checks.check_order(model, series, steps, fits),
            *checks.check_scan(model, scanned),
        ],
        notes=[*table.notes, *notes],
        tables={
            "landings": {"year": years, "reported": values},
            "residuals": {"year": years[-fit.model.size :], "residual": fit.residuals},
            "ljung_box": tests,
            "scan": scanned,
        },
    )


def _whole_numbers(name: str, given: Any, **limits: Any) -> list[int]:
    values = [given] if isinstance(given, Real | str) else given
    return [int(require_number(name, value, whole=True, **limits)) for value in values]


def _order(order: Sequence[int] | None, ar_lags: Sequence[int] | None, drift: bool) -> Order | None:
    if ar_lags is not None:
        lags = sorted(set(_whole_numbers("A lag", ar_lags, at_least=1, at_most=_LONGEST_LAG)))
        whole = _order([max(lags, default=0), 0, 0] if order is None else order, None, drift)
        if not lags or whole is None or whole.ar != lags[-1]:
            raise InputError("The last of ar_lags must be the order's p, as in 1,8 with 8,1,0.")
        return Subset.of(lags, whole)
    if order is None:
        return None
    terms = _whole_numbers("A term of the order", order, at_least=0, at_most=_LONGEST_LAG)
    if len(terms) != 3 or terms[1] > 2:
        raise InputError(f"The order cannot be {terms}. Give p, d and q, with d at most 2: 0,1,1.")
    if drift and terms[1] == 2:
        raise InputError("Differencing twice removes a drift. Leave the drift out, or lower d.")
    return Order(*terms)


def _read(
    table: Table, year_column: str, column: str, conditional: bool
) -> tuple[Array, Array, list[str]]:
    years = table.years(year_column, unique=True)
    series = pd.Series(table.numbers(column, missing=True, at_least=0), years).dropna().sort_index()
    if series.nunique() < 2:
        fault = "is empty" if series.empty else "does not vary"
        raise InputError(f"{table.place(column)}: {fault}. Name a column of yearly landings.")
    lacking = np.setdiff1d(np.arange(years.min(), years.max() + 1), series.index)
    gaps = lacking[(lacking > series.index[0]) & (lacking < series.index[-1])]
    if conditional and len(gaps):
        raise InputError(
            f"{table.place(column)}: has no value for {spans(gaps)}, and conditional least squares "
            "needs every year. Use the likelihood estimator, which allows gaps."
        )
    note = f"{table.place(column)}: has no value for {spans(lacking)}. Those years stay empty."
    return series.index.to_numpy(), series.to_numpy(), [note] * bool(len(lacking))


def _changes(changes: Sequence[int], years: Array, place: str) -> tuple[int, ...]:
    wanted = sorted(_whole_numbers("The year of a change", changes, at_least=0, at_most=9999))
    bounds = [0, *np.searchsorted(years, wanted), len(years)]
    if empty := [i for i, size in enumerate(np.diff(bounds)) if not size]:
        raise InputError(
            f"{place}: a change in {wanted[min(empty[0], len(wanted) - 1)]} needs landings "
            f"on both sides, apart from any other change, and the series covers {spans(years)}. "
            "Give the first year of the new reporting."
        )
    return tuple(wanted)


def _record(fit: Arima) -> dict[str, object]:
    return {"name": str(fit.model.order), "objective": fit.objective, "parameters": fit.parameters}


def _t_rows(
    model: str, name: str, value: Any, se: Any, freedom: int, **rest: Any
) -> list[Estimate]:
    reach = se * t_multiplier(freedom)
    limits = (value - reach, value + reach)
    return estimate_rows(model, name, value, se, limits=limits, method="t", **rest)


def _step_rows(model: str, series: Interventions, steps: Steps, unit: str) -> list[Estimate]:
    years = series.changes
    return [
        *_t_rows(model, "step", steps.sizes, steps.errors, steps.freedom, time=years, unit=unit),
        *estimate_rows(model, "step_p_value", steps.p_values, time=years, unit="probability"),
    ]


def _coefficient_rows(model: str, series: Interventions, fit: Arima, unit: str) -> list[Estimate]:
    order, rows = fit.model.order, []
    others: list[tuple[str, str, dict[str, int]]] = [
        *[("mean", unit, {})] * (order.differences == 0),
        *[("drift", f"{unit} per year", {})] * series.drift,
        *(("autoregression", "coefficient", {"lag": lag}) for lag in order.lags),
        *(("moving_average", "coefficient", {"lag": lag + 1}) for lag in range(order.ma)),
    ]
    values, errors = np.concatenate([fit.slopes, fit.arma]), np.sqrt(fit.covariance.diagonal())
    for i, (name, label, group) in enumerate(others, len(series.changes)):
        rows += _t_rows(model, name, values[i], errors[i], fit.freedom, unit=label, group=group)
    return rows + estimate_rows(model, "residual_sd", np.sqrt(fit.variance), unit=unit)


def _by_adding(
    model: str, series: Interventions, steps: Steps, unit: str
) -> tuple[Array, list[Estimate]]:
    before = (series.years[:, None] < np.array(series.changes)).astype(float)
    adjusted = series.values + before @ steps.sizes
    se = np.sqrt(((before @ steps.covariance) * before).sum(axis=1))
    se[~before.any(axis=1)] = np.nan
    return adjusted, _t_rows(
        model, "adjusted_landings", adjusted, se, steps.freedom, time=series.years, unit=unit
    )


def _by_ratio(
    model: str, series: Interventions, window: Sequence[int] | None, unit: str
) -> tuple[Array, list[Estimate]]:
    years = series.years
    limits = [years[0], years[-1]] if window is None else _whole_numbers("ratio_years", window)
    if len(limits) != 2:
        raise InputError(f"ratio_years cannot be {limits}. Give a first and a last year.")
    period = np.searchsorted(series.changes, years, side="right")
    inside = pd.Series(series.values).where((years >= limits[0]) & (years <= limits[1]))
    means = inside.groupby(period).mean().to_numpy()
    if not (means > 0).all():
        raise InputError(
            f"{series.place}: {spans(years[~(means > 0)[period]])} has no landings within "
            f"{limits[0]}-{limits[1]} to take a ratio of. Widen ratio_years, or adjust by adding."
        )
    adjusted = series.values * (means[-1] / means)[period]
    ratios = means[1:] / means[:-1]
    return adjusted, [
        *estimate_rows(model, "ratio", ratios, time=series.changes, unit="after over before"),
        *estimate_rows(model, "adjusted_landings", adjusted, time=years, unit=unit),
    ]


def _decade_rows(model: str, series: Interventions, unit: str) -> list[Estimate]:
    """The reported landings of 1981-1990 and so on, each under its first year with data."""
    table = pd.DataFrame({"year": series.years, "value": series.values})
    decades = table.groupby((series.years - 1) // 10)
    first = decades.year.min()
    return [
        *estimate_rows(model, "decade_mean", decades.value.mean(), time=first, unit=unit),
        *estimate_rows(model, "decade_sd", decades.value.std(), time=first, unit=unit),
    ]


def _correlograms(model: str, series: Interventions, fit: Arima) -> list[Estimate]:
    years, values = series.years, series.values
    rows = correlogram_rows(model, "reported", years, values)
    if fit.model.order.differences:
        changes = fit.model.contrasts @ values
        rows += correlogram_rows(model, "differenced", years[-len(changes) :], changes)
    return rows + correlogram_rows(model, "residuals", years[-fit.model.size :], fit.residuals)


def _ljung_box(fit: Arima) -> pd.DataFrame:
    rows = [(lag, *fit.ljung_box(lag)) for lag in _LAGS if len(fit.arma) < lag < fit.model.size]
    return pd.DataFrame(rows, columns=["lag", "statistic", "freedom", "p"])


def _test_rows(
    model: str, tests: pd.DataFrame, scanned: pd.DataFrame, order: Order | None
) -> list[Estimate]:
    rows = []
    for test in tests.itertuples():
        group = {"lag": test.lag}
        rows += estimate_rows(model, "ljung_box", test.statistic, group=group, unit="chi-square")
        rows += estimate_rows(model, "ljung_box_p_value", test.p, group=group, unit="probability")
    if len(scanned):
        year = scanned.year[scanned.aic.idxmin()]
        rows += estimate_rows(
            model, "likeliest_change", year, group={"order": str(order)}, unit="year"
        )
    return rows
