"""A quantity that is given, or has parameters: by blocks of years, in a walk, and so on.

Each effect is named in the user's words. Settings that hold the same name share its parameters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import Array, Scale
from sapidus._inference.yearly.design import Design, NaturalPrior, Penalty

WEAK_SD = 5.0
"""Of the prior, on the working scale, that keeps a parameter finite when the data say nothing."""
PRIORS = "priors"


class ByYear(NamedTuple):
    """Values with a row for each of some ``years``. A later year keeps the last before it."""

    values: Array
    years: Sequence[int] = (0,)

    def over(self, years: Array) -> Array:
        return self.values[np.maximum(np.searchsorted(self.years, years, "right") - 1, 0)]


class Prior(NamedTuple):
    """Normal on the working scale about a median; or, if ``natural``, on the natural scale."""

    center: Array
    sd: Array
    natural: bool = False


class Assembly(Design):
    """A design as it is put together. ``years`` is the year of each row.

    ``weak`` holds the SD of each parameter whose only prior is a weak one. ``passing`` lists those
    that do not last into the future, and ``scaling`` says how each moves with the stock's size.
    """

    def __init__(self, offsets: Array, years: Array, dials: Mapping[str, float]) -> None:
        super().__init__(offsets)
        self.years, self.dials = years, dials
        self.weak: dict[int, float] = {}
        self.passing: list[int] = []
        self.scaling: dict[int, int] = {}
        self.scales: dict[int, Scale] = {}

    def vague(self, column: int, sd: float = WEAK_SD) -> None:
        self.weak[column] = sd
        self.penalties.append(Penalty(PRIORS, {column: 1}, self.start[column], sd))

    def tie(self, term: str, weights: Mapping[int, float], dial: str) -> None:
        self.penalties.append(Penalty(term, weights, 0, self.dials[dial], dial))


@dataclass(frozen=True, eq=False)
class Level:
    """One parameter for each ``free`` element, in each block of years. ``blocks`` holds the first
    year of all but the first. A ``smooth`` level's neighbors differ by its dial, as an SD."""

    name: str
    start: Array
    prior: Prior | None = None
    blocks: tuple[int, ...] = ()
    labels: Sequence[str] = ("",)
    free: Array | None = None
    smooth: bool = False
    weak_sd: float = WEAK_SD
    scaling: int = 0

    @property
    def dial(self) -> str:
        return f"the steps between sizes in {self.name}"

    def parameters(self, years: int) -> int:
        return (len(self.blocks) + 1) * (1 if self.free is None else int(self.free.sum()))

    def apply(self, design: Assembly, slot: int, scale: Scale, rows: Array) -> None:
        blocks = np.searchsorted(self.blocks, design.years[rows], "right")
        for block in np.unique(blocks).tolist():
            since = f" from {self.blocks[block - 1]}" if block else ""
            since = since or (f" before {self.blocks[0]}" if self.blocks else "")
            names = {
                i: f"{self.name}{label}{since}"
                for i, label in enumerate(self.labels)
                if self.free is None or self.free[i]
            }
            if names and next(iter(names.values())) not in design.columns:
                self._add(design, names, scale)
            for i, name in names.items():
                design.link(design.columns[name], slot + i, rows[blocks == block])

    def _add(self, design: Assembly, names: Mapping[int, str], scale: Scale) -> None:
        columns = {i: design.add(name, scale.working(self.start[i])) for i, name in names.items()}
        for i, column in columns.items():
            design.scales[column], design.scaling[column] = scale, self.scaling
            if self.prior is None:
                design.vague(column, self.weak_sd)
            elif self.prior.natural:
                prior = NaturalPrior(column, scale, self.prior.center[i], self.prior.sd[i])
                design.natural_priors.append(prior)
                design.penalties.append(Penalty(PRIORS, {column: 1}, design.start[column], WEAK_SD))
            else:
                center = scale.working(self.prior.center[i])
                design.penalties.append(Penalty(PRIORS, {column: 1}, center, self.prior.sd[i]))
        for i in range(1, len(self.labels)) if self.smooth else ():
            step = {columns[j]: sign for j, sign in ((i, 1), (i - 1, -1)) if j in columns}
            design.tie("smoothness", step, self.dial)


@dataclass(frozen=True, eq=False)
class Walk:
    """A random walk from 0 in the first year."""

    name: str

    @property
    def dial(self) -> str:
        return f"the yearly steps in {self.name}"

    def parameters(self, years: int) -> int:
        return years - 1

    def apply(self, design: Assembly, slot: int, scale: Scale, rows: Array) -> None:
        before: dict[int, float] = {}
        for row in rows[design.years[rows] > design.years[0]].tolist():
            if (name := f"the drift of {self.name} by {design.years[row]}") not in design.columns:
                design.tie("yearly changes", {design.add(name, 0): 1} | before, self.dial)
            design.link(design.columns[name], slot, row)
            before = {design.columns[name]: -1}


@dataclass(frozen=True, eq=False)
class Departures:
    """A departure in each of some ``years``, or in every year. Without ``tied`` each is free."""

    name: str
    years: tuple[int, ...] | None
    tied: bool = True

    @property
    def dial(self) -> str:
        return f"the yearly departures of {self.name}"

    def parameters(self, years: int) -> int:
        return years if self.years is None else len(self.years)

    def apply(self, design: Assembly, slot: int, scale: Scale, rows: Array) -> None:
        for row in rows[rows > 0].tolist():
            if self.years is None or design.years[row] in self.years:
                name = f"the departure of {self.name} in {design.years[row]}"
                if name not in design.columns:
                    design.passing.append(column := design.add(name, 0))
                    if self.tied:
                        design.tie("yearly changes", {column: 1}, self.dial)
                    else:
                        design.vague(column)
                design.link(design.columns[name], slot, row)


@dataclass(frozen=True, eq=False)
class Covariate:
    """An effect in proportion to a series with mean 0 and SD 1. It is 0 in any other year."""

    name: str
    series: Mapping[int, float]

    def parameters(self, years: int) -> int:
        return 1

    def apply(self, design: Assembly, slot: int, scale: Scale, rows: Array) -> None:
        if self.name not in design.columns:
            design.passing.append(column := design.add(self.name, 0))
            design.vague(column)
        rows = rows[rows > 0]
        values = [self.series.get(year, 0.0) for year in design.years[rows].tolist()]
        design.link(design.columns[self.name], slot, rows, values)


Effect = Level | Walk | Departures | Covariate


@dataclass(frozen=True, eq=False)
class Setting:
    """The ``effects`` are added to what is ``given``, on the working scale. ``about`` names its
    estimates in a result: the quantity, its labels and its unit."""

    scale: Scale
    size: int = 1
    given: ByYear | None = None
    effects: tuple[Effect, ...] = ()
    about: tuple[str, Mapping[str, object], str | None] | None = field(default=None, repr=False)

    def offsets(self, years: Array) -> Array:
        if self.given is None:
            return np.zeros((len(years), self.size))
        return self.scale.working(self.given.over(years))

    def first_guess(self, year: int) -> Array:
        """As a column."""
        if not self.effects and self.given is not None:
            return self.given.over(np.array([year])).T
        working = self.offsets(np.array([year]))[0]
        for level in self.effects:
            if isinstance(level, Level):
                working = working + self.scale.working(level.start)
        return self.scale.natural(working)[:, None]
