"""Catch-survey analysis (Collie & Sissenwine 1983), with several surveys as in Colton (2011)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.checks import check_walls
from sapidus._inference.fit import Fit, Values
from sapidus._inference.objective import Objective
from sapidus._inference.optimizer import minimize
from sapidus._inference.parameters import Array
from sapidus._inference.sampling import mode
from sapidus._population.year import Fishing
from sapidus._result import Check
from sapidus._words import number, percent, spans, spoken
from sapidus.assessment._basis import Stocks
from sapidus.assessment._catchability import (
    STARTING_SD,
    positions_in,
    resumed_sd,
    sd_names,
    sd_walls,
)
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import Fits, StockFit
from sapidus.assessment._model import WEAK_PRIOR_SD, Posterior, StockModel, require_catch
from sapidus.assessment._two_stage.model import TwoStageModel, last_state
from sapidus.assessment.catch_survey import likelihood

# Each start has a mean harvest fraction, and a log-scale scatter around the recruit indices.
_STARTS = [(0.4, 0), (0.2, 0), (0.6, 0), (0.85, 0), (0.05, 0), (0.3, 0.5), (0.5, 0.5), (0.75, 0.5)]
# Other starts leave almost nothing after each catch, which is where second optima lie.
_THIN_MARGINS = [0.5, 0.25, 0.1, 0.03]
_AT_WALL = 1e-3


@dataclass(frozen=True)
class CatchSurvey(TwoStageModel):
    """Catch is known exactly, survival has no error, and each year's recruits are a parameter."""

    kind = "catch-survey"
    steps_together = True
    harvest_prior: tuple[float, float] | None = None
    surveys_see_catch: bool = True
    years_a_build: int = 1

    def validate(self, data: StockData) -> None:
        super().validate(data)
        require_catch(data, self.kind, ' The kind "state-space" takes unknown catches.')
        if not (data.catch > 0).any() and (self.harvest_prior or data.surveyed_size is None):
            raise InputError(
                f"{data.removals.place}: the catch is 0 in every year, so it cannot set the size "
                "of the stock. Check the column; or fix a catchability, and use no harvest_prior."
            )

    def loosened(self) -> StockModel:
        from sapidus.assessment.ensemble.model import ALLOWANCES, Ensemble

        return Ensemble(**ALLOWANCES)

    def objective(self, data: StockData, *, pin: float | None = None) -> Objective:
        return likelihood.bind(data, self._shape(data), self.harvest_prior, pin)

    def starts(self, data: StockData) -> list[Array]:
        population, shape = (
            likelihood.population_of(data, self.surveys_see_catch),
            self._shape(data),
        )
        pattern = _recruit_pattern(data)
        rng = np.random.default_rng(0)
        starts = []
        for harvest, scatter in _STARTS:
            steady = population.per_recruit(Fishing(fraction=harvest))
            adults, level = steady["adults"], data.size / harvest / population.vulnerable(steady)
            if data.surveyed_size is not None and harvest <= 0.2:
                level = data.surveyed_size * harvest / 0.1
            recruits = level * pattern * rng.lognormal(0, scatter, len(pattern))
            values = likelihood.parameters_for(data, shape, level * adults, recruits, 0.1)
            starts.append(likelihood.build(shape).parameters.pack(values | STARTING_SD))
        for margin in _THIN_MARGINS:
            margins = margin * rng.lognormal(0, 0.3, shape.years)
            # The last catch need not be covered, so its margin is no guide.
            margins[len(pattern) - 1] = 2.0
            values = {"margin": margins, "first_adults": margin**2}
            starts.append(likelihood.build(shape).parameters.pack(values | STARTING_SD))
        return starts

    def resume(self, data: StockData, earlier: Fits) -> Array:
        shape, before = self._shape(data), earlier.data.years
        nearest = np.clip(data.years - before[0], 0, len(before) - 1)
        recruits, adults = earlier["recruits"][..., nearest], earlier["adults"][..., nearest[0]]
        if data.years[-1] > before[-1]:
            recruits = recruits * _surveyed_change(data, earlier)
        # The gradient vanishes at a wall, so a start stays clear of every wall.
        least = _AT_WALL * recruits.mean(axis=-1)
        values = likelihood.parameters_for(
            data, shape, np.maximum(adults, least), np.maximum(recruits, least[..., None]), 0.01
        )
        return likelihood.build(shape).parameters.pack(values | resumed_sd(data, earlier))

    def stocks(self, values: Values, data: StockData) -> Stocks:
        return Stocks(likelihood.population_of(data, self.surveys_see_catch), last_state(values))

    def overdrawn(self, fits: Fits) -> Any:
        return fits["harvest_fraction"][..., -1] >= 1

    def fixes_mortality(self, data: StockData) -> bool:
        return True

    def posterior(self, fit: StockFit) -> Posterior:
        shape = replace(self._shape(fit.data), sampled=True)
        objective = likelihood.bind(fit.data, shape, self.harvest_prior, None)
        harvest = (
            "beta({:g}, {:g}) on the mean harvest fraction; ".format(*self.harvest_prior)
            if self.harvest_prior
            else ""
        )
        priors = (
            f"{harvest}lognormal priors with SD {WEAK_PRIOR_SD:g} on mean recruitment (around 2.7 "
            "times the mean catch), on each year's recruits and the first adults (around mean "
            "recruitment), and on any estimated survey SD (around 0.3)."
        )
        return Posterior(objective, mode(objective, fit.optimum.x), priors)

    def growing(self) -> "CatchSurvey":
        return replace(self, years_a_build=5)

    def descend(self, objective: Objective, start: Array) -> Fit:
        # A Hessian costs about ten gradients, so one is taken and then updated.
        with np.errstate(all="ignore"):
            return minimize(objective, start, curvature=objective.hessian(start))

    def without_priors(self) -> "CatchSurvey":
        return replace(self, harvest_prior=None)

    def parameter_names(self, fit: StockFit) -> list[str]:
        return [
            *(f"the stock in {year}" for year in fit.data.years),
            f"the adults of {fit.data.years[0]}",
            *sd_names(fit.data),
        ]

    def checks(self, fit: StockFit) -> list[Check]:
        return [self._check_walls(fit), self._check_last_catch(fit), self._check_recruits_seen(fit)]

    def _shape(self, data: StockData) -> likelihood.Shape:
        return likelihood.Shape.of(data, self.surveys_see_catch, self.years_a_build)

    def _check_walls(self, fit: StockFit) -> Check:
        data, harvest = fit.data, fit["harvest_fraction"]
        walls = []
        covered = likelihood.must_cover(data, self._shape(data))
        emptied = harvest * covered > (1 - _AT_WALL) * data.catch
        if emptied.any():
            walls.append(f"the harvest fraction runs to 1 in {spans(data.years[emptied])}")
        vanished = fit["recruits"] < _AT_WALL / 10 * np.median(fit["abundance"])
        if vanished.any():
            walls.append(f"recruits run to 0 in {spans(data.years[vanished])}")
        if fit["adults"][0] < _AT_WALL / 10 * fit["abundance"][0]:
            walls.append(f"first-year adults ({data.years[0]}) run to 0")
        if np.nanmax(harvest) < _AT_WALL**2 and data.surveyed_size is None:
            walls.append("abundance runs to infinity, and the harvest fraction to 0 in every year")
        return check_walls(
            self.kind,
            walls + sd_walls(fit),
            "Check the catch and surveys of those years, natural_mortality and "
            'recruit_selectivity, or try kind = "state-space", which allows error in the catch.',
        )

    def _check_last_catch(self, fit: StockFit) -> Check:
        last, unit = fit.data.last_caught, fit.data.unit
        year, harvest = fit.data.years[last], fit["harvest_fraction"][last]
        if harvest < 1:
            message = f"The {year} catch is possible: {percent(harvest)} of the vulnerable stock."
            return Check(self.kind, "last_catch", True, message)
        catch = fit.data.catch[-1]
        return Check(
            self.kind,
            "last_catch",
            False,
            f"The {year} catch exceeds the stock: {number(catch)} {spoken(unit)} were taken, "
            f"where the surveys imply {number(catch / harvest)} at the time. That year's abundance "
            "is too low, and has no fishing mortality or status. Check its catch and surveys, "
            f"add the next year's surveys, or end the years under [model] at {year - 1}.",
        )

    def _check_recruits_seen(self, fit: StockFit) -> Check:
        unseen = fit.data.years[list(likelihood.unseen_recruits(fit.data))]
        if not len(unseen):
            return Check(self.kind, "recruits_seen", True, "Surveys saw every year's recruits.")
        return Check(
            self.kind,
            "recruits_seen",
            False,
            f"The surveys cannot tell the recruits of {spans(unseen)}. They were taken to be near "
            f"the geometric mean of the nearest {likelihood.NEIGHBORS} years, with a log-scale SD "
            f"of {likelihood.UNSEEN_SD:g}, so abundance then is partly a guess. Add a recruit "
            "index for those years, or leave them out with years under [model].",
        )


def _surveyed_change(data: StockData, earlier: Fits) -> Array:
    """Factors on each year's recruits: 1, but for the last year's over an earlier fit's last, as
    the surveys tell it."""
    total, weight = np.zeros(1), 1e-9
    ends = earlier["fitted"][..., len(earlier.data.years) - 1 :: len(earlier.data.years)]
    for survey, i in zip(data.surveys, positions_in(data, earlier.data), strict=True):
        if survey.stage == "recruit" and survey.observed[-1]:
            precision = (0.3 if survey.given_sd is None else survey.given_sd[-1]) ** -2
            total = total + precision * np.log(survey.floored[..., -1:] / ends[..., [i]])
            weight += precision
    return np.exp(np.clip(total / weight, -3, 3) * (data.years == data.years[-1]))


def _recruit_pattern(data: StockData) -> Array:
    """Relative year-class strength as the recruit surveys show it, shrunk toward 1."""
    total, weight = np.zeros(len(data.years)), np.full(len(data.years), 0.5)
    for survey in data.surveys:
        if survey.stage == "recruit":
            seen = survey.observed
            logs = np.log(survey.floored[seen])
            total[seen] += logs - logs.mean()
            weight[seen] += 1
    return np.exp(total / weight)
