"""Which data, files and settings differ between two assessments."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sapidus._report.pages.compare.runs import catches
from sapidus._report.settings import setting_text
from sapidus._result import Result
from sapidus._words import MISSING, listing, number, spans

_MOST_REVISIONS = 10


class Difference(NamedTuple):
    """A row of the table. ``clause`` is its part in a summary, if it has one."""

    what: str
    before: str
    after: str
    clause: str = ""


def of_data(before: Result, after: Result) -> Iterator[Difference]:
    old, new = _series(before), _series(after)
    empty = pd.Series(dtype=float)
    for name in {**old, **new}:
        was, now = old.get(name, empty), new.get(name, empty)
        years = spans(was.index) or MISSING, spans(now.index) or MISSING
        if was.empty or now.empty:
            yield Difference(name, *years, "is new" if was.empty else "was dropped")
            continue
        moves = {"gained": now.index.difference(was.index), "lost": was.index.difference(now.index)}
        if clause := listing(f"{verb} {spans(ys)}" for verb, ys in moves.items() if len(ys)):
            yield Difference(name, *years, clause)
        was, now = was.align(now, join="inner")
        revised = was.index[~np.isclose(was, now, rtol=1e-6, atol=0)]
        if len(revised):
            ends = [
                _values(one[revised], other[revised]) for one, other in ((was, now), (now, was))
            ]
            yield Difference(name, ends[0], ends[1], f"was revised in {spans(revised)}")


def _series(result: Result) -> dict[str, pd.Series]:
    surveys = result._table("surveys").dropna(subset="observed").groupby("survey", sort=False)
    named = {f'"{name}"': rows.set_index("year").observed for name, rows in surveys}
    if not result._stored("structure"):
        return {"the catch": catches(result)} | named
    for table, words in (("catch_fits", '"{}"'), ("mean_sizes", 'the mean of "{}"')):
        if len(rows := result._table(table)):
            for name, own in rows.dropna(subset="observed").groupby("series", sort=False):
                named[words.format(name)] = own.set_index("year").observed
    return named


def _values(values: pd.Series, others: pd.Series) -> str:
    """Each with enough figures to tell it from the other assessment's."""
    cells = []
    for (year, value), other in zip(values.items(), others, strict=True):
        digits = next((n for n in range(3, 8) if number(value, n) != number(other, n)), 8)
        cells.append(f"{number(value, digits)} in {year}")
    return listing(cells, _MOST_REVISIONS)


def of_settings(before: Result, after: Result) -> Iterator[Difference]:
    old, new = dict(_flat(before.settings)), dict(_flat(after.settings))
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield Difference(key, old.get(key, MISSING), new.get(key, MISSING))
    if before.version != after.version:
        yield Difference("version of sapidus", before.version, after.version)


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Sections that repeat are matched by name, so that adding one does not shift the rest."""
    for key, value in settings.items():
        # The years are those of the data, and the report's text is no setting of the model.
        if prefix + key in ("report", "model.years") or value is None or value in ([], {}):
            continue
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif isinstance(value, list) and isinstance(value[0], dict):
            for place, entry in enumerate(value, 1):
                name = setting_text(entry.get("name") or entry.get("column") or place)
                yield from _flat(entry, f'{prefix}{key} "{name}".')
        else:
            yield (
                prefix + key,
                repr(value).removesuffix(".0") if isinstance(value, float) else setting_text(value),
            )


def of_files(before: Result, after: Result) -> Iterator[Difference]:
    old, new = ({r["file"]: r["sha256"] for r in result.inputs} for result in (before, after))
    for file in {**old, **new}:
        if old.get(file) != new.get(file):
            sums = [
                f"SHA-256 {held[file][:8]}…" if file in held else MISSING for held in (old, new)
            ]
            yield Difference(f"the file {file}", sums[0], sums[1])
