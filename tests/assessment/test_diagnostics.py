import itertools
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sapidus
from sapidus.assessment._diagnostics.residuals import runs_p_value
from sapidus.assessment.production.model import Production
from sapidus.assessment.production.process import ProcessError
from scripts import simulate_production
from scripts.fit_test_study import pool, residual_tests
from tests.support import (
    assert_reports,
    check,
    example_stock,
    failed_checks,
    refusal,
    run,
    simulate_stock,
    write_stock,
)


def load(folder, table, settings):
    return sapidus.load_stock(write_stock(folder, table, settings))


def three_surveys(drift=0.0):
    table, settings = simulate_stock(2, sd=0.15)
    noise = np.random.default_rng(5).lognormal(0, 0.15, len(table))
    table["second"] = table.true_adults * noise
    table["adult"] *= np.exp(drift * np.maximum(np.arange(len(table)) - 12, 0))
    settings["survey"].append({"column": "second", "stage": "adult", "timing": 0.0, "sd": 0.15})
    return table, settings


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return sapidus.assess(load(tmp_path_factory.mktemp("sound"), *three_surveys()), diagnose=True)


def test_runs_test_matches_enumeration():
    signs = np.array([1, 1, 1, 0, 0, 1, 1, 0, 0, 0], dtype=bool)
    runs = [
        1 + np.count_nonzero(np.diff(np.isin(range(10), up)))
        for up in itertools.combinations(range(10), 5)
    ]
    assert runs_p_value(signs) == pytest.approx(np.mean((1 + np.sign(4 - np.array(runs))) / 2))


@pytest.mark.parametrize(
    ("model", "sd", "passed", "words"),
    [
        (Production("schaefer", 0.9, None, None), None, None, "No survey has a stated error"),
        (Production("schaefer", 0.9, None, None), 0.05, False, "more scatter than the stated"),
        (ProcessError("schaefer", 0.9, None, None, steps=2), 0.05, True, "does not show that"),
    ],
)
def test_an_estimated_error_is_not_passed_as_a_stated_one(model, sd, passed, words):
    data = pool(simulate_production.simulate(sd=0.15), "index_pots", 0, sd)
    size = check(residual_tests(model, data), "residual_size")
    assert size.passed is passed and words in size.message


def test_a_true_model_passes_and_every_diagnostic_has_a_figure(sound, tmp_path):
    assert not failed_checks(sound)
    assert sound.checks.passed.notna().all()
    assert_reports(sound, tmp_path)
    drawn = {path.stem for path in tmp_path.glob("figures/*.png")}
    assert drawn >= {
        "retrospective",
        "hindcast",
        "residuals",
        "scale-profile",
        "mortality-profile",
        "leave-one-out",
        "self-test",
    }


def test_the_profile_interval_is_near_the_delta_methods(sound):
    limits = [
        sound.select("mean_abundance", **by)[["lower", "upper"]] for by in ({}, {"by": "profile"})
    ]
    assert_allclose(*limits, rtol=0.06)


def test_a_drift_in_catchability_is_flagged(tmp_path):
    result = sapidus.assess(load(tmp_path, *three_surveys(drift=0.08)), diagnose=True, peels=2)
    assert '"adult"' in check(result, "residual_trend").message
    assert "residual_trend" in failed_checks(result)


def test_a_peel_is_a_fresh_fit_to_the_shortened_data(tmp_path):
    table, settings = three_surveys()
    table["sd"] = np.linspace(0.1, 0.3, len(table))
    table.loc[:22, "second"] = np.nan  # it begins after the peel ends, and another is tied to it
    settings["survey"][0] |= {"sd": "sd", "catchability": {"like": "second", "ratio": 0.2}}
    peels = sapidus.assess(load(tmp_path, table, settings), diagnose=True, peels=2)._table("peels")
    del settings["survey"][2], settings["survey"][0]["catchability"]
    fresh = sapidus.assess(load(tmp_path, table[:23], settings))
    assert_allclose(
        peels[peels.peel == 2012].abundance, fresh.select("abundance").estimate, rtol=1e-9
    )


def test_a_hindcast_takes_unseen_recruits_at_their_recent_mean(sound, tmp_path):
    table, settings = three_surveys()
    earlier = sapidus.assess(load(tmp_path, table[:-1], settings))
    recent = earlier.select("abundance", stage="recruit").estimate[-5:]
    recruits, q = np.exp(np.log(recent).mean()), earlier.value("catchability", survey="recruit")
    adults = sound.value("abundance", stage="adult", time=2014)
    left = 1 - table.catch.iloc[-1] / ((adults + recruits) * np.exp(-0.4))
    predicted = sound._table("hindcasts").query("survey == 'recruit' and year == 2014").predicted
    assert predicted.item() == pytest.approx(q * recruits * np.exp(-0.48) * left, rel=0.03)


def test_a_stock_without_a_scale_is_diagnosed_too(tmp_path):
    table, settings = simulate_stock(sd=0.1)
    table["adult"] *= 1 + table.true_harvest.shift(fill_value=0)
    table["catch"] = 10 / table.true_harvest**2
    result = sapidus.assess(load(tmp_path, table, settings), diagnose=True, peels=1)
    assert {"scale", "scale_profile", "self_test"} <= failed_checks(result)
    assert check(result, "leave_one_out").passed is None


def test_the_bootstrap_agrees_with_the_delta_method_whatever_the_workers(sound, tmp_path):
    stock = load(tmp_path, *three_surveys())
    result = sapidus.assess(stock, bootstrap=400, rng=7)
    ours, delta = result.select("abundance"), sound.select("abundance")
    assert set(ours.interval) == {"bootstrap"} and result.seed == 7
    assert ours.estimate.equals(delta.estimate)
    assert_allclose(ours.se, delta.se, rtol=0.2)
    assert sapidus.assess(stock, bootstrap=400, rng=7, workers=2) == result


def small_stock():
    table, settings = simulate_stock(4, years=6, sd=0.25, timing=0.75)
    settings["survey"][0]["catchability"] = 0.2
    return table, settings


def importance_sample(table):
    """The posterior's limits and median of mean abundance, for ``small_stock``."""
    z = np.random.default_rng(0).standard_normal((400_000, 7))
    x = np.log([40, *table.true_recruits]) + 0.4 * z
    N, R = [np.exp(x[:, 0])], np.exp(x[:, 1:])
    for t in range(5):
        N.append(((N[t] + R[:, t]) * np.exp(-0.6) - table.catch[t]) * np.exp(-0.2))
    N = np.maximum(np.transpose(N), 1e-9)
    adults, recruits = (
        np.log(table.adult.values / (0.2 * N)) + 0.48,
        np.log(table.recruit.values / R),
    )
    misfit = (adults**2).sum(axis=1) + 6 * recruits.var(axis=1)
    level = x[:, 1:].mean(axis=1)
    prior = ((x - level[:, None]) ** 2).sum(axis=1) + (level - np.log(table.catch.mean()) - 1) ** 2
    weights = np.exp((z**2).sum(axis=1) / 2 - misfit / (2 * 0.25**2) - prior / (2 * 2.5**2))
    return np.quantile(
        (N + R).mean(axis=1), [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf"
    )


def test_mcmc_agrees_with_importance_sampling_in_plain_parameters(tmp_path):
    pytest.importorskip("nutpie")
    table, settings = small_stock()
    result = sapidus.assess(load(tmp_path, table, settings), mcmc=True, draws=1000, bootstrap=20)
    assert not failed_checks(result) & {"r_hat", "effective_sample_size"}

    row = result.select("mean_abundance", model="catch-survey posterior").iloc[0]
    assert_allclose([row.lower, row.estimate, row.upper], importance_sample(table), rtol=0.02)
    assert "no-U-turn" in assert_reports(result, tmp_path / "out")


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    assert 'pip install ".[bayes]"' in refusal("assess", "georgia", "--mcmc")


@pytest.mark.parametrize(
    "flags",
    [["--peels", 3], ["--draws", 500], ["--bootstrap", 0], ["--workers", 0], ["--seed", -1]],
)
def test_settings_that_cannot_apply_are_refused(flags):
    assert flags[0][2:] in refusal("assess", "georgia", *flags)


def test_compare_values_of_mortality_and_a_saved_result(tmp_path):
    table, settings = example_stock("delaware-bay")
    settings["biology"]["natural_mortality"] = 1.1
    alone = sapidus.assess(load(tmp_path, table, settings))
    both = sapidus.compare([sapidus.examples.load("delaware-bay")], natural_mortality=[0.8, 1.1])
    assert both.value("mean_abundance", model="M = 1.1") == alone.value("mean_abundance")
    assert_reports(both, tmp_path / "out")
    (tmp_path / "saved.json").write_text(alone.to_json())
    assert (
        'do not support absolute numbers for "Georgia'
        in run("compare", "saved.json", "georgia").out
    )
    assert "only one" in refusal("compare", "georgia")
    assert "cannot be refitted" in refusal("compare", "saved.json", "--natural-mortality", "1,2")
