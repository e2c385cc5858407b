"""The state-space likelihood. Each year's ln R, ln N and ln F are random effects.

    ln R' = ln median(N) + covariates + d',   d' = ρ d + normal error
    ln N' = ln survivors(N, R, F) + normal error
    ln F' = ln F + normal error

Catch and surveys observe these with error. Abundance is in units of the mean catch.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.laplace_model import LaplaceBuilder, LaplaceModel
from sapidus._inference.parameters import LOG, LOGIT, Array
from sapidus._inference.symbolic import Expression, stack
from sapidus.assessment._data import StockData
from sapidus.assessment._observation import SurveyShape, survey_shapes, survey_term
from sapidus.assessment._state_space_dynamics import Baranov, maximum_yield
from sapidus.assessment._state_space_settings import Outside, StateSpaceSettings
from sapidus.recruitment._curves import CURVES

# An estimated SD has a gamma(2) penalty with its mode here, which keeps it off 0 (Chung et al.
# 2013). Fitted at 0, it would drop that source of error from every interval.
TYPICAL_SD = {
    "recruitment_sd": 0.5,
    "fishing_sd": 0.3,
    "survival_sd": 0.15,
    "catch_sd": 0.15,
    "survey_sd": 0.15,
}
FIRST_ADULTS_SD = 1.0
_PIN_SD = 0.002


class Known(NamedTuple):
    """What a build needs of an :class:`Outside`: positions rather than years and names."""

    quantity: str
    prior: bool
    stage: str
    year: int | None
    surveys: tuple[int, ...]


@dataclass(frozen=True)
class Shape:
    """What a build depends on. Stocks, resamples and refits of one shape share one build."""

    years: int
    surveys: tuple[SurveyShape, ...]
    recruitment: str
    autocorrelated: bool
    covariates: int
    estimated_sds: tuple[str, ...]
    estimated_survey_sds: tuple[int, ...]
    estimates_mortality: bool
    known: tuple[Known, ...]
    pinned: bool

    @classmethod
    def of(cls, settings: StateSpaceSettings, data: StockData, pinned: bool = False) -> "Shape":
        outside = applicable(settings, data)
        extra = settings.extra_survey_sd is None
        return cls(
            len(data.years),
            survey_shapes(data),
            settings.recruitment,
            settings.autocorrelated,
            len(settings.covariates),
            tuple(name for name in SCALAR_SDS if getattr(settings, name) is None),
            tuple(i for i, survey in enumerate(data.surveys) if extra or survey.sd is None),
            not settings.holds_mortality
            and any(o.quantity == "natural_mortality" for o in outside),
            tuple(_known(item, data) for item in outside),
            pinned,
        )

    @property
    def free_catchabilities(self) -> list[int]:
        return sorted({survey.root for survey in self.surveys if not survey.fixed})


SCALAR_SDS = ("recruitment_sd", "fishing_sd", "survival_sd", "catch_sd")


def applicable(settings: StateSpaceSettings, data: StockData) -> list[Outside]:
    """The priors and measurements that bear on these data."""
    return [item for item in settings.outside if item.applies_to(data)]


def _known(item: Outside, data: StockData) -> Known:
    names = [survey.name for survey in data.surveys]
    surveys = tuple(names.index(name) for name in (item.survey, item.relative_to) if name)
    year = None if item.year is None else item.year - int(data.years[0])
    return Known(item.quantity, item.prior, item.stage, year, surveys)


@lru_cache(maxsize=48)
def build(shape: Shape) -> LaplaceModel:
    stock = _Stock(shape)
    stock.recruit()
    stock.survive()
    log_catch = stock.observe_catch()
    log_catchability = stock.observe_surveys()
    stock.add_outside(log_catch, log_catchability)
    stock.derive()
    return stock.builder.build()


class _Stock:
    """The model's states, and a method for each part of its likelihood."""

    def __init__(self, shape: Shape) -> None:
        self.shape, self.builder = shape, LaplaceBuilder()
        builder, years = self.builder, range(shape.years)
        self.size, self.open = builder.data("size"), builder.data("open", shape.years)
        self.log_recruits = builder.effect("log_recruits", years)
        self.log_adults = builder.effect("log_adults", years)
        # The walk of F goes on unseen through a closure, in which `fishing` is 0.
        self.log_fishing = builder.effect("log_fishing", years)
        self.recruits, self.adults = casadi.exp(self.log_recruits), casadi.exp(self.log_adults)
        self.fishing = self.open * casadi.exp(self.log_fishing)
        factor = builder.parameter("mortality_factor", LOG) if shape.estimates_mortality else 1
        mortality = factor * builder.data("mortality", 2)
        self.rates = Baranov(mortality[0], mortality[1], builder.data("selectivity"))
        self.level = builder.parameter("level", LOG)
        self.curve = None
        if shape.recruitment != "mean":
            # The level is the curve's peak, so that the stock's scale is one parameter.
            form, slope = CURVES[shape.recruitment], builder.parameter("slope_at_origin", LOG)
            self.curve = form(slope, form(slope, 1).peak / self.level)

    def sd(self, name: str, size: int = 1) -> Expression:
        if name not in self.shape.estimated_sds:
            sd = self.builder.data(name, size)
            self.builder.derive(name, sd)
            return sd
        return self._penalized(self.builder.parameter(name, LOG), name)

    def _penalized(self, sd: Expression, name: str) -> Expression:
        relative = sd / TYPICAL_SD[name]
        self.builder.term("penalties on SDs", relative - casadi.log(relative) - 1)
        return sd

    def recruit(self) -> None:
        """With a curve, the first recruits have no known parents, and so a flat distribution."""
        builder, shape = self.builder, self.shape
        if self.curve is None:
            first, log_median = 0, casadi.log(self.level)
        else:
            first, log_median = 1, self.curve.log_recruits(self.adults[:-1])
        effects = builder.parameter("covariate_effects", labels=range(shape.covariates))
        for i in range(shape.covariates):
            log_median += effects[i] * builder.data(f"covariate {i}", shape.years)[first:]
        deviations = self.log_recruits[first:] - log_median
        sd, correlation = self.sd("recruitment_sd"), casadi.SX(0)
        if shape.autocorrelated:
            share = builder.parameter("correlation_share", LOGIT)
            builder.term("penalties on SDs", -casadi.log(4 * share * (1 - share)))
            correlation = 2 * share - 1
        fresh = deviations[1:] - correlation * deviations[:-1]
        builder.normal("recruitment", deviations[0], sd)
        builder.normal("recruitment", fresh, sd * casadi.sqrt(1 - correlation**2))
        builder.derive("recruitment_autocorrelation", correlation)
        builder.derive("recruitment_deviation", stack([np.full(first, np.nan), deviations]))

    def survive(self) -> None:
        builder, rates = self.builder, self.rates
        log_survivors = casadi.log(rates.survivors(self.adults, self.recruits, self.fishing))
        builder.normal("survival", self.log_adults[1:] - log_survivors[:-1], self.sd("survival_sd"))
        usual = casadi.log(rates.adults_per_recruit(casadi.exp(self.log_fishing[0])))
        first = self.log_adults[0] - self.log_recruits[0] - usual
        builder.normal("survival", first, FIRST_ADULTS_SD)
        builder.normal("changes in F", casadi.diff(self.log_fishing), self.sd("fishing_sd"))
        builder.derive("next_adults", self.size * casadi.exp(log_survivors[-1]))

        fishing = 1 / (0.5 + self.level * rates.catch(rates.adults_per_recruit(1), 1, 1))
        builder.guess("log_recruits", casadi.log(self.level))
        builder.guess("log_adults", casadi.log(self.level * rates.adults_per_recruit(fishing)))
        builder.guess("log_fishing", casadi.log(fishing))

    def observe_catch(self) -> Expression:
        builder, years = self.builder, self.shape.years
        catch = self.rates.catch(self.adults, self.recruits, casadi.exp(self.log_fishing))
        sd = self.sd("catch_sd", years)
        error = (builder.data("log_catch", years) - casadi.log(catch)) / sd
        builder.term(
            "catch", builder.data("catch_observed", years) * (casadi.log(sd) + error**2 / 2)
        )
        builder.observation("catch", error)
        builder.derive("fitted_catch", self.size * self.open * catch)
        builder.derive("exploitation_rate", self.open * catch / (self.adults + self.recruits))
        return casadi.log(catch)

    def observe_surveys(self) -> Expression:
        builder, shape = self.builder, self.shape
        count, roots = len(shape.surveys), shape.free_catchabilities
        # Each is relative to its survey's mean, and so does not depend on the survey's unit.
        relative = builder.parameter("relative_catchability", LOG, roots)
        log_q = casadi.SX(builder.data("log_known_catchability", count))
        added, estimated = casadi.SX(builder.data("added_sd", count)), shape.estimated_survey_sds
        free = self._penalized(builder.parameter("free_survey_sd", LOG, estimated), "survey_sd")
        timing, fitted = builder.data("timing", count), []
        for i, survey in enumerate(shape.surveys):
            if not survey.fixed:
                log_q[i] += casadi.log(relative[roots.index(survey.root)])
            if i in estimated:
                added[i] = free[estimated.index(i)]
            log_alive = self.log_adults if survey.stage == "adult" else self.log_recruits
            deaths = timing[i] * self.rates.total_mortality(str(survey.stage), self.fishing)
            log_fitted = log_q[i] + casadi.log(self.size) + log_alive - deaths
            variance = builder.data(f"sd {i}", shape.years) ** 2 + added[i] ** 2
            self._observe_survey(i, log_fitted, variance)
            fitted.append(casadi.exp(log_fitted))
        builder.derive("catchability", casadi.exp(log_q))
        builder.derive("log_catchability_variance", np.zeros(count), se=False)
        builder.derive("survey_sd", added)
        builder.derive("fitted", stack(fitted), se=False)
        return log_q

    def _observe_survey(self, i: int, log_fitted: Expression, variance: Expression) -> None:
        """The errors are those of ``_observation``, with catchability as a parameter."""
        builder, years = self.builder, self.shape.years
        observed = builder.data(f"observed {i}", years)
        log_index = builder.data(f"log_index {i}", years)
        misfit, log_spread = log_index - log_fitted, casadi.log(variance) / 2
        if self.shape.surveys[i].normal:
            # Where the index is 0, `log_index` holds the survey's smallest positive value.
            zero, ratio = builder.data(f"zero {i}", years), casadi.exp(misfit)
            widening = 1 + zero * ratio**2
            misfit = ((1 - zero) * ratio - 1) / casadi.sqrt(widening)
            log_spread += log_fitted + casadi.log(widening) / 2
        builder.term(survey_term(i), observed * (log_spread + misfit**2 / (2 * variance)))
        builder.observation(survey_term(i), misfit / casadi.sqrt(variance))

    def add_outside(self, log_catch: Expression, log_catchability: Expression) -> None:
        builder, count = self.builder, len(self.shape.known)
        log_value, sd = builder.data("log_outside", count), builder.data("outside_sd", count)
        yearly = {
            "fishing_mortality": self.log_fishing,
            "exploitation_rate": log_catch - casadi.log(self.adults + self.recruits),
        }
        logs = []
        for i, known in enumerate(self.shape.known):
            if known.quantity == "natural_mortality":
                logs.append(casadi.log(self.rates.total_mortality(known.stage, 0)))
            elif known.quantity == "catchability":
                own, *other = (log_catchability[j] for j in known.surveys)
                logs.append(own - sum(other))
            elif known.year is None:
                logs.append(casadi.dot(self.open, yearly[known.quantity]) / casadi.sum1(self.open))
            else:
                logs.append(yearly[known.quantity][known.year])
            words = known.quantity.replace("_", " ")
            name = f"prior on {words}" if known.prior else f"measured {words}"
            if known.quantity in yearly and known.year is None:
                builder.normal_sum(name, (log_value[i] - logs[i]) / sd[i])
            else:
                builder.normal(name, (log_value[i] - logs[i]) / sd[i], 1)
        builder.derive("outside", casadi.exp(stack(logs)))

    def derive(self) -> None:
        builder, size = self.builder, self.size
        abundance = size * (self.adults + self.recruits)
        mean = casadi.sum1(abundance) / self.shape.years
        builder.derive("abundance", abundance)
        builder.derive("mean_abundance", mean)
        builder.derive("adults", size * self.adults)
        builder.derive("recruits", size * self.recruits)
        builder.derive("fishing_mortality", self.fishing)
        builder.derive("harvest_fraction", -casadi.expm1(-self.fishing))
        mortality = [self.rates.recruit_mortality, self.rates.adult_mortality]
        builder.derive("natural_mortality", stack(mortality))
        builder.derive("peak_recruitment" if self.curve else "median_recruits", size * self.level)
        if self.shape.pinned:
            builder.constrain("pin", (mean / builder.data("pin") - 1) / _PIN_SD)
        if self.curve:
            best = maximum_yield(self.rates, self.curve)
            builder.derive("msy", size * best["catch"])
            builder.derive("f_msy", best["fishing"])
            builder.derive("exploitation_rate_msy", best["catch"] / best["abundance"])
            builder.derive("abundance_msy", size * best["abundance"])
            builder.derive("adults_msy", size * best["adults"])
            builder.derive("f_over_f_msy", self.fishing / best["fishing"])
            builder.derive("abundance_over_msy", abundance / (size * best["abundance"]))
            builder.derive("adults_over_msy", self.adults / best["adults"])


def inputs(settings: StateSpaceSettings, data: StockData) -> dict[str, ArrayLike]:
    assert data.mortality is not None
    caught, outside = data.catch > 0, applicable(settings, data)
    measured = getattr(data, "measured", {})
    values: dict[str, ArrayLike] = {
        "size": data.size,
        "open": data.catch != 0,
        "mortality": [data.mortality.recruit, data.mortality.adult],
        "selectivity": data.recruit_selectivity,
        "catch_observed": caught,
        "log_catch": np.log(np.where(caught, data.catch / data.size, 1)),
        "catch_sd": catch_sd(settings, data),
        "log_outside": np.log([measured.get(item, item.value) for item in outside]),
        "outside_sd": [item.sd for item in outside],
    }
    values |= {name: getattr(settings, name) for name in SCALAR_SDS if name != "catch_sd"}
    for i, series in enumerate(covariate_values(settings, data)):
        values[f"covariate {i}"] = (series - series.mean()) / (series.std() or 1)
    return values | _survey_inputs(settings, data)


def catch_sd(settings: StateSpaceSettings, data: StockData) -> Array:
    """The given SD of each year's catch, or 1 where there is none."""
    given = settings.catch_sd
    if given is None or isinstance(given, int | float):
        return np.full(len(data.years), given or 1.0)
    return np.array([given.get(year) or 1.0 for year in data.years.tolist()])


def covariate_values(settings: StateSpaceSettings, data: StockData) -> list[Array]:
    years = data.years.tolist()
    return [np.array([item.values[year] for year in years]) for item in settings.covariates]


def _survey_inputs(settings: StateSpaceSettings, data: StockData) -> dict[str, ArrayLike]:
    values: dict[str, ArrayLike] = {
        "log_known_catchability": log_known_catchability(data),
        "added_sd": settings.extra_survey_sd or 0.0,
        "timing": [survey.timing for survey in data.surveys],
    }
    for i, survey in enumerate(data.surveys):
        observed, positive = survey.observed, survey.values > 0
        smallest = survey.values[positive].min()
        values[f"observed {i}"], values[f"zero {i}"] = observed, observed & ~positive
        values[f"log_index {i}"] = np.log(np.where(positive, survey.values, smallest))
        values[f"sd {i}"] = 0.0 if survey.sd is None else np.where(observed, survey.sd, 1.0)
    return values


def log_known_catchability(data: StockData) -> Array:
    """Each catchability if it is fixed, and otherwise its value at a relative one of 1."""
    logs = []
    for root, ratio in data.catchability_roots():
        survey = data.surveys[root]
        known = survey.catchability
        if not isinstance(known, int | float):
            known = float(np.exp(np.log(survey.values[survey.values > 0]).mean())) / data.size
        logs.append(math.log(ratio * known))
    return np.array(logs)
