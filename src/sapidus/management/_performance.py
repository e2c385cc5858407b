"""The measures of how a rule did, over many replicates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import Array
from sapidus._result import Estimate
from sapidus.management._world import World

ROUNDING = 1e-6
"""A rule that aims exactly at a threshold is not past it by rounding error."""


def below(values: Array, limit: Array) -> Array:
    """1 where a value is below its limit, 0 where it is not, and NaN where either is undefined."""
    return np.where(np.isnan(values + limit), np.nan, values < limit * (1 - ROUNDING))


def performance(world: World, paths: Mapping[str, Array]) -> dict[str, Array]:
    """Each replicate's performance. A depleted year leaves the stock below its threshold."""
    catch, depleted = paths["catch"], below(paths["counted"][1:], world.threshold)
    changes = abs(np.diff(catch, axis=0)).sum(axis=0) / max(len(catch) - 1, 1)
    mean = catch.mean(axis=0)
    return {
        "mean_catch": mean,
        "catch_variability": changes / np.where(mean > 0, mean, 1),
        "mean_abundance": paths["abundance"][1:].mean(axis=0),
        "probability_depleted": depleted.mean(axis=0),
        "probability_ever_depleted": depleted.max(axis=0),
        "probability_overfishing": below(paths["rate_threshold"], paths["rate"]).mean(axis=0),
        "probability_capped": paths["capped"].mean(axis=0),
    }


def units_of(unit: str) -> dict[str, str]:
    """The unit of each of the :func:`performance`."""
    return {
        "mean_catch": f"{unit} per year",
        "catch_variability": "mean yearly change over mean catch",
        "mean_abundance": unit,
        "probability_depleted": "share of years",
        "probability_ever_depleted": "share of replicates",
        "probability_overfishing": "share of years",
        "probability_capped": "share of years",
    }


def mean_rows(model: str, quantity: str, values: Array, **about: Any) -> list[Estimate]:
    """The mean over replicates, which run along the last axis, with its Monte Carlo error."""
    size, mean = values.shape[-1], values.mean(axis=-1)
    se = values.std(axis=-1, ddof=1) / np.sqrt(size) if size > 1 else np.nan * mean
    most = 1 if quantity.startswith("probability") else np.inf
    limits = np.clip(mean - Z95 * se, 0, most), np.clip(mean + Z95 * se, 0, most)
    return estimate_rows(model, quantity, mean, se, limits=limits, method="monte carlo", **about)


def joined(batches: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """The batches' arrays end to end, along their replicates."""
    return {
        name: np.concatenate([batch[name] for batch in batches if name in batch], axis=-1)
        for name in batches[0]
    }


def stacked(parts: Sequence[Mapping[str, Array]], prefix: str = "") -> dict[str, Array]:
    """One array for each name, whose first axis runs over the parts."""
    return {prefix + name: np.array([part[name] for part in parts]) for name in parts[0]}
