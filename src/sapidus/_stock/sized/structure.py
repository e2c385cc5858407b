"""``[structure]``: the cells, the calendar, and each season's share of natural mortality."""

from typing import Any

import numpy as np

from sapidus._errors import InputError
from sapidus._population.sized.layout import COMBINED, Layout
from sapidus._stock.schema.sized import as_shares
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.sized.keys import share_key
from sapidus._stock.sized.settings import Resolver
from sapidus._stock.sized.units import required_unit


def layout_of(spec: StockFile, file: str) -> Layout:
    if (given := spec.structure) is None:
        raise InputError(
            f"{file}: has no [structure] section. Add one with the size classes, such as "
            "sizes = { from = 20, to = 200, by = 10 }."
        )
    if "unit" not in spec.model_fields_set:
        raise InputError(
            f'{file}: the key "unit" is missing. Add it, such as "million crabs" or "t".'
        )
    weighed, seasons = required_unit(spec.unit, f"{file}, unit").weighed, len(given.lengths)
    own, other = ("biomass_unit", "number_unit") if weighed else ("number_unit", "biomass_unit")
    if getattr(given, own):
        raise InputError(f"{file}, [structure]: {own} is the stock's own unit here. Remove it.")
    units = {
        own: spec.unit,
        other: getattr(given, other) or ("million animals" if weighed else "t"),
    }
    required_unit(units[other], f"{file}, [structure], {other}", not weighed)
    molting = spec.biology.molt.seasons if spec.biology.molt else None
    if molting and max(molting) > seasons:
        raise InputError(f"{file}, [biology], molt.seasons: there is no season {max(molting)}.")
    sexes: tuple[str, ...] = tuple(sorted(given.sexes)) if given.sexes else (COMBINED,)
    spawners = given.spawners or ("female" if len(sexes) > 1 else None)
    return Layout(
        given.edges,
        sexes,
        tuple(sorted(set(given.terminal_molt))),
        given.lengths,
        tuple(given.steps or [1] * seasons),
        tuple(given.order),
        given.spawning_season - 1,
        tuple(s for s in range(seasons) if (s + 1 in molting if molting else given.lengths[s])),
        spawners if len(sexes) > 1 and spawners != "both" else None,
        given.adult_size,
        weighed,
        units["number_unit"],
        units["biomass_unit"],
    )


def mortality_shares(spec: StockFile, resolver: Resolver) -> tuple[str, ...]:
    assert spec.structure is not None
    given, layout = spec.structure.mortality_shares, resolver.layout
    key, names = share_key("[structure], mortality_shares", "the share of natural mortality"), []
    for season, length in enumerate(layout.lengths):
        share: Any = length
        if isinstance(given, list):
            share = as_shares(given, "mortality_shares")[season]
        elif given is not None:
            share = resolver.values(given, key, {"season": season + 1}, 1)[0]
        names.append(resolver.fixed(f"{key.words} in season {season + 1}", share))
    totals = np.array(
        [sum(resolver.settings[n].first_guess(y)[0, 0] for n in names) for y in resolver.years]
    )
    for t in np.flatnonzero(abs(totals - 1) > 0.005)[:1]:
        problem = (
            f"the shares of {resolver.years[t]} add up to {totals[t]:g}. Make them add up to 1."
        )
        raise resolver.error(key.place, problem)
    return tuple(names)
