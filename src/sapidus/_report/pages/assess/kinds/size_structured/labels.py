"""The size classes, and names for the animals that a row is about."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sapidus._result import Result

SIZE = "Size"


def middles(result: Result) -> Any:
    edges = np.array(result._stored("structure")["edges"])
    return (edges[:-1] + edges[1:]) / 2


def named(labels: Mapping[str, Any]) -> str:
    """
    >>> named({"sex": "female", "maturity": "mature", "season": 2.0}), named({"sex": "combined"})
    ('mature female, season 2', '')
    """
    known = {k: v for k, v in labels.items() if pd.notna(v) and v not in ("combined", "all")}
    pieces = [" ".join(known[key] for key in ("maturity", "sex") if key in known)]
    pieces += [f"season {known['season']:.0f}"] if "season" in known else []
    pieces += [f"from {known['time']:.0f}"] if "time" in known else []
    return ", ".join(filter(None, pieces))


def parts(result: Result, quantity: str, owner: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """The estimates of each fleet, or of each survey."""
    rows = result.estimates
    rows = rows[(rows.quantity == quantity) & (rows.model == result._stored("stock")["kind"])]
    if owner in rows:
        yield from ((str(name), own) for name, own in rows.groupby(owner, sort=False))


def curves(rows: pd.DataFrame, *labels: str) -> dict[str, pd.DataFrame]:
    """The rows of each line in a panel, by its name."""
    held = [label for label in labels if label in rows]
    names = [named(row) for row in rows[held].to_dict("records")] if held else [""] * len(rows)
    return {str(name): own for name, own in rows.groupby(np.array(names), sort=False)}
