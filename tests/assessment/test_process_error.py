"""Against a stock that is stepped daily. The validation rows compare it with SPiCT."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import sapidus
from sapidus.assessment import fit_production
from scripts.simulate_production import wander
from tests.support import assert_reports, failed_checks, refusal, run


def last(result, quantity):
    return result.select(quantity).iloc[-1][["estimate", "lower", "upper"]].tolist()


def yearly(table):
    return table.groupby("year", as_index=False).agg({"catch": "sum", "index": "max"})


def coverage(table, **options):
    result = fit_production(yearly(table), index_timing=0.375, **options)
    rows, ratio = result.select("abundance_over_msy"), table.true_pool[::4].to_numpy() / 100
    covered = np.mean((rows.lower < ratio) & (ratio < rows.upper))
    return covered, result.value("msy"), "process_sd" in failed_checks(result)


def test_its_intervals_cover_more_of_the_truth_and_a_check_marks_those_that_do_not():
    tables = [wander(seed) for seed in range(12)]
    covered, msy, marked = np.transpose([coverage(t, process_error=True, steps=2) for t in tables])
    assert msy == approx(40 * (1 - 0.15**2 / (0.4 * 1.6)), rel=0.35)
    assert covered.mean() > 1.5 * np.mean([coverage(table)[0] for table in tables])
    assert covered[marked == 0].mean() > covered[marked == 1].mean()


def test_catches_by_season_recover_the_errors_and_may_have_gaps(tmp_path):
    table = wander(years=40)
    table.loc[table.year == 2000, "catch"], table.loc[10, "catch"] = np.nan, 0
    result = fit_production(
        table, process_error=True, steps=4, season_column="quarter", index_timing=0.5
    )
    for quantity, truth in {"process_sd": 0.15, "catch_sd": 0.1, "deterministic_msy": 40}.items():
        _, lower, upper = last(result, quantity)
        assert lower < truth < upper < 3 * lower, quantity
    assert not failed_checks(result) - {"scale"}
    assert "Pedersen" in assert_reports(result, tmp_path)


def test_an_index_in_two_seasons_has_one_catchability_and_one_sd():
    table = wander(years=15)
    table["index"] = table["index"].where(table.quarter == 2, 0.02 * table.true_pool)
    table.loc[table.quarter % 2 == 1, "index"] = np.nan
    result = fit_production(table, process_error=True, steps=4, season_column="quarter")
    for quantity in ("catchability", "survey_sd"):
        rows = result.select(quantity)
        assert rows.survey.tolist() == ["index, season 2", "index, season 4"]
        assert rows.estimate.nunique() == 1


def test_a_prior_replaces_the_default(tmp_path):
    yearly(wander()).to_csv("data.csv", index=False)
    flags = ["--curve", "pella-tomlinson", "--process-error", "--steps", 1, "--json"]
    result = run("production", "data.csv", *flags, "--priors", "shape=1.5:0.01").json
    (shape,) = (row for row in result["estimates"] if row["quantity"] == "shape")
    assert (shape["estimate"], shape["se"]) == approx((1.5, 0.015), rel=0.01)
    assert result["tables"]["production"]["priors"]["index_error_ratio"] == [1, 2]


def test_without_the_flag_the_summary_points_to_it():
    assert "--process-error" in run("production", "simulated-production").out


@pytest.fixture(scope="module")
def stock():
    table = wander(years=20)
    wide = table.pivot(index="year", columns="quarter", values="catch").add_prefix("q")
    wide[:10] = np.nan
    model = {"kind": "production", "process_error": True, "steps": 4, "seasons": list(wide)}
    keys = {
        "file": "data",
        "catch": {"column": "catch"},
        "survey": [{"column": "index", "timing": 0.375, "sd": "estimate"}],
        "model": model,
    }
    return sapidus.Stock.from_tables(keys, {"data": yearly(table).join(wide, on="year")})


def test_the_kind_is_diagnosed_projected_and_evaluated(stock, monkeypatch):
    monkeypatch.setattr("sapidus.assessment._diagnostics.resampling.SELF_TESTS", 10)
    result = sapidus.assess(stock, diagnose=True, peels=1)
    assert result.table("peels").peel.unique().tolist() == [2008]
    assert result.table("self_test")["median"].abs().max() < 0.3
    assert last(result, "exploitation_threshold") == last(result, "f_msy")
    fan = sapidus.project(result, years=30, replicates=200, rules=["closure"])
    settled = fan.select("abundance").iloc[-1]
    assert settled.lower < result.value("carrying_capacity") < settled.upper
    loop = sapidus.evaluate(
        result, years=2, replicates=3, rules=["ramp"], scenarios=["as assessed"]
    )
    assert loop.settings["evaluate"]["estimator"] == "production"
    assert (loop.value("refits"), loop.value("failed_refits")) == (6, 0)


@settings(max_examples=2)
@given(unit=st.sampled_from([1e-4, 1e6]), seed=st.integers(0, 99))
def test_units_and_row_order_change_nothing(unit, seed):
    table, options = (
        wander(years=15),
        {"process_error": True, "steps": 4, "season_column": "quarter"},
    )
    other = table.assign(catch=table.catch * unit, index=table["index"] / unit)
    result = fit_production(other.sample(frac=1, random_state=seed), **options)
    usual = fit_production(table, **options)
    assert last(result, "msy") == approx(np.multiply(last(usual, "msy"), unit), rel=1e-3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--steps", 4], "Add --process-error"),
        (["--season-column", "quarter"], "Add --process-error"),
        (["--process-error"], "is a duplicate"),
        (["--process-error", "--season-column", "quarter", "--steps", 6], "multiple of 4"),
        (["--process-error", "--season-column", "quarter", "--priors", "shap=2:1"], '"shape"?'),
        (
            ["--process-error", "--season-column", "quarter", "--priors", "shape=2:1"],
            "not estimated",
        ),
        (["--process-error", "--season-column", "quarter", "--priors", "shape=2"], "a median and"),
        (["--process-error", "--season-column", "quarter", "--shortcuts"], "one row"),
    ],
)
def test_refusals(flags, words):
    wander(years=10).to_csv("data.csv", index=False)
    assert words in refusal("production", "data.csv", *flags)
