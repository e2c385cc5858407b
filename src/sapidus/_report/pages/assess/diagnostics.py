"""Each diagnostic's verdict and figure."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from sapidus._report.blocks import line
from sapidus._report.page import (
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
from sapidus._report.pages.assess.measures import has_sizes
from sapidus._result import Result
from sapidus._words import multiple

_CITATIONS = [
    "Hurtado-Ferro, F. and others (2015). Looking in the rear-view mirror: bias and retrospective "
    "patterns in integrated, age-structured stock assessment models. ICES Journal of Marine "
    "Science 72: 99-110.",
    "Kell, L. T., Kimoto, A. and Kitakado, T. (2016). Evaluation of the prediction skill of stock "
    "assessment using hindcasting. Fisheries Research 183: 119-127.",
    "Mohn, R. (1999). The retrospective problem in sequential population analysis: an "
    "investigation using cod fishery and simulated data. ICES Journal of Marine Science 56: "
    "473-488.",
]
_VERDICTS = {True: "Passed.", False: "Failed.", None: "Not run."}
# A refit whose stock is this many times the fit's shows only where its search stopped.
_RUNAWAY = 1000
# A stock with sizes has more sources than there are colors.
_MOST_SOURCES = 6


def part(result: Result) -> Page:
    refits = result._table("refits")
    if refits.empty:
        return Page("", [])
    checks = {row["name"]: row for row in result.checks.to_dict("records")}
    residual_tests = ["residual_size", "residual_runs", "residual_trend", "residual_normality"]
    topics = [
        ("Would it have said the same in earlier years?", ["retrospective"], _peels),
        ("Can it predict next year's surveys?", ["hindcast"], _hindcasts),
        ("Are the residuals random?", residual_tests, _residuals),
        ("Which data set the scale?", ["scale_profile"], _scale_profile),
        ("What if natural mortality is different?", ["mortality_profile"], _mortality_profile),
        ("Does it rest on one survey?", ["leave_one_out"], _left_out),
        ("Can it recover its own stock?", ["self_test"], _self_test),
    ]
    sections, verdicts = [], []
    for title, names, draw in topics:
        verdicts += [checks[name]["passed"] for name in names]
        said = [f"{_VERDICTS[checks[name]['passed']]} {checks[name]['message']}" for name in names]
        sections.append(Section(title, [*said, *draw(result)]))
    columns = {"Diagnostic": refits.diagnostic, "Refits": refits.tried, "Failed": refits.failed}
    sections.append(
        Section("Refits", [Listing.of("A refit fails if it does not converge", columns)])
    )
    finding = (
        f"Of {len(verdicts)} diagnostics, {verdicts.count(True)} passed and "
        f"{verdicts.count(False)} failed"
        + (f"; {verdicts.count(None)} could not run." if None in verdicts else ".")
    )
    return Page("", [finding], sections=sections, citations=_CITATIONS, headline=0)


def _withheld(result: Result) -> bool:
    return relative(result) or bool(result._stored("no_trend"))


def _label(result: Result, what: str) -> str:
    unit = "relative to the fit's mean" if _withheld(result) else result._stored("stock")["unit"]
    return f"{what} ({unit})"


def _shown(result: Result, values: Any, quantity: str = "abundance") -> Any:
    """A refit's values in the unit of the report, without those that ran off to infinity."""
    usual = fitted(result, quantity).estimate.mean() or 1
    values = values.where(values < _RUNAWAY * usual)
    return values / usual if _withheld(result) else values


def _own(result: Result, quantity: str) -> pd.DataFrame:
    rows = fitted(result, quantity)
    if not _withheld(result):
        return rows
    return rows.assign(estimate=_shown(result, rows.estimate, quantity), lower=np.nan, upper=np.nan)


def _runaways(result: Result, values: pd.Series) -> str:
    lost = _shown(result, values).count() < values.count()
    return " Refits in which the stock has no upper limit are not drawn." if lost else ""


def _peels(result: Result) -> Iterator[Block]:
    peels = result._table("peels")
    if peels.empty:
        return
    panels = []
    for quantity, label in [
        ("abundance", _label(result, "Abundance")),
        ("exploitation_rate", _label(result, "Rate") if _withheld(result) else "Exploitation rate"),
    ]:
        since = peels.peel.min() - 12
        layers: list[Layer] = [
            line(_own(result, quantity).query(f"time >= {since}"), label="all years", color="black")
        ]
        for i, (year, rows) in enumerate(peels[peels.year >= since].groupby("peel")):
            values = _shown(result, rows[quantity], quantity)
            layers.append(Line(rows.year, values, label=f"to {year}", color=i))
            layers.append(Points(rows.year[-1:], values[-1:], color=i))
        rho = result.value("mohn_rho", of=quantity)
        title = f"Mohn's rho {rho:,.2f}" if abs(rho) < _RUNAWAY else None
        shares = quantity != "abundance" and not _withheld(result)
        panels.append(Panel("Year", label, layers, title, percent_y=shares))
    caption = "The model refitted without its last years. Ends that lie to one side show a bias."
    yield Figure("retrospective", caption + _runaways(result, peels.abundance), panels, height=2.6)


def _hindcasts(result: Result) -> Iterator[Block]:
    table, surveys = result._table("hindcasts"), result._table("surveys")
    if table.empty:
        return
    panels: list[Panel] = []
    means = result._table("mean_sizes").rename(columns={"series": "survey"})
    for name, rows in table.groupby("survey", sort=False):
        is_size = name in set(means.get("survey", []))
        seen = means if is_size else surveys
        seen = seen[(seen.survey == name) & (seen.year >= rows.year.min() - 3)]
        seen = seen.dropna(subset="observed") if has_sizes(result) else seen
        predicted = rows.predicted.where(rows.predicted < _RUNAWAY * seen.observed.max())
        layers: list[Layer] = [
            Line(seen.year, seen.observed, label=None if panels else "observed", color="black"),
            Points(rows.year, predicted, label=None if panels else "predicted", color=1),
        ]
        title = f"{name}: MASE {multiple(result.value('mase', survey=name), 3)}"
        if len(seen) == 1:
            layers.append(_around(rows.year.min()))
        label = "Mean size" if is_size else "Index (survey's units)"
        panels.append(Panel("Year", label, layers, title, from_zero=not is_size))
    caption = (
        "Each prediction uses the catch up to its year and the surveys before it. A MASE below 1 "
        "beats repeating the previous value. A prediction with no upper limit is not drawn."
    )
    yield Figure("hindcast", caption, panels, columns=2, height=2.2)


def _around(year: int) -> Layer:
    """An axis with a single year on it would span two centuries."""
    return lambda axes: axes.set_xlim(year - 2, year + 2)


def _residuals(result: Result) -> Iterator[Block]:
    tests, by_year, ranked = result._table("residual_tests"), [], []
    table = result._table("residuals")
    if has_sizes(result) and table.series.nunique() > _MOST_SOURCES:
        sorts = {"surveys": "surveys", "catch_fits": "catches", "mean_sizes": "mean sizes"}
        names = {
            name: sort
            for stored, sort in sorts.items()
            if len(fits := result._table(stored))
            for name in fits["survey" if stored == "surveys" else "series"]
        }
        table = table.assign(series=table.series.replace(names))
    for name, rows in table.groupby("series", sort=False):
        normal = [NormalDist().inv_cdf((i + 0.5) / len(rows)) for i in range(len(rows))]
        by_year.append(Points(rows.year, rows.residual, label=name))
        ranked.append(Points(normal, np.sort(rows.residual), label=name))
    panels = [
        Panel("Year", "Residual (SDs)", [*by_year, Guide(y=0)]),
        Panel(
            "Normal quantile (SDs)",
            "Residual (SDs)",
            [*ranked, Line([-2.5, 2.5], [-2.5, 2.5], color="gray")],
        ),
    ]
    caption = "Residuals by year, and against normal quantiles, where they should follow a line."
    yield Figure("residuals", caption, panels, height=2.8)
    if len(tests):
        header = ["Series", "Residuals", "Size", "Runs", "Trend", "Normality"]
        rows = [
            [*row[:2], *("<0.001" if p < 0.001 else f"{p:.3f}" for p in row[2:])]
            for row in tests.itertuples(index=False)
        ]
        yield Listing(f"P-values. One below {0.05 / len(tests):.3f} fails its test", header, rows)


def _profile(result: Result, name: str, label: str, *guides: Guide) -> Panel:
    table = result._table(name)
    if name == "scale_profile":
        table = table.assign(value=_shown(result, table.value))
    title, reach = None, table[table.source != ""].groupby("source").rise.max()
    if has_sizes(result) and len(reach) > _MOST_SOURCES:
        title = f"The {_MOST_SOURCES} sources that change most, of {len(reach)}"
        table = table[table.source.isin(["", *reach.nlargest(_MOST_SOURCES).index])]
    layers: list[Layer] = [Guide(y=1.92, label="95% limit"), *guides]
    for source, rows in table.groupby("source", sort=False):
        style = {"label": source, "dashed": True} if source else {"label": "all", "color": "black"}
        layers.append(Line(rows.value, rows.rise, **style))
    top = float(np.clip(1.05 * table.rise.max(), 3, 15))
    layers.append(lambda axes: axes.set_ylim(0, top))
    return Panel(
        label,
        "Rise in the objective",
        layers,
        title,
        log_x=table.value.max() > 20 * table.value.min(),
    )


def _scale_profile(result: Result) -> Iterator[Block]:
    if len(result._table("scale_profile")):
        panel = _profile(result, "scale_profile", _label(result, "Mean abundance"))
        caption = "Each source's misfit with mean abundance held fixed. It favors its lowest point."
        yield Figure("scale profile", caption, [panel], height=3.4)


def _mortality_profile(result: Result) -> Iterator[Block]:
    table, label = result._table("mortality_profile"), "Natural mortality of adults (per year)"
    if len(table):
        total = table[table.source == ""]
        means = _shown(result, total.mean_abundance)
        size = Panel(
            label,
            _label(result, "Mean abundance"),
            [Line(total.value, means)],
            log_y=means.max() > 20 * means.min(),
        )
        caption = "Each source's misfit, and the stock's size, at other rates of natural mortality."
        caption += _runaways(result, total.mean_abundance)
        yield Figure(
            "mortality profile", caption, [_profile(result, "mortality_profile", label), size]
        )


def _left_out(result: Result) -> Iterator[Block]:
    table = result._table("left_out")
    if len(table):
        own = _own(result, "abundance")
        layers = [line(own, label="all surveys", color="black")] + [
            Line(rows.year, _shown(result, rows.abundance), label=f"without {name}", dashed=True)
            for name, rows in table.groupby("without", sort=False)
        ]
        panel = Panel(
            "Year",
            _label(result, "Abundance"),
            layers,
            log_y=_shown(result, table.abundance).max() > 5 * own.estimate.max(),
        )
        caption = f"Abundance without each survey in turn.{_runaways(result, table.abundance)}"
        yield Figure("leave one out", caption, [panel], height=3.4)


def _self_test(result: Result) -> Iterator[Block]:
    table = result._table("self_test")
    if len(table):
        ratios = Line(
            table.year, *((1 + table[c]).clip(upper=_RUNAWAY) for c in ("median", "lower", "upper"))
        )
        panel = Panel(
            "Year", "Estimate over truth", [ratios, Guide(y=1)], log_y=table.upper.max() > 4
        )
        caption = "Abundance refitted to simulated data: the median, and the middle 95% of refits."
        yield Figure("self-test", caption, [panel], height=2.6)
