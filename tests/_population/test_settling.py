"""Where stocks without sizes settle, and what they do at their extremes."""

from math import exp, log, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from sapidus._population.biomass import Biomass
from sapidus._population.equilibrium import maximum_yield, settle, settle_where
from sapidus._population.recruitment import Recruitment
from sapidus._population.structure import EXPLOITATION, MORTALITY
from sapidus._population.two_stage import Continuous, Pulsed
from sapidus._population.wandering import Wandering
from sapidus._population.year import Fishing, Population, Year
from sapidus.recruitment._curves import CURVES

STATE = {"adults": np.full(1, 30.0), "recruits": np.full(1, 70.0)}
BIOLOGY = {"mortality": {"recruit": 0.9, "adult": 0.7}, "selectivity": 0.8}
STOCK = Pulsed(**BIOLOGY, recruitment=Recruitment(1.0, CURVES["beverton-holt"](3.0, 0.01)))


def by_hand(u):
    """The adults for each recruit, the steady recruits, and their catch."""
    each = exp(-0.9) * (1 - 0.8 * u) / (1 - exp(-0.7) * (1 - u))
    recruits = 100 * (3 - 1 / each)
    return each, recruits, u * recruits * (each * exp(-0.35) + 0.8 * exp(-0.45))


def test_an_equilibrium_of_two_stages():
    (each, recruits, catch), steady = by_hand(0.2), settle(STOCK, STATE, np.array([0.2]))
    assert steady.counts["adults"] == approx(each * recruits)
    assert steady.counts["recruits"] == approx(recruits)
    assert steady.catch == approx(catch)
    assert steady.spawning_ratio == approx(each / by_hand(0)[0])
    assert steady.rate(EXPLOITATION) == approx(catch / (recruits * (1 + each)))
    assert steady.rate(MORTALITY) == approx(-log(0.8))


def test_the_largest_yield_is_where_an_optimizer_finds_it():
    best = minimize_scalar(lambda u: -by_hand(u)[2], (0.1, 0.2), tol=1e-10)
    peak = maximum_yield(STOCK, STATE)
    assert peak.fraction == approx(best.x) and peak.catch == approx(-best.fun)


def test_a_goal_that_is_never_met_gives_the_most_fishing_and_one_met_already_gives_none():
    ratio = by_hand(0.3)[0] / by_hand(0)[0]
    for goal, fraction in ((ratio, 0.3), (0.001, 0.95), (1.1, 0)):
        found = settle_where(STOCK, STATE, lambda at, goal=goal: at.spawning_ratio - goal)
        assert found.fraction == approx(fraction)
    endless = Pulsed(**BIOLOGY, recruitment=Recruitment(50.0))
    assert maximum_yield(endless, STATE).fraction == approx(0.95)


def test_fishing_all_year_catches_the_integral_of_what_is_there():
    year = Continuous(**BIOLOGY).step(STATE, Fishing(rate=0.5))
    caught = quad(lambda t: 0.5 * 30 * exp(-1.2 * t) + 0.4 * 70 * exp(-1.3 * t), 0, 1)[0]
    assert year.catch == approx(caught)
    assert year.seen("recruit", 0.3) == approx(70 * exp(-0.39))
    assert year.seen(None, 0.3) == approx(30 * exp(-0.36) + 70 * exp(-0.39))
    assert STOCK.landings(year).tolist() == [year.catch.tolist()] and STOCK.has_mortality


def test_surveys_may_be_blind_to_the_catch():
    year = Pulsed(**BIOLOGY, surveys_see_catch=False).step(STATE, Fishing(fraction=0.5))
    assert year.seen("adult", 0.9) == approx(30 * exp(-0.63))


@pytest.mark.parametrize("catch", [1e-14, 1e-3, 40.0])
def test_a_catch_is_met_however_small_a_share_it_is(catch):
    for selectivity in (0.8, 0.4):
        population = Continuous(**BIOLOGY | {"selectivity": selectivity})
        fishing = Fishing(fraction=population.fraction_for(STATE, np.array([catch])))
        assert population.step(STATE, fishing).catch / catch == approx(1)


@pytest.mark.parametrize("population", [Biomass(30.0, 0.3, 2.0), Wandering(30.0, 0.3, 2.0, 0.1, 4)])
def test_a_collapsed_pool_is_next_to_nothing_but_never_nothing(population):
    left = population.step({"abundance": 50.0}, Fishing(rate=1e4)).following["abundance"]
    assert 0 < left < 1e-50


def test_a_pool_far_over_its_capacity_gives_no_negative_catch():
    year = Biomass(30.0, 0.3, 2.0).step({"abundance": 900.0}, Fishing(fraction=0.5))
    assert 0 < year.catch < 1e-50


def test_a_pool_that_nothing_checks_dies_out_or_grows_without_end():
    class Doubling(Population):
        changed = None

        def step(self, state, fishing, deviates=None):
            return Year(0, {"abundance": 2 * state["abundance"] * fishing.escape}, None, None)

    fishing = Fishing(fraction=np.array([0.49, 0.51]))
    assert Doubling().steady({"abundance": np.full(2, 7.0)}, fishing)[1].tolist() == [np.inf, 0]


@pytest.mark.parametrize("now", [1e-6, 50.0, 1e9])
def test_a_pool_settles_at_one_size_from_anywhere(now):
    steady = settle(
        Wandering(30.0, 0.3, 2.0, 0.2, 4), {"abundance": np.full(1, now)}, 1 - exp(-0.15)
    )
    assert steady.abundance == approx(150) and steady.catch == approx(22.5)
    assert np.isnan(steady.spawning_ratio).all()


def test_each_stochastic_point_has_its_own_correction():
    # Bordet and Rivest's factors for Schaefer's curve, at r = 0.6 and a variance of 0.04.
    peak = Wandering(30.0, 0.3, 2.0, 0.2, 4).peak()
    assert peak.catch == approx(30 * (1 - 0.04 / 0.51))
    assert peak.fishing_mortality == approx(0.3 - 0.028 / 2.89)
    assert peak.abundance == approx(100 * (1 - 0.04 / 0.867))
    assert peak.fraction == approx(1 - exp(-peak.fishing_mortality))
    # Here the correction of Bmsy alone passes a half, and all three are dropped.
    wild = Wandering(30.0, 0.3, 0.5, sqrt(0.6), 4).peak()
    assert (wild.catch, wild.fishing_mortality, wild.abundance) == approx((30, 0.3, 100))
