"""Checked columns from any DataFrame, with errors that name the file, row and column."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sapidus._errors import LARGEST, InputError, suggest
from sapidus._tables.cells import as_text, decimal_mark, is_missing, is_number, to_number
from sapidus._tables.dates import readings
from sapidus._words import count

MOST_YEARS = 500


def fold(name: object) -> str:
    """A name without what does not tell names apart: letter case, and space or underscore."""
    return re.sub(r"[\s_]+", "_", as_text(name).casefold())


class Table:
    """A DataFrame, from :func:`sapidus.read_table` or from anywhere else, ready to be checked.

    Column names match in any letter case. Each method returns an array in the table's row order.
    """

    def __init__(self, frame: pd.DataFrame, name: str = "the table") -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"Expected a pandas DataFrame, not {type(frame).__name__}. "
                "To read a file, use sapidus.read_table(path)."
            )
        self.frame = frame
        self.source: str = frame.attrs.get("source", name)
        self.inputs: list[dict[str, str]] = list(frame.attrs.get("inputs", []))
        self.notes: list[str] = list(frame.attrs.get("notes", []))
        if frame.empty:
            raise InputError(f"{self.source}: has no rows of data. Give it at least one.")

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def columns(self) -> list[str]:
        return [as_text(name) for name in self.frame.columns]

    def has(self, column: str) -> bool:
        return bool(self._positions(column))

    def name(self, column: str) -> str:
        """The column's name as the table spells it."""
        return self.columns[self._position(column)]

    def others(self, used: Iterable[str]) -> list[str]:
        """The names of all other columns."""
        taken = {position for column in used for position in self._positions(column)}
        return [name for position, name in enumerate(self.columns) if position not in taken]

    def rows(self, keep: NDArray[Any]) -> "Table":
        """The rows picked by a mask or by positions. They keep their numbers."""
        return Table(self.frame.iloc[keep], self.source)

    def place(self, column: str | None = None, position: int | None = None) -> str:
        """Where a column, or the row at a position, or their cell is, for a message."""
        row = [] if position is None else [f"row {self.frame.index[position]}"]
        named = [] if column is None else [f'column "{self.name(column)}"']
        return ", ".join([self.source, *row, *named])

    def refuse(self, bad: NDArray[Any], column: str | None, problem: str) -> None:
        """Raise at the first ``bad`` row, if any. ``{}`` in ``problem`` stands for its cell."""
        positions = np.flatnonzero(bad)
        if len(positions):
            first = int(positions[0])
            if column is not None:
                problem = problem.replace("{}", as_text(self._cells(column).iloc[first])[:80], 1)
            tally = f" ({count(len(positions), 'row')} in all.)" if len(positions) > 1 else ""
            raise InputError(f"{self.place(column, first)}: {problem}{tally}")

    def is_numeric(self, column: str) -> bool:
        """Is this a column of numbers, perhaps with a few typing errors, rather than of labels?"""
        cells = self._cells(column)
        if cells.dtype.kind in "iuf":
            return True
        texts = [text for text in self._distinct(column)[1] if text]
        return sum(map(is_number, texts)) > 0.7 * len(texts)

    def numbers(
        self,
        column: str,
        *,
        missing: bool = False,
        above: float | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
        whole: bool = False,
    ) -> NDArray[np.float64]:
        """Finite numbers within the limits; NaN for an empty cell, if ``missing`` allows one."""
        cells = self._cells(column)
        numeric = cells.dtype.kind in "iufb"
        values = (
            cells.to_numpy(float, copy=True, na_value=np.nan) if numeric else self._parse(column)
        )
        self.refuse(np.isinf(values), column, "{} is not a finite number. Correct the cell.")
        absurd = (abs(values) > LARGEST) | ((values != 0) & (abs(values) < LARGEST**-2))
        self.refuse(absurd, column, "{} is too large or too small to work with. Correct the cell.")
        if not missing:
            self._refuse_empty(np.isnan(values), column)
        if at_least is not None:
            fault = "negative" if at_least == 0 else f"below {at_least:g}"
            fix = (
                "Correct it, or leave the cell empty if it is unknown."
                if missing
                else "Correct it."
            )
            self.refuse(values < at_least, column, f"{{}} is {fault}. {fix}")
        if above is not None:
            self.refuse(values <= above, column, f"{{}} must be above {above:g}. Correct it.")
        if at_most is not None:
            self.refuse(values > at_most, column, f"{{}} cannot be above {at_most:g}. Correct it.")
        if whole:
            self.refuse(values % 1 > 0, column, "{} is not a whole number. Correct it.")
        return values

    def text(self, column: str, *, missing: bool = False) -> NDArray[np.object_]:
        """Each cell as text; "" for an empty cell, if ``missing`` allows one."""
        codes, texts = self._distinct(column)
        values = np.array(texts, dtype=object)[codes]
        if not missing:
            self._refuse_empty(values == "", column)
        return values

    def labels(self, column: str, *, missing: bool = False) -> NDArray[np.object_]:
        """Like :meth:`text`, but spellings that differ only in letter case become the commonest."""
        codes, texts = pd.factorize(self.text(column, missing=missing))
        usual: dict[str, str] = {}
        for _, text in sorted(zip(-np.bincount(codes), texts, strict=True)):
            usual.setdefault(fold(text), text)
        return np.array([usual[fold(text)] for text in texts], dtype=object)[codes]

    def dates(self, column: str, *, missing: bool = False) -> NDArray[np.datetime64]:
        """Days. Whether the month comes first is decided for the whole column, or refused."""
        codes, texts = self._distinct(column)
        both = np.array([readings(text) for text in texts], dtype="datetime64[D]")[codes]
        filled = np.array([bool(text) for text in texts])[codes]
        if not missing:
            self._refuse_empty(~filled, column)
        fix = "Write dates as year-month-day, such as 2008-03-27."
        unread = np.isnat(both) & filled[:, None]
        self.refuse(unread.all(axis=1), column, f'"{{}}" is not a date. {fix}')
        order = int(unread[:, 0].sum() > unread[:, 1].sum())
        swapped = f'"{{}}" has its day and month in another order than the other rows. {fix}'
        self.refuse(unread[:, order], column, swapped)
        if not unread.any():
            either = f'"{{}}" could be month/day or day/month, and no row settles it. {fix}'
            self.refuse(filled & (both[:, 0] != both[:, 1]), column, either)
        return both[:, order]

    def years(self, column: str = "year", *, unique: bool = False) -> NDArray[np.int64]:
        """Whole years, from numbers or from dates. With ``unique``, no year may repeat."""
        if self.is_numeric(column):
            years = self.numbers(column, at_least=0, at_most=9999, whole=True).astype(np.int64)
        else:
            codes, texts = self._distinct(column)
            dates = [next(filter(None, readings(text)), None) for text in texts]
            years = np.array([date.year if date else -1 for date in dates])[codes]
            self._refuse_empty(np.array([not text for text in texts])[codes], column)
            self.refuse(years < 0, column, '"{}" is not a year. Write one year, such as 2008.')
        if years.max() - years.min() >= MOST_YEARS:
            farthest = np.abs(years - np.median(years))
            problem = (
                f"{{}} makes the series longer than the limit of {MOST_YEARS} years. Correct it."
            )
            self.refuse(farthest == farthest.max(), column, problem)
        repeats = pd.Index(years).duplicated()
        if unique and repeats.any():
            first = self.frame.index[np.argmax(years == years[repeats][0])]
            problem = f"{{}} is a duplicate of the year in row {first}. Keep one row for each year."
            self.refuse(repeats, column, problem)
        return years

    def _positions(self, column: str) -> list[int]:
        names = self.columns
        exact = [i for i, name in enumerate(names) if name == column]
        return exact or [i for i, name in enumerate(names) if fold(name) == fold(column)]

    def _position(self, column: str) -> int:
        positions = self._positions(column)
        if len(positions) > 1:
            raise InputError(
                f'{self.source}: has {len(positions)} columns named "{column}". Rename all but one.'
            )
        if not positions:
            headless = all(map(is_number, self.columns))
            fix = "Add a first row of column names." if headless else suggest(column, self.columns)
            raise InputError(f'{self.source}: has no column "{column}". {fix}')
        return positions[0]

    def _cells(self, column: str) -> pd.Series:
        return self.frame.iloc[:, self._position(column)]

    def _distinct(self, column: str) -> tuple[NDArray[np.intp], list[str]]:
        """Each row's position among the distinct texts. The last text is the empty one."""
        codes, cells = pd.factorize(self._cells(column))
        return codes, [*("" if is_missing(cell) else as_text(cell) for cell in cells), ""]

    def _refuse_empty(self, empty: NDArray[Any], column: str) -> None:
        self.refuse(empty, column, "the value is missing. Fill it in, or delete the row.")

    def _parse(self, column: str) -> NDArray[np.float64]:
        codes, texts = self._distinct(column)
        words = np.array([bool(text) and not is_number(text) for text in texts])[codes]
        self.refuse(words, column, '"{}" is not a number. Correct it, or empty it if unknown.')
        marks = [decimal_mark(text) for text in texts]
        # The reader leaves numbers as text only where it could not tell their decimal mark.
        unread = "source" in self.frame.attrs and "." not in marks
        doubtful = [
            mark == "," or (mark == "?" and (unread or "," in text))
            for text, mark in zip(texts, marks, strict=True)
        ]
        self.refuse(
            np.array(doubtful)[codes],
            column,
            '"{}" is ambiguous: its mark could separate decimals or thousands. '
            "Use one decimal mark throughout, and no thousands separators.",
        )
        return np.array([to_number(text, ".") for text in texts], dtype=float)[codes]
