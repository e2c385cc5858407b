"""Independent random walks, given normal evidence on each step.

Their precision over all steps is banded, so LAPACK's banded routines do the work of a Kalman filter
and smoother with no loop over time. Arrays of bands are laid out as steps × walks × bands, which is
LAPACK's own order.
"""

from functools import cache
from typing import Any

import numpy as np

from sapidus._inference.parameters import Array

FIRST_VARIANCE = 6.0  # 5 one step before the first, and then a step


@cache
def _lapack() -> Any:
    from scipy.linalg import lapack

    return lapack


def _blocks(bands: Array, start: int) -> Array:
    """A view of the transposed square blocks that begin ``start`` rows below the diagonal.

    Only the cells that fall within the bands belong to the block.
    """
    steps, size, width = bands.shape
    cells = bands.reshape(steps, -1)[:, start : start + size * (width - 1)]
    return cells.reshape(steps, size, width - 1)[:, :, :size]


class RandomWalks:
    def __init__(self, steps: int, walks: int) -> None:
        self.steps, self.walks = steps, walks
        self._upper = np.triu(np.ones((walks, walks)))
        self._prior = np.zeros((steps, walks, walks + 1))
        self._prior[:, :, 0] = 2
        self._prior[0, :, 0], self._prior[-1, :, 0] = 1 + 1 / FIRST_VARIANCE, 1
        self._prior[:-1, :, -1] = -1
        self._constant = walks * np.log(FIRST_VARIANCE)
        rows, columns = np.divmod(np.arange(walks**2), max(walks, 1))
        self._pairs = [(index[:, None] * walks + index).ravel() for index in (rows, columns)]

    def smooth(self, information: Array, evidence: Array) -> tuple[Array, Array, float]:
        """The means, the factor of the precision, and the walks' part of -2 ln L.

        Each step's data add ``information`` to its precision, and ``evidence`` to the product of
        its precision and its mean.
        """
        if not self.walks:
            return evidence, self._prior, 0.0
        bands = self._prior.copy()
        _blocks(bands, 0)[...] += information * self._upper
        factor, failed = _lapack().dpbtrf(
            bands.reshape(-1, self.walks + 1).T, lower=1, overwrite_ab=1
        )
        if failed:
            raise np.linalg.LinAlgError
        means = _lapack().dpbtrs(factor, evidence.ravel(), lower=1)[0].reshape(evidence.shape)
        moves = means[1:] - means[:-1]
        cost = np.vdot(moves, moves) + means[0] @ means[0] / FIRST_VARIANCE
        return means, factor, cost + 2 * np.log(factor[0]).sum() + self._constant

    def variances(self, factor: Array) -> Array:
        """Each step's covariance V[t] = G[t] + G[t] V[t+1] G[t], solved as one triangular system.

        G is the inverse of L L', for the factor's diagonal block L. Since the precision's other
        blocks are -I, the block below L is the transpose of its inverse, negated.
        """
        size = self.walks
        if not size:
            return np.empty((self.steps, 0, 0))
        bands = factor.T.reshape(self._prior.shape)
        inverses = _blocks(bands, size) * self._upper.T
        last = _blocks(bands, 0)[-1] * self._upper
        inverses[-1] = _lapack().dtrtri(last.T, lower=1)[0]
        gains = (np.ascontiguousarray(inverses.transpose(0, 2, 1)) @ inverses).reshape(
            self.steps, -1
        )
        products = (-gains).take(self._pairs[0], axis=1) * gains.take(self._pairs[1], axis=1)
        recursion = np.zeros((self.steps, size**2, 2 * size**2))
        _blocks(recursion, size**2)[...] = products.reshape(self.steps, size**2, -1)
        system = recursion.reshape(-1, 2 * size**2).T
        solved = _lapack().dtbtrs(system, gains.reshape(-1, 1), uplo="L", trans="T", diag="U")[0]
        return solved.reshape(self.steps, size, size)

    def centered_variances(self, factor: Array) -> Array:
        """The covariances of the walks' departures from their own means."""
        variances = self.variances(factor)
        averaging = np.tile(np.eye(self.walks), (self.steps, 1)) / self.steps
        with_mean = _lapack().dpbtrs(factor, averaging, lower=1)[0].reshape(variances.shape)
        return variances - with_mean - with_mean.transpose(0, 2, 1) + with_mean.mean(axis=0)
