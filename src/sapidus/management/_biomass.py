"""The dynamics of the production model, whose stock is one pool."""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._words import listing
from sapidus.assessment._data import Survey
from sapidus.assessment._model import StockFit
from sapidus.management._basis import Basis, Draws
from sapidus.management._dynamics import TRACE, Dynamics, Equilibrium, Luck
from sapidus.management._future_recruits import RecruitmentSettings

# Fox's curve is the limit as the shape nears 1, and differs from this one by about as much.
_NEAR_FOX = 1e-10
_VITAL_CHECKS = ("walls", "index_fit", "stability")


@dataclass(frozen=True, eq=False)
class Biomass(Dynamics):
    """The catch comes out of the stock and its surplus. ``bend`` is the shape less 1."""

    intrinsic_rate: Array
    carrying_capacity: Array
    bend: Array
    standing: Array

    @property
    def abundance(self) -> Array:
        return self.standing

    @property
    def adults(self) -> Array:
        return self.standing

    def recruited(self, luck: Luck | None, known: Array | None = None) -> Self:
        return self

    def catch_at(self, fraction: Array | float) -> Array:
        room = -np.expm1(self.bend * np.log(self.standing / self.carrying_capacity)) / self.bend
        return fraction * np.maximum(self.standing * (1 + self.intrinsic_rate * room), TRACE)

    def fraction_for(self, catch: Array) -> Array:
        return catch / self.catch_at(1.0)

    def fished(self, fraction: Array, luck: Luck | None) -> Self:
        return replace(self, standing=np.maximum(self.catch_at(1 - fraction), TRACE))

    def seen(self, survey: Survey, fraction: Array) -> Array:
        return (
            self.standing + (self.fished(fraction, None).standing - self.standing) * survey.timing
        )

    def equilibrium(self, fraction: Array) -> Equilibrium:
        rate = fraction / (1 - fraction)
        log_depletion = (
            np.log1p(np.maximum(-self.bend * rate / self.intrinsic_rate, -1)) / self.bend
        )
        abundance = self.carrying_capacity * np.exp(log_depletion)
        none = np.full(abundance.shape, np.nan)
        return Equilibrium(rate, rate, none, abundance, none, rate * abundance)

    def changed(self, mortality: float, recruitment: float) -> Self:
        """Natural mortality is not separate from growth here, so only the growth can change."""
        return replace(self, intrinsic_rate=self.intrinsic_rate * recruitment)


class ProductionBasis(Basis):
    carried = "next_abundance"
    needs = (*Basis.needs, "intrinsic_rate", "carrying_capacity", "shape", carried)

    def __init__(self, fit: StockFit, failed: Set[str], settings: RecruitmentSettings) -> None:
        super().__init__(fit, failed, settings)
        if doubts := [name.replace("_", " ") for name in _VITAL_CHECKS if name in failed]:
            self.no_msy = f"the production curve is not supported (failed: {listing(doubts)})"

    def _draws(self, rng: np.random.Generator, exact: Array, resample: bool) -> Draws:
        values = self._values(rng, exact)
        bend = values["shape"][0] - 1
        stock = Biomass(
            values["intrinsic_rate"][0],
            values["carrying_capacity"][0],
            np.where(abs(bend) < _NEAR_FOX, _NEAR_FOX, bend),
            values[self.carried][0],
        )
        return Draws(stock, stock, values)
