"""What the reports of a projection and of a strategy evaluation share."""

import math
import re
from collections.abc import Callable
from typing import Any

from sapidus._report.page import Equation, Guide, Listing
from sapidus._report.pages.assess import verdict
from sapidus._report.pages.assess.abundance import doubts, failed, relative
from sapidus._report.pages.assess.measures import has_sizes, rate_of, size_of, spawners
from sapidus._report.pages.assess.status import recruitment_words
from sapidus._result import Result
from sapidus._words import MISSING, capital, listing, number, percent, spans, spoken


def no_scale(result: Result) -> str | None:
    """A clause on why the stock's size is not known, if it is not."""
    unset = "the data do not set the size of the stock (the scale check failed)"
    return result._stored("advice").get("no_scale", unset if relative(result) else None)


def warnings(result: Result) -> list[str]:
    """What must be read before any advice, other than that the scale is in doubt."""
    found = []
    if names := doubts(result):
        found.append(f"Warning: this advice rests on a fit with failed checks ({names}).")
    if failed(result, "data_conflict"):
        found[-1] += " The animals' sizes and the surveys disagree about the stock."
    if failed(result, "size_fit"):
        found[-1] += " The model cannot match the sizes that were measured."
    if failed(result, "assumptions"):
        found.append(
            "Warning: this advice rests on the model's assumptions. Without them the stock's size "
            "or status could be quite different."
            + ("" if has_sizes(result) else " Compare --kind ensemble.")
        )
    if failed(result, "reference_fishing"):
        found.append(
            "Warning: the usual limit on fishing is more than any fleet could exert, so the risk "
            "of overfishing says little."
        )
    if any(
        c["name"] == "assumptions" and "--quick" in c["message"] for c in result._content["checks"]
    ):
        found.append(
            "These risks take the model's assumptions as true: --quick skipped their check."
        )
    found += out_of_date(result)
    if failed(result, "recent_recruitment"):
        found.append("Warning: recent recruitment has been unlike that which the risks assume.")
    if failed(result, "reference_points"):
        found.append(
            "Warning: by this fit, a target or threshold is unsafe or out of reach, so a "
            "rule that meets it can still fish the stock down."
        )
    return found


def out_of_date(result: Result) -> list[str]:
    words = "Warning: this advice is out of date, as later surveys could not be used."
    return [words] * failed(result, "newest_surveys")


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
    if "abundance_threshold" in about.get("on_record", []) and not about["no_future"]:
        found.append(
            f"The abundance threshold is {about['goal_words']['abundance_threshold']}. Staying "
            "above it does not show that the stock is healthy."
        )
    recruits = about["recruitment"]
    if _bends(result):
        found.append(
            f"Future recruitment keeps its mean until {spawners(result).name} falls below its "
            f"lowest on record, {number(recruits['lowest'])} {spoken(recruits['units']['adults'])}"
            ", and then falls in proportion. If it would fall sooner, the risks are understated."
        )
    elif recruits and result.settings[result.analysis]["recruitment"] == "resample":
        found.append(
            "Future recruitment does not depend on the spawners, because it is resampled. That "
            "understates the risk of heavy fishing."
        )
    elif recruits and (reason := recruits["no_curve"] or recruits["wall"]):
        found.append(
            f"Future recruitment does not depend on the adults, because {reason}. "
            "That understates the risk of heavy fishing."
        )
    return found


def _bends(result: Result) -> bool:
    """Whether recruitment keeps its mean down to the lowest spawners on record."""
    lowest = (result._stored("advice")["recruitment"] or {}).get("lowest")
    return lowest is not None and result.settings[result.analysis]["recruitment"] != "resample"


def scale_mark(result: Result) -> str:
    return " (the size of the stock is in doubt)" if no_scale(result) else ""


def counted(result: Result) -> str:
    """The label of what the abundance threshold counts."""
    size = size_of(result)
    return f"{capital(size.name)} ({size.unit})"


def first_counted(result: Result) -> int:
    """The first year of a path of what is counted. Spawners are known only for the year before."""
    return result._stored("advice")["first_year"] - size_of(result).during


def share(result: Result, probability: float) -> str:
    """A probability, which only a deterministic run can show to be 0 or 1."""
    return (
        percent(probability)
        if result._content["settings"][result.analysis]["deterministic"]
        else verdict.chance(probability)
    )


def left_out(result: Result) -> list[str]:
    """The notes on rules that the stock file asks for, and that could not be applied."""
    if any(note.startswith("The stock file has no [[rule]]") for note in result.notes):
        return []
    return [note for note in result.notes if re.match(r'(?s)The rule ".*" is left out', note)]


def no_quota(result: Result) -> list[str]:
    """Says which rules set no catch."""
    about = result._stored("advice")
    if not (rules := about.get("no_catch")):
        return []
    if len(rules) == len(about["rules"]):
        return ["No catch is set here, so each figure is what is expected, and none is a quota."]
    names, verb = listing(f'"{rule}"' for rule in rules), "set" if rules[1:] else "sets"
    return [f"{names} {verb} no catch: the figures are what is expected, and none is a quota."]


def legend_on_top(axes: Any) -> None:
    """Gives the figure one key, which is that of its first panel."""
    legend = axes.get_legend()
    if not axes.figure.legends:
        labels = [text.get_text() for text in legend.get_texts()]
        axes.figure.legend(legend.legend_handles, labels, loc="outside upper center", ncols=4)
    legend.remove()


def goal(result: Result, name: str) -> str:
    about = result._stored("advice")
    value, size = about["goals"][name], size_of(result)
    if value is None:
        return "which is undefined"
    what = f"{number(value)} {spoken(size.unit)}" + ("" if size.is_whole else f" of {size.name}")
    what = rate_of(result).amount(value) if name.startswith("exploitation") else what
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
    if not (rate := rate_of(result)).is_share:
        caption = f"F is the yearly fishing mortality{rate.of}, in the class that is hit hardest"
    elif rate.group:
        caption = "A rate is a share of their estimated abundance at the start of the year"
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
        "A year is depleted if it leaves the true stock below the abundance threshold, "
        f"{goal(result, 'abundance_threshold')}. It has overfishing if the true "
        f"{rate_of(result).title} is above its threshold, "
        f"{goal(result, 'exploitation_threshold')}. Each replicate is "
        "judged by its own draw of the thresholds, while rules keep today's best estimates of "
        "their reference points. The yearly change in catch is its mean absolute change over its "
        "mean.",
    ]


def _recruitment(result: Result) -> list[str]:
    about = result._stored("advice")
    recruits, widening = about["recruitment"], about.get("widening", 1)
    found = []
    if widening > 1.05:
        found.append(
            f"The fit's errors are widened by a factor of {widening:.1f}, since its data scatter "
            "that much more than their stated errors allow."
        )
    if not recruits:
        certain = (
            "The model has no recruits and no process error, so replicates differ only in their "
            "parameters and last state. A real stock will vary more."
        )
        return found if about.get("process_error") else [*found, certain]
    first, last = recruits["years"]
    years, persistence = spans(range(first, last + 1)), recruits.get("persistence")
    if result.settings[result.analysis]["recruitment"] == "resample":
        return [
            *found,
            f"True recruits are those of a year drawn from {years}, whatever the adults.",
        ]
    if _bends(result):
        source = (
            f"True recruits vary as those of {years} did, and fall in proportion once the spawners "
            "are below their lowest on record."
        )
    elif not recruits["curve"]:
        source = f"True recruits vary as those of {years} did, whatever the adults."
    elif recruits["own_curve"] or persistence is None:
        source = f"True recruits are from {recruitment_words(recruits)}, with lognormal errors."
    else:
        source = (
            f"True recruits are from {recruitment_words(recruits)}. Their departures from it have "
            "the median, spread and skew of the past ones."
        )
    if persistence:
        source += f" Successive years have a correlation of {persistence:.2f}, from the latest on."
    for name, known in recruits.get("covariates", {}).items():
        when = f"is known for the recruits of {spans(known)}, and then " if known else ""
        source += f' The covariate "{name}" {when}varies as it has.'
    return [*found, source]
