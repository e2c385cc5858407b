"""Adults N and recruits R, with natural mortality Ma and Mr and recruit selectivity s.

Fished in a pulse that takes the share u at time T (Collie & Sissenwine 1983):

    C  = u (N exp(-Ma T) + s R exp(-Mr T))
    N' = N exp(-Ma) (1 - u) + R exp(-Mr) (1 - s u)

Fished throughout the year at the rate F (Baranov's equation), with Za = Ma + F and Zr = Mr + s F:

    C  = N (1 - exp(-Za)) F / Za + R (1 - exp(-Zr)) s F / Zr
    N' = N exp(-Za) + R exp(-Zr)
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sapidus._inference.competing_risks import mean_present
from sapidus._inference.elementwise import exp, fmax, log
from sapidus._inference.parameters import Array
from sapidus._population.recruitment import Recruitment
from sapidus._population.structure import Part, Structure
from sapidus._population.year import LARGEST_FRACTION, TRACE, Fishing, Population, State, Year

ADULTS, RECRUITS = Part("adults", {"stage": "adult"}), Part("recruits", {"stage": "recruit"})
_CELLS = {"adult": ADULTS.name, "recruit": RECRUITS.name}
STAGES = Structure(tuple(_CELLS.values()), (ADULTS, RECRUITS), ADULTS)
# Keeps the adults per recruit finite where nothing kills them.
_TINY = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoStage(Population):
    """``mortality`` is by stage. A fit estimates each year's recruits, and so has no
    ``recruitment``: its step gives next year's adults alone."""

    has_mortality = True

    mortality: Mapping[str, Any]
    selectivity: Any
    recruitment: Recruitment | None = None
    survival_sd: Any = 0.0

    @abstractmethod
    def survival(self, stage: str, fishing: Fishing) -> Any:
        """The share of a stage that lives through the year."""

    @abstractmethod
    def log_left(self, stage: str, timing: float, fishing: Fishing) -> Any:
        """The log of the share of a stage that is alive once a share of the year has gone."""

    @abstractmethod
    def catch(self, state: State, fishing: Fishing) -> Any: ...

    @property
    def structure(self) -> Structure:
        return STAGES

    @property
    def shocks(self) -> int:
        return 3

    def step(self, state: State, fishing: Fishing, deviates: Array | None = None) -> Year:
        survivors = sum(state[cell] * self.survival(s, fishing) for s, cell in _CELLS.items())
        following = {ADULTS.name: survivors}
        if self.recruitment is not None:
            luck = 1 if deviates is None else np.exp(self.survival_sd * deviates[2])
            following[ADULTS.name] = np.maximum(survivors * luck, TRACE)
            spawners = state[ADULTS.name], following[ADULTS.name]
            following |= self.recruitment.following(state, spawners, deviates)
        return Year(
            self.catch(state, fishing),
            following,
            lambda stage: state[_CELLS[stage]] if stage else self.count(state),
            lambda stage, timing: (
                self.log_left(stage, timing, fishing)
                if stage
                else self._log_left_of_all(state, timing, fishing)
            ),
        )

    def per_recruit(self, fishing: Fishing) -> State:
        """The steady stock for each yearly recruit."""
        adults = self.survival("recruit", fishing) / (1 + _TINY - self.survival("adult", fishing))
        return {ADULTS.name: adults, RECRUITS.name: 1.0}

    def steady(self, state: State, fishing: Fishing) -> tuple[State, Any]:
        assert self.recruitment is not None
        steady = self.per_recruit(fishing)
        return steady, self.recruitment.settled(steady[ADULTS.name])

    def natural_mortality(self) -> Any:
        return self.mortality["adult"]

    def changed(self, mortality: float, recruitment: float) -> Self:
        assert self.recruitment is not None
        return replace(
            self,
            mortality={stage: rate * mortality for stage, rate in self.mortality.items()},
            recruitment=replace(self.recruitment, level=self.recruitment.level * recruitment),
        )

    def _share(self, stage: str) -> Any:
        return 1 if stage == "adult" else self.selectivity

    def _log_left_of_all(self, state: State, timing: float, fishing: Fishing) -> Any:
        left = (state[cell] * exp(self.log_left(s, timing, fishing)) for s, cell in _CELLS.items())
        return log(sum(left) / self.count(state))


@dataclass(frozen=True, eq=False, kw_only=True)
class Pulsed(TwoStage):
    """The catch is taken at one moment. Colton's (2011) surveys never see what it did."""

    catch_timing: float = 0.5
    surveys_see_catch: bool = True

    def vulnerable(self, state: State) -> Any:
        """The animals that the fishery can take, at the time that it takes them."""
        return sum(
            state[cell] * (self._share(stage) * exp(-self.mortality[stage] * self.catch_timing))
            for stage, cell in _CELLS.items()
        )

    def survival(self, stage: str, fishing: Fishing) -> Any:
        return exp(-self.mortality[stage]) * self._escape(stage, fishing)

    def log_left(self, stage: str, timing: float, fishing: Fishing) -> Any:
        deaths = self.mortality[stage] * timing
        if not self.sees_catch(timing):
            return -deaths
        return log(fmax(self._escape(stage, fishing), TRACE)) - deaths

    def sees_catch(self, timing: float) -> bool:
        return self.surveys_see_catch and timing > self.catch_timing

    def catch(self, state: State, fishing: Fishing) -> Any:
        return fishing.fraction * self.vulnerable(state)

    def fraction_for(self, state: State, catch: Array, deviates: Array | None = None) -> Array:
        return np.minimum(catch / self.vulnerable(state), LARGEST_FRACTION)

    def _escape(self, stage: str, fishing: Fishing) -> Any:
        share = self._share(stage)
        return 1 - share + share * fishing.escape


class Continuous(TwoStage):
    """Fishing goes on all year."""

    def vulnerable(self, state: State, fishing: Fishing) -> Any:
        """The animals that the fishery can take, averaged over the year."""
        return sum(
            state[cell] * self._share(stage) * mean_present(self._total(stage, fishing))
            for stage, cell in _CELLS.items()
        )

    def survival(self, stage: str, fishing: Fishing) -> Any:
        return exp(-self._total(stage, fishing))

    def log_left(self, stage: str, timing: float, fishing: Fishing) -> Any:
        return -timing * self._total(stage, fishing)

    def catch(self, state: State, fishing: Fishing) -> Any:
        return fishing.rate * self.vulnerable(state, fishing)

    def _total(self, stage: str, fishing: Fishing) -> Any:
        return self.mortality[stage] + self._share(stage) * fishing.rate
