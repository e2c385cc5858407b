"""What every kind of model shares: catchabilities, fits, refits and the rows of a result."""

from math import exp, log, sqrt
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from sapidus._inference.parameters import LOG
from sapidus._inference.symbolic import ModelBuilder
from sapidus._population.structure import Part, Structure
from sapidus._population.two_stage import STAGES
from sapidus.assessment import _catchability, _checks, _summary
from sapidus.assessment._alternatives import check_alternatives
from sapidus.assessment._basis import Basis, FutureSettings, Stocks
from sapidus.assessment._fit import Refits
from sapidus.assessment._marginal import logs_over
from sapidus.assessment._misfit import check_fit
from sapidus.assessment._model import StockModel, pin_input, summarize_abundance
from sapidus.assessment._sources.index import Doubt, Link
from tests.assessment.made_up import Model, array, index, made_up, stock_data, with_residuals

NAN, STOCK = np.nan, array([10, 20, 40])


def observed(observe, data, **parameters):
    """The terms and derived quantities, where every survey sees the same known stock."""
    builder = ModelBuilder()
    observe(builder, data.survey_shapes, [casadi.SX(np.log(STOCK))] * len(data.surveys))
    objective = builder.build().bind(data.survey_inputs())
    x = objective.parameters.pack(parameters)
    return objective.terms(x), objective.derived(x)


@pytest.mark.parametrize("doubt", [None, 0.4])
def test_a_pooled_catchability_is_the_likeliest_for_all_linked_surveys(doubt):
    given = {"catchability": 0.5, "doubt": Doubt("dredge", doubt)} if doubt else {}
    a = index([3, 5, 14], "a", [0.2, 0.3, 0.5], **given)
    b = index([9, NAN, 50], "b", catchability=Link("a", 3))

    def cost(log_q):
        own = stats.norm.logpdf(np.log(a.values / STOCK), log_q, a.given_sd).sum()
        own += np.nansum(stats.norm.logpdf(np.log(b.values / STOCK / 3), log_q, 0.25))
        return (
            -own - 5 * log(2 * np.pi) / 2 + (((log_q - log(0.5)) / doubt) ** 2 / 2 if doubt else 0)
        )

    best = optimize.minimize_scalar(cost)
    data = stock_data([1] * 3, a, b)
    terms, derived = observed(_catchability.observe_pooled, data, sd_above_least=0.24)
    assert derived["catchability"] == approx(exp(best.x) * array([1, 3]))
    assert derived["fitted"] == approx(exp(best.x) * np.r_[STOCK, 3 * STOCK])
    assert sum(terms.values()) == approx(best.fun) and derived["survey_sd"][1] == approx(0.25)
    curvature = cost(best.x + 1) - 2 * best.fun + cost(best.x - 1)
    assert derived["log_catchability_variance"] == approx([1 / curvature] * 2)


def test_a_free_catchability_is_relative_to_the_given_one_or_the_survey_s_mean():
    def observe(builder, shapes, seen):
        _catchability.observe_free(builder, shapes, seen, lambda: casadi.SX([0.1] * 4))

    data = stock_data(
        [2] * 3,
        index([1] * 3, "exact", 0.2, catchability=0.7),
        index([2, 4, 8], "free", 0.2),
        index([1] * 3, "linked", 0.2, catchability=Link("free", 3)),
        index([1] * 3, "doubted", 0.2, catchability=0.5, doubt=Doubt("dredge", 0.4)),
    )
    terms, derived = observed(observe, data, relative_catchability=[0.1, exp(1.2)])
    assert derived["catchability"] == approx([0.7, 0.2, 0.6, 0.5 * exp(1.2)])
    assert terms["prior on catchability"] == approx(3**2 / 2)
    assert terms["survey 1"] == approx(3 * log(sqrt(0.05)))
    earlier = made_up(data, catchability=derived["catchability"])
    assert _catchability.resumed_catchability(data, earlier) == approx([0.1, exp(1.2)])
    fewer = data.without(data.surveys[0])
    assert _catchability.resumed_catchability(fewer, earlier) == approx([0.1, exp(1.2)])


def test_a_refit_resumes_each_estimated_sd_off_its_floor():
    data = stock_data([1], index([1], "a"), index([1], "b", 0.1), index([1], "c"), index([1], "d"))
    earlier = made_up(data, survey_sd=[0.5, 1, 0.3, 0.01])
    start = _catchability.resumed_sd(data.without(data.surveys[0]), earlier)
    assert start["sd_above_least"] == approx([0.29, 0.01])


def test_a_pin_holds_the_mean_to_a_fraction_of_a_percent():
    builder = ModelBuilder()
    summarize_abundance(builder, builder.parameter("size", LOG, range(3)))
    model = builder.build()
    x = model.parameters.pack({"size": [10, 20, 60]})
    costs = [model.bind(pin_input(pin)).terms(x)["pin"] for pin in (None, 30, 30.3, 30 / 1.01)]
    assert costs[:2] == approx([0, 0]) and costs[2] == approx(costs[3]) and costs[2] > 5
    assert model.bind(pin_input(None)).derived(x)["mean_abundance"] == approx(30)


def test_what_rests_on_a_catch_is_unknown_after_the_last_one():
    structure = Structure(
        parts=(Part("eggs", {}, during=True), Part("adults", {})), sexes=("male",)
    )
    hidden = ["eggs", "male fishing_mortality", "exploitation_rate", "f_over_f_msy", "removals"]
    own = dict.fromkeys([*hidden, "adults", "abundance"], (5, 6, 7))
    for catch, last in (([1, 2, NAN], NAN), ([1, 2, 3], 7)):
        fit = made_up(stock_data(catch), Model(structure=structure), **own)
        for values in (*(fit[name] for name in hidden), fit.catch):
            assert values == approx([5, 6, last], nan_ok=True)
        assert fit["adults"][-1] == fit["abundance"][-1] == 7


def test_terms_go_by_their_sources_names_without_the_pin():
    terms = {"survey 0": 1, "pin": 2, "survey 1": 3, "prior": 4}
    optimum = {"objective": SimpleNamespace(terms=lambda _: terms), "x": None}
    fit = made_up(stock_data([1], index([1], "a"), index([1], "b")), optimum=optimum)
    assert fit.terms == {"a": 1, "b": 3, "prior": 4}


def test_a_failed_refit_falls_back_on_the_earlier_one():
    earlier = Refits(
        None, None, {"path": array([[1, 2, 3], [4, 5, 6]]), "q": array([[7], [8]])}, None
    )
    new = {"path": np.zeros((2, 4)), "q": np.zeros((2, 1)), "fresh": np.ones((2, 1))}
    mixed = Refits(None, None, new, None).or_else(earlier, np.array([True, False]))
    assert mixed["path"].tolist() == [[0, 0, 0, 0], [4, 5, 6, 6]]
    assert mixed["q"].tolist() == [[0], [8]] and mixed["fresh"].tolist() == [[1], [1]]


class Bare(StockModel):
    kind, objective, starts, stocks = "bare", None, None, None


class Staged(Bare):
    structure = STAGES


def test_a_survey_can_be_spared_if_another_sees_what_it_does():
    a, b, c = (
        index([1], n, stage=s) for n, s in zip("abc", ("adult", "adult", "recruit"), strict=True)
    )
    data = stock_data([1], a, b, c)
    assert [Staged().can_spare(data, survey) for survey in (a, b, c)] == [True, True, False]
    assert Bare().can_spare(data, c) and not Bare().can_spare(stock_data([1], c), c)


def test_each_free_catchability_costs_a_degree_of_freedom():
    surveys = index([1], "a"), index([1], "b", catchability=Link("a")), index([1], "c")
    data = stock_data([1], *surveys, index([1], "d", catchability=1.0))
    assert Bare().spent(made_up(data, optimum={"x": np.zeros(5)})) == 7


class Halving:
    """Loses its catch and half of the rest, and then gains its deviate."""

    shocks = 1

    def fraction_for(self, state, catch, deviates):
        return catch / state["abundance"]

    def step(self, state, fishing, deviates):
        left = state["abundance"] * (1 - fishing.fraction) / 2
        return SimpleNamespace(
            following={"abundance": left + (0 if deviates is None else deviates[0])}
        )

    def count(self, state, part):
        return state[part.name]

    def mortality_at(self, fishing):
        return -2 * np.log1p(-fishing.fraction)


class Halved(Bare):
    def stocks(self, values, data):
        return Stocks(Halving(), {"abundance": values("abundance")[-1]})


@pytest.mark.parametrize(("catch", "believed"), [(1, [30, 10]), (NAN, [80, 40])])
def test_a_manager_believes_in_the_stock_that_the_last_catch_left(catch, believed):
    derived = {"abundance": array([[9, 9, 80], [9, 9, 40]])}
    derived["exploitation_rate"] = array([[0.1, 0.1, 0.25], [0.1, 0.1, 0.5]])
    refits = Refits(stock_data([1, 1, catch]), None, derived, None)
    assert Halved().belief(refits, FutureSettings())["abundance"] == approx(believed)


def basis(catch, **derived):
    def sample(rng, spread):
        return lambda name: array(derived[name])[:, None] * np.ones(len(spread))

    model = Model(stocks=Halved().stocks)
    data = stock_data(catch, index([1] * 3, "a"), index([1] * 3, "b", catchability=Link("a", 2)))
    fit = made_up(
        data, model, optimum={"sample": sample}, log_catchability_variance=[0.04] * 2, **derived
    )
    return Basis(fit, set(), FutureSettings())


def test_draws_meet_the_last_year_s_errors_but_the_best_estimate_does_not():
    own = basis(
        [1, 1, 1], abundance=[9, 9, 80], exploitation_rate=[0, 0, 0.25], catchability=[3, 6]
    )
    assert own.best.state["abundance"].tolist() == [30]
    draws = own.draw(np.random.default_rng(0), 400, exact=2)
    left = draws.state["abundance"]
    assert left[:2].tolist() == [30, 30] and (left[2:] != 30).all()
    assert (left.mean(), left.std()) == approx((30, 1), abs=0.02)
    assert draws.catchability["b"] == approx(2 * draws.catchability["a"])
    assert (own.draw(np.random.default_rng(0), 5).state["abundance"] != 30).all()


def test_the_status_quo_is_the_last_catch_s_fishing_and_the_latest_catchability():
    own = basis(
        [1, 1, NAN],
        abundance=[9, 9, 80],
        fishing_mortality=[0.1, 0.8, 0.3],
        catchability=[3, 6],
        latest_catchability=[4, 8],
    )
    assert own.usual_rate(own.best) == approx(0.4, rel=1e-4)
    assert own.best.catchability["a"] == 4 and own.best.state["abundance"] == 80


def test_each_row_has_its_own_year_and_interval():
    cv = {"abundance": 0.2, "exploitation_rate": 0.3, "mean_abundance": 0.1}
    own = {"abundance": [50, 80], "exploitation_rate": [0.1, 0.5], "mean_abundance": 65}
    rows = _summary._yearly(made_up(model=Model(more_yearly=dict), cv=cv, **own))
    limits = {(row.quantity, row.time): (row.lower, row.upper) for row in rows}
    assert limits["abundance", 2001] == approx(stats.lognorm(0.2, scale=80).interval(0.95))
    assert limits["mean_abundance", None] == approx(stats.lognorm(0.1, scale=65).interval(0.95))
    on_logits = stats.logistic.cdf(stats.norm(0, 0.6).interval(0.95))
    assert limits["exploitation_rate", 2001] == approx(on_logits) and len(rows) == 5


def test_each_survey_has_its_own_rows():
    values = [1, 3, 2]
    surveys = index(values, "a", 0.1), index(values, "b"), index(values, "c", error="normal")
    fit = made_up(
        stock_data([1] * 3, *surveys),
        catchability=[1, 2, 3],
        log_catchability_variance=[0.01, 0.04, 0.09],
        survey_sd=[1, 0.2, 0.3],
        fitted=[2, 6, 4, 1, 2, 3, 1, 1, 2],
    )
    rows = {(r.quantity, r.group["survey"]): r for r in _summary._survey_estimates(fit)}
    assert [rows["catchability", name].se for name in "abc"] == approx([0.1, 0.4, 0.9])
    assert [rows["survey_r_squared", name].estimate for name in "abc"] == approx([1, 0.25, 0])
    assert (rows["survey_sd", "b"].estimate, rows["survey_cv", "c"].estimate) == (0.2, 0.3)
    assert len(rows) == 8


def test_each_catchability_is_summarized_from_its_own_draws():
    data = stock_data([1], index([1], "a"), index([1], "b"))
    fit = made_up(data, Model(more_yearly=dict), catchability=[7, 8])
    draws = {"catchability": np.outer(np.arange(41.0), [1, 10])}
    a, b = _summary.summarize_draws(fit, draws, "made-up", "bootstrap", keep_estimate=True)
    assert (a.group["survey"], a.estimate, a.lower, a.upper) == ("a", 7, 1, 39)
    assert (b.estimate, b.lower, b.upper, b.se) == approx((8, 10, 390, 10 * a.se))


def test_rival_optima_are_compared_by_mean_abundance():
    def rivals(*sizes):
        fits = [
            made_up(stock_data([2]), optimum={"value": i // 2}, mean_abundance=size)
            for i, size in enumerate(sizes)
        ]
        return [check.passed for check in _checks._check_starts(fits)]

    assert (rivals(50), rivals(50, 50, 70), rivals(3e6, 3e6, 9e6)) == ([], [False], [True])


@pytest.mark.parametrize(
    ("adds_error", "remedy"), [(False, "Raise each sd"), (True, "Check those values")]
)
def test_the_remedy_for_a_misfit_suits_the_model(adds_error, remedy):
    data = stock_data([1] * 8, index([1] * 8, sd=0.1))
    own = {"model": {"adds_error": adds_error}, "fitted": [1] * 8}
    assert remedy in check_fit(with_residuals(data, [[3, -3] * 4], **own)).message
    sound = check_fit(with_residuals(data, [[1, -1] * 4], **own))
    assert sound.passed and ("what the model adds" in sound.message) is adds_error


@pytest.mark.parametrize(("adds_error", "passed"), [(False, True), (True, False)])
def test_a_stated_error_hides_a_wild_value_only_if_the_model_adds_to_it(adds_error, passed):
    data = stock_data([1] * 8, index([1.01] * 7 + [3], sd=0.1))
    fit = with_residuals(data, [[0] * 7 + [2.5]], model={"adds_error": adds_error}, fitted=[1] * 8)
    assert check_fit(fit).passed is passed


def test_alternatives_are_compared_in_the_year_of_the_last_catch():
    def checked(**others):
        model = Model(structure=Structure(spawners=Part("eggs", {})), alternatives=lambda _: others)
        fit = made_up(stock_data([1, 1, NAN]), model, eggs=[1, 100, 1])
        return check_alternatives(fit, lambda _: {})

    check, table = checked(less=made_up(eggs=[9, 80, 9]), more=made_up(eggs=[9, 130, 9]))
    assert check.passed and (table["year"], table["lower"], table["upper"]) == (2001, 80, 130)
    assert checked()[0].passed is None


def test_a_series_with_no_value_starts_its_effects_at_0():
    assert logs_over(np.arange(3), np.arange(2), array([0, NAN])).tolist() == [0, 0, 0]
