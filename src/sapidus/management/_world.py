"""What is simulated: draws of the true stock, with the luck that every rule meets."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import LOG, Array, Scale
from sapidus._population.measures import Measures
from sapidus._population.structure import WHOLE, Part, Rate
from sapidus._population.year import Population, State
from sapidus.assessment._basis import Draws
from sapidus.assessment._fit import StockFit
from sapidus.assessment._trend import SurveyTrend
from sapidus.management._reference import ROLES, Goals, References
from sapidus.management._rules import Rule
from sapidus.management._standards import Standards
from sapidus.management._triggers import Watch


class Plan(NamedTuple):
    """What to simulate. ``seed`` is the root of every batch's random draws. ``opening`` is whether
    surveys at the start of a year come before its measures are set."""

    standards: Standards
    rules: Sequence[Rule]
    years: int
    replicates: int
    seed: list[int]
    resample: bool
    deterministic: bool
    opening: bool = True

    @property
    def first_year(self) -> int:
        return self.standards.basis.fit.data.advice_year

    def batch_sizes(self, size: int) -> list[int]:
        return [min(size, self.replicates - start) for start in range(0, self.replicates, size)]

    def world(
        self,
        batch: int,
        size: int,
        mortality: float = 1.0,
        recruitment: float = 1.0,
        judged: bool = True,
    ) -> tuple["World", np.random.Generator]:
        """A batch's stocks and luck, whose draws depend on the seed and its number alone. Unless
        they are ``judged``, they have no thresholds.

        The factors change the stock, and with it the rate that is overfishing. They leave the
        abundances alone, so that a less productive stock is not held to a lower standard.
        """
        rng, basis = np.random.default_rng([*self.seed, batch]), self.standards.basis
        exact, fit, goals = size * self.deterministic, basis.fit, self.standards.goals
        draws = basis.draw(rng, size, exact=exact, resample=self.resample)
        shape = (draws.future.shocks, size)
        luck = [None if exact else rng.standard_normal(shape) for _ in range(self.years)]
        goals = goals if judged else goals._replace(levels={})
        references = References(draws, goals)
        changed = draws._replace(population=draws.population.changed(mortality, recruitment))
        rated = references if mortality == recruitment == 1 else References(changed, goals)
        trend = SurveyTrend.of(fit.data).over(fit.data)
        surveyed = ~np.isnan(trend + fit[WHOLE.name])
        index_per_stock = np.log(trend[:, None] / draws.values(WHOLE.name))[surveyed].mean(axis=0)
        # A stock that cannot persist has no steady size to be above.
        levels = (references.goal(f"abundance_{role}") for role in ROLES)
        threshold, target = (np.where(level == 0, np.inf, level) for level in levels)
        sized, by_effort = fit.model.structure.sizes, any(r.catch_for is None for r in self.rules)
        held = {name: draws.values(name) for name in (goals.part.name, goals.rate.name) if sized}
        world = World(
            draws.future.changed(mortality, recruitment),
            draws.state,
            luck,
            self.first_year,
            last_catch(fit),
            goals.part,
            rated.goal("exploitation_threshold"),
            threshold,
            target,
            trend[~np.isnan(trend)],
            np.exp(index_per_stock),
            goals.rate,
            basis.usual_rate(draws) if sized or by_effort else np.full(size, np.nan),
            draws.catchability,
            self._watched(batch, size),
            self.opening,
            (changed._replace(values=_Held(held)), goals) if sized and judged else None,
            self.first_year in fit.data.years[~np.isnan(trend)],
        )
        return world, rng

    def _watched(self, batch: int, size: int) -> dict[str, Watch]:
        """Each survey has its own stream, so that no rule changes another's luck."""
        fit, watched = self.standards.basis.fit, {}
        names = {rule.trigger.survey for rule in self.rules if rule.trigger}
        for position, survey in enumerate(fit.data.surveys):
            if survey.name in names:
                rng = np.random.default_rng([*self.seed, batch, 1 + position])
                errors = rng.standard_normal((self.years, size)) * (not self.deterministic)
                longer = survey.extended(self.years - fit.data.is_open)
                watched[survey.name] = Watch(longer, survey.future_sd(fit), errors)
        return watched


class _Held(dict[str, Array]):
    """Draws that can travel to another process."""

    def __call__(self, name: str, scale: Scale = LOG) -> Array:
        return self[name]


def last_catch(fit: StockFit) -> float:
    """The last removals that are known."""
    return float(fit.catch[fit.data.last_caught])


class World(NamedTuple):
    """A batch of true stocks, each with its own thresholds, and the luck that every rule meets.

    ``surveyed`` is the real surveys' trend, and ``index_per_stock`` continues it from a true stock.
    ``usual_rate`` is the fishing rate of the status quo. ``judge`` holds what gives the threshold
    rate under other measures. ``first_surveyed`` is whether the real trend has the first year.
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
    usual_rate: Array
    catchability: Mapping[str, Array]
    watched: Mapping[str, Watch]
    opening: bool
    judge: tuple[Draws, Goals] | None
    first_surveyed: bool = True

    def rate_threshold_under(self, measures: Measures | None) -> Array:
        """A size limit or a closure changes the rate that leaves a given spawning potential."""
        if measures is None or self.judge is None:
            return self.rate_threshold
        draws, goals = self.judge
        draws = draws._replace(population=draws.population.under(measures))
        return References(draws, goals).goal("exploitation_threshold")
