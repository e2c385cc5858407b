"""A stock under a rule, year by year, and the measures of how the rule did."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import Array
from sapidus._result import Estimate
from sapidus.management._basis import Draws
from sapidus.management._dynamics import Dynamics, Luck
from sapidus.management._forecast import Forecaster
from sapidus.management._reference import References, Standards
from sapidus.management._rules import Outlook, Rule

# A rule that aims exactly at a threshold is not past it by rounding error.
_ROUNDING = 1e-6


class Plan(NamedTuple):
    """What to simulate. ``seed`` is the root of every batch's random draws."""

    standards: Standards
    forecaster: Forecaster
    rules: Sequence[Rule]
    years: int
    replicates: int
    seed: list[int]
    resample: bool
    deterministic: bool

    @property
    def first_year(self) -> int:
        return int(self.standards.basis.fit.data.years[-1]) + 1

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
        luck = [None if exact else Luck.draw(rng, size) for _ in range(self.years + 1)]
        references = References(draws, standards.goals, standards.lowest)
        changed = draws._replace(stock=draws.stock.changed(mortality, recruitment))
        world = World(
            draws.future.changed(mortality, recruitment),
            luck,
            self.first_year,
            last_catch(standards),
            standards.goals.adults,
            References(changed, standards.goals, standards.lowest).goal("exploitation_threshold"),
            references.goal("abundance_threshold"),
            references.goal("abundance_target"),
        )
        return world, draws, rng


def last_catch(standards: Standards) -> float:
    """The last year's removals: as reported, or else as the model estimates them."""
    fit = standards.basis.fit
    reported = fit.data.catch[-1]
    return float(
        fit["exploitation_rate"][-1] * fit["abundance"][-1] if np.isnan(reported) else reported
    )


class World(NamedTuple):
    """A batch of true stocks, each with its own thresholds, and the luck that every rule meets."""

    stock: Dynamics
    luck: Sequence[Luck | None]
    first_year: int
    last_catch: float
    counts_adults: bool
    rate_threshold: Array
    threshold: Array
    target: Array
    first_recruits: Array | None = None


class Manager:
    """Stands between the stock and the rule. This one knows the stock, and gets what it asks."""

    def estimate(self, t: int, stock: Dynamics) -> tuple[Array, Array]:
        """Abundance and adults at the start of year ``t``, counted from 0."""
        return stock.abundance, stock.adults

    def attempt(self, t: int, advised: Array) -> Array:
        """The catch that the fishery tries to take."""
        return advised

    def observe(self, t: int, stock: Dynamics, fraction: Array, catch: Array) -> None:
        """Learn what the year showed."""


def simulate(world: World, rule: Rule, manager: Manager) -> dict[str, Array]:
    """Paths with a row a year and a column a replicate. ``abundance`` and ``counted``, which is
    what the thresholds count, run on to the start of the year after the last catch."""
    stock = world.stock.recruited(world.luck[0], world.first_recruits)
    advised = np.full(len(stock.abundance), world.last_catch)
    stocks, catches, capped = [stock], [], []
    for t, following in enumerate(world.luck[1:]):
        advised = rule.advise(Outlook(world.first_year + t, *manager.estimate(t, stock), advised))
        attempted = manager.attempt(t, advised)
        catch = stock.possible(attempted)
        fraction = stock.fraction_for(catch)
        manager.observe(t, stock, fraction, catch)
        stock = stock.fished(fraction, following).recruited(following)
        stocks.append(stock)
        catches.append(catch)
        capped.append(catch < attempted)
    abundance = np.array([each.abundance for each in stocks])
    return {
        "abundance": abundance,
        "counted": np.array([each.adults for each in stocks]) if world.counts_adults else abundance,
        "catch": np.array(catches),
        "exploitation_rate": np.array(catches) / abundance[:-1],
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
        "probability_overfishing": below(world.rate_threshold, paths["exploitation_rate"]).mean(
            axis=0
        ),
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
