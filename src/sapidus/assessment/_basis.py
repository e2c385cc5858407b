"""From a fit of any kind to draws of its stock, as it stands when the next catch is set."""

from collections.abc import Mapping, Set
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.fit import Values
from sapidus._inference.parameters import Array
from sapidus._inference.roots import falling_root
from sapidus._population.year import LARGEST_FRACTION, Fishing, Population, State
from sapidus._result import Check
from sapidus.assessment._checks import why_no_scale
from sapidus.assessment._fit import StockFit


class FutureSettings(NamedTuple):
    """The keys of ``[recruitment]``, and ``forecast_years`` if the stock file sets it."""

    curve: str = "best"
    lag: int = 1
    years: tuple[int, int] | None = None
    forecast_years: int | None = None


class Stocks(NamedTuple):
    """Populations with their states at the start of the fit's last year; or, if ``ahead``, at its
    end. Each number is an array with a value for each draw."""

    population: Population
    state: State
    ahead: bool = False


class Draws(NamedTuple):
    """``population`` gives reference points. ``future`` is projected from ``state``, and differs
    from it only where recruits are resampled. ``values`` gives any derived quantity."""

    population: Population
    future: Population
    state: State
    values: Values
    catchability: Mapping[str, Array]


class Basis:
    """A fit with the names of its ``failed`` checks, as the start of what comes after it.

    Each ``no_`` attribute is a clause on why the fit lacks something, or None.
    """

    takes: frozenset[str] = frozenset()
    """The fields of the settings that it uses."""
    no_equilibrium: str | None = None
    no_curve: str | None = None
    """Why the stock's size at equilibrium, and so its MSY, is not known."""
    no_msy: str | None = None
    """Why it has no MSY, although its sizes at equilibrium are known."""
    no_peak: str | None = None
    """Why yield would go on rising with fishing, if it does."""
    no_status_quo: str | None = None
    """Why there is no recent fishing for measures to change, or to be set against."""
    least_size: str | None = None
    """Why its sizes at equilibrium are only lower limits, if they are."""
    scale_free: tuple[str, ...] = ()
    """Points against which the stock can be judged even if its size is not known."""
    checks_msy = False
    """Whether the user asked for MSY, so that a check should say if it is not determined."""

    def __init__(self, fit: StockFit, failed: Set[str], settings: FutureSettings) -> None:
        self.fit, self.failed, self.settings = fit, failed, settings
        self.no_scale = why_no_scale(fit, failed)

    @cached_property
    def widening(self) -> float:
        """The factor on the fit's errors, where the data scatter more than it assumes."""
        return float(np.fmax(self.fit.scatter[0], 1)) if self.fit.model.spent(self.fit) else 1.0

    @cached_property
    def best(self) -> Draws:
        """The best estimate alone."""
        return self.draw(np.random.default_rng(0), 1, exact=1)

    def draw(
        self, rng: np.random.Generator, size: int, *, exact: int = 0, resample: bool = False
    ) -> Draws:
        """Stocks that the fit finds plausible. The first ``exact`` are its best estimate."""
        fit, is_exact = self.fit, np.arange(size) < exact
        spread = self.widening * ~is_exact
        with np.errstate(all="ignore"):
            values = fit.optimum.sample(rng, spread)
            stocks, future = self._stocks(values, is_exact, rng, resample)
            if not fit.data.is_open:
                future = self._following(future, values, is_exact, rng)
            # A catchability that is not a parameter also has the sampling error of its survey.
            roots = [root for root, _ in fit.data.catchability_roots]
            errors = rng.standard_normal((len(roots), size))[roots] * spread
            own = np.exp(np.sqrt(fit["log_catchability_variance"])[:, None] * errors)
            names = [survey.name for survey in fit.data.surveys]
            latest = "latest_catchability" if "latest_catchability" in fit else "catchability"
            catchability = dict(zip(names, values(latest) * own, strict=True))
        return Draws(stocks.population, future.population, future.state, values, catchability)

    def usual_rate(self, draws: Draws) -> Array:
        """The fishing rate of the status quo: by default, that of the last catch."""
        wanted = draws.values("fishing_mortality")[self.fit.data.last_caught]

        def short(fraction: Array) -> Array:
            return wanted - draws.future.mortality_at(Fishing(fraction=fraction))

        return Fishing(fraction=falling_root(short, 0 * wanted, LARGEST_FRACTION)).rate

    def describe(self) -> dict[str, Any]:
        """What a report says of recruitment."""
        return {}

    def checks(self, resample: bool) -> list[Check]:
        """Any checks on the future that it draws."""
        return []

    def _stocks(
        self, values: Values, exact: Array, rng: np.random.Generator, resample: bool
    ) -> tuple[Stocks, Stocks]:
        """The stocks that give reference points, and those that are projected."""
        stocks = self.fit.model.stocks(values, self.fit.data)
        return stocks, stocks

    def _following(
        self, stocks: Stocks, values: Values, exact: Array, rng: np.random.Generator
    ) -> Stocks:
        """The stocks after the last catch. The best estimate meets no error."""
        deviates = evenly_normal(rng, stocks.population.shocks, len(exact))
        lucky, usual = after_catch(stocks, values, deviates), after_catch(stocks, values)
        state = {
            name: np.where(exact, usual.state[name], held) if np.ndim(held) and len(held) else held
            for name, held in lucky.state.items()
        }
        return lucky._replace(state=state)


def after_catch(stocks: Stocks, values: Values, deviates: Array | None = None) -> Stocks:
    """The stocks at the end of the fit's last year, having yielded its catch."""
    if stocks.ahead:
        return stocks
    population, state, _ = stocks
    catch = values("exploitation_rate")[-1] * values("abundance")[-1]
    fishing = Fishing(fraction=population.fraction_for(state, catch, deviates))
    return Stocks(population, population.step(state, fishing, deviates).following, True)


def evenly_normal(rng: np.random.Generator, rows: int, size: int) -> Array:
    """Standard normal numbers, one from each of ``size`` equally likely ranges in every row, so
    that their median hardly depends on the seed."""
    ranks = rng.permuted(np.tile(np.arange(size), (rows, 1)), axis=1)
    shares = np.clip((ranks + rng.random((rows, size))) / size, 1e-12, 1 - 1e-12)
    return np.reshape(list(map(NormalDist().inv_cdf, shares.ravel().tolist())), (rows, size))
