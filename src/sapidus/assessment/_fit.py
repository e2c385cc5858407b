"""A model fitted to a stock, or to many simulated data sets of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sapidus._inference.fit import Fit
from sapidus._inference.parameters import Array
from sapidus.assessment._data import StockData
from sapidus.assessment._sources.source import Source

if TYPE_CHECKING:
    from sapidus.assessment._model import StockModel

# What no datum bears on in the years after the last catch.
_OF_FISHING = {"harvest_fraction", "f_over_f_msy", "removals"}


@dataclass(frozen=True, eq=False)
class StockFit:
    """A model fitted to a stock. ``fit["abundance"]`` is a derived quantity by year."""

    model: "StockModel"
    data: StockData
    optimum: Fit

    def __getitem__(self, quantity: str) -> Array:
        values = self.optimum.derived[quantity]
        if self.data.is_open and self.rests_on_catch(quantity):
            return np.where(np.arange(len(values)) > self.data.last_caught, np.nan, values)
        return values

    def rests_on_catch(self, quantity: str) -> bool:
        structure = self.model.structure
        own = [rate.name for rate in structure.rates] + [
            p.name for p in structure.parts if p.during
        ]
        return quantity in _OF_FISHING or quantity in own

    @property
    def catch(self) -> Array:
        """All removals by year: as they were given, unless the model must add them up."""
        return self["removals"] if "removals" in self else self.data.catch  # noqa: SIM401

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.optimum.derived

    def __reduce__(self) -> tuple[Any, ...]:
        # A built model cannot travel between processes, so the receiver builds its own.
        return _restore, (self.model, self.data, self.optimum.detached())

    @property
    def mean_abundance(self) -> float:
        return float(self["mean_abundance"][0])

    @property
    def fitted(self) -> Array:
        """Each survey's expected index in every year: one row a survey."""
        return self["fitted"].reshape(len(self.data.surveys), -1)

    @cached_property
    def residuals(self) -> dict[Source, Array]:
        """For each yearly source that has errors, residuals that are standard normal if the model
        is right. They are NaN in a year that has none."""
        return self.model.residuals(self)

    def scatter_of(self, source: Source) -> float:
        """The root mean square of a source's residuals."""
        residuals = self.residuals[source]
        known = residuals[np.isfinite(residuals)]
        return float(np.sqrt(np.mean(known**2))) if len(known) else 0.0

    @cached_property
    def scatter(self) -> tuple[float, int]:
        """The size of all residuals over that of their errors, and its degrees of freedom, which
        allow for the parameters that follow the data. It is NaN with none to spare."""
        residuals = np.concatenate(list(self.residuals.values()))
        known = residuals[np.isfinite(residuals)]
        freedom = len(known) - self.model.spent(self)
        return float(np.sqrt(known @ known / freedom)) if freedom > 0 else np.nan, freedom

    @property
    def terms(self) -> dict[str, float]:
        """The objective split by source, with each yearly one under its name."""
        names = {s.key(self.data): s.name for s in self.data.sources if s.yearly}
        terms = self.optimum.objective.terms(self.optimum.x)
        return {names.get(key, key): value for key, value in terms.items() if key != "pin"}

    def simulate(self, rng: np.random.Generator, replicates: int) -> StockData:
        """New observations of the fitted stock, with the same gaps: a row for each replicate."""
        data = self.data.changing(lambda source: source.redrawn(self, rng, replicates))
        # A catchability that is given with some doubt is off by a new amount in each replicate.
        shapes, moved = self.data.survey_shapes, {}
        scores = {s.root: rng.standard_normal((replicates, 1)) for s in shapes if s.doubt}
        given = np.exp(self.data.log_known_catchability) / self["catchability"]
        for survey, shape, back in zip(data.surveys, shapes, given, strict=True):
            # A model with sizes has that doubt among its priors.
            if shape.doubt and not self.model.structure.sizes:
                factor = back * np.exp(shape.doubt * scores[shape.root])
                moved[survey.name] = replace(survey, values=survey.values * factor)
        data = data.changing(lambda source: moved.get(source.name, source)) if moved else data
        return self.model.with_new_priors(self, data, rng)


def _restore(model: "StockModel", data: StockData, optimum: Fit) -> StockFit:
    return StockFit(model, data, model.attached(data, optimum))


@dataclass(frozen=True, eq=False)
class Refits:
    """A fit to each replicate of some data. A derived quantity has a row for each, and ``one``
    gives any of them whole."""

    data: StockData
    converged: Array
    derived: Mapping[str, Array]
    one: Callable[[int], StockFit]

    def __getitem__(self, quantity: str) -> Array:
        return self.derived[quantity]

    def or_else(self, earlier: "Refits", chosen: Array) -> "Refits":
        """With the earlier derived quantities of each replicate that is not ``chosen``. Those of
        years that have been added since repeat the latest."""
        derived = {}
        for name, new in self.derived.items():
            old = earlier.derived.get(name, new)
            added = new.shape[1] - old.shape[1]
            lengthened = np.hstack([old, old[:, old.shape[1] - added :]])
            derived[name] = np.where(chosen[:, None], new, lengthened)
        return replace(self, derived=derived)


Fits = StockFit | Refits
