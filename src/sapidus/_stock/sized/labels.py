"""The columns that place a row of a long table: its season, sex, maturity, kind and size."""

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._population.sized.layout import COMBINED, Layout
from sapidus._population.sized.passage import CAUGHT, DISCARDED, KEPT
from sapidus._tables.headings import fold
from sapidus._tables.table import Table
from sapidus._words import count, listing

ALL = ""
_MOST_POOLED = 0.9
_EVERY = dict.fromkeys(["", "all", "both", "combined", "total"], ALL)
_WORDS = {
    "sex": _EVERY
    | dict.fromkeys(["f", "female", "females"], "female")
    | dict.fromkeys(["m", "male", "males"], "male"),
    "maturity": _EVERY | {"immature": "immature", "mature": "mature"},
    "kind": dict.fromkeys(["", "kept", "retained", "landed", "landings", "harvest"], KEPT)
    | dict.fromkeys(["discarded", "discard", "discards", "released"], DISCARDED)
    | dict.fromkeys(["total", "all", "caught", "survey"], CAUGHT),
}
_USUAL = {
    "sex": "female, male or both",
    "maturity": "immature, mature or all",
    "kind": "kept, discarded or total",
}


def is_filled(table: Table, column: str) -> bool:
    return table.has(column) and any(table.distinct_at(table.position(column))[1])


def words_in(table: Table, column: str) -> Array:
    """Each row's sex, maturity or kind."""
    known = _WORDS[column]
    if not table.has(column):
        return np.full(len(table), known[""], dtype=object)
    codes, texts = table.distinct(column)
    words = np.array([known.get(fold(text), "?") for text in texts], dtype=object)[codes]
    table.refuse(words == "?", column, f'"{{}}" is not known. Write {_USUAL[column]}.')
    return words


def words_of(table: Table, column: str, layout: Layout) -> Array:
    """The same in a model, whose only sex is all of its animals."""
    words = words_in(table, column)
    if column == "sex" and layout.sexes != (COMBINED,):
        problem = (
            '"{}" is not among the sexes under [structure]. Add it, or choose rows with where.'
        )
        table.refuse(~np.isin(words, [ALL, *layout.sexes]), column, problem)
        return np.full(len(table), ALL, dtype=object) if len(layout.sexes) == 1 else words
    return words


def seasons_of(table: Table, layout: Layout) -> Array:
    """Each row's season from 0, or -1 for the whole year."""
    if not is_filled(table, "season"):
        return np.full(len(table), -1)
    seasons, most = table.numbers("season", missing=True, whole=True), len(layout.lengths)
    problem = f"{{}} is not one of the {most} under [structure]. Number the seasons from 1."
    table.refuse((seasons < 1) | (seasons > most), "season", problem)
    return np.nan_to_num(seasons).astype(int) - 1


def size_column(table: Table) -> str | None:
    return next((name for name in ("size_lower", "size") if is_filled(table, name)), None)


def classes_of(table: Table, column: str, layout: Layout, *, pool: bool | None = None) -> Array:
    """Each row's class. A column named for lower edges must hold them; any other holds sizes.

    ``pool`` puts sizes beyond the classes into the first and last. It is None where the table's
    section has no such key.
    """
    if "upper" in fold(column):
        raise InputError(f"{table.place(column)}: holds upper edges. Give the lower ones instead.")
    sizes, edges = table.numbers(column, at_least=0), np.array(layout.edges)
    near = 1e-6 * edges[-1]
    classes = np.searchsorted(edges, sizes + near, "right") - 1
    outside = (classes < 0) | (classes >= layout.classes)
    grid = f"the classes under [structure], which run from {edges[0]:g} to {edges[-1]:g}"
    fix = "Check its unit, or widen sizes there" + (", or set pool = true" if pool is False else "")
    table.refuse(outside & (not pool), column, f"{{}} is outside {grid}. {fix}.")
    if outside.mean() > _MOST_POOLED:
        raise InputError(f"{table.place(column)}: is nearly all outside {grid}. Check its unit.")
    if outside.any():
        table.remark(
            f"{table.place(column)}: {count(int(outside.sum()), 'row')} beyond the size classes "
            "went into the first or the last."
        )
    classes = classes.clip(0, layout.classes - 1)
    if "lower" in fold(column):
        some = listing((f"{edge:g}" for edge in edges[:-1]), 4)
        problem = (
            f"{{}} is not the lower edge of a class ({some}). Correct it, or sizes under "
            '[structure]. To add up finer classes, head the column "size".'
        )
        table.refuse(~outside & (abs(sizes - edges[classes]) > near), column, problem)
    return classes


def require_one(table: Table, columns: list[str], what: str) -> None:
    """Refuse the rows of several fleets or surveys, where those of one are wanted."""
    for column in filter(table.has, columns):
        labels = table.labels(column, missing=True)
        problem = (
            f'"{{}}" is another {column} than "{labels[0]}", and {what} takes the rows of one. '
            f'Choose them with where = ["{table.name(column)}={labels[0]}"].'
        )
        table.refuse(labels != labels[0], column, problem)
