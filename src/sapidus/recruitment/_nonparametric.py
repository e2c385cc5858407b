"""What stock-recruit pairs show without a curve."""

import numpy as np

from sapidus._inference.parameters import Array

# The states of Rothschild & Mullen (1985), in the order of Miller & Houde (1999).
STATES = (
    "low stock, low recruitment",
    "low stock, high recruitment",
    "high stock, high recruitment",
    "high stock, low recruitment",
)


def ranks(spawners: Array, recruits: Array) -> dict[str, float]:
    """Myers & Barrowman's (1996) three questions. A rank runs from 0 (fewest spawners) to 1.

    >>> ranks(np.array([1, 2, 3, 4, 5]), np.array([3, 1, 4, 9, 7]))
    {'rank_at_highest_recruitment': 0.75, 'rank_at_lowest_recruitment': 0.25,
     'recruitment_above_over_below': 4.0}
    """
    fewer, more = (spawners < spawners[:, None]).sum(1), (spawners > spawners[:, None]).sum(1)
    relative = 0.5 + (fewer - more) / (2 * (len(spawners) - 1))
    above, below = (recruits[side * (spawners - np.median(spawners)) > 0] for side in (1, -1))
    return {
        "rank_at_highest_recruitment": float(relative[recruits == recruits.max()].mean()),
        "rank_at_lowest_recruitment": float(relative[recruits == recruits.min()].mean()),
        "recruitment_above_over_below": (
            float(above.mean() / below.mean()) if len(above) and len(below) else np.nan
        ),
    }


def states(spawners: Array, recruits: Array) -> Array:
    """Each pair's position in ``STATES``. A value at its median counts as high."""
    many_spawners, many_recruits = spawners >= np.median(spawners), recruits >= np.median(recruits)
    return np.where(many_spawners, 3 - many_recruits, 0 + many_recruits)


def transition_counts(years: Array, state: Array) -> Array:
    """Moves from the state of the row to that of the column, between consecutive years."""
    counts, next_year = np.zeros((len(STATES),) * 2), np.diff(years) == 1
    np.add.at(counts, (state[:-1][next_year], state[1:][next_year]), 1)
    return counts


def markov_chain(counts: Array) -> tuple[Array, Array, Array]:
    """Transition probabilities, the stationary distribution and mean first-passage times.

    A state that was never left takes no part. Whatever the counts do not determine is NaN, as
    is the time to a state that may never be reached. The diagonal holds mean return times.
    """
    kept = np.ones(len(counts), dtype=bool)
    for _ in counts:
        kept &= counts[:, kept].sum(axis=1) > 0
    block, size = np.ix_(kept, kept), int(kept.sum())
    P = counts[block] / counts[block].sum(axis=1, keepdims=True)
    probabilities, times = np.full((2, *counts.shape), np.nan)
    stationary = np.full(len(counts), np.nan)
    if size:
        probabilities[block] = P
        times[block] = np.column_stack([_time_to(P, state) for state in range(size)])
        # Recurrent states that all lead to each other hold the whole of one distribution.
        shares = np.nan_to_num(1 / times.diagonal())
        stationary = shares if np.isclose(shares.sum(), 1) else stationary
    return probabilities, stationary, times


def _time_to(P: Array, target: int) -> Array:
    """The mean number of steps from each state until the chain next enters ``target``."""
    elsewhere = P.copy()
    elsewhere[:, target] = 0
    sure = np.linalg.matrix_power(elsewhere, 2**40).sum(axis=1) < 1e-9
    times = np.full(len(P), np.nan)
    block = elsewhere[np.ix_(sure, sure)]
    times[sure] = np.linalg.solve(np.eye(len(block)) - block, np.ones(len(block)))
    return times


def kernel_distribution(
    spawners: Array, recruits: Array, at: float, width: float
) -> tuple[Array, Array]:
    """Past recruitments in rising order, and their cumulative probability at a stock size.

    Each counts for less the further its spawners were from that size (Evans & Rice 1988).
    """
    order = np.argsort(recruits, kind="stable")
    weights = _cauchy(spawners[order] - at, width)
    return recruits[order], np.cumsum(weights) / weights.sum()


def best_width(spawners: Array, recruits: Array) -> float:
    """The width that best predicts each ln R from the other pairs."""
    distances, logs = spawners - spawners[:, None], np.log(recruits)

    def error(width: float) -> float:
        weights = _cauchy(distances, width) - np.eye(len(logs))
        return np.square(logs - weights @ logs / weights.sum(axis=1)).sum()

    return float(min(spawners.std() * np.geomspace(0.25, 10, 41), key=error))


def _cauchy(distances: Array, width: float) -> Array:
    return 1 / (1 + (distances / width) ** 2)
