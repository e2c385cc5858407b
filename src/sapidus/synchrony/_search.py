"""Fitting one dynamic factor model from several starts."""

from collections.abc import Iterator

import numpy as np

from sapidus._inference.fit import Fit
from sapidus._inference.optimizer import minimize, rank
from sapidus._inference.parameters import Array
from sapidus.synchrony._grid import Candidate
from sapidus.synchrony._likelihood import FactorLikelihood
from sapidus.synchrony._series import Panel

SAME_FIT = 1e-3
_MOST_STEPS = 600
_CONFIRMATIONS = 3


def search(panel: Panel, starts: int, seed: np.random.SeedSequence, model: Candidate) -> list[Fit]:
    """The fits, best first. Up to as many starts again are tried until three agree on the best."""
    likelihood = model.likelihood(panel)
    # For standardized series, each step adds about this much curvature to each parameter.
    curvature = 2 * likelihood.steps * np.eye(likelihood.parameters.size)
    fits: list[Fit] = []
    for start in _starts(likelihood, np.random.default_rng(seed)):
        fits.append(minimize(likelihood, start, curvature=curvature, max_steps=_MOST_STEPS))
        settled = agreeing(fits) >= min(_CONFIRMATIONS, starts)
        if len(fits) >= starts * (1 if settled else 2):
            break
    return rank(fits)


def agreeing(fits: list[Fit]) -> int:
    """How many fits are as good as the best."""
    best = min(fit.value for fit in fits)
    return sum(fit.value - best < SAME_FIT for fit in fits)


def _starts(likelihood: FactorLikelihood, rng: np.random.Generator) -> Iterator[Array]:
    """The principal components, then random loadings, for slow trends and quick ones in turn."""
    series, trends = likelihood.series, likelihood.trends
    effects = np.linalg.lstsq(likelihood.design, likelihood.values)[0].T
    residuals = (likelihood.values - likelihood.design @ effects.T) * likelihood.seen
    axes = np.linalg.eigh(residuals.T @ residuals)[1][:, ::-1]
    yield likelihood.join(0.3 * axes[:, :trends], effects, 0.7 * np.eye(series))
    while True:
        for spread in (0.1, 0.4):
            loadings = rng.normal(0, spread, (series, trends))
            errors = np.diag(rng.uniform(0.3, 1, series))
            yield likelihood.join(loadings, effects * rng.uniform(), errors)
