"""Each check on a fit, just inside its limit and just outside."""

from dataclasses import replace
from math import exp, log, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sapidus._population.structure import Part, Structure
from sapidus._population.two_stage import STAGES
from sapidus.assessment import _checks as common
from sapidus.assessment._alternatives import check_alternatives
from sapidus.assessment._catchability import sd_names, sd_walls
from sapidus.assessment._data import Mortality
from sapidus.assessment._misfit import Misfit, check_fit, missed_absolute
from sapidus.assessment._sources.measurement import Outside
from sapidus.assessment.catch_survey.model import CatchSurvey
from sapidus.assessment.ensemble import assumptions
from sapidus.assessment.ensemble import model as ensemble
from sapidus.assessment.production import checks as production
from sapidus.assessment.production.process import ProcessError
from sapidus.assessment.state_space import checks as state_space
from sapidus.assessment.state_space.model import StateSpace
from sapidus.assessment.survey.model import Surveyed
from tests.assessment.made_up import (
    Model,
    figures,
    index,
    made_up,
    named,
    stock_data,
    with_residuals,
)

Z = stats.norm.ppf(0.975)


def spanning(factor, model=None, mean=100, **keys):
    """A fit whose interval of mean abundance spans this factor."""
    cv = {"mean_abundance": log(factor) / 2 / Z}
    return made_up(model=model, cv=cv, mean_abundance=mean, **keys)


@pytest.mark.parametrize(
    ("factor", "passed", "said"),
    [(3.9, True, "95% 3.9"), (4.1, False, "95% 4.1 4"), (15, False, "95% 15 4")],
)
def test_the_scale_check_allows_a_factor_of_four(factor, passed, said):
    check = common.check_scale(spanning(factor))
    assert (check.passed, figures(check.message)) == (passed, said)
    assert "member" not in check.message


def test_the_widest_member_sets_the_scale():
    check = common.check_scale(spanning(2, Model(members=lambda _: [spanning(5), spanning(3)])))
    assert not check.passed and "members" in check.message and "5.0" in check.message
    inside = common.check_scale(spanning(2, Model(members=lambda _: [spanning(3)])))
    assert inside.passed and "members" not in inside.message


def test_a_stock_without_bound_or_at_its_least():
    assert [common.is_unbounded(spanning(exp(span))) for span in (24.5, 25.5)] == [False, True]
    assert "unbounded" in common.check_scale(spanning(exp(26))).message
    for median, passed in ((0.985, True), (0.995, False)):
        fit = spanning(2, harvest_fraction=[0.1, median, 1.0])
        assert common.check_scale(fit).passed is passed
        assert ("only that of the catch" in common.check_scale(fit).message) is not passed
    fit = made_up(stock_data([1, 3, np.nan]))
    assert [common._or_unbounded(size, fit) for size in (2.9e6, 3.1e6)] == [2.9e6, np.inf]
    assert common._or_unbounded(5.0, made_up(stock_data([0, 0]))) == 5
    assert common._or_unbounded(5e6, made_up(stock_data([0.5, 0.1]))) == np.inf


@pytest.mark.parametrize(
    ("bare", "passed", "said"),
    [
        (spanning(2, mean=109), True, ", and without the prior it is 9.0% higher"),
        (spanning(2, mean=91), True, "9.0% lower."),
        (spanning(2, mean=111), False, ", but without the prior it is 11.0% higher"),
        (spanning(2, mean=89), False, "11.0% lower (the limit is 10%)"),
        (spanning(2, mean=190), False, "90.0% higher"),
        (spanning(2, mean=200), False, "2.0 times"),
        (spanning(2, mean=9e4), False, "900 times"),
        (spanning(2, mean=2e5), False, "unbounded"),
        (spanning(exp(30)), False, "unbounded"),
        (spanning(2, harvest_fraction=1), False, "falls to the least"),
        (spanning(2, optimum={"converged": False}), False, "does not converge"),
    ],
)
def test_a_prior_may_move_the_stock_by_a_tenth(bare, passed, said):
    model = Model(without_priors=lambda: Model(refit=lambda *_: bare))
    check = common.check_scale(spanning(2, model))
    assert check.passed is passed and said in check.message


def test_an_impossible_last_catch_leaves_no_status():
    fit = made_up(stock_data([1, 2, 3]), Model(overdrawn=lambda _: True))
    assert figures(common.why_no_status(fit)) == "2002" and common.why_no_trend(fit) is None
    sound = made_up(stock_data([1, 2, 3]))
    assert common.why_no_scale(sound, {"fit"}) is None and common.why_no_scale(sound, {"scale"})


@pytest.mark.parametrize(
    ("misfit", "said"),
    [
        (Misfit(100, 0.49, 1, 2, 2000), None),
        (Misfit(100, 0.51, 1, 2, 2000), "0.51 SDs on average, with the fit below"),
        (Misfit(9, -0.99, 1.2, 2, 2000), None),
        (Misfit(9, -1.01, 1.2, 2, 2000), "1.0 SDs on average, with the fit above"),
        (Misfit(9, 2.1, sqrt(2.1**2 + 4), 2, 2000), "2.1 SDs on average"),
        (Misfit(9, 1.9, sqrt(1.9**2 + 4), 2, 2000), "scatters 2.8 times"),
        (Misfit(100, 0, 1.49, 2, 2000), None),
        (Misfit(100, 0, 1.51, 2, 2000), "scatters 1.5 times"),
        (Misfit(100, 0, 1, -4.4, 2000), None),
        (Misfit(100, 0, 1, -4.6, 2000), "4.6 SDs from the fit in 2000"),
        (Misfit(0, 0, 0, 0, 0), None),
    ],
)
def test_a_misfit_must_matter_and_be_past_chance(misfit, said):
    assert said in misfit.fault if said else misfit.fault is None


@pytest.mark.parametrize("size", [4, 8, 15])
def test_scatter_is_judged_by_chi_squared(size):
    limit = sqrt(stats.chi2.isf(stats.norm.sf(3), size) / size)
    assert Misfit(size, 0, 0.99 * limit, 0, 0).fault is None
    assert Misfit(size, 0, 1.01 * limit, 0, 0).fault


def test_residuals_are_summarized_over_the_years_that_have_them():
    data = stock_data([1] * 4, index([1] * 4, sd=0.1), index([1] * 4, "seine", sd=0.1))
    fit = with_residuals(data, [[1, np.nan, -3, 0.5], [np.nan] * 4], spent=1)
    assert Misfit.of(fit, data.sources[0]) == approx((3, -0.5, sqrt(10.25 / 3), -3, 2002))
    assert Misfit.of(fit, data.sources[1]) == (0, 0, 0, 0, 0)
    assert fit.scatter == approx((sqrt(10.25 / 2), 2)) and fit.scatter_of(data.sources[1]) == 0
    assert with_residuals(data, [[1, 2, 2, 0]], spent=3).scatter == (3, 1)
    assert np.isnan(with_residuals(data, [[1, 2, 2, 0]], spent=4).scatter[0])


def test_series_may_misfit_together_or_miss_an_absolute_survey():
    data = stock_data([1] * 20, index([1] * 20, sd=0.1, catchability=1.0))
    assert check_fit(with_residuals(data, [[1.2, -1.2] * 10])).passed
    together = check_fit(with_residuals(data, [[1.2, -1.2] * 10], spent=15))
    assert together.passed is False and figures(together.message) == "2.4"
    biased = with_residuals(data, [[1.0] * 20])
    assert missed_absolute(biased) == ["trawl"] and "catchability" in check_fit(biased).message
    assert "contradicts" in common.why_no_trend(biased)
    relative = stock_data([1] * 20, index([1] * 20, sd=0.1))
    assert missed_absolute(with_residuals(relative, [[1.0] * 20])) == []


@pytest.mark.parametrize(
    ("years", "beyond", "residual", "passed"),
    [
        (12, 1.04, 2.1, False),
        (12, 0.96, 2.1, True),
        (12, 2, 1.9, True),
        (5, 2, 2.1, False),
        (4, 2, 2.1, True),
    ],
)
def test_one_wild_value_is_set_against_the_others_by_student_s_t(years, beyond, residual, passed):
    logs = np.full(years, 0.1)
    logs[2] = -0.1 * beyond * stats.t.isf(stats.norm.sf(3.9), years - 1)
    data = stock_data([1] * years, index(7 * np.exp(logs)))
    check = check_fit(with_residuals(data, [-residual * np.eye(years)[2]], fitted=[7] * years))
    assert check.passed is passed and (passed or figures(check.message).startswith("2002"))


def test_an_estimated_sd_at_its_floor_is_a_wall():
    data = stock_data([1], index([1], "a"), index([1], "b"), index([1], "c", sd=0.1))
    (wall,) = sd_walls(made_up(data, survey_sd=[0.0104, 0.0106, 0.01]))
    assert '"a"' in wall and sd_names(data) == ['the SD of "a"', 'the SD of "b"']


def two_stages(catch=(4, 4, 4), **changes):
    surveys = (index([1] * 3, stage, 0.1, stage=stage) for stage in ("adult", "recruit"))
    data = stock_data(catch, *surveys, mortality=Mortality(1, 1))
    derived = {"harvest_fraction": [0.5] * 3, "abundance": [200, 100, 50], "survey_sd": [1, 1]}
    derived |= {"adults": [9] * 3, "recruits": [9] * 3}
    return made_up(data, Model(structure=STAGES), **derived | changes)


@pytest.mark.parametrize(
    ("name", "inside", "outside", "said"),
    [
        ("harvest_fraction", [0.5, 0.9989, 2], [0.5, 0.9991, 2], "runs to 1 in 2001."),
        ("recruits", [9, 9, 0.0101], [9, 9, 0.0099], "run to 0 in 2002"),
        ("adults", [0.0201, 0, 0], [0.0199, 9, 9], "(2000)"),
        ("harvest_fraction", [0, 1.1e-6, 0], [0, 0.9e-6, 0], "infinity"),
    ],
)
def test_the_walls_of_a_catch_survey_fit(name, inside, outside, said):
    assert named(CatchSurvey().checks(two_stages(**{name: inside})), "walls").passed
    check = named(CatchSurvey().checks(two_stages(**{name: outside})), "walls")
    assert check.passed is False and said in check.message


@pytest.mark.parametrize(
    ("harvest", "passed", "said"),
    [
        (0.99, True, "2002 99%"),
        (1, False, "2002 6.00 6.00 2001"),
        (1.5, False, "2002 6.00 4.00 2001"),
    ],
)
def test_the_last_catch_must_be_less_than_the_stock(harvest, passed, said):
    fit = two_stages((4, 5, 6), harvest_fraction=[0.5, 0.5, harvest])
    check = named(CatchSurvey().checks(fit), "last_catch")
    assert (check.passed, figures(check.message)) == (passed, said)
    assert CatchSurvey().overdrawn(fit) != passed


def pool(free=("rate_share", "depletion_share", "shape"), residual=1.0, converged=True, **changes):
    data = stock_data([4, 4, 4], index([1] * 3, sd=0.1))
    derived = {"intrinsic_rate": 0.5, "shape": 2, "initial_depletion": 0.9, "survey_sd": 1}
    derived |= {"abundance": [90, 40, 60], "next_abundance": 50, "depletion": [0.9, 0.4, 0.6]}
    derived |= {"exploitation_rate": [0.1] * 3, "deterministic_f_msy": 0.25, "process_sd": 0.1}
    objective = SimpleNamespace(parameters=SimpleNamespace(slices=free))
    own = {"optimum": {"objective": objective, "converged": converged}, "corrections": [1] * 3}
    return with_residuals(data, [[residual, np.nan, -residual]], **derived | own | changes)


@pytest.mark.parametrize(
    ("name", "inside", "outside", "check", "said"),
    [
        ("intrinsic_rate", 0.0011, 0.0009, "walls", "rate runs to 0"),
        ("intrinsic_rate", 1.997, 1.999, "walls", "limit of 2 a year"),
        ("initial_depletion", 1.997, 1.999, "walls", "depletion runs to its limit of 2"),
        ("shape", 0.0105, 0.0095, "walls", "shape runs to 0"),
        ("shape", 99, 101, "walls", "shape runs to infinity"),
        ("exploitation_rate", [0, 1.05e-4, 0], [0, 0.95e-4, 0], "walls", "abundance runs to inf"),
        ("depletion", [1e-4, 0.0011, 1e-4], [1e-4, 0.0009, 1e-4], "walls", "capacity runs to inf"),
        ("abundance", [9, 0.0081, 9], [9, 0.0079, 9], "walls", "runs to 0 in 2001"),
        ("next_abundance", 0.01, 0, "last_catch", "2002 catch exceeds"),
        ("residual", 1.99, 2.01, "index_fit", "by 2.0 times"),
        ("abundance", [100, 100, 111], [100, 95, 104], "one_way_trip", "no contrast"),
        ("abundance", [100, 10, 16], [100, 10, 15.7], "one_way_trip", "is 90% and its"),
        ("abundance", [100, 10, 16], [100, 50, 55], "one_way_trip", "rise 10%"),
        ("abundance", [100, 10, 16], [100, 90, 89], "one_way_trip", "is a one-way"),
    ],
)
def test_the_limits_of_a_production_fit(name, inside, outside, check, said):
    assert named(production.check_production(pool(**{name: inside})), check).passed is True
    failed = named(production.check_production(pool(**{name: outside})), check)
    assert failed.passed is False and said in failed.message


def test_what_is_fixed_is_at_no_wall():
    for values in ({"intrinsic_rate": 2, "shape": 200}, {"intrinsic_rate": 1e-4, "shape": 1e-3}):
        fit = pool(free=(), initial_depletion=2, **values)
        assert named(production.check_production(fit), "walls").passed


@pytest.mark.parametrize("n", [1.0, 2.0, 3.0])
def test_an_error_grows_by_the_slope_of_each_year_s_step(n):
    def grown(pool):
        return pool + 1.8 * pool * ((1 - pool ** (n - 1)) / (n - 1) if n > 1 else -log(pool))

    slope = (grown(0.1 + 1e-6) - grown(0.1 - 1e-6)) / 2e-6
    most = int(log(1000) / log(slope))
    for years, passed in ((most, True), (most + 1, False)):
        fit = pool(intrinsic_rate=1.8, shape=n, depletion=[0.9] + [0.1] * (years + 1))
        check = named(production.check_production(fit), "stability")
        assert check.passed is passed and "converge" not in check.message
        assert float(figures(check.message).replace(",", "")) == approx(slope**years, abs=0.6)


@pytest.mark.parametrize(
    ("abundance", "nearness", "coverage"),
    [([130, 250], 0.7, 0.7), ([20, 60], 0.6, 0.4), ([80, 150], 1, 0.7)],
)
def test_nearness_and_coverage_by_hand(abundance, nearness, coverage):
    fit = made_up(abundance=abundance, carrying_capacity=200, abundance_msy=100)
    assert production.reliability(fit) == approx({"nearness": nearness, "coverage": coverage})
    far = made_up(abundance=[250, 260], carrying_capacity=300, abundance_msy=100)
    assert production.reliability(far)["nearness"] == 0


def test_a_pool_cannot_use_the_catchability_of_one_stage():
    def checks(*stages, q=None):
        surveys = (index([1, 1], str(i), stage=s, catchability=q) for i, s in enumerate(stages))
        fit = made_up(stock_data([1, 1], *surveys), abundance=[1, 2])
        return [check.passed for check in production.check_pool(fit)[1:]]

    assert checks("adult", None, q=1.0) == [] and checks("adult", "recruit") == [True]
    assert checks("adult", "recruit", q=1.0) == [False]


@pytest.mark.parametrize(
    ("name", "inside", "outside", "check"),
    [
        ("intrinsic_rate", 0.0011, 0.0009, "walls"),
        ("deterministic_f_msy", 15.9, 16.1, "walls"),
        ("exploitation_rate", [0, 1.05e-4, 0], [0, 0.95e-4, 0], "walls"),
        ("depletion", [0, 0.0011, 0], [0, 0.0009, 0], "walls"),
        ("corrections", [0.5, 1, 1.49], [0.49, 1, 1], "stochastic_points"),
        ("cv", {"process_sd": log(9.9) / 2 / Z}, {"process_sd": log(10.1) / 2 / Z}, "process_sd"),
    ],
)
def test_the_limits_of_a_fit_with_process_error(name, inside, outside, check):
    passed, failed = (
        named(ProcessError().checks(pool(**{name: value})), check) for value in (inside, outside)
    )
    assert (passed.passed, failed.passed) == (True, False)
    assert "Give " in failed.message and "Give " not in passed.message


@pytest.mark.parametrize(
    ("name", "inside", "outside", "check", "said"),
    [
        ("fishing_mortality", [1, 4.9, 1], [1, 5.1, 1], "walls", "in 2001"),
        ("fishing_mortality", [0, 1.1e-4, 0], [0, 0.9e-4, 0], "walls", "runs to 0"),
        ("optimum", None, {"converged": False}, "walls", "Laplace"),
        ("fishing_sd", 1.49, 1.51, "error_sizes", "fishing_sd is 1.5,"),
        ("survey_sd", [0.1, 1.49], [0.1, 1.6], "error_sizes", '"recruit" is 1.6,'),
        ("outside", 2 * exp(0.59), 2 * exp(0.61), "outside_values", "at 3.68, against 2.00"),
        ("outside", 2 * exp(-0.59), 2 * exp(-0.61), "outside_values", "over 3 SDs"),
    ],
)
def test_the_limits_of_a_state_space_fit(name, inside, outside, check, said):
    model = StateSpace(priors=(Outside("fishing_mortality", 2, 0.2, prior=True),))
    usual = {"fishing_mortality": [1] * 3, "outside": 2}
    usual |= dict.fromkeys(["recruitment_sd", "fishing_sd", "survival_sd"], 0.3)
    assert named(model.checks(two_stages(**usual | {name: inside})), check).passed is True
    failed = named(model.checks(two_stages(**usual | {name: outside})), check)
    assert failed.passed is False and said in failed.message


@pytest.mark.parametrize(
    ("adults", "said"),
    [([1e-4, 0.009], "no peak"), ([1e-4, 0.011], None), ([9e3, 1e6], None), ([11e3, 1e6], "slope")],
)
def test_a_curve_that_is_flat_or_straight_has_no_msy(adults, said):
    found = state_space.msy_obstacle(made_up(slope_at_origin=4, peak_recruitment=40, adults=adults))
    assert said in found if said else found is None


def test_a_count_must_exceed_its_catch_and_be_recent():
    sound = made_up(abundance=[5, np.nan, 5], exploitation_rate=[0.99, np.nan, 0.2])
    assert [check.passed for check in Surveyed().checks(sound)] == [True, True]
    assert figures(Surveyed().checks(sound)[1].message) == "2002"
    checks = Surveyed().checks(made_up(abundance=[5, 5, np.nan], exploitation_rate=[0, 1, 0]))
    assert [(c.passed, figures(c.message)) for c in checks] == [
        (False, "2001"),
        (False, "2001 2002"),
    ]


def alternatives(size, chance=0.0, *, cv=0.1, mine=0.0, converged=True):
    other = made_up(spawners=[1, size], chance=chance, optimum={"converged": converged})
    structure = Structure(spawners=Part("spawners", {}))
    model = Model(structure=structure, alternatives=lambda _: {"with less M": other})
    fit = made_up(model=model, cv={"spawners": cv}, spawners=[1, 100], chance=mine)
    return check_alternatives(fit, lambda fit: {"of harm": fit["chance"][0]})


@pytest.mark.parametrize(
    ("case", "passed", "said"),
    [
        ({"size": 149}, True, "1 2001 100 149"),
        ({"size": 151}, False, "1 2001 100 151 2001 51%"),
        ({"size": 67}, True, "1 2001 67.0 100"),
        ({"size": 66}, False, "1 2001 66.0 100 2001 34%"),
        ({"size": 175, "cv": 0.3}, True, "1 2001 100 175"),
        ({"size": 57, "cv": 0.3}, True, "1 2001 57.0 100"),
        ({"size": 185, "cv": 0.3}, False, "1 2001 100 185 2001 85%"),
        ({"size": 100, "chance": 0.25, "mine": 0.04}, True, "1 2001 100 100"),
        ({"size": 100, "chance": 0.26, "mine": 0.04}, False, "1 2001 100 100 26% 4%"),
        ({"size": 100, "chance": 0.76, "mine": 0.95}, True, "1 2001 100 100"),
        ({"size": 100, "chance": 0.74, "mine": 0.95}, False, "1 2001 100 100 74% 95%"),
        ({"size": 100, "chance": 0.0, "mine": 0.8}, True, "1 2001 100 100"),
        ({"size": 900, "converged": False}, False, "0 2001 100 100"),
    ],
)
def test_another_assumption_may_move_the_stock_only_so_far(case, passed, said):
    check, table = alternatives(**case)
    assert (check.passed, figures(check.message), table["year"]) == (passed, said, 2001)


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ({"size": 124}, "as this fit allows"),
        ({"size": 126}, "rules that out"),
        ({"size": 79}, "rules that out"),
        ({"size": 147, "own": 0.2}, "as this fit allows"),
        ({"size": 149, "own": 0.2}, "rules that out"),
        ({"mean": 126}, "rules out the mean"),
        ({"cv": 0.35}, "as this fit allows"),
        ({"cv": 0.36}, "chance of 5% that this fit is wrong twofold"),
        ({"size": 120, "cv": 0.5}, "was 120 animals (95% interval 45.0 to 320). That leaves"),
        ({"size": 120, "cv": 0.5}, "chance of 19%"),
        ({"factor": 5}, "do not set the size"),
        ({"converged": False}, "do not give a best fit"),
    ],
)
def test_the_ensemble_must_be_near_the_fit(case, said, monkeypatch):
    monkeypatch.setattr(assumptions, "check_members", lambda _: SimpleNamespace(passed=True))
    case = {"size": 100, "mean": 100, "own": 0.01, "cv": 0.1, "factor": 2, "converged": True} | case
    fit = made_up(cv={"abundance": case["own"]}, abundance=[7, 8, 100], mean_abundance=100)
    loose = made_up(
        cv={"abundance": case["cv"], "mean_abundance": log(case["factor"]) / 2 / Z},
        optimum={"converged": case["converged"]},
        abundance=[1, 2, case["size"]],
        mean_abundance=case["mean"],
    )
    check, table = assumptions.compare_with(fit, loose)
    assert said in check.message and check.passed is ("allows" in said)
    assert table.get("year", 2002) == 2002


def test_only_a_firm_verdict_can_be_shaken():
    def shaken(mine, theirs):
        return figures(" ".join(assumptions._shaken(mine, theirs, lambda p: {"of harm": p})))

    cases = [(0.04, 0.25), (0.04, 0.26), (0.95, 0.76), (0.95, 0.74), (0.5, 1)]
    assert [shaken(*case) for case in cases] == ["", "26% 4%", "", "74% 95%", ""]


@pytest.mark.parametrize(
    ("converged", "value", "passed"),
    [(True, 11, True), (False, 13.6, False), (False, 13.8, True), (False, np.inf, False)],
)
def test_a_lost_member_matters_unless_it_is_outweighed(converged, value, passed, monkeypatch):
    members = [SimpleNamespace(converged=c, value=v) for c, v in ((True, 10), (converged, value))]
    mixture = SimpleNamespace(labels=["effort", "market"], members=members, value=10)
    mixture.support = np.array([0.7, 0.3])
    monkeypatch.setattr(ensemble, "mixture_of", lambda _: mixture)
    check = ensemble.check_members(made_up())
    assert check.passed is passed and figures(check.message) == "70% 30%" * passed


def test_an_ensemble_adds_only_the_allowances_that_are_not_made():
    own = StateSpace(mortality_sd=0.1, survival_sd=0.0)
    made = {"availability_sd": None, "catchability_drift_sd": 0.012, "autocorrelated": True}
    assert vars(own.loosened()) == vars(replace(own, **made))
    assert CatchSurvey().loosened().mortality_sd == 0.25
