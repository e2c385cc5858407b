"""Effort in the units of one gear, catch per effort, and the fishery's efficiency."""

import numpy as np
import pandas as pd

from sapidus._errors import InputError, suggest
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import Array
from sapidus._inference.trend import fit_trend
from sapidus._result import Check, Result
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.sums import check_every_year, yearly_sums
from sapidus._tables.table import Table, fold
from sapidus._words import listing, percent, spans

_MODEL = "standard gear"
_UNITS = {
    "landings": "units of landings",
    "standardized_effort": "units of the standard gear's effort",
    "catch_per_effort": "landings per unit of effort",
    "efficiency": "landings per unit of index",
}
_LEAST_SHARE = 0.25


def standardize_effort(
    landings: pd.DataFrame,
    *,
    gear: str | None = None,
    year_column: str = "year",
    landings_column: str = "landings",
    effort_column: str | None = None,
    gear_column: str = "gear",
    index_column: str | None = None,
) -> Result:
    """Yearly effort in one gear's units, catch per effort and efficiency, with their trends.

    ``catch_per_effort`` is the standard gear's, and ``standardized_effort`` is all landings divided
    by it (Miller and Houde 1999). ``efficiency`` is landings over a survey's index (Johnson 2004).
    Each ``trend`` is exponential: the slope of the logarithm, per year.

    Parameters
    ----------
    landings
        Any number of rows a year: ``year``, ``gear``, ``landings``, and ``effort`` or ``index``.
        Only rows of the standard gear need an effort.
    gear
        The standard gear; by default, the one with the most landings whose effort is known.
    year_column
        The column of years or dates.
    landings_column
        The column of landings, in any one unit.
    effort_column
        The column of effort, in any unit, such as pot lifts; by default "effort", if there is one.
    gear_column
        The column of gears.
    index_column
        The column of a survey's index, for efficiency; by default "index", if there is one.

    Returns
    -------
    Result
        By year, in the table's own units: ``landings``; with an effort, ``standardized_effort`` and
        ``catch_per_effort``; and with an index, ``efficiency``. The last two have a ``trend``,
        labeled by ``series``, which is the change in their logarithm per year.

    References
    ----------
    Miller and Houde (1999) for effort; Johnson (2004) for efficiency.

    Examples
    --------
    >>> table = pd.DataFrame(
    ...     {"year": 2000, "gear": ["pot", "trotline"], "landings": [60, 30], "effort": [20, None]}
    ... )
    >>> standardize_effort(table).value("standardized_effort")
    30.0
    """
    table = Table(landings, "the landings")
    table = one_row_a_year(table, year_column, [landings_column])
    years = table.years(year_column)
    catch = table.numbers(landings_column, missing=True, at_least=0)
    effort_column = effort_column or ("effort" if table.has("effort") else None)
    index_column = index_column or ("index" if table.has("index") else None)
    if effort_column is None and (index_column is None or gear is not None):
        raise InputError(
            f'{table.source}: has no column "effort". Name the column of effort, or for efficiency '
            "alone, the column of a survey's index."
        )
    yearly = pd.DataFrame({"landings": yearly_sums(table, landings_column, years, catch)})
    notes, checks = list(table.notes), [check_every_year(_MODEL, years)]
    if effort_column:
        effort = table.numbers(effort_column, missing=True, at_least=0, duration=True)
        zero = "zero effort cannot have made these landings. Empty the cell if it is unknown."
        table.refuse((effort == 0) & (catch > 0), effort_column, zero)
        gear, standard = _standard(table, gear, gear_column, catch, effort, effort_column)
        rows = pd.DataFrame({"catch": catch, "effort": effort})[standard]
        sums = rows.groupby(years[standard]).sum().reindex(yearly.index)
        rate = sums.catch / sums.effort
        yearly["standardized_effort"] = yearly.landings / rate.where(rate > 0)
        yearly["catch_per_effort"] = rate
        checks.append(_check_share(sums.catch.fillna(0) / yearly.landings))
        notes += _rare_gear_notes(table, gear_column) if gear else []
    if index_column:
        yearly["efficiency"] = yearly.landings / _index(table, years, index_column)
    estimates, lines = [], {"year": yearly.index}
    for name, values in yearly.items():
        estimates += estimate_rows(_MODEL, name, values, time=yearly.index, unit=_UNITS[name])
        if name in ("catch_per_effort", "efficiency"):
            trend = fit_trend(yearly.index, np.log(values.where(values > 0)))
            estimates += trend.rows(_MODEL, {"series": name}, "log change per year")
            lines[name] = np.exp(trend.at(yearly.index))
            if len(lacking := yearly.index[~(values > 0)]):
                words = name.replace("_", " ")
                notes.append(
                    f"There is no {words} above 0 for {spans(lacking)}, so no part in its trend."
                )
    return Result(
        "effort",
        settings={
            "gear": gear,
            "year_column": year_column,
            "landings_column": landings_column,
            "effort_column": effort_column,
            "gear_column": gear_column,
            "index_column": index_column,
        },
        inputs=table.inputs,
        models=[{"name": _MODEL}],
        estimates=estimates,
        checks=checks,
        notes=notes,
        tables={"lines": lines},
    )


def _standard(
    table: Table, gear: str | None, column: str, catch: Array, effort: Array, effort_column: str
) -> tuple[str | None, Array]:
    """The standard gear, and its rows that have an effort."""
    known = (effort > 0) & ~np.isnan(catch)
    if not known.any():
        raise InputError(f"{table.place(effort_column)}: has no effort above 0. Fill it in.")
    if gear is None and column == "gear" and not table.has(column):
        return None, known
    gears = table.labels(column)
    landed = pd.Series(catch[known]).groupby(gears[known]).sum()
    named = {fold(name): name for name in landed.index}
    if gear is not None and fold(gear) not in named:
        raise InputError(
            f'{table.place(column)}: has no gear "{gear}" with an effort; there is effort for '
            f"{listing(landed.index)}. {suggest(gear, landed.index)}"
        )
    chosen = landed.idxmax() if gear is None else named[fold(gear)]
    return chosen, known & (gears == chosen)


def _rare_gear_notes(table: Table, column: str) -> list[str]:
    """A misspelling of the standard gear becomes a gear of its own, whose effort is not used."""
    rows = pd.Series(table.labels(column)).value_counts()
    rare = [f'"{name}"' for name in rows.index[(rows < 3) & (rows < 0.1 * rows.max())]]
    note = f"{table.place(column)}: has very few rows of {listing(rare, 4)}. Check the spelling."
    return [note] * bool(rare)


def _index(table: Table, years: Array, column: str) -> pd.Series:
    values = pd.Series(table.numbers(column, missing=True, at_least=0))
    first = values.groupby(years).transform("first")
    problem = "{} is a second index for this year. Give each year one, in any of its rows."
    table.refuse((values.notna() & (values != first)).to_numpy(), column, problem)
    index = values.groupby(years).first()
    return index.where(index > 0)


def _check_share(shares: pd.Series) -> Check:
    minor = shares.index[shares < _LEAST_SHARE]
    if minor.empty:
        message = (
            f"The effort on record took at least {percent(_LEAST_SHARE)} of a year's landings."
        )
        return Check(_MODEL, "gear_share", True, message)
    return Check(
        _MODEL,
        "gear_share",
        False,
        f"The standard gear's effort accounts for under {percent(_LEAST_SHARE)} of the landings in "
        f"{spans(minor)}, so it may not stand for the fishery. Choose another gear.",
    )
