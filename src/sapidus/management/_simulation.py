"""A stock under a rule, year by year, and the measures of how the rule did."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import Array
from sapidus._population.structure import WHOLE, Part, Rate
from sapidus._population.year import Fishing, Population, State, Year
from sapidus._result import Estimate
from sapidus.assessment._basis import Draws
from sapidus.assessment._fit import StockFit
from sapidus.assessment._trend import SurveyTrend
from sapidus.management._reference import ROLES, References
from sapidus.management._rules import Belief, Rule
from sapidus.management._standards import Standards

# A rule that aims exactly at a threshold is not past it by rounding error.
_ROUNDING = 1e-6


class Plan(NamedTuple):
    """What to simulate. ``seed`` is the root of every batch's random draws."""

    standards: Standards
    rules: Sequence[Rule]
    years: int
    replicates: int
    seed: list[int]
    resample: bool
    deterministic: bool

    @property
    def first_year(self) -> int:
        return self.standards.basis.fit.data.advice_year

    def batch_sizes(self, size: int) -> list[int]:
        return [min(size, self.replicates - start) for start in range(0, self.replicates, size)]

    def world(
        self, batch: int, size: int, mortality: float = 1.0, recruitment: float = 1.0
    ) -> tuple["World", Draws, np.random.Generator]:
        """A batch's stocks and luck, whose draws depend on the seed and its number alone.

        The factors change the stock, and with it the rate that is overfishing. They leave the
        abundances alone, so that a less productive stock is not held to a lower standard.
        """
        rng, standards = np.random.default_rng([*self.seed, batch]), self.standards
        exact = size * self.deterministic
        draws = standards.basis.draw(rng, size, exact=exact, resample=self.resample)
        shape = (draws.future.shocks, size)
        luck = [None if exact else rng.standard_normal(shape) for _ in range(self.years)]
        references, fit = References(draws, standards.goals), standards.basis.fit
        changed = draws._replace(population=draws.population.changed(mortality, recruitment))
        trend = SurveyTrend.of(fit.data).over(fit.data)
        surveyed = ~np.isnan(trend + fit[WHOLE.name])
        index_per_stock = np.log(trend[:, None] / draws.values(WHOLE.name))[surveyed].mean(axis=0)
        # A stock that cannot persist has no steady size to be above.
        goals = (references.goal(f"abundance_{role}") for role in ROLES)
        threshold, target = (np.where(goal == 0, np.inf, goal) for goal in goals)
        world = World(
            draws.future.changed(mortality, recruitment),
            draws.state,
            luck,
            self.first_year,
            last_catch(fit),
            standards.goals.part,
            References(changed, standards.goals).goal("exploitation_threshold"),
            threshold,
            target,
            trend[~np.isnan(trend)],
            np.exp(index_per_stock),
            standards.goals.rate,
        )
        return world, draws, rng


def last_catch(fit: StockFit) -> float:
    """The last removals that are known."""
    return float(fit.catch[fit.data.last_caught])


class World(NamedTuple):
    """A batch of true stocks, each with its own thresholds, and the luck that every rule meets.

    ``surveyed`` is the real surveys' trend, and ``index_per_stock`` continues it from a true stock.
    """

    population: Population
    state: State
    luck: Sequence[Array | None]
    first_year: int
    last_catch: float
    counted: Part
    rate_threshold: Array
    threshold: Array
    target: Array
    surveyed: Array
    index_per_stock: Array
    rate: Rate


class Manager:
    """Stands between the stock and one rule. This one knows the stock, and gets what it asks."""

    def __init__(self, world: World) -> None:
        self.world = world
        self._trend = [np.full(len(world.threshold), value) for value in world.surveyed]

    def estimate(self, t: int, state: State) -> tuple[Mapping[str, Array], Array]:
        """The counts and the surveys' trend at the start of year ``t``, which is 0 at first."""
        population = self.world.population
        parts = (WHOLE, *population.structure.parts)
        if t > 0:
            self._trend.append(self.world.index_per_stock * population.count(state))
        return {p.name: population.count(state, p) for p in parts}, np.array(self._trend)

    def stock(self, t: int, state: State) -> tuple[Population, State] | None:
        """The stock behind the last :meth:`estimate`."""
        return self.world.population, state

    def attempt(self, t: int, advised: Array) -> Array:
        """The catch that the fishery tries to take."""
        return advised

    def observe(self, t: int, year: Year) -> None:
        """Learn what the year showed."""


def simulate(rule: Rule, manager: Manager) -> dict[str, Array]:
    """Paths with a row a year and a column a replicate. ``abundance`` and ``counted``, which is
    what the thresholds count, run on to the start of the year after the last catch. ``rate`` is the
    one that overfishing is judged by."""
    world, population = manager.world, manager.world.population
    advised = np.full(len(world.threshold), world.last_catch)
    states, catches, capped, rates = [world.state], [], [], []
    for t, deviates in enumerate(world.luck):
        counts, surveyed = manager.estimate(t, states[t])
        stock = manager.stock(t, states[t])
        advised = rule.advise(Belief(world.first_year + t, counts, advised, surveyed, stock))
        attempted = manager.attempt(t, advised)
        fishing = Fishing(fraction=population.fraction_for(states[t], attempted, deviates))
        year = population.step(states[t], fishing, deviates)
        rates.append(population.rate_in(year, states[t], fishing, world.rate))
        manager.observe(t, year)
        states.append(year.following)
        catches.append(year.catch)
        capped.append(year.catch < attempted * (1 - _ROUNDING))
    abundance = np.array([population.count(state) for state in states])
    return {
        "abundance": abundance,
        "counted": np.array([population.count(state, world.counted) for state in states]),
        "catch": np.array(catches),
        "exploitation_rate": np.array(catches) / abundance[:-1],
        "rate": np.array(rates),
        "capped": np.array(capped),
    }


def below(values: Array, limit: Array) -> Array:
    """1 where a value is below its limit, 0 where it is not, and NaN where either is undefined."""
    return np.where(np.isnan(values + limit), np.nan, values < limit * (1 - _ROUNDING))


def measures(world: World, paths: Mapping[str, Array]) -> dict[str, Array]:
    """Each replicate's performance. A depleted year leaves the stock below its threshold."""
    catch, depleted = paths["catch"], below(paths["counted"][1:], world.threshold)
    changes = abs(np.diff(catch, axis=0)).sum(axis=0) / max(len(catch) - 1, 1)
    mean = catch.mean(axis=0)
    return {
        "mean_catch": mean,
        "catch_variability": changes / np.where(mean > 0, mean, 1),
        "mean_abundance": paths["abundance"][1:].mean(axis=0),
        "probability_depleted": depleted.mean(axis=0),
        "probability_ever_depleted": depleted.max(axis=0),
        "probability_overfishing": below(world.rate_threshold, paths["rate"]).mean(axis=0),
        "probability_capped": paths["capped"].mean(axis=0),
    }


def units_of(unit: str) -> dict[str, str]:
    """The unit of each of the :func:`measures`."""
    return {
        "mean_catch": f"{unit} per year",
        "catch_variability": "mean yearly change over mean catch",
        "mean_abundance": unit,
        "probability_depleted": "share of years",
        "probability_ever_depleted": "share of replicates",
        "probability_overfishing": "share of years",
        "probability_capped": "share of years",
    }


def mean_rows(model: str, quantity: str, values: Array, **about: Any) -> list[Estimate]:
    """The mean over replicates, which run along the last axis, with its Monte Carlo error."""
    size, mean = values.shape[-1], values.mean(axis=-1)
    se = values.std(axis=-1, ddof=1) / np.sqrt(size) if size > 1 else np.nan * mean
    most = 1 if quantity.startswith("probability") else np.inf
    limits = np.clip(mean - Z95 * se, 0, most), np.clip(mean + Z95 * se, 0, most)
    return estimate_rows(model, quantity, mean, se, limits=limits, method="monte carlo", **about)


def joined(batches: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """The batches' arrays end to end, along their replicates."""
    return {
        name: np.concatenate([batch[name] for batch in batches if name in batch], axis=-1)
        for name in batches[0]
    }


def stacked(parts: Sequence[Mapping[str, Array]], prefix: str = "") -> dict[str, Array]:
    """One array for each name, whose first axis runs over the parts."""
    return {prefix + name: np.array([part[name] for part in parts]) for name in parts[0]}
