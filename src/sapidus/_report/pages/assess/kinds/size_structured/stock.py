"""Spawners, recruits, fishing and numbers at size."""

from typing import Any

import numpy as np

from sapidus._report.blocks import line, words
from sapidus._report.page import Block, Figure, Layer, Line, Panel
from sapidus._report.pages.assess.abundance import counts, heading, rates, relative
from sapidus._report.pages.assess.kinds.size_structured.labels import SIZE, curves, parts
from sapidus._report.pages.assess.measures import MORTALITY, Size, spawners
from sapidus._result import Result


def _sexes(result: Result) -> list[str]:
    sexes = result._stored("structure")["sexes"]
    return sexes if len(sexes) > 1 else []


def spawners_and_recruits(result: Result) -> list[Block]:
    structure, own = result._stored("structure"), spawners(result)
    each = [line(counts(result, spawners(result, sex)), label=sex) for sex in _sexes(result)]
    biomass = Size(own.unit, "spawning biomass") if each else own
    young = Size(structure["number_unit"], "recruits", "recruitment")
    panels = [
        Panel("Year", heading(result, biomass), each or [line(counts(result, own))], "Spawners"),
        Panel("Year", heading(result, young), [line(counts(result, young), color=2)], "Recruits"),
    ]
    caption = (
        f"The weight of mature animals in season {structure['spawning_season']}, and the animals "
        "that enter the model each year"
    )
    caption += "." if relative(result) else ", with 95% bands."
    return [Figure("spawners and recruits", caption, panels, height=2.5)]


def fishing(result: Result) -> list[Block]:
    if relative(result):
        return []
    panels = []
    if each := [line(rates(result, MORTALITY, sex=sex), label=sex) for sex in _sexes(result)]:
        panels.append(Panel("Year", "F (per year)", each, "All fleets"))
    for fleet, rows in parts(result, MORTALITY, "fleet"):
        lines = curves(rows, "sex", "season")
        layers = [line(own, label=name or None) for name, own in lines.items()]
        label = f"F ({rows.unit.iloc[0]})"
        panels.append(Panel("Year", label, layers, words(fleet), key_below=len(lines) > 2))
    caption = (
        "A fleet's F is the rate at which it catches fully selected animals, whether or not they "
        "die, so the fleets need not add up to the F that kills. Where a fleet has a ratio for "
        "females, its F is that on males. Bands are 95% intervals."
    )
    return [Figure("fishing by fleet", caption, panels, columns=2, height=2.9)]


def numbers(result: Result) -> list[Block]:
    table, structure = result._table("numbers"), result._stored("structure")
    last, label = table.year.max(), f"Number ({structure['number_unit']})"
    if relative(result):
        table = table.assign(number=table.number / table.groupby("year").number.sum().mean())
        label = "Share of the mean stock"
    panels = []
    for name, rows in curves(table, "sex", "maturity").items():
        grid = rows.pivot(index="size", columns="year", values="number")
        usual = grid.mean(axis=1)
        lines: list[Layer] = [
            Line(grid.index, usual, label="all years' mean", color="gray", dashed=True),
            Line(grid.index, grid[last], label=str(last), color=0),
        ]
        mean = Line(grid.columns, grid.index @ grid / grid.sum(), color="black")
        title = words(name) or "All animals"
        panels += [
            Panel(SIZE, label, lines, title),
            Panel(
                "Year",
                SIZE,
                [mean, shaded(grid, structure["edges"], "Blues", 0, grid.max().max())],
                f"{title}, by year",
                from_zero=False,
            ),
        ]
    caption = (
        "Numbers in each size class at the start of the year. On the right, darker cells hold more "
        "animals, and the line is their mean size."
    )
    return [Figure("numbers at size", caption, panels, columns=2, height=2.3)]


def shaded(grid: Any, edges: list[float], colors: str, least: float, most: float) -> Layer:
    """A cell for each class and year of a table, blank in a year that it lacks."""
    years = np.arange(grid.columns.min(), grid.columns.max() + 2)

    def draw(axes: Any) -> None:
        cells = grid.reindex(columns=years[:-1]).to_numpy(dtype=float)
        style = {"cmap": colors, "vmin": least, "vmax": most, "rasterized": True, "zorder": 0.1}
        axes.pcolormesh(years - 0.5, edges, cells, **style)
        axes.set(xlim=(years[0] - 0.5, years[-1] - 0.5), ylim=(edges[0], edges[-1]))
        axes.grid(False)

    return draw
