"""The assessments of a comparison, each with only what its own report would show."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sapidus._report.pages.assess.abundance import fitted
from sapidus._report.pages.assess.measures import Rate, Size, rate_of, size_of
from sapidus._result import Result, _from_content


@dataclass(frozen=True)
class Run:
    """``size`` and ``rate`` are the measures of status, if all the runs agree on them. ``whole``
    is the assessment itself, which a comparison saved by version 0.1.0 does not hold."""

    label: str
    unit: str
    size: Size
    rate: Rate
    objective: float
    failed: list[str]
    sizes: pd.DataFrame
    rates: pd.DataFrame
    unbounded: bool
    whole: Result | None

    @property
    def has_trend(self) -> bool:
        return "converged" not in self.failed and not (
            self.whole and self.whole._stored("no_trend")
        )

    @property
    def has_size(self) -> bool:
        return self.has_trend and not self.unbounded and "scale" not in self.failed


def runs_of(result: Result) -> list[Run]:
    models = result.models.to_dict("records")
    wholes = [_from_content(content) for content in result._stored("runs") or []]
    counted, judged = ([of(whole) for whole in wholes] for of in (size_of, rate_of))
    alike = bool(wholes) and counted.count(counted[0]) == len(wholes)
    rate = rate_of(wholes[0]) if wholes and judged.count(judged[0]) == len(wholes) else Rate()
    runs = []
    for place, model in enumerate(models):
        whole = wholes[place] if wholes else None
        name = model["name"]
        size = size_of(whole) if whole and alike else Size(model["unit"])
        sizes, rates = (
            fitted(whole, measure.quantity, **measure.group)
            if whole
            else result.select(measure.quantity, model=name)
            for measure in (size, rate)
        )
        runs.append(
            Run(
                model.get("label", name),
                model["unit"],
                size,
                rate,
                model["objective"],
                [check.name for check in result._failed(name)],
                sizes,
                rates,
                model["unbounded"],
                whole,
            )
        )
    return runs


def catches(whole: Result) -> pd.Series:
    """The removals that were reported, by year."""
    if len(fleets := whole._table("catch_fits")):
        # Their sum is of mixed units, and serves only to know the stock by.
        return fleets.groupby("year").observed.sum()
    reported = whole._table("catch_fit")
    if len(reported):
        return reported.set_index("year").observed.dropna()
    return whole._table("catch").set_index("year").catch.dropna()


def same_stock(before: Run, after: Run) -> bool:
    """By its name; or by its catches, since a name often holds the year."""
    if not (before.whole and after.whole):
        return False
    if before.whole._stored("stock")["name"] == after.whole._stored("stock")["name"]:
        return True
    old, new = catches(before.whole).align(catches(after.whole), join="inner")
    return bool(len(old) and np.isclose(old, new, rtol=0.01, atol=0).mean() > 0.5)
