"""The tables that a stock file names, each read once, from its folder or from memory."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, suggest
from sapidus._inference.parameters import Array
from sapidus._result import Result, load_result
from sapidus._stock.schema.section import Sourced
from sapidus._tables.choosing import choose, stack
from sapidus._tables.files import matching_files
from sapidus._tables.reader import read_table
from sapidus._tables.reading import verdicts
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.table import Table

Files = str | Sequence[str]


@dataclass(frozen=True)
class Yearly:
    """A series by year, without its gaps. ``place`` and ``cells`` say where it came from."""

    values: dict[int, float]
    place: str
    cells: dict[int, str] = field(default_factory=dict)

    def over(self, years: Array) -> Array:
        return np.array([self.values.get(year, np.nan) for year in years.tolist()])

    def place_of(self, year: int) -> str:
        return self.cells.get(year, f"{self.place}, year {year}")


class Sources:
    """Reads tables for a stock file, and keeps what its result must say of them.

    ``tables`` holds DataFrames by the file names that the settings use. With it, no file is read.
    """

    def __init__(
        self, stock_file: Path, top: Sourced, tables: Mapping[str, pd.DataFrame] | None = None
    ) -> None:
        self.stock_file = stock_file
        self.steps: dict[str, Result] = {}
        self.remarks: list[str] = []
        self.unit: str = getattr(top, "unit", "")
        self._folder = stock_file.parent.absolute()
        self._top = top
        self._given = tables
        self._frames: dict[tuple[str, str | None], pd.DataFrame] = {}
        self._tables: dict[str, Table] = {}
        self._verdicts: list[dict[str, list[Any]]] = []

    @property
    def inputs(self) -> list[Any]:
        """The files, and each table's account, which gives a result its notes and failed checks."""
        files = [item for frame in self._frames.values() for item in frame.attrs.get("inputs", [])]
        read = [row for s in self.steps.values() for row in s._table("read").to_dict("records")]
        of_steps = {"read": read, "notes": list(dict.fromkeys(row["summary"] for row in read))}
        tables = self._tables.values()
        used = [(row["table"], name) for row in read for name in row["columns_used"]]
        used += [(table.source, table.columns[i]) for table in tables for i in table.reading.used]
        for table in tables:
            table.reading.elsewhere = {name for source, name in used if source == table.source}
        readings = [table.reading for table in tables]
        return [*files, *readings, of_steps, *self._verdicts]

    @property
    def notes(self) -> list[str]:
        idle = [
            f'{self.stock_file.name}: no table has the column of "{code}", so it had no effect.'
            for code in self._top.missing or []
            if self._frames and code not in self._codes_at_top(list(self._frames.values()))
        ]
        return [note for t in self._tables.values() for note in t.notes] + [
            *dict.fromkeys(self.remarks),
            *idle,
        ]

    def frames(self, section: Sourced, *files: Files | None) -> list[Any]:
        """The frames that a section names, with its settings applied; None for no name.

        The first is its main table, which is the section's or the top's ``file`` if none is named.
        """
        top, sheet = self._top, section.sheet
        if top.where and top.file is None:
            raise InputError(
                f'{self.stock_file.name}: "where" at the top applies to the file at the top, and '
                "there is none. Move it into each section that it is for."
            )
        main = (files[0] if files else None) or section.file
        if main is None:
            if top.file is None:
                raise InputError(
                    f'{self.stock_file.name}: the key "file" is missing. Name the table of data at '
                    'the top, such as file = "data.csv", or in each section.'
                )
            main, sheet = top.file, sheet or top.sheet
        where = (top.where or []) if main == top.file else []
        named = [self._stacked(main, sheet), *(self._stacked(f, None) for f in files[1:] if f)]
        try:
            chosen = choose(
                named,
                where=dict.fromkeys([*where, *(section.where or [])]),
                missing=dict.fromkeys([*self._codes_at_top(named), *(section.missing or [])]),
                accept=self._accepted(section),
                year_start=section.year_start or top.year_start,
            )
        except InputError as error:
            raise InputError(f"{self.stock_file.name}: {error}") from None
        return [chosen.pop(0), *(chosen.pop(0) if file else None for file in files[1:])]

    def table(self, section: Sourced, wanted: Sequence[str] = ()) -> Table:
        """A section's table of yearly series, reshaped if that is how it gives the ``wanted``."""
        key = section.model_dump_json(include=set(Sourced.model_fields) - {"year_offset"})
        if key not in self._tables:
            self._tables[key] = Table(self.frames(section)[0])
        table = self._tables[key]
        shaped = one_row_a_year(table, self.year_column(section), wanted) if wanted else table
        return (
            table if shaped is table else self._tables.setdefault(f"{key}{shaped.columns}", shaped)
        )

    def several(self, section: Sourced, *files: Files) -> list[Table]:
        """The tables that a section names by keys of its own."""
        keys = [f"{section.model_dump_json()} {i}" for i in range(len(files))]
        if keys[0] not in self._tables:
            self._tables |= zip(keys, map(Table, self.frames(section, *files)), strict=True)
        return [self._tables[key] for key in keys]

    @property
    def catch(self) -> Sourced:
        """The section of the catch, whose table may hold other columns that go with it."""
        return getattr(self._top, "catch", None) or self._top

    def is_result(self, name: str) -> bool:
        if self._given is not None:
            return isinstance(self._given.get(name), Result)
        return name.endswith(".json") or (self._folder / name.replace("\\", "/")).is_dir()

    def result(self, name: str) -> Result:
        """A saved result, by its folder; or one among the tables in memory."""
        if self._given is None:
            return load_result(self._folder / name.replace("\\", "/"))
        if not isinstance(found := self._given.get(name), Result):
            raise InputError(f'There is no result named "{name}" among the tables. Add it.')
        return found

    def year_column(self, section: Sourced) -> str:
        return section.year_column or self._top.year_column or "year"

    def year_offset(self, section: Sourced) -> int:
        return (self._top.year_offset or 0) if section.year_offset is None else section.year_offset

    def yearly(self, section: Sourced, column: str, **limits: Any) -> Yearly:
        """A column by year. ``limits`` are those of :meth:`Table.numbers`."""
        table = self.table(section, [column])
        years = table.years(self.year_column(section), unique=True)
        return self.series(
            section, table, column, years, table.numbers(column, missing=True, **limits)
        )

    def series(
        self, section: Sourced, table: Table, column: str, years: Array, values: Array
    ) -> Yearly:
        """Values that stand one to a row of the table, under the stock's years."""
        filled = np.flatnonzero(~np.isnan(values)).tolist()
        if not filled:
            raise InputError(
                f"{table.place(column)}: is empty. Fill it in, or name another column."
            )
        own = (years + self.year_offset(section)).tolist()
        return Yearly(
            {own[i]: float(values[i]) for i in filled},
            table.place(column),
            {own[i]: table.place(column, i) for i in filled},
        )

    def flag(self, section: Sourced, key: str, check: str, problem: str) -> None:
        """Fail a check on a suspect setting, unless the stock file accepts its key."""
        message = f"{self.stock_file.name}, {problem}"
        if (
            verdict := verdicts(check, message, key, self._accepted(section))
        ) not in self._verdicts:
            self._verdicts.append(verdict)

    def _accepted(self, section: Sourced) -> list[str]:
        return [*(self._top.accept or []), *(section.accept or [])]

    def _codes_at_top(self, frames: list[pd.DataFrame]) -> list[float | str]:
        """A code for one column concerns only the tables that have it."""
        named = [(code, str(code).rpartition("=")[0].strip()) for code in self._top.missing or []]
        tables = [Table(frame, totals=True) for frame in frames] if named else []
        return [code for code, name in named if not name or any(t.has(name) for t in tables)]

    def _stacked(self, files: Files, sheet: str | None) -> pd.DataFrame:
        patterns = [files] if isinstance(files, str) else files
        names = [name for pattern in patterns for name in self._matching(pattern)]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f'{self.stock_file.name}: stacks "{name}" twice. Name it once.')
            if (name, sheet) not in self._frames:
                self._frames[name, sheet] = self._read(name, sheet)
        return stack([self._frames[name, sheet] for name in names])

    def _matching(self, file: str) -> list[str]:
        if re.search(r"[\x00-\x1f]", file):
            raise InputError(
                f"{self.stock_file.name}: a backslash in the file name {file!r} was read as a "
                "special character. Write the path with forward slashes."
            )
        if self._given is None:
            return [str(path) for path in matching_files(self._folder / file.replace("\\", "/"))]
        found = [file] if file in self._given else sorted(fnmatch.filter(self._given, file))
        if not found:
            raise InputError(f'There is no table named "{file}". {suggest(file, self._given)}')
        return found

    def _read(self, name: str, sheet: str | None) -> pd.DataFrame:
        if self._given is None:
            return read_table(name, sheet=sheet)
        frame = self._given[name]
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f'The table "{name}" is a {type(frame).__name__}. Give a DataFrame.')
        frame = frame.copy()
        frame.attrs.setdefault("source", name)
        return frame
