"""From a ``[[survey]]`` and its index to what it counts, and its catchability."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sapidus._inference.parameters import LOG
from sapidus._population.sized.layout import Which
from sapidus._stock.schema.parameter import Parameter, Prior
from sapidus._stock.schema.survey import Survey
from sapidus._stock.sized.gears import place_of
from sapidus._stock.sized.labels import is_filled, words_of
from sapidus._stock.sized.settings import Key, Resolver
from sapidus._stock.sized.units import required_unit, unit_in
from sapidus._tables.headings import mentions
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
    plain = section.tows is None and section.mixture is None
    table = resolver.sources.table(section, section.columns) if plain else None
    sex, maturity = (_label(name, section, table, resolver) for name in ("sex", "maturity"))
    if sex and sex not in layout.sexes:
        raise resolver.error(
            place, f"counts {sex}s, which are not among the sexes under [structure]."
        )
    sizes = (section.size_range[0], section.size_range[1]) if section.size_range else None
    if section.stage and not (sizes or maturity):
        adult = section.stage == "adult"
        if layout.adult_size is None:
            maturity = "mature" if adult else "immature"
        else:
            sizes = (layout.adult_size, np.inf) if adult else (0, layout.adult_size)
    weighed = _is_weighed(section, table, resolver)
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


def _label(name: str, section: Survey, table: Table | None, resolver: Resolver) -> str | None:
    """The sex or maturity that it counts, by its key or else by its table."""
    given = getattr(section, name)
    if table is None or not table.has(name) or section.sum_over:
        return given
    words = words_of(table, name, resolver.layout)
    problem = f'"{{}}" is not the {name} of its [[survey]]. Correct one, or choose rows with where.'
    if words.any():
        table.refuse(words != (given or words[0]), name, problem)
    return given or words[0] or None


def _is_weighed(section: Survey, table: Table | None, resolver: Resolver) -> bool:
    """By its key, or else by its unit. An index with a given catchability is in the stock's."""
    layout, place = resolver.layout, place_of("survey", section.title)
    texts = [table.unit(section.columns[0])] if table else []
    if table is not None and is_filled(table, "unit"):
        units = table.text("unit", missing=True)
        problem = (
            '"{}" mixes weight with numbers in one index. Convert its rows to one or the other.'
        )
        told = np.array([{True: 1, False: -1, None: 0}[_tells(text)] for text in units])
        table.refuse(told * told[np.argmax(told != 0)] < 0, "unit", problem)
        texts += list(dict.fromkeys(units))
    said = next((text for text in texts if _tells(text) is not None), None)
    if section.counts is None and said is None and section.tows is None:
        raise resolver.error(place, 'say what it counts: counts = "numbers" or counts = "biomass".')
    weighed = section.counts == "biomass" if section.counts else bool(said and _tells(said))
    if said and _tells(said) != weighed:
        raise resolver.error(
            place, f'counts {section.counts}, but its table is in "{said}". Correct one.'
        )
    own = layout.biomass_unit if weighed else layout.number_unit
    if said and isinstance(section.catchability, int | float) and (unit := unit_in(said)):
        needed = unit.size / required_unit(own, "").size
        if not np.isclose(section.multiplier or 1, needed):
            problem = (
                f'has a catchability, so "{said}" must become "{own}". Set multiplier = {needed:g}.'
            )
            raise resolver.error(place, problem)
    return weighed


def _tells(unit: str) -> bool | None:
    """Whether a unit, such as "kg per tow", is of weight; None if it does not say."""
    first = unit.replace("/", " per ").partition(" per ")[0]
    if found := unit_in(first):
        return found.weighed
    return True if mentions(first, "biomass|weight") else None


def add_catchabilities(data: StockData, sections: Sequence[Survey], resolver: Resolver) -> None:
    """A linked survey shares its root's parameters, with its ratio as an offset."""
    for i, (survey, (root, ratio)) in enumerate(
        zip(data.surveys, data.catchability_roots, strict=True)
    ):
        first, shape = data.surveys[root], data.survey_shapes[i]
        given: Any = sections[root].catchability
        if shape.doubt:
            given = Parameter(prior=Prior(median=given, sd=shape.doubt))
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
