"""The status of each sex, beside that of the stock."""

from typing import Any

from sapidus._report.page import Listing
from sapidus._report.pages.assess.abundance import relative
from sapidus._report.pages.assess.measures import rate_of, size_of
from sapidus._report.pages.assess.verdict import chance, latest, level, probability
from sapidus._result import Result
from sapidus._words import MISSING, capital, number, verdict_for

_HARMS = {"abundance_threshold": "are overfished", "exploitation_threshold": "suffer overfishing"}
_GRAVITY = {"unlikely": 0, None: 1, "likely": 2}


def _gravity(risk: float | None) -> int:
    """A verdict that is not known reassures nobody, but warns of nothing."""
    return 0 if risk is None else _GRAVITY[verdict_for(risk)]


def worse_off(result: Result, status: dict[str, Any]) -> list[str]:
    """A sentence for a sex whose verdict is graver than the stock's."""
    sentences = []
    for sex, own in (result._stored("status_by_sex") or {}).items():
        harms = []
        for goal, harm in _HARMS.items():
            risk = probability(result, own, goal, sex=sex)
            if risk is not None and _gravity(risk) > _gravity(probability(result, status, goal)):
                if record := own["goals"][goal]["on_record"]:
                    is_size = goal.startswith("abundance")
                    harm = f"are {'below' if is_size else 'fished harder than'} {record}"
                word = verdict_for(risk) or "possible"
                harms.append(f"{word} that they {harm} (probability {chance(risk)})")
        if harms:
            sentences.append(
                f"Judged on their own, {sex}s fare worse: it is {', and '.join(harms)}."
            )
    return sentences


def by_sex(result: Result) -> list[Listing]:
    rows = []
    for sex, own in (result._stored("status_by_sex") or {}).items():
        size, rate = size_of(result, own), rate_of(result, own)
        measures = [
            (f"{capital(size.name)} ({size.unit})", number, "below"),
            (rate.heading, rate.form, "above"),
        ]
        for goal, (heading, form, side) in zip(_HARMS, measures, strict=True):
            now, limit = latest(result, own, goal), level(result, own, goal, sex=sex)
            risk = probability(result, own, goal, sex=sex)
            rows.append(
                [
                    heading,
                    f"{form(now.estimate)} in {now.time}",
                    "undefined" if limit is None else form(limit.estimate),
                    own["goals"][goal]["basis"],
                    MISSING if risk is None else f"{chance(risk)} {side} it",
                ]
            )
    header = ["Measure", "Latest", "Threshold", "Basis", "Probability"]
    shown = rows and not relative(result)
    return [Listing("Each sex, judged on its own", header, rows)] if shown else []
