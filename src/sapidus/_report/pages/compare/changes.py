"""What changed from one assessment of a stock to the next."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from sapidus._report.blocks import Format
from sapidus._report.page import Listing, Page, Section
from sapidus._report.pages.assess import verdict
from sapidus._report.pages.assess.measures import rate_of, size_of
from sapidus._report.pages.assess.verdict import last, level
from sapidus._report.pages.compare import differences
from sapidus._report.pages.compare.runs import Run, same_stock
from sapidus._result import Result
from sapidus._words import MISSING, capital, listing, number, percent, spoken

_MOST_NAMED = 4


def part(runs: list[Run]) -> Page:
    """A pair has findings. Of more, each is only set against the one before it."""
    wholes = [run.whole for run in runs if run.whole]
    if not wholes:
        return Page("", [])
    rows = [(run.label, *_standing(run, whole)) for run, whole in zip(runs, wholes, strict=True)]
    header = ["Assessment", "Abundance", "Fishing", "Thresholds", "Advice"]
    sections, findings = [], []
    for (before, old), (after, new) in pairwise(zip(runs, wholes, strict=True)):
        if not same_stock(before, after):
            continue
        data, settings = [*differences.of_data(old, new)], [*differences.of_settings(old, new)]
        found = [
            (capital(one.what) if one not in settings else one.what, *one[1:3])
            for one in (*data, *settings, *differences.of_files(old, new))
        ]
        caption = (
            f'Data, settings and files that differ between "{before.label}" and "{after.label}"'
        )
        table = Listing(caption, ["What", before.label, after.label], found)
        sections += [table] if found else []
        if len(runs) == 2:
            findings = [
                _status(before, old, after, new),
                " ".join(_estimates(before, after)),
                _advice(before, old, after, new),
                _causes(data, settings),
            ]
    return Page(
        "",
        [finding for finding in findings if finding],
        [Listing("Status and advice", header, rows)],
        [Section("What differs", sections)],
    )


def _standing(run: Run, whole: Result) -> tuple[str, str, str, str]:
    status, levels = whole._stored("status") or {"none": ""}, []
    counted, rate = size_of(whole), rate_of(whole)
    if run.has_size and (row := _threshold(whole, "abundance")) is not None:
        of = "" if counted.is_whole else f" of {counted.name}"
        levels.append(f"{number(row.estimate)} {spoken(counted.unit)}{of}")
    if run.has_size and (row := _threshold(whole, "exploitation")) is not None:
        levels.append(rate.amount(row.estimate))
    size, fishing = (verdict.in_brief(whole, status, m) for m in ("abundance", "exploitation"))
    advised = _advised(run, whole)
    return size, fishing, "; ".join(levels) or MISSING, advised or "none"


def _threshold(whole: Result, measure: str) -> Any:
    return level(whole, whole._stored("status") or {}, f"{measure}_threshold")


def _advised(run: Run, whole: Result) -> str | None:
    expected = (whole._stored("next_catch") or {}).get("expected")
    if expected or (row := last(whole, "catch_advice")) is None:
        return None
    return f'{number(row.estimate)} {spoken(run.unit)} in {row.time}, by the rule "{row.rule}"'


def _status(before: Run, old: Result, after: Run, new: Result) -> str:
    was, now = _standing(before, old), _standing(after, new)
    moves = [
        f'{what} went from "{was[i]}" to "{now[i]}".'
        if was[i] != now[i]
        else f'{what} is still "{now[i]}".'
        for i, what in enumerate(["The verdict on abundance", "The verdict on fishing"])
    ]
    opening = [f'This sets "{after.label}" against "{before.label}".']
    if (first := before.sizes.time.max()) > (second := after.sizes.time.max()):
        opening.append(
            f"Warning: it runs backward in time, from an assessment that ends in {first} to one "
            f"that ends in {second}. To see what is new, name the earlier first."
        )
    return " ".join([*opening, *moves])


def _change(old: float, new: float) -> str:
    if not old or abs(new / old - 1) < 0.005:
        return ""
    return f" ({percent(abs(new / old - 1))} {'more' if new > old else 'less'})"


def _estimates(before: Run, after: Run) -> Iterator[str]:
    """The revision of the last year that both estimate, apart from any move since."""
    if not (before.has_size and after.has_size) or before.size.unit != after.size.unit:
        return
    compared: list[tuple[str, str, Format, str]] = [
        ("sizes", after.size.name, number, f" {spoken(after.size.unit)}"),
        ("rates", ("the " if after.rate.is_share else "") + after.rate.title, after.rate.form, ""),
    ]
    for field, what, form, unit in compared:
        old, new = (
            getattr(run, field).set_index("time").estimate.dropna() for run in (before, after)
        )
        if (shared := old.index.intersection(new.index)).empty:
            continue
        year, newest = shared.max(), new.index.max()
        was, now = form(old[year]), form(new[year])
        change = _change(old[year], new[year]) if field == "sizes" else ""
        move = f"stays at {now}{unit}" if was == now else f"went from {was} to {now}{unit}{change}"
        since = f", and for {newest} it is {form(new[newest])}" if newest > year else ""
        yield f"The estimate of {what} in {year} {move}{since}."
    wholes = [run.whole for run in (before, after) if run.whole]
    counted = ["the whole stock" if s.is_whole else s.name for s in map(size_of, wholes)]
    judged = [rate.title for rate in map(rate_of, wholes)]
    for measure, names, form, differ in (
        ("abundance", counted, number, "count different things"),
        ("exploitation", judged, after.rate.form, "are different measures"),
    ):
        rows = [_threshold(whole, measure) for whole in wholes]
        levels = [form(row.estimate) for row in rows if row is not None]
        if len(levels) == len(set(names)) == 2:
            yield f"The {measure} thresholds {differ}: {listing(names)}."
        elif len(set(levels)) == 2:
            name = measure if measure == "abundance" or after.rate.is_share else "F"
            yield f"The {name} threshold moved from {levels[0]} to {levels[1]}."


def _advice(before: Run, old: Result, after: Run, new: Result) -> str:
    was, now = _advised(before, old), _advised(after, new)
    if was and now:
        first, second = (last(whole, "catch_advice") for whole in (old, new))
        change = _change(first.estimate, second.estimate) if before.unit == after.unit else ""
        if was == now:
            return f"The advice is unchanged: {now}."
        # Only advice for a later year takes the place of the other.
        if second.time <= first.time:
            return f'"{before.label}" advises {was}, and "{after.label}" advises {now}{change}.'
        return f"The advice was {was}. It is now {now}{change}."
    if was or now:
        which, other = (before, after) if was else (after, before)
        return f'"{which.label}" advises {was or now}, and "{other.label}" holds no advice.'
    return ""


def _causes(data: list[differences.Difference], settings: list[differences.Difference]) -> str:
    series: dict[str, list[str]] = {}
    for one in data:
        series.setdefault(one.clause, []).append(one.what)
    clauses = [
        f"{names[0] if len(names) == 1 else f'each of {len(names)} series'} {clause}"
        for clause, names in series.items()
    ]
    clauses[_MOST_NAMED:] = ["and more"] if clauses[_MOST_NAMED:] else []
    keys = [f"{one.what} ({one.before} to {one.after})" for one in settings]
    if len(keys) > _MOST_NAMED or len("".join(keys)) > 300:
        keys = [one.what for one in settings]
    return " ".join(
        [
            f"In the data, {'; '.join(clauses)}."
            if data
            else "The catch and surveys are the same.",
            f"Settings that differ: {listing(keys, _MOST_NAMED)}."
            if keys
            else "No setting differs.",
        ]
    )
