"""Finding the table in a grid: its header below any title, its last row above any notes."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

from sapidus._errors import InputError
from sapidus._tables.cells import as_text, is_missing, is_number
from sapidus._tables.grids import Grid
from sapidus._words import spans

_SUMMARY = re.compile(
    r"(grand |overall |sub-?)?(totals?|sums?|means?|averages?|avg|medians?|min(imum)?|max(imum)?"
    r"|sd|se|cv|stdev|std\.?( dev\.?)?|standard (deviation|error)|variance)([:.*]?$|:? *[(\d])",
    re.IGNORECASE,
)
_REMARK = re.compile(r"[#*†]|//|(notes?|sources?|comments?|units?|data|updated)\b", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|yyyy.*|units?|%|-|[mck]?[mg]|m2|t|mt|lbs?|ppt|psu|°c|pounds|tonn?e?s|bushels"
    r"|(millions?|thousands?)( of \w+| crabs)?|(\w+\.? ?/ ?|(\w+ )?per )(tow|pot|trap|m2|km2|day)",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+:]{3,}")

Row = tuple[int, list[Any]]


@dataclass
class Layout:
    """The header, and the data rows with their numbers in the file."""

    header: list[str]
    numbers: list[int]
    rows: list[list[Any]]
    notes: list[str]


def find_table(grid: Grid) -> Layout:
    rows = [(number, row) for number, row in enumerate(grid.rows, 1) if not _is_blank(row)]
    if not rows:
        raise InputError(f"{grid.name}: is empty. It needs a row of column names, then the data.")
    top = _header_position(rows)
    header = [" ".join(as_text(cell).split()) for cell in rows[top][1]]
    first = next(i for i, name in enumerate(header) if name)
    header[first] = header[first].removeprefix("#").strip() or header[first]
    body = rows[top + 1 :]
    skipped = {"a title": rows[:top]}
    if body and _is_units(body[0][1], body[1:20]):
        skipped["units"], body = body[:1], body[1:]
    end = _body_end(body, first)
    skipped["notes or a summary"], body = body[end:], body[:end]
    skipped["a comment or a repeat of the header"] = asides = [
        (number, row)
        for number, row in body
        if row == rows[top][1] or (str(row[0]).startswith("#") and _is_remark(row))
    ]
    if asides:
        body = [row for row in body if row not in asides]
    if not body:
        raise InputError(
            f"{grid.name}: has no data under row {rows[top][0]}. "
            "It needs a row of column names, then the data."
        )
    notes = [_note(grid.name, kind, found) for kind, found in skipped.items() if found]
    _refuse_ragged(grid, len(header), body)
    return Layout(header, [number for number, _ in body], [row for _, row in body], notes)


def _filled(row: list[Any]) -> list[str]:
    return [text for text in map(as_text, row) if text]


def _is_blank(row: list[Any]) -> bool:
    for cell in row:
        if not isinstance(cell, str) or (cell.strip() and not _RULE.fullmatch(cell.strip())):
            return False
    return True


def _is_value(cell: Any) -> bool:
    return isinstance(cell, datetime.date) or is_number(cell)


def _header_position(rows: list[Row]) -> int:
    """The first wide row that starts with a word, unless a better one follows before the data."""
    counts = sorted(len(_filled(row)) for _, row in rows[:300])
    usual = counts[(len(counts) * 3) // 4]
    wide = max(min(2, usual), 0.6 * usual)
    best = None
    for position, (_, row) in enumerate(rows[:100]):
        cells = _filled(row)
        if len(cells) < wide or cells[0].endswith(":"):
            continue
        if best is None:
            best = position
            continue
        held = _filled(rows[best][1])
        below = rows[position + 1 : position + 20]
        if (len(held) >= usual and _is_units(row, below)) or not _names_columns(row, below):
            break
        if len(cells) >= len(held) or held[0].startswith("#") or usual <= len(cells):
            best = position
    return best or 0


def _names_columns(row: list[Any], below: list[Row]) -> bool:
    """Does the row have a word over each column of numbers, of which there is at least one?"""
    tops = [
        cell
        for i, cell in enumerate(row)
        if 2 * sum(i < len(other) and _is_value(other[i]) for _, other in below) > len(below)
    ]
    words = [cell for cell in tops if not _is_value(cell) and not is_missing(cell)]
    return bool(words) and not any(map(_is_value, row)) and len(words) >= len(tops) - 1


def _is_units(row: list[Any], below: list[Row]) -> bool:
    cells = _filled(row)
    if all(cell[0] + cell[-1] in ("()", "[]") for cell in cells):
        return True
    unlabeled = not as_text(row[0]) and all(as_text(other[0]) for _, other in below)
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
    numeric = any(_is_value(cell) for _, other in below for cell in other)
    return numeric and not any(map(_is_value, row)) and (unlabeled or 2 * units > len(cells))


def _is_remark(row: list[Any]) -> bool:
    return len(_filled(row)) == 1 or not any(map(_is_value, row[1:]))


def _body_end(body: list[Row], first: int) -> int:
    """Where the data end. A row that may be a mistyped year is data, so that it gets an error."""
    sample = [row[first] for _, row in body[:50] if first < len(row)]
    keyed_by_number = 2 * sum(map(_is_value, sample)) >= len(sample)
    has_numbers = any(_is_value(cell) for _, row in body[:20] for cell in row)
    end = len(body)
    while end > 1:
        number, row = body[end - 1]
        cells = _filled(row)
        if _is_value(cells[0]) or is_missing(cells[0]):
            break
        summary = _SUMMARY.match(cells[0]) and (keyed_by_number or len(cells[0]) > 2)
        prose = len(cells[0].split()) >= 3 or number > body[end - 2][0] + 1
        wordy = keyed_by_number and not any(character.isdigit() for character in cells[0][:2])
        marked = _REMARK.match(cells[0]) and (keyed_by_number or _is_remark(row))
        if not (summary or marked or (has_numbers and _is_remark(row) and (prose or wordy))):
            break
        end -= 1
    return end


def _note(name: str, kind: str, rows: list[Row]) -> str:
    start = _filled(rows[0][1])[0]
    start = start if len(start) <= 40 else start[:37] + "..."
    which = f"row{'s' * (len(rows) > 1)} {spans(number for number, _ in rows)}"
    return f'{name}: {which} ("{start}") taken as {kind}, not as data.'


def _refuse_ragged(grid: Grid, width: int, body: list[Row]) -> None:
    """With a cell too many, or one too few between spaces, values sit under the wrong names."""
    for number, row in body:
        if len(row) > width and _filled(row[width:]):
            fix = 'Put quotation marks around any cell that holds the separator, as in "1,234".'
        elif len(row) < width and grid.delimiter == " ":
            fix = "Between spaces, write NA for a missing value and use one word for each name."
        else:
            continue
        raise InputError(
            f"{grid.name}, row {number}: has {len(row)} cells, but the header has {width}. {fix}"
        )
