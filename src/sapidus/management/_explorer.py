"""Every combination of some levels of effort, size limits and closures, for a manager to try."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.parallel import Runner
from sapidus._inference.parameters import Array
from sapidus._population.measures import Limit, Measures, Scope
from sapidus.management._performance import below, performance, stacked
from sapidus.management._simulation import Manager, simulate
from sapidus.management._solving import STATUS_QUO, changes
from sapidus.management._world import Plan, World

_MOST_REPLICATES = 500


class Grid(NamedTuple):
    """The first of the ``limits`` and of the ``closures`` is None, for no change, and one of the
    ``efforts`` is 1. All combinations share the rest of ``common``."""

    efforts: Sequence[float]
    limits: Sequence[Limit | None]
    closures: Sequence[Scope | None]
    common: Measures

    def at(self, limit: Limit | None, closure: Scope | None) -> Measures:
        return self.common._replace(
            limits=(limit,) if limit else (), closures=(closure,) if closure else ()
        )


def explore(plan: Plan, grid: Grid, runner: Runner) -> dict[str, Any]:
    """Arrays by effort, limit and closure, and then by year for the paths. The stocks are those of
    the projection's first batch."""
    size = min(plan.replicates, _MOST_REPLICATES)
    world, cells = plan.world(0, size)[0], list(product(grid.limits, grid.closures))

    def task(number: int) -> tuple[World, Measures, Sequence[float]]:
        return world, grid.at(*cells[number]), grid.efforts

    shape = len(grid.limits), len(grid.closures)
    done = {
        name: np.moveaxis(values.reshape(*shape, *values.shape[1:]), 2, 0)
        for name, values in stacked(runner.run(_each_effort, task, len(cells))).items()
    }
    usual = list(grid.efforts).index(1), 0, 0
    for name in ("landings", "stock"):
        done[f"{name}_change"] = changes(done[name][..., None], done[name][usual][..., None])[0]
    return {"replicates": size, "status_quo": usual} | done


def _each_effort(task: tuple[World, Measures, Sequence[float]]) -> dict[str, Array]:
    world, common, efforts = task
    cells = []
    for effort in efforts:
        rule = STATUS_QUO._replace(measures=common._replace(effort=effort))
        paths = simulate(rule, Manager(world), landed=True)
        cells.append(
            {
                "landings": paths["landings"].sum(axis=0).mean(axis=-1),
                "stock": paths["counted"][1:].mean(axis=-1),
                "probability_overfishing": performance(world, paths)[
                    "probability_overfishing"
                ].mean(),
                "probability_depleted": below(paths["counted"][-1], world.threshold).mean(),
                "probability_rebuilt": 1 - below(paths["counted"][-1], world.target).mean(),
            }
        )
    return stacked(cells)
