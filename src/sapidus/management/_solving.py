"""The size of a measure that meets a goal, and what each rule costs and gains beside no change."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import Array
from sapidus._inference.roots import falling_root
from sapidus._result import Estimate
from sapidus.management._performance import below
from sapidus.management._rules import Rule
from sapidus.management._simulation import Manager, simulate
from sapidus.management._world import Plan

STATUS_QUO = Rule("status quo", "Fishing goes on as in recent years.", None)
HARVEST, SPAWNERS, REBUILT = "harvest_cut", "spawner_gain", "rebuilt"
REPLICATES = 1000


class Aim(NamedTuple):
    """A ``value`` of the share by which the first year's landings fall, perhaps those of one
    ``sex``; of the share by which the stock is larger after some ``years``; or of its chance of
    then being above its target."""

    what: str
    value: float
    years: int = 1
    sex: str | None = None


class Solver:
    """Every trial meets the same stocks and luck. The seed is fixed, so a measure has one size."""

    def __init__(self, plan: Plan, aim: Aim) -> None:
        size = 1 if plan.deterministic else REPLICATES
        plan = plan._replace(rules=[STATUS_QUO, *plan.rules], years=aim.years, seed=[0])
        self.aim = aim
        self.world = plan.world(0, size, judged=aim.what == REBUILT)[0]._replace(judge=None)
        self._usual = self._outcome(STATUS_QUO)

    def _outcome(self, rule: Rule) -> float:
        world, aim = self.world, self.aim
        paths = simulate(rule, Manager(world), landed=aim.what == HARVEST, sex=aim.sex)
        if aim.what == HARVEST:
            return float(paths["landings"][:, 0].sum(axis=0).mean())
        last = paths["counted"][-1]
        return float(last.mean() if aim.what == SPAWNERS else 1 - below(last, world.target).mean())

    def reached(self, rule: Rule) -> float:
        """What a rule gives of the aim."""
        outcome = self._outcome(rule)
        if self.aim.what == REBUILT:
            return outcome
        change = outcome / self._usual - 1 if self._usual else np.nan
        return -change if self.aim.what == HARVEST else change

    def solve(self, rule_at: Callable[[float], Rule], mildest: float, most: float) -> float:
        """The first size that meets the aim; ``most`` if none does."""

        def short(size: Array) -> Array:
            return np.array(self.aim.value - self.reached(rule_at(float(size))))

        return float(falling_root(short, mildest, most, 2e-4))


def expected_catch(plan: Plan, rule: Rule) -> float:
    """The median catch of the first year, under a rule that sets none."""
    plan = plan._replace(rules=[rule], years=1, seed=[0])
    world = plan.world(0, 1 if plan.deterministic else REPLICATES, judged=False)[0]
    return float(np.median(simulate(rule, Manager(world))["catch"]))


def change_rows(plan: Plan, done: Mapping[str, Array], fleets: Sequence[str]) -> list[Estimate]:
    """Each rule's mean landings and stock by year, over those of the status quo, less 1."""
    usual = next((i for i, rule in enumerate(plan.rules) if rule.is_status_quo), None)
    if usual is None:
        return []
    kind, part, rows = plan.standards.basis.fit.model.kind, plan.standards.goals.part, []
    series: list[tuple[str, dict[str, str], Array, int]] = [
        ("stock_change", {}, done["counted"][:, 1:], plan.first_year + 1 - part.during),
        ("landings_change", {}, done["landings"].sum(axis=1), plan.first_year),
    ]
    for i, fleet in enumerate(fleets):
        series.append(
            ("landings_change", {"fleet": fleet}, done["landings"][:, i], plan.first_year)
        )
    for quantity, labels, values, first in series:
        for rule, own in zip(plan.rules, values, strict=True):
            change, se = changes(own, values[usual])
            about: dict[str, Any] = {
                "group": {"rule": rule.name} | labels,
                "unit": "share of the status quo",
            }
            rows += estimate_rows(
                kind, quantity, change, se, limits=(change - Z95 * se, change + Z95 * se),
                method="monte carlo", time=range(first, first + plan.years), **about,
            )  # fmt: skip
    return rows


def changes(values: Array, usual: Array) -> tuple[Array, Array]:
    """One mean over another less 1, and its Monte Carlo error. Replicates, which run along the last
    axis, are paired."""
    size, mean = values.shape[-1], usual.mean(axis=-1)
    with np.errstate(all="ignore"):
        ratio = values.mean(axis=-1) / mean
        spread = (values - ratio[..., None] * usual).std(axis=-1)
        return ratio - 1, spread / mean / np.sqrt(size - 1 or np.nan)
