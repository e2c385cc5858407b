"""Principal components and correlations of the series."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import Array
from sapidus._result import Check, Estimate
from sapidus._words import count
from sapidus.synchrony._rotation import signs
from sapidus.synchrony._series import Panel

PCA = "principal components"
_CORRELATIONS = "correlations"
_FEWEST_SHARED = 5


@dataclass(frozen=True)
class Ordination:
    """The principal components of the correlation matrix, over the steps that all series share."""

    variances: Array
    loadings: Array  # series × the first two components, as vectors of unit length
    scores: Array  # steps × the first two components

    @property
    def distances(self) -> Array:
        """Between each pair of series, on the first two components."""
        return np.linalg.norm(self.loadings[:, None] - self.loadings, axis=2)


def ordinate(panel: Panel) -> tuple[Ordination | None, Check]:
    values = panel.standardized[panel.complete]
    shared = count(len(values), panel.step)
    remedy = "Leave out the shortest series. The shared trends use every value."
    if len(values) < _FEWEST_SHARED:
        message = (
            f"All series have values in only {shared}, and principal components need "
            f"{_FEWEST_SHARED}, so there are none. {remedy}"
        )
        return None, Check(PCA, "shared_years", False, message)
    spread = values.std(axis=0, ddof=1)
    if spread.min() < 1e-9:
        message = (
            f'"{panel.names[spread.argmin()]}" is constant over the {shared} that all series '
            f"share, so there are no principal components. {remedy}"
        )
        return None, Check(PCA, "shared_years", False, message)
    values = (values - values.mean(axis=0)) / spread
    _, lengths, axes = np.linalg.svd(values, full_matrices=False)
    loadings = axes[:2].T * signs(axes[:2].T)
    ordination = Ordination(lengths**2 / (len(values) - 1), loadings, values @ loadings)
    enough = len(values) > len(panel.names)
    message = f"The principal components rest on the {shared} in which every series has a value."
    if not enough:
        message += (
            f" That is no more than the {len(panel.names)} series, so the first components would "
            f"explain much of the variance by chance. {remedy}"
        )
    return ordination, Check(PCA, "shared_years", enough, message)


def ordination_estimates(panel: Panel, ordination: Ordination) -> list[Estimate]:
    rows = []
    for k, share in enumerate(ordination.variances / len(panel.names), 1):
        rows += estimate_rows(
            PCA, "variance_explained", share, group={"component": k}, unit="share"
        )
    for k, loadings in enumerate(ordination.loadings.T, 1):
        for name, loading in zip(panel.names, loadings, strict=True):
            group = {"component": k, "series": name}
            rows += estimate_rows(
                PCA, "component_loading", loading, group=group, unit="unit vector"
            )
    distances = ordination.distances
    for (i, first), (j, second) in combinations(enumerate(panel.names), 2):
        pair = {"series": first, "other_series": second}
        rows += estimate_rows(
            PCA, "ordination_distance", distances[i, j], group=pair, unit="loading"
        )
    return rows


def autocorrelations(values: Array) -> Array:
    """Each column's correlation with itself one step later. A gap breaks the pair."""
    centered = values - np.nanmean(values, axis=0)
    products = centered[1:] * centered[:-1]
    pairs = (~np.isnan(products)).sum(axis=0)
    variances = np.maximum(np.nanmean(centered**2, axis=0), 1e-300)
    return np.clip(np.nansum(products, axis=0) / (pairs + 1) / variances, -1, 1)


def correlation_estimates(panel: Panel) -> list[Estimate]:
    """Pearson's r over the steps that each pair shares, and the mean over pairs.

    Fisher's interval takes the number of independent values that two first-order autoregressions
    hold, since slow series often agree by chance.
    """
    values, seen = panel.standardized, panel.values.notna().to_numpy(float)
    r = pd.DataFrame(values).corr(min_periods=_FEWEST_SHARED).to_numpy()
    own = autocorrelations(values)
    both = np.maximum(np.outer(own, own), 0)
    independent = seen.T @ seen * (1 - both) / (1 + both)
    center = np.arctanh(np.clip(r, -1 + 1e-15, 1 - 1e-15))
    reach = Z95 / np.sqrt(np.maximum(independent - 3, 1e-12))
    lower, upper = np.tanh(center - reach), np.tanh(center + reach)
    rows = []
    for (i, first), (j, second) in combinations(enumerate(panel.names), 2):
        rows += estimate_rows(
            _CORRELATIONS,
            "correlation",
            r[i, j],
            limits=(lower[i, j], upper[i, j]),
            method="fisher",
            group={"series": first, "other_series": second},
            unit="Pearson's r",
        )
    mean = pd.Series(r[np.triu_indices(len(r), 1)]).mean()
    return rows + estimate_rows(_CORRELATIONS, "mean_correlation", mean, unit="Pearson's r")
