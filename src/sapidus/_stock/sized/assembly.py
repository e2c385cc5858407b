"""The order of work in setting up a size-structured model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sapidus._errors import InputError, suggest
from sapidus._population.sized.layout import Group
from sapidus._population.sized.passage import KEPT
from sapidus._stock.alignment import align
from sapidus._stock.kinds import Assembled
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.series import SurveySeries
from sapidus._stock.sized import biology
from sapidus._stock.sized.agreement import require_distinct, require_fishing, require_possible
from sapidus._stock.sized.catches import FleetCatch, read_fleets
from sapidus._stock.sized.fleets import fleet_plan, seasons_fished
from sapidus._stock.sized.gears import Selector, selectivity_of
from sapidus._stock.sized.keys import labels_of, place_of
from sapidus._stock.sized.molting import growth_of
from sapidus._stock.sized.pooling import total_catch
from sapidus._stock.sized.recruits import entry_of
from sapidus._stock.sized.samples import note_unused, read_samples
from sapidus._stock.sized.settings import Resolver
from sapidus._stock.sized.structure import layout_of, mortality_shares
from sapidus._stock.sized.surveys import add_catchabilities, power_of, sized_index
from sapidus._stock.sized.tags import read_tags
from sapidus._stock.sources import Sources
from sapidus.assessment._data import Mortality
from sapidus.assessment._sources.sized.index import Sighting, SizedIndex
from sapidus.assessment._sources.sized.landed import Haul
from sapidus.assessment._sources.sized.sizes import Sizes
from sapidus.assessment.size_structured.blueprint import Blueprint, Shape
from sapidus.assessment.size_structured.model import SizeStructured
from sapidus.assessment.size_structured.plan import FIRST_STEPS, LIKE, Opening, Plan
from sapidus.assessment.size_structured.starts import with_guess

if TYPE_CHECKING:
    from sapidus._stock.kinds.size_structured import Settings

MOST_CELLS, MOST_YEARS, MOST_PARAMETERS = 160, 300, 1500


def assemble(
    settings: "Settings",
    spec: StockFile,
    sources: Sources,
    surveys: Sequence[SurveySeries],
    newest: bool,
) -> Assembled:
    file = sources.stock_file.name
    layout = layout_of(spec, file)
    _limit(
        file, len(layout.groups) * layout.classes, MOST_CELLS, "cells", "Use wider size classes."
    )
    if not spec.fleet or not surveys:
        lacking = "[[survey]]" if spec.fleet else "[[fleet]]"
        raise InputError(f"{file}: has no {lacking} section. Add one that names a table.")
    catches = read_fleets(spec, sources, layout)
    data, notes, checks = align(
        spec, settings, total_catch(catches, layout, 1.0), surveys, newest=newest
    )
    _limit(file, len(data.years), MOST_YEARS, "years", "Set years under [model].")
    resolver = Resolver(layout, sources, data.years, int(data.years[data.last_caught]))
    weight = biology.weights_of(spec, resolver)
    usual = resolver.settings[weight[layout.groups[-1]].names[0]].first_guess(resolver.last_caught)
    total = total_catch(catches, layout, float(np.quantile(usual, 0.7))).over(data.years)

    fished = {c.section.name: _seasons(c, resolver) for c in catches}
    selectors = _selectors(spec, resolver, fished)
    indices = [
        sized_index(i, s.section, resolver) for i, s in zip(data.surveys, surveys, strict=True)
    ]
    fleets = [fleet_plan(catch, selectors, resolver) for catch in catches]
    landed = [series for _, own in fleets for series in own]
    samples = [sample for selector in selectors.values() for sample in selector.samples]
    owners: list[Any] = [*spec.fleet, *spec.survey]
    note_unused([owner.sizes for owner in owners if owner.sizes], resolver)
    require_fishing(samples, landed, resolver)
    growth, molts = growth_of(spec.biology.molt, resolver)
    tags = [read_tags(section, resolver, fished) for section in spec.tags]
    entry, entry_shares = entry_of(spec, resolver)
    curve = spec.recruitment.curve
    blueprint = Blueprint(
        layout,
        biology.mortality_of(spec, resolver),
        mortality_shares(spec, resolver),
        growth,
        biology.maturity_of(spec, resolver),
        weight,
        entry,
        entry_shares,
        tuple(plan for plan, _ in fleets),
        {
            i.name: (_gear(i, selectors, resolver), power_of(s, resolver))
            for i, s in zip(indices, spec.survey, strict=True)
        },
        curve if curve in ("beverton-holt", "ricker") else None,
        spec.recruitment.lag,
    )
    rates = [
        resolver.settings[name].first_guess(0)[0, 0] for name, _ in blueprint.mortality.values()
    ]
    mortality, removals = float(np.mean(rates)), replace(data.removals, values=total)
    data = replace(
        data,
        sources=(*indices, *landed, *samples, *tags, *molts, removals),
        mortality=Mortality(mortality, mortality),
    )
    require_distinct([source.name for source in data.sources], file)
    add_catchabilities(data, spec.survey, resolver)
    opening = _opening(settings, samples, resolver)
    plan = Plan(
        blueprint,
        resolver.settings,
        resolver.dials,
        frozenset(resolver.tuned),
        mortality,
        opening,
        spec.recruitment.autocorrelation or 0.0,
        settings.reference_years,
    )
    fix = "Use fewer years, seasons of catch, or parameters that change by year."
    _limit(file, plan.most_parameters(len(data.years)), MOST_PARAMETERS, "parameters", fix)
    with np.errstate(all="ignore"):
        require_possible(blueprint, samples, landed, resolver)
    try:
        with np.errstate(all="ignore"):
            plan = with_guess(plan, data)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return Assembled(data, notes, checks, SizeStructured(plan, plan.dials))


def _limit(file: str, many: int, most: int, what: str, fix: str) -> None:
    if many > most:
        raise InputError(
            f"{file}: the model would have {many:,} {what}, and the limit is {most:,}. {fix}"
        )


def _seasons(catch: FleetCatch, resolver: Resolver) -> list[int]:
    return np.flatnonzero(np.any(list(seasons_fished(catch, resolver).values()), axis=0)).tolist()


def _selectors(
    spec: StockFile, resolver: Resolver, fished: dict[str, list[int]]
) -> dict[str, Selector]:
    named: list[tuple[str, Any, Haul | Sighting]] = [
        *(("fleet", f, Haul(f.name, tuple(fished[f.name]), KEPT)) for f in spec.fleet),
        *(("survey", s, Sighting(s.title, s.timing)) for s in spec.survey),
    ]
    return {
        origin[0]: Selector(
            role,
            section.selectivity,
            read_samples(section, resolver, origin, place_of(role, origin[0]))
            if section.sizes
            else [],
        )
        for role, section, origin in named
    }


def _gear(
    index: SizedIndex, selectors: dict[str, Selector], resolver: Resolver
) -> dict[Group, Shape]:
    """A survey of one sex needs no selectivity for the other, unless it has its sizes."""
    groups, name = resolver.layout.groups, index.name
    sexes = {index.of.which.sex, *(sample.of.which.sex for sample in selectors[name].samples)}
    own = [group for group in groups if None in sexes or group.sex in sexes]
    return {
        group: selectivity_of(
            name, selectors, resolver, labels_of(group if group in own else own[0])
        )
        for group in groups
    }


def _opening(settings: "Settings", samples: list[Sizes], resolver: Resolver) -> Opening:
    given, layout = settings.first_year, resolver.layout
    if settings.first_year_sd is not None:
        resolver.dial(FIRST_STEPS, settings.first_year_sd, 0.5)
    if isinstance(given, str):
        return Opening(given)
    own = [sample for sample in samples if sample.owner == given.like and sample.observed[0]]
    if len(own) != 1 or len(layout.groups) > 1:
        owners = [sample.owner for sample in samples if sample.observed[0]]
        fix = 'Use "free".' if own else suggest(given.like, owners)
        raise resolver.error(
            "[model], first_year",
            f'like needs one group of animals, and one sample of "{given.like}" in '
            f"{resolver.years[0]}. {fix}",
        )
    return Opening(LIKE, own[0].shares[0])
