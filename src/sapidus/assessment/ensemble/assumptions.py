"""The check ``assumptions``: does a fit's stock stand once its assumptions are loosened?"""

from statistics import NormalDist

import numpy as np

from sapidus._errors import SapidusError
from sapidus._inference.intervals import Z95, interval
from sapidus._inference.parameters import LOG
from sapidus._result import Check, Result
from sapidus._words import listing, number, percent, spoken, verdict_for
from sapidus.assessment._alternatives import DOUBT, check_alternatives
from sapidus.assessment._checks import check_scale, why_no_scale
from sapidus.assessment._fit import StockFit
from sapidus.assessment._model import Chances
from sapidus.assessment.ensemble.model import check_members, describe

NAME = "assumptions"
# A smaller difference does not matter, however narrow the fit's own interval.
_SLIGHT = np.log(1.25)
_MOST_TWOFOLD = 0.05
_LOOSER = (
    "Allowing for uncertain natural mortality, changing surveys and a catch that buyers may set"
)
_REMEDY = 'The verdict rests on this model\'s assumptions. Use kind = "ensemble" to allow for them.'


def with_assumptions(fit: StockFit, result: Result, chances: Chances, *, quick: bool) -> Result:
    """The result with the check, if its kind has one. Its own estimates do not change."""
    kind, model = fit.model.kind, fit.model.loosened()
    if model is None and not fit.model.has_alternatives:
        return result._with(notes=[f"--quick had no effect on the {kind} kind."] * quick)
    if quick:
        message = (
            "Not run, because of --quick. The intervals take this model's assumptions as true."
        )
        return result._with(checks=[Check(kind, NAME, None, message)], tables={NAME: {"quick": 1}})
    if reason := why_no_scale(fit, {check.name for check in result._failed(kind)}):
        return result._with(
            checks=[Check(kind, NAME, None, f"There is no size to test: {reason}.")]
        )
    if model is None:
        check, table = check_alternatives(fit, chances)
        return result._with(checks=[check], tables={NAME: table})
    try:
        model.validate(fit.data)
        (loose,) = model.explore(fit.data)
    except SapidusError as error:
        return result._with(checks=[Check(kind, NAME, None, f"It could not be run. {error}")])
    check, table = compare_with(fit, loose)
    if check.passed and (shaken := _shaken(fit, loose, chances)):
        check = Check(kind, NAME, False, f"{_LOOSER}, {listing(shaken)}. {_REMEDY}")
    return result._with(checks=[check], tables={NAME: table, "ensemble": describe(loose)})


def compare_with(fit: StockFit, loose: StockFit) -> tuple[Check, dict[str, object]]:
    """The check, and the looser fit's range for the last year if it has one."""
    kind, year = fit.model.kind, fit.data.years[-1]
    fitted = loose.optimum.converged and check_members(loose).passed
    if not (fitted and check_scale(loose).passed):
        trouble = "set the size of the stock" if fitted else "give a best fit"
        return Check(kind, NAME, False, f"{_LOOSER}, the data do not {trouble}. {_REMEDY}"), {}
    size, se = loose["abundance"][-1], loose.optimum.se("abundance")[-1]
    lower, upper = map(float, interval(size, se, LOG))
    message = (
        f"{_LOOSER}, the stock in {year} was {number(size)} {spoken(fit.data.unit)} (95% interval "
        f"{number(lower)} to {number(upper)})"
    )
    table: dict[str, object] = {"year": year, "lower": lower, "upper": upper}
    belief = NormalDist(np.log(size / fit["abundance"][-1]), se / size)
    twofold = 1 - belief.cdf(np.log(2)) + belief.cdf(-np.log(2))
    if _rules_out(fit, loose, "abundance"):
        fault = "This fit rules that out"
    elif _rules_out(fit, loose, "mean_abundance"):
        fault = "This fit rules out the mean stock that goes with that"
    elif twofold > _MOST_TWOFOLD:
        fault = f"That leaves a chance of {percent(twofold)} that this fit is wrong twofold"
    else:
        return Check(kind, NAME, True, f"{message}, as this fit allows."), table
    return Check(kind, NAME, False, f"{message}. {fault}. {_REMEDY}"), table


def _shaken(fit: StockFit, loose: StockFit, chances: Chances) -> list[str]:
    """A clause for each firm verdict that the ensemble leaves in real doubt."""
    firm = {what: chance for what, chance in chances(fit).items() if verdict_for(chance)}
    theirs = chances(loose) if firm else {}
    return [
        f"the chance {what} is {percent(theirs[what])}, where this fit has {percent(chance)}"
        for what, chance in firm.items()
        if abs(theirs.get(what, chance) - round(chance)) > DOUBT
    ]


def _rules_out(fit: StockFit, loose: StockFit, name: str) -> bool:
    reach = Z95 * fit.optimum.se(name)[-1] / fit[name][-1]
    return bool(abs(np.log(loose[name][-1] / fit[name][-1])) > np.fmax(reach, _SLIGHT))
