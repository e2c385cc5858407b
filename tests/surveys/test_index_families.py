import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import sapidus
from sapidus import InputError
from sapidus.surveys import fit_index
from sapidus.surveys.index.families import Tweedie
from scripts.freeze_index_families import fit
from scripts.index_study import family_study
from scripts.simulate_surveys import station_tows
from tests.support import assert_reports, check, failed_checks, outside, run

FAMILIES = ["gamma", "lognormal", "tweedie", "negative-binomial"]


def tows_of(family, **world):
    return station_tows(0, family=family, **world)[0]


@pytest.mark.parametrize(("dispersion", "power"), [(2.0, 1.5), (0.002, 1.2), (8.0, 1.8)])
def test_tweedies_likelihood_is_that_of_a_sum_of_gammas(dispersion, power):
    rng = np.random.default_rng(0)
    catch = rng.uniform(0.9, 1.1, 300)
    catch /= catch.mean()
    shape = np.array([np.log(dispersion), 2 * np.arctanh((power - 1.5) / 0.49)])
    family, clumps = Tweedie(catch, np.ones(300)), np.arange(1, 1500)[:, None]
    sizes = stats.gamma.pdf(
        catch, clumps * (2 - power) / (power - 1), scale=dispersion * (power - 1)
    )
    theirs = np.log((stats.poisson.pmf(clumps, 1 / dispersion / (2 - power)) * sizes).sum(axis=0))
    ours = family.kernel(np.zeros(300), shape, 0)[0].sum() + family.constant(shape)
    assert -ours == pytest.approx(theirs.sum(), abs=1e-3)


def test_the_index_averages_each_stations_expected_catch():
    tows = tows_of("negative-binomial", years=3, stations=60, visits=1)
    result = fit_index(tows, family="negative-binomial", station_column="station")
    intercept, *later = result.select("coefficient").estimate
    sd, k = result.value("station_sd"), 1 / result.models.dispersion[0]
    means = np.exp(intercept + np.array([0, *later])[tows.year - 2000]) * tows.effort
    u = np.linspace(-6 * sd, 6 * sd, 301)[:, None]
    chances = pd.DataFrame(stats.nbinom.pmf(tows.catch, k, k / (k + means.to_numpy() * np.exp(u))))
    weights = chances.T.groupby(tows.station).transform("prod").T * stats.norm.pdf(u, 0, sd)
    expected = integrate.trapezoid(weights * np.exp(u), axis=0) / integrate.trapezoid(
        weights, axis=0
    )
    assert result.value("index", time=2000) == pytest.approx(
        np.exp(intercept) * expected.mean(), rel=1e-4
    )


def test_a_station_effect_keeps_lost_stations_out_of_the_trend():
    coverage, ratio, drift = family_study(10, "negative-binomial")
    assert coverage > 0.88 and ratio == pytest.approx(1, abs=0.05)
    assert abs(drift) < family_study(10, "negative-binomial", effect=False)[2] - 0.01


@pytest.mark.parametrize("family", FAMILIES)
def test_the_true_family_passes_and_a_wrong_one_names_it(family):
    tows = tows_of(family, station_sd=0)
    assert not failed_checks(fit(tows, family, False, compare_families=True))
    wrong = "gamma" if family == "lognormal" else "lognormal"
    verdict = check(fit(tows, wrong, False, compare_families=True), "family")
    assert not verdict.passed and f'Set family to "{family}"' in verdict.message


def test_rounded_catches_are_compared_as_counts():
    tows = tows_of("lognormal", station_sd=0).assign(catch=lambda t: np.ceil(5 * t.catch))
    families = fit(tows, "lognormal", False, compare_families=True)._table("families")
    assert families.family[families.aic.idxmin()] == "lognormal"
    assert "negative-binomial" in set(families.family)


def test_on_the_charleston_trawl_lognormal_beats_the_default():
    (file,) = outside("agency_charleston_surveys").glob("*.csv")
    table = pd.read_csv(file).query("ProjID == 'B90'")
    tows = pd.DataFrame(
        {"year": pd.to_datetime(table.StartTime).dt.year, "catch": table.CPUE.clip(0)}
    )
    result = fit_index(tows)
    assert "lognormal family fits the catches far better, by 360" in check(result, "family").message
    other = fit_index(tows, family="lognormal")
    assert check(other, "family").passed
    assert result.value("index", time=2001) > 2.5 * other.value("index", time=2001)


def test_poisson_counts_and_like_stations_are_no_trouble():
    rng = np.random.default_rng(0)
    tows = pd.DataFrame({"year": np.repeat(range(4), 100), "station": np.tile(range(20), 20)})
    tows["catch"] = rng.binomial(6, 0.25, 400) * (tows.year > 0)
    result = fit_index(tows, family="negative-binomial", station_column="station")
    index, means = result.select("index"), tows.groupby("year").catch.mean()
    assert index.estimate.tolist() == pytest.approx(means.tolist(), rel=1e-4)
    assert index.se[1:].tolist() == pytest.approx(np.sqrt(means[1:] / 100).tolist(), rel=1e-3)
    assert failed_checks(result) <= {"empty_years", "family"}
    assert "power" in failed_checks(fit_index(tows, family="tweedie"))


@settings(max_examples=6)
@given(st.sampled_from(FAMILIES), st.floats(1e-4, 1e4), st.integers(0, 99))
def test_units_row_order_and_labels_change_nothing(family, unit, seed):
    tows = tows_of(family, years=4)
    weight = 1 if family == "negative-binomial" else unit**0.5
    other = tows.assign(effort=tows.effort * unit, catch=tows.catch * weight, station=-tows.station)
    first, second = (
        fit(t, family, True).select("index")[["estimate", "se"]].to_numpy()
        for t in (tows, other.sample(frac=1, random_state=seed))
    )
    assert second == pytest.approx(first * weight / unit, rel=1e-5)


def test_the_report_shows_effects_and_tows(tmp_path):
    tows = tows_of("tweedie").assign(stratum=lambda t: np.where(t.station < 4, "creek", "bay"))
    result = fit(tows, "tweedie", True, compare_families=True)
    (salinity,) = result._stored("effects")
    slope = np.polyfit(salinity["values"], np.log(salinity["ratio"]), 1)[0]
    assert slope == pytest.approx(result.value("coefficient", term="salinity"))
    strata = result._stored("design")[0]
    assert strata["tows"] == pd.crosstab(tows.stratum, tows.year).to_numpy().tolist()
    html = assert_reports(result, tmp_path / "out")
    assert "Tows by stratum and year" in html and "under each family" in html


def test_select_and_year_effects_serve_one_part():
    flags = ["--family", "tweedie", "--formula", "salinity+depth", "--select", "--json"]
    found = run("index", "simulated-tows", *flags, "--prediction", "year-effects").json
    assert "salinity" in found["models"][0]["catch_formula"]
    assert len(found["tables"]["selection"]["formula"]) > 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "negative-binomial"}, "not a whole number"),
        ({"family": "tweedie", "positive_formula": "~ year"}, "one part"),
        ({"family": "tweedie", "standard_errors": "jackknife"}, "jackknife serves"),
        ({"station_column": "month", "standard_errors": "jackknife"}, "jackknife serves"),
        ({"station_column": "month", "formula": "~ C(month)"}, "both the station"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        fit_index(sapidus.examples.load("simulated-tows"), **options)
