"""The Mantel test of two distance matrices."""

import math
from collections.abc import Iterator
from itertools import permutations as orders_of

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parallel import Seed, generator, recorded_seed
from sapidus._inference.parameters import Array
from sapidus._result import Result

MANTEL = "Mantel test"
FEWEST_PLACES = 3
_CELLS_AT_ONCE = 2_000_000
_MOST_POINTS = 2000


def mantel_test(
    first: pd.DataFrame | ArrayLike,
    second: pd.DataFrame | ArrayLike,
    *,
    method: str = "pearson",
    permutations: int = 9999,
    rng: Seed = 0,
) -> Result:
    """Test whether pairs that are far apart in one matrix are also far apart in another.

    The pairs are not independent, so the p-value comes from shuffling the rows and columns of one
    matrix together. It is one-sided, and exact if there are no more orders than ``permutations``.

    Parameters
    ----------
    first
        A symmetric matrix of distances in any unit, with 0 on the diagonal.
    second
        Another, of the same places and in any unit. Two DataFrames are matched by their column
        names.
    method
        The kind of correlation: ``"pearson"`` or ``"spearman"``.
    permutations
        The number of shuffles.
    rng
        The seed of the random draws. One seed gives one result.

    Returns
    -------
    Result
        The ``mantel_correlation`` between the two sets of distances, from -1 to 1, and its
        one-sided ``mantel_p_value``.

    References
    ----------
    Mantel's permutation test. Colton (2011), chapter 3, compares such distances by regression.

    Examples
    --------
    >>> km = np.abs(np.subtract.outer([0, 10, 30, 70], [0, 10, 30, 70]))
    >>> result = mantel_test(km, np.sqrt(km))
    >>> round(result.value("mantel_correlation"), 2), round(result.value("mantel_p_value"), 3)
    (0.99, 0.042)
    """
    require_choice("method", method, ("pearson", "spearman"))
    require_number("permutations", permutations, at_least=1, at_most=1e6, whole=True)
    a, b = distance_matrix(first, "The first matrix"), distance_matrix(second, "The second matrix")
    if a.shape != b.shape:
        raise InputError(f"The matrices have {len(a)} and {len(b)} rows. Give the same places.")
    if isinstance(first, pd.DataFrame) and isinstance(second, pd.DataFrame):
        if set(first.columns) != set(second.columns) or not second.columns.is_unique:
            raise InputError("The matrices name different places. Give both the same columns.")
        order = second.columns.get_indexer(first.columns)
        b = b[np.ix_(order, order)]
    r, p, tried, exact = _permute(a, b, method, int(permutations), generator(rng))
    pairs = np.triu_indices(len(a), 1)
    shown = slice(None, None, math.ceil(len(pairs[0]) / _MOST_POINTS))
    return Result(
        "synchrony mantel",
        settings={"method": method, "permutations": permutations},
        seed=recorded_seed(rng),
        models=[{"name": MANTEL}],
        estimates=[
            *estimate_rows(MANTEL, "mantel_correlation", r, unit=f"{method.title()}'s r"),
            *estimate_rows(MANTEL, "mantel_p_value", p, unit="probability"),
        ],
        tables={
            "mantel": {"places": len(a), "orders": tried, "exact": exact},
            "pairs": {"first": a[pairs][shown], "second": b[pairs][shown]},
        },
    )


def distance_matrix(matrix: pd.DataFrame | ArrayLike, what: str) -> Array:
    try:
        values = np.asarray(matrix, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} is not all numbers. Give a square table of distances.") from None
    if values.ndim != 2 or values.shape[0] != values.shape[1] or len(values) < FEWEST_PLACES:
        raise InputError(
            f"{what} has the shape {values.shape}. Give a square matrix of distances between "
            f"{FEWEST_PLACES} or more places."
        )
    names = list(getattr(matrix, "columns", range(1, len(values) + 1)))

    def refuse(bad: Array, problem: str) -> None:
        for i, j in np.argwhere(bad)[:1]:
            cell = f"from {names[i]} to {names[j]} it has {values[i, j]:g}"
            raise InputError(f"{what} {problem.format(cell=cell, back=values[j, i])}")

    refuse(~np.isfinite(values), "has a gap: {cell}. Fill in both halves of the matrix.")
    rounding = 1e-7 * np.abs(values).max()
    refuse(
        np.abs(values - values.T) > rounding,
        "is not symmetric: {cell}, but {back:g} the other way. Make the two agree.",
    )
    refuse(values < -rounding, "is not of distances: {cell}, which is negative. Correct it.")
    refuse(np.diag(np.diag(values) > rounding), "is not of distances: {cell}, not 0. Correct it.")
    if all_equal(values):
        raise InputError(f"{what} has the same distance for every pair, so nothing can be tested.")
    return values


def all_equal(distances: Array) -> bool:
    return bool(np.ptp(distances[np.triu_indices(len(distances), 1)]) <= 1e-9 * distances.max())


def _permute(
    a: Array, b: Array, method: str, most: int, rng: np.random.Generator
) -> tuple[float, float, int, bool]:
    """The correlation, its p-value, the number of orders tried, and whether that was all."""
    rows, columns = np.triu_indices(len(a), 1)

    def unit(matrix: Array) -> Array:
        values = matrix[rows, columns] / matrix.max()
        if method == "spearman":
            values = pd.Series(values).rank().to_numpy()
        values = values - values.mean()
        return values / np.linalg.norm(values)

    x, y = unit(a), np.zeros_like(b)
    y[rows, columns] = y[columns, rows] = unit(b)
    r = float(x @ y[rows, columns])
    exact = math.factorial(len(a)) <= most + 1
    batches = [np.array(list(orders_of(range(len(a)))))] if exact else _shuffles(len(a), most, rng)
    # The observed order counts once, and is already among all the orders.
    reached = tried = int(not exact)
    for orders in batches:
        reached += int((y[orders[:, rows], orders[:, columns]] @ x >= r - 1e-10).sum())
        tried += len(orders)
    return r, reached / tried, tried, exact


def _shuffles(size: int, many: int, rng: np.random.Generator) -> Iterator[Array]:
    batch = max(_CELLS_AT_ONCE // size**2, 1)
    for done in range(0, many, batch):
        yield rng.permuted(np.tile(np.arange(size), (min(batch, many - done), 1)), axis=1)
