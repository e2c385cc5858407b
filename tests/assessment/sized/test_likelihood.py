"""The size-structured objective: its step, its terms and its derivatives."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from sapidus._inference.objective import differentiate
from sapidus._inference.yearly.scoring import scoring_step
from tests.assessment.sized import small

EXACT = cache(small.simulate)
NOISY = cache(lambda: small.simulate(seed=1))
FREE_MOLT = {"seasons": [3], "spread_power": 0.5}
VARIANTS = {
    "steady, with growth, tags and a walk": {
        "tags": {"reporting_rate": {"prior": {"mean": 0.6, "sd": 0.1}}, "tag_loss": "estimate"},
        "biology": {"natural_mortality": {"walk": 0.1}, "molt": FREE_MOLT},
        "recruitment": {"curve": "beverton-holt", "lag": 2, "autocorrelation": 0.4},
        "sizes": {"likelihood": "dirichlet-multinomial", "weight": 0.5},
    },
    "free, with blocks, a covariate and odd indices": {
        "model": {"first_year": "free", "first_year_sd": 1},
        "recruitment": {"mean": {"blocks": [2006], "covariate": {"column": "F"}}},
        "pots": {"selectivity": {"form": "smooth", "step_sd": 0.5}, "female_ratio": "estimate"},
        "winter": {"catchability_sd": 0.2, "detection_limit": 60, "power": "estimate"},
        "fall": {"error": "normal", "sd": None, "cv": 0.1},
        "sizes": {"likelihood": "robust-normal", "weight": 0.1},
    },
    "unfished, with departures and a link": {
        "model": {"first_year": "unfished"},
        "biology": {"natural_mortality": {"by": ["sex"], "departures": {"sd": 0.2}}},
        "recruitment": {"curve": "ricker", "female_share": "estimate"},
        "winter": {"catchability": None, "selectivity": {"form": "domed"}},
        "fall": {"catchability": {"like": "winter", "ratio": 0.01}},
    },
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_derivatives_match_differences_and_a_step_matches_a_dense_solve(variant):
    tables = {name: table[table.year < 2009].copy() for name, table in NOISY().items()}
    tables["series"].loc[3, "catch"] = np.nan
    setup = small.stock(tables, **VARIANTS[variant])._setup()
    objective, start = setup.model.objective(setup.data, pin=200), setup.model.starts(setup.data)[3]
    x = start + np.random.default_rng(0).normal(0, 0.03, len(start))
    gradient = objective.gradient(x)[1]

    def close(ours, function):
        theirs = differentiate(function, x).reshape(ours.shape)
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-6 * abs(ours).max())

    close(gradient, lambda p: np.array([objective.value(p)]))
    close(objective.hessian(x), lambda p: objective.gradient(p)[1])
    names = "spawning_biomass", "fishing_mortality", "mean_abundance", "next_numbers", "fitted"
    ours = np.vstack([objective.jacobians(x)[name] for name in names])
    close(ours, lambda p: np.concatenate([objective.derived(p)[name] for name in names]))
    dense = np.linalg.solve(objective.information(x) + 0.1 * np.eye(len(x)), -gradient)
    np.testing.assert_allclose(scoring_step(objective, x, gradient, 0.1), dense, atol=1e-5)
    assert sum(objective.terms(x).values()) == pytest.approx(objective.value(x))


def at_truth(tables, **changes):
    """The objective, and the working vector of the simulated stock."""
    setup, truth = small.stock(tables, **changes)._setup(), tables["series"].set_index("year")
    objective = setup.model.objective(setup.data)
    x = np.zeros(len(objective.design.start))
    for name, column in objective.design.columns.items():
        if name.startswith(("the recruits of", "F of")):
            x[column] = np.log(truth["F" if name[0] == "F" else "recruits"][int(name[-4:])])
    x[objective.design.columns["mean recruitment"]] = np.log(truth.recruits).mean()
    x[objective.design.columns['the catchability of "fall"']] = np.log(0.01)
    return objective, x


def test_the_step_matches_plain_loops():
    objective, x = at_truth(tables := EXACT(), tags=True)
    derived, series, returns = objective.derived(x), tables["series"], tables["returns"]
    assert derived["spawning_biomass"] == pytest.approx(series.spawners, rel=1e-8)
    assert derived["fitted"] == pytest.approx([*series.winter, *series.fall], rel=1e-8)
    assert derived['"pots kept" expected'] == pytest.approx(series["catch"], rel=1e-8)
    assert derived["female fishing_mortality"] == pytest.approx(series.F)
    for name, source in (("winter sizes (male)", "winter"), ("pots sizes (male, kept)", "pots")):
        counts = tables["sizes"].query(f"source == '{source}' and sex == 'male'")["count"]
        assert derived[f'"{name}" shares'] == pytest.approx(counts / small.MEASURED, abs=1e-7)
    ages = (returns.year - returns.release_year).clip(upper=2)
    cells = returns.returned.groupby([returns.year, ages]).sum().unstack(fill_value=0)
    assert derived['"tags" cells'] == pytest.approx(cells.to_numpy().ravel(), abs=1e-5)


def test_tags_without_sizes_are_like_the_kept_catch():
    tables = EXACT() | {"releases": EXACT()["releases"].drop(columns="size_lower")}
    objective, x = at_truth(tables, tags={"maturity": "mature"})
    numbers = small.Counter(dict(zip(small.CELLS, objective.derived(x)["numbers"], strict=False)))
    F = tables["series"].F[0]
    kept = small.one_year(numbers, {}, F, small.M)[1]["kept"]
    own = {cell: n for cell, n in kept.items() if cell[1] == "mature"}
    tags = {cell: 1000 * n / sum(own.values()) for cell, n in own.items()}
    caught = small.one_year(small.Counter(), tags, F, small.M + small.LOSS)[1]["kept"].total()
    assert objective.derived(x)['"tags" expected'][0] == pytest.approx(small.REPORTING * caught)


def assert_term(name, log_density, **changes):
    """A term changes between two stocks as minus the log density does. Constants are dropped."""
    objective, x = at_truth(NOISY(), **changes)
    points = x, x + np.random.default_rng(0).normal(0, 0.2, len(x))
    ours = [objective.terms(point)[name] for point in points]
    theirs = [-np.sum(log_density(objective.derived(point))) for point in points]
    assert ours[1] - ours[0] == pytest.approx(theirs[1] - theirs[0], rel=1e-5)


def robust(counts, p):
    observed = counts / small.MEASURED
    sd = np.sqrt((observed * (1 - observed) + 0.1 / 5) / (small.MEASURED / 4))
    return np.log(stats.norm.pdf(observed, p, sd) + 0.01 * stats.norm.pdf(0, 0, sd))


@pytest.mark.parametrize(
    ("likelihood", "density"),
    [
        ("multinomial", lambda n, p: stats.multinomial.logpmf(n, small.MEASURED, p) / 4),
        (
            "dirichlet-multinomial",
            lambda n, p: stats.dirichlet_multinomial.logpmf(n, p * small.MEASURED / 3, n.sum(1)),
        ),
        ("robust-normal", robust),
    ],
)
def test_sizes_match_scipy(likelihood, density):
    rows = NOISY()["sizes"].query("source == 'winter' and sex == 'male'")

    def log_density(derived):
        p = derived['"winter sizes (male)" shares'].reshape(-1, 5)
        return density(rows["count"].to_numpy().reshape(-1, 5), p / p.sum(axis=1, keepdims=True))

    sizes = {"likelihood": likelihood, "weight": 0.25}
    assert_term('"winter sizes (male)"', log_density, sizes=sizes)


def test_indices_catch_tags_and_recruits_match_scipy():
    series, returns = NOISY()["series"], NOISY()["returns"]
    limit, sd = float(series.winter.quantile(0.3)), np.hypot(0.1, 0.2)
    changes = {"tags": True, "winter": {"detection_limit": limit, "added_sd": 0.2}}
    changes["fall"] = {"error": "normal", "sd": None, "cv": 0.1}
    ages = (returns.year - returns.release_year).clip(upper=2)
    cells = returns.returned.groupby([returns.year, ages]).sum().unstack(fill_value=0).to_numpy()

    def censored(derived):
        index = stats.lognorm(sd, scale=derived["fitted"][:12])
        return np.where(series.winter < limit, index.logcdf(limit), index.logpdf(series.winter))

    densities = {
        "survey 0": censored,
        "survey 1": lambda d: stats.norm.logpdf(
            series.fall, d["fitted"][12:], d["fitted"][12:] / 10
        ),
        '"pots kept"': lambda d: stats.lognorm.logpdf(
            series["catch"], 0.05, scale=d['"pots kept" expected']
        ),
        '"tags"': lambda d: stats.poisson.logpmf(cells.ravel(), d['"tags" cells']),
    }
    for name, density in densities.items():
        assert_term(name, density, **changes)


def test_autocorrelated_recruits_match_scipy():
    objective, x = at_truth(EXACT(), recruitment={"sd": 0.3, "autocorrelation": 0.6})
    logs, t = np.log(EXACT()["series"].recruits), np.arange(12)
    normal = stats.multivariate_normal(cov=0.3**2 / (1 - 0.6**2) * 0.6 ** abs(t - t[:, None]))
    expected = normal.logpdf(0 * t) - normal.logpdf(logs - logs.mean())
    assert objective.terms(x)["recruitment"] == pytest.approx(expected)
