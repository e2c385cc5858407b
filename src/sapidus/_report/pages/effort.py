"""Standardized effort, catch per effort and efficiency."""

import math

from sapidus._report.blocks import words
from sapidus._report.page import Equation, Figure, Line, Listing, Page, Panel, Points, Section
from sapidus._report.sources import JOHNSON, MILLER_HOUDE
from sapidus._report.trends import latest_finding, trend_finding, trends_listing
from sapidus._result import Result
from sapidus._words import percent

_SERIES = ("landings", "standardized_effort", "catch_per_effort", "efficiency")


def page(result: Result) -> Page:
    lines, gear = result._table("lines"), result.settings["gear"]
    findings: list[str] = []
    columns, panels = {"Year": lines.year.tolist()}, []
    for name in _SERIES:
        rows = result.select(name)
        if rows.empty:
            continue
        layers: list[Points | Line] = [Points(rows.time, rows.estimate)]
        if name in lines:
            layers.append(Line(lines.year, lines[name]))
            findings += [
                latest_finding(rows, words(name)),
                trend_finding(result, name, words(name), _yearly_change, "a year"),
            ]
        columns[words(name)] = rows.estimate
        panels.append(Panel("Year", rows.unit[0].capitalize(), layers, words(name)))
    figure = Figure("effort", "Yearly values, and exponential trends.", panels, 2, 2.6)
    trends = trends_listing(result, "Trends", {name: words(name) for name in _SERIES})
    return Page(
        "Effort and catch per effort",
        findings + [f'The standard gear is "{gear}".'] * bool(gear),
        [Listing.of("By year, in the units of the table", columns)],
        [Section("Trends", [figure, trends])],
        [
            Equation(
                "catch per effort    = standard gear's landings / its effort\n"
                "standardized effort = all landings / catch per effort\n"
                "efficiency          = all landings / survey index"
            ),
            "A trend is a straight line through the logarithms, with years taken as independent. "
            "Catch per effort tracks abundance only while the gear's catchability stays the same. "
            "Efficiency is in proportion to the share of the stock taken, if the index is sound.",
        ],
        [JOHNSON, MILLER_HOUDE],
    )


def _yearly_change(slope: float) -> str:
    return percent(math.expm1(min(slope, 50)), 1)
