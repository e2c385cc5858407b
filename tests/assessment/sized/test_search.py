"""How the size-structured kind searches and tunes, with each step's outcome given."""

from dataclasses import replace
from math import exp, log
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from sapidus._inference.parameters import LOG
from sapidus._inference.yearly.scoring import ROUGH
from sapidus.assessment._model import StockModel
from sapidus.assessment._sources.sized.index import SizedIndex
from sapidus.assessment._sources.sized.sizes import MULTINOMIAL, ROBUST
from sapidus.assessment.size_structured import model as kind
from sapidus.assessment.size_structured import reweighing, tuning
from sapidus.assessment.size_structured.model import SizeStructured
from sapidus.assessment.size_structured.objective import SizedObjective
from sapidus.assessment.size_structured.plan import RECRUIT_SD, Plan
from sapidus.assessment.size_structured.settings import Assembly, ByYear, Level, Setting, Walk
from sapidus.assessment.size_structured.starts import varied_starts
from tests.assessment.made_up import array, index, made_up, stock_data
from tests.assessment.sized.test_parts import landed, owning, sample

NAN, DATA = np.nan, stock_data([1, 1])


def model_of(tuned=("sd",), **keys):
    return SizeStructured(Plan(None, {}, {}, frozenset(tuned), 1), {"sd": 1.0}, **keys)


def bare(**keys):
    """An objective that holds only these."""
    objective = object.__new__(SizedObjective)
    vars(objective).update(keys)
    return objective


@pytest.fixture
def searches(monkeypatch):
    """A search stays at its start, which is also its value. Each is listed."""
    made = []

    def score(objective, start, *enough, **how):
        made.append(SimpleNamespace(objective=objective, x=start, value=start, converged=True))
        made[-1].how, made[-1].enough = how, enough
        return made[-1]

    def objective(model, data, pin=None):
        return bare(stock=data, dials=model.dials, emphasis=model.emphasis)

    monkeypatch.setattr(kind, "score", score)
    monkeypatch.setattr(
        kind, "finish", lambda fit, *enough: SimpleNamespace(**vars(fit), finished=enough)
    )
    monkeypatch.setattr(SizeStructured, "objective", objective)
    return made


@pytest.mark.parametrize(
    ("steps", "taken", "settled"),
    [
        ([0.019], 0, True),
        ([0.021, -0.3, -0.019], 2, True),
        ([0.3, NAN], 1, False),
        ([0.1] * 24 + [0], 24, True),
        ([0.1] * 25 + [0], 25, False),
    ],
)
def test_tuning_goes_on_until_no_error_moves_by_a_fiftieth(
    steps, taken, settled, searches, monkeypatch
):
    each = iter(steps)
    monkeypatch.setattr(tuning, "retuned", lambda _, dials: {"sd": dials["sd"] * exp(next(each))})
    fit = model_of().tuned(DATA, 7.0)
    assert fit.model.settled is settled and log(fit.model.dials["sd"]) == approx(sum(steps[:taken]))
    assert fit.optimum.objective.dials == fit.model.dials
    assert [search.how for search in searches] == [{}] + [{"damping": 0}] * taken


@pytest.mark.parametrize(("tuned", "value"), [((), 7.0), (("sd",), np.inf)])
def test_given_errors_and_a_start_that_fails_are_not_tuned(tuned, value, searches, monkeypatch):
    monkeypatch.delattr(tuning, "retuned")
    model = model_of(tuned).tuned(DATA, value).model
    assert model.dials == {"sd": 1} and model.settled and not model.hasty


@pytest.mark.parametrize(
    ("tuned", "other", "tunings"),
    [(("sd",), 9.51, [10]), (("sd",), 9.49, [10, 9.49]), (("sd",), 11, [10]), ((), 3, [10])],
)
def test_errors_are_tuned_again_from_a_start_that_does_clearly_better(
    tuned, other, tunings, searches, monkeypatch
):
    begun = []

    def tune(model, data, start):
        begun.append(start)
        model = replace(model, dials={"sd": start})
        return kind.StockFit(model, data, kind.score(model.objective(data), start))

    monkeypatch.setattr(SizeStructured, "tuned", tune)
    monkeypatch.setattr(SizeStructured, "starts", lambda *_: [10, 12, other])
    fits = model_of(tuned).explore(DATA)
    assert begun == tunings and [fit.optimum.x for fit in fits] == sorted([10, 12, other])
    for fit in fits:
        assert fit.optimum.objective.dials == fit.model.dials == {"sd": tunings[-1]}
        assert fit.optimum.finished == ()


def test_only_a_robust_likelihood_is_first_made_lenient(searches):
    plain, robust = (sample([[0.5, 0.5]], likelihood=each) for each in (MULTINOMIAL, ROBUST))
    model = replace(model_of(), dials={"sd": 1, robust.dial: 0.4})
    assert model.eased(stock_data([1], plain), [3, 4]) == [3, 4] and not searches
    assert model.eased(stock_data([1], robust), [3, 4]) == [3, 4] and len(searches) == 2
    lenient = searches[0].objective
    assert lenient.dials == approx({"sd": 1, robust.dial: 0.04})
    # So near the optimum the sizes count as much as they did.
    assert lenient.dials[robust.dial] * lenient.emphasis[robust.name] == approx(0.4)


@pytest.mark.parametrize(
    ("hasty", "converged", "likelihood", "finished"),
    [
        (True, True, MULTINOMIAL, False),
        (False, True, MULTINOMIAL, True),
        (True, False, MULTINOMIAL, True),
        (True, True, ROBUST, True),
    ],
)
def test_which_refits_may_stop_short(hasty, converged, likelihood, finished, monkeypatch):
    rough = SimpleNamespace(converged=converged)
    monkeypatch.setattr(kind, "score", lambda *_, damping: None if damping else rough)
    monkeypatch.setattr(kind, "finish", lambda _, enough: enough)
    model = model_of().growing() if hasty else model_of()
    data = stock_data([1], sample([[0.5, 0.5]], likelihood=likelihood))
    found = model.descend(bare(stock=data), None)
    assert 0 < found < ROUGH / 100 if finished else found is rough


def test_a_refit_begins_where_the_fit_ended_and_new_parameters_at_their_starts(monkeypatch):
    design = SimpleNamespace(columns={"b": 0, "new": 1, "a": 2}, start=[7, 8, 9])
    monkeypatch.setattr(SizeStructured, "objective", lambda *_: bare(design=design))
    old = SimpleNamespace(parameters=SimpleNamespace(slices=["a", "gone", "b"]))
    earlier = made_up(optimum={"objective": old, "x": [1, 2, 3]})
    assert model_of().resume(DATA, earlier).tolist() == [3, 8, 1]


def test_other_starts_are_stocks_of_other_sizes_with_the_same_catch():
    design = Assembly(np.zeros((1, 1)), array(2000), {})
    recruits, f, firm, vague, narrow = (design.add(name, 2) for name in "abcde")
    design.scaling |= {recruits: 1, f: -1}
    design.vague(vague)
    design.vague(narrow, 0.1)
    first, *others = np.array(varied_starts(SimpleNamespace(design=design))) - 2
    moves = np.array(others)
    assert not first.any() and not moves[:, firm].any()
    assert sorted(np.exp(moves[:, recruits])) == approx([0.5, 1.5, 3])
    assert moves[:, f] == approx(-moves[:, recruits])
    for column, most in ((vague, 0.15), (narrow, 0.015)):
        assert most / 2 < abs(moves[:, column]).max() <= most
        assert len(set(moves[:, column].round(6))) == 3


@pytest.mark.parametrize(("size", "tested"), [(0.49, False), (0.51, True)])
def test_a_catch_that_the_fit_follows_leaves_no_residuals(size, tested, monkeypatch):
    catch, survey, unseen = landed([1, 1, NAN]), index([1, 1, 1]), index([NAN] * 3)
    found = {catch: array([size, -size, NAN]), survey: np.zeros(3), unseen: np.ones(3)}
    monkeypatch.setattr(StockModel, "residuals", lambda *_: found)
    assert list(model_of().residuals(None)) == [catch] * tested + [survey]


@pytest.mark.parametrize(
    ("shares", "spent"), [([0.7, 2.5, -3, 0.9], 3), ([0.7, 0.7, 1], 2), ([0.1], 1)]
)
def test_the_freedom_spent_is_the_sum_of_the_shares_that_are_followed(shares, spent, monkeypatch):
    monkeypatch.setattr(tuning, "followed", lambda *_: tuning.Followed(None, array(shares)))
    optimum = SimpleNamespace(covariance=None)
    fit = SimpleNamespace(residuals=[landed([1]), index([1])], optimum=optimum)
    assert model_of().spent(fit) == spent


def retuned(surprises, steps, tuned, *sources):
    """Of a walk and recruits whose SDs were first 0.1 and 0.6, and are now 0.2 and 0.3. The fit
    follows a quarter of each step, and a ninth of each year's recruits."""
    walk = Walk("M")
    dials = {walk.dial: 0.2, RECRUIT_SD: 0.3} | {source.dial: 0.5 for source in sources}
    design = Assembly(np.zeros((3, 1)), np.arange(2000, 2003), dials)
    walk.apply(design, 0, LOG, np.arange(3))
    design.vague(0)
    design.dials = {**dials, "unrelated": 1}
    design.tie("other", {1: 1}, "unrelated")
    names = {"walk": walk.dial, "recruits": RECRUIT_SD} | {s.name: s.dial for s in sources}
    first = {walk.dial: 0.1, RECRUIT_SD: 0.6}
    objective = bare(
        plan=Plan(None, {}, first, frozenset(names[name] for name in tuned), 1),
        design=design,
        recruit_sds=np.full(2, 0.3),
        information=lambda _: np.linalg.inv(0.01 * np.array([[1, 1], [1, 2]])),
    )
    optimum = {"objective": objective, "x": np.cumsum(steps)}
    optimum["jacobians"] = {"recruit_surprise": np.array([[1.0, 0], [-1, 1]])}
    fit = made_up(stock_data([1], *sources), optimum=optimum, recruit_surprise=surprises)
    found = tuning.retuned(fit, dials)
    return [found[dial] for dial in names.values()]


def test_the_sd_of_a_prior_is_from_its_departures_and_one_more_of_its_first_size():
    walk = ((0.3**2 + 0.4**2 + 0.1**2) / (2 * 3 / 4 + 1)) ** 0.5
    recruits = ((0.5**2 + 0.2**2 + 0.6**2) / (2 * 8 / 9 + 1)) ** 0.5
    given = [0.5, -0.2], [0.3, -0.4]
    assert retuned(*given, ["walk", "recruits"]) == approx([walk, recruits])
    assert retuned(*given, ["walk"]) == approx([walk, 0.3])
    assert retuned(*given, ["recruits"]) == approx([0.2, recruits])
    assert retuned([50, 50], [0, 0], ["recruits"])[1] == 3


def test_the_sd_added_to_unequal_ones_is_the_likeliest():
    errors, given = array([0.5, -0.2, 0.9, -0.4]), array([0.1, 0.3, 0.6, 0.2])
    survey = SizedIndex("s", 5 * np.exp(errors), given_sd=given, of=None, usual=0)
    fit = owning(survey, more={"fitted": [5] * 4, "survey_sd": 0.2})
    best = optimize.minimize_scalar(
        lambda sd: -stats.norm.logpdf(errors, 0, np.hypot(given, sd)).sum(), bounds=(0, 3)
    )
    assert tuning._added_sd(fit, survey, np.eye(1)) == approx(best.x, abs=1e-4)


@pytest.mark.parametrize(("found", "kept"), [(0.004, 0.005), (0.3, 0.3), (1.5, 1)])
def test_a_sample_counts_as_no_more_animals_than_were_measured(found, kept, monkeypatch):
    monkeypatch.setattr(tuning, "_weight", lambda *_: found)
    assert retuned([0, 0], [0, 0], ["s"], sample([[0.5, 0.5]]))[-1] == kept
    assert retuned([0, 0], [0, 0], ["s"], sample([[NAN, NAN]]))[-1] == 0.5


@pytest.mark.parametrize(("given", "sizes"), [(False, False), (True, False), (False, True)])
def test_only_what_is_assumed_is_tried_otherwise(given, sizes, monkeypatch):
    monkeypatch.setattr(SizeStructured, "refit", lambda model, *_: model)
    free = Setting(LOG, effects=(Level("free", array(1)),))
    power = Setting(LOG, given=ByYear(np.array([[2.0]]))) if given else free
    blueprint = SimpleNamespace(mortality={0: ("M", None)}, gears={"trawl": (None, "power")})
    model = SizeStructured(Plan(blueprint, {"M": free, "power": power}, {}, frozenset(), 1), {})
    data = stock_data([1], index([1]), sample([[0.5 if sizes else NAN] * 2]), mortality=True)
    tried = list(reweighing.alternatives(model, made_up(data)).values())
    assert len(tried) == 2 * (given or sizes) and all(other.hasty for other in tried)
    if given:
        assert [o.plan.settings["power"].first_guess(0)[0, 0] for o in tried] == approx([1.4, 2.6])
    if sizes:
        assert [o.emphasis["trawl"] / o.emphasis["s"] for o in tried] == approx([20, 1 / 20])


@pytest.mark.parametrize(
    ("share", "converged", "said"), [(NAN, True, "no sizes"), (0.5, False, "did not converge")]
)
def test_why_a_conflict_cannot_be_looked_for(share, converged, said):
    fit = made_up(stock_data([1], sample([[share] * 2])), optimum={"converged": converged})
    check = reweighing.check_conflict(model_of(), fit)
    assert check.passed is None and said in check.message
