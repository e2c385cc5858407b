"""What one fleet kept or discarded, by year."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.parameters import Array
from sapidus._inference.yearly.model import YearBuilder
from sapidus._population.sized.layout import Which
from sapidus._population.sized.passage import Numbers, Passage
from sapidus._population.year import TRACE, Year
from sapidus.assessment._sources.sized.view import Scene, Viewed
from sapidus.assessment._sources.source import RECENT_YEARS, Sampling

if TYPE_CHECKING:
    from sapidus.assessment._data import StockData
    from sapidus.assessment._fit import StockFit


class Haul(NamedTuple):
    """The animals that met a ``fate`` from a fleet in some seasons."""

    fleet: str
    seasons: tuple[int, ...]
    fate: str

    def numbers(self, passage: Passage) -> Numbers:
        return passage.caught(self.fate, [self.fleet], self.seasons)


class LandedView(NamedTuple):
    haul: Haul
    sex: str | None
    weighed: bool

    def amount(self, passage: Passage) -> Any:
        return passage.amount(self.haul.numbers(passage), Which(self.sex), self.weighed)

    def observe(self, builder: YearBuilder, key: str, scene: Scene) -> None:
        expected, weight = self.amount(scene.passage), builder.data(f"{key} weight")
        log_expected = casadi.log(expected + (weight == 0) + TRACE)
        builder.term(key, weight * (builder.data(f"{key} log") - log_expected) ** 2 / 2)
        builder.inform(log_expected, weight)
        builder.derive(f"{key} expected", expected, se=False)


@dataclass(frozen=True, eq=False)
class Landed(Viewed):
    """In the stock's unit of numbers or of biomass, with a log-scale SD for each year."""

    of: LandedView = field(kw_only=True)
    given_sd: Array = field(kw_only=True)

    @cached_property
    def observed(self) -> Array:
        """A catch of 0 has no error."""
        return self.first > 0

    @property
    def continues(self) -> bool:
        """A fishery that is closed may open again."""
        known = np.flatnonzero(~np.isnan(self.first))
        return bool(len(known) and known[-1] >= len(self.first) - 1 - RECENT_YEARS)

    def view(self, data: "StockData") -> LandedView:
        return self.of

    def rows(self, data: "StockData", dials: Mapping[str, float]) -> dict[str, ArrayLike]:
        logs = np.log(np.where(self.observed, self.values, 1))
        return {"log": logs, "weight": self.observed / self.given_sd**2}

    def sd(self, fit: "StockFit") -> Array:
        return self.given_sd

    def future_sd(self, fit: "StockFit") -> float:
        return float(self.given_sd[-1])

    def cut(self, keep: Array) -> Self:
        return replace(super().cut(keep), given_sd=self.given_sd[keep])

    def extended(self, years: int) -> Self:
        return replace(super().extended(years), given_sd=np.pad(self.given_sd, (0, years), "edge"))

    def foreseen(self, year: Year, sampling: Sampling) -> Array:
        return self.of.amount(year.detail) * sampling.reported
