"""The dynamics of the kinds that follow adults and recruits."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from sapidus._inference.parameters import Array
from sapidus.assessment._data import Survey
from sapidus.assessment._dynamics import Pulse
from sapidus.management._dynamics import TRACE, Dynamics, Equilibrium, Luck
from sapidus.management._future_recruits import Recruitment


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TwoStage(Dynamics):
    """``generations`` holds the adults of recent years, oldest first: the first are the parents
    of this year's recruits, and the last are alive now."""

    mortality: dict[str, Any]
    selectivity: float
    recruitment: Recruitment
    generations: tuple[Array, ...]
    recruits: Array | float = 0.0
    survival_sd: Array | float = 0.0
    catch_timing: float = 0.5
    surveys_see_catch: bool = True

    @abstractmethod
    def _catch(self, adults: Any, recruits: Any, fraction: Any) -> Array:
        """The catch from a stock of these stages."""

    @abstractmethod
    def _survivors(self, adults: Any, recruits: Any, fraction: Any) -> Array:
        """Its adults a year later."""

    @property
    def abundance(self) -> Array:
        return self.adults + self.recruits

    @property
    def adults(self) -> Array:
        return self.generations[-1]

    def recruited(self, luck: Luck | None, known: Array | None = None) -> Self:
        recruits, recruitment = self.recruitment.following(self.generations[0], luck)
        recruits = np.maximum(recruits if known is None else known, TRACE)
        return replace(self, recruits=recruits, recruitment=recruitment)

    def catch_at(self, fraction: Array | float) -> Array:
        return self._catch(self.adults, self.recruits, fraction)

    def fished(self, fraction: Array, luck: Luck | None) -> Self:
        survivors = self._survivors(self.adults, self.recruits, fraction)
        if luck:
            survivors = survivors * np.exp(self.survival_sd * luck.survival)
        generations = (*self.generations[1:], np.maximum(survivors, TRACE))
        return replace(self, generations=generations, recruits=0.0)

    def equilibrium(self, fraction: Array) -> Equilibrium:
        adults = self._adults_per_recruit(fraction)
        catch, recruits = self._catch(adults, 1, fraction), self.recruitment.settled(adults)
        return Equilibrium(
            exploitation_rate=catch / (adults + 1),
            fishing_mortality=-np.log1p(-fraction),
            spawning_ratio=adults / self._adults_per_recruit(0.0),
            abundance=recruits * (adults + 1),
            adults=recruits * adults,
            catch=recruits * catch,
        )

    def changed(self, mortality: float, recruitment: float) -> Self:
        return replace(
            self,
            mortality={stage: rate * mortality for stage, rate in self.mortality.items()},
            recruitment=self.recruitment._replace(level=self.recruitment.level * recruitment),
        )

    def _adults_per_recruit(self, fraction: Array | float) -> Array:
        return self._survivors(0, 1, fraction) / (1 - self._survivors(1, 0, fraction))

    def _unfished(self, survey: Survey) -> Array:
        """What a survey would see if there were no fishing."""
        stage = self.adults if survey.stage == "adult" else self.recruits
        return stage * np.exp(-self.mortality[str(survey.stage)] * survey.timing)


class Pulsed(TwoStage):
    """The catch-survey model, whose catch is taken at one moment."""

    @cached_property
    def _pulse(self) -> Pulse:
        adult, recruit = self.mortality["adult"], self.mortality["recruit"]
        return Pulse(
            np.exp(-adult * self.catch_timing),
            np.exp(-recruit * self.catch_timing) * self.selectivity,
            np.exp(-adult),
            np.exp(-recruit),
            self.selectivity,
        )

    def _catch(self, adults: Any, recruits: Any, fraction: Any) -> Array:
        return fraction * self._pulse.vulnerable(adults, recruits)

    def _survivors(self, adults: Any, recruits: Any, fraction: Any) -> Array:
        return self._pulse.survivors(adults, recruits, 1 - fraction)

    def fraction_for(self, catch: Array) -> Array:
        return catch / self.catch_at(1.0)

    def seen(self, survey: Survey, fraction: Array) -> Array:
        if not self.surveys_see_catch or survey.timing <= self.catch_timing:
            return self._unfished(survey)
        selectivity = 1 if survey.stage == "adult" else self.selectivity
        return self._unfished(survey) * (1 - selectivity * fraction)
