import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapidus
from sapidus import FitError, InputError
from sapidus.surveys import fit_index
from scripts.index_study import study
from scripts.simulate_surveys import drifting_tows
from tests.support import assert_reports, check, failed_checks, refusal, run

FORMULA = "~ year + salinity"


@pytest.fixture
def tows():
    return drifting_tows(years=4, tows=40)[0]


def index_of(tows, **options):
    return fit_index(tows, **{"formula": FORMULA} | options).select("index")


def test_without_covariates_the_index_is_the_mean_catch_rate(tows):
    means = (tows.catch / tows.effort).groupby(tows.year).mean()
    assert fit_index(tows).select("index").estimate.tolist() == pytest.approx(means.tolist())


def test_year_effects_are_back_transformed_at_balanced_levels(tows):
    result = fit_index(tows, formula="~ year + C(month) + salinity", prediction="year-effects")
    links = []
    for part in ("presence", "positive"):
        b = result.select("coefficient", part=part).set_index("term").estimate
        base = b["Intercept"] + b.filter(like="month").sum() / 4 + b.salinity * tows.salinity.mean()
        links.append(base + np.array([0, *b.filter(like="year")]))
    by_hand = np.exp(links[1]) / (1 + np.exp(-links[0]))
    assert result.select("index").estimate.tolist() == pytest.approx(by_hand)


def test_recovers_a_trend_that_drifting_stations_hide():
    found = study(30)
    assert found.trend == pytest.approx(found.true_trend, abs=0.003)
    assert found.true_trend < -0.04 < -0.01 < found.raw_trend
    assert 0.93 <= found.coverage <= 0.97


def test_selection_keeps_the_year_and_the_real_terms():
    tows = drifting_tows(3, years=4, tows=250)[0]
    result = fit_index(tows, formula="~ year * depth + C(month) + salinity", select=True)
    model = result.models.iloc[0]
    assert model.presence_formula == "~ year + salinity"
    assert "month" in model.positive_formula and "salinity" in model.positive_formula
    tried = result._table("selection")
    assert model.aic == pytest.approx(tried.groupby("part").aic.min().sum())
    assert all("year" in f and (":" not in f or "+ depth" in f) for f in tried.formula)


@settings(max_examples=5)
@given(st.sampled_from([1e-6, 1e6]), st.sampled_from(["gamma", "lognormal"]), st.integers(0, 9))
def test_units_row_order_and_labels_change_nothing(scale, family, seed):
    tows = drifting_tows(years=4, tows=40)[0]
    other = tows.assign(
        catch=tows.catch * scale, salinity=tows.salinity / scale, effort=tows.effort * 60
    )
    other = other.sample(frac=1, random_state=seed).rename(columns={"year": "Yr", "catch": "CATCH"})
    changed = index_of(other, family=family, year_column="yr", formula="catch ~ C(Yr) + salinity")
    columns = ["estimate", "se"]
    np.testing.assert_allclose(
        changed[columns] * 60 / scale, index_of(tows, family=family)[columns], 1e-6
    )


@pytest.mark.parametrize("errors", ["delta", "jackknife"])
@pytest.mark.parametrize("prediction", ["mean", "year-effects"])
def test_empty_and_full_years_are_finite_and_flagged(tows, errors, prediction):
    tows.loc[tows.year == 2000, "catch"] = 0
    tows.loc[tows.year == 2002, "catch"] += 1
    result = fit_index(tows, formula=FORMULA, standard_errors=errors, prediction=prediction)
    index = result.select("index")
    assert np.isfinite(index[["estimate", "lower", "upper"]]).all(axis=None)
    assert index.estimate[0] == 0 < index.upper[0] < index.estimate[1]
    assert (index.se[1:] / index.estimate[1:]).between(0.05, 0.4).all()
    assert failed_checks(result) == {"empty_years", "full_years"}
    assert "2000 (40 tows)" in check(result, "empty_years").message
    assert "2002 (40 tows)" in check(result, "full_years").message


def test_jackknife_of_a_year_with_one_catch(tows):
    tows.loc[1:39, "catch"], tows.loc[0, "catch"] = 0, 8.0
    result = fit_index(tows, standard_errors="jackknife")
    first = result.select("index").iloc[0]
    # Without that tow the index is 0, and without any other of its year it is 40/39 as high.
    assert first.se / first.estimate == pytest.approx(np.sqrt(159 / 160 * 40 / 39), 1e-4)
    assert failed_checks(result) == {"few_catches"}


def test_a_dominant_tow_is_flagged(tows):
    tows.loc[50, "catch"] = 5000
    assert "2001" in check(fit_index(tows), "dominant_tows").message


def test_a_misspelled_level_is_noted(tows):
    tows["river"] = ["York.", *["James", "York"] * 79, "James"]
    note, _ = fit_index(tows, formula="~ year + river").notes
    assert '"York." (1 row)' in note


def test_a_level_with_no_catch_counts_as_zero(tows):
    tows["river"] = np.where(np.arange(len(tows)) % 4, "a", "b")
    tows.loc[tows.river == "b", "catch"] = 0
    result = fit_index(tows, formula="~ year + river")
    alone = fit_index(tows[tows.river == "a"]).select("index").estimate
    assert result.select("index").estimate.tolist() == pytest.approx((0.75 * alone).tolist())
    assert 'river "b" (40 rows)' in check(result, "levels").message


def test_missing_covariates_are_named_and_counted(tows):
    tows.loc[45:56, "salinity"] = np.nan
    result = fit_index(tows, formula=FORMULA)
    assert 'column "salinity": is missing in 12 rows (45, ' in result.notes[0]
    assert "2001" in check(result, "complete_tows").message
    assert result.select("index").equals(index_of(tows.dropna()))


def test_a_level_confounded_with_year_is_named(tows):
    tows["vessel"] = np.where(tows.year == 2003, "new", "old")
    with pytest.raises(InputError, match=r'confounded with year. "new" .* 2003 \(40 rows\)'):
        fit_index(tows, formula="~ year + vessel")
    with pytest.raises(InputError, match='"flow": is confounded with year'):
        fit_index(tows.assign(flow=np.sin(tows.year)), formula="~ year + flow")


def test_an_unsampled_cell_of_an_interaction_costs_only_its_year(tows):
    tows["river"] = np.where((np.arange(len(tows)) % 2 == 0) | (tows.year == 2001), "a", "b")
    result = fit_index(tows, formula="~ year * river")
    assert result.select("index").estimate.isna().tolist() == [False, True, False, False]
    assert 'river "b" (60 rows) has no tow in 2001' in check(result, "determined").message


def test_covariates_that_repeat_each_other_do_no_harm(tows):
    twice = index_of(tows.assign(psu=tows.salinity), formula=FORMULA + " + psu")
    np.testing.assert_allclose(twice[["estimate", "se"]], index_of(tows)[["estimate", "se"]], 1e-6)


def test_months_come_from_numbers_names_or_dates(tows):
    wanted = index_of(tows[tows.month > 8])
    dates = pd.to_datetime(tows[["year", "month"]].assign(day=20))
    for table in (
        tows,
        tows.assign(month=dates.dt.month_name()),
        tows.drop(columns="month").assign(date=dates),
    ):
        assert index_of(table, months=[9, 10]).equals(wanted)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"effort": [0, 0, *[1] * 158]}, {}, 'row 0, column "effort": zero effort .* 2 rows'),
        ({"catch": 0}, {}, "none of its 160 tows"),
        ({"catch": -1}, {}, "negative"),
        ({"depth": np.nan}, {"formula": "~ year + depth"}, '"depth": is missing in 160 rows'),
        ({}, {"formula": "~ year + salinty"}, 'Did you mean "salinity"'),
        ({}, {"formula": "~ poly(year, 2)"}, "always a factor"),
        ({}, {"formula": "~ year + catch"}, "by itself"),
        ({}, {"formula": "~ year * C(salinity) * C(depth)"}, "too large"),
        ({}, {"presence_formula": "~ 1", "positive_formula": "~ depth"}, "Neither part"),
        ({}, {"family": "gama"}, 'Did you mean "gamma"'),
        ({}, {"months": [1]}, "no tow in January"),
    ],
)
def test_refusals(tows, change, options, message):
    with pytest.raises(InputError, match=message):
        fit_index(tows.assign(**change), **options)


def test_too_few_catches_have_no_fit():
    with pytest.raises(FitError, match="2 tows with a catch"):
        fit_index(pd.DataFrame({"year": [1, 1, 2, 2], "catch": [0, 1, 0, 3]}))


def test_a_formula_cannot_run_code(tmp_path):
    assert "allowed" in refusal("index", "simulated-tows", "--formula", "~ year + open('x', 'w')")
    assert not (tmp_path / "x").exists()


def test_command_and_report(tmp_path):
    found = run(
        "index", "simulated-tows", "--formula", "salinity", "--months", "9-10", "--json"
    ).json
    assert found["settings"]["months"] == [9, 10] and '"year" was added' in found["notes"][-2]
    tows = sapidus.examples.load("simulated-tows")
    html = assert_reports(fit_index(tows, formula=FORMULA, select=True), tmp_path)
    assert "1,200 tows" in html and "formulas that were tried" in html
