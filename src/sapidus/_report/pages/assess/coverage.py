"""Which data cover which years."""

import numpy as np
import pandas as pd

from sapidus._report.page import Figure, Layer, Page, Panel, Points, Section
from sapidus._result import Result
from sapidus._words import spans


def part(result: Result) -> Page:
    years = _years(result)
    catches = _of(result, "catch_fits") or list(years)[:1]
    layers: list[Layer] = [
        Points(seen, np.full(len(seen), row), color="gray" if name in catches else 0)
        for row, (name, seen) in enumerate(years.items())
    ]
    figure = Figure(
        "data",
        "The years in which each series has a value that the assessment uses.",
        [Panel("Year", "", layers, rows=list(years))],
        height=0.75 + 0.24 * len(years),
        alt=" ".join(f"{name} covers {spans(seen) or 'no year'}." for name, seen in years.items()),
    )
    return Page("", [], sections=[Section("Data", [figure])])


def _years(result: Result) -> dict[str, pd.Series]:
    """A kind with other data stores ``coverage``: the years of each further series, by name."""
    catch, reported = result._table("catch"), result._table("catch_fit")
    known = reported.year[reported.observed.notna()] if len(reported) else catch.dropna().year
    surveys = result._table("surveys").dropna(subset="observed").groupby("survey", sort=False)
    years = {str(name): rows.year for name, rows in surveys}
    years |= {name: pd.Series(seen) for name, seen in (result._stored("coverage") or {}).items()}
    if result._stored("structure"):
        return _of(result, "catch_fits") | years | _of(result, "mean_sizes", "tag_fits")
    return {"Catch" if "Catch" not in years else "The catch": known} | years


def _of(result: Result, *names: str) -> dict[str, pd.Series]:
    tables = (table for name in names if len(table := result._table(name)))
    return {
        str(series): rows.year.drop_duplicates()
        for table in tables
        for series, rows in table.dropna(subset="observed").groupby("series", sort=False)
    }
