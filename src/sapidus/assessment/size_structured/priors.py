"""The priors of a fit, drawn again along with its data.

A prior is knowledge from outside, with its own error. If it stayed put while the data were drawn
again, a bootstrap would leave out whatever rests on it, such as recruits that no survey has seen.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sapidus._inference.parameters import Array
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import StockFit
from sapidus.assessment._sources.source import Source
from sapidus.assessment.size_structured.settings import Assembly

if TYPE_CHECKING:
    from sapidus.assessment.size_structured.objective import SizedObjective


@dataclass(frozen=True, eq=False)
class Centers(Source):
    """How far each prior's center has moved, in its own SDs: first the design's penalties, then its
    priors on the natural scale, and then those on each year's recruits."""

    yearly = False

    def key(self, data: StockData) -> str:
        return self.name

    def expected(self, fit: StockFit) -> None:
        return None

    def sd(self, fit: StockFit) -> Array:
        return np.ones(len(self.first))

    def move(self, design: Assembly) -> Array:
        """Move those of a design that is not yet in use, and give those of the recruits."""
        shifts = iter(self.values.tolist())
        design.penalties = [p._replace(mean=p.mean + p.sd * next(shifts)) for p in design.penalties]
        design.natural_priors = [
            p._replace(mean=p.mean + p.sd * next(shifts)) for p in design.natural_priors
        ]
        return np.array(list(shifts))


def with_new_centers(
    fit: StockFit, objective: "SizedObjective", data: StockData, rng: np.random.Generator
) -> StockData:
    """Each is drawn around the fitted value. The weak priors are no knowledge, and stay."""
    design, x = objective.design, fit.optimum.x
    natural = [(p.scale.natural(x[p.column]) - p.mean) / p.sd for p in design.natural_priors]
    fitted = np.r_[
        design.priors.residuals(x), natural, fit["recruit_surprise"] / objective.recruit_sds
    ]
    shifts = fitted + rng.standard_normal((data.replicates, len(fitted)))
    weak = [
        i
        for i, penalty in enumerate(design.penalties)
        if len(penalty.weights) == 1 and design.weak.get(next(iter(penalty.weights))) == penalty.sd
    ]
    shifts[:, weak] = 0
    return replace(data, sources=(*data.sources, Centers("the priors", shifts)))
