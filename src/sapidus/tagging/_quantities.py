"""Estimates over groups and periods, from one model or averaged over several."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sapidus._inference.comparison import average
from sapidus._inference.intervals import estimate_rows, interval
from sapidus._inference.parameters import IDENTITY, Array, Scale
from sapidus._result import Estimate
from sapidus.tagging._design import Predictor
from sapidus.tagging._linked import Fitted

# With no curvature this far out on the scale of the link, a rate is on its boundary.
_FAR = 10.0
_STEP = 1e-5


@dataclass(frozen=True)
class Quantity:
    """One value for each row of ``keys``, though only the labels in ``varies_by`` matter.

    A value is NaN where the data do not determine it. One on a ``boundary`` has no error, and
    one that is ``absent`` is no part of the model.
    """

    name: str
    keys: pd.DataFrame
    varies_by: frozenset[str]
    value: Array
    se: Array
    boundary: Array
    absent: Array
    scale: Scale
    unit: str

    def rows(self, model: str, c_hat: float = 1.0) -> list[Estimate]:
        positions, labels = self._shown()
        value, se = self.value[positions], self.se[positions] * np.sqrt(c_hat)
        rows = estimate_rows(model, self.name, value, se, scale=self.scale, unit=self.unit)
        return [
            replace(row, time=group.pop("time", None), group=group)
            for row, group in zip(rows, labels, strict=True)
        ]

    def names(self, chosen: Array) -> list[str]:
        """Words for the chosen estimates, such as ``survival (male, 1986)``."""
        name = self.name.replace("_", " ")
        return [
            f"{name} ({', '.join(map(str, labels.values()))})" if labels else name
            for position, labels in zip(*self._shown(), strict=True)
            if chosen[position]
        ]

    def _shown(self) -> tuple[Array, list[dict[str, Any]]]:
        shown = self.varies_by
        if "time" in shown and "season" in self.keys:
            shown = (shown | {"season"}) - {"year"}
        columns = [name for name in self.keys if name in shown]
        cells = [self.keys[name].tolist() for name in columns]
        first: dict[tuple[Any, ...], int] = {}
        for position in np.flatnonzero(~self.absent).tolist():
            first.setdefault(tuple(column[position] for column in cells), position)
        labels = [
            {name: cell for name, cell in zip(columns, key, strict=True) if not pd.isna(cell)}
            for key in first
        ]
        return np.array(list(first.values()), dtype=int), labels


class Rate:
    """A fitted predictor, for every group in every period."""

    def __init__(self, fitted: Fitted, predictor: Predictor) -> None:
        self.fitted, self.link, self.varies_by = fitted, predictor.link, predictor.varies_by
        self.keys, design, self.absent = predictor.grid()
        self.jacobian = fitted.widen(predictor, design)
        self.working = self.jacobian @ fitted.fit.x
        flat, confounded = (
            np.isnan(fitted.fit.errors(self.jacobian)),
            fitted.confounded(self.jacobian),
        )
        self.boundary = flat & ~confounded & (np.abs(self.working) > _FAR)
        self.unknown = (flat | confounded) & ~self.boundary
        position = {time: i for i, time in enumerate(predictor.study.periods.times)}
        self.period = np.array([position[time] for time in self.keys.time], dtype=int)


def derive(
    name: str,
    function: Callable[..., Array],
    *rates: Rate,
    scale: Scale,
    unit: str,
    also_by: Iterable[str] = (),
    absent: Array | bool = False,
) -> Quantity:
    """A function of some rates, with its errors by the delta method."""

    def moved(chosen: Rate | None, shift: Any) -> Array:
        return function(*(r.link.natural(r.working + (shift if r is chosen else 0)) for r in rates))

    with np.errstate(all="ignore"):
        value = moved(None, 0)
        known = np.isfinite(value)
        jacobian = np.zeros_like(rates[0].jacobian)
        for rate in rates:
            slope = (moved(rate, _STEP) - moved(rate, -_STEP)) / (2 * _STEP)
            jacobian += np.where(rate.boundary, 0, slope)[:, None] * rate.jacobian
            # What follows from a boundary stands only if going farther would not change it.
            farther = moved(rate, 2 * np.sign(rate.working) * rate.boundary)
            known &= np.isclose(farther, value, rtol=1e-3, atol=1e-5) & ~rate.unknown
        se = rates[0].fitted.fit.errors(jacobian)
    boundary = np.any([rate.boundary for rate in rates], axis=0) & ~(se > 1e-6)
    return Quantity(
        name,
        rates[0].keys,
        frozenset(also_by).union(*(rate.varies_by for rate in rates)),
        np.where(known, np.where(boundary, value.round(5), value), np.nan),
        np.where(known & ~boundary, se, np.nan),
        boundary,
        np.any([rate.absent for rate in rates], axis=0) | absent,
        scale,
        unit,
    )


def own_value(name: str, rate: Rate, unit: str) -> Quantity:
    return derive(name, lambda value: value, rate, scale=rate.link, unit=unit)


def averaged(weights: Array, versions: Sequence[Quantity]) -> Quantity:
    """One quantity averaged over the models that determine it, if they hold most of the weight."""
    values = np.array([np.where(each.absent, np.nan, each.value) for each in versions])
    errors = np.array([np.where(each.boundary, 0, each.se) for each in versions])
    value, se = average(weights, values, errors)
    known = weights @ np.isfinite(values + errors) > 0.5
    # An error that comes mostly from estimates on a boundary would be far too small.
    boundary = weights @ np.array([each.boundary for each in versions]) > 0.5
    return replace(
        versions[0],
        varies_by=frozenset().union(*(each.varies_by for each in versions)),
        value=np.where(known, value, np.nan),
        se=np.where(known & ~boundary, se, np.nan),
        boundary=boundary,
        absent=np.any([each.absent for each in versions], axis=0),
    )


def coefficients(fitted: Fitted, predictor: Predictor) -> Quantity:
    """The formula's own coefficients: MARK's betas."""
    jacobian = fitted.widen(predictor, predictor.turn)
    se = fitted.fit.errors(jacobian)
    unknown = np.isnan(se) | fitted.confounded(jacobian) | predictor.unreached(np.eye(len(se)))
    value = np.where(unknown, np.nan, jacobian @ fitted.fit.x)
    keys = pd.DataFrame({"rate": predictor.name, "term": predictor.terms})
    none, unit = np.zeros(len(se), dtype=bool), f"{predictor.link.name} scale"
    return Quantity("coefficient", keys, frozenset(keys), value, se, none, none, IDENTITY, unit)


def curves(fitted: Fitted, c_hat: float) -> pd.DataFrame:
    """Each rate against each of its individual covariates, for the report."""
    frames = []
    for predictor in fitted.predictors:
        study = predictor.study
        for name in map(study.own, predictor.formula.columns):
            if name is not None and name in study.covariates:
                frame, design = predictor.curves(name)
                jacobian = fitted.widen(predictor, design)
                working, se = jacobian @ fitted.fit.x, fitted.fit.errors(jacobian) * np.sqrt(c_hat)
                working[np.isnan(se)] = np.nan
                with np.errstate(over="ignore"):
                    lower, upper = map(predictor.link.natural, interval(working, se, IDENTITY))
                    frame["estimate"] = predictor.link.natural(working)
                frames.append(
                    frame.assign(rate=predictor.name, covariate=name, lower=lower, upper=upper)
                )
    return pd.concat(frames) if frames else pd.DataFrame()
