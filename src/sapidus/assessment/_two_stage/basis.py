"""The future of a stock of adults and recruits."""

from collections.abc import Set
from dataclasses import replace
from typing import Any

import numpy as np

from sapidus._inference.fit import Values
from sapidus._inference.parameters import Array
from sapidus._population.recruitment import Recruitment
from sapidus._population.two_stage import TwoStage
from sapidus.assessment._basis import FutureSettings, Stocks
from sapidus.assessment._fit import StockFit
from sapidus.assessment._recruits.basis import RecruitedBasis
from sapidus.assessment._recruits.record import RecruitRecord


class TwoStageBasis(RecruitedBasis):
    def __init__(
        self,
        fit: StockFit,
        failed: Set[str],
        settings: FutureSettings,
        explained: Array | float = 0.0,
    ) -> None:
        super().__init__(fit, failed, settings)
        self._follow(RecruitRecord(fit, settings, explained))

    def _recruitment(
        self, values: Values, exact: Array, rng: np.random.Generator
    ) -> tuple[Recruitment, Any]:
        """What gives the recruits to come, and the score of the last ones."""
        return self.record.future(values("adults"), values("recruits"), exact, rng)

    def _stocks(
        self, values: Values, exact: Array, rng: np.random.Generator, resample: bool
    ) -> tuple[Stocks, Stocks]:
        bare = self.fit.model.stocks(values, self.fit.data)
        population = bare.population
        assert isinstance(population, TwoStage)
        recruitment, score = self._recruitment(values, exact, rng)
        past = np.pad(values("adults"), ((recruitment.lag, 0), (0, 0)), "edge")
        memory = {"score": score, "earlier": past[-1 - recruitment.lag : -1], "years_on": 0}
        future = self.record.resampled(values("recruits")) if resample else recruitment
        stocks, projected = (
            Stocks(replace(population, recruitment=each), {**bare.state, **memory})
            for each in (recruitment, future)
        )
        return stocks, projected

    def _following(
        self, stocks: Stocks, values: Values, exact: Array, rng: np.random.Generator
    ) -> Stocks:
        return self._forecast(super()._following(stocks, values, exact, rng), values, exact, rng)
