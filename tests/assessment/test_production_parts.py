"""The parts of a production fit without process error: its table, starts, rows and profile."""

from dataclasses import replace
from math import exp

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from sapidus._errors import InputError
from sapidus._inference.fit import Fit
from sapidus._tables.table import Table
from sapidus.assessment._basis import FutureSettings
from sapidus.assessment._fit import StockFit
from sapidus.assessment._model import StockModel
from sapidus.assessment.production import analysis, checks, table
from sapidus.assessment.production import model as production
from sapidus.assessment.production.model import Production
from sapidus.assessment.production.shortcuts import from_biomass, from_effort
from tests.assessment.made_up import array, figures, index, made_up, named, stock_data

NAN = np.nan
CATCH = array([10, 18, 22, 20, 12, 6, 4, 5, 8, 10])


def schaefer(rate=0.6, capacity=100, first=0.9):
    path = [first * capacity]
    for catch in CATCH[:-1]:
        path.append(path[-1] + rate * path[-1] * (1 - path[-1] / capacity) - catch)
    return array(path)


def frame(**columns):
    noisy = 0.1 * schaefer() * np.exp(0.03 * np.cos(2.0 * np.arange(10)))
    return pd.DataFrame({"year": range(2000, 2010), "catch": CATCH, "index": noisy} | columns)


def at(model, data, x):
    return StockFit(model, data, Fit(model.objective(data), x, 0, x, True, 0, np.isfinite(x)))


class UnfittedError(Exception):
    """Holds the model and the data that were about to be fitted."""


@pytest.fixture
def prepared(monkeypatch):
    def stop(model, data):
        raise UnfittedError(model, data)

    def prepare(rows, **settings):
        with pytest.raises(UnfittedError) as stopped:
            analysis.fit_production(rows, **settings)
        return stopped.value.args

    monkeypatch.setattr(analysis, "run_assessment", stop)
    return prepare


def test_by_default_the_curve_is_schaefer_s_and_the_index_opens_the_year(prepared):
    model, data = prepared(frame())
    assert model == Production("schaefer", None, None, None) and data.surveys[0].timing == 0
    assert data.years.tolist() == list(range(2000, 2010)) and data.catch == approx(CATCH)


def test_a_year_has_from_1_to_64_whole_steps(prepared):
    for steps in (1, 64):
        assert prepared(frame(), process_error=True, steps=steps)[0].steps == steps
    for steps in (0, 65, 2.5):
        with pytest.raises(InputError, match="steps"):
            prepared(frame(), process_error=True, steps=steps)


def test_effort_is_read_only_where_it_is_of_use(prepared):
    wrong = frame(effort=-0.5)
    assert [survey.name for survey in prepared(wrong)[1].surveys] == ["index"]
    for settings in ({"shortcuts": True}, {"effort_column": "effort"}):
        with pytest.raises(InputError, match="effort"):
            prepared(wrong, **settings)
    rows = frame(effort=[0.5] * 9 + [NAN], pots=4).drop(columns="index")
    assert prepared(rows)[1].surveys[0].values == approx([*2 * CATCH[:9], NAN], nan_ok=True)
    assert prepared(rows, effort_column="pots")[1].surveys[0].values == approx(CATCH / 4)


@pytest.mark.parametrize("asked", [{"shortcuts": True}, {"natural_mortality": 0.5}])
def test_each_shortcut_needs_one_catch_in_every_year(prepared, asked):
    prepared(frame(), process_error=True, **asked)
    for rows, season in ((frame().drop(index=4), None), (frame(season=1), "season")):
        prepared(rows, process_error=True, season_column=season)
        with pytest.raises(InputError, match="shortcuts need"):
            prepared(rows, process_error=True, season_column=season, **asked)


def test_an_index_needs_three_values_above_0():
    def read(*values):
        return table.read_indices(Table(pd.DataFrame({"i": values})), ["i"], np.ones(4), None)

    assert read(0.01, NAN, 1, 2)["i"] == approx([0.01, NAN, 1, 2], nan_ok=True)
    for first, said in ((NAN, "fewer than 3"), (0, "log scale"), (-0.5, "-0.5")):
        with pytest.raises(InputError, match=said):
            read(first, NAN, 1, 2)


def test_every_month_of_every_year_has_its_own_cell():
    years, months = np.repeat([2003, 2000, 2001], 12), np.tile(np.arange(1, 13), 3)
    rows = pd.DataFrame({"y": years, "m": months, "c": 100.0 * (years - 2000) + months})
    calendar = table.Calendar(Table(rows), "y", "m")
    grid = calendar.grid(rows.c.to_numpy())
    assert grid[[0, 1, 3], [0, 11, 4]].tolist() == [1, 112, 305] and np.isnan(grid[2]).all()
    removals = table.read_catch(Table(rows), "c", calendar, gaps=True)[1]
    assert removals.values == approx([78, 1278, NAN, 3678], nan_ok=True)
    rows.loc[0, "c"] = NAN
    with pytest.raises(InputError, match="2003 has a catch for only some of the 12 seasons"):
        table.read_catch(Table(rows), "c", calendar, gaps=True)


def test_each_survey_costs_a_catchability_and_an_sd():
    def data(values):
        second = np.where(np.arange(5) < values - 5, 1, NAN)
        return stock_data([1] * 5, index([1] * 5), index(second, "seine"))

    # MSY, the rate, the depletion, two catchabilities and two SDs, and one value to spare.
    Production().validate(data(8))
    with pytest.raises(InputError, match=r"There are 7 index values, .* at least 8\."):
        Production().validate(data(7))


def test_the_aicc_and_the_profile_of_a_fit_with_two_indices():
    rows = frame(index2=[NAN, *schaefer()[1:] * np.exp(0.05 * np.sin(np.arange(9)))])
    rows["effort"] = CATCH / schaefer() * 50
    result = analysis.fit_production(rows[::-1], initial_depletion=0.9, shortcuts=True)
    found = result.estimates
    abundance = found[found.quantity == "abundance"].estimate.to_numpy()
    least = 0
    for name in ("index", "index2"):
        logs = np.log(rows[name] / abundance).dropna()
        least -= stats.norm.logpdf(logs, *stats.norm.fit(logs)).sum()
    # Six parameters and 19 values.
    assert result._stored("aicc") == approx(2 * least + 12 + 84 / 12, abs=1e-4)
    profile = found[found.quantity == "profile_objective"].estimate
    assert profile.min() == approx(least, abs=1e-4)
    exact = found[(found.model == "difference-equation") & (found.quantity == "msy")]
    assert exact.estimate.item() == approx(15)


def test_the_starts_span_slow_and_fast_stocks_and_end_with_a_far_larger_one():
    model, data = Production("pella-tomlinson"), stock_data(CATCH, index(schaefer(), sd=0.1))
    starts = pd.DataFrame(
        {
            name: values[0]
            for name, values in model.objective(data).derived(x).items()
            if len(values)
        }
        for x in model.starts(data)
    )
    rates, depletions = starts.intrinsic_rate, starts.initial_depletion
    assert 0.01 < rates.min() < 0.1 and 1 < rates.max() < 1.9 and 0.3 < rates[0] < 0.7
    assert 0.2 < depletions.min() < 0.5 and 0.8 < depletions.max() == depletions[0] <= 1
    assert starts["shape"].between(1, 2).all() and (starts.next_abundance > 0).all()
    assert starts.msy.iloc[-1] > 2 * starts.msy[0] and rates.iloc[-1] == rates[0]
    fixed = Production(initial_depletion=0.9, intrinsic_rate=0.6)
    assert len(fixed.starts(data)) == 2


@pytest.mark.parametrize("capacity", [100, 400, 3000])
def test_a_start_with_the_true_rate_and_depletion_is_near_the_true_capacity(capacity):
    data = stock_data(CATCH, index(schaefer(0.6, capacity, 1), sd=0.1))
    objective = Production().objective(data)
    start = objective.derived(production._start(objective, 0.6, 1))
    assert (start["intrinsic_rate"][0], start["initial_depletion"][0]) == approx((0.6, 1))
    assert start["carrying_capacity"][0] == approx(capacity, rel=0.2)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_refit_starts_near_a_wall_that_the_fit_was_at_but_clear_of_it(side):
    model, data = Production("pella-tomlinson"), stock_data(CATCH, index(schaefer(), sd=0.1))
    with np.errstate(all="ignore"):
        x = model.resume(data, at(model, data, np.full(4, 12.0 * side)))
    assert (side * x > 2.99).all() and (side * x < 7).all()


def test_a_search_that_stalls_is_carried_on(monkeypatch):
    model = Production(initial_depletion=0.9)
    data = stock_data(CATCH, index(schaefer(), sd=0.1))
    settled = at(model, data, model.starts(data)[0])
    stalled = replace(settled, optimum=replace(settled.optimum, converged=False))
    monkeypatch.setattr(StockModel, "explore", lambda *_: [stalled, settled])
    best, other = model.explore(data)
    assert best["carrying_capacity"] == approx(100, 1e-4) and other.optimum is settled.optimum
    monkeypatch.setattr(StockModel, "explore", lambda *_: [settled, stalled])
    assert [fit.optimum for fit in model.explore(data)] == [settled.optimum, stalled.optimum]


@pytest.mark.parametrize(("best", "cv", "step"), [(0.55, 0.1, 0.1), (0.9, 5, 0.3), (0.002, 1, 0.3)])
def test_the_profile_is_finer_within_three_errors_of_the_fit(best, cv, step, monkeypatch):
    def unmoved(objective, x, **_):
        return Fit(objective, x, 0, x, True, 0, np.isfinite(x))

    def start(objective, rate, _):
        return objective.parameters.pack({"relative_msy": 9, "rate_share": min(rate / 2, 0.9999)})

    monkeypatch.setattr(production, "minimize", unmoved)
    monkeypatch.setattr(production, "_start", start)
    data = stock_data(CATCH, index(schaefer(), sd=0.1))
    own = {"msy": 15, "intrinsic_rate": best, "initial_depletion": 0.9, "shape": 2, "survey_sd": 1}
    model = Production(initial_depletion=0.9)
    coarse, fine = (
        model.rate_profile(made_up(data, cv={"intrinsic_rate": error}, **own)) for error in (0, cv)
    )
    assert coarse.intrinsic_rate.iloc[-1] == 2 and np.diff(coarse.intrinsic_rate).max() < 0.21
    added = sorted(set(fine.intrinsic_rate) - set(coarse.intrinsic_rate))
    near = [best * exp(step * i) for i in (-3, -2, -1, 1, 2, 3)]
    assert added == approx([rate for rate in near if 0.001 < rate < 2])
    assert fine.f_msy.tolist() == approx(fine.intrinsic_rate / 2, rel=0.001)


def test_what_is_fixed_has_no_error_and_only_a_series_has_years():
    scalars = "msy intrinsic_rate carrying_capacity abundance_msy f_msy exploitation_rate_msy"
    own = dict.fromkeys([*scalars.split(), "initial_depletion", "shape"], 2)
    own |= dict.fromkeys(["depletion", "abundance_over_msy", "f_over_f_msy", "abundance"], (1, 2))
    rows = Production().estimates(made_up(cv={"msy": 0.1, "depletion": array([0, 0.2])}, **own))
    rows = {(row.quantity, row.time): row for row in rows}
    msy = rows["msy", None]
    assert (msy.lower, msy.upper) == approx(stats.lognorm(0.1, scale=2).interval(0.95))
    assert msy.unit == "animals per year" and rows["carrying_capacity", None].unit == "animals"
    assert not rows["shape", None].se >= 0 and rows["depletion", 2001].se == approx(0.4)


def test_a_projection_starts_from_the_last_year_on_the_fitted_curve():
    draws = {"msy": [[15, 20]], "f_msy": [[0.3, 0.2]], "shape": [[2, 3]]}
    draws["abundance"] = [[1, 1], [2, 2], [60, 70]]
    stocks = Production().stocks(lambda name: array(draws[name]), None)
    assert stocks.state["abundance"].tolist() == [60, 70] and not stocks.ahead
    assert stocks.population.carrying_capacity == approx([100, 100 * 3**0.5])
    left = {"next_abundance": array([[0.01], [0], [-0.01]])}
    assert Production().overdrawn(left).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("failed", "said"),
    [
        ({"one_way_trip"}, None),
        ({"walls"}, "(failed: walls)"),
        ({"stability", "index_fit"}, "(failed: index fit and stability)"),
    ],
)
def test_which_failed_checks_discredit_the_curve(failed, said):
    basis = Production().basis(made_up(abundance=[1, 2]), failed, FutureSettings())
    assert said in basis.no_curve if said else not basis.no_curve


def test_the_last_catch_is_the_last_that_is_known():
    data = stock_data([4, 4, 4, NAN])
    for left, passed in ((0.5, True), (0, False)):
        fit = made_up(data, abundance=[9, 9, 9, left], next_abundance=0.5 - left)
        check = checks._check_last_catch(fit)
        assert (check.passed, figures(check.message)) == (passed, "2002")


def test_a_knife_edge_is_blamed_for_a_stalled_search():
    own = {"intrinsic_rate": 1.8, "shape": 2, "depletion": [0.1] * 12}
    check = checks._check_stability(made_up(optimum={"converged": False}, **own))
    assert check.passed is False and "did not converge" in check.message


def test_a_one_way_trip_quotes_the_largest_fall_and_rise():
    check = named(checks.check_pool(made_up(abundance=[80, 100, 40, 70, 56])), "one_way_trip")
    assert (check.passed, figures(check.message)) == (True, "60% 75%")


def difference_equation(rate=0.8, crowding=0.08, q=0.05, noise=0.0, years=9):
    """Its message and estimates, from an index that follows it."""
    effort, cpue = array([2, 5, 9, 4, 7, 3, 4, 6, 8])[:years], [9.0]
    for f, luck in zip(effort[:-1], np.resize([1, -1, -1, 1], years - 1), strict=True):
        cpue.append(cpue[-1] * (1 + rate - crowding * cpue[-1] - q * f + noise * luck))
    found = from_effort(stock_data(effort * cpue, index(cpue)), None)[1]
    return found["checks"][0].message, {row.quantity: row for row in found["estimates"]}


def test_the_difference_equation_needs_four_changes_and_positive_coefficients():
    assert difference_equation(years=5)[1]["msy"].estimate == approx(40)
    assert "too few" in difference_equation(years=4)[0]
    for wrong in ({"rate": -0.01, "crowding": 0.01}, {"crowding": -0.001}, {"q": -0.001}):
        message, rows = difference_equation(**wrong)
        assert "is negative" in message and not rows["msy"].estimate > 0


def test_a_catchability_within_two_errors_of_0_leaves_msy_unbounded():
    scores = {}
    for noise in np.geomspace(0.03, 0.25, 25):
        message, rows = difference_equation(noise=noise)
        if q := rows.get("catchability"):
            scores[q.estimate / q.se] = "no upper bound" in message
    assert set(scores.values()) == {True, False}
    assert all(said == (score < 1.96) for score, said in scores.items())


def test_a_closed_year_gives_no_catch_per_effort():
    effort, cpue = array([2, 5, 0.5, 0, 7, 3, 4, 6, 8]), [0.9]
    for f in effort[:-1]:
        cpue.append(cpue[-1] * (1.8 - 0.8 * cpue[-1] - 0.05 * f))
    for told in (effort, np.where(effort > 0, effort, 3)):
        found = from_effort(stock_data(effort * cpue, index(np.ones(9))), told)[1]
        assert found["estimates"][0].estimate == approx(4)


def test_a_rule_of_thumb_says_when_its_biomass_is_the_model_s():
    for biomass, msy in ((None, 13), (20, 8)):
        cadima, schaefer_rule, _ = from_biomass(stock_data([4, 8]), 0.5, biomass, 40)
        assert cadima["estimates"][0].estimate == approx(msy)
        assert ("no second opinion" in cadima["checks"][0].message) is (biomass is None)
        assert "over twice" not in schaefer_rule["checks"][0].message
        assert cadima["checks"][0].passed is False
