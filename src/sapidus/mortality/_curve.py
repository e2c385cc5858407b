"""Total mortality from the fall in numbers with age, or with size converted to age."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number
from sapidus._inference.grouping import Group, groups_of
from sapidus._inference.intervals import Z95, estimate_rows, interval
from sapidus._inference.parameters import LOGIT, Array
from sapidus._inference.regression import least_squares
from sapidus._inference.trend import fit_trend, t_multiplier
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import optional
from sapidus._tables.table import Table
from sapidus._words import count, listing, number, percent
from sapidus.mortality._classes import Classes, count_column_of, read_classes, size_column_of
from sapidus.mortality._terminal_molt import warning

_FEWEST = 3
# Nearer the asymptote than this, a size says little about age.
_NEAREST = 0.9


def fit_catch_curve(
    table: pd.DataFrame,
    *,
    use: tuple[float, float] | None = None,
    asymptotic_size: float | None = None,
    growth_coefficient: float | None = None,
    class_width: float | None = None,
    age_column: str | None = None,
    size_column: str | None = None,
    count_column: str | None = None,
    group_column: str | None = None,
) -> Result:
    """Estimate total mortality from a catch curve, by age or converted from size.

    Recruitment and mortality must be steady, and the classes that are used equally easy to catch.
    Ages give the estimate of Chapman and Robson (1960) and two regressions. Sizes need a growth
    curve, and give the regression of Pauly (1983) and the sizes at which the gear selects.

    Parameters
    ----------
    table
        The count at each age in years, or at the middle of each size class; or one row an animal.
    use
        The first and last age or class middle to fit. By default from the class after the
        commonest to the first empty one, or 90% of the asymptotic size. Chapman and Robson's
        estimate takes all older ages too.
    asymptotic_size
        Von Bertalanffy's asymptote, in the unit of the sizes.
    growth_coefficient
        Von Bertalanffy's K, per year.
    class_width
        Gather the sizes into classes of this width, in their own unit.
    age_column
        The column of ages, in years, if not "age".
    size_column
        The column of sizes, in any unit, if not "size", "length" or "width".
    count_column
        The column of counts, if not "count", "catch", "number" or "n".
    group_column
        Fit a curve for each label of this column, such as year or sex.

    Returns
    -------
    Result
        ``total_mortality`` per year. Ages give it under the models ``"chapman-robson"``,
        ``"regression"`` and ``"weighted-regression"``, and the first adds yearly ``survival``.
        Sizes give the regression alone, with ``size_50``, ``size_75`` and ``size_95``, at which the
        gear catches those percentages, in the unit of the sizes.

    References
    ----------
    Chapman and Robson (1960), with the corrections of Smith et al. (2012); Maceina and Bettoli
    (1998) for the weights; Pauly (1983) for sizes.

    Examples
    --------
    >>> table = pd.DataFrame({"age": [1, 2, 3, 4], "count": [800, 400, 200, 100]})
    >>> round(fit_catch_curve(table).value("total_mortality", model="regression"), 3)
    0.693
    """
    source = Table(table)
    growth = (asymptotic_size, growth_coefficient)
    sized = growth != (None, None) or size_column is not None or class_width is not None
    age = optional(source, age_column, *([] if sized else ["age"]))
    if age and sized:
        raise InputError("age_column cannot go with the settings for sizes. Give one or the other.")
    size = None if age else size_column_of(source, size_column)
    if not (age or size):
        raise InputError(f'{source.source}: has no column "age" or "size". Name the one to use.')
    if size and None in growth:
        raise InputError("Sizes need asymptotic_size and growth_coefficient. Give both.")
    if use is not None and (not isinstance(use, Sequence) or len(use) != 2):
        raise InputError(f"use cannot be {use!r}. Give the first and last class, such as 2:6.")
    for end in use or ():
        require_number("use", end, at_least=0)
    counts = count_column_of(source, count_column)
    classes = read_classes(source, str(age or size), counts, class_width)
    curves = [
        _Sizes(group, classes, use, *growth) if size else _Ages(group, classes, use)
        for group in groups_of(source, group_column)
    ]
    notes = [*source.notes, *classes.notes, *(note for curve in curves for note in curve.notes())]
    if source.has("year") and group_column is None and len(set(source.text("year"))) > 1:
        notes.append('All years were summed. For a curve in each, set group_column to "year".')
    return Result(
        "mortality curve",
        settings={
            "use": use,
            "asymptotic_size": asymptotic_size,
            "growth_coefficient": growth_coefficient,
            "class_width": class_width,
            "age_column": age,
            "size_column": size,
            "count_column": counts,
            "group_column": group_column,
        },
        inputs=source.inputs,
        models=[{"name": name} for name in curves[0].models],
        estimates=[row for curve in curves for row in curve.rows()],
        checks=[curve.group.own(check) for curve in curves for check in curve.checks()],
        notes=[*notes, *([warning("curve")] if size else [])],
        tables={"groups": [curve.drawn() for curve in curves]},
    )


class _Curve:
    """The regression of ``logs`` on ``ages`` over the classes ``used``, empty ones aside."""

    models: tuple[str, ...] = ("regression",)

    def __init__(self, group: Group, classes: Classes, use: tuple[float, float] | None) -> None:
        self.group, self.middles, self.counts = group, classes.middles, classes.tally(group.rows)
        slack = 1e-6 * classes.width
        low, high = use or self._usual()
        self.span = (self.middles >= low - slack) & (self.middles <= high + slack)
        self.used = self.span & (self.counts > 0)
        if self.used.sum() < _FEWEST:
            raise InputError(
                f"{group.place}: has {count(int(self.used.sum()), 'class', 'classes')} with "
                f"animals from {low:g} to {high:g}, and a catch curve needs {_FEWEST}. Set use "
                "to a wider range on the falling side of the peak."
            )
        with np.errstate(all="ignore"):
            self.ages, self.logs = self._converted()
        self.line = fit_trend(self.ages[self.used], self.logs[self.used])
        self.reach = float(t_multiplier(self.line.freedom))
        self.falls = bool(-self.line.slope > self.reach * self.line.se)

    def _usual(self) -> tuple[float, float]:
        """Past an empty class only the lucky ones are seen, which would flatten the curve."""
        peak = self.middles[self.counts.argmax()]
        empty = self.middles[(self.middles > peak) & (self.counts == 0)]
        return peak, empty.min(initial=self.middles[-1])

    def _converted(self) -> tuple[Array, Array]:
        return self.middles, np.log(self.counts)

    def _mortality(self, model: str, value: float, se: float, reach: float) -> list[Estimate]:
        return estimate_rows(
            model,
            "total_mortality",
            value if self.line.slope < 0 else np.nan,
            se,
            limits=(max(value - reach * se, 0), max(value + reach * se, 0)),
            method="t",
            group=self.group.labels,
            unit="per year",
        )

    def rows(self) -> Iterator[Estimate]:
        yield from self._mortality("regression", -self.line.slope, self.line.se, self.reach)

    def checks(self) -> Iterator[Check]:
        problem = (
            "Numbers do not clearly fall with age over the classes used, so they do not show a "
            "mortality. Use only classes past the peak, or sum several years."
        )
        yield self._check("decline", self.falls, "Numbers fall with age.", problem)
        peak = self.middles[self.counts.argmax()]
        problem = (
            f"The classes used start before the commonest one, {peak:g}. They are probably not "
            "fully caught, which makes mortality too low. Start at the peak or after it."
        )
        past = self.middles[self.used][0] >= peak
        yield self._check("peak", past, "The classes used are on the falling side.", problem)
        ages, logs = self.ages[self.used], self.logs[self.used]
        bend = fit_trend((ages - ages.mean()) ** 2, logs, ages)
        # The slope at each end differs from that in the middle by this share.
        turn = abs(bend.slope * np.ptp(ages) / (self.line.slope or np.nan))
        problem = (
            "The curve bends, so mortality or the chance of capture changes with age, or "
            "recruitment had a trend. The estimate depends on the classes used; try others."
        )
        bent = bend.p_value < 0.01 and turn > 0.25
        yield self._check("straight", not bent, "The curve has no clear bend.", problem)

    def _check(self, name: str, passed: object, fine: str, problem: str) -> Check:
        return Check(self.models[0], name, bool(passed), fine if passed else problem)

    def notes(self) -> Iterator[str]:
        lead = "" if self.group.name is None else f'Group "{self.group.name}": '
        first, last = self.middles[self.used][[0, -1]]
        gaps = self.middles[~self.used & (self.middles > first) & (self.middles < last)]
        empty = f" The regression leaves out {listing(f'{g:g}' for g in gaps)}, as empty."
        yield f"{lead}The classes from {first:g} to {last:g} were used.{empty if len(gaps) else ''}"

    def drawn(self) -> dict[str, Any]:
        seen = np.isfinite(self.logs + self.ages)
        return {
            "name": self.group.name,
            "age": self.ages[seen],
            "log": self.logs[seen],
            "used": self.used[seen],
            "fitted": self.line.at(self.ages[seen]),
        }


class _Ages(_Curve):
    models = ("chapman-robson", "regression", "weighted-regression")

    def __init__(self, group: Group, classes: Classes, use: tuple[float, float] | None) -> None:
        super().__init__(group, classes, use)
        # The estimator needs the whole tail, so it takes every age from the first that is used.
        self._step, self._tail = classes.width, self.counts[self.span.argmax() :]
        self._many, self._total = self._tail.sum(), self._tail @ np.arange(len(self._tail))
        self._counted = not (self.counts % 1).any()
        self._survival = self._total / (self._many + self._total - self._counted)

    def _usual(self) -> tuple[float, float]:
        """The commonest age is often not fully caught, so it is left out if it can be spared."""
        peak, last = super()._usual()
        later = self.middles[(self.middles > peak) & (self.middles <= last) & (self.counts > 0)]
        return later[0] if len(later) > _FEWEST else peak, last

    def notes(self) -> Iterator[str]:
        for note in super().notes():
            if self._tail[self.span.sum() :].any():
                note += " Chapman and Robson's estimate takes the older ages too, as it must."
            if self.used.argmax() == self.counts.argmax():
                note += " The first is the commonest. If it is not fully caught, Z is too low."
            yield note

    def rows(self) -> Iterator[Estimate]:
        yield from self._chapman_robson()
        yield from super().rows()
        ages, logs = self.ages[self.used], self.logs[self.used]
        # Maceina and Bettoli (1998): the weights are the fitted logs, which must be above 0.
        weights = self.line.at(ages)
        rows = np.sqrt(weights.clip(0)) * np.array([logs, np.ones(len(ages)), ages])
        value, se, freedom = np.nan, np.nan, np.count_nonzero(weights > 0) - 2
        if freedom > 0:
            fit = least_squares(*rows[:, weights > 0], intercept=False)
            value, se = -fit.coefficients[1], np.sqrt(fit.covariance[1, 1])
        yield from self._mortality("weighted-regression", value, se, float(t_multiplier(freedom)))

    def _chapman_robson(self) -> Iterator[Estimate]:
        """With the bias correction and the allowance for scatter of Smith et al. (2012)."""
        n, T, S = self._many, self._total, self._survival
        expected = n * (1 - S) * S ** np.arange(len(self._tail))
        judged = expected >= (1 if self._counted else 1e-3 * n)
        judged[:_FEWEST] = True
        freedom = judged.sum() - 2
        dispersion = (np.square(self._tail - expected) / expected)[judged].sum() / freedom
        # Shares and weights have no sample size, so their scatter alone gives the error.
        widening = np.sqrt(max(dispersion, self._counted))
        reach = float(t_multiplier(freedom)) if dispersion > self._counted else Z95
        bias = self._counted * (n - 1) * (n - 2) / (n * (T + 1) * (n + T - 1))
        se = widening * (1 - S) / np.sqrt(n * S) / self._step
        yield from self._mortality("chapman-robson", (-np.log(S) - bias) / self._step, se, reach)
        yearly = S ** (1 / self._step) if self.line.slope < 0 else np.nan
        labels: dict[str, Any] = {"group": self.group.labels}
        limits = interval(yearly, yearly * se, LOGIT, reach)
        yield from estimate_rows(
            "chapman-robson", "survival", yearly, yearly * se, limits=limits, method="t",
            unit="share per year", **labels,
        )  # fmt: skip
        yield from estimate_rows("chapman-robson", "dispersion", dispersion, unit="ratio", **labels)

    def checks(self) -> Iterator[Check]:
        yield from super().checks()
        missing = np.exp(self.line.slope * self._step * len(np.trim_zeros(self._tail, "b")))
        problem = (
            f"At the regression's mortality, {percent(missing)} of the animals would be older than "
            "any in the table. Chapman and Robson's estimate needs them, and is too high without "
            "them. Add the older ages, or use a regression."
        )
        whole = missing <= 0.05 or not self.falls
        yield self._check("oldest_ages", whole, "The table reaches the oldest ages.", problem)


class _Sizes(_Curve):
    def __init__(
        self,
        group: Group,
        classes: Classes,
        use: tuple[float, float] | None,
        asymptotic_size: float | None,
        growth_coefficient: float | None,
    ) -> None:
        self._asymptote = require_number("asymptotic_size", asymptotic_size, above=0)
        self._rate = require_number("growth_coefficient", growth_coefficient, above=0, at_most=20)
        self._half = classes.width / 2
        reached = classes.middles[classes.middles <= (use[1] if use else 0)].max(initial=0)
        if max(reached, classes.middles[0]) + self._half >= self._asymptote:
            raise InputError(
                f"{group.place}: the classes to use reach the asymptotic size, "
                f"{self._asymptote:g}, where a size has no age. Check that both are in one unit, "
                "and set use to end below it."
            )
        super().__init__(group, classes, use)

    def _usual(self) -> tuple[float, float]:
        peak, last = super()._usual()
        return peak + 2 * self._half, min(last, _NEAREST * self._asymptote - self._half)

    def _converted(self, stretch: float = 1.0) -> tuple[Array, Array]:
        """``stretch`` multiplies the asymptotic size."""
        sizes = self.middles + self._half * np.array([[-1], [0], [1]])
        enters, age, leaves = -np.log1p(-sizes / (stretch * self._asymptote)) / self._rate
        return age, np.log(self.counts / (leaves - enters))

    def drawn(self) -> dict[str, Any]:
        """With the mortality from the same classes, were the asymptotic size 5% out."""
        with np.errstate(all="ignore"):
            others = [np.array(self._converted(stretch))[:, self.used] for stretch in (0.95, 1.05)]
        return super().drawn() | {"sensitivity": [-fit_trend(*other).slope for other in others]}

    def rows(self) -> Iterator[Estimate]:
        yield from super().rows()
        with np.errstate(all="ignore"):
            selected = np.exp(self.logs - self.line.at(self.ages))
            logits = np.where(
                self.middles < self.middles[self.span][0], LOGIT.working(selected), np.nan
            )
        ogive = fit_trend(self.ages, logits)
        for share in (0.5, 0.75, 0.95) if self.falls and ogive.slope > 0 else ():
            age = (LOGIT.working(share) - ogive.intercept) / ogive.slope
            yield from estimate_rows(
                "regression",
                f"size_{100 * share:.0f}",
                -self._asymptote * np.expm1(-self._rate * age),
                group=self.group.labels,
                unit="unit of the sizes",
            )

    def checks(self) -> Iterator[Check]:
        yield from super().checks()
        past = self.counts[self.middles >= self.middles[self.span][0]].sum()
        giants = self.counts[self.middles > self._asymptote].sum() / past
        largest = self.middles[self.counts > 0][-1]
        problem = (
            f"{percent(giants)} of the fully caught animals are above the asymptotic size, so the "
            "growth curve does not suit them and mortality is too low. Use a curve for this stock."
            if giants > 0.05
            else f"The largest animal, at {number(largest)}, is under a third of the asymptotic "
            "size. Check that both are in one unit."
        )
        suits = giants <= 0.05 and largest > self._asymptote / 3
        yield self._check("asymptote", suits, "The sizes suit the growth curve.", problem)
