"""A plan and its data, as the design and the rows that a chain of years is fitted by."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from sapidus._inference.parameters import LOG, Array
from sapidus._inference.yearly.design import Penalty
from sapidus._inference.yearly.model import YearModel
from sapidus._inference.yearly.objective import YearlyObjective
from sapidus._population.sized.layout import RECRUITS
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import StockFit
from sapidus.assessment._model import pin_input
from sapidus.assessment._sources.sized.view import Viewed
from sapidus.assessment.size_structured.blueprint import MEAN_RECRUITS, MORTALITY_FACTOR, Get
from sapidus.assessment.size_structured.efforts import add_effort, series_of
from sapidus.assessment.size_structured.likelihood import Slot, build
from sapidus.assessment.size_structured.plan import (
    EQUILIBRIUM,
    FIRST_STEPS,
    FREE,
    LIKE,
    RECRUIT_SD,
    Plan,
)
from sapidus.assessment.size_structured.priors import Centers
from sapidus.assessment.size_structured.settings import Assembly

# The years before the first had recruits like the mean, and F like that of the first three years,
# within this SD on the log scale.
_EARLIER_SD, _FIRST_YEARS = 0.5, 3


class SizedObjective(YearlyObjective):
    """``emphasis`` multiplies the terms of some sources, by name."""

    design: Assembly

    def __init__(
        self,
        plan: Plan,
        data: StockData,
        dials: Mapping[str, float],
        emphasis: Mapping[str, float],
        pin: float | None,
    ) -> None:
        self.plan, self.stock, blueprint = plan, data, plan.blueprint
        sources = {s.key(data): s for s in data.sources if isinstance(s, Viewed)}
        yearly = [RECRUITS, *(effort.name for _, effort in blueprint.efforts)]
        slots = [Slot(n, s.size, s.scale, bool(s.effects)) for n, s in plan.settings.items()]
        slots += [Slot(name, 1, LOG, True) for name in yearly]
        model = build(blueprint, tuple(slots), tuple((k, s.view(data)) for k, s in sources.items()))
        self._rows = np.zeros((len(data.years) + 1, max(p.stop for p in model.data.values())))
        self.model, self._years_of = model, np.r_[data.years[0], data.years]
        design, shape = self._design(model, dials)
        for key, source in sources.items():
            rows = source.rows(data, dials) | {"emphasis": emphasis.get(source.name, 1.0)}
            for name, values in rows.items():
                self._put(f"{key} {name}", values)
            # The opening has no terms, but its errors must still be ones that can be divided by.
            for name in {f"{key} variance", f"{key} added"} & model.data.keys():
                self._rows[0, model.data[name]] = self._rows[1, model.data[name]]
        self._put_own(dials[RECRUIT_SD], pin)
        for centers in (source for source in data.sources if isinstance(source, Centers)):
            self._put("recruit center", centers.move(design) * self.recruit_sds)
        super().__init__(model, design, self._rows, shape, self._arranged)

    def _put(self, name: str, values: ArrayLike, first: int = 1) -> None:
        if place := self.model.data.get(name):
            given = np.asarray(values, dtype=float)
            self._rows[first:, place] = given.reshape(len(given), -1) if given.ndim else given

    def _put_own(self, sd: float, pin: float | None) -> None:
        plan, years = self.plan, np.arange(len(self.stock.years))
        assert plan.guess is not None and self.stock.mortality is not None
        for name, setting in plan.settings.items():
            if not setting.effects and setting.given is not None:
                self._put(name, setting.given.over(self._years_of), 0)
        self._put(MORTALITY_FACTOR, self.stock.mortality.adult / plan.mortality, 0)
        (weight, level), rho = pin_input(pin)["pin"], plan.autocorrelation
        # A steady opening has the spawners of the years before. Without those, a curve says only
        # roughly what the first recruits were.
        known = (years >= plan.blueprint.lag) | (plan.opening.form not in (FREE, LIKE))
        doubt = np.where(known | (plan.blueprint.curve is None), 0, _EARLIER_SD)
        self.recruit_sds = np.hypot(sd / np.sqrt(np.where(years, 1, 1 - rho**2)), doubt)
        own: dict[str, ArrayLike] = {
            "live": 1,
            "share": 1 / len(years),
            "pin": level,
            "pin weight": weight * (years == years[-1]),
            "autocorrelation": rho,
            "recruit precision": self.recruit_sds**-2,
            "spawners known": known * 1.0,
        }
        for name, values in own.items():
            self._put(name, values)
        self._put("usual spawners", plan.guess.spawners, 0)

    def _design(
        self, model: YearModel, dials: Mapping[str, float]
    ) -> tuple[Assembly, Array | None]:
        plan, years, form = self.plan, self._years_of, self.plan.opening.form
        assert plan.guess is not None
        steady = form not in (FREE, LIKE)
        width = model.width if steady else max(model.width, model.size)
        design = Assembly(np.zeros((len(years), width)), years, dials)
        rows = np.arange(not steady, len(years))
        for name, setting in plan.settings.items():
            if setting.effects:
                design.offsets[rows, model.values[name]] = setting.offsets(years[rows])
                for effect in setting.effects:
                    effect.apply(design, model.values[name].start, setting.scale, rows)
        slot, usual = model.values[RECRUITS].start, np.log(plan.guess.recruits)
        for row in range(1, len(years)):
            design.scaling[column := design.add(f"the recruits of {years[row]}", usual)] = 1
            design.link(column, slot, row)
        earlier = self._earlier(design, "F") if form == EQUILIBRIUM else None
        for fleet, effort in plan.blueprint.efforts:
            own, series = model.values[effort.name].start, series_of(self.stock, fleet, effort)
            columns = add_effort(design, own, effort.name, series, plan.guess)
            self._put(f"{effort.name} open", np.isin(np.arange(1, len(years)), list(columns)))
            first = [column for row, column in columns.items() if row <= _FIRST_YEARS]
            if earlier is not None and first:
                self._rows[0, model.data[f"{effort.name} open"]] = len(first) / _FIRST_YEARS
                design.link(earlier, own, 0)
                for column in first:
                    design.link(column, own, 0, 1 / len(first))
        if not steady:
            return design, self._free_opening(design, model)
        self._link_to_mean(design, slot)
        design.link(self._earlier(design, "the recruits"), slot, 0)
        return design, None

    def _earlier(self, design: Assembly, what: str) -> int:
        column = design.add(f"{what} before {design.years[0]}", 0)
        design.penalties.append(Penalty("first year", {column: 1}, 0, _EARLIER_SD))
        return column

    def _link_to_mean(self, design: Assembly, slot: int) -> None:
        """Make one of the opening's values a multiple of the first year's mean recruitment."""
        mean = self.plan.settings[MEAN_RECRUITS]
        design.offsets[0, slot] = mean.offsets(design.years[:1])[0, 0]
        for effect in mean.effects:
            effect.apply(design, slot, LOG, np.zeros(1, dtype=int))

    def _free_opening(self, design: Assembly, model: YearModel) -> Array:
        plan, layout = self.plan, self.plan.blueprint.layout
        assert plan.guess is not None
        cells, first = len(layout.groups) * layout.classes, design.years[0]
        shape, guessed = np.zeros(model.size), plan.guess.numbers / plan.guess.recruits
        shape[:cells] = 1 if plan.opening.shape is None else plan.opening.shape
        if plan.opening.form == LIKE:
            design.vague(design.add(f"the numbers in {first}", np.log(guessed.sum())))
        for slot in range(cells):
            self._link_to_mean(design, slot)
            if plan.opening.form == FREE:
                group, size = layout.groups[slot // layout.classes], slot % layout.classes
                name = f"the {group.name} at {layout.edges[size]:g} in {first}"
                column = design.add(name, np.log(max(guessed[slot], 1e-3 * guessed.max())))
                design.vague(column)
                if size and FIRST_STEPS in design.dials:
                    design.tie("smoothness", {column: 1, column - 1: -1}, FIRST_STEPS)
            design.link(len(design.start) - 1, slot, 0)
        return shape

    def getter(self, values: Array, row: int | Array, efforts: Array | None = None) -> Get:
        """The settings of a row, given draws of its working values. ``efforts`` has each one's
        F."""
        plan, names = self.plan, [effort.name for _, effort in self.plan.blueprint.efforts]

        def get(name: str) -> Array:
            if name in names:
                return np.zeros((1, 1)) if efforts is None else efforts[[names.index(name)]]
            if name in self.model.values:
                return plan.settings[name].scale.natural(values[self.model.values[name]])
            if name in self.model.data:
                return np.atleast_2d(self.data[row, self.model.data[name]]).T
            return plan.settings[name].first_guess(0)

        return get

    def lasting(self, row: int) -> Array:
        """The derivatives of a row's values by the parameters that last into the future."""
        matrix = self.design.matrix(row)[: self.model.width]
        matrix[:, self.design.passing] = 0
        return matrix

    def derived(self, x: Array) -> dict[str, Array]:
        row, surveys = self.stock.last_caught + 1, len(self.stock.surveys)
        lasting = self.design.offsets[row, : self.model.width] + self.lasting(row) @ x
        own = {"lasting_values": lasting, "log_catchability_variance": np.zeros(surveys)}
        return super().derived(x) | own

    def jacobians(self, x: Array) -> dict[str, Array]:
        own = {"lasting_values": self.lasting(self.stock.last_caught + 1)}
        return (
            super().jacobians(x) | own | {"survey_sd": np.zeros((len(self.stock.surveys), len(x)))}
        )

    def _arranged(self, named: dict[str, Array]) -> dict[str, Array]:
        layout, data = self.plan.blueprint.layout, self.stock
        numbers = named.pop("state")[:, : len(layout.groups) * layout.classes]
        cells = named.pop("cells")
        keys = [survey.key(data) for survey in data.surveys]
        latest = [np.flatnonzero(survey.observed).max(initial=0) for survey in data.surveys]
        own = {
            "mean_abundance": named["mean_abundance"][-1],
            "last_numbers": numbers[-2],
            "next_numbers": numbers[-1],
            "last_cells": cells[-1],
            "fitted": np.concatenate([named[f"{key} expected"] for key in keys]),
            "catchability": np.array(
                [named[f"{key} catchability"][t] for key, t in zip(keys, latest, strict=True)]
            ),
        }
        if numbers.ndim == 2:
            own["survey_sd"] = np.array([named[f"{key} added"][0] for key in keys])
        return named | own


def objective_of(fit: StockFit) -> SizedObjective:
    assert isinstance(fit.optimum.objective, SizedObjective)
    return fit.optimum.objective
