import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sapidus
from sapidus import FitError, InputError
from sapidus.mortality import fit_decay
from scripts.simulate_life_history import cohort
from tests.support import assert_reports, failed_checks, run

TABLE = sapidus.examples.load("simulated-cohort")
COUNTS = "negative-binomial"


@pytest.fixture(scope="module")
def result():
    return fit_decay(TABLE)


def test_the_answer_of_rs_glm_nb(result):
    assert result.value("loss_rate", model=COUNTS) == approx(0.359342769, rel=1e-6)
    assert result.models.objective[0] == approx(92.15169167)


def test_the_log_linear_fit_is_hewitts_regression(result):
    from scipy.stats import linregress

    means = TABLE.groupby("day")["count"].mean().loc[lambda mean: mean > 0] / 20
    line = linregress(means.index, np.log(means))
    (row,) = result.select("loss_rate", model="log-linear").itertuples()
    assert (row.estimate, row.se) == approx((-line.slope, line.stderr))
    assert "12 and 16" in result.notes[0]


def test_the_interval_from_five_tows_allows_for_their_number():
    table = pd.DataFrame({"day": [1, 3, 6, 10, 15], "count": [25, 6, 9, 1, 2]})
    (row,) = fit_decay(table).select("loss_rate", model=COUNTS).itertuples()
    assert (row.upper - row.estimate) / row.se == approx(3.182, abs=1e-3)


def test_recovers_death_and_emigration():
    result = fit_decay(cohort(np.random.default_rng(0), tows=2000))
    assert result.value("total_mortality", model=COUNTS) == approx(0.25, rel=0.03)
    assert result.value("emigration_rate", model=COUNTS) == approx(0.05, rel=0.05)


@given(st.sampled_from([1e-4, 1e4]), st.sampled_from([0.1, 24]), st.integers(0, 99))
def test_units_and_row_order_change_nothing(result, area, hours, seed):
    table = TABLE.sample(frac=1, random_state=seed)
    other = fit_decay(table.assign(area=table.area * area, day=table.day * hours))
    ours, theirs = (
        r.select("total_mortality")[["estimate", "se"]].to_numpy() for r in (other, result)
    )
    assert ours * hours == approx(theirs, rel=1e-5)


def test_no_decline_and_too_many_emigrants_fail_checks():
    steady = pd.DataFrame({"day": [1, 2, 3, 4], "count": [20, 22, 19, 23]})
    assert failed_checks(fit_decay(steady)) == {"decline"}
    result = fit_decay(steady.assign(count=[200, 160, 130, 100]), released=1000, emigrants=900)
    assert failed_checks(result) == {"emigration"}
    assert result.select("total_mortality").estimate.isna().all()


def test_refusals():
    with pytest.raises(FitError, match="caught on 1 day"):
        fit_decay(pd.DataFrame({"day": [1, 2, 3], "count": [4, 0, 0]}))
    with pytest.raises(InputError, match="need a larger number released"):
        fit_decay(TABLE.drop(columns="released"))
    with pytest.raises(InputError, match="released needs the number of emigrants"):
        fit_decay(TABLE[["day", "count"]], released=1000)
    with pytest.raises(InputError, match="differs from an earlier row"):
        fit_decay(TABLE.assign(emigrants=range(len(TABLE))))
    with pytest.raises(InputError, match="not a whole number"):
        fit_decay(TABLE.assign(count=0.5))


def test_report(tmp_path):
    both = pd.concat([TABLE.assign(cove="a"), cohort(np.random.default_rng(2)).assign(cove="b")])
    assert "b: animals died" in assert_reports(fit_decay(both, group_column="cove"), tmp_path)
    assert "lost 30.2%" in run("mortality", "decay", "simulated-cohort").out
