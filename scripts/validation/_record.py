"""The last result of every row, from which the pages are written and known differences held."""

import json
from pathlib import Path

import numpy as np

from scripts.validation import Group, Row

RECORD = Path(__file__).with_name("record.json")
_LISTED = 6
# What a row states, as against what it computes, whose last digits vary between machines.
STATED = ("what", "source", "theirs", "reason", "known", "searched")


def load() -> dict[str, list[dict]]:
    return json.loads(RECORD.read_text(encoding="utf-8"))


def save(record: dict[str, list[dict]]) -> None:
    text = json.dumps(record, indent=1, ensure_ascii=False)
    RECORD.write_text(text + "\n", encoding="utf-8", newline="\n")


def faults(rows: list[Row], recorded: list[dict]) -> list[str]:
    held = {entry["what"]: entry.get("held") for entry in recorded}
    return [f"{row.what}: {fault}" for row in rows if (fault := row.fault(held.get(row.what)))]


def compute(group: Group) -> list[Row]:
    rows = list(group.rows())
    if not rows or len({row.what for row in rows}) < len(rows):
        raise ValueError(f"{group.name} must yield rows, each with its own name.")
    return rows


def entry(row: Row) -> dict:
    """A row in words. It keeps no more of the other answer than the page shows."""
    theirs, ours = row.values()
    misses, allowed = row.misses(), row.allowed()
    if row.theirs is None:
        shown = "", f"within {_share(abs(ours).max())}"
    elif len(ours) > _LISTED:
        shown = f"{len(ours)} values", _summary(row)
    else:
        places = _decimals(theirs, allowed)
        stated = theirs[:1] if np.ndim(row.theirs) == 0 else theirs
        shown = _numbers(stated, places, row.percent), _numbers(ours, places, row.percent)
    found = {
        "what": row.what,
        "source": row.source,
        "theirs": shown[0],
        "ours": shown[1],
        "tolerance": _tolerance(row),
        "reason": row.tolerance.reason,
        "known": row.known,
        "searched": row.searched,
        "note": row.note,
        "held": {place: float(f"{value:.9g}") for place, value in misses.items()},
    }
    return {key: value for key, value in found.items() if value}


def _summary(row: Row) -> str:
    theirs, ours = row.values()
    gaps, misses = abs(ours - theirs), list(map(int, row.misses()))
    if not misses and row.tolerance.relative and np.any(row.tolerance.absolute):
        return "all within the tolerance"
    judged = misses or slice(None)
    if np.any(row.tolerance.absolute):
        gap = _size(gaps[judged].max(), row.percent)
    else:
        gap = _share((gaps / abs(theirs))[judged].max())
    if len(misses) == 1:
        return f"one differs, by {gap}"
    return f"{len(misses)} differ, by up to {gap}" if misses else f"within {gap}"


def _decimals(theirs: np.ndarray, allowed: np.ndarray) -> list[int]:
    """To the first digit of the tolerance, or as the other answer is printed if that is short."""
    needed = np.clip(np.ceil(-np.log10(np.maximum(allowed, 1e-9))), 0, 9).astype(int)
    texts = [np.format_float_positional(value, trim="-") for value in theirs]
    printed = [len(text.partition(".")[2]) if len(text) <= 7 else 0 for text in texts]
    return np.maximum(needed, printed).tolist()


def _numbers(values: np.ndarray, decimals: list[int], percent: bool) -> str:
    if percent:
        return "; ".join(f"{100 * value:.1f}".removesuffix(".0") + "%" for value in values)
    texts = (
        f"{value:{',' if abs(value) >= 10_000 else ''}.{places}f}"
        for value, places in zip(values, decimals, strict=False)
    )
    return "; ".join(text.rstrip("0").rstrip(".") if "." in text else text for text in texts)


def _figure(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def _share(value: float) -> str:
    return f"{_figure(max(100 * value, 1e-6))}%"


def _size(value: float, percent: bool) -> str:
    return f"{_figure(100 * value)} points" if percent else _figure(max(value, 1e-8))


def _tolerance(row: Row) -> str:
    absolute, parts = np.ravel(row.tolerance.absolute), []
    if absolute.any():
        ends = dict.fromkeys(_size(end, row.percent) for end in (absolute.min(), absolute.max()))
        parts.append(" to ".join(ends).replace(" points to", " to"))
    if row.tolerance.relative:
        parts.append(_share(row.tolerance.relative))
    return " plus ".join(parts)
