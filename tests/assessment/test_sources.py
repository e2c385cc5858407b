"""A stock's data, and what each source does with its errors, against sums worked by hand."""

from dataclasses import replace
from math import exp, log, sqrt
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sapidus._population.year import Year
from sapidus.assessment._counts import absolute_surveys, counts_by_stage
from sapidus.assessment._data import Mortality
from sapidus.assessment._sources import errors
from sapidus.assessment._sources.catch import Catch
from sapidus.assessment._sources.index import Doubt, Link, usual_detection_limit
from sapidus.assessment._sources.measurement import Measurement, Outside
from sapidus.assessment._sources.seasons import SeasonalCatch, periods_of
from sapidus.assessment._sources.sized.index import Sighting, SizedIndex
from sapidus.assessment._sources.sized.landed import Haul, Landed
from sapidus.assessment._sources.sized.molts import Molts, MoltsView
from sapidus.assessment._sources.sized.sizes import DIRICHLET, MULTINOMIAL, Sizes, SizesView
from sapidus.assessment._sources.sized.tags import TagReturns
from sapidus.assessment._sources.source import Sampling
from sapidus.assessment._summary import catchability_errors, fit_table, summarize_draws
from sapidus.assessment._trend import SurveyTrend
from sapidus.assessment.survey.model import counted_only
from tests.assessment.made_up import Model, array, index, made_up, stock_data, with_residuals

NAN, YEARS = np.nan, np.arange(2000, 2004)


def near(values, **tolerance):
    return approx(np.array(values, dtype=float), nan_ok=True, **tolerance)


def test_a_factor_on_mortality_acts_on_both_stages():
    assert Mortality(1.2, 0.8).times(1.5) == Mortality(approx(1.8), approx(1.2))
    assert Mortality(1.2, 0.8).named[1] == 0.8


def test_the_year_of_advice_and_the_model_s_unit():
    closed, open_ = stock_data([0.5, 0, 5.5]), stock_data([2, NAN, 4, NAN])
    assert (closed.last_caught, closed.is_open, closed.advice_year) == (2, False, 2003)
    assert (open_.last_caught, open_.is_open, open_.advice_year) == (2, True, 2003)
    assert (closed.size, replace(closed, held_size=7).size, stock_data([0, 0]).size) == (3, 7, 1)
    surveys = index([0, 0], "a", catchability=1.0), index([0.2, 0.6], "b", catchability=0.5)
    assert stock_data([0, 0], index([9, 9]), *surveys).size == approx(0.8)
    assert stock_data([NAN, NAN]).last_caught == 0
    assert (closed.catch_timing, closed.recruit_selectivity, closed.replicates) == (0.5, 1, 1)


def test_data_are_cut_and_extended_by_year():
    early, late = index([1, 2, NAN, 4], sd=[0.1, 0.2, 9, 0.6]), index([NAN, 0, 3, 4], "late")
    data = stock_data([5, 6, 7, 8], early, late)
    assert [s.name for s in data.until(2001).sources] == ["trawl", "catch"]
    assert data.until(2002).catch.tolist() == [5, 6, 7] and len(data.until(2002).surveys) == 2
    assert data.since(2002).years.tolist() == [2002, 2003]
    assert data.since(2002).surveys[0].given_sd.tolist() == [9, 0.6]
    longer = data.extended(2005)
    assert longer.years[-1] == 2005 and longer.catch == near([5, 6, 7, 8, NAN, NAN])
    assert longer.surveys[0].given_sd == near([0.1, 0.2, 0.3, 0.6, 0.3, 0.3])
    assert index([1] * 4, sd=[9, 1, 2, 6]).extended(1).given_sd[-1] == 3
    assert early.before(YEARS, 2001).values == near([1, NAN, NAN, NAN])


def test_links_between_catchabilities_outlive_a_survey():
    a, b = index([2, 8], "a"), index([1, 1], "b", catchability=Link("a", 3))
    c = index([1, 1], "c", catchability=Link("b", 5))
    data = stock_data([8, 8], a, b, c)
    assert data.catchability_roots == [(0, 1), (0, 3), (0, 15)]
    assert np.exp(data.log_known_catchability) == approx([0.5, 1.5, 7.5])
    assert [s.catchability for s in data.without(a).surveys] == [None, Link("b", 5)]
    known = stock_data([8, 8], fixed := replace(a, catchability=0.2), b, c)
    assert [s.catchability for s in known.without(fixed).surveys] == approx([0.6, 3])
    assert [s.catchability for s in absolute_surveys(known)] == approx([0.2, 0.6, 3])
    assert Link("a").ratio == 1 and absolute_surveys(data) == []


def test_catchabilities_of_one_gear_share_their_error():
    gears = {"a": (0.2, "dredge"), "b": (0.7, "trawl"), "c": (0.5, "dredge")}
    surveys = (
        index([1], n, 1e-9, catchability=q, doubt=Doubt(g, 0.3)) for n, (q, g) in gears.items()
    )
    data = stock_data([1], *surveys)
    assert data.catchability_roots == [(0, 1), (1, 1), (0, 2.5)]
    fit = made_up(data, catchability=[0.4, 0.7, 1.0], fitted=[40, 70, 100], survey_sd=[1] * 3)
    a, b, c = (np.log(s.values[:, 0]) for s in fit.simulate(np.random.default_rng(0), 4000).surveys)
    assert (a.mean(), a.std()) == approx((log(20), 0.3), abs=0.015)
    assert c - a == approx(log(2.5), abs=1e-6) and abs(np.corrcoef(a, b)[0, 1]) < 0.05


def test_counts_of_a_stage_are_averaged_by_precision():
    surveys = [
        index([10, 10, NAN], "a", 0.1, stage="adult", catchability=0.5),
        index([80, NAN, NAN], "b", 0.2, stage="adult", catchability=1.0),
        index([3, 4, 5], "c", stage="recruit", catchability=1.0),
    ]
    counts = counts_by_stage(surveys)
    assert counts["adult"] == near([20**0.8 * 80**0.2, 20, NAN])
    assert counts["recruit"] == near([3, 4, 5])
    assert list(counts_by_stage([*surveys, index([1] * 3, catchability=1.0)])) == [None]
    (own,) = absolute_surveys(stock_data([1], index([5], in_stock_unit=True)))
    assert own.catchability == 1
    normal = index([5], sd=0.5, error="normal")
    (exact,) = counted_only(stock_data([1], normal), [normal]).surveys
    assert stats.lognorm(exact.given_sd[0]).std() / exp(exact.given_sd[0] ** 2 / 2) == approx(0.5)


@pytest.mark.parametrize("surveys", [1, 2, 3])
def test_the_surveys_trend_is_a_weighted_two_way_regression(surveys):
    values = np.array([[3, 5, 4, NAN, NAN, NAN], [NAN, 70, 20, 90, NAN, 40], [1, 2, 4, 3, NAN, 1]])
    sds = [0.05, None, [0.3, 0.5, 0.3, 0.5, 9, 0.4]]
    data = stock_data([1] * 6, *(index(values[i], str(i), sds[i]) for i in range(surveys)))
    which, when = np.nonzero(~np.isnan(values[:surveys]))
    weights = 1 / np.array([0.2, 0.3, 0.4])[which]
    design = np.c_[np.eye(6)[when], np.eye(surveys)[which]] * weights[:, None]
    effects = np.linalg.lstsq(design, np.log(values[which, when]) * weights)[0][:6]
    effects[~np.isin(range(6), when)] = NAN
    assert SurveyTrend.of(data).over(data) == near(np.exp(effects - np.nanmean(effects)))


def test_a_normal_error_joins_its_tail_smoothly():
    def square(log_ratio):
        return errors.misfit(np.array(log_ratio), True) ** 2

    assert errors.misfit(np.log([0.26, 1, 1.8]), True) == approx([-0.74, 0, 0.8])
    inside = log(0.25) - 0.01
    assert square(inside) == approx((exp(inside) - 1) ** 2, abs=1e-6)
    assert square(-22.0) - 2 * square(-21.0) + square(-20.0) == approx(2)
    ratios = np.array([1e-12, 1e-3, 0.2, 0.3, 2])
    assert errors.ratio_for(errors.misfit(np.log(ratios), True), True) == approx(ratios, 1e-2, 0)


@pytest.mark.parametrize("z", [-40, -8, -5.01, -4.99, -4.1, 0, 3])
def test_the_log_of_the_normal_tail(z):
    assert float(errors.log_below(casadi.DM(z))) == approx(stats.norm.logcdf(z), abs=2e-5)


@pytest.mark.parametrize(
    ("values", "limit"),
    [
        ([100, 300, NAN, 200], 2),
        ([0, 0, 0.5, 0, 0, 7], 0.005),
        ([500, 600, 700, 800, 900, 3, 0.8, 0.2], 0.08),
        ([500, 600, 1, 800, 900, 2, 700], 6),
        ([40, 60], 0.5),
    ],
)
def test_the_usual_detection_limit(values, limit):
    assert usual_detection_limit(array(values)) == approx(limit)


def test_a_censored_value_is_a_misfit_only_if_the_fit_is_above_the_limit():
    survey = index([0, 0.5, 2, 8], detection_limit=2)
    assert survey.censored.tolist() == [True, True, False, False]
    assert survey.standardize(array([4, 1, 1, 4]), 0.5) == approx(np.log([0.25, 1, 4, 4]))
    simulated = replace(survey.extended(2), values=array([0, 0.5, 2, 1, 0.1, 0.2]))
    assert simulated.floored.tolist() == [2, 2, 2, 2, 0.1, 0.2]


def test_a_survey_s_future_error_is_its_recent_one_or_its_scatter():
    survey = index([1, 1, 1, 1, NAN], sd=[9, 0.1, 0.2, 0.6, 9])
    data, own = stock_data([1] * 5, survey), {"fitted": [1] * 5, "survey_sd": 0.4}
    assert survey.future_sd(with_residuals(data, [[0.5]], **own)) == approx(0.3)
    assert survey.future_sd(with_residuals(data, [[2]], availability_sd=0.8, **own)) == approx(1)
    assert survey.sd(made_up(data, Model(adds_error=True), **own))[1] == approx(sqrt(0.17))
    assert data.removals.future_sd(made_up(data)) == 0
    assert index([1, NAN, NAN]).continues and not index([1, NAN, NAN, NAN]).continues


def test_what_a_simulated_year_records():
    year = Year(8.0, {}, lambda _: 50.0, lambda _, timing: -timing)
    sampling, survey = Sampling({"trawl": 0.2}, 0.75), index([1, NAN], timing=0.5).repeated(2)
    assert Catch("catch", array(1)).foreseen(year, sampling) == 6
    survey.record(1, survey.foreseen(year, sampling), 0.25, array([2, -2]))
    assert survey.values == near([[1, 10], [1, 10 / np.e]])
    assert survey.replicate(1).values == near([1, 10 / np.e])
    assert [index([1], timing=t).opens_year for t in (0, 0.1)] == [True, False]


def test_observations_are_ordered_as_they_were_made():
    shares = np.array([[0.25, 0.75], [NAN, NAN]])
    seasonal = SeasonalCatch("catch", array([8, 3]), shares=shares).times(YEARS[:2])
    surveys = [index([1, 1], timing=t).times(YEARS[:2])[0] for t in (0, 0.49, 0.51, 0.99)]
    catch = Catch("catch", array([8, 0])).times(YEARS[:2])
    order = [
        catch[0],
        *surveys[:2],
        seasonal[0],
        *surveys[2:],
        seasonal[1],
        2001,
        seasonal[2],
        2002,
    ]
    assert (np.diff(order) > 0).all() and np.isnan(catch[1])


def test_a_catch_by_season():
    shares = np.array([[0.25, 0.75], [NAN, NAN], [0, 1]])
    catch = SeasonalCatch("catch", array([2, 3, 5]), shares=shares)
    assert catch.by_period.tolist() == [0.5, 1.5, 3, 0, 5]
    assert np.isnan(catch.times(YEARS[:3])).tolist() == [False, False, False, True, False]
    assert periods_of(catch.extended(1)) == (2, 1, 2, 1)
    assert periods_of(catch.cut(YEARS[:3] > 2000)) == (1, 2)
    assert periods_of(Catch("catch", np.ones((4, 3)))) == (1, 1, 1)
    assert catch.by_year(array([1, 2, NAN, NAN, 4])) == near([3 / sqrt(2), NAN, 4])
    fit = made_up(catch_sd=0.2, fitted_period_catch=[0.1, 0.3, 4, 9, 6])
    assert catch.sd(fit) == approx(0.2 / np.sqrt([2, 1, 2]))
    drawn = catch.redrawn(fit, SimpleNamespace(standard_normal=lambda shape: np.full(shape, 2)), 4)
    assert periods_of(drawn) == (2, 1, 2)
    assert drawn.replicate(3).by_period == approx(exp(0.4) * array([0.1, 0.3, 4, 0, 6]))


def test_an_outside_value_needs_its_year_and_its_surveys():
    data, value = stock_data([1] * 3, index([1] * 3)), Outside("fishing_mortality", 0.5, 0.1)
    held = [replace(value, year=year).applies_to(data) for year in range(1999, 2004)]
    assert held == [False, True, True, True, False]
    assert not replace(value, survey="trawl", relative_to="seine").applies_to(data)
    first, second = (Measurement.made(replace(value, year=year)) for year in (2001, 2002))
    assert [first.until(YEARS, year) for year in (2000, 2001, 2002)] == [None, first, first]
    fit = made_up(stock_data([1] * 3, first, second), outside=[7, 8, 9])
    assert [each.expected(fit).tolist() for each in (first, second)] == [[8], [9]]
    assert first.outside.words.endswith("2001") and value.words.startswith("geometric mean")
    assert first.extended(2) is first and first.cut(YEARS > 2001) is first and not first.continues
    ratio = Outside("catchability", 1, 1, survey="a", relative_to="b")
    assert ratio.words == 'catchability of "a" over that of "b"' and not ratio.prior


def owning(source, residuals=(), **own):
    """A fit that derives these for the source."""
    data = stock_data([1] * len(source.first), source)
    named = {f"{source.key(data)} {name}": np.ravel(values) for name, values in own.items()}
    return with_residuals(data, [residuals], **named)


def sample(likelihood=MULTINOMIAL, origin=None):
    view = SizesView(origin or Sighting("trawl", 0), None, likelihood)
    shares = np.array([[0.5, 0.5], [0, 0], [0.2, 0.8]])
    keys = {"shares": shares, "sample_size": array([40, 7, 100]), "middles": array([10, 30])}
    return Sizes("sizes", array([20, NAN, 26]), of=view, **keys)


def test_a_sample_s_effective_size():
    weights = {sample().dial: 0.2}
    assert sample().rows(None, weights)["effective"] == approx([8, 0, 20])
    # Thorson and others' n (1 + a) / (n + a), where a is a quarter of n.
    assert sample(DIRICHLET).rows(None, weights)["effective"] == approx([8.8, 0, 20.8])
    assert sample(DIRICHLET).rows(None, weights)["concentration"] == approx([9, 0, 24])
    assert sample().extended(2).sample_size.tolist() == [40, 70, 100, 70, 70]
    assert sample().extended(2).shares[[0, 4]].tolist() == [[0.5, 0.5], [0, 0]]
    assert sample().before(YEARS[:3], 2002).values == near([20, NAN, NAN])
    landed = sample(origin=Haul("pots", (0,), "kept"))
    assert landed.before(YEARS[:3], 2002).values == near([20, NAN, 26]) and landed.owner == "pots"
    late = sample(origin=Sighting("trawl", 0.5))
    assert [each.opens_year for each in (sample(), landed, late)] == [True, False, False]


@pytest.mark.parametrize("likelihood", [MULTINOMIAL, DIRICHLET])
def test_new_samples_scatter_as_their_effective_size_says(likelihood):
    sizes = sample(likelihood)
    fit = owning(sizes, [2], shares=[[0.25, 0.75]] * 3, expected=[25] * 3, effective=[3, 0, 12])
    assert sizes.sd(fit) == near([5, NAN, 2.5])
    assert sizes.standardize(array([25] * 3), sizes.sd(fit)) == near([-1, NAN, 0.4])
    assert sizes.with_error(25, 2.5, -2) == 20 and sizes.future_sd(fit) == approx(2 / sqrt(7.5))
    drawn = sizes.redrawn(fit, np.random.default_rng(0), 20_000)
    assert drawn.values.mean(axis=0) == near([25, NAN, 25], rel=0.005)
    assert drawn.values.std(axis=0) == near([5, NAN, 2.5], rel=0.02)
    assert drawn.replicate(5).shares[2] @ [10, 30] == approx(drawn.values[5, 2])


def test_a_simulated_sample_has_its_size():
    sizes, deviates = sample().repeated(600), np.r_[0, np.random.default_rng(0).normal(size=599)]
    sizes.record(1, np.array([[1.0], [3.0]]), 12**-0.5, deviates)
    assert sizes.values[0, 1] == 25 and sizes.shares[0, 1].tolist() == [0.25, 0.75]
    assert (sizes.values[:, 1].mean(), sizes.values[:, 1].std()) == approx((25, 2.5), abs=0.3)
    assert sizes.shares[1:, 1] * 12 == approx(np.round(sizes.shares[1:, 1] * 12))


def test_tag_returns_are_poisson_with_their_weight():
    returned, released = np.array([[1.0, 3], [0, 0]]), np.ones((2, 1, 1))
    tags = TagReturns("tags", array([4, NAN]), of=None, returned=returned, released=released)
    fit = owning(tags, cells=[[40, 60], [1, 1]], weight=[0.25, 0])
    assert tags.sd(fit) == near([1, NAN]) and not tags.continues
    assert tags.standardize(array(8.875), 0.5)[0] == approx(2 * (sqrt(4.375) - 3))
    assert tags.with_error(9, 0.5, array([2, -8])).tolist() == [16, 0]
    drawn = tags.redrawn(fit, np.random.default_rng(0), 5000)
    assert (drawn.values[:, 0].mean(), drawn.values[:, 0].std()) == approx((100, 20), rel=0.03)
    assert drawn.replicate(3).returned[0].sum() == drawn.values[3, 0]
    longer = tags.extended(1)
    assert longer.returned.tolist() == [[1, 3], [0, 0], [0, 0]]
    assert longer.released.tolist() == [[[1]], [[1]], [[0]]]


def test_a_fleet_s_series():
    def landed(*values):
        view = SimpleNamespace(amount=lambda _: 8.0)
        return Landed("pots", array(values), of=view, given_sd=np.linspace(0.5, 0.1, len(values)))

    rows = landed(0, NAN, 0.5).rows(None, {})
    assert rows["weight"] == approx([0, 0, 100]) and rows["log"] == approx([0, 0, log(0.5)])
    assert landed(0, NAN, NAN, NAN).continues and not landed(1, NAN, NAN, NAN, NAN).continues
    assert landed(1, 1, 1).extended(1).given_sd == approx([0.5, 0.3, 0.1, 0.1])
    assert landed(1, 1, 1).future_sd(None) == 0.1
    assert landed(1).foreseen(SimpleNamespace(detail=None), Sampling({}, 0.75)) == 6


def test_an_index_may_follow_a_power_of_the_stock():
    survey = SizedIndex("trawl", array(1), of=SimpleNamespace(amount=lambda *_: 90), usual=log(5))
    sampling = Sampling({"trawl": 0.5}, 1, {"trawl": SimpleNamespace(power=0.5)})
    assert survey.foreseen(SimpleNamespace(detail=None), sampling) == approx(15)


@pytest.mark.parametrize("stated", [False, True])
def test_molts_are_dealt_out_over_the_years_and_come_back_in_order(stated):
    keys = {"before_molt": array(range(21, 26)), "given_sd": np.full(5, 0.2), "sex": "male"}
    molts = Molts("molts", array(range(5, 10)), of=MoltsView((), 0, stated, 1), **keys)
    data = stock_data([1, 1], molts)
    rows = molts.rows(data, {})
    assert rows["used"].tolist() == [[1, 1, 1], [1, 1, 0]]
    assert (rows["before"][1, 0], rows["sd"][1, 0]) == approx((21, -0.8))
    assert molts.expected(made_up(data, **{"molts expected": rows["gain"].ravel()})) == approx(
        molts.values
    )
    residuals = molts.standardize(array(4), 0.5)
    assert residuals[3] == approx(2 * log(2) if stated else 8)
    assert molts.with_error(array(4), 0.5, residuals) == approx(molts.values)


def test_a_table_of_fits_has_the_range_of_95_percent_of_values():
    survey = index([NAN, 4, NAN, 9, NAN], sd=0.5)
    fit = with_residuals(stock_data([1] * 5, survey), [], fitted=[3] * 5, survey_sd=1)
    table = fit_table(fit, survey)
    assert table.year.tolist() == [2001, 2002, 2003] and table.residual[3] == approx(2 * log(3))
    assert (table.lower[1], table.upper[1]) == approx(stats.lognorm(0.5, scale=3).interval(0.95))
    both = made_up(cv={"catchability": 0.3}, catchability=2, log_catchability_variance=0.16)
    assert catchability_errors(both) == approx(1)


def test_draws_are_summarized_by_their_percentiles():
    fit = made_up(
        stock_data([1, NAN]), Model(more_yearly=dict), fishing_mortality=[7, 8], abundance=[5, 6]
    )
    values = np.tile(np.arange(201.0), (2, 1)).T
    draws = {"abundance": values, "fishing_mortality": np.where(values > 190, NAN, values)}
    for keep, centers in ((True, [5, 6, 7, NAN]), (False, [100, 100, 100, NAN])):
        rows = summarize_draws(fit, draws, "made-up", "bootstrap", keep_estimate=keep)
        assert array([row.estimate for row in rows]) == near(centers)
        assert array([(r.lower, r.upper) for r in rows]) == near(
            [(5, 195)] * 2 + [(5, NAN), (NAN, NAN)]
        )
        assert rows[0].se == approx(sqrt(201 * 202 / 12))
