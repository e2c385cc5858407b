"""Opening a table of tags, which may be an input file of Program MARK."""

from typing import TYPE_CHECKING

from sapidus._cli.options import open_table, split_words
from sapidus._errors import InputError
from sapidus.examples._catalog import locate

if TYPE_CHECKING:
    import pandas as pd


def open_tags(
    file: str, sheet: str | None, groups: str | None, covariates: str | None
) -> tuple["pd.DataFrame", list[str] | None]:
    """The table, and its columns of groups if they were named.

    For a MARK file, the flags name the groups and covariates themselves. For any other table,
    they name its columns.
    """
    from sapidus._tables.inp import read_inp

    named = None if groups is None else split_words(groups)
    path = locate(file)
    if path.suffix.casefold() != ".inp":
        return open_table(file, sheet), named
    if sheet is not None:
        raise InputError(f"{path.name}: is not a workbook. Leave out --sheet.")
    table = read_inp(path, groups=named or (), covariates=split_words(covariates))
    return table, None if table.attrs.get("inp") else named


def number_or_rule(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
