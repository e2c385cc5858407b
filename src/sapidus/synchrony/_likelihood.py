"""The likelihood of dynamic factor analysis (Zuur et al. 2003).

    y[t] = Z x[t] + D c[t] + e[t],   e ~ N(0, R)
    x[t] = x[t-1] + w[t],            w ~ N(0, I),   x[0] ~ N(0, 5 I) one step before the first

A level is a covariate that is always 1. Given the data, the trends of all steps have a banded
precision matrix, so one banded Cholesky factorization does the work of a Kalman filter and
smoother without a loop over time. The gradient is the expected gradient of the joint density of
data and trends (Fisher's identity).
"""

from dataclasses import dataclass

import numpy as np

from sapidus._inference.objective import Objective
from sapidus._inference.parameters import Array, Parameter, Parameters

COVARIANCES = ("equal", "diagonal", "equal-covariance", "full")
_FIRST_VARIANCE = 6.0
# The best fit often has an error variance of 0. This much is added so that R can be inverted.
VARIANCE_FLOOR = 1e-6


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


@dataclass(frozen=True)
class Smoothed:
    """The trends given all the data, and what the gradient reuses."""

    value: float
    trends: Array  # steps × trends
    variances: Array  # steps × trends × trends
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
        sizes = {
            "loading": self.series * trends,
            "effect": self.series * design.shape[1],
            "error": error_parameters(covariance, self.series),
        }
        self.parameters = Parameters(Parameter(name, labels=range(n)) for name, n in sizes.items())
        patterns, pattern = np.unique(self.seen, axis=0, return_inverse=True)
        self._pattern = pattern.ravel()
        self._members = (self._pattern == np.arange(len(patterns))[:, None]).astype(float)
        self._repeats = self._members.sum(axis=1)
        self._both_seen = patterns[:, :, None] & patterns[:, None, :]
        self._unseen = np.eye(self.series) * ~self._both_seen
        self._constant = self.seen.sum() * np.log(2 * np.pi) + trends * np.log(_FIRST_VARIANCE)
        self._lower = np.tril_indices(trends)
        self._walk = _walk_precision(self.steps, trends)

    def split(self, x: Array) -> tuple[Array, Array, Array]:
        """Z, D and M."""
        Z, D, M = (x[where] for where in self.parameters.slices.values())
        return Z.reshape(self.series, -1), D.reshape(self.series, -1), self.root.matrix(M)

    def join(self, Z: Array, D: Array, M: Array) -> Array:
        """The working vector, with the loadings turned to their principal axes."""
        axes = np.linalg.eigh(Z.T @ Z)[1][:, ::-1]
        return np.concatenate([(Z @ axes).ravel(), D.ravel(), self.root.nearest(M)])

    def smooth(self, Z: Array, D: Array, M: Array) -> Smoothed:
        R = M @ M.T + VARIANCE_FLOOR * np.eye(self.series)
        blocks = R * self._both_seen + self._unseen
        weights = np.linalg.inv(blocks) * self._both_seen
        weight = weights[self._pattern]
        y = self.values - self.design @ D.T
        trends, variances, factor = self._trends(
            (Z.T @ weights @ Z)[self._pattern], (weight @ y[:, :, None])[:, :, 0] @ Z
        )
        errors = y - trends @ Z.T
        weighted = (weight @ errors[:, :, None])[:, :, 0]
        moves = trends[1:] - trends[:-1]
        twice = (
            self._constant
            + self._repeats @ np.linalg.slogdet(blocks)[1]
            + 2 * np.log(factor[0]).sum()
            + np.vdot(errors, weighted)
            + np.vdot(moves, moves)
            + trends[0] @ trends[0] / _FIRST_VARIANCE
        )
        return Smoothed(float(twice) / 2, trends, variances, factor, weights, weighted)

    def gradient(self, x: Array) -> tuple[float, Array]:
        Z, D, M = self.split(x)
        try:
            fit = self.smooth(Z, D, M)
        except np.linalg.LinAlgError:
            return np.inf, np.zeros(len(x))
        shape = (len(self._members), self.trends, self.trends)
        variances = (self._members @ fit.variances.reshape(self.steps, -1)).reshape(shape)
        WZ, errors = fit.weights @ Z, fit.weighted_errors
        WZV = WZ @ variances
        skew = Z.T @ Z
        np.fill_diagonal(skew, 0)
        by_Z = WZV.sum(axis=0) - errors.T @ fit.trends + Z @ skew * self.steps
        by_R = self._repeats[:, None, None] * fit.weights - WZV @ WZ.transpose(0, 2, 1)
        by_M = (by_R.sum(axis=0) - errors.T @ errors) @ M
        parts = [by_Z.ravel(), -(errors.T @ self.design).ravel(), self.root.gradient(by_M)]
        return fit.value + self.steps * np.vdot(skew, skew) / 4, np.concatenate(parts)

    def centered_variances(self, fit: Smoothed) -> Array:
        """The variances of the trends' departures from their own means."""
        from scipy.linalg import cho_solve_banded

        averaging = np.tile(np.eye(self.trends), (self.steps, 1)) / self.steps
        with_mean = cho_solve_banded((fit.factor, True), averaging).reshape(fit.variances.shape)
        return fit.variances - with_mean - with_mean.transpose(0, 2, 1) + with_mean.mean(axis=0)

    def _trends(self, information: Array, evidence: Array) -> tuple[Array, Array, Array]:
        """The trends' means and variances, and the factor of their precision."""
        from scipy.linalg.lapack import dpbtrf, dpbtrs

        if not self.trends:
            return evidence, information, np.ones((1, 1))
        row, column = self._lower
        bands = self._walk.copy()
        bands[row - column, :, column] += information[:, row, column].T
        factor, failed = dpbtrf(bands.reshape(self.trends + 1, -1), lower=1)
        if failed:
            raise np.linalg.LinAlgError
        means = dpbtrs(factor, evidence.ravel(), lower=1)[0].reshape(evidence.shape)
        # The precision's off-diagonal blocks are -I, so the factor's are -L⁻ᵀ of the block above.
        inverse = np.zeros_like(information)
        below = factor.reshape(bands.shape)[self.trends - row + column, :, row]
        inverse[:, row, column] = -below.T
        last = np.zeros((self.trends, self.trends))
        last[row, column] = factor.reshape(bands.shape)[row - column, -1, column]
        inverse[-1] = np.linalg.inv(last)
        return means, _variances(inverse.transpose(0, 2, 1) @ inverse), factor


def _walk_precision(steps: int, trends: int) -> Array:
    """The precision of independent random walks, as bands × steps × trends."""
    bands = np.zeros((trends + 1, steps, trends))
    bands[0] = 2
    bands[0, 0], bands[0, -1] = 1 + 1 / _FIRST_VARIANCE, 1
    bands[-1, :-1] = -1
    return bands


def _variances(gains: Array) -> Array:
    """Solve V[t] = G[t] + G[t] V[t+1] G[t]' for all t, doubling the reach with each pass."""
    variances, reach = gains.copy(), 1
    while reach < len(variances):
        head = gains[:-reach]
        variances[:-reach] += head @ variances[reach:] @ head.transpose(0, 2, 1)
        gains[:-reach] = head @ gains[reach:]
        reach *= 2
    return variances
