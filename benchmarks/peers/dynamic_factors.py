"""Random-walk trends with diagonal errors, by the Kalman smoother of statsmodels.

It has the advantages that sapidus takes: the exact gradient, by Fisher's identity, and BFGS from a
guess at the Hessian.
"""

import numpy as np
from scipy.optimize import minimize
from statsmodels.tsa.statespace import kalman_smoother

_FLOOR = 1e-5


class RandomWalkFactors:
    """The parameters are the loadings, by rows, and then the SDs of the errors."""

    def __init__(self, values: np.ndarray, trends: int) -> None:
        self.seen, self.values = ~np.isnan(values), np.nan_to_num(values)
        self.model = model = kalman_smoother.KalmanSmoother(values.shape[1], trends)
        model.bind(np.ascontiguousarray(values))
        for matrix in ("transition", "selection", "state_cov"):
            model[matrix] = np.eye(trends)
        model.initialize_known(np.zeros(trends), 6 * np.eye(trends))
        model.filter_univariate = True
        model.smoother_output = kalman_smoother.SMOOTHER_STATE | kalman_smoother.SMOOTHER_STATE_COV

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        model, series = self.model, self.model.k_endog
        Z, sd = x[:-series].reshape(series, -1), x[-series:]
        model["design"], model["obs_cov"] = Z, np.diag(R := sd**2 + _FLOOR)
        # These two skip the copying into objects of results.
        value = -np.sum(model._filter().loglikelihood)
        smoothed = model._smooth()
        trends = np.asarray(smoothed.smoothed_state).T
        errors = (self.values - trends @ Z.T) * self.seen
        spread = np.einsum("jki,ik->ij", np.asarray(smoothed.smoothed_state_cov) @ self.seen, Z)
        squares = (errors**2).sum(axis=0) + (spread * Z).sum(axis=1)
        by_Z = (spread - errors.T @ trends) / R[:, None]
        return value, np.append(by_Z, sd * (self.seen.sum(axis=0) - squares / R) / R)

    def fit(self, start: np.ndarray, curvature: np.ndarray) -> float:
        options = {"hess_inv0": np.linalg.inv(curvature), "gtol": 1e-4}
        return minimize(self.gradient, start, jac=True, method="BFGS", options=options).fun
