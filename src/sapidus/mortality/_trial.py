"""Survival and tag retention of animals that were watched until they died or left the trial."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._inference.grouping import Group, groups_of
from sapidus._inference.intervals import estimate_rows, interval, poisson_limits, share_rows
from sapidus._inference.parameters import LOGIT, Array
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import MOST_DAYS, optional, yes_or_no
from sapidus._tables.table import Table
from sapidus._words import count

_MODEL = "kaplan-meier"
_FEWEST_DEATHS = 5


def fit_trial(
    table: pd.DataFrame,
    *,
    days_column: str = "days",
    died_column: str = "died",
    tag_lost_column: str | None = None,
    group_column: str | None = None,
) -> Result:
    """Kaplan-Meier survival with Greenwood's errors, and tag retention (Hewitt 2008).

    Being censored is assumed to say nothing of an animal's risk. ``total_mortality`` is the
    constant rate per day that would give as many deaths.

    Parameters
    ----------
    table
        One row an animal: the ``days`` that it was watched, whether it then ``died``, and perhaps
        ``tag_lost``.
    days_column
        The column of days until the animal died or was last seen.
    died_column
        The column that says whether it died (1, yes) or was censored (0, no).
    tag_lost_column
        The column that says whether it lost its tag, if not "tag_lost". Empty for no tag.
    group_column
        Give each group in this column a curve, and compare them by a log-rank test.

    Returns
    -------
    Result
        ``survival``, the share alive, by day; ``median_survival`` in days; ``total_mortality`` per
        day; and ``tag_retention``, the share that kept their tags. With groups they are labeled by
        ``group``, and ``p_value`` is that of the log-rank test.

    References
    ----------
    Hewitt (2008), who uses the estimator of Kaplan and Meier.

    Examples
    --------
    >>> table = pd.DataFrame({"days": [1, 2, 3, 4, 4], "died": [1, 0, 1, 0, 0]})
    >>> round(fit_trial(table).value("survival", time=3), 3)
    0.533
    """
    source = Table(table)
    days = source.numbers(days_column, at_least=0, at_most=MOST_DAYS)
    died = yes_or_no(source, died_column, ("dead", "alive"))
    tags = optional(source, tag_lost_column, "tag_lost")
    lost = np.full(len(days), np.nan)
    if tags is not None:
        lost = yes_or_no(source, tags, ("lost", "retained"), missing=True)
    groups = groups_of(source, group_column)
    rows: list[Estimate] = []
    for group in groups:
        rows += _curve(days[group.rows], died[group.rows], group)
        rows += _constant_rate(days[group.rows].sum(), died[group.rows].sum(), group)
        rows += _retention(lost[group.rows & np.isfinite(lost)], group)
    if len(groups) > 1:
        rows += _log_rank(days, died, groups)
    return Result(
        "mortality trial",
        settings={
            "days_column": days_column,
            "died_column": died_column,
            "tag_lost_column": tags,
            "group_column": group_column,
        },
        inputs=source.inputs,
        models=[{"name": _MODEL}],
        estimates=rows,
        checks=[group.own(_check_deaths(int(died[group.rows].sum()))) for group in groups],
        notes=source.notes,
        tables={"groups": [_tally(days[g.rows], died[g.rows], g) for g in groups]},
    )


def _life_table(days: Array, died: Array, times: Array) -> tuple[Array, Array]:
    """The animals at risk at each of these times, which include every death, and those dying."""
    deaths = np.bincount(np.searchsorted(times, days[died > 0]), minlength=len(times))
    return len(days) - np.searchsorted(np.sort(days), times), deaths


def _curve(days: Array, died: Array, group: Group) -> Iterable[Estimate]:
    """Survival at the start, after each death and on the last day, and its median."""
    times = np.unique([0, *days[died > 0], days.max()])
    at_risk, deaths = _life_table(days, died, times)
    survival = np.cumprod(1 - deaths / at_risk)
    with np.errstate(all="ignore"):
        se = survival * np.sqrt(np.cumsum(deaths / at_risk / (at_risk - deaths)))
    survival, se = survival.round(12), np.where((survival > 1e-12) & (survival < 1), se, np.nan)
    labels: dict[str, Any] = {"group": group.labels, "method": "greenwood"}
    when = times if (times % 1).any() else times.astype(int)
    yield from estimate_rows(
        _MODEL, "survival", survival, se, scale=LOGIT, time=when, unit="share", **labels
    )
    lower, upper = interval(survival, se, LOGIT)
    median, earliest, latest = (
        times[curve <= 0.5].min(initial=np.inf) for curve in (survival, lower, upper)
    )
    limits = min(earliest, median), latest
    yield from estimate_rows(
        _MODEL, "median_survival", median, limits=limits, unit="days", **labels
    )


def _constant_rate(exposure: float, deaths: float, group: Group) -> list[Estimate]:
    days = exposure or np.nan
    return estimate_rows(
        _MODEL,
        "total_mortality",
        deaths / days,
        np.sqrt(deaths or np.nan) / days,
        limits=tuple(poisson_limits(deaths) / days),
        method="poisson",
        group=group.labels,
        unit="per day",
    )


def _retention(lost: Array, group: Group) -> list[Estimate]:
    kept = len(lost) - lost.sum()
    return share_rows(_MODEL, "tag_retention", kept, len(lost), group.labels, unit="share")


def _log_rank(days: Array, died: Array, groups: Sequence[Group]) -> list[Estimate]:
    """There is no test if a group was never at risk when another had a death."""
    from scipy.special import chdtrc

    times = np.unique(days[died > 0])
    tables = [_life_table(days[group.rows], died[group.rows], times) for group in groups]
    at_risk, deaths = np.swapaxes(tables, 0, 1)
    everyone, dying = at_risk.sum(axis=0), deaths.sum(axis=0)
    shares = at_risk / everyone
    excess = (deaths - shares * dying).sum(axis=1)[1:]
    spread = shares * dying * (everyone - dying) / np.maximum(everyone - 1, 1)
    covariance = (np.diag(spread.sum(axis=1)) - spread @ shares.T)[1:, 1:]
    p_value = np.nan
    if np.linalg.matrix_rank(covariance, tol=1e-10) == len(excess):
        p_value = chdtrc(len(excess), excess @ np.linalg.solve(covariance, excess))
    return estimate_rows(_MODEL, "p_value", p_value, group={"test": "log-rank"}, unit="probability")


def _check_deaths(deaths: int) -> Check:
    if deaths >= _FEWEST_DEATHS:
        return Check(_MODEL, "deaths", True, f"There are {deaths:,} deaths.")
    message = (
        f"With {count(deaths, 'death')}, Greenwood's band and any test between groups are rough. "
        "Quote the interval of the daily rate, or watch more animals for longer."
    )
    return Check(_MODEL, "deaths", False, message)


def _tally(days: Array, died: Array, group: Group) -> dict[str, Any]:
    censored = np.unique(days[died == 0])
    return {
        "name": group.name,
        "animals": len(days),
        "deaths": int(died.sum()),
        "censored": censored[:: len(censored) // 300 + 1],
    }
