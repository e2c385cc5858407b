"""What changed from one assessment of a stock to the next."""

from collections.abc import Iterator
from itertools import pairwise

from sapidus._report.blocks import Format, share
from sapidus._report.page import Listing, Page, Section
from sapidus._report.pages.assess import verdict
from sapidus._report.pages.assess.abundance import status_part
from sapidus._report.pages.assess.verdict import last
from sapidus._report.pages.compare import differences
from sapidus._report.pages.compare.runs import Run, same_stock
from sapidus._result import Result
from sapidus._words import MISSING, listing, number, percent, spoken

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
            (one.what[:1].upper() + one.what[1:] if one not in settings else one.what, *one[1:3])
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
    forms: dict[str, Format] = {"abundance": number, "exploitation": share}
    for measure, form in forms.items():
        if run.has_size and (row := last(whole, f"{measure}_threshold")) is not None:
            counted, group = status_part(whole)
            unit = f" {run.unit}" + f" of {counted}" * bool(group)
            levels.append(form(row.estimate) + unit * (measure == "abundance"))
    size, fishing = (verdict.in_brief(whole, status, measure) for measure in forms)
    advised = _advised(run, whole)
    return size, fishing, "; ".join(levels) or MISSING, advised or "none"


def _advised(run: Run, whole: Result) -> str | None:
    if (row := last(whole, "catch_advice")) is None:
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
    if not (before.has_size and after.has_size) or before.unit != after.unit:
        return
    compared: list[tuple[str, str, Format, str]] = [
        ("sizes", after.counted, number, f" {after.unit}"),
        ("rates", "the exploitation rate", share, ""),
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
    counted = [name if group else "the whole stock" for name, group in map(status_part, wholes)]
    for measure, form in (("abundance", number), ("exploitation", share)):
        rows = [last(whole, f"{measure}_threshold") for whole in wholes]
        levels = [form(row.estimate) for row in rows if row is not None]
        if measure == "abundance" and len(levels) == len(set(counted)) == 2:
            yield f"The abundance thresholds count different things: {listing(counted)}."
        elif len(set(levels)) == 2:
            yield f"The {measure} threshold moved from {levels[0]} to {levels[1]}."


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
