"""Measured molts: each animal's size before and after one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.parameters import Array
from sapidus._inference.yearly.model import YearBuilder
from sapidus._population.sized.curves import after_molt
from sapidus.assessment._sources.sized.view import Scene, Viewed

if TYPE_CHECKING:
    from sapidus.assessment._data import StockData
    from sapidus.assessment._fit import StockFit


class MoltsView(NamedTuple):
    """The molts are dealt out over the years, ``each_year`` at most. ``names`` are those of the
    intercept, slope and spread. With ``stated`` errors they tell nothing of the spread."""

    names: tuple[str, ...]
    power: float
    stated: bool
    each_year: int

    def observe(self, builder: YearBuilder, key: str, scene: Scene) -> None:
        before, gain, used, stated = (
            builder.data(f"{key} {name}", self.each_year)
            for name in ("before", "gain", "used", "sd")
        )
        intercept, slope, spread = map(scene.get, self.names)
        after, sd = after_molt(1 + before, intercept, slope, spread, self.power)
        expected: Any = after - (1 + before)
        builder.derive(f"{key} expected", expected, se=False)
        builder.derive(f"{key} sd", 1 + stated if self.stated else sd, se=False)
        if self.stated:
            expected = casadi.log(casadi.fmax(expected, 1e-3 * (1 + before)))
            gain, sd = casadi.log(gain + 1 - used), 1 + stated
        else:
            builder.inform(casadi.log(sd), 2 * used)
        builder.term(key, used * (casadi.log(sd) + ((gain - expected) / sd) ** 2 / 2))
        builder.inform(expected, used / sd**2)


@dataclass(frozen=True, eq=False)
class Molts(Viewed):
    """Its ``values`` are the increments. They are normal with the model's own spread, or else
    lognormal with a ``given_sd``."""

    yearly = False
    of: MoltsView = field(kw_only=True)
    before_molt: Array = field(kw_only=True)
    given_sd: Array = field(kw_only=True)
    sex: str = field(kw_only=True)

    def view(self, data: "StockData") -> MoltsView:
        needed = -(-len(self.first) // len(data.years))
        return self.of._replace(each_year=max(self.of.each_year, needed))

    def rows(self, data: "StockData", dials: Mapping[str, float]) -> dict[str, ArrayLike]:
        """Sizes and SDs are less 1, so that the 0 of an empty place is harmless."""
        shape = self.view(data).each_year, len(data.years)
        named = {"before": self.before_molt - 1, "gain": self.values, "sd": self.given_sd - 1}
        named["used"] = np.ones(len(self.values))
        spare = shape[0] * shape[1] - len(self.values)
        return {name: np.pad(v, (0, spare)).reshape(shape).T for name, v in named.items()}

    def own(self, fit: "StockFit", name: str) -> Array:
        dealt = super().own(fit, name).reshape(len(fit.data.years), -1)
        return dealt.T.ravel()[: len(self.first)]

    def sd(self, fit: "StockFit") -> Array:
        return self.own(fit, "sd")

    def standardize(self, expected: Array, sd: Array) -> Array:
        return (
            super().standardize(expected, sd) if self.of.stated else (self.values - expected) / sd
        )

    def with_error(self, expected: Array, sd: Array | float, deviates: Array) -> Array:
        return (
            super().with_error(expected, sd, deviates)
            if self.of.stated
            else expected + sd * deviates
        )
