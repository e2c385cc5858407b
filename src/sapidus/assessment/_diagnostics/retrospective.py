"""Would the model have said the same in earlier years, and would it have foreseen the next?"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sapidus._errors import InputError
from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._result import Check
from sapidus._words import count, listing, multiple, percent
from sapidus.assessment._data import StockData
from sapidus.assessment._diagnostics.verdict import (
    Verdict,
    change,
    departure,
    fresh_fit,
    is_fittable,
    lost,
)
from sapidus.assessment._fit import StockFit

# Hurtado-Ferro et al. (2015), for short-lived species.
ACCEPTABLE_RHO = (-0.22, 0.30)
# Successive peels share most of their data, so their revisions are about this correlated.
_ALIKE = 0.5
_ONE_SIDED = 1.645
_FOLLOWED = ("abundance", "exploitation_rate", "fishing_mortality")


def mohn_rho(base: ArrayLike, peels: ArrayLike) -> float:
    """The mean relative difference between each peel's last estimate and the full fit's.

    Parameters
    ----------
    base
        The full fit's estimates by year, such as abundance, in any unit.
    peels
        The same estimates from fits to fewer years, in the same unit. Each peel is a column over
        the same years, missing after the peel's last year.

    Returns
    -------
    float
        Mohn's rho, which has no unit. 0.2 means that the peels' last estimates were on average 20%
        above the full fit's.

    References
    ----------
    Mohn (1999), averaged over peels as in Hurtado-Ferro et al. (2015).

    Examples
    --------
    >>> round(mohn_rho([10, 10, 10], [[10, 13], [11, None], [None, None]]), 2)
    0.2
    """
    full, table = np.asarray(base, dtype=float), np.asarray(peels, dtype=float)
    if table.ndim != 2 or full.shape != table.shape[:1] or np.isnan(table).all(axis=0).any():
        raise InputError("peels needs one row for each year of base, and a value in each column.")
    last = len(table) - 1 - np.argmax(~np.isnan(table[::-1]), axis=0)
    if not (full[last] > 0).all():
        raise InputError("base must be above 0 in the last year of each peel. Check its values.")
    return float(np.mean(table[last, np.arange(len(last))] / full[last] - 1))


def peel(fit: StockFit, peels: int) -> Verdict:
    kind, years = fit.model.kind, fit.data.years
    shortened = [fit.data.until(year) for year in years[-2 : -peels - 2 : -1]]
    tried = [fresh_fit(fit, data) for data in shortened if is_fittable(fit, data)]
    fits = [other for other in tried if other]
    failures = len(tried) - len(fits)
    refits = [("Retrospective peels", len(tried), failures)]
    if not fits:
        reason = "No peel could be fitted." if tried else "There are too few years to peel any off."
        return Verdict([Check(kind, "retrospective", None, reason)], refits=refits)

    rho = {quantity: _rho(fit, fits, quantity) for quantity in _FOLLOWED}
    low, high = ACCEPTABLE_RHO
    mean = rho["abundance"]
    gaps, sds = np.transpose([departure(fit, f, "abundance", len(f.data.years) - 1) for f in fits])
    chance = abs(gaps.mean()) <= Z95 * sds.mean() * np.sqrt(_ALIKE + (1 - _ALIKE) / len(fits))
    usual = low <= mean <= high
    passed = bool(usual or (chance and np.isfinite(sds).all())) and not failures
    worst = int(abs(gaps).argmax())
    largest = np.expm1(gaps[worst])
    gap = percent(abs(mean)) if mean <= 1000 else f"{multiple(mean)} times"
    message = (
        f"Over {count(len(fits), 'peel')}, the latest year's abundance was on average {gap} "
        f"{'higher' if mean > 0 else 'lower'} than today's estimate of it (Mohn's rho "
        f"{multiple(mean)}; {low} to {high} is usual)"
        f"{', which chance can explain' if passed and not usual else ''}. The largest single "
        f"revision was of {fits[worst].data.years[-1]}, whose peel was {change(1 + largest)}."
        f"{lost(failures, len(tried))}"
    )
    remedy = (
        " This year's estimate may be revised likewise. Look for a change in catchability, natural "
        "mortality or the reporting of catch."
    )
    table = pd.concat(
        pd.DataFrame(
            {"peel": f.data.years[-1], "year": f.data.years} | {q: f[q] for q in _FOLLOWED}
        )
        for f in fits
    )
    return Verdict(
        [Check(kind, "retrospective", passed, message + remedy * (not passed))],
        [row for q in _FOLLOWED for row in estimate_rows(kind, "mohn_rho", rho[q], group={"of": q})]
        + estimate_rows(kind, "largest_peel", largest, time=fits[worst].data.years[-1:]),
        {"peels": table},
        refits,
    )


def _rho(fit: StockFit, fits: list[StockFit], quantity: str) -> float:
    """A peel that ends in a closure, or in an impossible catch, has no rate to compare."""
    base = fit[quantity]
    series = [f[quantity] for f in fits]
    usable = [values for values in series if np.isfinite(values[-1]) and base[len(values) - 1] > 0]
    padded = [np.pad(v, (0, len(base) - len(v)), constant_values=np.nan) for v in usable]
    return mohn_rho(base, np.transpose(padded)) if usable else np.nan


def hindcast(fit: StockFit, years: int) -> Verdict:
    """Predict each recent year's surveys from earlier surveys and the catch (Kell et al. 2016)."""
    kind, rows, tried, failures = fit.model.kind, [], 0, 0
    for year in fit.data.years[-years:]:
        data = _before_surveys(fit.data, year)
        if is_fittable(fit, data):
            predictions = _predict(fit, fresh_fit(fit, data))
            tried, failures = tried + 1, failures + (predictions is None)
            rows += predictions or []
    refits = [("Hindcasts", tried, failures)]
    table = pd.DataFrame(rows, columns=["survey", "year", "observed", "predicted", "naive"])
    errors = np.log(table[["predicted", "naive"]].div(table.observed, axis=0).astype(float)).abs()
    if not errors.naive.sum() > 0:
        message = f"No recent survey value could be predicted.{lost(failures, tried)}"
        return Verdict([Check(kind, "hindcast", None, message)], refits=refits)

    by_survey = errors.groupby(table.survey, sort=False).sum()
    skill = by_survey.predicted / by_survey.naive
    overall = errors.predicted.sum() / errors.naive.sum()
    message = (
        f"Predicting {count(len(table), 'recent survey value')} a year ahead, the model's error "
        f"was {multiple(overall)} times that of repeating the previous value (MASE)."
    )
    losses = errors.predicted - errors.naive
    worse = overall >= 1 and not losses.mean() <= _ONE_SIDED * losses.sem()
    if overall >= 1 and not worse:
        message += " That is no better, but with so few values chance can explain it."
    if worse:
        worst = listing(f'"{name}"' for name in skill.index[skill >= 1])
        message += (
            f" It has no skill for {worst}, so a forecast of next year's stock is no better than "
            "this year's surveys. Give short-term advice a wider margin."
        )
    estimates = estimate_rows(kind, "mase", overall)
    for name, value in skill.items():
        estimates += estimate_rows(kind, "mase", value, group={"survey": name})
    check = Check(kind, "hindcast", not worse, message + lost(failures, tried))
    return Verdict([check], estimates, {"hindcasts": table}, refits)


def _before_surveys(data: StockData, year: int) -> StockData:
    return data.changing(lambda source: source.before(data.years, year)).until(year)


def _predict(full: StockFit, blind: StockFit | None) -> list[tuple[object, ...]] | None:
    """Rows of the table of hindcasts; None if the fit failed, or cannot yield the year's catch."""
    if blind is None:
        return None
    t = len(blind.data.years) - 1
    actual = {source.name: source.values[t] for source in full.data.sources if source.yearly}
    rows: list[tuple[object, ...]] = []
    for source in blind.data.sources:
        if source.yearly and not source.observed[t] and actual[source.name] > 0:
            fitted = source.expected(blind)
            if fitted is None or not fitted[t] > 1e-30 * fitted.max():
                return None
            previous = source.values[source.values > 0][-1]
            rows.append(
                (source.name, blind.data.years[t], actual[source.name], fitted[t], previous)
            )
    return rows
