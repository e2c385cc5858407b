"""Miller & Houde's (1999) three tiers of targets, from a stock file's biology."""

import math
from dataclasses import dataclass

from sapidus._errors import InputError
from sapidus._stock.schedule import lacking, schedule_of
from sapidus._stock.schema.biology import Biology, LifeCycle, StageMortality
from sapidus._words import listing
from sapidus.management.life_cycle.model import BlueCrab
from sapidus.management.per_recruit.model import Point

_PER_RECRUIT = "the yearly F on fully recruited ages in the per-recruit model"
_STAGED = "the yearly F on adult females, in summer and winter, in the 7-stage life cycle"


@dataclass(frozen=True)
class Tier:
    """``value`` is an instantaneous rate per year; or NaN, and ``reason`` is a clause on why."""

    name: str
    point: str
    refers_to: str
    value: float
    reason: str | None


def tiers_of(biology: Biology) -> list[Tier]:
    """Sustainability, efficiency and rebuilding. There are none if the biology holds only M."""
    if biology.model_fields_set <= {"natural_mortality"}:
        return []
    return [
        Tier("sustainability", "F10%", _PER_RECRUIT, *_per_recruit(biology, spawning=True)),
        Tier("efficiency", "F0.1", _PER_RECRUIT, *_per_recruit(biology, spawning=False)),
        Tier("rebuilding", "break-even F", _STAGED, *_rebuilding(biology)),
    ]


def blue_crab(biology: Biology) -> BlueCrab:
    """The 7-stage model at the adults' natural mortality, which must be known."""
    M = biology.mortality
    assert M is not None
    return BlueCrab(
        natural_mortality=M.adult if isinstance(M, StageMortality) else M,
        **(biology.life_cycle or LifeCycle()).model_dump(exclude={"fishing_mortality"}),
    )


def _per_recruit(biology: Biology, *, spawning: bool) -> Point:
    wanted = ["maturity"] if spawning else []
    if not spawning or not (biology.fecundity or biology.female_weight):
        wanted.append("weight")
    if keys := lacking(biology, *wanted):
        return Point(math.nan, f"[biology] lacks {listing(keys)}")
    try:
        schedule = schedule_of(biology)
    except InputError as error:
        return Point(math.nan, str(error).split(". ")[0])
    return schedule.f_spr(0.1) if spawning else schedule.f_tenth()


def _rebuilding(biology: Biology) -> Point:
    if biology.life_cycle is None:
        return Point(math.nan, "the stock file has no [biology.life_cycle]")
    if biology.mortality is None:
        return Point(math.nan, "[biology] lacks natural_mortality")
    return blue_crab(biology).break_even()
