"""``[structure]``, ``[biology]`` and ``[recruitment]``, as far as a user's tables give them."""

import math
from collections.abc import Iterator

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._stock.drafting.lines import guessed, needed, offered, told
from sapidus._stock.drafting.roles import Given, Roles
from sapidus._stock.schema.sized import MOST_CLASSES
from sapidus._stock.sized.labels import is_filled, size_column
from sapidus._stock.sized.units import unit_in
from sapidus._tables.headings import mentions
from sapidus._words import listing

_USUAL_CLASSES, _FEW_CLASSES = 25, 8


def sizes_in(given: Given) -> Array:
    sizes = given.table.numbers(str(size_column(given.table)), missing=True, at_least=0)
    return np.unique(sizes[~np.isnan(sizes)])


def edges_of(roles: Roles) -> list[float]:
    """The classes that the tables have, or else round ones that hold every measured animal."""
    tables = [g for role in ("sizes", "biology") for g in roles[role]]
    lower = [sizes_in(given) for given in tables if is_filled(given.table, "size_lower")]
    lower += [given.table.numbers("from_lower") for given in roles["transitions"]]
    sizes = np.unique(np.concatenate(lower or [sizes_in(given) for given in roles["sizes"]]))
    if len(sizes) < 2:
        raise InputError(f"{tables[0].table.source}: has only one size. The model needs more.")
    gaps = np.diff(sizes).round(9)
    if lower:
        steps = gaps / gaps.min()
        # A class that no animal fell into has no row.
        if np.allclose(steps, steps.round()) and steps.sum() < min(2 * len(gaps), MOST_CLASSES):
            sizes = sizes[0] + gaps.min() * np.arange(round(steps.sum()) + 1)
        bounded = [given.table for given in tables if is_filled(given.table, "size_upper")]
        last = max((np.nanmax(t.numbers("size_upper", missing=True)) for t in bounded), default=0)
        return [*sizes.tolist(), float(last if last > sizes[-1] else 2 * sizes[-1] - sizes[-2])]
    least = np.ptp(sizes) / _USUAL_CLASSES
    power = 10.0 ** math.floor(math.log10(least))
    width = next(n * power for n in (1, 2, 5, 10) if n * power >= least)
    if len(sizes) <= MOST_CLASSES and np.allclose(gaps / gaps.min(), (gaps / gaps.min()).round()):
        width = gaps.min() * math.ceil(width / gaps.min())
    return (width * np.arange(sizes[0] // width, sizes[-1] // width + 2)).round(9).tolist()


def season_count(roles: Roles) -> int:
    return max(1, *(int(given.seasons().max()) for own in roles.values() for given in own))


def structure(roles: Roles, edges: list[float], seasons: int) -> Iterator[str]:
    widths, sexes = np.diff(edges), roles.sexes()
    grid = {"from": edges[0], "to": edges[-1], "by": float(widths[0])}
    yield "[structure]"
    yield guessed(
        "sizes",
        grid if np.allclose(widths, widths[0]) else edges,
        "the edges of the classes; the last also holds all larger animals",
    )
    if sexes:
        yield guessed("sexes", sexes, "remove it to combine the sexes")
    terminal = ["female"] if len(sexes) > 1 else sexes or ["combined"]
    yield offered("terminal_molt", terminal, "who stops growing at maturity; by default, nobody")
    if seasons > 1:
        equal = [round(1 / seasons, 4)] * seasons
        yield needed("seasons", equal, "each season's length, as a share of the year or in months")
        yield guessed("spawning_season", 1, "the season in which spawners are counted")
    else:
        yield offered("seasons", [0.5, 0.5], "as shares of the year; by default there is one")
    if shares := roles.one("mortality shares"):
        column = {**shares.keys, "column": shares.column}
        yield guessed("mortality_shares", column, "each season's share of natural mortality")
    yield offered("steps", [1] * seasons, "an animal can molt once in each step of a season")
    events = ["recruitment", "spawning", "deaths", "growth"]
    yield guessed("order", events, "of the events in a season")
    if len(sexes) > 1:
        yield guessed("spawners", "female", 'whose mature weight counts; or "male", or "both"')


def biology(roles: Roles, edges: list[float], seasons: int) -> Iterator[str]:
    yield "[biology]"
    prior = {"prior": {"median": 0.9, "sd": 0.2}}
    yield needed("natural_mortality", prior, "per year; a number fixes it")
    unit = None
    if weights := _columns(roles, "weight"):
        yield _column_line("weight", weights, "of one animal")
        unit = weights[0][0].table.unit(weights[0][1])
    else:
        yield needed("weight", {"coefficient": 0.0011, "exponent": 2.36}, "as a power of size")
    if unit and unit_in(unit):
        yield from told({"weight_unit": unit})
    else:
        yield needed("weight_unit", "g", "the unit of that weight")
    about = "the share that is mature; with a terminal molt, the chance that a molt is the last"
    if maturities := _columns(roles, r"matur\w+|terminal"):
        yield _column_line("maturity", maturities, about)
    else:
        middle, upper = np.interp([0.5, 0.65], [0, 1], [edges[0], edges[-1]]).tolist()
        yield needed("maturity", {"size_50": middle, "size_95": upper}, about)
    yield from _molt(roles, seasons)


def _columns(roles: Roles, pattern: str) -> list[tuple[Given, str]]:
    """A column that is headed only "probability" is of what its file is named for."""
    return [
        (given, column)
        for given in roles["biology"]
        for column in given.columns(pattern)
        or (given.columns("probability") if mentions(given.name, pattern) else [])
    ]


def _column_line(key: str, found: list[tuple[Given, str]], about: str) -> str:
    (given, column), others = found[0], listing(f'"{column}"' for _, column in found[1:])
    value = {**given.keys, "column": column}
    return guessed(key, value, f"{about}. Or {others}" if others else about)


def _molt(roles: Roles, seasons: int) -> Iterator[str]:
    given, molts = roles.one("transitions"), roles.one("molts")
    if given and molts:
        roles.leave_out(molts, "growth is taken from the table of transitions")
    if (table := given or molts) is None:
        about = "growth: measured molts, a table of transitions, or a folder saved by growth molt"
        yield needed("molt", {"file": "molts.csv"}, about)
        return
    yield from ["", "[biology.molt]", *told(table.keys)]
    if given and (named := sorted(set(given.seasons().tolist()) - {0})):
        yield from told({"seasons": named})
    elif given and seasons > 1:
        yield needed("seasons", [seasons], "in each of which these transitions are applied")
    elif seasons > 1:
        yield offered("seasons", [seasons], "the seasons of molting; by default, all")
    if chances := _columns(roles, r"(?<!terminal_)molt\w*"):
        yield _column_line("probability", chances, "the chance of a molt in each step")
    elif given:
        yield offered("probability", "estimate", "of a molt, if the transitions do not include it")
    else:
        yield offered("probability", 1, "of a molt in each step; by default it is estimated")
    if not given and is_filled(table.table, "cv"):
        yield offered("cv", "cv", "each increment's error; the molts then tell nothing of spread")


def recruitment(edges: list[float], seasons: int) -> Iterator[str]:
    yield "[recruitment]"
    about = "at which recruits enter: a curve, or the shares of the first classes"
    yield guessed("sizes", {"form": "normal"} if len(edges) > _FEW_CLASSES else [1], about)
    if seasons > 1:
        yield guessed("seasons", [1] + [0] * (seasons - 1), "the share that enters in each")
