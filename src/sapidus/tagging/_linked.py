"""Fitting a likelihood whose rates follow formulas, and counting what it can estimate."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.fit import Fit
from sapidus._inference.objective import Objective
from sapidus._inference.optimizer import minimize, rank
from sapidus._inference.parameters import Array, Parameter, Parameters
from sapidus.tagging._design import Predictor

_MOST_ENTRIES = 30_000_000
# Expected counts are made this much larger, so that a weakly determined direction is not flat.
AMPLE = 1e4


def layout(predictors: Iterable[Predictor]) -> Parameters:
    return Parameters(Parameter(each.name, labels=range(each.size)) for each in predictors)


class Linked(Objective):
    """A sum over classes of animals, each with the same likelihood in its own rates.

    The parameters of each of the ``parts`` are its rates, in the order of ``predictors``.
    """

    def __init__(
        self, parts: Sequence[Objective], predictors: Sequence[Predictor], records: Array
    ) -> None:
        self.parts, self.parameters = parts, layout(predictors)
        shape = len(parts), parts[0].parameters.size, self.parameters.size
        if np.prod(shape) > _MOST_ENTRIES:
            raise InputError(
                f"The model is too large, with {shape[2]} parameters for {shape[0]:,} classes of "
                "animals. Name simpler formulas, or round the covariates."
            )
        self.designs = np.zeros(shape)
        for each in predictors:
            rates, own = parts[0].parameters.slices[each.name], self.parameters.slices[each.name]
            self.designs[:, rates, own] = each.rows(records[:, None], np.arange(len(each.span)))

    def gradient(self, x: Array) -> tuple[float, Array]:
        values, slopes = zip(*(part.gradient(at) for part, at in self.at(x)), strict=True)
        return sum(values), np.concatenate(slopes) @ self.designs.reshape(-1, len(x))

    def hessian(self, x: Array) -> Array:
        pairs = zip(self.at(x), self.designs, strict=True)
        return sum((X.T @ part.hessian(at) @ X for (part, at), X in pairs), np.zeros((len(x),) * 2))

    def derived(self, x: Array) -> dict[str, Array]:
        """One row a class."""
        each = [part.derived(at) for part, at in self.at(x)]
        return {name: np.array([values[name] for values in each]) for name in each[0]}

    def jacobians(self, x: Array) -> dict[str, Array]:
        """One matrix a class."""
        each = [part.jacobians(at) for part, at in self.at(x)]
        return {
            name: np.array([slopes[name] for slopes in each]) @ self.designs for name in each[0]
        }

    def at(self, x: Array) -> Iterable[tuple[Objective, Array]]:
        return zip(self.parts, self.designs @ x, strict=True)


@dataclass(frozen=True)
class Fitted:
    """``ideal`` stands at an ordinary point, with the counts expected there as its data. It is
    flat only where no data could help, which tells confounding from an estimate of 0 or 1."""

    fit: Fit
    ideal: Fit
    predictors: Sequence[Predictor]

    @property
    def estimable(self) -> int:
        """Confounded parameters count once, and those on a boundary count in full."""
        return self.ideal.rank or self.fit.rank

    def widen(self, predictor: Predictor, rows: Array) -> Array:
        """Rows over one predictor's parameters as rows over all of them."""
        wide = np.zeros((len(rows), len(self.fit.x)))
        wide[:, self.fit.objective.parameters.slices[predictor.name]] = rows
        return wide

    def confounded(self, jacobian: Array) -> Array:
        return np.isnan(self.ideal.errors(jacobian))


def fit_rates(
    objective: Objective,
    predictors: Sequence[Predictor],
    guesses: Sequence[Sequence[float]],
    expecting: Callable[[Array], Objective],
    *,
    trust_curvature: bool = True,
    large: bool = False,
) -> Fitted:
    """Fit from a guess at each rate. Further ``guesses`` are tried if a rate ends on a boundary,
    where a search can be trapped. ``expecting`` gives the objective for the counts expected at x.
    A ``large`` problem takes quasi-Newton steps, since its Hessian is dear.
    """
    starts = [
        np.concatenate([each.start(value) for each, value in zip(predictors, guess, strict=True)])
        for guess in guesses
    ]
    with np.errstate(all="ignore"):
        curvature = objective.hessian(starts[0]) if large else None
    fit = minimize(objective, starts[0], curvature=curvature)
    if not (fit.converged and fit.positive_definite):
        fit = rank([fit, *(minimize(objective, start) for start in starts[1:])])[0]
    if trust_curvature and fit.positive_definite:
        return Fitted(fit, fit, predictors)
    # Equal rates could hide a parameter, so the point is moved a little, in no special direction.
    x = starts[0] + 0.2 * np.sin(np.arange(len(fit.x)) ** 2 + 1) / np.sqrt(len(fit.x))
    with np.errstate(all="ignore"):
        ideal = Fit(expecting(x), x, 0.0, np.zeros(len(x)), True, 0, fit.free)
    return Fitted(fit, ideal, predictors)
