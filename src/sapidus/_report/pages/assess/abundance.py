"""The finding, and abundance and exploitation by year."""

from typing import Any

import numpy as np
import pandas as pd

from sapidus._report.blocks import in_words, line, with_interval, words
from sapidus._report.page import Bars, Figure, Listing, Page, Panel, Section
from sapidus._result import Result
from sapidus._words import listing, number, percent, spans

_RATES = ["exploitation_rate", "harvest_fraction", "fishing_mortality"]
_RECENT_YEARS = 5
_UNDERMINING = ["walls", "starting_values", "recruits_seen", "index_fit", "stability"]


def part(result: Result) -> Page:
    summary = _listing(result, "Recent years, with 95% intervals", _totals(result), _RECENT_YEARS)
    sections = [
        Section("Abundance", [_abundance_figure(result)]),
        Section("Exploitation", [_exploitation_figure(result)]),
    ]
    return Page("", _findings(result), [summary], sections)


def by_year(result: Result) -> Section:
    unit = result._stored("stock")["unit"]
    stages = {words(str(stage)): rows for stage, rows in _stages(result).items()}
    rates = {words(name): fitted(result, name) for name in _RATES}
    return Section(
        "Estimates by year",
        [
            _listing(
                result,
                f"Abundance at the start of the year ({unit}), with 95% intervals",
                {"All": fitted(result, "abundance")} | stages,
                catch=False,
            ),
            _listing(result, "Catch and fishing, with 95% intervals", rates),
        ],
    )


def fitted(result: Result, quantity: str, **labels: Any) -> pd.DataFrame:
    """The assessment's own estimates, as against those of a bootstrap or another refit."""
    return result.select(quantity, model=result._stored("stock")["kind"], **labels)


def failed(result: Result, check: str) -> bool:
    checks = result.checks
    own = checks[(checks["name"] == check) & (checks.model == result._stored("stock")["kind"])]
    return any(passed is False for passed in own.passed.tolist())


def _totals(result: Result) -> dict[str, pd.DataFrame]:
    return {
        f"Abundance ({result._stored('stock')['unit']})": fitted(result, "abundance"),
        "Exploitation rate": fitted(result, "exploitation_rate"),
    }


def _stages(result: Result) -> dict[object, pd.DataFrame]:
    rows = result.estimates
    labels = rows[rows.quantity == "abundance"].get("stage", pd.Series()).dropna().unique()
    return {stage: fitted(result, "abundance", stage=stage) for stage in labels}


def _findings(result: Result) -> list[str]:
    unit = result._stored("stock")["unit"]
    abundance = fitted(result, "abundance")
    last, rate = abundance.iloc[-1], fitted(result, "exploitation_rate").iloc[-1]
    relative = (
        f"{percent(last.estimate / abundance.estimate.mean())} of its average over "
        f"{spans(abundance.time)}"
    )
    if failed(result, "converged"):
        return ["The model did not converge, so the numbers below should not be used."]
    if failed(result, "scale"):
        return [
            "The data do not support a number for the size of this stock, or for its exploitation.",
            f"At the start of {last.time} the stock was at {relative}. Read the figures below as "
            "trends only.",
        ]
    size = f"At the start of {last.time} the stock was {in_words(last, unit=unit)}, {relative}."
    if failed(result, "last_catch"):
        return [f"The estimate for {last.time} is too low: that year's catch exceeds it.", size]
    findings = [size, f"That year's catch took {in_words(rate, percent, 'of it')}."]
    doubts = [name.replace("_", " ") for name in _UNDERMINING if failed(result, name)]
    caution = f"These figures are in doubt, because the fit failed on {listing(doubts)}."
    return findings + [caution] * bool(doubts)


def _listing(
    result: Result,
    caption: str,
    series: dict[str, pd.DataFrame],
    last: int = 0,
    *,
    catch: bool = True,
) -> Listing:
    caught = result._table("catch")
    columns: dict[str, list[Any]] = {"Year": caught.year.tolist()}
    if catch:
        columns[f"Catch ({result._stored('stock')['unit']})"] = [number(c) for c in caught.catch]
    for heading, rows in series.items():
        if len(rows):
            columns[heading] = [with_interval(row) for row in rows.itertuples()]
    caption += " (the scale check failed)" if failed(result, "scale") else ""
    return Listing.of(caption, {heading: cells[-last:] for heading, cells in columns.items()})


def _abundance_figure(result: Result) -> Figure:
    label = f"Abundance ({result._stored('stock')['unit']})"
    panels = [
        Panel("Year", label, [line(fitted(result, "abundance"), color="black")], "Whole stock")
    ]
    stages = [line(rows, label=str(stage)) for stage, rows in _stages(result).items()]
    panels += [Panel("Year", label, stages, "By stage")] if stages else []
    return Figure(
        "abundance", "Abundance at the start of each year, with 95% bands.", panels, height=2.7
    )


def _exploitation_figure(result: Result) -> Figure:
    catch, unit = result._table("catch"), result._stored("stock")["unit"]
    rate, mortality = (fitted(result, name) for name in ("exploitation_rate", "fishing_mortality"))
    # At a wall, F is a limit rather than an estimate, and would flatten every other year.
    mortality.loc[np.isnan(mortality.se) & (mortality.estimate > 6), "estimate"] = np.nan
    return Figure(
        "exploitation",
        "The exploitation rate is the catch over abundance at the start of the year. The catch "
        "includes any recreational share. Bands are 95% intervals.",
        [
            Panel("Year", "Share of abundance", [line(rate, color=1)], "Exploitation rate"),
            Panel("Year", "F (per year)", [line(mortality, color=1)], "Fishing mortality"),
            Panel(
                "Year", f"Catch ({unit})", [Bars(catch.year, catch.catch, color="gray")], "Catch"
            ),
        ],
        height=2.2,
    )
