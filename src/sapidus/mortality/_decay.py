"""The rate at which a released cohort disappears, from its density in later tows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import FitError, InputError, require_number
from sapidus._inference.checks import check_converged
from sapidus._inference.competing_risks import split_rates
from sapidus._inference.grouping import Group, groups_of
from sapidus._inference.objective import Objective
from sapidus._inference.optimizer import minimize
from sapidus._inference.parameters import LOG, LOGIT, Array, Parameter, Parameters
from sapidus._inference.regression import least_squares
from sapidus._inference.trend import t_multiplier
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import MOST_DAYS, one_value_each, optional
from sapidus._tables.table import Table
from sapidus._words import count, listing, number, percent
from sapidus.mortality._propagation import Uncertain, propagate

_COUNTS, _LOG_LINEAR = "negative-binomial", "log-linear"


class _Counts(Objective):
    """Negative binomial counts with mean μ = area × density × exp(−loss × day), and variance
    μ + dispersion μ². Days and areas are scaled by the caller."""

    parameters = Parameters(
        [Parameter("density", LOG), Parameter("loss"), Parameter("dispersion", LOG)]
    )

    def __init__(self, days: Array, counts: Array, areas: Array) -> None:
        self.days, self.counts, self.areas = days, counts, areas
        # The gamma functions are written as products, which stay exact as dispersion goes to 0.
        self.above = len(counts) - np.cumsum(np.bincount(counts.astype(int)))
        self.steps = np.arange(len(self.above))
        self.log_factorials = float(self.above @ np.log1p(self.steps))

    def gradient(self, x: Array) -> tuple[float, Array]:
        y, alpha = self.counts, np.exp(x[2])
        log_mean = np.log(self.areas) + x[0] - x[1] * self.days
        mean, rising = np.exp(log_mean), alpha * self.steps
        widening = np.log1p(alpha * mean)
        value = ((y + 1 / alpha) * widening - y * log_mean).sum() - self.above @ np.log1p(rising)
        by_mean = (mean - y) / (1 + alpha * mean)
        by_dispersion = ((alpha * y + 1) * mean / (1 + alpha * mean) - widening / alpha).sum()
        by_dispersion -= self.above @ (rising / (1 + rising))
        gradient = [by_mean.sum(), -by_mean @ self.days, by_dispersion]
        return float(value + self.log_factorials), np.array(gradient)


@dataclass(frozen=True)
class _Line:
    """A fitted decline: the density on day 0, and the loss per day."""

    density: float
    loss: Uncertain


@dataclass(frozen=True)
class _Emigration:
    released: float
    emigrants: float
    days: float


def fit_decay(
    table: pd.DataFrame,
    *,
    released: int | None = None,
    emigrants: int | None = None,
    emigration_days: float | None = None,
    day_column: str = "day",
    count_column: str = "count",
    area_column: str | None = None,
    released_column: str | None = None,
    emigrants_column: str | None = None,
    group_column: str | None = None,
) -> Result:
    """The loss rate per day of a released cohort, from repeated tows (Hewitt 2008).

    The gear's efficiency must be constant. A negative binomial model uses every tow; Hewitt's
    regression of log mean density leaves out empty days.

    Parameters
    ----------
    table
        One row a tow, empty tows included: its ``day`` since the release, its ``count`` of the
        cohort and, unless all are alike, the ``area`` swept in m².
    released
        The number of animals released.
    emigrants
        The number of them that left. Splits the loss into emigration and death, both taken as
        constant rates.
    emigration_days
        The days after release in which emigrants were counted. By default, up to the last tow.
    day_column
        The column of days since the release.
    count_column
        The column of the number of the cohort in each tow.
    area_column
        The column of areas swept in m², if not "area". Without one, all tows are alike.
    released_column
        The column of each cohort's number released, if not "released".
    emigrants_column
        The column of each cohort's total of emigrants, if not "emigrants".
    group_column
        Fit each cohort in this column by itself.

    Returns
    -------
    Result
        ``loss_rate`` and ``total_mortality`` per day, and ``daily_loss``, the share lost in a day,
        under the models ``"negative-binomial"`` and ``"log-linear"``. Emigrants add the
        ``emigration_rate`` per day; without them, total mortality includes emigration.

    References
    ----------
    Hewitt (2008).

    Examples
    --------
    >>> table = pd.DataFrame({"day": [0, 1, 2, 3], "count": [80, 40, 20, 10]})
    >>> round(fit_decay(table).value("daily_loss", model="negative-binomial"), 3)
    0.5
    """
    source = Table(table)
    days = source.numbers(day_column, at_least=0, at_most=MOST_DAYS)
    counts = source.numbers(count_column, at_least=0, at_most=1e6, whole=True)
    area = optional(source, area_column, "area")
    areas = np.ones(len(days)) if area is None else source.numbers(area, above=0)
    groups = groups_of(source, group_column)
    released_column = optional(source, released_column, "released")
    emigrants_column = optional(source, emigrants_column, "emigrants")
    totals = [
        _totals(source, groups, "released", released, released_column),
        _totals(source, groups, "emigrants", emigrants, emigrants_column),
    ]
    for name, value in (("released", released), ("emigration_days", emigration_days)):
        if value is not None:
            require_number(name, value, above=0)
            if np.isnan(totals[1]).all():
                raise InputError(f"{name} needs the number of emigrants. Give it too.")
    cohorts = [
        _Cohort(group, days[group.rows], counts[group.rows], areas[group.rows]) for group in groups
    ]
    for cohort, many, left in zip(cohorts, *totals, strict=True):
        cohort.split(many, left, emigration_days)
    return Result(
        "mortality decay",
        settings={
            "released": released,
            "emigrants": emigrants,
            "emigration_days": emigration_days,
            "day_column": day_column,
            "count_column": count_column,
            "area_column": area,
            "released_column": released_column,
            "emigrants_column": emigrants_column,
            "group_column": group_column,
        },
        inputs=source.inputs,
        models=[
            {
                "name": _COUNTS,
                "objective": sum(cohort.fit.value for cohort in cohorts),
                "parameters": 3 * len(cohorts),
            },
            {"name": _LOG_LINEAR, "parameters": 2 * len(cohorts)},
        ],
        estimates=[
            row for model in (_COUNTS, _LOG_LINEAR) for one in cohorts for row in one.rows(model)
        ],
        checks=[cohort.group.own(check) for cohort in cohorts for check in cohort.checks()],
        notes=[*source.notes, *(note for cohort in cohorts for note in cohort.notes())],
        tables={
            "cohorts": [cohort.drawn() for cohort in cohorts],
            "density_unit": "per tow" if area is None else "per m²",
        },
    )


def _totals(
    table: Table, groups: list[Group], name: str, value: int | None, column: str | None
) -> Array:
    """One number for each cohort, from a setting or a column; NaN where there is none."""
    if value is not None and (column is not None or len(groups) > 1):
        raise InputError(
            f'{name} can be a setting only for one cohort with no column "{name}". '
            "Give each cohort's number in that column."
        )
    if value is not None:
        return np.array([require_number(name, value, at_least=0, whole=True)])
    if column is None:
        return np.full(len(groups), np.nan)
    return one_value_each(table, column, np.argmax([g.rows for g in groups], axis=0), "cohort")


class _Cohort:
    """Both fits to the tows of one cohort."""

    def __init__(self, group: Group, days: Array, counts: Array, areas: Array) -> None:
        self.group = group
        self.emigration: _Emigration | None = None
        self.days, codes = np.unique(days, return_inverse=True)
        self.densities = np.bincount(codes, counts / areas) / np.bincount(codes)
        self.seen = self.densities > 0
        if len(self.days) < 3:
            raise InputError(
                f"{group.place}: has tows on {count(len(self.days), 'day')}. Give at least 3."
            )
        if self.seen.sum() < 2:
            raise FitError(
                f"{group.place}: the cohort was caught on {count(int(self.seen.sum()), 'day')}, so "
                "its rate of loss cannot be measured. Tow sooner after the release, or more."
            )
        span, middle = np.ptp(days), counts @ days / counts.sum()
        objective = _Counts((days - middle) / span, counts, areas / areas.mean())
        self.fit = minimize(objective, np.array([np.log(counts.mean()), 1.0, -1.0]))
        loss = self.fit.x[1:2] / span
        with np.errstate(over="ignore"):
            density = np.exp(self.fit.x[0] + loss[0] * middle) / areas.mean()
        self.lines = {
            _COUNTS: _Line(density, _with_t(loss[0], self.fit.se("loss")[0] / span, len(days) - 2)),
            _LOG_LINEAR: _regress(self.days[self.seen], np.log(self.densities[self.seen])),
        }

    def split(self, released: float, emigrants: float, days: float | None) -> None:
        if np.isnan(emigrants):
            return
        if not emigrants < released:
            raise InputError(
                f"{self.group.place}: {emigrants:,.0f} emigrants need a larger number released. "
                "Give both for the same cohort."
            )
        self.emigration = _Emigration(released, emigrants, days or self.days[-1])

    def _rates(self, model: str) -> dict[str, Uncertain]:
        """Death and, if it was counted, emigration. They are missing where death is negative."""
        loss, left = self.lines[model].loss, self.emigration
        if left is None:
            return {"total_mortality": loss.where(loss.value >= 0).within(0)}
        share = np.array([left.emigrants / left.released])
        se = np.sqrt(share * (1 - share) / left.released)
        inputs = {"Z": loss, "u": Uncertain.of(share, se, LOGIT)}
        leaving = propagate(
            lambda Z, u: split_rates(np.exp(-Z * left.days), u)[0] / left.days, inputs
        )
        dying = propagate(
            lambda Z, u: split_rates(np.exp(-Z * left.days), u)[1] / left.days, inputs
        )
        rates = {"total_mortality": dying, "emigration_rate": leaving}
        return {name: one.where(dying.value >= 0).within(0) for name, one in rates.items()}

    def rows(self, model: str) -> Iterable[Estimate]:
        loss, labels = self.lines[model].loss, self.group.labels
        for name, rate in {"loss_rate": loss, **self._rates(model)}.items():
            yield from rate.rows(model, name, group=labels, unit="per day")
        daily = propagate(lambda Z: -np.expm1(-Z), {"Z": loss})
        yield from daily.rows(model, "daily_loss", group=labels, unit="share")

    def checks(self) -> Iterable[Check]:
        loss, left = self.lines[_COUNTS].loss, self.emigration
        yield check_converged(_COUNTS, self.fit, "Check the counts and areas.")
        falls = bool(loss.se[0] > 0 and loss.lower[0] > 0)
        message = (
            "The tows do not show that the cohort declined: the interval of its loss rate, "
            f"{number(loss.value[0])} a day, does not lie above 0. Tow for longer, or more often."
        )
        yield Check(_COUNTS, "decline", falls, "The cohort declined." if falls else message)
        if left is not None:
            possible = bool(np.isfinite(self._rates(_COUNTS)["total_mortality"].value[0]))
            message = (
                f"{percent(left.emigrants / left.released, 1)} of the cohort was counted leaving, "
                "which is more than the tows show was lost, so there is no rate of death. Many may "
                "have left before the first tow: count emigrants from then on."
            )
            fine = "No more left than were lost."
            yield Check(_COUNTS, "emigration", possible, fine if possible else message)

    def notes(self) -> Iterable[str]:
        lead = "" if self.group.name is None else f'Group "{self.group.name}": '
        if not self.seen.all():
            empty = listing(f"{day:g}" for day in self.days[~self.seen])
            yield (
                f"{lead}The log-linear fit leaves out the days with no catch ({empty}), which "
                "tends to make its rate too low."
            )
        if self.emigration is None:
            yield f"{lead}No emigrants were counted, so total_mortality includes any that left."

    def drawn(self) -> dict[str, Any]:
        return {
            "name": self.group.name,
            "days": self.days,
            "densities": self.densities,
            "lines": {name: (one.density, one.loss.value[0]) for name, one in self.lines.items()},
        }


def _regress(days: Array, log_densities: Array) -> _Line:
    fit = least_squares(log_densities, days)
    (intercept, slope), se = fit.coefficients, np.sqrt(fit.covariance[1, 1])
    with np.errstate(over="ignore"):
        return _Line(np.exp(intercept), _with_t(-slope, se, max(fit.freedom, 1)))


def _with_t(loss: float, se: float, spare: int) -> Uncertain:
    """Limits from Student's t, since the scatter is estimated from what may be few tows."""
    se = np.nan_to_num(se)
    reach = se * t_multiplier(spare)
    return Uncertain(*np.array([[loss], [se], [loss - reach], [loss + reach]]))
