import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

import sapidus
from sapidus._inference.objective import differentiate
from sapidus._population.two_stage import Continuous
from sapidus._population.year import Fishing
from sapidus.assessment._basis import FutureSettings
from sapidus.assessment._data import Mortality
from sapidus.assessment._fit import StockFit
from sapidus.assessment._sources.index import Link
from sapidus.assessment._sources.measurement import Measurement, Outside
from sapidus.assessment._summary import run_assessment
from sapidus.assessment.state_space.model import StateSpace
from sapidus.assessment.state_space.settings import Covariate
from sapidus.management._reference import Goals
from sapidus.management._standards import Standards
from scripts.state_space_stocks import simulate, stock_data
from tests.support import (
    assert_reports,
    check,
    example_stock,
    failed_checks,
    gulf_stock,
    refusal,
    run,
    write_stock,
)

EXAMPLE = "simulated-state-space"


def stock(seed=5, **truth):
    table = simulate(np.random.default_rng(seed), **truth)
    return table, stock_data(table)


def best(model, data):
    optimum = model.descend(model.objective(data), model.starts(data)[0])
    assert optimum.converged
    return StockFit(model, data, optimum)


def near(fit, name, truth, position=0):
    return abs(fit[name][position] - truth) < 3 * fit.optimum.se(name)[position]


def assess(folder, table, keys, **model):
    keys["model"] = {"kind": "state-space"} | model
    return sapidus.assess(sapidus.load_stock(write_stock(folder, table, keys)))


@pytest.fixture(scope="module")
def fit():
    return best(StateSpace(), stock()[1])


@pytest.fixture(scope="module")
def example():
    result = sapidus.assess(sapidus.examples.load(EXAMPLE))
    return result._kept.fit, result


def with_surveys(data, *surveys):
    return replace(data, sources=(*surveys, data.removals))


def measuring(data, known):
    return replace(data, sources=(*data.sources, Measurement.made(known)))


# Answers that are not ours


def test_a_year_is_the_solution_of_its_differential_equations():
    def change(_, y):
        return [-(0.7 + 1.1) * y[0], -(1.4 + 0.4 * 1.1) * y[1], 1.1 * (y[0] + 0.4 * y[1])]

    adults, recruits, catch = solve_ivp(change, (0, 1), [30, 80, 0], rtol=1e-10).y[:, -1]
    population = Continuous(mortality={"recruit": 1.4, "adult": 0.7}, selectivity=0.4)
    state = {"adults": 30, "recruits": 80}
    year = population.step(state, Fishing(rate=1.1))
    assert year.following["adults"] == pytest.approx(adults + recruits)
    assert year.catch == pytest.approx(catch)
    assert year.seen("recruit", 1) == pytest.approx(recruits)
    assert population.fraction_for(state, catch) == pytest.approx(1 - np.exp(-1.1))


@pytest.mark.parametrize("curve", ["ricker", "beverton-holt"])
def test_msy_is_the_best_yield_of_a_long_run(curve):
    def median(adults, slope, peak):
        if curve == "ricker":
            return slope * adults * np.exp(-slope * adults / (peak * np.e))
        return slope * adults / (1 + slope * adults / peak)

    def long_run(x):
        slope, peak = (fit.optimum.objective.derived(x)[name][0] for name in names)

        def lost_yield(F):
            N, R, Z = 100, 400, 0.9 + F
            for _ in range(300):
                N, R = (N + R) * np.exp(-Z), median(N, slope, peak)
            return -F / Z * (1 - np.exp(-Z)) * (N + R)

        top = minimize_scalar(lost_yield, bounds=(0, 1.6), options={"xatol": 1e-9})
        return np.array([top.x, -top.fun])

    names = "slope_at_origin", "peak_recruitment"
    _, data = stock(3, median_recruits=lambda N: median(N, 10, 500), recruitment_sd=0.2)
    fit = best(StateSpace(curve), data)
    optimum = fit.optimum
    assert near(fit, "slope_at_origin", 10) and near(fit, "peak_recruitment", 500)
    peak = Standards(fit.model.basis(fit, set(), FutureSettings()), Goals({})).point("msy")
    draws = np.array([peak.fishing_mortality, peak.catch])
    assert_allclose(draws[:, 0], long_run(optimum.x), rtol=1e-5)
    # The draws follow the curve's bend, which the delta method does not.
    errors = optimum.errors(differentiate(long_run, optimum.x, 1e-3))
    assert_allclose(draws.std(axis=1), errors, rtol=0.1)


# Simulated truth


def test_recovers_the_sds_autocorrelation_and_covariate_of_a_long_series():
    table, data = stock(years=120, autocorrelation=0.6, flow_effect=0.3, extra_sd=[0, 0, 0.3])
    flow = Covariate("flow", dict(zip(table.year, table.flow, strict=True)))
    fit, result = run_assessment(StateSpace("mean", True, (flow,), catch_sd=None), data)
    walked = np.diff(np.log(table.true_fishing)).std()  # its limits shorten the steps of F
    truths = {"recruitment_sd": 0.4, "fishing_sd": walked, "survival_sd": 0.1, "catch_sd": 0.1}
    truths |= {"recruitment_autocorrelation": 0.6, "covariate_effect": 0.3 * table.flow.std()}
    for name, truth in truths.items():
        (row,) = result.select(name).itertuples()
        assert abs(row.estimate - truth) < 3 * row.se < 1.5 * truth, name
    assert near(fit, "survey_sd", 0.3, 2) and near(fit, "catchability", 0.05, 2)
    abundance = result.select("abundance")
    truth = table.true_adults + table.true_recruits
    assert truth.between(abundance.lower, abundance.upper).mean() > 0.88
    for series in fit.residuals.values():
        series = series[~np.isnan(series)]
        assert len(series) >= 119 and series.std() == pytest.approx(1, abs=0.15)
        assert abs(np.corrcoef(series[1:], series[:-1])[0, 1]) < 0.25


def test_the_example_recovers_its_truth_and_reports(example, tmp_path):
    (fit, result), (table, _) = example, example_stock(EXAMPLE)
    assert not failed_checks(result)
    assert near(fit, "slope_at_origin", 12) and near(fit, "peak_recruitment", 12 * 120 / np.e)
    fishing = result.select("fishing_mortality")
    assert table.true_fishing.between(fishing.lower, fishing.upper).mean() > 0.85
    unknown, catch = table.catch.isna(), result.select("fitted_catch")
    assert (catch.se / catch.estimate)[unknown].min() > (catch.se / catch.estimate)[~unknown].max()
    assert "Maximum sustainable yield" in assert_reports(result, tmp_path)


def test_a_closure_has_no_fishing():
    table, _ = stock()
    table.loc[[0, 10, 11, 29], "catch"] = 0
    result = run_assessment(StateSpace(), stock_data(table))[1]
    for quantity in ("fishing_mortality", "exploitation_rate", "fitted_catch"):
        assert ((result.select(quantity).upper == 0) == (table.catch == 0)).all()


def test_normal_errors_take_a_zero_and_links_hold(fit):
    adults, recruits, trawl = fit.data.surveys
    zeroed = replace(trawl, error="normal", values=np.r_[0, trawl.values[1:]], detection_limit=0.05)
    surveys = adults, replace(recruits, catchability=Link(adults.name, 0.4)), zeroed
    other = best(StateSpace(), with_surveys(fit.data, *surveys))
    assert other["catchability"][1] == pytest.approx(0.4)
    assert other.mean_abundance == pytest.approx(fit.mean_abundance, rel=0.1)
    assert other.residuals[zeroed][0] < -1.5


# The scale


@pytest.mark.parametrize("name", ["delaware-bay", "north-carolina"])
def test_the_scale_check_catches_a_stock_without_bound(name):
    result = run("assess", name, "--kind", "state-space", "--json").json
    checks = {row["name"]: row for row in result["checks"]}
    assert checks["converged"]["passed"] and checks["scale"]["passed"] is False
    assert "absolute survey" in checks["scale"]["message"]
    assert "fishing mortality runs to 0" in checks["walls"]["message"]


def test_a_measurement_sets_the_scale_and_a_prior_does_not(tmp_path):
    known = {"quantity": "fishing_mortality"}
    believed, measured = (
        assess(tmp_path, *example_stock("north-carolina"), **model)
        for model in (
            {"prior": [known | {"median": 0.8, "sd": np.log(1 + 0.2**2).item() ** 0.5}]},
            {"measurement": [known | {"estimate": 0.8, "se": 0.16}]},
        )
    )
    assert measured.value("mean_abundance") == pytest.approx(believed.value("mean_abundance"))
    assert "without the prior it is unbounded" in check(believed, "scale").message
    assert failed_checks(believed) == {"scale"} and not failed_checks(measured)


@pytest.mark.parametrize(
    "known, name, position",
    [
        (Outside("exploitation_rate", 0.35, 0.005, year=2000), "exploitation_rate", 10),
        (Outside("fishing_mortality", 0.5, 0.005, year=1990), "fishing_mortality", 0),
        (Outside("natural_mortality", 1.1, 0.005, stage="recruit"), "natural_mortality", 0),
        (Outside("catchability", 0.06, 0.005, survey="trawl_adult"), "catchability", 2),
    ],
)
def test_a_precise_measurement_is_followed(fit, known, name, position):
    other = StateSpace().refit(measuring(fit.data, known), fit)
    assert other[name][position] == pytest.approx(known.value, rel=0.01)
    assert other.optimum.se(name)[position] / known.value == pytest.approx(0.005, rel=0.05)


def test_a_measured_ratio_acts_as_a_link(fit):
    data = fit.data.without(fit.data.surveys[0])
    recruits, trawl = data.surveys
    ratio = Outside("catchability", 8, 0.01, survey=recruits.name, relative_to=trawl.name)
    linked = with_surveys(data, replace(recruits, catchability=Link(trawl.name, 8)), trawl)
    measured = best(StateSpace(), measuring(data, ratio))
    assert_allclose(measured["abundance"], best(StateSpace(), linked)["abundance"], rtol=0.01)


def test_uncertain_mortality_widens_the_interval(fit):
    model = StateSpace(priors=(Outside("natural_mortality", 0.9, 0.3, prior=True),))
    other = model.refit(fit.data, fit)
    assert other.optimum.se("mean_abundance") > 1.5 * fit.optimum.se("mean_abundance")
    assert model.without_priors() == StateSpace() and not model.fixes_mortality(fit.data)


def test_a_measurement_at_odds_with_the_data_is_named(fit):
    known = Outside("catchability", 0.5, 0.2, survey="trawl_adult")
    result = run_assessment(StateSpace(extra_survey_sd=0), measuring(fit.data, known))[1]
    assert 'catchability of "trawl_adult" is fitted at' in check(result, "outside_values").message


def test_a_mistyped_value_is_not_absorbed_in_silence():
    table, _ = stock()
    table.loc[15, "trawl_adult"] *= 1e6
    result = run_assessment(StateSpace(), stock_data(table))[1]
    assert 'the SD of "trawl_adult" is' in check(result, "error_sizes").message


def test_no_msy_is_given_where_the_curve_is_flat(tmp_path):
    result = assess(tmp_path, stock(5)[0], example_stock(EXAMPLE)[1], recruitment="beverton-holt")
    assert "slope is unbounded" in check(result, "msy").message
    assert result.select("msy").empty


@pytest.mark.parametrize("name", ["gulf_west", "florida_atlantic"])
def test_the_gulf_series_converge(name, tmp_path):
    assert check(assess(tmp_path, *gulf_stock(name)), "converged").passed


# What the diagnostics rely on


def test_a_peel_equals_a_fresh_fit_that_notes_what_it_left_out(example, tmp_path):
    full, _ = example
    peel = full.model.refit(full.data.until(2014), full)
    table, keys = example_stock(EXAMPLE)
    fresh = assess(tmp_path, table[table.year <= 2014], keys, **keys["model"])
    assert_allclose(peel["abundance"], fresh.select("abundance").estimate, rtol=1e-5)
    assert any("measurements of 2015 were not used" in note for note in fresh.notes)


def test_a_refit_equals_a_fresh_fit_with_fewer_surveys_and_another_mortality(fit):
    data = replace(fit.data.without(fit.data.surveys[2]), mortality=Mortality(1.3, 0.7))
    again = fit.model.refit(data, pickle.loads(pickle.dumps(fit)))
    assert_allclose(again["abundance"], best(fit.model, data)["abundance"], rtol=1e-5)


def test_a_profile_over_scale_bends_as_the_standard_error_says(fit):
    spread = fit.optimum.se("mean_abundance")[0] / fit.mean_abundance
    pins = fit.mean_abundance * np.exp(spread * np.array([-1, 0, 1]))
    pinned = [fit.model.refit(fit.data, fit, pin=pin) for pin in pins]
    assert_allclose([other.mean_abundance for other in pinned], pins, rtol=1e-3)
    low, middle, high = (other.optimum.value for other in pinned)
    assert low + high - 2 * middle == pytest.approx(1, rel=0.1)


def test_simulated_data_have_the_models_errors_and_gaps(example):
    fit, rng = example[0], np.random.default_rng(0)
    sets = fit.simulate(rng, 300)
    errors = np.log(sets.catch / fit["fitted_catch"])
    assert (np.isnan(errors) == np.isnan(fit.data.catch)).all()
    assert np.nanstd(errors) == pytest.approx(0.1, rel=0.03)
    tagging = sets.sources[-1]
    assert np.log(tagging.values).std() == pytest.approx(tagging.of.sd, rel=0.15)
    refit = fit.model.refit(sets.replicate(0), fit)
    miss = np.log(tagging.values[0, 0] / refit["outside"][0]) / tagging.of.sd
    assert refit.terms["measured exploitation rate"] == pytest.approx(miss**2 / 2)


def test_the_posterior_is_centered_near_the_fit(fit):
    posterior = fit.model.posterior(fit)
    assert_allclose(posterior.objective.gradient(posterior.start)[1], 0, atol=1e-3)
    drawn = posterior.objective.derived(posterior.start)["mean_abundance"]
    assert drawn == pytest.approx(fit.mean_abundance, rel=0.1)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(-6, 9), st.floats(-6, 6), st.permutations(range(3)))
def test_units_and_the_order_of_surveys_change_nothing(fit, power, survey_power, order):
    unit, data = 10**power, fit.data
    surveys = [
        replace(s, values=s.values * (unit if s.catchability else 10**survey_power))
        for s in data.surveys
    ]
    catch = replace(data.removals, values=data.catch * unit)
    data = replace(data, sources=(catch, *(surveys[i] for i in order)))
    other = best(StateSpace(), data)
    assert_allclose(other["abundance"], unit * fit["abundance"], rtol=1e-5)
    assert_allclose(other.optimum.se("abundance"), unit * fit.optimum.se("abundance"), rtol=1e-4)


# The stock file


def test_a_column_of_catch_sds_and_a_lag_are_read(example, tmp_path):
    table, keys = example_stock(EXAMPLE)
    table = table.assign(sd=np.where(table.catch.isna(), np.nan, 0.1))
    table[["year", "flow"]].assign(year=table.year - 2).to_csv(tmp_path / "flow.csv", index=False)
    covariate = {"file": "flow.csv", "column": "flow", "lag": 2}
    model = keys["model"] | {"catch_sd": "sd", "covariate": [covariate]}
    result = assess(tmp_path, table, keys, **model)
    assert result.models.objective[0] == pytest.approx(example[1].models.objective[0])
    assert "flow.csv" in [record["file"] for record in result.inputs]


def measured(quantity, estimate=0.3, **keys):
    return {"measurement": [{"quantity": quantity, "estimate": estimate, "se": 0.05} | keys]}


@pytest.mark.parametrize(
    "model, message",
    [
        ({"recruitment": "hockey"}, "beverton-holt"),
        ({"survival_sd": 0}, "survival_sd = 0 cannot be used"),
        ({"harvest_prior": [4, 4]}, '"harvest_prior" is not known'),
        ({"catch_sd": "gappy"}, "the catch of 1991 has no SD"),
        ({"covariate": [{"column": "gappy"}]}, "has no value for 1991"),
        ({"covariate": [{"column": "flow", "lag": 1}]}, "has no value for 1989"),
        ({"covariate": [{"column": "steady"}]}, "does not vary"),
        ({"covariate": [{"column": "flow"}] * 2}, "is given twice"),
        ({"years": [1994, 1998]}, "is above 0 in 2 years"),
        (measured("catchability"), "needs its survey"),
        (measured("catchability", survey="Trawl, adult"), '"Trawl, adults"'),
        (measured("catchability", survey="Dredge, adults"), "already fixed"),
        (measured("natural_mortality", year=2000), "year does not apply"),
        (measured("exploitation_rate", 31), "is not below 1"),
        (measured("fishing_mortality", year=1995), "the catch of 1995 is 0"),
    ],
)
def test_refusals(model, message, tmp_path):
    table, keys = example_stock(EXAMPLE)
    table = table.assign(gappy=np.where(table.year == 1991, np.nan, table.flow / 5000), steady=1)
    table.loc[table.year == 1995, "catch"] = 0
    keys["model"] = {"kind": "state-space"} | model
    assert message in refusal("assess", write_stock(tmp_path, table, keys))
