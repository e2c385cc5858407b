"""Single values from flags, which stand in for a table of one row."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from sapidus._cli.options import open_table
from sapidus._errors import InputError, require_number
from sapidus._words import listing

if TYPE_CHECKING:
    import pandas as pd


def table_or_values(
    file: str | None, sheet: str | None, values: Mapping[str, float | None]
) -> "pd.DataFrame":
    import pandas as pd

    flags = {name: f"--{name.replace('_', '-')}" for name in values}
    given = {k: require_number(flags[k], v) for k, v in values.items() if v is not None}
    if file is not None and given:
        raise InputError(
            f"{listing(flags[name] for name in given)} cannot go with a file. "
            "Put the values in its columns, or leave the file out."
        )
    if file is not None:
        return open_table(file, sheet)
    if not given or sheet:
        raise InputError(
            f"There is no file. Give one, or values such as {flags[next(iter(flags))]}."
        )
    frame = pd.DataFrame(given, index=[1])
    frame.attrs["source"] = "the command line"
    return frame
