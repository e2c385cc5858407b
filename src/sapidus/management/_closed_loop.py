"""The manager of a closed loop, who sees only what the sources record, and refits the model."""

import pickle
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.structure import WHOLE
from sapidus._population.year import Fishing, Population, State, Year
from sapidus.assessment._basis import FutureSettings, Stocks
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import Fits, StockFit
from sapidus.assessment._sources.source import Sampling, Source
from sapidus.assessment._trend import SurveyTrend
from sapidus.management._simulation import Manager, World


class Scenario(NamedTuple):
    """How the truth differs from what the assessment assumes, from the first simulated year on."""

    name: str
    mortality_factor: float = 1.0
    recruitment_factor: float = 1.0
    unreported_fraction: float = 0.0
    catchability_drift: float = 0.0
    perfect_knowledge: bool = False


class Estimator(NamedTuple):
    """The model that is refitted. ``packed`` is its fit to the real data, which is opened only
    where the work is done. ``sds`` holds the true error of each source that goes on, by name,
    and ``true`` what each is in the true stock."""

    packed: bytes
    sds: Mapping[str, float]
    settings: FutureSettings
    opening: bool
    trend: SurveyTrend
    true: Mapping[str, Source]

    @classmethod
    def of(
        cls, fit: StockFit, truth: StockFit, settings: FutureSettings, opening: bool
    ) -> "Estimator":
        """``opening`` is whether surveys at the start of a year come before its catch is set."""
        true = {source.name: source for source in truth.data.sources}
        going = [source for source in fit.data.sources if source.continues]
        sds = {source.name: true[source.name].future_sd(truth) for source in going}
        opening = opening and any(source.opens_year for source in going)
        return cls(pickle.dumps(fit), sds, settings, opening, SurveyTrend.of(truth.data), true)


class Errors(NamedTuple):
    """A batch's true catchabilities; and for each year, standard normal errors for each source
    that goes on, and the factors by which the catch misses the advice."""

    catchability: Mapping[str, Array]
    sources: Array
    catch: Array


class Fishery(Manager):
    """Knows the stock, but takes its catch with error, and more than it reports."""

    def __init__(self, world: World, scenario: Scenario, errors: Errors) -> None:
        super().__init__(world)
        self.scenario, self.errors = scenario, errors
        self.refits, self.failures = np.zeros((2, *errors.catch.shape), dtype=bool)
        self.estimate_over_truth = np.ones(errors.catch.shape)

    def attempt(self, t: int, advised: Array) -> Array:
        return advised * self.errors.catch[t] * (1 + self.scenario.unreported_fraction)


class Assessor(Fishery):
    """Refits each replicate before each year's catch is set, unless the rule needs no model.

    A refit fails if it does not converge, and the last estimate that did then stands for another
    year. It also fails if its last catch exceeds its stock.
    """

    def __init__(
        self, world: World, scenario: Scenario, errors: Errors, estimator: Estimator, refits: bool
    ) -> None:
        super().__init__(world, scenario, errors)
        first: StockFit = pickle.loads(estimator.packed)
        years, size = errors.catch.shape
        self.estimator, self.model, self.refitting = estimator, first.model.growing(), refits
        self.real = first.data
        self.fits: Fits = first
        self.data = first.data.extended(world.first_year + years - 1)
        self.data = self.data.changing(
            lambda source: source.repeated(size) if source.name in estimator.sds else source
        )
        self.believed: Stocks | None = None
        self.counts: Mapping[str, Array] = {}

    def estimate(self, t: int, state: State) -> tuple[Mapping[str, Array], Array]:
        population, year = self.world.population, self.world.first_year + t
        if self.estimator.opening:
            self._record(t, population.step(state, Fishing(fraction=0.0)), opening_only=True)
        data = self._until(max(year - (not self.estimator.opening), int(self.real.years[-1])))
        if self.refitting:
            self._refit(t, data)
        seen = self.counts.get(WHOLE.name, np.nan)
        self.estimate_over_truth[t] = seen / population.count(state)
        trend = np.broadcast_to(self.estimator.trend.over(data), data.catch.shape).T
        return self.counts, trend[~np.isnan(trend[:, 0])]

    def stock(self, t: int, state: State) -> tuple[Population, State] | None:
        return self.believed and self.believed[:2]

    def observe(self, t: int, year: Year) -> None:
        self._record(t, year, opening_only=False)

    def _refit(self, t: int, data: StockData) -> None:
        self.fits = refits = self.model.refit_all(data, self.fits)
        with np.errstate(all="ignore"):
            self.believed = stocks = self.model.believed(refits, self.estimator.settings)
            if stocks is None:
                counts = self.model.belief(refits, self.estimator.settings)
            else:
                parts = (WHOLE, *self.model.structure.parts)
                counts = {p.name: stocks.population.count(stocks.state, p) for p in parts}
        sound = refits.converged & np.isfinite(counts[WHOLE.name])
        self.counts = {
            n: np.where(sound, new, self.counts.get(n, new)) for n, new in counts.items()
        }
        self.refits[t], self.failures[t] = True, ~sound | self.model.overdrawn(refits)

    def _record(self, t: int, year: Year, *, opening_only: bool) -> None:
        """Add what the sources see of a year. A value that is there already stands."""
        scenario, now = self.scenario, self.world.first_year + t - int(self.data.years[0])
        drift = (1 + scenario.catchability_drift) ** (t + 1)
        catchability = {name: drift * true for name, true in self.errors.catchability.items()}
        gears = getattr(self.world.population, "gears", {})
        sampling = Sampling(catchability, 1 / (1 + scenario.unreported_fraction), gears)
        sources = {source.name: source for source in self.data.sources}
        for (name, sd), errors in zip(
            self.estimator.sds.items(), self.errors.sources[t], strict=True
        ):
            source = sources[name]
            if np.isnan(source.values[0, now]) and (source.opens_year or not opening_only):
                source.record(now, self.estimator.true[name].foreseen(year, sampling), sd, errors)

    def _until(self, year: int) -> StockData:
        """What each replicate's manager has by the end of a year, the real ones included."""
        return replace(self.data.until(year), held_size=self.real.size)
