"""What each source adds to a likelihood, given its expected value, against SciPy."""

from dataclasses import replace
from math import exp, log
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from sapidus._inference.yearly.model import YearBuilder
from sapidus._population.sized.layout import Group, Layout, Which
from sapidus._population.sized.passage import KEPT, Bout, Fleet, Life, Passage
from sapidus.assessment._sources.catch import catch_inputs, observe_catch
from sapidus.assessment._sources.index import IndexShape
from sapidus.assessment._sources.sized.index import IndexView, Sighting, SizedIndex
from sapidus.assessment._sources.sized.landed import Haul, Landed, LandedView
from sapidus.assessment._sources.sized.molts import Molts, MoltsView
from sapidus.assessment._sources.sized.sizes import DIRICHLET, MULTINOMIAL, ROBUST, Sizes, SizesView
from sapidus.assessment._sources.sized.tags import TagReturns, TagsView
from sapidus.assessment._sources.sized.view import Scene
from sapidus.assessment._sources.source import Sampling
from tests.assessment.made_up import array, index, made_up, stock_data

NAN, CRABS = np.nan, Group("combined")
POTS, TRAWL = Haul("pots", (0,), KEPT), Sighting("trawl", 0)
NUMBERS, FISHING, WEIGHT = array([50, 30, 20]), array([0.1, 0.5, 0.9]), array([1, 2, 4])
# Natural mortality is 0.3, and the trawl sees 10, 15 and 20.
SELECTED = array([0.2, 0.5, 1])
CAUGHT = NUMBERS * FISHING / (FISHING + 0.3) * (1 - np.exp(-FISHING - 0.3))


def plain(expression):
    return casadi.evalf(casadi.SX(expression)).full().ravel()


class Given(YearBuilder):
    """A builder whose data and state are numbers, so that all that it is told is numbers too."""

    def __init__(self, given):
        super().__init__()
        self.given = given

    def data(self, name, size=1):
        return casadi.SX(casadi.DM(array(self.given[name]))).reshape((size, 1))

    carried = data

    def observation(self, name, standardized):
        self.residuals = plain(standardized)

    @property
    def total(self):
        return plain(sum(self.terms.values()))[0]

    def own(self, name):
        return plain(self.quantities[f"it {name}"])


def scene(rate=1, wrap=lambda values: casadi.SX(casadi.DM(values)), **settings):
    """A year of three classes that do not grow."""
    layout = Layout((10, 20, 30, 40), molt_seasons=())
    pots = Fleet("pots", [Bout({CRABS: wrap(FISHING)}, {CRABS: 1}, {CRABS: 0})])
    life = Life(layout, {CRABS: 0.3}, [1], {}, {}, {CRABS: wrap(WEIGHT)}, {}, [1], [pots])
    year = SimpleNamespace(detail=Passage(life, {CRABS: wrap(NUMBERS)}, rate))
    gear = SimpleNamespace(selectivity={CRABS: wrap(SELECTED)}, power=0.5)
    return Scene(year, {"trawl": gear}, settings.__getitem__)


def observed(source, dial=None, view=None, within=None, **state):
    """The builder once it has the source's first year."""
    data = stock_data([1], source)
    rows = source.rows(data, {source.dial: dial})
    given = {f"it {name}": array(values)[0] for name, values in rows.items()}
    builder = Given(given | state)
    (view or source.view(data)).observe(builder, "it", within or scene())
    return builder


def without_constant(values, mean, sd):
    return -np.sum(stats.norm.logpdf(values, mean, sd) + log(2 * np.pi) / 2)


@pytest.mark.parametrize("error", ["lognormal", "normal"])
@pytest.mark.parametrize(
    ("given", "keys", "sds"),
    [
        ([9, 0.3, 0.4, 1.2], {}, [0.3, 0.4, 1.2]),
        ([9, 0.3, 0.4, 1.2], {"sd": 1.5}, [0.45, 0.6, 1.8]),
        (None, {"sd": 0.7}, [0.7] * 3),
        ([9, 1.2, 0.375, 1.2], {"added_sd": 0.5}, [1.3, 0.625, 1.3]),
        (None, {"added_sd": 0.7}, [0.7] * 3),
    ],
)
def test_an_index_with_a_gap_and_a_value_too_low_to_measure(error, given, keys, sds):
    survey = index([NAN, 6, 0.1, 3], sd=given, error=error, detection_limit=2)
    normal, fitted = error == "normal", array([7, 4, 5, 8])
    shape = IndexShape("it", None, 0, normal, given is None, 0, False, 1, True)
    builder = Given(survey.inputs("it"))
    shape.observe(builder, casadi.SX(casadi.DM(np.log(fitted))), **keys)
    sds, ratios = array(sds), array([1.5, 0.375])
    if normal:
        exact, errors = without_constant([6, 3], [4, 8], sds[::2] * [4, 8]), ratios - 1
    else:
        exact, errors = without_constant(np.log([6, 3]), np.log([4, 8]), sds[::2]), np.log(ratios)
    assert builder.total == approx(exact - stats.lognorm(sds[1], scale=5).logcdf(2))
    assert builder.residuals[1:] == approx(np.insert(errors, 1, log(0.4)) / sds)
    assert survey.standardize(fitted, np.r_[1, sds])[1:] == approx(builder.residuals[1:])


def test_a_closure_adds_nothing_to_the_likelihood_of_the_catch():
    builder = Given(catch_inputs(array([0.5, 0, 12]), 4))
    observe_catch(builder, casadi.SX(casadi.DM(np.log([0.25, 9, 2]))), 0.2)
    assert builder.total == approx(without_constant(np.log([0.5, 12]), np.log([1, 8]), 0.2))
    assert builder.residuals[::2] == approx(5 * np.log([0.5, 1.5]))


@pytest.mark.parametrize(("value", "weight"), [(12, 4), (0.1, 4), (NAN, 0)])
def test_an_index_of_weight_that_follows_the_root_of_the_stock(value, weight):
    own = {"given_sd": array(0.3), "detection_limit": 1, "usual": log(3)}
    survey = SizedIndex("trawl", array(value), of=IndexView(TRAWL, Which(), True), **own)
    view = survey.of._replace(shape=IndexShape("it", None, 0, False, False, 0, False, 0, True))
    # The trawl sees a weight of 120, and 0.4 of that is 16 times the usual index.
    builder = observed(survey, 0.4, view, scene(**{'the catchability of "trawl"': 0.4}))
    assert builder.own("expected") == approx(12) and plain(builder.weights[0]) == approx(weight)
    below = -stats.lognorm(0.5, scale=12).logcdf(1)
    assert builder.total == approx({12: log(0.5), 0.1: below}.get(value, 0))


@pytest.mark.parametrize(("value", "rate"), [(70, 1), (0, 0), (NAN, 1)])
def test_a_fleet_s_catch_by_weight(value, rate):
    landed = Landed("pots", array(value), of=LandedView(POTS, None, True), given_sd=array(0.2))
    builder, expected = observed(landed, within=scene(rate)), rate * CAUGHT @ WEIGHT
    assert builder.own("expected") == approx(expected)
    assert builder.total == approx(log(70 / expected) ** 2 / 0.08 if value == 70 else 0)
    assert plain(builder.weights[0]) == approx(25 if value == 70 else 0)


def sample(counts, likelihood=MULTINOMIAL, origin=TRAWL):
    shares, middles = array(counts)[None] / sum(counts), array([15, 25, 35])
    own = {"shares": shares, "sample_size": array(sum(counts)), "middles": middles}
    return Sizes("sizes", shares @ middles, of=SizesView(origin, Which(), likelihood), **own)


@pytest.mark.parametrize("likelihood", [MULTINOMIAL, DIRICHLET, ROBUST])
def test_samples_from_a_survey_and_a_fleet_differ_as_their_densities_do(likelihood):
    counts, seen = array([2, 8, 30]), array([10, 15, 20]) / 45

    def log_density(p):
        if likelihood == MULTINOMIAL:
            return 0.2 * stats.multinomial.logpmf(counts, 40, p)
        if likelihood == DIRICHLET:
            return stats.dirichlet_multinomial.logpmf(counts, 10 * p, 40)
        sd = np.sqrt((array([0.0475, 0.16, 0.1875]) + 1 / 30) / 8)
        return np.log(stats.norm.pdf(p, counts / 40, sd) / stats.norm.pdf(0, 0, sd) + 0.01).sum()

    survey, fleet = (observed(sample(counts, likelihood, each), 0.2) for each in (TRAWL, POTS))
    gap = log_density(CAUGHT / CAUGHT.sum()) - log_density(seen)
    assert survey.total - fleet.total == approx(gap, rel=1e-5)
    assert survey.own("shares") == approx(seen)
    assert survey.own("expected") == approx((150 + 375 + 700) / 45)


@pytest.mark.parametrize("likelihood", [MULTINOMIAL, DIRICHLET, ROBUST])
def test_a_year_without_a_sample_costs_nothing_and_tells_nothing(likelihood):
    builder = observed(replace(sample([1, 2, 3], likelihood), values=array(NAN)), 0.2)
    assert builder.total == approx(0) and not plain(builder.weights[0]).any()


def test_a_sample_that_is_just_as_expected():
    counts, p = [20, 30, 40], array([2, 3, 4]) / 9
    usual, robust = (observed(sample(counts, each), 0.5) for each in (MULTINOMIAL, ROBUST))
    assert (usual.total, robust.total) == approx((0, 0), abs=1e-5)
    assert plain(usual.weights[0]) == approx(45 / p)
    errors = stats.norm(0, np.sqrt((stats.bernoulli(p).var() + 1 / 30) / 45))
    top, beside = (np.log(errors.pdf(gap) / errors.pdf(0) + 0.01) for gap in (0, 1e-4))
    assert plain(robust.weights[0]) == approx(2 * (top - beside) / 1e-8, rel=1e-5)


def test_a_robust_sample_s_weight_times_its_miss_is_the_slope_of_its_term():
    miss = array([2, 3, 4]) / 9 - array([4, 4, 1]) / 9
    errors = stats.norm(0, np.sqrt((stats.bernoulli(array([4, 4, 1]) / 9).var() + 1 / 30) / 45))
    low, high = (-np.log(errors.pdf(miss + by) / errors.pdf(0) + 0.01) for by in (-1e-6, 1e-6))
    weights = plain(observed(sample([40, 40, 10], ROBUST), 0.5).weights[0])
    assert weights * miss == approx((high - low) / 2e-6, rel=1e-3)


def test_a_dirichlet_multinomial_at_full_weight_is_nearly_a_multinomial():
    for weight in (1, 3):
        assert 39.9 < observed(sample([2, 8, 30], DIRICHLET), weight).own("effective")[0] < 40


def test_a_crowded_class_tells_little_more_than_a_dirichlet_s_share_would():
    builder = observed(sample([1, 1, 38], DIRICHLET), 0.2)
    curvature = 10**2 * special.polygamma(1, 10 * 20 / 45)
    assert curvature < plain(builder.weights[0])[2] < 1.15 * curvature


def test_a_sample_that_is_worth_under_two_animals_is_redrawn_as_such():
    sizes = sample([20, 0, 20], DIRICHLET)
    own = {'"sizes" shares': [0.5, 0, 0.5], '"sizes" effective': 1.5}
    drawn = sizes.redrawn(made_up(stock_data([1], sizes), **own), np.random.default_rng(0), 5000)
    assert drawn.values.var() == approx(100 / 1.5, rel=0.05)
    assert sizes.replicate(0).shares.tolist() == [[0.5, 0, 0.5]]


def test_a_closed_fishery_gives_no_sample():
    sizes = sample([1, 2, 3], origin=POTS).repeated(2)
    closed, fished = (
        sizes.foreseen(scene(rate, lambda values: values[:, None]).year, Sampling({}, 1))
        for rate in (0, 1)
    )
    assert fished.ravel() == approx(CAUGHT / CAUGHT.sum()) and np.isnan(closed).all()
    sizes.record(0, np.c_[closed, fished], 1, np.zeros(2))
    assert sizes.shares[:, 0] == approx(np.array([[1 / 6, 2 / 6, 3 / 6], fished.ravel()]))


def test_the_least_simulated_sample_is_one_animal():
    sizes = sample([1, 2, 3]).repeated(20)
    sizes.record(0, np.ones((3, 1)), 5, np.linspace(-2, 2, 20))
    assert set(sizes.values[:, 0]) == {15, 25, 35}


@pytest.mark.parametrize("stated", [False, True])
def test_molts_with_a_place_to_spare(stated):
    own = {"before_molt": array([14, 30]), "given_sd": array([0.2, 0.5]), "sex": "male"}
    molts = Molts("molts", array([9, 20]), of=MoltsView(tuple("abc"), 0.5, stated, 3), **own)
    # They are expected to grow by 11 and 19, to 25 and 49.
    builder = observed(molts, within=scene(a=4, b=0.5, c=0.3))
    sds = array([0.2, 0.5] if stated else [1.5, 2.1])
    scale = np.log if stated else array
    assert builder.total == approx(without_constant(scale([9, 20]), scale([11, 19]), sds))
    assert builder.own("expected")[:2] == approx([11, 19]) and builder.own("sd")[:2] == approx(sds)
    weights = np.concatenate([plain(each) for each in builder.weights])
    assert weights == approx([*([] if stated else [2, 2, 0]), *sds**-2, 0])


@pytest.mark.parametrize("measured", [True, False])
def test_tags_of_three_ages(measured):
    view = TagsView(CRABS, (0,), measured, ("pots",), ((0,),), ("reported", "lost", "live"))
    released = array([100, 200, 300]) if measured else 600 * CAUGHT / CAUGHT.sum()
    given = released[None, None] if measured else np.array([[[600.0]]])
    tags = TagReturns("tags", array(95), of=view, returned=array([[90, 0, 5]]), released=given)
    young, old = array([40, 0, 10]), array([5, 6, 7])
    state = {f"it {age} {CRABS.name}": each for age, each in ((1, young), (2, old))}
    builder = observed(tags, 0.25, within=scene(reported=0.6, lost=0.2, live=0.9), **state)
    Z, at_large = FISHING + 0.5, np.array([0.9 * released, young, old])
    expected, seen = 0.6 * at_large @ (FISHING / Z * (1 - np.exp(-Z))), array([90, 0, 5])
    assert builder.own("cells") == approx(expected)
    assert builder.own("expected") == approx(expected.sum())
    deviance = stats.poisson.logpmf(seen, seen) - stats.poisson.logpmf(seen, expected)
    assert builder.total == approx(0.25 * deviance.sum())
    left = np.array([plain(builder.following[name]) for name in state])
    assert left == approx(np.array([0.9 * released, young + old]) * np.exp(-Z))


def test_redrawn_data_keep_their_gaps_and_closures():
    survey = index([3, NAN, 5], sd=[0.1, 0.2, 0.3], error="normal")
    data, luck = stock_data([4, 0, NAN], survey), SimpleNamespace(standard_normal=np.ones)
    fit = made_up(data, fitted=[10, 20, 30], survey_sd=1, fitted_catch=[5, 6, 7], catch_sd=0.2)
    for source, expected in ((survey, [11, NAN, 39]), (data.removals, [5 * exp(0.2), 0, NAN])):
        drawn = source.redrawn(fit, luck, 2)
        assert drawn.values == approx(np.array([expected] * 2), nan_ok=True)
    assert data.removals.redrawn(made_up(data), luck, 2) is data.removals


def test_an_index_begins_with_its_first_value_above_the_detection_limit():
    survey, years = index([1, 2, 3, 4], detection_limit=2), np.arange(2000, 2004)
    assert survey.until(years, 2001) is None
    assert survey.until(years, 2002).values.tolist() == [1, 2, 3]
    twice = replace(survey.extended(1).extended(1), values=np.ones(6))
    assert twice.censored.tolist() == [True] * 4 + [False] * 2
