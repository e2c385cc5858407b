"""A table of tows, checked: its years, months, catch and effort."""

import calendar
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number
from sapidus._inference.parameters import Array
from sapidus._result import Check
from sapidus._tables.table import Table, fold
from sapidus._words import count, listing, percent, spans

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOST_LOST = 0.2


@dataclass(frozen=True)
class Tows:
    """The usable tows. ``lost`` holds the year of each tow left out for an empty cell."""

    table: Table
    years: Array
    catch: Array
    effort: Array
    effort_column: str | None
    lost: Array
    notes: list[str]

    @property
    def unit(self) -> str:
        return f"catch per {'unit of ' + self.effort_column if self.effort_column else 'tow'}"

    def check_complete(self, model: str) -> Check:
        """Have empty cells cost any year so many tows that the rest may not stand for it?"""
        tally = {
            year: lost / (lost + (self.years == year).sum())
            for year, lost in zip(*np.unique(self.lost, return_counts=True), strict=True)
        }
        thinned = [year for year, share in tally.items() if share > _MOST_LOST]
        if not thinned:
            message = f"No year lost over {percent(_MOST_LOST)} of its tows to empty cells."
            return Check(model, "complete_tows", True, message)
        gone = [year for year in thinned if tally[year] == 1]
        worst = f", and {spans(gone)} has no index" if gone else ""
        return Check(
            model,
            "complete_tows",
            False,
            f"Empty cells cost {spans(thinned)} over {percent(_MOST_LOST)} of the tows, so the "
            f"rest may not stand for the survey{worst}. Fill in the cells that the notes name, "
            "or do without that column.",
        )


def read_tows(
    frame: pd.DataFrame,
    needed: Iterable[str],
    *,
    months: Collection[int] | None,
    year_column: str,
    catch_column: str,
    effort_column: str | None,
    month_column: str,
) -> Tows:
    """The tows in ``months`` that have a catch, an effort and every ``needed`` column."""
    table, notes = within_months(Table(frame, "the tows"), months, month_column)
    notes += unused_month_notes(months, month_column)
    years = table.years(year_column)
    if effort_column is None and table.has("effort"):
        effort_column = "effort"
    effort_column = effort_column and table.name(effort_column)
    catch = table.numbers(catch_column, missing=True, at_least=0)
    effort = np.ones(len(table))
    if effort_column:
        effort = table.numbers(effort_column, missing=True, at_least=0)
        zero = f"zero effort gives no catch rate, in {count(int((effort == 0).sum()), 'row')}."
        table.refuse(effort == 0, effort_column, f"{zero} Enter the effort, or delete the tow.")
    keep = np.ones(len(table), dtype=bool)
    columns = [catch_column, *filter(None, [effort_column]), *needed]
    for column in dict.fromkeys(map(table.name, columns)):
        empty = _empty(table, column)
        keep &= ~empty
        if not keep.any():
            raise InputError(
                f"{table.place(column)}: is missing in {count(int(empty.sum()), 'row')}, which "
                "leaves no complete tow. Fill it in, or do without it."
            )
        if empty.any():
            notes.append(
                f"{table.place(column)}: is missing in {rows_named(table, empty)}, "
                f"in {spans(years[empty])}. Those tows were left out."
            )
    kept = table if keep.all() else table.rows(keep)
    return Tows(kept, years[keep], catch[keep], effort[keep], effort_column, years[~keep], notes)


def rows_named(table: Table, marked: Array) -> str:
    """Such as ``2 rows (4 and 9)``."""
    return f"{count(int(marked.sum()), 'row')} ({listing(table.frame.index[marked], 4)})"


def within_months(
    table: Table, months: Collection[int] | None, column: str
) -> tuple[Table, list[str]]:
    """The rows in these months, and the table's notes with one on the other rows."""
    if months is None:
        return table, list(table.notes)
    if isinstance(months, str) or not isinstance(months, Collection) or not len(months):
        raise InputError(f"months cannot be {months!r}. Give a list of numbers, such as [9, 10].")
    wanted = [int(require_number("A month", m, at_least=1, at_most=12, whole=True)) for m in months]
    names = listing((calendar.month_name[month] for month in wanted), 12)
    inside = np.isin(months_of(table, column), wanted)
    if not inside.any():
        raise InputError(f"{table.source}: has no tow in {names}. Choose other months.")
    note = f"{table.source}: {count(int((~inside).sum()), 'tow')} outside {names} not used."
    return table.rows(inside), table.notes + ([] if inside.all() else [note])


def unused_month_notes(months: Collection[int] | None, column: str) -> list[str]:
    note = f'No months were chosen, so the month column "{column}" leaves no tow out.'
    return [note] * (months is None and column != "month")


def months_of(table: Table, column: str) -> Array:
    """Months from numbers, English names or dates; from ``date`` if there is no ``month``."""
    if column == "month" and not table.has(column) and table.has("date"):
        column = "date"
    if table.is_numeric(column) and fold(column) != "date":
        return table.numbers(column, at_least=1, at_most=12, whole=True).astype(int)
    codes, texts = pd.factorize(table.text(column))
    if all(text.isalpha() for text in texts):
        numbers = {name: number for number, name in enumerate(_MONTHS, 1)}
        months = np.array([numbers.get(text[:3].lower(), 0) for text in texts])[codes]
        table.refuse(months == 0, column, '"{}" is not a month. Write a number from 1 to 12.')
        return months
    return table.dates(column).astype("datetime64[M]").astype(int) % 12 + 1


def yearly_means(years: Array, values: Array) -> pd.DataFrame:
    """The ``mean`` of each year's tows, with its ``se`` and their ``size``."""
    means = pd.Series(values).groupby(years).agg(["mean", "sem", "size"])
    return means.rename(columns={"sem": "se"})


def _empty(table: Table, column: str) -> Array:
    if table.is_numeric(column) and pd.api.types.is_numeric_dtype(table.frame.get(column)):
        return np.isnan(table.numbers(column, missing=True))
    return table.text(column, missing=True) == ""
