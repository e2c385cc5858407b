"""How well the model fits each survey."""

import numpy as np
import pandas as pd

from sapidus._report.blocks import with_interval
from sapidus._report.page import (
    Bars,
    Block,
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
from sapidus._report.pages.assess.abundance import fitted, relative
from sapidus._result import Result
from sapidus._words import MISSING, spans

_MOST_SCATTER = 1.5


def part(result: Result) -> Page:
    surveys = dict(list(result._table("surveys").groupby("survey", sort=False)))
    blocks: list[Block] = [
        "Points are a survey's values and the line is the model's. If the model and the survey's "
        "stated error are right, 95% of points lie in the band, and the residuals scatter around 0 "
        "without runs, with a root mean square near 1.",
        _listing(result, surveys),
        *(_figure(name, rows) for name, rows in surveys.items()),
    ]
    # With sizes there are many sources, which have a section of their own.
    if not result._stored("structure") or result._stored("no_trend"):
        blocks.append(_objective(result._table("terms")))
    if "survey_trend" in result._content["tables"]:
        is_model = result._stored("stock")["kind"] != "survey"
        return Page("", [], sections=[Section("Fit to the surveys", blocks)] if is_model else [])
    # An earlier release had no check on the scatter.
    scatter = float(np.sqrt((result._table("surveys").residual ** 2).mean()))
    overdispersed = (
        f"The surveys scatter around the fit {scatter:.1f} times as widely as their stated errors "
        "allow, so the intervals are too narrow."
    )
    return Page(
        "",
        [overdispersed] * (scatter > _MOST_SCATTER),
        sections=[Section("Fit to the surveys", blocks)],
        headline=0,
        caveats=[overdispersed] * (scatter > _MOST_SCATTER),
    )


def _objective(terms: pd.DataFrame) -> Listing:
    columns = {
        "Source": [*terms.source, "All"],
        "Objective": [f"{value:.4f}" for value in [*terms.objective, terms.objective.sum()]],
    }
    return Listing.of("The objective (negative log-likelihood plus priors), by source", columns)


def _listing(result: Result, surveys: dict[str, pd.DataFrame]) -> Listing:
    withheld = relative(result) or result._stored("no_trend")
    rows = [
        (
            name,
            spans(rows.year[rows.observed.notna()]),
            MISSING
            if withheld
            else with_interval(fitted(result, "catchability", survey=name).iloc[0]),
            float(np.sqrt((rows.residual**2).mean())),
            next(iter(result.select("survey_r_squared", survey=name).estimate), None),
        )
        for name, rows in surveys.items()
    ]
    header = ["Survey", "Years", "Catchability (95% interval)", "Root mean square residual", "R²"]
    return Listing("Surveys", header, rows)


def catch_figure(result: Result) -> Figure:
    """For a model in which the catch has error."""
    caption = (
        "Reported removals and the model's, with the band in which 95% of reports should lie. "
        "Residuals here and for the surveys are one step ahead: each compares a value with its "
        "forecast from those before it."
    )
    label = f"Catch ({result._stored('stock')['unit']})"
    return _fit_figure("catch fit", caption, "Catch", label, result._table("catch_fit"))


def _figure(name: str, rows: pd.DataFrame) -> Figure:
    caption = f"{name}: fit and residuals."
    return _fit_figure(f"survey {name}", caption, name, "Index (survey's units)", rows)


def _fit_figure(name: str, caption: str, title: str, label: str, rows: pd.DataFrame) -> Figure:
    fit = [
        Line(rows.year, rows.fitted, rows.lower, rows.upper),
        Points(rows.year, rows.observed, color="black"),
    ]
    residuals: list[Layer] = [Bars(rows.year, rows.residual), Guide(y=0)]
    panels = [
        Panel("Year", label, fit, title),
        Panel("Year", "Residual (SDs)", residuals, f"Residuals: {title}", from_zero=False),
    ]
    return Figure(name, caption, panels, columns=2, height=2.4)
