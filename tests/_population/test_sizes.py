"""The size-structured year, piece by piece, against sums that are worked by hand."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from sapidus._population.measures import EffortChange, Limit, Measures, Sanctuary, Scope
from sapidus._population.recruitment import Recruitment
from sapidus._population.sized import curves
from sapidus._population.sized.columns import column
from sapidus._population.sized.layout import Group, Layout, Which
from sapidus._population.sized.passage import Bout, Fleet, Life, Molt, Passage
from sapidus._population.sized.population import Sized
from sapidus._population.sized.regulation import blended, regulated
from sapidus._population.structure import EXPLOITATION, MORTALITY, Rate
from sapidus._population.year import Fishing

PLAIN = Layout((10.0, 30.0, 50.0, 90.0))
FEMALE, MALE = Group("female"), Group("male")
LAYOUT = replace(
    PLAIN,
    sexes=("female", "male"),
    lengths=(0.25, 0.75),
    steps=(1, 1),
    spawning_season=1,
    molt_seasons=(1,),
    spawners="female",
)
EVERY = Scope()


def both(female, male=None):
    return {FEMALE: column(female), MALE: column(female if male is None else male)}


def bout(rate):
    """The smallest class is too small to keep, and so is half of the next. A fifth of those die."""
    legal = dict.fromkeys([FEMALE, MALE], (1.0, 40.0, np.inf))
    catching = both(rate * np.array([0.5, 1, 1]), rate * np.array([1, 2, 2]))
    return Bout(catching, both([0, 0.5, 1]), both([0.2]), legal)


MATRIX = np.array([[0.2, 0, 0], [0.8, 0.5, 0], [0, 0.5, 1]])[..., None]
LIFE = Life(
    LAYOUT,
    both([1.0, 0.8, 0.6], [1.0, 0.9, 0.8]),
    [0.4, 0.6],
    {(sex, 1): Molt(None, MATRIX) for sex in LAYOUT.sexes},
    dict.fromkeys(LAYOUT.sexes, column([0, 0.25, 1])),
    both([1, 2, 5]),
    {"female": column([0.6, 0, 0]), "male": column([0.4, 0, 0])},
    [0.7, 0.3],
    [Fleet("pots", [bout(0.1), bout(0.3)])],
)
STOCK = Sized(LIFE, recruitment=Recruitment(50.0))
STATE = {group.name: column([30, 20, 10]) for group in LAYOUT.groups} | {"recruits": 100.0}


def flat(values):
    return np.ravel(values).tolist()


def test_curves_of_size():
    assert flat(curves.rising(PLAIN, 40, 30))[1:] == approx([0.5, 0.95])
    assert flat(curves.falling(PLAIN, 40, 30))[1:] == approx([0.5, 0.05])
    assert flat(curves.domed(PLAIN, 40, 30, 70, 30))[1:] == approx([0.475, 0.475])
    assert flat(curves.intermolt(PLAIN, 40, 2)) == approx([1 - 0.5**4, 0.5, 1 - 0.5 ** (16 / 49)])
    assert flat(curves.normal(PLAIN, 30, 20)) == approx(np.diff(norm.cdf([-1, 0, 1, 3])))
    assert flat(curves.between(PLAIN, 25, 60)) == approx([0.25, 1, 0.25])
    assert flat(curves.between(PLAIN, 60, 25)) == [0, 0, 0]
    assert flat(curves.FORMS["first"](PLAIN, column([0.7, 0.3]))) == [0.7, 0.3, 0]
    assert flat(curves.FORMS["values"](PLAIN, column([0.7]))) == [0.7] * 3


def test_the_spread_of_a_molt_follows_a_power_of_size():
    assert curves.after_molt(20, 11, 0.25, 0.5, 0.5) == approx((36, 3))
    assert curves.after_molt(18, -17, 0, 0.5, 0.5) == approx((1, 1.5))


@pytest.mark.parametrize("within", [False, True])
def test_a_molt_never_shrinks_an_animal(within):
    matrix = curves.molt_matrix(PLAIN, 4, 0.2, column([6]), 0, within)[..., 0]
    sd = np.sqrt(36 + within * 24**2 / 12)
    assert matrix[:, 0] == approx(np.diff([0, *norm.cdf([30, 50], 28, sd), 1]))
    assert matrix[:, 1] == approx([0, norm.cdf(50, 52, sd), norm.sf(50, 52, sd)])
    assert matrix[:, 2] == approx([0, 0, 1])


def test_the_calendar_puts_each_event_in_its_step():
    assert [tuple(step) for step in PLAIN.calendar] == [
        (0, 0, 1, ("recruitment", "spawning", "deaths", "growth"))
    ]
    late = replace(LAYOUT, steps=(1, 3), order=("growth", "deaths", "spawning", "recruitment"))
    assert [step[:3] for step in late.calendar] == [(min(i, 1), i / 4, 0.25) for i in range(4)]
    assert [step.events for step in late.calendar] == [
        ("deaths", "recruitment"),
        ("growth", "deaths"),
        ("growth", "deaths"),
        ("growth", "deaths", "spawning", "recruitment"),
    ]


@pytest.mark.parametrize(
    ("timing", "moment"),
    [(0, (0, 0)), (0.1, (0, 0.4)), (0.2495, (1, 0)), (0.4, (1, 0.2)), (0.9995, (1, 1))],
)
def test_a_time_of_year_is_found_in_its_step(timing, moment):
    assert LAYOUT.moment(timing) == approx(moment)


def test_a_year_of_females():
    first = np.array([30 + 42, 20, 10])
    killing = np.array([0.5 * 0.2, 0.6, 1])
    spring = 0.4 * np.array([1, 0.8, 0.6]) + 2 * 0.1 * killing
    fall = 0.6 * np.array([1, 0.8, 0.6]) + 2 * 0.3 * killing
    second = first * np.exp(-spring) + [18, 0, 0]
    fished = 0.2 * first * -np.expm1(-spring) / spring + 0.6 * second * -np.expm1(-fall) / fall
    year = STOCK.step(STATE, Fishing(rate=2.0))
    passage = year.detail
    assert flat(year.following[FEMALE.name]) == approx(MATRIX[..., 0] @ (second * np.exp(-fall)))
    assert year.following["spawning_biomass"] == approx(second @ [0, 0.5, 5])
    assert flat(passage.at(0.4)[FEMALE]) == approx(second * np.exp(-0.2 * fall))
    for fate, shares in {
        "total": [0.5, 1, 1],
        "kept": [0, 0.5, 1],
        "discarded": [0.5, 0.5, 0],
        "killed": killing,
    }.items():
        assert flat(passage.caught(fate)[FEMALE]) == approx(fished * shares)
    assert flat(STOCK.landings(year, "female")) == approx([fished @ [0, 0.5, 1]])
    share = STOCK.rate_in(year, STATE, Fishing(rate=2.0), Rate(sex="female"))
    assert share == approx(fished @ killing / 102)
    assert year.seen(None, 0.4) == approx(sum(n.sum() for n in passage.at(0.4).values()))


def test_tagged_animals_also_lose_their_tags():
    left = Passage(LIFE, {}, 0, added={1: {MALE: column([0, 0, 10])}}, loss=0.2).left
    assert flat(left[MALE]) == approx([0, 0, 10 * exp(-0.48 - 0.15)])


def test_what_each_part_counts():
    counts = {p.name: STOCK.count(STATE, p)[0] for p in LAYOUT.structure.parts if not p.during}
    assert counts == approx(
        {"adults": 30, "biomass": 310, "females": 102, "adult females": 15, "female biomass": 162}
        | {"males": 88, "adult males": 15, "male biomass": 148}
    )
    assert STOCK.count(STATE) == approx(190)
    other = replace(LAYOUT, in_weight=True, order=("spawning", "deaths", "growth", "recruitment"))
    assert Sized(replace(LIFE, layout=other)).count(STATE) == approx(240)
    by_size = Sized(replace(LIFE, layout=replace(LAYOUT, adult_size=35.0)))
    assert by_size.count(STATE, LAYOUT.structure.part({"stage": "adult"})) == approx(50)
    assert flat(LIFE.share(MALE, Which(maturity="immature", sizes=(20, 90)))) == [0.5, 0.75, 0]


def test_mortalities_are_those_of_the_right_animals():
    assert STOCK.mortality_at(Fishing(rate=2.0)) == approx(1.6)
    assert LIFE.fishing_mortality("female") == approx(0.4)
    assert LIFE.fished_at(3).fishing_mortality("female") == approx(1.2)
    assert STOCK.has_mortality and STOCK.natural_mortality() == approx(0.6)
    together = Sized(replace(LIFE, layout=replace(LAYOUT, spawners=None)))
    assert together.natural_mortality() == approx(0.7)


@pytest.mark.parametrize(
    ("mortality", "recruitment"), [(1.5, 0.8), (1, 2), (2, 1), (2, 2), (0.5, 0.5)]
)
def test_a_scenario_multiplies_mortality_and_recruitment(mortality, recruitment):
    changed = STOCK.changed(mortality, recruitment)
    assert changed.natural_mortality() == approx(0.6 * mortality)
    assert changed.recruitment.level == approx(50 * recruitment)


def test_a_catch_or_a_rate_is_met():
    catches = np.array([0, 1e-4, 20, 40, 1e3])
    fractions = STOCK.fraction_for(STATE, catches)
    assert STOCK.step(STATE, Fishing(fraction=fractions)).catch[:4] == approx(catches[:4], rel=1e-6)
    assert fractions[4] == 0.95
    assert STOCK.fraction_at(STATE, EXPLOITATION, 20 / 190) == approx(fractions[2])
    assert STOCK.fraction_at(STATE, MORTALITY, np.array([0.4, 9])) == approx([1 - exp(-0.5), 0.95])
    assert STOCK.fraction_at(STATE, Rate("fishing_mortality", "female"), 0.4) == approx(
        1 - 1 / np.e
    )


@pytest.mark.parametrize("rate", [0.05, 0.8, 2.9])
def test_the_steady_stock_is_where_a_long_run_ends(rate):
    def long_run(fishing):
        state = STATE
        for _ in range(40):
            year = STOCK.step(state, fishing)
            state = year.following
        return year, state

    (year, state), unfished = long_run(Fishing(rate=rate)), long_run(Fishing(rate=0))[1]
    steady = STOCK.settled(STATE, Fishing(rate=rate))
    assert steady.catch == approx(year.catch, rel=1e-4)
    assert steady.abundance == approx(STOCK.count(state), rel=1e-4)
    ratio = state["spawning_biomass"] / unfished["spawning_biomass"]
    assert steady.spawning_ratio == approx(ratio, rel=1e-4)
    assert steady.rate(Rate("fishing_mortality", "female")) == approx(0.4 * rate)
    assert steady.fraction == approx(1 - exp(-rate))


def test_the_share_of_the_catch_that_comes_before_spawning():
    passage, spawners = STOCK.step(STATE, Fishing(rate=1.0)).detail, LAYOUT.structure.spawners
    spring, fall = (
        sum(n.sum() for n in passage.caught("killed", None, [s]).values()) for s in (0, 1)
    )
    assert STOCK.caught_before(STATE, spawners) == approx(spring / (spring + fall))
    late = replace(LAYOUT, order=("recruitment", "deaths", "spawning", "growth"))
    assert Sized(replace(LIFE, layout=late)).caught_before(STATE, spawners) == approx(1)


def rates(life, fate="total", group=FEMALE):
    """By step and class."""
    (fleet,) = life.fleets
    return np.array([flat(b.rate(fate, group)) if b else [0] * 3 for b in fleet.bouts])


@pytest.mark.parametrize(
    ("measures", "factors"),
    [
        (Measures(closures=(Scope(seasons=(0,)),)), [0, 1]),
        (Measures(closures=(Scope(seasons=(0,)),), displaced=0.6), [0, 1.2]),
        (Measures(closures=(Scope(seasons=(0,)),), compliance=0.7), [0.3, 1]),
        (Measures(closures=(EVERY,), displaced=1), [0, 0]),
        (Measures(closures=(Scope(spans=((0.85, 0.25),)),)), [0.6, 0.8]),
        (Measures(closures=(Scope(spans=((0.4, 0.15),)),), displaced=1), [20 / 17, 16 / 17]),
        (Measures(closures=(Scope(fleets=("dredge",)),)), [1, 1]),
        (
            Measures(changes=(EffortChange(EVERY, 3), EffortChange(Scope(None, (1,)), 0.5))),
            [3, 1.5],
        ),
        (
            Measures(1, (EffortChange(Scope(None, (0,)), 3),), (Scope(None, (0,)),), displaced=0.5),
            [0, 1.5],
        ),
    ],
)
def test_closures_and_changes_scale_each_step_s_effort(measures, factors):
    for fate in ("total", "kept", "killed"):
        assert rates(regulated(LIFE, measures), fate) == approx(column(factors) * rates(LIFE, fate))


def test_a_sanctuary_spares_only_mature_females():
    refuges = Sanctuary(EVERY, 0.4, 4), Sanctuary(EVERY, 0.2, 2)
    life = regulated(LIFE, Measures(sanctuaries=refuges))
    assert rates(life) == approx(rates(LIFE) * [1, 0.9, 0.6])
    assert rates(life, group=MALE) == approx(rates(LIFE, group=MALE))
    whole = regulated(LIFE, Measures(sanctuaries=(Sanctuary(EVERY, 0.9, 10),) * 2))
    assert rates(whole) == approx(rates(LIFE) * [1, 0.75, 0])


def test_only_the_newly_released_die_at_a_limit_s_own_rate():
    limit = Limit(EVERY, "female", minimum=45, maximum=80, discard_mortality=0.6)
    life = regulated(LIFE, Measures(limits=(limit,)))
    assert rates(life, "kept") == approx(rates(LIFE) * [0, 0.25, 0.75])
    assert rates(life, "killed") == approx(rates(LIFE) * [0.2, 0.25 + 0.15 + 0.1, 0.75 + 0.15])
    assert rates(life, "killed", MALE) == approx(rates(LIFE, "killed", MALE))
    mature = regulated(LIFE, Measures(limits=(Limit(EVERY, maturity="mature", minimum=30),)))
    assert rates(mature, "kept") == approx(rates(LIFE) * [0, 0.25 + 0.375, 1])
    assert rates(mature, "killed") == approx(rates(LIFE) * [0.2, 0.625 + 0.075, 1])


def test_each_draw_may_have_its_own_fleets():
    doubled = Sized(LIFE.fished_at(2))
    either = STOCK.or_else(doubled, np.array([True, False]))
    assert either.life.fishing_mortality("female") == approx([0.8, 0.4])
    assert rates(blended(LIFE, doubled.life, 0.25)) == approx(1.25 * rates(LIFE))
