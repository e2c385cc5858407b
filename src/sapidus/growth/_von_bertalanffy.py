"""Von Bertalanffy growth, from sizes at known ages or from the growth of tagged animals.

Both are fitted as the growth from a starting size s in a time t, (ω − K s)(1 − exp(−K t)) / K,
where ω = K L∞. This passes smoothly through K = 0, so data with no asymptote still have a best
fit, which can then say so.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import FitError, InputError, require_number
from sapidus._inference.checks import check_converged, check_hessian
from sapidus._inference.grouping import Group, groups_of
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import LOG, Array
from sapidus._inference.regression import f_test, least_squares
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import check_size_unit, left_out, measures
from sapidus._tables.table import Table
from sapidus._words import count, number
from sapidus.growth._least_squares import Regression, regress, sample_of

MODEL = "von-bertalanffy"
FIX_ASYMPTOTE = "Add larger animals, or fix it with --asymptotic-size."
# An asymptote this far above the largest animal rests on the form of the curve alone.
FARTHEST_ASYMPTOTE = 1.5
# K per year, from the slowest fished animals to the quickest.
_USUAL_COEFFICIENTS = (0.01, 20.0)


class Curve:
    """A fit to ``sizes`` at ages, or with ``released`` to sizes after times at large.

    The coefficients are K, then ω unless the asymptote is fixed, then for ages the size at the
    youngest age. They are in units of the largest size and the longest time.
    """

    def __init__(
        self,
        times: Array,
        sizes: Array,
        released: Array | None = None,
        asymptotic_size: float | None = None,
    ) -> None:
        self.times, self.sizes, self.released = times, sizes, released
        self.fixed = asymptotic_size
        self.origin = times.min() if released is None else 0.0
        self.span, self.largest = times.max() - self.origin, sizes.max()
        rest = [1.0] * (self.fixed is None) + [sizes.min() / self.largest] * (released is None)
        self.regression = regress(self.predict, sizes, [[K, *rest] for K in (0.3, 2.0, 8.0)])
        self.bends = bool(self.regression.fit.x[0] > 1e-6)

    def coefficient(self, x: Array) -> float:
        return x[0] / self.span

    def asymptote(self, x: Array) -> float:
        return self.fixed or x[1] / x[0] * self.largest

    def age_at_zero(self, x: Array) -> float:
        first = x[-1] * self.largest
        return self.origin + np.log1p(-first / self.asymptote(x)) / self.coefficient(x)

    def size_after(self, x: Array, start: Array | float, time: Array | float) -> Array:
        from scipy.special import exprel

        K, t = x[0], time / self.span
        omega = x[1] * self.largest if self.fixed is None else K * self.fixed
        return start + (omega - K * start) * t * exprel(-K * t)

    def size_at(self, x: Array, ages: Array) -> Array:
        return self.size_after(x, x[-1] * self.largest, ages - self.origin)

    def predict(self, x: Array) -> Array:
        if self.released is None:
            return self.size_at(x, self.times)
        return self.size_after(x, self.released, self.times)

    @property
    def grows(self) -> bool:
        """Do the smallest animals get larger?"""
        x = self.regression.fit.x
        start = x[-1] * self.largest if self.released is None else self.released.min()
        return bool(self.size_after(x, start, self.span) > start * (1 + 1e-6))

    def quantities(self) -> Iterable[tuple[str, Callable[[Array], float], str]]:
        yield "asymptotic_size", self.asymptote, "mm"
        yield "growth_coefficient", self.coefficient, "per year"
        if self.released is None:
            yield "age_at_zero_size", self.age_at_zero, "years"

    def _beats_a_line(self) -> bool:
        """Is K above 0, by an F test against growth at one steady rate?"""
        fit = self.regression
        gained = self.sizes - (0 if self.released is None else self.released)
        line = least_squares(gained, self.times, intercept=self.released is None)
        return self.bends and bool(line.squares - fit.squares > (fit.t * fit.sd) ** 2)

    def check_asymptote(self) -> Check:
        value = self.asymptote(self.regression.fit.x) if self.bends or self.fixed else np.nan
        if self.fixed is not None:
            passed = self.bends and bool(np.mean(self.sizes > value) < 0.5)
            problem = "Most sizes are above the fixed asymptote. Check it, and that both are in mm."
            return Check(
                MODEL, "asymptote", passed, "The asymptote is fixed." if passed else problem
            )
        if not self.bends:
            cause = "growth does not slow with size, so there is no estimate"
        elif not self._beats_a_line():
            cause = "growth at a steady rate fits about as well, so it has no upper limit"
        elif value > FARTHEST_ASYMPTOTE * self.largest:
            cause = f"{number(value)} mm is far above the largest animal, {number(self.largest)} mm"
        else:
            return Check(MODEL, "asymptote", True, "Growth slows enough to fix the asymptote.")
        message = (
            f"The data cannot fix the asymptotic size: {cause}. Do not quote it or the growth "
            f"coefficient. {FIX_ASYMPTOTE}"
        )
        return Check(MODEL, "asymptote", False, message)


def fit_ages(
    table: pd.DataFrame,
    *,
    asymptotic_size: float | None = None,
    age_column: str = "age",
    size_column: str = "size",
    group_column: str | None = None,
) -> Result:
    """Fit size = L∞ (1 − exp(−K (age − t0))) by least squares (von Bertalanffy 1938).

    Errors are taken as normal with one variance.

    Parameters
    ----------
    table
        One row an animal, with its ``age`` in years and ``size`` in mm.
    asymptotic_size
        Fix the asymptote at this many mm.
    age_column
        The column of ages, in years.
    size_column
        The column of sizes, in mm.
    group_column
        Fit a curve to each group in this column, such as sex, and test whether one would do.

    Returns
    -------
    Result
        ``asymptotic_size`` in mm, ``growth_coefficient`` per year, ``age_at_zero_size`` in years,
        and ``size_sd``, the scatter about the curve in mm. With groups they are labeled by
        ``group``, and ``p_value`` tests whether one curve would do.

    References
    ----------
    Von Bertalanffy (1938).

    Examples
    --------
    >>> table = pd.DataFrame({"age": [1, 2, 3, 4, 5], "size": [100, 150, 175, 187.5, 193.75]})
    >>> round(fit_ages(table).value("asymptotic_size"))
    200
    """
    source = Table(table)
    ages = source.numbers(age_column, missing=True, at_least=0, at_most=500)
    sizes = measures(source, size_column)
    settings = {"age_column": age_column, "size_column": size_column, "group_column": group_column}
    return _result("growth age", source, [ages, sizes], asymptotic_size, settings)


def fit_tags(
    table: pd.DataFrame,
    *,
    asymptotic_size: float | None = None,
    release_size_column: str = "release_size",
    recapture_size_column: str = "recapture_size",
    years_at_large_column: str = "years_at_large",
    group_column: str | None = None,
) -> Result:
    """Fit growth = (L∞ − release size)(1 − exp(−K years)) by least squares (Fabens 1965).

    All animals are taken to share one curve, which overstates L∞ where they differ much.

    Parameters
    ----------
    table
        One row a recaptured animal: ``release_size``, ``recapture_size`` and ``years_at_large``.
    release_size_column
        The column of sizes at release, in mm.
    recapture_size_column
        The column of sizes at recapture, in mm.
    years_at_large_column
        The column of years from release to recapture.

    The other parameters are those of :func:`fit_ages`.

    Returns
    -------
    Result
        ``asymptotic_size`` in mm, ``growth_coefficient`` per year, and ``size_sd``, the scatter
        about the curve in mm. With groups they are labeled by ``group``, and ``p_value`` tests
        whether one curve would do.

    References
    ----------
    Fabens (1965).

    Examples
    --------
    >>> table = pd.DataFrame({"release_size": [40, 80, 120], "recapture_size": [120, 140, 160]})
    >>> round(fit_tags(table.assign(years_at_large=1)).value("growth_coefficient"), 3)
    0.693
    """
    source = Table(table)
    released = measures(source, release_size_column)
    sizes = measures(source, recapture_size_column)
    years = source.numbers(years_at_large_column, missing=True, at_least=0)
    source.refuse(years > 60, years_at_large_column, "{} looks like days. Give the time in years.")
    problem = "{} is under half the size at release. Correct it, and give both sizes in mm."
    source.refuse(sizes < released / 2, recapture_size_column, problem)
    if np.isfinite(sizes + released).any() and np.nanmin(sizes / released) > 8:
        raise InputError(
            f"{source.place(release_size_column)}: every animal grew more than eightfold, so this "
            "looks like the wrong unit. Give both sizes in mm."
        )
    settings = {
        "release_size_column": release_size_column,
        "recapture_size_column": recapture_size_column,
        "years_at_large_column": years_at_large_column,
        "group_column": group_column,
    }
    return _result("growth tags", source, [years, sizes, released], asymptotic_size, settings)


def _result(
    analysis: str,
    table: Table,
    columns: Sequence[Array],
    fixed: float | None,
    settings: Mapping[str, Any],
) -> Result:
    if fixed is not None:
        require_number("asymptotic_size", fixed, above=0, at_most=1e9)
    whole = np.isfinite(sum(columns))
    groups = groups_of(table, settings["group_column"], whole)
    curves = [_fit(group, columns, fixed) for group in groups]
    fits = [curve.regression for curve in curves]
    rows = [row for pair in zip(groups, curves, strict=True) for row in _rows(*pair)]
    if len(groups) > 1:
        rows += _compare(fits, _fit(Group(None, whole, table.source), columns, fixed).regression)
    notes = left_out(table, whole)
    if len(columns) == 3 and (shrunk := int((columns[1] < columns[2]).sum())):
        notes.append(f"Kept as errors of measurement: {count(shrunk, 'animal')} that shrank.")
    return Result(
        analysis,
        settings={"asymptotic_size": fixed, **settings},
        inputs=table.inputs,
        models=[
            {
                "name": MODEL,
                "objective": sum(fit.objective for fit in fits),
                "parameters": sum(len(fit.fit.x) + 1 for fit in fits),
            }
        ],
        estimates=rows,
        checks=[
            check_size_unit(MODEL, max(curve.largest for curve in curves)),
            *(g.own(check) for g, c in zip(groups, curves, strict=True) for check in _checks(c)),
        ],
        notes=[*table.notes, *notes],
        tables={"groups": [_drawn(*pair) for pair in zip(groups, curves, strict=True)]},
    )


def _fit(group: Group, columns: Sequence[Array], fixed: float | None) -> Curve:
    times, sizes, *tagged = (column[group.rows] for column in columns)
    needed = 1 + (fixed is None) + (not tagged)
    points = np.column_stack([times, *tagged])
    distinct = len(np.unique(points[times > 0] if tagged else points, axis=0))
    if distinct < needed or len(sizes) <= needed:
        what = "release sizes or times at large above 0" if tagged else "ages"
        raise InputError(
            f"{group.place}: has {count(len(sizes), 'animal')} and {distinct} different {what}. "
            f"A curve needs at least {needed + 1} and {needed}."
        )
    curve = Curve(times, sizes, tagged[0] if tagged else None, fixed)
    if not curve.grows:
        raise FitError(
            f"{group.place}: sizes do not rise with time, so no growth curve fits. "
            "Check which column is which, and add smaller animals."
        )
    return curve


def _rows(group: Group, curve: Curve) -> Iterable[Estimate]:
    for name, function, unit in curve.quantities():
        labels: dict[str, Any] = {"group": group.labels, "unit": unit}
        if name == "asymptotic_size" and curve.fixed:
            yield from estimate_rows(MODEL, name, curve.fixed, **labels)
        elif not curve.bends:
            yield from estimate_rows(MODEL, name, np.nan, **labels)
        else:
            labels |= {} if name == "age_at_zero_size" else {"scale": LOG}
            yield from curve.regression.rows(MODEL, name, function, **labels)
    yield from estimate_rows(MODEL, "size_sd", curve.regression.sd, group=group.labels, unit="mm")


def _compare(fits: Sequence[Regression], pooled: Regression) -> list[Estimate]:
    squares, spare = sum(fit.squares for fit in fits), sum(fit.spare for fit in fits)
    p_value = f_test(squares, spare, pooled.squares, pooled.spare)
    return estimate_rows(MODEL, "p_value", p_value, group={"test": "one curve"}, unit="probability")


def _checks(curve: Curve) -> Iterable[Check]:
    fit, remedy = curve.regression.fit, "Add animals of a wider range of sizes."
    names = ["the growth coefficient", *["the asymptotic size"] * (curve.fixed is None)]
    names += ["the size of the youngest"] * (curve.released is None)
    yield check_converged(MODEL, fit, remedy)
    yield check_hessian(MODEL, fit, remedy, names)
    yield (asymptote := curve.check_asymptote())
    if asymptote.passed:
        yield _check_time_unit(curve.coefficient(fit.x))


def _check_time_unit(coefficient: float) -> Check:
    if _USUAL_COEFFICIENTS[0] <= coefficient <= _USUAL_COEFFICIENTS[1]:
        return Check(MODEL, "time_unit", True, "The times are plausible as years.")
    message = (
        f"A growth coefficient of {number(coefficient)} per year is far from that of any fished "
        "animal, so the times look like the wrong unit. Give them in years."
    )
    return Check(MODEL, "time_unit", False, message)


def _drawn(group: Group, curve: Curve) -> dict[str, Any]:
    """Size against age, or a year's growth against size at release."""
    fit, released = curve.regression, curve.released
    across = curve.times if released is None else released
    grid = np.linspace(across.min(), across.max(), 60)
    residuals = curve.sizes - curve.predict(fit.fit.x)
    if released is None:
        value, _, lower, upper = fit.band(lambda x: curve.size_at(x, grid))
    else:
        value, _, lower, upper = fit.band(lambda x: curve.size_after(x, grid, 1.0) - grid)
    return {
        "name": group.name,
        "animals": len(across),
        "curve": {"x": grid, "y": value, "lower": lower, "upper": upper},
        "points": sample_of(x=across, y=curve.sizes, residual=residuals),
    }
