"""For commands that take either a stock file or a table, each with flags of its own."""

from collections.abc import Collection
from typing import Any

from sapidus._errors import InputError
from sapidus.examples._catalog import locate


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(**flags: Any) -> dict[str, Any]:
    """The flags that the user set."""
    return {name: v for name, v in flags.items() if v is not None and v is not False}


def is_stock(file: str, for_stock: Collection[str], for_table: Collection[str]) -> bool:
    """Whether this is a stock file. A flag that serves only the other sort is refused."""
    stock = locate(file).suffix.lower() == ".toml"
    sort, other = ("a stock file", "a table") if stock else ("a table", "a stock file")
    for name in for_table if stock else for_stock:
        raise InputError(f"{file}: is {sort}, and {flag(name)} is for {other}. Leave it out.")
    return stock
