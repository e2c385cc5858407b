from sapidus._report.page import Equation, Page
from sapidus._report.sources import COLTON
from sapidus._result import Result

_METHOD: list[str | Equation] = [
    "Catch-survey analysis (Collie and Sissenwine 1983; Colton 2011) follows adults N and recruits "
    "R from the start of one year to the next. The catch C is taken as exact, in one pulse at time "
    "T. Ma and Mr are natural mortality, and s is the selectivity of recruits.",
    Equation(
        "u  = C / (N exp(−Ma T) + s R exp(−Mr T))\n"
        "N′ = N exp(−Ma) (1 − u) + R exp(−Mr) (1 − s u)\n"
        "F  = −ln(1 − u)"
    ),
    "The harvest fraction u is the share of the vulnerable animals that the catch takes. The "
    "exploitation rate is C / (N + R), the catch over abundance at the start of the year.",
    "Each year's recruits and the first year's adults are estimated by maximum likelihood, with "
    "any prior in the settings. A survey is proportional to its stage at the time it is made. "
    "Intervals come from the delta method on the log or logit scale. They take natural mortality "
    "and the catch as known, so the true uncertainty is greater.",
]
_COLLIE_SISSENWINE = (
    "Collie, J. S. and Sissenwine, M. P. (1983). Estimating population size from relative "
    "abundance data measured with error. Canadian Journal of Fisheries and Aquatic Sciences "
    "40: 1871-1879."
)


def part(result: Result) -> Page:
    return Page("", [], method=_METHOD, citations=[_COLLIE_SISSENWINE, COLTON])
