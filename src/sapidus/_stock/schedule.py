"""From a stock file's biology to a recruit's life by age."""

import math
from collections.abc import Sequence

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._stock.schema.biology import Biology, BySize, Category, Ogive, StageMortality
from sapidus._stock.schema.parameter import Curve, Parameter
from sapidus._words import listing
from sapidus.management.per_recruit.model import LEAST_PLUS_GROUP_MORTALITY, Schedule
from sapidus.management.per_recruit.partial_recruitment import Sizes, from_landings

_BY_AGE = ("weight", "female_weight", "maturity", "fecundity", "partial_recruitment")


def lacking(biology: Biology, *wanted: str) -> list[str]:
    """The keys that must be added before there is a schedule that has the ``wanted`` ones."""
    keys = ["natural_mortality", "max_age", *wanted]
    if biology.sector or any(isinstance(getattr(biology, k), BySize | Ogive) for k in _BY_AGE):
        keys.append("growth")
    if any(sector.mature_females_exempt for sector in biology.sector or []):
        keys.append("maturity")
    if not (biology.sector or biology.landings):
        keys.append("partial_recruitment")
    given = {key: getattr(biology, key) for key in keys} | {"natural_mortality": biology.mortality}
    return [key for key, value in given.items() if value is None]


def schedule_of(
    biology: Biology, minimum_size: float | None = None, maximum_size: float | None = None
) -> Schedule:
    """The schedule of a biology that is :func:`lacking` nothing, perhaps with new size limits."""
    assert biology.max_age is not None and biology.mortality is not None
    ages = np.arange(biology.first_age or 0, biology.max_age + 1)
    given = biology.mortality
    if isinstance(given, StageMortality):
        deaths = np.where(ages == ages[0], given.recruit, given.adult)
    else:
        deaths = np.full(len(ages), given)
    if biology.plus_group and deaths[-1] < LEAST_PLUS_GROUP_MORTALITY:
        raise InputError("a plus group needs natural mortality above 0. Raise it, or use none.")
    spawning = biology.spawning_timing or 0.0
    return Schedule(
        ages,
        deaths,
        _partial_recruitment(biology, ages, minimum_size, maximum_size),
        _by_age(biology, biology.weight, ages + (biology.catch_weight_timing or 0)),
        _by_age(biology, biology.maturity, ages + spawning),
        _by_age(biology, biology.female_weight or biology.weight, ages + spawning),
        _by_age(biology, biology.fecundity, ages + spawning),
        bool(biology.plus_group),
        spawning,
        biology.catch_equation or "baranov",
    )


def schedule_notes(biology: Biology) -> list[str]:
    """What the schedule makes of keys that it cannot take at their word."""
    assert biology.max_age is not None
    classes = biology.max_age + 1 - (biology.first_age or 0)
    long = [k for k in _BY_AGE if isinstance(v := getattr(biology, k), list) and len(v) > classes]
    notes = [f"Values of {listing(long)} past max_age were not used."] if long else []
    if isinstance(biology.mortality, StageMortality):
        notes.append("The first age has the natural mortality of recruits; the rest, of adults.")
    if isinstance(biology.natural_mortality, Parameter):
        notes.append(f"Natural mortality is taken to be {biology.mortality:g}, its central value.")
    return notes


def _sizes(biology: Biology, ages: Array) -> Array:
    growth = biology.growth
    assert growth is not None
    lived = np.maximum(ages - growth.age_at_zero_size, 0)
    return growth.asymptotic_size * -np.expm1(-growth.growth_coefficient * lived)


def _by_age(
    biology: Biology, given: Sequence[float] | BySize | Ogive | Curve | None, ages: Array
) -> Array | None:
    if isinstance(given, Curve):
        raise InputError(
            "weight and maturity by age take a list, a power of size, or size_50 and size_95. The "
            "other curves are for a size-structured model."
        )
    if isinstance(given, BySize):
        with np.errstate(over="ignore"):
            values = given.intercept + given.coefficient * _sizes(biology, ages) ** given.exponent
        if not values.max() < 1e30:
            raise InputError("weight or fecundity is impossibly large. Check it against growth.")
        return np.maximum(values, 0)
    if isinstance(given, Ogive):
        distance = (_sizes(biology, ages) - given.size_50) / (given.size_95 - given.size_50)
        return (1 + np.tanh(math.log(19) * distance / 2)) / 2
    if given is None:
        return None
    return np.array(given)[np.minimum(np.arange(len(ages)), len(given) - 1)]


def _partial_recruitment(
    biology: Biology, ages: Array, minimum: float | None, maximum: float | None
) -> Array:
    vulnerable = _by_age(biology, biology.partial_recruitment, ages)
    if landings := biology.landings:
        small, large = _harvest(landings.small), _harvest(landings.large)
        partly = from_landings(small, large, landings.abundance_ratio, landings.factor)
        vulnerable = np.where(ages == landings.age, partly, ages > landings.age)
    if vulnerable is not None and minimum is None and maximum is None:
        return vulnerable
    assert biology.growth is not None
    when = ages + (0.5 if biology.legal_size_timing is None else biology.legal_size_timing)
    sizes = Sizes(_sizes(biology, when), biology.growth.sd)
    if vulnerable is not None:
        return sizes.restrict(vulnerable, minimum, maximum)
    sectors, maturity = biology.sector or [], _by_age(biology, biology.maturity, when)
    limited = [sector for sector in sectors if sector.minimum_size] or sectors
    legal = [
        sizes.legal(
            minimum if minimum and sector in limited else sector.minimum_size,
            maximum or sector.maximum_size,
            maturity / 2 if sector.mature_females_exempt and maturity is not None else 0.0,
        )
        for sector in sectors
    ]
    return np.average(legal, axis=0, weights=[sector.share for sector in sectors])


def _harvest(categories: Sequence[Category]) -> float:
    return sum(each.landings / each.mean_weight / each.reported for each in categories)
