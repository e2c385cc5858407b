"""Units of time, days of the year, and the dates of a table with one row a tag."""

import calendar
import re
from collections.abc import Sequence

import pandas as pd

from sapidus._errors import require_choice
from sapidus._inference.parameters import Array
from sapidus.tagging._columns import Columns

DAYS_IN = {
    "second": 1 / 86_400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "year": 365.25,
}
TAG_COLUMNS = {
    "tag": "tag|tag_id",
    "release_date": "release_date",
    "recapture_date": "recapture_date|return_date|recovery_date",
}


def read_time_unit(text: str) -> str:
    """A key of ``DAYS_IN``, from its singular or its plural."""
    singular = str(text).casefold().removesuffix("s")
    return require_choice("time_unit", singular if singular in DAYS_IN else text, DAYS_IN)


def month_and_day(text: object) -> tuple[int, int] | None:
    """None unless the text is a day of some year, written as month-day.

    >>> month_and_day("6-01"), month_and_day("06-31")
    ((6, 1), None)
    """
    parts = re.fullmatch(r"([0-9]{1,2})-([0-9]{1,2})", str(text).strip())
    month, day = (int(parts[1]), int(parts[2])) if parts else (0, 0)
    real = 1 <= month <= 12 and 1 <= day <= calendar.monthrange(2000, month)[1]
    return (month, day) if real else None


def read_tag_dates(columns: Columns, variables: Sequence[str] = ()) -> tuple[Array, Array]:
    """Each tag's day of release, and of recapture or NaT. No tag may have two rows.

    A column among the model's ``variables`` describes the tags, and does not tell them apart.
    """
    table = columns.table
    if (tag := columns.find("tag")) and tag in table.others(variables):
        repeated = pd.Index(table.labels(tag)).duplicated()
        table.refuse(repeated, tag, '"{}" is a duplicate. Keep one row for each tag.')
    out, back = columns.require("release_date"), columns.require("recapture_date")
    released, returned = table.dates(out), table.dates(back, missing=True)
    early = "the recapture on {} is before the release. Correct a date."
    table.refuse(returned < released, back, early)
    return released, returned
