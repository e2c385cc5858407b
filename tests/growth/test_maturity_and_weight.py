import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sapidus
from sapidus import FitError, InputError
from sapidus.growth import fit_maturity, fit_weight
from scripts.simulate_life_history import crabs
from tests.support import assert_reports, check, failed_checks

CRABS = sapidus.examples.load("simulated-crabs")


def test_the_answers_of_rs_glm_and_lm():
    (half,) = fit_maturity(CRABS).select("size_at_maturity").itertuples()
    assert (half.estimate, half.se) == approx((108.88231, 1.9580042), rel=1e-5)
    a, b, _ = fit_weight(CRABS).estimates.itertuples()
    assert (np.log(a.estimate), b.estimate, b.se) == approx((-6.915545, 2.387685, 0.020327723))


def test_recovers_simulated_truth():
    table = crabs(np.random.default_rng(0), 10_000)
    ogive, curve = fit_maturity(table), fit_weight(table)
    for quantity, truth in (("size_at_maturity", 110), ("maturity_slope", 0.15)):
        (row,) = ogive.select(quantity).itertuples()
        assert abs(row.estimate - truth) < 3 * row.se < 0.11 * truth
    assert curve.value("weight_exponent") == approx(2.422, abs=0.01)
    assert curve.value("mean_weight_factor") == approx(np.exp(0.005), abs=2e-4)


@given(st.floats(0.01, 100), st.integers(0, 99))
def test_units_row_order_and_tallying_change_nothing(unit, seed):
    table = CRABS.assign(size=CRABS["size"] * unit).sample(frac=1, random_state=seed)
    tally = (table.mature == "yes").groupby(table["size"]).agg(mature="sum", count="size")
    assert fit_maturity(tally.reset_index()).value("size_at_maturity") == approx(108.88231 * unit)
    assert fit_weight(table).value("weight_exponent") == approx(2.387685)


def test_maturity_with_no_overlap_gives_only_the_gap():
    result = fit_maturity(pd.DataFrame({"size": [80, 100, 120, 140], "mature": [0, 0, 1, 1]}))
    assert failed_checks(result) == {"ogive"} and np.isnan(result.value("maturity_slope"))
    assert "between 100 and 120 mm" in repr(result)


def test_maturity_refusals():
    with pytest.raises(FitError, match="both mature and immature"):
        fit_maturity(CRABS.assign(mature="immature"))
    with pytest.raises(FitError, match="does not rise"):
        fit_maturity(CRABS.assign(mature=CRABS.mature == "no"))
    with pytest.raises(InputError, match='is above the "count"'):
        fit_maturity(pd.DataFrame({"size": [80, 100], "mature": [1, 9], "count": 5}))


def test_weights_in_the_wrong_unit_or_mistyped_fail_a_check():
    assert failed_checks(fit_weight(CRABS.assign(weight=CRABS.weight / 1000))) == {"weight_unit"}
    assert "size_unit" in failed_checks(fit_weight(CRABS.assign(size=CRABS["size"] / 25.4)))
    slipped = CRABS.assign(weight=CRABS.weight * np.where(CRABS.index == 17, 10, 1))
    assert "curve: 17." in check(fit_weight(slipped), "outliers").message


def test_reports(tmp_path):
    assert "creek: half are" in assert_reports(
        fit_maturity(CRABS, group_column="site"), tmp_path / "m"
    )
    assert "2.3877" in assert_reports(fit_weight(CRABS), tmp_path / "w")
