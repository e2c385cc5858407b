"""The estimated parameters, and the SDs and weights of the data."""

import pandas as pd

from sapidus._report.blocks import line, span, words
from sapidus._report.page import Block, Figure, Listing, Panel
from sapidus._report.pages.assess.abundance import relative
from sapidus._report.pages.assess.kinds.size_structured.labels import named
from sapidus._result import Result
from sapidus._words import capital

# A parameter with more values than this is drawn, rather than listed.
_MOST_VALUES = 6
_TITLES = {"median_recruitment": "Median recruitment"}
_OWNERS = ("fleet", "survey", "tags")


def blocks(result: Result) -> list[Block]:
    rows, errors = result.estimates, result._table("errors")
    names = result._stored("structure")["parameters"]
    rows = rows[rows.quantity.isin(names) & (rows.model == result._stored("stock")["kind"])]
    if relative(result):
        rows = rows[rows.quantity != "median_recruitment"]
    rows = rows.assign(of=[_whose(row) for row in rows.to_dict("records")])
    listed, panels = [], []
    for (quantity, of), own in rows.groupby(["quantity", "of"], sort=False):
        title = _TITLES.get(str(quantity), words(str(quantity)))
        if len(own) > _MOST_VALUES:
            label = title + (f" ({unit})" if pd.notna(unit := own.unit.iloc[0]) else "")
            panels.append(Panel("Year", label, [line(own)], capital(str(of)) or title))
            continue
        for row in own.itertuples():
            whose = ", ".join(filter(None, [str(of), named({"time": row.time})]))
            unit = "" if pd.isna(row.unit) else row.unit
            listed.append((title, whose, row.estimate, span(row), unit))
    header = ["Parameter", "Of", "Estimate", "95% interval", "Unit"]
    caption = "Parameters that change from year to year, with 95% bands."
    columns = {
        "Error": [capital(name) for name in errors.name],
        "Value": errors.value.astype(float),
        "How it was set": ["estimated" if own else "given" for own in errors.estimated],
    }
    return [
        *([Listing("Estimated parameters", header, listed)] if listed else []),
        *([Figure("parameters", caption, panels, columns=2, height=2.3)] if panels else []),
        Listing.of("SDs on the log scale, and weights that multiply the sizes of samples", columns),
    ]


def _whose(row: dict[str, object]) -> str:
    owners = [str(row[key]) for key in _OWNERS if isinstance(row.get(key), str)]
    return ", ".join(filter(None, [*owners, named(row | {"time": None})]))
