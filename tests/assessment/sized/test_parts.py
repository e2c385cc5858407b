"""The size-structured kind's settings, efforts, tuning and checks, with numbers that are given."""

from math import log, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from sapidus._inference.parameters import LOG, LOGIT
from sapidus._population.sized.layout import Layout
from sapidus.assessment._sources.sized.index import Sighting, SizedIndex
from sapidus.assessment._sources.sized.landed import Haul, Landed, LandedView
from sapidus.assessment._sources.sized.sizes import DIRICHLET, MULTINOMIAL, Sizes, SizesView
from sapidus.assessment._sources.sized.tags import TagReturns
from sapidus.assessment.size_structured import checks, reweighing, summary, tuning
from sapidus.assessment.size_structured.blueprint import Effort
from sapidus.assessment.size_structured.efforts import add_effort, fished, series_of
from sapidus.assessment.size_structured.plan import Guess, Opening, Plan
from sapidus.assessment.size_structured.settings import (
    Assembly,
    ByYear,
    Covariate,
    Departures,
    Level,
    Prior,
    Setting,
    Walk,
)
from tests.assessment.made_up import array, figures, made_up, stock_data

NAN = np.nan


def assembly(*effects, scale=LOG):
    """Of an opening row and four years, with the effects from the second slot on."""
    dials = {effect.dial: 0.2 for effect in effects if hasattr(effect, "dial")}
    design = Assembly(np.zeros((5, 4)), np.array([2000, 2000, 2001, 2002, 2003]), dials)
    for effect in effects:
        effect.apply(design, 1, scale, np.arange(5))
    return design


@pytest.mark.parametrize(
    ("effect", "x", "values", "scores", "passing"),
    [
        (Level("M", array(np.e), blocks=(2002,)), [2, 3], [2, 2, 2, 3, 3], [0.2, 0.4], 0),
        (Level("M", array(9), Prior(array(np.e), array(0.5))), [2], [2] * 5, [2], 0),
        (Walk("M"), [1, 3, 2], [0, 0, 1, 3, 2], [5, 10, -5], 0),
        (Departures("M", None), [1, 2, 3, 4], [0, 1, 2, 3, 4], [5, 10, 15, 20], 4),
        (Departures("M", (2001, 2003), tied=False), [1, 2], [0, 0, 1, 0, 2], [0.2, 0.4], 2),
        (Covariate("M", {2000: 1.0, 2002: -2.0}), [3], [0, 3, 0, -6, 0], [0.6], 1),
    ],
)
def test_each_effect_has_its_years_and_its_prior(effect, x, values, scores, passing):
    design = assembly(effect, effect)
    assert design.values(array(x))[:, 1] == approx(2 * array(values))
    assert design.priors.residuals(array(x)) == approx(scores)
    assert effect.parameters(4) == len(design.start) == len(x) and len(design.passing) == passing
    assert isinstance(effect, Level) or not any(design.start)


def test_a_smooth_level_ties_neighbors_and_a_fixed_one_is_at_0():
    free = np.array([True, True, False])
    level = Level("s", np.ones(3), None, (2002,), ("a", "b", "c"), free, smooth=True, weak_sd=2)
    design, x = assembly(level), array([1, 3, 0, 0])
    assert list(design.columns) == [
        f"s{c} {when} 2002" for when in ("before", "from") for c in "ab"
    ]
    assert design.values(x)[2].tolist() == [0, 1, 3, 0] and level.parameters(4) == 4
    assert design.priors.residuals(x)[:4] == approx([0.5, 1.5, 10, -15])


def test_a_prior_on_the_natural_scale():
    design = assembly(Level("r", array(0.5), Prior(array(0.6), array(0.1), True)), scale=LOGIT)
    assert design.priors.terms(array(log(4)))["priors"] == approx(2 + (log(4) / 5) ** 2 / 2)


def test_given_values_hold_until_the_next_and_effects_add_to_them():
    given = ByYear(np.array([[1.0], [2], [3]]), (2001, 2003, 2004))
    assert given.over(np.arange(2000, 2006)).ravel().tolist() == [1, 1, 1, 2, 3, 3]
    setting = Setting(LOG, given=given, effects=(Level("M", array(5)), Walk("M")))
    assert setting.first_guess(2003) == approx(10) and Setting(LOG).first_guess(0) == 1
    blueprint = SimpleNamespace(layout=Layout((0, 1, 2, 3), ("female", "male")), efforts=[0, 1, 2])
    for form, first in (("free", 6), ("equilibrium", 2)):
        plan = Plan(blueprint, {"a": setting, "b": setting}, {}, frozenset(), 1, Opening(form))
        assert plan.most_parameters(10) == first + 1 + 9 + 40


def landed(values, fate="kept", sex=None, name="pots", seasons=(0,)):
    view = LandedView(Haul("pots", seasons, fate), sex, False)
    return Landed(name, array(values), of=view, given_sd=np.full(len(values), 0.1))


def test_a_year_is_closed_only_by_a_0_for_each_sex():
    males, females = (
        landed([0.5, 0, 0, NAN, NAN], sex="male"),
        landed([0, 0, NAN, NAN, NAN], sex="female"),
    )
    discards, fall = landed([9, 0, 0, 0, 9], "discarded"), landed([1] * 5, seasons=(1,))
    series = series_of(
        stock_data([1] * 5, discards, fall, females, males), "pots", Effort("F", (1, 0))
    )
    assert series == [males, females, discards]
    assert np.array(fished(series)).tolist() == [[1, 0, 0, 0, 1], [0, 0, 1, 1, 0]]
    assert not fished([discards])[1].any()


@pytest.mark.parametrize(("last", "sd"), [(0.5 * np.exp(0.5), 0.5), (0.55, 0.3), (0, 1)])
def test_an_unknown_catch_s_f_is_tied_to_the_years_beside_it(last, sd):
    design, guess = assembly(), Guess(1, 1, array(1), {"F": (0.4, "pots", 0.25)})
    columns = add_effort(design, 0, "F", [landed([0, 0.5, NAN, last])], guess)
    assert list(design.columns) == ["F in 2001", "F in 2002", "F in 2003"][: 2 + (last > 0)]
    assert np.exp(design.start[:2]) == approx([0.8, 0.4]) and set(design.scaling.values()) == {-1}
    x = array([1, 3, 7])[: len(columns)]
    assert design.priors.residuals(x) == approx(np.diff(x) / sd) and not design.weak
    assert design.values(x)[:4, 0].tolist() == [0, 0, 1, 3]
    first = assembly()
    add_effort(first, 0, "F", [landed([NAN, 5, 5, 5])], guess)
    assert [penalty.weights for penalty in first.penalties] == [{1: 1, 0: -1}]


def sample(shares, size=100.0, likelihood=MULTINOMIAL):
    shares = np.array(shares, dtype=float)
    middles = 10.0 * np.arange(1, shares.shape[1] + 1)
    view, sizes = SizesView(Sighting("trawl", 0), None, likelihood), size + np.zeros(len(shares))
    return Sizes("s", shares @ middles, of=view, shares=shares, sample_size=sizes, middles=middles)


def owning(source, slopes=0.0, *, more=None, **own):
    """Each expected value has this slope by the one parameter."""
    data = stock_data([1] * len(source.values), source)
    derived = {f'"s" {name}': np.ravel(values) for name, values in own.items()}
    jacobians = {f"{source.key(data)} expected": np.full((len(source.values), 1), slopes)}
    return made_up(data, optimum={"jacobians": jacobians}, **derived | (more or {}))


def test_an_sd_is_estimated_from_what_the_fit_does_not_follow():
    found = tuning.Followed(array([1, 2, 3, 1]), array([0.25, 0.5, 1.2, -0.1])).scale(3)
    assert found == approx(sqrt((15 + 9) / (2.25 + 1)))
    for given, added in ((None, 0.5), (np.full(4, 0.3), 0.4), (np.full(4, 0.6), 0)):
        values = 5 * np.exp([0.4, -0.4, NAN, 0.4])
        survey = SizedIndex("s", values, given_sd=given, of=None, usual=0)
        sd = 0.2 if given is None else given[0]
        # The fit follows 36% of each value.
        fit = owning(survey, 5 * 0.6 * sd / 2, more={"fitted": [5] * 4, "survey_sd": 0.2})
        assert tuning._added_sd(fit, survey, np.array([[4.0]])) == approx(added, abs=1e-4)
    change = tuning.change({"a": 1, survey.dial: 0}, {"a": 0.9, survey.dial: 0.8}, fit)
    assert change == approx(log(1 / 0.6))


def test_the_weight_of_sizes_is_francis_s():
    sizes = sample([[0.3, 0.7], [0.7, 0.3], [0.6, 0.4]])
    fit = owning(sizes, 0.5, shares=[[0.5, 0.5]] * 3, expected=[15] * 3, effective=[25] * 3)
    assert tuning._weight(fit, [sizes], 0.25, np.eye(1)) == approx(0.25 * (2.25 + 1) / (9 + 0.25))
    table = summary._size_fits(fit, sizes)
    assert table.residual.tolist() == approx([-2, 2, 2, -2, 1, -1])


def test_the_weight_of_a_dirichlet_multinomial_is_the_likeliest():
    counts, p = np.array([[30, 50, 20], [10, 55, 35], [28, 35, 37]]), array([0.2, 0.5, 0.3])
    sizes = sample(counts / 100, likelihood=DIRICHLET)

    def misfit(w):
        return -stats.dirichlet_multinomial.logpmf(counts, 100 * w / (1 - w) * p, 100).sum()

    best = optimize.minimize_scalar(misfit, bounds=(0.01, 0.99)).x
    assert tuning._weight(owning(sizes, shares=[p] * 3), [sizes], 1, None) == approx(best, 1e-3)


def test_the_weight_of_tags_is_from_the_cells_with_enough_returns():
    returned = np.array([[10.0, 3, 9]])
    view = SimpleNamespace(periods=[(0,)])
    tags = TagReturns("s", array(22), of=view, returned=returned, released=None)
    fit = owning(tags, sqrt(0.6 * 6.025), cells=[4, 1, 0.9], expected=5.9, weight=1)
    assert tuning._weight(fit, [tags], 1, np.eye(1)) == approx((1.4 + 1) / (9 + 4 + 1), 1e-4)
    table = summary._tag_fits(fit, tags)
    assert table.iloc[:, 1:].to_numpy().tolist() == [
        [2000, 0, 10, 4],
        [2000, 1, 3, 1],
        [2000, 2, 9, 0.9],
    ]


@pytest.mark.parametrize(
    ("observed", "expected", "effective", "passed", "said"),
    [
        ([0.36, 0.64], [0.5, 0.5], 500, True, "14%"),
        ([0.34, 0.66], [0.5, 0.5], 500, False, "16%"),
        ([0.27, 0.73], [0.5, 0.5], 11, True, "23%"),
        ([0.25, 0.75], [0.5, 0.5], 11, False, "25%"),
        ([0.009, 0.991], [0, 1], 500, True, "1%"),
        ([0.011, 0.989], [0.0002, 0.9998], 500, False, "1%"),
        ([0.05, 0.95], [0.0011, 0.9989], 500, True, "5%"),
    ],
)
def test_how_many_animals_may_be_in_the_wrong_class(
    observed, expected, effective, passed, said, monkeypatch
):
    monkeypatch.setattr(checks, "_spreading", lambda _: "")
    sizes = sample([observed] * 2)
    (check,) = checks._check_sizes(owning(sizes, shares=[expected] * 2, effective=[effective] * 2))
    assert (check.passed, figures(check.message)) == (passed, said)


@pytest.mark.parametrize(
    ("added", "weight", "effective", "settled", "passed"),
    [
        (0.69, 0.006, 2.1, True, True),
        (0.71, 0.006, 2.1, True, False),
        (0.69, 0.005, 2.1, True, False),
        (0.69, 0.006, 1.9, True, False),
        (0.69, 0.006, 2.1, False, False),
    ],
)
def test_an_estimated_error_may_not_hide_its_data(added, weight, effective, settled, passed):
    survey, sizes = SizedIndex("i", array(1), of=None, usual=0), sample([[0.5, 0.5]])
    fit = made_up(stock_data([1], survey, sizes), **{'"s" effective': effective})
    dials = {survey.dial: added, sizes.dial: weight}
    model = SimpleNamespace(
        kind="", dials=dials, plan=SimpleNamespace(tuned=dials), settled=settled
    )
    check = checks._check_errors(model, fit)
    assert check.passed is passed and (not passed or figures(check.message) == "0.69 2.1")
    model.plan.tuned = ()
    assert checks._check_errors(model, fit).passed is (None if settled else False)


def test_a_loose_parameter_and_an_impossible_f_are_named(monkeypatch):
    design = SimpleNamespace(columns=["firm", "loose", "other"], weak={0: 5, 1: 4})
    monkeypatch.setattr(checks, "objective_of", lambda _: SimpleNamespace(design=design))
    for errors, passed in (([2.4, 1.9, 9], True), ([2.4, 2.1, 9], False)):
        check = checks._check_determined(made_up(optimum={"covariance": np.diag(errors) ** 2}))
        assert check.passed is passed and (passed or "determine loose." in check.message)
    assert checks._check_fishing(made_up(fishing_mortality=[4.9, NAN])).passed
    assert (
        figures(checks._check_fishing(made_up(fishing_mortality=[4.9, 5.1])).message)
        == "5.1 5 2001"
    )


@pytest.mark.parametrize(
    ("information", "gaps", "said"),
    [
        (1, [0, 0.99], ""),
        (1, [0, -1.01], "in 2001"),
        (1, [2.02, 0], "mean spawning"),
        (1, [1.98, 0], ""),
        (1e4, [0, 0.99], ""),
        (1e4, [0, 1.01], "in 2001 25% higher"),
    ],
)
def test_sizes_and_indices_conflict_past_hausman_s_limit(information, gaps, said, monkeypatch):
    # One parameter, the log of the spawners. The indices are trusted 4 times and the sizes 0.2.
    rest, by_sizes, by_indices = information * array([1, 3, 2])
    tilted = (rest + 0.04 * by_sizes + 16 * by_indices) / (
        rest + 0.2 * by_sizes + 4 * by_indices
    ) ** 2
    limit = max(stats.norm.isf(0.05 / 8) * sqrt(tilted - 1 / 6 / information), log(1.25))
    spawners = array([20, 30, 40])

    def tilt(model, fit, sizes, indices):
        other = made_up(
            spawning_biomass=spawners * np.exp(limit * array([*gaps, 9]) * (indices > 1))
        )
        told = np.array([[rest + sizes * by_sizes + indices * by_indices]])
        objective = SimpleNamespace(information=lambda _: told)
        return SimpleNamespace(refit=lambda *_: other, objective=lambda _: objective)

    monkeypatch.setattr(reweighing, "_tilted", tilt)
    optimum = {"x": None, "jacobians": {"spawning_biomass": spawners[:, None]}}
    fit = made_up(
        stock_data([1, 1, NAN], sample([[0.5, 0.5]] * 3)),
        optimum=optimum,
        spawning_biomass=spawners,
    )
    check = reweighing.check_conflict(SimpleNamespace(kind=""), fit)
    assert check.passed is (not said) and said in check.message
    assert "trusting the sizes" not in check.message


def test_an_f_of_one_season_is_labeled_with_it():
    efforts = [("pots", Effort("", shares)) for shares in ((0, 1), (0.5, 0.5), (1,))]
    objective = SimpleNamespace(plan=SimpleNamespace(blueprint=SimpleNamespace(efforts=efforts)))
    rows = summary._efforts(made_up(stock_data([1, NAN]), efforts=[1, 2, 3, 9, 9, 9]), objective)
    assert [(row.estimate, row.group.get("season"), row.unit) for row in rows] == [
        (1, 2, "per season"),
        (2, None, "per year"),
        (3, None, "per year"),
    ]
