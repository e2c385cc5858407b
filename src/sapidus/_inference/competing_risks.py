"""Two risks that act together at constant rates over one period: Baranov's equation.

With ``rate`` F and ``other_rate`` M, a share exp(-Z) survives, where Z = F + M, and the first
risk takes a share F (1 - exp(-Z)) / Z. Every function takes numbers, arrays or CasADi expressions,
and broadcasts them. None warns: what has no answer is NaN, and callers decide what that means.
"""

from typing import Any

import numpy as np

from sapidus._inference.elementwise import exp, expm1, fmax, is_symbolic, log, log1p, over, where

# From the start used below, this many Newton steps reach rounding error.
_STEPS = 6


def mean_present(total: Any) -> Any:
    """The share still present, averaged over the period, under a ``total`` rate."""
    return over(lambda Z: -expm1(-Z), total, 1 - total / 2 + total * total / 6)


@np.errstate(all="ignore")
def share_taken(rate: Any, other_rate: Any) -> Any:
    """The share of those present at the start that the first risk takes.

    >>> share_taken([0.0, 1.0], [0.0, 0.5]).round(4).tolist()
    [0.0, 0.5179]
    """
    rate, other_rate = _operands(rate, other_rate)
    return where(rate == np.inf, 1.0, rate * mean_present(rate + other_rate))


@np.errstate(all="ignore")
def split_rates(survival: Any, share: Any) -> tuple[Any, Any]:
    """The two rates, from the share that survives and the share that the first risk takes.

    The second rate is negative where ``share`` is above 1 - ``survival``.

    >>> [float(rate.round(4)) for rate in split_rates(0.2231, 0.5179)]
    [1.0, 0.5001]
    """
    survival, share = _operands(survival, share)
    total = -log(survival)
    first = share / mean_present(total)
    return first, total - first


@np.errstate(all="ignore")
def rate_for_share(share: Any, other_rate: Any) -> Any:
    """The rate that takes ``share``: infinite for a share of 1, and NaN outside 0 to 1.

    >>> rate_for_share([0.0, 0.5179, 1.0], 0.5).round(3).tolist()
    [0.0, 1.0, inf]
    """
    share, other = _operands(share, other_rate)
    # The share is concave in the rate, so Newton steps rise to the root from a lower bound.
    rate = fmax(-log1p(-share), other * share / (1 - share))
    for _ in range(_STEPS):
        total = rate + other
        present = mean_present(total)
        slope = where(total > 0, (other * present + rate * exp(-total)) / total, 1.0)
        rate = rate + (share - rate * present) / slope
    inside = (share >= 0) * (share < 1) * (other >= 0)
    return where(share == 1, np.inf, where(inside, rate, np.nan))


def _operands(*values: Any) -> list[Any]:
    """All as expressions if any is one, and otherwise as arrays."""
    kind = next((type(value) for value in values if is_symbolic(value)), None)
    return [np.asarray(value, dtype=float) if kind is None else kind(value) for value in values]
