"""What the diagnostics make of refits whose every number is given."""

from math import exp, log, sqrt
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from sapidus._errors import InputError
from sapidus._result import Result
from sapidus.assessment._data import Mortality
from sapidus.assessment._diagnostics import profiles, resampling, residuals, retrospective
from sapidus.assessment._diagnostics.influence import leave_out
from sapidus.assessment._diagnostics.verdict import change, departure
from tests.assessment.made_up import Model, array, figures, index, made_up, stock_data

Z = stats.norm.ppf(0.975)


@pytest.mark.parametrize(
    ("less", "full", "sd"),
    [
        (0.5, 0.3, 0.4),
        (0.32, 0.3, 0.16),
        (0.1, 0.3, 0.15),
        (2.9, 0.7, sqrt(7.92)),
        (2.9, 0.8, np.inf),
    ],
)
def test_a_refit_departs_by_hausman_s_error(less, full, sd):
    fits = (made_up(cv={"size": cv}, size=[1, 1, size]) for cv, size in ((full, 20), (less, 30)))
    assert departure(*fits, "size") == approx((log(1.5), sd))


def test_a_change_in_words():
    assert [change(ratio) for ratio in (0.75, 1.25, 1.99, 2, 999, 1001)] == [
        "25% lower",
        "25% higher",
        "99% higher",
        "2.0 times as large",
        "999 times as large",
        "unbounded",
    ]


def peeled(ratios, cv=0.01):
    """Each peel's stock is this multiple of the full fit's. A ratio of 0 does not converge."""

    def fit(data, ratio=1.0, cv=0.0):
        path = np.arange(10.0, 18)[: len(data.years)]
        own = {"exploitation_rate": path / (ratio or 1), "fishing_mortality": path}
        optimum = {"converged": ratio > 0}
        return made_up(
            data, model, cv={"abundance": cv}, optimum=optimum, abundance=path * ratio, **own
        )

    model = Model(explore=lambda data: [fit(data, ratios[2006 - data.years[-1]], cv)])
    return retrospective.peel(fit(stock_data([1] * 8, index([1] * 8))), len(ratios))


@pytest.mark.parametrize(
    ("ratios", "cv", "passed", "said"),
    [
        ([1.18, 1.4], 0.01, True, "29% higher"),
        ([1.22, 1.4], 0.01, False, "31% higher"),
        ([0.79], 0.01, True, "21% lower"),
        ([0.77], 0.01, False, "23% lower"),
        ([exp(0.59 * sqrt(0.625))] * 4, 0.3, False, "revised likewise"),
        ([exp(0.58 * sqrt(0.625))] * 4, 0.3, True, "chance can explain"),
        ([3], 4, False, "200% higher"),
        ([2001], 0.01, False, "over 1,000 times higher"),
        ([1.1, 0, 1.1], 0.01, False, "1 of 3 refits failed"),
        ([1.1, 0.6, 1.3], 0.01, True, "of 2005, whose peel was 40% lower"),
        ([0], 0.01, None, "No peel could"),
    ],
)
def test_mohn_s_rho_fails_outside_its_range_unless_by_chance(ratios, cv, passed, said):
    (check,) = peeled(ratios, cv).checks
    assert check.passed is passed and said in check.message
    assert ("chance" in check.message) is ("chance" in said)


def test_the_estimates_of_peels():
    verdict = peeled([1.25, 0.5])
    assert [row.estimate for row in verdict.estimates] == approx([-0.125, 0.4, 0, -0.5])
    assert verdict.estimates[-1].time == 2005
    assert verdict.tables["peels"].groupby("peel").year.max().to_dict() == {2005: 2005, 2006: 2006}
    for base, peels in (([1, 0], [[1], [1]]), ([1], [[1], [1]]), ([1, 1], [1, 1]), ([1], [[None]])):
        with pytest.raises(InputError):
            retrospective.mohn_rho(base, peels)
    assert retrospective.mohn_rho([0.5], [[1]]) == 1


@pytest.mark.parametrize(
    ("errors", "passed", "said"),
    [
        ([0.3, -0.3, 0.3], True, "3 0.60"),
        ([0.45, -0.6, 0.75], True, "3 1.2"),
        ([0.5, -0.6, 0.7], False, "3 1.2"),
    ],
)
def test_a_hindcast_is_set_against_the_last_value(errors, passed, said):
    values = 0.01 * np.exp(0.5 * np.arange(6))

    def explore(data):
        assert np.isnan(data.surveys[0].values[-1])
        return [
            made_up(data, model, fitted=(values * np.exp([0, 0, 0, *errors]))[: len(data.years)])
        ]

    model = Model(explore=explore)
    verdict = retrospective.hindcast(made_up(stock_data([1] * 6, index(values)), model), 3)
    (check,) = verdict.checks
    assert (check.passed, figures(check.message)) == (passed, said)
    assert ("chance" in check.message, '"trawl"' in check.message) == (
        passed and "1.2" in said,
        not passed,
    )
    assert [row.estimate for row in verdict.estimates] == approx([float(said[2:])] * 2)
    assert verdict.refits == [("Hindcasts", 3, 0)]


@pytest.mark.parametrize(
    ("gap", "cv", "passed"),
    [
        (0.245, 0.1, True),
        (0.255, 0.1, False),
        (-0.255, 0.1, False),
        (0.049, 0.001, True),
        (0.051, 0.001, False),
    ],
)
def test_leaving_out_a_survey_allows_for_four_comparisons(gap, cv, passed):
    def explore(data):
        size = 100 * exp(gap * (data.surveys[0].name == "a"))
        return [
            made_up(data, model, cv={"abundance": cv}, abundance=[9, 9, size], mean_abundance=9)
        ]

    model = Model(explore=explore, can_spare=lambda *_: True)
    data = stock_data([1] * 3, index([1] * 3, "a"), index([1] * 3, "b"))
    verdict = leave_out(made_up(data, model, abundance=[1, 1, 100], mean_abundance=9))
    (check,) = verdict.checks
    assert check.passed is passed and verdict.refits[0][1:] == (2, 0)
    assert passed or f'without "b", abundance in 2002 is {change(exp(gap))}.' in check.message


def bowl(at, center, sd, data=None, model=None, **own):
    """A fit whose log-likelihood is a parabola in the log of a value."""
    rise = log(at / center) / sd
    terms = {"low": (rise + 3) ** 2 / 4, "high": (rise - 3) ** 2 / 4}
    optimum = {"objective": SimpleNamespace(terms=lambda _: terms), "x": None}
    return made_up(data, model, optimum=optimum | own.pop("optimum", {}), **own)


@pytest.mark.parametrize(("sd", "passed"), [(0.01, True), (0.35, True), (0.36, False)])
def test_a_profile_s_limits_are_those_of_its_parabola(sd, passed):
    model = Model(refit=lambda data, near, pin: bowl(pin, 50, sd, mean_abundance=pin))
    fit = bowl(50, 50, sd, model=model, mean_abundance=50, cv={"mean_abundance": sd})
    verdict = profiles.over_scale(fit)
    (row,), (check,) = verdict.estimates, verdict.checks
    assert (row.lower, row.upper) == approx((50 * exp(-Z * sd), 50 * exp(Z * sd)))
    assert check.passed is passed and ("too wide" in check.message) is not passed
    assert '"low" favors a smaller stock, and "high" a larger' in check.message
    assert verdict.refits[0][1:] == (16, 0)


def test_a_profile_stops_at_the_least_stock_and_counts_its_failures():
    def refit(data, near, pin):
        least = max(pin, 45)
        return bowl(least, 50, 0.2, mean_abundance=least, optimum={"converged": pin < 100})

    fit = bowl(50, 50, 0.2, model=Model(refit=refit), mean_abundance=50, cv={"mean_abundance": 0.2})
    verdict = profiles.over_scale(fit)
    assert figures(verdict.checks[0].message) == "45.0 74.0 2 16"
    assert verdict.refits[0][1:] == (16, 2)


@pytest.mark.parametrize(
    ("best", "sd", "passed", "said"),
    [
        (0.8, 0.1, True, "between 0.658 and 0.973 a year, which agrees with the 0.8"),
        (0.64, 0.1, False, "between 0.526 and 0.779 a year, which excludes"),
        (1.2, 0.1, False, "above 0.986 a year"),
        (0.32, 0.5, True, "below 0.853 a year"),
        (0.8, 9, True, "anywhere from 0.320 to 1.28"),
    ],
)
def test_a_profile_over_mortality(best, sd, passed, said):
    def refit(data, near):
        assert data.mortality.recruit == approx(1.5 * data.mortality.adult)
        return bowl(data.mortality.adult, best, sd, mean_abundance=data.mortality.adult**2)

    model = Model(refit=refit, fixes_mortality=lambda _: True)
    fit = made_up(stock_data([1], mortality=Mortality(1.2, 0.8)), model)
    (check,) = profiles.over_mortality(fit).checks
    assert check.passed is passed and ("no estimate" in check.message) is not passed
    assert "From 0.32 to 1.3, mean abundance changes by a factor of 16." in check.message
    assert said in check.message


@pytest.mark.parametrize(
    ("bias", "missed", "failures", "passed", "said"),
    [
        (0.09, 15, 0, True, "100 2002 +9% 95% 85%"),
        (-0.11, 0, 0, False, "100 2002 -11% 95% 100% 10% 85% 5%"),
        (0.0, 16, 0, False, "100 2002 +0% 95% 84% 10% 85% 5%"),
        (0.0, 0, 5, True, "100 2002 +0% 95% 100% 5 100"),
        (0.0, 0, 6, False, "100 2002 +0% 95% 100% 6 100 10% 85% 5%"),
        (0.0, 0, 100, False, "100 100"),
    ],
)
def test_the_limits_of_the_self_test(bias, missed, failures, passed, said, monkeypatch):
    last = np.full(100 - failures, 50 * (1 + bias))
    last[:missed] = 50 * exp(0.2)
    draws = {
        "abundance": np.c_[0 * last + 9, np.linspace(1, 3, len(last)), last],
        "last_se": 0.1 * last,
    }
    monkeypatch.setattr(resampling, "resample", lambda *_, **__: (draws, failures))
    verdict = resampling.self_test(made_up(abundance=[3, 2, 50]), 0, 1)
    assert (verdict.checks[0].passed, figures(verdict.checks[0].message)) == (passed, said)
    for table in verdict.tables.values():
        assert [table[n][1] for n in ("lower", "median", "upper")] == approx([-0.475, 0, 0.475])


@pytest.mark.parametrize(
    ("replicates", "failures", "passed", "said"),
    [
        (200, 10, True, "converged."),
        (199, 10, False, "too narrow."),
        (3, 1, False, "too narrow."),
        (3, 2, False, "method's."),
    ],
)
def test_a_bootstrap_may_lose_a_twentieth(replicates, failures, passed, said, monkeypatch):
    monkeypatch.setattr(resampling, "resample", lambda *_: ({}, failures))
    fit = made_up(model=Model(more_yearly=dict))
    result = resampling.with_bootstrap(
        fit, Result("assess"), replicates, rng=0, workers=1, progress=None
    )
    (check,) = result.checks.itertuples()
    assert check.passed == passed and check.message.endswith(said)
    assert figures(check.message) == f"{replicates - failures} {replicates}"
    assert len(result.notes) == (replicates < 200 and replicates - failures > 1)


def examined(*series, sd=0.1):
    surveys = [index([1] * len(values), str(i), sd) for i, values in enumerate(series)]
    found = dict(zip(surveys, map(array, series), strict=True))
    data = stock_data([1] * len(series[0]), *surveys)
    return residuals.examine(made_up(data, Model(residuals=lambda _: found)))


def test_residuals_are_tested_as_scipy_does():
    values = array([-1.5, -0.2, 0.4, -0.3, 0.9, 2.2, 0.6])
    (row,) = (
        examined(values, [np.nan, *values[1:]], 1e-6 * values)
        .tables["residual_tests"]
        .to_dict("records")
    )
    assert (row["size"], row["trend"], row["normality"]) == approx(
        (
            stats.chi2.sf(values @ values, 7),
            stats.linregress(range(7), values).pvalue,
            stats.shapiro(values).pvalue,
        )
    )
    # Of the 35 orders of four above and three below, 7 have fewer than four runs and 12 have four.
    assert row["runs"] == approx(13 / 35)
    assert residuals.runs_p_value(np.ones(5, bool)) == 1 / 32


@pytest.mark.parametrize(
    ("p", "series", "passed"),
    [(0.051, 1, True), (0.049, 1, False), (0.026, 2, True), (0.024, 2, False)],
)
def test_the_level_of_a_residual_test_is_shared_among_the_series(p, series, passed):
    table = pd.DataFrame({"series": "a", "size": [p, 0.9][:series]})
    fit = made_up(stock_data([1], index([1], sd=0.1)))
    check = residuals._check(fit, "size", table)
    assert check.passed is passed and "grows to match" not in check.message


def test_simulated_p_values_rank_the_residuals_among_the_refits():
    rng, years = np.random.default_rng(0), np.arange(2000, 2012)
    series = rng.normal(size=(100, 12)) + np.linspace(0, 1.5, 100)[:, None]
    series[:, :2] = [1, -1] * abs(series[:, :2])

    def statistics(values):
        above = (values > 0).sum()
        runs = 1 + sum((values[1:] > 0) != (values[:-1] > 0))
        mean = 1 + 2 * above * (12 - above) / 12
        z = (runs - mean) / sqrt((mean - 1) * (mean - 2) / 11)
        return np.round([values @ values, -z, abs(np.corrcoef(years, values)[0, 1])], 9)

    ranks = stats.rankdata([-statistics(values) for values in series], axis=0)
    for i, values in enumerate(series):
        refitted = np.vstack([np.delete(series, i, axis=0), np.nan * years])
        found = residuals._simulated_p_values(years, values, refitted)
        assert [found[test] for test in ("size", "runs", "trend")] == approx((ranks[i] - 0.5) / 100)
