"""Two risks that act together at constant rates over one period: Baranov's equation.

With ``rate`` F and ``other_rate`` M, a share exp(-Z) survives, where Z = F + M, and the first
risk takes a share F (1 - exp(-Z)) / Z. Every function broadcasts its arguments, and none warns:
what has no answer is NaN, and callers decide what that means.
"""

import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.parameters import Array

_MOST_STEPS = 200


def share_taken(rate: ArrayLike, other_rate: ArrayLike) -> Array:
    """The share of those present at the start that the first risk takes.

    >>> share_taken([0.0, 1.0], [0.0, 0.5]).round(4).tolist()
    [0.0, 0.5179]
    """
    first, other = np.asarray(rate, dtype=float), np.asarray(other_rate, dtype=float)
    with np.errstate(all="ignore"):
        return np.where(np.isposinf(first), 1.0, first * _mean_present(first + other))


def split_rates(survival: ArrayLike, share: ArrayLike) -> tuple[Array, Array]:
    """The two rates, from the share that survives and the share that the first risk takes.

    The second rate is negative where ``share`` is above 1 - ``survival``.

    >>> [float(rate.round(4)) for rate in split_rates(0.2231, 0.5179)]
    [1.0, 0.5001]
    """
    with np.errstate(all="ignore"):
        total = -np.log(np.asarray(survival, dtype=float))
        first = np.asarray(share, dtype=float) / _mean_present(total)
        return np.asarray(first), np.asarray(total - first)


def rate_for_share(share: ArrayLike, other_rate: ArrayLike) -> Array:
    """The rate that takes ``share``: infinite for a share of 1, and NaN outside 0 to 1.

    >>> rate_for_share([0.0, 0.5179, 1.0], 0.5).round(3).tolist()
    [0.0, 1.0, inf]
    """
    wanted, other = np.broadcast_arrays(np.asarray(share, float), np.asarray(other_rate, float))
    inside = (wanted >= 0) & (wanted < 1) & (other >= 0)
    with np.errstate(all="ignore"):
        # The share is concave in the rate, so Newton steps rise to the root from this lower bound.
        rate = np.where(inside, -np.log1p(-wanted), np.nan)
        for _ in range(_MOST_STEPS):
            total = rate + other
            present = _mean_present(total)
            slope = (other * present + rate * np.exp(-total)) / total
            step = np.where(total > 0, (wanted - rate * present) / slope, 0.0)
            rate = rate + np.maximum(step, 0.0)
            if not (step > 1e-14 * rate).any():
                break
    return np.where(wanted == 1, np.inf, rate)


def _mean_present(total: Array) -> Array:
    """The share still present, averaged over the period."""
    return np.where(total == 0, 1.0, -np.expm1(-total) / total)
