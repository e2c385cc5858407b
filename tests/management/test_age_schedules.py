"""The limits, messages and tables of an analysis per recruit, against closed forms."""

from math import exp, log

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize

from sapidus import InputError
from sapidus.management import per_recruit_at_age
from sapidus.management.per_recruit.analysis import summarize
from sapidus.management.per_recruit.model import Schedule
from sapidus.management.per_recruit.partial_recruitment import Sizes, from_landings
from tests.support import check, failed_checks


def one_age(columns=None, **settings):
    """Spawning is at the year's end, so that F leaves exp(-F) of it."""
    own = {"age": [0], "weight": 2.0, "partial_recruitment": 1.0, "maturity": 1.0}
    table = pd.DataFrame(own | (columns or {}))
    usual = {"natural_mortality": 0.5, "spawning_timing": 1, "ratios": [0.5]}
    return per_recruit_at_age(table, **usual | settings)


def schedule(selected=1.0, M=0.5, weight=2.0, **keys):
    return Schedule(np.zeros(1), np.array([M]), np.array([selected]), np.array([weight]), **keys)


def test_every_outcome_is_a_plain_loop_over_ages():
    columns = {
        "age": [3.5, 1.5, 2.5],
        "weight": [7, 2, 5],
        "partial_recruitment": [0.8, 0.3, 1],
        "maturity": [0.9, 0.1, 0.6],
        "fecundity": [40, 9, 20],
        "natural_mortality": [0.3, 0.9, 0.6],
    }
    table = pd.DataFrame(columns)
    result = per_recruit_at_age(table, plus_group=True, spawning_timing=0.25, fishing_mortality=0.7)

    def life(F):
        alive, sums = 1.0, np.zeros(3)
        for _, weight, selected, mature, eggs, M in table.to_numpy()[[1, 2, *[0] * 99]]:
            Z = M + selected * F
            spawning = alive * exp(-Z / 4) * mature
            caught = alive * (1 - exp(-Z)) * selected * F / Z
            sums += caught * weight, spawning * weight, spawning * eggs
            alive *= exp(-Z)
        return sums

    names = "yield_per_recruit", "spawning_biomass_per_recruit", "eggs_per_recruit"
    for labels, F in (
        ({"fishing_mortality": 0.7}, 0.7),
        ({"point": "Unfished"}, 0),
        ({"point": "F30%"}, optimize.brentq(lambda F: life(F)[2] / life(0)[2] - 0.3, 0, 5)),
        ({"point": "F0.1"}, result.value("f_0.1")),
    ):
        assert [result.value(name, **labels) for name in names] == approx(life(F))
    tenth = result.value("f_0.1")
    assert life(tenth + 1e-7)[0] - life(tenth)[0] == approx(life(1e-7)[0] / 10, rel=1e-4)
    line = result._table("replacement").iloc[37]
    assert line.spawners == approx(life(line.f)[1])
    assert result.settings["natural_mortality"] == "by age"
    assert set(result.select("spawning_ratio").unit) == {"share of unfished eggs"}


@pytest.mark.parametrize("peak", [2, 2.013, 2.05, 3.7, 9.6])
def test_f_max_is_found_on_either_side_of_a_point_of_the_search(peak):
    """The mid-year catch of one age is greatest where that age suffers an F of 2."""
    assert schedule(2 / peak, catch_equation="mid-year").f_max() == (approx(peak), None)


def test_points_are_sought_up_to_an_f_of_10():
    assert "still rising at F = 10" in schedule(2 / 10.1, catch_equation="mid-year").f_max().reason
    spawning = schedule(maturity=np.ones(1), spawning_weight=np.ones(1), spawning_timing=1)
    for F in (5e-6, 0.01, 9.99):
        assert spawning.f_spr(exp(-F)).value == approx(F, abs=1e-8)
    assert np.isnan(spawning.f_spr(exp(-10.01)).value)
    # In a plus group, F0.1 is M times one less than the root of 10.
    assert schedule(M=4.6, plus_group=True).f_tenth().value == approx(4.6 * (10**0.5 - 1))
    assert "steeply at F = 10" in schedule(M=4.7, plus_group=True).f_tenth().reason


def test_a_yield_that_only_levels_off_has_no_maximum():
    table = pd.DataFrame({"age": range(30), "weight": 1, "partial_recruitment": 1})
    assert "f_max" in failed_checks(per_recruit_at_age(table, natural_mortality=0))


def test_why_there_is_no_point():
    barren = one_age({"weight": 0.0, "maturity": 0.0})
    assert failed_checks(barren) == {"f_max", "f_0.1", "f_spr"}
    for name in ("f_max", "f_0.1"):
        assert "no age that is fished has any weight" in check(barren, name).message
    assert "There is no F50%: no age spawns" in check(barren, "f_spr").message
    assert barren.select("yield_per_recruit").point.tolist() == ["Unfished"]
    early = one_age(spawning_timing=0.1, ratios=[0.1, 0.25, 0.5])
    assert check(early, "f_spr").message.startswith(
        "There is no F10% or F25%: spawning never falls to 25%: even F = 10 leaves 37%"
    )
    assert early.value("f_spr", ratio=0.5) == approx(10 * log(2))


def test_the_points_that_were_found_are_named():
    result = one_age(ratios=[0.5, 0.125, 0.5], catch_equation="mid-year")
    assert result.checks.passed.tolist() == [True] * 3
    assert check(result, "f_spr").message == "Found F50% and F12.5% below F = 10."
    points = result._table("points")
    assert points.title.tolist() == ["Fmax", "F0.1", "F50%", "F12.5%"]
    assert points.f[[0, 2, 3]].tolist() == approx([2, log(2), log(8)])
    assert result.models.name.tolist() == ["per-recruit"]


def test_spawning_needs_maturity_and_something_to_count():
    ones = np.ones(1)
    assert schedule(maturity=ones).spawning_basis is None
    assert schedule(fecundity=ones, spawning_weight=ones).spawning_basis is None
    assert schedule(maturity=ones, fecundity=ones).spawning_basis == "eggs"
    assert schedule(maturity=ones, spawning_weight=ones).spawning_basis == "spawning biomass"
    result = summarize(schedule(), [], [], (), weight_unit="g")
    assert result.checks.name.tolist() == ["f_max", "f_0.1"] and "no F%" in result.notes[0]
    assert set(result.estimates.unit) == {"per year", "g per recruit"}


def test_spawning_is_at_the_start_of_the_year_unless_told():
    table = pd.DataFrame({"age": [1], "weight": 2, "partial_recruitment": 1, "maturity": 0.5})
    result = per_recruit_at_age(table, natural_mortality=0.5, fishing_mortality=1)
    assert result.value("spawning_biomass_per_recruit", fishing_mortality=1) == approx(1)
    assert schedule(maturity=np.ones(1)).spawners(1, np.array([3])) == approx(3)


@pytest.mark.parametrize(("most", "noted"), [(0, False), (0.01, True), (0.94, True), (0.95, False)])
def test_the_note_that_no_age_is_fully_recruited(most, noted):
    notes = one_age({"partial_recruitment": most}).notes
    assert any(f"suffers {most} F" in note for note in notes) == noted


@pytest.mark.parametrize(
    ("weight", "rates", "compared"),
    [(2, [0.7, 3], 0.7), (2, [0], 0), (2, [], 0.5 * (10**0.5 - 1)), (0, [], 1)],
)
def test_alternatives_are_compared_at_the_first_f_or_else_at_f_tenth(weight, rates, compared):
    result = one_age(
        {"weight": weight}, natural_mortality=[0.5, 0.8], fishing_mortality=rates, plus_group=True
    )
    table, yields = result._stored("variants"), weight * compared / (compared + np.r_[0.5, 0.8])
    assert (table["f"], table["base"]["yield_per_recruit"]) == approx((compared, yields[0]))
    assert [row["outcomes"]["yield_per_recruit"] for row in table["rows"]] == approx(yields)
    assert set(table["rows"][1]["outcomes"]) == {"yield_per_recruit", "spawning_ratio"}
    assert result.models.name.tolist() == ["per-recruit", "alternative"]


@pytest.mark.parametrize(("rates", "end"), [([], 1), ([4], 5), ([9], 10)])
def test_the_curve_runs_past_every_f_of_interest(rates, end):
    result = one_age(natural_mortality=0.1, plus_group=True, fishing_mortality=rates)
    last = result._table("curve").iloc[-1]
    assert (last.f, last.yield_per_recruit) == approx((end, 2 * end / (end + 0.1)))


@pytest.mark.parametrize(
    ("setting", "inside", "outside"),
    [
        ("spawning_timing", 0, -0.01),
        ("spawning_timing", 1, 1.01),
        ("natural_mortality", 0, -0.01),
        ("natural_mortality", 10, 10.01),
        ("fishing_mortality", 0, -0.01),
        ("fishing_mortality", 10, 10.01),
        ("ratios", [0.01], [0]),
        ("ratios", [0.99], [1]),
    ],
)
def test_the_limits_of_settings(setting, inside, outside):
    assert np.ravel(one_age(**{setting: inside}).settings[setting]) == approx(np.ravel(inside))
    with pytest.raises(InputError, match=setting):
        one_age(**{setting: outside})


@pytest.mark.parametrize(
    ("column", "inside", "outside"),
    [
        ("age", [0], [-0.01]),
        ("age", [2, 1], [2.01, 1]),
        ("age", [0.1, 1.1, 2.1], [1, 1, 2]),
        ("weight", 0, -0.01),
        ("partial_recruitment", 1, 1.01),
        ("maturity", 1, 1.01),
        ("natural_mortality", 10, 10.01),
    ],
)
def test_the_limits_of_columns(column, inside, outside):
    def analyze(values):
        return one_age({"natural_mortality": 0.5, column: values}, natural_mortality=None)

    assert len(analyze(inside)._table("ages")) == np.size(inside)
    with pytest.raises(InputError, match=column):
        analyze(outside)


def test_only_a_plus_group_s_own_age_must_die():
    def analyze(*deaths):
        columns = {"age": [1, 2, 3], "natural_mortality": deaths}
        return one_age(columns, natural_mortality=None, plus_group=True)

    unfished = analyze(0, 0, 0.001).value("spawning_biomass_per_recruit", point="Unfished")
    assert unfished == approx(4 + 2 / np.expm1(0.001))
    with pytest.raises(InputError, match="plus group"):
        analyze(1, 1, 0.0009)
    with pytest.raises(InputError, match="plus group"):
        one_age(natural_mortality=[0.5, 0], plus_group=True)


def test_no_limit_and_no_landings():
    sizes = Sizes(np.array([100.0, 140]), 20)
    assert sizes.legal(None, None, 0.3).tolist() == [1, 1]
    assert sizes.restrict(np.array([0.2, 0.9]), None, None).tolist() == [0.2, 0.9]
    assert from_landings(0, 0, 2, 0.8) == 0 and from_landings(5, 0, 2, 0.8) == approx(0.8)
    assert from_landings(10, 70, 3, 0.5) == approx(0.15)
