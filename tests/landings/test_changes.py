import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapidus
from sapidus import InputError
from sapidus.landings import fit_changes
from sapidus.landings.changes.arima import Order
from sapidus.landings.changes.interventions import Interventions
from scripts.landings_study import scan_alarms, step_coverage, unchanged
from scripts.validation import landings as published
from tests.support import PUBLISHED, assert_reports, check, failed_checks, refusal, run


def stepped(seed=0, steps=((1975, 30), (1995, -15))):
    years = np.arange(1960, 2010)
    truth = np.random.default_rng(seed).normal(100, 4, len(years))
    reported = truth - sum(step * (years < year) for year, step in steps)
    return pd.DataFrame({"year": years, "landings": reported, "truth": truth})


def test_coltons_virginia_step():
    found = run(
        "landings", "virginia-landings", "--change", 1993, "--order", "0,1,0", "--json"
    ).json
    rows = {(row["quantity"], row["time"]): row["estimate"] for row in found["estimates"]}
    assert rows["step", 1993] == pytest.approx(13.0652, abs=5e-5)
    assert rows["adjusted_landings", 1992] == pytest.approx(10.8169 + 13.0652)


def test_miller_and_houde_decades_and_scan():
    column = "md_total_thousand_lb"
    result = fit_changes(published.table("17"), order=(0, 0, 0), landings_column=column)
    for name in ("mean", "sd"):
        printed = published.table("18")[f"md_{name}_thousand_lb"]
        np.testing.assert_allclose(result.select(f"decade_{name}").estimate, printed, atol=0.2)
    assert result.value("likeliest_change") == 1981
    assert "1981" in check(result, "unexplained_step").message


def test_miller_and_houde_ratio_adjustment():
    ours = published.adjusted_bay()
    for row in published.table("23").query("series == 'adjusted'").itertuples():
        printed = [row.mean_all_thousand_lb, row.sd_thousand_lb, row.min_thousand_lb]
        series = ours[row.region, row.category]
        assert series.agg(["mean", "std", "min"]).tolist() == pytest.approx(printed, abs=1)


def test_recovers_two_steps_over_many_draws():
    fits = (fit_changes(stepped(seed), changes=[1995, 1975], order=(0, 0, 0)) for seed in range(30))
    steps = pd.concat(result.select("step") for result in fits)
    misses = (steps.estimate - np.tile([30, -15], 30)) / steps.se
    assert abs(misses.mean()) < 0.4 and misses.std() == pytest.approx(1, abs=0.25)


def test_chooses_an_order_and_restates_the_earlier_years():
    table = stepped()
    result = fit_changes(table, changes=[1995, 1975])
    assert result.models.aic.is_monotonic_increasing and len(result.models) > 3
    first, second = result.select("step").estimate
    added = first * (table.year < 1975) + second * (table.year < 1995)
    np.testing.assert_allclose(result.select("adjusted_landings").estimate, table.landings + added)


@pytest.mark.parametrize("errors", ["autocorrelation 0.6", "a wandering level seen with noise"])
def test_a_chosen_order_covers_the_step_even_where_it_is_wrong(errors):
    covered = []
    for seed in range(100):
        years, values = (column.to_numpy() for _, column in unchanged(seed, errors).items())
        series = Interventions(years, values, (1990,), False, False, "")
        fit = series.fit(Order(0, 0, 0))
        covered.append([series.steps(fit, chosen=c).p_values[0] > 0.05 for c in (False, True)])
    own, averaged = np.mean(covered, axis=0)
    assert own < 0.75 and averaged >= 0.85


def test_a_step_that_depends_on_the_order_is_flagged():
    result = fit_changes(sapidus.examples.load("virginia-landings"), changes=[1993])
    assert "order" in failed_checks(result)
    assert "ARIMA(1,0,0) makes the step in 1993 -2.17" in check(result, "order").message


def test_a_wandering_series_is_differenced():
    table = stepped().assign(
        landings=lambda t: (t.truth - 99).cumsum() + 50 * (t.year >= 1965) + 99
    )
    assert ",1," in fit_changes(table, changes=[1965]).models["name"][0]


def test_scan_finds_a_second_change():
    result = fit_changes(stepped(), changes=[1975], order=(0, 0, 0), scan=True)
    assert result.value("likeliest_change") == pytest.approx(1995, abs=1)
    assert "unexplained_step" in failed_checks(result)


def test_few_false_steps_are_believed():
    assert scan_alarms(20, "independent years", order=(0, 0, 0)) <= 0.15
    assert step_coverage(40, "independent years", order=(0, 0, 0)) >= 0.85


def test_doubtful_and_impossible_steps_are_flagged():
    table = pd.DataFrame({"year": range(8), "landings": [5, 7, 6, 4, 4, 6, 7, 5]})
    assert "steps" in failed_checks(fit_changes(table, changes=[4]))
    table = pd.DataFrame({"year": range(8), "landings": [5, 50, 60, 55, 4, 5, 6, 5]})
    assert "positive_landings" in failed_checks(fit_changes(table, changes=[4]))


@settings(max_examples=4)
@given(st.floats(1e-6, 1e9), st.integers(0, 9))
def test_units_and_row_order_change_nothing(scale, seed):
    table = stepped(steps=[(1975, 30)])
    other = table.assign(landings=table.landings * scale).sample(frac=1, random_state=seed)
    steps = [fit_changes(t[t.year < 1982], changes=[1975]).select("step") for t in (table, other)]
    np.testing.assert_allclose(
        *(s[["estimate", "se"]] / k for s, k in zip(steps, (1, scale), strict=True)), 1e-4
    )


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (slice(None), {"changes": [1960]}, "both sides"),
        (slice(None), {"changes": [1980, 1980]}, "apart from any other"),
        (slice(None), {"order": (1, 3, 0)}, "d at most 2"),
        (slice(None), {"ratio_years": (1960, 2000)}, "ratio"),
        (slice(None), {"adjustment": "ratio"}, "needs a change"),
        (slice(None, None, 2), {"estimator": "conditional"}, "needs every year"),
        (slice(4), {"changes": [1962]}, "too few"),
    ],
)
def test_refusals(rows, options, message):
    with pytest.raises(InputError, match=message):
        fit_changes(stepped()[rows], **options)


def test_command_and_report(tmp_path):
    assert "--order" in refusal("landings", "virginia-landings", "--order", "a")
    words = ["--change", "1981,1990", "--change", 1960, "--order", "0,0,0", "--json"]
    assert run("landings", "maryland-landings", *words).json["settings"]["changes"] == [
        1960,
        1981,
        1990,
    ]
    result = fit_changes(stepped(), changes=[1975], order=(0, 0, 0), scan=True)
    assert "likeliest year for another change" in assert_reports(result, tmp_path)


def test_autocorrelations_and_chosen_lags_match_r():
    """The figures are from R's acf, pacf, and arima with lags 2 to 7 fixed at 0."""
    result = fit_changes(
        sapidus.examples.load("maryland-landings"), order=(8, 1, 0), ar_lags=[1, 8], scan=False
    )
    for name, theirs in {
        "autocorrelation": [0.65597, 0.627682, 0.475859, 0.515051, 0.373731],
        "partial_autocorrelation": [0.65597, 0.34647, -0.040892, 0.20512, -0.100616],
    }.items():
        assert result.select(name, series="reported").estimate[:5].tolist() == pytest.approx(
            theirs, abs=1e-6
        )
    terms = result.select("autoregression")
    assert (result.models["name"][0], terms.lag.tolist()) == ("ARIMA([1,8],1,0)", [1, 8])
    assert [*terms.estimate, *terms.se] == pytest.approx(
        [-0.44619, 0.04816, 0.1239, 0.13431], abs=1e-4
    )
    assert result.models.objective[0] == pytest.approx(543.2222138, abs=1e-4)


def test_virginias_eighth_lag_is_significant_as_miller_and_houde_say():
    table = pd.read_csv(PUBLISHED / "miller-houde1999" / "table17_landings.csv")
    result = fit_changes(
        table[table.year.between(1945, 1996)],
        landings_column="va_total_thousand_lb",
        order=(8, 1, 0),
        ar_lags=[1, 8],
        drift=True,
        estimator="conditional",
        scan=False,
    )
    assert result.select("autoregression", lag=8).upper[0] < 0
    reported = result.select("autocorrelation", series="reported").set_index("lag").estimate
    assert reported.loc[3:].abs().idxmax() == 8
    assert "order's p" in refusal(
        "landings", "maryland-landings", "--ar-lags", "1,8", "--order", "2,1,0"
    )
