"""The future of a state-space fit, which may have covariates and a curve of its own."""

from collections.abc import Set
from dataclasses import replace
from typing import Any

import numpy as np

from sapidus._inference.fit import Values
from sapidus._inference.parameters import IDENTITY, LOGIT, Array
from sapidus._population.recruitment import Recruitment
from sapidus.assessment._basis import FutureSettings
from sapidus.assessment._fit import StockFit
from sapidus.assessment._recruits.record import persistence_of
from sapidus.assessment._two_stage.basis import TwoStageBasis
from sapidus.assessment.state_space.checks import msy_obstacle
from sapidus.assessment.state_space.settings import StateSpaceSettings, curve_of


class StateSpaceBasis(TwoStageBasis):
    """A model that has a stock-recruit curve of its own keeps it, with its errors."""

    def __init__(
        self, model: StateSpaceSettings, fit: StockFit, failed: Set[str], settings: FutureSettings
    ) -> None:
        self.model, own = model, model.recruitment != "mean"
        self._past = self._scores(fit, fit.data.years)
        explained = fit["covariate_effects"] @ np.nan_to_num(self._past)
        super().__init__(fit, failed, settings._replace(lag=1) if own else settings, explained)
        if own:
            self.own_curve, self.checks_msy, self.curve_name = True, True, model.recruitment
            self.no_curve, self.no_peak, self.least_size = msy_obstacle(fit), None, None
            self.takes &= {"forecast_years", "resample"}

    def describe(self) -> dict[str, Any]:
        last = int(self.fit.data.years[-1])
        known = {c.name: [y for y in c.values if y > last] for c in self.model.covariates}
        return super().describe() | {"covariates": known}

    def _recruitment(
        self, values: Values, exact: Array, rng: np.random.Generator
    ) -> tuple[Recruitment, Any]:
        outlook = self._outlook(values("covariate_effects", IDENTITY))
        if not self.own_curve:
            recruitment, score = super()._recruitment(values, exact, rng)
            # The level is that of mean recruitment, which varying covariates raise.
            lift = outlook[-1][1] ** 2 / 2
            outlook = [(known - lift * ~exact, unknown) for known, unknown in outlook]
            level = recruitment.level * np.exp(lift)
            return replace(recruitment, level=level, covariates=outlook), score
        parameters = (values(name)[0] for name in ("slope_at_origin", "peak_recruitment"))
        sd, persistence = (
            values("recruitment_sd")[0],
            persistence_of(self.fit["recruitment_deviation"]),
        )
        if self.model.autocorrelated:
            persistence = 2 * values("correlation_share", LOGIT)[0] - 1
        recruitment = Recruitment(
            np.ones(len(exact)),
            curve_of(self.model.recruitment, *parameters),
            spread=sd,
            autocorrelation=persistence,
            covariates=outlook,
        )
        return recruitment, values("recruitment_deviation", IDENTITY)[-1] / sd

    def _scores(self, fit: StockFit, years: Array) -> Array:
        scores = [c.scores(fit.data.years, years) for c in self.model.covariates]
        return np.reshape(scores, (-1, len(years)))

    def _outlook(self, effects: Array) -> list[tuple[Array, Array]]:
        """For each coming year up to the first with no known covariate: the effect of those that
        are known, and the SD of the effect of the rest."""
        last = int(self.fit.data.years[-1])
        end = max([last, *(max(c.values) for c in self.model.covariates)]) + 1
        past, outlook = np.nan_to_num(self._past), []
        for scores in self._scores(self.fit, np.arange(last + 1, end + 1)).T:
            unknown = np.isnan(scores)
            outlook.append((np.nan_to_num(scores) @ effects, (past.T * unknown @ effects).std(0)))
        return outlook
