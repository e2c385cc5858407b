import casadi
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from sapidus._errors import FitError
from sapidus._inference.checks import check_hessian, check_starts
from sapidus._inference.comparison import average, rank_models
from sapidus._inference.intervals import interval
from sapidus._inference.objective import Objective
from sapidus._inference.optimizer import minimize, minimize_from
from sapidus._inference.parallel import run_all, spawn_seeds
from sapidus._inference.parameters import LOG, LOGIT, Parameter, Parameters
from sapidus._inference.symbolic import ModelBuilder


def poisson_regression(columns):
    rng = np.random.default_rng(0)
    design = np.vstack([np.eye(columns)] * 3) + 0.1 * (rng.random((3 * columns, columns)) < 0.05)
    counts = rng.poisson(8, len(design))
    builder = ModelBuilder()
    eta = casadi.sparsify(casadi.DM(design)) @ builder.parameter("beta", labels=range(columns))
    builder.term("counts", casadi.exp(eta) - builder.data("counts", len(design)) * eta)
    objective = builder.build().bind({"counts": counts})
    return objective, sm.GLM(counts, design, family=sm.families.Poisson()).fit()


@pytest.mark.parametrize("columns", [4, 120], ids=["expanded", "mapped"])
def test_agrees_with_statsmodels(columns):
    objective, theirs = poisson_regression(columns)
    fit = minimize(objective, np.zeros(columns))
    assert_allclose(fit.parameters["beta"], theirs.params, rtol=1e-7)
    assert_allclose(fit.se("beta"), theirs.bse, rtol=1e-5)


def test_quasi_newton_and_fixed_parameters():
    objective, theirs = poisson_regression(4)
    assert_allclose(
        minimize(objective, np.zeros(4), curvature=np.eye(4)).x, theirs.params, rtol=1e-5
    )
    held = minimize(objective, np.ones(4), fixed=np.arange(4) == 2)
    assert (held.x[2], held.se("beta")[2], held.rank) == (1, 0, 3)


def test_confounded_parameters_lose_their_errors_but_their_product_does_not():
    builder = ModelBuilder()
    product = builder.parameter("a", LOGIT) * builder.parameter("b", LOGIT)
    builder.term("binomial", -30 * casadi.log(product) - 70 * casadi.log(1 - product))
    builder.derive("product", product)
    fit = minimize(builder.build().bind({}), np.array([0.3, -1.0]))
    assert (fit.converged, fit.rank, fit.undetermined.tolist()) == (True, 1, [True, True])
    assert fit.se("product")[0] == pytest.approx(np.sqrt(0.3 * 0.7 / 100))
    assert "a and b" in check_hessian("m", fit, "").message


class Normal(Objective):
    parameters = Parameters([Parameter("mean"), Parameter("sd", LOG)])
    values = np.array([1.0, 2.0, 4.0, 9.0])

    def gradient(self, x):
        z = (self.values - x[0]) / np.exp(x[1])
        return 4 * x[1] + z @ z / 2, np.array([-z.sum() / np.exp(x[1]), 4 - z @ z])


def test_a_numpy_likelihood_uses_the_same_engine():
    fit, sd = minimize(Normal(), np.zeros(2)), Normal.values.std()
    assert fit.parameters == pytest.approx({"mean": 4, "sd": sd})
    assert_allclose([fit.se("mean")[0], fit.se("sd")[0]], [sd / 2, sd / 8**0.5], rtol=1e-6)
    assert fit.delta(lambda x: 3 * x[0])[1] == pytest.approx(1.5 * sd)
    assert_allclose(np.cov(fit.draw(np.random.default_rng(0), 50_000).T), fit.covariance, atol=0.03)


def test_a_second_optimum_fails_the_check_and_infeasible_starts_are_dropped():
    builder = ModelBuilder()
    x = builder.parameter("x")
    builder.term("wells", (x**2 - 1) ** 2 + 0.2 * x - 0.01 * casadi.log(5 - x))
    objective = builder.build().bind({})
    fits = minimize_from(objective, np.array([[2.0], [-2.0], [-0.5], [9.0]]))
    assert [round(fit.x[0]) for fit in fits] == [-1, -1, 1]
    assert check_starts("m", fits, lambda fit: fit.x[0], "x", "").passed is False
    with pytest.raises(FitError):
        minimize_from(objective, np.array([[9.0]]))


def test_an_interval_is_symmetric_on_the_unbounded_scale():
    # Lambert (2005): winter survival 0.0757 with SE 0.0212.
    assert_allclose(interval(0.0757, 0.0212, LOGIT), [0.043, 0.129], atol=5e-4)


def test_ranking_and_averaging():
    models = [
        {"name": "b", "objective": 10, "parameters": 3},
        {"name": "a", "objective": 10, "parameters": 2},
    ]
    best = rank_models(models, "aicc", observations=15)[0]
    assert (best["name"], best["aicc"]) == ("a", 25)
    assert rank_models(models, "aic")[0]["weight"] == pytest.approx(1 / (1 + np.exp(-1)))
    assert_allclose(average([0.5, 0.5], [[1], [3]], [[1], [1]]), [[2], [2**0.5]])


def test_workers_do_not_change_answers():
    def draw(seed):
        return np.random.default_rng(seed).random()

    assert run_all(draw, spawn_seeds(1, 6), workers=2) == run_all(draw, spawn_seeds(1, 9))[:6]
