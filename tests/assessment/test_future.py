"""The recruitment that a fit hands to its projections, from records that are made up."""

from math import exp, log, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sapidus._errors import InputError
from sapidus._population.two_stage import STAGES, Continuous
from sapidus.assessment._basis import Basis, FutureSettings, Stocks, after_catch, evenly_normal
from sapidus.assessment._recruits.record import RecruitRecord, persistence_of
from sapidus.assessment._two_stage.basis import TwoStageBasis
from sapidus.assessment._two_stage.model import last_state
from sapidus.assessment.catch_survey.model import CatchSurvey
from sapidus.assessment.size_structured.basis import recent_efforts
from sapidus.assessment.state_space.basis import StateSpaceBasis
from sapidus.assessment.state_space.model import StateSpace
from sapidus.assessment.state_space.settings import Covariate, curve_of
from sapidus.assessment.survey.model import Surveyed
from tests.assessment.made_up import (
    Model,
    array,
    figures,
    index,
    made_up,
    stock_data,
    with_residuals,
)

ADULTS = array([20, 45, 80, 30, 120, 60, 15, 95, 50, 70, 35, 105])
ERRORS = array([0, 0.3, -0.1, -0.4, 0.2, -0.3, 0.5, 0.1, -0.2, 0.3, -0.35, 0.05])
RICKER = np.r_[40, 5 * ADULTS[:-1] * np.exp(-0.02 * ADULTS[:-1])]
RUNS = array([0.5, 0.4, 0.6, 0.1, -0.3, -0.5, -0.4, -0.2, 0.2, 0.3, -0.1, 0.45])
POPULATION = Continuous(mortality={"recruit": 1.0, "adult": 0.5}, selectivity=1.0)


def fit_of(recruits, adults=ADULTS, **more):
    model = Model(structure=STAGES, stocks=lambda values, _: Stocks(POPULATION, last_state(values)))
    adults = adults[: len(recruits)]
    return made_up(
        model=model, adults=adults, recruits=recruits, abundance=adults + recruits, **more
    )


def draws_of(fit, size=1, times=1.0):
    return lambda name, scale=None: fit[name][:, None] * times * np.ones(size)


def future(recruits, size=1, times=1.0, **settings):
    fit = fit_of(recruits)
    record, values = RecruitRecord(fit, FutureSettings(**settings)), draws_of(fit, size, times)
    rng = np.random.default_rng(0)
    return record, *record.future(values("adults"), values("recruits"), np.arange(size) < 1, rng)


def test_persistence_is_the_correlation_of_normal_scores():
    scores = stats.norm.ppf(stats.rankdata(RUNS) / 13)
    assert persistence_of(RUNS) == approx(sum(scores[1:] * scores[:-1]) / sum(scores**2))
    assert persistence_of(RUNS) > 0.4 and persistence_of(ERRORS) == 0
    assert persistence_of(np.arange(60.0)) == 0.8 and persistence_of(1e-5 * RUNS) == 0
    assert persistence_of(np.arange(5.0)) == 0 < persistence_of(np.arange(6.0))
    assert persistence_of(np.r_[np.nan, RUNS]) == approx(persistence_of(RUNS))


def test_pairs_leave_out_a_stage_that_has_vanished():
    adults, recruits = np.full(8, 50.0), np.full(8, 50.0)
    adults[[1, 2]], recruits[[6, 7]] = (0.09, 0.11), (0.09, 0.11)
    recruits[[1, 2]], adults[[6, 7]] = 100 - adults[[1, 2]], 100 - recruits[[6, 7]]
    record = RecruitRecord(fit_of(recruits, adults), FutureSettings(lag=2))
    assert record.left_out.tolist() == [2003, 2006] and record.spawners.tolist() == [
        50,
        0.11,
        50,
        50,
    ]
    assert record.curve is None and figures(record.lacking) == "6 4"
    assert RecruitRecord(fit_of(RICKER[:7]), FutureSettings()).curve.name == "ricker"
    assert RecruitRecord(fit_of(RICKER[:6]), FutureSettings()).curve is None
    for years in ((1999, 2005), (2005, 2012)):
        with pytest.raises(InputError, match="reaches outside"):
            RecruitRecord(fit_of(RICKER), FutureSettings(years=years))


def test_the_mean_is_less_sure_where_years_come_in_runs():
    record, recruitment, score = future(50 * np.exp(RUNS), 20_000, 3.0, curve="mean")
    rho, logs = record.persistence, np.log(recruitment.level)
    assert recruitment.level[0] == approx(150 * np.exp(RUNS).mean())
    assert logs.std() == approx(RUNS.std(ddof=1) * sqrt((1 + rho) / (1 - rho) / 12), rel=0.015)
    assert (recruitment.autocorrelation, recruitment.spread) == (rho, 1)
    assert score == approx(stats.norm.ppf(10 / 13))
    assert recruitment.level[0] * exp(recruitment.scatter.at(score)) == approx(150 * exp(0.45))


def test_a_few_chosen_years_set_the_level_and_all_years_the_spread():
    recruits = 50 * np.exp(RUNS)
    record, recruitment, _ = future(recruits, curve="mean", years=(2004, 2008))
    assert recruitment.level == approx(recruits[4:9].mean())
    assert np.exp(recruitment.scatter.logs[1:-1]) == approx(np.sort(recruits) / recruits.mean())
    resampled = record.resampled(2 * recruits[:, None])
    assert resampled.level * np.exp(resampled.scatter.at([-3, 3])) == approx(
        100 * np.exp([-0.5, 0.2])
    )
    six = future(recruits, curve="mean", years=(2004, 2009))[1]
    assert len(six.scatter.logs[1:-1]) == 6


def test_a_larger_draw_of_the_stock_has_the_same_curve_stretched():
    recruitment = future(RICKER, 3, 2.0, curve="ricker")[1]
    assert recruitment.level * recruitment.curve.recruits(100.0) == approx(500 / np.e, rel=0.03)
    assert (recruitment.level * recruitment.curve.recruits(100.0))[0] == approx(500 / np.e)


def test_curves_vary_as_a_regression_s_errors_say():
    recruits = RICKER * np.exp(ERRORS)
    line = stats.linregress(ADULTS[:-1], np.log(recruits[1:] / ADULTS[:-1]))
    record, recruitment, _ = future(recruits, 4000, curve="ricker")
    curve = recruitment.curve
    assert record.persistence == 0
    assert (log(curve.slope[0]), curve.crowding[0]) == approx((line.intercept, -line.slope), 1e-4)
    found = np.log(curve.slope).std(), curve.crowding.std()
    assert found == approx((line.intercept_stderr, line.stderr), rel=0.04)


def test_each_form_of_curve_is_drawn_by_its_likelihood():
    recruits = RICKER**0.5 * np.exp(0.5 * ERRORS)
    records = [future(recruits, curve=name)[0] for name in ("ricker", "beverton-holt")]
    likelihoods = array([np.nanmean(record.departures**2) ** (-11 / 2) for record in records])
    record, recruitment, _ = future(recruits, 4000)
    weights = likelihoods ** ((1 - record.persistence) / (1 + record.persistence))
    assert record.curve.name == records[likelihoods.argmax()].curve.name
    assert recruitment.curve.chosen.mean() == approx(weights.max() / weights.sum(), abs=0.02)
    assert recruitment.curve.chosen[0]


def test_recruits_in_step_with_the_adults_begin_to_level_off():
    record = future(np.r_[40, 2 * ADULTS[:-1]], curve="ricker")[0]
    assert record.rises and record.curve.crowding == approx(0.1 / 120)
    assert record.curve.slope == approx(2 * exp(ADULTS[:-1].mean() * 0.1 / 120))
    assert np.nanmean(record.departures) == approx(0) and not future(RICKER)[0].rises


@pytest.mark.parametrize("resample", [False, True])
@pytest.mark.parametrize(("errors", "passed"), [(1.9, True), (2, False), (-2, False)])
def test_recent_recruitment_is_set_against_chance(errors, passed, resample):
    pool = array([0.3, -0.3] * 3)
    gap = errors * pool.std(ddof=1) / sqrt(5)
    fit = fit_of(50 * np.exp([0, *pool, *(gap + array([0.2, -0.2, 0.1, -0.1, 0]))]))
    (check,) = TwoStageBasis(fit, set(), FutureSettings("mean", years=(2001, 2006))).checks(
        resample
    )
    assert check.passed is passed
    assert (
        f"2007-2011 was {abs(exp(gap) - 1):.0%} {'above' if gap > 0 else 'below'}" in check.message
    )
    assert passed or ("gloomy" if gap > 0 else "hopeful") in check.message


def test_a_forecast_from_recent_years_has_its_past_errors():
    fit, exact = fit_of(array([10, 40, 20, 80, 30])), np.arange(2000) < 1
    basis = TwoStageBasis(fit, set(), FutureSettings(forecast_years=2))
    stocks = basis._forecast(Stocks(POPULATION, {}), draws_of(fit), exact, np.random.default_rng(0))
    logs = np.log(stocks.state["recruits"] / 55)
    misses = np.log([40 / 10, 20 / 25, 80 / 30, 30 / 50])
    assert (logs[0], logs.std()) == approx((0, sqrt(np.mean(misses**2))), rel=0.005)


def test_a_manager_expects_the_median_of_recent_recruits():
    refits = {"recruits": np.array([[900.0, 800, 10, 20, 70, 30, 50]] * 2)}
    refits["harvest_fraction"] = np.array([[2, 2, 0.5], [0, 0, 1.2]])
    for span, median in ((None, 30), (2, 40)):
        state = CatchSurvey().forecast({"adults": 7}, refits, FutureSettings(forecast_years=span))
        assert (state["adults"].tolist(), state["recruits"].tolist()) == ([7, 0], [median] * 2)


def test_a_projection_remembers_the_right_years_of_spawners():
    fit, rng = fit_of(RICKER, exploitation_rate=np.linspace(0.1, 0.3, 12)), np.random.default_rng(0)
    basis, values = TwoStageBasis(fit, set(), FutureSettings(lag=3)), draws_of(fit)
    stocks = basis._stocks(values, np.ones(1, bool), rng, False)[0]
    assert (
        stocks.state["earlier"].ravel().tolist() == [50, 70, 35] and stocks.state["years_on"] == 0
    )
    after = after_catch(stocks, values)
    assert after.ahead and after_catch(after, values) is after
    assert 0.3 < after.state["adults"] / (105 * exp(-0.5) + RICKER[-1] / np.e) < 0.7


def test_even_normal_numbers_have_one_in_each_range():
    drawn = evenly_normal(np.random.default_rng(0), 2, 50)
    assert np.sort(stats.norm.cdf(drawn) * 50).astype(int).tolist() == [list(range(50))] * 2
    assert abs(np.corrcoef(drawn)[0, 1]) < 0.4


@pytest.mark.parametrize(("residual", "spent", "widening"), [(1.5, 3, 3), (0.2, 3, 1), (1.5, 0, 1)])
def test_draws_are_widened_by_the_scatter(residual, spent, widening):
    def sample(rng, spread):
        assert spread[:2].tolist() == [0, widening]
        return lambda _: np.full((1, 1), 0.4)

    fit = with_residuals(
        stock_data([1, 1, 1, np.nan], index([1] * 4)),
        [[residual, -residual] * 2],
        spent,
        model={"stocks": lambda *_: Stocks(POPULATION, {})},
        optimum={"sample": sample},
        log_catchability_variance=0.01,
    )
    draws = Basis(fit, set(), FutureSettings()).draw(np.random.default_rng(0), 5000, exact=1)
    logs = np.log(draws.catchability["trawl"] / 0.4)
    assert (logs[0], logs.std()) == approx((0, 0.1 * widening), rel=0.03)


def test_an_old_count_is_as_uncertain_as_a_random_walk():
    counts = 100 * np.exp([0, 0.3, np.nan, -0.3, np.nan])
    fit = made_up(model=Surveyed(), abundance=counts)
    basis = Surveyed().basis(fit, set(), FutureSettings())
    stocks = basis._stocks(draws_of(fit), np.arange(2000) < 1, np.random.default_rng(0), False)[1]
    logs = np.log(stocks.state["abundance"] / counts[3])
    assert (logs[0], logs.std()) == approx((0, sqrt(2 * (0.09 + 0.36 / 2) / 2)), rel=0.005)


def test_a_model_s_own_curve_keeps_its_errors_and_their_sign():
    own = {"slope_at_origin": 5, "peak_recruitment": 90, "recruitment_sd": 0.4}
    own |= {"recruitment_deviation": RUNS, "correlation_share": 0.8, "covariate_effects": []}
    fit, exact = fit_of(RICKER, **own), np.ones(1, bool)
    for autocorrelated, rho in ((True, 0.6), (False, persistence_of(RUNS))):
        model = StateSpace("ricker", autocorrelated)
        basis = StateSpaceBasis(model, fit, set(), FutureSettings(lag=3))
        recruitment, score = basis._recruitment(draws_of(fit), exact, None)
        after = recruitment.following({"score": score}, (90 * np.e / 5, 0), None)
        assert after["recruits"] == approx(90 * exp(rho * 0.45))
        assert (basis.record.lag, basis.checks_msy, basis.checks(False)) == (1, True, [])
    assert curve_of("beverton-holt", 5, 90).recruits(18) == approx(45)


def test_a_covariate_is_known_for_some_years_and_then_varies_as_it_has():
    past = array([10, 14] * 6)
    covariate = Covariate("flow", dict(enumerate([*past, 18, 11], 2000)))
    fit = fit_of(50 * np.exp(0.15 * (past - 12)), covariate_effects=0.3)
    basis = StateSpaceBasis(StateSpace(covariates=(covariate,)), fit, set(), FutureSettings("mean"))
    exact, rng = np.array([True, False]), np.random.default_rng(0)
    recruitment = basis._recruitment(draws_of(fit, 2), exact, rng)[0]
    known, unknown = np.moveaxis(recruitment.covariates, 1, 0)
    assert unknown[:, 1] == approx([0, 0, 0.3])
    assert (recruitment.level * np.exp(known))[:, 1] == approx(50 * np.exp([0.9, -0.15, 0]))
    assert (recruitment.level * np.exp(known))[2, 0] == approx(50 * exp(0.045))


@pytest.mark.parametrize(
    ("trawl", "years", "means", "latest"),
    [(0.1, [0, 1, 1, 1, 0], [9.7, 4], 6.81 / 13.7), (1, [0, 0, 1, 1, 1], [3.71, 4], 1)],
)
def test_recent_fishing_leaves_out_years_of_bycatch_alone(trawl, years, means, latest):
    # The pots all but stop. In the second case the trawl still takes a fifth of the usual F.
    rates = np.array([[9, 1], [6, 1], [0.7, 1], [3, 2], [0.01, trawl], [99, 99.0]])
    blueprint = SimpleNamespace(efforts=[("pots", None), ("trawl", None)])
    plan = SimpleNamespace(blueprint=blueprint, reference_years=3)
    objective = SimpleNamespace(plan=plan, stock=stock_data([1] * 5 + [np.nan]))
    efforts, weights, level = recent_efforts(objective, lambda _: rates.reshape(-1, 1))
    assert 3 * weights[:, 0] == approx(years)
    assert 3 * efforts[:, 0] == approx(means) and level == approx(latest)


def test_years_to_forecast_from_are_no_setting_where_the_recruits_are_surveyed():
    for last, taken in ((1, True), (np.nan, False)):
        fit = fit_of(RICKER, data=stock_data([1] * 11 + [last]))
        basis = TwoStageBasis(fit, set(), FutureSettings())
        assert ("forecast_years" in basis.takes) is taken and "lag" in basis.takes
