"""What the reports of a projection and of a strategy evaluation share."""

import math
from collections.abc import Callable
from typing import Any

from sapidus._report.page import Equation, Guide, Listing
from sapidus._report.pages.assess.abundance import doubts, failed, unbounded
from sapidus._report.pages.assess.status import chance, recruitment_words
from sapidus._result import Result
from sapidus._words import MISSING, count, listing, number, percent, spans


def warnings(result: Result) -> list[str]:
    """What must be read before any advice."""
    if unbounded(result):
        return [
            "Warning: the assessment failed its scale check, and finds no limit to the size of the "
            "stock. Every abundance and catch below is arbitrary, and must not be used."
        ]
    if failed(result, "scale"):
        return [
            "Warning: the assessment failed its scale check. The data do not set the size of the "
            "stock, so these catches and risks should not be used to set a quota."
        ]
    if names := doubts(result):
        return [f"Warning: this advice rests on a fit with failed checks ({names})."]
    return []


def caveats(result: Result) -> list[str]:
    """Capped catches, missing thresholds, and a future that the adults do not affect."""
    about, found = result._stored("advice"), []
    capped = result.select("probability_capped")
    if rules := [f'"{rule}"' for rule in dict.fromkeys(capped.rule[capped.estimate > 0])]:
        found.append(
            f"Under {listing(rules)}, a catch was sometimes more than the stock could give "
            f"(in up to {percent(capped.estimate.max(), 1)} of years), and was capped at "
            f"{percent(about['largest_fraction'])} of the vulnerable stock."
        )
    for name in ("exploitation_threshold", "abundance_threshold"):
        if reason := about["undefined"].get(name):
            found.append(f"The {name.replace('_', ' ')} is undefined, because {reason}.")
    recruits = about["recruitment"]
    if recruits and (reason := recruits["no_curve"] or recruits["wall"]):
        found.append(
            f"Future recruitment does not depend on the adults, because {reason}. "
            "That understates the risk of heavy fishing."
        )
    return found


def scale_mark(result: Result) -> str:
    return " (the scale check failed)" * failed(result, "scale")


def counted(result: Result) -> str:
    """The label of what the abundance threshold counts."""
    adults = result._stored("advice")["adults"]
    return f"{'Adults' if adults else 'Abundance'} ({result._stored('stock')['unit']})"


def share(result: Result, probability: float) -> str:
    """A probability, which only a deterministic run can show to be 0 or 1."""
    return (
        percent(probability)
        if result.settings[result.analysis]["deterministic"]
        else chance(probability)
    )


def goal(result: Result, name: str) -> str:
    about = result._stored("advice")
    value, unit = about["goals"][name], result._stored("stock")["unit"]
    if value is None:
        return "which is undefined"
    what = f"{number(value)} {unit}{' of adults' * about['adults']}"
    what = percent(value, 1) if name.startswith("exploitation") else what
    return f"{what} ({about['goal_words'][name]})"


def guides(result: Result) -> list[Guide]:
    goals = result._stored("advice")["goals"]
    return [
        Guide(y=goals[f"abundance_{role}"], color=color)
        for role, color in (("target", "gray"), ("threshold", "black"))
    ]


def up_to(top: float) -> Callable[[Any], object]:
    """Gives panels one y axis, so that they can be compared."""
    return lambda axes: axes.set_ylim(0, top or 1)


def rules_listing(result: Result) -> Listing:
    rules = result._stored("advice")["rules"]
    caption = "A rate is a share of the estimated abundance at the start of the year"
    return Listing(caption, ["Rule", "What it does"], list(rules.items()))


def with_error(row: Any, *, as_share: bool) -> str:
    """An estimate ± its Monte Carlo standard error."""
    if math.isnan(row.estimate):
        return MISSING
    if as_share:
        error = "" if math.isnan(row.se) else f" ± {100 * row.se:.1f}"
        return f"{100 * row.estimate:.1f}{error}%"
    return number(row.estimate) + ("" if math.isnan(row.se) else f" ± {number(row.se, 2)}")


def performance(result: Result, caption: str, **labels: str) -> Listing:
    unit = result._stored("stock")["unit"]
    columns = {"Rule": list(result._stored("advice")["rules"])}
    for quantity, heading in {
        "mean_catch": f"Mean catch ({unit})",
        "catch_variability": "Yearly change in catch",
        "probability_depleted": "Years depleted",
        "probability_ever_depleted": "Ever depleted",
        "probability_overfishing": "Years of overfishing",
        "probability_capped": "Years capped",
    }.items():
        rows = result.select(quantity, model=None, **labels).itertuples()
        columns[heading] = [with_error(row, as_share=quantity != "mean_catch") for row in rows]
    return Listing.of(f"{caption}, ± Monte Carlo standard errors{scale_mark(result)}", columns)


def method(result: Result) -> list[str | Equation]:
    return [
        *_recruitment(result),
        "A year is depleted if it leaves the true stock overfished, below the abundance threshold, "
        f"{goal(result, 'abundance_threshold')}. It has overfishing if the true exploitation rate "
        f"is above its threshold, {goal(result, 'exploitation_threshold')}. Each replicate is "
        "judged by its own draw of the thresholds, while rules keep today's best estimates of "
        "their reference points. The yearly change in catch is its mean absolute change over its "
        "mean.",
    ]


def _recruitment(result: Result) -> list[str]:
    about = result._stored("advice")
    recruits, forecast = about["recruitment"], about["forecast"]
    if not recruits:
        return [
            "The production model has no recruits and no process error, so replicates differ only "
            "in their parameters and last state. A real stock will vary more."
        ]
    first, last = recruits["years"]
    if result.settings[result.analysis]["recruitment"] == "resample" or not recruits["curve"]:
        years = spans(range(first, last + 1))
        source = f"those of a year drawn at random from {years}, whatever the adults"
    else:
        errors = (
            "the model's own lognormal errors"
            if recruits["own_curve"]
            else "a lognormal error with a mean of 1, whose uncertain SD is that of the departures"
        )
        source = f"from {recruitment_words(recruits)}. Each year has {errors}"
    forecasting = (
        "A rule is applied to last year's estimated survivors plus a forecast of recruits: the "
        f"median of the last {count(forecast['years'], 'year')}, whose past errors have a "
        f"log-scale SD of {number(forecast['sd'], 2)}."
    )
    if forecast["surveys"]:
        forecasting += (
            " Once a survey at the start of the year has seen them "
            f"({listing(forecast['surveys'])}), it is averaged with that forecast on the log "
            "scale, each weighted by its precision."
        )
    return [f"True recruits are {source}.", forecasting]
