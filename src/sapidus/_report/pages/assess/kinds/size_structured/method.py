"""The model, as this stock uses it."""

from typing import Any

from sapidus._report.page import Equation
from sapidus._result import Result
from sapidus._words import count, listing

_CITATIONS = {
    "robust-normal": (
        "Fournier, D. A., Sibert, J. R., Majkowski, J. and Hampton, J. (1990). MULTIFAN: a "
        "likelihood-based method for estimating growth parameters and age composition from "
        "multiple length frequency data sets. Canadian Journal of Fisheries and Aquatic Sciences "
        "47: 301-317."
    ),
    "dirichlet-multinomial": (
        "Thorson, J. T., Johnson, K. F., Methot, R. D. and Taylor, I. G. (2017). Model-based "
        "estimates of effective sample size in stock assessment models using the "
        "Dirichlet-multinomial distribution. Fisheries Research 192: 84-93."
    ),
}
_FIRST_YEAR = {
    "equilibrium": "are at equilibrium under the fishing of the first years",
    "unfished": "are those of an unfished stock",
    "free": "are estimated in each class",
    "like": "have the sizes that a survey found",
}
_LIKELIHOODS = {
    "robust-normal": "robust normal (Fournier et al. 1990)",
    "dirichlet-multinomial": "Dirichlet-multinomial (Thorson et al. 2017)",
}


def citations(result: Result) -> list[str]:
    used = result._stored("structure")["likelihoods"].values()
    return [citation for name, citation in _CITATIONS.items() if name in used]


def described(result: Result) -> list[str | Equation]:
    about = result._stored("structure")
    edges, sexes = about["edges"], about["sexes"]
    animals = "animals" if sexes == ["combined"] else listing(f"{sex}s" for sex in sexes)
    curve = {"beverton-holt": "a Beverton-Holt curve", "ricker": "a Ricker curve"}
    first = _FIRST_YEAR[about["first_year"]]
    errors = result._table("errors")
    tuned = (
        " The SDs and weights that are estimated are set from the residuals between fits, and the "
        "intervals take them as known."
    )
    return [
        f"The size-structured model follows {animals} in "
        f"{count(len(edges) - 1, 'size class', 'size classes')} from {edges[0]:g} to "
        f"{edges[-1]:g}, through {count(len(about['lengths']), 'season')} a year. In each step, m "
        "is natural mortality, and each fleet catches a class at the rate f, keeps the share r, "
        "and kills the share d of the rest. A share p then molts, and is spread over the classes "
        "by the matrix G.",
        Equation(
            "Z      = m + Σ f (r + (1 − r) d)\n"
            "caught = f N (1 − exp(−Z)) / Z\n"
            "N′     = (1 − p + G p) N exp(−Z)"
        ),
        (
            "An animal that makes its terminal molt is mature, and grows no more. "
            if about["terminal_molt"]
            else ""
        )
        + f"Recruits vary lognormally around {curve.get(about['curve'], 'their mean')}, and the "
        f"first year's numbers {first}. F is the year's rate of death by fishing in the class "
        "where it is highest. Spawning biomass is the weight of mature animals in season "
        f"{about['spawning_season']}, in the series and its reference points alike.",
        f"{_data(result, about)} All are fitted together by maximum likelihood, with any priors in "
        "the settings. Intervals come from the delta method on the log or logit scale."
        + (tuned if errors.estimated.any() else "")
        + (" They take natural mortality as known." if about["fixes_mortality"] else ""),
    ]


def _data(result: Result, about: dict[str, Any]) -> str:
    forms = (_LIKELIHOODS.get(name, name) for name in dict.fromkeys(about["likelihoods"].values()))
    said = ["Each index follows the animals that its gear selects, at the time it is made."]
    if about["likelihoods"]:
        said.append(f"Samples of sizes are {' or '.join(forms)}.")
    if about["tag_releases"]:
        said.append("Tagged animals live as the rest do, and their returns are Poisson.")
    if len(result._table("molt_fits")):
        said.append("Measured molts inform growth.")
    return " ".join(said)
