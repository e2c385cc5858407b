"""Given values from a column of a long table: by year, season, sex, maturity and size."""

from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._population.sized.layout import COMBINED, Layout
from sapidus._stock.sized.keys import Key, Labels, qualified
from sapidus._stock.sized.labels import (
    ALL,
    classes_of,
    is_filled,
    seasons_of,
    size_column,
    words_of,
)
from sapidus._stock.sources import Sources
from sapidus._tables.table import Table
from sapidus._words import spans
from sapidus.assessment.size_structured.settings import ByYear


def own_rows(
    table: Table, layout: Layout, labels: Labels, what: str
) -> tuple[Table, dict[str, Any]]:
    """The rows that are for these animals, and the labels that tell them from the rest."""
    keep, used = np.ones(len(table), dtype=bool), {}
    for label in ("sex", "maturity", "season"):
        if label == "season":
            own, every = seasons_of(table, layout) + 1, 0
        else:
            own, every = words_of(table, label, layout), ALL  # type: ignore[assignment]
        if labels.get(label) and labels[label] != COMBINED and (own != every).any():
            keep, used[label] = keep & np.isin(own, [every, labels[label]]), labels[label]
    if not keep.any():
        raise InputError(f"{table.source}: has no rows for {qualified(what, used)}. Add them.")
    return table.rows(keep), used


def tabled(
    spec: Any, key: Key, labels: Labels, size: int, sources: Sources, layout: Layout, needed: Array
) -> tuple[ByYear, Labels]:
    """Values for the first ``size`` classes. A table by year must have each ``needed`` one."""
    table, used = own_rows(sources.table(spec), layout, labels, key.words)
    limits: dict[str, Any] = {"at_least": key.least, "at_most": key.most}
    values = table.numbers(spec.column, **{k: v for k, v in limits.items() if np.isfinite(v)})
    year, sized = sources.year_column(spec), size > 1 and size_column(table)
    years, classes = np.zeros((2, len(table)), dtype=int)
    if is_filled(table, year):
        years = table.years(year) + sources.year_offset(spec)
    if sized:
        classes = classes_of(table, sized, layout)
    firsts = pd.Series(values).groupby([years, classes]).transform("first").to_numpy()
    problem = f"{{}} is a second value for {qualified(key.words, used)}. Choose rows with where."
    table.refuse(values != firsts, spec.column, problem)
    known, rows = np.unique(years, return_inverse=True)
    grid = np.full((len(known), layout.classes if sized else 1), np.nan)
    grid[rows, classes] = values
    grid = grid[:, :size]
    if known[0] and len(gaps := needed[~np.isin(needed, known)]):
        raise InputError(f"{table.place(spec.column)}: has no value in {spans(gaps)}. Add it.")
    for row, missing in np.argwhere(np.isnan(grid))[:1].tolist():
        when = f" in {known[row]}" if known[0] else ""
        raise InputError(
            f"{table.place(spec.column)}: has no value for the class from "
            f"{layout.edges[missing]:g}{when}. Add it, or change sizes under [structure]."
        )
    return ByYear(np.broadcast_to(grid, (len(known), size)), known.tolist()), used
