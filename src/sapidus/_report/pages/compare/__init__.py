"""Several assessments side by side, and what changed between them."""

from dataclasses import replace

import pandas as pd

from sapidus._report.blocks import line, with_interval, words
from sapidus._report.page import Figure, Line, Listing, Page, Panel, Section
from sapidus._report.pages.assess.doubts import PLAINLY
from sapidus._report.pages.compare import changes
from sapidus._report.pages.compare.runs import Run, runs_of
from sapidus._result import Result
from sapidus._words import MISSING, capital, count, listing, number, spoken

_MOST_BANDS = 3


def page(result: Result) -> Page:
    runs, stocks = runs_of(result), result.models.stock.unique()
    changed = changes.part(runs)
    unsound = listing(f'"{run.label}"' for run in runs if not run.has_size)
    withheld = [f"The data do not support absolute numbers for {unsound}."] if unsound else []
    return Page(
        f"{listing(stocks, 2)}: {count(len(runs), 'assessment')} compared",
        [*changed.findings[:1], *withheld, *(changed.findings[1:] or _ranges(runs, len(stocks)))],
        [*changed.summary, _listing(runs)],
        [Section("Side by side", _figure(runs)), *changed.sections],
        [
            "Each assessment is fitted and checked on its own. Objectives can be compared only "
            "between fits of one kind of model to the same data, where the lower fits better."
        ],
        doubts=PLAINLY,
    )


def _figure(runs: list[Run]) -> list[Figure]:
    def lines(series: list[pd.DataFrame | None]) -> list[Line]:
        """Each keeps its color in every panel."""
        drawn = [
            line(rows, label=run.label, color=i, dashed=i % 2 == 1)
            for i, (run, rows) in enumerate(zip(runs, series, strict=True))
            if rows is not None
        ]
        return drawn if len(runs) <= _MOST_BANDS else [replace(one, lower=None) for one in drawn]

    sized, what, panels = [run for run in runs if run.has_size], words(runs[0].size.name), []
    if len({run.size.unit for run in sized}) == 1:
        means = [run.sizes.estimate.mean() for run in sized]
        layers = lines([run.sizes if run.has_size else None for run in runs])
        label, wide = f"{what} ({sized[0].size.unit})", max(means) > 10 * min(means)
        panels.append(Panel("Year", label, layers, what, log_y=wide))
    if layers := lines([_trend(run) if run.has_trend else None for run in runs]):
        panels.append(Panel("Year", f"{what} (relative to its mean)", layers, "Trend"))
    if layers := lines([run.rates if run.has_size else None for run in runs]):
        rate = runs[0].rate
        label = "Share of abundance" if rate.is_share else "F (per year)"
        panels.append(Panel("Year", label, layers, capital(rate.title), percent_y=rate.is_share))
    caption = "Each assessment by year" + ", with 95% bands" * (
        0 < len(sized) <= len(runs) <= _MOST_BANDS
    )
    if len(sized) < len(runs):
        caption += ". One whose size the data do not set has at most a trend"
    return [Figure("comparison", f"{caption}.", panels, height=2.6)] if panels else []


def _trend(run: Run) -> pd.DataFrame:
    columns = ["estimate", "lower", "upper"]
    over = run.sizes[columns] / run.sizes.estimate.mean()
    kept = {name: over[name] if run.has_size else float("nan") for name in columns[1:]}
    return run.sizes.assign(estimate=over.estimate, **kept)


def _latest(rows: pd.DataFrame) -> pd.Series:
    known = rows.dropna(subset="estimate")
    return (known if len(known) else rows).iloc[-1]


def _ranges(runs: list[Run], stocks: int) -> list[str]:
    sound = [run for run in runs if run.has_size]
    if len(sound) < 2:
        return []
    rates, sizes = (
        [_latest(getattr(run, f)).estimate for run in sound] for f in ("rates", "sizes")
    )
    rate = runs[0].rate
    findings = [
        f"Across {'the others' if len(sound) < len(runs) else 'these assessments'}, the latest "
        f"{rate.title} runs from {rate.form(min(rates))} to {rate.form(max(rates))}."
    ]
    if stocks == len({run.size.unit for run in runs}) == 1:
        findings.append(
            f"The latest estimate of {runs[0].size.name} runs from {number(min(sizes))} to "
            f"{number(max(sizes))} {spoken(runs[0].size.unit)}."
        )
    return findings


def _listing(runs: list[Run]) -> Listing:
    rows = []
    for run in runs:
        size, rate = _latest(run.sizes), _latest(run.rates)
        shown = ["unbounded" if run.unbounded else "not known", MISSING]
        if run.has_size:
            earlier = f" in {rate.time}" if rate.time != size.time else ""
            shown = [with_interval(size), with_interval(rate, run.rate.form) + earlier]
        failed = listing(name.replace("_", " ") for name in run.failed) or "none"
        objective = number(None) if pd.isna(run.objective) else f"{run.objective:.2f}"
        rows.append(
            (run.label, int(size.time), shown[0], run.size.unit, shown[1], objective, failed)
        )
    header = ["Assessment", "Year", words(runs[0].size.name), "Unit", runs[0].rate.heading]
    return Listing(
        "The latest year, with 95% intervals", [*header, "Objective", "Failed checks"], rows
    )
