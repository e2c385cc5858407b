"""The share of animals that are mature, as a logistic curve of size."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import FitError
from sapidus._inference.checks import check_converged
from sapidus._inference.grouping import Group, groups_of
from sapidus._inference.intervals import Z95, estimate_rows, interval
from sapidus._inference.optimizer import minimize
from sapidus._inference.parameters import IDENTITY, LOGIT, Array
from sapidus._inference.regression import Counts
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import check_size_unit, left_out, measures, optional, yes_or_no
from sapidus._tables.table import Table
from sapidus._words import number

_MODEL = "logistic"


def fit_maturity(
    table: pd.DataFrame,
    *,
    size_column: str = "size",
    mature_column: str = "mature",
    count_column: str | None = None,
    group_column: str | None = None,
) -> Result:
    """Fit a logistic maturity ogive by maximum likelihood (as in Johnson 2004).

    Animals are taken as independent. ``size_at_maturity`` is the size at which half are mature.

    Parameters
    ----------
    table
        One row an animal, with its ``size`` in mm and whether it is ``mature``. With a ``count``
        column a row is a size class, and ``mature`` is how many of them were.
    size_column
        The column of sizes, in mm.
    mature_column
        The column that says yes or no or, with a count, how many are mature.
    count_column
        The column of the number examined in each size class, if not "count".
    group_column
        Fit a curve to each group in this column, such as sex.

    Returns
    -------
    Result
        ``size_at_maturity`` and ``size_at_95_percent_mature`` in mm, and ``maturity_slope``, the
        rise in the log odds of being mature per mm. With groups they are labeled by ``group``.

    References
    ----------
    Johnson (2004).

    Examples
    --------
    >>> table = pd.DataFrame({"size": [90, 110, 130], "count": 10, "mature": [1, 5, 9]})
    >>> round(fit_maturity(table).value("size_at_maturity"))
    110
    """
    source = Table(table)
    sizes = measures(source, size_column)
    counts = optional(source, count_column, "count")
    if counts is None:
        examined = np.ones(len(sizes))
        mature = yes_or_no(source, mature_column, ("mature", "immature"), missing=True)
    else:
        examined = source.numbers(counts, missing=True, at_least=0, at_most=1e12, whole=True)
        mature = source.numbers(mature_column, missing=True, at_least=0, whole=True)
        problem = f'{{}} is above the "{counts}" of its row. Give how many of those were mature.'
        source.refuse(mature > examined, mature_column, problem)
    whole = np.isfinite(sizes + mature + examined)
    groups = groups_of(source, group_column, whole & (examined > 0))
    ogives = [_Ogive(g, sizes[g.rows], mature[g.rows], examined[g.rows]) for g in groups]
    notes = left_out(source, whole)
    if counts is not None:
        notes.append(f'"{mature_column}" is read as the number mature out of "{counts}".')
    return Result(
        "growth maturity",
        settings={
            "size_column": size_column,
            "mature_column": mature_column,
            "count_column": counts,
            "group_column": group_column,
        },
        inputs=source.inputs,
        models=[
            {
                "name": _MODEL,
                "objective": sum(ogive.fit.value for ogive in ogives),
                "parameters": 2 * len(ogives),
            }
        ],
        estimates=[row for ogive in ogives for row in ogive.rows()],
        checks=[
            check_size_unit(_MODEL, sizes[whole].max()),
            *(ogive.group.own(check) for ogive in ogives for check in ogive.checks()),
        ],
        notes=[*source.notes, *notes],
        tables={"groups": [ogive.drawn() for ogive in ogives]},
    )


class _Ogive:
    """One group's curve, fitted on sizes that are centered and scaled."""

    def __init__(self, group: Group, sizes: Array, mature: Array, examined: Array) -> None:
        self.group = group
        self.sizes, codes = np.unique(sizes, return_inverse=True)
        self.mature, self.examined = np.bincount(codes, mature), np.bincount(codes, examined)
        adults, young = self.sizes[self.mature > 0], self.sizes[self.mature < self.examined]
        if not (len(adults) and len(young) and len(self.sizes) > 1):
            raise FitError(
                f"{group.place}: an ogive needs both mature and immature animals, of more than "
                "one size. Sample a wider range of sizes."
            )
        # With no overlap the curve is a step, anywhere in this gap.
        self.gap = (young.max(), adults.min()) if young.max() <= adults.min() else None
        self.center, self.spread = self.sizes.mean(), self.sizes.std()
        design = np.column_stack([np.ones(len(self.sizes)), self._scaled(self.sizes)])
        self.fit = minimize(Counts(design, self.mature, self.examined), np.zeros(2))
        if self.fit.x[1] <= 1e-9:
            raise FitError(
                f"{group.place}: the share that is mature does not rise with size, so no ogive "
                "fits. Check that 1 or yes means mature."
            )

    def _scaled(self, sizes: Array) -> Array:
        return (sizes - self.center) / self.spread

    def _size_at(self, share: float) -> tuple[Array, Array]:
        logit = LOGIT.working(share)
        return self.fit.delta(lambda x: self.center + self.spread * (logit - x[0]) / x[1])

    def rows(self) -> Iterable[Estimate]:
        sized: dict[str, Any] = {"group": self.group.labels, "unit": "mm"}
        if self.gap:
            yield from estimate_rows(
                _MODEL,
                "size_at_maturity",
                np.mean(self.gap),
                limits=self.gap,
                method="gap",
                **sized,
            )
        else:
            yield from estimate_rows(_MODEL, "size_at_maturity", *self._size_at(0.5), **sized)
        found = np.nan if self.gap else 1.0
        most, se = self._size_at(0.95)
        yield from estimate_rows(_MODEL, "size_at_95_percent_mature", found * most, se, **sized)
        slope, se = self.fit.delta(lambda x: x[1] / self.spread)
        yield from estimate_rows(
            _MODEL, "maturity_slope", found * slope, se, group=self.group.labels, unit="per mm"
        )

    def checks(self) -> Iterable[Check]:
        remedy = "Sample more animals on both sides of the size at maturity."
        if self.gap:
            problem = (
                f"No immature animal is above {number(self.gap[0])} mm and no mature one is below "
                f"{number(self.gap[1])} mm, so the data give only that gap and no slope."
            )
            yield Check(_MODEL, "ogive", False, f"{problem} {remedy}")
            return
        yield check_converged(_MODEL, self.fit, remedy)
        if not self.fit.x[1] > Z95 * self.fit.se("coefficient")[1]:
            problem = "The data do not show that maturity rises with size."
        elif not self.sizes[0] <= self._size_at(0.5)[0][0] <= self.sizes[-1]:
            problem = "The size at which half are mature is outside the sizes sampled."
        else:
            yield Check(_MODEL, "ogive", True, "The sizes span the change to maturity.")
            return
        yield Check(_MODEL, "ogive", False, f"{problem} Do not quote it. {remedy}")

    def drawn(self) -> dict[str, Any]:
        grid = np.linspace(self.sizes[0], self.sizes[-1], 100)
        logit, se = self.fit.delta(lambda x: x[0] + x[1] * self._scaled(grid))
        limits = interval(logit, se * np.nan if self.gap else se, IDENTITY)
        share, lower, upper = LOGIT.natural(np.clip([logit, *limits], -40, 40))
        classes = np.unique(np.digitize(self.sizes, grid[::5]), return_inverse=True)[1]
        many = np.bincount(classes, self.examined)
        return {
            "name": self.group.name,
            "animals": int(many.sum()),
            "curve": {"x": grid, "y": share, "lower": lower, "upper": upper},
            "points": {
                "x": np.bincount(classes, self.examined * self.sizes) / many,
                "y": np.bincount(classes, self.mature) / many,
            },
        }
