"""Strategy evaluation: every rule under every scenario, with the assessment in the loop."""

import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parallel import Runner
from sapidus._inference.parameters import Array
from sapidus._result import Check, Estimate
from sapidus._words import count, percent
from sapidus.management._closed_loop import Assessor, Errors, Estimator, Fishery, Scenario
from sapidus.management._performance import joined, mean_rows, performance, stacked, units_of
from sapidus.management._rules import Rule
from sapidus.management._simulation import simulate
from sapidus.management._world import Plan, World

BATCH = 20
# Only the first batches keep their paths, so that memory hardly grows with the replicates.
_BATCHES_WITH_PATHS = 10
_MOST_FAILED = 0.05
_QUANTILES = (0.05, 0.5, 0.95)
# CasADi cannot build models in several threads at once, and a Dask worker may have several.
_ONE_AT_A_TIME = threading.Lock()


class Batch(NamedTuple):
    """Some replicates of one scenario."""

    world: World
    errors: Errors
    scenario: Scenario
    estimator: Estimator
    rules: Sequence[Rule]
    keeps_paths: bool


class Evaluation(NamedTuple):
    plan: Plan
    scenarios: Sequence[Scenario]
    estimator: Estimator
    catch_cv: float

    def batch(self, number: int) -> Batch:
        """Batches run through the scenarios, which share their draws, and then on to new draws."""
        plan, (block, position) = self.plan, divmod(number, len(self.scenarios))
        size = min(BATCH, plan.replicates - BATCH * block)
        scenario = self.scenarios[position]
        factors = scenario.mortality_factor, scenario.recruitment_factor
        world, rng = plan.world(block, size, *factors)
        shape = (plan.years, 1 + len(self.estimator.sds), size)
        normal = np.zeros(shape) if plan.deterministic else rng.standard_normal(shape)
        sd = 0 if plan.deterministic else math.sqrt(math.log1p(self.catch_cv**2))
        misses = np.exp(sd * normal[:, 0] - sd**2 / 2)
        errors = Errors(normal[:, 1:], misses)
        keeps_paths = block < _BATCHES_WITH_PATHS
        return Batch(world, errors, scenario, self.estimator, plan.rules, keeps_paths)

    def run(self, runner: Runner) -> tuple[list[Estimate], dict[str, Any]]:
        """The estimates and tables."""
        plan, number = self.plan, len(self.scenarios)
        batches = runner.run(_evaluate, self.batch, len(plan.batch_sizes(BATCH)) * number)
        rows, paths = [], []
        for position, scenario in enumerate(self.scenarios):
            done = joined(batches[position::number])
            for i, rule in enumerate(plan.rules):
                group = {"rule": rule.name, "scenario": scenario.name}
                rows += self._rows({name: values[i] for name, values in done.items()}, group)
                bands = {
                    n: np.quantile(done[n][i], _QUANTILES, axis=1) for n in ("counted", "catch")
                }
                paths.append(group | bands)
        order = {name: i for i, name in enumerate(dict.fromkeys(row.quantity for row in rows))}
        rows.sort(key=lambda row: order[row.quantity])
        return rows, {"paths": paths, "replicates_in_paths": done["catch"].shape[-1]}

    def _rows(self, done: dict[str, Array], group: dict[str, str]) -> list[Estimate]:
        fit = self.plan.standards.basis.fit
        kind, rows = fit.model.kind, []
        units = units_of(fit.data.unit) | {"final_abundance": fit.data.unit}
        for quantity, unit in units.items():
            rows += mean_rows(kind, quantity, done[quantity], group=group, unit=unit)
        for quantity, value, unit in (
            ("estimate_over_truth", np.median(done["estimate_over_truth"]), "ratio"),
            ("refits", done["refits"].sum(), "refits"),
            ("failed_refits", done["failed_refits"].sum(), "refits"),
        ):
            rows += estimate_rows(kind, quantity, value, group=group, unit=unit)
        return rows


def _evaluate(batch: Batch) -> dict[str, Array]:
    scenario, by_rule = batch.scenario, []
    with _ONE_AT_A_TIME:
        for rule in batch.rules:
            given = batch.world, scenario, batch.errors
            manager = (
                Fishery(*given)
                if scenario.perfect_knowledge
                else Assessor(*given, batch.estimator, rule.needs_assessment)
            )
            paths = simulate(rule, manager)
            measured = performance(batch.world, paths) | {
                "final_abundance": paths["abundance"][-1],
                "refits": manager.refits.sum(axis=0),
                "failed_refits": manager.failures.sum(axis=0),
                "estimate_over_truth": np.median(manager.estimate_over_truth, axis=0),
            }
            kept = {name: paths[name] for name in ("counted", "catch") if batch.keeps_paths}
            by_rule.append(measured | kept)
    return stacked(by_rule)


def check_refits(kind: str, estimates: Sequence[Estimate]) -> Check:
    """Did so many refits fail that the fallback, rather than the rule, was tested?"""
    made, failed = (
        [row for row in estimates if row.quantity == q] for q in ("refits", "failed_refits")
    )
    tries, failures = (
        np.array([row.estimate for row in rows], dtype=int) for rows in (made, failed)
    )
    if not tries.any():
        return Check(kind, "refits", None, "No rule and scenario has an assessment in its loop.")
    tally = f"{failures.sum():,} of {count(int(tries.sum()), 'refit')} failed"
    shares = failures / np.maximum(tries, 1)
    if shares.max() <= _MOST_FAILED:
        return Check(kind, "refits", True, f"{tally}.")
    worst = made[int(shares.argmax())].group
    message = (
        f'{tally}, and {percent(shares.max())} of those for "{worst["rule"]}" under '
        f'"{worst["scenario"]}". Where over {percent(_MOST_FAILED)} fail, the results describe the '
        "fallback as well as the rule. Refits fail most when a rule takes nearly all of the stock: "
        "try a lower rate."
    )
    return Check(kind, "refits", False, message)
