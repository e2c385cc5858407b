"""Each population's year, against sums that are worked by hand."""

from math import exp, log, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from sapidus._population.biomass import Biomass
from sapidus._population.equilibrium import maximum_yield, settle
from sapidus._population.measures import EffortChange, Limit, Measures, Sanctuary, Scope
from sapidus._population.recruitment import Either, Hinge, Recruitment, Scatter
from sapidus._population.structure import EXPLOITATION, MORTALITY, Part, Rate, Structure
from sapidus._population.two_stage import Continuous, Pulsed
from sapidus._population.wandering import Wandering
from sapidus._population.year import Fishing, Population
from sapidus.recruitment._curves import CURVES

STATE = {"adults": 30.0, "recruits": 70.0}
BIOLOGY = {"mortality": {"recruit": 1.2, "adult": 0.7}, "selectivity": 0.4}
RICKER = CURVES["ricker"](3.0, 0.01)


@pytest.mark.parametrize("given", [{"fraction": 0.3}, {"escape": 0.7}, {"rate": -log(0.7)}])
def test_fishing_is_the_same_in_each_form(given):
    fishing = Fishing(**given)
    assert (fishing.fraction, fishing.escape, fishing.rate) == approx((0.3, 0.7, -log(0.7)))


def test_a_good_year_for_recruits_is_followed_by_a_good_one():
    recruitment = Recruitment(50.0, spread=0.5, autocorrelation=0.6)
    calm = recruitment.following({"score": 2.0}, (10, 10), None)
    assert (calm["score"], calm["recruits"]) == approx((1.2, 50 * exp(0.6)))
    lucky = recruitment.following({"score": 2.0}, (10, 10), np.array([-1.0, 5.0]))
    assert (lucky["score"], lucky["recruits"]) == approx((1.2 - 0.8, 50 * exp(0.2)))
    assert recruitment.following({}, (10, 10), None)["recruits"] == approx(50)


def test_recruits_have_no_memory_unless_they_are_given_one():
    after = Recruitment(50.0).following({"score": 2.0}, (10, 10), np.array([0.3, 5.0]))
    assert after["recruits"] == approx(50 * exp(0.3))


def test_a_year_without_error_has_the_level_whatever_the_skew():
    skewed = Recruitment(50.0, scatter=Scatter.like(np.array([-1.0, -0.4, 2.0])), spread=2.0)
    assert skewed.following({}, (10, 10), None)["recruits"] == approx(50)


@pytest.mark.parametrize(("lag", "parents"), [(0, 40), (1, 30), (2, 20), (3, 10)])
def test_recruits_come_from_the_spawners_of_the_lag(lag, parents):
    earlier = [5, 10, 20][3 - lag :] if lag else []
    after = Recruitment(2.0, RICKER, lag).following({"earlier": earlier}, (30, 40), None)
    assert after["recruits"] == approx(2 * 3 * parents * exp(-0.01 * parents))
    assert after["earlier"] == (10, 20, 30)[3 - lag :]


def test_with_no_memory_past_spawners_were_like_this_year_s():
    after = Recruitment(1.0, RICKER, 3).following({}, (30, 40), None)
    assert after["recruits"] == approx(90 * exp(-0.3))
    assert Recruitment(1.0, RICKER).following({}, (30, 40), None)["earlier"] == (30,)


def test_covariates_are_used_in_turn_and_the_last_goes_on():
    recruitment, state = Recruitment(1.0, covariates=[(0.1, 0), (0.2, 0.5), (0.3, 2)]), {}
    logs = []
    for start in ({"years_on": 0}, {}, {}, {}):
        state = recruitment.following(state | start, (1, 1), np.array([0.0, 1.5]))
        logs.append(log(state["recruits"]))
    assert logs == approx([0.1, 0.95, 3.3, 3.3])
    assert recruitment.following({}, (1, 1), None)["recruits"] == approx(exp(0.3))


def test_scatter_has_the_past_errors_at_their_ranks_and_normal_tails():
    scatter, quartile = Scatter.like(np.array([3.0, -1.0, 1.0])), norm.ppf(0.75)
    assert scatter.at([-quartile, 0, quartile]) == approx([-1, 1, 3])
    assert scatter.at([-quartile - 5, quartile + 5]) == approx([-11, 13])
    assert scatter.score_of(3.0) == approx(quartile)
    assert Scatter.like(np.array([0.5])).at([-3, 3]) == approx([0.5, 0.5])
    assert Scatter.like(np.array([0.0, 2.0])).at(norm.ppf(2 / 3) + 1) == approx(2 + sqrt(2))
    assert Scatter().at([-7, 0.3, 7]) == approx([-7, 0.3, 7])


def test_resampled_errors_are_equally_likely():
    drawn = Scatter.among(np.array([5.0, 1.0, 2.0])).at(norm.ppf((np.arange(30) + 0.5) / 30))
    assert drawn.tolist() == [1] * 10 + [2] * 10 + [5] * 10


def test_a_hinge_falls_in_proportion_below_the_lowest():
    hinge = Hinge(np.array(4.0))
    assert hinge.recruits(np.array([1.0, 4.0, 9.0])) == approx([0.25, 1, 1])
    spawners, recruits = hinge.equilibrium(np.array([3.0, 4.0, 6.0]))
    assert (spawners.tolist(), recruits.tolist()) == ([0, 4, 6], [0, 1, 1])


def test_each_draw_has_its_own_form_of_curve():
    forms = (CURVES[name](np.full(2, 3.0), 0.01) for name in ("ricker", "beverton-holt"))
    either = Either(np.array([True, False]), *forms)
    assert either.recruits(100.0) == approx([300 / np.e, 150])
    assert Recruitment(2.0, either).settled(0.5) == approx([200 * log(3), 400])


def test_a_pulse_of_fishing():
    year = Pulsed(**BIOLOGY, catch_timing=0.25).step(STATE, Fishing(fraction=0.5))
    assert year.catch == approx(0.5 * (30 * exp(-0.175) + 28 * exp(-0.3)))
    assert year.following == approx({"adults": 15 * exp(-0.7) + 56 * exp(-1.2)})
    assert year.seen("recruit", 0.25) == approx(70 * exp(-0.3))
    assert year.seen(None, 0.5) == approx(15 * exp(-0.35) + 56 * exp(-0.6))
    midyear = Pulsed(**BIOLOGY).step(STATE, Fishing(fraction=0.5))
    assert midyear.seen("adult", 0.51) == approx(15 * exp(-0.357))


def test_no_fishery_takes_over_95_percent():
    pool = {"abundance": np.full(1, 100.0)}
    for population, state in (
        (Pulsed(**BIOLOGY), STATE),
        (Continuous(**BIOLOGY), STATE),
        (Biomass(30.0, 0.3, 2.0), pool),
    ):
        assert population.fraction_for(state, np.array([1e3])) == approx(0.95)
        fishing = Fishing(fraction=population.fraction_for(state, np.array([7.0])))
        assert population.step(state, fishing).catch == approx(7)


def test_chance_in_survival_and_in_recruitment_are_apart():
    population = Continuous(**BIOLOGY, recruitment=Recruitment(1.0, RICKER), survival_sd=0.2)
    deviates = np.array([0.1, 0.7, 1.5])
    assert population.shocks == len(deviates)
    after = population.step(STATE, Fishing(rate=0.5), deviates).following
    assert after["adults"] == approx((30 * exp(-1.2) + 70 * exp(-1.4)) * exp(0.3))
    assert after["recruits"] == approx(90 * exp(-0.3 + 0.1))
    sure = Continuous(**BIOLOGY, recruitment=Recruitment(1.0))
    assert sure.step(STATE, Fishing(rate=0.5), deviates).following["adults"] == approx(
        after["adults"] / exp(0.3)
    )


def test_a_scenario_multiplies_the_mortality_of_both_stages():
    changed = Pulsed(**BIOLOGY, recruitment=Recruitment(50.0)).changed(1.5, 0.8)
    assert changed.mortality == approx({"recruit": 1.8, "adult": 1.05})
    assert (changed.recruitment.level, changed.natural_mortality()) == approx((40, 1.05))


def test_a_rate_is_met_in_either_measure():
    population, state = Continuous(**BIOLOGY), {k: np.full(1, v) for k, v in STATE.items()}
    assert population.fraction_at(state, MORTALITY, 0.6) == approx(1 - exp(-0.6))
    fishing = Fishing(fraction=population.fraction_at(state, EXPLOITATION, 0.2))
    assert population.step(state, fishing).catch == approx(20)
    assert population.caught_before(state, Part("adults", {})).tolist() == [1]


@pytest.mark.parametrize("n", [0.5, 1.0, 1 + 2e-5, 1 + 5e-4, 2.0, 3.0])
def test_a_pool_grows_by_pella_and_tomlinson_s_curve(n):
    population, bend = Biomass(30.0, 0.3, n), n - 1
    capacity = 100 * (n ** (1 / bend) if bend else np.e)
    assert population.carrying_capacity == approx(capacity, rel=1e-10)
    rate = (1 - 0.2**bend) / bend if bend else -log(0.2)
    assert population.growth_rate(0.2 * capacity) == approx(0.3 * n * rate, rel=1e-10)


def test_a_pool_s_year_and_its_steady_size():
    population, state = Biomass(30.0, 0.3, 2.0), {"abundance": np.full(1, 50.0)}
    year = population.step(state, Fishing(fraction=0.2))
    assert (year.catch[0], year.following["abundance"][0]) == approx((14.5, 58))
    assert year.seen(None, 0.25) == approx(52)
    steady = settle(population, state, np.array([0.2, 0.9]))
    assert steady.abundance == approx([200 * (1 - 0.25 / 0.6), 0])
    assert steady.fishing_mortality == approx([0.25, 9]) and steady.fraction == approx([0.2, 0.9])
    peak = maximum_yield(population, state)
    assert (peak.fraction, peak.catch, peak.abundance) == approx((0.3 / 1.3, 30, 100))
    poorer = population.changed(3.0, 0.5)
    assert (poorer.msy, poorer.carrying_capacity) == approx((15, 200))
    assert not population.has_mortality and population.shocks == 0


def test_a_pool_with_error_matches_a_plain_loop():
    population, errors = Wandering(30.0, 0.3, 2.0, 0.2, 4), np.array([1.0, -0.5, 2.0, 0.3])
    path = [50.0]
    for error in errors:
        rate = 0.6 * (1 - path[-1] / 200) - 0.4 - 0.02
        path.append(path[-1] * exp(rate / 4 + 0.2 * error / 2))
    year = population.step({"abundance": 50.0}, Fishing(rate=0.4), errors)
    assert (year.catch, year.following["abundance"]) == approx((0.1 * sum(path[:4]), path[4]))
    assert year.seen(None, 0.3) == approx(path[1] ** 0.8 * path[2] ** 0.2)
    assert year.seen(None, 1.0) == approx(path[4])
    assert population.drift(log(50), 0.4) == approx((0.45 - 0.4 - 0.02) / 4)
    assert population.shocks == 4 and population.mortality_at(Fishing(rate=0.4)) == 0.4


def test_a_steep_curve_does_not_throw_a_pool_past_its_capacity():
    population = Wandering(3000.0, 30.0, 2.0, 0.0, 1)
    after = population.step({"abundance": np.array([50.0, 400.0])}, Fishing(rate=0.0)).following
    assert after["abundance"] == approx([200, 200])


def test_reference_points_under_process_error():
    # Bordet and Rivest's three factors, at n = 3, F = 0.4 and a variance of 0.09.
    factors = 1 - 0.27 / 1.28, 1 - 0.108 / 1.024, 1 - 0.108 / 1.024
    population = Wandering(40.0, 0.4, 3.0, 0.3, 4)
    assert population.corrections() == approx(factors)
    peak = population.peak()
    found = peak.catch, peak.fishing_mortality, peak.abundance
    assert found == approx(np.multiply(factors, (40, 0.4, 100)))
    for variance, msy in ((0.21, 40 * (1 - 0.63 / 1.28)), (0.22, 40)):
        assert Wandering(40.0, 0.4, 3.0, sqrt(variance), 4).peak().catch == approx(msy)


def test_stated_points_lapse_when_growth_changes():
    population = Wandering(40.0, 0.4, 2.0, 0.0, 4, (35.0, 0.3, 90.0))
    assert [population.changed(2, times).peak().catch for times in (1, 0.5, 2)] == [35, 20, 80]
    assert population.fraction_for.__func__ is Population.fraction_for


def test_a_scope_may_run_over_the_new_year():
    scope = Scope(("pots",), (0, 2), ((0.75, 0.5),))
    times = [0, 0.24, 0.25, 0.74, 0.75, 0.99]
    assert [scope.covers("pots", 2, t) for t in times] == [True, True, False, False, True, True]
    assert not scope.covers("dredge", 2, 0.8) and not scope.covers("pots", 1, 0.8)
    assert Scope().covers("any", 5, 0.3)


def test_effort_that_does_not_comply_goes_on_as_before():
    measures = Measures(effort=0.5, closures=(Scope(),), compliance=0.8)
    assert measures.level == approx(0.2 + 0.4)
    assert (measures.shape.effort, measures.shape.compliance) == approx((1, 0.4 / 0.6))
    assert Measures(effort=0.5).shape is None and Measures(0, closures=(Scope(),)).shape is None
    assert (Measures().level, Measures(0.3).level, Measures().displaced) == approx((1, 0.3, 0))
    for name, each in {
        "changes": EffortChange(Scope(), 2),
        "limits": Limit(Scope()),
        "sanctuaries": Sanctuary(Scope(), 0.5, 2),
    }.items():
        assert Measures(**{name: (each,)}).reshapes


def test_a_part_is_found_by_its_labels_and_quantity():
    males, weight = Part("males", {"sex": "male"}), Part("weight", {"sex": "male"}, "biomass")
    structure = Structure(parts=(weight, males), sexes=("male",))
    assert structure.part({"sex": "male"}) is males and structure.part({"sex": "female"}) is None
    assert structure.part({"sex": "male"}, "biomass") is weight
    assert structure.rates[3] == Rate("fishing_mortality", "male") and not structure.sizes
