import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapidus
from sapidus.management._rules import Belief, ConstantRate, Ramp, Rule
from tests.management.stocks import (
    CROWDING,
    SLOPE,
    M,
    changed_example,
    findings,
    noisy_file,
    rate_rule,
    ricker_equilibrium,
    ricker_file,
    ricker_stock,
    ricker_table,
)
from tests.support import assert_reports, check, refusal, run


def last(result, quantity, rule):
    return result.select(quantity, rule=rule).estimate.iloc[-1]


@pytest.mark.parametrize("rate", [0, 0.2, 0.35])
def test_a_constant_rate_settles_at_the_analytic_equilibrium(rate, tmp_path):
    result = sapidus.project(
        ricker_stock(tmp_path, rule=[rate_rule(rate)]), years=150, deterministic=True
    )
    settled = [last(result, quantity, str(rate)) for quantity in ("abundance", "catch")]
    assert settled == pytest.approx(ricker_equilibrium(rate)[:2], rel=1e-6)


def test_advice_is_the_rate_times_survivors_and_forecast_recruits(tmp_path):
    table = ricker_table()
    stock = ricker_stock(tmp_path, rule=[rate_rule(0.3)])
    recruits, end = table.recruit / 0.3, table.iloc[-1]
    survivors = (end.adult + recruits.iloc[-1]) * np.exp(-M) - end.catch * np.exp(-M / 2)
    on_curve = SLOPE * end.adult * np.exp(-CROWDING * end.adult)
    for advice, young in (({}, on_curve), ({"forecast_years": 5}, recruits[-5:].median())):
        result = sapidus.project(stock.with_settings({"advice": advice}), deterministic=True)
        assert result.value("catch_advice", time=2014) == pytest.approx(0.3 * (survivors + young))


def test_a_survey_at_the_start_of_next_year_tells_its_recruits(tmp_path):
    table = pd.concat([ricker_table(), pd.DataFrame({"year": [2014], "recruit": [90.0]})])
    result = sapidus.project(ricker_stock(tmp_path, table, sd=0.001), replicates=50)
    assert result.value("forecast_abundance", stage="recruit") == pytest.approx(300, rel=1e-3)
    truth = result.value("abundance", rule="closure", time=2014)
    assert truth == pytest.approx(result.value("forecast_abundance"), rel=1e-2)
    late = sapidus.project(
        ricker_stock(tmp_path, table, advice={"opening_surveys": False}), replicates=5
    )
    assert late.value("forecast_abundance", stage="recruit") < 120


def test_resampled_recruits_have_the_mean_of_their_years(tmp_path):
    table = ricker_table(scatter=0.4)
    stock = ricker_stock(
        tmp_path, table, sd=0.001, rule=[rate_rule(0)], recruitment={"years": [2003, 2008]}
    )
    result = sapidus.project(stock, years=200, replicates=200, recruitment="resample")
    expected = table.recruit[3:9].mean() / 0.3 / (1 - np.exp(-M))
    assert result.value("mean_abundance") == pytest.approx(expected, rel=0.01)


def test_the_fan_holds_the_fit_s_uncertainty(tmp_path):
    def width(sd):
        row = sapidus.project(ricker_stock(tmp_path, sd=sd), years=1).select("abundance").iloc[0]
        return row.upper / row.lower

    assert width(0.001) < 1.01 < 1.3 < width(0.2)


def test_a_catch_larger_than_the_stock_is_capped_and_reported(tmp_path):
    rules = [{"name": "all", "kind": "catch", "catch": 1e9}, rate_rule(0, "closure")]
    result = sapidus.project(
        sapidus.load_stock(noisy_file(tmp_path, rule=rules)), years=300, replicates=20
    )
    assert result.value("probability_capped", rule="all") == 1
    assert result.select("abundance").lower.min() > 0
    assert result.select("exploitation_rate").upper.max() == pytest.approx(0.95 * np.exp(-M / 2))
    assert 'Under "all", a catch was' in " ".join(findings(result))
    assert result.select("catch", rule="closure").upper.max() == 0


def test_decision_table_and_time_to_rebuild(tmp_path):
    rules = [rate_rule(rate) for rate in (0, 0.15, 0.5)]
    stock = changed_example(tmp_path, "chesapeake-bay", rule=rules)
    result = sapidus.project(stock, years=15)
    table = result._table("decisions")
    assert table.overfishing.is_monotonic_increasing and table.depleted.is_monotonic_increasing
    assert table.overfishing.iloc[0] == 0 < table.overfishing.iloc[-1]
    assert (table.low < table.middle).all() and (table.middle < table.high).all()
    closed, light, heavy = result.select("years_to_rebuild").estimate
    assert 0 < closed <= light and np.isnan(heavy)
    rebuilt = result.select("probability_rebuilt", rule="0").estimate
    assert rebuilt[closed - 1] < 0.5 <= rebuilt[closed]
    assert "too hopeful" in check(result, "recent_recruitment").message
    recent = changed_example(tmp_path, "chesapeake-bay", recruitment={"years": [1998, 2008]})
    assert check(sapidus.project(recent, replicates=5), "recent_recruitment").passed


def test_ramps_and_limits_on_change():
    stock = np.array([50.0, 100, 150, 200, 400])
    outlook = Belief(
        2000, {"abundance": stock, "adults": stock / 2}, np.array([40.0, 40, 0, 40, 40]), None
    )
    assert Ramp(ConstantRate(0.4), ConstantRate(0.1), 100, 200)(outlook) == pytest.approx(
        [5, 10, 37.5, 80, 160]
    )
    assert Ramp(ConstantRate(0.4), ConstantRate(0), 100, 200, "adults")(outlook) == pytest.approx(
        [0, 0, 0, 0, 160]
    )
    limited = Rule("", "", ConstantRate(0.4), max_increase=0.5, max_decrease=0.25)
    assert limited.advise(outlook) == pytest.approx([30, 40, 60, 60, 60])


def test_a_function_is_a_rule_and_all_rules_meet_the_same_draws(tmp_path):
    stock = sapidus.load_stock(noisy_file(tmp_path, rule=[rate_rule(0.3, "built in")]))
    rules = {"built in": None, "mine": lambda outlook: 0.3 * outlook.abundance}
    catch = sapidus.project(stock, replicates=30, rules=rules).select("mean_catch").estimate
    assert catch[0] == catch[1] != sapidus.project(stock, replicates=30, rng=1).value("mean_catch")
    for wrong in (lambda _: -1, lambda _: None, lambda _: np.nan, 0.3):
        with pytest.raises(sapidus.InputError, match="mine"):
            sapidus.project(stock, rules={"mine": wrong})


@settings(max_examples=3)
@given(unit=st.sampled_from([1e-6, 1e3, 1e9]), name=st.sampled_from(["<b>", "é $x$", "=1"]))
def test_units_and_names_change_nothing(tmp_path, unit, name):
    table = ricker_table(scatter=0.3, sd=0.1)
    usual = sapidus.project(ricker_stock(tmp_path, table, rule=[rate_rule("msy")]), replicates=40)
    table[["catch", "adult"]] *= unit
    other = sapidus.project(
        ricker_stock(tmp_path, table, rule=[rate_rule("msy", name)]), replicates=40
    )
    assert other.value("mean_catch", rule=name) == pytest.approx(
        unit * usual.value("mean_catch"), rel=1e-5
    )
    assert other.value("probability_depleted") == usual.value("probability_depleted")


def test_where_the_scale_check_fails_the_index_rule_leads():
    out = run("project", "georgia", "--replicates", 20).out.splitlines()
    assert out[1].startswith('The rule "index" advises') and "No risk can be given" in out[3]
    assert any("has no [[rule]], so standard rules" in line for line in out)


def test_a_last_catch_above_the_stock_leaves_only_the_index_rule():
    out = run("project", "coastal-md-va", "--replicates", 20).out
    assert 'The rule "index" advises' in out and "because the 2008 catch exceeds" in out


def test_a_rule_on_an_undefined_point_is_left_out(tmp_path):
    stock = changed_example(tmp_path, "florida", rule=[rate_rule("msy"), rate_rule(0.3)])
    result = sapidus.project(stock, replicates=5)
    assert result.select("catch_advice").rule.tolist() == ["0.3"]
    assert 'The rule "msy" is left out' in " ".join(result.notes)
    with pytest.raises(sapidus.InputError, match="no rule can be applied"):
        sapidus.project(stock, rules=["msy"])


RAMP = {"name": "a", "kind": "ramp", "rate": 0.3, "lower": 90}


@pytest.mark.parametrize(
    ("rules", "flags", "words"),
    [
        ([rate_rule(46)], [], '[[rule]] 1 ("46"), rate: 46 is more than the stock'),
        ([rate_rule(-0.1)], [], "0 or more"),
        ([rate_rule("taget")], [], 'Did you mean "target"?'),
        ([rate_rule(0.1, catch=5)], [], 'no use for "catch"'),
        ([rate_rule(0.1, max_decrease=20)], [], "max_decrease = 20 cannot be used"),
        ([rate_rule(0.1), rate_rule(0.1)], [], 'two rules are named "0.1"'),
        ([RAMP], [], 'needs the key "upper"'),
        ([RAMP | {"upper": 50}], [], "is not below its upper"),
        ([RAMP | {"kind": "constant"}], [], '"exploitation"'),
        ([], ["--rule", "closed"], 'Did you mean "closure"?'),
        ([], ["--years", 0], "years cannot be 0"),
        ([], ["--replicates", 900_000], "Give fewer"),
        ([], ["--recruitment", "mean"], "recruitment cannot be"),
        ([], ["--seed", -1], "The seed cannot be"),
    ],
)
def test_refusals(rules, flags, words, tmp_path):
    assert words in refusal("project", ricker_file(tmp_path, rule=rules), *flags)


def test_report(tmp_path):
    stock = sapidus.load_stock(noisy_file(tmp_path, rule=[rate_rule("target", "<b>mine")]))
    html = assert_reports(sapidus.project(stock, replicates=40), tmp_path / "out")
    assert "Decision table for 2014" in html and "&lt;b&gt;mine" in html


def test_recruits_from_a_curve_have_the_spread_of_a_prediction_interval(tmp_path):
    table = ricker_table(years=12, scatter=0.3)
    stock = ricker_stock(tmp_path, table, sd=0.001, recruitment={"curve": "ricker"})
    result = sapidus.project(stock, years=1, replicates=4000, rules=["closure"])
    fan = result.select("abundance").iloc[0]
    adults = result.value("forecast_abundance", stage="adult")
    x, y = table.adult[:-1].to_numpy(), np.log(table.recruit[1:].to_numpy() / 0.3)
    design, new = np.vander(x, 2), np.array([table.adult.iloc[-1], 1])
    variance = np.linalg.lstsq(design, y - np.log(x))[1][0] / 9
    variance *= 1 + new @ np.linalg.solve(design.T @ design, new)
    width = np.log((fan.upper - adults) / (fan.lower - adults))
    assert width == pytest.approx(2 * 2.262 * np.sqrt(variance), rel=0.06)  # t on 9 df
