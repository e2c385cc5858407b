"""Damped Fisher scoring for a chain of years, at a cost that grows only with its length.

A step solves (information + damping) step = -gradient. Going back through the years, each
parameter is eliminated in the first year that it bears on, as in a Riccati recursion.
"""

import math
from dataclasses import replace

import numpy as np

from sapidus._inference.fit import Fit
from sapidus._inference.optimizer import minimize
from sapidus._inference.parameters import Array
from sapidus._inference.yearly.objective import YearlyObjective

ROUGH = 1e-2
"""The promised fall at which a search is within about a tenth of a standard error."""
_DONE = 1e-8
_LONGEST, _MOST_STEPS, _LEAST_SHARE, _MOST_DAMPING = 1.5, 200, 1e-4, 1e6


def score(
    objective: YearlyObjective, start: Array, tolerance: float = ROUGH, damping: float = 10.0
) -> Fit:
    """Descend until a step promises less than ``tolerance``. From near by, use no ``damping``."""
    x, converged, steps = np.asarray(start, dtype=float), False, 0
    with np.errstate(all="ignore"):
        value, gradient = objective.gradient(x)
        while steps < _MOST_STEPS and math.isfinite(value + gradient @ gradient):
            step = scoring_step(objective, x, gradient, damping)
            if not (promised := -float(gradient @ step)) >= tolerance:
                # Heavy damping makes any step look small.
                if converged := damping * (step @ step) <= tolerance / 100:
                    break
                if not promised >= 0:
                    break
                damping /= 10
                continue
            share = _backtrack(objective, x, value, gradient, step)
            if share is None:
                if damping > _MOST_DAMPING:
                    break
                damping, steps = max(100 * damping, 1), steps + 1
                continue
            x, steps = x + np.clip(share * step, -_LONGEST, _LONGEST), steps + 1
            damping = damping / 4 if share == 1 else max(damping, 1e-2) / share
            value, gradient = objective.gradient(x)
    value = value if math.isfinite(value) else math.inf
    return Fit(objective, x, value, gradient, converged, steps, np.ones(len(x), dtype=bool))


def finish(rough: Fit, tolerance: float = _DONE) -> Fit:
    """The optimum near a rough one. Scoring closes in slowly where the data misfit, so quasi-Newton
    steps take over."""
    objective = rough.objective
    assert isinstance(objective, YearlyObjective)
    if not math.isfinite(rough.value):
        return rough
    with np.errstate(all="ignore"):
        curvature = objective.information(rough.x)
    fit = minimize(objective, rough.x, curvature=curvature, tolerance=tolerance, max_steps=100)
    return replace(fit, steps=rough.steps + fit.steps)


def _backtrack(
    objective: YearlyObjective, x: Array, value: float, gradient: Array, step: Array
) -> float | None:
    share = 1.0
    while share > _LEAST_SHARE:
        moved = np.clip(share * step, -_LONGEST, _LONGEST)
        if objective.value(x + moved) < value + 0.05 * min(float(gradient @ moved), 0):
            return share
        share /= 3
    return None


def scoring_step(objective: YearlyObjective, x: Array, gradient: Array, damping: float) -> Array:
    """Works on each year's state, its seated parameters and a last element that is always 1."""
    front, size, width = objective.design.front, objective.model.size, objective.model.width
    opening, moves, scores = objective.slopes(x)
    rows, seats = front.seated.shape
    effects, seated = front.effects[1:, :width], slice(size, -1)

    def by_seat(slopes: Array) -> Array:
        return np.concatenate([slopes[..., :size], slopes[..., size:] @ effects], axis=-1)

    onward, bends = np.zeros((2, rows, size + seats + 1, size + seats + 1))
    onward[0, :size, seated], onward[1:, :size, :-1] = opening @ front.effects[0], by_seat(moves)
    diagonal = np.arange(size, size + seats)
    onward[:, diagonal, diagonal], onward[:, -1, -1] = front.carried, 1
    scores = by_seat(scores)
    bends[1:, :-1, :-1] = scores.transpose(0, 2, 1) @ scores
    bends[:, seated, seated] += front.curvature
    row, seat = front.first, size + front.seat
    bends[row, seat, seat] += damping + objective.design.priors.on_natural_scale(x)[2] + 1e-10
    bends[row, seat, -1] = bends[row, -1, seat] = gradient

    later, gains = np.zeros(bends.shape[1:]), []
    try:
        for t in reversed(range(rows)):
            later, born = bends[t] + onward[t].T @ later @ onward[t], size + front.born[t]
            own = later[born]
            gains.append(np.linalg.solve(own[:, born], own))
            later -= own.T @ gains[-1]
    except np.linalg.LinAlgError:
        return np.full(len(x), np.nan)
    points = np.zeros((rows + 1, size + seats + 1))
    points[0, -1] = 1
    for t, gain in enumerate(reversed(gains)):
        points[t, size + front.born[t]] = -gain @ points[t]
        points[t + 1] = onward[t] @ points[t]
    return points[row, seat]
