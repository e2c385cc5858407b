"""Each kind's starts are the stocks that they are said to be, and a refit resumes where it was."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from sapidus._inference.fit import Fit
from sapidus._inference.laplace.objective import LaplaceFit
from sapidus.assessment._data import Mortality
from sapidus.assessment._fit import StockFit
from sapidus.assessment.catch_survey.model import CatchSurvey, _recruit_pattern, _surveyed_change
from sapidus.assessment.ensemble.budget import budget_of
from sapidus.assessment.production.model import Production
from sapidus.assessment.production.process import ProcessError
from sapidus.assessment.state_space.model import StateSpace
from tests.assessment.made_up import array, index, made_up, stock_data


def steady(catchability=None, recruits=(6,) * 6, sd=0.2):
    surveys = (
        index([4] * 6, "adult", 0.2, stage="adult", catchability=catchability),
        index(recruits, "recruit", sd, stage="recruit", timing=0.25),
    )
    return stock_data([5] * 6, *surveys, mortality=Mortality(0.9, 0.6), recruit_selectivity=0.4)


def test_catch_survey_starts_are_steady_stocks_from_lightly_to_heavily_fished():
    model, data = CatchSurvey(), steady()
    harvests = np.array(
        [model.objective(data).derived(x)["harvest_fraction"] for x in model.starts(data)]
    )
    assert np.ptp(harvests[:5], axis=1) == approx(0)
    assert harvests[:5].min() < 0.1 < 0.8 < harvests[:5].max() < 0.9
    assert (harvests[8:, :-1].mean(axis=1) > 0.6).all() and (harvests[:, :-1] < 1).all()


def test_a_start_follows_the_recruit_surveys():
    data = steady(recruits=[1, 8, np.nan, 64, 8, 8])
    assert _recruit_pattern(data) == approx([0.25, 1, 1, 4, 1, 1])
    earlier = made_up(data.until(2004), fitted=[9] * 9 + [2])
    assert _surveyed_change(data, earlier) == approx([1] * 5 + [4])
    other = index([1] * 6, "seine", [9] * 5 + [0.2], stage="recruit")
    data = replace(data, sources=(other, *data.sources))
    earlier = made_up(data.until(2004), fitted=[1] * 14 + [2])
    assert _surveyed_change(data, earlier)[-1] == approx(2)


def test_a_production_start_finds_the_least_stock_that_yields_the_catch():
    path, catch = [100.0], [40, 25, 15, 10, 5, 3, 2, 1]
    for taken in catch[:-1]:
        path.append(path[-1] * (1.4 - 0.004 * path[-1]) - taken)
    model = Production(initial_depletion=1, intrinsic_rate=0.4)
    data = stock_data(
        [*catch[:-1], 0.999 * path[-1] * (1.4 - 0.004 * path[-1])], index(path, sd=0.1)
    )
    start = model.objective(data).derived(model.starts(data)[0])
    assert start["carrying_capacity"] == approx(100, rel=0.001)


@pytest.mark.parametrize("catchability", [None, 0.5])
def test_state_space_starts_give_the_catch_or_the_absolute_survey(catchability):
    model, data = StateSpace(), steady(catchability)
    objective = model.objective(data)
    for x, F in zip(model.starts(data), (0.7, 0.2, 1.5), strict=False):
        start = objective.parameters.unpack(x)
        Zr, Za, R = 0.9 + 0.4 * F, 0.6 + F, 5 * start["level"]
        N = R * np.exp(-Zr) / -np.expm1(-Za)
        catch = F * (N * -np.expm1(-Za) / Za + 0.4 * R * -np.expm1(-Zr) / Zr)
        assert (N if catchability else catch) == approx(8 if catchability else 5)
        assert start["relative_catchability"][-1] * 6 / 5 * R * np.exp(-Zr / 4) == approx(6)


@pytest.mark.parametrize(
    "model", [CatchSurvey(), Production("pella-tomlinson")], ids=["stages", "pool"]
)
def test_a_refit_to_the_same_data_resumes_where_the_fit_was(model):
    data = steady(sd=None)
    objective = model.objective(data)
    x = model.starts(data)[0] + 0.2 * np.cos(np.arange(objective.parameters.size))
    fit = StockFit(model, data, Fit(objective, x, 0, x, True, 0, np.isfinite(x)))
    assert model.resume(data, fit) == approx(x)


@pytest.mark.parametrize("model", [StateSpace(), ProcessError(steps=4)], ids=["stages", "pool"])
def test_a_pinned_refit_begins_at_the_pin_with_the_same_catch_and_surveys(model):
    data = steady(recruits=[6, 9, 4, 5, 8, 3])
    objective, x = model.objective(data), model.starts(data)[0]
    fit = StockFit(
        model,
        data,
        LaplaceFit(objective, x, 0, x, True, 0, np.isfinite(x), inner=objective.mode(x)),
    )
    other = replace(data, held_size=2.0)
    derived = model.objective(other).joint.derived(
        np.r_[model.resume_jointly(other, fit, 3 * fit.mean_abundance)]
    )
    assert derived["abundance"] == approx(3 * fit["abundance"], rel=1e-4)
    assert derived["fishing_mortality"] == approx(fit["fishing_mortality"] / 3, rel=1e-4)
    assert derived["catchability"] == approx(fit["catchability"] / 3, rel=1e-4)


def test_a_budget_finds_the_shares_of_variance_that_were_planted():
    # Orthogonal scores, so that the shares are exact.
    scores = np.linalg.qr(
        np.c_[np.ones(2000), np.arange(2000) % 2, np.random.default_rng(1).normal(size=(2000, 4))]
    )[0]
    driver, mortality, drift, scale, noise = scores.T[1:] * 2000**0.5
    shares = array([0.1, 0.3, 0.15, 0.25, 0.2])
    latest = 0.4 * np.sqrt(shares) @ [driver, mortality, drift, scale, noise]
    logs = {
        "abundance": [9 * noise, 0.6 * scale - latest, 0 * noise, latest],
        "mean_abundance": [scale],
        "natural_mortality": [noise, 0.1 * mortality],
        "exploitation_rate": [9 * noise, 0.3 * drift, 0.3 * drift, 0.3 * drift, 9 * noise],
    }
    draws = {name: np.exp(rows) for name, rows in logs.items()}
    draws |= {"catchability_drift": drift[None], "member": np.sign(driver)}
    own = {"mean_abundance": 1, "catchability_drift": 0, "exploitation_rate": [0.1] * 4 + [0]}
    optimum = {"sample": lambda *_: lambda name, scale=None: draws[name]}
    budget = budget_of(
        made_up(cv={"abundance": array([9, 9, 0.4])}, optimum=optimum, abundance=[1, 2, 3], **own)
    )
    assert list(budget["shares"].values()) == approx(shares)
    left = 1 - array([0, 0.25 / 2, 0.15 * 0.09 / 0.13, 0.3 / 2])
    assert [budget["now"], *budget["after"].values()] == approx(
        np.exp(3.92 * 0.4 * np.sqrt(left)), 1e-4
    )
