"""Dates in their usual spellings."""

import calendar
import datetime
import re

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: month
    for month, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_CLOCK = re.compile(
    r"(?:T|,? +)\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)


def readings(text: str) -> tuple[datetime.date | None, datetime.date | None]:
    """The date if the month is written before the day, and if it is written after."""
    text = _WEEKDAY.sub("", _CLOCK.sub("", text))
    if re.fullmatch(r"[1-6]\d{4}(\.\d+)?", text):
        serial = _SPREADSHEET_DAY_ZERO + datetime.timedelta(days=int(float(text)))
        return serial, serial
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower())
    parts = list(compact.groups()) if compact else re.findall(r"[0-9]+|[^\W\d]+", plain)
    digits = [part for part in parts if part.isdecimal()]
    named = [MONTHS[part] for part in parts if part in MONTHS]
    if len(parts) != 3 or len(digits) + len(named) != 3 or len(named) > 1:
        return None, None
    if len(digits[0]) == 4:
        date = _date(digits[0], named[0] if named else int(digits[1]), int(digits[-1]))
    elif named:
        date = _date(digits[1], named[0], int(digits[0]))
    else:
        first, second = int(digits[0]), int(digits[1])
        return _date(digits[2], first, second), _date(digits[2], second, first)
    return date, date


def _date(year_digits: str, month: int, day: int) -> datetime.date | None:
    year = int(year_digits)
    if len(year_digits) == 2:
        year += 2000 if year < 50 else 1900
    elif len(year_digits) != 4 or year < 1000:
        return None
    valid = 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
    return datetime.date(year, month, day) if valid else None
