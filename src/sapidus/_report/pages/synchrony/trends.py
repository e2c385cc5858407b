"""Dynamic factor analysis: the ranking, trends, loadings, covariates and fit."""

from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from sapidus._report.blocks import models_listing, with_interval
from sapidus._report.page import (
    Bars,
    Block,
    Equation,
    Figure,
    Guide,
    Layer,
    Line,
    Listing,
    Page,
    Panel,
    Points,
    Section,
)
from sapidus._report.pages.synchrony.series import STANDARD_UNIT, decimals
from sapidus._result import Result
from sapidus._words import count, listing, percent

_ZUUR = (
    "Zuur, A. F., Fryer, R. J., Jolliffe, I. T., Dekker, R. and Beukema, J. J. (2003). Estimating "
    "common trends in multivariate time series using dynamic factor analysis. Environmetrics 14, "
    "665-685."
)
_SHORT_LIST = 6
_PANELS_A_FIGURE = 12


def part(result: Result) -> Page:
    ranking = models_listing(result)
    short = replace(ranking, rows=ranking.rows[:_SHORT_LIST])
    cut = len(ranking.rows) > _SHORT_LIST
    return Page(
        "",
        [*_model_findings(result), *_covariate_findings(result)],
        [replace(short, caption=f"The best {_SHORT_LIST} models") if cut else ranking],
        [
            Section("Shared trends", [*_trend_figure(result), _series_listing(result)]),
            Section("Covariates", _covariate_blocks(result)),
            Section("Fit to each series", _fit_figures(result)),
            Section("All models", [ranking] if cut else []),
        ],
        [
            "Dynamic factor analysis explains the standardized series y by a few random walks x, "
            "covariates c and, if fitted, a level a for each series:",
            Equation(
                "y[t] = a + Z x[t] + D c[t] + e[t]     e ~ N(0, R)\n"
                "x[t] = x[t-1] + w[t]                  w ~ N(0, I),  x[0] ~ N(0, 5 I)"
            ),
            "Each model is fitted by maximum likelihood from several starts. The loadings Z are "
            "rotated by varimax, the strongest trend comes first, and each trend's largest loading "
            "is positive. Intervals include the error of the parameters by the delta method, but "
            "not that of choosing the model.",
        ],
        [_ZUUR],
    )


def _criterion(result: Result) -> str:
    return {"aic": "AIC", "aicc": "AICc"}[result.settings["criterion"]]


def _model_findings(result: Result) -> list[str]:
    models = result.models
    best, fitted = models.iloc[0], result.select("variance_fitted").estimate
    if not (result.select("loading").estimate.abs() > 1e-3).any():
        tried = "The series share no trend" if models.trends.max() else "No trend was fitted"
        return [f"{tried}: the best model has only errors and any covariates or levels."]
    lead = "The model" if len(models) == 1 else f"By {_criterion(result)}, the best model"
    text = (
        f"{lead} has {count(best.trends, 'shared trend')} and {best.covariance} errors. It fits "
        f"{percent(max(fitted.min(), 0))} to {percent(max(fitted.max(), 0))} of each series' "
        "variance."
    )
    if rivals := list(models["name"][1:][models.delta[1:] < 2]):
        quoted = listing((f'"{name}"' for name in rivals), 3)
        text += f" The data support {quoted} about as well."
    most = models.trends.max()
    if best.trends == most > models.trends.min() and most < len(fitted) - 1:
        text += " No more trends than that were tried, and more might fit better."
    findings = [text]
    for k in range(1, best.trends + 1):
        rows = result.select("loading", trend=k)
        sides = [
            f"{listing(names, 6)} {verb[len(names) > 1]}"
            for names, verb in [
                (list(rows.series[rows.lower > 0]), ("follows it", "follow it")),
                (list(rows.series[rows.upper < 0]), ("moves against it", "move against it")),
            ]
            if names
        ]
        findings.append(f"Trend {k}: {'; '.join(sides) or 'no loading clearly differs from 0'}.")
    return findings


def _covariate_findings(result: Result) -> list[str]:
    models, criterion = result.models, _criterion(result)
    effects = result.select("covariate_effect")
    findings = []
    for name in dict.fromkeys(name for chosen in models.covariates for name in chosen):
        has = np.array([name in chosen for chosen in models.covariates])
        gain = models.delta[~has].min() - models.delta[has].min()
        rows = effects[(effects.model == models["name"][has].iloc[0]) & (effects.covariate == name)]
        clear = [
            f"{way} {listing(rows.series[chosen], 6)}"
            for way, chosen in [("higher", rows.lower > 0), ("lower", rows.upper < 0)]
            if chosen.any()
        ]
        goes = f"High {name} goes with {', and '.join(clear)}." if clear else ""
        if np.isnan(gain):
            findings.append(goes or f"No series shows a clear effect of {name}.")
        elif gain >= 2:
            findings.append(f"With {name}, {criterion} is {gain:.1f} better. {goes}".strip())
        else:
            change = f"only {gain:.1f} better" if gain > 0 else f"{-gain:.1f} worse"
            findings.append(f"The data do not support {name} as a driver: {criterion} is {change}.")
    return findings


def _by_series(rows: pd.DataFrame, kind: type[Bars] | type[Points]) -> list[Layer]:
    return [kind(list(rows.series), rows.estimate, rows.lower, rows.upper), Guide(y=0)]


def _trend_figure(result: Result) -> list[Block]:
    time, panels = result._stored("fit")["time"], []
    for k in range(1, result.models.trends[0] + 1):
        trend = result.select("trend", trend=k)
        line: list[Layer] = [Line(time, trend.estimate, trend.lower, trend.upper), Guide(y=0)]
        loadings = _by_series(result.select("loading", trend=k), Bars)
        panels += [
            Panel("Year", trend.unit[0], line, f"Trend {k}", from_zero=False),
            Panel("", "Loading (SDs of series)", loadings, f"Loadings on trend {k}"),
        ]
    centered = " Each is shown around its own mean." if result.settings["levels"] else ""
    caption = f"The shared trends, and how far each series follows them.{centered}"
    return [Figure("trends", caption, panels, columns=2, height=3.1)] if panels else []


def _series_listing(result: Result) -> Listing:
    columns: dict[str, Any] = {"Series": result.settings["series"]}
    for k in range(1, result.models.trends[0] + 1):
        rows = result.select("loading", trend=k).itertuples()
        columns[f"Trend {k}"] = [with_interval(row, decimals) for row in rows]
    columns["Error SD"] = [decimals(sd) for sd in result.select("error_sd").estimate]
    columns["Variance fitted"] = [percent(s) for s in result.select("variance_fitted").estimate]
    return Listing.of("Loadings (95% intervals) and fit, in SDs of each series", columns)


def _covariate_blocks(result: Result) -> list[Block]:
    effects = result.select("covariate_effect")
    if effects.empty:
        return []
    panels, rows = [], []
    for name, all_models in effects.groupby("covariate", sort=False):
        leading = all_models[all_models.model == all_models.model.iloc[0]]
        panels.append(Panel("", "Effect (SDs per unit)", _by_series(leading, Points), name))
        rows += [(name, r.series, with_interval(r), r.model) for r in leading.itertuples()]
    caption = "The effect of one unit of each covariate, in the best model that has it."
    header = ["Covariate", "Series", "Effect (95% interval)", "Model"]
    return [
        Figure("covariates", caption, panels, columns=2, height=3.2),
        Listing("Effects, in SDs of the series per unit of the covariate", header, rows),
        "An effect is an association. Any other cause that varies with the covariate would give "
        "the same result.",
    ]


def _fit_figures(result: Result) -> list[Block]:
    fit, z = result._stored("fit"), NormalDist().inv_cdf(0.975)
    observed, fitted, se = (np.array(fit[key], dtype=float) for key in ("observed", "fitted", "se"))
    seen = ~np.isnan(observed)
    within_span = (seen.cumsum(axis=1) > 0) & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    fitted[~within_span] = np.nan
    panels = [
        Panel(
            "Year",
            STANDARD_UNIT,
            [
                Line(fit["time"], fitted[i], fitted[i] - z * se[i], fitted[i] + z * se[i]),
                Points(fit["time"], observed[i], color="black"),
            ],
            name,
            from_zero=False,
        )
        for i, name in enumerate(result.settings["series"])
    ]
    caption = "Each series (points) and the best model's fit, with the interval of the fit."
    return [
        Figure("fit", caption, panels[first : first + _PANELS_A_FIGURE], columns=2, height=2.3)
        for first in range(0, len(panels), _PANELS_A_FIGURE)
    ]
