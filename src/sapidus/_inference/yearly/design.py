"""How the working vector sets each year's quantities, and the priors on it.

Blocks of years, random walks, covariates and shared parameters are all linear on the working
scale. So is a year's row of values: an offset, plus a few elements of the working vector. Row 0
is the opening, which gives the first year's state.
"""

import heapq
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.parameters import IDENTITY, Array, Parameter, Parameters, Scale


class Penalty(NamedTuple):
    """A normal prior on a weighted sum of elements. ``dial`` names its SD, if that is tuned."""

    term: str
    weights: Mapping[int, float]
    mean: float
    sd: float
    dial: str | None = None


class NaturalPrior(NamedTuple):
    """A normal prior on one element's natural value."""

    column: int
    scale: Scale
    mean: float
    sd: float


class Design:
    """Collects parameters by name, with their links and priors. It is not changed once in use."""

    def __init__(self, offsets: Array) -> None:
        self.offsets = offsets
        self.columns: dict[str, int] = {}
        self.start: list[float] = []
        self.penalties: list[Penalty] = []
        self.natural_priors: list[NaturalPrior] = []
        self._links: list[tuple[int, int, int, float]] = []

    def add(self, name: str, start: float) -> int:
        self.columns[name] = len(self.start)
        self.start.append(float(start))
        return self.columns[name]

    def link(self, column: int, slot: int, rows: ArrayLike, weights: ArrayLike = 1.0) -> None:
        """Add a parameter, times ``weights``, to one value in each of these rows."""
        if isinstance(rows, int) and isinstance(weights, float):
            self._links.append((rows, slot, column, weights))
        else:
            pairs = zip(*(a.tolist() for a in np.broadcast_arrays(rows, weights)), strict=True)
            self._links += [(row, slot, column, weight) for row, weight in pairs]

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(Parameter(name, IDENTITY) for name in self.columns)

    @cached_property
    def links(self) -> tuple[Array, Array, Array, Array]:
        """The row, slot, column and weight of each link."""
        rows, slots, columns, weights = np.array(self._links).reshape(-1, 4).T
        return rows.astype(int), slots.astype(int), columns.astype(int), weights

    def values(self, x: Array) -> Array:
        rows, slots, columns, weights = self.links
        width, size = self.offsets.shape[1], self.offsets.size
        moved = np.bincount(rows * width + slots, weights * x[columns], size)
        return self.offsets + moved.reshape(-1, width)

    def pulled_back(self, slopes: Array) -> Array:
        """The gradient by the working vector, from that by every row's values."""
        rows, slots, columns, weights = self.links
        return np.bincount(columns, weights * slopes[rows, slots], len(self.start))

    def matrix(self, row: int) -> Array:
        """The derivatives of one row's values by the working vector."""
        front = self.front
        matrix = np.zeros((self.offsets.shape[1], len(self.start) + 1))
        matrix[:, front.seated[row]] = front.effects[row]
        return matrix[:, :-1]

    @cached_property
    def priors(self) -> "Priors":
        return Priors(self)

    @cached_property
    def front(self) -> "Front":
        return Front(self)


class Priors:
    """A design's priors, as standardized residuals."""

    def __init__(self, design: Design) -> None:
        self.penalties, self.natural = design.penalties, design.natural_priors
        self.size = len(design.start)
        entries = [(i, c, w) for i, p in enumerate(self.penalties) for c, w in p.weights.items()]
        rows, columns, weights = np.array(entries).reshape(-1, 3).T
        self.rows, self.columns = rows.astype(int), columns.astype(int)
        sds = np.array([penalty.sd for penalty in self.penalties])
        self.weights = weights / sds[self.rows]
        self.means = np.array([penalty.mean for penalty in self.penalties]) / sds

    def residuals(self, x: Array) -> Array:
        return np.bincount(self.rows, self.weights * x[self.columns], len(self.means)) - self.means

    def matrix(self) -> Array:
        """The derivatives of the :meth:`residuals`."""
        matrix = np.zeros((len(self.means), self.size))
        matrix[self.rows, self.columns] = self.weights
        return matrix

    def terms(self, x: Array) -> dict[str, float]:
        terms = {"priors": self.on_natural_scale(x)[0]}
        for penalty, residual in zip(self.penalties, self.residuals(x).tolist(), strict=True):
            terms[penalty.term] = terms.get(penalty.term, 0) + residual**2 / 2
        return terms

    def gradient(self, x: Array) -> tuple[float, Array]:
        residuals, (value, gradient, _, _) = self.residuals(x), self.on_natural_scale(x)
        gradient += np.bincount(self.columns, self.weights * residuals[self.rows], self.size)
        return value + residuals @ residuals / 2, gradient

    def on_natural_scale(self, x: Array) -> tuple[float, Array, Array, Array]:
        """Their value and gradient, and the diagonals of their information and their Hessian."""
        value, (gradient, information, bend) = 0.0, np.zeros((3, self.size))
        for scale, (columns, means, sds) in self._by_scale.items():
            at, natural = columns.astype(int), scale.natural
            residuals = (natural(x[at]) - means) / sds
            before, slope, after = (scale.slope(natural(x[at] + h)) / sds for h in (-1e-5, 0, 1e-5))
            value += residuals @ residuals / 2
            gradient[at], information[at] = residuals * slope, slope**2
            bend[at] = slope**2 + residuals * (after - before) / 2e-5
        return value, gradient, information, bend

    @cached_property
    def _by_scale(self) -> dict[Scale, Array]:
        return {
            scale: np.array([(p.column, p.mean, p.sd) for p in self.natural if p.scale is scale]).T
            for scale in dict.fromkeys(prior.scale for prior in self.natural)
        }


class Front:
    """Seats for the parameters that matter in each row, so that the work of a row does not grow
    with the number of rows. A parameter holds one seat from its ``first`` row to its last.

    ``seated`` gives each row's parameters by seat, with -1 for none; ``effects`` the derivatives of
    its values by them; and ``curvature`` that of the priors which are counted in that row.
    """

    def __init__(self, design: Design) -> None:
        (rows, slots, columns, weights), size = design.links, len(design.start)
        length, width = design.offsets.shape
        first, last = np.full(size, length - 1), np.zeros(size, dtype=int)
        np.minimum.at(first, columns, rows)
        np.maximum.at(last, columns, rows)
        priors = design.priors
        homes = np.zeros(len(priors.means), dtype=int)
        np.maximum.at(homes, priors.rows, first[priors.columns])
        np.maximum.at(last, priors.columns, homes[priors.rows])
        self.first, last = first, np.maximum(first, last)
        self.seat = seat = _seats(first, last)
        seats = int(seat.max()) + 1
        self.seated = np.full((length, seats), -1)
        for column, (begins, ends) in enumerate(zip(first.tolist(), last.tolist(), strict=True)):
            self.seated[begins : ends + 1, seat[column]] = column
        self.carried = (self.seated >= 0) & (last[self.seated] > np.arange(length)[:, None])
        self.born = [seat[first == row] for row in range(length)]
        self.effects = np.zeros((length, width, seats))
        np.add.at(self.effects, (rows, slots, seat[columns]), weights)
        spread = np.zeros((len(homes), seats))
        spread[priors.rows, seat[priors.columns]] = priors.weights
        self.curvature = np.array([(own := spread[homes == row]).T @ own for row in range(length)])


def _seats(first: Array, last: Array) -> Array:
    seat, leaving = np.zeros(len(first), dtype=int), list[tuple[int, int]]()
    for column in np.argsort(first, kind="stable").tolist():
        vacant = leaving and leaving[0][0] < first[column]
        seat[column] = heapq.heappop(leaving)[1] if vacant else len(leaving)
        heapq.heappush(leaving, (int(last[column]), int(seat[column])))
    return seat
