"""How well the model fits each series of sizes."""

from typing import Any

import numpy as np
import pandas as pd

from sapidus._report.page import Block, Figure, Layer, Line, Listing, Panel, Points
from sapidus._report.pages.assess.kinds.size_structured.labels import SIZE
from sapidus._report.pages.assess.kinds.size_structured.stock import shaded
from sapidus._result import Result
from sapidus._words import capital, count, number, percent, spans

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
    sizes, weights = rows["size"].unique(), rows.effective_size.to_numpy()
    totals = {
        name: (rows[name].to_numpy() * weights).reshape(-1, len(sizes)).sum(axis=0)
        for name in ("observed", "fitted")
    }
    return pd.DataFrame({name: own / own.sum() for name, own in totals.items()}, index=sizes)


def _misplaced(pooled: pd.DataFrame) -> float:
    return abs(pooled.observed - pooled.fitted).sum() / 2


def _figure(name: str, rows: pd.DataFrame, means: pd.DataFrame, edges: list[float]) -> Figure:
    pooled = _pooled(rows)
    overall = [
        Line(pooled.index, pooled.fitted),
        Points(pooled.index, pooled.observed, color="black"),
    ]
    # A band has no width in a year that stands alone.
    alone = means[means.lower.shift(1).isna() & means.lower.shift(-1).isna()]
    mean = [
        Line(means.year, means.fitted, means.lower, means.upper),
        Points(means.year, means.observed, color="black"),
        Points(alone.year, np.nan * alone.fitted, alone.lower, alone.upper),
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
    every, sizes = rows.year.unique(), rows["size"].unique()
    shown = np.unique(np.linspace(0, len(every) - 1, _MOST_YEARS).round().astype(int))
    observed, fitted = (
        rows[name].to_numpy().reshape(len(every), -1)[shown] for name in ("observed", "fitted")
    )
    floors, scale = np.arange(len(shown)) + 0.45, 0.95 / max(observed.max(), fitted.max())

    def measured(axes: Any) -> None:
        for floor, shares in zip(floors, observed, strict=True):
            axes.fill_between(sizes, floor, floor - scale * shares, color="#bbb", lw=0)
        axes.grid(False, axis="y")

    layers: list[Layer] = [Line(sizes, heights) for heights in floors[:, None] - scale * fitted]
    title = "Each year" if len(shown) == len(every) else f"{len(shown)} of the years"
    return Panel(SIZE, "", [*layers, measured], title, rows=[str(year) for year in every[shown]])
