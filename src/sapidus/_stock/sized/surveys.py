"""From a ``[[survey]]`` and its index to what it counts, and its catchability."""

import re
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import LOG
from sapidus._population.sized.layout import Which
from sapidus._stock.schema.parameter import Parameter, Prior
from sapidus._stock.schema.survey import Survey
from sapidus._stock.sized.keys import Key, place_of
from sapidus._stock.sized.labels import is_filled, words_in
from sapidus._stock.sized.settings import Resolver
from sapidus._stock.sized.units import is_weight, required_unit, unit_in
from sapidus._stock.sources import Sources
from sapidus._tables.headings import mentions, split_unit
from sapidus._tables.table import Table
from sapidus.assessment._data import StockData
from sapidus.assessment._sources.index import Index
from sapidus.assessment._sources.sized.index import (
    IndexView,
    Sighting,
    SizedIndex,
    catchability_name,
)
from sapidus.assessment.size_structured.settings import ByYear

_FIRST_ADDED_SD = 0.2


def sized_index(index: Index, section: Survey, resolver: Resolver) -> SizedIndex:
    layout, place = resolver.layout, place_of("survey", index.name)
    sex, maturity = (label_of(name, section, resolver.sources) for name in ("sex", "maturity"))
    if sex and sex not in layout.sexes:
        raise resolver.error(
            place, f"counts {sex}s, which are not among the sexes under [structure]."
        )
    sizes = (section.size_range[0], section.size_range[1]) if section.size_range else None
    if not sizes and (isinstance(section.cutoff, dict) or section.age is not None):
        if not (section.selectivity or section.sizes):
            raise resolver.error(
                place, "say which sizes it counts, with size_range or selectivity."
            )
    elif not sizes and isinstance(section.cutoff, int | float):
        sizes = (section.cutoff, np.inf) if section.stage == "adult" else (0, section.cutoff)
    elif section.stage and not (sizes or maturity):
        adult = section.stage == "adult"
        if layout.adult_size is None:
            maturity = "mature" if adult else "immature"
        else:
            sizes = (layout.adult_size, np.inf) if adult else (0, layout.adult_size)
    if (weighed := is_weighed(section, resolver.sources)) is None:
        raise resolver.error(place, 'say what it counts: counts = "numbers" or counts = "biomass".')
    view = IndexView(Sighting(index.name, index.timing), Which(sex, maturity, sizes), weighed)
    usual = float(np.log(index.floored[index.observed]).mean())
    shared: dict[str, Any] = {field.name: getattr(index, field.name) for field in fields(index)}
    sized = SizedIndex(**shared, of=view, usual=usual)
    if index.given_sd is None and section.added_sd not in (None, "estimate"):
        raise resolver.error(
            place, "its whole error is estimated, so added_sd has no use. Remove it."
        )
    resolver.dial(sized.dial, section.added_sd, _FIRST_ADDED_SD)
    return sized


def _table(section: Survey, sources: Sources) -> Table | None:
    """Its table of yearly values, unless the index is built from tows or sizes."""
    plain = section.tows is None and section.mixture is None
    return sources.table(section, section.columns) if plain else None


def _error(section: Survey, sources: Sources, problem: str) -> InputError:
    return InputError(f"{sources.stock_file.name}, {place_of('survey', section.title)}: {problem}")


def label_of(name: str, section: Survey, sources: Sources) -> str | None:
    """The sex or maturity that it counts, by its key or else by its table."""
    given, table = getattr(section, name), _table(section, sources)
    if table is None or not table.has(name):
        chosen = (re.split("[=!<>]", text)[0] for text in section.where or [])
        if given is None and any(mentions(column, name) for column in chosen):
            raise _error(section, sources, f"chooses its rows by {name}. Set the key {name} too.")
        return given
    words = words_in(table, name)
    summed = table.position(name) in map(table.position, section.sum_over or [])
    if summed and given is None and len(set(words)) > 1:
        return None
    problem = f'"{{}}" is not the {name} of its [[survey]]. Correct one, or choose rows with where.'
    if any(words):
        table.refuse(words != (given or words[0]), name, problem)
    return given or words[0] or None


def _unit(section: Survey, sources: Sources) -> str | None:
    """The unit in its table, if that tells weight from numbers."""
    table, column = _table(section, sources), section.columns[0]
    texts = [table.unit(column)] if table else [split_unit(column)[1], column]
    if table is not None and is_filled(table, "unit"):
        units = table.text("unit", missing=True)
        told = np.array([{True: 1, False: -1, None: 0}[is_weight(text)] for text in units])
        problem = '"{}" mixes weight with numbers in one index. Convert its rows to one of them.'
        table.refuse(told * told[np.argmax(told != 0)] < 0, "unit", problem)
        sizes = np.array([getattr(unit_in(text), "size", np.nan) for text in units])
        problem = '"{}" is not the unit of earlier rows of this index. Convert its rows to one.'
        table.refuse(abs(sizes - sizes[np.argmax(sizes > 0)]) > 0, "unit", problem)
        texts += list(dict.fromkeys(units))
    return next((text for text in texts if is_weight(text) is not None), None)


def is_weighed(section: Survey, sources: Sources) -> bool | None:
    """By its key, or else by its unit; None if neither says."""
    if (said := _unit(section, sources)) is None:
        return section.counts == "biomass" if section.counts or section.tows else None
    if section.counts and is_weight(said) != (section.counts == "biomass"):
        problem = f'counts {section.counts}, but its table is in "{said}". Correct one.'
        raise _error(section, sources, problem)
    return is_weight(said)


def _in_stock_units(section: Survey, resolver: Resolver) -> float | None:
    """What one unit of its table is in the stock's unit of numbers or biomass, if that is known."""
    if (unit := unit_in(_unit(section, resolver.sources) or "")) is None or section.tows:
        return None
    own = resolver.layout.biomass_unit if unit.weighed else resolver.layout.number_unit
    return unit.size / required_unit(own, "").size


def _require_unit(section: Survey, root: Survey, resolver: Resolver) -> None:
    """A catchability that is stated is per unit of the stock, and one that is shared needs both
    indices in one unit."""
    given, own = root.catchability, _in_stock_units(section, resolver)
    stated = isinstance(given, int | float) or (
        isinstance(given, Parameter) and (given.value is not None or given.prior is not None)
    )
    theirs = _in_stock_units(root, resolver)
    if own is None or not (stated or theirs):
        return
    needed = own if stated or theirs is None else own * (root.multiplier or 1) / theirs
    if not np.isclose(section.multiplier or 1, needed, atol=0):
        wanted = "the stock's unit" if stated else f'that of "{root.title}"'
        problem = (
            f'has a catchability, so "{_unit(section, resolver.sources)}" must become {wanted}. '
            f"Set multiplier = {needed:g}."
        )
        raise _error(section, resolver.sources, problem)


def add_catchabilities(data: StockData, sections: Sequence[Survey], resolver: Resolver) -> None:
    """A linked survey shares its root's parameters, with its ratio as an offset. So do surveys
    whose catchabilities are in doubt because of one gear."""
    surveys = data.surveys
    for survey, section, (root, ratio) in zip(
        surveys, sections, data.catchability_roots, strict=True
    ):
        _require_unit(section, sections[root], resolver)
        first = surveys[root]
        given: Any = sections[root].catchability
        if first.doubt:
            alike = (s for s in surveys if isinstance(s.catchability, int | float))
            first = next(s for s in alike if s.doubt == first.doubt)
            ratio *= given / first.catchability
            given = Parameter(prior=Prior(median=first.catchability, sd=survey.doubt.sd))  # type: ignore[union-attr]
        place = f"{place_of('survey', first.name)}, catchability"
        key = Key(place, catchability_name(first.name), LOG, np.nan, 1e-30, scaling=-1)
        setting = resolver.settings[resolver.parameter(given, key, {})]
        own = setting.given or ByYear(np.ones((1, 1)))
        own = own._replace(values=own.values * ratio)
        resolver.settings[catchability_name(survey.name)] = replace(setting, given=own)


def power_of(section: Survey, resolver: Resolver) -> str:
    about = "index_power", {"survey": section.title}, None
    place, words = place_of("survey", section.title), f'the power of "{section.title}"'
    key = Key(f"{place}, power", words, least=1e-3, most=5, about=about)
    return resolver.parameter(1.0 if section.power is None else section.power, key, {})
