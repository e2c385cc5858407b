"""A future whose recruits are like those that the fit estimated."""

import math
from typing import Any

import numpy as np

from sapidus._inference.fit import Values
from sapidus._inference.intervals import Z95
from sapidus._inference.parameters import Array
from sapidus._population.recruitment import Recruitment
from sapidus._result import Check
from sapidus._words import percent, spans
from sapidus.assessment._basis import Basis, FutureSettings, Stocks, evenly_normal
from sapidus.assessment._recruits.record import RecruitRecord

_RECENT_YEARS = 5
# Recruits below this share of their mean count as this, so that a wall does not rule a logarithm.
_FEW = 0.01
_RISES = "recruitment has risen in step with the adults, with no sign of leveling off"


class RecruitedBasis(Basis):
    """Recruitment follows a curve through the fit's estimates, with the record's errors."""

    takes = frozenset([*FutureSettings._fields, "resample"])
    own_curve = False

    def _follow(self, record: RecruitRecord) -> None:
        self.record, self.no_curve, self.no_peak = record, record.lacking, record.wall
        self.curve_name = record.curve.name if record.curve else None
        self.least_size = _RISES if record.rises else None
        if self.fit.data.is_open:
            self.takes -= {"forecast_years"}

    def describe(self) -> dict[str, Any]:
        record, pool = self.record, self.fit.data.years[self.record.pool]
        best: Recruitment = vars(self.best.population)["recruitment"]
        level, curve = best.level, best.curve
        spawners = np.linspace(0, 1.1 * record.spawners.max(initial=0), 41)
        return {
            "curve": self.curve_name,
            "own_curve": self.own_curve,
            "no_curve": None if self.own_curve else record.lacking,
            "wall": self.no_peak,
            "lag": record.lag,
            "years": [pool[0], pool[-1]],
            "left_out": record.left_out,
            "persistence": np.ravel(best.autocorrelation)[0],
            "forecast_years": None if self.fit.data.is_open else self.settings.forecast_years,
            "pairs": {"year": record.years, "adults": record.spawners, "recruits": record.recruits},
            "line": curve and {"adults": spawners, "recruits": level * curve.recruits(spawners)},
        }

    def checks(self, resample: bool) -> list[Check]:
        """Has recent recruitment been like that which the future is drawn from?"""
        if self.own_curve and not resample:
            return []
        record, kind = self.record, self.fit.model.kind
        pool = record.pool[record.positions]
        if pool.sum() < 2:
            message = "Too few years of recruitment are resampled to compare the recent ones with."
            return [Check(kind, "recent_recruitment", None, message)]
        logs = np.log(record.recruits) if resample else record.departures[record.positions]
        recent, years = logs[-_RECENT_YEARS:], record.years[-_RECENT_YEARS:]
        gap = float(recent.mean() - logs[pool].mean())
        finding = (
            f"Recruitment in {spans(years)} was {percent(abs(math.expm1(gap)))} "
            f"{'above' if gap > 0 else 'below'} what is typical of the simulated future"
        )
        if abs(gap) <= Z95 * logs[pool].std(ddof=1) / math.sqrt(len(recent)) + 1e-3:
            return [
                Check(kind, "recent_recruitment", True, f"{finding}, which chance can explain.")
            ]
        message = (
            f"{finding}, which is more than chance explains. If that lasts, these results are too "
            f"{'gloomy' if gap > 0 else 'hopeful'}. To draw on recent years alone, set years under "
            "[recruitment]."
        )
        return [Check(kind, "recent_recruitment", False, message)]

    def _forecast(
        self, stocks: Stocks, values: Values, exact: Array, rng: np.random.Generator
    ) -> Stocks:
        """With ``forecast_years``, the first recruits are the median of the latest years', with
        the errors that such a forecast has had."""
        if not (span := self.settings.forecast_years):
            return stocks
        past = np.maximum(self.fit["recruits"], _FEW * self.fit["recruits"].mean())
        forecasts = [np.median(past[:t][-span:]) for t in range(1, len(past))]
        sd = np.sqrt(np.mean(np.log(past[1:] / forecasts) ** 2))
        error = sd * evenly_normal(rng, 1, len(exact))[0] * ~exact
        recruits = np.median(values("recruits")[-span:], axis=0) * np.exp(error)
        return stocks._replace(state={**stocks.state, "recruits": recruits})
