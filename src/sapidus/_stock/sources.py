"""The tables that a stock file names, each read once."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._result import Result
from sapidus._stock.schema.section import Sourced
from sapidus._tables.reader import read_table
from sapidus._tables.table import Table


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
    """Reads tables for a stock file, and keeps what its result must say of them."""

    def __init__(self, stock_file: Path, top: Sourced) -> None:
        self.stock_file = stock_file
        self.steps: dict[str, Result] = {}
        self.remarks: list[str] = []
        self.unit: str = getattr(top, "unit", "")
        self._folder = stock_file.parent.absolute()
        self._top = top
        self._tables: dict[tuple[str, str | None], Table] = {}

    @property
    def inputs(self) -> list[dict[str, str]]:
        return [record for table in self._tables.values() for record in table.inputs]

    @property
    def notes(self) -> list[str]:
        return [note for table in self._tables.values() for note in table.notes] + self.remarks

    def read(self, file: str, sheet: str | None = None) -> Table:
        if re.search(r"[\x00-\x1f]", file):
            raise InputError(
                f"{self.stock_file.name}: a backslash in the file name {file!r} was read as a "
                "special character. Write the path with forward slashes."
            )
        if (file, sheet) not in self._tables:
            path = self._folder / file.replace("\\", "/")
            self._tables[file, sheet] = Table(read_table(path, sheet=sheet))
        return self._tables[file, sheet]

    def table(self, section: Sourced) -> Table:
        """A section's own table, or else the one named at the top of the stock file."""
        if section.file is not None:
            return self.read(section.file, section.sheet)
        if self._top.file is None:
            raise InputError(
                f'{self.stock_file.name}: the key "file" is missing. Name the table of data at '
                'the top, such as file = "data.csv", or in each section.'
            )
        return self.read(self._top.file, section.sheet or self._top.sheet)

    def year_column(self, section: Sourced) -> str:
        return section.year_column or self._top.year_column or "year"

    def yearly(self, section: Sourced, column: str, **limits: Any) -> Yearly:
        """A column by year. ``limits`` are those of :meth:`Table.numbers`."""
        table = self.table(section)
        years = table.years(self.year_column(section), unique=True).tolist()
        values = table.numbers(column, missing=True, **limits)
        filled = np.flatnonzero(~np.isnan(values)).tolist()
        if not filled:
            raise InputError(
                f"{table.place(column)}: is empty. Fill it in, or name another column."
            )
        return Yearly(
            {years[i]: float(values[i]) for i in filled},
            table.place(column),
            {years[i]: table.place(column, i) for i in filled},
        )
