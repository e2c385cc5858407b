"""The world of `simulate_single_crabs`: how each simulated crab grows, and how it is fished.

Widths are in mm, weights in grams and rates a year. Months count from 1. A pair named for a
logistic curve holds the widths at which it reaches 50% and 95%. Nothing here comes from sapidus.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

SEXES = ("female", "male")
SEASONS = (1, 2, 3, 4)
SEASON_OF = dict(enumerate((1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4), start=1))
DAYS_A_MONTH = 30.4

Logistic = tuple[float, float]


@dataclass(frozen=True)
class SizeLimit:
    """The widths that may be kept, among the crabs, seasons and fleets that it names.

    What is left at None is not narrowed. A bound replaces the same bound of an earlier limit, so
    a minimum for females also ends any exemption of mature ones, unless ``mature`` is False.
    """

    minimum: float | None = None
    maximum: float | None = None
    sex: str | None = None
    mature: bool | None = None
    seasons: tuple[int, ...] = SEASONS
    fleet: str | None = None

    def __post_init__(self) -> None:
        if self.sex not in (None, *SEXES):
            raise ValueError(f"sex must be one of {SEXES}, not {self.sex!r}")


@dataclass(frozen=True)
class Fleet:
    name: str
    effort: float  # the rate of capture of fully selected females, in the middle year
    season_shares: tuple[float, ...]  # of the effort, which is even within a season
    limits: tuple[SizeLimit, ...]
    catch_cv: float
    male_ratio: float = 1.0  # the rate of capture of males, over that of females
    selectivity: Logistic = (115.0, 135.0)
    discard_mortality: float = 0.1
    effort_sd: float = 0.15  # of its logarithm, from year to year
    itemized: bool = True  # catch is recorded by season and sex, and not as one yearly total
    sampled_seasons: tuple[int, ...] = ()

    def monthly_effort(self) -> np.ndarray:
        seasons = np.array(list(SEASON_OF.values())) - 1
        return self.effort * (np.array(self.season_shares) / np.bincount(seasons))[seasons]


@dataclass(frozen=True)
class Survey:
    name: str
    month: int  # it is taken on the first day, after any recruits and before any deaths
    selectivity: Logistic
    catchability: float  # of million crabs, or of tonnes
    cv: float
    extra_sd: float  # of the logarithm: not stated in the data, and independent between rows
    biomass: bool = False  # one index of weight, in place of one of numbers for each sex


POTS = Fleet(
    "pots",
    effort=0.92,
    season_shares=(0.08, 0.42, 0.28, 0.22),
    limits=(SizeLimit(minimum=127), SizeLimit(minimum=0, sex="female", mature=True)),
    catch_cv=0.05,
    male_ratio=1.2,
    sampled_seasons=(2, 4),
)
RECREATIONAL = Fleet(
    "recreational",
    effort=0.08,
    season_shares=(0, 4 / 6, 2 / 6, 0),
    limits=(SizeLimit(minimum=127),),
    catch_cv=0.2,
    itemized=False,
)
DREDGE = Survey("dredge", 1, (50.0, 75.0), catchability=1.0, cv=0.12, extra_sd=0.1)
TRAWL = Survey("trawl", 9, (90.0, 130.0), catchability=0.001, cv=0.2, extra_sd=0.15, biomass=True)


@dataclass(frozen=True)
class World:
    """All that is true of a simulated stock. Vary it with `dataclasses.replace`.

    Growth at a molt and weight are Johnson's (2004). The days between molts are his cubic curve,
    refitted to his Table 3 because the printed coefficient is rounded to one digit. The reporting
    rate is Lambert's (2005), who took tag loss to be slight. The rest is made up.
    """

    first_year: int = 2000
    years: int = 25
    burn_in: int = 8  # years of steady fishing, at the first year's place on the trend

    mean_recruitment: float = 400.0  # million, both sexes: the mean, not the median
    simulated_recruits: int = 50_000  # the single crabs that stand for them
    recruitment_sd: float = 0.4  # of the logarithm
    recruit_width: float = 60.0  # the mean and SD of a normal curve, cut off at the lowest edge
    recruit_width_sd: float = 12.0
    natural_mortality: float = 0.9  # in the middle year
    mortality_trend: float = 0.0  # a year, in its logarithm, from the end of the burn-in

    molt_months: tuple[int, ...] = (5, 6, 7, 8, 9, 10)  # crabs molt on the last day
    intermolt_days: tuple[float, float] = (16.326, 4.2445e-5)  # a + b width³
    postmolt_width: tuple[float, float] = (1.43, 1.18)  # a + b width
    postmolt_sd: float = 2.58
    terminal_molt: Logistic = (135.0, 155.0)  # that a female's molt is her last, by her new width
    male_maturity: Logistic = (105.0, 130.0)
    weight: tuple[float, float] = (0.001089, 2.363)  # a width^b
    spawning_month: int = 5  # spawners are weighed on the first day

    fleets: tuple[Fleet, ...] = (POTS, RECREATIONAL)
    effort_trend: float = 0.015  # a year, in the logarithm of every fleet's effort

    surveys: tuple[Survey, ...] = (DREDGE, TRAWL)
    edges: tuple[int, ...] = tuple(range(30, 201, 10))  # the last class takes all wider crabs too
    sample_size: int = 600  # both sexes together
    effective_share: float = 0.4  # the effective size of a sample, over its stated size
    measured_molts: int = 150

    tag_years: int = 10  # the last ones
    tags_a_year: int = 500
    tag_month: int = 11  # they are released on the first day
    reporting_rate: float = 0.42
    tag_loss: float = 0.05

    def grams(self, width: np.ndarray) -> np.ndarray:
        return self.weight[0] * width ** self.weight[1]

    def mortality_in(self, year: int) -> float:
        past_middle = max(year - self.first_year, 0) - (self.years - 1) / 2
        return self.natural_mortality * np.exp(self.mortality_trend * past_middle)

    def molt_chance(self, width: np.ndarray) -> np.ndarray:
        """The chance in a month that makes the mean wait equal the days between molts.

        With one molt a month at most, 1 - exp(-30.4 / days) would add half a month to each wait.
        """
        base, cubic = self.intermolt_days
        return np.minimum(1, DAYS_A_MONTH / (base + cubic * width * width * width))


@dataclass(frozen=True)
class Sanctuary:
    """Each month, every mature female is drawn anew to be inside or not. No effort is displaced."""

    share: float
    relative_risk: float  # of capture inside, over that outside: the inverse of Lambert's ratio
    seasons: tuple[int, ...] = SEASONS


@dataclass(frozen=True)
class Measures:
    """Changes to the fishery. The share of effort that does not comply ignores every one."""

    effort: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # multipliers by season
    closed_months: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # by fleet
    displaced: float = 0.0  # the share of closed effort that moves to the fleet's open months
    limits: tuple[SizeLimit, ...] = ()  # after the fleet's own
    release_females: tuple[int, ...] = ()  # the seasons in which no mature female is kept
    sanctuary: Sanctuary | None = None
    compliance: float = 1.0

    def check(self, world: World) -> None:
        named = {*self.effort, *self.closed_months, *(limit.fleet for limit in self.limits)}
        if unknown := named - {None, *(fleet.name for fleet in world.fleets)}:
            raise ValueError(f"the world has no fleet named {sorted(unknown)}")

    def monthly_effort(self, fleet: Fleet) -> np.ndarray:
        """Multipliers come first. Displaced effort then moves in proportion to what is open."""
        multipliers = self.effort.get(fleet.name, (1, 1, 1, 1))
        effort = fleet.monthly_effort() * [multipliers[s - 1] for s in SEASON_OF.values()]
        closed = np.isin(list(SEASON_OF), self.closed_months.get(fleet.name, ()))
        moved = self.displaced * effort[closed].sum()
        effort[closed] = 0
        return effort * (1 + moved / effort.sum()) if effort.any() else effort

    def all_limits(self, fleet: Fleet) -> tuple[SizeLimit, ...]:
        release = SizeLimit(maximum=0, sex="female", mature=True, seasons=self.release_females)
        return (*fleet.limits, *self.limits, release)


@dataclass
class Crabs:
    width: np.ndarray
    male: np.ndarray
    mature: np.ndarray

    def __len__(self) -> int:
        return len(self.width)

    def __getitem__(self, which: np.ndarray | slice) -> "Crabs":
        return Crabs(self.width[which], self.male[which], self.mature[which])

    def __add__(self, other: "Crabs") -> "Crabs":
        return Crabs(
            np.append(self.width, other.width),
            np.append(self.male, other.male),
            np.append(self.mature, other.mature),
        )

    @property
    def mature_female(self) -> np.ndarray:
        return self.mature & ~self.male


def logistic(width: np.ndarray, curve: Logistic) -> np.ndarray:
    half, most = curve
    return 1 / (1 + np.exp(np.log(19) / (most - half) * (half - width)))


def recruit(world: World, number: int, rng: np.random.Generator) -> Crabs:
    """New crabs, female and male by turns. No female is mature yet."""
    width = rng.normal(world.recruit_width, world.recruit_width_sd, number)
    while (small := width < world.edges[0]).any():
        width[small] = rng.normal(world.recruit_width, world.recruit_width_sd, small.sum())
    male = np.arange(number) % 2 == 1
    return Crabs(width, male, male & (rng.random(number) < logistic(width, world.male_maturity)))


def molt(world: World, crabs: Crabs, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Give each crab its month's chance to molt. Returns those that did, and their old widths."""
    drawn = rng.random(len(crabs)) < world.molt_chance(crabs.width)
    which = np.flatnonzero(drawn & ~crabs.mature_female)
    old = crabs.width[which]
    intercept, slope = world.postmolt_width
    new = np.maximum(old, rng.normal(intercept + slope * old, world.postmolt_sd))
    crabs.width[which] = new

    # An immature male matures with the chance that keeps the mature share on its curve.
    before, after = logistic(old, world.male_maturity), logistic(new, world.male_maturity)
    luck = rng.random(len(which))
    crabs.mature[which] |= np.where(
        crabs.male[which],
        luck * (1 - before) < after - before,
        luck < logistic(new, world.terminal_molt),
    )
    return which, old


def is_legal(crabs: Crabs, limits: tuple[SizeLimit, ...], fleet: str, season: int) -> np.ndarray:
    wide_enough, narrow_enough = np.ones((2, len(crabs)), dtype=bool)
    for limit in limits:
        if season not in limit.seasons or limit.fleet not in (None, fleet):
            continue
        named = np.ones(len(crabs), dtype=bool)
        if limit.sex is not None:
            named &= crabs.male == (limit.sex == "male")
        if limit.mature is not None:
            named &= crabs.mature == limit.mature
        if limit.minimum is not None:
            wide_enough = (wide_enough & ~named) | (named & (crabs.width >= limit.minimum))
        if limit.maximum is not None:
            narrow_enough = (narrow_enough & ~named) | (named & (crabs.width <= limit.maximum))
    return wide_enough & narrow_enough


@dataclass(frozen=True)
class Fishery:
    """One year's fishing. ``levels`` multiplies the effort of each fleet."""

    world: World
    levels: np.ndarray
    measures: Measures | None = None

    def _efforts(self, number: int, month: int) -> tuple[float, float]:
        """A fleet's effort in a month: that which goes on as before, and that which complies."""
        fleet, level = self.world.fleets[number], self.levels[number]
        usual = level * fleet.monthly_effort()[month - 1]
        if self.measures is None:
            return usual, 0.0
        share, changed = self.measures.compliance, self.measures.monthly_effort(fleet)[month - 1]
        return (1 - share) * usual, share * level * changed

    def greatest_rate(self, month: int) -> float:
        """No crab's rate of death by fishing in the month is higher."""
        sanctuary = self.measures.sanctuary if self.measures else None
        return max(1, sanctuary.relative_risk if sanctuary else 1) * sum(
            sum(self._efforts(number, month)) * max(1, fleet.male_ratio)
            for number, fleet in enumerate(self.world.fleets)
        )

    def draw_risk(self, crabs: Crabs, month: int, rng: np.random.Generator) -> np.ndarray | float:
        """Each crab's relative risk of capture, once it is drawn to be in the sanctuary or not."""
        sanctuary = self.measures.sanctuary if self.measures else None
        if sanctuary is None or SEASON_OF[month] not in sanctuary.seasons:
            return 1.0
        inside = crabs.mature_female & (rng.random(len(crabs)) < sanctuary.share)
        return np.where(inside, sanctuary.relative_risk, 1.0)

    def rates(self, crabs: Crabs, month: int, risk: np.ndarray | float = 1.0) -> np.ndarray:
        """The month's rates of death: kept, then discarded; by fleet; by crab.

        A discard that lives is at once as likely to be caught as before.
        """
        rates, season = np.zeros((2, len(self.world.fleets), len(crabs))), SEASON_OF[month]
        for number, fleet in enumerate(self.world.fleets):
            usual, complying = self._efforts(number, month)
            parts = [(usual, fleet.limits)] if usual else []
            if self.measures and complying:
                parts.append((complying * risk, self.measures.all_limits(fleet)))
            if not parts:
                continue
            exposure = logistic(crabs.width, fleet.selectivity)
            exposure *= 1 + (fleet.male_ratio - 1) * crabs.male
            for effort, limits in parts:
                caught = effort * exposure
                kept = caught * is_legal(crabs, limits, fleet.name, season)
                rates[0, number] += kept
                rates[1, number] += fleet.discard_mortality * (caught - kept)
        return rates
