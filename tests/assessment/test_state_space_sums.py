"""The pieces of a state-space model, at a point and with no search, against its equations."""

from dataclasses import replace
from math import exp, log
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sapidus._errors import InputError
from sapidus.assessment._data import Mortality
from sapidus.assessment._sources.index import Link
from sapidus.assessment._sources.measurement import Measurement, Outside
from sapidus.assessment.state_space.inputs import Shape, inputs
from sapidus.assessment.state_space.model import StateSpace
from sapidus.assessment.state_space.settings import Covariate, curve_of
from tests.assessment.made_up import array, index, made_up, named, stock_data

NAN = np.nan
CATCH, ADULT, RECRUIT = array([[4, 6, 2, 3, 10], [3, 5, 4, 8, 6], [9, 7, 12, 6, 8]])
LOGS = np.random.default_rng(1).normal(0, 0.3, (3, 5))
R, N, F = np.exp(LOGS)
FIXED = {"recruitment_sd": 0.7, "fishing_sd": 0.4, "survival_sd": 0.2}
FLOW, HEAT = (
    Covariate(name, dict(enumerate(values, 2000)))
    for name, values in (("flow", [1, 4, 2, 6, 3]), ("heat", [5, 3, 8, 4, 9]))
)


def staged(catch=CATCH, q=(0.5, None), sd=0.3, mortality=(0.9, 0.6), selectivity=0.4, **keys):
    return stock_data(
        catch,
        index(ADULT, "adult", 0.2, stage="adult", catchability=q[0]),
        index(RECRUIT, "recruit", sd, stage="recruit", catchability=q[1], **keys),
        mortality=Mortality(*mortality),
        recruit_selectivity=selectivity,
    )


def jointly(model, data, **given):
    objective = model.objective(data)
    given = FIXED | {"level": 3, "relative_catchability": 0.7, "free_survey_sd": 0.15} | given
    effects = dict(zip(("log_recruits", "log_adults", "log_fishing"), LOGS, strict=True))
    x = np.r_[objective.model.outer.pack(given), objective.model.effects.pack(effects)]
    return objective.joint.terms(x), objective.joint.derived(x)


def normal(deviations, sd):
    """Minus the log density, without its constant."""
    return -np.sum(stats.norm.logpdf(deviations, 0, sd) + log(2 * np.pi) / 2)


def baranov(rate, mortality=(0.9, 0.6), selectivity=0.4):
    Zr, Za = mortality[0] + selectivity * rate, mortality[1] + rate
    return rate * (N * -np.expm1(-Za) / Za + selectivity * R * -np.expm1(-Zr) / Zr)


@pytest.mark.parametrize(
    ("mortality", "selectivity"),
    [((0.6, 0.6), 1), ((0.6, 0.6), 0.4), ((0.9, 0.6), 1), ((0.3, 0.6), 1), ((0, 0), 0.4)],
)
def test_stages_are_alike_only_in_both_mortality_and_selectivity(mortality, selectivity):
    derived = jointly(StateSpace(), staged(mortality=mortality, selectivity=selectivity))[1]
    assert derived["fitted_catch"] == approx(5 * baranov(F, mortality, selectivity))
    assert derived["natural_mortality"] == approx(mortality, abs=1e-8)


def test_a_model_with_a_mean_and_given_sds():
    model = StateSpace(covariates=(FLOW, HEAT), extra_survey_sd=0.4, **FIXED)
    given = {"covariate_effects": [0.2, -0.3], "free_survey_sd": 0.45}
    terms, derived = jointly(model, staged(sd=None), **given)
    flow, heat = (stats.zscore(list(c.values.values())) for c in (FLOW, HEAT))
    deviations = np.log(R / 3) - 0.2 * flow + 0.3 * heat
    assert derived["recruitment_deviation"] == approx(deviations)
    for name, expected in {
        "recruitment": normal(deviations, 0.7),
        "changes in F": normal(np.diff(np.log(F)), 0.4),
        "catch": normal(np.log(CATCH / 5 / baranov(F)), 0.1),
        "survey 0": normal(np.log(ADULT / 2.5 / N), np.hypot(0.2, 0.4)),
        "survey 1": normal(np.log(RECRUIT / stats.gmean(RECRUIT) / 0.7 / R), 0.45),
        "penalties": 2 - log(3),
    }.items():
        assert terms[name] == approx(expected), name
    assert (derived["median_recruits"], derived["survival_sd"]) == approx((15, 0.2))
    assert derived["recruitment_autocorrelation"] == 0 and "latest_catchability" not in derived


def test_an_estimated_sd_of_the_catch_is_penalized_like_the_rest():
    model = StateSpace(catch_sd=None, extra_survey_sd=0.0, **FIXED)
    terms, derived = jointly(model, staged(), catch_sd=0.05)
    assert terms["penalties"] == approx(1 / 3 + log(3) - 1)
    assert terms["catch"] == approx(normal(np.log(CATCH / 5 / baranov(F)), 0.05))
    assert derived["survey_sd"] == approx([0, 0])


def test_where_buyers_set_the_catch_it_is_the_catch_that_walks():
    stretch = np.log(baranov(F * exp(1e-6)) / baranov(F / exp(1e-6))) / 2e-6
    market = normal(np.diff(np.log(baranov(F))), 0.4) - np.log(stretch[1:]).sum()
    for driver, expected in (("market", market), ("effort", normal(np.diff(np.log(F)), 0.4))):
        for either in (True, False):
            terms = jointly(StateSpace(catch_driver=driver, either_driver=either), staged())[0]
            assert terms["changes in F"] == approx(expected)


def test_covariates_alone_may_move_natural_mortality():
    model = StateSpace(mortality_covariates=(FLOW, HEAT))
    derived = jointly(model, staged(), mortality_effects=[0, 0.2])[1]
    factor = np.exp(0.2 * stats.zscore([5, 3, 8, 4, 9]))
    assert derived["yearly_mortality"] == approx(0.6 * factor)
    assert derived["fitted_catch"] == approx(5 * baranov(F, (0.9 * factor, 0.6 * factor)))
    assert "mortality_deviation" not in derived


def test_a_linked_survey_drifts_about_the_middle_of_the_one_that_it_follows():
    data = staged(q=(Link("recruit", 2), None))
    adult, recruit, catch = data.sources
    data = replace(
        data, sources=(adult, replace(recruit, values=array([NAN, NAN, 8, 8, 8])), catch)
    )
    derived = jointly(StateSpace(catchability_drift_sd=0.05), data, drifts=2)[1]
    q = 0.7 * 8 / 5 * np.exp(0.1 * (np.arange(5) - 3))
    assert derived["fitted"] == approx(np.r_[2 * q * 5 * N, q * 5 * R])
    assert derived["catchability_drift"] == approx([0.1])


def test_priors_come_before_measurements_and_each_is_of_its_own_quantity():
    priors = (
        Outside("natural_mortality", 1, 0.5, prior=True, stage="recruit"),
        Outside("fishing_mortality", 9, 0.1, prior=True, year=2005),
        Outside("catchability", 2, 0.3, prior=True, survey="recruit"),
    )
    known = Outside("fishing_mortality", 0.5, 0.2), Outside("exploitation_rate", 0.3, 1, year=2003)
    data = staged([4, 0, 6, 5, 5])
    data = replace(data, sources=(*data.sources, *map(Measurement.made, known)))
    terms, derived = jointly(StateSpace(priors=priors), data, mortality_factor=2)
    rate = (baranov(F, (1.8, 1.2)) / (N + R))[3]
    fitted = [1.8, 0.7 * stats.gmean(RECRUIT) / 5, stats.gmean(F[[0, 2, 3, 4]]), rate]
    assert derived["outside"] == approx(fitted)
    assert terms["prior on natural mortality"] == approx(normal(log(1.8) / 0.5, 1))
    assert terms["measured fishing mortality"] == approx(normal(log(fitted[2] / 0.5) / 0.2, 1))


def test_a_year_with_no_sd_of_its_catch_takes_the_latest():
    found = inputs(StateSpace(catch_sd={2000: 0.3, 2002: 0.2, 2001: 0}), staged())["catch_sd"]
    assert found[[0, 2, 3, 4]] == approx([0.3, 0.2, 0.2, 0.2]) and found[1] > 0


def test_only_the_allowances_that_are_asked_for_are_built():
    assert not Shape.of(StateSpace(), staged()).allowances
    assert not Shape.of(StateSpace(), staged()).pinned
    for name in ("availability_sd", "mortality_change_sd", "catchability_drift_sd", "mortality_sd"):
        assert Shape.of(StateSpace(**{name: 0.01}), staged()).allowances == {name}


def test_a_covariate_is_scored_by_the_fitted_years_that_have_it():
    covariate, years = Covariate("flow", {2000: 1, 2002: 5, 2003: 9}), np.arange(2000, 2005)
    assert covariate.scores(years[:3], years) == approx([-1, NAN, 1, 3, NAN], nan_ok=True)
    assert covariate.scores(years[:1], years[[0, 2]]) == approx([0, 4])


def test_a_ratio_of_catchabilities_cannot_be_both_linked_and_given_a_prior():
    ratio = Outside("catchability", 2, 0.2, prior=True, survey="recruit", relative_to="adult")
    StateSpace(priors=(ratio,)).validate(staged(q=(None, None)))
    with pytest.raises(InputError, match=r'model.prior.* "recruit" over that of "adult" is alr'):
        StateSpace(priors=(ratio,)).validate(staged(q=(None, Link("adult"))))


def test_a_wall_is_named_even_if_the_search_stalled_there():
    own = FIXED | {"survey_sd": [0.1, 0.1], "optimum": {"converged": False}}
    fit = made_up(staged(), fishing_mortality=[1, 1, 9, 1, 1], **own)
    checks = StateSpace().checks(fit)
    assert "2002" in named(checks, "walls").message and len(checks) == 2


def test_the_search_for_the_states_begins_at_a_steady_stock():
    objective = StateSpace().objective(staged())
    model = objective.model
    x = StateSpace().starts(staged())[0]
    for level in (0.1, 3, 1000):
        x[model.outer.slices["level"]] = log(level)
        (guess,) = objective.matrices(model.guess, x, np.zeros(15))
        recruits, adults, rate = np.exp(np.reshape(guess, (3, 5)))[:, 0]
        survivors = adults * exp(-0.6 - rate) + recruits * exp(-0.9 - 0.4 * rate)
        assert (recruits, survivors) == approx((level, adults)) and rate < 2
        # Where the stock can yield it, the catch is near its mean, which is the unit.
        Zr, Za = 0.9 + 0.4 * rate, 0.6 + rate
        catch = rate * (adults * -np.expm1(-Za) / Za + 0.4 * recruits * -np.expm1(-Zr) / Zr)
        assert level < 1 or 0.6 < catch < 2.5


def starts_of(model, data):
    parameters = model.objective(data).parameters
    return [parameters.unpack(x) for x in model.starts(data)]


@pytest.mark.parametrize("either", [False, True])
def test_starts_put_the_error_in_the_states_and_in_the_surveys_by_turns(either):
    starts = starts_of(StateSpace(either_driver=either), staged(q=(None, None)))
    states = array([start["recruitment_sd"] / 0.5 for start in starts])
    surveys = array([start["free_survey_sd"][0] / 0.15 for start in starts])
    levels = array([start["level"] for start in starts])
    assert len(starts) == (3 if either else 5) and (states[0], surveys[0]) == approx((1, 1))
    assert (states / surveys).max() >= 3.9 and (states / surveys).min() < 0.7
    assert np.abs(np.log([states, surveys])).max() < log(3.1)
    assert levels.max() > 1.9 * levels[0] and levels.min() < 0.8 * levels[0]


def test_a_starting_curve_passes_through_the_starting_stock_or_peaks_just_above_it():
    def curve(name):
        start = starts_of(StateSpace(name), staged())[0]
        return curve_of(name, start["slope_at_origin"], start["level"])

    # The absolute survey sees 5.2 / 0.5 adults, in units of 5.
    adults, recruits = 2.08, starts_of(StateSpace(), staged())[0]["level"]
    assert curve("beverton-holt").recruits(adults) == approx(recruits)
    assert 1 / curve("ricker").crowding == approx(adults, rel=0.01)
    assert recruits < curve("ricker").peak < 1.2 * recruits


EVERYTHING = StateSpace(
    "ricker",
    autocorrelated=True,
    covariates=(FLOW,),
    catch_sd=None,
    mortality_sd=0.2,
    mortality_change_sd=None,
    mortality_covariates=(HEAT,),
    availability_sd=None,
    catchability_drift_sd=0.02,
)


def test_every_allowance_starts_with_no_effect():
    start = starts_of(EVERYTHING, staged())[0]
    assert np.r_[start["covariate_effects"], start["mortality_effects"], start["drifts"]] == approx(
        0
    )
    assert (start["mortality_factor"], start["correlation_share"]) == approx((1, 0.5))


def test_every_parameter_has_its_name_and_a_first_curvature():
    objective = EVERYTHING.objective(staged())
    found = EVERYTHING.parameter_names(made_up(staged(), optimum={"objective": objective}))
    names = dict(zip(objective.parameters.names, found, strict=True))
    assert len(set(found)) == len(found)
    assert names["drifts (1)"] == 'the drift of "recruit"'
    assert names["free_survey_sd (0)"] == 'the SD of "adult"'
    assert names["mortality_effects (0)"] == 'the effect of "heat"'
    curvature = dict(zip(names, np.diag(EVERYTHING.curvature(objective)), strict=True))
    # Five years of recruits with an SD of 0.5 give these, less what the other errors blur.
    assert curvature["level"] == approx(5 / 0.5**2, rel=0.6)
    assert curvature["recruitment_sd"] == approx(2 * 5, rel=0.4)
    assert min(curvature.values()) > 0


def test_a_refit_keeps_each_year_s_effects_and_begins_new_years_at_none():
    data, wave = staged(q=(None, None)), array([0.1, -0.2, 0.3, 0.4])
    before = data.until(2003)
    parameters = starts_of(EVERYTHING, data)[0] | {"drifts": array([0.5, -1])}
    del parameters["mortality_factor"]
    own = {"recruits": 5 * R[:4], "adults": 5 * N[:4], "fishing_mortality": F[:4]}
    own |= {"availability": wave, "mortality_deviation": -wave, "survey_sd": [0.11, 0.22]}
    earlier = made_up(before, optimum={"parameters": parameters}, catchability=[1, 2], **own)

    def resumed(data):
        model = EVERYTHING.objective(data).model
        x, effects = EVERYTHING.resume_jointly(data, earlier)
        return model.outer.unpack(x) | model.effects.unpack(effects)

    start = resumed(data)
    for name, expected in {
        "availability": [*wave, 0],
        "mortality_deviation": [*-wave, 0],
        "log_recruits": np.log(R[[0, 1, 2, 3, 3]]),
        "log_fishing": np.log(F[[0, 1, 2, 3, 3]]),
        "level": parameters["level"] * 3.75 / 5,
        "free_survey_sd": [0.11, 0.22],
        "drifts": [0.5, -1],
        "mortality_factor": 1,
    }.items():
        assert start[name] == approx(expected), name
    fewer = resumed(data.without(data.surveys[0]))
    assert np.r_[fewer["drifts"], fewer["free_survey_sd"]] == approx([0, 0.22])


def test_the_future_has_the_recent_mortality_where_it_varies():
    own = {"natural_mortality": [0.9, 0.6], "recent_mortality": [1.8, 1.2], "survival_sd": [0.2]}
    own |= {"adults": [1, 2, 3], "recruits": [4, 5, 6]}
    for model, times in (
        (StateSpace(), 1),
        (StateSpace(mortality_change_sd=None), 2),
        (StateSpace(mortality_change_sd=0.1), 2),
        (StateSpace(mortality_covariates=(HEAT,)), 2),
    ):
        population, state, _ = model.stocks(own.get, staged())
        assert population.mortality == approx({"recruit": 0.9 * times, "adult": 0.6 * times})
        assert (population.survival_sd, state) == (0.2, {"adults": 3, "recruits": 6})


def test_each_effect_is_reported_under_its_own_covariate():
    model = StateSpace("ricker", covariates=(FLOW, HEAT), mortality_covariates=(HEAT,))
    own = {"covariate_effects": [0.2, 0.4], "mortality_effects": [0.6], "survey_sd": [0.1, 0.2]}
    own |= {"slope_at_origin": 4, "peak_recruitment": 30, "adults": [10, 100], "outside": []}
    cv = dict.fromkeys(own, 0.5)
    fit = made_up(staged(error="normal"), cv=cv, availability=[0.1, -0.1, 0, 0, 0], **own)
    rows = {(row.quantity, *row.group.values()): row for row in model.estimates(fit)}
    for key, value in {
        ("covariate_effect", "flow"): 0.2,
        ("covariate_effect", "heat"): 0.4,
        ("mortality_effect", "heat"): 0.6,
    }.items():
        row = rows[key]
        assert (row.lower, row.upper) == approx(stats.norm(value, value / 2).interval(0.95))
    peak = rows["peak_recruitment",]
    assert (peak.unit, peak.upper) == ("animals", approx(30 * exp(stats.norm.ppf(0.975) / 2)))
    assert rows["extra_survey_sd", "recruit"].unit == "CV"
    assert not {key[0] for key in rows} & {"natural_mortality", "recruitment_autocorrelation"}
    unsure = made_up(staged(sd=None), **own)
    extra = [row.group for row in model.estimates(unsure) if row.quantity == "extra_survey_sd"]
    assert extra == [{"survey": "adult"}]
    curve = SimpleNamespace(**model.tables(fit)["recruitment_curve"])
    assert curve.recruits == approx(4 * curve.adults * np.exp(-4 * curve.adults / 30 / np.e))
