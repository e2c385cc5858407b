"""How well the model fits each series of sizes."""

from typing import Any

import numpy as np
import pandas as pd

from sapidus._report.page import Block, Figure, Layer, Line, Listing, Panel, Points
from sapidus._report.pages.assess.kinds.size_structured.labels import SIZE
from sapidus._report.pages.assess.kinds.size_structured.stock import shaded
from sapidus._report.pages.assess.measures import capital
from sapidus._result import Result
from sapidus._words import count, number, percent, spans

_MOST_YEARS = 8
_DARKEST = 3


def blocks(result: Result) -> list[Block]:
    table, means = result._table("size_fits"), result._table("mean_sizes")
    if table.empty:
        return []
    about = result._stored("structure")
    series = {str(name): rows for name, rows in table.groupby("series", sort=False)}
    rows = [
        (
            name,
            spans(own.year),
            about["likelihoods"][name],
            number(own.effective_size.mean()),
            percent(_misplaced(_pooled(own))),
        )
        for name, own in series.items()
    ]
    header = ["Series", "Years", "Likelihood", "Mean effective sample", "In the wrong class"]
    return [
        "Points and gray shapes are what was measured, and lines are the model. Over all years, "
        "each sample counts by its effective size. The band should hold 95% of the mean sizes. "
        "Pearson residuals are orange where more animals were measured than the model expects and "
        f"purple where fewer, and darkest from {_DARKEST} SDs. Stripes or patches show a misfit.",
        Listing("The samples of sizes", header, rows),
        *(
            _figure(name, own, means[means.series == name], about["edges"])
            for name, own in series.items()
        ),
    ]


def _pooled(rows: pd.DataFrame) -> pd.DataFrame:
    weighted = rows[["observed", "fitted"]].mul(rows.effective_size, axis=0)
    totals = weighted.groupby(rows["size"]).sum()
    return totals / totals.sum()


def _misplaced(pooled: pd.DataFrame) -> float:
    return abs(pooled.observed - pooled.fitted).sum() / 2


def _figure(name: str, rows: pd.DataFrame, means: pd.DataFrame, edges: list[float]) -> Figure:
    pooled = _pooled(rows)
    overall = [
        Line(pooled.index, pooled.fitted),
        Points(pooled.index, pooled.observed, color="black"),
    ]
    mean = [
        Line(means.year, means.fitted, means.lower, means.upper),
        Points(means.year, means.observed, color="black"),
    ]
    grid = rows.pivot(index="size", columns="year", values="residual")
    # With no series of its own, a panel would not have the ticks of the others.
    frame = Points([grid.columns.min(), grid.columns.max()], [np.nan] * 2)
    residuals = [frame, shaded(grid, edges, "PuOr_r", -_DARKEST, _DARKEST)]
    panels = [
        Panel(SIZE, "Share of the sample", overall, f"{capital(name)}, all years", percent_y=True),
        Panel("Year", "Mean size", mean, "Mean size", from_zero=False),
        _by_year(rows),
        Panel("Year", SIZE, residuals, "Residuals", from_zero=False),
    ]
    alt = (
        f"Over {count(rows.year.nunique(), 'year')}, the model puts {percent(_misplaced(pooled))} "
        f"of the animals in the wrong class, and {percent((abs(rows.residual) > 2).mean())} of "
        "residuals are beyond 2 SDs."
    )
    return Figure(f"sizes {name}", f"{name}: fit and residuals.", panels, 2, 2.2, alt)


def _by_year(rows: pd.DataFrame) -> Panel:
    """Samples from the first to the last, one above another."""
    years = rows.year.unique()
    years = years[np.unique(np.linspace(0, len(years) - 1, _MOST_YEARS).round().astype(int))]
    shown = [rows[rows.year == year] for year in years]
    scale = 0.95 / max(own[["observed", "fitted"]].max().max() for own in shown)

    def measured(axes: Any) -> None:
        for row, own in enumerate(shown):
            floor = row + 0.45
            axes.fill_between(own["size"], floor, floor - scale * own.observed, color="#bbb", lw=0)
        axes.grid(False, axis="y")

    layers: list[Layer] = [
        Line(own["size"], row + 0.45 - scale * own.fitted) for row, own in enumerate(shown)
    ]
    title = "Each year" if len(years) == rows.year.nunique() else f"{len(years)} of the years"
    return Panel(SIZE, "", [*layers, measured], title, rows=[str(year) for year in years])
