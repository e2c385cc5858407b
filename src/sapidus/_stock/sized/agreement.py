"""Data that the stock file's own settings rule out, and that a fit could only strain at."""

from functools import cache

import numpy as np

from sapidus._errors import InputError
from sapidus._population.sized.layout import Which
from sapidus._population.sized.passage import Passage
from sapidus._stock.sized.keys import place_of
from sapidus._stock.sized.settings import Resolver
from sapidus._words import spans
from sapidus.assessment._sources.sized.landed import Haul, Landed
from sapidus.assessment._sources.sized.sizes import Sizes
from sapidus.assessment.size_structured.blueprint import Blueprint

_LIGHT_F = 0.01


def require_fishing(samples: list[Sizes], landed: list[Landed], resolver: Resolver) -> None:
    for sample in samples:
        if isinstance(haul := sample.of.origin, Haul):
            own = [
                series.values
                for series in landed
                if series.of.haul.fleet == haul.fleet
                and {*series.of.haul.seasons} & {*haul.seasons}
                if len({series.of.sex, sample.of.which.sex} - {None}) < 2
            ]
            values = np.reshape(own, (-1, len(resolver.years)))
            closed = ~(values > 0).any(axis=0) & ((values == 0).any(axis=0) | (not own))
            if len(odd := resolver.years[sample.observed & closed]):
                raise resolver.error(
                    place_of("fleet", haul.fleet),
                    f'"{sample.name}" has a sample in {spans(odd)}, when nothing was caught. Enter '
                    "that catch, or leave its cell empty if it is unknown.",
                )


def require_distinct(names: list[str], file: str) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'{file}: two series of data would be named "{name}". Rename one.')


def require_possible(
    blueprint: Blueprint, samples: list[Sizes], landed: list[Landed], resolver: Resolver
) -> None:
    """Each series of a fleet must be of animals that it can catch, and then keep or discard."""
    layout, efforts = blueprint.layout, [effort.name for _, effort in blueprint.efforts]

    @cache
    def passage(year: int) -> Passage:
        values = {name: setting.first_guess(year) for name, setting in resolver.settings.items()}
        values |= dict.fromkeys(efforts, np.full((1, 1), _LIGHT_F))
        life = blueprint.population(values.__getitem__).life
        return Passage(life, dict.fromkeys(layout.groups, np.ones((layout.classes, 1))), 1.0, 1.0)

    series = [(s, s.of.haul, Which(s.of.sex)) for s in landed]
    for source, haul, which in [*series, *((s, s.of.origin, s.of.which) for s in samples)]:
        for year in resolver.years[source.observed][[0, -1]].tolist():
            if isinstance(haul, Haul):
                own = passage(year)
                if not own.amount(haul.numbers(own), which, False)[0] > 0:
                    raise resolver.error(
                        place_of("fleet", haul.fleet),
                        f'its settings leave no animals for "{source.name}" in {year}. Check its '
                        "selectivity, retention and size limits, and that table's column kind.",
                    )
