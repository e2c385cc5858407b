"""The manager of a closed loop, who sees only what the sources record, and refits the model."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.structure import WHOLE
from sapidus._population.year import Fishing, Population, State, Year
from sapidus.assessment._basis import Basis, FutureSettings, Stocks
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import Fits, Refits, StockFit
from sapidus.assessment._sources.source import Sampling, Source
from sapidus.assessment._trend import SurveyTrend
from sapidus.management._simulation import Manager
from sapidus.management._world import World


class Scenario(NamedTuple):
    """How the truth differs from what the assessment assumes, from the first simulated year on."""

    name: str
    mortality_factor: float = 1.0
    recruitment_factor: float = 1.0
    unreported_fraction: float = 0.0
    catchability_drift: float = 0.0
    perfect_knowledge: bool = False


class Foreseer(NamedTuple):
    parts: Sequence[Source]

    def foreseen(self, year: Year, sampling: Sampling) -> Array:
        return np.sum([part.foreseen(year, sampling) for part in self.parts], axis=0)


class Estimator(NamedTuple):
    """The model that is refitted. ``packed`` is its fit to the real data, which is opened only
    where the work is done. ``sds`` holds the true error of each source that goes on, by name,
    and ``true`` what each is in the true stock, whose ``best`` estimate is also here.

    ``stand_ins`` holds, for a part of the true stock that the model lacks, the model's nearest part
    and what turns that into it.
    """

    packed: bytes
    sds: Mapping[str, float]
    settings: FutureSettings
    opening: bool
    trend: SurveyTrend
    true: Mapping[str, Foreseer]
    best: Population
    stand_ins: Mapping[str, tuple[str, float]]

    @classmethod
    def of(
        cls, fit: StockFit, basis: Basis, opening: bool, made_of: Mapping[str, Sequence[Source]]
    ) -> "Estimator":
        """``opening`` is whether surveys at the start of a year come before its catch is set.
        ``made_of`` holds the true stock's sources that add up to one of the model's own."""
        truth, going = basis.fit, [source for source in fit.data.sources if source.continues]
        sources = {source.name: source for source in truth.data.sources}
        parts = {s.name: made_of.get(s.name) or [sources[s.name]] for s in going}
        sds = {
            name: float(np.linalg.norm([sources[p.name].future_sd(truth) for p in own]) / len(own))
            for name, own in parts.items()
        }
        opening = opening and any(source.opens_year for source in going)
        trend = SurveyTrend.of(fit.data if made_of else truth.data)
        true = {name: Foreseer(own) for name, own in parts.items()}
        best, stand_ins = basis.best.future, _stand_ins(fit, truth)
        return cls(pickle.dumps(fit), sds, basis.settings, opening, trend, true, best, stand_ins)


def _stand_ins(fit: StockFit, truth: StockFit) -> dict[str, tuple[str, float]]:
    """A level that is set for the true stock is put in the model's terms by the past ratio of the
    two, so that the model is judged on how well it follows the stock."""
    own, structure = fit.model.structure, truth.model.structure
    if own.sizes or not structure.sizes:
        return {}
    nearest, shared = (own.spawners or WHOLE).name, np.intersect1d(fit.data.years, truth.data.years)
    mine = fit[nearest][np.isin(fit.data.years, shared)]
    theirs = {p.name: truth[p.name][np.isin(truth.data.years, shared)] for p in structure.parts}
    return {
        name: (nearest, float(np.exp(np.nanmean(np.log(t / mine))))) for name, t in theirs.items()
    }


class Errors(NamedTuple):
    """For each year of a batch, standard normal errors for each source that goes on, and the
    factors by which the catch misses the advice."""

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

    def sampling(self, t: int) -> Sampling:
        usual, drift = super().sampling(t), (1 + self.scenario.catchability_drift) ** (t + 1)
        catchability = {name: drift * true for name, true in usual.catchability.items()}
        return Sampling(catchability, 1 / (1 + self.scenario.unreported_fraction), usual.gears)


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
        self.sound_fits: Refits | None = None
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
        """A model that gives only counts is taken to have today's best estimate of the dynamics."""
        cells, best = self.world.population.structure.cells, self.estimator.best
        if self.believed:
            return self.believed[:2]
        return (
            (best, {c: self.counts[c] for c in cells}) if self.counts.keys() >= {*cells} else None
        )

    def observe(self, t: int, year: Year) -> None:
        super().observe(t, year)
        self._record(t, year, opening_only=False)

    def _refit(self, t: int, data: StockData) -> None:
        self.fits = refits = self.model.refit_all(data, self.fits)
        with np.errstate(all="ignore"):
            stocks = self.model.believed(refits, self.estimator.settings)
            if stocks is None:
                counts = self.model.belief(refits, self.estimator.settings)
            else:
                counts = stocks.population.counts(stocks.state)
        stand_ins = self.estimator.stand_ins.items()
        counts = {**counts, **{name: counts[own] * ratio for name, (own, ratio) in stand_ins}}
        sound = refits.converged & np.isfinite(counts[WHOLE.name])
        self.counts = {
            n: np.where(sound, new, self.counts.get(n, new)) for n, new in counts.items()
        }
        self.believed = stocks and self._standing(stocks, refits, sound)
        self.refits[t], self.failures[t] = True, ~sound | self.model.overdrawn(refits)

    def _standing(self, stocks: Stocks, refits: Refits, sound: Array) -> Stocks:
        """Where a refit is not sound, the numbers, biology and fleets of the last one that was."""
        if self.believed and self.sound_fits and not sound.all():
            refits, last = refits.or_else(self.sound_fits, sound), self.believed.state
            state = {n: np.where(sound, new, last[n]) for n, new in stocks.state.items()}
            stocks = (self.model.believed(refits, self.estimator.settings) or stocks)._replace(
                state=state
            )
        self.sound_fits = refits
        return stocks

    def _record(self, t: int, year: Year, *, opening_only: bool) -> None:
        """Add what the sources see of a year. A value that is there already stands."""
        sampling, now = self.sampling(t), self.world.first_year + t - int(self.data.years[0])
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
