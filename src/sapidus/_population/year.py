"""One year of any population: what goes into its step, and what comes out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from sapidus._inference.elementwise import exp, expm1, log, log1p
from sapidus._inference.parameters import Array
from sapidus._inference.roots import falling_root
from sapidus._population.measures import Measures
from sapidus._population.structure import WHOLE, Part, Rate, Structure

State = Mapping[str, Any]
"""A stock at the start of a year: its cells, and whatever else it remembers."""
LARGEST_FRACTION = 0.95
"""No fishery takes more than this share of the vulnerable stock in a year."""
TRACE = 1e-100
"""A stock that has collapsed stays at this, so that its shares and logarithms exist."""
# How far from its present size, on the log scale, a pool's steady size is looked for.
_FARTHEST = 25.0


class Fishing:
    """A year's fishing on fully vulnerable animals, given in whichever form keeps its digits.

    ``fraction`` is the share that it removes of those that would have survived, ``escape`` is the
    rest, and ``rate`` is the instantaneous F that does so.

    >>> round(float(Fishing(fraction=0.5).rate), 3), round(float(Fishing(rate=1).escape), 3)
    (0.693, 0.368)
    """

    def __init__(self, **given: Any) -> None:
        (self._given,) = given
        vars(self).update(given)

    @cached_property
    def rate(self) -> Any:
        return -log(self.escape) if self._given == "escape" else -log1p(-self.fraction)

    @cached_property
    def escape(self) -> Any:
        return exp(-self.rate) if self._given == "rate" else 1 - self.fraction

    @cached_property
    def fraction(self) -> Any:
        return -expm1(-self.rate) if self._given == "rate" else 1 - self.escape


class Year(NamedTuple):
    """The year's ``catch``, and the ``following`` year's state.

    ``start`` gives the animals of a stage at the start of the year. ``log_left`` gives the log of
    the share of them that is there once a share of the year has gone. ``detail`` is whatever else
    the population's own sources need.
    """

    catch: Any
    following: State
    start: Callable[[str | None], Any]
    log_left: Callable[[str | None, float], Any]
    detail: Any = None

    def seen(self, stage: str | None, timing: float) -> Any:
        """What a survey has to catch from."""
        return self.start(stage) * exp(self.log_left(stage, timing))


class Equilibrium(NamedTuple):
    """Where a stock settles under constant fishing. ``counts`` holds the whole and each part.
    What a population does not have is NaN. One with sexes has their ``rates``, and the spawning
    ``ratios`` of their spawners, by name."""

    fraction: Array
    exploitation_rate: Array
    fishing_mortality: Array
    spawning_ratio: Array
    catch: Array
    counts: Mapping[str, Array]
    rates: Mapping[str, Array] = {}
    ratios: Mapping[str, Array] = {}

    def rate(self, rate: Rate) -> Array:
        return self.rates[rate.name] if rate.sex else getattr(self, rate.quantity)

    @property
    def abundance(self) -> Array:
        return self.counts[WHOLE.name]


class Population(ABC):
    """A stock's parameters. Instances are frozen dataclasses.

    A stock that is one pool needs only :meth:`step` and :meth:`changed`. Its state is
    ``{"abundance": ...}``.
    """

    has_mortality: ClassVar[bool] = False
    """Whether natural mortality is apart from growth, so that a scenario can change it."""

    @abstractmethod
    def step(self, state: State, fishing: Fishing, deviates: Array | None = None) -> Year:
        """One year. ``deviates`` has a row of standard normal numbers for each of its
        :attr:`shocks`; without them the year has no error."""

    @abstractmethod
    def changed(self, mortality: float, recruitment: float) -> Self:
        """The population with its natural mortality and its recruitment multiplied."""

    @property
    def structure(self) -> Structure:
        return Structure()

    @property
    def shocks(self) -> int:
        """The number of chance events in a year."""
        return 0

    def count(self, state: State, part: Part = WHOLE) -> Any:
        cells = self.structure.cells if part == WHOLE else [part.name]
        return sum(state[cell] for cell in cells)

    def counts(self, state: State) -> dict[str, Any]:
        """The whole stock and each of its parts, by name."""
        return {part.name: self.count(state, part) for part in (WHOLE, *self.structure.parts)}

    def fraction_for(self, state: State, catch: Array, deviates: Array | None = None) -> Array:
        """The fishing that takes a catch, or as much of it as the stock can give."""

        def short(share: Array) -> Array:
            return catch - self.step(state, Fishing(fraction=share * most), deviates).catch

        # The search is on the scale of the answer, which is tiny if the stock is huge.
        most = np.minimum(1e3 * catch / self.count(state), LARGEST_FRACTION)
        return most * falling_root(short, 0, 1)

    def steady(self, state: State, fishing: Fishing) -> tuple[State, Any]:
        """The step's fixed point, as a state and the factor that gives its size. With recruits,
        the state is that of one recruit, which exists even if the stock dies out."""

        def growth(log_size: Array) -> Array:
            pool = np.exp(log_size)
            return self.count(self.step({WHOLE.name: pool}, fishing).following) / pool - 1

        now = np.log(self.count(state))
        found = falling_root(growth, now - _FARTHEST, now + _FARTHEST, 1e-14)
        factor = np.select([found <= now - _FARTHEST, found >= now + _FARTHEST], [0, np.inf], 1)
        return {WHOLE.name: np.exp(found)}, factor

    def mortality_at(self, fishing: Fishing) -> Any:
        """The fishing mortality, as this population's assessment reports it."""
        return fishing.rate

    def rate_in(self, year: Year, state: State, fishing: Fishing, rate: Rate) -> Any:
        """A measure of the fishing in a year that began in ``state``."""
        return year.catch / self.count(state) if rate.is_share else self.mortality_at(fishing)

    def fraction_at(self, state: State, rate: Rate, value: Any) -> Array:
        """The fishing at which a year without error has this value of a rate."""

        def short(fraction: Array) -> Array:
            fishing = Fishing(fraction=fraction)
            return value - self.rate_in(self.step(state, fishing), state, fishing, rate)

        return falling_root(short, 0 * self.count(state), LARGEST_FRACTION, 1e-8)

    def caught_before(self, state: State, part: Part) -> Any:
        """The share of a usual year's catch that is taken before the count of a part that the
        year leaves."""
        return np.ones(1)

    def under(self, measures: Measures) -> Self:
        """With its fleets under measures that change which animals they take, if it has fleets."""
        raise NotImplementedError

    def or_else(self, other: Self, chosen: Array) -> Self:
        """The same population, with the fleets of ``other`` in the draws that are ``chosen``."""
        raise NotImplementedError

    @property
    def fleets(self) -> list[str]:
        return []

    def landings(self, year: Year, sex: str | None = None) -> Array:
        """What was kept, with a row for each of its :attr:`fleets`, or else one row."""
        return np.array([year.catch])

    def natural_mortality(self) -> Any:
        """That of the spawners, per year, if it :attr:`has_mortality`."""
        raise NotImplementedError

    def settled(self, state: State, fishing: Fishing) -> Equilibrium:
        """Where the stock settles from ``state``, if it is fished like this every year."""
        structure = self.structure
        steady, size = self.steady(state, fishing)
        catch = self.step(steady, fishing).catch
        rate = catch / self.count(steady)
        ratio = np.nan * rate
        if structure.spawners:
            unfished = self.steady(state, Fishing(fraction=np.zeros(1)))[0]
            fished, most = (self.count(s, structure.spawners) for s in (steady, unfished))
            ratio = fished / most + 0 * rate
        counts = {name: size * each for name, each in self.counts(steady).items()}
        mortality = self.mortality_at(fishing) + 0 * rate
        fraction = fishing.fraction + 0 * rate
        return Equilibrium(fraction, rate, mortality, ratio, size * catch, counts)

    def peak(self) -> Equilibrium | None:
        """The equilibrium at MSY, if the parameters state it, so that it need not be sought."""
        return None
