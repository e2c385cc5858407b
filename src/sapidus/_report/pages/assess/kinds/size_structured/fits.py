"""Fits to the catches and the tag returns, and what each source adds to the likelihood."""

import numpy as np
import pandas as pd

from sapidus._report.blocks import words
from sapidus._report.page import Bars, Block, Figure, Line, Listing, Panel, Points
from sapidus._result import Result
from sapidus._words import MISSING

_AT_LARGE = ("in the year of release", "a year later", "later still")


def catches(result: Result) -> list[Block]:
    table, units = result._table("catch_fits"), result._stored("structure")["catch_units"]
    if table.empty:
        return []
    panels = []
    for name, rows in table.groupby("series", sort=False):
        layers = [
            Line(rows.year, rows.fitted, rows.lower, rows.upper),
            Points(rows.year, rows.observed, color="black"),
        ]
        panels.append(Panel("Year", f"Catch ({units[name]})", layers, words(str(name))))
    caption = (
        "Each reported catch and the model's, with the band in which 95% of reports should lie. "
        "A fleet's F is free to follow its catch, so a close fit here is no evidence for the model."
    )
    return [Figure("catch fits", caption, panels, columns=2, height=2.1)]


def tags(result: Result) -> list[Block]:
    table, panels = result._table("tag_fits"), []
    if table.empty:
        return []
    for name, rows in table.groupby("series", sort=False):
        yearly, waited = (
            rows.groupby(by)[["observed", "fitted"]].sum() for by in ("year", "years_at_large")
        )
        by_year = [
            Line(yearly.index, yearly.fitted),
            Points(yearly.index, yearly.observed, color="black"),
        ]
        by_wait = [
            Bars(_AT_LARGE, waited.fitted),
            Points(_AT_LARGE, waited.observed, color="black"),
        ]
        panels += [
            Panel("Year", "Tags returned", by_year, words(str(name))),
            Panel("Returned", "Tags returned", by_wait, "By time at large"),
        ]
    caption = "Points are the tags that were returned. The line and the bars are the model's."
    return [Figure("tag returns", caption, panels, columns=2, height=2.5)]


def likelihood(result: Result) -> list[Block]:
    terms = result._table("terms")
    fits = [result._table("surveys").rename(columns={"survey": "series"})]
    fits += [table for name in ("catch_fits", "size_fits") if len(table := result._table(name))]
    residuals = pd.concat(fit[["series", "residual"]] for fit in fits).dropna()
    scatter = np.sqrt((residuals.residual**2).groupby(residuals.series).mean())
    columns = {
        "Source": [*terms.source, "All"],
        "Objective": [f"{value:.2f}" for value in [*terms.objective, terms.objective.sum()]],
        "Root mean square residual": [
            *(f"{scatter[name]:.2f}" if name in scatter else MISSING for name in terms.source),
            MISSING,
        ],
    }
    return [
        Listing.of("The objective (negative log-likelihood plus priors), by source", columns),
        "Constants are left out, so compare a source's objective only with its own in another fit "
        "that has the same errors. Residuals whose root mean square is well over 1 scatter more "
        "than the source's error allows.",
    ]
