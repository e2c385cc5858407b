"""Whether the best dynamic factor model can be trusted."""

from statistics import NormalDist

import numpy as np

from sapidus._inference.checks import check_converged, check_hessian, check_walls
from sapidus._result import Check
from sapidus._words import count, listing, number
from sapidus.synchrony._estimates import FactorFit
from sapidus.synchrony._ordination import autocorrelations
from sapidus.synchrony._search import agreeing

_NO_ERROR = 1e-5  # a variance, in a series whose own variance is 1
_SIMPLER = 'Try fewer trends, or the covariance "equal".'


def check_factors(ranked: list[FactorFit]) -> list[Check]:
    """``ranked`` holds every model, best first."""
    fit = ranked[0]
    name = fit.model.name
    checks = [
        _check_convergence(ranked),
        check_hessian(name, fit.best, _SIMPLER, _parameter_names(fit)),
        _check_starts(fit),
        check_walls(name, _walls(fit), f"{_SIMPLER} Leave out any series that repeats another."),
        _check_forecasts(fit),
    ]
    return checks + _check_covariate_means(fit)


def _check_convergence(ranked: list[FactorFit]) -> Check:
    fit = next((fit for fit in ranked if not fit.best.converged), ranked[0])
    remedy = _SIMPLER if fit is ranked[0] else "This model may deserve a better rank than it has."
    return check_converged(fit.model.name, fit.best, remedy)


def _parameter_names(fit: FactorFit) -> list[str]:
    names, model = fit.panel.names, fit.model
    effects = [f"the effect of {name} on" for name in model.covariates]
    words = [
        *(f"a loading of {series}" for series in names for _ in range(model.trends)),
        *(f"{effect} {s}" for s in names for effect in effects + ["the level of"] * model.levels),
    ]
    return words + [f"error term {i + 1}" for i in range(len(fit.best.x) - len(words))]


def _check_starts(fit: FactorFit) -> Check:
    same = agreeing(fit.fits)
    tally = f"{same} of {len(fit.fits)} starting values reached the best fit"
    if same < 2:
        message = f"Only {tally}, so a better one may exist. Ask for more starts."
        return Check(fit.model.name, "starting_values", False, message)
    rivals = [other.value - fit.best.value for other in fit.fits[same:] if other.converged]
    if rivals and rivals[0] < 1:
        message = (
            f"The model has more than one optimum. {tally}, and another ended at a log-likelihood "
            f"only {number(rivals[0], 2)} lower. The intervals describe the best fit alone and "
            f"are too narrow. {_SIMPLER}"
        )
        return Check(fit.model.name, "starting_values", False, message)
    return Check(fit.model.name, "starting_values", True, f"{tally}.")


def _walls(fit: FactorFit) -> list[str]:
    walls, covariance = [], fit.error_covariance
    exact = np.array(fit.panel.names)[np.diag(covariance) < _NO_ERROR]
    if len(exact):
        walls.append(f"the error variance of {listing(exact)} is 0, so the model copies the data")
    elif np.linalg.eigvalsh(covariance)[0] < _NO_ERROR:
        walls.append("the error covariance is singular, so a sum of the series is fitted exactly")
    strengths = np.linalg.svd(fit.values["loading"], compute_uv=False)
    if (needed := int((strengths > 1e-3).sum())) < fit.model.trends:
        walls.append(f"{count(fit.model.trends - needed, 'trend')} could be dropped without loss")
    return walls


def _check_forecasts(fit: FactorFit) -> Check:
    """A one-sided test for runs in each series' forecast errors, at 5% over all the series."""
    r = autocorrelations(fit.forecast_errors)
    limit = NormalDist().inv_cdf(1 - 0.05 / len(r)) / np.sqrt(fit.panel.values.count().to_numpy())
    runs = [f"{name} ({r[i]:.2f})" for i, name in enumerate(fit.panel.names) if r[i] > limit[i]]
    if not runs:
        message = (
            f"No series' forecast errors are correlated from one {fit.panel.step} to the next."
        )
        return Check(fit.model.name, "residuals", True, message)
    message = (
        f"The forecast errors of {listing(runs, 5)} are correlated from one {fit.panel.step} to "
        "the next, so the model misses a pattern and its intervals are too narrow. Try more "
        "trends, or a covariate."
    )
    return Check(fit.model.name, "residuals", False, message)


def _check_covariate_means(fit: FactorFit) -> list[Check]:
    covariates = fit.panel.covariates
    if fit.model.levels or covariates.empty:
        return []
    far = covariates.columns[covariates.mean().abs() > 0.5 * covariates.std()]
    message = (
        f"The mean of {listing(far)} is far from 0. Without levels, a covariate's mean shifts "
        "every series, which distorts its effect and its rank. Subtract the mean, or fit levels."
        if len(far)
        else "Every covariate has a mean near 0, as a model without levels needs."
    )
    return [Check(fit.model.name, "covariate_mean", not len(far), message)]
