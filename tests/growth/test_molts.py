import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import sapidus
from sapidus import FitError, InputError
from sapidus.growth import MoltSimulation, fit_molts
from sapidus.growth.molts.curves import stated_curve
from sapidus.growth.molts.simulation import Molting, _normal_pairs, summarize
from scripts.simulate_life_history import molts
from tests.support import PUBLISHED, R_ANSWERS, assert_reports, failed_checks, refusal

TOTALS = sapidus.examples.load("north-carolina-molts")
SINGLES = sapidus.examples.load("simulated-molts")
FEW = MoltSimulation(crabs=100)
WINTER = [4, 4, 8, 14, 19, 24, 27, 27, 24, 18, 12, 7]


@pytest.fixture(scope="module")
def johnson():
    return fit_molts(TOTALS, tag_retention=0.87, increment_curve=(1.43, 1.18, 2.58))


def coefficients(result, model):
    return list(result.select(f"{model.split()[1]}_coefficient", model=model).estimate)


def molting(increment=(1.43, 1.18, 2.58), intermolt=(10, 0.5, 4), **options):
    curves = (
        stated_curve("increment", "linear", increment),
        stated_curve("intermolt", "linear", intermolt),
    )
    return Molting(*curves, MoltSimulation(crabs=300, **options))


def test_johnsons_munro_table(johnson):
    theirs = pd.read_csv(PUBLISHED / "johnson2004/intermoult_field.csv")
    for result, column in ((fit_molts(TOTALS), "uncorrected"), (johnson, "corrected")):
        ours = result.select("intermolt_period").estimate
        assert list(ours) == approx(list(theirs[f"intermoult_{column}_d"]), abs=0.005)


def test_johnsons_ranking_and_the_curves_refitted_to_his_table(johnson):
    weights = johnson.models.set_index("name").weight.dropna()
    assert list(weights.index) == ["cubic intermolt", "exponential intermolt", "linear intermolt"]
    assert list(weights) == approx([0.38, 0.32, 0.29], abs=0.03 + 1e-3)
    assert coefficients(johnson, "cubic intermolt") == approx([16.326, 4.2445e-5], rel=5e-4)
    assert coefficients(johnson, "exponential intermolt") == approx([10.567, 0.015282], rel=5e-4)


def test_size_at_age_agrees_with_an_independent_simulation(johnson):
    assert [johnson.value("size_at_age", time=age) for age in (1, 2)] == approx([115, 177], abs=1)
    assert failed_checks(johnson) == {"extrapolation"}


def test_effects_give_the_answers_of_rs_drop1():
    result = fit_molts(SINGLES, effects=["sex", "SITE"], simulation=FEW)
    theirs = R_ANSWERS["molt_effects"]
    assert list(result.select("p_value").estimate) == approx(theirs, rel=1e-5)


def test_single_recaptures_recover_the_truth():
    table = molts(np.random.default_rng(0), 20_000)
    assert "classes" in failed_checks(fit_molts(table, simulation=FEW))
    simulation = MoltSimulation(crabs=100, terminal_size=140)
    result = fit_molts(table, weigh_classes=True, simulation=simulation)
    line = result.select("increment_coefficient", model="linear increment")
    assert (abs(line.estimate - [1.43, 1.18]) < 3 * line.se).all()
    assert coefficients(result, "cubic intermolt") == approx([16.3, 4.24e-5], rel=0.06)
    assert not failed_checks(result)


@pytest.mark.parametrize(
    ("model", "truth", "curve"),
    [
        ("bent-line", [1, 1.3, -0.2, 70], lambda x: 1 + 1.3 * x - 0.2 * np.maximum(x - 70, 0)),
        ("hyperbolic", [1, 1.4, 0.002], lambda x: 1 + 1.4 * x / (1 + 0.002 * x)),
    ],
)
def test_aic_finds_the_true_increment_model_and_a_true_effect(model, truth, curve):
    rng = np.random.default_rng(0)
    sizes, tagged = rng.uniform(20, 120, 500), np.arange(500) % 2
    table = pd.DataFrame({"premolt_size": sizes, "tagged": tagged})
    table["postmolt_size"] = curve(sizes) + rng.normal(0, 0.2, 500)
    table["intermolt_days"] = 8 + 0.3 * sizes + tagged + rng.normal(0, 1, 500)
    result = fit_molts(table, effects=["tagged"], simulation=FEW)
    assert result.models["name"][0] == f"{model} increment"
    assert coefficients(result, f"{model} increment") == approx(truth, rel=0.1)
    assert result.value("intermolt_period", size=65) == approx(28, abs=0.3)
    assert (
        result.value("p_value", part="intermolt")
        < 0.001
        < result.value("p_value", part="increment")
    )


def test_without_error_growth_is_the_staircase_of_the_curves():
    model = molting((2, 1.2, 0), (20.3, 0.5, 0))
    size, day, steps = 2.5, 0, []
    for age in model.ages * 365:
        while day + 20.3 + 0.5 * size <= age:
            day, size = day + 20.3 + 0.5 * size, 2 + 1.2 * size
        steps.append(size)
    assert model.sizes_at_age(np.random.default_rng(0))[:, 0] == approx(steps, rel=1e-5)


@pytest.mark.parametrize("years", [1, 2.7, 5, 50])
def test_every_whole_year_has_a_size(years):
    ages = molting(years=years).ages
    assert {*range(int(years) + 1), years} <= set(ages) and 30 < len(ages) <= 73


def test_the_errors_are_independent_and_normal():
    pairs = np.array(_normal_pairs(100_000, np.random.default_rng(0)), dtype=float)
    assert np.cov(pairs) == approx(np.eye(2), abs=0.02)
    assert np.corrcoef(pairs**2)[0, 1] == approx(0, abs=0.02)
    assert np.quantile(pairs, [0.025, 0.5, 0.975]) == approx([-1.96, 0, 1.96], abs=0.03)


def test_the_band_holds_the_middle_95_percent():
    spread = summarize(
        np.random.default_rng(0).permuted(np.tile(np.arange(1001.0), (2, 1)), axis=1)
    )
    assert [list(spread[k]) for k in ("lower", "mean", "upper")] == [[25] * 2, [500] * 2, [975] * 2]


def test_no_crab_shrinks_even_where_the_curve_would_have_it():
    model = molting(increment=(20, 0.7, 15))
    assert (np.diff(model.sizes_at_age(np.random.default_rng(0)), axis=0) >= 0).all()
    _, matrix = model.transitions(150, 10, np.random.default_rng(0))
    assert not np.tril(matrix, -1).any() and matrix.sum(axis=1) == approx(1)


def test_growth_stops_in_winter_and_after_a_terminal_molt():
    rng = np.random.default_rng(0)
    mean = molting(temperatures=WINTER).sizes_at_age(rng).mean(axis=1)
    # Ages are half a month apart from mid-September, so 6 to 12 is December to March.
    assert mean[4] < mean[6] == mean[12] < mean[14]
    final = molting((0, 1.2, 0), terminal_size=100).sizes_at_age(rng)[-1]
    assert final == approx(2.5 * 1.2**21, rel=1e-4)
    spread = molting((1, 1, 0), (1, 0, 0), terminal_size=100, terminal_spread=20).sizes_at_age(rng)
    assert np.quantile(spread[-1], [0.5, 0.95]) == approx([100, 120], abs=4)


def test_transitions_match_the_chance_of_a_molt():
    model = molting((10, 1, 0), (40, 0, 0), transition_days=10)
    _, matrix = model.transitions(50, 10, np.random.default_rng(0))
    assert np.diag(matrix, 1) == approx(0.25, abs=0.03)


@settings(max_examples=5)
@given(st.sampled_from([0.5, 2, 25.4]), st.integers(0, 99))
def test_units_and_row_order_change_nothing(unit, seed):
    def grown(table, mm):
        sizes = {name: table[name] * mm for name in ("premolt_size", "postmolt_size")}
        simulation = MoltSimulation(crabs=100, initial_size=2.5 * mm)
        result = fit_molts(table.assign(**sizes), class_width=10 * mm, simulation=simulation)
        return list(result.select("size_at_age").estimate / mm)

    assert grown(SINGLES.sample(frac=1, random_state=seed), unit) == approx(
        grown(SINGLES, 1), rel=1e-3
    )


def test_growth_without_limit_is_a_failed_check():
    result = fit_molts(TOTALS, increment_curve=(1, 1.3, 1), intermolt_curve=(20, -0.5, 1))
    assert failed_checks(result) == {"simulation"} and result.select("size_at_age").empty


def test_second_molts_fail_checks():
    table = SINGLES.copy()
    table.loc[5, "postmolt_size"] = 1.45 * table.premolt_size[5]
    assert "single_molts" in failed_checks(fit_molts(table, simulation=FEW))
    late = SINGLES[SINGLES.postmolt_size > SINGLES.premolt_size]
    assert "time_at_large" in failed_checks(fit_molts(late, simulation=FEW))


def test_a_class_with_no_molt_has_only_a_lower_limit():
    result = fit_molts(TOTALS.assign(molts=[39, 18, 9, 9, 3, 0]))
    row = result.select("intermolt_period").iloc[-1]
    assert np.isnan(row.estimate) and row.lower == approx(194 / -np.log(0.025))
    assert "75 mm" in result.notes[0] and "--increment-curve" in result.notes[-1]


def test_a_molt_needs_a_time_to_give_a_period():
    with pytest.raises(InputError, match="no time for the row's molt"):
        fit_molts(TOTALS.assign(days_at_large=0))
    with pytest.raises(FitError, match="no recaptured animal molted"):
        fit_molts(TOTALS.assign(molts=0))
    first = (SINGLES.postmolt_size > 1.1 * SINGLES.premolt_size).idxmax()
    table = SINGLES.assign(days_at_large=SINGLES.days_at_large.where(SINGLES.index != first))
    assert "increments only" in fit_molts(table, simulation=FEW).notes[0]


def test_sizes_in_two_units_are_refused():
    for column, words in (("postmolt_size", "never shrinks"), ("premolt_size", "too much for one")):
        with pytest.raises(InputError, match=words):
            fit_molts(SINGLES.assign(**{column: SINGLES[column] / 10}))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--tag-retention 87", "at most 1"),
        ("--temperatures 5,6", "12 values"),
        ("--dormant-below 9", "need temperatures"),
        ("--increment-curve 1,2", "needs 3 numbers"),
        ("--effects colour", 'no column "colour"'),
        ("--terminal-spread 5", "needs a terminal_size"),
    ],
)
def test_refusals(flags, words):
    assert words in refusal("growth", "molt", "simulated-molts", *flags.split())


def test_report(johnson, tmp_path):
    assert "14.2 days at 25 mm" in assert_reports(johnson, tmp_path)
