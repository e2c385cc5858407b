"""A year of five steps, two fleets and a terminal molt, against a plain loop over one class."""

from dataclasses import replace
from math import exp

import casadi
import numpy as np
import pytest
from pytest import approx

from sapidus._population.measures import EffortChange, Limit, Measures, Sanctuary, Scope
from sapidus._population.recruitment import Recruitment
from sapidus._population.sized import columns, curves
from sapidus._population.sized.columns import column
from sapidus._population.sized.layout import Group, Layout, Which
from sapidus._population.sized.passage import Bout, Fleet, Life, Molt, Passage
from sapidus._population.sized.population import Sized
from sapidus._population.sized.regulation import regulated
from sapidus._population.structure import MORTALITY, Rate
from sapidus._population.year import Fishing
from sapidus.recruitment._curves import CURVES

YOUNG, SOOK, MALE = GROUPS = Group("female", "immature"), Group("female", "mature"), Group("male")
# Two steps of growth, a pulse, and two steps without growth.
LAYOUT = Layout(
    (10.0, 30.0, 50.0, 90.0),
    ("female", "male"),
    ("female",),
    lengths=(0.4, 0.0, 0.6),
    steps=(2, 1, 2),
    spawning_season=2,
    spawners="female",
    in_weight=True,
)
MORTALITIES = {YOUNG: [1.4, 1.2, 1.1], SOOK: [0.9, 0.8, 0.7], MALE: [1.3, 1.0, 0.9]}
WEIGHTS = {YOUNG: [1, 2, 4], SOOK: [1.5, 3, 5], MALE: [1, 3, 7]}
MOLTING, MATURING = [0.9, 0.6, 0.3], [0.1, 0.4, 0.8]
MATRIX = np.array([[0.2, 0, 0], [0.7, 0.4, 0], [0.1, 0.6, 1]])
ENTRY = {"female": [0.4, 0.15, 0], "male": [0.35, 0.1, 0]}
POTS = {YOUNG: [0.02, 0.04, 0.05], SOOK: [0.05, 0.1, 0.15], MALE: [0.1, 0.25, 0.2]}
DREDGE = {YOUNG: [0, 0, 0.1], SOOK: [0.2, 0.4, 0.5], MALE: [0, 0.1, 0.1]}
START = {YOUNG: [30, 20, 4], SOOK: [1, 6, 12], MALE: [25, 15, 9]}
EVERY = Scope()


def by_group(values):
    return {g: column(values[g] if isinstance(values, dict) else values) for g in GROUPS}


def flat(values):
    return np.ravel(values).tolist()


# Pots want 80% of those over 40, and a quarter of the rest die. The dredge keeps everything.
POT = Bout(
    by_group(POTS),
    by_group([0, 0.4, 0.8]),
    by_group([0.25]),
    dict.fromkeys(GROUPS, (0.8, 40.0, np.inf)),
)
DRAG = Bout(by_group(DREDGE), by_group([1]), by_group([0]), dict.fromkeys(GROUPS, (1, 0, np.inf)))
LIFE = Life(
    LAYOUT,
    by_group(MORTALITIES),
    [0.3, 0.0, 0.7],
    {(sex, 0): Molt(column(MOLTING), MATRIX[..., None]) for sex in LAYOUT.sexes},
    dict.fromkeys(LAYOUT.sexes, column(MATURING)),
    by_group(WEIGHTS),
    {sex: column(shares) for sex, shares in ENTRY.items()},
    [0.8, 0.0, 0.2],
    [Fleet("pots", [POT, POT, None, POT, POT]), Fleet("dredge", [None, None, DRAG, None, DRAG])],
)
STOCK = Sized(LIFE, recruitment=Recruitment(50.0))
STATE = {g.name: n for g, n in by_group(START).items()} | {"recruits": 100.0}


def by_loop(rate):
    """The numbers left, the spawners, and the weight killed and kept by step, sex and fleet."""
    n, killed, kept = {g: np.array(START[g], float) for g in GROUPS}, {}, {}
    for step, (natural, recruits) in enumerate(
        [(0.15, 80), (0.15, 0), (0, 0), (0.35, 20), (0.35, 0)]
    ):
        for g in (YOUNG, MALE):
            n[g] += recruits * np.array(ENTRY[g.sex])
        if step == 3:
            spawners = n[SOOK] @ WEIGHTS[SOOK]
        for g, i in ((g, i) for g in GROUPS for i in range(3)):
            pots, dredge = rate * POTS[g][i] * (step != 2), rate * DREDGE[g][i] * (step in (2, 4))
            landed = pots * [0, 0.4, 0.8][i]
            fishing = landed + (pots - landed) / 4 + dredge
            if deaths := fishing + natural * MORTALITIES[g][i]:
                lost = n[g][i] * (1 - exp(-deaths))
                n[g][i] -= lost
                killed[step, g, i] = lost * fishing / deaths * WEIGHTS[g][i]
                for name, own in (("pots", landed), ("dredge", dredge)):
                    kept[name, step, g, i] = lost * own / deaths * WEIGHTS[g][i]
        for g in (YOUNG, MALE) if step < 2 else ():
            molters = n[g] * MOLTING
            n[g] += MATRIX @ molters - molters
            if g == YOUNG:
                n[SOOK] += MATRIX @ molters * MATURING
                n[g] -= MATRIX @ molters * MATURING
    return n, spawners, killed, kept


def test_a_year_agrees_with_the_loop():
    left, spawners, killed, kept = by_loop(1.5)
    year = STOCK.step(STATE, Fishing(rate=1.5))
    for group in GROUPS:
        assert flat(year.following[group.name]) == approx(left[group])
    assert year.following["spawning_biomass"] == approx(spawners)
    assert year.catch == approx(sum(killed.values()))
    assert year.seen(None, 1.0) == approx(sum(left[g] @ WEIGHTS[g] for g in GROUPS))
    for sex in (None, "female", "male"):
        landed = [
            sum(w for key, w in kept.items() if key[0] == fleet and sex in (None, key[2].sex))
            for fleet in STOCK.fleets
        ]
        assert flat(STOCK.landings(year, sex)) == approx(landed)
    pulse = year.detail.amount(year.detail.caught("kept", ["dredge"], [1]), Which(), True)
    assert pulse == approx(sum(w for key, w in kept.items() if key[:2] == ("dredge", 2)))
    males = sum(w for key, w in killed.items() if key[1] == MALE)
    opening = np.dot([25 + 28, 15 + 8, 9], WEIGHTS[MALE])
    assert STOCK.rate_in(year, STATE, Fishing(rate=1.5), Rate(sex="male")) == approx(
        males / opening
    )


@pytest.mark.parametrize(("usual", "rate"), [(1.5, 1.5), (0.0, 1e-6)])
def test_the_catch_before_spawning_is_weighed_at_the_usual_rate(usual, rate):
    killed = by_loop(rate)[2]
    share = sum(w for key, w in killed.items() if key[0] < 3) / sum(killed.values())
    stock = replace(STOCK, usual_rate=usual)
    assert stock.caught_before(STATE, LAYOUT.structure.spawners) == approx(share, rel=1e-4)
    assert stock.caught_before(STATE, LAYOUT.structure.part({"sex": "male"})) == approx(1)


def test_recruits_come_from_the_females_share_of_this_year_s_spawners():
    recruitment = Recruitment(2.0, CURVES["beverton-holt"](3.0, 0.01), spread=0.5)
    stock, deviates = Sized(replace(LIFE, female_share=0.4), {}, recruitment), np.array([0.6, 9])
    assert stock.shocks == len(deviates) and stock.has_mortality
    spawners = 0.4 * by_loop(1.5)[1]
    after = stock.step(STATE, Fishing(rate=1.5), deviates).following
    assert after["recruits"] == approx(6 * spawners / (1 + spawners / 100) * exp(0.3))


@pytest.mark.parametrize("rate", [0.0, 0.7, 2.5])
def test_a_year_leaves_the_steady_stock_as_it_was(rate):
    fishing = Fishing(rate=rate)
    stock = replace(STOCK, recruitment=Recruitment(20.0, CURVES["ricker"](3.0, 0.01)))
    each, recruits = stock.steady(STATE, fishing)
    state = {name: recruits * value for name, value in each.items()}
    year, settled = stock.step(state, fishing), stock.settled(STATE, fishing)
    assert recruits > 1
    for name, value in state.items():
        assert flat(year.following[name]) == approx(flat(value))
    # The equilibrium is read from a polynomial, which is stated to be within 0.05%.
    assert settled.catch == approx(year.catch, rel=5e-4)
    for part in LAYOUT.structure.parts:
        assert settled.counts[part.name] == approx(stock.count(state, part), rel=5e-4)
    for measure in LAYOUT.structure.rates:
        own = stock.rate_in(year, state, fishing, measure)
        assert settled.rate(measure) == approx(own, rel=5e-4)
    unfished = stock.per_recruit(Fishing(rate=0.0))
    for name in ("spawning_biomass", "male spawning_biomass"):
        assert settled.ratios[name] == approx(each[name] / unfished[name], rel=5e-4)


def test_mortalities_are_those_of_the_mature_and_of_the_class_that_is_hit_hardest():
    assert STOCK.natural_mortality() == approx(0.7)
    # Four steps of pots and two of the dredge, on the largest females and the largest males.
    females, males = 4 * 0.15 * 0.85 + 2 * 0.5, 4 * 0.2 * 0.85 + 2 * 0.1
    assert STOCK.mortality_at(Fishing(rate=2.0)) == approx(2 * females)
    for rate, highest in ((MORTALITY, females), (Rate("fishing_mortality", "male"), males)):
        assert STOCK.fraction_at(STATE, rate, 0.6) == approx(1 - exp(-0.6 / highest))


def test_adult_females_are_those_that_have_had_their_last_molt():
    adults = LAYOUT.structure.part({"sex": "female", "stage": "adult"})
    assert STOCK.count(STATE, adults) == approx(1.5 + 18 + 60)
    assert LIFE.share(SOOK, Which(maturity="immature")) is None
    assert flat(LIFE.share(SOOK, Which("female", "mature", (20, 60)))) == [0.5, 1, 0.25]
    assert flat(LIFE.by_size({MALE: column([1, 2, 3])}, Which("female"))) == [0, 0, 0]


def test_one_sex_has_no_parts_or_rates_of_its_own():
    structure = Layout(LAYOUT.edges, ("male",)).structure
    assert [p.name for p in structure.parts] == ["adults", "biomass", "spawning_biomass"]
    assert structure.cells == ("male numbers",) and not structure.sexes and structure.sizes


def test_animals_are_added_once_as_their_season_begins():
    ten = {SOOK: column([0, 0, 10])}
    left = Passage(LIFE, ten, 0, added={0: ten, 2: ten}, loss=0.5).left
    assert flat(left[SOOK]) == approx([0, 0, 20 * exp(-0.7 - 0.5) + 10 * exp(-0.49 - 0.3)])
    alone = Passage(LIFE, {YOUNG: column([0, 0, 10])}, 0).left
    first, second = 10 * exp(-0.165), 10 * exp(-0.33) * 0.76
    matured = 0.24 * (first * exp(-0.105) + second) * exp(-0.49)
    assert flat(alone[SOOK]) == approx([0, 0, matured])


@pytest.mark.parametrize(
    ("timing", "moment"),
    [(0.3, (1, 0.5)), (0.398, (1, 0.99)), (0.4005, (2, 0)), (0.403, (3, 0.01)), (0.85, (4, 0.5))],
)
def test_a_survey_at_the_time_of_a_pulse_comes_before_it(timing, moment):
    assert LAYOUT.moment(timing) == approx(moment)


def efforts(measures, fleet=0, group=SOOK):
    """Each step's catching of the largest class, over what it was."""
    before, after = LIFE.fleets[fleet], regulated(LIFE, measures).fleets[fleet]
    return [
        (new.catching[group] / old.catching[group])[-1, 0] if new else 0
        for old, new in zip(before.bouts, after.bouts, strict=True)
        if old
    ]


@pytest.mark.parametrize(
    ("span", "pots", "dredge"),
    [
        ((0.4, 0.15), [1, 1, 0.5, 1], [0, 1]),
        ((0.25, 0.15), [1, 0.25, 1, 1], [1, 1]),
        ((0.7, 0.35), [0.75, 1, 1, 0], [1, 0]),
        ((0.001, 0.198), [0.01, 1, 1, 1], [1, 1]),
    ],
)
def test_a_closure_holds_a_pulse_on_its_first_day_but_not_at_its_end(span, pots, dredge):
    measures = Measures(closures=(Scope(spans=(span,)),))
    assert efforts(measures) == approx(pots) and efforts(measures, 1) == approx(dredge)


def test_each_fleet_s_displaced_effort_stays_with_that_fleet():
    closures = Scope(("pots",), (0,)), Scope(("dredge",), spans=((0.85, 0.15),))
    measures = Measures(closures=closures, displaced=0.6)
    assert efforts(measures) == approx([0, 0, 1.6, 1.6])
    assert efforts(measures, 1) == approx([1.2, 0.6])
    assert efforts(measures._replace(compliance=0.25)) == approx([0.75, 0.75, 1.15, 1.15])


def test_a_change_or_a_sanctuary_may_hold_for_part_of_a_step():
    days = Scope(spans=((0.1, 0.15),))
    assert efforts(Measures(changes=(EffortChange(days, 3),))) == approx([2, 1.5, 1, 1])
    refuge = Measures(sanctuaries=(Sanctuary(days, 0.5, 5),))
    assert efforts(refuge) == approx([0.8, 0.9, 1, 1])
    assert efforts(refuge, group=YOUNG) == efforts(refuge, group=MALE) == approx([1] * 4)


def test_a_limit_replaces_only_the_bound_that_it_names():
    limits = Limit(EVERY, "female", "mature", maximum=70), Limit(EVERY, "male", minimum=20)
    pots = regulated(LIFE, Measures(limits=limits)).fleets[0].bouts[0]
    shares = {YOUNG: [0, 0.4, 0.8], SOOK: [0, 0.4, 0.4], MALE: [0.4, 0.8, 0.8]}
    for group, kept in shares.items():
        assert flat(pots.rate("kept", group)) == approx(np.multiply(POTS[group], kept))
        assert flat(pots.rate("killed", group) - pots.rate("kept", group)) == approx(
            flat(pots.rate("discarded", group) / 4)
        )


def test_a_stock_under_measures_has_the_fleets_of_those_measures():
    for times in (2, 3, 2):
        under = STOCK.under(Measures(changes=(EffortChange(EVERY, times),)))
        assert under.step(STATE, Fishing(rate=0.5)).catch == approx(
            sum(by_loop(0.5 * times)[2].values())
        )


def test_growth_is_the_same_in_symbols_and_in_each_draw():
    numbers, spreads = column([30, 20, 10]), np.array([3.0, 9.0])
    drawn = curves.molt_matrix(LAYOUT, 12, 0.2, spreads, 0, True)
    grown = columns.moved(drawn, np.tile(numbers, 2))
    for draw, spread in enumerate(spreads):
        matrix = curves.molt_matrix(LAYOUT, 12, 0.2, casadi.SX(spread), 0, True)
        symbolic = columns.moved(matrix, casadi.SX(numbers))
        assert flat(casadi.evalf(symbolic).full()) == approx(drawn[..., draw] @ [30, 20, 10])
        assert grown[:, draw] == approx(drawn[..., draw] @ [30, 20, 10])
        assert float(columns.total(symbolic)) == approx(60)
        assert float(columns.largest(symbolic)) == approx(grown[:, draw].max())
