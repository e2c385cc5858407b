"""A stock under a rule, year by year."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.year import Fishing, Population, State, Year
from sapidus.assessment._sources.source import Sampling
from sapidus.management._performance import ROUNDING
from sapidus.management._rules import Belief, Rule
from sapidus.management._world import World


class Manager:
    """Stands between the stock and one rule. This one knows the stock, and gets what it asks."""

    def __init__(self, world: World) -> None:
        self.world, size = world, len(world.threshold)
        self._trend = [np.full(size, value) for value in world.surveyed]
        self._watched = {name: watch.survey.repeated(size) for name, watch in world.watched.items()}

    def estimate(self, t: int, state: State) -> tuple[Mapping[str, Array], Array]:
        """The counts and the surveys' trend at the start of year ``t``, which is 0 at first."""
        population = self.world.population
        if t > 0 or not self.world.first_surveyed:
            self._trend.append(self.world.index_per_stock * population.count(state))
        # The first year's advice rests on the real surveys alone.
        seen = self._trend if t > 0 else self._trend[: len(self.world.surveyed)]
        return population.counts(state), np.array(seen)

    def stock(self, t: int, state: State) -> tuple[Population, State] | None:
        """The stock behind the last :meth:`estimate`."""
        return self.world.population, state

    def attempt(self, t: int, advised: Array) -> Array:
        """The catch, or the fishing rate, that the fishery tries for."""
        return advised

    def sampling(self, t: int) -> Sampling:
        return Sampling(self.world.catchability, 1.0, getattr(self.world.population, "gears", {}))

    def observe(self, t: int, year: Year) -> None:
        """Learn what the year showed."""
        for name in self._watched:
            self._watch(name, t, year)

    def record_of(self, name: str, t: int, state: State) -> Array:
        """A watched survey, with a row for each year, as it stands when year ``t`` is decided."""
        survey = self._watched[name]
        if survey.opens_year and self.world.opening:
            self._watch(name, t, self.world.population.step(state, Fishing(fraction=0.0)))
        return survey.values.T[: survey.values.shape[1] - len(self.world.luck) + t + 1]

    def _watch(self, name: str, t: int, year: Year) -> None:
        survey, (_, sd, errors) = self._watched[name], self.world.watched[name]
        if np.isnan(survey.values[0, t - len(errors)]):
            survey.record(t - len(errors), survey.foreseen(year, self.sampling(t)), sd, errors[t])


def simulate(
    rule: Rule,
    manager: Manager,
    *,
    landed: bool = False,
    sex: str | None = None,
    rested: bool = False,
) -> dict[str, Array]:
    """Paths with a row a year and a column a replicate. ``abundance`` and ``counted``, which is
    what the thresholds count, run on to the start of the year after the last catch. ``rate`` is the
    one that overfishing is judged by. With ``landed`` there are ``landings``, of all animals or of
    one ``sex``, with such a path for each fleet. ``after`` is the count that the first year's catch
    leaves; if it is ``rested``, that of a year later, with no further catch."""
    world, usual, shape = manager.world, manager.world.population, rule.measures.shape
    ruled = usual.under(shape) if shape else usual
    limits = world.rate_threshold_under(shape), world.rate_threshold
    advised, on = (
        np.full(len(world.threshold), world.last_catch),
        np.ones(len(world.threshold), bool),
    )
    states, years = [world.state], list[dict[str, Any]]()
    for t, deviates in enumerate(world.luck):
        state, population, attempted = states[t], ruled, 0 * advised
        if rule.trigger:
            on = rule.trigger.is_on(manager.record_of(rule.trigger.survey, t, state))
            population = usual.or_else(ruled, on) if shape else usual
        if rule.catch_for is None:
            level = np.where(on, rule.measures.level, 1)
            fishing = Fishing(rate=manager.attempt(t, level * world.usual_rate))
        else:
            counts, surveyed = manager.estimate(t, state)
            belief = Belief(
                world.first_year + t, counts, advised, surveyed, manager.stock(t, state)
            )
            advised = rule.advise(belief)
            attempted = manager.attempt(t, advised)
            fishing = Fishing(fraction=population.fraction_for(state, attempted, deviates))
        year = population.step(state, fishing, deviates)
        manager.observe(t, year)
        states.append(year.following)
        years.append(
            {
                "catch": year.catch,
                "rate": population.rate_in(year, state, fishing, world.rate),
                "rate_threshold": np.where(on, *limits),
                "capped": year.catch < attempted * (1 - ROUNDING),
                "in_force": on,
            }
            | ({"landings": population.landings(year, sex)} if landed else {})
        )
    paths = {name: np.stack([year[name] for year in years], axis=-2) for name in years[0]}
    paths["abundance"] = np.array([usual.count(state) for state in states])
    paths["counted"] = np.array([usual.count(state, world.counted) for state in states])
    left = usual.step(states[1], Fishing(fraction=0.0)).following if rested else states[1]
    paths["after"] = usual.count(left, world.counted)
    return paths | {"exploitation_rate": paths["catch"] / paths["abundance"][:-1]}
