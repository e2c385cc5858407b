"""Recruitment in years to come, from the adults and recruits that an assessment estimated."""

from typing import NamedTuple

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._population.recruitment import Either, Recruitment, Scatter
from sapidus._words import count, spans
from sapidus.assessment._basis import FutureSettings
from sapidus.assessment._fit import StockFit
from sapidus.recruitment._curves import CURVES, Curve, fit_curve

FEWEST_PAIRS = 6
# A stage this far below the usual abundance has run to a wall, and its logarithm means nothing.
_VANISHED = 1e-3
# Crowding times the most spawners on record. Below this a curve is a ray over the whole record.
_LEAST_CROWDED = 0.1
# A bootstrap refit chooses among these multiples of the fitted crowding.
_MULTIPLES = np.exp(np.sinh(np.linspace(-1, 1, 121) * 3.2))
_MOST_PERSISTENCE = 0.8
# Adults that hardly vary cannot rule out a curve so steep that its slope would overflow.
_MOST_LOSS = 30.0


class _Form(NamedTuple):
    curve: Curve
    residuals: Array
    wall: str | None
    rises: bool

    @property
    def misfit(self) -> float:
        """The negative log-likelihood, but for a constant."""
        return float(len(self.residuals) * np.log(np.mean(self.residuals**2) + 1e-12) / 2)


def _fit(name: str, spawners: Array, recruits: Array) -> _Form:
    fitted, least = fit_curve(name, spawners, recruits), _LEAST_CROWDED / spawners.max()
    if fitted.curve.crowding >= least:
        return _Form(fitted.curve, fitted.residuals, fitted.wall, False)
    # Recruits in step with the adults are the least resilient case, and must not be lost.
    logs = np.log(recruits) - CURVES[name](1.0, least).log_recruits(spawners)
    return _Form(CURVES[name](np.exp(logs.mean()), least), logs - logs.mean(), None, True)


class RecruitRecord:
    """The assessment's pairs of spawners and recruits, and the curve through them.

    ``explained`` is the log effect of covariates on each year's recruits, which is taken out.
    ``curve`` is None where the pairs give none, and ``lacking`` then says why. If recruitment
    still ``rises`` with the most adults, the curve is taken to begin to level off there.
    ``departures`` are
    by year, on the log scale, from the curve or else from 1; NaN where there is no pair. Only the
    recruits of years that are ``known`` count.
    """

    def __init__(
        self,
        fit: StockFit,
        settings: FutureSettings,
        explained: Array | float = 0.0,
        known: Array | bool = True,
    ) -> None:
        years, lag, part = fit.data.years, settings.lag, fit.model.structure.spawners
        assert part is not None
        spawners, recruits = fit[part.name], fit["recruits"]
        fewest = least = _VANISHED * np.median(fit["abundance"])
        if part.unit:
            fewest, least = _VANISHED * np.nanmedian(spawners), _VANISHED * np.median(recruits)
        self._every = np.maximum(recruits, least)
        later = np.arange(lag, len(years))
        usable = ((recruits > least) & known)[later] & (spawners[later - lag] > fewest)
        self.lag, self.positions = lag, later[usable]
        self.years, self.left_out = years[self.positions], years[later[~usable]]
        self.spawners, self.recruits = spawners[self.positions - lag], recruits[self.positions]
        first, last = settings.years or (years[0], years[-1])
        if first < years[0] or last > years[-1]:
            raise InputError(
                f"[recruitment]: years = [{first}, {last}] reaches outside the assessment's "
                f"{spans(years)}. Choose years within it."
            )
        self.pool = (years >= first) & (years <= last)
        self.pool &= known if (self.pool & known).any() else True
        self.departures = np.where(known | self.pool, np.log(self._every) - explained, np.nan)
        self.curve: Curve | None = None
        self.wall: str | None = None
        self.rises = False
        self.lacking = self._fit(settings.curve)
        self.pooled = self.departures[self.pool & np.isfinite(self.departures)]
        self.persistence = persistence_of(self.departures)

    def _fit(self, name: str) -> str | None:
        if name == "mean":
            return "recruitment is taken to vary around its mean, whatever the spawners"
        if len(self.years) < FEWEST_PAIRS:
            pairs = count(len(self.years), "pair")
            return f"a curve needs {FEWEST_PAIRS} pairs of adults and recruits, and has {pairs}"
        if not self.pool[self.positions].any():
            return "none of the years under [recruitment] has a pair of adults and recruits"
        names = ["beverton-holt", "ricker"] if name == "best" else [name]
        recruits = np.exp(self.departures[self.positions])
        fits = [_fit(each, self.spawners, recruits) for each in names]
        self._forms = sorted(fits, key=lambda form: round(form.misfit, 6))
        self.curve, residuals, self.wall, self.rises = self._forms[0]
        self.departures = np.full(len(self.pool), np.nan)
        self.departures[self.positions] = residuals
        return None

    def resampled(self, recruits: Array) -> Recruitment:
        """The recruits of a past year, whatever the adults, given draws of every year's."""
        pooled = self._every[self.pool]
        scatter = Scatter.among(np.log(pooled / pooled.mean()))
        return Recruitment(recruits[self.pool].mean(axis=0), lag=self.lag, scatter=scatter)

    def future(
        self, adults: Array, recruits: Array, exact: Array, rng: np.random.Generator
    ) -> tuple[Recruitment, float]:
        """Recruitment like the record's, stretched to each draw's stock, and the last year's
        score. Each draw has a bootstrap refit of the curve, or without one of the mean."""
        mean, logs = np.log(np.exp(self.pooled).mean()), self.pooled
        if len(logs) < FEWEST_PAIRS:
            # So few years set the level, but say too little of the spread.
            known = self.departures[np.isfinite(self.departures)]
            logs = known + mean - np.log(np.exp(known).mean())
        scatter, curve = Scatter.like(logs - mean), None
        level = np.exp(mean) * _stretch(recruits, self.positions, self.recruits)
        # Departures that come in runs tell less than as many independent ones would.
        widening = np.sqrt((1 + self.persistence) / (1 - self.persistence))
        if self.curve is None:
            error = widening * logs.std(ddof=1) / np.sqrt(len(self.pooled))
            level = level * np.exp(error * rng.standard_normal(len(exact)) * ~exact)
        else:
            wider = _stretch(adults, self.positions - self.lag, self.spawners)
            curve = self._curves(widening, wider, exact, rng)
        last = np.nan_to_num(scatter.score_of(self.departures[-1] - mean)).clip(-3, 3)
        return Recruitment(level, curve, self.lag, scatter, 1.0, self.persistence), float(last)

    def _curves(
        self, widening: float, wider: Array, exact: Array, rng: np.random.Generator
    ) -> Curve | Either:
        """Each form of curve is drawn in proportion to its likelihood."""
        curves = []
        for form in self._forms:
            slope, crowding = self._bootstrap(form, widening, len(exact), rng)
            slope[exact], crowding[exact] = form.curve.slope, form.curve.crowding
            curves.append(CURVES[form.curve.name](slope / wider, crowding / wider))
        if len(curves) == 1:
            return curves[0]
        odds = np.exp((self._forms[0].misfit - self._forms[1].misfit) / widening**2)
        return Either(exact | (rng.random(len(exact)) * (1 + odds) < 1), *curves)

    def _bootstrap(
        self, form: _Form, widening: float, size: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Slopes and crowdings. At each crowding the best log slope is a mean, so one product
        of matrices compares every crowding for every resample of the residuals."""
        curve, pairs = form.curve, len(self.spawners)
        # A curve that is level over the record is the same at any greater crowding.
        center = min(curve.crowding, 1e3 / self.spawners.min())
        crowdings = center * _MULTIPLES
        crowdings = crowdings[crowdings * self.spawners.max() > 0.999 * _LEAST_CROWDED]
        losses = curve.loss(crowdings * self.spawners.max())
        crowdings = crowdings[losses <= max(_MOST_LOSS, losses[0])]
        losses = curve.loss(np.outer(self.spawners, crowdings))
        centered = losses - losses.mean(axis=0)
        # Residuals around two fitted parameters are smaller than the errors that they stand for.
        errors = form.residuals * widening * np.sqrt(pairs / (pairs - 2))
        fitted = curve.log_recruits(self.spawners) - np.log(self.spawners)
        survival = fitted + errors[rng.integers(pairs, size=(size, pairs))]
        best = (2 * survival @ centered + np.square(centered).sum(axis=0)).argmin(axis=1)
        return np.exp(survival.mean(axis=1) + losses.mean(axis=0)[best]), crowdings[best]


def _stretch(draws: Array, positions: Array, best: Array) -> Array:
    """Each draw's size over the best estimate's, in the years that have pairs."""
    if not len(best):
        return np.ones(draws.shape[1])
    return np.exp(np.log(draws[positions] / best[:, None]).T @ best / best.sum())


def persistence_of(departures: Array) -> float:
    """The correlation between the normal scores of successive years, if it is positive.

    Errors of estimation make a good year seem to follow a bad one, so a negative one counts as 0.
    """
    known = np.isfinite(departures)
    if known.sum() < FEWEST_PAIRS or np.ptp(departures[known]) < 1e-4:
        return 0.0
    scores = np.where(known, Scatter.like(departures[known]).score_of(departures), 0)
    return float(np.clip(scores[1:] @ scores[:-1] / (scores @ scores), 0, _MOST_PERSISTENCE))
