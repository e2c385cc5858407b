"""An index of some of the animals, as a survey's gear selects them.

With what the gear selects S, the catchability q and the index's geometric mean U:

    fitted = U (q S / U)^power
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.parameters import Array
from sapidus._inference.yearly.model import YearBuilder
from sapidus._population.sized.layout import Which
from sapidus._population.sized.passage import Numbers, Passage
from sapidus._population.sized.population import Gear
from sapidus._population.year import TRACE, Year
from sapidus.assessment._sources.index import Index, IndexShape
from sapidus.assessment._sources.sized.view import Scene, Viewed
from sapidus.assessment._sources.source import Sampling

if TYPE_CHECKING:
    from sapidus.assessment._data import StockData


class Sighting(NamedTuple):
    """The animals that a survey's gear selects, at its time of year."""

    survey: str
    timing: float

    def numbers(self, passage: Passage, gears: Mapping[str, Gear]) -> Numbers:
        selectivity = gears[self.survey].selectivity
        return {group: n * selectivity[group] for group, n in passage.at(self.timing).items()}


def catchability_name(survey: str) -> str:
    return f'the catchability of "{survey}"'


class IndexView(NamedTuple):
    sighting: Sighting
    which: Which
    weighed: bool
    shape: IndexShape | None = None

    def amount(self, passage: Passage, gears: Mapping[str, Gear]) -> Any:
        return passage.amount(self.sighting.numbers(passage, gears), self.which, self.weighed)

    def observe(self, builder: YearBuilder, key: str, scene: Scene) -> None:
        assert self.shape is not None
        survey, usual = self.sighting.survey, builder.data(f"{key} usual")
        q = scene.get(catchability_name(survey))
        seen = casadi.log(q * self.amount(scene.passage, scene.gears) + TRACE)
        log_fitted = usual + scene.gears[survey].power * (seen - usual)
        added = builder.data(f"{key} added")
        self.shape.observe(builder, log_fitted, added_sd=added)
        given = 0 if self.shape.estimates_sd else builder.data(f"{key} variance")
        made = builder.data(f"{key} exact") + builder.data(f"{key} censored")
        builder.inform(log_fitted, made / (given + added**2))
        builder.derive(f"{key} expected", casadi.exp(log_fitted))
        builder.derive(f"{key} catchability", q)
        builder.derive(f"{key} added", added, se=False)


@dataclass(frozen=True, eq=False)
class SizedIndex(Index, Viewed):
    """``usual`` is the log of U."""

    of: IndexView = field(kw_only=True)
    usual: float = field(kw_only=True)

    @property
    def role(self) -> str:
        return "index"

    @property
    def dial(self) -> str:
        return f'the added error of "{self.name}"'

    def view(self, data: "StockData") -> IndexView:
        shape = data.survey_shapes[data.surveys.index(self)]
        return self.of._replace(shape=shape._replace(first_year=0))

    def rows(self, data: "StockData", dials: Mapping[str, float]) -> dict[str, ArrayLike]:
        own = {name.strip(): values for name, values in self.inputs("").items()}
        return own | {"usual": self.usual, "added": dials[self.dial]}

    def foreseen(self, year: Year, sampling: Sampling) -> Array:
        seen = sampling.catchability[self.name] * self.of.amount(year.detail, sampling.gears)
        power = sampling.gears[self.name].power
        return np.exp(self.usual + power * (np.log(seen + TRACE) - self.usual))
