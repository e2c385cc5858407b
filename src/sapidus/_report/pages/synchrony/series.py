"""The series themselves, the stocks behind them, and their correlations."""

import numpy as np
import pandas as pd

from sapidus._report.blocks import with_interval, words
from sapidus._report.page import (
    Block,
    Figure,
    Guide,
    Heatmap,
    Layer,
    Line,
    Listing,
    Page,
    Panel,
    Section,
)
from sapidus._report.palette import PALETTE
from sapidus._result import Result
from sapidus._words import MISSING, count, listing

_MOST_PAIRS = 30
STANDARD_UNIT = "SDs from its mean"


def decimals(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}" if np.isfinite(value) else MISSING


def part(result: Result) -> Page:
    pairs = result.select("correlation").dropna(subset="estimate")
    blocks: list[Block] = [_series_figure(result), *_stock_listing(result)]
    return Page(
        "",
        [_finding(result, pairs)],
        sections=[Section("The series", blocks), Section("Correlations", _blocks(result, pairs))],
        method=[
            "Each series is standardized by its own mean and sample standard deviation. A "
            "correlation is Pearson's, over the times that the pair shares. Slow series often "
            "agree by chance, so its interval takes n (1 - r1 r2) / (1 + r1 r2) as the number of "
            "independent values, where r1 and r2 are the two series' lag-one autocorrelations."
        ],
    )


def warnings(result: Result) -> list[str]:
    stocks = result._table("stocks")
    if stocks.empty:
        return []
    doubtful = stocks.series[stocks.failed.map(bool)]
    if doubtful.empty:
        return [f"None of the {len(stocks)} stocks failed a check of its own."]
    return [
        f"{listing(doubtful)} failed checks of {'its' if len(doubtful) == 1 else 'their'} own, "
        "which are repeated below. These findings are no sounder than those series."
    ]


def _finding(result: Result, pairs: pd.DataFrame) -> str:
    if pairs.empty:
        return "No two series overlap long enough to be correlated."
    together, opposed = int((pairs.lower > 0).sum()), int((pairs.upper < 0).sum())
    mean = f"The mean correlation is {decimals(result.value('mean_correlation'))}."
    if not together + opposed:
        return (
            f"No pair of series clearly rises and falls together: every 95% interval includes 0. "
            f"{mean}"
        )
    chance = f"; chance alone would give {0.025 * len(pairs):.1f} each way" * (len(pairs) >= 10)
    return (
        f"The correlation is clearly positive for {together or 'none'} of "
        f"{count(len(pairs), 'pair')} of series, and clearly negative for {opposed or 'none'} "
        f"(95% intervals{chance}). {mean}"
    )


def _series_figure(result: Result) -> Figure:
    fit, names = result._stored("fit"), result.settings["series"]
    layers: list[Layer] = [Guide(y=0)]
    for i, (name, values) in enumerate(zip(names, fit["observed"], strict=True)):
        named = len(names) <= 2 * len(PALETTE)
        layers.append(
            Line(fit["time"], values, label=name, color=i, dashed=i >= len(PALETTE))
            if named
            else Line(fit["time"], values, color="gray")
        )
    panel = Panel("Year", STANDARD_UNIT, layers, from_zero=False)
    return Figure("series", "The series, each standardized.", [panel], height=3.6)


def _stock_listing(result: Result) -> list[Block]:
    rows = []
    for stock in result._table("stocks").itertuples():
        stage = {"stage": result.settings["stage"]} if result.settings["stage"] else {}
        values = result.select(stock.quantity, series=stock.series, **stage)
        last = values.iloc[-1]
        rows.append(
            (
                stock.series,
                f"{values.time.min()}-{values.time.max()}",
                f"{words(stock.quantity)}, {last.unit}" if last.unit else words(stock.quantity),
                with_interval(last),
                listing(name.replace("_", " ") for name in stock.failed) or "none",
            )
        )
    header = ["Stock", "Years", "Series", "Last year (95% interval)", "Failed checks"]
    caution = (
        "The stocks' estimates are treated as data, so their uncertainty is not in the intervals "
        "of this report."
    )
    return [Listing("The stocks", header, rows), caution] if rows else []


def _blocks(result: Result, pairs: pd.DataFrame) -> list[Block]:
    if pairs.empty:
        return []
    names = result.settings["series"]
    matrix = np.eye(len(names))
    matrix[matrix == 0] = np.nan
    i, j = (pd.Index(names).get_indexer(pairs[side]) for side in ("series", "other_series"))
    matrix[i, j] = matrix[j, i] = pairs.estimate
    heatmap = Heatmap(matrix, names, names, "Correlation (Pearson's r)", signed=True)
    strongest = pairs.sort_values("estimate", key=abs, ascending=False).head(_MOST_PAIRS)
    return [
        Figure("correlations", "Correlations between series.", [Panel("", "", [heatmap])], 1, 4.4),
        Listing.of(
            f"The {_MOST_PAIRS} strongest correlations"
            if len(pairs) > _MOST_PAIRS
            else "Each pair",
            {
                "Series": strongest.series,
                "Other series": strongest.other_series,
                "Correlation (95% interval)": [
                    with_interval(row, decimals) for row in strongest.itertuples()
                ],
            },
        ),
    ]
