"""Weight as a power of size."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._inference.grouping import Group, groups_of
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import LOG, Array
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import check_size_unit, check_weight_unit, left_out, measures
from sapidus._tables.table import Table
from sapidus._words import listing, number
from sapidus.growth._least_squares import regress, sample_of

_MODEL = "power"


def fit_weight(
    table: pd.DataFrame,
    *,
    size_column: str = "size",
    weight_column: str = "weight",
    group_column: str | None = None,
) -> Result:
    """Fit weight = a size^b, in g and mm, by least squares on the log scale.

    The curve gives the median weight at a size. Errors are taken as lognormal, so the mean is
    ``mean_weight_factor`` times as much.

    Parameters
    ----------
    table
        One row an animal, with its ``size`` in mm and ``weight`` in g.
    size_column
        The column of sizes, in mm.
    weight_column
        The column of weights, in g.
    group_column
        Fit a curve to each group in this column, such as sex.

    Returns
    -------
    Result
        ``weight_coefficient``, which is a, in g at 1 mm; ``weight_exponent``, which is b; and
        ``mean_weight_factor``, the ratio of mean to median weight. With groups they are labeled by
        ``group``.

    References
    ----------
    Johnson (2004) and Hewitt (2008) use curves of this form for blue crab.

    Examples
    --------
    >>> table = pd.DataFrame({"size": [50, 100, 200], "weight": [10, 80, 640]})
    >>> round(fit_weight(table).value("weight_exponent"), 3)
    3.0
    """
    source = Table(table)
    sizes = measures(source, size_column)
    weights = measures(source, weight_column)
    whole = np.isfinite(sizes + weights)
    curves = [_Power(group, sizes, weights) for group in groups_of(source, group_column, whole)]
    return Result(
        "growth weight",
        settings={
            "size_column": size_column,
            "weight_column": weight_column,
            "group_column": group_column,
        },
        inputs=source.inputs,
        models=[
            {
                "name": _MODEL,
                "objective": sum(curve.regression.objective for curve in curves),
                "parameters": 3 * len(curves),
            }
        ],
        estimates=[row for curve in curves for row in curve.rows()],
        checks=[
            check_size_unit(_MODEL, sizes[whole].max()),
            check_weight_unit(_MODEL, np.median(sizes[whole]), np.median(weights[whole])),
            *(curve.group.own(check) for curve in curves for check in curve.checks(source)),
        ],
        notes=source.notes + left_out(source, whole),
        tables={"groups": [curve.drawn() for curve in curves]},
    )


class _Power:
    """One group's curve. The coefficients are the log weight at its middle size, and b."""

    def __init__(self, group: Group, sizes: Array, weights: Array) -> None:
        self.group, self.sizes, self.weights = group, sizes[group.rows], weights[group.rows]
        if len(self.sizes) < 3 or not np.ptp(self.sizes):
            raise InputError(f"{group.place}: a curve needs 3 animals, of more than one size.")
        self.middle, logs = np.log(self.sizes).mean(), np.log(self.weights)
        self.regression = regress(
            lambda x: self.log_weight(x, self.sizes), logs, [[logs.mean(), 3]]
        )
        self.residuals = logs - self.log_weight(self.regression.fit.x, self.sizes)

    def log_weight(self, x: Array, sizes: Array | float) -> Array:
        return x[0] + x[1] * (np.log(sizes) - self.middle)

    def rows(self) -> Iterable[Estimate]:
        fit, labels = self.regression, self.group.labels
        yield from fit.rows(
            _MODEL,
            "weight_coefficient",
            lambda x: np.exp(self.log_weight(x, 1.0)),
            LOG,
            group=labels,
            unit="g at 1 mm",
        )
        yield from fit.rows(_MODEL, "weight_exponent", lambda x: x[1], group=labels, unit="power")
        factor = np.exp(fit.sd**2 / 2)
        yield from estimate_rows(_MODEL, "mean_weight_factor", factor, group=labels, unit="ratio")

    def checks(self, table: Table) -> Iterable[Check]:
        (b,), _, (lower,), (upper,) = self.regression.band(lambda x: x[1])
        usual = bool(lower > 1.5 and upper < 4.5)
        message = (
            f"The exponent is {number(b)} ({number(lower)} to {number(upper)}), where animals have "
            "2 to 4. Check the columns, and weigh a wider range of sizes."
        )
        yield Check(_MODEL, "exponent", usual, "The exponent is usual." if usual else message)
        wild = np.abs(self.residuals) > max(np.log(2), 7 * np.median(np.abs(self.residuals)))
        message = (
            "These rows are under half or over twice the weight for their size, and pull the "
            f"curve: {listing(table.frame.index[self.group.rows][wild])}. Check them for a slip."
        )
        yield Check(
            _MODEL, "outliers", not wild.any(), message if wild.any() else "None is far off."
        )

    def drawn(self) -> dict[str, Any]:
        grid = np.linspace(self.sizes.min(), self.sizes.max(), 60)
        value, _, lower, upper = self.regression.band(
            lambda x: np.exp(self.log_weight(x, grid)), LOG
        )
        return {
            "name": self.group.name,
            "animals": len(self.sizes),
            "curve": {"x": grid, "y": value, "lower": lower, "upper": upper},
            "points": sample_of(x=self.sizes, y=self.weights, residual=self.residuals),
        }
