"""The sentences on status, which are all that many readers will read."""

from typing import Any

import numpy as np

from sapidus._report.blocks import share
from sapidus._report.pages.assess.abundance import counted, doubts, failed, fitted, relative
from sapidus._result import Result
from sapidus._words import number, percent, spoken, verdict_for

PROBABILITIES = {
    "exploitation_threshold": "probability_overfishing",
    "exploitation_target": "probability_above_exploitation_target",
    "abundance_threshold": "probability_overfished",
    "abundance_target": "probability_below_abundance_target",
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
    if goal.startswith("exploitation"):
        return last(result, "exploitation_rate")
    return last(result, "abundance", **counted(status)[1])


def findings(result: Result, status: dict[str, Any]) -> list[str]:
    goals = [status["goals"][f"{measure}_threshold"] for measure in ("abundance", "exploitation")]
    reasons = [goal["undefined"] or goal["unknown"] for goal in goals]
    if reasons[0] and reasons[0] == reasons[1]:
        return [f"The stock's status is not known, because {reasons[0]}."]
    opening = f"{_abundance(result, status)} {_fishing(result, status)}"
    caveats = []
    if names := doubts(result):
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
    (word, probability), level = _form(result, name), _on_record(goal)
    side, state = ("below", "overfished") if measure == "abundance" else ("above", "overfishing")
    if measure == "exploitation" and goal.get("unsound") and word != "likely":
        level = level or "a threshold that is too high"
    state = f"{side} {level}," if level else state
    return f"{state} in {year}: {word or 'too close to call'} {probability}"


def _on_record(goal: dict[str, Any]) -> str | None:
    """The words for a level that is only the stock's own record."""
    by_words = any(word in goal["basis"] for word in ("the lowest", "the average", "the level of"))
    return goal.get("on_record", goal["basis"] if by_words else None)


def _form(result: Result, goal: str) -> tuple[str | None, str]:
    """ "likely", "unlikely" or None, with the probability in words."""
    probability = last(result, PROBABILITIES[goal]).estimate
    return verdict_for(probability), f"(probability {chance(probability)})"


def _abundance(result: Result, status: dict[str, Any]) -> str:
    goal, now = status["goals"]["abundance_threshold"], latest(result, status, "abundance")
    if reason := goal["undefined"] or goal["unknown"]:
        return f"Whether the stock is overfished is not known, because {reason}."
    (word, probability), record = _form(result, "abundance_threshold"), _on_record(goal)
    state = f"below {record}," if record else "overfished"
    if word is None:
        text = f"Whether the stock was {state} at the start of {now.time} is too close to call"
    else:
        text = f"At the start of {now.time} the stock was {word} to be {state}".removesuffix(",")
    text += f" {probability}{_against(result, status, 'abundance')}."
    if record:
        text += " That compares it with its own record alone: its proper size may be far greater."
    return text


def _fishing(result: Result, status: dict[str, Any]) -> str:
    goal, now = status["goals"]["exploitation_threshold"], latest(result, status, "exploitation")
    if reason := goal["undefined"] or goal["unknown"]:
        return f"Whether there is overfishing is not known, because {reason}."
    word, probability = _form(result, "exploitation_threshold")
    unsound = goal.get("unsound") if word != "likely" else None
    level = _on_record(goal) or ("its threshold" if unsound else None)
    if word is None:
        what = f"exploitation was above {level}" if level else "there was overfishing"
        text = f"Whether {what} in {now.time} is too close to call"
    elif level:
        text = f"In {now.time} exploitation was {word} to be above {level}"
    else:
        text = f"In {now.time} overfishing was {word}"
    text += f" {probability}{_against(result, status, 'exploitation')}."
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
    form = share if measure == "exploitation" else number
    now = form(latest(result, status, measure).estimate)
    levels = [
        f"a {role} of {form(row.estimate)}"
        for role in ("threshold", "target")
        if (row := last(result, f"{measure}_{role}")) is not None
    ]
    name, unit = counted(status)[0], result._stored("stock")["unit"]
    size = (
        f"it stood at {now} {spoken(unit)}"
        if name == "abundance"
        else f"{name} stood at {now} {spoken(unit)}"
    )
    what = f"the catch took {now} of the stock" if measure == "exploitation" else size
    return f": {what}, against {' and '.join(levels)}"
