"""Recruits in years to come: a curve of the spawners, times an error that may persist."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.year import TRACE, State
from sapidus.recruitment._curves import Curve

# No standard normal number goes this far.
_FAR = 40.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """The log of the error that goes with each standard normal score. By default, the score."""

    scores: Array = field(default_factory=lambda: np.array([-_FAR, _FAR]))
    logs: Array = field(default_factory=lambda: np.array([-_FAR, _FAR]))

    @classmethod
    def like(cls, logs: Array) -> "Scatter":
        """Errors with the median, spread and skew of these. A new one falls outside n past ones 2
        times in n + 1, and there the tails are normal, with their SD."""
        size, ordered = len(logs), np.sort(logs)
        scores = np.array([NormalDist().inv_cdf((i + 1) / (size + 1)) for i in range(size)])
        reach = (_FAR - scores[-1]) * (logs.std(ddof=1) if size > 1 else 0)
        ends = ordered[0] - reach, ordered[-1] + reach
        return cls(np.r_[-_FAR, scores, _FAR], np.r_[ends[0], ordered, ends[1]])

    @classmethod
    def among(cls, logs: Array) -> "Scatter":
        """These very errors, each as likely as the rest."""
        edges = [NormalDist().inv_cdf(i / len(logs)) for i in range(1, len(logs))]
        return cls(np.r_[-_FAR, np.repeat(edges, 2), _FAR], np.repeat(np.sort(logs), 2))

    def at(self, score: Any) -> Array:
        return np.interp(score, self.scores, self.logs)

    def score_of(self, logs: Any) -> Array:
        return np.interp(logs, self.logs, self.scores)


@dataclass(frozen=True, eq=False)
class Either:
    """One form of curve in the draws that are ``chosen``, and another in the rest."""

    chosen: Array
    first: Curve
    second: Curve

    def recruits(self, spawners: Any) -> Array:
        return np.where(self.chosen, self.first.recruits(spawners), self.second.recruits(spawners))

    def equilibrium(self, spawners_per_recruit: Any) -> Array:
        each = (curve.equilibrium(spawners_per_recruit) for curve in (self.first, self.second))
        return np.where(self.chosen, *each)


@dataclass(frozen=True, eq=False)
class Hinge:
    """Recruits do not depend on the spawners, until these fall below the ``lowest`` on record.
    They then fall in proportion."""

    lowest: Array

    def recruits(self, spawners: Any) -> Array:
        return np.minimum(spawners / self.lowest, 1)

    def equilibrium(self, spawners_per_recruit: Any) -> tuple[Array, Array]:
        lasts = spawners_per_recruit >= self.lowest
        return lasts * spawners_per_recruit, lasts * 1.0


@dataclass(frozen=True, eq=False)
class Recruitment:
    """Recruits are ``level``, times the curve of the spawners ``lag`` years before if there is
    one, times the covariates' effect, times an error.

    The error's log is ``spread`` times what ``scatter`` gives for a score, and scores have this
    ``autocorrelation``. ``covariates`` holds, for each coming year and then for all later ones,
    the log effect of what is known and the SD of the rest.

    A state remembers the last ``score``, the ``earlier`` spawners and the ``years_on``.
    """

    level: Any
    curve: Curve | Either | Hinge | None = None
    lag: int = 1
    scatter: Scatter = field(default_factory=Scatter)
    spread: Any = 1.0
    autocorrelation: Any = 0.0
    covariates: Sequence[tuple[Any, Any]] = ((0.0, 0.0),)

    def following(self, state: State, spawners: Sequence[Any], deviates: Array | None) -> State:
        """Next year's ``recruits`` and memory, given this year's spawners and next year's."""
        generations = (*state.get("earlier", [spawners[0]] * self.lag), *spawners)
        years_on = state.get("years_on", len(self.covariates))
        known, unknown = self.covariates[min(years_on, len(self.covariates) - 1)]
        score = self.autocorrelation * state.get("score", 0.0)
        if deviates is None:
            error = self.spread * (self.scatter.at(score) - self.scatter.at(0))
        else:
            score = score + np.sqrt(1 - self.autocorrelation**2) * deviates[0]
            error = self.spread * self.scatter.at(score) + unknown * deviates[1]
        usual = 1 if self.curve is None else self.curve.recruits(generations[-1 - self.lag])
        return {
            "recruits": np.maximum(self.level * usual * np.exp(known + error), TRACE),
            "score": score,
            "earlier": generations[-1 - self.lag : -1],
            "years_on": years_on + 1,
        }

    def settled(self, spawners_per_recruit: Array) -> Array:
        """The recruits that replace themselves."""
        if self.curve is None:
            return self.level
        return self.level * self.curve.equilibrium(self.level * spawners_per_recruit)[1]
