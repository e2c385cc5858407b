"""The figure and the advice of the page that a manager reads."""

from typing import Any

import pandas as pd

from sapidus._report.blocks import line, words
from sapidus._report.page import Figure, Guide, Layer, Page, Panel, Points
from sapidus._report.pages.assess import abundance
from sapidus._report.pages.assess.abundance import failed, fitted, relative
from sapidus._report.pages.assess.measures import has_sizes, rate_of, size_of
from sapidus._report.pages.assess.verdict import last, level
from sapidus._result import Result
from sapidus._words import capital, number, percent, spans, spoken

_COLORS = {"threshold": 1, "target": 2}
_MANY_TIMES = 10


def part(result: Result) -> Page:
    lead = None if result._stored("no_trend") else _figure(result)
    return Page("", [], lead=lead, advice=_advice(result))


def advised(rule: str, catch: float, unit: str, year: int, before: float, caught_in: int) -> str:
    return (
        f'The rule "{rule}" advises a catch of {number(catch)} {spoken(unit)} in {year}, against '
        f"{number(before)} in {caught_in}."
    )


def other_units(result: Result, rule: str) -> dict[str, float]:
    """A rule's first catch in pounds, tonnes and bushels, as far as they are known."""
    found = {u: result.select(f"catch_advice_{u}", rule=rule) for u in ("lb", "t", "bushels")}
    own = result._stored("stock")["unit"]
    return {u: rows.estimate.iloc[0] for u, rows in found.items() if len(rows) and u != own}


def converted(result: Result, rule: str) -> str:
    """A sentence to follow a catch, with a space before it; or nothing."""
    amounts = [f"{rounded(a)} {unit}" for unit, a in other_units(result, rule).items() if a]
    return f" That catch is about {', or '.join(amounts)}." if amounts else ""


def rounded(amount: float) -> str:
    """
    >>> rounded(24_567_890), rounded(11_143.2), rounded(5.678)
    ('24.6 million', '11,100', '5.68')
    """
    amount = float(f"{amount:.3g}")
    return f"{number(amount / 1e6)} million" if amount >= 1e6 else number(amount)


def all_removals(result: Result, *, quota: bool = True) -> list[str]:
    if has_sizes(result):
        kept = "so landings must leave room for those" if quota else "and landings are what is kept"
        text = (
            f"A catch here is all that fishing kills, in all fleets and with dead discards, "
            f"{kept}. Past catches are the model's sum of the fleets."
        )
        return [text]
    share = result.settings.get("catch", {}).get("recreational_fraction")
    if not share:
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
    if about.get("expected"):
        return [*about.get("left_out", []), *_expected(result, about, row)]
    lead = advised(
        about["rule"], row.estimate, unit, row.time, about["last_catch"], about["last_caught"]
    )
    change = row.estimate / about["last_catch"] - 1 if about["last_catch"] else 0
    if -1 < change <= -0.995:
        lead += " That is over 99% less."
    elif change >= _MANY_TIMES - 1:
        lead += f" That is {number(change + 1, 2)} times as much."
    elif row.estimate and abs(change) >= 0.005:
        lead += f" That is {percent(abs(change))} {'more' if change > 0 else 'less'}."
    lead += converted(result, about["rule"])
    if not about["needs_scale"]:
        lead += " It follows the surveys' trend, and cannot tell whether recent catches were safe."
    elif failed(result, "reference_points"):
        lead += " Warning: it may rest on a target that the stock cannot sustain."
    elif failed(result, "reference_fishing"):
        lead += " Warning: no usable limit on fishing stands behind it."
    elif _doubtful(result):
        lead += " It is as doubtful as the fit that it rests on."
    whose = "It is a standard rule, not one from the stock file" if about["standard"] else ""
    more = "Other rules, and any risks, come from sapidus project."
    rule = f"{whose or 'The rule is'}: {about['words'][0].lower()}{about['words'][1:]}"
    return [*about.get("left_out", []), lead, " ".join([rule, *all_removals(result), more])]


def _expected(result: Result, about: dict[str, Any], row: Any) -> list[str]:
    """For a rule of measures."""
    unit, words = result._stored("stock")["unit"], about["words"]
    lead = (
        f'The rule "{about["rule"]}" sets no catch. Under it a catch of {number(row.estimate)} '
        f"{spoken(unit)} is expected in {row.time}, against {number(about['last_catch'])} in "
        f"{about['last_caught']}.{converted(result, about['rule'])} It is a forecast, not a quota"
    )
    lead += ", and as doubtful as the fit that it rests on." if _doubtful(result) else "."
    rule = [f"The rule is: {words[0].lower()}{words[1:]}", *all_removals(result, quota=False)]
    if years := (result._stored("status").get("recruitment") or {}).get("recent_years"):
        rule.insert(1, f"It starts from the mean fishing of {spans(years)}.")
    more = "Its cost and its risks, against the status quo, come from sapidus project."
    return [lead, " ".join([*rule, more])]


def _doubtful(result: Result) -> bool:
    names = ("newest_surveys", "assumptions")
    return bool(abundance.doubts(result)) or any(failed(result, name) for name in names)


def _figure(result: Result) -> Figure:
    status = result._stored("status") or {"none": ""}
    size, rate = size_of(result), rate_of(result)
    sizes = abundance.counts(result, size)
    rates = abundance.rates(result, rate.quantity, **rate.group)
    levels = {
        measure: _levels(result, status, measure) for measure in ("abundance", "exploitation")
    }
    unit, known = abundance.size_unit(result), not relative(result)
    form, fishing = rate.form if known else number, capital(rate.name)
    label = f"Share of {rate.whole} caught" if rate.is_share else "F (per year)"
    counted = abundance.heading(result, size)
    panels = [
        Panel(
            "Year",
            counted,
            _layers(sizes, levels["abundance"], number),
            words(size.name) + ("" if size.during else " at the start of the year"),
            key_below=True,
        ),
        Panel(
            "Year",
            label if known else f"Rate ({unit})",
            _layers(rates, levels["exploitation"], form),
            fishing,
            percent_y=known and rate.is_share,
            key_below=True,
        ),
    ]
    caption = (
        f"The stock and {'the' if rate.group else 'its'} {rate.name}, with 95% bands."
        if known
        else "Trends only: the data do not set the size of the stock."
    )
    if "threshold" in levels["abundance"]:
        caption += " The stock should stay above its threshold."
    if "threshold" in levels["exploitation"]:
        caption += f" {fishing} should stay below its threshold."
    alt = [
        _course(counted, sizes, levels["abundance"], number),
        _course(fishing if known else f"{fishing} ({unit})", rates, levels["exploitation"], form),
    ]
    return Figure("status", caption, panels, columns=2, height=3.0, alt=" ".join(alt).strip())


def _levels(result: Result, status: dict[str, Any], measure: str) -> dict[str, float]:
    """The threshold and target that the verdict uses, in the unit of the figure."""
    if "none" in status:
        return {}
    divisor = abundance.size_divisor(result, size_of(result).quantity)
    if measure == "exploitation" and relative(result):
        rate = rate_of(result)
        divisor = fitted(result, rate.quantity, **rate.group).estimate.mean()
    goals = {role: status["goals"][f"{measure}_{role}"] for role in _COLORS}
    return {
        role: level(result, status, f"{measure}_{role}").estimate / divisor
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
