"""The abundance that a rule is applied to: last year's survivors, and a forecast of recruits."""

from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus.assessment._model import StockFit
from sapidus.management._basis import Basis

_RECENT_YEARS = 3
# Recruits below this share of their mean count as this, so that a wall does not rule a logarithm.
_FEW = 0.01
_LEAST_SD = 0.01


class FutureSurveys(NamedTuple):
    """Which surveys go on, being those made in any of the last three years, and with what
    error: ``true_sd`` is all that the fit found, and ``given_sd`` what the stock file states."""

    continues: Array
    true_sd: Array
    given_sd: Array

    @classmethod
    def of(cls, fit: StockFit) -> "FutureSurveys":
        continues, true, given = [], [], []
        for survey, sd in zip(fit.data.surveys, fit.survey_sd, strict=True):
            latest = np.flatnonzero(survey.observed)[-_RECENT_YEARS:]
            continues.append(survey.observed[-_RECENT_YEARS:].any())
            true.append(sd[latest].mean())
            given.append(np.nan if survey.sd is None else survey.sd[latest].mean())
        return cls(np.array(continues), np.array(true), np.array(given))


class Forecaster(NamedTuple):
    """``sd`` is the log-scale error that the forecast has had. ``opening`` holds the positions of
    the recruit surveys that are made before the catch is set, and ``smallest`` stands for their
    zeros."""

    staged: bool
    years: int
    sd: float
    opening: list[int]
    opening_sd: Array
    smallest: Array

    @classmethod
    def of(cls, basis: Basis, years: int, opening_surveys: bool) -> "Forecaster":
        fit, future = basis.fit, FutureSurveys.of(basis.fit)
        if not basis.staged:
            return cls(False, years, 0.0, [], np.empty(0), np.empty(0))
        surveys = fit.data.surveys
        opening = [
            i
            for i, survey in enumerate(surveys)
            if opening_surveys and future.continues[i]
            if survey.stage == "recruit" and survey.timing == 0
        ]
        smallest = [surveys[i].values[surveys[i].values > 0].min() for i in opening]
        past = np.maximum(fit["recruits"], _FEW * fit["recruits"].mean())
        forecasts = [np.median(past[:t][-years:]) for t in range(1, len(past))]
        sd = max(float(np.sqrt(np.mean(np.log(past[1:] / forecasts) ** 2))), _LEAST_SD)
        return cls(True, years, sd, opening, future.true_sd[opening], np.array(smallest))

    def recruits(self, past: Array, catchability: Array, indices: Array) -> tuple[Array, Array]:
        """The forecast and its log-scale SD. Each argument has a column a draw, and ``indices``
        a row for each opening survey, which is NaN if it has not been made.

        The recent median and the surveys are averaged on the log scale, weighted by precision.
        """
        recent = np.median(past[-self.years :], axis=0)
        weights = ~np.isnan(indices) / self.opening_sd[:, None] ** 2
        seen = np.where(indices > 0, indices, self.smallest[:, None]) / catchability[self.opening]
        precision = self.sd**-2 + weights.sum(axis=0)
        shift = (weights * np.log(seen / recent)).sum(axis=0) / precision
        return recent * np.exp(shift), precision**-0.5
