"""The checks that advice gets, beyond those of its assessment."""

import math
from collections.abc import Sequence

import numpy as np

from sapidus._inference.intervals import Z95
from sapidus._result import Check, Estimate
from sapidus._words import count, percent, spans
from sapidus.management._basis import Basis, StagedBasis

_RECENT_YEARS = 5
_MOST_FAILED = 0.05


def check_recruitment(basis: Basis, resample: bool) -> list[Check]:
    """Has recent recruitment been like that which the future is drawn from?"""
    if not isinstance(basis, StagedBasis) or (basis.own_curve and not resample):
        return []
    record, kind = basis.record, basis.fit.model.kind
    pool = record.pool[record.positions]
    if pool.sum() < 2:
        message = "Too few years of recruitment are resampled to compare the recent ones with."
        return [Check(kind, "recent_recruitment", None, message)]
    logs = np.log(record.recruits) if resample or record.curve is None else record.residuals
    recent, years = logs[-_RECENT_YEARS:], record.years[-_RECENT_YEARS:]
    gap = float(recent.mean() - logs[pool].mean())
    finding = (
        f"Recruitment in {spans(years)} was {percent(abs(math.expm1(gap)))} "
        f"{'above' if gap > 0 else 'below'} what is typical of the simulated future"
    )
    if abs(gap) <= Z95 * logs[pool].std(ddof=1) / math.sqrt(len(recent)) + 1e-3:
        return [Check(kind, "recent_recruitment", True, f"{finding}, which chance can explain.")]
    message = (
        f"{finding}, which is more than chance explains. If that lasts, these results are too "
        f"{'gloomy' if gap > 0 else 'hopeful'}. To draw on recent years alone, set years under "
        "[recruitment]."
    )
    return [Check(kind, "recent_recruitment", False, message)]


def check_refits(kind: str, estimates: Sequence[Estimate]) -> Check:
    """Did so many refits fail that the fallback, rather than the rule, was tested?"""
    made, failed = (
        [row for row in estimates if row.quantity == q] for q in ("refits", "failed_refits")
    )
    tries, failures = (
        np.array([row.estimate for row in rows], dtype=int) for rows in (made, failed)
    )
    if not tries.any():
        return Check(kind, "refits", None, "No scenario has an assessment in its loop.")
    tally = f"{failures.sum():,} of {count(int(tries.sum()), 'refit')} failed"
    shares = failures / np.maximum(tries, 1)
    if shares.max() <= _MOST_FAILED:
        return Check(kind, "refits", True, f"{tally}.")
    worst = made[int(shares.argmax())].group
    message = (
        f'{tally}, and {percent(shares.max())} of those for "{worst["rule"]}" under '
        f'"{worst["scenario"]}". Where over {percent(_MOST_FAILED)} fail, the results describe the '
        "fallback as well as the rule. Refits fail most when a rule takes nearly all of the stock: "
        "try a lower rate."
    )
    return Check(kind, "refits", False, message)
