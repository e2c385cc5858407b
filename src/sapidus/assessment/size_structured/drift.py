"""The check ``mortality_trend``: do the data point to a natural mortality that has been
changing?"""

from dataclasses import replace
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from sapidus._inference.optimizer import positive_inverse
from sapidus._result import Check
from sapidus._words import spans
from sapidus.assessment._diagnostics.verdict import change
from sapidus.assessment._fit import StockFit
from sapidus.assessment.size_structured.objective import objective_of
from sapidus.assessment.size_structured.settings import Covariate, Level, Walk

if TYPE_CHECKING:
    from sapidus.assessment.size_structured.model import SizeStructured

NAME, _TREND = "mortality_trend", "the trend in natural mortality"
# The trend must be too steep for chance, and change the rate this much from end to end.
_LEVEL, _SLIGHT = 0.01, np.log(1.2)


def check_trend(model: "SizeStructured", fit: StockFit) -> Check:
    """A score test, which needs no refit: one step of scoring from the fit gives the trend."""
    plan, years, kind = model.plan, fit.data.years, model.kind
    rates = {name: plan.settings[name] for name, _ in plan.blueprint.mortality.values()}
    effects = [effect for rate in rates.values() for effect in rate.effects]
    if any(isinstance(e, Walk) or (isinstance(e, Level) and e.blocks) for e in effects):
        return Check(kind, NAME, None, "The model lets natural mortality change already.")
    if not fit.optimum.converged:
        return Check(kind, NAME, None, "The fit did not converge.")
    ramp = np.linspace(-0.5, 0.5, len(years)).tolist()
    trend = Covariate(_TREND, dict(zip(years.tolist(), ramp, strict=True)))
    drifting = {name: replace(rate, effects=(*rate.effects, trend)) for name, rate in rates.items()}
    objective = replace(
        model, plan=replace(plan, settings={**plan.settings, **drifting})
    ).objective(fit.data)
    known = dict(zip(objective_of(fit).design.columns, fit.optimum.x.tolist(), strict=True))
    x, own = (
        np.array([known.get(name, 0) for name in objective.design.columns]),
        objective.design.columns[_TREND],
    )
    variance = positive_inverse(objective.information(x))[own, own]
    rise = -objective.gradient(x)[1][own] * variance
    # Where the data scatter more than the fit assumes, so does the trend.
    se = np.sqrt(variance) * np.fmax(fit.scatter[0], 1)
    limit = NormalDist().inv_cdf(1 - _LEVEL / 2)
    if not abs(rise) > max(limit * se, _SLIGHT):
        message = f"The data show no steady trend in natural mortality over {spans(years)}."
        if limit * se > 2 * _SLIGHT:
            message += f" But they would miss one that left it {change(np.exp(limit * se))}."
        return Check(kind, NAME, True, message)
    message = (
        f"The data point to a natural mortality that has {'risen' if rise > 0 else 'fallen'} over "
        f"{spans(years)}, to end about {change(np.exp(rise))}. Chance does not explain that, "
        "though a drift in a survey or in the reporting of the catch can look the same. The last "
        "years' stock, F and reference points are then off. Give natural_mortality a walk or "
        "blocks, and compare."
    )
    return Check(kind, NAME, False, message)
