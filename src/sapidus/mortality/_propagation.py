"""Carrying the uncertainty of independent inputs through a formula."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sapidus._inference.intervals import estimate_rows, interval
from sapidus._inference.parameters import Array, Scale
from sapidus._result import Estimate


@dataclass(frozen=True)
class Uncertain:
    """Values with their standard errors and 95% limits. An error of 0 is one not stated."""

    value: Array
    se: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, value: Array, se: Array | float, scale: Scale) -> "Uncertain":
        errors = np.nan_to_num(se * np.ones_like(value))
        return cls(value, errors, *interval(value, errors, scale))

    def where(self, keep: Array) -> "Uncertain":
        """The same, but missing wherever ``keep`` is false."""
        return Uncertain(*(np.where(keep, part, np.nan) for part in vars(self).values()))

    def within(self, lowest: float, highest: float = np.inf) -> "Uncertain":
        """The same, with limits that stop at what is possible."""
        lower = np.maximum(self.lower, np.minimum(lowest, self.value))
        return Uncertain(self.value, self.se, lower, np.minimum(self.upper, highest))

    def rows(self, model: str, quantity: str, **labels: Any) -> list[Estimate]:
        stated = self.where((self.se > 0) & np.isfinite(self.value))
        limits = stated.lower, stated.upper
        return estimate_rows(
            model, quantity, self.value, stated.se, limits=limits, method="propagated", **labels
        )


def propagate(formula: Callable[..., Array], inputs: Mapping[str, Uncertain]) -> Uncertain:
    """The formula, which takes the inputs by name and rises or falls steadily with each.

    Each input in turn is moved to its limits, and the rises and the falls are each added in
    quadrature. With one uncertain input, the limits are exactly the images of its limits.
    """
    center = {name: one.value for name, one in inputs.items()}
    with np.errstate(all="ignore"):
        value = formula(**center)
        variance, falls, rises = np.zeros((3, len(value)))
        for name, one in inputs.items():
            nudged = [one.value - 1e-6 * one.se, one.value + 1e-6 * one.se, one.lower, one.upper]
            below, above, *ends = (formula(**center | {name: at}) - value for at in nudged)
            variance += ((above - below) / 2e-6) ** 2
            falls += np.minimum(np.minimum(*ends), 0) ** 2
            rises += np.maximum(np.maximum(*ends), 0) ** 2
        return Uncertain(value, np.sqrt(variance), value - np.sqrt(falls), value + np.sqrt(rises))
