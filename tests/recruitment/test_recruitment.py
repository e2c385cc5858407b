import casadi
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import sapidus
from sapidus._inference.objective import Objective
from sapidus.recruitment import fit_recruitment
from sapidus.recruitment._curves import CURVES, fit_curve
from sapidus.recruitment._nonparametric import STATES, markov_chain
from tests.support import (
    PUBLISHED,
    assert_reports,
    check,
    expected,
    failed_checks,
    outside,
    refusal,
    run,
)


def simulate(seed=0, *, years=60, sd=0.2, lag=0, effect=0.0):
    """Ricker recruitment with a slope of 3 and a peak of 300 / e, which salinity may shift."""
    rng = np.random.default_rng(seed)
    spawners, salinity, noise = rng.uniform(5, 300, years), *rng.normal(size=(2, years))
    parents = np.roll(spawners, lag)
    shift = effect * (salinity - salinity[lag:].mean()) + sd * rng.normal(size=years)
    recruits = 3 * parents * np.exp(shift - parents / 100)
    columns = {"spawners": spawners, "recruits": recruits, "salinity": 20 + salinity, "wind": noise}
    return pd.DataFrame({"year": 1950 + np.arange(years)} | columns)


def table_34():
    printed = pd.read_csv(PUBLISHED / "miller-houde1999/table34_36_recruitment_transitions.csv")
    return printed["count"].to_numpy(float).reshape(4, 4)


def test_tiger_prawns():
    folder = outside("sr_tiger_prawn")
    result = fit_recruitment(pd.read_csv(folder / "data.csv"), curve="beverton-holt")
    theirs = expected(folder)["published"]
    assert result.models.objective[0] == approx(theirs["nll"], abs=1e-6)
    names = {"a": "peak_recruitment", "b": "spawners_at_half_peak", "sigma": "recruitment_sd"}
    assert [result.value(name) for name in names.values()] == approx(
        [theirs[key] for key in names], rel=2e-5
    )
    assert check(result, "markov").passed is None


@pytest.mark.parametrize(
    ("case", "spawners"), [("sr_kodiak_red_king_crab", "adults"), ("sr_lake_trout_mi7", "spawners")]
)
def test_ricker_on_real_series_is_the_log_linear_regression(case, spawners):
    table = pd.read_csv(outside(f"unanswered/{case}") / "data.csv")
    result, whole = fit_recruitment(table, spawners_column=spawners), table.dropna()
    slope, level = np.polyfit(whole[spawners], np.log(whole.recruits / whole[spawners]), 1)
    if slope < 0:
        assert result.value("slope_at_origin", model="ricker") == approx(np.exp(level))
    else:
        assert np.isnan(result.value("peak_recruitment", model="ricker"))


def test_lag_and_covariate_are_recovered_and_ranked_first():
    table = simulate(lag=2, effect=0.3, years=200)
    result = fit_recruitment(table, lag=2, covariates=["salinity", "wind"])
    best = result.models.iloc[0]
    assert (len(result.models), best["name"][:17]) == (12, "ricker + salinity")
    truth = {"slope_at_origin": 3, "peak_recruitment": 300 / np.e, "covariate_effect": 0.3}
    for quantity, value in truth.items():
        row = result.select(quantity, model="ricker + salinity").iloc[0]
        assert abs(row.estimate - value) < 3 * row.se < 0.2 * value
    k = best.parameters
    assert best.aicc == approx(2 * best.objective + 2 * k * 198 / (198 - k - 1))
    assert "1950-1951" in result.notes[0]
    early = table.assign(salinity=table.salinity.shift(-1))
    shifted = fit_recruitment(early, lag=2, covariates="salinity", covariate_lag=1, curve="ricker")
    assert shifted.value("covariate_effect") == approx(
        result.value("covariate_effect", model="ricker + salinity")
    )


@pytest.mark.parametrize("name", list(CURVES))
def test_the_hessian_is_the_derivative_of_the_gradient(name):
    table = simulate()
    optimum = fit_curve(name, table.spawners, table.recruits, table[["salinity"]]).optimum
    x = optimum.x + 0.1
    assert optimum.objective.hessian(x) == approx(Objective.hessian(optimum.objective, x), abs=1e-4)


@pytest.mark.parametrize("name", ["ricker", "beverton-holt"])
def test_equilibrium_replaces_itself_in_numbers_and_in_casadi(name):
    curve, x = CURVES[name](3.0, 0.01), casadi.SX.sym("x")
    spawners, recruits = curve.equilibrium(np.array([0.2, 0.8]))
    assert spawners[0] == 0 < spawners[1]
    assert recruits == approx(curve.recruits(spawners))
    symbolic = casadi.Function("f", [x], [curve.recruits(curve.equilibrium(x)[0])])
    assert float(symbolic(0.8)) == approx(recruits[1])
    assert curve.recruits(np.geomspace(1, 1e8, 5000)).max() == approx(curve.peak, rel=1e-4)


def test_what_the_pairs_do_not_show_has_no_estimate():
    table = simulate()
    rising = fit_recruitment(table.assign(recruits=table.spawners**1.3), curve="ricker")
    assert np.isnan(rising.value("peak_recruitment"))
    assert "no peak" in check(rising, "walls").message
    level = fit_recruitment(table.assign(recruits=table.spawners**-0.1), curve="beverton-holt")
    assert np.isnan(level.value("slope_at_origin")) and level.value("peak_recruitment") > 0
    assert {"walls", "spawners_matter"} <= failed_checks(level)
    assert "independent_years" in failed_checks(
        fit_recruitment(table.assign(recruits=table.recruits * np.exp(np.sin(table.year / 5))))
    )


def test_a_peak_is_not_quoted_where_a_straight_line_fits_as_well():
    table = sapidus.examples.load("chesapeake-recruitment")
    straight, bent = fit_recruitment(table), fit_recruitment(table, lag=1)
    objectives = straight.models.set_index("name").objective
    assert 0 < objectives["linear"] - objectives["beverton-holt"] < 1.92
    assert failed_checks(straight) == {"levels_off"}
    assert "levels off at" not in repr(straight)
    assert "levels_off" not in failed_checks(bent)


def test_table_35_and_true_passage_times():
    printed = pd.read_csv(PUBLISHED / "miller-houde1999/table33_35_recruitment_stages.csv")
    P, stationary, times = markov_chain(table_34())
    assert stationary == approx(printed.stationary_probability, abs=6e-4)
    # Kemeny and Snell's formula, from the fundamental matrix.
    Z = np.linalg.inv(np.eye(4) - P + stationary)
    assert times == approx((np.eye(4) - Z + Z.diagonal()) / stationary)
    assert times.diagonal() == approx([3.26, 5.66, 2.77, 6.42], abs=5e-3)


def test_a_chain_that_never_returns():
    _, stationary, times = markov_chain(np.array([[3.0, 1, 0], [0, 2, 0], [0, 0, 0]]))
    assert stationary.tolist() == [0, 1, 0]
    assert times[0, 1] == approx(4) and np.isnan(times[1, 0])


def test_the_methods_without_a_curve_by_hand():
    table = pd.DataFrame(
        {"year": [1, 2, 3, 4, 6, 7], "spawners": [1, 5, 2, 6, 3, 4], "recruits": [2, 9, 1, 7, 8, 3]}
    )
    result = fit_recruitment(table, at_spawners=[1], kernel_width=2, natural_mortality=0.5)
    assert result.value("rank_at_highest_recruitment") == approx(0.8)
    assert result.value("rank_at_lowest_recruitment") == approx(0.2)
    assert result.value("recruitment_above_over_below") == approx(19 / 11)
    assert result.select("years_in_state").estimate.tolist() == [2, 1, 2, 1]
    assert result.value("transition_probability", from_state=STATES[0], to_state=STATES[2]) == 1
    weights = 1 / (1 + (np.array([1, 0, 3, 5, 2, 4]) / 2) ** 2)
    assert result._stored("kernel")[0]["probability"] == approx(weights.cumsum() / weights.sum())
    assert result.value("recruitment_quantile", probability=0.5) == 2
    survival = np.exp(-0.5 - result.value("f_med"))
    assert survival / (1 - survival) == approx(1 / np.median(table.recruits / table.spawners))


def test_f_med_leaves_the_median_spawners_per_recruit():
    stock, table = sapidus.examples.load("north-carolina"), simulate()
    life = sapidus.per_recruit(stock)
    result = fit_recruitment(table.assign(recruits=table.recruits / 8), per_recruit=life)
    F = result.value("f_med")
    left = sapidus.per_recruit(stock, fishing_mortality=F).select("spawning_biomass_per_recruit")
    assert left.estimate.iloc[-1] * result.value("median_recruits_per_spawner") == approx(1, 1e-3)
    poor = fit_recruitment(table.assign(recruits=table.recruits / 1e3), per_recruit=life)
    assert np.isnan(poor.value("f_med")) and "unfished" in check(poor, "f_med").message


@settings(max_examples=6)
@given(unit=st.sampled_from([1e-6, 1e9]), seed=st.integers(0, 99))
def test_units_and_row_order_change_nothing(unit, seed):
    table = simulate(seed, years=20)
    changed = table.assign(spawners=table.spawners * unit).sample(frac=1, random_state=seed)
    first, second = (fit_recruitment(each, curve="ricker") for each in (table, changed))
    assert second.value("slope_at_origin") * unit == approx(first.value("slope_at_origin"))
    for quantity in ("peak_recruitment", "first_passage_time", "recruitment_quantile"):
        values = [result.select(quantity).estimate.tolist() for result in (first, second)]
        assert values[1] == approx(values[0], nan_ok=True)


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        (lambda t: t.assign(recruits=t.recruits * (t.year != 1951)), [], "row 3"),
        (lambda t: t.assign(spawners=7), [], "same in every pair"),
        (lambda t: t[:5], ["--lag", 1], "4 complete pairs"),
        (lambda t: t.drop(columns="year"), ["--lag", 1], 'no column "year"'),
        (lambda t: t.assign(wind=2 * t.salinity), ["--covariates", "wind,salinity"], "follows"),
        (lambda t: t, ["--curve", "rickert"], 'mean "ricker"'),
        (lambda t: t, ["--covariate-lag", 1], "needs covariates"),
        (lambda t: t, ["--stock", "north-carolina", "--natural-mortality", 1], "only one"),
    ],
)
def test_refusals(change, flags, words):
    change(simulate()).to_csv("r.csv", index=False)
    assert words in refusal("recruitment", "r.csv", *flags)


def test_command_and_report(tmp_path):
    done = run("recruitment", "chesapeake-recruitment", "--lag", 1, "--json")
    assert len(done.json["models"]) == 3
    (tmp_path / "result.json").write_text(done.out, encoding="utf-8")
    assert "Markov" in assert_reports(sapidus.load_result(tmp_path), tmp_path / "out")
