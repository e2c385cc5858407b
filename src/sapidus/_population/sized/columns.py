"""Numbers by size class, as CasADi columns or as arrays with a row a class and a column a draw.

An array may have further axes in front of those two.
"""

from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.elementwise import is_symbolic
from sapidus._inference.parameters import Array


def column(values: ArrayLike) -> Array:
    """Constants that are the same in every draw."""
    return np.asarray(values, dtype=float).reshape(-1, 1)


def total(x: Any) -> Any:
    return casadi.sum1(x) if is_symbolic(x) else x.sum(axis=-2)


def largest(x: Any) -> Any:
    return casadi.mmax(x) if is_symbolic(x) else x.max(axis=-2)


def growing_pairs(classes: int) -> tuple[Array, Array]:
    """Each class that an animal may leave, with each that it may then reach."""
    return np.triu_indices(classes)


def transition(entries: Any, classes: int) -> Any:
    """The matrix that has an entry for each of the :func:`growing_pairs`."""
    if is_symbolic(entries):
        return casadi.SX(casadi.Sparsity.lower(classes), entries)
    left, reached = growing_pairs(classes)
    matrix = np.zeros((classes, classes, entries.shape[-1]))
    matrix[reached, left] = entries
    return matrix


def moved(matrix: Any, x: Any) -> Any:
    """Where a :func:`transition` puts these numbers."""
    if is_symbolic(matrix):
        return casadi.mtimes(matrix, x)
    if matrix.shape[-1] == 1:
        return matrix[..., 0] @ x
    return np.einsum("ijd,...jd->...id", matrix, x)
