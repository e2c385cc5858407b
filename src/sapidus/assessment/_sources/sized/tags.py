"""Tags that were released on known animals, and returned from the catch.

Tagged animals go through the same year as the rest, and also lose their tags. Returns are Poisson,
by season, from the releases of that year, of the year before, and of all earlier years together.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.parameters import Array
from sapidus._inference.symbolic import stack
from sapidus._inference.yearly.model import YearBuilder
from sapidus._population.sized.columns import total
from sapidus._population.sized.layout import Group, Which
from sapidus._population.sized.passage import KEPT, Passage
from sapidus._population.year import TRACE
from sapidus.assessment._sources.sized.view import Scene, Viewed

if TYPE_CHECKING:
    from sapidus.assessment._data import StockData
    from sapidus.assessment._fit import StockFit

AGES = 3
_FEWEST = 1e-6


class TagsView(NamedTuple):
    """``names`` are those of the reporting rate, the yearly rate of tag loss, and the share that
    survives tagging with its tag. ``periods`` holds the seasons of each count of returns.

    Without ``measured`` sizes, the tagged are like the animals that the fleets keep.
    """

    group: Group
    release_seasons: tuple[int, ...]
    measured: bool
    fleets: tuple[str, ...]
    periods: tuple[tuple[int, ...], ...]
    names: tuple[str, ...]

    def observe(self, builder: YearBuilder, key: str, scene: Scene) -> None:
        life, (reporting, loss, survival) = scene.passage.life, map(scene.get, self.names)
        size, groups = life.layout.classes, [self.group]
        if self.group.maturity == "immature":
            groups.append(self.group._replace(maturity="mature"))
        added = {
            season: {self.group: survival * self._released(builder, key, season, scene.passage)}
            for season in self.release_seasons
        }
        names = [{group: f"{key} {age} {group.name}" for group in groups} for age in range(1, AGES)]
        before = [{group: builder.carried(name, size) for group, name in n.items()} for n in names]
        passages = [Passage(life, {}, 1, added=added, loss=loss)]
        passages += [Passage(life, numbers, 1, loss=loss) for numbers in before]
        for group in groups:
            left = [passage.left.get(group, casadi.SX(size, 1)) for passage in passages]
            for name, numbers in zip(names, [*left[:-2], left[-2] + left[-1]], strict=True):
                builder.following[name[group]] = numbers
        expected = _FEWEST + reporting * stack(
            passage.amount(passage.caught(KEPT, self.fleets, seasons), Which(), False)
            for passage in passages
            for seasons in self.periods
        )
        seen, weight = (
            builder.data(f"{key} returned", expected.numel()),
            builder.data(f"{key} weight"),
        )
        builder.term(
            key, weight * (expected - seen + seen * casadi.log((seen + _FEWEST) / expected))
        )
        builder.inform(expected, weight * (seen + expected) / (2 * expected**2))
        builder.derive(f"{key} expected", total(expected))
        builder.derive(f"{key} cells", expected, se=False)
        builder.derive(f"{key} weight", weight, se=False)

    def _released(self, builder: YearBuilder, key: str, season: int, passage: Passage) -> Any:
        name = f"{key} released {season}"
        if self.measured:
            return builder.data(name, passage.life.layout.classes)
        kept = passage.caught(KEPT, self.fleets)[self.group] + TRACE
        return builder.data(name) * kept / total(kept)


@dataclass(frozen=True, eq=False)
class TagReturns(Viewed):
    """Its ``values`` are each year's returns. ``returned`` has a row a year, with a column for each
    period within each age; ``released`` is by year, season of release and size."""

    of: TagsView = field(kw_only=True)
    returned: Array = field(kw_only=True)
    released: Array = field(kw_only=True)

    @property
    def dial(self) -> str:
        return f'the weight of "{self.name}"'

    @property
    def continues(self) -> bool:
        return False

    def view(self, data: "StockData") -> TagsView:
        return self.of

    def rows(self, data: "StockData", dials: Mapping[str, float]) -> dict[str, ArrayLike]:
        seasons = enumerate(self.of.release_seasons)
        rows: dict[str, ArrayLike] = {f"released {s}": self.released[:, i] for i, s in seasons}
        return rows | {"returned": self.returned, "weight": self.observed * dials[self.dial]}

    def expected_cells(self, fit: "StockFit") -> Array:
        return self.own(fit, "cells").reshape(len(self.first), -1)

    def sd(self, fit: "StockFit") -> Array:
        """Of the root of a year's returns."""
        return 0.5 / np.sqrt(np.where(self.observed, self.own(fit, "weight"), np.nan))

    def standardize(self, expected: Array, sd: Array) -> Array:
        return (np.sqrt(self.values + 0.375) - np.sqrt(expected + 0.125)) / sd

    def with_error(self, expected: Array, sd: Array | float, deviates: Array) -> Array:
        return np.maximum(np.sqrt(expected) + sd * deviates, 0) ** 2

    def redrawn(self, fit: "StockFit", rng: np.random.Generator, replicates: int) -> Self:
        cells, weight = self.expected_cells(fit), self.own(fit, "weight").max() or 1
        returned = rng.poisson(cells * weight, (replicates, *cells.shape)) / weight
        values = np.where(self.observed, returned.sum(axis=-1), np.nan)
        return replace(self, values=values, returned=returned)

    def replicate(self, row: int) -> Self:
        one = super().replicate(row)
        return replace(one, returned=self.returned[row]) if self.returned.ndim > 2 else one

    def cut(self, keep: Array) -> Self:
        shorter = super().cut(keep)
        return replace(shorter, returned=self.returned[..., keep, :], released=self.released[keep])

    def extended(self, years: int) -> Self:
        return replace(
            super().extended(years),
            returned=np.pad(self.returned, ((0, years), (0, 0))),
            released=np.pad(self.released, ((0, years), (0, 0), (0, 0))),
        )
