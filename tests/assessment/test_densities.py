"""The terms of each likelihood and what it derives, at a point, against the equations."""

from dataclasses import replace
from math import log, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sapidus.assessment._data import Mortality
from sapidus.assessment._sources.index import Doubt
from sapidus.assessment._sources.measurement import Outside
from sapidus.assessment.catch_survey import likelihood
from sapidus.assessment.catch_survey.model import CatchSurvey
from sapidus.assessment.production.model import Production
from sapidus.assessment.production.process import ProcessError
from sapidus.assessment.production.shortcuts import from_biomass, from_effort
from sapidus.assessment.state_space.model import StateSpace
from sapidus.assessment.state_space.settings import Covariate
from tests.assessment.made_up import array, index, stock_data

NAN = np.nan
CATCH, ADULT, RECRUIT = (
    array([4, 6, 0, 3, 7, 5]),
    array([3, 5, 4, 8, 6, 2]),
    array([9, 7, 12, 6, 8, 11]),
)


def normal(deviations, sd):
    """Minus the log density, without its constant."""
    return -np.sum(stats.norm.logpdf(deviations, 0, sd) + log(2 * np.pi) / 2)


def staged(catch=CATCH, adult=ADULT, recruit=RECRUIT, timing=0.25, **keys):
    surveys = (
        index(adult, "adult", 0.2, stage="adult", catchability=0.5, **keys),
        index(recruit, "recruit", 0.3, stage="recruit", timing=timing),
    )
    return stock_data(catch, *surveys, mortality=Mortality(0.9, 0.6), recruit_selectivity=0.4)


def jointly(objective, parameters, effects):
    model = objective.model
    x = np.r_[model.outer.pack(parameters), model.effects.pack(effects)]
    return objective.joint.terms(x), objective.joint.derived(x)


def test_a_state_space_model_with_every_allowance():
    flow, heat = array([1, 4, 2, 6, 3, 2]), array([5, 3, 8, 4, 4, 9])
    model = StateSpace(
        "ricker",
        autocorrelated=True,
        covariates=(Covariate("flow", dict(enumerate(flow, 2000))),),
        catch_sd={2000: 0.3, 2001: 0.2},
        priors=(
            Outside("exploitation_rate", 0.2, 0.5, prior=True),
            Outside("fishing_mortality", 0.6, 0.4, prior=True, year=2001),
            Outside("catchability", 3, 0.3, prior=True, survey="recruit", relative_to="adult"),
        ),
        mortality_sd=0.25,
        mortality_change_sd=None,
        mortality_covariates=(Covariate("heat", dict(enumerate(heat, 2000))),),
        availability_sd=None,
        catchability_drift_sd=0.02,
    )
    sds = {"recruitment_sd": 0.7, "fishing_sd": 0.4, "survival_sd": 0.2}
    sds |= {"availability_sd": 0.25, "mortality_change_sd": 0.12}
    given = sds | {"free_survey_sd": [0.1, 0.35], "level": 3, "slope_at_origin": 4, "drifts": 1.5}
    given |= {"mortality_factor": 1.3, "correlation_share": 0.8, "relative_catchability": 0.7}
    given |= {"covariate_effects": 0.2, "mortality_effects": -0.1}
    r, n, f, m, a = np.random.default_rng(0).normal(0, 0.3, (5, 6))
    effects = {"log_recruits": r, "log_adults": n, "log_fishing": f}
    effects |= {"mortality_deviation": m, "availability": a}
    terms, derived = jointly(model.objective(staged()), given, effects)

    R, N, F, fished = np.exp(r), np.exp(n), np.exp(f), CATCH > 0
    log_factor = m - 0.1 * stats.zscore(heat)
    Zr, Za = 1.3 * np.outer([0.9, 0.6], np.exp(log_factor)) + np.outer([0.4, 1], F * fished)
    catch = F * (N * -np.expm1(-Za) / Za + 0.4 * R * -np.expm1(-Zr) / Zr)
    d = r[1:] - np.log(4 * N[:-1] * np.exp(-4 * N[:-1] / 3 / np.e)) - 0.2 * stats.zscore(flow)[1:]
    usual = R[0] * np.exp(-1.17 - 0.4 * F[0]) / -np.expm1(-0.78 - F[0])
    q, drift = 0.7 * stats.gmean(RECRUIT) / 5, 0.03 * (np.arange(6) - 2.5)
    relative = array([*sds.values(), 0.1, 0.35]) / [0.5, 0.3, 0.15, 0.1, 0.08, 0.15, 0.15]
    rate = stats.gmean((catch / (N + R))[fished])
    assert terms == approx(
        {
            "prior on natural mortality": normal(log(1.3) / 0.25, 1),
            "changes in M": normal(m[0], 0.12 / sqrt(0.19)) + normal(m[1:] - 0.9 * m[:-1], 0.12),
            "penalties": np.sum(-stats.gamma.logpdf(relative, 2) - 1) - log(4 * 0.8 * 0.2),
            "recruitment": normal(d[0], 0.7) + normal(d[1:] - 0.6 * d[:-1], 0.7 * 0.8),
            "survival": normal(n[1:] - np.log(N * np.exp(-Za) + R * np.exp(-Zr))[:-1], 0.2)
            + normal(log(N[0] / usual), 1),
            "catch": normal(np.log(CATCH[fished] / 5 / catch[fished]), [0.3, 0.2, 0.2, 0.2, 0.2]),
            "changes in F": normal(np.diff(f), 0.4),
            "availability": normal(a, 0.25),
            "prior on drift": normal(1.5, 1),
            "survey 0": normal(np.log(ADULT / 2.5 / N) - a, np.hypot(0.2, 0.1)),
            "survey 1": normal(
                np.log(RECRUIT / q / 5 / R) + Zr / 4 - a - drift, np.hypot(0.3, 0.35)
            ),
            "prior on exploitation rate": normal(log(0.2 / rate) / 0.5, 1),
            "prior on fishing mortality": normal(log(0.6 / F[1]) / 0.4, 1),
            "prior on catchability": normal(log(3 * 0.5 / q) / 0.3, 1),
        }
    )
    for name, expected in {
        "recent_mortality": np.exp(log_factor[1:].mean()) * array([1.17, 0.78]),
        "yearly_mortality": 0.78 * np.exp(log_factor),
        "latest_catchability": [0.5, q * np.exp(0.075)],
        "exploitation_rate": fished * catch / (N + R),
        "fitted_catch": 5 * fished * catch,
        "mean_abundance": [5 * np.mean(N + R)],
        "recruits": 5 * R,
        "peak_recruitment": [15],
        "recruitment_autocorrelation": [0.6],
    }.items():
        assert derived[name] == approx(expected), name


def pulsed(data, model, recruits=2 * RECRUIT):
    shape = model._shape(data)
    values = likelihood.parameters_for(data, shape, array(10)[0], recruits, 0.01)
    objective = model.objective(data)
    return objective, objective.parameters.pack(values)


def test_the_priors_of_a_catch_survey_model():
    recruit, adult = RECRUIT.copy(), ADULT.copy()
    recruit[[1, 2]], adult[2] = NAN, NAN
    data = staged([4, 6, 0, 3, 7, NAN], adult, recruit, doubt=Doubt("dredge", 0.4))
    objective, x = pulsed(data, CatchSurvey((2, 4)))
    terms, derived, logs = objective.terms(x), objective.derived(x), np.log(2 * RECRUIT)
    assert derived["recruits"] == approx(2 * RECRUIT) and derived["adults"][0] == approx(10)
    harvest = derived["harvest_fraction"][:5].mean()
    assert terms["harvest prior"] == approx(log(20) - stats.beta.logpdf(harvest, 2, 4))
    assert terms["unseen recruits"] == approx(normal(logs[1:3] - logs[[0, 3, 4, 5]].mean(), 1))
    assert terms["newest recruits"] == approx(normal(logs[5] - logs[:5].mean(), 1))
    precision = 5 / 0.2**2 + 1 / 0.4**2
    shift = np.nansum(np.log(adult / 0.5 / derived["adults"])) / 0.2**2 / precision
    assert derived["catchability"][0] == approx(0.5 * np.exp(shift))
    assert derived["log_catchability_variance"] == approx([1 / precision, 0.3**2 / 4])
    assert terms["prior on catchability"] == approx(normal(shift / 0.4, 1))


@pytest.mark.parametrize(
    ("adults", "recruits", "unseen"),
    [
        ("xxxxx", "x.x.x", ()),
        ("xxxxx", "xxxx.", (4,)),
        ("xx.xx", "x..xx", (1, 2)),
        (".xxxx", ".xxxx", (0,)),
        (".xxxx", "xxxxx", ()),
        (".....", "xx.xx", (2,)),
        (".....", ".....", ()),
    ],
)
def test_which_recruits_the_surveys_cannot_tell(adults, recruits, unseen):
    adult, recruit = ([1 if seen == "x" else NAN for seen in each] for each in (adults, recruits))
    assert likelihood.unseen_recruits(staged([1] * 5, adult, recruit)) == unseen


def test_the_last_catch_need_leave_only_what_a_later_survey_saw():
    for timing, stage, covered in ((0.25, "adult", 0), (0.75, "recruit", 2), (0.75, "adult", 5)):
        data = staged(timing=timing)
        first, second, catch = data.sources
        data = replace(data, sources=(first, replace(second, stage=stage), catch))
        assert likelihood.must_cover(data, CatchSurvey()._shape(data))[-2:] == approx([7, covered])


def test_a_pool_s_depletion_is_that_of_the_start_of_each_year():
    data = stock_data(CATCH, index(RECRUIT, sd=0.2, timing=0.25, catchability=0.3))
    objective = Production("pella-tomlinson").objective(data)
    given = {"relative_msy": 1.2, "rate_share": 0.3, "depletion_share": 0.4, "shape": 3}
    x = objective.parameters.pack(given)
    capacity = 30 * sqrt(3)
    path = [0.8 * capacity]
    for catch in CATCH:
        path.append(path[-1] + 0.3 * path[-1] * (1 - (path[-1] / capacity) ** 2) - catch)
    start, derived = array(path[:-1]), objective.derived(x)
    for name, expected in {
        "depletion": start / capacity,
        "abundance_over_msy": start / 30,
        "f_over_f_msy": CATCH / start / 0.2,
        "next_abundance": path[-1:],
        "exploitation_rate_msy": [0.2],
    }.items():
        assert derived[name] == approx(expected), name
    seen = 0.3 * (0.75 * start + 0.25 * array(path[1:]))
    assert objective.gradient(x)[0] == approx(
        -stats.norm.logpdf(np.log(RECRUIT / seen), 0, 0.2).sum()
    )


def test_a_pool_that_is_fished_out_is_held_above_0_at_a_cost():
    data = stock_data([6, 6, 3], index([1] * 3, sd=0.2))
    objective = Production(initial_depletion=1, intrinsic_rate=1).objective(data)
    x = objective.parameters.pack({"relative_msy": 0.4})
    # The pool is 8, then 2, and then would be 2 + 1.5 - 6, in units of 5 with a floor of 0.001.
    assert objective.derived(x)["abundance"] == approx([8, 2, 0.005 / 502])
    assert objective.terms(x)["fished out"] == approx(10 * log(502) ** 2)


def test_a_pool_with_process_error():
    data = stock_data(CATCH, index(RECRUIT, timing=0.25))
    model = ProcessError("pella-tomlinson", steps=2, priors={"process_sd": (0.3, 0.5)})
    given = {"relative_msy": 1.2, "rate": 0.6, "shape": 3, "relative_catchability": 0.7}
    given |= {"process_sd": 0.1, "fishing_sd": 0.4, "catch_sd": 0.2, "index_sd": 0.25}
    b, f = np.random.default_rng(0).normal([[1.5], [-1.5]], 0.2, (2, 13))
    terms, derived = jointly(model.objective(data), given, {"log_pool": b, "log_fishing": f[:-1]})
    B, F, capacity = np.exp(b), np.exp(f[:-1]) * np.repeat(CATCH > 0, 2), 6 * sqrt(3)
    drift = (0.3 * (1 - (B[:-1] / capacity) ** 2) - F - 0.005) / 2
    assert terms["growth"] == approx(normal(np.diff(b) - drift, 0.1 / sqrt(2)))
    walk = normal(np.diff(f[:-1]), 0.4 / sqrt(2))
    assert terms["changes in F"] == approx(walk + normal(f[0] - log(0.8), 10))
    believed = np.log([3 / 2, 0.25 / 0.1, 0.2 / 0.4, B[0] / capacity / 0.8, 0.1 / 0.3])
    assert terms["priors"] == approx(normal(believed, [2, 2, 2, 10, 0.5]))
    catch = 5 * (F * B[:-1]).reshape(6, 2).mean(axis=1)
    for name, expected in {
        "depletion": B[:-1:2] / capacity,
        "initial_depletion": B[:1] / capacity,
        "fitted_catch": catch,
        "exploitation_rate": catch / 5 / B[:-1:2],
        "fishing_mortality": F.reshape(6, 2).mean(axis=1),
        "next_abundance": 5 * B[-1:],
        "deterministic_abundance_msy": [30],
        "final_abundance_over_msy": 5 * B[-1] / derived["abundance_msy"],
        "final_f_over_f_msy": F[-1] / derived["f_msy"],
    }.items():
        assert derived[name] == approx(expected), name


def by_delta_method(design, response, quantities):
    """Each quantity's value and error, from a regression, by numerical derivatives."""
    found, (squares,), *_ = np.linalg.lstsq(design, response)
    covariance = squares / (len(response) - len(found)) * np.linalg.inv(design.T @ design)
    slopes = np.array(
        [np.imag(quantities(*(found + 1e-20j * step))) * 1e20 for step in np.eye(len(found))]
    )
    return np.c_[quantities(*found), np.sqrt(np.diag(slopes.T @ covariance @ slopes))]


def test_the_shortcuts_and_their_errors():
    effort, cpue = array([2, 5, 9, 14, 12, 7, 4, 6, 10]), [9.0]
    for f, luck in zip(effort[:-1], np.resize([0.02, -0.01, -0.015], 8), strict=True):
        cpue.append(cpue[-1] * (1.8 - 0.08 * cpue[-1] - 0.05 * f + luck))
    cpue = array(cpue)
    data = stock_data(effort * cpue, index(cpue))
    expected = (
        by_delta_method(
            np.c_[effort, effort**2], data.catch, lambda a, b: [-a * a / 4 / b, -a / 2 / b]
        ),
        by_delta_method(
            np.c_[np.ones(8), -cpue[:-1], -effort[:-1]],
            cpue[1:] / cpue[:-1] - 1,
            lambda r, c, q: [r * r / c / q / 4, r, r / c / q, q, r / 2 / q],
        ),
    )
    for given in (None, effort):
        for found, own in zip(from_effort(data, given), expected, strict=True):
            assert array([(row.estimate, row.se) for row in found["estimates"]]) == approx(own)
            assert "cannot be told" not in found["checks"][0].message


@pytest.mark.parametrize(("deaths", "possible"), [(8, 3), (3.1, 3), (3, 2), (0.61, 2), (0.59, 1)])
def test_rules_of_thumb_for_msy(deaths, possible):
    rules = from_biomass(stock_data([4, 8]), 0.5, 2 * deaths, 99)
    cadima, schaefer, fox = (rule["estimates"][0].estimate for rule in rules)
    assert (
        cadima == approx(3 + deaths / 2) and np.isfinite([cadima, schaefer, fox]).sum() == possible
    )
    assert possible < 3 or schaefer == approx(deaths**2 / (2 * deaths - 6))
    assert possible < 2 or fox == approx(deaths * np.exp(6 / deaths - 1))
    assert ("far too high" in rules[2]["checks"][0].message) is (possible < 3)
