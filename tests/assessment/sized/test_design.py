"""The size-structured kind's first guess, first year, recruits and rows, with no search."""

from collections import Counter
from dataclasses import replace
from functools import cache
from math import exp, log
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from sapidus import InputError
from sapidus._inference.fit import Fit
from sapidus.assessment._fit import StockFit
from sapidus.assessment.size_structured import basis, checks
from sapidus.assessment.size_structured.plan import Opening
from sapidus.assessment.size_structured.priors import Centers
from sapidus.assessment.size_structured.settings import ByYear
from sapidus.assessment.size_structured.starts import with_guess
from tests.assessment.sized import small

R, F = small.usual_history(6)
YEARS = range(2001, 2007)
TABLES = cache(lambda: small.simulate(R, F))
CHANGING = {
    "model": {"first_year": "free", "first_year_sd": 2},
    "recruitment": {"curve": "ricker", "lag": 2, "sd": 0.4, "autocorrelation": 0.6},
    "biology": {"natural_mortality": {"blocks": [2004], "departures": {"sd": 0.2}}},
    "pots": {"selectivity": {"size_50": {"blocks": [2003]}, "width": 30}},
}
SIZE_50 = 'size_50 of the selectivity of "pots"'


def set_up(tables=None, **changes):
    setup = small.stock(tables or TABLES(), **changes)._setup()
    return setup.model, setup.data


@cache
def changing():
    return set_up(**CHANGING)


def at(model, data, values=()):
    """A fit at the first guess, but for these natural values. Each parameter's error is 0.1."""
    objective = model.objective(data)
    x = np.array(objective.design.start)
    for name, value in dict(values).items():
        x[objective.design.columns[name]] = log(value)
    optimum = Fit(objective, x, 0, 0 * x, True, 0, np.ones(len(x), bool))
    vars(optimum)["hessian"] = 100 * np.eye(len(x))
    return StockFit(model, data, optimum)


@pytest.mark.parametrize(("mortality", "rate"), [(0.14, 0.15), (0.5, 0.5), (0.85, 0.8)])
def test_the_first_guess_is_a_steady_stock_that_yields_the_usual_catch(mortality, rate):
    series = TABLES()["series"].assign(catch=[10, 0, 30, 20, np.nan, 40])
    tables = TABLES() | {"series": series, "sizes": TABLES()["sizes"].query("source == 'winter'")}
    model, data = set_up(tables, biology={"natural_mortality": mortality}, pots={"sizes": None})
    guess, numbers = model.plan.guess, Counter()
    assert guess.fishing == {'F of "pots"': (approx(rate), "pots kept", 25)}
    for _ in range(60):
        numbers, seen = small.one_year(numbers, small.recruits_of(guess.recruits), rate, mortality)
    assert seen["kept"].total() == approx(25, rel=0.02)
    assert guess.spawners == approx(seen["spawners"], rel=0.02)
    assert guess.numbers == approx([numbers[cell] for cell in small.CELLS], rel=0.03)
    design = model.objective(data).design
    start = dict(zip(design.columns, np.exp(design.start), strict=True))
    assert start["mean recruitment"] == approx(guess.recruits) == start["the recruits of 2004"]
    weighed = sum(n * small.grams(cell[2]) for cell, n in seen["fall"].items())
    usual = np.exp(np.log(series.fall).mean())
    assert start['the catchability of "fall"'] * weighed == approx(usual, rel=0.02)
    assert start["F before 2001"] == start["the recruits before 2001"] == 1
    assert design.scaling[design.columns["the recruits of 2004"]] == 1


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ('the minimum size of "pots"', 200.0, 'nothing to be caught as "pots kept"'),
        ('the selectivity of "fall"', 0.0, 'nothing for "fall" to count'),
    ],
)
def test_settings_that_leave_nothing_to_observe_have_no_first_guess(name, value, said):
    model, data = changing()
    setting = model.plan.settings[name]
    changed = replace(setting, given=ByYear(np.full((1, setting.size), value)))
    with pytest.raises(InputError, match=said), np.errstate(invalid="ignore"):
        with_guess(replace(model.plan, settings={**model.plan.settings, name: changed}), data)


def test_a_free_first_year_starts_at_the_steady_stock_and_ties_sizes_within_a_group():
    fit = at(*changing())
    design, guess = fit.optimum.objective.design, fit.model.plan.guess
    entering = small.recruits_of(guess.recruits)
    assert fit["numbers"][:15] == approx(guess.numbers + [entering.get(c, 0) for c in small.CELLS])
    cells = [i for name, i in design.columns.items() if " numbers at " in name]
    assert len(cells) == 15 and set(cells) <= set(design.weak)
    assert design.columns["the mature female numbers at 60 in 2001"] == cells[7]
    steps = np.diff(np.log(guess.numbers).reshape(3, 5))
    assert design.priors.terms(fit.optimum.x)["smoothness"] == approx(((steps / 2) ** 2).sum() / 2)


def test_a_class_that_a_steady_stock_lacks_starts_at_a_thousandth_of_the_fullest():
    model, data = changing()
    guess = model.plan.guess._replace(numbers=np.r_[0, np.full(14, 50.0)])
    fit = at(replace(model, plan=replace(model.plan, guess=guess)), data)
    assert fit["numbers"][0] - 0.35 * guess.recruits == approx(0.05)


def test_a_first_year_like_a_sample_has_its_shares_and_the_steady_stock_s_total():
    model, data = changing()
    shares, guess = np.arange(1, 16) / 120, model.plan.guess
    fit = at(replace(model, plan=replace(model.plan, opening=Opening("like", shares))), data)
    entering = [small.recruits_of(guess.recruits).get(cell, 0) for cell in small.CELLS]
    assert fit["numbers"][:15] - entering == approx(shares * guess.numbers.sum())
    design = fit.optimum.objective.design
    assert design.columns["the numbers in 2001"] in design.weak


def test_recruits_follow_a_ricker_curve_once_their_spawners_are_known():
    recruits = {f"the recruits of {year}": value for year, value in zip(YEARS, R, strict=True)}
    fit = at(*changing(), recruits | {"mean recruitment": 90, "crowding": 0.7})
    ratios = [1, 1, *fit["spawning_biomass"][:4] / fit.model.plan.guess.spawners]
    errors = [log(r / (90 * s * exp(0.7 * (1 - s)))) for r, s in zip(R, ratios, strict=True)]
    surprises = np.array(errors) - 0.6 * np.array([0, *errors[:-1]])
    assert fit["recruit_surprise"] == approx(surprises)
    # The first year has the whole variance of the series, and the first two lack their spawners.
    variances = np.array([0.16 / 0.64 + 0.25, 0.16 + 0.25, 0.16, 0.16, 0.16, 0.16])
    assert fit.terms["recruitment"] == approx((surprises**2 / variances).sum() / 2)
    assert fit.mean_abundance == approx(fit["abundance"].mean())

    moved = np.r_[np.zeros(len(fit.optimum.objective.design.penalties)), np.arange(6.0)]
    data = replace(fit.data, sources=(*fit.data.sources, Centers("the priors", moved)))
    scores = surprises / np.sqrt(variances) - np.arange(6)
    assert fit.model.objective(data).terms(fit.optimum.x)["recruitment"] == approx(
        scores @ scores / 2
    )


@pytest.mark.parametrize(
    ("form", "curve"), [("equilibrium", "ricker"), ("unfished", "ricker"), ("free", None)]
)
def test_the_first_recruits_have_no_added_doubt_in_a_steady_stock_or_without_a_curve(form, curve):
    recruitment = {"curve": curve, "lag": curve and 2, "sd": 0.4}
    model, data = set_up(model={"first_year": form}, recruitment=recruitment)
    objective = model.objective(data)
    assert objective.recruit_sds == approx([0.4] * 6)
    assert ("F before 2001" in objective.design.columns) == (form == "equilibrium")


def test_an_emphasis_multiplies_the_term_of_its_source_alone():
    model, data = changing()
    plain, stressed = (at(replace(model, emphasis=e), data).terms for e in ({}, {"fall": 3}))
    assert stressed == approx(plain | {"fall": 3 * plain["fall"]}) and plain["fall"]


@pytest.mark.parametrize("is_open", [False, True])
def test_the_future_has_the_last_caught_year_s_mortality_without_its_departure(is_open):
    series = TABLES()["series"].copy()
    series.loc[5, "catch"] *= np.nan if is_open else 1
    sizes = TABLES()["sizes"].query("year < 2006 or source == 'winter'")
    biology = {"natural_mortality": {"blocks": [2005, 2006], "departures": {"sd": 0.2}}}
    model, data = set_up(
        TABLES() | {"series": series, "sizes": sizes}, **CHANGING | {"biology": biology}
    )
    values = {"natural mortality from 2005": 0.3, "natural mortality from 2006": 0.9}
    values |= {f"the departure of natural mortality in {year}": 2 for year in (2005, 2006)}
    fit = at(model, data, values | {"the recruits of 2006": 77})
    stocks = model.stocks(lambda name, scale=None: fit.optimum.derived[name][:, None], data)
    lasting = 0.3 if is_open else 0.9
    assert stocks.population.natural_mortality() == approx(lasting)
    assert stocks.ahead is not is_open and stocks.state["recruits"] == approx(77)
    assert stocks.state["spawning_biomass"] == approx(fit["spawning_biomass"][4 if is_open else 5])
    if is_open:
        assert stocks.population.count(stocks.state) == approx(fit["abundance"][5])
    jacobian = fit.optimum.jacobians["lasting_values"]
    assert jacobian @ fit.optimum.x == approx(fit["lasting_values"])
    reported = model.tables(fit)["biology"]["natural_mortality"][0]["rate"]
    assert reported == approx([2 * lasting] * 5)


@pytest.mark.parametrize(
    ("is_open", "span", "recruits"), [(True, 2, 7), (False, 2, 8), (False, 4, 5)]
)
def test_unseen_recruits_are_believed_to_be_the_latest_years_median(
    is_open, span, recruits, monkeypatch
):
    class Refits(dict):
        def one(self, row):
            return [None][row]

    def stocks_of(_, values):
        return basis.Stocks(None, {"recruits": values("recruits")[-1]}, not is_open)

    monkeypatch.setattr(basis, "objective_of", lambda _: None)
    monkeypatch.setattr(basis, "stocks_of", stocks_of)
    refits = Refits(recruits=np.outer([1, 10], [50, 1, 3, 9, 7]))
    stocks = basis.believed(refits, basis.FutureSettings(forecast_years=span))
    assert stocks.state["recruits"].tolist() == [recruits, 10 * recruits]


def test_what_changes_has_a_row_for_each_year_in_which_it_does():
    fit = at(*changing(), {f"{SIZE_50} before 2003": 50, f"{SIZE_50} from 2003": 70})
    rows = [row for row in fit.model.estimates(fit) if row.group.get("fleet") == "pots"]
    own = [(row.time, row.estimate, row.se) for row in rows if "size_50" in row.quantity]
    assert np.array(own) == approx(np.array([(2001, 50, 5), (2003, 70, 7)]))
    curves = [row for row in rows if row.quantity == "selectivity"]
    assert [row.time for row in curves] == [2001] * 5 + [2003] * 5
    assert [row.estimate for row in curves] == approx(
        [small.selected(i, size) for size in (50, 70) for i in range(5)]
    )
    slope = (small.selected(1, 70.001) - small.selected(1, 69.999)) / 0.002
    assert curves[6].se == approx(-7 * slope, rel=1e-3) and np.isnan(curves[9].se)


def test_a_catchability_is_that_of_the_last_year_that_was_surveyed():
    series = TABLES()["series"].copy()
    series.loc[4:, "fall"] = np.nan
    blocks = {"catchability": {"blocks": [2004, 2005]}}
    model, data = set_up(TABLES() | {"series": series}, fall=blocks | {"added_sd": 0.3})
    fit = at(model, data, {'the catchability of "fall" from 2004': 0.07})
    assert fit["catchability"] == approx([1, 0.07]) and fit["survey_sd"] == approx([0, 0.3])


@pytest.mark.parametrize(("spread", "told"), [(10.1, True), (10.3, False)])
def test_classes_are_too_wide_once_they_spread_sizes_more_than_a_molt(spread, told):
    # Classes of 20 grow to 25, and two even spreads over 25 have an SD of 10.2.
    molt = {"seasons": [3], "intercept": 5, "slope": 0.25, "spread": spread}
    assert bool(checks._spreading(at(*set_up(biology={"molt": molt})))) is told


@pytest.mark.parametrize(
    ("first", "last", "landing"),
    [(0, 0.5, [True, True]), (0.5, 0, [True, True]), (0, 0, [True, False])],
)
def test_a_fleet_lands_if_it_keeps_any_in_the_first_year_or_the_last(first, last, landing):
    kept = {"pots": dict.fromkeys(YEARS, 1), "trawl": dict.fromkeys(YEARS, 1)}
    kept["trawl"] |= {2001: first, 2006: last}
    own = SimpleNamespace
    blueprint = own(
        fleets=[own(name=name, handling={0: own(retention=name)}) for name in kept],
        efforts=[(name, None) for name in kept],
        curve_of=lambda name, get: np.array([0, get(name)]),
    )
    settings = {name: own(first_guess=values.get) for name, values in kept.items()}
    plan = own(blueprint=blueprint, settings=settings)
    objective = own(plan=plan, stock=own(years=np.array(YEARS)))
    assert basis.landing_efforts(objective).tolist() == landing
    kept["pots"].update({2001: 0, 2006: 0})
    assert basis.landing_efforts(objective).tolist() == [not (first or last), True]
