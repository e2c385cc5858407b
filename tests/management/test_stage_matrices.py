"""The entries, limits, labels and tables of stage matrices, against sums worked by hand."""

from dataclasses import replace
from math import exp, log

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sapidus import InputError
from sapidus.management import analyze_life_cycle
from sapidus.management.life_cycle.analysis import describe_blue_crab
from sapidus.management.life_cycle.eigen import long_run
from sapidus.management.life_cycle.model import BlueCrab, break_even
from tests.support import check, failed_checks

# Its growth rate is 1.25.
SIMPLE = [[0, 2], [0.5, 0.45]]
CRAB = BlueCrab(
    natural_mortality=0.4,
    egg_survival=0.01,
    fecundity=300,
    young_fecundity_ratio=0.6,
    fast_growing_share=0.2,
    partial_recruitment=0.3,
    upper_area_share=0.7,
    upper_settlement_share=0.1,
)


def analyze(rows, **settings):
    names = [f"s{i + 1}" for i in range(len(rows))]
    return analyze_life_cycle(pd.DataFrame(rows, columns=names), **settings)


def test_each_entry_of_the_seven_stages_is_that_of_the_manual():
    a, z, winter = exp(-0.2), exp(-0.8), exp(-0.2 - 0.45)
    expected = [
        [0, 0, 0, 0, 180 * winter, 0, 300 * winter],
        [0.01, 0, 0, 0, 0, 0, 0],
        [0, a, 0, 0, 0, 0, 0],
        [0, 0, 0.8 * a, 0, 0, 0, 0],
        [0, 0, 0.2 * a * exp(-0.18), 0, 0, 0, 0],
        [0, 0, 0, a, winter, 0, winter],
        [0, 0, 0, 0, 0, z, 0],
    ]
    assert replace(CRAB, dredge_cut=0.25).matrix(1.2) == approx(np.array(expected))


def test_moving_between_regions_neither_makes_nor_loses_crabs():
    two = replace(CRAB, regions=2)
    survival = two.matrix(0)
    survival[two.stages.index("lower larvae")] = 0
    assert survival.sum(axis=0) == approx([0, *[exp(-0.2)] * 6, 0.01, *[exp(-0.2)] * 6])


def test_a_corridor_spares_only_females_on_their_way_down():
    two = replace(CRAB, regions=2)
    before, after = two.matrix(1.2), replace(two, corridor=True).matrix(1.2)
    gains = {
        (two.stages[j], two.stages[i]): log(after[i, j] / before[i, j])
        for i, j in np.argwhere(after != before)
    }
    assert gains == approx(
        {
            ("upper summer juveniles", "lower wintering mature age 1"): 0.18,
            ("upper summer adults", "lower wintering adults"): 0.6,
        }
    )


def test_options_and_cuts_start_from_the_fishery_with_no_measure():
    result = describe_blue_crab(replace(CRAB, dredge_closure=True, dredge_cut=0.5), 2.4)

    def growth(crab, F):
        return approx(np.linalg.eigvals(crab.matrix(F)).real.max())

    assert result.value("growth_rate", option="none") == growth(CRAB, 2.4)
    assert result.value("growth_rate", fishery="all", cut=0.3) == growth(CRAB, 1.68)
    assert result.value("growth_rate", fishery="all", cut=1) == growth(CRAB, 0)
    assert result.value("growth_rate", fishery="dredge", cut=0.3) == growth(
        replace(CRAB, dredge_cut=0.3), 2.4
    )
    assert len(result.select("growth_rate", fishery="all")) == 11
    assert growth(CRAB, result.value("break_even_f", option="none")) == 1
    options, curve = result._table("options"), result._table("curves")
    assert list(options) == ["none", "dredge closure"]
    assert (curve.f.iloc[-1], options["none"].iloc[-1]) == (approx(3), growth(CRAB, 3))
    assert options["dredge closure"].tolist() == approx(curve.growth_rate.tolist())
    assert not failed_checks(result) and result.models.name[0] == "7-stage"


@pytest.mark.parametrize(("steady", "end"), [(0.5, 2), (4, 5), (9.9, 12.375), (10.1, 2)])
def test_the_curve_of_growth_runs_past_the_break_even_point(steady, end):
    result = analyze([[exp(steady / 4)]], steps_per_year=4, fished_stages=["s1"])
    curve = result._table("curves")
    assert (curve.f[0], curve.f.max()) == approx((0, end))
    assert np.log(curve.growth_rate).tolist() == approx(((steady - curve.f) / 4).tolist())
    assert check(result, "break_even").passed == (steady < 10)
    assert result.value("break_even_f") == approx(steady if steady < 10 else np.nan, nan_ok=True)


def test_only_rounding_error_is_forgiven_a_stock_that_declines_unfished():
    def point(unfished):
        return break_even(lambda F: np.array([[unfished * exp(-F)]]), 3)

    assert point(1 - 1e-14) == (0, None) and "declines" in point(1 - 1e-9).reason
    assert point(1.001).value == approx(log(1.001)) and "48.8%" in point(0.8).reason


@pytest.mark.parametrize(
    ("cycles", "period"), [((4, 6), 2), ((3, 6), 3), ((5, 6), 1), ((7,), 7), ((9,), 9), ((1,), 1)]
)
def test_the_period_divides_the_length_of_every_cycle(cycles, period):
    matrix = np.eye(max(cycles), k=-1) * 0.5
    matrix[0, np.array(cycles) - 1] = 3
    order = np.random.default_rng(0).permutation(len(matrix))
    future = long_run(matrix[np.ix_(order, order)])
    assert (future.period, future.loops, future.core.all()) == (period, 1, True)


def test_stages_before_and_after_the_loop():
    """The first stage only feeds the loop, and the last is only fed by it."""
    result = analyze([[0.2, 0, 0], [0.3, 0.8, 0], [0, 0.1, 0.4]])
    assert result.select("stable_stage").estimate.tolist() == approx([0, 0.8, 0.2])
    assert result.select("reproductive_value").estimate.tolist() == approx([1, 2, 0])
    assert result.select("elasticity").estimate.tolist() == approx([0, 0, 1, 0, 0])
    message = check(result, "structure").message
    assert 'leaves out "s1" and "s3"' in message and "periodic" not in message


def test_the_structure_is_described_as_it_is():
    def message(rows):
        return check(analyze(rows), "structure").message

    assert message(SIMPLE) == "One loop of stages sets the growth rate."
    assert "every 2 steps" in message([[0, 2], [0.5, 0]])
    assert message([[0, 0], [0.5, 0]]).startswith("No stage ever leads back")
    assert message(np.diag([0.9, 0.5, 0.9])).startswith("2 separate loops")
    assert message(np.diag([0.9, 0.9 - 1e-12])).startswith("2 separate loops")
    assert message(np.diag([0.9, 0.9 - 1e-6])).startswith("One loop")
    assert analyze(np.diag([0.9, 0.9])).models.period[0] == 1


@pytest.mark.parametrize(
    ("rows", "births", "values", "unit"),
    [
        ([[0.45, 0.5], [2, 0]], ["s2"], [2.5, 1], "s2"),
        ([[0, 0.2], [0, 0.7]], [], [0, 1], "s2"),
        ([[0, 0, 0], [0.5, 0, 2], [0, 0.5, 0.45]], [], [0.4, 1, 2.5], "s2"),
    ],
)
def test_values_are_relative_to_a_newborn_that_has_any(rows, births, values, unit):
    found = analyze(rows, birth_stages=births).select("reproductive_value")
    assert found.estimate.tolist() == approx(values)
    assert set(found.unit) == {f'relative to "{unit}"'}


@pytest.mark.parametrize(
    ("place", "entry", "passed"),
    [((1, 2), 1.01, True), ((1, 2), 1, False), ((2, 2), 1.01, False), ((0, 2), 0.9, True)],
)
def test_which_entries_are_taken_for_offspring(place, entry, passed):
    matrix = np.array([[0, 0, 4], [0.3, 0, 0], [0, 0.5, 0.5]])
    matrix[place] = entry
    assert check(analyze(matrix), "survival").passed == passed


def test_the_settings_and_notes_say_what_was_used():
    result = analyze(SIMPLE, birth_stages="S1", fished_stages="s2")
    assert (result.settings["birth_stages"], result.settings["fished_stages"]) == (["s1"], ["s2"])
    assert not any("empty" in note for note in result.notes)
    assert result.value("yearly_growth_rate") == approx(1.25)


def test_rows_are_matched_to_columns_by_name():
    table = pd.DataFrame({"stage": ["Adult", "young"], "young": [0.5, 0], "adult": [0.45, 2]})
    assert analyze_life_cycle(table)._stored("life_cycle")["matrix"] == SIMPLE
    with pytest.raises(InputError, match="or is repeated"):
        analyze_life_cycle(table.assign(stage="young"))
    with pytest.raises(InputError, match="3 rows and 2 columns"):
        analyze_life_cycle(pd.DataFrame({"a": [0, 1, 1], "b": [1, 0, 0]}))


@pytest.mark.parametrize(
    ("setting", "inside", "outside"),
    [
        ("steps_per_year", 0.01, 0.009),
        ("steps_per_year", 366, 366.5),
        ("years", 1, 0),
        ("years", 200, 201),
        ("years", 2, 2.5),
        ("abundances", {"s1": 0, "s2": 1}, {"s1": -0.1, "s2": 1}),
        ("abundances", {"s1": 0.1}, {"s1": 0}),
    ],
)
def test_the_limits_of_settings(setting, inside, outside):
    usual = {"abundances": {"s1": 1}, "years": 1}
    assert analyze(SIMPLE, **usual | {setting: inside}).settings[setting] == inside
    with pytest.raises(InputError):
        analyze(SIMPLE, **usual | {setting: outside})


def test_what_is_too_large_to_list_is_refused():
    with pytest.raises(InputError, match="over 200 stages"):
        analyze(np.eye(201))
    with pytest.raises(InputError, match="25,001 steps"):
        analyze(SIMPLE, abundances={"s1": 1}, years=200, steps_per_year=125.005)
    for years in (9, 11):
        with pytest.raises(InputError, match="Give abundances"):
            analyze(SIMPLE, years=years)


@pytest.mark.parametrize(
    ("steps", "years", "listed"),
    [(3, 2, [0, 3, 6]), (0.5, 3, [0, 1, 2]), (1.5, 2, [0, 1, 2, 3]), (2.2, 25, range(56))],
)
def test_totals_are_yearly_if_whole_steps_make_a_year(steps, years, listed):
    result = analyze([[0.9]], abundances={"s1": 5}, steps_per_year=steps, years=years)
    totals, listed = result.select("abundance"), np.array(listed)
    assert totals.time.tolist() == approx(listed / steps)
    assert totals.estimate.tolist() == approx(5 * 0.9**listed)


def test_a_projection_is_of_ten_years_unless_told():
    assert analyze(SIMPLE, abundances={"s1": 1}).select("abundance").time.max() == 10
