"""Curves of size: selectivity, retention, maturity, the sizes of recruits, and growth at a molt.

A logistic curve is 1/2 at ``size_50``, and 19/20 one ``width`` later.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sapidus._inference.elementwise import exp, expm1, fmax, fmin, log, normal_below, sqrt
from sapidus._population.sized.columns import column, growing_pairs, transition
from sapidus._population.sized.layout import Layout

# A curve stays this far from 0 on the log scale, so that its slope can be worked out.
_FARTHEST = 60.0


def rising(layout: Layout, size_50: Any, width: Any) -> Any:
    return 1 / (1 + exp(fmin(math.log(19) * (size_50 - layout.middles) / width, _FARTHEST)))


def falling(layout: Layout, size_50: Any, width: Any) -> Any:
    return rising(layout, size_50, -width)


def intermolt(layout: Layout, size_50: Any, exponent: Any) -> Any:
    """The chance of a molt, where the wait for one grows as a power of size (Johnson 2004)."""
    rate = exp(fmin(exponent * (log(size_50) - np.log(layout.middles)), 4))
    return -expm1(-math.log(2) * rate)


def domed(layout: Layout, size_50: Any, width: Any, fall_50: Any, fall_width: Any) -> Any:
    return rising(layout, size_50, width) * falling(layout, fall_50, fall_width)


def normal(layout: Layout, mean: Any, sd: Any) -> Any:
    """Each class's share of a normal distribution."""
    below = normal_below((column(layout.edges) - mean) / sd)
    return below[1:, :] - below[:-1, :]


def between(layout: Layout, least: Any, most: Any) -> Any:
    """The share of each class, with its animals spread evenly, that lies between two sizes."""

    def above(size: Any) -> Any:
        return fmin(fmax((column(layout.edges[1:]) - size) / layout.widths, 0), 1)

    # The last class also holds all larger animals, but is taken to end at its edge.
    return fmax(above(least) - above(most), 0)


FORMS: dict[str, Callable[..., Any]] = {
    "values": lambda layout, values: values + np.zeros((layout.classes, 1)),
    "first": lambda layout, values: np.eye(layout.classes, values.shape[0]) @ values,
    "logistic": rising,
    "falling": falling,
    "intermolt": intermolt,
    "domed": domed,
    "normal": normal,
}


def after_molt(size: Any, intercept: Any, slope: Any, spread: Any, power: float) -> tuple[Any, Any]:
    """The mean and SD of the size after a molt."""
    mean = size + intercept + slope * size
    return mean, spread * fmax(mean, size / 2) ** power


def molt_matrix(
    layout: Layout, intercept: Any, slope: Any, spread: Any, power: float, within_class: bool
) -> Any:
    """Where a molt takes each class. None shrinks, and the last class holds all that pass it.

    With ``within_class``, animals start anywhere in their class, which adds to the variance.
    """
    mean, sd = after_molt(layout.middles, intercept, slope, spread, power)
    if within_class:
        sd = sqrt(sd**2 + ((1 + slope) * layout.widths) ** 2 / 12)
    left, reached = growing_pairs(layout.classes)
    last, rows = column(reached == layout.classes - 1), left.tolist()
    upper = column(np.array(layout.edges)[reached + 1])
    below = last + (1 - last) * normal_below((upper - mean[rows, :]) / sd[rows, :])
    before = below[[0, *range(len(rows) - 1)], :] * column(reached > left)
    return transition(below - before, layout.classes)
