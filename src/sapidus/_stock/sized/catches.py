"""Each fleet's series of catch, from its long table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._population.sized.layout import COMBINED, Layout
from sapidus._stock.schema.section import Sourced
from sapidus._stock.schema.sized import Fleet
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.sized.labels import ALL, is_filled, require_one, seasons_of, words_of
from sapidus._stock.sized.units import KNOWN, required_unit, unit_in
from sapidus._stock.sources import Sources
from sapidus._tables.headings import split_multiple
from sapidus._tables.screen import MOST_ERROR, flag_percentages
from sapidus._tables.table import Table
from sapidus._words import listing

USUAL_CV = 0.05


class Series(NamedTuple):
    """One season, sex and fate, with a value and a log-scale SD for each year that has a row. The
    values are in the stock's unit of numbers, or of biomass if they are ``weighed``."""

    season: int
    sex: str
    fate: str
    weighed: bool
    rows: pd.DataFrame


class FleetCatch(NamedTuple):
    """``discard_mortality`` is the one in its table, if there is one."""

    section: Fleet
    place: str
    series: list[Series]
    discard_mortality: float | None


def read_fleets(spec: StockFile, sources: Sources, layout: Layout) -> list[FleetCatch]:
    fleets = [_read(section, sources, layout, spec.unit) for section in spec.fleet]
    _refuse_shared_rows(spec, sources)
    _flag_other_fleets(spec, sources)
    return fleets


def _read(section: Fleet, sources: Sources, layout: Layout, usual_unit: str) -> FleetCatch:
    table, column = sources.table(section), section.column
    require_one(table, ["fleet"], "a [[fleet]]")
    years = table.years(sources.year_column(section)) + sources.year_offset(section)
    values = table.numbers(column, missing=True, at_least=0)
    if not (values > 0).any():
        raise InputError(
            f'{table.place(column)}: "{section.name}" has no catch. Remove that fleet.'
        )
    seasons, sexes = seasons_of(table, layout), words_of(table, "sex", layout)
    fates = words_of(table, "kind", layout)
    problem = (
        "is empty, though other rows have a season. Make the yearly rows a [[fleet]] of their own."
    )
    if (seasons >= 0).any():
        table.refuse(seasons < 0, "season", problem)
    repeats = pd.MultiIndex.from_arrays([years, seasons, sexes, fates]).duplicated()
    problem = "{} repeats a year, season, sex and kind. Add such rows up, or choose with where."
    table.refuse(repeats, sources.year_column(section), problem)
    weighed, factors = _units(table, section, sources, layout, usual_unit)
    rows = pd.DataFrame(
        {"year": years, "catch": values * factors, "sd": _errors(table, section, sources, values)}
    ).assign(season=seasons, sex=sexes, fate=fates, weighed=weighed)
    for _, own in rows.groupby(["season", "sex", "fate"]):
        problem = (
            '"{}" mixes weight with numbers in one series of catch. Convert its rows to one or the '
            "other, or make each a [[fleet]] of its own."
        )
        odd = own.index[own.weighed != own.weighed.iloc[0]]
        table.refuse(rows.index.isin(odd), "unit" if len(odd) else None, problem)
    if layout.sexes == (COMBINED,):
        rows = _without_sexes(table, rows)
    series = [
        Series(*key, own.set_index("year").sort_index())  # type: ignore[call-arg]
        for key, own in rows.groupby(["season", "sex", "fate", "weighed"])
    ]
    return FleetCatch(section, table.place(column), series, _discard_mortality(table, section))


def _without_sexes(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """The sexes' catches are added up, and a year that lacks one of them is unknown."""
    if (rows.sex == ALL).all():
        return rows
    problem = (
        '"{}" stands beside rows for single sexes, and would count twice. Keep one or the other.'
    )
    keys = ["year", "season", "fate", "weighed"]
    shared = rows.groupby(keys).sex.transform("size") > 1
    table.refuse((shared & (rows.sex == ALL)).to_numpy(), "sex", problem)
    parts = rows.groupby(["season", "fate"]).sex.transform(lambda sex: sex[sex != ALL].nunique())
    sums = rows.assign(parts=parts.where(rows.sex != ALL, 1)).groupby(keys)
    whole = sums.catch.sum().where(sums.catch.count() == sums.parts.first())
    table.remark(f"{table.source}: the catches of the sexes were added up.")
    return pd.DataFrame({"catch": whole, "sd": sums.sd.mean()}).reset_index().assign(sex=ALL)


def _units(
    table: Table, section: Fleet, sources: Sources, layout: Layout, usual: str
) -> tuple[Array, Array]:
    """Whether each row is a weight, and what puts it in the stock's unit of weight or numbers."""
    place = f'{sources.stock_file.name}, [[fleet]] "{section.name}", unit'
    stated = required_unit(section.unit, place) if section.unit else None
    headed = unit_in(table.unit(section.column))
    units = [stated or headed or required_unit(usual, place)] * len(table)
    if headed and not split_multiple(table.unit(section.column))[1]:
        # A heading such as "catch (millions)" does not say of what.
        if stated is None and layout.in_weight and not is_filled(table, "unit"):
            raise InputError(
                f"{table.place(section.column)}: does not say whether it is weight or numbers. Set "
                'unit in its [[fleet]], such as "million lb".'
            )
        if stated and split_multiple(str(section.unit))[0] == headed.size:
            headed = stated
    if stated and headed and stated != headed:
        raise InputError(f"{place}: differs from that in {table.place(section.column)}. Remove it.")
    if is_filled(table, "unit"):
        codes, texts = table.distinct("unit")
        known = [unit_in(text) for text in texts]
        unknown = np.array([unit is None for unit in known])[codes]
        table.refuse(unknown, "unit", f'"{{}}" is no unit of weight or numbers. {KNOWN}')
        units = [known[code] or units[0] for code in codes]
        problem = f'"{{}}" is not the unit "{section.unit}" of its [[fleet]]. Correct one of them.'
        table.refuse(np.array([stated not in (None, unit) for unit in units]), "unit", problem)
    elif table.unit(section.column) and not (stated or headed):
        raise InputError(f"{table.place(section.column)}: its unit is not known. {KNOWN}")
    weighed, sizes = np.array(units).T
    numbers, biomass = (
        required_unit(u, "").size for u in (layout.number_unit, layout.biomass_unit)
    )
    return weighed > 0, sizes / np.where(weighed, biomass, numbers)


def _errors(table: Table, section: Fleet, sources: Sources, values: Array) -> Array:
    given = section.sd or section.cv or ("cv" if is_filled(table, "cv") else USUAL_CV)
    if isinstance(given, str):
        errors = table.numbers(given, missing=True, at_least=0)
        problem = "a catch needs an error above 0. Enter one, such as 0.05."
        table.refuse((values > 0) & ~(errors > 0), given, problem)
        flag_percentages(table, given, errors)
    else:
        errors = np.full(len(table), given)
        if given > MOST_ERROR:
            problem = f'[[fleet]] "{section.name}": an error of {given:g} looks like a percentage.'
            sources.flag(section, "sd" if section.sd else "cv", "percentage", problem)
    errors = np.where(errors > 0, errors, np.nan)
    return errors if section.sd else np.sqrt(np.log1p(errors**2))


def _discard_mortality(table: Table, section: Fleet) -> float | None:
    name = "discard_mortality"
    if section.discard_mortality is not None or not is_filled(table, name):
        return None
    shares = table.numbers(name, missing=True, at_least=0, at_most=1)
    first = float(shares[~np.isnan(shares)][0])
    problem = f"{{}} differs from {first:g} in an earlier row. Set {name} in its [[fleet]] instead."
    table.refuse(abs(shares - first) > 0, name, problem)
    return first


def _refuse_shared_rows(spec: StockFile, sources: Sources) -> None:
    takers: dict[tuple[object, ...], str] = {}
    for section in spec.fleet:
        table, column = sources.table(section), section.column
        fleet = table.text("fleet", missing=True)[0] if table.has("fleet") else None
        values, rows = table.numbers(column, missing=True), table.frame.index
        cells = [(table.place(column), fleet, *cell) for cell in zip(rows, values, strict=True)]
        taken = np.array([cell in takers for cell in cells]) & (values > 0)
        if taken.any():
            problem = (
                f'is the catch of both "{takers[cells[int(taken.argmax())]]}" and '
                f'"{section.name}", and would count twice. Give each its own rows with where.'
            )
            table.refuse(taken, column, problem)
        takers |= dict.fromkeys(cells, section.name)


def _flag_other_fleets(spec: StockFile, sources: Sources) -> None:
    """A fleet of the table that no section takes is fishing that the model knows nothing of."""
    taken: dict[str, set[str]] = {}
    wholes = {}
    for section in spec.fleet:
        if (table := sources.table(section)).has("fleet"):
            taken.setdefault(table.source, set()).update(
                map(str.casefold, table.text("fleet", missing=True))
            )
            plain = Sourced(file=section.file, sheet=section.sheet)
            wholes[table.source] = section, Table(sources.frames(plain)[0])
    for source, (section, whole) in wholes.items():
        names = dict.fromkeys(whole.text("fleet", missing=True))
        if others := listing(f'"{n}"' for n in names if n and n.casefold() not in taken[source]):
            problem = (
                f"[[fleet]]: {source} also has the catch of {others}, which no [[fleet]] takes. "
                'Add one; or if it is of another stock, add accept = ["fleet"].'
            )
            sources.flag(section, "fleet", "unused_catch", problem)
