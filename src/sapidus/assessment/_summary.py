"""From a fit of any kind to its result."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import LOG, LOGIT, Array, Scale
from sapidus._inference.trend import fit_trend
from sapidus._population.structure import WHOLE
from sapidus._result import Estimate, Result
from sapidus.assessment._checks import check_assessment, is_unbounded, why_no_trend
from sapidus.assessment._counts import absolute_surveys, counts_by_stage
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import StockFit
from sapidus.assessment._model import StockModel
from sapidus.assessment._sources.source import Source
from sapidus.assessment._trend import SurveyTrend

RATE_UNIT = "share of start-of-year abundance"
_RATES = {
    "exploitation_rate": (LOGIT, RATE_UNIT),
    "harvest_fraction": (LOGIT, "share of the vulnerable stock"),
    "fishing_mortality": (LOG, "per year"),
}


def _yearly_names(fit: StockFit) -> dict[str, tuple[str, Mapping[str, str], Scale, str]]:
    """For each of the fit's yearly quantities: the result's name, its labels, scale and unit."""
    structure, unit = fit.model.structure, fit.data.unit
    parts = (WHOLE, *structure.parts)
    return (
        {part.name: (part.quantity, part.group, LOG, part.unit or unit) for part in parts}
        | {name: (name, {}, *rest) for name, rest in _RATES.items() if name in fit}
        | {r.name: (r.quantity, r.group, *_RATES[r.quantity]) for r in structure.rates if r.sex}
        | {name: (own, {}, LOG, words) for name, (own, words) in fit.model.more_yearly().items()}
    )


def run_assessment(model: StockModel, data: StockData) -> tuple[StockFit, Result]:
    """Fit from every start, check the best fit, and summarize it."""
    fits = model.explore(data)
    fit = fits[0]
    entry = {"name": model.kind, "objective": fit.optimum.value, "parameters": len(fit.optimum.x)}
    terms = fit.terms
    result = Result(
        "assess",
        models=[entry | {"converged": fit.optimum.converged}],
        estimates=[*_yearly(fit), *_survey_estimates(fit), *model.estimates(fit)],
        checks=check_assessment(fits),
        tables={
            "stock": {"name": data.name, "unit": data.unit, "kind": model.kind},
            "unbounded": is_unbounded(fit),
            "no_trend": why_no_trend(fit),
            "survey_trend": {"year": data.years, "index": SurveyTrend.of(data).over(data)},
            "catch": {"year": data.years, "catch": fit.catch},
            "surveys": pd.concat(fit_table(fit, s, survey=s.name) for s in data.surveys),
            "terms": {"source": list(terms), "objective": list(terms.values())},
            "catch_fit": fit_table(fit, data.removals) if data.removals in fit.residuals else {},
            **model.tables(fit),
        },
    )
    # A survey with a selectivity counts no whole stage.
    is_raw = model.is_model and not model.structure.sizes
    return fit, _with_raw_rate(fit, result) if is_raw else result


def _with_raw_rate(fit: StockFit, result: Result) -> Result:
    """Add the catch over what absolute surveys counted, as agencies often state exploitation."""
    data, surveys = fit.data, absolute_surveys(fit.data)
    counts = counts_by_stage(surveys)
    rates = data.catch / sum(counts.values()) if counts else np.full(len(data.years), np.nan)
    known = ~np.isnan(rates)
    if not known.any():
        return result
    rows = estimate_rows(
        fit.model.kind,
        "survey_exploitation_rate",
        rates[known],
        time=data.years[known],
        unit="share of what the surveys counted",
    )
    fitted = zip(data.surveys, data.survey_shapes, fit["catchability"], strict=True)
    about = {
        "surveys": [survey.name for survey in surveys if survey.stage in counts],
        "stages": list(counts),
        "late": any(survey.timing > 0 for survey in surveys),
        "estimated": {s.name: q for s, shape, q in fitted if s.in_stock_unit and not shape.fixed},
    }
    return result._with(estimates=rows, tables={"raw_survey": about})


def _yearly(fit: StockFit) -> list[Estimate]:
    kind, data = fit.model.kind, fit.data
    rows = []
    for name, (quantity, group, scale, unit) in _yearly_names(fit).items():
        value = fit[name] + 0.0  # which turns -0.0 into 0.0
        se = np.where(_pinned_by_wall(fit, name), np.nan, fit.optimum.se(name))
        rows += estimate_rows(
            kind, quantity, value, se, scale=scale, time=data.years, group=group, unit=unit
        )
    se = fit.optimum.se("mean_abundance")
    return rows + estimate_rows(
        kind, "mean_abundance", fit.mean_abundance, se, scale=LOG, unit=data.unit
    )


def _pinned_by_wall(fit: StockFit, name: str) -> Array:
    """True for each element of a quantity whose error is 0 only because a wall holds it."""
    tiny = fit.optimum.se(name) < 1e-4 * np.abs(fit[name])
    return tiny & (not fit.optimum.positive_definite)


def quantity_names(fit: StockFit) -> list[str]:
    """The derived quantities that :func:`summarize_draws` takes."""
    return [*_yearly_names(fit), "mean_abundance", "catchability"]


def summarize_draws(
    fit: StockFit, draws: Mapping[str, Array], model: str, method: str, *, keep_estimate: bool
) -> list[Estimate]:
    """Percentile intervals around the fit's estimates, or else around the draws' medians."""
    data, yearly, rows = fit.data, _yearly_names(fit), []
    for name, values in draws.items():
        # F has no value where the catch exceeds the stock, which is the top of its range.
        ranked = np.where(np.isnan(values), np.finfo(float).max / 2, values)
        quantiles = np.quantile(ranked, [0.025, 0.5, 0.975], axis=0)
        lower, median, upper = np.where(quantiles < 1e200, quantiles, np.nan) + _unknown(fit, name)
        center, se = fit[name] + 0.0 if keep_estimate else median, values.std(axis=0, ddof=1)
        if name == "catchability":
            for i, survey in enumerate(data.surveys):
                rows += estimate_rows(
                    model, name, center[i], se[i], limits=(lower[i], upper[i]), method=method,
                    group={"survey": survey.name}, unit=f"index per {data.unit}",
                )  # fmt: skip
        else:
            quantity, group, _, unit = yearly.get(name, (name, {}, LOG, data.unit))
            rows += estimate_rows(
                model, quantity, center, se, limits=(lower, upper), method=method,
                time=data.years if name in yearly else None, group=group, unit=unit,
            )  # fmt: skip
    return rows


def _unknown(fit: StockFit, name: str) -> Array | float:
    """NaN for a rate in each year after the last catch, and otherwise 0."""
    after = np.arange(len(fit.data.years)) > fit.data.last_caught
    return np.where(after, np.nan, 0) if fit.rests_on_catch(name) else 0.0


def catchability_errors(fit: StockFit) -> Array:
    """Errors through the fitted abundances, together with the survey's own sampling error."""
    own = fit["catchability"] * np.sqrt(fit["log_catchability_variance"])
    return np.hypot(fit.optimum.se("catchability"), own)


def _survey_estimates(fit: StockFit) -> list[Estimate]:
    kind, rows = fit.model.kind, []
    errors, unit = catchability_errors(fit), f"index per {fit.data.unit}"
    for i, survey in enumerate(fit.data.surveys):
        group = {"survey": survey.name}
        q = fit["catchability"][i]
        rows += estimate_rows(kind, "catchability", q, errors[i], scale=LOG, group=group, unit=unit)
        rows += estimate_rows(
            kind, "survey_r_squared", _r_squared(fit, survey), group=group, unit="share"
        )
        if survey.given_sd is None:
            sd, se = fit["survey_sd"][i], fit.optimum.se("survey_sd")[i]
            quantity = "survey_cv" if survey.error == "normal" else "survey_sd"
            rows += estimate_rows(kind, quantity, sd, se, scale=LOG, group=group)
    return rows


def _r_squared(fit: StockFit, survey: Source) -> float:
    """The squared correlation of a survey's values with the model's (Colton 2011)."""
    fitted = survey.expected(fit)
    return (
        fit_trend(fitted, survey.values).r_squared
        if fit.model.is_model and fitted is not None
        else np.nan
    )


def fit_table(fit: StockFit, source: Source, **labels: str) -> pd.DataFrame:
    """One row for each year in a source's span, with the range that holds 95% of its values."""
    fitted, sd = source.expected(fit), source.sd(fit)
    assert fitted is not None
    residuals = fit.residuals.get(source)
    first, last = np.flatnonzero(~np.isnan(source.values))[[0, -1]]
    columns = {
        "year": fit.data.years,
        "observed": source.values,
        "fitted": fitted,
        "lower": source.with_error(fitted, sd, np.array(-Z95)),
        "upper": source.with_error(fitted, sd, np.array(Z95)),
        "residual": source.standardize(fitted, sd) if residuals is None else residuals,
    }
    return pd.DataFrame(labels | columns)[first : last + 1]
