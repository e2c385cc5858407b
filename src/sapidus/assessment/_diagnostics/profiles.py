"""Likelihood profiles over the stock's scale and its natural mortality, split by data source."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from sapidus._errors import SapidusError
from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import Array
from sapidus._result import Check
from sapidus._words import multiple, number, spoken
from sapidus.assessment._checks import WIDEST_INTERVAL
from sapidus.assessment._diagnostics.verdict import Verdict, lost
from sapidus.assessment._fit import StockFit

_RISE = Z95**2 / 2
_MORTALITY_FACTORS = np.linspace(0.4, 1.6, 13)
_BY_PROFILE = {"by": "profile"}


def over_scale(fit: StockFit) -> Verdict:
    kind, unit, grid = fit.model.kind, fit.data.unit, _scale_grid(fit)
    fits = _walk(
        fit, grid, fit.mean_abundance, lambda at, near: fit.model.refit(fit.data, near, pin=at)
    )
    # Below the least stock that could yield the catch, the pin cannot be met. That is no failure.
    least = min((other.mean_abundance for other in fits.values()), default=np.nan)
    points = {
        f.mean_abundance: f for at, f in fits.items() if abs(f.mean_abundance / at - 1) < 0.01
    }
    refits = [("Profile over scale", len(grid), len(grid) - len(fits))]
    if len(points) < 3:
        message = (
            f"The profile over scale could not be traced.{lost(len(grid) - len(fits), len(grid))}"
        )
        return Verdict([Check(kind, "scale_profile", None, message)], refits=refits)

    table = _table(points, np.inf if fit.mean_abundance <= grid[-1] else sum(fit.terms.values()))
    lower, upper = _limits(table)
    lower = least if np.isnan(lower) and least > 1.01 * grid[0] else lower
    passed = bool(upper / lower <= WIDEST_INTERVAL)
    message = (
        f"The profile puts mean abundance {_range(lower, upper, table)} {spoken(unit)}."
        f"{_conflict(table)}"
    )
    if not passed:
        message += " That is too wide to quote. An absolute survey or tagging would narrow it."
    estimates = estimate_rows(
        kind,
        "mean_abundance",
        fit.mean_abundance,
        limits=(lower, upper),
        method="profile",
        group=_BY_PROFILE,
        unit=unit,
    )
    check = Check(kind, "scale_profile", passed, message + lost(len(grid) - len(fits), len(grid)))
    return Verdict([check], estimates, {"scale_profile": table}, refits)


def over_mortality(fit: StockFit) -> Verdict:
    kind, given = fit.model.kind, fit.data.mortality
    if given is None or not given.named[1] or not fit.model.fixes_mortality(fit.data):
        message = "The model takes no fixed natural mortality, so there is none to profile."
        return Verdict([Check(kind, "mortality_profile", None, message)])

    words, assumed = given.named

    def refit(rate: float, near: StockFit) -> StockFit:
        return fit.model.refit(replace(fit.data, mortality=given.times(rate / assumed)), near)

    grid = assumed * _MORTALITY_FACTORS
    fits = _walk(fit, grid, assumed, refit)
    failures = len(grid) - len(fits)
    refits = [("Profile over natural mortality", len(grid), failures)]
    if len(fits) < 3:
        message = (
            f"The profile over natural mortality could not be traced.{lost(failures, len(grid))}"
        )
        return Verdict([Check(kind, "mortality_profile", None, message)], refits=refits)

    table = _table(fits)
    lower, upper = _limits(table)
    passed = not (lower > assumed or upper < assumed)
    sizes = table.mean_abundance
    message = (
        f"The data put {words} {_range(lower, upper, table)} a year, which "
        f"{'agrees with' if passed else 'excludes'} the {assumed:g} assumed. From "
        f"{number(min(fits), 2)} to {number(max(fits), 2)}, mean abundance changes by a factor of "
        f"{multiple(sizes.max() / sizes.min())}.{lost(failures, len(grid))}"
    )
    if not passed:
        message += (
            " Such a profile also takes up other faults of the model, so it is no estimate of "
            "mortality. See what other values do, with: sapidus compare --natural-mortality."
        )
    check = Check(kind, "mortality_profile", passed, message)
    return Verdict([check], tables={"mortality_profile": table}, refits=refits)


def _scale_grid(fit: StockFit) -> Array:
    """Some standard errors around the estimate, or if it has none, multiples of the catch."""
    spread = float(fit.optimum.se("mean_abundance")[0]) / fit.mean_abundance
    if not spread < 1:
        return fit.data.size * np.geomspace(1.5, 300, 16)
    return fit.mean_abundance * np.exp(max(spread, 0.02) * np.r_[-3.5:3:0.5, 3, 4, 6])


def _walk(
    fit: StockFit, grid: Array, center: float, refit: Callable[[float, StockFit], StockFit]
) -> dict[float, StockFit]:
    """The refits that converge, going out from the center, each started from its neighbor."""
    fits = {}
    for side in (grid[grid >= center], grid[grid < center][::-1]):
        near = fit
        for value in side.tolist():
            try:
                other = refit(value, near)
            except SapidusError:
                continue
            if other.optimum.converged:
                fits[value] = near = other
    return fits


def _table(fits: dict[float, StockFit], best: float = np.inf) -> pd.DataFrame:
    """One row for each value and source, with its ``rise`` above that source's least.

    The source "" is the total. ``best`` is its least, if that lies outside the profile.
    """
    terms = pd.DataFrame({value: fits[value].terms for value in sorted(fits)}).T
    total = terms.sum(axis=1)
    rises = (terms - terms.min()).loc[:, lambda frame: frame.max() > 1e-6]
    rises.insert(0, "", total - min(total.min(), best))
    table = (
        rises.rename_axis(index="value", columns="source").unstack().rename("rise").reset_index()
    )
    return table.assign(mean_abundance=[fits[value].mean_abundance for value in table.value])


def _limits(table: pd.DataFrame) -> tuple[float, float]:
    """Where the total has risen by 1.92; NaN on a side where it never does."""
    total = table[table.source == ""]
    # The root of a rise is nearly straight in the log of the value, so it interpolates well.
    x, y = np.log(total.value.to_numpy()), np.sqrt(np.maximum(total.rise.to_numpy(), 0))
    inside = np.flatnonzero(y <= _RISE**0.5)
    if not len(inside):
        return float(total.value.max()), np.nan

    def crossing(within: int, beyond: int) -> float:
        if not 0 <= beyond < len(x):
            return np.nan
        return float(np.exp(np.interp(_RISE**0.5, y[[within, beyond]], x[[within, beyond]])))

    return crossing(inside[0], inside[0] - 1), crossing(inside[-1], inside[-1] + 1)


def _range(lower: float, upper: float, table: pd.DataFrame) -> str:
    if np.isnan(lower) and np.isnan(upper):
        return f"anywhere from {number(table.value.min())} to {number(table.value.max())}"
    if np.isnan(lower) or np.isnan(upper):
        return f"below {number(upper)}" if np.isnan(lower) else f"above {number(lower)}"
    return f"between {number(lower)} and {number(upper)}"


def _conflict(table: pd.DataFrame) -> str:
    """The sources that would fit markedly better at a smaller stock, and at a larger one."""
    rises = table.pivot(index="value", columns="source", values="rise")
    best = rises.pop("").idxmin()
    strained = rises.loc[best].sort_values(ascending=False).loc[lambda rise: rise > _RISE]
    smaller = [name for name in strained.index if rises[name].idxmin() < best]
    larger = [name for name in strained.index if name not in smaller]
    if not (smaller and larger):
        return ""
    return (
        f' It is a compromise: "{smaller[0]}" favors a smaller stock, and "{larger[0]}" a larger.'
    )
