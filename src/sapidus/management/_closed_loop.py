"""The manager of a closed loop, who sees only surveys and reported catch, and refits the model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sapidus._inference.optimizer import minimize
from sapidus._inference.parameters import Array
from sapidus.assessment._data import StockData, Survey
from sapidus.assessment._model import StockFit, StockModel
from sapidus.assessment._observation import with_error
from sapidus.management._basis import why_no_basis
from sapidus.management._dynamics import TRACE, Dynamics
from sapidus.management._forecast import Forecaster, FutureSurveys
from sapidus.management._simulation import Manager


class Scenario(NamedTuple):
    """How the truth differs from what the assessment assumes, from the first simulated year on."""

    name: str
    mortality_factor: float = 1.0
    recruitment_factor: float = 1.0
    unreported_fraction: float = 0.0
    catchability_drift: float = 0.0
    perfect_knowledge: bool = False


class Assessment(NamedTuple):
    """The model that is refitted, with its optimum on the real data, in a form that pickles."""

    model: StockModel
    data: StockData
    x: Array
    carried: str
    forecaster: Forecaster
    surveys: FutureSurveys

    def fit(self) -> StockFit:
        return StockFit(self.model, self.data, minimize(self.model.objective(self.data), self.x))


class Errors(NamedTuple):
    """A batch's true catchabilities, and for each year its standard normal survey errors and the
    factors by which the catch misses the advice."""

    catchability: Array
    surveys: Array
    catch: Array


class Fishery(Manager):
    """Knows the stock, but takes its catch with error, and more than it reports."""

    def __init__(self, scenario: Scenario, errors: Errors) -> None:
        self.scenario, self.errors = scenario, errors
        self.failures = np.zeros(errors.catch.shape, dtype=bool)
        self.estimate_over_truth = np.ones(errors.catch.shape)

    def attempt(self, t: int, advised: Array) -> Array:
        return advised * self.errors.catch[t] * (1 + self.scenario.unreported_fraction)


class Assessor(Fishery):
    """Refits each replicate at the end of each year.

    A refit fails if it does not converge, and the last one that did then stands for another year.
    It also fails if its last catch exceeds its stock, and what that catch overdrew counts as 0.
    """

    def __init__(
        self, scenario: Scenario, errors: Errors, assessment: Assessment, first: StockFit
    ) -> None:
        super().__init__(scenario, errors)
        self.assessment, data = assessment, assessment.data
        years, size = errors.catch.shape
        self.past = len(data.years)
        self.years = data.years[0] + np.arange(self.past + years)
        self.catch = np.tile(np.append(data.catch, np.zeros(years)), (size, 1))
        indices = [np.append(survey.values, np.full(years, np.nan)) for survey in data.surveys]
        self.indices = np.tile(indices, (size, 1, 1))
        self.sd = [
            None if survey.sd is None else np.append(survey.sd, np.full(years, sd))
            for survey, sd in zip(data.surveys, assessment.surveys.given_sd, strict=True)
        ]
        self.model, self.fits = assessment.model.growing(), [first] * size

    def estimate(self, t: int, stock: Dynamics) -> tuple[Array, Array]:
        forecaster, fits = self.assessment.forecaster, self.fits
        abundance = adults = np.fmax([fit[self.assessment.carried][0] for fit in fits], 0)
        if forecaster.staged:
            span = min(forecaster.years, *(len(fit.data.years) for fit in fits))
            past = np.array([fit["recruits"][-span:] for fit in fits]).T
            catchability = np.array([fit["catchability"] for fit in fits]).T
            seen = [self._index(i, t, stock, np.zeros(len(fits))) for i in forecaster.opening]
            indices = np.reshape(seen, (-1, len(fits)))
            abundance = adults + forecaster.recruits(past, catchability, indices)[0]
        self.estimate_over_truth[t] = abundance / stock.abundance
        return abundance, adults

    def observe(self, t: int, stock: Dynamics, fraction: Array, catch: Array) -> None:
        now = self.past + t
        self.catch[:, now] = catch / (1 + self.scenario.unreported_fraction)
        for i in np.flatnonzero(self.assessment.surveys.continues).tolist():
            self.indices[:, i, now] = self._index(i, t, stock, fraction)
        self.failures[t] = [not self._refit(i, now + 1) for i in range(len(self.fits))]

    def data(self, replicate: int, years: int) -> StockData:
        """What a replicate's manager has after so many years, the real ones included."""
        real = self.assessment.data
        surveys = tuple(
            Survey(
                s.name,
                s.stage,
                s.timing,
                values,
                None if sd is None else sd[:years],
                s.error,
                s.catchability,
            )
            for s, values, sd in zip(
                real.surveys, self.indices[replicate, :, :years], self.sd, strict=True
            )
        )
        return replace(
            real, years=self.years[:years], catch=self.catch[replicate, :years], surveys=surveys
        )

    def _refit(self, replicate: int, years: int) -> bool:
        with np.errstate(all="ignore"):
            fit = self.model.refit(self.data(replicate, years), self.fits[replicate])
        if fit.optimum.converged:
            self.fits[replicate] = fit
        return why_no_basis(fit) is None

    def _index(self, i: int, t: int, stock: Dynamics, fraction: Array) -> Array:
        survey = self.assessment.data.surveys[i]
        drift = (1 + self.scenario.catchability_drift) ** (t + 1)
        catchability = drift * self.errors.catchability[i]
        expected = np.maximum(catchability * stock.seen(survey, fraction), TRACE)
        return with_error(
            survey, expected, self.assessment.surveys.true_sd[i], self.errors.surveys[t, i]
        )
