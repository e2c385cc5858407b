"""Growth: from measured molts, a table of transitions, or a saved result of ``growth molt``."""

from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._inference.parameters import IDENTITY, LOG, Array
from sapidus._population.sized.columns import growing_pairs
from sapidus._population.sized.layout import Layout
from sapidus._stock.schema.parameter import Curve, Parameter
from sapidus._stock.schema.section import Sourced
from sapidus._stock.schema.sized import Molting
from sapidus._stock.sized.curves import middle_starts, shape_of
from sapidus._stock.sized.keys import Key, Labels, qualified, share_key
from sapidus._stock.sized.labels import ALL, classes_of, is_filled, seasons_of, words_of
from sapidus._stock.sized.settings import Resolver, changes_by_year
from sapidus._stock.sized.tabled import own_rows
from sapidus._tables.table import Table
from sapidus.assessment._sources.sized.molts import Molts, MoltsView
from sapidus.assessment.size_structured.blueprint import Growth, Shape

_PLACE = "[biology], molt"
_INCREMENT_KEYS = ("intercept", "slope", "spread", "spread_power", "within_class", "cv")
_ROUNDING, _MOST_MOLTS, _DAYS = 0.005, 5000, 365.25
# Room is kept for so many peels, so that they share a build.
_PEELS = 6


def growth_of(
    spec: Molting | None, resolver: Resolver
) -> tuple[dict[tuple[str, int], Growth], list[Molts]]:
    if spec is None:
        raise resolver.error(
            "[biology]",
            'the model needs growth. Add molt = { file = "molts.csv" }, naming measured molts, a '
            "table of transitions, or the folder saved by growth molt.",
        )
    layout, sources = resolver.layout, resolver.sources
    cells = {
        (sex, s): {"sex": sex, "season": s + 1} for sex in layout.sexes for s in layout.molt_seasons
    }
    saved = isinstance(spec.file, str) and sources.is_result(spec.file)
    for key in Sourced.model_fields if saved or spec.file is None else ():
        if key != "file" and getattr(spec, key) is not None:
            raise resolver.error(_PLACE, f"{key} is for a table. Name one as file, or remove it.")
    table = None if saved or spec.file is None else sources.table(spec)
    if not saved and (table is None or not table.has("from_lower")):
        return _estimated(spec, resolver, table, cells)
    for key in (*_INCREMENT_KEYS, *(["probability"] if saved else [])):
        if getattr(spec, key) is not None:
            raise resolver.error(
                _PLACE, f"its transitions are given, so {key} has no use. Remove it."
            )
    if table is None:
        return {cell: _saved(spec, resolver, cell[1]) for cell in cells}, []
    _require_seasons(spec, table, resolver)
    return {
        cell: Growth(_chance(spec.probability, resolver, labels), _given(table, resolver, labels))
        for cell, labels in cells.items()
    }, []


def _require_seasons(spec: Molting, table: Table, resolver: Resolver) -> None:
    """A year's growth would otherwise be taken once in each step."""
    layout, seasons = resolver.layout, seasons_of(table, resolver.layout)
    steps = sum(layout.steps[season] for season in layout.molt_seasons)
    if spec.seasons is None and steps > 1 and (seasons < 0).any():
        raise resolver.error(
            _PLACE,
            f"its transitions would be applied {steps} times a year, once in each step. Name the "
            "seasons of molting, such as seasons = [1], or give the table a column season.",
        )
    problem = "{} is not a season of molting. Add it to molt.seasons, or choose rows with where."
    table.refuse(~np.isin(seasons, [-1, *layout.molt_seasons]), "season", problem)


def _chance(spec: Any, resolver: Resolver, labels: Labels) -> Shape | None:
    key = share_key(f"{_PLACE}.probability", "the chance of a molt", ("molt", {}, None))
    starts = middle_starts(resolver.layout)
    return (
        None if spec is None else shape_of(resolver, spec, key, labels, starts, usual="intermolt")
    )


def _packed(matrix: Array) -> tuple[float, ...]:
    """From a row for each class that is left."""
    return tuple((matrix / matrix.sum(axis=1, keepdims=True))[growing_pairs(len(matrix))].tolist())


def _given(whole: Table, resolver: Resolver, labels: Labels) -> tuple[float, ...]:
    layout, (table, used) = resolver.layout, own_rows(whole, resolver.layout, labels, "growth")
    left, reached = (classes_of(table, name, layout) for name in ("from_lower", "to_lower"))
    chances = table.numbers("probability", at_least=0, at_most=1)
    problem = "{} is below from_lower, and animals do not shrink. Correct it, or swap the columns."
    table.refuse((reached < left) & (chances > 0), "to_lower", problem)
    problem = "this pair of classes has a row already. Keep one, or choose rows with where."
    table.refuse(pd.MultiIndex.from_arrays([left, reached]).duplicated(), None, problem)
    matrix = np.zeros((layout.classes,) * 2)
    matrix[left, reached] = chances
    for i in np.flatnonzero(abs(matrix.sum(axis=1) - 1) > _ROUNDING)[:1].tolist():
        row = int(np.argmax(left == i)) if i in left else None
        raise InputError(
            f"{table.place('probability', row)}: {qualified('the chances', used)} from the class "
            f"at {layout.edges[i]:g} add up to {matrix[i].sum():.4g}. Make them add up to 1."
        )
    return _packed(matrix)


def _saved(spec: Molting, resolver: Resolver, season: int) -> Growth:
    """Those that stay in their class are taken not to have molted."""
    layout, name = resolver.layout, str(spec.file)
    result = resolver.sources.steps["Growth by molting"] = resolver.sources.result(name)
    if not (about := result._stored("simulation")) or "transitions" not in about:
        raise resolver.error(
            _PLACE, f'"{name}" has no size transitions. Save a run of growth molt.'
        )
    days, own = _DAYS * layout.lengths[season] / layout.steps[season], result.settings
    if abs(own["transition_days"] / (days or 1) - 1) > 0.1:
        raise resolver.error(
            _PLACE,
            f'"{name}" holds growth over {own["transition_days"]:g} days, but a step of season '
            f"{season + 1} has {days:.0f}. Run growth molt with --transition-days {days:.0f}, or "
            "change steps under [structure].",
        )
    if layout.terminal and own.get("terminal_size"):
        problem = (
            f'"{name}" has a terminal molt, and so has [structure]. Leave out --terminal-size.'
        )
        raise resolver.error(_PLACE, problem)
    edges, lower = np.array(about["edges"]), np.array(layout.edges[:-1])
    first = int(np.argmin(abs(edges - lower[0])))
    if len(edges[first:]) < len(lower) or not np.allclose(edges[first : first + len(lower)], lower):
        raise resolver.error(
            _PLACE,
            f'"{name}" has classes of {edges[1]:g} from 0 to {edges[-1]:g}, which do not line up '
            "with sizes under [structure]. Change those, or --class-width.",
        )
    rows = np.array(about["transitions"])[first : first + len(lower), first:]
    matrix = np.column_stack([rows[:, : len(lower) - 1], rows[:, len(lower) - 1 :].sum(axis=1)])
    chance = 1 - matrix.diagonal()
    chance[-1] = 1 - rows[-1, len(lower) - 1]
    np.fill_diagonal(matrix, (np.triu(matrix, 1).sum(axis=1) == 0) * 1.0)
    return Growth(
        Shape("values", (resolver.fixed("the chance of a molt", chance),)), _packed(matrix)
    )


def _estimated(
    spec: Molting, resolver: Resolver, table: Table | None, cells: dict[tuple[str, int], Any]
) -> tuple[dict[tuple[str, int], Growth], list[Molts]]:
    layout, power = resolver.layout, spec.spread_power or 0.0
    width, middle = float(layout.widths.mean()), float(layout.middles.mean())
    starts, by_sex = [0.0, 0.2, width / 2 / middle**power], False
    if table is not None:
        before, after, sexes = _measured(table, layout)
        starts[1], by_sex = float(np.mean(after / before) - 1), len(set(sexes) - {ALL}) > 1
    elif spec.cv is not None:
        raise resolver.error(_PLACE, "cv is of measured molts. Name their file, or remove it.")
    keys = {
        "intercept": Key("", "", IDENTITY, starts[0], -np.inf, weak_sd=3 * width),
        "slope": Key("", "", IDENTITY, starts[1], -1, weak_sd=1),
        "spread": Key("", "", LOG, starts[2], 1e-9, weak_sd=2),
    }
    growth = {}
    for cell, labels in cells.items():
        names = []
        for name, key in keys.items():
            given = getattr(spec, name)
            given = Parameter(by=["sex"]) if given is None and by_sex else given
            about = f"molt_{name}", dict[str, Any](), None
            key = key._replace(place=f"{_PLACE}.{name}", words=f"the {name} of a molt", about=about)
            names.append(resolver.parameter(given, key, labels))
        chance = Curve(form="intermolt") if spec.probability is None else spec.probability
        within = spec.within_class is not False
        growth[cell] = Growth(_chance(chance, resolver, labels), None, tuple(names), power, within)
    if table is None:
        return growth, []
    for name in {name for own in growth.values() for name in own.increments}:
        if changes_by_year(resolver.settings[name]):
            raise resolver.error(
                _PLACE,
                "increments cannot change by year beside measured molts, which have no year. Let "
                "the probability change instead, or remove the file.",
            )
    if len(measured := set(sexes)) == 1 and ALL not in measured:
        resolver.remark(f"{table.source}: has the molts of {min(measured)}s alone.")
    sds = np.ones(len(table))
    if spec.cv is not None:
        cvs = table.numbers(spec.cv, above=0) if isinstance(spec.cv, str) else spec.cv * sds
        sds = np.sqrt(np.log1p(cvs**2))
    molts = []
    for sex in sorted(set(sexes)):
        own = {g.increments for (s, _), g in growth.items() if sex in (ALL, s)}
        if len(own) > 1:
            raise resolver.error(
                _PLACE,
                "increments differ by sex or season, and the measured molts cannot be told apart "
                "that way. Give each molt its sex, and all seasons the same increments.",
            )
        rows = np.flatnonzero(sexes == sex)
        rows = rows[np.lexsort([sds[rows], after[rows], before[rows]])]
        each_year = -(-len(rows) // max(len(resolver.years) - _PEELS, 4))
        view = MoltsView(own.pop(), power, spec.cv is not None, 4 * -(-each_year // 4))
        name, gains = f"measured molts{f' of {sex}s' if sex else ''}", (after - before)[rows]
        molts.append(
            Molts(name, gains, of=view, before_molt=before[rows], given_sd=sds[rows], sex=sex)
        )
    return growth, molts


def _measured(table: Table, layout: Layout) -> tuple[Array, Array, Array]:
    """Each molt's size before and after, and its sex."""
    if len(table) > _MOST_MOLTS:
        raise InputError(
            f"{table.source}: has {len(table):,} molts, and the model takes {_MOST_MOLTS:,}. Fit "
            "them with growth molt, and give the curve as intercept, slope and spread."
        )
    first = next((n for n in ("premolt_width", "premolt_length") if table.has(n)), "premolt_size")
    before = table.numbers(first, above=0)
    second = first.replace("pre", "post")
    second = "increment" if table.has("increment") and not table.has(second) else second
    after = table.numbers(second, above=0) + (before if second == "increment" else 0)
    table.refuse(after <= before, second, "{} is no larger than before the molt. Keep only molts.")
    if is_filled(table, "molts"):
        problem = '{} is not one molt. Choose single molts with where = ["molts=1"].'
        table.refuse(table.numbers("molts") != 1, "molts", problem)
    if not layout.edges[0] / 3 < np.median(after) < layout.edges[-1]:
        raise InputError(f"{table.place(first)}: is far from the size classes. Check its unit.")
    sexes = words_of(table, "sex", layout)
    return before, after, sexes if len(layout.sexes) > 1 else np.full(len(table), ALL, dtype=object)
