"""What each measure does for a recruit, in the size-structured population and crab by crab.

The population is given the simulator's own biology, so what differs is only its size classes and
its way of applying the measures.
"""

import re

import numpy as np

from sapidus._population import measures as own
from sapidus._population.measures import Scope
from sapidus._population.sized.curves import between, molt_matrix, normal
from sapidus._population.sized.layout import SPAWNERS, Layout
from sapidus._population.sized.passage import Bout, Fleet, Life, Molt
from sapidus._population.sized.population import Sized
from sapidus._population.year import Fishing
from scripts.docs import DOCS, markdown_table, replace_generated
from scripts.simulate_single_crabs import per_recruit
from scripts.single_crabs import Measures, Sanctuary, SizeLimit, World, logistic

WIDTHS = (2.5, 5, 10)
_AUTUMN_TO_APRIL = Scope(spans=((8 / 12, 8 / 12),))
_JUNE = Scope(("pots",), spans=((5 / 12, 1 / 12),))
_MAXIMUM = SizeLimit(maximum=150, sex="female", mature=True, seasons=(1, 3, 4))
# Each measure as the simulator takes it, and as the population does.
CASES = {
    "no change": (Measures(), own.Measures()),
    "effort by fleet and season": (
        Measures(effort={"pots": (1, 0.5, 1, 1)}),
        own.Measures(changes=(own.EffortChange(Scope(("pots",), (1,)), 0.5),)),
    ),
    "closure, with half its effort displaced": (
        Measures(closed_months={"pots": (6,)}, displaced=0.5),
        own.Measures(closures=(_JUNE,), displaced=0.5),
    ),
    "minimum size for males": (
        Measures(limits=(SizeLimit(minimum=145, sex="male"),)),
        own.Measures(limits=(own.Limit(Scope(), "male", minimum=145),)),
    ),
    "maximum size for mature females": (
        Measures(limits=(_MAXIMUM,)),
        own.Measures(limits=(own.Limit(_AUTUMN_TO_APRIL, "female", "mature", maximum=150),)),
    ),
    "mature females protected, with 70% compliance": (
        Measures(release_females=(3, 4), compliance=0.7),
        own.Measures(
            limits=(own.Limit(Scope(seasons=(2, 3)), "female", "mature", maximum=0),),
            compliance=0.7,
        ),
    ),
    "sanctuary": (
        Measures(sanctuary=Sanctuary(0.6, 0.25, (2, 3))),
        own.Measures(sanctuaries=(own.Sanctuary(Scope(seasons=(1, 2)), 0.6, 4),)),
    ),
}


def population(world: World, width: float) -> Sized:
    edges = tuple(np.arange(30, 250 + width / 2, width).tolist())
    seasons = (4 / 12, 4 / 12, 2 / 12, 2 / 12), (1, 4, 2, 1)
    layout = Layout(
        edges, ("female", "male"), ("female",), *seasons,
        spawning_season=1, molt_seasons=(1, 2), spawners="female",
    )  # fmt: skip
    sizes, groups, (intercept, slope) = layout.middles, layout.groups, world.postmolt_width
    matrix = molt_matrix(layout, intercept, slope - 1, world.postmolt_sd, 0, True)
    entry = normal(layout, world.recruit_width, world.recruit_width_sd)
    fleets = []
    for fleet in world.fleets:
        least = {g: 0 if g.maturity == "mature" and fleet.name == "pots" else 127 for g in groups}
        selected = fleet.effort * logistic(sizes, fleet.selectivity)
        bouts = [
            Bout(
                {
                    g: selected * share / steps * (fleet.male_ratio if g.sex == "male" else 1)
                    for g in groups
                },
                {g: between(layout, least[g], np.inf) for g in groups},
                dict.fromkeys(groups, fleet.discard_mortality),
                {g: (1, least[g], np.inf) for g in groups},
            )
            for share, steps in zip(fleet.season_shares, layout.steps, strict=True)
        ]
        fleets.append(Fleet(fleet.name, [bouts[step.season] for step in layout.calendar]))
    life = Life(
        layout,
        dict.fromkeys(groups, world.natural_mortality + 0 * sizes),
        layout.lengths,
        {(sex, s): Molt(world.molt_chance(sizes), matrix) for sex in layout.sexes for s in (1, 2)},
        {
            "female": logistic(sizes, world.terminal_molt),
            "male": logistic(sizes, world.male_maturity),
        },
        dict.fromkeys(groups, world.grams(sizes)),
        dict.fromkeys(layout.sexes, entry / entry.sum() / 2),
        (1, 0, 0, 0),
        fleets,
    )
    return Sized(life)


def modeled(stock: Sized, measures: own.Measures) -> np.ndarray:
    """Female spawning biomass, and the females and males that are landed, for each recruit."""
    stock = stock.under(measures.shape) if measures.shape else stock
    fishing = Fishing(rate=measures.level)
    steady = stock.per_recruit(fishing)
    year = stock.step(steady, fishing)
    return np.r_[steady[SPAWNERS], [stock.landings(year, sex).sum() for sex in ("female", "male")]]


def simulated(world: World, measures: Measures, recruits: int = 1_000_000) -> np.ndarray:
    each = per_recruit(world, measures, recruits=recruits)
    return np.r_[each.spawning_biomass, each.catch.kept.groupby("sex").sum()]


def study() -> str:
    stocks, rows = [population(World(), width) for width in WIDTHS], []
    for name, (theirs, ours) in CASES.items():
        truth = simulated(World(), theirs)
        gaps = (abs(modeled(stock, ours) / truth - 1).max() for stock in stocks)
        rows.append([name.capitalize(), *(f"{gap:.1%}" for gap in gaps)])
    return markdown_table(["Measure", *(f"{width:g} mm" for width in WIDTHS)], rows)


def example() -> str:
    """What the page's own code gives."""
    page = (DOCS / "measures.md").read_text(encoding="utf-8")
    names: dict = {}
    exec(re.findall(r"```python\n(.*?)```", page, re.S)[0], names)
    result, rows = names["result"], []
    for rule in (rule["name"] for rule in names["rules"]):
        landings, stock = (
            result.select(f"{q}_change", rule=rule).estimate for q in ("landings", "stock")
        )
        rows.append(
            [rule, *(f"{v:+.1%}" for v in (landings.iloc[0], landings.iloc[-1], stock.iloc[-1]))]
        )
    return markdown_table(
        ["Rule", "Landings in 2025", "Landings in 2034", "Spawning biomass in 2034"], rows
    )


if __name__ == "__main__":
    replace_generated("measures.md", "study", study())
    replace_generated("measures.md", "example", example())
