"""Likelihoods with random effects, and the compiled pieces of their Laplace approximation.

With parameters x, effects u, the joint objective f and its sparse Hessian H in u:

    objective(x) = f(x, û) + ln det H / 2,   where û minimizes f

Each normal density leaves out its ln(2π) / 2, so those of the effects cancel the integral's.

A term g(u)² / 2 on a sum g over all effects would make H dense. It is written as the maximum over
a multiplier m of m g - m² / 2, which adds one row to H and leaves the determinant as it was.
"""

import copy
from collections.abc import Sequence
from functools import cached_property

import casadi
import numpy as np

from sapidus._inference.parameters import Parameter, Parameters
from sapidus._inference.symbolic import Expression, Model, ModelBuilder, stack

# Merging a Hessian's repeated expressions saves a twentieth of each evaluation, and takes a third
# of the build. Past this many nonzeros a build takes seconds, so the saving is not worth it.
_MOST_MERGED = 10_000


class LaplaceBuilder(ModelBuilder):
    """A builder whose model integrates over its :meth:`effect` variables."""

    def __init__(self) -> None:
        super().__init__()
        self.effects: dict[Parameter, Expression] = {}
        self.guesses: dict[str, Expression] = {}
        self.sums: list[tuple[str, Expression]] = []
        self.constraints: list[tuple[str, Expression]] = []
        self.given: list[Expression] = []
        self.observations: dict[str, Expression] = {}

    def effect(self, name: str, labels: Sequence[object]) -> Expression:
        """A column of random effects. One that no term gives a distribution has a flat one."""
        block = Parameter(name, labels=tuple(labels))
        self.effects[block] = casadi.SX.sym(name, block.size)
        return self.effects[block]

    def guess(self, name: str, expression: Expression) -> None:
        """Where the search for an effect's mode begins, from parameters and data; by default, 0."""
        self.guesses[name] = expression

    def normal(self, name: str, deviation: Expression, sd: Expression) -> None:
        """Add independent normal deviations, on which one-step-ahead residuals are conditional."""
        self.term(name, casadi.log(sd) + deviation**2 * (0.5 / sd**2))
        self.given.append(deviation / sd)

    def normal_sum(self, name: str, standardized: Expression) -> None:
        """Add one standard normal deviation that is a sum over many effects."""
        self.sums.append((name, standardized))
        self.given.append(standardized)

    def constrain(self, name: str, standardized: Expression) -> None:
        """Hold a sum over many effects near 0, for a profile.

        This is :meth:`normal_sum` without the constraint's own share of the determinant, so a
        constraint that the mode already meets leaves the objective as it was.
        """
        self.constraints.append((name, standardized))

    def observation(self, name: str, standardized: Expression) -> None:
        self.observations[name] = standardized

    def build(self) -> "LaplaceModel":
        return LaplaceModel(self)


class LaplaceModel(Model):
    """The joint model, over parameters and then effects, with what integrates the effects out.

    The functions added here take the parameters, the data, and the ``inner`` vector, which is
    the effects followed by any multipliers.
    """

    def __init__(self, builder: LaplaceBuilder) -> None:
        wide = builder.sums + builder.constraints
        joint = copy.copy(builder)
        joint.parameters, joint.terms = builder.parameters | builder.effects, dict(builder.terms)
        for name, standardized in wide:
            joint.term(name, standardized**2 / 2)
        super().__init__(joint)
        self.outer, self.effects = Parameters(builder.parameters), Parameters(builder.effects)
        self.observations = dict(builder.observations)
        self._given = stack(builder.given)
        self._outer, self._effects = self.x[: self.outer.size, 0], self.x[self.outer.size :, 0]
        self._multipliers = casadi.SX.sym("multipliers", len(wide))
        self.inner = stack([self._effects, self._multipliers])
        self._integrated = self.inner.numel() - len(builder.constraints)
        self._wide = stack(standardized for _, standardized in wide)
        self._lagrangian = casadi.cse(
            casadi.sum1(stack(builder.terms.values()))
            + casadi.sum1(self._multipliers * (self._wide - self._multipliers / 2))
        )
        self._guesses = stack(
            casadi.SX.zeros(block.size) + builder.guesses.get(block.name, 0)
            for block in builder.effects
        )

    def _function(self, outputs: Sequence[Expression], *more: Expression) -> casadi.Function:
        return casadi.Function("f", [self._outer, self.data, self.inner, *more], list(outputs))

    @cached_property
    def _curvature(self) -> tuple[Expression, Expression, list[int]]:
        """The inner Hessian and gradient, and an order of elimination that keeps it sparse."""
        hessian, gradient = casadi.hessian(self._lagrangian, self.inner)
        hessian = casadi.triu2symm(casadi.triu(hessian))
        if hessian.nnz() <= _MOST_MERGED:
            hessian, gradient = casadi.cse([hessian, gradient])
        size = self.effects.size
        order = [*hessian[:size, :size].sparsity().amd(), *range(size, self.inner.numel())]
        return hessian, gradient, order

    @cached_property
    def guess(self) -> casadi.Function:
        zeros = casadi.SX.zeros(self._multipliers.numel())
        return self._function([casadi.densify(stack([self._guesses, zeros]))])

    @cached_property
    def newton(self) -> casadi.Function:
        """Given a damping too: Newton's step for the mode, and four numbers. They are the value,
        the value once the multipliers have stepped, the least pivot and the longest step."""
        hessian, gradient, order = self._curvature
        size, damping = self.effects.size, casadi.SX.sym("damping")
        ridge = stack([casadi.repmat(damping, size), casadi.SX(self._multipliers.numel(), 1)])
        factors = _Factors(hessian + casadi.diag(ridge), order)
        step = -factors.solve(gradient)
        turn = step[size:, 0]
        summary = [
            self._lagrangian,
            self._lagrangian + casadi.sum1(turn * (gradient[size:, 0] - turn / 2)),
            casadi.mmin(factors.pivots[:size]),
            casadi.mmax(casadi.fabs(step[:size])),
        ]
        return self._function([step, casadi.densify(stack(summary))], damping)

    @cached_property
    def marginal(self) -> casadi.Function:
        """At the mode: the objective, then its gradient, by implicit differentiation."""
        hessian, gradient, order = self._curvature
        factors, count = _Factors(hessian, order), self.outer.size
        pivots = factors.pivots[: self._integrated]
        size = self.effects.size
        value = (
            self._lagrangian
            + casadi.sum1(casadi.log(stack([pivots[:size], -pivots[size:, 0]]))) / 2
        )
        slopes = casadi.gradient(value, stack([self._outer, self.inner]))
        adjoint = factors.solve(slopes[count:])
        through_mode = casadi.jtimes(gradient, self._outer, adjoint, True)
        # The last term removes the first-order effect of any error that is left in the mode.
        answer = stack([value - casadi.dot(adjoint, gradient), slopes[:count, 0] - through_mode])
        return self._function([casadi.densify(answer)])

    @cached_property
    def conditional(self) -> casadi.Function:
        """At the mode: the effects' covariance given the parameters, and their derivatives by the
        parameters; then the same two for the derived quantities, with variances alone."""
        hessian, gradient, _ = self._curvature
        direct = casadi.jacobian(stack(self.uncertain.values()), self._outer)
        pieces = self._function([hessian, casadi.jacobian(gradient, self._outer), direct])
        # These solves are done on numbers: expanded, they would grow with the square of the size.
        inputs, size = pieces.mx_in(), self.effects.size
        hessian, mixed, direct = pieces(*inputs)
        by_effects = self.by_effects(*inputs)
        inverse = casadi.solve(hessian, casadi.densify(casadi.MX.eye(hessian.size1())), "ldl")
        covariance, sensitivity = inverse[:size, :size], -(inverse @ mixed)[:size, :]
        spread = casadi.mac(by_effects, covariance, casadi.MX.zeros(by_effects.sparsity()))
        variances, total = casadi.sum2(spread * by_effects), direct + by_effects @ sensitivity
        return casadi.Function("f", inputs, [covariance, sensitivity, variances, total])

    @cached_property
    def by_effects(self) -> casadi.Function:
        """The sparse derivatives of the derived quantities by the effects."""
        return self._function([casadi.jacobian(stack(self.uncertain.values()), self._effects)])

    @cached_property
    def linearized(self) -> casadi.Function:
        """The given deviations and the observations' errors, each followed by its derivatives."""
        parts = [casadi.densify(self._given), casadi.densify(stack(self.observations.values()))]
        return self._function([m for p in parts for m in (p, casadi.jacobian(p, self._effects))])


class _Factors:
    """L D L' of a sparse symmetric matrix, eliminated in a given order."""

    def __init__(self, matrix: Expression, order: list[int]) -> None:
        self._order, self._back = order, np.argsort(order).tolist()
        self.pivots, *self._rest = casadi.ldl(matrix[order, order], False)

    def solve(self, column: Expression) -> Expression:
        ordered = casadi.densify(column)[self._order]
        return casadi.densify(casadi.ldl_solve(ordered, self.pivots, *self._rest)[self._back])
