"""Fishing and natural mortality from survival and exploitation, by Baranov's equation."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number
from sapidus._inference.competing_risks import rate_for_share, split_rates
from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import LOG, LOGIT, Array
from sapidus._result import Check, Result
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.specimens import optional
from sapidus._tables.table import Table
from sapidus._words import listing, number
from sapidus.mortality._propagation import Uncertain, propagate

_MODEL = "baranov"
_SHARES = ("survival", "exploitation_rate")
Inputs = Mapping[str, Uncertain]


def solve_catch_equation(
    table: pd.DataFrame,
    *,
    natural_mortality: float | None = None,
    year_column: str | None = None,
    survival_column: str | None = None,
    exploitation_rate_column: str | None = None,
    catch_column: str | None = None,
    abundance_column: str | None = None,
    natural_mortality_column: str | None = None,
) -> Result:
    """Fishing and natural mortality per year from Baranov's equation (Hewitt 2008).

    With annual survival it gives both rates, and with natural mortality it gives fishing mortality.
    Errors are taken as independent, and both kinds of death as spread evenly over the year.

    Parameters
    ----------
    table
        One row a year, with an ``exploitation_rate``, or a ``catch`` and the ``abundance`` at the
        start of the year in one unit; and ``survival`` or ``natural_mortality``. An input may have
        a standard error in a column of its name with ``_se``, or 95% limits with ``_lower`` and
        ``_upper``.
    natural_mortality
        Natural mortality per year, for every row, in place of survival.
    year_column
        The column of years, if not "year".
    survival_column
        The column of the share that survives the year, if not "survival".
    exploitation_rate_column
        The column of the share that is caught in the year, if not "exploitation_rate".
    catch_column
        The column of catches, in any unit, if not "catch".
    abundance_column
        The column of abundance, in the catch's unit, if not "abundance".
    natural_mortality_column
        The column of natural mortality per year, if not "natural_mortality".

    Returns
    -------
    Result
        For each row: the ``exploitation_rate``, a share, and ``fishing_mortality`` and
        ``total_mortality`` per year. Survival adds ``natural_mortality`` per year and, over several
        rows, ``mean_natural_mortality``.

    References
    ----------
    Hewitt (2008), who applies Baranov's catch equation.

    Examples
    --------
    >>> table = pd.DataFrame({"survival": [0.097], "exploitation_rate": [0.578]})
    >>> round(solve_catch_equation(table).value("natural_mortality"), 2)
    0.84
    """
    source = one_row_a_year(Table(table), year_column or "year")
    named = {
        "survival": survival_column,
        "exploitation_rate": exploitation_rate_column,
        "catch": catch_column,
        "abundance": abundance_column,
        "natural_mortality": natural_mortality_column,
    }
    columns = {k: found for k, v in named.items() if (found := optional(source, v, k)) is not None}
    year = optional(source, year_column, "year")
    if year is not None:
        source = source.rows(np.argsort(source.years(year, unique=True)))
    times = source.years(year) if year else np.arange(1, len(source) + 1)
    inputs = {name: _read(source, name, column) for name, column in columns.items()}
    _refuse_unsolvable(source, [*inputs, *["natural_mortality"] * (natural_mortality is not None)])
    if natural_mortality is not None:
        rate = require_number("natural_mortality", natural_mortality, at_least=0, at_most=50)
        inputs["natural_mortality"] = Uncertain.of(np.full(len(source), rate), 0, LOG)
    if "catch" in inputs:
        problem = "the catch is not below the abundance. Give both for one stock, in one unit."
        source.refuse(inputs["catch"].value >= inputs["abundance"].value, None, problem)
    solved, checks = _solve(inputs, source, times)
    labels = {"time": times if year or len(times) > 1 else None}
    rows = [
        row
        for name, one in solved.items()
        for row in one.rows(_MODEL, name, unit="share" if name in _SHARES else "per year", **labels)
    ]
    if "survival" in inputs and len(times) > 1:
        mean = np.mean(solved["natural_mortality"].value)
        rows += estimate_rows(_MODEL, "mean_natural_mortality", mean, unit="per year")
    return Result(
        "mortality direct",
        settings={"natural_mortality": natural_mortality, "year_column": year}
        | {f"{name}_column": column for name, column in columns.items()},
        inputs=source.inputs,
        models=[{"name": _MODEL}],
        estimates=rows,
        checks=checks,
        notes=[*source.notes, *_notes(inputs, times)],
        tables={"given": list(inputs), "time": "Year" if year else "Row"},
    )


def _refuse_unsolvable(table: Table, given: list[str]) -> None:
    harvest = [name for name in ("exploitation_rate", "catch", "abundance") if name in given]
    deaths = [name for name in given if name in ("survival", "natural_mortality")]
    if harvest not in (["exploitation_rate"], ["catch", "abundance"]):
        raise InputError(
            f"{table.source}: has {listing(harvest) or 'no measure of the harvest'}. "
            "Give either exploitation_rate, or both catch and abundance."
        )
    if len(deaths) > 1:
        raise InputError(
            f"{table.source}: {listing(deaths)} are given together, and one settles the other. "
            "Give survival or natural_mortality, once."
        )
    if not deaths and "catch" not in given:
        raise InputError(
            f"{table.source}: an exploitation rate alone gives no rate of mortality. "
            "Give survival or natural_mortality too."
        )


def _read(table: Table, name: str, column: str) -> Uncertain:
    share = name in _SHARES
    scale = LOGIT if share else LOG

    def possible(of: str, *, positive: bool) -> Array:
        values = table.numbers(of, missing=True, at_least=0, above=0 if positive else None)
        table.refuse(
            share & (values >= 1), of, "{} is not below 1. Give a share, not a percentage."
        )
        return values

    value = possible(column, positive=name in ("survival", "abundance"))
    if np.isnan(value).all():
        raise InputError(f"{table.place(column)}: is empty. Fill it in, or delete the column.")
    se, lower, upper = (f"{column}_{ending}" for ending in ("se", "lower", "upper"))
    if not (table.has(lower) or table.has(upper)):
        errors = possible(se, positive=False) if table.has(se) else np.zeros(len(value))
        table.refuse((errors > 0) & (value == 0), column, "0 cannot have an error. Remove it.")
        return Uncertain.of(value, errors, scale)
    if table.has(se):
        raise InputError(f"{table.place(se)}: the limits are given too. Keep one or the other.")
    low, high = (possible(end, positive=True) for end in (lower, upper))
    table.refuse((low > value) | (high < value), column, "{} is outside its limits. Correct them.")
    table.refuse(np.isnan(low) != np.isnan(high), column, "has only one limit. Give both or none.")
    low, high = (np.where(np.isnan(end), value, end) for end in (low, high))
    with np.errstate(all="ignore"):
        spread = scale.slope(value) * (scale.working(high) - scale.working(low)) / (2 * Z95)
    return Uncertain(value, np.nan_to_num(spread), low, high)


def _solve(inputs: Inputs, table: Table, times: Array) -> tuple[dict[str, Uncertain], list[Check]]:
    harvest = inputs.get("exploitation_rate") or propagate(
        lambda catch, abundance: catch / abundance, {k: inputs[k] for k in ("catch", "abundance")}
    ).within(0, 1)
    solved = {"exploitation_rate": harvest}
    if "natural_mortality" in inputs:
        pair = {"u": harvest, "M": inputs["natural_mortality"]}
        solved["fishing_mortality"] = propagate(lambda u, M: rate_for_share(u, M), pair).within(0)
        solved["total_mortality"] = propagate(lambda u, M: rate_for_share(u, M) + M, pair).within(0)
    if "survival" not in inputs:
        return solved, []
    pair = {"S": inputs["survival"], "u": harvest}
    excess = harvest.value + pair["S"].value > 1 + 1e-12
    if excess.all():
        raise InputError(
            f"{table.place(None, 0 if len(table) > 1 else None)}: the exploitation rate, "
            f"{number(harvest.value[0])}, is above 1 − survival, {number(1 - pair['S'].value[0])}, "
            "so more were caught than died. Check that both are for the same animals and year."
        )
    natural = propagate(lambda S, u: split_rates(S, u)[1], pair).where(~excess)
    fishing = propagate(lambda S, u: split_rates(S, u)[0], pair).where(~excess)
    solved |= {
        "survival": pair["S"],
        "total_mortality": propagate(lambda S: -np.log(S), {"S": pair["S"]}),
        "fishing_mortality": fishing.within(0),
        "natural_mortality": natural.within(0),
    }
    return solved, list(_checks(times, excess, natural))


def _checks(times: Array, excess: Array, natural: Uncertain) -> Iterable[Check]:
    def at(rows: Array) -> str:
        return f" in {listing(times[rows])}" if len(times) > 1 else ""

    message = (
        f"The exploitation rate is above 1 − survival{at(excess)}: more were caught than died, so "
        "there is no fishing or natural mortality. Check that both are for the same animals."
    )
    fine = "No more were caught than died."
    yield Check(_MODEL, "exploitation", not excess.any(), message if excess.any() else fine)
    if (natural.se > 0).any():
        below = natural.lower < 0
        message = (
            f"The interval of natural mortality reaches below 0{at(below)}, and is cut off there. "
            "The data cannot show that any animal died other than by fishing: quote the interval "
            "with the estimate, or get a more precise survival."
        )
        fine = "Each interval of natural mortality lies above 0."
        yield Check(_MODEL, "interval", not below.any(), message if below.any() else fine)


def _notes(inputs: Mapping[str, Any], times: Array) -> Iterable[str]:
    if exact := [name for name, one in inputs.items() if not one.se.any()]:
        yield f"Taken as exact, since no error is stated: {listing(exact)}."
    for name, one in inputs.items():
        if (lacking := np.isnan(one.value)).any():
            yield f"{name} is missing in {listing(times[lacking])}, and so is what rests on it."
