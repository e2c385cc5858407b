import pandas as pd

from sapidus._report.blocks import estimates_listing, in_words, line
from sapidus._report.page import (
    Block,
    Equation,
    Figure,
    Guide,
    Layer,
    Line,
    Listing,
    Page,
    Panel,
    Points,
    Section,
)
from sapidus._report.pages.assess.abundance import (
    failed,
    fitted,
    relative,
    size_divisor,
    size_unit,
    sizes,
)
from sapidus._report.pages.assess.surveys import catch_figure
from sapidus._report.sources import COLTON
from sapidus._result import Result
from sapidus._words import capital, listing

_CURVES = {
    "mean": ("a constant median", "median(N) = a constant"),
    "ricker": ("a Ricker curve", "median(N) = a N exp(−b N)"),
    "beverton-holt": ("a Beverton-Holt curve", "median(N) = a N / (1 + b N)"),
}
_PARAMETERS = [
    "median_recruitment",
    "slope_at_origin",
    "peak_recruitment",
    "recruitment_autocorrelation",
    "covariate_effect",
    "natural_mortality",
    "mortality_effect",
    "mortality_change_sd",
    "member_weight",
    "availability_sd",
    "catchability_drift",
    "recruitment_sd",
    "fishing_sd",
    "survival_sd",
    "catch_sd",
    "survey_sd",
    "survey_cv",
    "extra_survey_sd",
]
_ALLOWANCES = {
    "mortality_sd": "uncertain natural mortality",
    "mortality_change_sd": "natural mortality that changes over time",
    "availability_sd": "a yearly availability that all surveys share",
    "catchability_drift_sd": "a steady drift in each relative survey's catchability",
}
_MSY = ["msy", "f_msy", "exploitation_rate_msy", "abundance_msy"]


def part(result: Result) -> Page:
    if result._stored("no_trend"):
        return Page("", [], method=_method(result), citations=[COLTON])
    sections = [
        Section("Recruitment", [_recruitment_figure(result)]),
        *_msy(result),
        *_mortality(result),
        Section("Fit to the catch", [catch_figure(result)]),
        Section("Parameters", [_listing(result, _PARAMETERS, "Parameters"), *_outside(result)]),
    ]
    return Page("", _findings(result), [], sections, _method(result), [COLTON], headline=0)


def _findings(result: Result) -> list[str]:
    if failed(result, "converged"):
        return []
    if failed(result, "scale"):
        return [
            "What would fix the scale: an absolute survey, an exploitation rate from tagging, or "
            "a known ratio between the catchabilities of recruits and adults. Enter an estimate "
            "and its error under [[model.measurement]]."
        ]
    fishing = fitted(result, "fishing_mortality").dropna(subset="estimate").iloc[-1]
    return [f"Fishing mortality in {fishing.time} was {in_words(fishing, unit='per year')}."]


def _listing(result: Result, quantities: list[str], caption: str) -> Listing:
    rows = result.estimates
    rows = rows[rows.model == result._stored("stock")["kind"]]
    if relative(result):
        rows = rows[rows.unit != result._stored("stock")["unit"]]
    return estimates_listing(pd.concat(rows[rows.quantity == name] for name in quantities), caption)


def _recruitment_figure(result: Result) -> Figure:
    unit, curve = size_unit(result), result._table("recruitment_curve") / size_divisor(result)
    adults, recruits = (
        sizes(result, "abundance", stage=stage).estimate.to_numpy()
        for stage in ("adult", "recruit")
    )
    pairs = [Line(curve.adults, curve.recruits), Points(adults[:-1], recruits[1:], color="black")]
    deviations: list[Layer] = [line(fitted(result, "recruitment_deviation")), Guide(y=0)]
    return Figure(
        "recruitment",
        "Estimated recruits against the adults of a year earlier, with median recruitment when any "
        "covariates are at their means; and each year's deviation, with its 95% band.",
        [
            Panel(f"Adults ({unit})", f"Recruits ({unit})", pairs, "Stock and recruitment"),
            Panel("Year", "Deviation (log scale)", deviations, "Deviations", from_zero=False),
        ],
        columns=2,
    )


def _msy(result: Result) -> list[Section]:
    if _curve(result) == "mean" or fitted(result, "msy").empty or relative(result):
        return []
    if failed(result, "msy"):
        return []
    caption = "At the equilibrium that yields most, with median recruitment"
    ratios = {"F over F at MSY": "f_over_f_msy", "Abundance over that at MSY": "abundance_over_msy"}
    panels = [
        Panel("Year", "Ratio", [line(fitted(result, name)), Guide(y=1)], title)
        for title, name in ratios.items()
    ]
    about = "The 95% bands take in the uncertainty of the reference points."
    figure = Figure("relative to MSY", about, panels, columns=2)
    return [Section("Maximum sustainable yield", [_listing(result, _MSY, caption), figure])]


def _mortality(result: Result) -> list[Section]:
    rows = result.estimates.query("quantity == 'yearly_natural_mortality'")
    panel = Panel("Year", "Adult natural mortality (per year)", [line(rows)] if len(rows) else [])
    caption = "With its 95% band. Reference points and projections take the last five years' mean."
    return [Section("Natural mortality", [Figure("mortality", caption, [panel])])] * bool(len(rows))


def _allowances(result: Result) -> list[str]:
    keys = result.settings.get("model", {})
    made = [words for key, words in _ALLOWANCES.items() if keys.get(key)]
    found = [f"The model also allows for {listing(made)}."] if made else []
    if keys.get("catch_driver") == "market":
        found.append("Buyers set the catch, so the random walk is of C in place of F.")
    return found


def _outside(result: Result) -> list[Block]:
    rows = result._table("outside")
    if rows.empty:
        return []
    columns = {
        "Quantity": [capital(text) for text in rows.quantity],
        "Given as": ["prior" if prior else "measurement" for prior in rows.prior],
        "Value": rows.value,
        "Log-scale SD": rows.sd,
        "Fitted": rows.fitted,
    }
    return [Listing.of("Priors and outside measurements", columns)]


def _curve(result: Result) -> str:
    return result.settings.get("model", {}).get("recruitment", "mean")


def _method(result: Result) -> list[str | Equation]:
    words, equation = _CURVES[_curve(result)]
    return [
        "The state-space model follows adults N and recruits R as catch-survey analysis does "
        "(Colton 2011), but fishing goes on all year, and the catch C, survival and recruitment "
        "all have error. Ma and Mr are natural mortality, s is the selectivity of recruits, and "
        f"each e is a normal error. Recruitment varies around {words}.",
        Equation(
            "Za = Ma + F,   Zr = Mr + s F\n"
            "C  = [N (1 − exp(−Za)) F / Za + R (1 − exp(−Zr)) s F / Zr] exp(e)\n"
            "N′ = [N exp(−Za) + R exp(−Zr)] exp(e)\n"
            "F′ = F exp(e)\n"
            f"R′ = median(N) exp(covariates + e),   {equation}"
        ),
        "A catch of 0 is a closure, with F = 0. The exploitation rate is the fitted catch over "
        "N + R, and the harvest fraction is 1 − exp(−F). A survey is proportional to its stage at "
        "the time it is made, with any extra variance added to its own.",
        "Each year's N, R and F are random effects, integrated out by the Laplace approximation. "
        "The parameters maximize the resulting likelihood, with any priors in the settings and a "
        "weak penalty that keeps each estimated SD off 0. Intervals come from the delta method on "
        "the log or logit scale, and take in the uncertainty of both states and parameters. "
        "Natural mortality is taken as known unless it has an SD, a prior or a measurement.",
        *_allowances(result),
    ]
