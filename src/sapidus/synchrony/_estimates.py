"""What a fitted dynamic factor model says, in the reported rotation and with its intervals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sapidus._inference.fit import Fit
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.objective import differentiate
from sapidus._inference.parameters import Array
from sapidus._result import Estimate
from sapidus.synchrony._grid import Candidate
from sapidus.synchrony._likelihood import VARIANCE_FLOOR, FactorLikelihood
from sapidus.synchrony._rotation import orientation, varimax
from sapidus.synchrony._series import Panel
from sapidus.synchrony._walks import FIRST_VARIANCE

_SD = "SDs of the series"


@dataclass(frozen=True)
class FactorFit:
    panel: Panel
    model: Candidate
    fits: list[Fit]

    @property
    def best(self) -> Fit:
        return self.fits[0]

    @property
    def likelihood(self) -> FactorLikelihood:
        assert isinstance(self.best.objective, FactorLikelihood)
        return self.best.objective

    @cached_property
    def error_covariance(self) -> Array:
        root = self.likelihood.split(self.best.x)[2]
        return root @ root.T

    @cached_property
    def _orientation(self) -> Array:
        return orientation(self.likelihood.split(self.best.x)[0])

    def _rotated(self, x: Array) -> tuple[Array, Array, Array]:
        """Z, D and M near the optimum. Turning on from its rotation keeps each trend's sign."""
        Z, D, M = self.likelihood.split(x)
        Z = Z @ self._orientation
        return Z @ varimax(Z), D, M

    def _quantities(self, x: Array) -> dict[str, Array]:
        Z, D, M = self._rotated(x)
        trends = self.likelihood.smooth(Z, D, M).trends
        fitted = trends @ Z.T + self.likelihood.design @ D.T
        quantities = {"loading": Z, "trend": trends, "fitted": fitted}
        if self.model.levels:
            # A level and the height of a trend trade off, so the level takes all of it.
            centers, scales = self.model.scaling(self.panel)
            level = D[:, -1] + Z @ trends.mean(axis=0) - D[:, :-1] @ (centers / scales)
            quantities |= {"trend": trends - trends.mean(axis=0), "level": level}
        return quantities

    @cached_property
    def values(self) -> dict[str, Array]:
        return self._quantities(self.best.x)

    @cached_property
    def errors(self) -> dict[str, Array]:
        """The smoother's variance at the estimates, plus that due to the estimates themselves."""
        jacobian = differentiate(
            lambda x: np.concatenate([v.ravel() for v in self._quantities(x).values()]), self.best.x
        )
        ends = np.cumsum([value.size for value in self.values.values()])[:-1]
        parts = np.split(self.best.errors(jacobian), ends)
        errors = {
            k: se.reshape(v.shape) for (k, v), se in zip(self.values.items(), parts, strict=True)
        }
        Z, D, M = self._rotated(self.best.x)
        walks, factor = self.likelihood.walks, self.likelihood.smooth(Z, D, M).factor
        variances = walks.variances(factor)
        own = {"fitted": np.einsum("ij,tjk,ik->ti", Z, variances, Z)}
        if self.model.levels and self.model.trends:
            centered = walks.centered_variances(factor)
            variances, of_mean = centered, (variances - centered).mean(axis=0)
            own["level"] = np.einsum("ij,jk,ik->i", Z, of_mean, Z)
        own["trend"] = np.einsum("tjj->tj", variances)
        return errors | {k: np.sqrt(errors[k] ** 2 + np.maximum(v, 0)) for k, v in own.items()}

    @property
    def residuals(self) -> Array:
        return self.panel.standardized - self.values["fitted"]

    @cached_property
    def forecast_errors(self) -> Array:
        """Each value less its forecast from earlier steps, in SDs. They should be independent."""
        Z, D, _ = self.likelihood.split(self.best.x)
        R = self.error_covariance + VARIANCE_FLOOR * np.eye(len(Z))
        errors = self.panel.standardized - self.likelihood.design @ D.T
        step = np.eye(self.model.trends)
        state, variance = np.zeros(len(step)), FIRST_VARIANCE * step
        for t, seen in enumerate(self.likelihood.seen):
            loadings = Z[seen]
            shared = loadings @ variance
            spread = shared @ loadings.T + R[seen][:, seen]
            surprise = errors[t, seen] - loadings @ state
            gain = np.linalg.solve(spread, shared).T
            state, variance = state + gain @ surprise, variance - gain @ shared + step
            errors[t, seen] = surprise / np.sqrt(spread.diagonal())
        return errors

    def trend_rows(self) -> list[Estimate]:
        name, rows, per_year = self.model.name, [], self.panel.per_year
        years, months = np.divmod(self.panel.values.index.to_numpy(), per_year)
        for k in range(self.model.trends):
            trend = estimate_rows(
                name,
                "trend",
                self.values["trend"][:, k],
                self.errors["trend"][:, k],
                time=years,
                group={"trend": k + 1},
                unit=f"SDs of one {self.panel.step}'s step",
            )
            if per_year > 1:
                labels = [{"trend": k + 1, "month": month + 1} for month in months]
                trend = [replace(r, group=label) for r, label in zip(trend, labels, strict=True)]
            rows += trend
        return rows

    def series_rows(self) -> list[Estimate]:
        """Loadings, levels, and how closely each series is fitted."""
        name, values, errors = self.model.name, self.values, self.errors
        rows = []
        for k in range(self.model.trends):
            rows += self._by_series(
                "loading", values["loading"][:, k], errors["loading"][:, k], _SD, trend=k + 1
            )
        if self.model.levels:
            rows += self._by_series("level", values["level"], errors["level"], _SD)
        left = np.nansum(self.residuals**2, axis=0) / np.nansum(self.panel.standardized**2, axis=0)
        spreads = np.sqrt(np.diag(self.error_covariance))
        for series, share, spread in zip(self.panel.names, 1 - left, spreads, strict=True):
            group = {"series": series}
            rows += estimate_rows(name, "variance_fitted", share, group=group, unit="share")
            rows += estimate_rows(name, "error_sd", spread, group=group, unit=_SD)
        return rows

    def effect_rows(self) -> list[Estimate]:
        if not self.model.covariates:
            return []
        effects = self.likelihood.split(self.best.x)[1]
        where = self.likelihood.parameters.slices["effect"]
        errors = self.best.errors(np.eye(len(self.best.x))[where]).reshape(effects.shape)
        rows = []
        scales = self.model.scaling(self.panel)[1]
        for k, (name, scale) in enumerate(zip(self.model.covariates, scales, strict=True)):
            unit = f"{_SD} per unit of {name}"
            rows += self._by_series(
                "covariate_effect",
                effects[:, k] / scale,
                errors[:, k] / scale,
                unit,
                covariate=name,
            )
        return rows

    def _by_series(
        self, quantity: str, values: Array, errors: Array, unit: str, **labels: object
    ) -> list[Estimate]:
        return [
            row
            for series, value, se in zip(self.panel.names, values, errors, strict=True)
            for row in estimate_rows(
                self.model.name, quantity, value, se, group=labels | {"series": series}, unit=unit
            )
        ]
