"""The size-structured kind."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sapidus._inference.fit import Fit, Values
from sapidus._inference.objective import Objective
from sapidus._inference.optimizer import rank
from sapidus._inference.parameters import Array
from sapidus._inference.yearly.scoring import ROUGH, finish, score
from sapidus._population.sized.layout import RECRUITS
from sapidus._population.structure import Structure
from sapidus._result import Check, Estimate
from sapidus.assessment._basis import Basis, FutureSettings, Stocks
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import Refits, StockFit
from sapidus.assessment._model import Posterior, StockModel
from sapidus.assessment._sources.sized.landed import Landed
from sapidus.assessment._sources.sized.sizes import ROBUST, Sizes
from sapidus.assessment._sources.source import Source
from sapidus.assessment.size_structured import basis, checks, drift, reweighing, summary, tuning
from sapidus.assessment.size_structured.objective import SizedObjective, objective_of
from sapidus.assessment.size_structured.plan import Plan
from sapidus.assessment.size_structured.priors import with_new_centers
from sapidus.assessment.size_structured.starts import varied_starts

# Tuning ends once no error changes by more than this share.
_SETTLED, _MOST_ROUNDS = 0.02, 25
# An F of its own for each year follows a catch this closely, and leaves no residuals to test.
_FOLLOWED = 0.5
# Rough optima whose objectives differ by less than this are one.
_SAME = 0.5
# A search first takes a robust likelihood with this factor on the squares of its residuals, and
# leaves that once a step promises less than the second.
_LENIENCE, _NEAR = 0.1, 1.0


@dataclass(frozen=True, eq=False)
class SizeStructured(StockModel):
    """``dials`` holds the SDs and weights as they stand, and ``settled`` whether tuning has come
    to rest. A ``hasty`` model stops within a tenth of a standard error of its optimum."""

    kind = "size-structured"
    adds_error = True
    has_alternatives = True
    scale_remedy = "a survey of known catchability, tag returns, or a fixed natural mortality"

    plan: Plan
    dials: Mapping[str, float]
    emphasis: Mapping[str, float] = field(default_factory=dict)
    settled: bool = True
    hasty: bool = False

    @property
    def structure(self) -> Structure:
        return self.plan.blueprint.layout.structure

    def objective(self, data: StockData, *, pin: float | None = None) -> SizedObjective:
        return SizedObjective(self.plan, data, self.dials, self.emphasis, pin)

    def starts(self, data: StockData) -> list[Array]:
        return varied_starts(self.objective(data))

    def explore(self, data: StockData) -> list[StockFit]:
        """Objectives can be compared only at the same dials. So the first start tunes them, and
        they are tuned again if another start then does better."""
        first, *others = self.eased(data, self.starts(data))
        best = self.tuned(data, first)
        objective = objective_of(best)
        rough = rank([best.optimum, *(score(objective, start) for start in others)])
        if self.plan.tuned and rough[0].value < best.optimum.value - _SAME:
            assert isinstance(best.model, SizeStructured)
            best = best.model.tuned(data, rough[0].x)
            objective = objective_of(best)
            rough = rank(score(objective, fit.x) for fit in rough)
        return [StockFit(best.model, data, fit) for fit in rank(map(finish, rough))]

    def eased(self, data: StockData, starts: list[Array]) -> list[Array]:
        """From a poor start, a robust likelihood writes off whole samples as outliers and stays
        there. So the starts are first moved under one that calls only far wilder values that."""
        if not (robust := _robust(data)):
            return starts
        dials = {**self.dials, **{s.dial: self.dials[s.dial] * _LENIENCE for s in robust}}
        emphasis = {s.name: 1 / _LENIENCE for s in robust}
        objective = replace(self, dials=dials, emphasis=emphasis).objective(data)
        return [score(objective, start, _NEAR).x for start in starts]

    def tuned(self, data: StockData, start: Array) -> StockFit:
        """A rough fit from one start, with the dials that it points to."""
        model, fit = self, StockFit(self, data, score(self.objective(data), start))
        if not self.plan.tuned or not np.isfinite(fit.optimum.value):
            return fit
        for _ in range(_MOST_ROUNDS):
            with np.errstate(all="ignore"):
                dials = tuning.retuned(fit, model.dials)
            if not (change := tuning.change(model.dials, dials, fit)) >= _SETTLED:
                break
            model = replace(model, dials=dials)
            fit = StockFit(model, data, score(model.objective(data), fit.optimum.x, damping=0))
        return replace(fit, model=replace(model, settled=bool(change < _SETTLED)))

    def resume(self, data: StockData, earlier: Any) -> Array:
        return _resumed(self.objective(data), earlier)

    def refit(self, data: StockData, earlier: StockFit, *, pin: float | None = None) -> StockFit:
        objective = self.objective(data, pin=pin)
        return StockFit(self, data, self.descend(objective, _resumed(objective, earlier)))

    def descend(self, objective: Objective, start: Array) -> Fit:
        assert isinstance(objective, SizedObjective)
        rough = score(objective, start, damping=0)
        # Scoring can stop well short of a robust likelihood's optimum.
        enough = self.hasty and rough.converged and not _robust(objective.stock)
        return rough if enough else finish(rough, ROUGH / 1e3)

    def posterior(self, fit: StockFit) -> Posterior:
        """A further prior on each of hundreds of F and recruits would add up to a firm one on the
        size of the stock, so the fit's own are used."""
        priors = (
            "those of the stock file; a weak normal prior around the automatic starting value of "
            "each other setting that is estimated; and a flat one on the log of each F. The SDs "
            "and weights that the fit estimated are held fixed."
        )
        return Posterior(fit.optimum.objective, fit.optimum.x, priors)

    def growing(self) -> "SizeStructured":
        return replace(self, hasty=True)

    def fixes_mortality(self, data: StockData) -> bool:
        return self.plan.fixes_mortality

    def residuals(self, fit: StockFit) -> dict[Source, Array]:
        return {
            source: residuals
            for source, residuals in super().residuals(fit).items()
            if source.observed.any()
            if not isinstance(source, Landed) or np.nanmean(residuals**2) > _FOLLOWED**2
        }

    def spent(self, fit: StockFit) -> int:
        own = (source for source in fit.residuals if not isinstance(source, Landed))
        shares = (tuning.followed(fit, source, fit.optimum.covariance).shares for source in own)
        return max(round(sum(np.clip(each, 0, 1).sum() for each in shares)), 1)

    def checks(self, fit: StockFit) -> list[Check]:
        return [
            *checks.check_all(self, fit),
            reweighing.check_conflict(self, fit),
            drift.check_trend(self, fit),
        ]

    def with_new_priors(
        self, fit: StockFit, data: StockData, rng: np.random.Generator
    ) -> StockData:
        return with_new_centers(fit, objective_of(fit), data, rng)

    def alternatives(self, fit: StockFit) -> dict[str, StockFit]:
        return reweighing.alternatives(self, fit)

    def more_yearly(self) -> dict[str, tuple[str, str]]:
        return {RECRUITS: ("recruitment", self.plan.blueprint.layout.number_unit)}

    def estimates(self, fit: StockFit) -> list[Estimate]:
        return summary.estimates(fit)

    def tables(self, fit: StockFit) -> dict[str, object]:
        return summary.tables(fit)

    def stocks(self, values: Values, data: StockData) -> Stocks:
        return basis.stocks_of(self.objective(data), values)

    def basis(self, fit: StockFit, failed: Set[str], settings: FutureSettings) -> Basis:
        return basis.SizedBasis(fit, failed, settings)

    def believed(self, refits: Refits, settings: FutureSettings) -> Stocks:
        return basis.believed(refits, settings)


def _robust(data: StockData) -> list[Sizes]:
    return [s for s in data.sources if isinstance(s, Sizes) and s.of.likelihood == ROBUST]


def _resumed(objective: SizedObjective, earlier: StockFit) -> Array:
    known = dict(zip(earlier.optimum.objective.parameters.slices, earlier.optimum.x, strict=True))
    design = objective.design
    return np.array([known.get(name, design.start[i]) for name, i in design.columns.items()])
