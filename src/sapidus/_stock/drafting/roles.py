"""What each of a user's long tables holds, by its columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any, Self

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._stock.guesses import guess_columns
from sapidus._stock.sized.labels import ALL, is_filled, size_column, words_in
from sapidus._stock.sized.samples import SHARES
from sapidus._tables.choosing import choose
from sapidus._tables.headings import means, mentions
from sapidus._tables.table import Table

_OF_BIOLOGY = r"weight|matur\w+|molt|probability"
_CATCHES, _INDICES = ("catch", "landings", "harvest"), ("index", "cpue")
# A label with one of these cannot be told from the rest of a filter.
_IN_FILTERS = r"\||^[\"']|[\"']$"


@dataclass(frozen=True)
class Given:
    """Some rows of a table, with the ``keys`` by which a stock file finds them."""

    table: Table
    keys: Mapping[str, Any]
    name: str
    column: str = ""

    def labels(self, column: str) -> set[str]:
        """Its sexes, maturities or kinds."""
        return set(words_in(self.table, column))

    def seasons(self) -> Array:
        """Each row's, or 0 for the whole year."""
        if not is_filled(self.table, "season"):
            return np.zeros(len(self.table), dtype=int)
        seasons = self.table.numbers("season", missing=True, whole=True, at_least=1, at_most=12)
        return np.nan_to_num(seasons).astype(int)

    def parts(self, *columns: str) -> dict[str, Self]:
        """By the labels in the first of these columns that it has; or whole, under its name."""
        if (column := next((c for c in columns if is_filled(self.table, c)), None)) is None:
            return {self.name: self}
        labels = self.table.labels(column)
        odd = np.array([bool(re.search(_IN_FILTERS, label)) for label in labels])
        self.table.refuse(odd, column, 'no filter can choose "{}". Rename it, without | or quotes.')
        names = list(dict.fromkeys(labels))
        if len(names) == 1:
            return {names[0]: self}
        return {name: self._chosen(column, name, labels == name) for name in names}

    def _chosen(self, column: str, label: str, rows: Array) -> Self:
        where = [*self.keys.get("where", []), f"{self.table.name(column)}={label}"]
        return replace(self, table=self.table.rows(rows), keys={**self.keys, "where": where})

    def columns(self, pattern: str) -> list[str]:
        """Those of numbers that have one of these words."""
        names = [name for name in self.table.columns if mentions(name, pattern)]
        return [n for n in names if self.table.is_numeric(n) and is_filled(self.table, n)]


class Roles(dict[str, list[Given]]):
    """The tables by what they hold. ``unused`` gives the files left out, each with the reason."""

    unused: list[str]

    def __missing__(self, role: str) -> list[Given]:
        return self.setdefault(role, [])

    def one(self, role: str) -> Given | None:
        """For a role that takes a single table."""
        for other in self[role][1:]:
            self.leave_out(other, f"a second table of {role}")
        return next(iter(self[role]), None)

    def leave_out(self, given: Given, why: str) -> None:
        self.unused.append(f"{given.keys['file']}: {why}")

    def sexes(self) -> list[str]:
        """Those that the data tell apart."""
        own = (given for role in ("catch", "indices", "sizes") for given in self[role])
        labels = [given.labels("sex") for given in own if is_filled(given.table, "sex")]
        found = set().union(*labels)
        return ["female", "male"] if ALL in found and len(found) > 1 else sorted(found - {ALL})


def roles_of(frames: Mapping[str, pd.DataFrame], reading: Mapping[str, Any]) -> Roles:
    """``frames`` is by file name. A filter applies to each table that has its column."""
    roles, filters = Roles(), list(reading.get("where") or [])
    roles.unused = []
    shared = {key: reading.get(key) for key in ("where", "missing", "accept")}
    for file, frame in zip(frames, choose(list(frames.values()), **shared), strict=True):
        table = Table(frame)
        start = reading.get("year_start") if table.can_give("month") else None
        table = Table(choose([frame], year_start=start)[0]) if start else table
        where = [text for text in filters if table.can_give(re.split("[=!<>]", text)[0].strip())]
        keys = {"file": file, "sheet": reading.get("sheet"), "where": where, "year_start": start}
        name = PurePosixPath(file).stem.replace("_", " ")
        given = Given(table, {key: value for key, value in keys.items() if value}, name)
        role, column = _role(given)
        if role in ("catch", "indices") and not means(column, "catch|index"):
            name = column
        roles[role].append(replace(given, name=name, column=column))
    _add_wide(roles)
    for role, needs in {
        "catch": "year and catch, and perhaps fleet, season and sex",
        "indices": "year and index, and perhaps survey and cv",
        "sizes": "year, size or size_lower, and perhaps source and count",
    }.items():
        if not roles[role]:
            raise InputError(
                f"None of these tables holds {role}, with the columns {needs}. Several tables make "
                "a size-structured stock file, which needs one. For yearly series, name one table."
            )
    return roles


def _role(given: Given) -> tuple[str, str]:
    """With its column of values, if that may have several names."""
    table = given.table
    marks = {"from_lower": "transitions", "returned": "returns", "released": "releases"}
    marks |= {f"premolt_{word}": "molts" for word in ("size", "width", "length")}
    yearly, size = table.can_give("year"), size_column(table)
    for role, names in {"indices": _INDICES, "catch": _CATCHES}.items():
        found = [table.name(name) for name in names if table.has(name)]
        if yearly and found and not size and not table.has("premolt_size"):
            return "indices" if table.has("survey") else role, found[0]
    if role := next((role for column, role in marks.items() if table.has(column)), ""):
        return role, ""
    if size:
        counted = any(map(table.has, ("count", "source", "fleet", "survey", *SHARES)))
        is_biology = not yearly or (size == "size_lower" and not counted)
        return "biology" if is_biology and given.columns(_OF_BIOLOGY) else "sizes" * yearly, ""
    if table.has("season") and (shares := given.columns(r"share_of_m\w*|mortality_shares?")):
        return "mortality shares", shares[0]
    return "", ""


def _add_wide(roles: Roles) -> None:
    """A table with a column for each series serves for what no long table gives."""
    wanted = [role for role in ("catch", "indices") if not roles[role]]
    for given in [*roles.pop("", []), *roles["catch"], *roles["indices"]]:
        table, own = given.table, []
        if wanted and table.can_give("year") and not size_column(table):
            found = guess_columns(table, "year")
            parts = [name for name in found.catches if not mentions(name, "total")]
            columns = {"catch": parts or found.catches, "indices": list(found.surveys)}
            own = [(role, column) for role in wanted for column in columns[role]]
        for role, column in own:
            roles[role].append(replace(given, name=column, column=column))
        if not (own or given.column):
            roles.leave_out(given, "its columns do not say what it holds")
