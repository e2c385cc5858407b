"""Stock-recruit curves ranked by AICc, with what the pairs show without a curve."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.checks import check_converged, check_walls
from sapidus._inference.comparison import information_criterion, rank_models
from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import LOG, Array
from sapidus._inference.regression import least_squares
from sapidus._inference.subsets import usual_subsets
from sapidus._result import Check, Estimate, Result
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.table import Table
from sapidus._words import number
from sapidus.recruitment._curves import CURVES, BevertonHolt, CurveFit, Linear, Ricker, fit_curve
from sapidus.recruitment._description import describe, replacement
from sapidus.recruitment._pairs import Pairs, read_pairs

_MOST_COMBINED = 4
# Crowding times spawners, where recruitment first reaches half its peak.
_HALF_PEAK = {Ricker: 0.2319609529865344, BevertonHolt: 1.0}


def fit_recruitment(
    table: pd.DataFrame,
    *,
    curve: str | Sequence[str] | None = None,
    lag: int = 0,
    covariates: str | Sequence[str] = (),
    covariate_lag: int = 0,
    natural_mortality: float | None = None,
    per_recruit: Result | None = None,
    at_spawners: Sequence[float] | None = None,
    kernel_width: float | None = None,
    year_column: str | None = None,
    spawners_column: str = "spawners",
    recruits_column: str = "recruits",
) -> Result:
    """Fit stock-recruit curves, rank them by AICc, and describe the pairs without a curve.

    Errors are lognormal and spawners are taken as exact, so a curve gives median recruitment, in
    the table's units (Miller & Houde 1999, chapter 6; Johnson 2004).

    Parameters
    ----------
    table
        One row a year: ``year``, ``spawners`` and ``recruits``. Without a year column the rows are
        taken as pairs, in no order.
    curve
        "ricker", "beverton-holt" or "linear", or several. By default, all three.
    lag
        The years from spawning to recruitment. 0 pairs the values of each row.
    covariates
        Columns that add to ln R, such as salinity. Each curve is fitted with every combination of
        them; past four, with none, each one and all.
    covariate_lag
        How many years before recruitment the covariates act.
    natural_mortality
        Natural mortality, per year. Gives Fmed, if spawners and recruits are numbers in one unit,
        and all survivors of a year's fishing spawn.
    per_recruit
        A result of :func:`sapidus.per_recruit`. Gives Fmed, if spawners over recruits is in its
        unit of weight (tonnes over millions is grams).
    at_spawners
        The stock sizes, in the unit of spawners, at which to give the distribution of recruitment;
        by default low, median and high.
    kernel_width
        The width of that distribution's Cauchy kernel, in spawners; by default cross-validated.
    year_column
        The column of years, if it is not "year".
    spawners_column
        The column of spawners, as numbers, weight or an index.
    recruits_column
        The column of recruits, as numbers or an index.

    Returns
    -------
    Result
        For each curve, as a ``model``: ``slope_at_origin`` in recruits per spawner,
        ``peak_recruitment`` and ``spawners_at_half_peak`` in the table's units, ``recruitment_sd``
        on the log scale, and any ``covariate_effect`` as the change in ln R per unit of the
        covariate. ``models`` ranks the curves by AICc. There are also the ranks, the Markov model,
        ``recruitment_quantile`` and, if asked for, ``f_med`` per year.

    References
    ----------
    Miller & Houde (1999), chapter 6, who apply the methods of Myers & Barrowman (1996), Rothschild
    & Mullen (1985) and Evans & Rice (1988); Johnson (2004), chapter 3.

    Examples
    --------
    >>> import sapidus
    >>> result = fit_recruitment(sapidus.examples.load("chesapeake-recruitment"), lag=1)
    >>> result.models["name"][0]
    'beverton-holt'
    """
    names = [curve] if isinstance(curve, str) else list(dict.fromkeys(curve or CURVES))
    curves = [require_choice("curve", name, CURVES) for name in names]
    lags = [
        int(require_number(name, value, at_least=0, at_most=100, whole=True))
        for name, value in (("lag", lag), ("covariate_lag", covariate_lag))
    ]
    columns = [covariates] if isinstance(covariates, str) else list(covariates)
    if covariate_lag and not columns:
        raise InputError("covariate_lag needs covariates. Name some, or leave it out.")
    rows = one_row_a_year(Table(table), year_column or "year", [spawners_column, recruits_column])
    pairs = read_pairs(rows, year_column, spawners_column, recruits_column, columns, *lags)
    fits = {
        " + ".join([name, *chosen]): (_fit(name, pairs, chosen), chosen)
        for name in curves
        for chosen in usual_subsets(list(pairs.covariates), _MOST_COMBINED)
    }
    entries = [
        {"name": name, "objective": fit.optimum.value, "parameters": len(fit.optimum.x)}
        for name, (fit, _) in fits.items()
    ]
    models = rank_models(entries, "aicc", observations=len(pairs.spawners))
    ranked = {model["name"]: fits[model["name"]] for model in models}
    best, (best_fit, best_covariates) = next(iter(ranked.items()))
    shown = {name: fit for name, (fit, chosen) in ranked.items() if chosen == best_covariates}
    grid = np.linspace(1e-4, 1.05, 100) * pairs.spawners.max()
    result = Result(
        "recruitment",
        settings={
            "curves": curves,
            "lag": lags[0],
            "covariates": list(pairs.covariates),
            "covariate_lag": lags[1],
        },
        inputs=rows.inputs,
        notes=rows.notes + pairs.notes,
        models=models,
        estimates=[row for name, fitted in ranked.items() for row in _estimates(name, *fitted)],
        checks=[
            check_converged(best, best_fit.optimum, "Look for a value of the wrong size."),
            _check_spawners(best, best_fit),
            *([] if best_fit.form is Linear else [_check_peak(best, best_fit)]),
            _check_runs(best, best_fit, pairs.years),
            *(_check_wall(name, fit) for name, fit in shown.items() if fit.form is not Linear),
        ],
        tables={
            "pairs": {
                "year": [None] * len(pairs.spawners) if pairs.years is None else pairs.years,
                "spawners": pairs.spawners,
                "recruits": pairs.recruits,
                "residual": best_fit.residuals,
            },
            "curves": {name: _band(fit, grid) for name, fit in shown.items()},
        },
    )
    result = result._with(**replacement(pairs, natural_mortality, per_recruit))
    return result._with(**describe(pairs, at_spawners, kernel_width))


def _fit(curve: str, pairs: Pairs, chosen: tuple[str, ...]) -> CurveFit:
    covariates = np.column_stack([pairs.covariates[name] for name in chosen]) if chosen else None
    return fit_curve(curve, pairs.spawners, pairs.recruits, covariates)


def _estimates(name: str, fit: CurveFit, covariates: tuple[str, ...]) -> list[Estimate]:
    def quantities(x: Array) -> list[float]:
        curve = fit.curve_at(x)
        if fit.form is Linear:
            return [curve.slope, math.exp(x[-1])]
        return [curve.slope, math.exp(x[-1]), curve.peak, _HALF_PEAK[fit.form] / curve.crowding]

    units = {
        "slope_at_origin": "recruits per spawner",
        "recruitment_sd": "log scale",
        "peak_recruitment": "recruits",
        "spawners_at_half_peak": "spawners",
    }
    rows = []
    for (quantity, unit), value, se in zip(
        units.items(), *fit.optimum.delta(quantities), strict=False
    ):
        # What has run to a wall has no estimate.
        known = value if np.isfinite(se) else np.nan
        rows += estimate_rows(name, quantity, known, se, scale=LOG, unit=unit)
    for covariate, effect, se in zip(covariates, *fit.optimum.delta(fit.effects_at), strict=True):
        group, unit = {"covariate": covariate}, "change in ln R per unit"
        rows += estimate_rows(name, "covariate_effect", effect, se, group=group, unit=unit)
    return rows


def _band(fit: CurveFit, spawners: Array) -> dict[str, Array]:
    log, se = fit.optimum.delta(lambda x: fit.curve_at(x).log_recruits(spawners))
    reach = Z95 * np.where(se < 10, se, np.nan)
    limits = {"lower": np.exp(log - reach), "upper": np.exp(log + reach)}
    return {"spawners": spawners, "recruits": np.exp(log), **limits}


def _check_wall(name: str, fit: CurveFit) -> Check:
    remedy = "Only years with more extreme stock sizes could show it."
    return check_walls(name, [fit.wall] if fit.wall else [], remedy)


def _check_spawners(name: str, fit: CurveFit) -> Check:
    """Does the curve beat a recruitment that has the same covariates but ignores spawners?"""
    size = len(fit.recruits)
    line = least_squares(np.log(fit.recruits), fit.covariates - fit.covariates.mean(axis=0))
    level = size * (math.log(math.tau * line.squares / size + 1e-300) + 1) / 2
    gain = information_criterion("aicc", level, len(line.coefficients) + 1, size)
    gain -= information_criterion("aicc", fit.optimum.value, len(fit.optimum.x), size)
    found = (
        f"The AICc of the best curve is {number(abs(gain), 2)} {'lower' if gain > 0 else 'higher'} "
        "than that of a recruitment that ignores spawners."
    )
    if gain > 2:
        return Check(name, "spawners_matter", True, found)
    return Check(
        name,
        "spawners_matter",
        False,
        f"The data do not show that recruitment depends on spawners. {found} That does not make a "
        "small stock safe. Check the lag, and do not base a reference point on the curve.",
    )


def _check_peak(name: str, fit: CurveFit) -> Check:
    """If a straight line fits within the 95% limit, so does a peak of any height."""
    line = fit_curve(Linear.name, fit.spawners, fit.recruits, fit.covariates)
    gain = max(line.optimum.value - fit.optimum.value, 0)
    found = f"The curve's log-likelihood is {gain:.2f} above that of a straight line."
    if gain > Z95**2 / 2:
        return Check(name, "levels_off", True, found)
    return Check(
        name,
        "levels_off",
        False,
        f"The data do not show that recruitment levels off. {found} So the peak has no upper "
        "limit, whatever its interval says, and should not be quoted. Only years with more "
        "spawners could show it.",
    )


def _check_runs(name: str, fit: CurveFit, years: Array | None) -> Check:
    adjacent = np.zeros(0, dtype=bool) if years is None else np.diff(years) == 1
    if adjacent.sum() < 4 or fit.sd < 1e-4:
        message = "Runs of good or bad years need a year column, consecutive years and scatter."
        return Check(name, "independent_years", None, message)
    residuals = fit.residuals
    correlation = (residuals[1:] * residuals[:-1])[adjacent].mean() / np.square(residuals).mean()
    found = f"The residuals of consecutive years have a correlation of {correlation:.2f}."
    if correlation < Z95 / math.sqrt(adjacent.sum()):
        return Check(name, "independent_years", True, found)
    return Check(
        name,
        "independent_years",
        False,
        f"Good and bad years come in runs. {found} So the intervals are too narrow, and the curve "
        "may reflect the environment rather than the stock. Try a covariate.",
    )
