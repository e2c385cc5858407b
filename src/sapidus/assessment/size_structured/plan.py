"""All that a stock file says of a size-structured model, apart from its data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sapidus._inference.parameters import Array
from sapidus.assessment.size_structured.blueprint import Blueprint
from sapidus.assessment.size_structured.settings import Setting

RECRUIT_SD = "the SD of recruitment"
FIRST_STEPS = "the steps between sizes in the first year"
EQUILIBRIUM, UNFISHED, FREE, LIKE = "equilibrium", "unfished", "free", "like"


class Opening(NamedTuple):
    """How the first year begins. ``shape`` holds the share in each cell, for ``LIKE``."""

    form: str = EQUILIBRIUM
    shape: Array | None = None


class Guess(NamedTuple):
    """A stock that could have given the catch. ``fishing`` holds, for each effort, its usual F,
    the name of a series of its catch, and that series' usual size."""

    recruits: float
    spawners: float
    numbers: Array
    fishing: Mapping[str, tuple[float, str, float]]


@dataclass(frozen=True, eq=False)
class Plan:
    """``dials`` holds the given SDs and weights, and first values for those that are ``tuned``.

    ``mortality`` is the natural mortality that the data's own stands for.
    """

    blueprint: Blueprint
    settings: Mapping[str, Setting]
    dials: Mapping[str, float]
    tuned: frozenset[str]
    mortality: float
    opening: Opening = field(default_factory=Opening)
    autocorrelation: float = 0.0
    reference_years: int = 3
    guess: Guess | None = None

    @property
    def fixes_mortality(self) -> bool:
        rates = (self.settings[name] for name, _ in self.blueprint.mortality.values())
        return all(rate.given is not None for rate in rates)

    def most_parameters(self, years: int) -> int:
        """Were every fleet to fish in every year."""
        layout = self.blueprint.layout
        effects = {(type(e), e.name): e for s in self.settings.values() for e in s.effects}
        first = len(layout.groups) * layout.classes if self.opening.form == FREE else 2
        own = sum(effect.parameters(years) for effect in effects.values())
        return first + own + years * (1 + len(self.blueprint.efforts))
