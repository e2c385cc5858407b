"""Random-walk trends with diagonal errors, as a plain state-space model in statsmodels."""

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel


class RandomWalkFactors(MLEModel):
    """The loadings are 0 above the diagonal, and the error variances are squared parameters."""

    def __init__(self, values: np.ndarray, trends: int) -> None:
        super().__init__(values, k_states=trends)
        for matrix in ("transition", "selection", "state_cov"):
            self[matrix] = np.eye(trends)
        self.ssm.initialize_known(np.zeros(trends), 6 * np.eye(trends))
        self.cells = np.tril_indices(self.k_endog, 0, trends)

    @property
    def start_params(self) -> np.ndarray:
        rows, columns = self.cells
        return np.append(np.where(rows == columns, 0.3, 0.1), np.full(self.k_endog, 0.7))

    def update(self, params: np.ndarray, **options: object) -> None:
        params = super().update(params, **options)
        loadings = np.zeros((self.k_endog, self.k_states), dtype=params.dtype)
        loadings[self.cells] = params[: -self.k_endog]
        self["design"] = loadings
        self["obs_cov"] = np.diag(params[-self.k_endog :] ** 2)
