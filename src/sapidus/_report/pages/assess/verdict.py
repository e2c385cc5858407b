"""The sentences on status, which are all that many readers will read."""

from typing import Any

import numpy as np

from sapidus._report.pages.assess.abundance import doubts, failed, fitted, relative
from sapidus._report.pages.assess.measures import rate_of, size_of
from sapidus._result import Result
from sapidus._words import capital, number, percent, spoken, verdict_for

PROBABILITIES = {
    "exploitation_threshold": "probability_overfishing",
    "exploitation_target": "probability_above_exploitation_target",
    "abundance_threshold": "probability_overfished",
    "abundance_target": "probability_below_abundance_target",
}

# The failed checks that the verdict explains, rather than names.
_EXPLAINED = {
    "data_conflict": (
        "But the animals' sizes and the surveys disagree about the stock, so these figures depend "
        "on which are trusted more, and are less sure than they look."
    ),
    "size_fit": (
        "The model cannot match the sizes of the animals that were measured, so it may have "
        "fishing and the stock wrong."
    ),
    "mortality_trend": (
        "Natural mortality seems to have changed over the years, which the model does not allow, "
        "so it may have the last years wrong."
    ),
}


def chance(probability: float) -> str:
    """A simulated probability, which is never said to be certain."""
    if probability <= 0.005 or probability >= 0.995:
        return "<1%" if probability < 0.5 else ">99%"
    return percent(probability)


def last(result: Result, quantity: str, **labels: Any) -> Any:
    """The latest estimate that has a value, or else the latest; None if there is none."""
    rows = fitted(result, quantity, **labels)
    known = np.flatnonzero(~np.isnan(rows.estimate.to_numpy()))
    return rows.iloc[known[-1] if len(known) else -1] if len(rows) else None


def latest(result: Result, status: dict[str, Any], goal: str) -> Any:
    """The estimate that a goal is compared with."""
    measure = (rate_of if goal.startswith("exploitation") else size_of)(result, status)
    return last(result, measure.quantity, **measure.group)


def level(result: Result, status: dict[str, Any], goal: str, **sex: str) -> Any:
    """A threshold or target in the measure that the verdict uses; None if it is undefined."""
    if "goals" not in status or status["goals"][goal]["undefined"]:
        return None
    if not (rate := rate_of(result, status)).is_share:
        goal = goal.replace("exploitation", rate.quantity)
    return last(result, goal, **sex)


def probability(result: Result, status: dict[str, Any], goal: str, **sex: str) -> float | None:
    """That of being on the wrong side of a goal, if it is known."""
    if status["goals"][goal]["undefined"] or status["goals"][goal]["unknown"]:
        return None
    return last(result, PROBABILITIES[goal], **sex).estimate


def findings(result: Result, status: dict[str, Any]) -> list[str]:
    goals = [status["goals"][f"{measure}_threshold"] for measure in ("abundance", "exploitation")]
    reasons = [goal["undefined"] or goal["unknown"] for goal in goals]
    if reasons[0] and reasons[0] == reasons[1]:
        return [f"The stock's status is not known, because {reasons[0]}."]
    opening = f"{_abundance(result, status)} {_fishing(result, status)}"
    caveats = [sentence for name, sentence in _EXPLAINED.items() if failed(result, name)]
    if failed(result, "reference_fishing") and not goals[1]["undefined"]:
        caveats.append(
            "The reference points rest on fishing harder than any fleet could, so being on their "
            "safe side says little."
        )
    if names := doubts(result, but=_EXPLAINED):
        caveats.append(f"That rests on a fit with failed checks ({names}).")
    if failed(result, "assumptions"):
        caveats.append(
            "That verdict rests on this model's assumptions, and may not hold without them."
        )
    if failed(result, "newest_surveys"):
        caveats.append("It is out of date: later surveys could not be used.")
    if status.get("widening", 1) > 1.2:
        caveats.append(
            f"The data scatter {status['widening']:.1f} times as widely as their stated errors "
            "allow. These probabilities allow for that, but the intervals of the estimates do not."
        )
    return [" ".join([opening, *caveats])]


def in_brief(result: Result, status: dict[str, Any], measure: str) -> str:
    """The verdict on "abundance" or "exploitation" in a few words, to set beside another."""
    name = f"{measure}_threshold"
    if "none" in status or status["goals"][name]["undefined"] or status["goals"][name]["unknown"]:
        return "not known"
    goal, year = status["goals"][name], latest(result, status, measure).time
    (word, odds), limit = _form(result, name), _on_record(goal)
    side, state = ("below", "overfished") if measure == "abundance" else ("above", "overfishing")
    if measure == "exploitation" and goal.get("unsound") and word != "likely":
        limit = limit or "a threshold that is too high"
    state = f"{side} {limit}," if limit else state
    return f"{state} in {year}: {word or 'too close to call'} {odds}"


def _on_record(goal: dict[str, Any]) -> str | None:
    """The words for a level that is only the stock's own record."""
    by_words = any(word in goal["basis"] for word in ("the lowest", "the average", "the level of"))
    return goal.get("on_record", goal["basis"] if by_words else None)


def _form(result: Result, goal: str) -> tuple[str | None, str]:
    """ "likely", "unlikely" or None, with the probability in words."""
    risk = last(result, PROBABILITIES[goal]).estimate
    return verdict_for(risk), f"(probability {chance(risk)})"


def _abundance(result: Result, status: dict[str, Any]) -> str:
    goal, now = status["goals"]["abundance_threshold"], latest(result, status, "abundance")
    if reason := goal["undefined"] or goal["unknown"]:
        return f"Whether the stock is overfished is not known, because {reason}."
    (word, odds), record = _form(result, "abundance_threshold"), _on_record(goal)
    state = f"below {record}" if record else "overfished"
    when = size_of(result, status).when(now.time)
    if word is None:
        text = f"Whether the stock was {state} {when} is too close to call"
    else:
        text = f"{capital(when)} the stock was {word} to be {state}"
    text += f" {odds}{_against(result, status, 'abundance')}."
    if record:
        text += " That compares it with its own record alone: its proper size may be far greater."
    return text


def _fishing(result: Result, status: dict[str, Any]) -> str:
    goal, now = status["goals"]["exploitation_threshold"], latest(result, status, "exploitation")
    if reason := goal["undefined"] or goal["unknown"]:
        return f"Whether there is overfishing is not known, because {reason}."
    word, odds = _form(result, "exploitation_threshold")
    unsound = goal.get("unsound") if word != "likely" else None
    limit = _on_record(goal) or ("its threshold" if unsound else None)
    name = rate_of(result, status).name
    if word is None:
        what = f"{name} was above {limit}" if limit else "there was overfishing"
        text = f"Whether {what} in {now.time} is too close to call"
    elif limit:
        text = f"In {now.time} {name} was {word} to be above {limit}"
    else:
        text = f"In {now.time} overfishing was {word}"
    text += f" {odds}{_against(result, status, 'exploitation')}."
    if unsound:
        text += f" But that threshold {unsound}, so there may be overfishing below it."
    newest = latest(result, status, "abundance").time
    if newest > now.time + 1:
        text += f" No later catch is known, so there is no verdict on fishing since {now.time}."
    return text


def _against(result: Result, status: dict[str, Any], measure: str) -> str:
    """The estimate beside its threshold and target; or its ratio, if its size is withheld."""
    if relative(result):
        ratio = last(result, f"{measure}_over_threshold").estimate
        return f", at {number(ratio, 2)} times that {'level' if measure == 'abundance' else 'rate'}"
    size, rate = size_of(result, status), rate_of(result, status)
    form = rate.form if measure == "exploitation" else number
    now = form(latest(result, status, measure).estimate)
    levels = [
        f"a {role} of {form(row.estimate)}"
        for role in ("threshold", "target")
        if (row := level(result, status, f"{measure}_{role}")) is not None
    ]
    if measure == "abundance":
        what = f"{'it' if size.is_whole else size.name} stood at {now} {spoken(size.unit)}"
    elif rate.is_share:
        what = f"the catch took {now} of {rate.whole}"
    else:
        what = f"fishing mortality (F){rate.of} was {now} a year"
    return f": {what}, against {' and '.join(levels)}"
