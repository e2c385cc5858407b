import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sapidus
from sapidus import InputError
from sapidus.mortality import solve_catch_equation
from tests.support import PUBLISHED, assert_reports, check, failed_checks, refusal, run


@pytest.fixture(scope="module")
def hewitt():
    return solve_catch_equation(sapidus.examples.load("chesapeake-female-survival"))


def test_hewitts_table_3_2(hewitt):
    theirs = pd.read_csv(PUBLISHED / "hewitt2008/direct_m.csv")
    for quantity, column in (("fishing_mortality", "f_per_yr"), ("natural_mortality", "m_per_yr")):
        assert list(hewitt.select(quantity).estimate) == approx(list(theirs[column]), abs=0.002)
    assert hewitt.value("mean_natural_mortality") == approx(0.711, abs=0.002)


def test_an_interval_that_reaches_negative_mortality_is_cut_and_fails_a_check(hewitt):
    assert hewitt.select("natural_mortality").lower[0] == 0
    assert "below 0 in 2002" in check(hewitt, "interval").message


def test_intervals_cover_simulated_truth():
    rng, S, u = np.random.default_rng(0), np.exp(-1.5), 0.9 / 1.5 * (1 - np.exp(-1.5))
    table = pd.DataFrame(
        {
            "survival": rng.normal(S, 0.03, 1000),
            "survival_se": 0.03,
            "catch": 100 * u,
            "abundance": 100 * rng.lognormal(0, 0.08, 1000),
        }
    )
    result = solve_catch_equation(table.assign(abundance_se=0.08 * table.abundance))
    for quantity, truth in (("fishing_mortality", 0.9), ("natural_mortality", 0.6)):
        rows = result.select(quantity)
        assert ((rows.lower < truth) & (truth < rows.upper)).mean() == approx(0.95, abs=0.02)
        assert rows.se.mean() == approx(rows.estimate.std(), rel=0.1)


@given(st.floats(0.01, 3), st.floats(0, 2), st.sampled_from([1e-3, 1, 1e9]))
def test_fishing_mortality_from_a_catch_in_any_unit(F, M, unit):
    catch = unit * F / (F + M) * (1 - np.exp(-F - M))
    table = pd.DataFrame({"Catch": [catch], "Abundance": [unit]})
    assert solve_catch_equation(table, natural_mortality=M).value("fishing_mortality") == approx(F)


def test_a_year_in_which_more_were_caught_than_died_has_no_rates():
    table = pd.DataFrame({"year": [2, 1], "survival": [0.5, 0.2], "exploitation_rate": 0.6})
    result = solve_catch_equation(table)
    assert failed_checks(result) == {"exploitation"}
    assert list(result.select("natural_mortality").estimate.isna()) == [False, True]
    assert np.isnan(result.value("mean_natural_mortality"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--survival 0.5 --exploitation-rate 0.6", "more were caught than died"),
        ("--survival 9.1 --exploitation-rate 0.6", "not a percentage"),
        ("--survival 0 --exploitation-rate 0.6", "must be above 0"),
        ("--catch 12 --abundance 10", "not below the abundance"),
        ("--exploitation-rate 0.6", "Give survival or natural_mortality"),
        ("--survival 0.2 --exploitation-rate 0.6 --natural-mortality 1", "one settles the other"),
        ("--survival 0.2", "no measure of the harvest"),
        ("--catch 1 --abundance 2 --survival-se 0.1", "no value to go with"),
        ("chesapeake-female-survival --survival 0.2", "cannot go with a file"),
        ("", "There is no file"),
    ],
)
def test_refusals(flags, words):
    assert words in refusal("mortality", "direct", *flags.split())


def test_a_value_outside_its_limits_is_refused():
    table = sapidus.examples.load("chesapeake-female-survival").assign(survival_lower=0.095)
    with pytest.raises(InputError, match="outside its limits"):
        solve_catch_equation(table)


def test_report(hewitt, tmp_path):
    assert "averaged 0.711" in assert_reports(hewitt, tmp_path)
    assert "took 25%" in run("mortality", "direct", "--catch", 1, "--abundance", 4).out
