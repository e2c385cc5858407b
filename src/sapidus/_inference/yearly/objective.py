"""The objective of a chain of years, with its exact gradient and Hessian.

With each year's state and values z, their derivatives D by the working vector, and the Hessian W
of that year's terms plus its next state times the objective's slope by that state:

    Hessian = the sum over years of D' W D
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sapidus._inference.objective import Objective
from sapidus._inference.parameters import Array
from sapidus._inference.yearly.design import Design
from sapidus._inference.yearly.model import YearModel

Arrange = Callable[[dict[str, Array]], dict[str, Array]]
"""Picks and stacks quantities, whose first two axes are the year and the element."""


class _Path(NamedTuple):
    x: Array
    values: Array
    states: Array
    total: float
    opening: Array
    """The derivatives of the first state by the opening row."""
    settling: Array | None
    """(I - A)^-1 for a steady opening, where A is the derivative of the next state by the state."""


class YearlyObjective(Objective):
    """``data`` has a row for the opening, and one for each year.

    With ``shape``, the first state is that times the exponential of the opening row's values.
    Without it, the first state is the one that the opening row's year leaves unchanged. That year
    must have no terms, and its next state must be linear in its state.
    """

    def __init__(
        self, model: YearModel, design: Design, data: Array, shape: Array | None, arrange: Arrange
    ) -> None:
        self.model, self.design, self.data = model, design, data
        self.parameters, self._shape, self._arrange = design.parameters, shape, arrange
        self._last: _Path | None = None

    def value(self, x: Array) -> float:
        return self._path(x).total + self.design.priors.gradient(x)[0]

    def gradient(self, x: Array) -> tuple[float, Array]:
        path, (value, gradient) = self._path(x), self.design.priors.gradient(x)
        by_state, by_value = self.model.backward(*self._years(path))
        slopes = np.zeros(path.values.shape)
        slopes[0], slopes[1:, : self.model.width] = by_state[0] @ path.opening, by_value
        return path.total + value, gradient + self.design.pulled_back(slopes)

    def slopes(self, x: Array) -> tuple[Array, Array, Array]:
        """Those of the first state, and :meth:`YearModel.slopes`."""
        path = self._path(x)
        return path.opening, *self.model.slopes(*self._years(path))

    def information(self, x: Array) -> Array:
        """The Hessian as the data's errors lead one to expect it, which never bends down."""
        opening, moves, scores = self.slopes(x)
        total = self._of_priors(self.design.priors.on_natural_scale(x)[2])
        for chain, score in zip(self._chains(opening, moves), scores, strict=True):
            total += chain.T @ (score.T @ score @ chain)
        return total

    def hessian(self, x: Array) -> Array:
        path, model = self._path(x), self.model
        by_state = model.backward(*self._years(path))[0]
        bends = model.bends(by_state[1:], *self._years(path))
        total = self._of_priors(self.design.priors.on_natural_scale(x)[3])
        for chain, bend in zip(self._chains(*self.slopes(x)[:2]), bends, strict=True):
            total += chain.T @ (bend @ chain)
        chain = self.design.matrix(0)
        if path.settling is None:
            chain, bend = chain[: model.size], np.diag(by_state[0] * path.states[0])
        else:
            row = path.states[:1], path.values[:1, : model.width], self.data[:1]
            (bend,) = model.bends(by_state[:1] @ path.settling, *row)
            chain = np.vstack([path.opening @ chain, chain[: model.width]])
        total += chain.T @ bend @ chain
        return (total + total.T) / 2

    def terms(self, x: Array) -> dict[str, float]:
        own = self.model.outputs(*self._years(self._path(x)))[0].sum(axis=0).tolist()
        terms = dict(zip(self.model.terms, own, strict=True))
        for name, value in self.design.priors.terms(x).items():
            terms[name] = terms.get(name, 0) + value
        return terms

    def derived(self, x: Array) -> dict[str, Array]:
        path = self._path(x)
        quantities = self.model.outputs(*self._years(path))[1]
        named = {name: quantities[:, place] for name, place in self.model.quantities.items()}
        arranged = self._arrange(named | {"state": path.states})
        return {name: values.ravel() for name, values in arranged.items()}

    def jacobians(self, x: Array) -> dict[str, Array]:
        model, (opening, moves, _) = self.model, self.slopes(x)
        own = model.sensitivities(*self._years(self._path(x)))
        whole = np.empty((*own.shape[:2], len(x)))
        states = np.empty((len(own) + 1, model.size, len(x)))
        for t, chain in enumerate(self._chains(opening, moves)):
            whole[t], states[t], states[t + 1] = (
                own[t] @ chain,
                chain[: model.size],
                moves[t] @ chain,
            )
        named = {name: whole[:, place] for name, place in model.uncertain.items()}
        arranged = self._arrange(named | {"state": states})
        return {name: slopes.reshape(-1, len(x)) for name, slopes in arranged.items()}

    def _of_priors(self, diagonal: Array) -> Array:
        matrix = self.design.priors.matrix()
        return matrix.T @ matrix + np.diag(diagonal)

    def _chains(self, opening: Array, moves: Array) -> Iterator[Array]:
        """Each year's D."""
        state = opening @ self.design.matrix(0)
        for row, move in enumerate(moves, 1):
            chain = np.vstack([state, self.design.matrix(row)[: self.model.width]])
            yield chain
            state = move @ chain

    def _years(self, path: _Path) -> tuple[Array, Array, Array]:
        return path.states, path.values[1:, : self.model.width], self.data[1:]

    def _path(self, x: Array) -> _Path:
        if self._last is not None and np.array_equal(self._last.x, x):
            return self._last
        model, values, settling = self.model, self.design.values(x), None
        opening = np.zeros((model.size, values.shape[1]))
        if self._shape is not None:
            first = self._shape * np.exp(values[0, : model.size])
            np.fill_diagonal(opening, first)
        else:
            row, ones = (values[:1, : model.width], self.data[:1]), np.ones((1, model.size))
            settling = _inverse(
                np.eye(model.size) - model.slopes(ones, *row)[0][0, :, : model.size]
            )
            first = settling @ model.forward(0 * ones[0], *row)[0][1]
            opening[:, : model.width] = (
                settling @ model.slopes(first[None], *row)[0][0, :, model.size :]
            )
        states, total = model.forward(first, values[1:, : model.width], self.data[1:])
        self._last = _Path(x.copy(), values, states, total, opening, settling)
        return self._last


def _inverse(matrix: Array) -> Array:
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return np.nan * matrix
