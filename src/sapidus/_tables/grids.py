"""A text file or a workbook as rows of cells."""

import csv
import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NoReturn

from sapidus._errors import InputError, suggest
from sapidus._tables.files import File
from sapidus._words import listing

MOST_ROWS = 2_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 50_000_000
_MOST_UNZIPPED_BYTES = 1_500_000_000

_DELIMITERS = "\t;|,"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass
class Grid:
    """Rows of cells, in which ``rows[0]`` is row 1 of the file. A workbook has no delimiter."""

    name: str
    rows: list[list[Any]]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)


def read_grid(file: File, sheet: str | None) -> Grid:
    if file.content.startswith(_WORKBOOK_MARKS):
        return _read_workbook(file, sheet)
    if sheet is not None:
        raise InputError(
            f'{file.name}: is a text file, so it has no sheet "{sheet}". Leave the sheet out.'
        )
    return _read_text(file)


def _refuse_size(name: str) -> NoReturn:
    raise InputError(
        f"{name}: passes the limit of {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns or "
        f"{MOST_CELLS:,} cells. Keep only the rows and columns that the analysis needs."
    )


def _read_text(file: File) -> Grid:
    text, notes = file.decode()
    if text.count("\n") > MOST_ROWS + 1:
        _refuse_size(file.name)
    declared = re.match(r'"?sep=(.)"?[ ,;\t]*(?=\n)', text)
    if declared:
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(text[:200_000])
    if text.count(delimiter) > MOST_CELLS:
        _refuse_size(file.name)
    rows: list[list[Any]] = []
    reader = _reader(text, delimiter)
    try:
        rows.extend(reader)
    except csv.Error as error:
        raise InputError(
            f"{file.name}, row {len(rows) + 1}: cannot be split into cells ({error}). "
            "Look for a quotation mark that is never closed."
        ) from error
    _refuse_swallowed_rows(file.name, rows, delimiter, reader.line_num)
    if max(map(len, rows), default=0) > MOST_COLUMNS:
        _refuse_size(file.name)
    return Grid(file.name, rows, delimiter, notes)


def _reader(text: str, delimiter: str) -> Any:
    lines = io.StringIO(text)
    stripped = (line.strip(" \n") + "\n" for line in lines) if delimiter == " " else lines
    return csv.reader(stripped, delimiter=delimiter, skipinitialspace=True)


def _refuse_swallowed_rows(name: str, rows: list[list[Any]], delimiter: str, lines: int) -> None:
    """A stray quotation mark turns the rows after it into one cell."""
    if lines == len(rows) or delimiter == " ":
        return
    separators = max(max(map(len, rows)) - 1, 1)
    for number, row in enumerate(rows, 1):
        for cell in row:
            later = cell.split("\n")[1:]
            if any(line.count(delimiter) >= separators and line[:1].isdigit() for line in later):
                raise InputError(
                    f"{name}, row {number}: a quotation mark opens a cell that swallows the rows "
                    "after it. Remove the mark, or close it."
                )


def _delimiter(sample: str) -> str:
    """The delimiter that splits the most rows into the same number of cells."""

    def agreement(delimiter: str) -> int:
        try:
            rows = list(islice(_reader(sample, delimiter), 200))
        except csv.Error:
            return 0
        # Spaces also split titles and notes, so only rows that hold a number speak for them.
        if delimiter == " ":
            rows = [row for row in rows if any(re.fullmatch(r"[-\d.,]+", cell) for cell in row)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS + " "}
    lines = [line for line in sample.split("\n")[:200] if line.strip()]
    # Decimal commas split rows evenly too, so a comma must win outright.
    for delimiter in _DELIMITERS[:-1]:
        if scores[delimiter] and scores[delimiter] >= 0.7 * scores[","]:
            return delimiter
    if scores[" "] > max(scores[","], 0.4 * len(lines)):
        return " "
    if (
        lines
        and "," not in lines[0]
        and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", x) for x in lines[1:])
    ):
        return ";"  # one column, with decimal commas
    return ","


def _read_workbook(file: File, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _refuse_vast_workbook(file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        names = book.sheet_names if sheet is None else [_sheet(file, book.sheet_names, sheet)]
        sheets = {}
        for name in names:
            cells = book.get_sheet_by_name(name)
            if cells.total_height > MOST_ROWS or cells.total_width > MOST_COLUMNS:
                _refuse_size(file.name)
            sheets[name] = cells.to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{file.name}: cannot be opened as a workbook ({error}). "
            "Remove any password, and save it again as .xlsx or .csv."
        ) from error
    filled = [name for name, rows in sheets.items() if rows]
    tables = [name for name in filled if _holds_numbers(sheets[name])] or filled
    if len(tables) > 1:
        raise InputError(
            f"{file.name}: has data on several sheets ({listing(tables)}). Name one: "
            f'sheet = "{tables[0]}" in a stock file or in Python, or --sheet on the command line.'
        )
    chosen = (tables or names)[0]
    if len(book.sheet_names) == 1:
        return Grid(file.name, sheets[chosen])
    note = f'{file.name}: sheet "{chosen}" was read, as the only one with a table of numbers.'
    notes = [note] if len(filled) > 1 else []
    return Grid(f'{file.name}, sheet "{chosen}"', sheets[chosen], None, notes)


def _sheet(file: File, names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise InputError(f'{file.name}: has no sheet "{wanted}". {suggest(wanted, names)}')


def _holds_numbers(rows: list[list[Any]]) -> bool:
    numeric = (row for row in rows if any(isinstance(cell, int | float) for cell in row))
    return len(list(islice(numeric, 2))) == 2


def _refuse_vast_workbook(file: File) -> None:
    """A small archive can unpack, or be laid out, beyond any machine's memory."""
    if not file.content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNZIPPED_BYTES:
            _refuse_size(file.name)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                with archive.open(member) as stream:
                    span = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)', stream.read(2000))
                if span:
                    width = sum(26**i * (c - 64) for i, c in enumerate(reversed(span[1])))
                    if width * int(span[2]) > MOST_CELLS:
                        _refuse_size(file.name)
