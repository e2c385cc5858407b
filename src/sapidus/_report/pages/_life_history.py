"""Pieces that the growth and mortality pages share."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from sapidus._report.blocks import estimates_listing, in_words
from sapidus._report.page import Figure, Guide, Layer, Line, Listing, Panel, Points
from sapidus._report.trends import p_words
from sapidus._result import Result
from sapidus._words import capital

VON_BERTALANFFY = (
    "von Bertalanffy, L. (1938). A quantitative theory of organic growth. Human Biology 10: "
    "181-213."
)


def row_of(result: Result, quantity: str, group: str | None = None, **labels: Any) -> Any:
    """The first estimate of a quantity in a group, or None."""
    rows = result.select(quantity, **labels, **({} if group is None else {"group": group}))
    return rows.iloc[0] if len(rows) else None


def known(row: Any) -> bool:
    return row is not None and pd.notna(row.estimate)


def lead(group: str | None, sentence: str) -> str:
    """A sentence about one group, or about all the animals."""
    return capital(sentence) if group is None else f"{group}: {sentence}"


def comparison(result: Result, what: str) -> list[str]:
    """The finding of a test between groups, if there is one."""
    if not known(row := row_of(result, "p_value")):
        return []
    verdict = "differs" if row.estimate < 0.05 else "is not shown to differ"
    return [f"{what} {verdict} between the groups ({p_words(row.estimate)})."]


def curve_finding(result: Result, group: str | None = None) -> str:
    size, rate = (row_of(result, name, group) for name in ("asymptotic_size", "growth_coefficient"))
    if not (known(size) and known(rate)):
        return lead(group, "the data do not support a von Bertalanffy curve.")
    fixed = "fixed at " if result.settings.get("asymptotic_size") else ""
    return lead(
        group,
        f"the asymptotic size is {fixed}{in_words(size, unit='mm')}, and the growth coefficient is "
        f"{in_words(rate, unit='per year')}.",
    )


def doubts(result: Result, *names: str) -> list[str]:
    """A warning to stand beside the findings, if any of these checks failed."""
    failed = any(check.name in names for check in result._failed())
    return ["Do not quote these numbers without the failed checks below."] * failed


def growth_caveat(result: Result) -> list[str]:
    """A warning to stand beside the findings of a method that reads mortality from sizes."""
    if not any("terminal molt" in note for note in result.notes):
        return []
    return ["None of this holds for animals with a terminal molt. A note says how far out."]


def parameters(result: Result, caption: str, quantities: Sequence[str] | None = None) -> Listing:
    rows = result.estimates
    wanted = rows.quantity != "p_value" if quantities is None else rows.quantity.isin(quantities)
    return estimates_listing(rows[wanted], caption)


def groups(result: Result) -> Iterator[tuple[int, dict[str, Any]]]:
    return enumerate(result._stored("groups"))


def fitted_curve(slot: int, group: dict[str, Any]) -> Line:
    curve = group["curve"]
    return Line(curve["x"], curve["y"], curve["lower"], curve["upper"], group["name"], slot)


def scatter(result: Result, x_label: str, y_label: str) -> Panel:
    """Each group's points, under its curve."""
    points = [
        Points(g["points"]["x"], g["points"]["y"], color="gray" if g["name"] is None else slot)
        for slot, g in groups(result)
    ]
    return Panel(x_label, y_label, [*points, *(fitted_curve(i, g) for i, g in groups(result))])


def residuals(result: Result, x_label: str, y_label: str) -> Figure:
    layers: list[Layer] = [
        Points(group["points"]["x"], group["points"]["residual"], label=group["name"], color=slot)
        for slot, group in groups(result)
    ]
    return Figure(
        "residuals",
        "Observed minus fitted. If the model is right, these form an even band around 0.",
        [Panel(x_label, y_label, [*layers, Guide(y=0)], from_zero=False)],
        height=2.4,
    )
