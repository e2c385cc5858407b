"""The options that the report's explorer offers, from ``[advice]`` or from the fishery itself."""

from typing import Any

import numpy as np

from sapidus._population.sized.columns import largest
from sapidus._population.sized.passage import KEPT, Life
from sapidus._stock.loading import Stock
from sapidus._stock.measures import Regulator, date_of
from sapidus._stock.schema import measures as schema
from sapidus._stock.schema.advice import Rule
from sapidus.assessment._basis import Basis
from sapidus.management._explorer import Grid

_PLACE, _SIZES = "[advice], explorer", 4


def grid_of(stock: Stock, basis: Basis) -> tuple[Grid, dict[str, Any], list[str]]:
    """The grid, what a report says of its axes, and notes on any that is left out."""
    given, notes = stock._spec.advice.explorer or schema.Explorer(), []

    def regulator(**keys: Any) -> Regulator:
        return Regulator(stock, basis, Rule(name="explorer", kind="measures", **keys), _PLACE)

    life = regulator().life
    assert life is not None
    bound = "maximum" if given.maximum_sizes else "minimum"
    unset = given.minimum_sizes is None
    sizes = given.maximum_sizes if given.maximum_sizes or unset else given.minimum_sizes
    if sizes is None:
        sizes = _larger_sizes(life)
        unstated = any(bout and not bout.stated for fleet in life.fleets for bout in fleet.bouts)
        if unstated and given.discard_mortality is None:
            sizes = []
            notes.append(
                "The explorer has no size limits, because the share of discards that die is not "
                "known. Under [advice], set explorer = { discard_mortality = 0.1 }, or your own."
            )
    sizes = sorted(set(sizes), reverse=bound == "maximum")
    who = given.model_dump(include={"sex", "maturity", "discard_mortality"})
    limits = [regulator(limit={bound: size} | who).measures().limits[0] for size in sizes]
    # Rounded down, so that a closure takes in a fishery that is over in an instant.
    month = np.floor(_heaviest(life) * 12e6 + 1e-4) / 1e6 + (stock._spec.year_start or 1) - 1
    start = given.closure_start or float(month % 12 + 1)
    days = sorted(set(given.closure_days) - {0})
    closures = [regulator(closure={"start": start, "days": d}).measures().closures[0] for d in days]
    efforts = sorted({*given.efforts, 1})
    common = regulator().measures()._replace(displaced=given.displaced, compliance=given.compliance)
    about = {
        "efforts": efforts,
        "sizes": [None, *sizes],
        "bound": bound,
        "closure_days": [0, *days],
        "closure_start": date_of(start),
        "displaced": given.displaced,
        "compliance": given.compliance,
    }
    return Grid(efforts, [None, *limits], [None, *closures], common), about | who, notes


def _larger_sizes(life: Life) -> list[float]:
    """The edges of the classes above the first in which half as many are kept as in any."""
    edges, groups = life.layout.edges, life.layout.groups
    bouts = [bout for fleet in life.fleets for bout in fleet.bouts if bout]
    kept = sum(bout.rate(KEPT, group)[:, 0] for bout in bouts for group in groups)
    first = int(np.argmax(kept >= np.max(kept) / 2)) + 1
    return list(edges[first : min(first + _SIZES, len(edges) - 1)])


def _heaviest(life: Life) -> float:
    """The start of the season with the most fishing for its length."""
    steps = life.layout.calendar
    rates = [
        max(float(np.max(largest(rate + 0 * life.layout.middles))) for rate in killing.values())
        / max(step.length, 1e-3)
        for step, killing in zip(steps, life.killing, strict=True)
    ]
    return steps[int(np.argmax(np.round(rates, 9)))].start
