"""The future of a size-structured stock: the last year's biology, and the recent way of fishing."""

from collections.abc import Set
from dataclasses import replace
from typing import Any

import numpy as np

from sapidus._inference.fit import Values
from sapidus._inference.parameters import IDENTITY, LOG, Array, Scale
from sapidus._population.recruitment import Hinge
from sapidus._population.sized.layout import RECRUITS, SPAWNERS
from sapidus._population.sized.population import Sized
from sapidus._population.year import TRACE, Fishing
from sapidus._words import spans
from sapidus.assessment._basis import Draws, FutureSettings, Stocks, evenly_normal
from sapidus.assessment._fit import Refits, StockFit
from sapidus.assessment._recruits.basis import RecruitedBasis
from sapidus.assessment._recruits.record import RecruitRecord
from sapidus.assessment._two_stage.model import FORECAST_YEARS
from sapidus.assessment.size_structured.blueprint import Handling
from sapidus.assessment.size_structured.objective import SizedObjective, objective_of
from sapidus.assessment.size_structured.plan import RECRUIT_SD

# Recruits whose error is this share of their SD are mostly their prior, and are no part of the
# record from which the future is drawn.
_GUESSED = 0.8
# Without its largest fleet, a fishery is closed if the fleets that land animals have less than
# this share of their usual F.
_BYCATCH = 0.05


def landing_efforts(objective: SizedObjective) -> Array:
    """Whether each effort is that of a fleet that keeps any of its catch, in the first year or the
    last. If no fleet does, all count."""
    blueprint, settings = objective.plan.blueprint, objective.plan.settings

    def keeps(handling: Handling, year: int) -> bool:
        kept = blueprint.curve_of(handling.retention, lambda name: settings[name].first_guess(year))
        return bool(np.any(kept > 0))

    ends = objective.stock.years[[0, -1]]
    landing = {
        fleet.name
        for fleet in blueprint.fleets
        if any(keeps(handling, year) for handling in fleet.handling.values() for year in ends)
    }
    return np.array([fleet in landing or not landing for fleet, _ in blueprint.efforts])


def recent_efforts(
    objective: SizedObjective, values: Values, landing: Array | bool = True
) -> tuple[Array, Array, Array]:
    """Each effort's mean F over the latest years in which the fishery was open; the weight of each
    year in that mean; and how much fishing there was in the very latest years, beside that. A
    closed fishery's bycatch is no pattern for an open one, so only ``landing`` efforts open it."""
    plan, data = objective.plan, objective.stock
    rates = values("efforts").reshape(len(data.years), len(plan.blueprint.efforts), -1)
    rates, fleets = rates[: data.last_caught + 1], np.array([f for f, _ in plan.blueprint.efforts])
    landing = np.broadcast_to(landing, len(fleets))
    main = fleets == max(fleets[landing], key=lambda fleet: rates[:, fleets == fleet, 0].sum())
    own, landed, total = (part.sum(axis=1) for part in (rates[:, main], rates[:, landing], rates))
    fished = own > total * own.sum(axis=0) / total.sum(axis=0) / 2
    fished |= landed > _BYCATCH * (landed * fished).sum(axis=0) / fished.sum(axis=0)
    recent = fished & (np.cumsum(fished[::-1], axis=0)[::-1] <= plan.reference_years)
    weights = recent / recent.sum(axis=0)
    level = total[-plan.reference_years :].mean(axis=0) / (total * weights).sum(axis=0)
    return (rates * weights[:, None]).sum(axis=0), weights, level


def stocks_of(objective: SizedObjective, values: Values) -> Stocks:
    """They are ``ahead`` unless the last year has no catch yet, and then lack their recruits. A
    fishing rate of 1 is an F of 1 on the class that is fished hardest."""
    blueprint, data = objective.plan.blueprint, objective.stock
    layout, row = blueprint.layout, data.last_caught + 1
    lasting, (efforts, _, level) = (
        values("lasting_values", IDENTITY),
        recent_efforts(objective, values, landing_efforts(objective)),
    )
    population = blueprint.population(objective.getter(lasting, row, efforts))
    usual = np.maximum(population.mortality_at(Fishing(rate=1.0)), TRACE)
    population = replace(
        population, life=population.life.fished_at(1 / usual), usual_rate=usual * level
    )
    numbers = values("last_numbers" if data.is_open else "next_numbers")
    groups = (group.name for group in layout.groups)
    state = dict(zip(groups, np.split(numbers, len(layout.groups)), strict=True))
    before = -1 - data.is_open
    state |= {part.name: values(part.name)[before] for part in layout.counted if part.during}
    return Stocks(population, state | {RECRUITS: values(RECRUITS)[-1]}, not data.is_open)


def believed(refits: Refits, settings: FutureSettings) -> Stocks:
    """Recruits that are yet to be seen are the median of the latest years'."""

    def values(name: str, scale: Scale = LOG) -> Array:
        return refits[name].T

    stocks = stocks_of(objective_of(refits.one(0)), values)
    if not stocks.ahead:
        return stocks
    recent = refits[RECRUITS][:, -(settings.forecast_years or FORECAST_YEARS) :]
    return stocks._replace(state={**stocks.state, RECRUITS: np.median(recent, axis=1)})


class SizedBasis(RecruitedBasis):
    """Without a curve, reference points have the mean recruitment. A projection has it too, until
    the spawners fall below their lowest on record."""

    takes = RecruitedBasis.takes | {
        "mean",
        "sd",
        "autocorrelation",
        "sizes",
        "seasons",
        "female_share",
    }

    def __init__(self, fit: StockFit, failed: Set[str], settings: FutureSettings) -> None:
        super().__init__(fit, failed, settings)
        errors = fit.optimum.se(RECRUITS) / fit[RECRUITS]
        known = ~(errors > _GUESSED * min(objective_of(fit).design.dials[RECRUIT_SD], 1.5))
        self._follow(RecruitRecord(fit, settings, known=known if known.mean() > 0.5 else True))
        self._unseen = fit.data.is_open and not known[-1]
        if self.record.curve is None:
            self.no_curve, self.no_msy = None, self.record.lacking
        objective = objective_of(fit)
        landing = landing_efforts(objective)
        weights = recent_efforts(objective, lambda name, scale=LOG: fit[name][:, None], landing)[1]
        self._fishing_years = years = fit.data.years[np.flatnonzero(weights[:, 0])]
        caught = fit.data.years[: fit.data.last_caught + 1]
        self._recent_years = caught[-objective.plan.reference_years :]
        if years[-1] < self._recent_years[0]:
            self.no_status_quo = f"the fishery was all but closed in {spans(self._recent_years)}"

    def usual_rate(self, draws: Draws) -> Array:
        return vars(draws.future)["usual_rate"]

    def describe(self) -> dict[str, Any]:
        layout = objective_of(self.fit).plan.blueprint.layout
        return super().describe() | {
            "units": {"adults": layout.biomass_unit, "recruits": layout.number_unit},
            "level": vars(self.best.population)["recruitment"].level[0],
            "lowest": None if self.record.curve else np.nanmin(self.fit[SPAWNERS]),
            "fishing_years": self._fishing_years,
            "recent_years": self._recent_years,
        }

    def _stocks(
        self, values: Values, exact: Array, rng: np.random.Generator, resample: bool
    ) -> tuple[Stocks, Stocks]:
        population, state, ahead = stocks_of(objective_of(self.fit), values)
        assert isinstance(population, Sized)
        spawners, data = values(SPAWNERS), self.fit.data
        recruitment, score = self.record.future(spawners, values(RECRUITS), exact, rng)
        past = np.pad(spawners, ((recruitment.lag + 1, 0), (0, 0)), "edge")
        earlier = past[: len(past) - self._unseen][-1 - recruitment.lag : -1]
        state = {**state, "score": score, "earlier": earlier, "years_on": 0}
        future = self.record.resampled(values(RECRUITS)) if resample else recruitment
        if future.curve is None and not resample:
            future = replace(future, curve=Hinge(spawners[: data.last_caught + 1].min(axis=0)))
        stocks, projected = (
            Stocks(replace(population, recruitment=each), state, ahead)
            for each in (recruitment, future)
        )
        if self._unseen:
            # What the fit has of the last recruits is only its prior, which may be far too wide.
            projected = self._recruited(projected, exact, rng)
        return stocks, projected

    def _following(
        self, stocks: Stocks, values: Values, exact: Array, rng: np.random.Generator
    ) -> Stocks:
        """The fit has taken the last catch already, and only next year's recruits are to come."""
        return self._forecast(self._recruited(stocks, exact, rng), values, exact, rng)

    def _recruited(self, stocks: Stocks, exact: Array, rng: np.random.Generator) -> Stocks:
        population, state, _ = stocks
        assert isinstance(population, Sized) and population.recruitment
        spawners, deviates = (
            (state[SPAWNERS],) * 2,
            evenly_normal(rng, population.shocks, len(exact)),
        )
        lucky, usual = (
            population.recruitment.following(state, spawners, d) for d in (deviates, None)
        )
        own = {name: np.where(exact, usual[name], lucky[name]) for name in (RECRUITS, "score")}
        return stocks._replace(state={**state, **lucky, **own})
