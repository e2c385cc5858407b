from typing import Any

import numpy as np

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
from sapidus._report.pages.assess.abundance import failed, fitted, relative
from sapidus._report.pages.assess.surveys import catch_figure
from sapidus._report.sources import JOHNSON
from sapidus._result import Result
from sapidus._words import count, listing, number, spoken

# Half the 95% point of chi-squared with one degree of freedom.
_CUTOFF = 1.9207
_PARAMETERS = [
    "msy",
    "intrinsic_rate",
    "carrying_capacity",
    "abundance_msy",
    "f_msy",
    "initial_depletion",
]
_METHOD: list[str | Equation] = [
    "A surplus-production model treats the stock as one pool B, which grows at the intrinsic rate "
    "r toward the carrying capacity K and loses the catch C (Hilborn and Walters 1992; Johnson "
    "2004). The shape n is 2 for Schaefer's curve; its limit at 1 is Fox's, −r B ln(B / K).",
    Equation(
        "B′   = B + r B (1 − (B / K)^(n − 1)) / (n − 1) − C\n"
        "Fmsy = r / n      Bmsy = K n^(−1 / (n − 1))      MSY = Fmsy Bmsy"
    ),
    "Each index is proportional to the stock at the time of its survey, which lies on a straight "
    "line from B to B′. All error is in the indices. Fishing mortality here is C / B, the same as "
    "the exploitation rate, and is not an instantaneous rate. Intervals come from the delta "
    "method on the log scale. They take growth as the same every year, so the true uncertainty "
    "is greater.",
]
_PROCESS_ERROR = (
    "This fit takes the stock's growth as the same every year, so its intervals are too narrow, "
    "often by far. To allow for good and bad years, add --process-error, or process_error = true "
    "under [model]."
)
_PEDERSEN_BERG = (
    "Pedersen, M. W. and Berg, C. W. (2017). A stochastic surplus production model in continuous "
    "time. Fish and Fisheries 18: 226-243."
)
_CITATIONS = [
    "Hilborn, R. and Walters, C. J. (1992). Quantitative Fisheries Stock Assessment. Chapman and "
    "Hall, New York.",
    JOHNSON,
    "Prager, M. H., Goodyear, C. P. and Scott, G. P. (1996). Application of a surplus production "
    "model to a swordfish-like simulated stock with time-changing gear selectivity. Transactions "
    "of the American Fisheries Society 125: 729-740.",
]


def part(result: Result) -> Page:
    # The production command opens with the parameters instead.
    listed = parameters(result) if result.analysis == "assess" else []
    curve: list[Block] = (
        [*listed, _reliability(result), _figure(result)] if msy_is_supported(result) else []
    )
    sections, about = [Section("Surplus production", curve)], result._stored("production")
    if "steps" not in about:
        sections.append(Section("Profile over the intrinsic rate", _profile(result)))
        findings, caveat = [*_findings(result), _PROCESS_ERROR], _PROCESS_ERROR.partition(" To ")[0]
        return Page("", findings, [], sections, _METHOD, _CITATIONS, headline=1, caveats=[caveat])
    sections.append(Section("Fit to the catch", [catch_figure(result)]))
    method = _continuous_method(about)
    return Page(
        "", _findings(result), [], sections, method, [_PEDERSEN_BERG, _CITATIONS[-1]], headline=1
    )


def _continuous_method(about: dict[str, Any]) -> list[str | Equation]:
    priors = listing(
        f"{name.replace('_', ' ')}, {median:g} and {sd:g}"
        for name, (median, sd) in about["priors"].items()
    )
    return [
        "The stock is one pool B, which grows at the intrinsic rate r toward the carrying capacity "
        f"K and is fished at the rate F, in {count(about['steps'], 'step')} of dt a year (Pedersen "
        "and Berg 2017). The shape n is 2 for Schaefer's curve, and each e is a normal error.",
        Equation(
            "ln B′ = ln B + [r (1 − (B / K)^(n − 1)) / (n − 1) − F − sd² / 2] dt + e\n"
            "ln F′ = ln F + e\n"
            "catch = (the sum of F B dt) exp(e)      index = q B exp(e)"
        ),
        "B and F at every step are integrated out by the Laplace approximation. MSY, Fmsy and Bmsy "
        "allow for the error in growth, which lowers the yield. A year's F is its mean over the "
        "steps. Intervals come from the delta method on the log scale. The lognormal priors, each "
        f"with its median and log-scale SD, are: {priors}.",
    ]


def parameters(result: Result) -> list[Listing]:
    """Those that the data support."""
    if not msy_is_supported(result):
        return []
    curve, rows = result._stored("production")["curve"], result.estimates
    names = ["msy", "initial_depletion"] if relative(result) else list(_PARAMETERS)
    names += ["process_sd", *(["shape"] if curve == "pella-tomlinson" else [])]
    own = rows[(rows.model == result._stored("stock")["kind"]) & rows.quantity.isin(names)]
    first = own.drop_duplicates("quantity").replace(
        {"quantity": {"abundance_msy": "Bmsy", "f_msy": "Fmsy"}}
    )
    return [estimates_listing(first, f"The {curve.title()} curve")]


def msy_is_supported(result: Result) -> bool:
    row = fitted(result, "msy").iloc[0]
    doubted = any(failed(result, name) for name in ("converged", "walls", "index_fit", "stability"))
    return bool(not doubted and not result._stored("no_trend") and row.upper < 4 * row.lower)


def _findings(result: Result) -> list[str]:
    if not msy_is_supported(result):
        return ["The data do not support a number for the maximum sustainable yield (MSY)."]
    row = fitted(result, "msy").iloc[0]
    found = [f"The maximum sustainable yield (MSY) is {in_words(row, unit=row.unit)}."]
    if np.isfinite(fitted(result, "shape").se.iloc[0]) and fitted(result, "process_sd").empty:
        found.append(
            "With the shape estimated, that interval is too narrow: in simulations it covered the "
            "truth a little under 9 times in 10. Compare fits with the shape fixed."
        )
    if failed(result, "one_way_trip"):
        found.append("The stock never recovered in these years, so MSY is less sure than that.")
    return found


def _reliability(result: Result) -> str:
    nearness, coverage = (fitted(result, q).estimate.iloc[0] for q in ("nearness", "coverage"))
    return (
        f"Nearness is {nearness:.2f}, where 1 means that the stock has been at Bmsy. Coverage is "
        f"{coverage:.2f}: the range of abundance in units of Bmsy, which for Schaefer's curve is "
        "at most 2. The higher both are, the better the data show Bmsy (Prager et al. 1996)."
    )


def _figure(result: Result) -> Figure:
    unit, abundance = result._stored("stock")["unit"], fitted(result, "abundance").estimate
    r, K, n = (
        fitted(result, name).estimate.iloc[0]
        for name in ("intrinsic_rate", "carrying_capacity", "shape")
    )
    B = np.linspace(1e-4, 1, 200) * min(K, 20 * abundance.max())
    room = -np.log(B / K) if abs(n - 1) < 1e-6 else (1 - (B / K) ** (n - 1)) / (n - 1)
    curve: list[Layer] = [
        Line(B, r * B * room, label="Surplus production"),
        Points(abundance, result._table("catch").catch, label="Catch", color="black"),
    ]
    ratios = [
        Panel("Year", f"{title} (ratio)", [line(fitted(result, name), color=i), Guide(y=1)], title)
        for i, (name, title) in enumerate(
            [("abundance_over_msy", "B/Bmsy"), ("f_over_f_msy", "F/Fmsy")]
        )
    ]
    if relative(result):
        return Figure("production", "The stock against MSY, with 95% bands.", ratios, height=2.4)
    return Figure(
        "production",
        "A catch above the curve lowered the stock, and one below it let the stock grow. Bands "
        "are 95% intervals.",
        [Panel(f"Abundance ({unit})", f"{unit} per year", curve, "Production"), *ratios],
        height=2.4,
    )


def _profile(result: Result) -> list[Block]:
    """It leaves out whatever the findings withhold."""
    unit, profile = result._stored("stock")["unit"], result._table("rate_profile")
    worse = profile.objective - profile.objective.min()
    plausible, rate = profile[worse <= _CUTOFF], "Intrinsic rate (per year)"
    shown = profile[worse <= max(10, np.sort(worse)[2])]
    likelihood: list[Layer] = [
        Line(shown.intrinsic_rate, worse[shown.index]),
        Guide(y=_CUTOFF, label="95% limit"),
    ]
    panels = [Panel(rate, "Rise in the objective", likelihood)]
    caption = "The best fit with the intrinsic rate fixed."
    within = (
        f"Of the rates tried, those from {number(plausible.intrinsic_rate.min(), 2)} to "
        f"{number(plausible.intrinsic_rate.max(), 2)} a year fit within the 95% limit."
    )
    if not msy_is_supported(result):
        return [within, Figure("rate profile", caption, panels)]
    panels.append(
        Panel(rate, f"MSY ({unit} per year)", [Line(shown.intrinsic_rate, shown.msy, color=1)])
    )
    columns = {
        "r (per year)": profile.intrinsic_rate,
        "K": profile.carrying_capacity,
        "MSY": profile.msy,
        "Bmsy": profile.abundance_msy,
        "Fmsy": profile.f_msy,
        "Last B/Bmsy": profile.abundance_over_msy,
        "Last F/Fmsy": profile.f_over_f_msy,
        "Rise in the objective": [
            f"{value:.2f}{'' if done else ' or less (not converged)'}"
            for value, done in zip(worse, profile.converged, strict=True)
        ],
    }
    if relative(result):
        del columns["K"], columns["Bmsy"]
    reach = (
        f"runs from {number(plausible.msy.min())} to {number(plausible.msy.max())} "
        f"{spoken(unit)} a year"
    )
    reach = reach if plausible.msy.notna().all() else "has no upper limit"
    return [
        f"{within} Over them MSY {reach}.",
        Figure("rate profile", caption, panels, columns=2),
        Listing.of(
            f"The best fit at each intrinsic rate, in {unit}. A dash means that K is unbounded",
            columns,
        ),
    ]
