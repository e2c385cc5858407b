"""Rows that sum up many simulated data sets."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scripts.gear_study import Recovery
from scripts.validation import Row
from scripts.validation._tolerances import chance, chance_in_share


def listed(values: ArrayLike, form: str = ".3g") -> str:
    return ", ".join(f"{value:{form}}" for value in np.ravel(values))


def generators(many: int) -> Iterable[np.random.Generator]:
    return map(np.random.default_rng, range(many))


def share(what: str, design: str, many: int, truth: float, ours: ArrayLike, **words: str) -> Row:
    tolerance = chance_in_share(truth, many)
    return Row(what, f"{many:,} {design}", truth, ours, tolerance, percent=True, **words)


def coverage(what: str, design: str, many: int, ours: ArrayLike, **words: str) -> Row:
    """``ours`` is the share of 95% intervals that held the truth."""
    return share(f"{what}: coverage", design, many, 0.95, ours, **words)


def recovered(what: str, design: str, fits: list[pd.DataFrame], truth: ArrayLike, **words) -> Row:
    """Each fit has one row of estimates for each true value."""
    estimate, lower, upper = np.transpose(
        [fit[["estimate", "lower", "upper"]].to_numpy(float) for fit in fits], (2, 0, 1)
    )
    held = ((lower <= truth) & (truth <= upper)).mean(axis=0)
    note = f"Truth {listed(truth, '.4g')}; median {listed(np.median(estimate, axis=0), '.4g')}."
    return coverage(what, design, len(fits), held, note=note, **words)


def averaged(what: str, design: str, estimates: ArrayLike, truth: ArrayLike, **words: str) -> Row:
    """For estimates that have no interval: their mean, with one row a data set."""
    estimates = np.asarray(estimates, float)
    error = estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates))
    source = f"{len(estimates):,} {design}"
    return Row(f"{what}: mean", source, truth, estimates.mean(axis=0), chance(error), **words)


def studied(what: str, design: str, many: int, found: Recovery, known: str = "") -> Row:
    note = f"Median {found.ratio:.3f} of the truth; {found.passed:.0%} pass every check."
    return coverage(what, design, many, found.coverage, known=known, note=note)


def percentages(cells: Iterable[str]) -> list[float]:
    """The shares in cells of a study's table, such as ``4.2%``."""
    return [float(cell.strip().removesuffix("%")) / 100 for cell in cells]
