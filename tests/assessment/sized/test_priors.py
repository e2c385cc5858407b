"""The size-structured kind's priors, opening and molts, and its test for a trend in mortality."""

from dataclasses import replace
from math import log
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sapidus._inference.parameters import LOG, LOGIT
from sapidus.assessment._sources.sized.molts import Molts, MoltsView
from sapidus.assessment.size_structured import drift
from sapidus.assessment.size_structured.model import SizeStructured
from sapidus.assessment.size_structured.plan import Plan
from sapidus.assessment.size_structured.priors import with_new_centers
from sapidus.assessment.size_structured.settings import Assembly, Level, Prior, Setting, Walk
from tests.assessment.made_up import array, figures, made_up, stock_data, with_residuals
from tests.assessment.sized import small


@pytest.mark.parametrize(
    ("rise", "se", "scatter", "passed", "said"),
    [
        (0.25, 0.1, 0.5, True, ""),
        (0.26, 0.1, 0.5, False, "30%"),
        (-0.26, 0.1, 0.5, False, "23%"),
        (0.51, 0.1, 2, True, "67%"),
        (0.52, 0.1, 2, False, "68%"),
        (0.18, 0.01, 1, True, ""),
        (0.19, 0.01, 1, False, "21%"),
        (0, 0.14, 1, True, ""),
        (0, 0.145, 1, True, "45%"),
    ],
)
def test_a_trend_in_mortality_must_be_past_chance_and_a_fifth(
    rise, se, scatter, passed, said, monkeypatch
):
    def objective(model, data):
        (trend,) = model.plan.settings["M"].effects
        assert list(trend.series.values()) == [-0.5, 0, 0.5]
        return SimpleNamespace(
            design=SimpleNamespace(columns={"other": 0, trend.name: 1}),
            information=lambda x: np.diag([1, se**-2]),
            gradient=lambda x: (0, (x - [7, rise]) / se**2),
        )

    monkeypatch.setattr(SizeStructured, "objective", objective)
    monkeypatch.setattr(
        drift, "objective_of", lambda _: SimpleNamespace(design=SimpleNamespace(columns=["other"]))
    )
    plan = Plan(
        SimpleNamespace(mortality={0: ("M", None)}), {"M": Setting(LOG)}, {}, frozenset(), 1
    )
    fit = with_residuals(stock_data([1] * 3), [[scatter] * 3], optimum={"x": array(7)})
    check = drift.check_trend(SizeStructured(plan, {}), fit)
    assert (check.passed, figures(check.message)) == (passed, f"2000 2002 {said}".strip())
    assert passed or ("risen" if rise > 0 else "fallen") in check.message
    for effect in (Walk("M"), Level("M", array(1), blocks=(2001,))):
        changing = replace(plan, settings={"M": Setting(LOG, effects=(effect,))})
        assert drift.check_trend(SizeStructured(changing, {}), fit).passed is None


def test_a_bootstrap_draws_each_real_prior_around_its_fitted_value():
    design = Assembly(np.zeros((1, 3)), array(2000), {})
    Level("vague", array(1)).apply(design, 0, LOG, np.arange(1))
    Level("log", array(1), Prior(array(np.e), array(0.5))).apply(design, 1, LOG, np.arange(1))
    Level("share", array(0.5), Prior(array(0.6), array(0.1), True)).apply(
        design, 2, LOGIT, np.arange(1)
    )
    fit = made_up(optimum={"x": array([9, 3, log(4)])}, recruit_surprise=0.6)
    objective = SimpleNamespace(design=design, recruit_sds=0.2)
    rng = SimpleNamespace(standard_normal=lambda shape: np.full(shape, -0.5))
    centers = with_new_centers(fit, objective, fit.data, rng).replicate(0).sources[-1]
    assert centers.move(design) == approx([2.5])
    assert [p.mean for p in (*design.penalties[:2], *design.natural_priors)] == approx(
        [0, 2.75, 0.75]
    )


@pytest.mark.parametrize("stated", [False, True])
def test_molts_match_scipy(stated, monkeypatch):
    monkeypatch.setattr("sapidus.assessment._sources.sized.molts.casadi", np)
    before, gain, given = array([20, 40, 60]), array([9, 16, 19]), array([0.1, 0.2, 0.3])
    view = MoltsView(("intercept", "slope", "spread"), 0.5, stated, 4)
    molts = Molts("molts", gain, of=view, before_molt=before, given_sd=given, sex="male")
    rows, terms, told = molts.rows(stock_data([1]), {}), [], []
    builder = SimpleNamespace(
        data=lambda name, _: rows[name.split()[1]][0],
        derive=lambda *_, **__: None,
        term=lambda _, values: terms.extend(np.ravel(values)),
        inform=lambda _, weights: told.append(np.ravel(weights)),
    )
    view.observe(
        builder, "molts", SimpleNamespace(get={"intercept": 5, "slope": 0.25, "spread": 0.4}.get)
    )
    mean = 5 + 0.25 * before
    sd = given if stated else 0.4 * np.sqrt(before + mean)
    densities = stats.norm.logpdf(np.log(gain / mean) if stated else gain - mean, 0, sd)
    assert terms == approx([*(-densities - log(2 * np.pi) / 2), 0])
    assert np.array(told) == approx(np.array([[2, 2, 2, 0], [*sd**-2, 0]][stated:]))


def test_the_years_before_the_first_had_the_f_of_the_first_three():
    R, F = small.usual_history(6)
    setup = small.stock(small.simulate(R, F * [1, 0, 1, 1, 1, 1]))._setup()
    objective = setup.model.objective(setup.data)
    design, x = objective.design, np.zeros(len(objective.design.start))
    for name, column in design.columns.items():
        if name.startswith("F "):
            x[column] = log(1.5 if "before" in name else F[int(name[-4:]) - 2001])
    (effort,) = (effort.name for _, effort in setup.model.plan.blueprint.efforts)
    rate = np.exp(design.values(x)[0, objective.model.values[effort]])
    share = objective.data[0, objective.model.data[f"{effort} open"]]
    assert rate * share == approx(1.5 * 2 / 3 * (F[0] * F[2]) ** 0.5)
    assert design.priors.terms(x)["first year"] == approx((log(1.5) / 0.5) ** 2 / 2)
    guess, start = setup.model.plan.guess, setup.model.starts(setup.data)[0]
    assert guess.fishing[effort][0] == approx(small.M, rel=0.01)
    fitted = objective.derived(start)
    assert np.mean(fitted["removals"]) == approx(np.nanmean(setup.data.catch), rel=0.3)
