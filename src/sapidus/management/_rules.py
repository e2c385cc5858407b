"""Harvest rules: from what a manager believes of the stock to the catch advised."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._inference.roots import falling_root
from sapidus._population.measures import Measures
from sapidus._population.structure import EXPLOITATION, WHOLE, Rate
from sapidus._population.year import Fishing, Population, State
from sapidus.management._triggers import Trigger


class Belief(NamedTuple):
    """What a rule knows at the start of ``year``, with a value or a column for each replicate.

    ``counts`` holds the estimated stock and its parts by name. ``last_catch`` is what the rule
    advised a year before or, at first, what was taken. ``surveyed`` is the surveys' own trend,
    with a row for each year that has had one. ``stock`` is the population and its state, unless the
    model that estimates them is too simple to tell.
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
    ``lower``, and is 0 where that is ``closed_below`` some level. If it is ``solved``, the part is
    what the year's catch leaves."""

    rate: ConstantRate
    lower_rate: ConstantRate
    lower: float
    upper: float
    counted: str = WHOLE.name
    closed_below: float = 0.0
    solved: bool = False

    def __call__(self, belief: Belief) -> Array:
        left, ends = belief.counts[self.counted], ([self.lower, self.upper], [0, 1])
        if self.solved:

            def room(height: Array) -> Array:
                return np.interp(self._left(belief, height), *ends) - height

            left = self._left(belief, falling_root(room, 0 * left, 1, 1e-5))
        return np.where(left < self.closed_below, 0, self._catch(belief, np.interp(left, *ends)))

    def _left(self, belief: Belief, height: Array) -> Array:
        assert belief.stock is not None
        (population, state), times = belief.stock, self._times(height)
        if times is None or self.rate.of == EXPLOITATION:
            fraction = population.fraction_for(state, self._catch(belief, height))
        else:
            fraction = population.fraction_at(state, self.rate.of, times * self.rate.value)
        part = next(p for p in (WHOLE, *population.structure.parts) if p.name == self.counted)
        return population.count(population.step(state, Fishing(fraction=fraction)).following, part)

    def _times(self, height: Array) -> Array | None:
        """What multiplies the rate, unless the lower one is of another measure."""
        most, least = self.rate, self.lower_rate
        alike = most.value and (least.of == most.of or not least.value)
        return height + (1 - height) * least.value / most.value if alike else None

    def _catch(self, belief: Belief, height: Array) -> Array:
        if (times := self._times(height)) is not None:
            return self.rate(belief, times)
        return height * self.rate(belief) + (1 - height) * self.lower_rate(belief)


@dataclass(frozen=True)
class Buffered:
    """A share of the catch at some rate."""

    rate: ConstantRate
    share: float

    def __call__(self, belief: Belief) -> Array:
        return self.share * self.rate(belief)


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
    """``words`` says what it does, for a report. Without ``catch_for`` it sets no catch, and the
    fishery goes on at its usual effort under the ``measures``, while any ``trigger`` has them on.

    ``goal`` holds what a measure was solved for.
    """

    name: str
    words: str
    catch_for: Callable[[Belief], Array] | None
    max_increase: float | None = None
    max_decrease: float | None = None
    measures: Measures = Measures()
    trigger: Trigger | None = None
    goal: Mapping[str, Any] | None = None

    @property
    def needs_scale(self) -> bool:
        """Whether its advice rests on the estimated size of the stock."""
        return not isinstance(self.catch_for, FollowIndex)

    @property
    def needs_assessment(self) -> bool:
        """Whether the stock must be assessed anew each year."""
        return self.needs_scale and self.catch_for is not None

    @property
    def is_status_quo(self) -> bool:
        unchanged = self.measures.level == 1 and not self.measures.shape
        return unchanged and self.catch_for is None and self.goal is None

    def advise(self, belief: Belief) -> Array:
        assert self.catch_for is not None
        if (shape := self.measures.shape) and belief.stock:
            belief = belief._replace(stock=(belief.stock[0].under(shape), belief.stock[1]))
        catch, last = self.catch_for(belief), belief.last_catch
        if self.max_increase is not None:
            # A limit in proportion to a catch of 0 would close the fishery for good.
            catch = np.where(last > 0, np.minimum(catch, last * (1 + self.max_increase)), catch)
        if self.max_decrease is not None:
            catch = np.maximum(catch, last * (1 - self.max_decrease))
        return catch
