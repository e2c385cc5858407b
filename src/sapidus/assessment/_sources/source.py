"""What every source of data can do."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.year import Year

if TYPE_CHECKING:
    from sapidus.assessment._data import StockData
    from sapidus.assessment._fit import StockFit

RECENT_YEARS = 3


class Sampling(NamedTuple):
    """How a simulated year is observed: each index's true ``catchability`` by name, and the share
    of the catch that is ``reported``. A stock with sizes has its surveys' ``gears``."""

    catchability: Mapping[str, Array]
    reported: float
    gears: Mapping[str, Any] = {}


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """Observations with lognormal error, unless a subclass says otherwise.

    ``values`` is NaN where there is none. Simulated data have a row of them for each replicate.
    """

    yearly: ClassVar[bool] = True
    """Whether it has one value for each of the stock's years."""

    name: str
    values: Array

    @cached_property
    def observed(self) -> Array:
        """True for each value that a fit is compared with."""
        return ~np.isnan(self.first)

    @property
    def first(self) -> Array:
        """The values, or those of the first replicate."""
        return self.values[0] if self.values.ndim > 1 else self.values

    @property
    def role(self) -> Hashable | None:
        """What it tells of. A fit can do without it if another source has the same role."""
        return None

    @property
    def opens_year(self) -> bool:
        """Whether it is known before its year's catch is set."""
        return False

    @property
    def continues(self) -> bool:
        """Whether there will be more of it, as there has been in the last three years."""
        return self.yearly and bool(self.observed[-RECENT_YEARS:].any())

    @abstractmethod
    def key(self, data: "StockData") -> str:
        """The name of its term in an objective."""

    @abstractmethod
    def expected(self, fit: "StockFit") -> Array | None:
        """What a fit expects it to be; None if the fit takes it as exact."""

    @abstractmethod
    def sd(self, fit: "StockFit") -> Array:
        """The size of its errors, in a fit that has an expected value for it."""

    def standardize(self, expected: Array, sd: Array) -> Array:
        """Residuals in units of their SD."""
        with np.errstate(all="ignore"):
            return np.where(self.observed, np.log(self.values / expected) / sd, np.nan)

    def with_error(self, expected: Array, sd: Array | float, deviates: Array) -> Array:
        """The values that would be recorded, given standard normal ``deviates``."""
        return expected * np.exp(sd * deviates)

    def times(self, years: Array) -> Array:
        """The order in which its observations come, with NaN for any that was not made. Within a
        year the catch is first, and then the surveys as they were made."""
        return np.where(self.observed, years, np.nan)

    def by_year(self, residuals: Array) -> Array:
        """One residual a year, from one for each of its :meth:`times`."""
        return residuals

    def redrawn(self, fit: "StockFit", rng: np.random.Generator, replicates: int) -> Self:
        """New observations of the fitted stock, with the same gaps."""
        expected = self.expected(fit)
        if expected is None:
            return self
        deviates = rng.standard_normal((replicates, len(self.values)))
        drawn = self.with_error(expected, self.sd(fit), deviates)
        return replace(self, values=np.where(self.observed, drawn, self.values))

    def replicate(self, row: int) -> Self:
        """One of many simulated data sets."""
        return replace(self, values=self.values[row]) if self.values.ndim > 1 else self

    def cut(self, keep: Array) -> Self:
        """With only the years that are marked."""
        return replace(self, values=self.values[..., keep]) if self.yearly else self

    def until(self, years: Array, last: int) -> Self | None:
        """As it stood at the end of the year ``last``; None if it had yet to begin."""
        return self.cut(years <= last)

    def before(self, years: Array, first: int) -> Self:
        """What a forecast of the year ``first`` is allowed to know of it."""
        return self

    def extended(self, years: int) -> Self:
        """With room for so many more years."""
        if not self.yearly:
            return self
        return replace(self, values=np.append(self.values, np.full(years, np.nan)))

    def future_sd(self, fit: "StockFit") -> float:
        """The size of its errors in years to come: their recent size, or the size that they
        showed around the fit if that is larger."""
        if self.expected(fit) is None:
            return 0.0
        recent = self.sd(fit)[self.observed][-RECENT_YEARS:].mean()
        return float(recent * max(fit.scatter_of(self), 1))

    def foreseen(self, year: Year, sampling: Sampling) -> Array:
        """Its expected value in a simulated year, if it :attr:`continues`."""
        raise NotImplementedError

    def repeated(self, replicates: int) -> Self:
        """With a row for each replicate, for :meth:`record` to fill in."""
        return replace(self, values=np.tile(self.values, (replicates, 1)))

    def record(self, position: int, expected: Array, sd: float, deviates: Array) -> None:
        """Enter what each replicate records in one year, given what is :meth:`foreseen`."""
        self.values[:, position] = self.with_error(expected, sd, deviates)
