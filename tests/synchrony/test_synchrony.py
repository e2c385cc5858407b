import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapidus
from sapidus import InputError
from sapidus._inference.objective import differentiate
from sapidus._tables.coordinates import great_circle
from sapidus.synchrony import fit_synchrony, mantel_test
from sapidus.synchrony._likelihood import COVARIANCES, VARIANCE_FLOOR, FactorLikelihood
from sapidus.synchrony._rotation import orientation
from tests.support import assert_reports, check, expected, failed_checks, outside
from tests.synchrony import cases

SMALL = cases.simulate_series(years=24)[0].drop(columns=["e", "f", "idle"])
QUICK = {"trends": 1, "starts": 2}


def fit(frame=SMALL, **changes):
    return fit_synchrony(frame, **(QUICK | changes))


def assert_same(first, second):
    assert first.models.objective[0] == pytest.approx(second.models.objective[0], abs=1e-6)
    for column in ("estimate", "se"):
        a, b = first.estimates[column], second.estimates[column]
        np.testing.assert_allclose(a, b, atol=1e-4, rtol=1e-4)


def test_lake_washington_temperature_model_is_at_its_best_optimum():
    best = cases.lake_washington(trends=2, covariance="full", covariate_sets=[["temp"]]).models
    assert (best.objective[0], best.aicc[0]) == pytest.approx((725.80, 1512.67), abs=0.005)


def test_us_arrests():
    shares = cases.us_arrests().select("variance_explained").estimate
    published = expected(outside("pca_usarrests"))["published"]
    np.testing.assert_allclose(shares, published["proportion"], atol=5e-5)
    np.testing.assert_allclose(np.sqrt(4 * shares), published["sdev"], atol=5e-5)


def test_varimax_agrees_with_r():
    loadings = (
        np.reshape([8, 7, 1, -3, 5, 2, 3, -2, 9, 6, 1, -5, 1, 4, -2, 5, -7, 3], (3, 6)).T / 10
    )
    # stats::varimax, with its columns ordered and signed by our rule.
    in_r = [[0.214002, 0.817348, 0.161694], [-0.353375, 0.751712, 0.007499]]
    np.testing.assert_allclose((loadings @ orientation(loadings))[:2], in_r, atol=1e-5)


@pytest.mark.parametrize("covariance", COVARIANCES)
def test_likelihood_and_smoother_match_one_large_normal(covariance):
    rng = np.random.default_rng(1)
    y, design = rng.normal(size=(7, 4)), rng.normal(size=(7, 1))
    y[2], y[0, 1], y[5:, 3] = np.nan, np.nan, np.nan
    likelihood = FactorLikelihood(y, design, 2, covariance)
    x = rng.normal(size=likelihood.parameters.size)
    Z, D, M = likelihood.split(x)
    seen, steps = ~np.isnan(y).ravel(), np.arange(1, 8)
    walks = np.kron(5 + np.minimum.outer(steps, steps), np.eye(2))
    load = np.kron(np.eye(7), Z)[seen]
    errors = np.kron(np.eye(7), M @ M.T + VARIANCE_FLOOR * np.eye(4))[np.ix_(seen, seen)]
    joint, rest = load @ walks @ load.T + errors, (y - design @ D.T).ravel()[seen]
    twice = np.linalg.slogdet(2 * np.pi * joint)[1] + rest @ np.linalg.solve(joint, rest)
    gain = np.linalg.solve(joint, load @ walks).T
    left, centering = walks - gain @ load @ walks, np.kron(np.eye(7) - 1 / 7, np.eye(2))

    smoothed = likelihood.smooth(Z, D, M)
    assert smoothed.value == pytest.approx(twice / 2)
    np.testing.assert_allclose(smoothed.trends.ravel(), gain @ rest, atol=1e-7)
    for ours, theirs in [
        (likelihood.walks.variances(smoothed.factor), left),
        (likelihood.walks.centered_variances(smoothed.factor), centering @ left @ centering),
    ]:
        np.testing.assert_allclose(np.einsum("tjj->tj", ours).ravel(), np.diag(theirs), atol=1e-7)
    slopes = differentiate(lambda point: np.array([likelihood.gradient(point)[0]]), x)[0]
    np.testing.assert_allclose(likelihood.gradient(x)[1], slopes, rtol=1e-4, atol=1e-5)


def test_recovers_simulated_trends_loadings_and_drivers():
    frame, truth = cases.simulate_series(years=120)
    result = fit_synchrony(frame, covariates=["climate", "idle"], levels=True, starts=2)
    assert result.models["name"][0] == "2 trends, diagonal errors, climate"
    assert len(result.models) == 12
    assert failed_checks(result) == set()
    effects = result.select("covariate_effect", model=result.models["name"][0])
    assert (np.abs(effects.estimate - truth["effects"]) < 3 * effects.se).all()
    rotation = cases.matching_rotation(result, truth["loadings"])
    loadings, trends = result.select("loading"), result.select("trend")
    true_loadings = (truth["loadings"] @ rotation).T.ravel()
    assert (np.abs(loadings.estimate - true_loadings) < 3 * loadings.se).all()
    true_trends = (truth["trends"] @ rotation).T.ravel()
    assert trends.lower.le(true_trends).mul(trends.upper.ge(true_trends)).mean() > 0.85
    summary = repr(result)
    assert "do not support idle" in summary
    assert "With climate" in summary


@settings(max_examples=4)
@given(st.floats(-9, 9), st.integers(0, 100))
def test_units_row_order_and_first_year_change_nothing(power, seed):
    options = {"covariate_sets": [["climate"]], "levels": True}
    changed = SMALL.assign(a=SMALL.a * 10**power + 10 ** (power + 1), year=SMALL.year - seed)
    assert_same(fit(changed.sample(frac=1, random_state=seed), **options), fit(**options))


def test_order_of_series_and_unit_of_a_covariate_change_only_labels_and_scale():
    options = {"trends": 2, "covariate_sets": [["climate"]], "levels": True, "starts": 4}
    usual = fit(**options)
    other = fit(SMALL.iloc[:, ::-1].assign(climate=100 * SMALL.climate + 273), **options)
    for quantity, factor in [("loading", 1), ("covariate_effect", 100)]:
        a, b = (r.select(quantity).sort_values("series", kind="stable") for r in (usual, other))
        np.testing.assert_allclose(a[["estimate", "se"]], factor * b[["estimate", "se"]], atol=1e-3)


def test_long_and_wide_tables_and_a_separate_covariate_table_agree():
    usual = fit(covariates="climate")
    long = SMALL.melt(["year", "climate"], var_name="Region", value_name="Tonnes")
    assert_same(fit(long, covariates="Climate"), usual)
    assert_same(fit(SMALL.melt("year", var_name="series"), covariates="climate"), usual)
    apart = {"covariates": "climate", "covariate_table": SMALL[["year", "climate"]]}
    assert_same(fit(SMALL.drop(columns="climate"), **apart), usual)


def test_a_skipped_year_is_a_gap():
    blank = SMALL.copy()
    blank.loc[10:12, blank.columns != "year"] = np.nan
    skipped = fit(SMALL.drop(index=[10, 11, 12]), covariates="climate")
    assert_same(skipped, fit(blank, covariates="climate"))
    assert list(skipped.select("trend").time) == list(SMALL.year)
    assert any("2006-2008" in note for note in skipped.notes)


def test_months_are_steps():
    monthly = fit(SMALL.assign(year=2000 + SMALL.index // 12, month=SMALL.index % 12 + 1))
    assert_same(monthly, fit())
    assert monthly.value("trend", time=2001, month=12) == fit().value("trend", time=2019)


def test_workers_change_nothing(monkeypatch):
    monkeypatch.setattr("joblib.parallel.DEFAULT_BACKEND", "threading")
    assert fit(trends=[1, 2], workers=2) == fit(trends=[1, 2])


def test_series_that_never_overlap_have_trends_but_no_ordination():
    apart = SMALL.assign(a=SMALL.a[:12], b=SMALL.b[12:])
    result = fit(apart)
    assert "shared_years" in failed_checks(result)
    assert result.select("variance_explained").empty
    assert np.isnan(result.value("correlation", series="a", other_series="b"))
    assert len(result.select("trend")) == 24
    assert "principal components hold" not in repr(result)


def test_noise_shares_no_trend():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 5))).assign(year=range(30))
    assert "The series share no trend" in repr(fit(noise))


def test_doubtful_fits_fail_a_check():
    assert "error variance of a and copy" in check(fit(SMALL.assign(copy=SMALL.a)), "walls").message
    warm = SMALL.assign(climate=SMALL.climate + 15)
    assert "covariate_mean" in failed_checks(fit(warm, covariates="climate"))
    assert "residuals" in failed_checks(fit(trends=0))


@pytest.mark.parametrize(
    ("frame", "changes", "message"),
    [
        (SMALL.assign(b=3.0), {}, '"b" is constant'),
        (SMALL.assign(b=SMALL.b[:3]), {}, '"b" has 3 values'),
        (SMALL[["year", "a"]], {}, "has 1 series"),
        (SMALL, {"trends": 5}, "5 trends are more than 5 series allow"),
        (SMALL, {"trends": -1}, "trends cannot be -1"),
        (SMALL[-6:], {"covariance": "full"}, "too few years for a full covariance"),
        (SMALL.dropna()[:5], {"trends": 4, "levels": True}, "24 parameters, more than 25 values"),
        (SMALL, {"covariance": "unequal"}, 'covariance cannot be "unequal"'),
        (SMALL.assign(x=SMALL.climate.drop(4)), {"covariates": "x"}, '"x" has a gap.* 2000'),
        (SMALL.assign(x=2.0), {"covariates": "x"}, '"x" is constant'),
        (SMALL.assign(x=2 * SMALL.climate), {"covariates": ["x", "climate"]}, "told apart"),
        (SMALL, {"covariates": "climat"}, 'Did you mean "climate"'),
        (SMALL, {"covariates": "a", "series": ["a", "b"]}, "as a series and as a covariate"),
        (pd.concat([SMALL, SMALL[:1]]), {}, "1996 is a duplicate"),
        (SMALL, {"years": (1900, 1950)}, "No data lie between"),
        (SMALL, {"stage": "adult"}, "do not apply to a table"),
        (SMALL, {"places": pd.DataFrame({"place": ["a"], "latitude": 1})}, 'series "b"'),
        ("series.csv", {}, "read_table"),
    ],
)
def test_refusals(frame, changes, message):
    with pytest.raises(InputError, match=message):
        fit(frame, **changes)


def test_great_circle_between_north_carolina_and_georgia():
    places = np.array([[-76.3560, 35.1328], [-81.3613, 31.4380]])
    assert great_circle(*places) == pytest.approx(621, abs=0.5)


def test_places_as_positions_or_as_a_matrix():
    names, north = ["climate", "d", "c", "b", "a"], np.array([30.0, 31, 33, 37, 38])
    positions = pd.DataFrame({"Name": names, "Lat": north, "Long": -75})
    square = pd.DataFrame(111.19508 * np.abs(north[:, None] - north), columns=names)
    result = fit(places=positions)
    np.testing.assert_allclose(
        fit(places=square.assign(place=names)).estimates.estimate, result.estimates.estimate, 1e-6
    )
    assert result.value("geographic_distance", series="a", other_series="b") == pytest.approx(
        111.195, abs=0.001
    )
    square.loc[0, "a"] = 1
    with pytest.raises(InputError, match="not symmetric: from climate to a it has 1,"):
        fit(places=square.assign(place=names))


def test_mantel_shuffles_estimate_the_exact_p_value(tmp_path):
    a, b = (np.abs(x[:, None] - x) for x in np.random.default_rng(3).normal(size=(2, 7)))
    exact, shuffled = mantel_test(a, b), mantel_test(a, b, permutations=4000)
    assert exact.value("mantel_p_value") * 5040 == pytest.approx(
        round(exact.value("mantel_p_value") * 5040)
    )
    assert shuffled.value("mantel_p_value") == pytest.approx(
        exact.value("mantel_p_value"), abs=0.03
    )
    named = pd.DataFrame(b).iloc[::-1, ::-1]
    assert mantel_test(pd.DataFrame(a), named) == exact
    assert "all 5,040 orders" in assert_reports(exact, tmp_path / "out")


LINE = np.abs(np.subtract.outer([0.0, 1, 3], [0, 1, 3]))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.triu(LINE), "not symmetric: from 1 to 2 it has 1, but 0"),
        (LINE[:2], "square matrix"),
        (LINE + 1, "not 0"),
        (-LINE, "negative"),
        (np.where(LINE == 2, np.nan, LINE), "has a gap"),
        (1 - np.eye(3), "same distance"),
    ],
)
def test_mantel_refusals(matrix, message):
    with pytest.raises(InputError, match=message):
        mantel_test(LINE, matrix)


def test_each_places_regression_of_ordination_on_distance():
    """Colton (2011) finds distance to matter at the ends of the coast, and not in the middle."""
    file = sapidus.examples.path("atlantic-landings")
    places = pd.read_csv(file.with_name("landings-places.csv"))
    result = fit_synchrony(pd.read_csv(file), places=places, trends=1, starts=1)
    slopes, shares = (
        result.select(f"distance_{name}").set_index("series").estimate
        for name in ("slope", "r_squared")
    )
    ends = ["New York", "New Jersey", "Georgia", "Florida"]
    assert (slopes[ends] > 0).all() and slopes["Delaware":"North Carolina"].max() < slopes[
        ends
    ].min() / 10
    x, y = (
        result.select(f"{name}_distance", series="New York").estimate
        for name in ("geographic", "ordination")
    )
    assert [slopes["New York"], shares["New York"]] == pytest.approx(
        [np.polyfit(x, y, 1)[0], x.corr(y) ** 2]
    )
