"""Recruitment in years to come, from the adults and recruits that an assessment estimated."""

from typing import NamedTuple

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._words import count, spans
from sapidus.assessment._model import StockFit
from sapidus.management._dynamics import Luck
from sapidus.recruitment._curves import CURVES, Curve, CurveFit, fit_curve

FEWEST_PAIRS = 6
# A stage this far below the usual abundance has run to a wall, and its logarithm means nothing.
_VANISHED = 1e-3
# Crowding times the most spawners on record. Below this a curve is a ray over the whole record.
_LEAST_CROWDED = 0.1
# A bootstrap refit chooses among these multiples of the fitted crowding.
_MULTIPLES = np.exp(np.sinh(np.linspace(-1, 1, 121) * 3.2))


class RecruitmentSettings(NamedTuple):
    curve: str = "best"
    lag: int = 1
    years: tuple[int, int] | None = None


class Recruitment(NamedTuple):
    """Recruits are ``level``, times the curve if there is one, times an error.

    The error is one of ``multipliers``, whose mean is 1; or else its log is normal, with this
    ``sd``, ``autocorrelation`` and last year's ``deviation``, around ``log_median``.
    """

    level: Array
    curve: Curve | None
    multipliers: Array
    sd: Array | float = 0.0
    autocorrelation: Array | float = 0.0
    deviation: Array | float = 0.0
    log_median: Array | float = 0.0

    def following(self, spawners: Array, luck: Luck | None) -> tuple[Array, "Recruitment"]:
        """This year's recruits, and what will give next year's."""
        deviation = self.autocorrelation * self.deviation
        recruits = self.level * (1 if self.curve is None else self.curve.recruits(spawners))
        if luck:
            deviation += self.sd * np.sqrt(1 - self.autocorrelation**2) * luck.recruitment
            recruits *= self.multipliers[(luck.year * len(self.multipliers)).astype(int)]
            recruits *= np.exp(self.log_median)
        return recruits * np.exp(deviation), self._replace(deviation=deviation)

    def settled(self, spawners_per_recruit: Array) -> Array:
        """The recruits that replace themselves."""
        if self.curve is None:
            return self.level
        return self.level * self.curve.equilibrium(self.level * spawners_per_recruit)[1]


class RecruitRecord:
    """The assessment's pairs of spawners and recruits, and the curve through them.

    ``curve`` is None where the pairs give none, and ``lacking`` then says why.
    """

    def __init__(self, fit: StockFit, settings: RecruitmentSettings) -> None:
        years, lag = fit.data.years, settings.lag
        least = _VANISHED * np.median(fit["abundance"])
        later = np.arange(lag, len(years))
        usable = (fit["recruits"][later] > least) & (fit["adults"][later - lag] > least)
        self.lag, self.positions = lag, later[usable]
        self.years, self.left_out = years[self.positions], years[later[~usable]]
        self.spawners = fit["adults"][self.positions - lag]
        self.recruits = fit["recruits"][self.positions]
        first, last = settings.years or (years[0], years[-1])
        if first < years[0] or last > years[-1]:
            raise InputError(
                f"[recruitment]: years = [{first}, {last}] reaches outside the assessment's "
                f"{spans(years)}. Choose years within it."
            )
        self.pool = (years >= first) & (years <= last)
        self.pooled = fit["recruits"][self.pool]
        self.curve: Curve | None = None
        self.wall: str | None = None
        self.lacking = self._fit(settings.curve)

    def _fit(self, name: str) -> str | None:
        if len(self.years) < FEWEST_PAIRS:
            pairs = count(len(self.years), "pair")
            return f"a curve needs {FEWEST_PAIRS} pairs of adults and recruits, and has {pairs}"
        if not self.pool[self.positions].any():
            return "none of the years under [recruitment] has a pair of adults and recruits"
        names = ["beverton-holt", "ricker"] if name == "best" else [name]
        fits = [fit_curve(each, self.spawners, self.recruits) for each in names]
        best: CurveFit = min(fits, key=lambda fitted: round(fitted.optimum.value, 6))
        if best.curve.crowding * self.spawners.max() < _LEAST_CROWDED:
            return "recruitment does not level off as adults rise, so the curve has no peak"
        self.curve, self.wall, self.residuals = best.curve, best.wall, best.residuals
        return None

    def resampled(self, recruits: Array) -> Recruitment:
        """Recruits that do not depend on adults, given draws of every year's."""
        return Recruitment(recruits[self.pool].mean(axis=0), None, self.pooled / self.pooled.mean())

    def from_curve(
        self, adults: Array, recruits: Array, exact: Array, rng: np.random.Generator
    ) -> Recruitment:
        """A bootstrap refit of the curve for each draw, stretched to that draw's stock."""
        if self.curve is None:
            return self.resampled(recruits)
        slope, crowding = self._bootstrap(self.curve, len(exact), rng)
        slope[exact], crowding[exact] = self.curve.slope, self.curve.crowding
        wider = adults[self.positions - self.lag].mean(axis=0) / self.spawners.mean()
        taller = recruits[self.positions].mean(axis=0) / self.recruits.mean()
        departures = self.residuals[self.pool[self.positions]]
        curve = CURVES[self.curve.name](slope / wider, crowding / wider)
        sd = _plausible_sds(
            departures if len(departures) >= FEWEST_PAIRS else self.residuals, len(exact), rng
        )
        level = taller * np.exp(departures).mean()
        return Recruitment(level, curve, np.ones(1), sd, log_median=-(sd**2) / 2)

    def _bootstrap(self, curve: Curve, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Slopes and crowdings. At each crowding the best log slope is a mean, so one product
        of matrices compares every crowding for every resample of the residuals."""
        pairs = len(self.spawners)
        # A curve that is level over the record is the same at any greater crowding.
        center = min(curve.crowding, 1e3 / self.spawners.min())
        crowdings = center * _MULTIPLES
        crowdings = crowdings[crowdings * self.spawners.max() >= _LEAST_CROWDED]
        losses = curve.loss(np.outer(self.spawners, crowdings))
        centered = losses - losses.mean(axis=0)
        # Residuals around two fitted parameters are smaller than the errors that they stand for.
        errors = self.residuals * np.sqrt(pairs / (pairs - 2))
        fitted = curve.log_recruits(self.spawners) - np.log(self.spawners)
        survival = fitted + errors[rng.integers(pairs, size=(size, pairs))]
        best = (2 * survival @ centered + np.square(centered).sum(axis=0)).argmin(axis=1)
        return np.exp(survival.mean(axis=1) + losses.mean(axis=0)[best]), crowdings[best]


def _plausible_sds(departures: Array, size: int, rng: np.random.Generator) -> Array:
    """SDs that could have given these departures from a curve, so that errors follow Student's t.

    The departures themselves would not do: a new year falls outside n past ones 2 times in n + 1.
    """
    squares = np.square(departures - departures.mean()).sum()
    return np.sqrt(squares / rng.chisquare(len(departures) - 2, size))
