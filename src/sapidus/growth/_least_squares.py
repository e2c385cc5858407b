"""Curves fitted by least squares, with the usual n − p errors and t intervals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.fit import Fit
from sapidus._inference.intervals import estimate_rows, interval
from sapidus._inference.objective import Objective, differentiate
from sapidus._inference.optimizer import minimize_from
from sapidus._inference.parameters import IDENTITY, Array, Parameter, Parameters, Scale
from sapidus._inference.trend import t_multiplier
from sapidus._result import Estimate

Predict = Callable[[Array], Array]

# Data that lie exactly on a curve must still have a finite likelihood.
_LEAST_VARIANCE = 1e-18


class _Squares(Objective):
    """(n − p)/2 × ln RSS, whose Gauss-Newton Hessian is the inverse of the usual covariance."""

    def __init__(self, predict: Predict, observed: Array, size: int) -> None:
        self.predict, self.observed = predict, observed
        self.parameters = Parameters([Parameter("coefficient", labels=range(size))])
        self.spare = len(observed) - size

    def total(self, residuals: Array) -> float:
        return float(residuals @ residuals) + _LEAST_VARIANCE * len(residuals)

    def gradient(self, x: Array) -> tuple[float, Array]:
        residuals = self.predict(x) - self.observed
        total = self.total(residuals)
        slopes = residuals @ differentiate(self.predict, x)
        return self.spare / 2 * np.log(total), self.spare / total * slopes

    def hessian(self, x: Array) -> Array:
        jacobian = differentiate(self.predict, x)
        return self.spare / self.total(self.predict(x) - self.observed) * jacobian.T @ jacobian


@dataclass(frozen=True)
class Regression:
    """``squares`` is the residual sum of squares, in the unit of the observations."""

    fit: Fit
    squares: float
    observations: int

    @property
    def spare(self) -> int:
        return self.observations - len(self.fit.x)

    @property
    def sd(self) -> float:
        return np.sqrt(self.squares / self.spare)

    @property
    def objective(self) -> float:
        """The negative log-likelihood of normal errors, with all its constants."""
        return self.observations / 2 * (np.log(2 * np.pi * self.squares / self.observations) + 1)

    @property
    def t(self) -> float:
        return float(t_multiplier(self.spare))

    def band(
        self, function: Callable[[Array], ArrayLike], scale: Scale = IDENTITY
    ) -> tuple[Array, Array, Array, Array]:
        """A function of the coefficients, with its standard error and its limits."""
        with np.errstate(all="ignore"):
            value, se = self.fit.delta(function)
        return value, se, *interval(value, se, scale, self.t)

    def rows(
        self,
        model: str,
        quantity: str,
        function: Callable[[Array], ArrayLike],
        scale: Scale = IDENTITY,
        **labels: Any,
    ) -> list[Estimate]:
        value, se, lower, upper = self.band(function, scale)
        return estimate_rows(model, quantity, value, se, limits=(lower, upper), **labels)


def regress(predict: Predict, observed: Array, starts: Iterable[ArrayLike]) -> Regression:
    """The best fit from these starts. The caller scales the coefficients to about 1."""
    points = [np.asarray(start, dtype=float) for start in starts]
    unit = np.abs(observed).max() or 1.0
    objective = _Squares(lambda x: predict(x) / unit, observed / unit, len(points[0]))
    best = minimize_from(objective, points)[0]
    squares = objective.total(objective.predict(best.x) - objective.observed) * unit**2
    return Regression(best, squares, len(observed))


def sample_of(**columns: Array) -> dict[str, Array]:
    """At most 1,500 points to draw, spread evenly over the first column."""
    order = np.lexsort(list(columns.values())[::-1])
    kept = order[np.linspace(0, len(order) - 1, min(len(order), 1500)).round().astype(int)]
    return {name: values[kept] for name, values in columns.items()}
