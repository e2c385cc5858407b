"""What the optimizer needs of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from sapidus._inference.parameters import Array, Parameters


class Objective(ABC):
    """A negative log-likelihood plus priors, with its data, over a working vector.

    :mod:`sapidus._inference.symbolic` makes one from a likelihood written once. A likelihood over
    many rows subclasses this in vectorized NumPy instead. A point that is not feasible has a
    value that is not finite.
    """

    parameters: Parameters

    @abstractmethod
    def gradient(self, x: Array) -> tuple[float, Array]:
        """The value and its gradient. The caller may keep the array."""

    def hessian(self, x: Array) -> Array:
        """Second derivatives; unless overridden, by central differences of the gradient."""
        matrix = differentiate(lambda point: self.gradient(point)[1], x)
        return (matrix + matrix.T) / 2

    def terms(self, x: Array) -> dict[str, float]:
        """The value split by source; unless overridden, it has one source."""
        return {"likelihood": self.gradient(x)[0]}

    def derived(self, x: Array) -> dict[str, Array]:
        """Named quantities that follow from the parameters; unless overridden, the parameters."""
        return {name: np.atleast_1d(v) for name, v in self.parameters.unpack(x).items()}

    def jacobians(self, x: Array) -> dict[str, Array]:
        """The derivatives of each derived quantity: one row an element, one column a parameter."""
        values = self.derived(x)
        matrix = differentiate(lambda p: np.concatenate(list(self.derived(p).values())), x)
        ends = np.cumsum([len(value) for value in values.values()])
        return dict(zip(values, np.split(matrix, ends[:-1]), strict=True))


def differentiate(function: Callable[[Array], Array], x: Array, step: float = 1e-5) -> Array:
    """The Jacobian by central differences, for parameters that are scaled to about 1."""
    columns = [(function(x + h) - function(x - h)) / (2 * step) for h in step * np.eye(len(x))]
    return np.column_stack(columns) if columns else np.empty((np.size(function(x)), 0))
