"""A simulated blue crab stock, crab by crab, as a truth for assessments by sex, season and size.

`simulate` gives a stock's data and its truth, and `per_recruit` the lasting effect of measures.
Both step through the calendar year by months. On the first day come recruits (in January), then
surveys, spawning and tagging; through the month, deaths; on the last day, molts. The seasons are
January-April, May-August, September-October and November-December.

    stock = simulate(World(), rng=1)
    cut = per_recruit(World(), Measures(effort={"pots": (1, 1, 0.8, 0.8)}))

Errors of observation are lognormal, with the truth as their median. Catches and samples are of the
simulated crabs, so a catch of n of them also strays by about 1 / √n from what its rate implies.
"""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.single_crabs import (
    SEASON_OF,
    SEASONS,
    SEXES,
    Crabs,
    Fishery,
    Measures,
    Survey,
    World,
    logistic,
    molt,
    recruit,
)

COLUMNS = {
    "catch": ["year", "season", "fleet", "sex", "kind", "catch", "cv", "unit"],
    "indices": ["year", "survey", "sex", "index", "cv", "unit"],
    "sizes": ["year", "season", "source", "sex", "size_lower", "count"],
    "molts": ["sex", "premolt_size", "postmolt_size"],
    "releases": ["year", "season", "size_lower", "released"],
    "returns": ["release_year", "year", "season", "returned"],
    "truth": [
        *("year", "recruitment", "abundance", "female_abundance", "male_abundance"),
        *("spawning_biomass", "male_spawning_biomass", "female_f", "male_f"),
        *("removals", "natural_mortality"),
    ],
}
NO_CRABS = Crabs(np.zeros(0), np.zeros(0, dtype=bool), np.zeros(0, dtype=bool))


@dataclass(frozen=True)
class SimulatedStock:
    """Long tables, with the columns of `COLUMNS`. Numbers are in millions and biomass in tonnes.

    ``female_f`` and ``male_f`` are the year's rate of death by fishing at the width where it is
    highest. ``removals`` are the kept catch and the dead discards.
    """

    catch: pd.DataFrame
    indices: pd.DataFrame
    sizes: pd.DataFrame
    molts: pd.DataFrame
    releases: pd.DataFrame
    returns: pd.DataFrame
    truth: pd.DataFrame


def simulate(
    world: World, measures: Measures | None = None, *, rng: int | np.random.Generator = 0
) -> SimulatedStock:
    """A stock in which every death, catch and molt is drawn. Measures start after the burn-in."""
    if measures:
        measures.check(world)
    run = _Run(world, np.random.default_rng(rng))
    trend = np.exp(world.effort_trend * (np.arange(world.years) - (world.years - 1) / 2))
    for year in range(world.first_year - world.burn_in, world.first_year):
        run.live(year, Fishery(world, np.full(len(world.fleets), trend[0])))
    for year, level in enumerate(trend, start=world.first_year):
        levels = [level * _around_one(fleet.effort_sd, run.rng) for fleet in world.fleets]
        run.live(year, Fishery(world, np.array(levels), measures))
    return run.tables()


def _around_one(sd: float, rng: np.random.Generator) -> float:
    return rng.lognormal(-(sd**2) / 2, sd)


def _all_but(which: np.ndarray, number: int) -> np.ndarray:
    stays = np.ones(number, dtype=bool)
    stays[which] = False
    return np.flatnonzero(stays)


def draw_deaths(
    crabs: Crabs, fishery: Fishery, month: int, other_rate: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The crabs that are lost in a month, and the cause of each.

    With n fleets, causes 0 to n - 1 are being kept, the next n are dying as a discard, and the
    last is that of ``other_rate``, a yearly rate.
    """
    # A crab dies once its summed rates pass its own exponential draw. Most draws are out of reach.
    endurance = rng.standard_exponential(len(crabs))
    frail = np.flatnonzero(endurance < other_rate / 12 + fishery.greatest_rate(month))
    at_risk = crabs[frail]
    fishing = fishery.rates(at_risk, month, fishery.draw_risk(at_risk, month, rng))
    summed = np.cumsum([*fishing[0], *fishing[1], np.full(len(frail), other_rate / 12)], axis=0)
    causes = (summed < rng.random(len(frail)) * summed[-1]).sum(axis=0)
    dies = endurance[frail] < summed[-1]
    return frail[dies], causes[dies]


def draw_sample(world: World, chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Which crabs are measured. They come in runs of like crabs, as from one pot or one tow."""
    drawn = rng.choice(len(chances), world.sample_size + 1, p=chances / chances.sum())
    # If a crab repeats the last with chance r, variances grow by (1 + r) / (1 - r).
    repeats = (1 - world.effective_share) / (1 + world.effective_share)
    return drawn[np.cumsum(rng.random(world.sample_size) >= repeats)]


def _spawning_grams(world: World, crabs: Crabs, shares: np.ndarray | float = 1.0) -> np.ndarray:
    grams = world.grams(crabs.width) * crabs.mature * shares
    return np.bincount(crabs.male, grams, minlength=2)


def _highest_rates(fishery: Fishery) -> list[float]:
    """For each sex, the year's rate of death by fishing at the width where it is highest."""
    width, male, mature = (
        grid.ravel() for grid in np.meshgrid(np.arange(30.0, 301), [False, True], [False, True])
    )
    probes = Crabs(width, male, mature)
    rates = sum(fishery.rates(probes, month).sum(axis=(0, 1)) for month in SEASON_OF)
    return [rates[~male].max(), rates[male].max()]


class _Run:
    """The living crabs and tags of one stock, and the rows recorded so far."""

    def __init__(self, world: World, rng: np.random.Generator) -> None:
        self.world, self.rng = world, rng
        self.millions = world.mean_recruitment / world.simulated_recruits  # for each crab
        self.last_year = world.first_year + world.years - 1
        self.crabs, self.tagged, self.tag_years = NO_CRABS, NO_CRABS, np.zeros(0, dtype=int)
        self.rows: dict[str, list[tuple]] = {name: [] for name in COLUMNS}
        self.returned: Counter[tuple[int, int, int]] = Counter()
        self.molted: list[np.ndarray] = []

    def live(self, year: int, fishery: Fishery) -> None:
        world, recorded = self.world, year >= self.world.first_year
        recruits = round(world.simulated_recruits * _around_one(world.recruitment_sd, self.rng))
        self.crabs += recruit(world, recruits, self.rng)
        mortality = world.mortality_in(year)
        by_sex, removed = np.bincount(self.crabs.male, minlength=2), 0
        kept = {(fleet.name, season): NO_CRABS for fleet in world.fleets for season in SEASONS}
        for month, season in SEASON_OF.items():
            if recorded:
                self._go_to_sea(year, month)
            if month == world.spawning_month:
                spawners = _spawning_grams(world, self.crabs)
            dead, causes = draw_deaths(self.crabs, fishery, month, mortality, self.rng)
            for number, fleet in enumerate(world.fleets):
                kept[fleet.name, season] += self.crabs[dead[causes == number]]
            removed += np.sum(causes < 2 * len(world.fleets))
            self.crabs = self.crabs[_all_but(dead, len(self.crabs))]
            self._follow_tags(year, month, fishery)
            if month in world.molt_months:
                which, old = molt(world, self.crabs, self.rng)
                if year == self.last_year:
                    self.molted.append(
                        np.stack([self.crabs.male[which], old, self.crabs.width[which]])
                    )
        if recorded:
            self._record_catch(year, kept)
            stock = self.millions * np.array([recruits, by_sex.sum(), *by_sex, *spawners])
            deaths = *_highest_rates(fishery), self.millions * removed, mortality
            self.rows["truth"].append((year, *stock, *deaths))

    def _go_to_sea(self, year: int, month: int) -> None:
        for survey in self.world.surveys:
            if survey.month == month:
                self._survey(year, survey)
        if month == self.world.tag_month and year > self.last_year - self.world.tag_years:
            self._release_tags(year)

    def _observe(self, value: float, cv: float, extra_sd: float = 0.0) -> float:
        return value * self.rng.lognormal(0, np.sqrt(np.log1p(cv**2) + extra_sd**2))

    def _count_by_class(self, width: np.ndarray) -> list[tuple[int, int]]:
        lower = self.world.edges[:-1]
        counts = np.bincount(np.digitize(width, lower) - 1, minlength=len(lower))
        return list(zip(lower, counts, strict=True))

    def _measure(self, labels: tuple, crabs: Crabs, chances: np.ndarray) -> None:
        if not len(crabs):
            return
        sample = crabs[draw_sample(self.world, chances, self.rng)]
        for male, sex in enumerate(SEXES):
            counts = self._count_by_class(sample.width[sample.male == male])
            self.rows["sizes"] += [(*labels, sex, *pair) for pair in counts]

    def _survey(self, year: int, survey: Survey) -> None:
        seen = logistic(self.crabs.width, survey.selectivity)
        if survey.biomass:
            totals, unit = {"both": seen @ self.world.grams(self.crabs.width)}, "relative biomass"
        else:
            by_sex = np.bincount(self.crabs.male, seen, minlength=2)
            totals, unit = dict(zip(SEXES, by_sex, strict=True)), "million crabs"
        for sex, total in totals.items():
            expected = survey.catchability * self.millions * total
            index = self._observe(expected, survey.cv, survey.extra_sd)
            self.rows["indices"].append((year, survey.name, sex, index, survey.cv, unit))
        self._measure((year, None, survey.name), self.crabs, seen)

    def _record_catch(self, year: int, kept: dict[tuple[str, int], Crabs]) -> None:
        for fleet in self.world.fleets:
            counts = {
                (season, sex): np.sum(kept[fleet.name, season].male == male)
                for season in SEASONS
                for male, sex in enumerate(SEXES)
                if fleet.season_shares[season - 1]
            }
            if not fleet.itemized:
                counts = {(None, "both"): sum(counts.values())}
            for (season, sex), count in counts.items():
                catch = self._observe(self.millions * count, fleet.catch_cv)
                self.rows["catch"].append(
                    (year, season, fleet.name, sex, "kept", catch, fleet.catch_cv, "million crabs")
                )
            for season in fleet.sampled_seasons:
                landed = kept[fleet.name, season]
                self._measure((year, season, fleet.name), landed, np.ones(len(landed)))

    def _release_tags(self, year: int) -> None:
        """Each tag is one real crab, like a mature female drawn at random from the stock."""
        females = np.flatnonzero(self.crabs.mature_female)
        released = self.crabs[self.rng.choice(females, self.world.tags_a_year)]
        self.tagged += released
        self.tag_years = np.append(self.tag_years, np.full(len(released), year))
        self.rows["releases"] += [
            (year, SEASON_OF[self.world.tag_month], lower, count)
            for lower, count in self._count_by_class(released.width)
            if count
        ]

    def _follow_tags(self, year: int, month: int, fishery: Fishery) -> None:
        """Only a kept crab's tag can be returned. A discard that lives goes on wearing it."""
        if not len(self.tagged):
            return
        world = self.world
        other_rate = world.mortality_in(year) + world.tag_loss
        gone, causes = draw_deaths(self.tagged, fishery, month, other_rate, self.rng)
        sent = (causes < len(world.fleets)) & (self.rng.random(len(gone)) < world.reporting_rate)
        self.returned.update((tag, year, SEASON_OF[month]) for tag in self.tag_years[gone[sent]])
        left = _all_but(gone, len(self.tagged))
        self.tagged, self.tag_years = self.tagged[left], self.tag_years[left]

    def tables(self) -> SimulatedStock:
        self.rows["returns"] = [
            (release[0], year, season, self.returned[release[0], year, season])
            for release in sorted({row[:2] for row in self.rows["releases"]})
            for year in range(release[0], self.last_year + 1)
            for season in SEASONS
            if (year, season) >= release
        ]
        if self.molted:
            molts = self.rng.choice(np.hstack(self.molted), self.world.measured_molts, axis=1)
            self.rows["molts"] = [(SEXES[int(male)], *pair) for male, *pair in molts.T.round(1)]
        tables = {name: pd.DataFrame(self.rows[name], columns=COLUMNS[name]) for name in COLUMNS}
        for name in ("catch", "sizes"):
            tables[name] = tables[name].astype({"season": "Int64"})
        return SimulatedStock(**tables)


@dataclass(frozen=True)
class PerRecruit:
    """What one recruit of either sex gives in its life. A gram is a tonne a million recruits.

    ``catch`` has a row for each fleet and sex, and the columns ``kept``, ``kept_weight``,
    ``dead_discards`` and ``dead_discard_weight``.
    """

    spawning_biomass: float
    male_spawning_biomass: float
    catch: pd.DataFrame


def per_recruit(
    world: World,
    measures: Measures | None = None,
    *,
    level: float = 1.0,
    recruits: int = 1_000_000,
    rng: int | np.random.Generator = 0,
) -> PerRecruit:
    """Follow a cohort under each fleet's ``effort`` times ``level``, with no trend or variation.

    Molts and places in the sanctuary are drawn, but each crab carries its chance of being alive:
    drawn deaths would need tens of millions of crabs to give the smaller catches as closely. One
    seed gives the same molts under any measures, so ratios between them are closer still.
    """
    if measures:
        measures.check(world)
    growth_rng, sanctuary_rng = np.random.default_rng(rng).spawn(2)
    fishery = Fishery(world, np.full(len(world.fleets), level), measures)
    crabs, alive = recruit(world, recruits, growth_rng), np.full(recruits, 1 / recruits)
    spawners, deaths = np.zeros(2), np.zeros((2, len(world.fleets), 4))
    while len(crabs):
        # Blocks that fit in the processor's cache are about twice as fast.
        for start in range(0, len(crabs), 10_000):
            block = slice(start, start + 10_000)
            year = _cohort_year(fishery, crabs[block], alive[block], growth_rng, sanctuary_rng)
            spawners, deaths = spawners + year[0], deaths + year[1]
        # As the cohort wanes, fewer crabs stand for it. They are in random order, in pairs.
        fewer = 2 * int((len(crabs) - 1) * np.exp(-world.natural_mortality) / 2)
        crabs, alive = crabs[:fewer], alive[:fewer] * len(crabs) / max(fewer, 1)
    columns = {
        "kept": deaths[0, :, :2],
        "kept_weight": deaths[0, :, 2:],
        "dead_discards": deaths[1, :, :2],
        "dead_discard_weight": deaths[1, :, 2:],
    }
    names = [fleet.name for fleet in world.fleets]
    rows = pd.MultiIndex.from_product([names, SEXES], names=["fleet", "sex"])
    catch = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, rows)
    return PerRecruit(float(spawners[0]), float(spawners[1]), catch)


def _cohort_year(
    fishery: Fishery,
    crabs: Crabs,
    alive: np.ndarray,
    growth_rng: np.random.Generator,
    sanctuary_rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Age ``crabs`` and ``alive`` in place. Returns spawners by sex, and deaths by fishing.

    Deaths are kept, then discarded; by fleet; as females, males, and the grams of each.
    """
    world, deaths = fishery.world, np.zeros(())
    sexes = np.array([~crabs.male, crabs.male], dtype=float)
    tallies = np.vstack([sexes, sexes * world.grams(crabs.width)])
    for month in SEASON_OF:
        if month == world.spawning_month:
            spawners = _spawning_grams(world, crabs, alive)
        rates = fishery.rates(crabs, month, fishery.draw_risk(crabs, month, sanctuary_rng))
        total = world.natural_mortality / 12 + rates.sum(axis=(0, 1))
        dying = -alive * np.expm1(-total)
        deaths = deaths + (rates * (dying / total)) @ tallies.T
        alive -= dying
        if month in world.molt_months:
            molt(world, crabs, growth_rng)
            tallies[2:] = sexes * world.grams(crabs.width)
    return spawners, deaths


if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "src" / "sapidus" / "examples" / "simulated-blue-crab"
    for name, table in vars(simulate(World(), rng=0)).items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.5g", lineterminator="\n")
