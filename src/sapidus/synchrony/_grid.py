"""Which dynamic factor models to fit, and whether the data can bear each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.parameters import Array
from sapidus._tables.table import fold
from sapidus._words import count, listing
from sapidus.synchrony._likelihood import COVARIANCES, FactorLikelihood, error_parameters
from sapidus.synchrony._series import Panel

_USUAL_TRENDS = (1, 2, 3)
_MOST_PARAMETERS = 1000
_MOST_TRENDS = 10


@dataclass(frozen=True)
class Candidate:
    trends: int
    covariance: str
    covariates: tuple[str, ...]
    levels: bool

    @property
    def name(self) -> str:
        drivers = [" + ".join(self.covariates)] if self.covariates else []
        return ", ".join([count(self.trends, "trend"), f"{self.covariance} errors", *drivers])

    @property
    def effects(self) -> int:
        """The number of coefficients that each series has."""
        return len(self.covariates) + self.levels

    def parameters(self, series: int) -> int:
        loadings = series * self.trends - self.trends * (self.trends - 1) // 2
        return loadings + series * self.effects + error_parameters(self.covariance, series)

    def scaling(self, panel: Panel) -> tuple[Array, Array]:
        """What each covariate loses and is divided by, so that the search ignores its unit."""
        values = panel.covariates[list(self.covariates)]
        centers = values.mean() * self.levels
        return centers.to_numpy(float), np.sqrt(((values - centers) ** 2).mean()).to_numpy(float)

    def design(self, panel: Panel) -> Array:
        """The scaled covariates, then a column of ones if there are levels."""
        centers, scales = self.scaling(panel)
        values = (panel.covariates[list(self.covariates)].to_numpy(float) - centers) / scales
        return np.hstack([values, np.ones((len(values), int(self.levels)))])

    def likelihood(self, panel: Panel) -> FactorLikelihood:
        design = np.nan_to_num(self.design(panel))
        return FactorLikelihood(panel.standardized, design, self.trends, self.covariance)


def several(setting: Any) -> list[Any]:
    """A setting that takes one value or many, as a list without repeats."""
    many = isinstance(setting, Iterable) and not isinstance(setting, str)
    values = list(setting) if many else [] if setting is None else [setting]
    return [value for i, value in enumerate(values) if value not in values[:i]]


def candidates(
    panel: Panel, trends: Any, covariance: Any, sets: Sequence[Sequence[str]], levels: bool
) -> list[Candidate]:
    """The grid. The usual numbers of trends stop where the data do; chosen ones are refused."""
    numbers = [int(require_number("trends", n, at_least=0, whole=True)) for n in several(trends)]
    kinds = [require_choice("covariance", kind, COVARIANCES) for kind in several(covariance)]
    if not kinds or (trends is not None and not numbers):
        raise InputError("There is no model to fit. Give a covariance and a number of trends.")
    spelled = several(
        tuple(name for name in panel.covariates.columns if fold(name) in map(fold, chosen))
        for chosen in sets
    )
    grid = []
    for number, kind, chosen in product(numbers or _USUAL_TRENDS, kinds, spelled):
        candidate = Candidate(number, kind, chosen, levels)
        if not (obstacle := _obstacle(candidate, panel)):
            grid.append(candidate)
        elif numbers or number == _USUAL_TRENDS[0]:
            raise InputError(f"{panel.source}: {obstacle}")
    return grid


def _obstacle(candidate: Candidate, panel: Panel) -> str | None:
    """Why the model cannot be fitted, if it cannot."""
    series, seen = len(panel.names), panel.values.notna().to_numpy()
    if candidate.trends >= series:
        return (
            f"{candidate.trends} trends are more than {series} series allow. "
            f"Ask for at most {series - 1}."
        )
    if candidate.trends > _MOST_TRENDS:
        return f"{candidate.trends} trends are over the limit of {_MOST_TRENDS}. Ask for fewer."
    # With fewer, some combination of the series is fitted exactly and the likelihood is unbounded.
    needed = series + len(candidate.covariates) + 2
    if candidate.covariance == "full" and panel.complete.sum() < needed:
        return (
            f"there are too few {panel.step}s for a full covariance of {series} series. It needs "
            f"{needed} in which every series has a value, and there are {panel.complete.sum()}. "
            'Choose the covariance "diagonal" or "equal-covariance", or use fewer series.'
        )
    parameters = candidate.parameters(series)
    if parameters > min(seen.sum() - 2, _MOST_PARAMETERS):
        limit = (
            f"the limit of {_MOST_PARAMETERS:,}"
            if parameters > _MOST_PARAMETERS
            else f"{seen.sum()} values can support"
        )
        return (
            f'the model "{candidate.name}" has {parameters:,} parameters, more than {limit}. '
            "Ask for fewer trends or covariates, or a simpler covariance."
        )
    return _confounded(candidate, panel) if candidate.covariates else None


def _confounded(candidate: Candidate, panel: Panel) -> str | None:
    design = candidate.design(panel)
    for name, values in panel.values.items():
        rows = design[values.notna()]
        if len(rows) < candidate.effects + 2 or np.linalg.cond(rows) > 1e7:
            return (
                f"the effects of {listing(candidate.covariates)} cannot be told apart in the "
                f'{count(len(rows), panel.step)} of "{name}": one covariate follows from the '
                "others, or the series is too short. Leave out a covariate or that series."
            )
    return None
