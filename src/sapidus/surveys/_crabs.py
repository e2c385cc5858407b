"""Measured crabs joined to their tows, and raised to each tow's whole catch."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sapidus._inference.parameters import Array
from sapidus._tables.table import Table, fold
from sapidus.surveys._tows import rows_named, within_months


@dataclass(frozen=True)
class Sample:
    """Tows, and the measured crabs in them.

    ``tow`` is the position of each crab's tow, and is -1 for a crab that is not used. ``number``
    is how many crabs its row stands for. ``caught`` is each tow's whole catch.
    """

    tows: Table
    crabs: Table
    years: Array
    caught: Array
    tow: Array
    size: Array
    number: Array
    notes: list[str]

    @property
    def inputs(self) -> list[dict[str, str]]:
        return [*self.tows.inputs, *self.crabs.inputs]

    def measured(self, values: Array | float = 1.0) -> Array:
        """Each tow's sum of ``values`` over its measured crabs."""
        used = self.tow >= 0
        return np.bincount(self.tow[used], (self.number * values)[used], len(self.tows))

    def raised(self, values: Array) -> Array:
        """Each tow's sum over its whole catch, taking unmeasured crabs to be like the measured.

        A tow with none measured borrows from its year's other tows. If they have none either,
        the whole year is NaN, since its empty tows alone would give a mean of 0.
        """
        counts, sums = self.measured(), self.measured(values)
        with np.errstate(invalid="ignore"):
            own = sums / counts
            weights = np.where(counts > 0, self.caught, 0)
            year = pd.factorize(self.years)[0]
            pooled = np.bincount(year, np.nan_to_num(own) * weights) / np.bincount(year, weights)
        pooled[np.bincount(year, self.caught) == 0] = 0
        return self.caught * np.where(counts > 0, own, pooled[year])

    @property
    def borrowing_notes(self) -> list[str]:
        blind = (self.caught > 0) & (self.measured() == 0)
        note = (
            f"{self.tows.source}: no crab was measured in {rows_named(self.tows, blind)} with a "
            "catch. Each takes the make-up of its year's other tows, where they have any."
        )
        return [note] * bool(blind.any())


def join(
    tows: pd.DataFrame,
    crabs: pd.DataFrame,
    *,
    months: Collection[int] | None,
    year_column: str,
    month_column: str,
    catch_column: str,
    tow_column: str,
    size_column: str,
    count_column: str,
) -> Sample:
    """Tows are matched by name, and by year too where their names repeat."""
    made, measured = Table(tows, "the tows"), Table(crabs, "the crabs")
    made = Table(_numbered(tows), made.source)
    position = _positions(made, measured, tow_column, year_column)
    size = measured.numbers(size_column, missing=True, above=0)
    counted = count_column != "count" or measured.has(count_column)
    number = measured.numbers(count_column, at_least=0) if counted else np.ones(len(measured))
    listed = np.bincount(position, number, len(made))
    used, notes = within_months(made, months, month_column)
    kept = made.frame.index.get_indexer(used.frame.index)
    caught = listed[kept]
    if catch_column != "catch" or used.has(catch_column):
        caught = used.numbers(catch_column, at_least=0)
        problem = f"{{}} is fewer than {measured.source} has for this tow. Correct one of them."
        used.refuse(caught < listed[kept] - 1e-6, catch_column, problem)
    else:
        notes.append(f'{made.source}: has no "catch", so {measured.source} is the whole catch.')
    renumbered = np.full(len(made), -1)
    renumbered[kept] = np.arange(len(kept))
    if (unsized := np.isnan(size)).any():
        place = measured.place(size_column)
        notes.append(
            f"{place}: is missing in {rows_named(measured, unsized)}, taken as unmeasured."
        )
    tow = np.where(unsized, -1, renumbered[position])
    years = used.years(year_column)
    return Sample(used, measured, years, caught, tow, size, number, notes + measured.notes)


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame if frame.index.is_unique else frame.reset_index(drop=True)


def _positions(tows: Table, crabs: Table, tow_column: str, year_column: str) -> Array:
    def keys(table: Table, by_year: bool) -> pd.Index:
        codes, texts = pd.factorize(table.text(tow_column))
        names = np.array([fold(text) for text in texts], dtype=object)[codes]
        return pd.MultiIndex.from_arrays([names, *([table.years(year_column)] if by_year else [])])

    by_year = keys(tows, False).has_duplicates and crabs.has(year_column)
    made = keys(tows, by_year)
    tows.refuse(
        made.duplicated(),
        tow_column,
        '"{}" names a second tow. Give each tow its own name, or if names repeat from year to '
        "year, give the crabs a year column.",
    )
    position = made.get_indexer(keys(crabs, by_year))
    crabs.refuse(position < 0, tow_column, f'"{{}}" is not a tow of {tows.source}. Add it there.')
    return position
