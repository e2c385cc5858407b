"""The likelihood of size frequencies: normal age classes whose means lie on one growth curve."""

from collections.abc import Iterable, Mapping

import numpy as np

from sapidus._inference.objective import Objective, differentiate
from sapidus._inference.parameters import LOG, Array, Parameter, Parameters

GROWTH = ("asymptotic_size", "growth_coefficient", "age_at_zero_size", "size_sd")
_SHARED = len(GROWTH)
_LEAST_PROBABILITY = 1e-12


class Mixture(Objective):
    """``counts`` has a row for each sample and a column for each bin, and ``ages`` a row for each
    sample and a column for each class. ``edges`` are the bins' lower ends; the last bin is open.

    Each class is cut off below the first bin, so its share is a share of the animals caught.
    The working vector holds ``GROWTH``, and then each sample's log odds against its first class.
    """

    def __init__(self, counts: Array, edges: Array, ages: Array) -> None:
        self.counts, self.edges, self.ages = counts, edges, ages
        self._ages, self._season = np.unique(ages, axis=0, return_inverse=True)
        scales = [Parameter(n) if n == "age_at_zero_size" else Parameter(n, LOG) for n in GROWTH]
        odds = Parameter("odds", LOG, range(ages.size - len(ages)))
        self.parameters = Parameters([*scales, odds])

    def means(self, x: Array, ages: Array) -> Array:
        return np.exp(x[0]) * -np.expm1(-np.exp(x[1]) * (ages - x[2]))

    def classes(self, x: Array) -> Array:
        """The chance of each bin, by season and class."""
        from scipy.special import log_ndtr

        above = log_ndtr((self.means(x, self._ages)[..., None] - self.edges) / np.exp(x[3]))
        return -np.diff(np.exp(above - above[..., :1]), append=0) + _LEAST_PROBABILITY

    def shares(self, x: Array) -> Array:
        odds = np.exp(np.pad(x[_SHARED:].reshape(len(self.ages), -1), ((0, 0), (1, 0))))
        return odds / odds.sum(axis=1, keepdims=True)

    def parts(self, x: Array) -> Array:
        """The chance of each class and bin together, by sample."""
        return self.shares(x)[..., None] * self.classes(x)[self._season.ravel()]

    def gradient(self, x: Array) -> tuple[float, Array]:
        shares, parts = self.shares(x), self.parts(x)
        chances = parts.sum(axis=1)
        weights = (self.counts / chances)[:, None, :]
        by_class = np.zeros((len(self._ages), *parts.shape[1:]))
        np.add.at(by_class, self._season.ravel(), weights * shares[..., None])
        slopes = differentiate(lambda growth: self.classes(growth).ravel(), x[:_SHARED])
        by_odds = shares * self.counts.sum(axis=1, keepdims=True) - (weights * parts).sum(axis=2)
        gradient = np.concatenate([-by_class.ravel() @ slopes, by_odds[:, 1:].ravel()])
        return -float((self.counts * np.log(chances)).sum()), gradient

    def hessian(self, x: Array) -> Array:
        """Samples share only the curve, so one class's odds are moved in all of them at once."""
        samples, odds = len(self.ages), self.ages.shape[1] - 1

        def moved(step: Array) -> Array:
            return self.gradient(x + np.r_[step[:_SHARED], np.tile(step[_SHARED:], samples)])[1]

        columns = differentiate(moved, np.zeros(_SHARED + odds), 1e-4)
        hessian = np.zeros((len(x), len(x)))
        hessian[:, :_SHARED], hessian[:_SHARED] = columns[:, :_SHARED], columns[:, :_SHARED].T
        at = np.arange(_SHARED, len(x)).reshape(samples, odds)
        hessian[at[:, :, None], at[:, None, :]] = columns[_SHARED:, _SHARED:].reshape(
            -1, odds, odds
        )
        return (hessian + hessian.T) / 2

    def starts(self, fixed: Mapping[str, float]) -> Iterable[Array]:
        """Curves through several pairs of sizes for the youngest and the oldest class."""
        below = np.cumsum(self.counts.sum(axis=0)) / self.counts.sum()
        centers = self.edges + (self.edges[1] - self.edges[0]) / 2
        young, oldest = self.ages[:, 0].mean(), self.ages[:, -1].mean()
        L = fixed.get("asymptotic_size", 1.3 * centers[-1])
        trials = [(pair, oldest) for pair in ((0.25, 0.85), (0.1, 0.65), (0.45, 0.97), (0.2, 0.99))]
        if self.ages.shape[1] > 2:
            # The oldest class may not be there, and then the large animals belong to the next.
            trials += [(pair, self.ages[:, -2].mean()) for pair in ((0.15, 0.8), (0.1, 0.9))]
        for pair, old in trials:
            small, large = np.minimum(np.interp(pair, below, centers), [0.8 * L, 0.95 * L])
            K = max(np.log((L - small) / (L - large)) / (old - young), 0.01)
            K = fixed.get("growth_coefficient", K)
            sd = max((large - small) / (2 * self.ages.shape[1]), centers[1] - centers[0])
            guess = dict(zip(GROWTH, [L, K, young + np.log1p(-small / L) / K, sd], strict=True))
            odds = np.ones_like(self.ages[:, 1:], dtype=float)
            odds[:, -1] = 1 if old == oldest else 1e-4
            yield self.parameters.pack({**guess, **fixed, "odds": odds.ravel()})
