"""The likelihood of dynamic factor analysis (Zuur et al. 2003).

    y[t] = Z x[t] + D c[t] + e[t],   e ~ N(0, R)
    x[t] = x[t-1] + w[t],            w ~ N(0, I),   x[0] ~ N(0, 5 I) one step before the first

A level is a covariate that is always 1. The gradient is the expected gradient of the joint density
of data and trends (Fisher's identity), which needs only the trends' means and variances.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sapidus._inference.objective import Objective
from sapidus._inference.parameters import Array, Parameter, Parameters
from sapidus.synchrony._walks import RandomWalks

COVARIANCES = ("equal", "diagonal", "equal-covariance", "full")
# The best fit often has an error variance of 0. This much is added so that R can be inverted.
# With less, rounding errors stall the search; this much moves a log-likelihood by about 0.001.
VARIANCE_FLOOR = 1e-5


def error_parameters(covariance: str, series: int) -> int:
    sizes = (1, series, 2, series * (series + 1) // 2)
    return dict(zip(COVARIANCES, sizes, strict=True))[covariance]


class ErrorRoot:
    """A matrix M with R = M M', linear in its parameters, so that a variance can reach 0."""

    def __init__(self, covariance: str, series: int) -> None:
        self.series = series
        self.cells = np.tril_indices(series) if covariance == "full" else np.diag_indices(series)
        mean = np.full((series, series), 1 / series)
        shared = {"equal": [np.eye(series)], "equal-covariance": [np.eye(series) - mean, mean]}
        self.basis = (
            np.reshape(shared[covariance], (-1, series**2)) if covariance in shared else None
        )

    def matrix(self, values: Array) -> Array:
        if self.basis is not None:
            return (values @ self.basis).reshape(self.series, self.series)
        root = np.zeros((self.series, self.series))
        root[self.cells] = values
        return root

    def gradient(self, by_cell: Array) -> Array:
        return by_cell[self.cells] if self.basis is None else self.basis @ by_cell.ravel()

    def nearest(self, root: Array) -> Array:
        """The parameters whose matrix is closest to ``root``."""
        return self.gradient(root) / self.gradient(self.matrix(np.ones_like(self.gradient(root))))


class Smoothed(NamedTuple):
    """The trends given all the data, and what the gradient reuses."""

    value: float
    trends: Array  # steps × trends
    factor: Array  # the banded Cholesky factor of their precision
    weights: Array  # R⁻¹ among the series that are seen, for each pattern of gaps
    weighted_errors: Array  # steps × series


class FactorLikelihood(Objective):
    """``values`` is steps × series with NaN for a gap, and ``design`` is steps × covariates.

    Any rotation of the loadings fits equally well. Instead of fixing some at 0, which makes the
    search depend on the order of the series, a penalty holds the columns of Z at right angles.
    It is 0 at the optimum, and changes the error of nothing that rotation leaves alone.
    """

    def __init__(self, values: Array, design: Array, trends: int, covariance: str) -> None:
        self.steps, self.series = values.shape
        self.trends, self.design = trends, design
        self.seen = ~np.isnan(values)
        self.values = np.nan_to_num(values)
        self.root = ErrorRoot(covariance, self.series)
        self.walks = RandomWalks(self.steps, trends)
        sizes = {
            "loading": self.series * trends,
            "effect": self.series * design.shape[1],
            "error": error_parameters(covariance, self.series),
        }
        self.parameters = Parameters(Parameter(name, labels=range(n)) for name, n in sizes.items())
        patterns, pattern = np.unique(self.seen, axis=0, return_inverse=True)
        self._patterns, self._pattern = patterns.astype(float), pattern.ravel()
        self._members = (self._pattern == np.arange(len(patterns))[:, None]).astype(float)
        self._repeats, self._counts = self._members.sum(axis=1), self.seen.sum(axis=0)
        self._independent = covariance in ("equal", "diagonal")
        self._constant = self.seen.sum() * np.log(2 * np.pi)
        self._off_diagonal, self._stiffness = 1 - np.eye(trends), 4 * self.steps

    def split(self, x: Array) -> tuple[Array, Array, Array]:
        """Z, D and M."""
        Z, D, M = (x[where] for where in self.parameters.slices.values())
        return Z.reshape(self.series, -1), D.reshape(self.series, -1), self.root.matrix(M)

    def join(self, Z: Array, D: Array, M: Array) -> Array:
        """The working vector, with the loadings turned to their principal axes."""
        axes = np.linalg.eigh(Z.T @ Z)[1][:, ::-1]
        return np.concatenate([(Z @ axes).ravel(), D.ravel(), self.root.nearest(M)])

    def smooth(self, Z: Array, D: Array, M: Array) -> Smoothed:
        weights, log_determinant = self._weights(M)
        y = self.values - self.design @ D.T if D.size else self.values
        information = (Z.T @ self._weigh_patterns(weights, Z)).take(self._pattern, axis=0)
        trends, factor, cost = self.walks.smooth(information, self._weigh(weights, y) @ Z)
        errors = y - trends @ Z.T
        weighted = self._weigh(weights, errors)
        twice = self._constant + log_determinant + np.vdot(errors, weighted) + cost
        return Smoothed(float(twice) / 2, trends, factor, weights, weighted)

    def gradient(self, x: Array) -> tuple[float, Array]:
        Z, D, M = self.split(x)
        try:
            value, trends, factor, weights, errors = self.smooth(Z, D, M)
        except np.linalg.LinAlgError:
            return np.inf, np.zeros(len(x))
        variances = self._members @ self.walks.variances(factor).reshape(self.steps, -1)
        WZ = self._weigh_patterns(weights, Z)
        WZV = WZ @ variances.reshape(len(WZ), self.trends, self.trends)
        skew = Z.T @ Z * self._off_diagonal
        by_Z = WZV.sum(axis=0) - errors.T @ trends + Z @ skew * self._stiffness
        W = self._repeats @ weights.reshape(len(WZ), -1)
        W = np.diag(W) if self._independent else W.reshape(M.shape)
        by_M = (W - (WZV @ WZ.transpose(0, 2, 1)).sum(axis=0) - errors.T @ errors) @ M
        parts = [by_Z.ravel(), -(errors.T @ self.design).ravel(), self.root.gradient(by_M)]
        return value + self._stiffness * np.vdot(skew, skew) / 4, np.concatenate(parts)

    def _weights(self, M: Array) -> tuple[Array, float]:
        """R⁻¹ for each pattern of gaps, or just its diagonal; and the sum of ln |R| over steps."""
        if self._independent:
            variances = M.diagonal() ** 2 + VARIANCE_FLOOR
            return self._patterns / variances, self._counts @ np.log(variances)
        both_seen, unseen = self._blocks
        blocks = (M @ M.T) * both_seen + unseen
        return np.linalg.inv(blocks) * both_seen, self._repeats @ np.linalg.slogdet(blocks)[1]

    @cached_property
    def _blocks(self) -> tuple[Array, Array]:
        """For each pattern, the cells of R that count, and a diagonal that keeps R invertible."""
        both_seen = self._patterns[:, :, None] * self._patterns[:, None, :]
        return both_seen, np.eye(self.series) * np.where(both_seen, VARIANCE_FLOOR, 1)

    def _weigh_patterns(self, weights: Array, Z: Array) -> Array:
        return weights[:, :, None] * Z if self._independent else weights @ Z

    def _weigh(self, weights: Array, rows: Array) -> Array:
        by_step = weights.take(self._pattern, axis=0)
        return by_step * rows if self._independent else np.einsum("tij,tj->ti", by_step, rows)
