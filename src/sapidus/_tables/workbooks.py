"""A sheet of an xlsx, xls or ods workbook as rows of cells."""

import io
import re
import zipfile
import zlib
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from sapidus._errors import InputError, suggest
from sapidus._tables.files import File
from sapidus._tables.grids import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, Grid, refuse_size
from sapidus._words import listing

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_UNZIPPED_BYTES = 1_500_000_000
_FAULTY_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)'
    rb'|(?![^>]* t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)

Faults = dict[tuple[int, int], str]


def read_workbook(file: File, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        faults = _inspect_archive(file) if file.content.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        names = book.sheet_names if sheet is None else [_sheet(file, book.sheet_names, sheet)]
        sheets = {}
        for name in names:
            cells = book.get_sheet_by_name(name)
            if cells.total_height > MOST_ROWS or cells.total_width > MOST_COLUMNS:
                refuse_size(file.name)
            sheets[name] = cells.to_python(skip_empty_area=False)
            _restore(sheets[name], faults.get(name, {}))
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        KeyError,
    ) as error:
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


def _inspect_archive(file: File) -> dict[str, Faults]:
    """Refuse what would unpack, or be laid out, beyond any machine's memory. Return each xlsx
    sheet's errors and uncalculated formulas, which would otherwise be read as empty cells."""
    faults = {}
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNZIPPED_BYTES:
            refuse_size(file.name)
        for name, member in _xlsx_sheets(archive).items():
            content = archive.read(member)
            span = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)', content[:2000])
            if span and _column_number(span[1]) * int(span[2]) > MOST_CELLS:
                refuse_size(file.name)
            found = (
                _FAULTY_CELL.findall(content) if b't="e"' in content or b"<f>" in content else []
            )
            faults[name] = {
                (int(row) - 1, _column_number(column) - 1): error.decode()
                or "an uncalculated formula"
                for column, row, error in found
            }
    return faults


def _xlsx_sheets(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member of the archive that holds each sheet."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    members = {
        link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links
    }
    return {
        sheet.get("name", ""): f"xl/{members[value]}"
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value
    }


def _column_number(letters: bytes) -> int:
    return sum(26**i * (letter - 64) for i, letter in enumerate(reversed(letters)))


def _restore(rows: list[list[Any]], faults: Faults) -> None:
    for (row, column), text in faults.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
