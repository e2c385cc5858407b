"""The few reasons for which two right answers may differ, and how much each allows.

A row takes its tolerance from here by its reason. None is set by looking at the gap.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Tolerance:
    reason: str
    absolute: ArrayLike = 0.0
    relative: float = 0.0

    def __add__(self, other: "Tolerance") -> "Tolerance":
        return Tolerance(
            f"{self.reason} and {other.reason}",
            np.add(self.absolute, other.absolute),
            self.relative + other.relative,
        )

    def around(self, values: np.ndarray) -> np.ndarray:
        # The last factor lets a tie in rounding, such as 0.705 printed as 0.71, go either way.
        return (np.ravel(self.absolute) + self.relative * abs(values)) * (1 + 1e-9)


# The same formula on both sides, kept to seven digits.
ARITHMETIC = Tolerance("arithmetic", relative=1e-6)
# A search that was run until its gradient was under 1e-4.
TIGHT_SEARCH = Tolerance("tight search", relative=1e-4)
# A search at its program's default stopping rule, or an error from a Hessian by differences.
SEARCH = Tolerance("search", relative=1e-3)
# A log-likelihood is flat at its top, so either search comes this close to it.
LIKELIHOOD = Tolerance("search", absolute=1e-4)


def rounded(*decimals: ArrayLike) -> Tolerance:
    """Half of the last printed digit. Give the decimals once, or once for each value."""
    return Tolerance("rounding", 0.5 * 10.0 ** -np.hstack(decimals))


def cut_off(*decimals: ArrayLike) -> Tolerance:
    """The whole last digit, for a source that drops the later ones and does not round."""
    return Tolerance("cut digits", 10.0 ** -np.hstack(decimals))


def carried(answer: Callable[..., ArrayLike], inputs: ArrayLike, decimals: ArrayLike) -> Tolerance:
    """How far ``answer(*inputs)`` can move, to first order, if its inputs were rounded."""
    inputs = np.asarray(inputs, float)
    halves = np.broadcast_to(0.5 * 10.0 ** -np.asarray(decimals), len(inputs))
    middle, total = np.asarray(answer(*inputs), float), 0
    for place, half in enumerate(halves):
        moved = inputs.copy()
        moved[place] += half
        total = total + abs(np.asarray(answer(*moved), float) - middle)
    return Tolerance("rounded inputs", total)


def chance(standard_error: ArrayLike) -> Tolerance:
    return Tolerance("chance", STANDARD_ERRORS * np.asarray(standard_error))


def chance_in_share(share: float, trials: ArrayLike) -> Tolerance:
    return chance(np.sqrt(share * (1 - share) / np.asarray(trials)))
