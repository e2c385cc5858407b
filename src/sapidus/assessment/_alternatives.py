"""The check ``assumptions`` for a kind that tests them one by one, by refits."""

import numpy as np

from sapidus._inference.intervals import interval
from sapidus._inference.parameters import LOG
from sapidus._result import Check
from sapidus._words import count, listing, number, percent, spoken, verdict_for
from sapidus.assessment._diagnostics.verdict import change
from sapidus.assessment._fit import StockFit
from sapidus.assessment._model import Chances

# A smaller change does not matter, however narrow the fit's own interval.
_SLIGHT, DOUBT = np.log(1.5), 0.25


def check_alternatives(fit: StockFit, chances: Chances) -> tuple[Check, dict[str, object]]:
    """It fails if one moves the last spawners far outside their interval, or shakes a firm
    verdict."""
    kind, part, last = fit.model.kind, fit.model.structure.spawners, fit.data.last_caught
    assert part is not None
    tried = fit.model.alternatives(fit)
    fits = {words: other for words, other in tried.items() if other.optimum.converged}
    own, what = fit[part.name][last], f"{part.name.replace('_', ' ')} in {fit.data.years[last]}"
    lower, upper = interval(own, fit.optimum.se(part.name)[last], LOG)
    sizes = {words: float(other[part.name][last]) for words, other in fits.items()}
    mine = chances(fit)
    firm = {verdict: chance for verdict, chance in mine.items() if verdict_for(chance)}
    theirs = {words: chances(other) if firm else {} for words, other in fits.items()}
    faults = [f"{words}, the model finds no best fit" for words in tried if words not in fits]
    for words, size in sizes.items():
        found = [
            f"the chance {verdict} is {percent(chance)}, where this fit has "
            f"{percent(firm[verdict])}"
            for verdict, chance in theirs[words].items()
            if verdict in firm and abs(chance - round(firm[verdict])) > DOUBT
        ]
        if abs(np.log(size / own)) > _SLIGHT and not lower <= size <= upper:
            found.append(f"{what} is {change(size / own)}")
        faults += [f"{words}, {listing(found)}"] if found else []
    least, most = min([own, *sizes.values()]), max([own, *sizes.values()])
    table = {
        "year": fit.data.years[last],
        "lower": least,
        "upper": most,
        "of": part.name,
        "unit": part.unit,
        "refits": [
            {"words": w, "path": f[part.name], "chances": theirs[w]} for w, f in fits.items()
        ],
    }
    if not tried:
        message = (
            "The fit estimates natural mortality and each index's power, so it allows for them."
        )
        return Check(kind, "assumptions", None, message), table
    message = (
        f"In {count(len(fits), 'refit')} under other assumptions, {what} is between "
        f"{number(least)} and {number(most)} {spoken(part.unit or fit.data.unit)}"
    )
    if not faults:
        return Check(kind, "assumptions", True, f"{message}, and no firm verdict is shaken."), table
    message += (
        f". The result rests on them: {'; '.join(faults)}. To allow for one, estimate it with a "
        "prior."
    )
    return Check(kind, "assumptions", False, message), table
