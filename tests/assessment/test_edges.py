"""The least and the most that each kind accepts, and what it reports beside its estimates."""

from dataclasses import replace
from math import log
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from sapidus._errors import InputError
from sapidus._inference.fit import Fit
from sapidus._result import Result
from sapidus._tables.table import Table
from sapidus.assessment import _marginal, _summary
from sapidus.assessment._data import Mortality
from sapidus.assessment._diagnostics.profiles import over_mortality
from sapidus.assessment._sources.index import Link
from sapidus.assessment._sources.measurement import Outside
from sapidus.assessment.catch_survey import likelihood
from sapidus.assessment.catch_survey.model import CatchSurvey
from sapidus.assessment.production import analysis, table
from sapidus.assessment.production.model import Production, _profile_row
from sapidus.assessment.production.process import ProcessError
from sapidus.assessment.production.shortcuts import from_effort
from sapidus.assessment.state_space.model import StateSpace
from sapidus.assessment.survey.model import Surveyed
from tests.assessment.made_up import Model, array, index, made_up, stock_data

NAN = np.nan


def staged(catch=(1,) * 5, q=None, mortality=(0.9, 0.6), seen=9, sd=0.2):
    values = np.where(np.arange(len(catch)) < seen, 3, NAN)
    surveys = (index(values, s, sd, stage=s, catchability=q) for s in ("adult", "recruit"))
    return stock_data(catch, *surveys, mortality=Mortality(*mortality))


def knowing(quantity, **keys):
    return StateSpace(priors=(Outside(quantity, 0.5, 0.2, prior=True, **keys),))


EDGES = {
    "too few years": (CatchSurvey(), staged(), staged(seen=4)),
    "missing for 2001": (CatchSurvey(), staged([1, 1, 1, 1, NAN]), staged([1, NAN, 1, 1, 1])),
    "0 in every year,": (CatchSurvey(), staged([0, 0, 0.1, 0, 0]), staged([0] * 5)),
    "use no harvest_prior": (CatchSurvey((2, 2)), staged(q=1.0), staged([0] * 5, q=1.0)),
    "needs 3 to": (StateSpace(), staged([0.1, 0, NAN, 1, 1]), staged([0, 0, NAN, 1, 1])),
    "cannot be uncertain": (StateSpace(mortality_sd=0.2), staged(), staged(mortality=(1, 0))),
    "or vary": (StateSpace(mortality_change_sd=0.1), staged(), staged(mortality=(1, 0))),
    "2001 is 0": (
        knowing("fishing_mortality", year=2001),
        staged([0, 2, 0, 1, 1]),
        staged([1, 0, 1, 1, 1]),
    ),
    "a multiple": (
        knowing("natural_mortality"),
        staged(mortality=(0, 1)),
        staged(mortality=(1, 0)),
    ),
    "already fixed": (knowing("catchability", survey="adult"), staged(), staged(q=1.0)),
    "later index": (Production(), staged([0, 0, 0, 1, 0]), staged([0, 0, 0, 0, 1])),
    "at least 6": (
        Production(),
        stock_data([1] * 6, index([1] * 6)),
        stock_data([1] * 5, index([1] * 5)),
    ),
    "process error needs 5": (ProcessError(), staged([0.1] * 5), staged([0, 1, 1, 1, 1])),
    "at most 63 steps": (ProcessError(steps=64), staged([1] * 62), staged([1] * 63)),
    "Fewer than two": (Surveyed(True), staged(q=1.0, seen=2), staged(q=1.0, seen=1)),
}


@pytest.mark.parametrize("said", EDGES)
def test_data_just_enough_are_accepted(said):
    model, enough, lacking = EDGES[said]
    model.validate(enough)
    with pytest.raises(InputError, match=said):
        model.validate(lacking)


@pytest.mark.parametrize(
    ("apply", "accepted", "refused"),
    [
        (lambda v: analysis._model("fox", v, None, None), [0.01, 2], [0.009, 2.01]),
        (lambda v: analysis._model("fox", 1, v, None), [0.001, 2], [0.0009, 2.01]),
        (lambda v: analysis._model("fox", 1, None, v), [0.1, 10], [0.09, 10.1]),
        (lambda v: analysis._require_biomass_settings(v, None), [0.01, 10], [0, 10.1]),
        (lambda v: analysis._require_biomass_settings(1, v), [0.01], [0]),
        (
            lambda v: ProcessError(priors={"process_sd": (v, 1)}).validate(staged()),
            [0.01, 100],
            [0, 100.1],
        ),
        (
            lambda v: ProcessError(priors={"process_sd": (1, v)}).validate(staged()),
            [0.001, 100],
            [0, 100.1],
        ),
        (lambda v: table.surveys_of({}, None, v), [0, 1], [-0.1, 1.1, (0, 0)]),
        (
            lambda v: table.Calendar(Table(pd.DataFrame({"y": [2000], "s": v})), "y", "s"),
            [1, 12],
            [0, 1.5, 13],
        ),
    ],
)
def test_the_range_of_each_setting_of_a_production_model(apply, accepted, refused):
    for value in accepted:
        apply(value)
    for value in refused:
        with pytest.raises(InputError):
            apply(value)


def test_a_table_by_season_becomes_a_survey_for_each():
    rows = Table(
        pd.DataFrame({"y": [2001, 2000, 2000, 2001], "s": [2, 1, 2, 1], "c": [0.3, 0, 0, 0.1]})
    )
    calendar = table.Calendar(rows, "y", "s")
    catch, removals = table.read_catch(rows, "c", calendar, gaps=True)
    assert removals.values == approx([0, 0.4]) and removals.shares[1] == approx([0.25, 0.75])
    indices = {"a": array([4, 1, 2, 3]), "b": array([6, NAN, 5, NAN])}
    found = [
        (s.name, s.timing, s.catchability, *s.values)
        for s in table.surveys_of(indices, calendar, (0.5, 1))
    ]
    assert found == [
        ("a, season 1", 0.25, None, 1, 3),
        ("a, season 2", 0.75, Link("a, season 1"), 2, 4),
        ("b", 1, None, 5, 6),
    ]
    assert ProcessError().steps_for(stock_data([1])) == 16
    thirds = replace(
        stock_data([1, 1]), sources=(replace(removals, shares=np.full((2, 3), 1 / 3)),)
    )
    assert ProcessError().steps_for(thirds) == 18
    (cpue,) = table.read_indices(rows, [], array([0.2, 0, 6, 4]), array([0.5, 0, 2, 4])).values()
    assert cpue == approx([0.4, NAN, 3, 1], nan_ok=True)
    for effort, caught in (
        ([0, 1, 1, 1], [0.5, 1, 1, 1]),
        ([0.5, 1, 1, 1], catch),
        ([1, 1, NAN, NAN], [1] * 4),
    ):
        with pytest.raises(InputError):
            table.read_indices(rows, [], array(caught), array(effort))


def test_a_shortcut_says_when_it_has_no_peak_or_one_out_of_reach():
    effort = array([1, 2, 3, 4, 5])

    def said(catch, years=5):
        data = stock_data(catch[:years], index(np.ones(years)))
        return from_effort(data, effort[:years])[0]["checks"][0].message

    assert "no peak" in said(effort + 0.1 * effort**2) and "too few" in said(effort, 2)
    assert "effort of 5.50, lies beyond" in said(0.55 * effort - 0.05 * effort**2, 3)
    assert said(0.45 * effort - 0.05 * effort**2).endswith("1992). Use it for comparison only.")


@pytest.mark.parametrize(("capacity", "shown"), [(1.9e5, True), (2.1e5, False)])
def test_a_profile_s_row_is_of_the_last_catch_and_a_bounded_stock(capacity, shown):
    derived = dict.fromkeys(["msy", "abundance_msy", "f_msy"], array(7))
    derived |= dict.fromkeys(["abundance_over_msy", "f_over_f_msy"], array([1, 2, 3, 4]))
    fit = SimpleNamespace(
        derived=derived | {"carrying_capacity": array(capacity)}, converged=True, value=0
    )
    row = _profile_row(0.5, fit, stock_data([2, 2, 2, NAN]))
    assert (row["f_msy"], row["f_over_f_msy"]) == approx((7, 3 if shown else NAN), nan_ok=True)


def test_the_raw_rate_is_the_catch_over_both_stages_counts():
    adults = index([10, 20, NAN], "a", stage="adult", catchability=0.5)
    for timing in (0, 0.5):
        recruits = index([30, 60, 9], "r", stage="recruit", in_stock_unit=True, timing=timing)
        fit = made_up(stock_data([5, 20, 1], adults, recruits), catchability=[0.5, 0.7])
        result = _summary._with_raw_rate(fit, Result("assess"))
        assert result.estimates.time.tolist() == [2000, 2001]
        assert result.estimates.estimate.tolist() == approx([0.1, 0.2])
        about = result._stored("raw_survey")
        assert (about["late"], about["estimated"]) == (timing > 0, {"r": 0.7})


def test_an_error_that_a_wall_holds_at_0_is_not_given():
    for definite, pinned in ((True, [False, False]), (False, [True, False])):
        fit = made_up(
            cv={"x": array([0.9e-4, 1.1e-4])}, optimum={"positive_definite": definite}, x=[50, 50]
        )
        assert _summary._pinned_by_wall(fit, "x").tolist() == pinned


def test_a_search_that_did_not_converge_comes_last():
    def fit(value, converged):
        return Fit(None, array(0), value, array(0), converged, 0, array(1))

    assert [f.value for f in _marginal.settled_first([fit(1, False), fit(2, True)])] == [2, np.inf]
    assert [f.value for f in _marginal.settled_first([fit(1, False)])] == [1]
    years = np.arange(4)
    assert _marginal.logs_over(years, years, array([0.5, 0, 2, NAN])) == approx(
        np.log([0.5, 1, 2, 2])
    )


def test_the_priors_of_a_catch_survey_posterior_are_on_the_animals():
    data, recruits = staged([4, 6, 2, 3, 5], sd=None), array([20, 30, 25, 15, 40])
    shape = replace(CatchSurvey()._shape(data), sampled=True)
    objective = likelihood.bind(data, shape, None, None)

    def at(times):
        values = likelihood.parameters_for(data, shape, array(10)[0], recruits * times, 0.01)
        return objective.parameters.pack(values | {"sd_above_least": 0.6})

    stretch = np.linalg.det([(at(1 + 1e-7 * h) - at(1))[:5] / 1e-7 for h in np.eye(5)])
    logs = np.log(recruits / 4)
    deviations = np.r_[logs.mean() - 1, log(2.5) - logs.mean(), logs - logs.mean(), log(2), log(2)]
    expected = (deviations**2).sum() / 2 / 2.5**2 + log(stretch) + 5 * log(2)
    assert objective.terms(at(1))["weak priors"] == approx(expected, 1e-5)


def test_what_a_state_space_result_adds():
    model = StateSpace(autocorrelated=True, mortality_sd=0.2, catchability_drift_sd=0.1)
    own = dict.fromkeys(["recruitment_sd", "fishing_sd", "survival_sd"], 0.3)
    own |= {"correlation_share": 0.75, "recruitment_autocorrelation": 0.5, "survey_sd": [0.1, 0.2]}
    own |= {
        "natural_mortality": [0.9, 0.6],
        "catchability_drift": [0.01, 0.02],
        "median_recruits": 7,
    }
    own |= {"adults": [4, 10], "outside": [], "fitted_catch": [1] * 5}
    fit = made_up(staged(), Model(), cv={"correlation_share": 0.1}, **own)
    rows = {(row.quantity, *row.group.values()): row for row in model.estimates(fit)}
    limits = 2 * stats.logistic.cdf(stats.norm(log(3), 0.4).interval(0.95)) - 1
    assert (
        rows["recruitment_autocorrelation",].lower,
        rows["recruitment_autocorrelation",].upper,
    ) == approx(limits)
    names = "natural_mortality", "extra_survey_sd", "catchability_drift"
    assert [rows[name, "recruit"].estimate for name in names] == [0.9, 0.2, 0.02]
    assert (rows["median_recruitment",].time, rows["fitted_catch",].time) == (None, 2004)
    assert rows["extra_survey_sd", "adult"].unit == "log scale"
    curve = model.tables(fit)["recruitment_curve"]
    assert curve["adults"][[0, -1]] == approx([0, 11]) and set(curve["recruits"]) == {7}


def test_only_priors_that_bear_on_the_size_are_dropped_for_the_scale_check():
    priors = tuple(Outside(name, 1, 1, True) for name in ("natural_mortality", "catchability"))
    assert StateSpace(priors=priors).without_priors().priors == ()
    assert StateSpace(priors=priors, mortality_sd=0.2).without_priors().priors == priors[:1]
    models = [StateSpace(priors=own, mortality_sd=0.2) for own in (priors, priors[1:])]
    assert [model.doubts_mortality for model in models] == [False, True]
    assert StateSpace().fixes_mortality(staged()) and not models[1].fixes_mortality(staged())
    given = dict.fromkeys(["shape", "intrinsic_rate", "initial_depletion"], (1, 1))
    assert list(ProcessError(priors=given).without_priors().priors) == ["shape"]


def test_a_model_of_one_pool_has_no_mortality_to_profile():
    for model in (Production(), ProcessError(), Surveyed()):
        assert over_mortality(made_up(staged(), model)).checks[0].passed is None
