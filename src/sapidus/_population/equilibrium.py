"""Where a population's step leaves it as it was: spawning potential, yield and MSY."""

from collections.abc import Callable

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._inference.roots import falling_root
from sapidus._population.year import LARGEST_FRACTION, Equilibrium, Fishing, Population, State

_NEAR = 1e-6


def settle(population: Population, state: State, fraction: Array) -> Equilibrium:
    """Where the stock settles from ``state``, if it is fished like this every year."""
    with np.errstate(all="ignore"):
        return population.settled(state, Fishing(fraction=fraction))


def settle_where(
    population: Population, state: State, room: Callable[[Equilibrium], Array]
) -> Equilibrium:
    """The equilibrium at which ``room`` falls to 0; where it never does, at the most fishing."""
    return _search(population, state, lambda at: room(settle(population, state, at)))


def maximum_yield(population: Population, state: State) -> Equilibrium:
    """The equilibrium with the largest catch; where yield never falls, at the most fishing."""

    def rise(fraction: Array) -> Array:
        before, after = (settle(population, state, fraction + h).catch for h in (-_NEAR, _NEAR))
        return after - before

    return population.peak() or _search(population, state, rise)


def _search(population: Population, state: State, room: Callable[[Array], Array]) -> Equilibrium:
    none = np.zeros(np.shape(population.count(state)))
    return settle(population, state, falling_root(room, none, none + LARGEST_FRACTION, 1e-8))
