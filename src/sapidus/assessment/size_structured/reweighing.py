"""Refits that trust some data more than others, or that assume something else."""

from dataclasses import replace
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from sapidus._inference.parameters import LOG
from sapidus._population.sized.layout import SPAWNERS
from sapidus._result import Check
from sapidus._words import listing
from sapidus.assessment._diagnostics.verdict import change
from sapidus.assessment._fit import StockFit
from sapidus.assessment._sources.sized.sizes import Sizes
from sapidus.assessment.size_structured.settings import ByYear, Setting

if TYPE_CHECKING:
    from sapidus.assessment.size_structured.model import SizeStructured

# The weights of the sizes and of the indices. Each tilts the balance twentyfold.
_TILTS = {"the indices": (0.2, 4.0), "the sizes": (4.0, 0.2)}
_LEVEL, _SLIGHT = 0.05, np.log(1.25)
_MORTALITY = {"25% lower": 0.75, "25% higher": 1.25}
_POWERS = (0.7, 1.3)


def _tilted(
    model: "SizeStructured", fit: StockFit, sizes: float, indices: float
) -> "SizeStructured":
    emphasis = {s.name: sizes for s in fit.data.sources if isinstance(s, Sizes)}
    return replace(
        model, emphasis=emphasis | {s.name: indices for s in fit.data.surveys}, hasty=True
    )


def _has_sizes(fit: StockFit) -> bool:
    return any(isinstance(source, Sizes) and source.observed.any() for source in fit.data.sources)


def check_conflict(model: "SizeStructured", fit: StockFit) -> Check:
    """Data that agree give much the same stock however they are weighed. Chance moves it by the
    tilted fit's true variance less the fit's own (Hausman 1978)."""
    kind, last = model.kind, fit.data.last_caught
    if not (_has_sizes(fit) and fit.optimum.converged):
        reason = "The fit did not converge." if _has_sizes(fit) else "There are no sizes."
        return Check(kind, "data_conflict", None, reason)
    years = np.arange(len(fit.data.years))
    means = {
        f"spawning biomass in {fit.data.years[last]}": 1.0 * (years == last),
        "its mean over the years": (years <= last) / (last + 1),
    }
    weights = np.array(list(means.values()))
    spawners = fit.optimum.derived[SPAWNERS]
    slopes = weights @ (fit.optimum.jacobians[SPAWNERS] / spawners[:, None])
    limit, moved = NormalDist().inv_cdf(1 - _LEVEL / 2 / len(means) / len(_TILTS)), []
    plain, by_sizes, by_indices = _informations(model, fit)
    own = (slopes * np.linalg.solve(plain + by_sizes + by_indices, slopes.T).T).sum(axis=1)
    for trusted, (sizes, indices) in _TILTS.items():
        other = _tilted(model, fit, sizes, indices).refit(fit.data, fit)
        leaning = np.linalg.solve(plain + sizes * by_sizes + indices * by_indices, slopes.T)
        spread = plain + sizes**2 * by_sizes + indices**2 * by_indices
        sds = np.sqrt(np.maximum((leaning * (spread @ leaning)).sum(axis=0) - own, 0))
        gaps = weights @ np.log(other.optimum.derived[SPAWNERS] / spawners)
        for what, gap, sd in zip(means, gaps, sds, strict=True):
            if abs(gap) > max(limit * sd, _SLIGHT):
                words = what.replace("its mean", "mean spawning biomass")
                moved.append(f"trusting {trusted} more makes {words} {change(np.exp(gap))}")
                break
    if not moved:
        message = "The sizes and the indices agree about the stock, as far as chance allows."
        return Check(kind, "data_conflict", True, message)
    message = (
        f"The sizes and the indices disagree about the stock: {listing(moved)}, which is more than "
        "chance explains. The estimates are a compromise that rests on the weights of the data, "
        "and their intervals are too narrow. Look for a change in growth, selectivity or "
        "catchability."
    )
    return Check(kind, "data_conflict", False, message)


def _informations(model: "SizeStructured", fit: StockFit) -> list[np.ndarray]:
    """What the sizes tell, what the indices do, and before them, what all else does."""
    plain, *others = (
        _tilted(model, fit, *tilt).objective(fit.data).information(fit.optimum.x)
        for tilt in ((0, 0), (1, 0), (0, 1))
    )
    return [plain, *(other - plain for other in others)]


def alternatives(model: "SizeStructured", fit: StockFit) -> dict[str, StockFit]:
    """A natural mortality or a power that is estimated is in the fit's own interval already."""
    plan, data, hasty = model.plan, fit.data, replace(model, hasty=True)
    tried = {}
    if plan.fixes_mortality and data.mortality:
        for words, factor in _MORTALITY.items():
            changed = replace(data, mortality=data.mortality.times(factor))
            tried[f"with natural mortality {words}"] = hasty, changed
    for trusted, tilt in _TILTS.items() if _has_sizes(fit) else ():
        tried[f"with more weight on {trusted}"] = _tilted(model, fit, *tilt), data
    fixed = [name for _, name in plan.blueprint.gears.values() if not plan.settings[name].effects]
    for power in _POWERS if fixed else ():
        given = {n: plan.settings[n].first_guess(0) * power for n in fixed}
        powers = {name: Setting(LOG, given=ByYear(value)) for name, value in given.items()}
        other = replace(hasty, plan=replace(plan, settings={**plan.settings, **powers}))
        tried[f"with indices that swing {'less' if power < 1 else 'more'} than the stock"] = (
            other,
            data,
        )
    return {words: other.refit(own, fit) for words, (other, own) in tried.items()}
