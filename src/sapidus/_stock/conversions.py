"""Advice in pounds, tonnes and bushels, where the stock file has what converts it."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sapidus._errors import InputError
from sapidus._population.sized.layout import Which
from sapidus._population.sized.population import Sized
from sapidus._population.year import Fishing, Population, State
from sapidus._result import Estimate
from sapidus._stock.loading import Stock
from sapidus._stock.raw import converted_catch
from sapidus._stock.sized.units import POUND, TONNE, Unit, required_unit, unit_in
from sapidus.management._projection import first_belief
from sapidus.management._rules import Rule
from sapidus.management._world import Plan


def in_other_units(stock: Stock, plan: Plan, advice: Sequence[Estimate]) -> list[Estimate]:
    """``advice`` holds each rule's catch. A stock with sizes gives the weight of its own catch."""
    given, unit = stock._spec.advice, unit_in(stock.unit)
    keys = given.model_fields_set & {"crabs_per_lb", "crabs_per_bushel", "lb_per_bushel"}
    place, sized = f"{stock._file}, [advice]", plan.standards.basis.fit.model.structure.sizes
    if unit is None:
        if keys:
            required_unit(stock.unit, f"{place}: {min(keys)} needs the stock's unit")
        return []
    if sized and given.crabs_per_lb:
        raise InputError(
            f"{place}: the model has its own weights, so crabs_per_lb has no use. Remove it."
        )
    rows, usual = [], np.nan if sized else _usual_weight(stock, unit)
    start = first_belief(plan).stock if sized else None
    for rule, row in zip(plan.rules, advice, strict=True):
        catch = row.estimate or 0.0
        each = _weight_caught(start, rule, catch) if sized else usual
        crabs, grams = catch * unit.size * (np.array([1 / each, 1] if unit.weighed else [1, each]))
        amounts = {"lb": grams / POUND, "t": grams / TONNE}
        if given.crabs_per_bushel:
            amounts["bushels"] = crabs / given.crabs_per_bushel
        elif given.lb_per_bushel:
            amounts["bushels"] = amounts["lb"] / given.lb_per_bushel
        if np.isnan(amounts.get("bushels", 0)):
            raise InputError(
                f"{place}: bushels also need the weight of an animal. Add crabs_per_lb."
            )
        rows += [
            replace(row, quantity=f"catch_advice_{name}", estimate=amount, unit=name)
            for name, amount in amounts.items()
            if np.isfinite(amount)
        ]
    return rows


def _usual_weight(stock: Stock, unit: Unit) -> float:
    """In grams: as it is given, or as in the last landings that were converted; or else NaN."""
    section = stock._spec.catch
    if per_lb := stock._spec.advice.crabs_per_lb or (section and section.crabs_per_lb):
        return POUND / per_lb
    if not (section and section.conversions):
        return np.nan
    sources = copy.copy(stock._sources)
    sources.steps = {}
    try:
        pounds = converted_catch(
            section.model_copy(update={"conversions": None, "crabs_per_lb": 1.0}), sources
        )
    except InputError:
        return np.nan  # some landings are not weights
    crabs, last = converted_catch(section, sources).values, max(pounds.values)
    return POUND * pounds.values[last] / crabs[last] if crabs.get(last) else np.nan


def _weight_caught(stock: tuple[Population, State] | None, rule: Rule, catch: float) -> float:
    """The mean weight, in grams, of the animals in next year's catch."""
    assert stock is not None
    usual, state = stock
    assert isinstance(usual, Sized)
    population = (
        usual.under(shape)
        if (shape := rule.measures.shape) and catch and not rule.trigger
        else usual
    )
    fraction = np.maximum(population.fraction_for(state, np.array([catch])), 1e-6)
    passage, layout = (
        population.step(state, Fishing(fraction=fraction)).detail,
        population.life.layout,
    )
    weight, numbers = (
        passage.amount(passage.killed, Which(), weighed)[0] for weighed in (True, False)
    )
    sizes = (required_unit(name, "").size for name in (layout.biomass_unit, layout.number_unit))
    return float(weight / numbers * next(sizes) / next(sizes))
