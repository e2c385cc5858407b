"""Which fleets fished in which years, as their series of catch have it."""

from itertools import pairwise

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._inference.yearly.design import Penalty
from sapidus._population.sized.passage import DISCARDED
from sapidus.assessment._data import StockData
from sapidus.assessment._sources.sized.landed import Landed
from sapidus.assessment.size_structured.blueprint import Effort
from sapidus.assessment.size_structured.plan import Guess
from sapidus.assessment.size_structured.settings import Assembly

_LEAST_STEP, _MOST_F = 0.3, 2.0


def series_of(data: StockData, fleet: str, effort: Effort) -> list[Landed]:
    """Those that tell of an effort, with what was kept first."""
    own = [
        source
        for source in data.sources
        if isinstance(source, Landed) and source.of.haul.fleet == fleet
        if any(effort.shares[season] for season in source.of.haul.seasons)
        if effort.sex in (None, source.of.sex)
    ]
    return sorted(
        own, key=lambda s: (s.of.haul.fate == DISCARDED, -s.observed.sum(), s.of.sex or "")
    )


def fished(series: list[Landed]) -> tuple[Array, Array]:
    """True for each year with a catch, and for each whose catch is unknown. It takes a 0 for each
    sex that is landed to close a year: one for discards, or for the other sex, does not."""
    known = np.any([source.values > 0 for source in series], axis=0)
    landed = [source for source in series if source.of.haul.fate != DISCARDED] or series
    sexes: set[str | None] = {source.of.sex for source in landed if source.of.sex} or {None}
    zeros = [
        np.any([source.values == 0 for source in landed if source.of.sex in (None, sex)], axis=0)
        for sex in sexes
    ]
    return np.asarray(known), ~known & ~np.all(zeros, axis=0)


def add_effort(
    design: Assembly, slot: int, name: str, series: list[Landed], guess: Guess
) -> dict[int, int]:
    """Give each year that was fished its own F, and return their columns by row.

    Where the catch is unknown, F is tied to the years beside it by a random walk whose steps are
    as large as those of the known catch.
    """
    (known, unknown), (usual, main, size) = fished(series), guess.fishing[name]
    catch = next(source.values for source in series if source.name == main)
    starts = np.log(np.minimum(usual * np.where(catch > 0, catch / size, 1), _MOST_F))
    columns = {}
    for t in np.flatnonzero(known | unknown).tolist():
        columns[t + 1] = column = design.add(f"{name} in {design.years[t + 1]}", starts[t])
        design.scaling[column] = -1
        design.link(column, slot, t + 1)
    if unknown.any():
        steps = np.diff(np.log(catch[catch > 0]))
        sd = max(float(np.sqrt(np.mean(steps**2))) if len(steps) else 1.0, _LEAST_STEP)
        for before, after in pairwise(columns):
            if unknown[before - 1] or unknown[after - 1]:
                step = {columns[after]: 1, columns[before]: -1}
                design.penalties.append(Penalty("unknown catches", step, 0, sd))
        for column in columns.values() if not known.any() else ():
            design.vague(column)
    return columns
