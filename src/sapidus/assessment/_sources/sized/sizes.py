"""Samples of sizes from a fleet or a survey.

With the observed shares o, the expected shares p, the sample size n and its weight w, and without
constants, the negative log-likelihood of a sample over K classes is the sum of

    multinomial             -w n o ln p
    dirichlet-multinomial   ln Γ(a p) - ln Γ(n o + a p),  and once ln Γ(n + a) - ln Γ(a)
    robust-normal           -ln(exp(-w n (p - o)² / (2 v)) + 0.01)

where a = n w / (1 - w) (Thorson et al. 2017), and v = o (1 - o) + 0.1 / K (Fournier et al. 1990).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import casadi
import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.elementwise import log_gamma
from sapidus._inference.parameters import Array
from sapidus._inference.yearly.model import YearBuilder
from sapidus._population.sized.columns import total
from sapidus._population.sized.layout import Which
from sapidus._population.sized.passage import Passage
from sapidus._population.sized.population import Gear
from sapidus._population.year import TRACE, Year
from sapidus.assessment._sources.sized.index import Sighting
from sapidus.assessment._sources.sized.landed import Haul
from sapidus.assessment._sources.sized.view import Scene, Viewed
from sapidus.assessment._sources.source import RECENT_YEARS, Sampling

if TYPE_CHECKING:
    from sapidus.assessment._data import StockData
    from sapidus.assessment._fit import StockFit

MULTINOMIAL, DIRICHLET, ROBUST = "multinomial", "dirichlet-multinomial", "robust-normal"
LEAST_SHARE = 1e-8
"""Added to each expected share, so that one animal of an impossible size does not rule a fit."""
_MOST_DIRICHLET = 0.999


def concentration(weight: float) -> float:
    """The Dirichlet-multinomial's a, for each animal in a sample."""
    weight = min(weight, _MOST_DIRICHLET)
    return weight / (1 - weight)


def dirichlet_terms(counts: Any, alphas: Any) -> Any:
    return log_gamma(alphas) - log_gamma(counts + alphas)


class SizesView(NamedTuple):
    origin: Haul | Sighting
    which: Which
    likelihood: str

    def shares(self, passage: Passage, gears: Mapping[str, Gear]) -> Any:
        origin = self.origin
        drawn = (
            origin.numbers(passage) if isinstance(origin, Haul) else origin.numbers(passage, gears)
        )
        numbers = passage.life.by_size(drawn, self.which) + TRACE
        return numbers * (1 / total(numbers)) + LEAST_SHARE

    def observe(self, builder: YearBuilder, key: str, scene: Scene) -> None:
        layout, p = scene.passage.life.layout, self.shares(scene.passage, scene.gears)
        o, n = builder.data(f"{key} shares", layout.classes), builder.data(f"{key} effective")
        weight = n * (o + p) / (2 * p**2)
        if self.likelihood == MULTINOMIAL:
            builder.term(key, n * o * casadi.log((o + LEAST_SHARE) / p))
        elif self.likelihood == DIRICHLET:
            size, a = builder.data(f"{key} size"), 1 + builder.data(f"{key} concentration")
            builder.term(key, dirichlet_terms(size * o, a * p))
            builder.term(key, -dirichlet_terms(size, a))
            # A class with few animals expected tells less than a multinomial's would.
            weight = casadi.fmin(weight, (n > 0) * (a * p + 1) / p**2)
        else:
            precision = n / (o * (1 - o) + 0.1 / layout.classes)
            near = casadi.exp(-precision * (p - o) ** 2 / 2)
            builder.term(key, -casadi.log((near + 0.01) / 1.01))
            weight = precision * near / (near + 0.01)
        builder.inform(p, weight)
        builder.derive(f"{key} expected", total(p * layout.middles))
        builder.derive(f"{key} shares", p, se=False)
        builder.derive(f"{key} effective", n, se=False)


@dataclass(frozen=True, eq=False)
class Sizes(Viewed):
    """Its ``values`` are each year's mean size, whose residual stands for the whole sample, as in
    Francis (2011). ``shares`` has a row a year, and ``sample_size`` is 0 in a year with none."""

    of: SizesView = field(kw_only=True)
    shares: Array = field(kw_only=True)
    sample_size: Array = field(kw_only=True)
    middles: Array = field(kw_only=True)

    @property
    def owner(self) -> str:
        """The name of its fleet or survey."""
        return self.of.origin[0]

    @property
    def dial(self) -> str:
        return f'the weight of the sizes of "{self.owner}"'

    @property
    def opens_year(self) -> bool:
        return isinstance(self.of.origin, Sighting) and self.of.origin.timing == 0

    def view(self, data: "StockData") -> SizesView:
        return self.of

    def rows(self, data: "StockData", dials: Mapping[str, float]) -> dict[str, ArrayLike]:
        size, weight = self.sample_size * self.observed, dials[self.dial]
        rows: dict[str, ArrayLike] = {"shares": self.shares, "effective": weight * size}
        if self.of.likelihood != DIRICHLET:
            return rows
        a = np.where(size > 0, concentration(weight) * size, 1)
        return rows | {
            "size": size,
            "concentration": a - 1,
            "effective": size * (1 + a) / (size + a),
        }

    def expected_shares(self, fit: "StockFit") -> Array:
        return self.own(fit, "shares").reshape(len(self.first), -1)

    def sd(self, fit: "StockFit") -> Array:
        gaps = self.middles - self.expected(fit)[:, None]
        variance = (self.expected_shares(fit) * gaps**2).sum(axis=1)
        return np.sqrt(variance / np.where(self.observed, self.own(fit, "effective"), np.nan))

    def standardize(self, expected: Array, sd: Array) -> Array:
        return (self.values - expected) / sd

    def with_error(self, expected: Array, sd: Array | float, deviates: Array) -> Array:
        return expected + sd * deviates

    def redrawn(self, fit: "StockFit", rng: np.random.Generator, replicates: int) -> Self:
        p = self.expected_shares(fit)
        p, size = p / p.sum(axis=1, keepdims=True), self.own(fit, "effective")
        if self.of.likelihood == DIRICHLET:
            given = np.maximum(self.sample_size, 2)
            a = given * np.maximum(size - 1, 0.01) / np.maximum(given - size, 1e-3)
            p = rng.gamma(a[:, None] * p, size=(replicates, *p.shape)) + TRACE
            p, size = p / p.sum(axis=-1, keepdims=True), given
        shares = _sampled(p, np.broadcast_to(size, (replicates, len(size))), rng)
        values = np.where(self.observed, shares @ self.middles, np.nan)
        return replace(self, values=values, shares=shares)

    def replicate(self, row: int) -> Self:
        one = super().replicate(row)
        return replace(one, shares=self.shares[row]) if self.shares.ndim > 2 else one

    def cut(self, keep: Array) -> Self:
        shorter = super().cut(keep)
        return replace(
            shorter, shares=self.shares[..., keep, :], sample_size=self.sample_size[keep]
        )

    def before(self, years: Array, first: int) -> Self:
        hidden = (years >= first) & isinstance(self.of.origin, Sighting)
        return replace(self, values=np.where(hidden, np.nan, self.values))

    def extended(self, years: int) -> Self:
        recent = self.sample_size[self.observed][-RECENT_YEARS:]
        sizes = np.pad(self.sample_size, (0, years))
        longer = super().extended(years)
        return replace(
            longer,
            shares=np.pad(self.shares, ((0, years), (0, 0))),
            sample_size=np.where(longer.observed, sizes, recent.sum() / max(len(recent), 1)),
        )

    def future_sd(self, fit: "StockFit") -> float:
        """One over the root of the effective size of a sample."""
        recent = self.own(fit, "effective")[self.observed][-RECENT_YEARS:].mean()
        return float(max(fit.scatter_of(self), 1) / np.sqrt(recent))

    def repeated(self, replicates: int) -> Self:
        return replace(
            super().repeated(replicates), shares=np.tile(self.shares, (replicates, 1, 1))
        )

    def foreseen(self, year: Year, sampling: Sampling) -> Array:
        """A fishery that is closed gives no sample."""
        shares, origin = self.of.shares(year.detail, sampling.gears), self.of.origin
        if isinstance(origin, Haul):
            caught = year.detail.amount(origin.numbers(year.detail), self.of.which, False)
            return np.where(caught > 0, shares, np.nan)
        return shares

    def record(self, position: int, expected: Array, sd: float, deviates: Array) -> None:
        """Each replicate's deviate seeds its sample, so that every rule meets the same luck."""
        each = np.broadcast_to(expected.T, (len(deviates), len(expected)))
        for row, (p, deviate) in enumerate(zip(each, deviates, strict=True)):
            if not np.isnan(p[0]):
                rng = np.random.default_rng(int(abs(deviate) * 2**52))
                shares = _sampled(p / p.sum(), np.array(sd**-2), rng) if deviate else p / p.sum()
                self.shares[row, position], self.values[row, position] = (
                    shares,
                    shares @ self.middles,
                )


def _sampled(p: Array, size: Array, rng: np.random.Generator) -> Array:
    whole = np.maximum(np.round(size), 1).astype(int)
    return rng.multinomial(whole, p) / whole[..., None]
