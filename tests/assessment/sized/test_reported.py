"""What the size-structured kind hands on: its labels, its recent fishing and its last recruits."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from sapidus._inference.parameters import LOG
from sapidus._population.sized.layout import Group
from sapidus.assessment._basis import FutureSettings
from sapidus.assessment._sources.sized.index import SizedIndex
from sapidus.assessment._sources.sized.landed import Haul
from sapidus.assessment._sources.sized.tags import TagReturns
from sapidus.assessment.size_structured import basis, summary
from sapidus.assessment.size_structured.blueprint import Effort
from sapidus.assessment.size_structured.efforts import add_effort
from sapidus.assessment.size_structured.plan import RECRUIT_SD, Guess
from sapidus.assessment.size_structured.settings import Setting, Walk
from tests.assessment.made_up import array, figures, made_up, stock_data
from tests.assessment.sized import small
from tests.assessment.sized.test_design import SIZE_50, TABLES, YEARS, R, at, set_up
from tests.assessment.sized.test_parts import assembly, landed, sample


def holding(**blueprint):
    """An objective with this much of a blueprint."""
    return SimpleNamespace(plan=SimpleNamespace(blueprint=SimpleNamespace(**blueprint)))


def test_a_selectivity_is_labeled_only_with_what_sets_it_apart():
    young, old, male = Group("female", "immature"), Group("female", "mature"), Group("male")

    def fleet(name, shape):
        uses = [(season, group) for season in (0, 1) for group in (young, old, male)]
        return SimpleNamespace(
            name=name, handling={use: SimpleNamespace(selectivity=shape(*use)) for use in uses}
        )

    objective = holding(
        fleets=[fleet("pots", lambda s, _: s), fleet("dredge", lambda _, group: group.sex)],
        gears={
            "trawl": ({young: "a", old: "b", male: "a"}, None),
            "seine": ({Group("combined"): "c"}, None),
        },
    )
    assert list(summary._shapes(objective)) == [
        ({"fleet": "pots", "season": 1}, 0),
        ({"fleet": "pots", "season": 2}, 1),
        ({"fleet": "dredge", "sex": "female"}, "female"),
        ({"fleet": "dredge", "sex": "male"}, "male"),
        ({"survey": "trawl"}, "a"),
        ({"survey": "trawl", "sex": "female", "maturity": "mature"}, "b"),
        ({"survey": "seine"}, "c"),
    ]


def test_only_errors_that_were_estimated_are_among_the_estimates():
    stated, unstated, fixed = (
        SizedIndex(name, array(1), given_sd=sd, of=None, usual=0)
        for name, sd in (("trawl", array(0.1)), ("seine", None), ("dredge", array(0.1)))
    )
    sizes = sample([[0.5, 0.5]])
    caught = replace(sizes, of=sizes.of._replace(origin=Haul("pots", (0,), "kept")))
    tags = TagReturns("darts", array(1), of=None, returned=None, released=None)
    sources = stated, unstated, fixed, sizes, caught, tags
    dials = {RECRUIT_SD: 9} | {source.dial: i + 1 for i, source in enumerate(sources)}
    objective = holding(fleets=[SimpleNamespace(name="pots")])
    objective.design, objective.plan.tuned = SimpleNamespace(dials=dials), {*dials} - {fixed.dial}
    rows = summary._errors(made_up(stock_data([1], *sources)), objective)
    assert [(row.quantity, row.group, row.estimate) for row in rows] == [
        ("recruitment_sd", {}, 9),
        ("added_sd", {"survey": "trawl"}, 1),
        ("size_weight", {"survey": "trawl"}, 4),
        ("size_weight", {"fleet": "pots"}, 5),
        ("tag_weight", {"tags": "darts"}, 6),
    ]


@pytest.mark.parametrize(("years", "given"), [(8, range(2001, 2009)), (9, [2001, 2009])])
def test_a_curve_that_changes_over_eight_times_is_given_for_its_ends(years, given):
    model, data = set_up(small.simulate(*small.usual_history(years)))
    walk = Walk(SIZE_50)
    walking = Setting(LOG, given=model.plan.settings[SIZE_50].given, effects=(walk,))
    plan = replace(model.plan, settings={**model.plan.settings, SIZE_50: walking})
    drifts = {f"the drift of {SIZE_50} by {2001 + t}": 1 + t / 60 for t in range(1, years)}
    fit = at(replace(model, plan=plan, dials={**model.dials, walk.dial: 0.1}), data, drifts)
    rows = summary._selectivities(fit, fit.optimum.objective)
    found = {row.time: row.estimate for row in rows if row.group == {"fleet": "pots", "size": 50}}
    assert found == approx({year: small.selected(1, 60 + year - 2001) for year in given})


def test_each_row_of_the_fits_to_sizes_has_its_year_and_class():
    sizes = sample([[0.3, 0.7], [np.nan] * 2, [0.6, 0.4]])
    own = {'"s" shares': [0.2, 0.8, 0.5, 0.5, 0.9, 0.1], '"s" effective': [16, 0, 9]}
    table = summary._size_fits(made_up(stock_data([1] * 3, sizes), **own), sizes)
    assert table.iloc[:, 1:].to_numpy() == approx(
        np.array(
            [
                [2000, 10, 0.3, 0.2, 16, 1],
                [2000, 20, 0.7, 0.8, 16, -1],
                [2002, 10, 0.6, 0.9, 9, -3],
                [2002, 20, 0.4, 0.1, 9, 3],
            ]
        )
    )


def test_a_first_f_is_at_most_2_and_one_with_no_catch_at_all_has_a_weak_prior():
    guess = Guess(1, 1, array(1), {"F": (0.4, "pots", 1)})
    known, unknown = assembly(), assembly()
    add_effort(known, 0, "F", [landed([4.9, 5.1, 0, 1])], guess)
    assert np.exp(known.start) == approx([1.96, 2, 0.4]) and not known.penalties
    assert add_effort(unknown, 0, "F", [landed([np.nan, 0, 0, np.nan])], guess) == {1: 0, 4: 1}
    assert list(unknown.weak) == [0, 1]


@pytest.mark.parametrize(
    ("last", "lands", "is_open"),
    [
        ([0, 0.21], True, True),
        ([0, 0.19], True, False),
        ([0, 9], False, False),
        ([0.01, 0.001], True, True),
        ([0.07, 0.1], True, True),
        ([0.05, 0.1], True, False),
    ],
)
def test_a_fishery_is_open_with_a_twentieth_of_its_f_or_half_its_main_fleet_s_share(
    last, lands, is_open
):
    # The pots usually have three quarters of an F of 4.
    rates = np.array([[3, 1], [3, 1], last], dtype=float)
    objective = holding(efforts=[(name, Effort(name, (1,))) for name in ("pots", "trawl")])
    objective.plan.reference_years, objective.stock = 1, stock_data([1] * 3)
    efforts, weights, level = basis.recent_efforts(
        objective, lambda _: rates.reshape(-1, 1), np.array([True, lands])
    )
    assert weights[:, 0].tolist() == [0, not is_open, is_open]
    assert efforts[:, 0] == approx(last if is_open else [3, 1])
    assert level == approx(1 if is_open else sum(last) / 4)


def basis_of(catch, errors=(0.1,) * 6, sd=0.5):
    """Of the true recruits, with these errors on the log scale."""
    tables = TABLES() | {"sizes": TABLES()["sizes"].query("source == 'winter'")}
    tables["series"] = tables["series"].assign(catch=catch)
    model, data = set_up(tables, pots={"sizes": None}, recruitment={"sd": sd})
    names = [f"the recruits of {year}" for year in YEARS]
    fit = at(model, data, zip(names, R, strict=True))
    for name, error in zip(names, errors, strict=True):
        column = fit.optimum.objective.design.columns[name]
        fit.optimum.hessian[column, column] = error**-2
    return model.basis(fit, set(), FutureSettings("mean"))


@pytest.mark.parametrize(
    ("sd", "errors", "known"),
    [
        (0.5, [0.39] * 6, 6),
        (0.5, [0.39] * 5 + [0.41], 5),
        (3, [1.19] * 5 + [1.21], 5),
        (0.5, [0.1] * 4 + [9] * 2, 4),
        (0.5, [0.1] * 3 + [9] * 3, 6),
    ],
)
def test_recruits_that_are_mostly_their_prior_are_left_out_unless_half_are(sd, errors, known):
    about = basis_of([20] * 6, errors, sd).describe()
    assert about["years"] == [2001, 2000 + known]


@pytest.mark.parametrize(("error", "kept"), [(0.39, True), (0.41, False)])
def test_an_open_year_s_recruits_are_drawn_anew_if_no_survey_has_seen_them(error, kept):
    found = basis_of([20] * 5 + [np.nan], [0.1] * 5 + [error])
    state = found.best.state
    assert state["recruits"] == approx(R[5] if kept else R[:5].mean(), rel=0.15)
    assert (state["recruits"] == approx(R[5])) == kept
    assert np.ravel(state["earlier"]) == approx(found.fit["spawning_biomass"][4:5])


@pytest.mark.parametrize(
    ("catch", "years", "said"),
    [([9, 9, 9, 9, 0, 0], [2002, 2003, 2004], ""), ([9, 9, 9, 0, 0, 0], YEARS[:3], "2004 2006")],
)
def test_there_is_no_status_quo_after_three_closed_years(catch, years, said):
    found = basis_of(catch)
    assert figures(found.no_status_quo or "") == said
    assert list(found.describe()["fishing_years"]) == list(years)
    assert list(found.describe()["recent_years"]) == [2004, 2005, 2006]
