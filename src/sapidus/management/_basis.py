"""From a fit of any kind to draws of the stock as it stands after the last catch.

A new kind of assessment subclasses :class:`Basis` and ``Dynamics``, and is named in ``_KINDS``.
"""

from abc import ABC, abstractmethod
from collections.abc import Set
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus.assessment._dynamics import Pulse
from sapidus.assessment._model import StockFit
from sapidus.management._dynamics import LARGEST_FRACTION, Dynamics
from sapidus.management._future_recruits import Recruitment, RecruitmentSettings, RecruitRecord
from sapidus.management._two_stage import Pulsed, TwoStage

Values = dict[str, Array]
"""A fit's derived quantities, with a row an element and a column a draw."""

_KINDS = {
    "catch-survey": ("_basis", "CatchSurveyBasis"),
    "state-space": ("_continuous", "StateSpaceBasis"),
    "production": ("_biomass", "ProductionBasis"),
}
# The log of a quantity that the data hardly determine strays no further, so that it stays finite.
_FARTHEST = 20.0


class Draws(NamedTuple):
    """``stock`` gives reference points. ``future`` is projected, and differs from it only where
    recruits are resampled."""

    stock: Dynamics
    future: Dynamics
    values: Values


class Basis(ABC):
    """A fit with the names of its ``failed`` checks, as the start of what comes after it.

    ``no_msy`` says why it has no MSY, if it has none.
    """

    staged: ClassVar[bool] = False
    carried: ClassVar[str]
    """The derived quantity that is left after the last catch."""
    needs: ClassVar[tuple[str, ...]] = ("abundance", "exploitation_rate", "catchability")
    takes: frozenset[str] = frozenset()
    """The fields of the recruitment settings that it uses."""
    no_msy: str | None = None
    curve_wall: str | None = None

    def __init__(self, fit: StockFit, failed: Set[str], settings: RecruitmentSettings) -> None:
        self.fit, self.failed = fit, failed

    def draw(
        self, rng: np.random.Generator, size: int, *, exact: int = 0, resample: bool = False
    ) -> Draws:
        """Stocks that the fit finds plausible. The first ``exact`` are its best estimate."""
        with np.errstate(all="ignore"):
            return self._draws(rng, np.arange(size) < exact, resample)

    @cached_property
    def best(self) -> Dynamics:
        """The best estimate of the stock."""
        return self.draw(np.random.default_rng(0), 1, exact=1).stock

    def describe(self) -> dict[str, Any]:
        """What a report says of recruitment."""
        return {}

    @abstractmethod
    def _draws(self, rng: np.random.Generator, exact: Array, resample: bool) -> Draws: ...

    def _values(self, rng: np.random.Generator, exact: Array) -> Values:
        """Jointly lognormal, as the delta method has them."""
        fit, optimum = self.fit, self.fit.optimum
        shifts = (optimum.draw(rng, len(exact)) - optimum.x).T * ~exact
        values = {}
        for name in self.needs:
            slopes = np.nan_to_num(optimum.jacobians[name] / fit[name][:, None], posinf=0, neginf=0)
            values[name] = fit[name][:, None] * np.exp(
                (slopes @ shifts).clip(-_FARTHEST, _FARTHEST)
            )
        # A catchability that is not a parameter also has the sampling error of its survey.
        roots = [root for root, _ in fit.data.catchability_roots()]
        errors = rng.standard_normal((len(roots), len(exact)))[roots] * ~exact
        values["catchability"] *= np.exp(
            np.sqrt(fit["log_catchability_variance"])[:, None] * errors
        )
        return values


class StagedBasis(Basis):
    staged = True
    carried = "next_adults"
    takes = frozenset(RecruitmentSettings._fields)
    own_curve = False

    def __init__(self, fit: StockFit, failed: Set[str], settings: RecruitmentSettings) -> None:
        super().__init__(fit, failed, settings)
        self.record = RecruitRecord(fit, settings)
        self.no_msy, self.curve_wall = self.record.lacking, self.record.wall
        self.curve_name = self.record.curve.name if self.record.curve else None

    def describe(self) -> dict[str, Any]:
        record, pool = self.record, self.fit.data.years[self.record.pool]
        stock = self.best
        assert isinstance(stock, TwoStage)
        spawners = np.linspace(0, 1.1 * record.spawners.max(initial=0), 41)
        level, curve = stock.recruitment[:2]
        return {
            "curve": self.curve_name,
            "own_curve": self.own_curve,
            "no_curve": None if self.own_curve else record.lacking,
            "wall": self.curve_wall,
            "lag": record.lag,
            "years": [pool[0], pool[-1]],
            "left_out": record.left_out,
            "pairs": {"year": record.years, "adults": record.spawners, "recruits": record.recruits},
            "line": curve and {"adults": spawners, "recruits": level * curve.recruits(spawners)},
        }

    def _draws(self, rng: np.random.Generator, exact: Array, resample: bool) -> Draws:
        values = self._values(rng, exact)
        adults = np.vstack([values["adults"], values[self.carried]])
        shared = {
            "generations": tuple(adults[-1 - self.record.lag :]),
            "selectivity": self.fit.data.recruit_selectivity,
        }
        stock = self._stock(values, recruitment=self._recruitment(values, exact, rng), **shared)
        if not resample:
            return Draws(stock, stock, values)
        resampled = self.record.resampled(values["recruits"])
        return Draws(stock, self._stock(values, recruitment=resampled, **shared), values)

    def _recruitment(self, values: Values, exact: Array, rng: np.random.Generator) -> Recruitment:
        return self.record.from_curve(values["adults"], values["recruits"], exact, rng)

    @abstractmethod
    def _stock(self, values: Values, **shared: Any) -> TwoStage: ...


class CatchSurveyBasis(StagedBasis):
    needs = (*Basis.needs, "adults", "recruits")

    def _values(self, rng: np.random.Generator, exact: Array) -> Values:
        """What the last catch leaves is a difference, and far from lognormal if it is small."""
        values, fit = super()._values(rng, exact), self.fit
        pulse, last = Pulse.of(fit.data), (values["adults"][-1:], values["recruits"][-1:])
        most = max(LARGEST_FRACTION, fit["harvest_fraction"][-1])
        fraction = np.minimum(fit.data.catch[-1] / pulse.vulnerable(*last), most)
        return values | {self.carried: pulse.survivors(*last, 1 - fraction)}

    def _stock(self, values: Values, **shared: Any) -> Pulsed:
        data = self.fit.data
        return Pulsed(
            mortality=vars(data.mortality),
            catch_timing=data.catch_timing,
            surveys_see_catch=self.fit.model.surveys_see_catch,  # type: ignore[attr-defined]
            **shared,
        )


def why_no_basis(fit: StockFit) -> str | None:
    """A clause that says why a fit has no status or projection, if it has none."""
    if not fit.optimum.converged:
        return "the model did not converge"
    exceeded = "harvest_fraction" in fit and fit["harvest_fraction"][-1] >= 1
    if exceeded or ("next_abundance" in fit and fit["next_abundance"][0] <= 0):
        return f"the {fit.data.years[-1]} catch exceeds the estimated stock"
    return None


def basis_of(fit: StockFit, failed: Set[str], settings: RecruitmentSettings) -> Basis:
    module, name = _KINDS[fit.model.kind]
    return getattr(import_module(f"{__package__}.{module}"), name)(fit, failed, settings)
