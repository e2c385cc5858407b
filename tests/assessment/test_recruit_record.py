"""The record of spawners and recruits at its edges, and what is said of it."""

from math import exp, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sapidus._population.structure import Part, Structure
from sapidus._population.two_stage import STAGES, Continuous
from sapidus.assessment._basis import FutureSettings, Stocks
from sapidus.assessment._recruits.record import RecruitRecord, persistence_of
from sapidus.assessment._two_stage.basis import TwoStageBasis
from sapidus.assessment._two_stage.model import last_state
from sapidus.assessment.state_space.basis import StateSpaceBasis
from sapidus.assessment.state_space.model import StateSpace
from sapidus.assessment.state_space.settings import Covariate
from tests.assessment.made_up import Model, array, figures, made_up, stock_data

ADULTS = array([20, 45, 80, 30, 120, 60, 15, 95, 50, 70, 35, 105])
RICKER = np.r_[40, 5 * ADULTS[:-1] * np.exp(-0.02 * ADULTS[:-1])]
RUNS = array([0.5, 0.4, 0.6, 0.1, -0.3, -0.5, -0.4, -0.2, 0.2, 0.3, -0.1, 0.45])
POPULATION = Continuous(mortality={"recruit": 1.0, "adult": 0.5}, selectivity=1.0)


def fit_of(recruits, adults=ADULTS, **more):
    model = Model(structure=STAGES, stocks=lambda values, _: Stocks(POPULATION, last_state(values)))
    adults = adults[: len(recruits)]
    own = {"adults": adults, "recruits": recruits, "abundance": adults + recruits}
    fit = made_up(model=model, exploitation_rate=0 * adults + 0.2, **own | more)
    fit.optimum.derived |= dict.fromkeys(["catchability", "log_catchability_variance"], array([]))
    fit.optimum.sample = lambda _, spread: draws_of(fit, len(spread))
    return fit


def draws_of(fit, size=1):
    return lambda name, scale=None: fit[name][:, None] * np.ones(size)


def future(fit, size=1, **settings):
    record, values = RecruitRecord(fit, FutureSettings(**settings)), draws_of(fit, size)
    rng = np.random.default_rng(0)
    return record, *record.future(values("adults"), values("recruits"), np.arange(size) < 1, rng)


def test_spawners_in_a_unit_of_their_own_vanish_against_their_own_median():
    model = Model(structure=Structure(spawners=Part("eggs", {}, unit="eggs")))
    eggs = array([1e6, 990, 1010, 1e6, 1e6, 1e6, 1e6, np.nan])
    recruits = array([50, 50, 50, 50, 50, 0.049, 0.051, 50])
    fit = made_up(model=model, eggs=eggs, recruits=recruits, abundance=[1e4] * 8)
    assert RecruitRecord(fit, FutureSettings()).left_out.tolist() == [2002, 2005]


def test_only_known_years_count_unless_none_is_chosen():
    fit, known = fit_of(50 * np.exp(RUNS)), np.arange(12) < 9
    record = RecruitRecord(fit, FutureSettings("mean", years=(2006, 2011)), known=known)
    assert record.left_out.tolist() == [2009, 2010, 2011]
    assert np.exp(record.pooled) == approx(fit["recruits"][6:9])
    assert np.isfinite(record.departures).tolist() == known.tolist()
    record = RecruitRecord(fit, FutureSettings(years=(2010, 2011)), known=known)
    assert np.exp(record.pooled) == approx(fit["recruits"][10:])
    assert record.curve is None and "none of the years" in record.lacking
    assert (record.wall, record.rises) == (None, False)


def test_a_curve_is_fitted_at_its_lag_to_what_covariates_leave():
    recruits = np.r_[40, RICKER[:-1]] * np.exp(RUNS)
    record = RecruitRecord(fit_of(recruits), FutureSettings(lag=2), RUNS)
    assert (record.curve.slope, record.curve.crowding) == approx((5, 0.02), rel=1e-5)
    assert record.departures == approx([np.nan] * 2 + [0] * 10, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize(("crowded", "rises"), [(0.099, True), (0.101, False)])
def test_a_curve_that_loses_under_a_tenth_still_rises(crowded, rises):
    fit = fit_of(np.r_[40, 2 * ADULTS[:-1] * np.exp(-crowded * ADULTS[:-1] / 120)])
    basis = TwoStageBasis(fit, set(), FutureSettings("ricker"))
    assert basis.record.rises is rises and bool(basis.least_size) is rises


def test_a_level_record_has_a_wall_and_draws_that_stay_level():
    noise = np.resize([0.1, -0.1], 11) - 0.2 * stats.zscore(np.log(ADULTS[:-1]))
    fit = fit_of(np.r_[40, 50 * np.exp(noise)])
    record, recruitment, _ = future(fit, 200, curve="beverton-holt")
    assert "unbounded" in record.wall
    assert TwoStageBasis(fit, set(), FutureSettings("beverton-holt")).no_peak == record.wall
    # Some refits find a curve that falls within the record, and most do not.
    fallen = recruitment.curve.recruits(15.0) / recruitment.curve.recruits(120.0)
    assert fallen.min() < 0.9 and np.quantile(fallen, 0.75) > 0.999


def test_no_drawn_curve_is_straighter_than_the_limit_or_too_steep_to_compute():
    rising = fit_of(np.r_[40, 2 * ADULTS[:-1]] * np.exp(RUNS / 10))
    curve = future(rising, 200, curve="ricker")[1].curve
    assert curve.crowding.min() * 120 == approx(0.1, rel=0.03)
    still = 50 + ADULTS / 120
    steep = fit_of(np.r_[40, np.exp(24 - 0.4 * still[:-1])] * np.exp(RUNS), still)
    curve = future(steep, 200, curve="ricker")[1].curve
    assert 25 < curve.crowding[1:].max() * 51 <= 30


def test_curves_are_less_sure_where_departures_come_in_runs():
    recruits = RICKER * np.exp(RUNS / 2)
    line = stats.linregress(ADULTS[:-1], np.log(recruits[1:] / ADULTS[:-1]))
    record, recruitment, _ = future(fit_of(recruits), 4000, curve="ricker")
    rho = record.persistence
    assert rho > 0.2
    assert recruitment.curve.crowding.std() == approx(
        line.stderr * sqrt((1 + rho) / (1 - rho)), rel=0.05
    )


def test_runs_also_even_the_odds_between_two_forms_of_curve():
    fit = fit_of(RICKER * np.exp(0.9 * RUNS))
    record, recruitment, _ = future(fit, 4000)
    each = [future(fit, curve=name)[0].departures for name in ("ricker", "beverton-holt")]
    weights = np.nanmean(np.square(each), axis=1) ** (-11 / 2)
    weights **= (1 - record.persistence) / (1 + record.persistence)
    assert record.persistence > 0.2
    assert recruitment.curve.chosen.mean() == approx(weights.max() / weights.sum(), abs=0.02)


def test_a_draw_is_stretched_by_its_paired_years_with_the_large_ones_counting_most():
    fit = fit_of(RICKER)
    record = RecruitRecord(fit, FutureSettings("ricker"))
    adults, recruits = ADULTS * np.exp(RUNS), RICKER * np.exp(-RUNS)
    drawn = adults[:, None], recruits[:, None], np.ones(1, bool), np.random.default_rng(0)
    recruitment = record.future(*drawn)[0]
    wider = exp(np.average(RUNS[:-1], weights=ADULTS[:-1]))
    assert recruitment.level == approx(exp(-np.average(RUNS[1:], weights=RICKER[1:])), rel=1e-5)
    assert recruitment.curve.recruits(50 * wider) == approx(250 / np.e, rel=1e-5)


def test_a_record_with_no_pairs_keeps_its_mean():
    recruitment = future(fit_of(array([10, 20, 60])), lag=3)[1]
    assert recruitment.level == approx([30]) and recruitment.lag == 3


def test_a_few_chosen_years_leave_the_mean_as_unsure_as_their_number():
    record, recruitment, _ = future(
        fit_of(50 * np.exp(RUNS)), 20_000, curve="mean", years=(2000, 2003)
    )
    rho = record.persistence
    expected = RUNS.std(ddof=1) * sqrt((1 + rho) / (1 - rho) / 4)
    assert np.log(recruitment.level).std() == approx(expected, rel=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_last_year_far_outside_the_chosen_ones_has_a_score_of_three(sign):
    fit = fit_of(50 * np.exp([*RUNS[:-1], 5 * sign]))
    assert future(fit, curve="mean", years=(2000, 2010))[2] == 3 * sign


def test_a_last_year_with_no_pair_has_a_score_of_nought():
    assert future(fit_of(np.r_[(RICKER * np.exp(RUNS))[:-1], 1e-6]))[2] == 0


def test_departures_too_small_to_matter_do_not_persist():
    steps = np.linspace(0, 1, 12)
    assert persistence_of(0.9e-4 * steps) == 0 < persistence_of(1.1e-4 * steps)


def test_what_a_report_is_told_of_recruitment():
    settings = FutureSettings("ricker", years=(2002, 2009), forecast_years=3)
    about = TwoStageBasis(fit_of(RICKER), set(), settings).describe()
    adults = about["line"]["adults"]
    assert adults[0] == 0 and 120 < adults[-1] < 150
    assert about["line"]["recruits"] == approx(5 * adults * np.exp(-0.02 * adults), rel=1e-4)
    assert (about["curve"], about["years"], about["forecast_years"]) == ("ricker", [2002, 2009], 3)
    assert about["own_curve"] is False and about["no_curve"] is None
    fit = fit_of(50 * np.exp(RUNS), data=stock_data([1] * 11 + [np.nan]))
    about = TwoStageBasis(fit, set(), settings._replace(curve="mean")).describe()
    assert (about["curve"], about["line"], about["forecast_years"]) == (None, None, None)
    assert "mean" in about["no_curve"] and about["persistence"] == approx(persistence_of(RUNS))


def test_a_model_s_own_curve_is_described_with_the_covariates_known_ahead():
    flow = Covariate("flow", dict(enumerate([10, 14] * 7, 2000)))
    own = {"slope_at_origin": 5, "peak_recruitment": 90, "recruitment_sd": 0.4}
    fit = fit_of(RICKER[:6], recruitment_deviation=RUNS[:6], covariate_effects=0, **own)
    basis = StateSpaceBasis(StateSpace("ricker", covariates=(flow,)), fit, set(), FutureSettings())
    about = basis.describe()
    assert about["covariates"] == {"flow": list(range(2006, 2014))}
    assert (about["curve"], about["own_curve"], about["no_curve"]) == ("ricker", True, None)
    assert basis.takes == {"forecast_years", "resample"} and len(basis.checks(True)) == 1
    assert basis.best.population.recruitment.spread == approx(0.4)


@pytest.mark.parametrize(("last", "compared"), [(2001, False), (2002, True)])
def test_recent_recruitment_needs_two_paired_years_to_be_set_against(last, compared):
    basis = TwoStageBasis(fit_of(RICKER), set(), FutureSettings("mean", years=(2000, last)))
    assert (basis.checks(False)[0].passed is not None) is compared


@pytest.mark.parametrize(("gap", "passed"), [(0.0009, True), (0.0011, False)])
def test_a_steady_record_passes_a_change_of_a_thousandth(gap, passed):
    fit = fit_of(50 * np.exp([0] * 7 + [gap] * 5))
    basis = TwoStageBasis(fit, set(), FutureSettings("mean", years=(2000, 2006)))
    assert basis.checks(False)[0].passed is passed


def test_recent_recruits_are_judged_by_the_curve_unless_they_are_resampled():
    adults = array([50] * 6 + [5] * 6)
    fit = fit_of(np.r_[90, 5 * adults[:-1] * np.exp(-0.02 * adults[:-1])], adults)
    basis = TwoStageBasis(fit, set(), FutureSettings("ricker", years=(2000, 2006)))
    assert basis.checks(False)[0].passed
    (check,) = basis.checks(True)
    assert not check.passed and f"{1 - exp(0.9) / 10:.0%}" in figures(check.message)


def test_resampling_changes_the_projection_and_not_the_reference_points():
    basis = TwoStageBasis(fit_of(RICKER), set(), FutureSettings("ricker"))
    draws = basis.draw(np.random.default_rng(0), 1, exact=1, resample=True)
    assert draws.population.recruitment.curve.name == "ricker"
    assert draws.future.recruitment.curve is None
    assert draws.future.recruitment.level == approx(RICKER.mean())


def test_a_forecast_s_errors_count_a_vanished_year_as_a_hundredth_of_the_mean():
    fit = fit_of(array([150, 0.2, 149.8]))
    basis = TwoStageBasis(fit, set(), FutureSettings(forecast_years=1))
    recruits = basis.draw(np.random.default_rng(0), 2000, exact=1).state["recruits"]
    assert recruits[0] == approx(149.8) and np.log(recruits).std() == approx(np.log(150), rel=0.01)
