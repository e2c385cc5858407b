"""How surveys observe a stock. Every kind of model shares this likelihood.

With I the index, X what the survey sees and q its catchability, and without constants:

    lognormal   ln sd + (ln I - ln qX)² / (2 sd²)
    normal      ln(cv qX) + (I - qX)² / (2 (cv qX)²)
"""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.parameters import LOG, Array
from sapidus._inference.symbolic import Expression, ModelBuilder, stack
from sapidus.assessment._data import StockData, Survey

# A model can follow one series exactly, where the likelihood has no maximum as its SD goes to 0.
LEAST_SD = 0.01
STARTING_SD = {"sd_above_least": 0.3}


@dataclass(frozen=True)
class SurveyShape:
    """What a build depends on. Everything else about a survey is data."""

    stage: str | None
    normal: bool
    estimates_sd: bool
    root: int
    fixed: bool
    first_year: int
    has_zeros: bool


def survey_shapes(data: StockData) -> tuple[SurveyShape, ...]:
    return tuple(
        SurveyShape(
            survey.stage,
            survey.error == "normal",
            survey.sd is None,
            root,
            data.surveys[root].catchability is not None,
            int(survey.observed.argmax()),
            survey.error == "normal" and 0 in survey.values,
        )
        for survey, (root, _) in zip(data.surveys, data.catchability_roots(), strict=True)
    )


def survey_term(position: int) -> str:
    return f"survey {position}"


def observe(
    builder: ModelBuilder, shapes: Sequence[SurveyShape], log_seen: Sequence[Expression]
) -> None:
    """Add each survey's term, given the log of what it sees each year in the user's unit.

    A catchability that the data give is the geometric mean of index over abundance, weighted by
    1/sd² and pooled over linked surveys.
    """
    years, each = log_seen[0].numel(), range(len(shapes))
    estimated = [i for i in each if shapes[i].estimates_sd]
    free_sd = LEAST_SD + builder.parameter("sd_above_least", LOG, estimated)
    sd = [free_sd[estimated.index(i)] if i in estimated else casadi.SX(1) for i in each]
    known = builder.data("log_known_catchability", len(shapes))
    counts = builder.data("observations", len(shapes))
    constants = builder.data("sum_of_log_sd", len(shapes))
    # A weight that is known to be 0 takes its year out of the build.
    begun = [np.arange(years) >= shape.first_year for shape in shapes]
    weight = [builder.data(f"weight {i}", years) * begun[i].astype(float) for i in each]
    log_ratio = [builder.data(f"log_index_over_known {i}", years) - log_seen[i] for i in each]

    # For each set of linked surveys: the mean log ratio, and its sampling variance.
    pooled: dict[int, tuple[Expression, Expression]] = {shape.root: (0, 0) for shape in shapes}
    for root in dict.fromkeys(shape.root for shape in shapes if not shape.fixed):
        pool = [j for j in each if shapes[j].root == root]
        total = sum(casadi.sum1(weight[j]) / sd[j] ** 2 for j in pool)
        mean = sum(casadi.dot(weight[j], log_ratio[j]) / sd[j] ** 2 for j in pool) / total
        pooled[root] = builder.state(mean), 1 / total

    log_q = [known[i] + pooled[shapes[i].root][0] for i in each]
    variance = [pooled[shape.root][1] for shape in shapes]
    for i, shape in enumerate(shapes):
        residual = log_ratio[i] - pooled[shape.root][0]
        builder.term(survey_term(i), counts[i] * casadi.log(sd[i]) + constants[i])
        if shape.normal:
            positive = weight[i] > 0
            builder.term(survey_term(i), casadi.dot(positive, log_q[i] + log_seen[i]))
            residual = casadi.exp(positive * residual) - 1
        builder.term(survey_term(i), casadi.dot(weight[i], residual**2) / (2 * sd[i] ** 2))
        if shape.has_zeros:
            _observe_zeros(builder, i, log_q[i] + log_seen[i], sd[i])

    builder.derive("catchability", casadi.exp(stack(log_q)))
    builder.derive("log_catchability_variance", stack(variance), se=False)
    builder.derive("survey_sd", stack(sd))
    builder.derive("fitted", casadi.exp(stack(log_q[i] + log_seen[i] for i in each)), se=False)


def _observe_zeros(builder: ModelBuilder, i: int, log_fitted: Expression, cv: Expression) -> None:
    """An error in proportion to the fitted value would make a zero infinitely likely as that value
    went to 0, so the spread of a zero also takes in the survey's smallest positive value."""
    zero_weight = builder.data(f"zero_weight {i}", log_fitted.numel())
    fitted_squared = casadi.exp(2 * log_fitted)
    spread_squared = fitted_squared + builder.data(f"smallest {i}") ** 2
    builder.term(
        survey_term(i),
        (zero_weight > 0) * casadi.log(spread_squared) / 2
        + zero_weight * fitted_squared / spread_squared / (2 * cv**2),
    )


def survey_inputs(data: StockData) -> dict[str, ArrayLike]:
    """The data that :func:`observe` asks for."""
    inputs: dict[str, ArrayLike] = {}
    known, counts, constants = [], [], []
    for i, (root, ratio) in enumerate(data.catchability_roots()):
        survey, fixed = data.surveys[i], data.surveys[root].catchability
        observed, positive = survey.observed, survey.values > 0
        sd = np.ones(len(observed)) if survey.sd is None else np.where(observed, survey.sd, 1.0)
        inputs[f"weight {i}"] = positive / sd**2
        known.append(ratio * fixed if isinstance(fixed, int | float) else ratio)
        inputs[f"log_index_over_known {i}"] = np.log(
            np.where(positive, survey.values / known[i], 1)
        )
        if survey.error == "normal" and 0 in survey.values:
            inputs[f"zero_weight {i}"] = (observed & ~positive) / sd**2
            inputs[f"smallest {i}"] = survey.values[positive].min()
        counts.append(np.count_nonzero(observed))
        constants.append(np.log(sd).sum())
    return inputs | {
        "log_known_catchability": np.log(known),
        "observations": counts,
        "sum_of_log_sd": constants,
    }


def standardize(survey: Survey, fitted: Array, sd: Array) -> Array:
    """Residuals in units of their SD."""
    if survey.error == "normal":
        floor = np.where(survey.values == 0, survey.values[survey.values > 0].min(), 0)
        return (survey.values - fitted) / (sd * np.hypot(fitted, floor))
    return np.log(survey.values / fitted) / sd


def with_error(survey: Survey, fitted: Array, sd: Array, deviates: Array) -> Array:
    """The values that a survey would record, given standard normal ``deviates``."""
    if survey.error == "normal":
        return fitted * np.maximum(1 + sd * deviates, 0)
    return fitted * np.exp(sd * deviates)


def resumed_sd(data: StockData, earlier: StockData, sd: Array) -> dict[str, ArrayLike]:
    """Starting values for estimated SDs, given those of an earlier fit's surveys."""
    by_name = {survey.name: value for survey, value in zip(earlier.surveys, sd, strict=True)}
    starts = [by_name.get(survey.name, 0.3) for survey in data.surveys if survey.sd is None]
    return {"sd_above_least": np.maximum(np.subtract(starts, LEAST_SD), LEAST_SD)}
