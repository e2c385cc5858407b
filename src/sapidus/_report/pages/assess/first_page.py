"""The figure and the advice of the page that a manager reads."""

from typing import Any

import pandas as pd

from sapidus._report.blocks import line, share, words
from sapidus._report.page import Figure, Guide, Layer, Page, Panel, Points
from sapidus._report.pages.assess import abundance
from sapidus._report.pages.assess.abundance import failed, fitted, relative
from sapidus._report.pages.assess.verdict import last
from sapidus._result import Result
from sapidus._words import number, percent, spoken

_COLORS = {"threshold": 1, "target": 2}


def part(result: Result) -> Page:
    lead = None if result._stored("no_trend") else _figure(result)
    return Page("", [], lead=lead, advice=_advice(result))


def advised(rule: str, catch: float, unit: str, year: int, before: float, caught_in: int) -> str:
    return (
        f'The rule "{rule}" advises a catch of {number(catch)} {spoken(unit)} in {year}, against '
        f"{number(before)} in {caught_in}."
    )


def all_removals(result: Result) -> list[str]:
    share = result.settings.get("catch", {}).get("recreational_fraction")
    if not share or result._stored("structure"):
        return []
    text = (
        f"Catches here are all removals. Divide by {1 + share:g} for the part that the stock "
        "file's catch column counts."
    )
    return [text]


def _advice(result: Result) -> list[str]:
    about = result._stored("next_catch")
    if about is None:
        return ["This result holds no catch advice. For that, run sapidus project."]
    if "none" in about:
        return [f"There is no catch advice, because {about['none']}."]
    row, unit = last(result, "catch_advice"), result._stored("stock")["unit"]
    lead = advised(
        about["rule"], row.estimate, unit, row.time, about["last_catch"], about["last_caught"]
    )
    change = row.estimate / about["last_catch"] - 1 if about["last_catch"] else 0
    if -1 < change <= -0.995:
        lead += " That is over 99% less."
    elif row.estimate and abs(change) >= 0.005:
        lead += f" That is {percent(abs(change))} {'more' if change > 0 else 'less'}."
    if not about["needs_scale"]:
        lead += " It follows the surveys' trend, and cannot tell whether recent catches were safe."
    elif failed(result, "reference_points"):
        lead += " Warning: it may rest on a target that the stock cannot sustain."
    elif abundance.doubts(result) or any(
        failed(result, c) for c in ("newest_surveys", "assumptions")
    ):
        lead += " It is as doubtful as the fit that it rests on."
    whose = "It is a standard rule, not one from the stock file" if about["standard"] else ""
    more = "Other rules, and any risks, come from sapidus project."
    rule = f"{whose or 'The rule is'}: {about['words'][0].lower()}{about['words'][1:]}"
    return [lead, " ".join([rule, *all_removals(result), more])]


def _figure(result: Result) -> Figure:
    status = result._stored("status") or {"none": ""}
    name, group = abundance.status_part(result)
    sizes = abundance.sizes(result, "abundance", **group)
    rates = abundance.rates(result, "exploitation_rate")
    levels = {
        measure: _levels(result, status, measure) for measure in ("abundance", "exploitation")
    }
    unit, shares = abundance.size_unit(result), not relative(result)
    form = share if shares else number
    panels = [
        Panel(
            "Year",
            f"{words(name)} ({unit})",
            _layers(sizes, levels["abundance"], number),
            f"{words(name)} at the start of the year",
            key_below=True,
        ),
        Panel(
            "Year",
            "Share of the stock caught" if shares else f"Rate ({unit})",
            _layers(rates, levels["exploitation"], form),
            "Exploitation",
            percent_y=shares,
            key_below=True,
        ),
    ]
    caption = (
        "The stock and its exploitation, with 95% bands."
        if shares
        else "Trends only: the data do not set the size of the stock."
    )
    if "threshold" in levels["abundance"]:
        caption += " The stock should stay above its threshold."
    if "threshold" in levels["exploitation"]:
        caption += " Exploitation should stay below its threshold."
    alt = [
        _course(f"{words(name)} ({unit})", sizes, levels["abundance"], number),
        _course("Exploitation" + f" ({unit})" * (not shares), rates, levels["exploitation"], form),
    ]
    return Figure("status", caption, panels, columns=2, height=3.0, alt=" ".join(alt).strip())


def _levels(result: Result, status: dict[str, Any], measure: str) -> dict[str, float]:
    """The threshold and target that the verdict uses, in the unit of the figure."""
    if "none" in status:
        return {}
    divisor = abundance.size_divisor(result)
    if measure == "exploitation" and relative(result):
        divisor = fitted(result, "exploitation_rate").estimate.mean()
    goals = {role: status["goals"][f"{measure}_{role}"] for role in _COLORS}
    return {
        role: last(result, f"{measure}_{role}").estimate / divisor
        for role, goal in goals.items()
        if not (goal["undefined"] or (relative(result) and goal["unknown"]))
    }


def _layers(rows: pd.DataFrame, levels: dict[str, float], form: Any) -> list[Layer]:
    now = rows.dropna(subset="estimate").tail(1)
    return [
        line(rows, color=0),
        *(
            Points([row.time], [row.estimate], label=f"{row.time}: {form(row.estimate)}", color=0)
            for row in now.itertuples()
        ),
        *(
            Guide(y=at, label=f"{role}: {form(at)}", color=_COLORS[role], dotted=role == "target")
            for role, at in levels.items()
        ),
    ]


def _course(what: str, rows: pd.DataFrame, levels: dict[str, float], form: Any) -> str:
    rows = rows.dropna(subset="estimate")
    if rows.empty:
        return ""
    first, now, peak = rows.iloc[0], rows.iloc[-1], rows.loc[rows.estimate.idxmax()]
    text = (
        f"{what} went from {form(first.estimate)} in {first.time} to {form(now.estimate)} in "
        f"{now.time}, and peaked in {peak.time}."
    )
    sides = [
        f"{'above' if now.estimate > at else 'below'} the {role} of {form(at)}"
        for role, at in levels.items()
    ]
    return f"{text} The last estimate is {' and '.join(sides)}." if sides else text
