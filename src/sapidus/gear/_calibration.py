"""The factor that turns one gear's catch into another's, from paired tows."""

from typing import Any

import casadi
import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice
from sapidus._inference.checks import check_converged
from sapidus._inference.intervals import estimate_rows, interval
from sapidus._inference.parameters import IDENTITY, LOG, Array
from sapidus._inference.trend import t_multiplier
from sapidus._result import Check, Result
from sapidus._tables.table import Table
from sapidus._words import number, percent
from sapidus.gear._correction import correction
from sapidus.gear._pairs import FEWEST_HAULS, Pairs, Shares, read_pairs

_UNIT = "standard over other"
_BY_SIZE = "by size"
# Past this ratio of its limits, a factor adds more error to a survey than it is likely to remove.
_WIDEST = 4.0


def fit_calibration(
    table: pd.DataFrame,
    *,
    method: str = "ratio",
    standard_column: str = "standard",
    other_column: str = "other",
    size_column: str | None = None,
    haul_column: str | None = None,
) -> Result:
    """Estimate the factor that turns one gear's catch into another's, from paired tows.

    The ``calibration_factor`` is standard over other. With sizes it is also given at each size,
    from a curve fitted to the share of the pair's catch that the standard gear took.

    Parameters
    ----------
    table
        One row for each pair of tows, or for each size in a pair. A catch is divided by any
        column such as "other_effort", or "other_sampled" for the share that was measured.
    method
        ``"ratio"`` of the total catches, or ``"block"`` for the mean difference in ln(1 + catch)
        (Wilderbuer et al. 1998).
    standard_column
        The column of the standard gear's catch, in numbers or any unit of weight.
    other_column
        The column of the catch that is to be converted, in the same unit.
    size_column
        The column of sizes, in any unit, if not "size", "length" or "width".
    haul_column
        The column that names each pair, if not "haul", "tow" or "pair".

    Returns
    -------
    Result
        The ``calibration_factor``, by which to multiply the other gear's catch. With sizes it is
        also given for each ``size``, with a ``p_value`` for whether it changes with size. Pass the
        result in a survey's ``gear_studies`` to convert its tows.

    References
    ----------
    Wilderbuer et al. (1998).

    Examples
    --------
    >>> table = pd.DataFrame({"standard": [12, 30, 18], "other": [10, 18, 12]})
    >>> fit_calibration(table).value("calibration_factor")
    1.5
    """
    require_choice("method", method, ("ratio", "block"))
    source = Table(table)
    pairs = read_pairs(source, [standard_column, other_column], haul_column, size_column)
    standard, other = pairs.catches.sum(axis=2)
    many = len(other)
    if many < 2:
        raise InputError(
            f"{source.source}: has one pair of tows with a catch, which gives no error. "
            'Give more pairs, each named in a "haul" column.'
        )
    factor, se = (_ratio if method == "ratio" else _block)(standard, other)
    lower, upper = interval(factor, se * t_multiplier(many - 1), LOG, 1)
    result = Result(
        "calibrate",
        settings={
            "method": method,
            "standard_column": source.name(standard_column),
            "other_column": source.name(other_column),
            **pairs.columns,
        },
        inputs=source.inputs,
        models=[{"name": method}],
        estimates=estimate_rows(
            method, "calibration_factor", factor, se, limits=(lower, upper), method="t", unit=_UNIT
        ),
        checks=[
            pairs.check_hauls(method),
            _check_dominance(method, pairs),
            _check_precision(method, float(lower), float(upper)),
        ],
        notes=[*source.notes, *pairs.notes],
        tables={
            "hauls": {"haul": pairs.hauls, "standard": standard, "other": other},
            "correction": correction(-np.log(factor), se / factor, many - 1),
        },
    )
    return result._with(**_by_size(pairs)) if len(pairs.sizes) > 1 else result


def _ratio(standard: Array, other: Array) -> tuple[float, float]:
    factor, many = standard.sum() / other.sum(), len(other)
    variance = np.square(standard - factor * other).sum() / (many * (many - 1))
    return factor, np.sqrt(variance) / other.mean()


def _block(standard: Array, other: Array) -> tuple[float, float]:
    gaps = np.log1p(standard) - np.log1p(other)
    factor = np.exp(gaps.mean())
    return factor, factor * gaps.std(ddof=1) / np.sqrt(len(gaps))


def _check_dominance(model: str, pairs: Pairs) -> Check:
    catches = pairs.catches.sum(axis=2)
    shares = (catches / catches.sum(axis=1, keepdims=True)).max(axis=0)
    if shares.max() <= 0.5 or len(shares) < FEWEST_HAULS:
        return Check(model, "dominant_hauls", True, "No pair of tows outweighs all the others.")
    message = (
        f'Haul "{pairs.hauls[shares.argmax()]}" has {percent(shares.max())} of one gear\'s catch, '
        "so the factor rests mostly on it. Check that catch, and compare the two methods."
    )
    return Check(model, "dominant_hauls", False, message)


def _check_precision(model: str, lower: float, upper: float) -> Check:
    if upper <= _WIDEST * lower:
        return Check(model, "precision", True, "The factor is known to within twofold.")
    message = (
        f"The factor could be anything from {number(lower)} to {number(upper)}. Make more paired "
        "tows, or keep the two gears as separate surveys."
    )
    return Check(model, "precision", False, message)


def _by_size(pairs: Pairs) -> dict[str, Any]:
    """The log of the factor is a parabola in size, or a line if there are few sizes."""
    terms = 3 if len(pairs.sizes) > 4 else 2

    def powers(scaled: Array) -> Array:
        return np.vander(scaled, terms, increasing=True)

    shares = Shares(
        pairs, lambda x, sizes: casadi.mtimes(powers(sizes), x), [[0.0] * terms], between_hauls=True
    )
    # A parabola runs wild where few were caught, so it is held level past the outer 1% of catch.
    reached = shares.totals.sum(axis=0).cumsum()
    ends = pairs.sizes[np.searchsorted(reached, np.array([0.01, 0.99]) * reached[-1])]
    design = powers(shares.scaled(pairs.sizes.clip(*ends)))
    logs, se, *limits = shares.value(lambda x: design @ x, IDENTITY)
    known = shares.fit.converged and shares.fit.positive_definite
    factor, lower, upper = np.exp(np.clip([logs, *limits], -50, 50)) * (1 if known else np.nan)
    rows = [
        row
        for i, size in enumerate(pairs.sizes)
        for row in estimate_rows(
            _BY_SIZE,
            "calibration_factor",
            factor[i],
            factor[i] * se[i],
            limits=(lower[i], upper[i]),
            method=shares.method,
            group={"size": size},
            unit=_UNIT,
        )
    ]
    p_value = _p_value(shares) if known else np.nan
    tables: dict[str, object] = {"sizes": shares.drawn()}
    check = check_converged(_BY_SIZE, shares.fit, "Use wider size classes.")
    if known:
        moves = -shares.moves(lambda x: design @ x)
        tables["correction_by_size"] = correction(-logs, moves, shares.freedom, sizes=pairs.sizes)
    else:
        problem = "The gears share too few sizes for a factor by size. Use the overall factor."
        check = Check(_BY_SIZE, check.name, False, problem)
    return {
        "models": [{"name": _BY_SIZE, "objective": shares.fit.value, "parameters": terms}],
        "estimates": [*rows, *estimate_rows(_BY_SIZE, "p_value", p_value, unit="probability")],
        "checks": [check],
        "tables": tables,
    }


def _p_value(shares: Shares) -> float:
    """Hotelling's test that the factor is the same at all sizes."""
    from scipy.special import fdtrc

    moves, slopes = shares.moves(lambda x: x[1:]), shares.fit.x[1:]
    many, freedom = len(slopes), min(shares.freedom, 1e6)
    distance = slopes @ np.linalg.pinv(moves.T @ moves) @ slopes
    spare = freedom - many + 1
    return float(fdtrc(many, spare, distance * spare / (many * freedom)))
