"""Harvest rules: from what a manager believes of the stock to the catch advised."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.structure import EXPLOITATION, WHOLE, Rate
from sapidus._population.year import Fishing, Population, State


class Belief(NamedTuple):
    """What a rule knows at the start of ``year``, with a value or a column for each replicate.

    ``counts`` holds the estimated stock and its parts by name. ``last_catch`` is what the rule
    advised a year before or, at first, what was taken. ``surveyed`` is the surveys' own trend,
    with a row for each year that has had one. ``stock`` is the population and its state, where the
    one who estimates them knows sexes and sizes.
    """

    year: int
    counts: Mapping[str, Array]
    last_catch: Array
    surveyed: Array
    stock: tuple[Population, State] | None = None

    @property
    def abundance(self) -> Array:
        return self.counts[WHOLE.name]


@dataclass(frozen=True)
class ConstantRate:
    """A ``value`` of some rate. ``equivalent`` is what that takes of a whole stock at equilibrium,
    and serves a manager who knows nothing finer."""

    value: float
    of: Rate = EXPLOITATION
    equivalent: float | None = None

    @property
    def share(self) -> float:
        return self.value if self.equivalent is None else self.equivalent

    def __call__(self, belief: Belief, times: Array | float = 1.0) -> Array:
        if self.of == EXPLOITATION or belief.stock is None or not self.value:
            return times * self.share * belief.abundance
        population, state = belief.stock
        fraction = population.fraction_at(state, self.of, times * self.value)
        return population.step(state, Fishing(fraction=fraction)).catch + 0 * belief.abundance


@dataclass(frozen=True)
class ConstantCatch:
    catch: float

    def __call__(self, belief: Belief) -> Array:
        return np.full(len(belief.last_catch), self.catch)


@dataclass(frozen=True)
class Ramp:
    """The rate falls in a straight line as the part ``counted`` falls from ``upper`` to
    ``lower``."""

    rate: ConstantRate
    lower_rate: ConstantRate
    lower: float
    upper: float
    counted: str = WHOLE.name

    def __call__(self, belief: Belief) -> Array:
        height = np.interp(belief.counts[self.counted], [self.lower, self.upper], [0, 1])
        most, least = self.rate, self.lower_rate
        if most.value and (least.of == most.of or not least.value):
            return most(belief, height + (1 - height) * least.value / most.value)
        return height * most(belief) + (1 - height) * least(belief)


@dataclass(frozen=True)
class FollowIndex:
    """The last catch, times ``multiplier``, times the surveys' mean over the ``recent`` years over
    that of the ``earlier`` years before them, within limits on the change.

    Below ``trigger`` that is cut in proportion to the latest index, whatever the limits.
    """

    recent: int
    earlier: int
    multiplier: float
    trigger: float
    max_increase: float
    max_decrease: float

    def __call__(self, belief: Belief) -> Array:
        latest = belief.surveyed[-self.recent - self.earlier :]
        trend = latest[self.earlier :].mean(axis=0) / latest[: self.earlier].mean(axis=0)
        change = np.clip(self.multiplier * trend, 1 - self.max_decrease, 1 + self.max_increase)
        cut = np.minimum(latest[-1] / self.trigger, 1) if self.trigger else 1
        return belief.last_catch * change * cut


class Rule(NamedTuple):
    """``words`` says what it does, for a report."""

    name: str
    words: str
    catch_for: Callable[[Belief], Array]
    max_increase: float | None = None
    max_decrease: float | None = None

    @property
    def needs_scale(self) -> bool:
        """Whether its advice rests on the estimated size of the stock."""
        return not isinstance(self.catch_for, FollowIndex)

    def advise(self, belief: Belief) -> Array:
        catch, last = self.catch_for(belief), belief.last_catch
        if self.max_increase is not None:
            # A limit in proportion to a catch of 0 would close the fishery for good.
            catch = np.where(last > 0, np.minimum(catch, last * (1 + self.max_increase)), catch)
        if self.max_decrease is not None:
            catch = np.maximum(catch, last * (1 - self.max_decrease))
        return catch
