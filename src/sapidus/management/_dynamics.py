"""What status, projection and strategy evaluation need of a kind of assessment.

Every array has one element, or one column, for each draw of the stock.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from sapidus._inference.parameters import Array
from sapidus.assessment._data import Survey

LARGEST_FRACTION = 0.95
"""No fishery takes more than this share of the vulnerable stock in a year."""
TRACE = 1e-100
"""A stock that has collapsed stays at this, so that its shares and logarithms exist."""


class Equilibrium(NamedTuple):
    """Where a stock settles under constant fishing. What a kind does not have is NaN."""

    exploitation_rate: Array
    fishing_mortality: Array
    spawning_ratio: Array
    abundance: Array
    adults: Array
    catch: Array


class Luck(NamedTuple):
    """A year's chance events: which past year recruitment repeats, as a uniform number, and
    standard normal numbers for recruitment and survival."""

    year: Array
    recruitment: Array
    survival: Array

    @classmethod
    def draw(cls, rng: np.random.Generator, size: int) -> "Luck":
        return cls(rng.random(size), *rng.standard_normal((2, size)))


class Dynamics(ABC):
    """A stock's parameters and its state at the start of a year. It never changes in place.

    A year is :meth:`recruited`, then :meth:`fished`; without ``luck`` it has no error. Fishing is
    given as a ``fraction``: the share that it removes of the adults that would have survived.
    """

    @property
    @abstractmethod
    def abundance(self) -> Array:
        """The whole stock, which an exploitation rate multiplies."""

    @property
    @abstractmethod
    def adults(self) -> Array:
        """The part of it that comes from last year, which is all of a stock without stages."""

    @abstractmethod
    def recruited(self, luck: Luck | None, known: Array | None = None) -> Self:
        """The stock with this year's recruits, which are ``known`` if a survey has seen them."""

    @abstractmethod
    def catch_at(self, fraction: Array | float) -> Array:
        """This year's catch."""

    @abstractmethod
    def fraction_for(self, catch: Array) -> Array:
        """The fishing that takes a catch which :meth:`possible` allows."""

    @abstractmethod
    def fished(self, fraction: Array, luck: Luck | None) -> Self:
        """Next year's stock, before its recruits."""

    @abstractmethod
    def seen(self, survey: Survey, fraction: Array) -> Array:
        """What a survey sees of the stock this year."""

    @abstractmethod
    def equilibrium(self, fraction: Array) -> Equilibrium:
        """Where the stock settles if it is fished like this every year."""

    @abstractmethod
    def changed(self, mortality: float, recruitment: float) -> Self:
        """The stock with its natural mortality and its recruitment multiplied."""

    def possible(self, catch: Array) -> Array:
        """As much of a catch as the stock can give."""
        return np.minimum(catch, self.catch_at(LARGEST_FRACTION))
