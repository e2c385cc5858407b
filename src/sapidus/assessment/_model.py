"""What every kind of assessment model provides, so that checks and diagnostics serve them all."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, cast

import casadi
import numpy as np

from sapidus._errors import InputError
from sapidus._inference.fit import Fit
from sapidus._inference.objective import Objective
from sapidus._inference.optimizer import minimize, minimize_from
from sapidus._inference.parameters import Array
from sapidus._inference.sampling import WeakPrior, mode
from sapidus._inference.symbolic import Expression, ModelBuilder
from sapidus._result import Check, Estimate
from sapidus._words import count, spans
from sapidus.assessment._data import StockData
from sapidus.assessment._observation import standardize, survey_term, with_error

FEWEST_YEARS = 5
WEAK_PRIOR_SD = 2.5
_PIN_WEIGHT = 1e5


@dataclass(frozen=True, eq=False)
class StockFit:
    """A model fitted to a stock. ``fit["abundance"]`` is a derived quantity by year."""

    model: "StockModel"
    data: StockData
    optimum: Fit

    def __getitem__(self, quantity: str) -> Array:
        return self.optimum.derived[quantity]

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.optimum.derived

    def __reduce__(self) -> tuple[Any, ...]:
        # A built model cannot travel between processes, so the receiver builds its own.
        return _restore, (
            self.model,
            self.data,
            replace(self.optimum, objective=cast(Objective, None)),
        )

    @property
    def mean_abundance(self) -> float:
        return float(self["mean_abundance"][0])

    @property
    def fitted(self) -> Array:
        """Each survey's expected index in every year: one row a survey."""
        return self["fitted"].reshape(len(self.data.surveys), -1)

    @property
    def survey_sd(self) -> Array:
        """Each survey's log-scale SD, or its CV, in every year: one row a survey."""
        ones = np.ones(len(self.data.years))
        given = np.array([ones if s.sd is None else s.sd for s in self.data.surveys])
        return self.model.survey_sd(self, given)

    @property
    def terms(self) -> dict[str, float]:
        """The objective split by source, with each survey under its name."""
        names = {survey_term(i): survey.name for i, survey in enumerate(self.data.surveys)}
        terms = self.optimum.objective.terms(self.optimum.x)
        return {names.get(key, key): value for key, value in terms.items() if key != "pin"}


def _restore(model: "StockModel", data: StockData, optimum: Fit) -> StockFit:
    return StockFit(model, data, replace(optimum, objective=model.objective(data)))


@dataclass(frozen=True)
class Posterior:
    """What MCMC samples: minus a proper log density, a point in its bulk, and its priors."""

    objective: Objective
    start: Array
    priors: str


class StockModel(ABC):
    """A kind of model with its settings. Instances are frozen dataclasses, and pickle.

    Its objective derives, in the user's unit and by year: ``abundance`` at the start of the year,
    ``exploitation_rate`` and ``fishing_mortality``; where it has them, ``adults``, ``recruits``
    and ``harvest_fraction``; and all that :func:`summarize_abundance` and ``observe`` derive.
    """

    kind: ClassVar[str]

    @abstractmethod
    def objective(self, data: StockData, *, pin: float | None = None) -> Objective:
        """The objective for these data. ``pin`` holds mean abundance at a value, for a profile."""

    @abstractmethod
    def starts(self, data: StockData) -> list[Array]:
        """Varied working vectors to start from, the likeliest first. They are always the same."""

    @abstractmethod
    def resume(self, data: StockData, earlier: StockFit) -> Array:
        """A start taken from a fit to similar data, perhaps with other years or fewer surveys."""

    @abstractmethod
    def without_priors(self) -> "StockModel":
        """The same model without its priors; equal to this one if it has none."""

    @abstractmethod
    def checks(self, fit: StockFit) -> list[Check]:
        """The checks that are particular to this kind, among them ``walls``."""

    def validate(self, data: StockData) -> None:
        """Refuse data that this kind cannot be fitted to."""
        surveyed = np.any([survey.observed for survey in data.surveys], axis=0)
        if surveyed.sum() < FEWEST_YEARS:
            raise InputError(
                f"{data.catch_place}: too few years. {spans(data.years)} has "
                f"{count(int(surveyed.sum()), 'year')} with a survey, and the model needs at least "
                f"{FEWEST_YEARS}. Add years of data, or widen years under [model]."
            )

    @property
    def fixes_mortality(self) -> bool:
        """Whether the fit takes the stock's natural mortality as given."""
        return False

    def parameter_names(self, fit: StockFit) -> list[str]:
        """Each element of the working vector, in the user's words."""
        return fit.optimum.objective.parameters.names

    def estimates(self, fit: StockFit) -> list[Estimate]:
        """Any estimates beyond those that every kind has."""
        return []

    def tables(self, fit: StockFit) -> dict[str, object]:
        """Any tables that this kind's part of the report needs."""
        return {}

    def survey_sd(self, fit: StockFit, given: Array) -> Array:
        return given * fit["survey_sd"][:, None]

    def residuals(self, fit: StockFit) -> Array:
        """Residuals that are standard normal if the model is right: one row a survey."""
        rows = zip(fit.data.surveys, fit.fitted, fit.survey_sd, strict=True)
        return np.array([standardize(*row) for row in rows])

    def residual_series(self, fit: StockFit) -> dict[str, Array]:
        """The residuals of every source of data by name, NaN in a year that has none."""
        names = [survey.name for survey in fit.data.surveys]
        return dict(zip(names, self.residuals(fit), strict=True))

    def posterior(self, fit: StockFit) -> Posterior:
        objective = WeakPrior(self.objective(fit.data), self.starts(fit.data)[0], WEAK_PRIOR_SD)
        priors = (
            "those of the stock file, and for each parameter a normal prior with SD "
            f"{WEAK_PRIOR_SD:g} around its automatic starting value, on the log or logit scale."
        )
        return Posterior(objective, mode(objective, fit.optimum.x), priors)

    def simulate(self, fit: StockFit, rng: np.random.Generator) -> StockData:
        """New observations of the fitted stock, with the same gaps."""
        deviates = rng.standard_normal(fit.fitted.shape)
        surveys = tuple(
            replace(survey, values=np.where(survey.observed, with_error(survey, *rest), np.nan))
            for survey, *rest in zip(
                fit.data.surveys, fit.fitted, fit.survey_sd, deviates, strict=True
            )
        )
        return replace(fit.data, surveys=surveys)

    def explore(self, data: StockData) -> list[StockFit]:
        """The fits from every start, best first."""
        optima = minimize_from(self.objective(data), self.starts(data))
        return [StockFit(self, data, optimum) for optimum in optima]

    def refit(self, data: StockData, earlier: StockFit, *, pin: float | None = None) -> StockFit:
        """One quick fit, starting from an earlier one. Its optimum says whether it converged."""
        objective = self.objective(data, pin=pin)
        return StockFit(self, data, self.descend(objective, self.resume(data, earlier)))

    def growing(self) -> "StockModel":
        """The same model, set up for many refits to data that grow by a year at a time."""
        return self

    def descend(self, objective: Objective, start: Array) -> Fit:
        """The quickest way to the optimum from a good start."""
        return minimize(objective, start)


def summarize_abundance(
    builder: ModelBuilder, abundance: Expression, mean: Expression = None
) -> None:
    """Derive abundance and its mean, and add the term that can pin that mean."""
    mean = builder.state(casadi.sum1(abundance) / abundance.numel() if mean is None else mean)
    builder.derive("abundance", abundance)
    builder.derive("mean_abundance", mean)
    pin = builder.data("pin", 2)
    builder.term("pin", pin[0] * (casadi.log(mean) - pin[1]) ** 2)


def pin_input(pin: float | None) -> dict[str, list[float]]:
    """The data that :func:`summarize_abundance` asks for."""
    return {"pin": [0.0, 0.0] if pin is None else [_PIN_WEIGHT, float(np.log(pin))]}


def require_stages(data: StockData, kind: str) -> None:
    """Refuse a stock that does not say what a model with stages needs."""
    if data.mortality is None:
        raise InputError(
            f"A {kind} model needs natural mortality. "
            "Under [biology], set natural_mortality to a rate per year, such as 0.8."
        )
    for survey in data.surveys:
        if survey.stage is None:
            raise InputError(
                f'[[survey]] "{survey.name}": a {kind} model needs its stage. '
                'Set stage = "adult" or stage = "recruit".'
            )


def require_catch(data: StockData, kind: str) -> None:
    """Refuse a stock with a year of unknown catch."""
    unknown = data.years[np.isnan(data.catch)]
    if len(unknown):
        raise InputError(
            f"{data.catch_place}: the catch is missing for {spans(unknown)}, and a {kind} model "
            "needs it in every year. Enter it (0 if nothing was caught), or set years under "
            "[model] to a span that has it."
        )
