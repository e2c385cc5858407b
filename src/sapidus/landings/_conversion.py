"""Landings by weight or volume, as numbers of crabs."""

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import Array
from sapidus._result import Result
from sapidus._tables.cells import unmarked
from sapidus._tables.dates import season_start
from sapidus._tables.headings import fold, means, plain, split_multiple
from sapidus._tables.reshape import years_down
from sapidus._tables.sums import check_every_year, yearly_sums
from sapidus._tables.table import Table
from sapidus._tables.times import month_number
from sapidus._words import listing

COUNTS = {"crabs": 1.0, "thousand crabs": 1e3, "million crabs": 1e6, "billion crabs": 1e9}
_MODEL = "conversion"
_LB_PER_KG = 1 / 0.45359237
_UNITS = {
    **dict.fromkeys(["lb", "pound"], ("lb", 1.0)),
    **dict.fromkeys(["kg", "kilogram"], ("lb", _LB_PER_KG)),
    **dict.fromkeys(["t", "tonne", "mt", "metric ton"], ("lb", 1000 * _LB_PER_KG)),
    **dict.fromkeys(["bu", "bushel"], ("bushel", 1.0)),
    **dict.fromkeys(["crab", "number"], ("crab", 1.0)),
}
_UNIT_FIX = 'Use lb, kg, t, bushel, dozen or crabs, perhaps after "thousand" or "million".'
_RATES = ("crabs_per_lb", "crabs_per_kg", "crabs_per_bushel", "lb_per_bushel")
_ANY = ("", "any")


def convert_to_numbers(
    landings: pd.DataFrame,
    conversions: pd.DataFrame | float,
    *,
    weight_unit: str | None = None,
    unit: str = "crabs",
    year_column: str = "year",
    landings_column: str = "landings",
    grade_column: str = "grade",
    unit_column: str = "unit",
) -> Result:
    """Convert landings to numbers by market grade and sum them by year (Colton 2011, Table 2.6).

    Parameters
    ----------
    landings
        Any number of rows a year, such as one for each dealer's report: ``year``, ``grade``,
        ``landings`` and ``unit``.
    conversions
        A table with any of ``crabs_per_lb``, ``crabs_per_kg``, ``crabs_per_bushel`` and
        ``lb_per_bushel``. Its columns that the landings also have, such as grade, gear or month,
        say where a row applies. An empty cell or "any" matches everything, and the row that matches
        on the most columns is used.

        Or one number of crabs per pound.
    weight_unit
        ``"lb"``, ``"kg"``, ``"t"``, ``"bushel"``, ``"dozen"`` or ``"crabs"``, perhaps after
        "thousand" or "million". By default it is that of a unit column, or of the heading.
    unit
        Of the result: ``"crabs"``, or ``"thousand crabs"``, ``"million crabs"`` or ``"billion
        crabs"``.
    year_column
        The column of years or dates.
    landings_column
        The column of landings, in the ``weight_unit`` or in each row's own unit.
    grade_column
        The column of market grades.
    unit_column
        The column of each row's unit.

    Returns
    -------
    Result
        The ``catch`` by year, in ``unit``: of all grades together, and of each ``grade``. It has no
        interval, since the conversions are taken to be exact.

    References
    ----------
    Colton (2011), Table 2.6.

    Examples
    --------
    >>> landings = pd.DataFrame({"year": 2000, "grade": ["hard", "soft"], "landings": [10, 2]})
    >>> rates = pd.DataFrame({"grade": ["hard", "soft"], "crabs_per_lb": [2, 4.5]})
    >>> convert_to_numbers(landings, rates, weight_unit="lb").value("catch")
    29.0
    """
    require_choice("unit", unit, COUNTS)
    table = years_down(Table(landings, "the landings"), year_column, landings_column)
    if not isinstance(conversions, pd.DataFrame):
        rate = require_number("The number of crabs per pound", conversions, above=0, at_most=1e6)
        rates = Table(pd.DataFrame({"crabs_per_lb": [rate]}), "the conversion")
        rates.inputs = []
    else:
        rates = Table(conversions, "the conversions")
    years = table.years(year_column)
    amounts = table.numbers(landings_column, missing=True, at_least=0)
    kinds, sizes = _units(table, weight_unit, unit_column, landings_column)
    per_unit, notes = _crabs_per_unit(table, rates, kinds)
    crabs = pd.Series(amounts * sizes * per_unit / COUNTS[unit])
    total = yearly_sums(table, landings_column, years, crabs.to_numpy())
    estimates = estimate_rows(_MODEL, "catch", total, time=total.index, unit=unit)
    if grade_column != "grade" or table.has(grade_column):
        grades = table.labels(grade_column, missing=True)
        for grade, rows in crabs.groupby(np.where(grades == "", "ungraded", grades)):
            sums = rows.groupby(years[rows.index]).sum(min_count=1)
            estimates += estimate_rows(
                _MODEL, "catch", sums, time=sums.index, group={"grade": grade}, unit=unit
            )
    return Result(
        "convert",
        settings={
            "crabs_per_lb": None if isinstance(conversions, pd.DataFrame) else conversions,
            "weight_unit": weight_unit,
            "unit": unit,
            "year_column": year_column,
            "landings_column": landings_column,
            "grade_column": grade_column,
            "unit_column": unit_column,
        },
        inputs=[*table.inputs, *rates.inputs],
        models=[{"name": _MODEL}],
        estimates=estimates,
        checks=[check_every_year(_MODEL, years)],
        notes=[*table.notes, *rates.notes, *notes],
        tables={
            "conversions": {
                name: np.array(texts, dtype=object)[codes[:200]]
                for name, (codes, texts) in zip(
                    rates.columns, map(rates.distinct_at, range(len(rates.columns))), strict=True
                )
            }
        },
    )


def _unit(text: str) -> tuple[str, float]:
    """What a unit measures, and its size in pounds, bushels or crabs: NaN if it is unknown."""
    multiple, name = split_multiple(text)
    kind, size = _UNITS.get(name.removesuffix("s"), ("", np.nan))
    return (
        ("crab", multiple) if not name and "dozen" in text.casefold() else (kind, size * multiple)
    )


def _unit_in_heading(table: Table, column: str) -> str | None:
    """As in "Landings (kg)", or NOAA's "Pounds" and "Metric Tons"."""
    heading = plain(table.name(column)).removeprefix("live_").removeprefix("landed_")
    said = (text for text in (table.unit(column), heading) if _unit(text)[0] in ("lb", "bushel"))
    return next(said, None)


def _units(table: Table, given: str | None, column: str, amounts: str) -> tuple[Array, Array]:
    in_table = column != "unit" or table.has(column)
    said = None if in_table else _unit_in_heading(table, amounts)
    if said and given and _unit(given)[0] and _unit(given) != _unit(said):
        raise InputError(
            f'{table.place(amounts)}: is in {said}, but weight_unit is "{given}". Leave that out, '
            "or correct the heading."
        )
    given = said if given is None else given
    if in_table == (given is not None):
        raise InputError(
            f"{table.source}: has a unit column, so weight_unit has no use. Leave it out."
            if in_table
            else f'{table.source}: does not say its unit. Give weight_unit, or add a "unit" '
            f"column. {_UNIT_FIX}"
        )
    if given is not None and np.isnan(_unit(given)[1]):
        raise InputError(f'weight_unit cannot be "{given}". {_UNIT_FIX}')
    if given and split_multiple(table.unit(amounts))[0] not in (1, split_multiple(given)[0]):
        table.remark(
            f'{table.place(amounts)}: is labeled "{table.unit(amounts)}", but was read in '
            f'"{given}", as weight_unit says.'
        )
    codes, texts = pd.factorize(table.text(column) if in_table else np.full(len(table), given))
    kinds, sizes = (np.array(part)[codes] for part in zip(*map(_unit, texts), strict=True))
    table.refuse(np.isnan(sizes), column, f'"{{}}" is not a known unit. {_UNIT_FIX}')
    return kinds, sizes


def _rates(rates: Table) -> dict[str, Array]:
    """Each row's crabs in a pound and in a bushel, NaN where it cannot tell."""
    if not any(map(rates.has, _RATES[:3])):
        raise InputError(f"{rates.source}: has no rate. Add one of {listing(_RATES[:3])}.")
    per_lb, per_kg, per_bushel, lb_per_bushel = (
        rates.numbers(name, missing=True, above=0)
        if rates.has(name)
        else np.full(len(rates), np.nan)
        for name in _RATES
    )
    rates.refuse(np.isfinite(per_lb + per_kg), None, "has a rate per lb and per kg. Keep one.")
    per_lb = np.fmax(per_lb, per_kg / _LB_PER_KG)
    return {
        "lb": np.where(np.isnan(per_lb), per_bushel / lb_per_bushel, per_lb),
        "bushel": np.where(np.isnan(per_bushel), per_lb * lb_per_bushel, per_bushel),
    }


def _crabs_per_unit(table: Table, rates: Table, kinds: Array) -> tuple[Array, list[str]]:
    by_kind = _rates(rates)
    keys = [name for name in rates.others(_RATES) if table.can_give(name)]
    row = _matches(table, rates, keys, kinds != "crab")
    if (row >= 0).any() and len(idle := np.setdiff1d(np.arange(len(rates)), row)) and keys:
        cases = (
            ", ".join(filter(None, (rates.text(k, missing=True)[i] for k in keys))) for i in idle
        )
        named = (
            f"{rates.frame.index[i]} ({case or 'any'})" for i, case in zip(idle, cases, strict=True)
        )
        rates.leave_out(idle, f"that no landings matched (row {listing(named)})")
    per_unit = np.ones(len(table))
    for kind, values in by_kind.items():
        per_unit[kinds == kind] = values[row[kinds == kind]]
        table.refuse(
            np.isnan(per_unit),
            None,
            f"its row of {rates.source} does not give the crabs in a {kind}. "
            f"Add crabs_per_{kind} or lb_per_bushel there.",
        )
    unused = [f'"{name}"' for name in rates.others([*_RATES, *keys])]
    note = f"{rates.source}: {listing(unused)} not used, since {table.source} has no such column."
    if (kinds == "crab").all():
        return per_unit, [f"{table.source}: is already in numbers, so no conversion was used."]
    return per_unit, [note] * bool(unused)


def _matches(table: Table, rates: Table, keys: list[str], needed: Array) -> Array:
    """For each row of landings, the position of the most specific conversion."""

    def folded(source: Table, key: str) -> Array:
        codes, texts = source.distinct(key)
        if means(key, "month"):
            texts = [str(month_number(text) or text) for text in texts]
        elif means(key, "year"):
            texts = [str(season_start(text) or unmarked(text)) for text in texts]
        return np.array([fold(text) for text in texts])[codes]

    columns = [(folded(table, key), folded(rates, key)) for key in keys]
    best, score = np.full((2, len(table)), -1)
    tied = np.zeros(len(table), dtype=bool)
    for position in range(len(rates)):
        tests = [
            ours == theirs[position] for ours, theirs in columns if theirs[position] not in _ANY
        ]
        applies = np.logical_and.reduce([needed, *tests])
        better = applies & (len(tests) > score)
        tied = ~better & (tied | (applies & (len(tests) == score)))
        best[better], score[better] = position, len(tests)
    for bad, problem in [
        (needed & (best < 0), "no row of {} applies to {}. Add one."),
        (tied, "several rows of {} apply equally to {}. Keep one, or add a column that decides."),
    ]:
        case = listing(f'{key} "{table.text(key, missing=True)[bad.argmax()]}"' for key in keys)
        table.refuse(bad, None, problem.format(rates.source, case or "it"))
    return best
