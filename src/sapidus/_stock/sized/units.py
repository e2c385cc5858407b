"""Units of numbers and of weight."""

import re
from typing import NamedTuple

from sapidus._errors import InputError
from sapidus._tables.headings import mentions, split_multiple

POUND, TONNE = 453.59237, 1e6
_GRAMS = {
    "g|gram": 1.0,
    "kg|kilogram": 1e3,
    "m?t|tonne|metric ton": TONNE,
    "kt|kilotonne": 1e9,
    "lb|pound": POUND,
}
# Only known words may describe the animals, since another may be a measure, as "bushels" is.
_SORTS = (
    "numbers?|no|individual|blue|snow|king|stone|tanner|dungeness|spiny|red|white|brown|pink|hard"
    "|soft|peeler|(fe)?male|adult|legal|mature|live"
)
_ANIMALS = f"(({_SORTS}) )*(crab|animal|individual|number|lobster|shrimp|prawn|fish)"
KNOWN = 'Use g, kg, t, lb, crabs or animals, perhaps after "thousand", "million" or "billion".'


class Unit(NamedTuple):
    """So many grams, if it is ``weighed``, or so many animals."""

    weighed: bool
    size: float


def unit_in(text: str) -> Unit | None:
    """
    >>> unit_in("1000 t"), unit_in("million blue crabs"), unit_in("crabs per tow")
    (Unit(weighed=True, size=1000000000.0), Unit(weighed=False, size=1000000.0), None)
    """
    multiple, name = split_multiple(text)
    name = name.removesuffix("s")
    if "/" in text or " per " in f" {name} " or not text.strip():
        return None
    for pattern, grams in _GRAMS.items():
        if re.fullmatch(f"({pattern})(s? {_ANIMALS})?", name):
            return Unit(True, multiple * grams)
    return (
        Unit(False, multiple)
        if re.fullmatch(_ANIMALS, name) or (not name and multiple > 1)
        else None
    )


def required_unit(text: str, place: str, weighed: bool | None = None) -> Unit:
    unit = unit_in(text)
    if unit is None:
        raise InputError(f'{place}: "{text}" is no unit of weight or numbers. {KNOWN}')
    if weighed not in (None, unit.weighed):
        wanted = 'weight, such as "t"' if weighed else 'numbers, such as "million crabs"'
        raise InputError(f'{place}: "{text}" cannot be used. Give a unit of {wanted}.')
    return unit


def is_weight(unit: str) -> bool | None:
    """Whether an index's unit, such as "kg per tow", is of weight; None if it does not say."""
    first = unit.replace("/", " per ").partition(" per ")[0]
    if found := unit_in(first):
        return found.weighed
    return True if mentions(first, "biomass|weight") else None
