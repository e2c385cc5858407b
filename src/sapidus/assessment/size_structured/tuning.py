"""Estimates of the SDs and weights, which a fit itself holds fixed.

Residuals are smaller than their errors by the share h of each that the fit follows. So an SD is
the root of their sum of squares over the sum of 1 - h (Fellner 1986; Wood & Fasiolo 2017).
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sapidus._inference.optimizer import positive_inverse
from sapidus._inference.parameters import Array
from sapidus._inference.roots import falling_root
from sapidus.assessment._fit import StockFit
from sapidus.assessment._sources.sized.index import SizedIndex
from sapidus.assessment._sources.sized.sizes import DIRICHLET, Sizes, concentration, dirichlet_terms
from sapidus.assessment._sources.sized.tags import TagReturns
from sapidus.assessment._sources.source import Source
from sapidus.assessment.size_structured.objective import SizedObjective, objective_of
from sapidus.assessment.size_structured.plan import RECRUIT_SD

LEAST_WEIGHT, LEAST_SD, MOST_SD = 0.005, 0.02, 3.0
# A count of returns below this is too skewed to tell of their scatter.
_FEWEST_RETURNS = 1.0


class Followed(NamedTuple):
    """Standardized residuals, and the share of each that the fit follows."""

    residuals: Array
    shares: Array

    def scale(self, usual: float) -> float:
        """The factor on their errors. One more residual of the ``usual`` size keeps it from 0."""
        spare = np.clip(1 - self.shares, 0, 1).sum()
        return float(np.sqrt((self.residuals @ self.residuals + usual**2) / (spare + 1)))


def variances(jacobian: Array, covariance: Array) -> Array:
    return ((jacobian @ covariance) * jacobian).sum(axis=1)


def followed(fit: StockFit, source: Source, covariance: Array) -> Followed:
    """For an index, the mean sizes of some samples, or yearly tag returns."""
    expected, sd, seen = source.expected(fit), source.sd(fit), source.observed
    assert expected is not None
    residuals, step = source.standardize(expected, sd), 1e-6 * expected
    slopes = (source.standardize(expected + step, sd) - residuals) / step
    own = variances(fit.optimum.jacobians[f"{source.key(fit.data)} expected"], covariance)
    return Followed(residuals[seen], (own * slopes**2)[seen])


def retuned(fit: StockFit, dials: Mapping[str, float]) -> dict[str, float]:
    """The dials that a fit points to, where it was made with these."""
    objective = objective_of(fit)
    covariance = positive_inverse(objective.information(fit.optimum.x))
    found = dict(_of_priors(fit, objective, dials, covariance))
    for dial in objective.plan.tuned:
        own = [s for s in fit.data.sources if getattr(s, "dial", None) == dial and s.observed.any()]
        if own and isinstance(own[0], SizedIndex):
            found[dial] = _added_sd(fit, own[0], covariance)
        elif own:
            found[dial] = float(
                np.clip(_weight(fit, own, dials[dial], covariance), LEAST_WEIGHT, 1)
            )
    return {
        **dials,
        **{name: value for name, value in found.items() if name in objective.plan.tuned},
    }


def _of_priors(
    fit: StockFit, objective: SizedObjective, dials: Mapping[str, float], covariance: Array
) -> Iterator[tuple[str, float]]:
    priors = objective.design.priors
    spread = variances(fit.optimum.jacobians["recruit_surprise"], covariance)
    sds = objective.recruit_sds
    found = {RECRUIT_SD: Followed(fit["recruit_surprise"] / sds, spread / sds**2)}
    names = np.array([penalty.dial or "" for penalty in priors.penalties])
    for dial in objective.plan.tuned.intersection(names):
        residuals, rows = priors.residuals(fit.optimum.x), priors.matrix()[names == dial]
        found[dial] = Followed(residuals[names == dial], variances(rows, covariance))
    for dial, each in found.items():
        scale = each.scale(objective.plan.dials[dial] / dials[dial])
        yield dial, float(np.clip(dials[dial] * scale, LEAST_SD, MOST_SD))


def _added_sd(fit: StockFit, survey: SizedIndex, covariance: Array) -> float:
    (residuals, shares), seen = followed(fit, survey, covariance), survey.observed
    squares, spare = (residuals * survey.sd(fit)[seen]) ** 2, np.clip(1 - shares, 0, 1)
    given = 0 if survey.given_sd is None else survey.given_sd[seen] ** 2

    def excess(sd: Array) -> Array:
        return ((squares / (given + sd**2) - spare) / (given + sd**2)).sum()

    return float(falling_root(excess, LEAST_SD * (survey.given_sd is None), MOST_SD, 1e-5))


def _weight(fit: StockFit, sources: list[Source], weight: float, covariance: Array) -> float:
    first = sources[0]
    if isinstance(first, TagReturns):
        expected = first.expected_cells(fit)[first.observed]
        enough = expected >= _FEWEST_RETURNS
        pearson = (first.returned[first.observed] - expected)[enough] / np.sqrt(expected[enough])
        spent = followed(fit, first, covariance).shares.sum() / max(len(pearson), 1)
        return Followed(pearson, np.full(len(pearson), spent)).scale(1) ** -2
    if isinstance(first, Sizes) and first.of.likelihood == DIRICHLET:
        return _dirichlet_weight(fit, [s for s in sources if isinstance(s, Sizes)])
    residuals, shares = np.hstack([followed(fit, source, covariance) for source in sources])
    return weight / Followed(residuals, shares).scale(np.sqrt(weight)) ** 2


def _dirichlet_weight(fit: StockFit, samples: list[Sizes]) -> float:
    """By maximum likelihood, given the expected shares."""
    size = np.concatenate([s.sample_size[s.observed] for s in samples])[:, None]
    counts = size * np.concatenate([s.shares[s.observed] for s in samples])
    p = np.concatenate([s.expected_shares(fit)[s.observed] for s in samples])

    def misfit(weight: float) -> float:
        a = concentration(weight) * size
        return dirichlet_terms(counts, a * p).sum() - dirichlet_terms(size, a).sum()

    def gain(weight: Array) -> Array:
        return np.array(misfit(float(weight) * 0.9999) - misfit(float(weight)))

    return float(falling_root(gain, LEAST_WEIGHT, 0.99, 1e-4))


def change(before: Mapping[str, float], after: Mapping[str, float], fit: StockFit) -> float:
    """The largest change in any error, on the log scale."""
    given = {
        s.dial: s.given_sd[s.observed].mean()
        for s in fit.data.surveys
        if isinstance(s, SizedIndex) and s.given_sd is not None
    }
    sizes = np.array([np.hypot([before[n], after[n]], given.get(n, 0)) for n in before])
    return float(abs(np.diff(np.log(sizes + 1e-9))).max())
