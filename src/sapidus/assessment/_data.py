"""A stock's catches, surveys and fixed quantities, lined up by year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sapidus._inference.parameters import Array


@dataclass(frozen=True)
class Link:
    """A catchability that is ``ratio`` times that of the survey named ``like``."""

    like: str
    ratio: float = 1.0


@dataclass(frozen=True, eq=False)
class Survey:
    """One index. ``values`` is NaN in a year that has none.

    ``sd`` is each year's log-scale SD, or its CV if ``error`` is "normal"; None means that one
    value is estimated. ``catchability`` is fixed, linked, or None to take it from the data.
    """

    name: str
    stage: str | None
    timing: float
    values: Array
    sd: Array | None
    error: str = "lognormal"
    catchability: float | Link | None = None

    @cached_property
    def observed(self) -> Array:
        return ~np.isnan(self.values)


@dataclass(frozen=True)
class Mortality:
    """Natural mortality of each stage, per year."""

    recruit: float
    adult: float


@dataclass(frozen=True, eq=False)
class StockData:
    """What every kind of model is fitted to.

    ``catch`` is all removals, in ``unit``, and NaN where unknown. ``catch_place`` says where it
    came from, for messages.
    """

    years: Array
    catch: Array
    surveys: tuple[Survey, ...]
    mortality: Mortality | None = None
    catch_timing: float = 0.5
    recruit_selectivity: float = 1.0
    name: str = "The stock"
    unit: str = "animals"
    catch_place: str = "the catch"

    @cached_property
    def size(self) -> float:
        """The unit of abundance inside a model, so that no result depends on the user's unit."""
        caught = self.catch[self.catch > 0]
        if len(caught):
            return float(caught.mean())
        return self.surveyed_size or 1.0

    @property
    def surveyed_size(self) -> float | None:
        """The mean abundance seen by the first survey of known catchability, if there is one."""
        for survey in self.surveys:
            if isinstance(survey.catchability, int | float) and (survey.values > 0).any():
                return float(np.nanmean(survey.values)) / survey.catchability
        return None

    def until(self, year: int) -> "StockData":
        """The data as they stood at the end of ``year``, without surveys that had yet to begin."""
        keep = self.years <= year
        surveys = tuple(
            replace(s, values=s.values[keep], sd=None if s.sd is None else s.sd[keep])
            for s in self.surveys
        )
        data = replace(self, years=self.years[keep], catch=self.catch[keep], surveys=surveys)
        return data.without(*(survey.name for survey in surveys if not (survey.values > 0).any()))

    def without(self, *names: str) -> "StockData":
        """The data less some surveys. What is known of the others' catchabilities is kept."""
        kept: list[Survey] = []
        heirs: dict[int, tuple[str, float]] = {}
        for survey, (root, ratio) in zip(self.surveys, self.catchability_roots(), strict=True):
            if survey.name in names:
                continue
            known = self.surveys[root].catchability
            heir, heir_ratio = heirs.setdefault(root, (survey.name, ratio))
            link = None if heir == survey.name else Link(heir, ratio / heir_ratio)
            catchability = known * ratio if isinstance(known, int | float) else link
            kept.append(replace(survey, catchability=catchability))
        return replace(self, surveys=tuple(kept)) if names else self

    def catchability_roots(self) -> list[tuple[int, float]]:
        """For each survey, the position of the one that its links lead to, and its ratio to it."""
        positions = {survey.name: i for i, survey in enumerate(self.surveys)}
        roots = []
        for root in range(len(self.surveys)):
            ratio = 1.0
            while isinstance(link := self.surveys[root].catchability, Link):
                root, ratio = positions[link.like], ratio * link.ratio
            roots.append((root, ratio))
        return roots
