"""From a fit of any kind to its result."""

from collections.abc import Mapping

import numpy as np

from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import LOG, LOGIT, Array, Scale
from sapidus._result import Estimate, Result
from sapidus.assessment._checks import check_assessment, is_unbounded
from sapidus.assessment._data import StockData
from sapidus.assessment._model import StockFit, StockModel
from sapidus.assessment._observation import with_error

# A model's name for a yearly quantity: the result's name for it, its labels, scale and unit.
# A unit of None is the stock's own.
YEARLY: dict[str, tuple[str, dict[str, str], Scale, str | None]] = {
    "abundance": ("abundance", {}, LOG, None),
    "adults": ("abundance", {"stage": "adult"}, LOG, None),
    "recruits": ("abundance", {"stage": "recruit"}, LOG, None),
    "exploitation_rate": ("exploitation_rate", {}, LOGIT, "share of start-of-year abundance"),
    "harvest_fraction": ("harvest_fraction", {}, LOGIT, "share of the vulnerable stock"),
    "fishing_mortality": ("fishing_mortality", {}, LOG, "per year"),
}


def run_assessment(model: StockModel, data: StockData) -> tuple[StockFit, Result]:
    """Fit from every start, check the best fit, and summarize it."""
    fits = model.explore(data)
    fit = fits[0]
    entry = {"name": model.kind, "objective": fit.optimum.value, "parameters": len(fit.optimum.x)}
    terms = fit.terms
    return fit, Result(
        "assess",
        models=[entry | {"converged": fit.optimum.converged}],
        estimates=[*_yearly(fit), *_survey_estimates(fit), *model.estimates(fit)],
        checks=check_assessment(fits),
        tables={
            "stock": {"name": data.name, "unit": data.unit, "kind": model.kind},
            "unbounded": is_unbounded(fit),
            "catch": {"year": data.years, "catch": data.catch},
            "surveys": _survey_table(fit),
            "terms": {"source": list(terms), "objective": list(terms.values())},
            **model.tables(fit),
        },
    )


def _yearly(fit: StockFit) -> list[Estimate]:
    kind, data = fit.model.kind, fit.data
    rows = []
    for name, (quantity, group, scale, unit) in YEARLY.items():
        if name in fit:
            value = fit[name] + 0.0  # which turns -0.0 into 0.0
            se = np.where(_pinned_by_wall(fit, name), np.nan, fit.optimum.se(name))
            rows += estimate_rows(
                kind,
                quantity,
                value,
                se,
                scale=scale,
                time=data.years,
                group=group,
                unit=unit or data.unit,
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
    return [*(name for name in YEARLY if name in fit), "mean_abundance", "catchability"]


def summarize_draws(
    fit: StockFit, draws: Mapping[str, Array], model: str, method: str, *, keep_estimate: bool
) -> list[Estimate]:
    """Percentile intervals around the fit's estimates, or else around the draws' medians."""
    data, rows = fit.data, []
    for name, values in draws.items():
        # F has no value where the catch exceeds the stock, which is the top of its range.
        ranked = np.where(np.isnan(values), np.finfo(float).max / 2, values)
        quantiles = np.quantile(ranked, [0.025, 0.5, 0.975], axis=0)
        lower, median, upper = np.where(quantiles < 1e200, quantiles, np.nan)
        center, se = fit[name] + 0.0 if keep_estimate else median, values.std(axis=0, ddof=1)
        if name == "catchability":
            for i, survey in enumerate(data.surveys):
                rows += estimate_rows(
                    model, name, center[i], se[i], limits=(lower[i], upper[i]), method=method,
                    group={"survey": survey.name}, unit=f"index per {data.unit}",
                )  # fmt: skip
        else:
            quantity, group, _, unit = YEARLY.get(name, (name, {}, LOG, None))
            rows += estimate_rows(
                model, quantity, center, se, limits=(lower, upper), method=method,
                time=data.years if name in YEARLY else None, group=group, unit=unit or data.unit,
            )  # fmt: skip
    return rows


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
        if survey.sd is None:
            sd, se = fit["survey_sd"][i], fit.optimum.se("survey_sd")[i]
            quantity = "survey_cv" if survey.error == "normal" else "survey_sd"
            rows += estimate_rows(kind, quantity, sd, se, scale=LOG, group=group)
    return rows


def _survey_table(fit: StockFit) -> dict[str, list[object]]:
    """One row for each year in each survey's span."""
    table: dict[str, list[object]] = {}
    residuals = fit.model.residuals(fit)
    for survey, fitted, sd, residual in zip(
        fit.data.surveys, fit.fitted, fit.survey_sd, residuals, strict=True
    ):
        first, last = np.flatnonzero(survey.observed)[[0, -1]]
        columns = {
            "survey": np.full(len(fitted), survey.name, dtype=object),
            "year": fit.data.years,
            "observed": survey.values,
            "fitted": fitted,
            "lower": with_error(survey, fitted, sd, np.array(-Z95)),
            "upper": with_error(survey, fitted, sd, np.array(Z95)),
            "residual": residual,
        }
        for name, values in columns.items():
            table.setdefault(name, []).extend(values[first : last + 1].tolist())
    return table
