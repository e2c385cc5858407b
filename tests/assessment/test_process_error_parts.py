"""The parts of a production fit with process error: its seasons, starts, priors and rows."""

from dataclasses import replace
from math import log, pi

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sapidus._errors import InputError
from sapidus._inference.laplace.objective import LaplaceFit
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import StockFit
from sapidus.assessment._sources.seasons import SeasonalCatch
from sapidus.assessment.production.process import ProcessError, _sd_positions
from tests.assessment.made_up import array, index, made_up, stock_data

NAN = np.nan
TRAWL, SEINE = array([9, 7, 12, 6, 8]), array([3, NAN, 4, 8, 6])


def seasonal():
    """Two seasons a year, one of them closed; 2001 is known only as a whole, 2003 not at all."""
    shares = array([[0.25, 0.75], [NAN, NAN], [0, 1], [NAN, NAN], [0.5, 0.5]])
    catch = SeasonalCatch("catch", array([4, 6, 3, NAN, 7]), shares=shares)
    surveys = index(TRAWL, timing=0.375), index(SEINE, "seine", 0.3), index(TRAWL[::-1], "pots")
    return StockData(2000 + np.arange(5), (*surveys, catch))


def at_first_guess(objective, x):
    """What is derived where the search for the states begins."""
    inner = np.zeros(objective.model.effects.size)
    guess = objective.model.guess(x, objective._data, inner).full().ravel()
    return objective.joint.derived(np.r_[x, guess])


def minus_log_density(deviations, sd):
    return -np.nansum(stats.norm.logpdf(deviations, 0, sd))


def test_the_likelihood_of_seasons_with_a_fixed_rate_and_depletion():
    model = ProcessError(initial_depletion=0.7, intrinsic_rate=0.6, steps=4)
    objective = model.objective(seasonal())
    given = {"relative_msy": 1.2, "process_sd": 0.1, "fishing_sd": 0.4, "catch_sd": 0.2}
    given |= {"index_sd": [0.25, 0.15], "relative_catchability": [0.2, 0.3, 0.4]}
    b, f = np.random.default_rng(0).normal([[1.5], [-1.5]], 0.2, (2, 20))
    x = np.r_[
        objective.model.outer.pack(given),
        objective.model.effects.pack({"log_pool": b, "log_fishing": f}),
    ]
    terms, derived = objective.joint.terms(x), objective.joint.derived(x)

    # The mean catch is 5, so MSY is 6 and the capacity 40.
    pool = np.r_[28, 5 * np.exp(b)]
    assert derived["abundance"] == approx(pool[:-1:4])
    halves = (np.exp(f) * pool[:-1] / 4).reshape(10, 2).sum(axis=1)
    periods = np.add.reduceat(halves, [0, 1, 2, 4, 5, 6, 8, 9])
    assert derived["fitted_period_catch"] == approx(periods)
    assert derived["fitted_catch"][2] == approx(halves[5])
    q = derived["catchability"]
    observed = (
        minus_log_density(np.log([1, 3, 6, NAN, 3, NAN, 3.5, 3.5] / periods), 0.2)
        + minus_log_density(np.log(TRAWL / q[0] / np.sqrt(pool[1::4] * pool[2::4])), 0.25)
        + minus_log_density(np.log(SEINE / q[1] / pool[:-1:4]), 0.3)
        + minus_log_density(np.log(TRAWL[::-1] / q[2] / pool[:-1:4]), 0.15)
        + minus_log_density(np.log([0.25 / 0.1, 0.15 / 0.1, 0.2 / 0.4]), 2)
    )
    of_effects = terms["growth"] + terms["changes in F"]
    assert sum(terms.values()) - of_effects == approx(observed)


def test_the_prior_on_the_first_pool_adds_no_constant():
    model = ProcessError(steps=1, priors={"intrinsic_rate": (0.3, 0.5)})
    data = stock_data([4, 6, 3, 5, 7], index(TRAWL, sd=0.2))
    objective = model.objective(data)
    given = {"relative_msy": 1, "rate": 0.5, "relative_catchability": 1}
    given |= {"process_sd": 0.1, "fishing_sd": 0.2, "catch_sd": 0.2, "index_sd": []}
    effects = {"log_pool": np.full(6, log(0.8 * 8)), "log_fishing": np.zeros(5)}
    x = np.r_[objective.model.outer.pack(given), objective.model.effects.pack(effects)]
    terms = objective.joint.terms(x)
    # Five catches, five index values, and the priors on the rate and the catch's error.
    assert terms["constant"] == approx(12 * log(2 * pi) / 2)
    assert terms["priors"] == approx((log(0.5 / 0.3) / 0.5) ** 2 / 2 + log(0.5 * 2 * 10))


def test_the_seasons_of_a_series_share_an_sd_and_a_given_one_has_none():
    surveys = [
        index([1], "given", 0.2),
        index([1], "spring", series="trawl"),
        index([1], "seine"),
        index([1], "fall", series="trawl"),
    ]
    assert _sd_positions(stock_data([1], *surveys)) == (None, 0, 1, 0)


@pytest.mark.parametrize(
    ("name", "fixed"),
    [("shape", 3), ("intrinsic_rate", 0.5), ("initial_depletion", 1), ("index_error_ratio", None)],
)
def test_only_what_is_estimated_may_have_a_prior(name, fixed):
    model, data = ProcessError("pella-tomlinson", priors={name: (1, 0.5)}), seasonal()
    model.validate(data)
    assert model.tables(made_up(data))["production"]["priors"][name] == (1, 0.5)
    if fixed:
        model = replace(model, **{name: fixed})
    else:
        data = stock_data([1] * 5, index(TRAWL, sd=0.2))
    with pytest.raises(InputError, match=f"{name} is not estimated"):
        model.validate(data)


def test_steps_are_shared_among_seasons_and_are_at_most_4000():
    ProcessError(steps=6).validate(seasonal())
    with pytest.raises(InputError, match=r"5 steps .* 2 seasons\. Give a multiple of 2,"):
        ProcessError(steps=5).validate(seasonal())
    data = stock_data([1] * 100, index([1] * 100))
    ProcessError(steps=40).validate(data)
    with pytest.raises(InputError, match="at most 40 steps"):
        ProcessError(steps=41).validate(data)


@pytest.mark.parametrize(
    "fixed", [{}, {"curve": "fox", "intrinsic_rate": 0.3, "initial_depletion": 0.7}]
)
def test_each_start_is_a_stock_near_bmsy_that_gives_the_catch_and_the_index(fixed):
    catch = array([4, 5, 6, 7, 8])
    model, data = ProcessError(steps=2, **fixed), stock_data(catch, index(TRAWL))
    objective = model.objective(data)
    for x in model.starts(data):
        start = at_first_guess(objective, x)
        own = slice(1 if fixed else 0, None)
        relative = start["abundance"] / start["deterministic_abundance_msy"]
        assert relative[own] == approx((TRAWL / stats.gmean(TRAWL))[own])
        assert start["fitted"][own] == approx(TRAWL[own])
        assert start["fitted_period_catch"][1:] == approx(
            (catch[1:] + np.sqrt(catch[1:] * catch[:-1])) / 2
        )
        assert 1 <= round(start["deterministic_msy"][0] / 6, 9) <= 2
        assert 0.1 < start["intrinsic_rate"][0] < 2
        sds = [start[f"{name}_sd"][0] for name in ("process", "fishing", "catch", "survey")]
        assert min(sds) > 0.02 and max(sds) < 0.5


@pytest.mark.parametrize("depletion", [None, 0.7])
def test_a_refit_to_fewer_years_and_surveys_resumes_on_the_same_path(depletion):
    model = ProcessError(initial_depletion=depletion, steps=2)
    data = stock_data([4, 6, 3, 5, 17], index(TRAWL), index(SEINE, "seine"))
    objective = model.objective(data)
    x = model.starts(data)[0] + 0.2 * np.cos(np.arange(objective.parameters.size))
    inner = np.cos(np.arange(objective.model.effects.size))
    fit = StockFit(model, data, LaplaceFit(objective, x, 0, x, True, 0, x < 99, inner=inner))
    fewer = data.without(data.surveys[0]).until(2003)
    resumed = model.objective(fewer).joint.derived(np.r_[model.resume_jointly(fewer, fit)])
    for name in ("abundance", "fishing_mortality", "deterministic_msy", "intrinsic_rate"):
        assert resumed[name] == approx(fit[name][:4]), name
    for name in ("catchability", "survey_sd"):
        assert resumed[name] == approx(fit[name][1:]), name


@pytest.mark.parametrize(("last", "pool", "ahead"), [(5, 80, True), (NAN, 70, False)])
def test_a_projection_starts_in_the_first_year_with_no_catch(last, pool, ahead):
    draws = {"msy": 14, "f_msy": 0.28, "abundance_msy": 48, "shape": 2, "process_sd": 0.1}
    draws |= {"deterministic_msy": 15, "deterministic_f_msy": 0.3}
    draws |= {"abundance": [50, 60, 70], "next_abundance": 80}
    stocks = ProcessError(steps=4).stocks(lambda n: array(draws[n]), stock_data([5, 5, last]))
    assert (stocks.state["abundance"], stocks.ahead) == (pool, ahead)
    population, peak = stocks.population, stocks.population.peak()
    assert (population.carrying_capacity, population.sd, population.steps) == approx((100, 0.1, 4))
    assert (peak.catch, peak.fishing_mortality, peak.abundance) == (14, 0.28, 48)


@pytest.mark.parametrize("last", [5, NAN])
def test_the_state_at_the_end_is_given_only_after_a_known_catch(last):
    model, data = ProcessError(steps=1), stock_data([4, 6, 3, 5, last], index(TRAWL))
    objective, x = model.objective(data), model.starts(data)[0]
    derived = at_first_guess(objective, x)
    rows = model.estimates(made_up(data, cv={"process_sd": 0.3}, **derived))
    rows = {(row.quantity, row.time): row for row in rows}
    for name in ("final_abundance_over_msy", "final_f_over_f_msy"):
        assert ((name, None) in rows) is (last == 5)
    assert rows["fitted_catch", 2001].estimate == approx(derived["fitted_catch"][1])
    sd = rows["process_sd", None]
    assert (sd.lower, sd.upper) == approx(stats.lognorm(0.3, scale=sd.estimate).interval(0.95))
