"""The one orientation in which loadings are reported."""

import cmath
from itertools import combinations

import numpy as np

from sapidus._inference.parameters import Array

_MOST_SWEEPS = 500


def varimax(loadings: Array) -> Array:
    """The nearest rotation H at which ``loadings @ H`` has Kaiser's normalized varimax optimum."""
    series, trends = loadings.shape
    lengths = np.linalg.norm(loadings, axis=1)
    # Each row is a trend's loadings and then its column of H, so that both turn together.
    rows = np.hstack([loadings.T / np.maximum(lengths, 1e-8), np.eye(trends)])
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for i, j in combinations(range(trends), 2):
            plane = rows[i] + 1j * rows[j]
            squares = plane[:series] ** 2
            angle = cmath.phase(squares @ squares - squares.sum() ** 2 / series) / 4
            plane *= cmath.rect(1, -angle)
            rows[i], rows[j] = plane.real, plane.imag
            largest = max(largest, abs(angle))
        if largest < 1e-9:
            break
    return rows[:, series:].T


def signs(columns: Array) -> Array:
    """For each column, the sign that makes its largest entry positive. The first wins a tie."""
    largest = np.abs(columns).round(7).argmax(axis=0)
    return np.where(columns[largest, np.arange(columns.shape[1])] < 0, -1.0, 1.0)


def orientation(loadings: Array) -> Array:
    """Varimax, with the strongest trend first and each trend's largest loading positive."""
    rotation = varimax(loadings)
    rotation = rotation[:, np.argsort(-np.square(loadings @ rotation).sum(axis=0), kind="stable")]
    return rotation * signs(loadings @ rotation)
