"""The share of each size that a gear retains, from a covered codend or a twin gear."""

from collections.abc import Callable, Iterator

import casadi
import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice
from sapidus._inference.checks import check_converged
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import IDENTITY, LOG, LOGIT, Array, Scale
from sapidus._inference.symbolic import Expression
from sapidus._result import Check, Estimate, Result
from sapidus._tables.table import Table
from sapidus._words import number, percent
from sapidus.gear._correction import correction
from sapidus.gear._pairs import Shares, read_pairs, softplus

_QUARTILES = 2 * np.log(3)


def fit_selectivity(
    table: pd.DataFrame,
    *,
    standard_errors: str = "hauls",
    test_column: str | None = None,
    control_column: str | None = None,
    codend_column: str | None = None,
    cover_column: str | None = None,
    size_column: str | None = None,
    haul_column: str | None = None,
) -> Result:
    """Fit a gear's logistic retention at size, from a covered codend or a twin gear.

    This is the SELECT method (Millar 1992). The cover or the control must retain every size. Gives
    ``size_50`` and ``selection_range``, from 25% to 75% retained, in the unit of the sizes.

    Parameters
    ----------
    table
        One row for each size in a haul, with the counts in "test" and "control", or in "codend"
        and "cover". A column such as "cover_sampled" is the share of that catch that was measured.
    standard_errors
        ``"hauls"`` allows for variation between hauls. ``"binomial"`` treats them as one.
    test_column
        The column of the tested twin gear's counts, if not "test".
    control_column
        The column of the fine-meshed twin gear's counts, if not "control".
    codend_column
        The column of the counts in a covered codend, if not "codend".
    cover_column
        The column of the counts in its cover, if not "cover".
    size_column
        The column of sizes, in any unit, if not "size", "length" or "width".
    haul_column
        The column that names each haul, if not "haul", "tow" or "pair".

    Returns
    -------
    Result
        ``size_50`` and ``selection_range``, in the unit of the sizes, and the ``selectivity`` at
        each ``size``, as the share retained. Each ``haul`` has its own ``size_50`` too. A twin gear
        adds the ``split``, the share of the animals that enter the test gear.

    References
    ----------
    Millar (1992).

    Examples
    --------
    >>> table = pd.DataFrame({"size": [40, 50, 60], "codend": [25, 50, 75], "cover": [75, 50, 25]})
    >>> round(fit_selectivity(table).value("selection_range"))
    20
    """
    require_choice("standard_errors", standard_errors, ("hauls", "binomial"))
    source = Table(table)
    twin, covered = bool(test_column or control_column), bool(codend_column or cover_column)
    if not (twin or covered):
        twin, covered = source.has("test"), source.has("codend")
    if twin == covered:
        raise InputError(
            f'{source.source}: needs the columns "test" and "control" of a twin gear, or else '
            '"codend" and "cover" of a covered one. Name one pair.'
        )
    named = (
        {"test_column": test_column or "test", "control_column": control_column or "control"}
        if twin
        else {"codend_column": codend_column or "codend", "cover_column": cover_column or "cover"}
    )
    pairs = read_pairs(source, list(named.values()), haul_column, size_column)
    if len(pairs.sizes) < 3 + twin:
        raise InputError(
            f'{source.source}: needs catches of at least {3 + twin} sizes, in a "size" column. '
            "Give each size class a row."
        )

    def odds(x: Expression, sizes: Array) -> Expression:
        logit = (sizes - x[0]) / casadi.exp(x[1])
        return x[2] - softplus(-logit) if twin else logit

    starts = [[middle, -1.0, 0.0][: 2 + twin] for middle in (-1.0, 0.0, 1.0)]
    shares = Shares(pairs, odds, starts, between_hauls=standard_errors == "hauls")
    curve = _Curve("twin gear" if twin else "covered codend", shares)
    return Result(
        "selectivity",
        settings={"standard_errors": standard_errors, **named, **pairs.columns},
        inputs=source.inputs,
        models=[
            {
                "name": curve.model,
                "objective": shares.fit.value,
                "parameters": 2 + twin,
                "dispersion": shares.dispersion,
            }
        ],
        estimates=[*curve.rows(), *curve.haul_rows()],
        checks=[
            *curve.checks(),
            *([pairs.check_hauls(curve.model)] if standard_errors == "hauls" else []),
        ],
        notes=[*source.notes, *pairs.notes],
        tables={
            "sizes": shares.drawn(),
            "hauls": len(pairs.hauls),
            "correction": curve.correction(),
        },
    )


class _Curve:
    """The working vector holds the scaled size at 50%, the log of a width, and any split."""

    def __init__(self, model: str, shares: Shares) -> None:
        self.model, self.shares, self.sizes = model, shares, shares.pairs.sizes
        self.fault = self._fault()

    def size_50(self, x: Array) -> Array:
        return self.shares.center + self.shares.spread * x[0]

    def selection_range(self, x: Array) -> Array:
        return _QUARTILES * self.shares.spread * np.exp(np.minimum(x[1], 50))

    def logit(self, x: Array, sizes: Array) -> Array:
        return (_QUARTILES * (sizes - self.size_50(x)) / self.selection_range(x)).clip(-300, 300)

    def _fault(self) -> str | None:
        with np.errstate(all="ignore"):
            middle, _, lower, upper = self.shares.value(self.size_50, IDENTITY)
            width, se = self.shares.value(self.selection_range, LOG)[:2]
        if not self.shares.fit.positive_definite or not self.shares.reach * se[0] < 2 * width[0]:
            return "The catches do not show a gradual rise in retention with size."
        if not self.sizes[0] <= middle[0] <= self.sizes[-1]:
            return "The size at which half are retained lies outside the sizes that were caught."
        if upper[0] - lower[0] > np.ptp(self.sizes):
            return "The size at which half are retained could be any of those caught."
        return None

    def rows(self) -> Iterator[Estimate]:
        quantities: list[tuple[str, Callable[[Array], Array], Scale, str]] = [
            ("size_50", self.size_50, IDENTITY, "unit of the sizes"),
            ("selection_range", self.selection_range, LOG, "unit of the sizes"),
        ]
        if len(self.shares.fit.x) > 2:
            quantities.append(("split", lambda x: LOGIT.natural(x[2]), LOGIT, "share"))
        for name, function, scale, unit in quantities:
            value, se, lower, upper = (
                np.full(4, np.nan) if self.fault else self.shares.value(function, scale)
            )
            yield from estimate_rows(
                self.model,
                name,
                value,
                se,
                limits=(lower, upper),
                method=self.shares.method,
                unit=unit,
            )
        if self.fault:
            return
        logit, se, *limits = self.shares.value(lambda x: self.logit(x, self.sizes), IDENTITY)
        share, lower, upper = LOGIT.natural(np.clip([logit, *limits], -300, 300))
        for i, size in enumerate(self.sizes):
            yield from estimate_rows(
                self.model,
                "selectivity",
                share[i],
                se[i] * LOGIT.slope(share[i]),
                limits=(lower[i], upper[i]),
                method=self.shares.method,
                group={"size": size},
                unit="share retained",
            )

    def haul_rows(self) -> Iterator[Estimate]:
        """Each haul's own size at 50%, where its catch determines one."""
        pairs = self.shares.pairs
        if self.fault or len(pairs.hauls) < 2:
            return
        for name, catches in zip(pairs.hauls, pairs.catches.swapaxes(0, 1), strict=True):
            fit = self.shares.refit(catches)
            value, se = fit.delta(self.size_50)
            known = fit.converged and fit.positive_definite and se[0] < np.ptp(self.sizes) / 4
            yield from estimate_rows(
                self.model,
                "size_50",
                value if known else np.nan,
                se,
                group={"haul": name},
                unit="unit of the sizes",
            )

    def checks(self) -> Iterator[Check]:
        remedy = "Check that the two columns are not swapped, and fish where more sizes occur."
        if self.fault:
            yield Check(self.model, "curve", False, f"{self.fault} There is no curve. {remedy}")
            return
        yield Check(self.model, "curve", True, "The sizes span the rise in retention.")
        yield check_converged(self.model, self.shares.fit, remedy)
        # Catches of the first gear that the curve misplaces, beyond what chance would.
        caught, first = self.shares.totals.sum(axis=0), self.shares.totals[0]
        fitted, hauls = self.shares.share, self.shares.pairs.catches
        gaps = first - caught * fitted
        between = np.square(hauls[0] - hauls.sum(axis=0) * fitted - gaps / len(hauls[0])).sum(
            axis=0
        )
        noise = np.sqrt(np.maximum(between, caught * fitted * (1 - fitted)))
        missed = (abs(gaps) > 4 * noise) & (abs(gaps) > 0.1 * caught)
        share = caught[missed].sum() / caught.sum()
        problem = (
            f"The curve misses sizes that hold {percent(share)} of the catch, from "
            f"{number(self.sizes[missed.argmax()])}. Retention may not be logistic, or large "
            "animals may avoid the gear. Look at the figure before using it."
        )
        fits = bool(share <= 0.05)
        yield Check(self.model, "fit", fits, "A logistic curve fits." if fits else problem)

    def correction(self) -> dict[str, object] | None:
        if self.fault:
            return None
        x = self.shares.fit.x
        sizes = self.size_50(x) + self.selection_range(x) * np.linspace(-4, 4, 161)

        def logs(x: Array) -> Array:
            return -np.logaddexp(0, -self.logit(x, sizes))

        return correction(logs(x), self.shares.moves(logs), self.shares.freedom, sizes=sizes)
