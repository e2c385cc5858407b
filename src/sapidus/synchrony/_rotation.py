"""The one orientation in which loadings are reported."""

from itertools import combinations

import numpy as np

from sapidus._inference.parameters import Array

_MOST_SWEEPS = 500


def varimax(loadings: Array) -> Array:
    """The nearest rotation H at which ``loadings @ H`` has Kaiser's normalized varimax optimum."""
    lengths = np.linalg.norm(loadings, axis=1, keepdims=True)
    turned = loadings / np.maximum(lengths, 1e-8)
    rotation = np.eye(loadings.shape[1])
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for pair in map(list, combinations(range(len(rotation)), 2)):
            squares = (turned[:, pair[0]] + 1j * turned[:, pair[1]]) ** 2
            angle = np.angle(((squares - squares.mean()) ** 2).sum()) / 4
            plane = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            turned[:, pair], rotation[:, pair] = turned[:, pair] @ plane, rotation[:, pair] @ plane
            largest = max(largest, abs(angle))
        if largest < 1e-11:
            break
    return rotation


def signs(columns: Array) -> Array:
    """For each column, the sign that makes its largest entry positive. The first wins a tie."""
    largest = np.abs(columns).round(7).argmax(axis=0)
    return np.where(columns[largest, np.arange(columns.shape[1])] < 0, -1.0, 1.0)


def orientation(loadings: Array) -> Array:
    """Varimax, with the strongest trend first and each trend's largest loading positive."""
    rotation = varimax(loadings)
    rotation = rotation[:, np.argsort(-np.square(loadings @ rotation).sum(axis=0), kind="stable")]
    return rotation * signs(loadings @ rotation)
