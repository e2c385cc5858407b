"""Numbers and lists as they are written in messages and reports."""

import math
import re
from collections.abc import Iterable

MISSING = "–"
LIKELY, UNLIKELY = 0.9, 0.05
"""A wrong reassurance costs more than a wrong warning, so it needs more evidence."""


def number(value: float | None, digits: int = 3) -> str:
    """A number to ``digits`` significant figures, keeping every digit before the point.

    >>> [number(value) for value in (0.04567, 12.0, 1234.6, 2.5e13, None)]
    ['0.0457', '12.0', '1,235', '2.50e+13', '–']
    """
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    if not -5 <= magnitude < 12:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def multiple(ratio: float, digits: int = 2) -> str:
    """A ratio, which past a thousand shows only where a search stopped.

    >>> multiple(2.345), multiple(2.6e11)
    ('2.3', 'over 1,000')
    """
    return "over 1,000" if ratio > 1000 else number(ratio, digits)


def percent(share: float | None, decimals: int = 0) -> str:
    """A share as a percentage."""
    return MISSING if share is None or not math.isfinite(share) else f"{share:,.{decimals}%}"


def spoken(unit: str) -> str:
    """A unit as it follows a number, where its own digits would run on from the number's.

    >>> [spoken(unit) for unit in ("t", "1000 t", "1,000,000 crabs", "'000 lb", "100 kg")]
    ['t', 'thousand t', 'million crabs', 'thousand lb', '× 100 kg']
    """
    if found := re.match(r"['’1]?((?:,?000){1,3})s? (?:of )?", unit):
        word = ("thousand", "million", "billion")[found[1].count("000") - 1]
        return f"{word} {unit[found.end() :]}"
    return f"× {unit}" if unit[:1].isdigit() else unit


def count(many: int, noun: str, plural: str | None = None) -> str:
    """
    >>> count(1, "row"), count(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{many:,} {noun if many == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 8) -> str:
    """
    >>> listing("abc"), listing(range(5), most=2)
    ('a, b and c', '0, 1 and 3 more')
    """
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def spans(years: Iterable[float]) -> str:
    """
    >>> spans([1990, 1991, 1992, 1995])
    '1990-1992 and 1995'
    """
    runs: list[list[int]] = []
    for year in sorted({int(year) for year in years}):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return listing(first if first == last else f"{first}-{last}" for first, last in runs)


def shortened(text: str, most: int) -> str:
    """Long names often differ only at the end, so the middle goes.

    >>> shortened("Maryland trawl survey, age 1", 20), shortened("age 1", 20)
    ('Maryland t…ey, age 1', 'age 1')
    """
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def printable(text: str) -> str:
    """Text without the control characters that would steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def verdict_for(probability: float) -> str | None:
    """The word for the probability of a harm, as it is shown; None if it is too close to call.

    >>> [verdict_for(chance) for chance in (0.054, 0.08, 0.896)]
    ['unlikely', None, 'likely']
    """
    shown = round(probability, 2)
    return "likely" if shown >= LIKELY else "unlikely" if shown <= UNLIKELY else None


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
