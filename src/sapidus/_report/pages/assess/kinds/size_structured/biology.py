"""Selectivity, retention, growth and maturity."""

from typing import Any

import numpy as np

from sapidus._report.blocks import line, words
from sapidus._report.page import Block, Figure, Layer, Line, Panel, Points
from sapidus._report.pages.assess.kinds.size_structured.labels import (
    SIZE,
    curves,
    middles,
    named,
    parts,
)
from sapidus._result import Result
from sapidus._words import listing, spans


def _animals(labels: list[dict[str, Any]]) -> str:
    """
    >>> _animals([{"sex": "female", "maturity": "immature"}, {"sex": "male"}])
    'male and immature female'
    """
    stages: dict[str | None, set[str | None]] = {}
    for one in labels:
        stages.setdefault(one.get("sex"), set()).add(one.get("maturity"))
    names = (
        named({"sex": sex, "maturity": own.pop() if len(own) == 1 else None})
        for sex, own in stages.items()
    )
    return listing(sorted(filter(None, names), key=lambda name: " " in str(name)))


def _lines(result: Result, shapes: list[tuple[dict[str, Any], Any]]) -> list[Layer]:
    """One line for each distinct curve, named for the animals and seasons that share it."""
    uses: dict[tuple[float, ...], list[dict[str, Any]]] = {}
    for labels, values in shapes:
        uses.setdefault(tuple(np.round(values, 9)), []).append(labels)

    def told(labels: list[dict[str, Any]]) -> tuple[str, str]:
        seasons = spans(one["season"] for one in labels if "season" in one)
        return _animals(labels), seasons and f"season {seasons}"

    everything, layers = told([labels for labels, _ in shapes]), list[Layer]()
    for turn, (values, sharing) in enumerate(uses.items()):
        name = ", ".join(
            own for own, of in zip(told(sharing), everything, strict=True) if own != of
        )
        layers.append(Line(middles(result), values, label=name or None, dashed=turn % 2 == 1))
    return layers


def gears(result: Result) -> list[Block]:
    panels, handled = [], result._stored("biology")["retention"]
    for owner in ("fleet", "survey"):
        for name, rows in parts(result, "selectivity", owner):
            lines = curves(rows, "sex", "maturity", "season", "time")
            layers = [
                line(own, "size", label=label or None, dashed=turn % 2 == 1)
                for turn, (label, own) in enumerate(lines.items())
            ]
            panels.append(Panel(SIZE, "Selectivity", layers, words(name)))
            kept = [
                (one, one["kept"]) for one in handled if (owner, one["fleet"]) == ("fleet", name)
            ]
            if len({share for _, shares in kept for share in shares}) > 1:
                title = f"{words(name)}: retention"
                panels.append(
                    Panel(SIZE, "Share kept", _lines(result, kept), title, percent_y=True)
                )
    caption = (
        "How readily each gear catches each size, with 95% bands; and the share that a fleet kept "
        "in the last year with a catch, unless it kept all or none."
    )
    return [Figure("selectivity", caption, panels, columns=2, height=2.3)] if panels else []


def growth(result: Result) -> list[Block]:
    life, sizes = result._stored("biology"), middles(result)
    gains = [(one, np.array(one["matrix"]) @ sizes - sizes) for one in life["growth"]]
    panels = [Panel(SIZE, "Mean gain in size", _lines(result, gains), "Growth")]
    chances = [(one, one["probability"]) for one in life["growth"] if one["probability"]]
    if any(min(chance) < 1 for _, chance in chances):
        layers = _lines(result, chances)
        panels.append(Panel(SIZE, "Chance in each step", layers, "Molting", percent_y=True))
    for title, label, key in (
        ("Maturity", "Share mature", "maturity"),
        ("Sizes of recruits", "Share of recruits", "recruits"),
    ):
        shapes = [({"sex": sex}, values) for sex, values in life[key].items()]
        panels.append(Panel(SIZE, label, _lines(result, shapes), title, percent_y=True))
    rates = [(one, one["rate"]) for one in life["natural_mortality"]]
    if len({rate for _, own in rates for rate in own}) > 1:
        panels.append(Panel(SIZE, "M (per year)", _lines(result, rates), "Natural mortality"))
    caption = (
        "The biology of the last year with a catch. Growth is the gain in one molt, or in one step "
        "if no chance of molting is shown. It ends at the largest class."
    )
    if last := result._stored("structure")["terminal_molt"]:
        whose = "animals" if last == ["combined"] else listing(f"{sex}s" for sex in last)
        caption += f" For {whose}, maturity is the chance that a molt to that size is the last."
    return [Figure("growth", caption, panels, columns=2, height=2.3), *_molts(result)]


def _molts(result: Result) -> list[Block]:
    table, panels = result._table("molt_fits"), []
    if table.empty:
        return []
    for name, rows in table.sort_values("premolt_size").groupby("series"):
        layers = [
            Points(rows.premolt_size, rows.observed, color="gray"),
            Line(rows.premolt_size, rows.fitted),
        ]
        panels.append(Panel("Size before the molt", "Gain in size", layers, words(str(name))))
    caption = "Measured molts, and the model's mean gain."
    return [Figure("molts", caption, panels, columns=2, height=2.5)]
