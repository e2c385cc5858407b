import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapidus
from sapidus import InputError
from sapidus.mortality import (
    _terminal_molt,
    estimate_from_size,
    estimate_size_status,
    fit_catch_curve,
)
from scripts import simulate_sizes as simulated
from scripts.sizes_study import CURVE, MEAN, STATUS, read_as
from tests.support import assert_reports, expected, failed_checks, outside, run

NEPHROPS = {"asymptotic_size": 70, "m_over_k": 1.5, "maturity_50": 28.4, "maturity_95": 28.5}


def case(name):
    folder = outside(name)
    return pd.read_csv(folder / "data.csv"), expected(folder)


def sibling(name):
    return pd.read_csv(outside(f"unanswered/{name}") / "data.csv")


def row(result, quantity, **labels):
    return result.select(quantity, **labels).iloc[0]


def in_steps(table, model, changes):
    growth = {"asymptotic_size": model["Linf"], "growth_coefficient": model["K"]}
    return estimate_from_size(table, recruitment_size=model["Lc"], changes=changes, **growth)


def one_year():
    table = sapidus.examples.load("simulated-catch-sizes")
    return table[table.year == 2015].drop(columns="year")


def test_brook_trout_matches_fsa():
    table, theirs = case("catchcurve_brook_trout")
    result, printed = fit_catch_curve(table, use=(2, 6)), theirs["published"]
    robson, plain, weighted = result.select("total_mortality").itertuples()
    ours = [plain.estimate, plain.se, plain.lower, plain.upper, weighted.estimate, weighted.se]
    assert ours == pytest.approx(
        [
            printed["Z"],
            printed["Z_se"],
            *printed["Z_ci95"],
            printed["Z_weighted"],
            printed["Z_weighted_se"],
        ],
        rel=1e-3,
    )
    assert robson.estimate == pytest.approx(printed["Z_cr_bias_corrected"], rel=1e-4)
    survival = row(result, "survival")
    # Their error is not widened for the scatter of the counts.
    assert [survival.estimate, survival.se / result.value("dispersion") ** 0.5] == pytest.approx(
        [printed["S_chapman_robson"], printed["S_chapman_robson_se"]], rel=0.005
    )


def test_goatfish_matches_tropfishr():
    theirs = expected(folder := outside("lengthcatchcurve_goatfish"))["published"]
    flags = [
        "--asymptotic-size",
        23.1,
        "--growth-coefficient",
        0.59,
        "--use",
        "13.5:19.5",
        "--json",
    ]
    Z, *sizes = run("mortality", "curve", folder / "data.csv", *flags).json["estimates"]
    assert [Z[key] for key in ("estimate", "se", "lower", "upper")] == pytest.approx(
        [theirs["Z"], theirs["Z_se"], *theirs["Z_ci95"]], rel=1e-5
    )
    assert [s["estimate"] for s in sizes] == pytest.approx(
        [theirs[f"L{p}"] for p in (50, 75, 95)], rel=1e-5
    )


def test_goosefish_matches_gedamke_and_hoenig():
    table, theirs = case("meanlength_goosefish")
    result, printed = in_steps(table, theirs["model"], 2), theirs["published"]
    rates = result.select("total_mortality")
    assert rates.estimate.tolist() == pytest.approx(printed["two_changes"]["Z"], abs=5e-4)
    assert rates.se.tolist() == pytest.approx(printed["two_changes"]["Z_se"], abs=5e-4)
    dates = result.select("change_year").estimate.tolist()
    assert dates == pytest.approx(printed["two_changes"]["change_year"], abs=1e-3)
    assert result.models.aic.tolist() == pytest.approx(
        [m["aic"] for m in printed.values()], abs=1e-3
    )
    assert not failed_checks(result)


def test_mutton_snapper_matches_fishmethods_and_has_no_second_change():
    table, theirs = case("meanlength_mutton_snapper")
    none, one, two = (in_steps(table, theirs["model"], changes) for changes in range(3))
    for result, printed in zip((none, one), theirs["published"].values(), strict=True):
        rates = result.select("total_mortality")
        assert np.r_[rates.estimate, rates.se] == pytest.approx(
            np.r_[printed["Z"], printed["Z_se"]], rel=1e-3
        )
    date = row(one, "change_year")
    assert [date.estimate, date.se] == pytest.approx(
        [printed["change_year"], printed["change_year_se"]], abs=1e-3
    )
    assert "change_year" in failed_checks(two)


def test_nephrops_matches_lbspr():
    table, theirs = case("lbspr_nephrops")
    result, printed = estimate_size_status(table, **NEPHROPS), theirs["published"]
    assert result.select("spawning_ratio").estimate.tolist() == pytest.approx(
        printed["spr"], rel=0.01
    )
    for ours, name in {"size_50": "SL50", "size_95": "SL95", "f_over_m": "F_over_M"}.items():
        assert result.select(ours).estimate.tolist() == pytest.approx(printed[name], abs=0.02)


def test_other_real_data_are_sensible_or_fail_a_check():
    ages = fit_catch_curve(sibling("catchcurve_miranda_bettoli"))
    assert ages.select("total_mortality").estimate.between(0.4, 0.55).all()
    sized = fit_catch_curve(
        sibling("lengthcatchcurve_nephrops"), asymptotic_size=70, growth_coefficient=0.2
    )
    growth = {"Linf": 70, "K": 0.2, "Lc": 30}
    level, step = (in_steps(sibling("meanlength_nephrops"), growth, changes) for changes in (0, 1))
    assert sized.value("total_mortality") == pytest.approx(level.value("total_mortality"), rel=0.3)
    assert "change_year" in failed_checks(step)
    life = {"asymptotic_size": 60, "m_over_k": 0.89, "maturity_50": 34, "maturity_95": 55}
    assert "walls" in failed_checks(estimate_size_status(sibling("lbspr_krill"), **life))


def test_the_warning_states_what_a_terminal_molt_does():
    stopped = read_as(0.75)
    assert stopped["true_mortality"] == _terminal_molt.TOTAL_MORTALITY
    assert round(stopped["true_ratio"], 2) == _terminal_molt.SPAWNING_RATIO
    for method, stated in _terminal_molt.READ_AS.items():
        assert round(stopped[method], 2 if method == "status" else 1) == stated


@pytest.mark.parametrize("fit", [CURVE, MEAN, STATUS])
def test_each_warns_of_a_terminal_molt_and_draws(fit, tmp_path):
    assert "terminal molt" in assert_reports(fit(one_year()), tmp_path / "out")


def test_wide_classes_and_single_animals_give_the_same_status():
    table = one_year()
    animals = pd.DataFrame({"width": table["size"].repeat(table["count"]) + 1.3})
    narrow = STATUS(table).value("spawning_ratio")
    assert STATUS(animals, class_width=5).value("spawning_ratio") == pytest.approx(narrow)
    assert STATUS(table, class_width=15).value("spawning_ratio") == pytest.approx(narrow, rel=0.05)


def test_two_changes_are_recovered(tmp_path):
    rng = np.random.default_rng(0)
    table = simulated.mean_sizes(rng, rates=(0.7, 1.5, 0.9), dates=(2003, 2011), animals=5000)
    result = MEAN(table, changes=2, natural_mortality=0.6)
    assert result.select("total_mortality").estimate.tolist() == pytest.approx(
        [0.7, 1.5, 0.9], rel=0.03
    )
    assert result.select("change_year").estimate.tolist() == pytest.approx([2003, 2011], abs=0.3)
    assert result.value("fishing_mortality", period=2) == pytest.approx(0.9, rel=0.05)
    assert "It fell to" in assert_reports(result, tmp_path / "out")
    assert "residuals" in failed_checks(MEAN(table, changes=0))


@pytest.mark.parametrize(
    "means", [simulated.mean_sizes(np.random.default_rng(0), rates=(1, 1)), None]
)
def test_a_change_that_cannot_be_dated_has_no_year(means, tmp_path):
    table = pd.DataFrame({"year": range(2000, 2012), "mean_size": 140}) if means is None else means
    result = MEAN(table, changes=1)
    assert "change_year" in failed_checks(result)
    assert np.isnan(result.value("change_year"))
    assert "cannot date" in assert_reports(result, tmp_path / "out")


@pytest.mark.parametrize(
    ("counts", "use", "failed"),
    [
        ([10, 20, 30, 45, 50], (1, 5), "decline"),
        ([50, 400, 200, 100, 50, 25, 12, 6], (1, 8), "peak"),
        ([1000, 900, 700, 450, 230, 90, 25, 5], None, "straight"),
        ([1000, 800, 640, 510], None, "oldest_ages"),
    ],
)
def test_a_doubtful_curve_fails_a_check(counts, use, failed):
    result = fit_catch_curve(
        pd.DataFrame({"age": 1 + np.arange(len(counts)), "count": counts}), use=use
    )
    assert failed in failed_checks(result)
    assert result.select("total_mortality").estimate.isna().all() == (failed == "decline")


def test_a_commonest_age_that_is_not_fully_caught_is_left_out():
    age = np.arange(20)
    caught = 1e6 * np.exp(-0.6 * age) * np.r_[0.1, 0.7, np.ones(18)]
    table = pd.DataFrame({"age": age, "count": caught.round()})
    found = fit_catch_curve(table).select("total_mortality").estimate
    assert found.tolist() == pytest.approx([0.6] * 3, rel=0.01)
    notes = " ".join(fit_catch_curve(table, use=(1, 6)).notes)
    assert "first is the commonest" in notes and "older ages too" in notes


def test_a_curve_by_size_says_what_its_interval_leaves_out():
    fits = [CURVE(one_year(), use=(100, 170), asymptotic_size=size) for size in (190, 200, 210)]
    low, _, high = (fit.value("total_mortality") for fit in fits)
    summary = " ".join(repr(fits[1]).split())
    assert "too narrow" in summary and f"from {low:#.3g} to {high:#.3g}" in summary


def test_a_wrong_life_history_fails_a_check():
    assert {"walls", "asymptote"} <= failed_checks(STATUS(one_year(), asymptotic_size=135))
    assert "asymptote" in failed_checks(CURVE(one_year(), asymptotic_size=150))


def test_groups_have_their_own_curves():
    tables = {
        Z: simulated.ages(np.random.default_rng(0), total_mortality=Z, animals=10**5)
        for Z in (0.5, 1.0)
    }
    result = fit_catch_curve(pd.concat(tables, names=["site"]).reset_index(0), group_column="site")
    found = result.select("total_mortality", model="chapman-robson").estimate
    assert found.tolist() == pytest.approx(list(tables), rel=0.02)


@settings(max_examples=2)
@given(st.floats(0.01, 100), st.integers(0, 99))
def test_units_and_row_order_change_nothing(unit, seed):
    sizes, means = one_year(), sapidus.examples.load("simulated-mean-sizes")
    for fit, table, column, options in [
        (CURVE, sizes, "size", {}),
        (STATUS, sizes, "size", {}),
        (MEAN, means, "mean_size", {"changes": 1}),
    ]:
        lengths = {k: v * unit for k, v in fit.keywords.items() if "size" in k or "maturity" in k}
        other = table.assign(**{column: table[column] * unit}).sample(frac=1, random_state=seed)
        first, second = fit(table, **options).estimates, fit(other, **options, **lengths).estimates
        for name in ("estimate", "se", "lower", "upper"):
            assert second[name][0] == pytest.approx(first[name][0], rel=1e-4)


@pytest.mark.parametrize(
    ("fit", "options", "message"),
    [
        (fit_catch_curve, {}, "Sizes need"),
        (CURVE, {"use": (100, 205)}, "reach the asymptotic size"),
        (CURVE, {"use": (100, 106)}, "needs 3"),
        (CURVE, {"use": (100,)}, "first and last"),
        (CURVE, {"class_width": 7}, "multiple of the step"),
        (STATUS, {"asymptotic_size": 2000}, "one unit"),
        (STATUS, {"maturity_95": 100}, "maturity_95"),
        (MEAN, {"changes": 1}, '"year" column'),
        (MEAN, {"changes": 9}, "at most 4"),
        (MEAN, {"changes": 1, "natural_mortality": 0.5, "partial_recruitment": 0.5}, "no use"),
    ],
)
def test_refusals(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit(one_year(), **options)


def test_uneven_classes_are_refused():
    with pytest.raises(InputError, match="even classes"):
        CURVE(pd.DataFrame({"size": [100, 105, 112, 121], "count": [9, 6, 4, 2]}))
