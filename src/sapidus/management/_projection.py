"""Stochastic projection: next year's advice, a decision table, and each rule's years ahead."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parallel import Runner
from sapidus._inference.parameters import Array
from sapidus._population.structure import EXPLOITATION, WHOLE
from sapidus._population.year import Population, State
from sapidus._result import Estimate
from sapidus.assessment._basis import Draws
from sapidus.assessment._summary import RATE_UNIT
from sapidus.assessment._trend import SurveyTrend
from sapidus.management._performance import below, joined, mean_rows, performance, stacked, units_of
from sapidus.management._rules import Belief, ConstantCatch, Rule
from sapidus.management._simulation import Manager, simulate
from sapidus.management._solving import change_rows, expected_catch
from sapidus.management._world import Plan, World, last_catch

_BATCH = 500
_OPTIONS = (0, 0.5, 0.75, 1, 1.25, 1.5, 2)
_SOLVED = {
    **dict.fromkeys(["effort", "times"], ("solved_effort", "share of recent effort")),
    **dict.fromkeys(["minimum", "maximum"], ("solved_size", "size")),
    "days": ("solved_days", "days"),
    "share": ("solved_share", "share of mature females"),
}
_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)


class _FirstYear(Manager):
    """Next year's advice is one number, from the forecast. Later years know the stock."""

    def __init__(self, world: World, forecast: Belief) -> None:
        super().__init__(world)
        self.forecast = forecast

    def estimate(self, t: int, state: State) -> tuple[Mapping[str, Array], Array]:
        counts, surveyed = super().estimate(t, state)
        if t == 0:
            counts = {name: self.forecast.counts[name] + 0 * true for name, true in counts.items()}
        return counts, surveyed

    def stock(self, t: int, state: State) -> tuple[Population, State] | None:
        return super().stock(t, state) if t else self.forecast.stock


class _Batch(NamedTuple):
    world: World
    forecast: Belief
    rules: list[Rule]
    options: list[float]
    rested: bool


def first_draws(plan: Plan) -> Draws:
    """Next year's stocks, with the best estimate first. They are the same in every run."""
    standards = plan.standards
    if not plan.resample:
        return standards.draws
    size = len(standards.goal("abundance_target"))
    return standards.basis.draw(np.random.default_rng(0), size, exact=1, resample=True)


def first_belief(plan: Plan) -> Belief:
    """Next year's stock: the median of the same distribution that the risks are drawn from. For a
    year that is surveyed already, that is the assessment's own estimate."""
    standards, fit = plan.standards, plan.standards.basis.fit
    draws = first_draws(plan)
    best = plan.deterministic or fit.data.is_open or not fit.model.is_model

    def usual(drawn: Array) -> Array:
        return drawn[..., :1] if best else np.median(drawn[..., 1:], axis=-1, keepdims=True)

    structure, stock = fit.model.structure, None
    counts = {p.name: usual(draws.future.count(draws.state, p)) for p in (WHOLE, *structure.parts)}
    if not standards.basis.no_equilibrium:
        state = {
            name: usual(np.asarray(held))
            for name, held in draws.state.items()
            if np.ndim(held) and len(held)
        }
        stock = standards.basis.best.future, {**standards.basis.best.state, **state}
    trend = SurveyTrend.of(fit.data).over(fit.data)
    surveyed = trend[~np.isnan(trend), None]
    return Belief(plan.first_year, counts, np.array([last_catch(fit)]), surveyed, stock)


def advice_of(plan: Plan, outlook: Belief) -> list[float]:
    """Each rule's first catch; or for one that sets none, the catch that is expected under it."""
    return [
        expected_catch(plan, rule) if rule.catch_for is None else float(rule.advise(outlook)[0])
        for rule in plan.rules
    ]


def run_projection(plan: Plan, runner: Runner) -> tuple[list[Estimate], dict[str, Any]]:
    """The estimates and tables."""
    outlook, sizes = first_belief(plan), plan.batch_sizes(_BATCH)
    advice = advice_of(plan, outlook)
    # The decision table is of catches that are taken in the usual way.
    plain = [
        c
        for c, rule in zip(advice, plan.rules, strict=True)
        if rule.catch_for and not rule.measures.shape
    ]
    usual = float(outlook.last_catch[0]) or plan.standards.basis.fit.data.size
    others = [
        s * usual for s in _OPTIONS if not np.isclose(plain, s * usual, rtol=0.03, atol=0).any()
    ]
    options = sorted({*plain, *others})
    # Spawners that are counted before most of a catch is taken show its effect only a year later.
    best, part = plan.standards.basis.best, plan.standards.goals.part
    rested = bool(np.mean(best.future.caught_before(best.state, part)) < 0.5)

    def batch(number: int) -> _Batch:
        world = plan.world(number, sizes[number])[0]
        return _Batch(world, outlook, list(plan.rules), options, rested)

    done = joined(runner.run(_project, batch, len(sizes)))
    fit = plan.standards.basis.fit
    rows = advice_rows(plan, outlook, advice)
    for quantity, unit in units_of(fit.data.unit).items():
        for rule, values in zip(plan.rules, done[quantity], strict=True):
            rows += mean_rows(
                fit.model.kind, quantity, values, group={"rule": rule.name}, unit=unit
            )
    yearly, fans = _yearly(plan, done)
    decisions = _decisions(done, options, float(outlook.abundance[0]))
    fleets = plan.standards.draws.population.fleets
    rows += yearly + _landings(plan, done, fleets) + change_rows(plan, done, fleets)
    return rows, {
        "fans": fans,
        "decisions": decisions,
        "first_risks": {"rule": [rule.name for rule in plan.rules]}
        | {name: done[name].mean(axis=1) for name in ("overfishing", "depleted")},
        "judged_in": plan.first_year + 1 - part.during + rested,
        "last_catch": outlook.last_catch[0],
    }


def _project(batch: _Batch) -> dict[str, Array]:
    world, by_rule, by_option = batch.world, [], []
    for rule in batch.rules:
        paths = simulate(rule, _FirstYear(world, batch.forecast), landed=True, rested=batch.rested)
        counted = paths["counted"]
        yearly = {
            "probability_below_threshold": below(counted, world.threshold),
            "probability_rebuilt": 1 - below(counted, world.target),
        }
        by_rule.append(paths | yearly | performance(world, paths) | _first_risks(world, paths))
    for catch in batch.options:
        manager = _FirstYear(world._replace(luck=world.luck[:1]), batch.forecast)
        paths = simulate(Rule("", "", ConstantCatch(catch)), manager, rested=batch.rested)
        # Spawners of two years earlier say little of those that are counted after a rest.
        before = paths["abundance" if batch.rested else "counted"][0]
        ends = {"before": before, "after": paths["after"]}
        by_option.append(_first_risks(world, paths) | ends | {"capped": paths["capped"][0]})
    return stacked(by_rule) | stacked(by_option, "option ")


def _first_risks(world: World, paths: Mapping[str, Array]) -> dict[str, Array]:
    """Of the first year's catch alone."""
    return {
        "overfishing": below(paths["rate_threshold"][0], paths["rate"][0]),
        "depleted": below(paths["after"], world.threshold),
    }


def advice_rows(plan: Plan, outlook: Belief, advice: list[float]) -> list[Estimate]:
    basis = plan.standards.basis
    rows = [
        ("catch_advice", catch, {"rule": r.name})
        for r, catch in zip(plan.rules, advice, strict=True)
    ]
    for part in (WHOLE, *basis.fit.model.structure.parts):
        if part.quantity == WHOLE.quantity:
            rows.append(("forecast_abundance", outlook.counts[part.name][0], dict(part.group)))
    return [
        Estimate(
            model=basis.fit.model.kind,
            quantity=quantity,
            group=group,
            time=outlook.year,
            estimate=value,
            unit=basis.fit.data.unit,
        )
        for quantity, value, group in rows
    ]


def _yearly(plan: Plan, done: dict[str, Array]) -> tuple[list[Estimate], dict[str, Any]]:
    """Each rule's paths as estimates, and the quantiles of its fan charts."""
    fit, rows = plan.standards.basis.fit, []
    kind, unit = fit.model.kind, fit.data.unit
    fans: dict[str, Any] = {}
    part, rate, first = plan.standards.goals.part, plan.standards.goals.rate, plan.first_year
    counted_from = first - part.during
    paths: dict[str, tuple[str, dict[str, str], str, int]] = {
        "abundance": ("abundance", {}, unit, first),
        "catch": ("catch", {}, unit, first),
        "exploitation_rate": ("exploitation_rate", {}, RATE_UNIT, first),
    }
    if fit.model.structure.sizes and part != WHOLE:
        paths["counted"] = part.quantity, dict(part.group), part.unit or unit, counted_from
    if rate != EXPLOITATION:
        paths["rate"] = rate.quantity, rate.group, RATE_UNIT if rate.is_share else "per year", first
    for i, rule in enumerate(plan.rules):
        group = {"rule": rule.name}
        fan = fans[rule.name] = {
            name: np.quantile(done[name][i], _QUANTILES, axis=1)
            for name in ("abundance", "counted", "catch", "exploitation_rate", "rate")
        }
        for name, (quantity, labels, words, first) in paths.items():
            lower, _, median, _, upper = fan[name]
            about: dict[str, Any] = {"group": group | labels, "unit": words}
            about["time"] = range(first, first + len(median))
            rows += estimate_rows(
                kind, quantity, median, limits=(lower, upper), method="simulation", **about
            )
        years = range(counted_from, counted_from + plan.years + 1)
        for name in ("probability_below_threshold", "probability_rebuilt"):
            rows += mean_rows(
                kind, name, done[name][i], time=years, group=group, unit="probability"
            )
        wait = years_to_rebuild(done["probability_rebuilt"][i].mean(axis=1))
        rows += estimate_rows(kind, "years_to_rebuild", wait, group=group, unit="years")
    return rows, fans


def _landings(plan: Plan, done: dict[str, Array], fleets: list[str]) -> list[Estimate]:
    """What each fleet keeps, how often any measures are in force, and the size of a solved one."""
    fit, rows = plan.standards.basis.fit, []
    kind, years = fit.model.kind, range(plan.first_year, plan.first_year + plan.years)
    for rule, landings, in_force in zip(
        plan.rules, done["landings"], done["in_force"], strict=True
    ):
        about: dict[str, Any] = {"time": years, "group": {"rule": rule.name}}
        paths: list[tuple[dict[str, str], Array]] = [({}, landings.sum(axis=0))] if fleets else []
        for labels, path in paths + [
            ({"fleet": fleet}, landings[i]) for i, fleet in enumerate(fleets)
        ]:
            lower, median, upper = np.quantile(path, _QUANTILES[::2], axis=1)
            rows += estimate_rows(
                kind, "landings", median, limits=(lower, upper), method="simulation", time=years,
                group=about["group"] | labels, unit=fit.data.unit,
            )  # fmt: skip
        if rule.trigger:
            rows += mean_rows(kind, "probability_in_force", in_force, unit="probability", **about)
        if rule.goal:
            name, unit = _SOLVED[rule.goal["key"]]
            rows += estimate_rows(kind, name, rule.goal["size"], group=about["group"], unit=unit)
    return rows


def years_to_rebuild(chances: Array) -> float:
    """The wait until a stock that is below its target has an even chance of being above it, in
    that year and every later one. NaN if it never has, or is not below the target to begin with."""
    short = np.flatnonzero(~(chances >= 0.5))
    return short[-1] + 1.0 if 0 in short and short[-1] + 1 < len(chances) else np.nan


def _decisions(done: dict[str, Array], options: list[float], forecast: float) -> dict[str, Any]:
    """What each catch next year would do, over all stocks and if the stock is small or large."""
    table: dict[str, Any] = {"catch": options, "rate": np.divide(options, forecast)}
    for name in ("overfishing", "depleted", "capped"):
        table[name] = done[f"option {name}"].mean(axis=1)
    order = np.argsort(done["option before"][0], kind="stable")
    for name, third in zip(("low", "middle", "high"), np.array_split(order, 3), strict=True):
        table[name] = np.median(
            done["option after"][:, third if len(order) >= 3 else order], axis=1
        )
    return table
