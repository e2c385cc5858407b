"""NUTS sampling of an objective, through nutpie, with its checks."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from sapidus._errors import FitError, require_extra
from sapidus._inference.objective import Objective
from sapidus._inference.optimizer import minimize
from sapidus._inference.parallel import Progress, Seed, generator
from sapidus._inference.parameters import Array
from sapidus._result import Check
from sapidus._words import count

CHAINS = 4
# Vehtari et al. (2021).
_LARGEST_R_HAT, _LEAST_EFFECTIVE = 1.01, 400


@dataclass(frozen=True)
class Chains:
    """Working vectors by chain and draw, and a generator for any draws that follow from them."""

    draws: Array
    divergences: int
    rng: np.random.Generator


class WeakPrior(Objective):
    """An objective with a normal prior on the working scale of the ``chosen`` parameters."""

    def __init__(
        self, base: Objective, center: Array, sd: float, chosen: Array | None = None
    ) -> None:
        self.parameters = base.parameters
        self._base, self._center = base, center
        self._precision = (np.ones(len(center)) if chosen is None else chosen) / sd**2

    def gradient(self, x: Array) -> tuple[float, Array]:
        value, gradient = self._base.gradient(x)
        pull = self._precision * (x - self._center)
        return value + float(pull @ (x - self._center)) / 2, gradient + pull

    def hessian(self, x: Array) -> Array:
        return self._base.hessian(x) + np.diag(self._precision)

    def derived(self, x: Array) -> dict[str, Array]:
        return self._base.derived(x)


def require_sampler() -> tuple[Any, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version
        return require_extra("nutpie", "bayes", "MCMC"), require_extra("arviz", "bayes", "MCMC")


def sample(
    objective: Objective, start: Array, draws: int, rng: Seed, progress: Progress | None
) -> Chains:
    """Sample exp(-objective), in coordinates that its curvature near ``start`` makes round."""
    nutpie, _ = require_sampler()
    random = generator(rng)
    with np.errstate(all="ignore"):
        bends, directions = np.linalg.eigh(np.nan_to_num(objective.hessian(start)))
    root = (directions / np.sqrt(np.maximum(np.abs(bends), 0.1))) @ directions.T

    def log_density(z: Array) -> tuple[float, Array]:
        with np.errstate(all="ignore"):
            value, gradient = objective.gradient(start + root @ z)
            return -value, -(gradient @ root)

    model = nutpie.compiled_pyfunc.from_pyfunc(
        len(start),
        lambda: log_density,
        lambda *_: lambda z: {"x": start + root @ z},
        [np.dtype(float)],
        [(len(start),)],
        ["x"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, len(start)),
    )
    chains, divergences = [], 0
    # Python evaluates one gradient at a time, so chains gain nothing by running together.
    for done, seed in enumerate(random.integers(2**31, size=CHAINS).tolist(), 1):
        try:
            trace = nutpie.sample(
                model,
                draws=draws,
                tune=max(draws // 2, 200),
                chains=1,
                cores=1,
                seed=seed,
                target_accept=0.9,
                progress_bar=False,
            )
        except RuntimeError as error:
            raise FitError(
                f"MCMC could not run ({str(error).splitlines()[0]}). Mend the fit's failed checks "
                f"first."
            ) from error
        chains.append(trace.posterior["x"].to_numpy()[0])
        divergences += int(trace.sample_stats["diverging"].sum())
        if progress:
            progress(done, CHAINS)
    return Chains(np.array(chains), divergences, random)


def mode(objective: Objective, start: Array) -> Array:
    """The posterior's peak, which is a better center than a maximum likelihood at a wall."""
    fit = minimize(objective, np.clip(start, -8, 8))
    return fit.x if fit.converged else start


def check_chains(model: str, chains: Chains, headline: Array) -> list[Check]:
    """R-hat and effective sample size at their worst, over every parameter and ``headline``."""
    _, arviz = require_sampler()
    series = [headline, *np.moveaxis(chains.draws, -1, 0)]
    with np.errstate(all="ignore"):
        r_hat = np.max([float(arviz.rhat(values)) for values in series])
        effective = np.min([float(arviz.ess(values)) for values in series])
    total = chains.draws.shape[0] * chains.draws.shape[1]
    verdicts = [
        (
            "r_hat",
            r_hat <= _LARGEST_R_HAT,
            f"The largest R-hat is {r_hat:.3f} (the limit is {_LARGEST_R_HAT}).",
            "The chains disagree, so the posterior is not reliable. Raise --draws.",
        ),
        (
            "effective_sample_size",
            effective >= _LEAST_EFFECTIVE,
            f"The smallest effective sample size is {effective:,.0f} (at least {_LEAST_EFFECTIVE} "
            f"is needed).",
            "The posterior's limits are rough. Raise --draws.",
        ),
        (
            "divergences",
            chains.divergences == 0,
            f"{chains.divergences:,} of {count(total, 'draw')} diverged.",
            "The sampler may have missed part of the posterior. Fix a poorly determined SD, or add "
            "outside information on the stock's scale.",
        ),
    ]
    return [
        Check(model, name, bool(passed), found if passed else f"{found} {remedy}")
        for name, passed, found, remedy in verdicts
    ]
