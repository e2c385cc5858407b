import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapidus
from sapidus import InputError
from sapidus.landings import convert_to_numbers, standardize_effort
from scripts.landings_study import effort_study
from tests.support import (
    GULF_MORTALITY,
    PUBLISHED,
    assert_reports,
    failed_checks,
    outside,
    refusal,
    run,
)

DELAWARE = pd.read_csv(PUBLISHED / "colton2011" / "table_2_6b_delaware_bay_crabs_per_bushel.csv")
REPORTS = pd.DataFrame(
    [
        (2000, "Hard ungraded", "pot", 4, 10, "bushels"),
        (2000, "hard_ungraded", "pot", 12, 10, "bu"),
        (2001, "female_no3", "dredge", 1, 80, "lbs"),
        (2001, "peeler", "pot", 5, 2, "dozen"),
    ],
    columns=["year", "grade", "gear", "month", "landings", "unit"],
)
FISHERY = pd.DataFrame(
    {
        "year": [2000, 2000, 2000, 2001],
        "gear": ["pot", "Pot", "trotline", "pot"],
        "landings": [60, 20, 40, 50],
        "effort": [20, None, 5, 25],
        "index": [4, None, None, 5],
    }
)


def test_the_most_specific_conversion_applies():
    result = convert_to_numbers(REPORTS, DELAWARE)
    assert result.select("catch").estimate.tolist() == pytest.approx([1182.77 + 1148.44, 246 + 24])
    assert result.value("catch", grade="peeler") == 24


@settings(max_examples=6)
@given(
    st.sampled_from([("kg", 0.45359237), ("Tonnes", 0.45359237e-3), ("million lb", 1e-6)]),
    st.permutations(range(3)),
)
def test_units_and_row_order_change_nothing(unit, order):
    table = pd.DataFrame({"year": [1, 1, 3], "landings": np.array([10, 20, 40]) * unit[1]})
    result = convert_to_numbers(table.iloc[order], 2, weight_unit=unit[0], unit="thousand crabs")
    assert result.select("catch").estimate.tolist() == pytest.approx([0.06, 0.08])
    assert failed_checks(result) == {"every_year"}


@pytest.mark.parametrize(
    ("reports", "rates", "message"),
    [
        (REPORTS.assign(grade="jumbo"), DELAWARE, 'no row of .* grade "jumbo".*3 rows'),
        (REPORTS.drop(columns="month"), DELAWARE, "apply equally"),
        (REPORTS.assign(unit="tons"), DELAWARE, '"tons" is not a known unit'),
        (REPORTS.drop(columns="unit"), DELAWARE, "does not say its unit"),
        (REPORTS, DELAWARE.drop(columns="lb_per_bushel"), "row 2: .* crabs in a lb"),
        (REPORTS, 3, "crabs in a bushel"),
    ],
)
def test_conversion_refusals(reports, rates, message):
    with pytest.raises(InputError, match=message):
        convert_to_numbers(reports, rates)


def test_a_conversion_with_no_use_is_noted():
    assert "already in numbers" in convert_to_numbers(REPORTS[3:], 3).notes[0]


def test_convert_command_and_report(tmp_path):
    words = ["convert", "virginia-landings", "--weight-unit", "thousand t"]
    assert "million crabs" in run(*words, "--crabs-per-lb", 3, "--unit", "million crabs").out
    assert "either" in refusal(*words)
    assert "270 crabs" in assert_reports(convert_to_numbers(REPORTS, DELAWARE), tmp_path)


def test_effort_and_efficiency_worked_by_hand():
    result = standardize_effort(FISHERY)
    assert result.select("catch_per_effort").estimate.tolist() == [3, 2]
    assert result.select("standardized_effort").estimate.tolist() == [40, 25]
    assert result.select("efficiency").estimate.tolist() == [30, 10]
    other = standardize_effort(FISHERY[::-1], gear="Trotline")
    assert other.value("standardized_effort", time=2000) == 15
    assert "2001" in other.notes[0]


def test_recovers_the_simulated_decline_over_many_draws():
    trend, coverage = effort_study(40)
    assert trend == pytest.approx(-0.03, abs=0.002) and coverage >= 0.85


def test_a_misspelled_gear_is_named():
    table = sapidus.examples.load("simulated-effort")
    table.loc[table.index[0], "gear"] = "pot."
    result = standardize_effort(table)
    assert any('few rows of "pot."' in note for note in result.notes)
    assert failed_checks(result) == {"gear_share"}


def test_effort_report(tmp_path):
    result = standardize_effort(sapidus.examples.load("simulated-effort"))
    assert "Catch per effort fell" in assert_reports(result, tmp_path)


@pytest.mark.parametrize("name", GULF_MORTALITY)
def test_effort_command_on_the_gulf_series(name):
    file = outside("unanswered/blue_crab_gulf_2012") / f"{name}.csv"
    columns = ["--landings-column", "catch_millions", "--index-column", "adult_index"]
    rows = run("effort", file, *columns, "--json").json["estimates"]
    trends = [row["estimate"] for row in rows if row["quantity"] == "trend"]
    assert len(trends) == 2 and all(abs(trend) < 0.1 for trend in trends)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (FISHERY.assign(effort=0), {}, "zero effort .*4 rows"),
        (FISHERY, {"gear": "pots"}, 'Did you mean "pot"'),
        (FISHERY.assign(index=[1, 2, 1, 1]), {}, "second index"),
        (FISHERY[["year", "landings"]], {}, 'no column "effort"'),
    ],
)
def test_effort_refusals(table, options, message):
    with pytest.raises(InputError, match=message):
        standardize_effort(table, **options)
