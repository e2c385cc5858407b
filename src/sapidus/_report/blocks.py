"""Pieces that many pages make from a result's estimates."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sapidus._report.page import Line, Listing, show
from sapidus._result import Result
from sapidus._words import MISSING, capital, number, percent, spoken

Format = Callable[[float], str]

_CRITERIA = {"aic": "AIC", "aicc": "AICc", "qaic": "QAIC", "qaicc": "QAICc"}
_SYMBOLS = {"msy": "MSY", "spr": "SPR", "sd": "SD", "cv": "CV", "f": "F", "mase": "MASE"}
# An upper limit this many times its estimate shows only where the arithmetic gave out.
_BOUNDLESS = 1000


def words(name: str) -> str:
    """A quantity's or a setting's name as a heading."""
    text = " ".join(_SYMBOLS.get(word, word) for word in name.split("_"))
    return capital(text)


def share(value: float) -> str:
    """A share of a stock, as every page of an assessment or of advice writes it."""
    return percent(value, 1)


def form_of(row: Any) -> Format:
    """How to write a row of estimates, by its unit."""
    return share if str(row.unit).startswith("share of") else number


def span(row: Any, form: Format = number) -> str:
    """The interval of one row of estimates."""
    if not (np.isfinite(row.lower) or np.isfinite(row.upper)):
        return MISSING
    bounded = np.isfinite(row.upper) and not 0 < _BOUNDLESS * row.estimate < row.upper > _BOUNDLESS
    return f"{form(row.lower)} to {form(row.upper) if bounded else 'unbounded'}"


def with_interval(row: Any, form: Format = number) -> str:
    """One row of estimates for a table: ``75.5 (58.1 to 98.0)``."""
    limits = span(row, form)
    return form(row.estimate) + ("" if limits == MISSING else f" ({limits})")


def in_words(row: Any, form: Format = number, unit: str | None = None) -> str:
    """One row of estimates for a sentence: ``75.5 million crabs (95% interval 58.1 to 98.0)``."""
    limits = span(row, form)
    value = form(row.estimate) + (f" {spoken(unit)}" if unit else "")
    return value + ("" if limits == MISSING else f" (95% interval {limits})")


def line(rows: pd.DataFrame, x: str = "time", **style: Any) -> Line:
    """Rows of estimates as a line in its band."""
    return Line(rows[x].astype(float), rows.estimate, rows.lower, rows.upper, **style)


def estimates_listing(rows: pd.DataFrame, caption: str, time: str = "Year") -> Listing:
    """Rows of estimates as a table, without the columns that would say nothing."""
    labels = list(rows.columns[2 : rows.columns.get_loc("time")])
    columns: dict[str, Any] = {"Model": rows.model} if rows.model.nunique() > 1 else {}
    columns["Quantity"] = [words(name) for name in rows.quantity]
    for label, heading in [*((label, words(label)) for label in labels), ("time", time)]:
        if rows[label].notna().any():
            columns[heading] = ["" if pd.isna(cell) else show(cell) for cell in rows[label]]
    columns["Estimate"] = rows.estimate
    if rows.se.notna().any():
        columns["SE"] = rows.se
    if rows.interval.notna().any():
        columns["95% interval"] = [span(row) for row in rows.itertuples()]
    if rows.unit.notna().any():
        columns["Unit"] = rows.unit.fillna("")
    return Listing.of(caption, columns)


def models_listing(result: Result, caption: str = "Models, best first") -> Listing:
    """The models of a result that :func:`rank_models` has ranked."""
    models = result.models
    columns: dict[str, Any] = {"Model": models["name"], "Parameters": _fixed(models.parameters, 0)}
    for key, heading in _CRITERIA.items():
        if key in models:
            columns[heading] = _fixed(models[key], 2)
    columns |= {"Difference": _fixed(models.delta, 2), "Weight": _fixed(models.weight, 3)}
    return Listing.of(caption, columns)


def _fixed(values: pd.Series, decimals: int) -> list[str]:
    return [MISSING if pd.isna(value) else f"{value:.{decimals}f}" for value in values]
