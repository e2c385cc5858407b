"""Catch-survey analysis with every key in play, against its equations fitted by SciPy."""

import numpy as np
import pytest
from scipy.optimize import minimize

import sapidus
from tests.support import simulate_stock, write_stock

Mr, Ma, T, s = 1.1, 0.7, 0.5, 0.6
SURVEYS = {
    "fixed": {"stage": "adult", "timing": 0.0, "sd": 0.15, "catchability": 1.0},
    "yearly": {"stage": "recruit", "timing": 0.1, "sd": "errors"},
    "late": {"stage": "adult", "timing": 0.9, "cv": 0.2},
    "linked": {
        "stage": "recruit",
        "timing": 0.8,
        "cv": "errors",
        "catchability": {"like": "late", "ratio": 0.9},
    },
    "estimated": {"stage": "adult", "timing": T, "sd": "estimate"},
    "normal": {"stage": "recruit", "timing": 0.6, "cv": 0.2, "error": "normal"},
}


def stock_at(x, catch):
    N, R, u = [np.exp(x[0])], np.exp(x[1:-1]), []
    for t, C in enumerate(catch):
        u.append(C / (N[t] * np.exp(-Ma * T) + s * R[t] * np.exp(-Mr * T)))
        N.append(N[t] * np.exp(-Ma) * (1 - u[t]) + R[t] * np.exp(-Mr) * (1 - s * u[t]))
    return np.array(N[:-1]), R, np.array(u)


def seen(survey, N, R, u):
    start, M, share = (N, Ma, u) if survey["stage"] == "adult" else (R, Mr, s * u)
    return start * np.exp(-M * survey["timing"]) * (1 - share * (survey["timing"] > T))


def objective(x, data):
    N, R, u = stock_at(x, data["catch"])
    if u.max() >= 1:
        return 1e9
    logs = {name: np.log(data[name] / seen(keys, N, R, u)) for name, keys in SURVEYS.items()}
    logs["linked"] -= np.log(0.9)
    from_cv = np.sqrt(np.log1p(0.2**2)), np.sqrt(np.log1p(data["errors"] ** 2))
    sds = [0.15, data["errors"], *from_cv, np.exp(x[-1]), 0.2]
    sd = {name: each + 0 * logs[name] for name, each in zip(SURVEYS, sds, strict=True)}
    total = -3 * np.log(u.mean() * (1 - u.mean()))
    for name in SURVEYS:
        pool = ["late", "linked"] if name in ("late", "linked") else [name]
        weights = np.array([sd[each] ** -2 for each in pool])
        log_q = np.nansum(weights * [logs[each] for each in pool]) / np.nansum(weights)
        misfit = logs[name] - log_q * (name != "fixed")
        if name == "normal":
            total += np.nansum(np.log(data[name]) - misfit)
            misfit = np.expm1(misfit)
        total += np.nansum(np.log(sd[name]) + (misfit / sd[name]) ** 2 / 2)
    return total


def test_every_key_together_gives_scipy_s_fit_and_errors(tmp_path):
    table, settings = simulate_stock(years=10, selectivity=s, mortality=(Mr, Ma), timing=T)
    rng = np.random.default_rng(1)
    table.loc[4, "catch"] = 0
    truth = np.log([table.true_adults[0], *table.true_recruits, 0.3])
    states = stock_at(truth, table.catch)
    table["errors"] = rng.uniform(0.1, 0.3, 10)
    for gap, (name, keys) in enumerate(SURVEYS.items(), 2):
        table[name] = seen(keys, *states) * rng.lognormal(0, 0.2, 10)
        table.loc[gap, name] = np.nan
    settings["survey"] = [{"name": name, "column": name} | keys for name, keys in SURVEYS.items()]
    settings["catch"]["recreational_fraction"] = 0.25
    settings["model"] |= {"harvest_prior": [4, 4], "years": [1991, 1998]}
    path = write_stock(tmp_path, table.assign(catch=table.catch / 1.25), settings)
    result = sapidus.assess(sapidus.load_stock(path))

    data = {name: values.to_numpy()[1:9] for name, values in table.items()}
    best = minimize(objective, np.r_[np.log(states[0][1]), truth[2:10], truth[-1]], args=(data,))
    steps = 1e-4 * np.eye(len(best.x))

    def slopes(function, x):
        return np.array([function(x + h) - function(x - h) for h in steps]) / 2e-4

    def abundance(x):
        return sum(stock_at(x, data["catch"])[:2])

    hessian = slopes(lambda x: slopes(lambda y: objective(y, data), x), best.x)
    jacobian = slopes(abundance, best.x)
    errors = np.sqrt(np.diag(jacobian.T @ np.linalg.solve(hessian, jacobian)))
    rows = result.select("abundance")
    assert result.models.objective[0] == pytest.approx(best.fun, abs=1e-7)
    assert rows.estimate.tolist() == pytest.approx(abundance(best.x), rel=1e-5)
    assert rows.se.tolist() == pytest.approx(errors, rel=1e-4)
