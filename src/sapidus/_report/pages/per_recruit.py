from typing import Any

import numpy as np

from sapidus._report.blocks import words
from sapidus._report.page import (
    Equation,
    Figure,
    Guide,
    Layer,
    Line,
    Listing,
    Page,
    Panel,
    Points,
    Section,
)
from sapidus._report.sources import JOHNSON, MILLER_HOUDE
from sapidus._result import Result
from sapidus._words import MISSING, listing, number, percent

_F = "F on fully recruited ages (per year)"
_MOST_ON_SCREEN = 6
_METHOD: list[str | Equation] = [
    "One recruit is followed through its life (Miller and Houde 1999; Johnson 2004). At each age "
    "N is the share still alive, s the partial recruitment, W the weight and m the share that "
    "spawns, at time T of the year. A plus group divides the last N by 1 − exp(−Z). For eggs, "
    "fecundity replaces W. The mid-year catch equation, if chosen, takes Σ N W s F exp(−Z / 2).",
    Equation(
        "Z = M + s F        N′ = N exp(−Z)\n"
        "yield    = Σ N W (s F / Z) (1 − exp(−Z))\n"
        "spawning = Σ N exp(−Z T) m W"
    ),
    "Fmax gives the most yield. At F0.1 the slope of yield is a tenth of its slope without "
    "fishing. F20% leaves 20% of unfished spawning, and so on. The biology is taken as known and "
    "as the same at every abundance, so there are no intervals, and recruitment does not respond.",
]


def page(result: Result) -> Page:
    name, variants = result._stored("about")["name"], result._stored("variants")
    compared = _alternatives(result, variants) if variants["rows"] else []
    long = len(variants["rows"]) > _MOST_ON_SCREEN
    return Page(
        f"{name}: per-recruit analysis" if name else "Per-recruit analysis",
        _findings(result) + _spread(result, variants),
        [_reference_points(result), *([] if long else compared)],
        [
            Section("Yield and spawning", [_curves(result)]),
            *([Section("Alternatives", compared)] if long else []),
            Section("The biology by age", _ages(result)),
        ],
        _METHOD,
        [JOHNSON, MILLER_HOUDE],
    )


def _findings(result: Result) -> list[str]:
    points, basis = result._table("points"), result._stored("about")["basis"]
    best, tenth = points.f[:2]
    found = ["Yield per recruit has no maximum, so there is no Fmax."]
    if np.isfinite(best):
        found = [f"Yield per recruit is greatest at F = {number(best)} a year (Fmax)."]
    if np.isfinite(tenth):
        yields = _outcome(result, "yield_per_recruit", point="F0.1")
        share = yields / _outcome(result, "yield_per_recruit", point="Fmax")
        gives = f", and gives {percent(share)} of that yield" if np.isfinite(share) else ""
        found.append(f"F0.1 is {number(tenth)}{gives}.")
    falls = [f"{p.title[1:]} at F = {number(p.f)}" for p in points[2:].dropna().itertuples()]
    if falls:
        found.append(f"Against no fishing, {basis} per recruit would be {listing(falls[::-1], 4)}.")
    return found


def _spread(result: Result, variants: dict[str, Any]) -> list[str]:
    """What one alternative would change, or the range of several."""
    rows = variants["rows"]
    if len(rows) < 2:
        return [_effect(variants, row) for row in rows if _changes(variants)]
    values = np.array([row["points"] for row in rows], dtype=float)
    points = dict(zip(result._table("points").title, values.T, strict=True))
    ranges = [
        f"{title} from {number(np.nanmin(column))} to {number(np.nanmax(column))}"
        for title, column in points.items()
        if np.isfinite(column).any()
    ]
    found = [f"The {len(rows)} alternatives put {listing(ranges)}."] if ranges else []
    missing = {title: np.isnan(column).sum() for title, column in points.items()}
    gaps = [f"{n} without {title}" for title, n in missing.items() if n]
    return found + ([f"They include {listing(gaps)}."] if gaps else [])


def _effect(variants: dict[str, Any], row: dict[str, Any]) -> str:
    choices = listing(f"{words(name).lower()} {_choice(v)}" for name, v in row["labels"].items())
    changes = listing(f"{name.lower()} by {cells[0]}" for name, cells in _changes(variants).items())
    return f"At F = {number(variants['f'])}, {choices} would change {changes}."


def _changes(variants: dict[str, Any]) -> dict[str, list[str]]:
    """Each alternative's yield and spawning ratio, against those of the base."""
    columns = {}
    for heading, name in [("Yield", "yield_per_recruit"), ("Spawning ratio", "spawning_ratio")]:
        if before := variants["base"].get(name):
            after = [row["outcomes"].get(name) for row in variants["rows"]]
            columns[heading] = [MISSING if v is None else f"{v / before - 1:+.1%}" for v in after]
    return columns


def _outcome(result: Result, quantity: str, **labels: Any) -> float:
    rows = result.select(quantity, model="per-recruit", **labels)
    return float(rows.estimate.iloc[0]) if len(rows) else np.nan


def _reference_points(result: Result) -> Listing:
    about, points = result._stored("about"), result._table("points")
    rates, unit = result.settings["fishing_mortality"], about["weight_unit"]
    titles = ["Unfished", *points.title]
    labels = [{"point": title} for title in titles] + [{"fishing_mortality": F} for F in rates]
    columns: dict[str, Any] = {
        "Point": titles + ["Given"] * len(rates),
        "F (per year)": [0.0, *points.f, *rates],
    }
    for heading, quantity, form in [
        (f"Yield ({unit})", "yield_per_recruit", number),
        ("Spawning ratio", "spawning_ratio", percent),
        (f"Spawning biomass ({unit})", "spawning_biomass_per_recruit", number),
        ("Eggs", "eggs_per_recruit", number),
    ]:
        if len(result.select(quantity)):
            columns[heading] = [form(_outcome(result, quantity, **label)) for label in labels]
    return Listing.of("Per recruit, at each reference point", columns)


def _alternatives(result: Result, variants: dict[str, Any]) -> list[Listing]:
    rows = variants["rows"]
    labels: dict[str, Any] = {
        words(name): [_choice(row["labels"][name]) for row in rows] for name in rows[0]["labels"]
    }
    points = {
        title: [row["points"][i] for row in rows]
        for i, title in enumerate(result._table("points").title)
    }
    return [
        Listing.of("F per year, under each alternative. A dash means none", labels | points),
        Listing.of(
            f"Change per recruit at F = {number(variants['f'])}", labels | _changes(variants)
        ),
    ]


def _choice(label: object) -> str:
    return f"{label:g}" if isinstance(label, float) else str(label)


def _curves(result: Result) -> Figure:
    about, curve = result._stored("about"), result._table("curve")
    points = result._table("points").dropna()

    def layers(quantity: str, spawning: bool) -> list[Layer]:
        own = points[points.title.str.endswith("%") == spawning]
        heights = [_outcome(result, quantity, point=title) for title in own.title]
        marks = Points(own.f, heights, names=list(own.title), color="black")
        return [Line(curve.f, curve[quantity], color=int(spawning)), *([marks] if heights else [])]

    panels = [Panel(_F, f"Yield ({about['weight_unit']})", layers("yield_per_recruit", False))]
    if about["basis"]:
        label = f"Share of unfished {about['basis']}"
        panels.append(Panel(_F, label, [*layers("spawning_ratio", True), Guide(y=0)]))
    return Figure("per recruit", "What one recruit gives at each fishing mortality.", panels)


def _ages(result: Result) -> list[Figure | Listing]:
    ages, unit = result._table("ages"), result._stored("about")["weight_unit"]
    headings = {
        "natural_mortality": "M (per year)",
        "partial_recruitment": "Partial recruitment",
        "weight": f"Weight in the catch ({unit})",
        "maturity": "Share that spawns",
        "spawning_weight": f"Weight at spawning ({unit})",
        "fecundity": "Eggs",
    }
    labels = [f"{age:g}" for age in ages.ages]
    labels[-1] += "+" if result.settings["plus_group"] else ""
    columns = {heading: ages[key].astype(float) for key, heading in headings.items() if key in ages}
    shares = [
        Line(ages.ages, ages[key], label=headings[key])
        for key in ("partial_recruitment", "maturity")
        if key in ages
    ]
    return [
        Figure("ages", "Fishing and spawning by age.", [Panel("Age (years)", "Share", shares)]),
        Listing.of("The values used", {"Age": labels} | columns),
    ]
