"""The pieces of a catch-survey model, at a point and with no search, against a plain loop."""

from math import exp, log

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sapidus._errors import InputError
from sapidus.assessment._data import Mortality
from sapidus.assessment.catch_survey import likelihood
from sapidus.assessment.catch_survey import model as module
from sapidus.assessment.catch_survey.model import CatchSurvey, _surveyed_change
from tests.assessment.made_up import array, figures, index, made_up, named, stock_data

NAN = np.nan
CATCH, RECRUITS = array([4, 6, 0, 3, 7, 5, 2, 6]), array([18, 34, 24, 12, 36, 22, 15, 28])
ADULT, RECRUIT = array([3, 5, 4, 8, 6, 2, 7, 4]), array([9, 7, 12, 6, 8, 11, 5, 10])


def staged(catch=CATCH, adult=ADULT, recruit=RECRUIT, timing=0.0, q=0.5, sd=0.3, selectivity=0.4):
    years = len(catch)
    return stock_data(
        catch,
        index(adult[:years], "adult", 0.2, stage="adult", catchability=q, timing=timing),
        index(recruit[:years], "recruit", sd, stage="recruit", timing=timing),
        mortality=Mortality(0.9, 0.6),
        recruit_selectivity=selectivity,
        catch_timing=0.3,
    )


def at(data, model=None, recruits=RECRUITS, least_escape=0.01):
    """The terms and derived quantities of a stock that begins with 10 adults."""
    model = model or CatchSurvey()
    values = likelihood.parameters_for(
        data, model._shape(data), array(10)[0], recruits[: len(data.years)], least_escape
    )
    objective = model.objective(data)
    x = objective.parameters.pack(values)
    return objective.terms(x), objective.derived(x)


def by_loop(catch):
    adults, harvest = [10.0], []
    for taken, recruits in zip(catch, RECRUITS, strict=True):
        u = taken / (adults[-1] * exp(-0.18) + 0.4 * recruits * exp(-0.27))
        adults.append(adults[-1] * exp(-0.6) * (1 - u) + recruits * exp(-0.9) * (1 - 0.4 * u))
        harvest.append(u)
    return array(adults[:-1]), array(harvest)


@pytest.mark.parametrize("sees", [True, False])
@pytest.mark.parametrize("years_a_build", [1, 5])
def test_the_stock_and_what_late_surveys_see_of_it(sees, years_a_build):
    model = CatchSurvey(surveys_see_catch=sees, years_a_build=years_a_build)
    derived, (N, u) = at(staged(timing=0.5), model)[1], by_loop(CATCH)
    seen = N * exp(-0.3) * (1 - sees * u), RECRUITS * exp(-0.45) * (1 - 0.4 * sees * u)
    for name, expected in {
        "adults": N,
        "recruits": RECRUITS,
        "abundance": N + RECRUITS,
        "mean_abundance": [np.mean(N + RECRUITS)],
        "harvest_fraction": u,
        "fishing_mortality": -np.log(1 - u),
        "exploitation_rate": CATCH / (N + RECRUITS),
        "fitted": np.r_[0.5 * seen[0], stats.gmean(RECRUIT / seen[1]) * seen[1]],
    }.items():
        assert derived[name] == approx(expected), name


def test_spare_years_are_held_at_a_margin_of_one_and_bear_on_nothing():
    data, model = staged(), CatchSurvey((2, 3))
    terms = at(data, model.growing())[0]
    assert terms == approx(at(data, model)[0] | {"spare years": 0})
    objective = model.growing().objective(data)
    x = model.growing().starts(data)[0]
    moved = objective.terms(x + 3 * (np.arange(len(x)) == 9))
    assert moved == approx(objective.terms(x) | {"spare years": 9})


def test_five_lengths_share_a_build_unless_recruits_are_unseen():
    ones, model = np.ones(11), CatchSurvey().growing()
    shapes = [model._shape(staged(ones[:years], ones, ones)) for years in range(5, 12)]
    assert [shape.years for shape in shapes] == [5, 10, 10, 10, 10, 10, 15]
    assert len(set(shapes[1:6])) == 1
    unseen = staged(recruit=np.r_[RECRUIT[:7], NAN])
    assert (model._shape(unseen).years, model._shape(unseen).spare) == (8, 0)


def test_the_last_catch_may_exceed_the_stock_under_a_prior_on_low_harvests_alone():
    catch = np.r_[CATCH[:7], 400]
    terms, derived = at(staged(catch), CatchSurvey((3, 1)))
    harvest = by_loop(catch)[1]
    assert derived["harvest_fraction"] == approx(harvest) and harvest.mean() > 1
    assert terms["harvest prior"] == approx(-2 * log(harvest.mean()))
    assert at(staged(catch))[0]["harvest prior"] == 0
    mean = by_loop(CATCH)[1].mean()
    assert at(staged(), CatchSurvey((1, 1.5)))[0]["harvest prior"] == approx(-log(1 - mean) / 2)


def test_recruits_are_raised_only_where_the_catch_would_leave_too_little():
    catch = np.where(np.arange(8) == 3, 60, CATCH)
    derived = at(staged(catch), least_escape=0.2)[1]
    assert derived["harvest_fraction"][3] == approx(0.8) and derived["recruits"][3] > 100
    assert np.delete(derived["recruits"], 3) == approx(np.delete(RECRUITS, 3))


def test_recruits_that_are_not_fished_are_as_given():
    derived = at(staged(CATCH / 2, selectivity=0.0))[1]
    assert derived["recruits"] == approx(RECRUITS)
    assert derived["harvest_fraction"] == approx(CATCH / 2 / derived["adults"] / exp(-0.18))


def test_unseen_recruits_are_tied_to_the_five_nearest_years():
    data, logs = staged(recruit=np.r_[RECRUIT[:7], NAN]), np.log(RECRUITS)
    assert at(data)[0]["unseen recruits"] == approx((logs[7] - logs[2:7].mean()) ** 2 / 2)
    data = staged(adult=np.r_[NAN, ADULT[1:]], recruit=np.r_[NAN, RECRUIT[1:]])
    assert at(data)[0]["unseen recruits"] == approx((logs[0] - logs[1:6].mean()) ** 2 / 2)


@pytest.mark.parametrize(("years", "first"), [(8, 2), (4, 0)])
def test_the_newest_recruits_are_tied_to_at_most_five_years_before(years, first):
    data = staged(np.r_[CATCH[: years - 1], NAN], recruit=np.r_[RECRUIT[: years - 1], NAN])
    terms, logs = at(data)[0], np.log(RECRUITS[:years])
    assert terms["newest recruits"] == approx((logs[-1] - logs[first:-1].mean()) ** 2 / 2)
    assert "unseen recruits" not in terms


@pytest.mark.parametrize(
    ("adults", "recruits", "unseen"),
    [
        ("xxxxx", ".xxxx", ()),
        ("x.xxx", ".xxxx", ()),
        ("x.xxx", "..xxx", (0, 1)),
        ("..xxx", "x.xxx", (1,)),
        ("x..xx", ".x.x.", (0, 2, 4)),
        ("x....", "x....", (1, 2, 3, 4)),
    ],
)
def test_an_adult_index_tells_one_unknown_at_most(adults, recruits, unseen):
    adult, recruit = ([1 if seen == "x" else NAN for seen in each] for each in (adults, recruits))
    assert likelihood.unseen_recruits(staged([1] * 5, adult, recruit)) == unseen


def test_a_late_survey_that_missed_the_last_year_asks_nothing_of_its_catch():
    for adult, recruit, covered in ((4, 10, 6), (NAN, 10, 2.4), (NAN, NAN, 0)):
        data = staged(CATCH, np.r_[ADULT[:7], adult], np.r_[RECRUIT[:7], recruit], timing=0.5)
        assert likelihood.must_cover(data, CatchSurvey()._shape(data)) == approx(
            [*CATCH[:7], covered]
        )


def test_an_open_last_year_does_not_hide_that_nothing_was_ever_caught():
    with pytest.raises(InputError, match="the catch is 0 in every year"):
        CatchSurvey((2, 3)).validate(staged(np.r_[np.zeros(7), NAN]))


def started(data, name):
    objective = CatchSurvey().objective(data)
    return np.array([objective.derived(x)[name] for x in CatchSurvey().starts(data)])


def test_starts_are_spread_over_harvests_and_then_scattered_and_then_thin():
    ones = np.ones(8)
    data = staged(5 * ones, ones, ones, q=None)
    harvests, recruits = started(data, "harvest_fraction"), started(data, "recruits")
    assert np.diff(np.sort([0, *harvests[:5, 0], 1])).max() < 0.3
    assert np.log(recruits[5:8]).std(axis=1, ddof=1).mean() == approx(0.5, abs=0.2)
    assert 0.2 < harvests[5].mean() < harvests[6].mean() < harvests[7].mean() < 0.9
    left = 1 - harvests[8:, :-1].mean(axis=1)
    assert (np.diff(left) < 0).all() and left[0] < 0.3 and 1e-5 < left[-1] < 0.01
    assert (started(data, "adults")[8:, 0] < 0.3 * 5).all()
    # The last year's stock is of a usual size, however thin the others are.
    assert (harvests[8:, -1] > 0.5).all() and (harvests[8:, -1] < 1).all()


def test_two_starts_lie_either_side_of_an_absolute_survey():
    ones = np.ones(8)
    recruits = started(staged(5 * ones, 500 * ones, ones), "recruits")[:5, 0]
    assert np.sort(recruits)[3:] == approx([1000 / 2, 1000 * 2])


def test_a_start_leaves_a_tenth_of_the_stock_after_a_huge_catch():
    harvests = started(staged(np.where(np.arange(8) == 3, 900, CATCH)), "harvest_fraction")
    assert harvests[:8, :-1].max() == approx(0.9)


def resumed(data, before, **changes):
    years = len(before.years)
    own = {"recruits": RECRUITS[:years], "adults": 10 + np.arange(years), "survey_sd": [1, 1]}
    earlier = made_up(before, fitted=[5] * 2 * years, **own | changes)
    return CatchSurvey().objective(data).derived(CatchSurvey().resume(data, earlier))


def test_a_refit_lines_up_its_years_with_the_earlier_ones():
    data = staged()
    later = resumed(data.since(2002), data)
    assert later["recruits"] == approx(RECRUITS[2:]) and later["adults"][0] == approx(12)
    assert resumed(data.until(2005), data)["recruits"] == approx(RECRUITS[:6])
    # The new index of 10 is twice what was fitted the year before.
    assert resumed(data, data.until(2006))["recruits"] == approx([*RECRUITS[:7], 2 * 15])
    assert resumed(data, data.since(2002))["recruits"] == approx([18, 18, *RECRUITS[:6]])


def test_a_refit_starts_clear_of_every_wall():
    data, recruits = staged(), array([200, 200, 0, 200, 100, 100, 100, 100])
    start = resumed(data, data, recruits=recruits, adults=[0] * 8)
    assert (start["adults"][0], start["recruits"][2]) == approx((0.125, 0.125))
    start = resumed(data, data, recruits=[0.1] * 8)
    assert start["harvest_fraction"][:-1].max() == approx(0.99)


@pytest.mark.parametrize(
    ("last", "change"), [(19, 19), (21, exp(3)), (1 / 19, 1 / 19), (1 / 21, exp(-3)), (NAN, 1)]
)
def test_a_new_year_s_recruits_start_within_twentyfold_of_the_last(last, change):
    data = staged(recruit=np.r_[RECRUIT[:7], last])
    earlier = made_up(data.until(2006), fitted=[1] * 14)
    assert _surveyed_change(data, earlier) == approx([1] * 7 + [change])


def test_a_survey_with_no_given_sd_is_weighed_at_the_starting_one():
    surveys = index([1, 32], "a", stage="recruit"), index([1, 1], "b", 0.15, stage="recruit")
    data = stock_data([1, 1], *surveys)
    assert _surveyed_change(data, made_up(data.until(2000), fitted=[1, 1])) == approx([1, 2])


def test_what_is_said_of_recruits_that_no_survey_saw():
    def said(data):
        own = {"harvest_fraction": [0.5] * 8, "survey_sd": [1, 1]}
        own |= dict.fromkeys(["adults", "recruits", "abundance"], RECRUITS)
        check = named(CatchSurvey().checks(made_up(data, **own)), "recruits_seen")
        return check.passed, figures(check.message)

    assert said(staged()) == (True, "")
    assert said(staged(recruit=np.r_[RECRUIT[:7], NAN])) == (False, "2007 5 1")


def test_an_absolute_survey_bounds_a_stock_that_is_hardly_fished():
    own = dict.fromkeys(["adults", "recruits", "abundance"], RECRUITS)
    for q, passed in ((0.5, True), (None, False)):
        fit = made_up(staged(q=q), harvest_fraction=[1e-9] * 8, survey_sd=[1, 1], **own)
        assert named(CatchSurvey().checks(fit), "walls").passed is passed
    CatchSurvey().validate(staged([0] * 8))


def test_the_last_catch_of_an_open_year_is_the_one_before():
    fit = made_up(staged(np.r_[CATCH[:7], NAN]), harvest_fraction=[0.5] * 6 + [0.25, 0])
    assert figures(CatchSurvey()._check_last_catch(fit).message) == "2006 25%"


def test_every_parameter_has_its_name():
    data = staged(CATCH[:5], sd=None)
    names = CatchSurvey().parameter_names(made_up(data))
    assert len(names) == CatchSurvey().objective(data).parameters.size
    assert figures(" ".join(names)) == "2000 2001 2002 2003 2004 2000" and "recruit" in names[-1]


def test_a_posterior_has_the_priors_that_it_names(monkeypatch):
    monkeypatch.setattr(module, "mode", lambda _, x: x)
    data = staged()
    fit = made_up(data, optimum={"x": CatchSurvey().starts(data)[0]})
    for prior, said in ((None, ""), ((2, 4.5), "2 4.5 ")):
        objective, start, priors = (
            getattr(CatchSurvey(prior).posterior(fit), name)
            for name in ("objective", "start", "priors")
        )
        terms = objective.terms(start)
        assert figures(priors) == said + "2.5 2.7 0.3"
        assert "weak priors" in terms and bool(terms["harvest prior"]) is bool(prior)


def test_two_stages_need_a_mortality_and_each_survey_s_stage():
    with pytest.raises(InputError, match="needs natural mortality"):
        CatchSurvey().validate(stock_data(CATCH, *staged().surveys))
    unstaged = stock_data(CATCH, *staged().surveys, index(ADULT), mortality=Mortality(1, 1))
    with pytest.raises(InputError, match=r'"trawl".* needs its stage'):
        CatchSurvey().validate(unstaged)
