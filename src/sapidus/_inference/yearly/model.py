"""One year of a likelihood, compiled with its derivatives by the state and by its own values."""

import threading
from collections.abc import Mapping
from functools import cached_property

import casadi
import numpy as np

from sapidus._inference.parameters import Array
from sapidus._inference.symbolic import Buffered, Expression, ModelBuilder, stack

# Buffers are kept for this many functions and lengths, which a closed loop goes through in turn.
_MOST_BUFFERS = 24


class YearBuilder(ModelBuilder):
    """Its ``data`` are one year's. In place of parameters it has :meth:`value`, which a design
    sets for each year, and :meth:`carried`, which the year before leaves."""

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, Expression] = {}
        self.states: dict[str, Expression] = {}
        self.following: dict[str, Expression] = {}
        self.predictions: list[Expression] = []
        self.weights: list[Expression] = []

    def value(self, name: str, size: int = 1) -> Expression:
        return self.values.setdefault(name, casadi.SX.sym(name, size))

    def carried(self, name: str, size: int = 1) -> Expression:
        """Part of the state. Put what the year leaves of it in ``following``."""
        return self.states.setdefault(name, casadi.SX.sym(name, size))

    def inform(self, prediction: Expression, weight: Expression) -> None:
        """Say that the likelihood bends by about ``weight`` with each element of a prediction."""
        self.predictions.append(prediction)
        self.weights.append(weight + casadi.SX.zeros(prediction.numel()))


def _places(named: Mapping[str, Expression]) -> dict[str, slice]:
    ends = np.cumsum([0, *(expression.numel() for expression in named.values())]).tolist()
    return dict(zip(named, map(slice, ends, ends[1:]), strict=False))


class YearModel:
    """Each function takes a row of each input for every year. It is compiled when first needed."""

    def __init__(self, builder: YearBuilder) -> None:
        self.values, self.states = _places(builder.values), _places(builder.states)
        self.data, self.terms = _places(builder.inputs), list(builder.terms)
        self.quantities, self.uncertain = _places(builder.quantities), _places(builder.uncertain)
        self._builder, self._local = builder, threading.local()
        self._inputs = [stack(each.values()) for each in (builder.states, builder.values)]
        self._both = stack(self._inputs)
        self.size, self.width = (each.numel() for each in self._inputs)
        self._inputs.append(stack(builder.inputs.values()))
        following = stack(builder.following[name] for name in builder.states)
        total = casadi.sum1(stack(builder.terms.values()))
        parts = following, total, stack(builder.predictions), stack(builder.weights)
        # Working out once what is written twice saves a fifth of every derivative.
        shared = casadi.cse([casadi.densify(part) for part in parts])
        self._following, self._total, self._predictions, self._weights = shared
        self._multipliers = casadi.SX.sym("multipliers", self.size)
        self._nonzeros: dict[str, Array] = {}

    def forward(self, opening: Array, values: Array, data: Array) -> tuple[Array, float]:
        """The state at the start of each year and after the last, and the objective."""
        states, totals = self._call("_forward", len(data), opening, values, data)
        return np.vstack([opening, states.reshape(len(data), -1)]), float(totals.sum())

    def backward(self, states: Array, values: Array, data: Array) -> tuple[Array, Array]:
        """The objective's derivatives by the same states, and by each year's values."""
        last, years = np.zeros(self.size), len(data)
        turned = (each[:years][::-1] for each in (states, values, data))
        by_state, by_value = self._call("_backward", years, last, *turned)
        by_state = np.vstack([by_state.reshape(years, -1)[::-1], last])
        return by_state, by_value.reshape(years, -1)[::-1].copy()

    def slopes(self, states: Array, values: Array, data: Array) -> tuple[Array, Array]:
        """The derivatives by the state and the values: of the next state, and of the predictions
        in units of their errors. The next call overwrites them."""
        nonzeros, weights = self._call("_slopes", len(data), states, values, data)
        roots = np.sqrt(weights.reshape(len(data), -1))
        both = self._dense("_slopes", len(data), nonzeros, self.size + roots.shape[1])
        both[:, self.size :] *= roots[..., None]
        return both[:, : self.size], both[:, self.size :]

    def bends(self, multipliers: Array, states: Array, values: Array, data: Array) -> Array:
        """The Hessian of each year's objective plus ``multipliers`` times its next state."""
        years, size, both = len(data), self.size, self.size + self.width
        bends, given = np.empty((years, both, both)), (multipliers, states, values, data)
        for name, first, many in (("_state_bend", 0, size), ("_value_bend", size, self.width)):
            for i, direction in enumerate(np.eye(many), first):
                along = self._call(name, years, direction, *given)[0].reshape(years, -1)
                bends[:, i, : along.shape[1]] = along
        bends[:, :size, size:] = bends[:, size:, :size].transpose(0, 2, 1)
        return bends

    def outputs(self, states: Array, values: Array, data: Array) -> list[Array]:
        """The terms and the quantities."""
        outputs = self._call("_outputs", len(data), states, values, data)
        return [output.reshape(len(data), -1).copy() for output in outputs]

    def sensitivities(self, states: Array, values: Array, data: Array) -> Array:
        """The derivatives of the quantities that have errors."""
        (nonzeros,) = self._call("_sensitivities", len(data), states, values, data)
        height = max(place.stop for place in self.uncertain.values())
        return self._dense("_sensitivities", len(data), nonzeros, height)

    def _function(self, inputs: list[Expression], *outputs: Expression) -> casadi.Function:
        return casadi.Function("year", [*inputs, *self._inputs], list(outputs))

    @cached_property
    def _gradient(self) -> Expression:
        total = self._total + casadi.dot(self._multipliers, self._following)
        return casadi.densify(casadi.gradient(total, self._both))

    @cached_property
    def _forward(self) -> casadi.Function:
        return self._function([], self._following, self._total)

    @cached_property
    def _backward(self) -> casadi.Function:
        parts = self._gradient[: self.size], self._gradient[self.size :]
        return self._function([self._multipliers], *parts)

    @cached_property
    def _slopes(self) -> casadi.Function:
        slopes = self._sparse("_slopes", stack([self._following, self._predictions]))
        return self._function([], slopes, self._weights)

    @cached_property
    def _state_bend(self) -> casadi.Function:
        """Most directions are of the state, which moves no rate or curve and so costs far less."""
        return self._bend(self._gradient[: self.size], self._inputs[0])

    @cached_property
    def _value_bend(self) -> casadi.Function:
        return self._bend(self._gradient, self._inputs[1])

    def _bend(self, gradient: Expression, by: Expression) -> casadi.Function:
        direction = casadi.SX.sym("direction", by.numel())
        along = casadi.densify(casadi.jtimes(gradient, by, direction))
        return self._function([direction, self._multipliers], along)

    @cached_property
    def _outputs(self) -> casadi.Function:
        named = self._builder.terms, self._builder.quantities
        return self._function([], *(casadi.densify(stack(each.values())) for each in named))

    @cached_property
    def _sensitivities(self) -> casadi.Function:
        column = stack(self._builder.uncertain.values())
        return self._function([], self._sparse("_sensitivities", column))

    def _sparse(self, name: str, column: Expression) -> Expression:
        """A Jacobian, with a record of where its nonzeros belong."""
        jacobian = casadi.jacobian(column, self._both)
        places = np.array(jacobian.sparsity().get_triplet(), dtype=int)
        self._nonzeros[name] = np.ravel_multi_index(tuple(places), jacobian.shape)
        return jacobian

    def _dense(self, name: str, years: int, nonzeros: Array, height: int) -> Array:
        dense = np.zeros((years, height * (self.size + self.width)))
        dense[:, self._nonzeros[name]] = nonzeros.reshape(years, -1)
        return dense.reshape(years, height, -1)

    def _call(self, name: str, years: int, *inputs: Array) -> list[Array]:
        buffers: dict[tuple[str, int], Buffered] = vars(self._local).setdefault("buffers", {})
        if (name, years) not in buffers:
            function = getattr(self, name)
            chained = name in ("_forward", "_backward")
            whole = function.mapaccum(years) if chained else function.map(years)
            shapes = (whole.size_in(i)[::-1] for i in range(whole.n_in()))
            if len(buffers) >= _MOST_BUFFERS:
                del buffers[next(iter(buffers))]
            buffers[name, years] = Buffered(whole, *map(np.empty, shapes))
        buffered = buffers[name, years]
        for buffer, given in zip(buffered.inputs, inputs, strict=True):
            buffer[:] = given[:years] if given.ndim > 1 else given
        return buffered()
