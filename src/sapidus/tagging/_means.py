"""Means and shares of animals, with their intervals, and Student's and Welch's tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import Array
from sapidus._inference.trend import t_multiplier, t_p_value
from sapidus._result import Estimate


@dataclass(frozen=True)
class Mean:
    """A mean, or a difference of means. With one animal it has no error."""

    value: float
    se: float
    freedom: float

    @classmethod
    def of(cls, values: Array) -> "Mean":
        """Of the values that are not missing."""
        known = values[np.isfinite(values)]
        if len(known) < 2:
            return cls(known[0] if len(known) else np.nan, np.nan, len(known) - 1)
        spread = known.std(ddof=1) if np.ptp(known) > 1e-12 * np.abs(known).max() else 0.0
        return cls(known.mean(), spread / np.sqrt(len(known)), len(known) - 1)

    @property
    def animals(self) -> int:
        return int(self.freedom) + 1

    def minus(self, other: "Mean", *, equal_variances: bool = False) -> "Mean":
        """The difference, with Welch's error and degrees of freedom, or else with Student's."""
        difference, pair = self.value - other.value, (self, other)
        variance = self.se**2 + other.se**2
        if not variance > 0:
            return Mean(difference, np.nan, np.nan)
        if equal_variances:
            freedom = self.freedom + other.freedom
            pooled = sum(m.se**2 * m.animals * m.freedom for m in pair) / freedom
            return Mean(difference, np.sqrt(pooled * sum(1 / m.animals for m in pair)), freedom)
        freedom = 1 / sum((m.se**2 / variance) ** 2 / m.freedom for m in pair)
        return Mean(difference, np.sqrt(variance), freedom)

    def p_value(self, null: float = 0.0) -> float:
        return float(t_p_value(self.value - null, self.se, self.freedom)) if self.se > 0 else np.nan

    def rows(
        self, model: str, quantity: str, *, within: tuple[float, float] | None = None, **labels: Any
    ) -> list[Estimate]:
        """The estimate with its t interval, cut to what is possible. Values that are all the
        same give no interval."""
        se = self.se if self.se > 0 else np.nan
        limits = self.value + np.array([-1, 1]) * t_multiplier(self.freedom) * se
        lower, upper = np.clip(limits, *(within or (-np.inf, np.inf)))
        return estimate_rows(
            model, quantity, self.value, se, limits=(lower, upper), method="t", **labels
        )
