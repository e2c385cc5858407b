"""Which refits each diagnostic asks for, and what it says when some are lost."""

from math import exp, log
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from sapidus._errors import InputError
from sapidus._result import Result
from sapidus.assessment._data import Mortality
from sapidus.assessment._diagnostics import (
    posterior,
    profiles,
    resampling,
    residuals,
    retrospective,
)
from sapidus.assessment._diagnostics.influence import leave_out
from sapidus.assessment._diagnostics.verdict import fresh_fit, is_fittable
from sapidus.assessment._fit import Refits, StockFit
from tests.assessment.made_up import Model, array, figures, index, made_up, named, stock_data

NAN = np.nan


def refuse(*_):
    raise InputError("Too few years.")


def test_a_fresh_fit_is_the_best_of_its_starts_if_that_converged():
    data, best = stock_data([1], index([1])), made_up()
    stuck = made_up(optimum={"converged": False})
    assert fresh_fit(made_up(model=Model(explore=lambda _: [best, stuck])), data) is best
    assert fresh_fit(made_up(model=Model(explore=lambda _: [stuck, best])), data) is None
    assert fresh_fit(made_up(model=Model(explore=refuse)), data) is None
    assert is_fittable(best, data) and not is_fittable(best, stock_data([1]))
    assert not is_fittable(made_up(model=Model(validate=refuse)), data)


def left_out(lost="", needed="", unbounded="", cv=0.0):
    """Each argument names some of the surveys a, b and c. No refit moves the stock."""

    def explore(data):
        (gone,) = set("abc") - {survey.name for survey in data.surveys}
        own = {"cv": {"mean_abundance": 9.0 * (gone in unbounded)}}
        own["optimum"] = {"converged": gone not in lost}
        return [made_up(data, model, abundance=[1, 2, 3], mean_abundance=2, **own)]

    model = Model(explore=explore, can_spare=lambda _, survey: survey.name not in needed)
    data = stock_data([1] * 3, *(index([1] * 3, name) for name in "abc"))
    fit = made_up(data, model, cv={"abundance": cv}, abundance=[1, 2, 3], mean_abundance=2)
    return leave_out(fit)


@pytest.mark.parametrize(
    ("case", "passed", "refits", "ending"),
    [
        ({}, True, (3, 0), "in 2002 and mean abundance no more than chance explains."),
        ({"lost": "a"}, False, (3, 1), "explains. 1 of 3 refits failed."),
        ({"lost": "abc"}, None, (3, 3), "left out. 3 of 3 refits failed."),
        ({"needed": "b"}, True, (2, 0), 'explains. The model cannot do without "b".'),
        ({"unbounded": "c"}, True, (3, 0), 'Without "c" the size of the stock is unbounded.'),
        ({"unbounded": "c", "cv": NAN}, None, (3, 0), "no interval to judge the changes by."),
    ],
)
def test_surveys_that_cannot_be_left_out_are_told(case, passed, refits, ending):
    verdict = left_out(**case)
    (check,) = verdict.checks
    assert (check.passed, verdict.refits[0][1:]) == (passed, refits)
    assert check.message.endswith(ending)


def test_peels_go_back_a_year_at_a_time_while_there_are_years_enough():
    def fit(data):
        path = np.ones(len(data.years))
        return made_up(data, model, abundance=path, exploitation_rate=path, fishing_mortality=path)

    model = Model(explore=lambda d: [fit(d)], validate=lambda d: len(d.years) > 4 or refuse())
    full = fit(stock_data([1] * 8, index([1] * 8)))
    for peels, years in ((1, [2006]), (2, [2006, 2005]), (5, [2006, 2005, 2004])):
        verdict = retrospective.peel(full, peels)
        assert verdict.tables["peels"].peel.unique().tolist() == years
        assert verdict.refits[0][1:] == (len(years), 0) and "likewise" not in str(verdict.checks)
    (check,) = retrospective.peel(fit(stock_data([1] * 5, index([1] * 5))), 3).checks
    assert check.passed is None and "too few years" in check.message


def test_a_peel_that_ends_in_a_closure_or_an_impossible_catch_has_no_rate_to_compare():
    full = made_up(rate=[0.2, 0.4, 0, 0.5, 0.3])
    peels = [made_up(rate=r) for r in ([1, 1, 1, NAN], [1, 1, 0], [1, 0.5], [0.3])]
    assert retrospective._rho(full, peels, "rate") == approx((0.25 + 0.5) / 2)
    assert np.isnan(retrospective._rho(full, peels[:2], "rate"))


def hindcast(predicted, *series, lost=()):
    """Every refit expects each survey to have its ``predicted`` value in the year to come."""

    def explore(data):
        fitted = np.ones((len(series), len(data.years)))
        fitted[:, -1] = predicted
        optimum = {"converged": data.years[-1] not in lost}
        return [made_up(data, model, fitted=fitted.ravel(), optimum=optimum)]

    model = Model(explore=explore)
    data = stock_data([1] * 5, *map(index, series, "ab"))
    return retrospective.hindcast(made_up(data, model), 2)


def test_a_hindcast_passes_over_gaps_and_zeros():
    verdict = hindcast([2, 3], [1, 0.5, NAN, 0, 4], [7, 7, 9, 6, NAN])
    assert verdict.tables["hindcasts"].to_numpy().tolist() == [
        ["b", 2003, 6, 3, 9],
        ["a", 2004, 4, 2, 0.5],
    ]
    skill = {row.group.get("survey"): row.estimate for row in verdict.estimates}
    assert skill == approx({None: log(4) / log(12), "a": 1 / 3, "b": log(2) / log(1.5)})


def test_only_the_surveys_without_skill_are_named():
    (check,) = hindcast([1e-4, 2.9], [1, 1, 1, 2, 4], [1, 1, 2, 2.5, 3]).checks
    assert check.passed is False and 'no skill for "a", so' in check.message


def test_a_lost_hindcast_is_counted():
    (check,) = hindcast([3], [1, 1, 1, 2, 4], lost=[2003]).checks
    assert check.passed and figures(check.message) == "1 0.42 1 2"


def test_a_hindcast_of_a_stock_that_has_vanished_is_a_failed_refit():
    values = [1, 1, 1, 2, 4]
    assert hindcast([1e-29], values).refits == [("Hindcasts", 2, 0)]
    vanished = hindcast([1e-31], values)
    assert vanished.refits == [("Hindcasts", 2, 2)] and vanished.checks[0].passed is None
    assert hindcast([2], [1] * 5).checks[0].passed is None


def costing(terms, data=None, model=None, converged=True, **own):
    objective = SimpleNamespace(terms=lambda _: terms)
    optimum = {"objective": objective, "x": None, "converged": converged}
    return made_up(data, model, optimum=optimum, **own)


def test_a_profile_walks_outward_from_the_last_refit_that_converged():
    asked = []

    def refit(at, near):
        asked.append((at, near.mean_abundance))
        return refuse() if at == 2 else costing({}, converged=at != 6, mean_abundance=at)

    fits = profiles._walk(made_up(mean_abundance=4.5), np.arange(1.0, 8), 4, refit)
    assert asked == [(4, 4.5), (5, 4), (6, 5), (7, 5), (3, 4.5), (2, 3), (1, 3)]
    assert sorted(fits) == [1, 3, 4, 5, 7]


@pytest.mark.parametrize(
    ("cv", "ends"),
    [
        (0.001, (50 * exp(-0.07), 50 * exp(0.12))),
        (0.99, (50 * exp(-3.465), 50 * exp(5.94))),
        (1.01, (6, 1200)),
        (NAN, (6, 1200)),
    ],
)
def test_a_profile_spans_some_errors_or_else_multiples_of_the_catch(cv, ends):
    grid = profiles._scale_grid(
        made_up(stock_data([3, 5]), cv={"mean_abundance": cv}, mean_abundance=50)
    )
    assert len(grid) == 16 and (np.diff(grid) > 0).all() and grid[[0, -1]] == approx(ends)


def test_a_profile_s_rises_are_from_each_source_s_own_least():
    costs = {30: (1, 9), 10: (6, 5), 20: (2, 6)}
    fits = {
        at: costing({"a": a, "b": b, "flat": 4 + 1e-8 * at}, mean_abundance=2 * at)
        for at, (a, b) in costs.items()
    }
    table = profiles._table(fits)
    assert table.source.unique().tolist() == ["", "a", "b"]
    assert table.rise.tolist() == approx([3, 0, 2, 5, 1, 0, 0, 1, 4], abs=1e-6)
    assert table.mean_abundance.tolist() == [20, 40, 60] * 3
    assert profiles._table(fits, 11).rise[:3].tolist() == approx([4, 1, 3], abs=1e-6)


@pytest.mark.parametrize(("strain", "told"), [(1.91, False), (1.93, True)])
def test_a_compromise_names_the_most_strained_source_on_each_side(strain, told):
    rises = {"": [1, 0, 1], "mild": [0, 2, 9], "low": [0, 3, 9], "high": [9, strain, 0]}
    table = pd.DataFrame(rises).rename_axis(index="value", columns="source").unstack()
    said = profiles._conflict(table.rename("rise").reset_index())
    assert said.endswith('"low" favors a smaller stock, and "high" a larger.') if told else not said


def test_a_best_fit_beyond_the_profile_gives_only_a_lower_limit():
    model = Model(refit=lambda data, near, pin: costing({"a": 1e4 / pin}, mean_abundance=pin))
    fit = costing({"a": 0}, stock_data([2]), model, mean_abundance=1e9, cv={"mean_abundance": 9})
    (check,) = profiles.over_scale(fit).checks
    assert check.passed is False and "above 600 animals" in check.message


@pytest.mark.parametrize(("missed", "traced"), [(0.009, True), (0.011, False), (-0.011, False)])
def test_a_refit_that_misses_its_pin_is_no_point_of_the_profile(missed, traced):
    def refit(data, near, pin):
        return costing({"a": 1}, mean_abundance=pin * (1 + missed))

    verdict = profiles.over_scale(costing({"a": 1}, model=Model(refit=refit), mean_abundance=50))
    assert ("anywhere from" if traced else "could not be traced") in verdict.checks[0].message
    assert verdict.refits[0][1:] == (16, 0)


@pytest.mark.parametrize(("kept", "traced"), [(2, False), (3, True)])
def test_a_profile_needs_three_points(kept, traced):
    def refit(data, near, pin=50):
        tried.append(pin)
        return costing({"a": 1}, converged=len(tried) <= kept, mean_abundance=pin)

    model = Model(refit=refit, fixes_mortality=lambda _: True)
    data = stock_data([1], mortality=Mortality(1, 1))
    fit = costing({"a": 1}, data, model, mean_abundance=50)
    for profile, points in ((profiles.over_scale, 16), (profiles.over_mortality, 13)):
        tried = []
        verdict = profile(fit)
        (check,) = verdict.checks
        assert (check.passed is not None) is traced
        assert check.message.endswith(f" {points - kept} of {points} refits failed.")
        assert verdict.refits[0][1:] == (points, points - kept)


@pytest.fixture
def simulated(monkeypatch):
    """A simulated data set is then a single uniform number."""
    monkeypatch.setattr(StockFit, "simulate", lambda _, rng, size: rng.random((size, 1)))
    monkeypatch.setattr(StockFit, "__copy__", lambda fit: fit, raising=False)


@pytest.mark.usefixtures("simulated")
@pytest.mark.parametrize(
    ("together", "replicates", "batches"), [(True, 510, [250, 250, 10]), (False, 60, [25, 25, 10])]
)
def test_every_replicate_is_new_and_those_that_fail_are_counted(together, replicates, batches):
    asked = []

    def refit_all(drawn, _):
        def one(i):
            return made_up(cv={"abundance": 0.1}, abundance=[7, 8, drawn[i, 0]])

        asked.append(drawn[:, 0])
        derived = dict.fromkeys(resampling.quantity_names(fit), drawn)
        return Refits(None, drawn[:, 0] > 0.3, derived, one)

    fit = made_up(model=Model(steps_together=together, refit_all=refit_all, more_yearly=dict))
    draws, failures = resampling.resample(fit, replicates, 0, 1, errors=True)
    every = np.concatenate(asked)
    assert list(map(len, asked)) == batches and len(set(every)) == replicates
    assert draws["abundance"][:, 0] == approx(every[every > 0.3])
    assert failures == sum(every <= 0.3) and draws["last_se"] == approx(every[every > 0.3] / 10)
    assert "last_se" not in resampling.resample(fit, 5, 0, 1)[0]


@pytest.mark.parametrize(("errors", "covered"), [(1.95, "100%"), (1.97, "0%"), (-1.97, "0%")])
def test_the_self_test_s_interval_is_on_the_log_scale(errors, covered, monkeypatch):
    last = np.full(100, 50 * exp(0.5 * errors))
    draws = {"abundance": np.c_[np.ones(100), last], "last_se": 0.5 * last}
    monkeypatch.setattr(resampling, "resample", lambda *_, **__: (draws, 0))
    (check,) = resampling.self_test(made_up(abundance=[1, 50]), 0, 1).checks
    assert f"held the truth in {covered}." in check.message


@pytest.mark.usefixtures("simulated")
@pytest.mark.parametrize(
    ("spent", "together", "parameters", "converged", "kept"),
    [
        (1, False, 10, 100, 100),
        (1, False, 10, 99, None),
        (1, False, 11, 200, None),
        (1, True, 11, 200, 200),
        (0, True, 1, 200, None),
    ],
)
def test_residuals_are_set_against_refits_where_those_are_cheap_and_half_converge(
    spent, together, parameters, converged, kept
):
    def refit_all(drawn, _):
        def one(i):
            return SimpleNamespace(residuals={"a": drawn[i]})

        return Refits(None, np.arange(len(drawn)) < converged, {}, one)

    model = Model(spent=lambda _: spent, steps_together=together, refit_all=refit_all)
    fit = made_up(model=model, optimum={"x": np.zeros(parameters)})
    first, again = (residuals._refitted_residuals(fit) for _ in range(2))
    assert first is None if kept is None else len(first) == kept and (first == again).all()


def test_refits_that_all_have_one_size_leave_it_untested():
    series = np.random.default_rng(0).normal(size=(50, 12))
    series *= 30 / np.linalg.norm(series, axis=1, keepdims=True)
    for spread, tested in ((0.9e-3, False), (1.1e-3, True)):
        refitted = series * np.sqrt(1 + spread * np.resize([1, -1], (50, 1)))
        found = residuals._simulated_p_values(np.arange(12), 2 * series[0], refitted)
        assert ("size" in found) is tested and "trend" in found


@pytest.mark.parametrize(
    ("sds", "adds_error", "passed", "warned"),
    [
        ([0.1, 0.1], False, True, False),
        ([0.1, 0.1], True, True, True),
        ([0.1, None], False, True, True),
        ([None, None], False, None, False),
    ],
)
def test_only_a_stated_error_can_be_tested_for_its_size(sds, adds_error, passed, warned):
    values = 0.8 * array([0.5, -1, 1.5, -0.2, -1.4, 0.9, 0.1, -0.4])
    surveys = [index([1] * 8, name, sd) for name, sd in zip("ab", sds, strict=True)]
    model = Model(adds_error=adds_error, residuals=lambda _: dict.fromkeys(surveys, values))
    size, *others = residuals.examine(made_up(stock_data([1] * 8, *surveys), model)).checks
    assert (size.passed, "grows to match" in size.message) == (passed, warned)
    assert all(check.passed and "grows" not in check.message for check in others)


def test_a_failed_residual_test_names_the_series_and_its_p():
    found = {"a": 1.7 * (-1.0) ** np.arange(8), "b": 0.5 * (-1.0) ** np.arange(8)}
    found = {index([1] * 8, name, 0.1): values for name, values in found.items()}
    fit = made_up(stock_data([1] * 8, *found), Model(residuals=lambda _: found))
    check = named(residuals.examine(fit).checks, "residual_size")
    assert check.passed is False and '"a"' in check.message and '"b"' not in check.message
    assert figures(check.message) == f"{stats.chi2.sf(8 * 1.7**2, 8):.3f}"


@pytest.mark.parametrize(("draws", "thinning"), [(200, 1), (500, 2), (750, 3)])
def test_a_posterior_gives_medians_and_adds_the_catchability_s_own_error(
    draws, thinning, monkeypatch
):
    sizes = np.arange(1.0, 2 * draws + 1).reshape(2, draws)
    chains = SimpleNamespace(draws=np.dstack([sizes] * 3), rng=np.random.default_rng(0))
    monkeypatch.setattr(posterior, "sample", lambda *_: chains)
    monkeypatch.setattr(posterior, "check_chains", lambda *_: [])

    def derived(x):
        return {"mean_abundance": x[:1], "catchability": [2.0], "log_catchability_variance": [0.09]}

    own = SimpleNamespace(objective=SimpleNamespace(derived=derived), start=None, priors="None.")
    model = Model(posterior=lambda _: own, more_yearly=dict)
    fit = made_up(stock_data([1], index([1])), model, mean_abundance=7, catchability=7)
    result = posterior.with_posterior(fit, Result("assess"), draws, rng=0, progress=None)
    size, q = result.estimates.itertuples()
    assert size.estimate == draws + 0.5 and result.models.parameters.tolist() == [3]
    assert (q.lower, q.upper) == approx(stats.lognorm(0.3, scale=2).interval(0.95), rel=0.1)
    assert result._stored("trace")["Chain 2"] == sizes[1, ::thinning].tolist()
