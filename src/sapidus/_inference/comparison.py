"""Ranking models by an information criterion, and averaging over them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sapidus._errors import require_choice
from sapidus._inference.parameters import Array

CRITERIA = ("aic", "aicc", "qaic", "qaicc")


def information_criterion(
    criterion: str, objective: float, parameters: int, observations: float = 0, c_hat: float = 1.0
) -> float:
    """AIC, AICc, QAIC or QAICc from a negative log-likelihood (Burnham & Anderson 2002).

    A small-sample criterion is infinite where there are too few observations for it.
    """
    require_choice("criterion", criterion, CRITERIA)
    value = 2 * objective / (c_hat if criterion.startswith("q") else 1.0) + 2 * parameters
    if not criterion.endswith("cc"):
        return value
    spare = observations - parameters - 1
    return value + 2 * parameters * (parameters + 1) / spare if spare > 0 else np.inf


def rank_models(
    models: Iterable[Mapping[str, Any]],
    criterion: str,
    *,
    observations: float = 0,
    c_hat: float = 1.0,
) -> list[dict[str, Any]]:
    """Entries for a result's ``models``, best first, with the criterion, ``delta`` and ``weight``.

    Each model comes with its ``name``, ``objective`` and number of ``parameters``.
    """
    rows = [dict(model) for model in models]
    scores = np.array(
        [
            information_criterion(
                criterion, row["objective"], row["parameters"], observations, c_hat
            )
            for row in rows
        ]
    )
    usable = np.isfinite(scores)
    deltas = np.where(usable, scores - (scores[usable].min() if usable.any() else 0), np.inf)
    weights = np.exp(-deltas / 2)
    weights /= weights.sum() or np.nan
    return [
        rows[i] | {criterion: scores[i], "delta": deltas[i], "weight": weights[i]}
        for i in np.argsort(deltas.round(8), kind="stable")
    ]


def average(weights: ArrayLike, estimates: ArrayLike, errors: ArrayLike) -> tuple[Array, Array]:
    """Model-averaged estimates and their unconditional errors (Burnham & Anderson 2004).

    Arrays have one row a model. A model with no error for an estimate takes no part in it.
    """
    values, se = np.asarray(estimates, dtype=float), np.asarray(errors, dtype=float)
    known = np.isfinite(values + se)
    shares = (np.asarray(weights, dtype=float) * known.T).T
    with np.errstate(invalid="ignore"):
        shares = shares / shares.sum(axis=0)
        mean = (shares * np.where(known, values, 0)).sum(axis=0)
        spread = np.where(known, se**2 + (values - mean) ** 2, 0)
        return mean, np.sqrt((shares * spread).sum(axis=0))
