"""Starting values, so that the user needs to give none."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._population.sized.layout import SPAWNERS
from sapidus._population.year import Fishing
from sapidus.assessment._data import StockData
from sapidus.assessment._sources.sized.index import SizedIndex, catchability_name
from sapidus.assessment.size_structured.blueprint import MEAN_RECRUITS
from sapidus.assessment.size_structured.efforts import series_of
from sapidus.assessment.size_structured.objective import SizedObjective
from sapidus.assessment.size_structured.plan import Guess, Plan
from sapidus.assessment.size_structured.settings import Level, Setting

# The sizes of the stock, over the first guess, that searches start from.
_SCALES = (1.0, 3.0, 0.5, 1.5)
_LEAST_F, _MOST_F = 0.15, 0.8


def with_guess(plan: Plan, data: StockData) -> Plan:
    """The steady stock that yields each fleet's usual catch, fished about as hard as it dies
    naturally. It fills in any mean recruitment and catchability that have no start."""
    blueprint, year = plan.blueprint, int(data.years[data.last_caught])
    series = {e.name: series_of(data, fleet, e)[0] for fleet, e in blueprint.efforts}
    usual = {name: _usual(source.values) for name, source in series.items()}
    values: dict[str, Any] = {name: s.first_guess(year) for name, s in plan.settings.items()}
    wanted, fishing = float(np.clip(plan.mortality, _LEAST_F, _MOST_F)), Fishing(rate=1.0)
    rates = dict.fromkeys(series, 1e-3)

    def population() -> Any:
        named = values | {name: np.full((1, 1), rate) for name, rate in rates.items()}
        return blueprint.population(named.__getitem__)

    for _ in range(3):
        stock = population()
        steady = stock.per_recruit(fishing)
        passage = stock.step(steady, fishing).detail
        for name, source in series.items():
            if not (each := float(source.of.amount(passage)[0])) > 0:
                raise InputError(
                    f'The settings leave nothing to be caught as "{source.name}". Check the '
                    "fleet's selectivity, retention and size limits against the sizes."
                )
            rates[name] *= usual[name] / each
        recruits = float(population().mortality_at(fishing)[0]) / wanted
        rates = {name: rate / recruits for name, rate in rates.items()}

    starts = {MEAN_RECRUITS: recruits}
    for survey in data.surveys:
        assert isinstance(survey, SizedIndex)
        if not (seen := float(survey.of.amount(passage, stock.gears)[0])) > 0:
            raise InputError(
                f'The settings leave nothing for "{survey.name}" to count. Check its selectivity, '
                "sex, maturity and size_range against the sizes."
            )
        starts[catchability_name(survey.name)] = np.exp(survey.usual) / (recruits * seen)
    numbers = np.concatenate([steady[group.name][:, 0] for group in blueprint.layout.groups])
    guess = Guess(
        recruits,
        recruits * float(steady[SPAWNERS][0]),
        recruits * numbers,
        {name: (rates[name], series[name].name, usual[name]) for name in series},
    )
    return replace(plan, settings=_started(plan.settings, starts), guess=guess)


def _usual(values: Array) -> float:
    return float(values[values > 0].mean())


def _started(settings: Mapping[str, Setting], starts: Mapping[str, float]) -> dict[str, Setting]:
    def started(effect: Any) -> Any:
        if not (isinstance(effect, Level) and np.isnan(effect.start[0])):
            return effect
        return replace(effect, start=np.array([starts[effect.name]]))

    return {n: replace(s, effects=tuple(map(started, s.effects))) for n, s in settings.items()}


def varied_starts(objective: SizedObjective) -> list[Array]:
    """The first guess, and stocks of other sizes whose other parameters are moved as well."""
    design = objective.design
    first, scaling, reach = np.array(design.start), *np.zeros((2, len(design.start)))
    scaling[list(design.scaling)] = list(design.scaling.values())
    reach[list(design.weak)] = [0.15 * min(sd, 1) for sd in design.weak.values()]
    turns = np.arange(len(first))
    return [
        first + scaling * np.log(scale) + reach * np.sin(2.4 * i * (turns + 1))
        for i, scale in enumerate(_SCALES)
    ]
