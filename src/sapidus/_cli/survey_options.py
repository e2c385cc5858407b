"""The options that the commands on survey tows share."""

from dataclasses import dataclass

from cyclopts import Parameter

from sapidus._cli.options import split_numbers, split_words
from sapidus._errors import InputError


@Parameter(name="*", group="Columns")
@dataclass(frozen=True, kw_only=True)
class TowColumns:
    """The columns of a table of tows.

    Parameters
    ----------
    year_column
        The column of years or dates.
    catch_column
        The column of each tow's catch.
    effort_column
        The column of effort, such as minutes or area swept; by default "effort", if there is one.
    month_column
        The column of months or dates, for --months.
    """

    year_column: str = "year"
    catch_column: str = "catch"
    effort_column: str | None = None
    month_column: str = "month"


@Parameter(name="*", group="Columns")
@dataclass(frozen=True, kw_only=True)
class CrabColumns:
    """The columns of tows and of the crabs measured in them.

    Parameters
    ----------
    year_column
        The tows' column of years or dates.
    month_column
        The tows' column of months or dates.
    catch_column
        The tows' column of all crabs caught, measured or not.
    tow_column
        The column that names the tow, in both tables.
    size_column
        The crabs' column of sizes.
    count_column
        The crabs' column of how many had that size, if a row is not one crab.
    """

    year_column: str = "year"
    month_column: str = "month"
    catch_column: str = "catch"
    tow_column: str = "tow"
    size_column: str = "size"
    count_column: str = "count"


TOW_COLUMNS, CRAB_COLUMNS = TowColumns(), CrabColumns()


def split_months(text: str | None) -> list[int] | None:
    """The months of a flag such as ``--months 5,9-10``. ``12-3`` runs through the new year."""
    if text is None:
        return None
    months: list[int] = []
    for word in split_words(text):
        ends = [end.strip() for end in word.split("-")]
        if len(ends) > 2 or not all(end.isdecimal() and 1 <= int(end) <= 12 for end in ends):
            raise InputError(f'--months cannot be "{text}". Give months from 1 to 12: 5,9-10.')
        first, last = int(ends[0]), int(ends[-1])
        months += [(first - 1 + i) % 12 + 1 for i in range((last - first) % 12 + 1)]
    return months


def split_pairs(flag: str, text: str, example: str) -> dict[str, float]:
    """The entries of a flag such as ``--ages small=0,large=1``."""
    pairs = [word.rpartition("=") for word in split_words(text)]
    names = [name.strip() for name, _, _ in pairs]
    if not pairs or not all(names) or len(set(names)) < len(names):
        raise InputError(f'{flag} cannot be "{text}". Name each once, as in {example}.')
    return {name: split_numbers(flag, pair[2])[0] for name, pair in zip(names, pairs, strict=True)}
