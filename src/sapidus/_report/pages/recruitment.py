from typing import Any

import numpy as np

from sapidus._report.blocks import estimates_listing, in_words, models_listing
from sapidus._report.page import (
    Bars,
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
from sapidus._report.sources import JOHNSON, MILLER_HOUDE
from sapidus._result import Result
from sapidus._words import number, percent

_SPAWNERS, _RECRUITS = "Spawners (the table's units)", "Recruits (the table's units)"
_METHOD: list[str | Equation] = [
    "Each curve gives median recruitment R from spawners S, and is fitted by maximum likelihood "
    "with normal errors in ln R. Mean recruitment is exp(SD² / 2) times as high. The slope at the "
    "origin is a. A covariate adds to ln R, and curves are given at its mean. Intervals come from "
    "the delta method on the log scale. Spawners are taken as exact; error in them flattens a "
    "curve, and so makes a small stock look safer than it is.",
    Equation(
        "Ricker          R = a S exp(−b S)\n"
        "Beverton-Holt   R = a S / (1 + b S)\n"
        "linear          R = a S"
    ),
    "At Fmed, a recruit leaves just enough spawners for the median R / S to replace it. The ranks "
    "are those of Myers and Barrowman (1996), as Johnson (2004) uses them. The Markov model splits "
    "the pairs at both medians (Rothschild and Mullen 1985; Miller and Houde 1999); a value at its "
    "median counts as high. The distribution at a stock size weights each past recruitment by "
    "1 / (1 + (x / D)²), where x is the distance in spawners and D is the width (Evans and Rice "
    "1988).",
]
_CITATIONS = [
    "Evans, G. T. and Rice, J. C. (1988). Predicting recruitment from stock size without the "
    "mediation of a functional relation. Journal du Conseil 44: 111-122.",
    JOHNSON,
    MILLER_HOUDE,
    "Myers, R. A. and Barrowman, N. J. (1996). Is fish recruitment related to spawner abundance? "
    "Fishery Bulletin 94: 707-724.",
    "Rothschild, B. J. and Mullen, A. J. (1985). The information content of stock-and-recruitment "
    "data and its non-parametric classification. Journal du Conseil 42: 116-124.",
]


def page(result: Result) -> Page:
    rows, names = result.estimates, result.models["name"]
    best = estimates_listing(rows[rows.model == names[0]], f"The best model: {names[0]}")
    curves: list[Block] = [_curves(result)]
    if len(names) > 1:
        curves.append(estimates_listing(rows[rows.model.isin(names)], "Every model"))
    return Page(
        "Stock and recruitment",
        _findings(result),
        [models_listing(result), best],
        [
            Section("Curves", curves),
            Section("Ranks", [_ranks(result)]),
            Section("Markov model", _markov(result)),
            Section("Recruitment at a stock size", _kernel(result)),
        ],
        _METHOD,
        _CITATIONS,
    )


def _findings(result: Result) -> list[str]:
    models, failed = result.models, {check.name for check in result._failed()}
    best, pairs = models["name"][0], len(result._table("pairs"))
    found = []
    if len(models) > 1:
        weight = percent(models.weight[0])
        found.append(
            f"For the {pairs} pairs, the best model is {best}, with {weight} of the weight."
        )
    if "spawners_matter" in failed:
        found.insert(0, "The data do not show that recruitment depends on spawners.")
    else:
        found += _quoted(result, "slope_at_origin", "At a small stock, recruits per spawner are")
        peak = _quoted(result, "peak_recruitment", "Median recruitment peaks or levels off at")
        if peak and "levels_off" not in failed:
            found += peak
        elif result.settings["curves"] != ["linear"]:
            found.append("The data do not show that recruitment levels off.")
    ratio = result.value("recruitment_above_over_below")
    if np.isfinite(ratio):
        found.append(
            f"Stocks above the median gave {number(ratio)} times the recruitment of those below it."
        )
    for F in result.select("f_med").estimate:
        found.append(f"Fmed is {number(F)} a year." if np.isfinite(F) else "There is no Fmed.")
    return found


def _quoted(result: Result, quantity: str, opening: str) -> list[str]:
    """A sentence on the best model's estimate, if it has one."""
    rows = result.select(quantity, model=result.models["name"][0]).dropna(subset="estimate")
    return [f"{opening} {in_words(row)}." for row in rows.itertuples()]


def _curves(result: Result) -> Figure:
    pairs, layers = result._table("pairs"), list[Layer]()
    top = 1.3 * pairs.recruits.max()
    for i, (name, stored) in enumerate(result._stored("curves").items()):
        x, y, lower, upper = (np.array(values, dtype=float) for values in stored.values())
        low, high = (None, None) if i else np.minimum([lower, upper], top)
        layers.append(Line(x, np.where(y <= top, y, np.nan), low, high, label=name))
    layers.append(Points(pairs.spawners, pairs.recruits, color="black"))
    scatter: Layer
    if pairs.year.notna().all():
        axis, scatter = "Year of recruitment", Bars(pairs.year, pairs.residual)
    else:
        axis, scatter = _SPAWNERS, Points(pairs.spawners, pairs.residual)
    return Figure(
        "curves",
        "Median recruitment, with the 95% band and the residuals of the best model.",
        [
            Panel(_SPAWNERS, _RECRUITS, layers),
            Panel(axis, "Residual (ln R)", [scatter, Guide(y=0)], from_zero=False),
        ],
    )


def _ranks(result: Result) -> Listing:
    questions = {
        "rank_at_highest_recruitment": ("Rank of the stock that gave the most recruits", "near 1"),
        "rank_at_lowest_recruitment": ("Rank of the stock that gave the fewest", "near 0"),
        "recruitment_above_over_below": ("Recruits above the median stock over below", "above 1"),
    }
    return Listing(
        "Ranks run from 0 for the smallest stock to 1 for the largest",
        ["Measure", "Value", "If spawners matter"],
        [(words, result.value(name), sign) for name, (words, sign) in questions.items()],
    )


def _markov(result: Result) -> list[Block]:
    years = result.select("years_in_state")
    states = [f"({i}) {state}" for i, state in enumerate(years.state, 1)]
    columns: dict[str, Any] = {"State": states, "Years": [int(tally) for tally in years.estimate]}
    shares = result.select("stationary_probability").estimate
    if not len(shares):
        return [Listing.of("The four states. Moves between them need a year column", columns)]
    blocks: list[Block] = [Listing.of("The four states", columns | {"Long-run share": shares})]
    for quantity, caption in [
        ("transition_probability", "The chance of each state next year"),
        ("first_passage_time", "Mean years until a state is next entered"),
    ]:
        values = result.select(quantity).estimate.to_numpy().reshape(len(states), -1)
        to = {f"To {i}": column.tolist() for i, column in enumerate(values.T, 1)}
        blocks.append(Listing.of(caption, {"From": states} | to))
    return blocks


def _kernel(result: Result) -> list[Block]:
    lines = [
        Line(d["recruits"], d["probability"], label=f"{number(d['spawners'])} spawners", steps=True)
        for d in result._stored("kernel")
    ]
    rows = result.select("recruitment_quantile")
    columns = {"Spawners": rows.spawners.unique().tolist()} | {
        f"{percent(probability)} of years are at or below": own.estimate.tolist()
        for probability, own in rows.groupby("probability")
    }
    return [
        Figure(
            "distribution",
            "The chance of at most so many recruits, with a kernel width of "
            f"{number(result.settings['kernel_width'])} spawners.",
            [Panel(_RECRUITS, "Cumulative probability", lines)],
        ),
        Listing.of("Recruitment at each stock size", columns),
    ]
