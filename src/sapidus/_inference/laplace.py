"""Fitting a model with random effects by the Laplace approximation (Skaug & Fournier 2006).

>>> from sapidus._inference.laplace_model import LaplaceBuilder
>>> from sapidus._inference.parameters import LOG
>>> builder = LaplaceBuilder()
>>> mean, spread = builder.parameter("mean"), builder.parameter("spread", LOG)
>>> sites = builder.effect("sites", range(4))
>>> builder.normal("sites", sites - mean, spread)
>>> builder.term("measured", (builder.data("measured", 4) - sites) ** 2 / 2)
>>> builder.derive("first_site", sites[0])
>>> objective = LaplaceObjective(builder.build(), {"measured": [1, 3, 5, 7]})
>>> fit = minimize_marginal(objective, np.zeros(2))
>>> fit.derived["spread"].round(4), fit.derived["first_site"].round(4)
(array([2.]), array([1.6]))
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.fit import Fit
from sapidus._inference.laplace_model import LaplaceModel
from sapidus._inference.objective import Objective, differentiate
from sapidus._inference.optimizer import minimize
from sapidus._inference.parameters import Array
from sapidus._inference.symbolic import Buffered, split

# Newton's steps converge quadratically, so one this short leaves an error near 1e-8.
_LAST_STEP = 1e-4
_LONGEST_STEP = 2.0
_MOST_STEPS = 60
_DAMPINGS = [10.0**power for power in range(-1, 9)]


class LaplaceObjective(Objective):
    """The objective over the parameters alone. Each search for the mode starts from the last
    one found, the first from ``effects`` if they are given, so an objective serves one thread."""

    def __init__(
        self, model: LaplaceModel, data: Mapping[str, ArrayLike], effects: Array | None = None
    ) -> None:
        self.model, self.parameters = model, model.outer
        self._data, self._size = model.pack_data(data), model.effects.size
        self.joint = model.objective_for(self._data)
        self._x, self._inner = np.zeros(model.outer.size), np.zeros(model.inner.numel())
        self._damping = np.zeros(1)
        self._newton = Buffered(model.newton, self._x, self._data, self._inner, self._damping)
        self._marginal = Buffered(model.marginal, self._x, self._data, self._inner)
        self.last_mode: Array | None = None
        if effects is not None:
            self.last_mode = np.concatenate([effects, self._inner[self._size :]])

    def gradient(self, x: Array) -> tuple[float, Array]:
        if not self._find_mode(x):
            return math.inf, np.full(len(x), np.nan)
        (answer,) = self._marginal()
        return float(answer[0]), answer[1:].copy()

    def hessian(self, x: Array) -> Array:
        """By central differences. Every search starts from the mode at ``x``, so that the errors
        left on the two sides cancel."""
        if not self._find_mode(x):
            return np.full((len(x), len(x)), np.nan)
        center = self.last_mode

        def gradient(point: Array) -> Array:
            slopes, self.last_mode = self.gradient(point)[1], center
            return slopes

        matrix = differentiate(gradient, x, _LAST_STEP / 4)
        return (matrix + matrix.T) / 2

    def mode(self, x: Array) -> Array:
        """The effects that are likeliest given ``x``, then any multipliers; NaN if none is."""
        return self._inner.copy() if self._find_mode(x) else np.full(len(self._inner), np.nan)

    def terms(self, x: Array) -> dict[str, float]:
        """The joint objective's terms at the mode, and the rest as "Laplace correction"."""
        terms = self.joint.terms(self._with_mode(x))
        return terms | {"Laplace correction": self.gradient(x)[0] - sum(terms.values())}

    def derived(self, x: Array) -> dict[str, Array]:
        return self.joint.derived(self._with_mode(x))

    def matrices(self, function: casadi.Function, x: Array, inner: Array) -> list[Array]:
        """The outputs of one of the model's sparse functions, as dense matrices."""
        matrices = []
        for i, values in enumerate(Buffered(function, x, self._data, inner)()):
            pattern = function.sparsity_out(i)
            matrices.append(np.zeros(pattern.shape, order="F"))
            matrices[-1].ravel("F")[pattern.find()] = values
        return matrices

    def _with_mode(self, x: Array) -> Array:
        return np.concatenate([x, self.mode(x)[: self._size]])

    def _find_mode(self, x: Array) -> bool:
        self._x[:] = x
        found = self.last_mode is not None and self._descend(self.last_mode)
        if not found:
            (guess,) = Buffered(self.model.guess, self._x, self._data, self._inner)()
            found = self._descend(guess)
        if found:
            self.last_mode = self._inner.copy()
        return found

    def _descend(self, start: Array) -> bool:
        """Newton's method, damped where the surface bends down, and backtracking."""
        inner, effects = self._inner, self._inner[: self._size]
        inner[:] = start
        step, summary = self._newton()
        for _ in range(_MOST_STEPS):
            damped = not summary[2] > 0
            if damped and not self._damp():
                return False
            _, value, _, longest = summary.tolist()
            if not math.isfinite(value + longest):
                return False
            if longest < _LAST_STEP:
                inner += step
                return not damped
            inner[self._size :] += step[self._size :]
            move = step[: self._size] * min(1.0, _LONGEST_STEP / longest)
            effects += move
            for _ in range(12):
                if self._newton()[1][0] <= value + 1e-10 * (1 + abs(value)):
                    break
                move /= 3
                effects -= 2 * move
            else:
                return False
        return False

    def _damp(self) -> bool:
        """Take the step again with the least damping that makes the Hessian positive definite."""
        for damping in _DAMPINGS:
            self._damping[0] = damping
            if positive := bool(self._newton()[1][2] > 0):
                break
        self._damping[0] = 0
        return positive


@dataclass(frozen=True, eq=False)
class LaplaceFit(Fit):
    """A fit with its effects. A derived quantity's variance is that of the effects given the
    parameters, plus that of the parameters carried through the mode (Kass & Steffey 1989)."""

    objective: LaplaceObjective
    inner: Array

    @property
    def effects(self) -> Array:
        return self.inner[: self.objective.model.effects.size]

    @property
    def joint_x(self) -> Array:
        """The parameters and then the effects: a working vector of ``objective.joint``."""
        return np.concatenate([self.x, self.effects])

    @cached_property
    def derived(self) -> dict[str, Array]:
        return self.objective.joint.derived(self.joint_x)

    @cached_property
    def hessian(self) -> Array:
        self.objective.last_mode = self.inner
        with np.errstate(all="ignore"):
            return self.objective.hessian(self.x)

    @cached_property
    def _conditional(self) -> tuple[Array, Array]:
        """The effects' covariance given the parameters, and their mode's derivatives by them."""
        size, function = len(self.effects), self.objective.model.second_derivatives
        hessian, mixed = self.objective.matrices(function, self.x, self.inner)
        try:
            inverse = np.linalg.inv(hessian)
        except np.linalg.LinAlgError:
            inverse = np.full(hessian.shape, np.nan)
        return inverse[:size, :size], -inverse[:size] @ mixed

    @cached_property
    def _partials(self) -> list[dict[str, Array]]:
        """Each quantity's derivatives by the effects, and by the parameters through the mode."""
        model = self.objective.model
        by_effects, direct = self.objective.matrices(model.partials, self.x, self.inner)
        with np.errstate(all="ignore"):
            total = direct + by_effects @ self._conditional[1]
        return [split(model.uncertain, matrix) for matrix in (by_effects, total)]

    @cached_property
    def jacobians(self) -> dict[str, Array]:
        return self._partials[1]

    def se(self, name: str) -> Array:
        by_effects = self._partials[0][name]
        with np.errstate(all="ignore"):
            own = ((by_effects @ self._conditional[0]) * by_effects).sum(axis=1)
            return np.sqrt(self.errors(self.jacobians[name]) ** 2 + np.maximum(own, 0))

    def covariance_of(self, names: Sequence[str]) -> Array:
        """The joint covariance of derived quantities, with their elements end to end."""
        by_effects, total = (np.vstack([part[name] for name in names]) for part in self._partials)
        return by_effects @ self._conditional[0] @ by_effects.T + total @ self.covariance @ total.T

    def draw_jointly(self, rng: np.random.Generator, size: int) -> Array:
        """Working vectors of ``objective.joint`` from the normal approximation, one row each."""
        covariance, sensitivity = self._conditional
        parameters = self.draw(rng, size)
        scatter = rng.standard_normal((size, len(covariance))) @ np.linalg.cholesky(covariance).T
        effects = self.effects + (parameters - self.x) @ sensitivity.T + scatter
        return np.hstack([parameters, effects])


def minimize_marginal(
    objective: LaplaceObjective,
    start: Array,
    *,
    fixed: Array | None = None,
    curvature: Array | None = None,
    max_steps: int = 150,
) -> LaplaceFit:
    """:func:`minimize`, with a fit that knows its effects."""
    fit = minimize(objective, start, fixed=fixed, curvature=curvature, max_steps=max_steps)
    with np.errstate(all="ignore"):
        inner = objective.mode(fit.x)
    return LaplaceFit(**{part.name: getattr(fit, part.name) for part in fields(Fit)}, inner=inner)
