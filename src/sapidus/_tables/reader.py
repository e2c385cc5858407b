"""The one reader of users' tables."""

import re
from itertools import zip_longest
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._tables.cells import as_text, decimal_mark, is_missing, to_number
from sapidus._tables.delimited import read_delimited
from sapidus._tables.files import File, read_file
from sapidus._tables.grids import Grid
from sapidus._tables.layout import find_table
from sapidus._tables.workbooks import WORKBOOK_MARKS, read_workbook

# Digits that a number would not keep: a capture history such as 0110, or a long tag code.
_CODE = re.compile(r"0[0-9]{2,}|[0-9]{16,}")


def read_table(path: str | PathLike[str], *, sheet: str | None = None) -> pd.DataFrame:
    """Read a CSV, TSV, text, xlsx, xls or ods file, however it was saved.

    The encoding, the separator, the decimal mark and the header row are found from the content.
    A blank cell, NA or a dash is missing; zero is zero. A column that is not all numbers stays
    text, and an analysis that needs numbers from it names the cell at fault.

    Parameters
    ----------
    path
        The file: at most 200 MB, 2,000,000 rows and 2,000 columns.
    sheet
        The sheet of a workbook. It is needed only if several sheets hold tables.

    Returns
    -------
    The table, indexed by row number in the file. ``attrs["notes"]`` lists any title, note or
    summary row that was left out; analyses copy these into their results.
    """
    file = read_file(path)
    grid = _read_grid(file, sheet)
    layout = find_table(grid)
    cells = zip_longest(*layout.rows, fillvalue="")
    blank = [""] * len(layout.rows)
    columns = [
        _Column(name, next(cells, blank), position) for position, name in enumerate(layout.header)
    ]
    columns = [column for column in columns if column.named or any(column.texts)]
    proven = {mark for column in columns for mark in column.marks} - {"?"}
    notes = grid.notes + layout.notes
    frame = pd.DataFrame(dict(enumerate(c.values(grid, proven, notes) for c in columns)))
    frame.columns = pd.Index([column.name for column in columns])
    frame.index = pd.Index(layout.numbers, name="row")
    frame.attrs = {"source": grid.name, "inputs": [file.record], "notes": notes}
    return frame


def _read_grid(file: File, sheet: str | None) -> Grid:
    if file.content.startswith(WORKBOOK_MARKS):
        return read_workbook(file, sheet)
    if sheet is not None:
        raise InputError(
            f'{file.name}: is a text file, so it has no sheet "{sheet}". Leave the sheet out.'
        )
    return read_delimited(file)


class _Column:
    """A column as its distinct cells, so that each spelling is parsed once."""

    def __init__(self, name: str, cells: Any, position: int) -> None:
        self.named = bool(name)
        self.name = name or f"column {position + 1}"
        self.codes, self.distinct = pd.factorize(np.array(cells, dtype=object))
        self.texts = ["" if is_missing(cell) else as_text(cell) for cell in self.distinct]
        typed = (t for t, cell in zip(self.texts, self.distinct, strict=True) if type(cell) is str)
        self.marks = {mark for mark in map(decimal_mark, typed) if mark}

    def values(self, grid: Grid, proven: set[str], notes: list[str]) -> Any:
        mark = self._decimal_mark(grid, proven, notes)
        numbers = self._numbers(mark) if mark else None
        if numbers is None:
            return np.array([text or None for text in self._tidy(mark)], dtype=object)[self.codes]
        whole = np.isfinite(numbers).all() and (numbers == numbers.round()).all()
        return numbers.astype(np.int64 if whole and max(abs(numbers)) < 1e15 else float)[self.codes]

    def _decimal_mark(self, grid: Grid, proven: set[str], notes: list[str]) -> str | None:
        """By the column's own evidence, then the file's, then the separator's convention."""
        own = self.marks - {"?"}
        if own or "?" not in self.marks:
            return None if len(own) == 2 else next(iter(own), ".")
        if len(proven) == 1:
            return next(iter(proven))
        example = next(text for text in self.texts if decimal_mark(text) == "?")
        if "." in example:
            return None if grid.delimiter == ";" else "."
        mark = {",": ".", ";": ","}.get(grid.delimiter or "")
        if mark:
            notes.append(
                f'{grid.name}, column "{self.name}": {example} was read as '
                f'{to_number(example, mark):g}, as is usual between "{grid.delimiter}" separators.'
            )
        return mark

    def _numbers(self, mark: str) -> Any:
        numbers = np.full(len(self.texts), np.nan)
        for i, (text, cell) in enumerate(zip(self.texts, self.distinct, strict=True)):
            if text:
                value = cell if type(cell) in (int, float) else to_number(text, mark)
                if value is None or (type(cell) is str and _CODE.fullmatch(text)):
                    return None
                numbers[i] = value
        return numbers

    def _tidy(self, mark: str | None) -> list[str]:
        """Text, in which any number with a known mark is spelled plainly, so that a later
        error falls on the cell that is at fault."""
        if mark is None or not self.marks:
            return self.texts
        plain = (to_number(text, mark) if decimal_mark(text) else None for text in self.texts)
        return [
            text if value is None or (mark == "." and "," not in text) else repr(value)
            for text, value in zip(self.texts, plain, strict=True)
        ]
