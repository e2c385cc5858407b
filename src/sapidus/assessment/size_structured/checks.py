"""Which parameters the data leave undetermined, and whether the estimated errors are credible."""

from typing import TYPE_CHECKING

import numpy as np

from sapidus._inference.checks import check_walls
from sapidus._population.sized.curves import after_molt
from sapidus._result import Check
from sapidus._words import listing, number, percent, spans
from sapidus.assessment._fit import StockFit
from sapidus.assessment._sources.sized.index import SizedIndex
from sapidus.assessment._sources.sized.sizes import Sizes
from sapidus.assessment.size_structured.objective import objective_of
from sapidus.assessment.size_structured.tuning import LEAST_WEIGHT

if TYPE_CHECKING:
    from sapidus.assessment.size_structured.model import SizeStructured

# The data have told little of a parameter whose error is still this share of its weak prior's.
_UNDETERMINED = 0.5
_MOST_F = 5.0
_MOST_ADDED, _FEWEST_EFFECTIVE = 0.7, 2.0
# A class that is expected to hold under this share of the animals that it does hold is one that
# the model cannot fill.
_EMPTY, _UNEXPECTED = 0.02, 0.01
_MOST_MISPLACED = 0.15


def check_all(model: "SizeStructured", fit: StockFit) -> list[Check]:
    return [
        _check_determined(fit),
        _check_fishing(fit),
        _check_errors(model, fit),
        *_check_sizes(fit),
    ]


def _check_determined(fit: StockFit) -> Check:
    design, kind = objective_of(fit).design, fit.model.kind
    errors, names = np.sqrt(fit.optimum.covariance.diagonal()), list(design.columns)
    loose = [names[i] for i, sd in design.weak.items() if errors[i] > _UNDETERMINED * sd]
    if not loose:
        return Check(kind, "determined", True, "The data, or a prior, determine every parameter.")
    return Check(
        kind,
        "determined",
        False,
        f"The data do not determine {listing(loose, 4)}. Those values are little more than first "
        "guesses, and should not be quoted. The other intervals allow for that. Fix them, give "
        "them priors, or use a simpler form.",
    )


def _check_fishing(fit: StockFit) -> Check:
    rates = fit["fishing_mortality"]
    years = fit.data.years[rates > _MOST_F]
    wall = (
        f"F reaches {number(np.nanmax(rates), 2)} a year, and is over {_MOST_F:g} in {spans(years)}"
    )
    remedy = "Check the units of the catch, and whether the selectivity rises too late."
    return check_walls(fit.model.kind, [wall] if len(years) else [], remedy)


def _check_errors(model: "SizeStructured", fit: StockFit) -> Check:
    """An error that is estimated grows to hide whatever the model gets wrong."""
    faults, told = [], []
    for source in fit.data.sources:
        if (
            dial := getattr(source, "dial", None)
        ) not in model.plan.tuned or not source.observed.any():
            continue
        value = model.dials[dial]
        if isinstance(source, SizedIndex):
            told.append(f'{number(value, 2)} is added to the SD of "{source.name}"')
            if value > _MOST_ADDED:
                faults.append(told[-1])
        elif isinstance(source, Sizes):
            own = [s for s in fit.data.sources if isinstance(s, Sizes) and s.dial == dial]
            effective = np.mean(np.concatenate([s.own(fit, "effective")[s.observed] for s in own]))
            told.append(f'a sample of "{source.owner}" counts as {number(effective, 2)} animals')
            if effective < _FEWEST_EFFECTIVE or value <= LEAST_WEIGHT:
                faults.append(told[-1])
        else:
            told.append(f'"{source.name}" has a weight of {number(value, 2)}')
    if not model.settled:
        faults.append("the estimates of the errors never settle")
    if faults:
        message = (
            f"The model fits only by all but ignoring some data: {listing(dict.fromkeys(faults))}. "
            "Look for a change in that gear, or for a wrong selectivity or growth."
        )
        return Check(model.kind, "error_sizes", False, message)
    if not told:
        return Check(model.kind, "error_sizes", None, "Every error is taken as it is stated.")
    words = listing(dict.fromkeys(told), 12)
    return Check(model.kind, "error_sizes", True, f"The errors are estimated: {words}.")


def _spreading(fit: StockFit) -> str:
    """The model forgets where in its class an animal is. For classes of width h, that adds about
    h² / 6 to the variance of size before each molt."""
    objective = objective_of(fit)
    blueprint, values = objective.plan.blueprint, objective.design.values(fit.optimum.x)[1]
    layout, get = blueprint.layout, objective.getter(values[:, None], 1)
    for growth in blueprint.growth.values():
        if growth.matrix is None and growth.within_class:
            intercept, slope, spread = map(get, growth.increments)
            own = after_molt(layout.middles, intercept, slope, spread, growth.power)[1]
            if np.mean(((1 + slope) * layout.widths) ** 2 / 6) > np.mean(own**2):
                return (
                    " But classes this wide spread the sizes more than a molt itself does. The "
                    "curves of growth and selectivity make up for that, so their true values may "
                    "lie outside their intervals. Use narrower classes before quoting them."
                )
    return ""


def _check_sizes(fit: StockFit) -> list[Check]:
    """Mean sizes can fit well while the shape of every sample is missed."""
    kind, faults, worst = fit.model.kind, [], 0.0
    samples = [s for s in fit.data.sources if isinstance(s, Sizes) and s.observed.any()]
    for sample in samples:
        weights = sample.sample_size * sample.observed
        observed, expected = (
            weights @ shares / weights.sum()
            for shares in (sample.shares, sample.expected_shares(fit))
        )
        misplaced = abs(observed - expected).sum() / 2
        # What sampling alone would misplace, were the samples as good as the fit takes them to be.
        chance = np.sqrt(expected / (2 * np.pi * sample.own(fit, "effective").sum())).sum()
        unexpected = observed[observed * _EMPTY > expected].sum()
        worst = max(worst, misplaced)
        if unexpected > _UNEXPECTED:
            faults.append(
                f'{percent(unexpected)} of "{sample.name}" are of sizes that it rules out'
            )
        elif misplaced > max(_MOST_MISPLACED, 2 * chance):
            faults.append(f'it puts {percent(misplaced)} of "{sample.name}" in the wrong class')
    if not samples:
        return []
    if not faults:
        message = (
            f"Over all years, the fit puts at most {percent(worst)} of any sizes in the wrong "
            f"class.{_spreading(fit)}"
        )
        return [Check(kind, "size_fit", True, message)]
    message = (
        f"The model misses the shape of the sizes over all years: {listing(faults, 3)}. Growth, "
        "selectivity or a size limit may be wrong, and F with them. Try another form of each."
    )
    return [Check(kind, "size_fit", False, message)]
