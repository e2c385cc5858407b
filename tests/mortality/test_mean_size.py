import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sapidus
from sapidus import InputError
from sapidus.mortality import estimate_from_size
from tests.mortality import miller_houde
from tests.support import PUBLISHED, assert_reports, failed_checks, refusal

GROWTH = {"asymptotic_size": 216.9, "growth_coefficient": 0.47, "recruitment_size": 127}
FLAGS = "--asymptotic-size 216.9 --growth-coefficient 0.47 --recruitment-size 127"


def widths(ages):
    return pd.DataFrame({"size": 216.9 - (216.9 - 127) * np.exp(-0.47 * ages) + 1e-9})


@pytest.mark.parametrize(("K", "L"), [(0.59, 262.5), (0.93, 200.3), (0.75, 235.7), (0.47, 216.9)])
def test_johnsons_table_11(K, L):
    theirs = pd.read_csv(PUBLISHED / "johnson2004/length_based_z.csv")
    table = sapidus.examples.load("north-carolina-mean-sizes")
    result = estimate_from_size(
        table, asymptotic_size=L, growth_coefficient=K, recruitment_size=127
    )
    printed = theirs[f"z_k{100 * K:03.0f}_linf{10 * L:.0f}_per_yr"]
    ours = result.select("total_mortality", model="hoenig").estimate
    assert list(ours) == approx(list(printed), abs=0.006)


def test_miller_and_houdes_table_29_but_for_its_misprints():
    total, fishing = miller_houde.table_29()
    rates = miller_houde.RATES
    copied = (rates.survey == "maryland_trawl") & (rates.year > 1977)
    misprinted = copied | ((rates.survey == "calvert") & (rates.year > 1995))
    assert list(total.max(axis=1) > 0.01) == list(misprinted) and misprinted.sum() == 22
    assert (fishing > 0.015 + 1e-9).to_numpy().sum() == 4


def test_each_method_recovers_mortality_under_its_own_recruitment():
    ages = np.random.default_rng(0).exponential(1 / 1.2, 20_000)
    for model, sample in (("beverton-holt", ages), ("hoenig", np.floor(ages))):
        result = estimate_from_size(widths(sample), **GROWTH)
        (row,) = result.select("total_mortality", model=model).itertuples()
        assert row.lower < 1.2 < row.upper < row.lower + 0.05


@given(st.floats(0.5, 20), st.integers(0, 99))
def test_units_order_and_tallying_change_nothing(unit, seed):
    table = pd.DataFrame({"year": [1, 1, 1, 2, 2], "size": [100, 130, 160, 135, 150], "count": 20})
    single = table.loc[table.index.repeat(20), ["year", "size"]].sample(frac=1, random_state=seed)
    scaled = GROWTH | {"asymptotic_size": 216.9 * unit, "recruitment_size": 127 * unit}
    ours, theirs = (
        result.select("total_mortality")[["estimate", "se"]].to_numpy()
        for result in (
            estimate_from_size(single.assign(size=single["size"] * unit), **scaled),
            estimate_from_size(table, **GROWTH),
        )
    )
    assert ours == approx(theirs, rel=1e-5)


def test_negative_fishing_mortality_fails_a_check_and_gives_no_stock_size():
    table = pd.DataFrame({"year": [1, 2], "mean_size": [140, 190], "catch": 10})
    result = estimate_from_size(table, natural_mortality=0.8, **GROWTH)
    assert failed_checks(result) == {"fishing_mortality"}
    assert result.value("fishing_mortality", model="hoenig", time=2) < 0
    for quantity in ("exploitation_rate", "stock_size"):
        assert list(result.select(quantity, model="hoenig").estimate.isna()) == [False, True]
    assert np.isnan(result.value("mean_stock_size", model="hoenig"))


@pytest.mark.parametrize("mean", [14.3, 127, 216.9, 230])
def test_a_mean_outside_the_possible_sizes_is_refused(mean):
    assert "is not between" in refusal("mortality", "size", "--mean-size", mean, *FLAGS.split())


def test_sizes_in_the_wrong_unit_are_never_silent():
    with pytest.raises(InputError, match="not cm or inches"):
        estimate_from_size(pd.DataFrame({"size": [13.0, 15.2]}), **GROWTH)
    with pytest.raises(InputError, match="is not between"):
        estimate_from_size(pd.DataFrame({"size": [230, 252]}), **GROWTH)
    with pytest.raises(InputError, match="1520 is over twice"):
        estimate_from_size(pd.DataFrame({"size": [140] * 99 + [1520]}), **GROWTH)
    centimeters = GROWTH | {"asymptotic_size": 21.69, "recruitment_size": 12.7}
    result = estimate_from_size(pd.DataFrame({"size": [13.0, 15.2]}), **centimeters)
    assert failed_checks(result) == {"size_unit", "sample_size"}


def test_a_year_with_no_catch_has_no_stock_size():
    table = pd.DataFrame({"year": [1, 2, 3], "mean_size": 140, "catch": [10, 0, None]})
    result = estimate_from_size(table, natural_mortality=0.5, **GROWTH)
    assert list(result.select("stock_size", model="hoenig").estimate.isna()) == [False, True, True]
    assert "no catch in 2 and 3" in result.notes[0]


def test_fishing_mortality_that_could_be_zero_fails_a_check():
    table = pd.DataFrame({"mean_size": [159], "mean_size_se": 1.5, "catch": 5})
    result = estimate_from_size(table, natural_mortality=0.5, **GROWTH)
    assert result.value("fishing_mortality", model="hoenig") > 0
    assert failed_checks(result) == {"fishing_mortality"}


def test_report(tmp_path):
    table = sapidus.examples.load("north-carolina-mean-sizes").assign(catch=40)
    result = estimate_from_size(table, natural_mortality=0.55, partial_recruitment=0.6, **GROWTH)
    assert "averaged 1.03" in assert_reports(result, tmp_path)
