"""What a kind of assessment provides, so that checks, diagnostics and advice serve them all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import casadi
import numpy as np

from sapidus._errors import InputError
from sapidus._inference.fit import Fit, Values
from sapidus._inference.objective import Objective
from sapidus._inference.optimizer import minimize, minimize_from
from sapidus._inference.parameters import Array
from sapidus._inference.sampling import WeakPrior, mode
from sapidus._inference.symbolic import Expression, ModelBuilder, SymbolicObjective
from sapidus._inference.together import minimize_together
from sapidus._population.structure import WHOLE, Structure
from sapidus._population.year import State
from sapidus._result import Check, Estimate
from sapidus._words import count, spans
from sapidus.assessment._basis import Basis, FutureSettings, Stocks, after_catch
from sapidus.assessment._catchability import free_roots
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import Fits, Refits, StockFit
from sapidus.assessment._sources.source import Source

FEWEST_YEARS = 5
WEAK_PRIOR_SD = 2.5
_PIN_WEIGHT = 1e5


Chances = Callable[[StockFit], Mapping[str, float]]
"""The probabilities of a fit's status, by words such as "of overfishing"."""


@dataclass(frozen=True)
class Posterior:
    """What MCMC samples: minus a proper log density, a point in its bulk, and its priors."""

    objective: Objective
    start: Array
    priors: str


class StockModel(ABC):
    """A kind of model with its settings. Instances are frozen dataclasses, and pickle.

    A kind must give :meth:`objective`, :meth:`starts` and :meth:`stocks`. Its objective derives,
    in the user's unit and by year: ``abundance`` at the start of the year, each part of its
    ``structure``, ``exploitation_rate`` and ``fishing_mortality``; and all that
    :func:`summarize_abundance` and the functions that observe the surveys derive.
    """

    kind: ClassVar[str]
    is_model: ClassVar[bool] = True
    """Whether anything is fitted, so that there is a fit to check and diagnose."""
    adds_error: ClassVar[bool] = False
    """Whether a derived ``survey_sd`` is added to a survey's stated error."""
    steps_together: ClassVar[bool] = False
    """Whether :meth:`objective` and :meth:`resume` take many replicates of the data at once."""
    resamples: ClassVar[bool] = True
    """Whether the bootstrap and MCMC would hold all of its uncertainty."""
    has_alternatives: ClassVar[bool] = False
    """Whether it gives :meth:`alternatives`."""
    scale_remedy: ClassVar[str] = "an absolute survey (catchability = 1)"

    @abstractmethod
    def objective(self, data: StockData, *, pin: float | None = None) -> Objective:
        """The objective for these data. ``pin`` holds mean abundance at a value, for a profile."""

    @abstractmethod
    def starts(self, data: StockData) -> list[Array]:
        """Varied working vectors to start from, the likeliest first. They are always the same."""

    @abstractmethod
    def stocks(self, values: Values, data: StockData) -> Stocks:
        """The population and its state in the last year, from draws of the derived quantities."""

    @property
    def structure(self) -> Structure:
        """What its population is made of. By default, one pool."""
        return Structure()

    def validate(self, data: StockData) -> None:
        """Refuse data that this kind cannot be fitted to."""
        surveyed = int(np.any([survey.observed for survey in data.surveys], axis=0).sum())
        if surveyed < FEWEST_YEARS:
            raise InputError(
                f"{data.removals.place}: too few years. {spans(data.years)} has "
                f"{count(surveyed, 'year')} with a survey, and the model needs at least "
                f"{FEWEST_YEARS}. Add years of data, or widen years under [model]."
            )

    # Fitting

    def explore(self, data: StockData) -> list[StockFit]:
        """The fits from every start, best first."""
        optima = minimize_from(self.objective(data), self.starts(data))
        return [StockFit(self, data, optimum) for optimum in optima]

    def resume(self, data: StockData, earlier: Any) -> Array:
        """A start taken from a fit to similar data, perhaps with other years or fewer surveys."""
        same = self.objective(data).parameters.names == earlier.optimum.objective.parameters.names
        return earlier.optimum.x if same else self.starts(data)[0]

    def descend(self, objective: Objective, start: Array) -> Fit:
        """The quickest way to the optimum from a good start."""
        return minimize(objective, start)

    def refit(self, data: StockData, earlier: StockFit, *, pin: float | None = None) -> StockFit:
        """One quick fit, starting from an earlier one. Its optimum says whether it converged."""
        objective = self.objective(data, pin=pin)
        return StockFit(self, data, self.descend(objective, self.resume(data, earlier)))

    def refit_all(self, data: StockData, earlier: Fits) -> Refits:
        """A quick fit to each replicate of the data, from one earlier fit or from one each."""
        with np.errstate(all="ignore"):
            if self.steps_together:
                return self._refit_together(data, earlier)
            fits = [self.refit(data.replicate(i), _one(earlier, i)) for i in range(data.replicates)]
            derived = {n: np.array([fit[n] for fit in fits]) for n in fits[0].optimum.derived}
        return Refits(
            data, np.array([f.optimum.converged for f in fits]), derived, fits.__getitem__
        )

    def _refit_together(self, data: StockData, earlier: Fits) -> Refits:
        objective, curvature = self.objective(data), None
        assert isinstance(objective, SymbolicObjective)
        # New observations of the same stock share its parameters, and nearly its Hessian.
        if isinstance(earlier, StockFit) and data.catch is earlier.data.catch:
            optimum = earlier.optimum
            curvature = optimum.hessian if optimum.positive_definite else None
        starts = self.resume(data, earlier) if curvature is None else optimum.x
        x, converged = minimize_together(objective, starts, curvature)

        def one(i: int) -> StockFit:
            own, free = objective.replicate(i), np.ones(x.shape[1], dtype=bool)
            fit = Fit(own, x[i], *own.gradient(x[i]), bool(converged[i]), 0, free)
            return StockFit(self, data.replicate(i), fit)

        return Refits(data, converged, objective.derived(x), one)

    def attached(self, data: StockData, optimum: Fit) -> Fit:
        """An optimum that has come from another process, with its objective."""
        return replace(optimum, objective=self.objective(data))

    def with_new_priors(
        self, fit: StockFit, data: StockData, rng: np.random.Generator
    ) -> StockData:
        """Simulated data, with whatever else a bootstrap must draw again for each replicate."""
        return data

    def growing(self) -> "StockModel":
        """The same model, set up for many refits to data that grow by a year at a time."""
        return self

    def posterior(self, fit: StockFit) -> Posterior:
        objective = WeakPrior(self.objective(fit.data), self.starts(fit.data)[0], WEAK_PRIOR_SD)
        priors = (
            "those of the stock file, and for each parameter a normal prior with SD "
            f"{WEAK_PRIOR_SD:g} around its automatic starting value, on the log or logit scale."
        )
        return Posterior(objective, mode(objective, fit.optimum.x), priors)

    # Checking and reporting

    def checks(self, fit: StockFit) -> list[Check]:
        """The checks that are particular to this kind, such as ``walls``."""
        return []

    def without_priors(self) -> "StockModel":
        """The same model without its priors; equal to this one if it has none."""
        return self

    def loosened(self) -> "StockModel | None":
        """A model with fewer assumptions, for the check on this one's."""
        return None

    def alternatives(self, fit: StockFit) -> Mapping[str, StockFit]:
        """For the same check, where no model is looser: refits under other assumptions, by words
        such as "with natural mortality 25% lower"."""
        return {}

    def members(self, fit: StockFit) -> list[StockFit]:
        """The fits that this one mixes, each of which must set the scale."""
        return []

    def fixes_mortality(self, data: StockData) -> bool:
        """Whether the fit takes the stock's natural mortality as given."""
        return False

    def residuals(self, fit: StockFit) -> dict[Source, Array]:
        expected = {s: s.expected(fit) for s in fit.data.sources if s.yearly}
        return {s: s.standardize(e, s.sd(fit)) for s, e in expected.items() if e is not None}

    def spent(self, fit: StockFit) -> int:
        """The degrees of freedom that the residuals have lost to the fit."""
        return len(fit.optimum.x) + len(free_roots(fit.data.survey_shapes))

    def can_spare(self, data: StockData, source: Source) -> bool:
        """Whether another source tells of what this one does."""
        others = [other.role for other in data.sources if other is not source and other.role]
        return source.role in others if self.structure.parts else bool(others)

    def overdrawn(self, fits: Fits) -> Any:
        """Whether the last catch exceeds the fitted stock."""
        return False

    def parameter_names(self, fit: StockFit) -> list[str]:
        """Each element of the working vector, in the user's words."""
        return fit.optimum.objective.parameters.names

    def more_yearly(self) -> dict[str, tuple[str, str]]:
        """Any further quantities by year that it derives, each with its name and unit in a
        result."""
        return {}

    def estimates(self, fit: StockFit) -> list[Estimate]:
        """Any estimates beyond those that every kind has."""
        return []

    def tables(self, fit: StockFit) -> dict[str, object]:
        """Any tables that this kind's part of the report needs."""
        return {}

    # Status and advice

    def basis(self, fit: StockFit, failed: Set[str], settings: FutureSettings) -> Basis:
        """The fit as the start of what comes after it, given the names of its failed checks."""
        return Basis(fit, failed, settings)

    def stand_in(self, fit: StockFit) -> "str | StockModel | None":
        """A quicker kind or model for the closed loop to refit, if there is one."""
        return None

    def belief(self, refits: Refits, settings: FutureSettings) -> Mapping[str, Array]:
        """The whole stock and each part, at the start of the year whose catch is to be set."""
        data, parts = refits.data, (WHOLE, *self.structure.parts)
        if data.is_open:
            return {part.name: refits[part.name][:, -1] for part in parts}

        def values(name: str, scale: Any = None) -> Array:
            return refits[name].T

        stocks = after_catch(self.stocks(values, data), values)
        state = self.forecast(stocks.state, refits, settings)
        return {part.name: stocks.population.count(state, part) for part in parts}

    def believed(self, refits: Refits, settings: FutureSettings) -> Stocks | None:
        """The stocks themselves at that time, where a rule needs more than their counts."""
        return None

    def forecast(self, state: State, refits: Refits, settings: FutureSettings) -> State:
        """What the last catch left, with whatever a manager expects to join it."""
        return state


def _one(fits: Fits, i: int) -> StockFit:
    return fits if isinstance(fits, StockFit) else fits.one(i)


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


def require_catch(data: StockData, kind: str, remedy: str = "") -> None:
    """Refuse a stock with a year of unknown catch, other than the last."""
    unknown = data.years[np.isnan(data.catch)]
    if len(unknown) > data.is_open:
        raise InputError(
            f"{data.removals.place}: the catch is missing for {spans(unknown)}, and a {kind} model "
            "needs it in every year. Enter it (0 if nothing was caught), or set years under "
            f"[model] to a span that has it.{remedy}"
        )
