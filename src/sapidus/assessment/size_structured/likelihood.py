"""One year of the size-structured model: its recruits, its step, and what its sources see.

With spawning biomass S some years before, and S0 its first guess, the log of the year's recruits
departs by e from

    ln mean + ln(S / S0) + loss(b) - loss(b S / S0)

or from ln mean alone. Then e less the autocorrelation times the last e is normal.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import casadi

from sapidus._inference.parameters import LOG, Scale
from sapidus._inference.symbolic import Expression, stack
from sapidus._inference.yearly.model import YearBuilder, YearModel
from sapidus._population.sized.layout import RECRUITS, SPAWNERS
from sapidus._population.structure import WHOLE
from sapidus._population.year import Fishing
from sapidus.assessment._sources.sized.view import Scene, View
from sapidus.assessment.size_structured.blueprint import CROWDING, MEAN_RECRUITS, Blueprint, Get
from sapidus.recruitment._curves import CURVES

RECRUITMENT = "recruitment"


class Slot(NamedTuple):
    """A setting, as far as a build depends on it. One that is not ``free`` is data."""

    name: str
    size: int
    scale: Scale
    free: bool


@lru_cache(maxsize=8)
def build(
    blueprint: Blueprint, slots: tuple[Slot, ...], views: tuple[tuple[str, View], ...]
) -> YearModel:
    builder, layout = YearBuilder(), blueprint.layout
    named = {slot.name: slot for slot in slots}
    efforts = {effort.name for _, effort in blueprint.efforts}
    for slot in slots:
        if slot.free:
            builder.value(slot.name, slot.size)

    @cache
    def get(name: str) -> Expression:
        if name in efforts:
            return builder.data(f"{name} open") * LOG.natural(builder.values[name])
        if named[name].free:
            return named[name].scale.natural(builder.values[name])
        return builder.data(name, named[name].size)

    population = blueprint.population(get)
    state = {group.name: builder.carried(group.name, layout.classes) for group in layout.groups}
    state[RECRUITS], fishing = get(RECRUITS), Fishing(rate=1)
    year = population.step(state, fishing)
    builder.following |= year.following
    _recruitment(builder, blueprint, get)

    structure = layout.structure
    for part in (WHOLE, *structure.parts):
        builder.derive(part.name, population.count(year.following if part.during else state, part))
    for rate in structure.rates:
        builder.derive(rate.name, population.rate_in(year, state, fishing, rate))
    opening, weight = population.opening(state), population.life.weight
    builder.derive("numbers", stack(opening.values()), se=False)
    builder.derive(
        "cells", stack(n * weight[g] if layout.in_weight else n for g, n in opening.items())
    )
    builder.derive(RECRUITS, state[RECRUITS])
    builder.derive("removals", year.catch)
    builder.derive("efforts", stack(get(effort.name) for _, effort in blueprint.efforts))
    _mean_abundance(builder, builder.quantities[WHOLE.name])

    for key, view in views:
        first = len(builder.weights)
        view.observe(builder, key, Scene(year, population.gears, get))
        emphasis = builder.data(f"{key} emphasis")
        builder.terms[key] *= emphasis
        builder.weights[first:] = [emphasis * weight for weight in builder.weights[first:]]
    return YearModel(builder)


def _recruitment(builder: YearBuilder, blueprint: Blueprint, get: Get) -> None:
    live, precision = builder.data("live"), builder.data("recruit precision")
    departure = builder.values[RECRUITS] - casadi.log(get(MEAN_RECRUITS))
    if blueprint.curve:
        earlier = builder.carried("earlier spawners", blueprint.lag)
        builder.following["earlier spawners"] = stack([earlier, builder.following[SPAWNERS]])[1:]
        known, loss = builder.data("spawners known"), CURVES[blueprint.curve].loss
        ratio = 1 - known + earlier[0] * known / builder.data("usual spawners")
        departure -= casadi.log(ratio) + loss(get(CROWDING)) - loss(get(CROWDING) * ratio)
    surprise = departure - builder.data("autocorrelation") * builder.carried("departure")
    builder.following["departure"] = live * departure
    builder.term(RECRUITMENT, precision * (surprise - builder.data("recruit center")) ** 2 / 2)
    builder.inform(surprise, precision)
    builder.derive("recruit_surprise", surprise)


def _mean_abundance(builder: YearBuilder, abundance: Expression) -> None:
    """It is carried as a running sum, so that the last year can pin it for a profile."""
    so_far = builder.data("live") * builder.carried("mean") + builder.data("share") * abundance
    builder.following["mean"] = so_far
    weight, log_mean = builder.data("pin weight"), casadi.log(so_far + 1 - builder.data("live"))
    builder.term("pin", weight * (log_mean - builder.data("pin")) ** 2)
    builder.inform(log_mean, 2 * weight)
    builder.derive("mean_abundance", so_far)
