import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sapidus
from sapidus import FitError, InputError
from sapidus.growth import fit_ages, fit_tags
from scripts.simulate_life_history import crabs
from tests.support import assert_reports, check, expected, failed_checks, outside, run

CRABS = sapidus.examples.load("simulated-crabs")
TAGS = sapidus.examples.load("simulated-growth-tags")


def test_croaker():
    folder = outside("growth_vb_croaker")
    rows = run("growth", "age", folder / "data.csv", "--size-column", "length", "--json").json
    published = expected(folder)["published"]
    for row, name in zip(rows["estimates"], ["Linf", "K", "t0"], strict=False):
        theirs = published[name], published[f"{name}_se"]
        assert (row["estimate"], row["se"]) == approx(theirs, abs=0.001)
    assert rows["estimates"][3]["estimate"] == approx(published["residual_se"], abs=0.05)
    assert all(row["passed"] for row in rows["checks"])


def test_abalone_tags_give_a_sensible_curve():
    table = sapidus.read_table(outside("unanswered/growth_fabens_abalone") / "data.csv")
    columns = {"release_size_column": "l1", "recapture_size_column": "l2"}
    result = fit_tags(table, years_at_large_column="dt", **columns)
    assert result.value("asymptotic_size") == approx(table.l2.max(), rel=0.1)
    assert not failed_checks(result)


def test_fabens_gives_the_answer_of_rs_nls():
    rows = fit_tags(TAGS).estimates[:2]
    assert list(rows.estimate) == approx([180.7765799, 0.8865739], rel=1e-6)
    assert list(rows.se) == approx([1.564210491, 0.023274802], rel=1e-5)


@pytest.mark.parametrize("fixed", [None, 180])
def test_recovers_simulated_truth(fixed):
    result = fit_ages(crabs(np.random.default_rng(0), 5000), asymptotic_size=fixed)
    assert list(result.estimates.estimate) == approx([180, 0.9, 0.1, 9], rel=0.02, abs=0.015)


@given(st.floats(0.01, 100), st.floats(0.1, 10), st.integers(0, 99))
def test_units_and_row_order_change_nothing(mm, years, seed):
    table = CRABS.sample(frac=1, random_state=seed)
    other = fit_ages(table.assign(size=table["size"] * mm, age=table.age * years)).estimates
    ours = other[["estimate", "se"]][:3].to_numpy() / [[mm], [1 / years], [years]]
    assert ours == approx(fit_ages(CRABS).estimates[["estimate", "se"]][:3].to_numpy(), rel=1e-4)


@pytest.mark.parametrize(("power", "cause"), [(1.3, "does not slow"), (0.97, "no upper limit")])
def test_an_asymptote_that_the_data_cannot_fix_fails_a_check(power, cause):
    ages = np.repeat([1.0, 2, 3, 4], 4)
    table = pd.DataFrame({"age": ages, "size": 40 * ages**power + np.tile([-6, -2, 2, 6], 4)})
    result = fit_ages(table)
    assert cause in check(result, "asymptote").message and "Do not quote" in repr(result)
    assert np.isnan(result.value("asymptotic_size")) == (power > 1)
    assert not failed_checks(fit_ages(table, asymptotic_size=400))


def test_tags_that_grow_at_a_steady_rate_have_no_asymptote():
    steady = TAGS.assign(recapture_size=TAGS.release_size + 30 * TAGS.years_at_large)
    assert "asymptote" in failed_checks(fit_tags(steady))


def test_groups_are_compared():
    larger = CRABS.assign(size=CRABS["size"] * np.where(CRABS.site == "creek", 1.1, 1))
    assert fit_ages(CRABS, group_column="site").value("p_value") > 0.05
    assert fit_ages(larger, group_column="site").value("p_value") < 0.001


def test_wrong_units_are_never_silent():
    assert failed_checks(fit_ages(CRABS.assign(size=CRABS["size"] / 10))) == {"size_unit"}
    with pytest.raises(InputError, match="looks like days"):
        fit_tags(TAGS.assign(years_at_large=TAGS.years_at_large * 365))
    with pytest.raises(InputError, match="both sizes in mm"):
        fit_tags(TAGS.assign(recapture_size=TAGS.recapture_size / 10))
    with pytest.raises(InputError, match="wrong unit"):
        fit_tags(TAGS.assign(release_size=TAGS.release_size / 10))


def test_refusals():
    with pytest.raises(InputError, match="2 different ages"):
        fit_ages(pd.DataFrame({"age": [1, 1, 2, 2], "size": [50, 52, 90, 95]}))
    with pytest.raises(FitError, match="do not rise"):
        fit_ages(CRABS.assign(age=5 - CRABS.age))


def test_reports(tmp_path):
    gappy = CRABS.assign(age=CRABS.age.where(CRABS.index > 3))
    html = assert_reports(fit_ages(gappy, group_column="site"), tmp_path / "age")
    assert "Left out for an empty cell: 2 rows" in html
    assert "181 mm" in assert_reports(fit_tags(TAGS), tmp_path / "tags")


def test_ages_in_days_fail_a_check_and_an_absurd_size_is_refused():
    table = pd.DataFrame({"age": [90, 180, 270, 360, 450], "size": [100, 150, 175, 187, 194]})
    assert failed_checks(fit_ages(table)) == {"time_unit"}
    with pytest.raises(InputError, match="cannot be above"):
        fit_ages(table.assign(size=1e20))
