"""Likelihoods written once, which CasADi differentiates exactly.

>>> from sapidus._inference.optimizer import minimize
>>> from sapidus._inference.parameters import LOG
>>> builder = ModelBuilder()
>>> rate = builder.parameter("rate", LOG)
>>> counts = builder.data("counts", 3)
>>> builder.term("counts", rate - counts * casadi.log(rate))
>>> builder.derive("waiting_time", 1 / rate)
>>> model = builder.build()
>>> fit = minimize(model.bind({"counts": [3, 4, 5]}), model.parameters.pack({"rate": 1}))
>>> fit.derived["waiting_time"].round(4), fit.se("waiting_time").round(4)
(array([0.25]), array([0.0722]))
"""

import threading
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.objective import Objective
from sapidus._inference.parameters import IDENTITY, Array, Parameter, Parameters, Scale

Expression = Any

# Past this many parameters, expanding a dense matrix of derivatives costs more to build than it
# saves in use, so one directional derivative is built and evaluated for each parameter in turn.
_MOST_EXPANDED = 100
# Many evaluations are padded to a multiple of this, so that few sets of buffers are kept.
_BLOCK = 5


class ModelBuilder:
    """Collects a model's parameters, data, likelihood terms and derived quantities."""

    def __init__(self) -> None:
        self.parameters: dict[Parameter, Expression] = {}
        self.inputs: dict[str, Expression] = {}
        self.terms: dict[str, Expression] = {}
        self.quantities: dict[str, Expression] = {}
        self.uncertain: dict[str, Expression] = {}

    def parameter(
        self, name: str, scale: Scale = IDENTITY, labels: Sequence[object] | None = None
    ) -> Expression:
        """A parameter, or a column of them, on its natural scale."""
        block = Parameter(name, scale, None if labels is None else tuple(labels))
        self.parameters[block] = casadi.SX.sym(name, block.size)
        self.derive(name, scale.natural(self.parameters[block]))
        return self.quantities[name]

    def data(self, name: str, size: int = 1) -> Expression:
        """A column of numbers given at each fit, so that one build serves many data sets."""
        return self.inputs.setdefault(name, casadi.SX.sym(name, size))

    def state(self, expression: Expression) -> Expression:
        """Mark one number that much else depends on, such as a step of a recursion or a mean.

        The mark changes no result. A ``RecursiveBuilder`` uses it to keep derivatives sparse.
        """
        return expression

    def term(self, name: str, expression: Expression) -> None:
        """Add the sum of an expression to the objective, as part of the term ``name``."""
        self.terms[name] = self.terms.get(name, 0) + casadi.sum1(casadi.vec(casadi.SX(expression)))

    def observation(self, name: str, standardized: Expression) -> None:
        """Name the standardized errors of some data, which a model with random effects needs."""

    def derive(self, name: str, expression: Expression, *, se: bool = True) -> None:
        """Name a quantity, so that a fit can give its value and, with ``se``, its errors."""
        self.quantities[name] = casadi.densify(casadi.vec(casadi.SX(expression)))
        if se:
            self.uncertain[name] = self.quantities[name]

    def build(self) -> "Model":
        return Model(self)


def stack(expressions: Any) -> Expression:
    """Expressions end to end, as one column."""
    return casadi.vertcat(casadi.SX(0, 1), *expressions)


def split(expressions: Mapping[str, Expression], values: Array) -> dict[str, Array]:
    """The rows of ``values`` that belong to each of the stacked expressions."""
    parts, start = {}, 0
    for name, expression in expressions.items():
        end = start + expression.numel()
        parts[name], start = values[start:end], end
    return parts


class Model:
    """A built model. Each derivative is compiled when first needed, and then kept."""

    def __init__(self, builder: ModelBuilder) -> None:
        self.parameters = Parameters(builder.parameters)
        self.data_sizes = {name: symbol.numel() for name, symbol in builder.inputs.items()}
        self.terms = dict(builder.terms)
        self.quantities = dict(builder.quantities)
        self.uncertain = dict(builder.uncertain)
        self._buffers = threading.local()
        self.x = stack(builder.parameters.values())
        self.data = stack(builder.inputs.values())

    def bind(self, data: Mapping[str, ArrayLike]) -> "SymbolicObjective":
        """The objective for one data set."""
        return self.objective_for(self.pack_data(data))

    def objective_for(self, data: Array) -> "SymbolicObjective":
        return SymbolicObjective(self, data)

    def pack_data(self, data: Mapping[str, ArrayLike]) -> Array:
        """One number stands for a whole input. An array that is too short is padded with 0.

        Inputs with a row for each of many data sets give a matrix, with a row for each.
        """
        given = {name: np.asarray(data[name], dtype=float) for name in self.data_sizes}
        rows = max((values.shape[:-1] for values in given.values()), default=())
        packed, start = np.zeros((*rows, sum(self.data_sizes.values()))), 0
        for values, size in zip(given.values(), self.data_sizes.values(), strict=True):
            packed[..., start : start + min([size, *values.shape[-1:]])] = values
            start += size
        return packed

    def evaluate(self, function: str, x: Array, data: Array) -> list[Array]:
        """Call one of the compiled functions, through buffers that each thread keeps."""
        buffered = getattr(self._buffers, function, None)
        if buffered is None:
            buffered = Buffered(getattr(self, function), np.empty(len(x)), np.empty(len(data)))
            setattr(self._buffers, function, buffered)
        buffered.inputs[0][:], buffered.inputs[1][:] = x, data
        return buffered()

    def evaluate_many(self, function: str, x: Array, data: Array) -> list[Array]:
        """The same for each row of ``x`` and ``data``, with a row of each output for each."""
        size = -(-len(x) // _BLOCK) * _BLOCK
        buffered = getattr(self._buffers, f"{function} {size}", None)
        if buffered is None:
            inputs = (np.zeros((size, each.shape[1])) for each in (x, data))
            buffered = Buffered(getattr(self, function).map(size), *inputs)
            setattr(self._buffers, f"{function} {size}", buffered)
        buffered.inputs[0][: len(x)], buffered.inputs[1][: len(x)] = x, data
        return [output.reshape(size, -1)[: len(x)].copy() for output in buffered()]

    def compile(self, *outputs: Expression) -> casadi.Function:
        """A function of the working vector and the data."""
        dense = [casadi.densify(output) for output in outputs]
        return casadi.Function("f", [self.x, self.data], dense)

    @cached_property
    def objective(self) -> Expression:
        return casadi.cse(casadi.sum1(stack(self.terms.values())))

    @cached_property
    def gradient(self) -> casadi.Function:
        return self.compile(self.objective, casadi.gradient(self.objective, self.x))

    @cached_property
    def hessian(self) -> casadi.Function:
        return self._differentiate(casadi.gradient(self.objective, self.x), symmetric=True)

    @cached_property
    def term_values(self) -> casadi.Function:
        return self.compile(stack(self.terms.values()))

    @cached_property
    def derived(self) -> casadi.Function:
        return self.compile(stack(self.quantities.values()))

    @cached_property
    def jacobian(self) -> casadi.Function:
        return self._differentiate(stack(self.uncertain.values()), symmetric=False)

    def _differentiate(self, column: Expression, *, symmetric: bool) -> casadi.Function:
        size = self.parameters.size
        if size <= _MOST_EXPANDED:
            return self.compile(casadi.jacobian(column, self.x, {"symmetric": symmetric}))
        direction = casadi.SX.sym("direction", size)
        product = casadi.densify(casadi.jtimes(column, self.x, direction))
        along = casadi.Function("along", [self.x, self.data, direction], [product])
        x, data = casadi.MX.sym("x", size), casadi.MX.sym("data", self.data.numel())
        return casadi.Function("f", [x, data], [along.map(size)(x, data, np.eye(size))])


class Buffered:
    """A CasADi function that reads and writes fixed arrays: far quicker than an ordinary call."""

    def __init__(self, function: casadi.Function, *inputs: Array) -> None:
        self._buffer, self._evaluate = function.buffer()
        self.inputs = inputs
        self._outputs = [np.empty(function.nnz_out(i)) for i in range(function.n_out())]
        for i, array in enumerate(inputs):
            self._buffer.set_arg(i, array.reshape(-1).data)
        for i, array in enumerate(self._outputs):
            self._buffer.set_res(i, array.data)

    def __call__(self) -> list[Array]:
        """The nonzeros of each output, by columns. The next call overwrites them."""
        self._evaluate()
        return self._outputs


class SymbolicObjective(Objective):
    """A built model with one data set, or with a row of ``data`` for each of many.

    ``kept`` chooses the elements of any derived quantity that has some to spare.
    """

    kept: Mapping[str, Array] = {}

    def __init__(self, model: Model, data: Array) -> None:
        self.model = model
        self.parameters = model.parameters
        self._data = data

    def _call(self, function: str, x: Array) -> list[Array]:
        return self.model.evaluate(function, x, self._data)

    def gradient(self, x: Array) -> tuple[float, Array]:
        value, gradient = self._call("gradient", x)
        return float(value[0]), gradient.copy()

    @property
    def replicates(self) -> int:
        return len(np.atleast_2d(self._data))

    def replicate(self, row: int) -> "SymbolicObjective":
        """The objective for one of many data sets."""
        one = self.model.objective_for(np.atleast_2d(self._data)[row])
        one.kept = self.kept
        return one

    def gradients(self, x: Array, rows: Array) -> tuple[Array, Array]:
        """The value and gradient at each row of ``x``, for these rows of the data."""
        value, gradient = self.model.evaluate_many("gradient", x, np.atleast_2d(self._data)[rows])
        return value[:, 0], gradient

    def hessian(self, x: Array) -> Array:
        return self._call("hessian", x)[0].reshape(len(x), len(x)).copy()

    def terms(self, x: Array) -> dict[str, float]:
        """The objective, split by source."""
        return dict(zip(self.model.terms, self._call("term_values", x)[0].tolist(), strict=True))

    def derived(self, x: Array) -> dict[str, Array]:
        """Given a row of ``x`` for each data set, each quantity has a row for each."""
        if x.ndim == 1:
            return self._split(self.model.quantities, self._call("derived", x)[0].copy())
        (values,) = self.model.evaluate_many("derived", x, np.atleast_2d(self._data))
        return {name: part.T for name, part in self._split(self.model.quantities, values.T).items()}

    def jacobians(self, x: Array) -> dict[str, Array]:
        matrix = self._call("jacobian", x)[0].reshape(len(x), -1).T.copy()
        return self._split(self.model.uncertain, matrix)

    def _split(self, expressions: Mapping[str, Expression], values: Array) -> dict[str, Array]:
        parts = split(expressions, values)
        return parts | {
            name: parts[name][kept] for name, kept in self.kept.items() if name in parts
        }
