"""The one reader of users' tables."""

import gc
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._tables.cells import decimal_mark, text_or_empty, to_number, unmarked
from sapidus._tables.choosing import choose, stack
from sapidus._tables.delimited import read_delimited
from sapidus._tables.files import File, matching_files, read_file
from sapidus._tables.grids import Grid
from sapidus._tables.layout import find_table
from sapidus._tables.workbooks import WORKBOOK_MARKS, read_workbook

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

# Digits that a number would not keep: a capture history such as 0110, or a long tag code.
_CODE = re.compile(r"0[0-9]{2,}|[0-9]{16,}")
_PADDED = re.compile("0[0-9]")


def read_table(
    path: Source | Sequence[Source],
    *,
    sheet: str | None = None,
    where: Sequence[str] | str | None = None,
    missing: Sequence[float | str] | float | str | None = None,
    accept: Sequence[str] | str | None = None,
    year_start: int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, text, xlsx, xls or ods file, however it was saved.

    The encoding, the separator, the decimal mark and the header row are found from the content.
    A blank cell, NA or a dash is missing; zero is zero. A column that is not all numbers stays
    text, and an analysis that needs numbers from it names the cell at fault.

    Parameters
    ----------
    path
        The file: at most 200 MB, 2,000,000 rows and 2,000 columns. A list of files, or a pattern
        such as ``"tows-*.csv"``, stacks them. A DataFrame may stand for a file.
    sheet
        The sheet of a workbook. It is needed only if several sheets hold tables.
    where
        Keep the rows that pass every filter, such as ``"gear=pot|trap"`` or ``"year>=2000"``.
    missing
        Codes for unknown, such as ``-99``, or ``"depth=999"`` for one column.
    accept
        Columns, or names of checks, whose suspect values are known to be right.
    year_start
        The month in which a year begins, such as 12 for a winter survey. Such a year is named
        for the calendar year in which it ends.

    Returns
    -------
    DataFrame
        Indexed by row number in the file. ``attrs["notes"]`` lists any title, note or summary row
        that was left out; analyses copy these into their results.
    """
    sources = list(path) if isinstance(path, list | tuple) else [path]
    frames = [
        source if isinstance(source, pd.DataFrame) else _read(source, sheet)
        for entry in sources
        for source in ([entry] if isinstance(entry, pd.DataFrame) else matching_files(entry))
    ]
    if not frames:
        raise InputError("The list of files is empty. Name at least one.")
    frame = stack(frames)
    return choose([frame], where=where, missing=missing, accept=accept, year_start=year_start)[0]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and looking through them again and again would be most of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_collector_paused()
def _read(path: str | PathLike[str], sheet: str | None) -> pd.DataFrame:
    file = read_file(path)
    grid = _read_grid(file, sheet)
    layout = find_table(grid)
    cells = zip_longest(*(row for _, row in layout.body), fillvalue="")
    blank = [""] * len(layout.body)
    columns = [
        _Column(name, next(cells, blank), position) for position, name in enumerate(layout.header)
    ]
    columns = [column for column in columns if column.named or any(column.texts)]
    proven = {mark for column in columns for mark in column.marks} - {"?"}
    notes = grid.notes + [layout.note(grid.name, kind) for kind in layout.skipped]
    frame = pd.DataFrame(dict(enumerate(c.values(grid, proven, notes) for c in columns)))
    frame.columns = pd.Index([column.name for column in columns])
    frame.index = pd.Index([number for number, _ in layout.body], name="row")
    frame.attrs = {
        "source": grid.name,
        "inputs": [file.record],
        "notes": notes,
        "header_row": layout.header_row,
        "units": layout.units,
        "date_system": grid.date_system,
        "padded": [c.name for c in columns if any(map(_PADDED.fullmatch, c.texts[:100]))],
        "undecided": [column.name for column in columns if column.undecided],
    }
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
        self.texts = list(map(text_or_empty, self.distinct))
        typed = (t for t, cell in zip(self.texts, self.distinct, strict=True) if type(cell) is str)
        self.marks = {mark for mark in map(_mark_of, typed) if mark}
        self.undecided = False

    def values(self, grid: Grid, proven: set[str], notes: list[str]) -> Any:
        mark = self._decimal_mark(grid, proven, notes)
        numbers = self._numbers(mark) if mark else None
        self.undecided = mark is None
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
        example = next(unmarked(text) for text in self.texts if _mark_of(text) == "?")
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
        return [_plainly(text, mark) if _mark_of(text) else text for text in self.texts]


def _mark_of(text: str) -> str | None:
    return decimal_mark(text) or (
        decimal_mark(unmarked(text)) if "." in text or "," in text else None
    )


def _plainly(text: str, mark: str) -> str:
    """The number in plain spelling, with any footnote mark that it had."""
    number = unmarked(text)
    value = to_number(number, mark)
    if value is None or (mark == "." and "," not in text):
        return text
    return text.replace(number, repr(value))
