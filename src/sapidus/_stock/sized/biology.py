"""``[biology]`` of a size-structured stock."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sapidus._errors import InputError
from sapidus._population.sized.layout import Group
from sapidus._stock.schema.biology import BySize, Ogive, StageMortality
from sapidus._stock.schema.parameter import SPLITS, Curve
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.sized.curves import middle_starts, shape_of
from sapidus._stock.sized.keys import Key, labels_of, share_key
from sapidus._stock.sized.settings import Resolver
from sapidus._stock.sized.units import required_unit, unit_in
from sapidus.assessment.size_structured.blueprint import (
    MORTALITY_FACTOR,
    Shape,
)

_FIRST_MORTALITY = 0.5


def mortality_of(spec: StockFile, resolver: Resolver) -> dict[Group, tuple[str, Shape]]:
    biology, layout = spec.biology, resolver.layout
    if biology.natural_mortality is None or isinstance(biology.natural_mortality, StageMortality):
        raise resolver.error(
            "[biology]",
            "a size-structured model needs natural_mortality as a rate, such as 0.9, or a prior. "
            "To make it differ by size, add relative_mortality.",
        )
    about = "natural_mortality", dict[str, Any](), "per year"
    key = Key("[biology], natural_mortality", "natural mortality", start=_FIRST_MORTALITY)
    key = key._replace(least=1e-3, most=10, weak_sd=2, about=about)
    relative = Key("[biology], relative_mortality", "relative mortality", least=1e-3, most=100)
    resolver.fixed(MORTALITY_FACTOR, 1.0)
    given = 1.0 if biology.relative_mortality is None else biology.relative_mortality
    return {
        group: (
            resolver.parameter(biology.natural_mortality, key, own),
            shape_of(resolver, given, relative, own, middle_starts(layout)),
        )
        for group in layout.groups
        for own in [_labels(group)]
    }


def _labels(group: Group) -> dict[str, Any]:
    return {name: value for name, value in labels_of(group).items() if name != "season"}


def _as_curve(resolver: Resolver, name: str, given: Any, example: str) -> Any:
    if given is None or isinstance(given, list):
        listed = (
            " A list is by age here; for one by class, write { values = [...] }." if given else ""
        )
        raise resolver.error(
            "[biology]", f"the model needs {name} by size, such as {example}.{listed}"
        )
    if isinstance(given, BySize):
        sizes = resolver.layout.middles[:, 0]
        return np.maximum(given.intercept + given.coefficient * sizes**given.exponent, 0).tolist()
    return (
        Curve(size_50=given.size_50, size_95=given.size_95) if isinstance(given, Ogive) else given
    )


def weights_of(spec: StockFile, resolver: Resolver) -> dict[Group, Shape]:
    """In the unit of biomass, for each unit of numbers."""
    layout, biology = resolver.layout, spec.biology
    given = _as_curve(
        resolver, "weight", biology.weight, "{ coefficient = 0.0011, exponent = 2.36 }"
    )
    if biology.weight_unit is None:
        raise resolver.error("[biology]", 'weight needs its weight_unit, such as "g". Add it.')
    grams = required_unit(
        biology.weight_unit, f"{resolver.file}, [biology], weight_unit", True
    ).size
    numbers, biomass = (
        required_unit(u, "").size for u in (layout.number_unit, layout.biomass_unit)
    )
    for curve in _tabled(given):
        table = resolver.sources.table(curve)
        headed = unit_in(table.unit(str(curve.column)))
        if headed and headed.weighed and not np.isclose(headed.size, grams):
            raise InputError(
                f'{table.place(curve.column)}: is not in "{biology.weight_unit}", which is the '
                "weight_unit under [biology]. Correct one of them."
            )
    if biology.female_weight is not None and "female" not in layout.sexes:
        resolver.remark("The model follows no females of their own, so female_weight is not used.")
    key, shapes = Key("[biology], weight", "weight", least=1e-30), {}
    for group in layout.groups:
        own, place = given, key
        if group.sex == "female" and biology.female_weight is not None:
            own = _as_curve(resolver, "female_weight", biology.female_weight, "that of weight")
            place = key._replace(place="[biology], female_weight", words="female weight")
        factor = grams * numbers / biomass
        shapes[group] = shape_of(
            resolver, own, place, _labels(group), middle_starts(layout), factor
        )
        if any(resolver.settings[name].effects for name in shapes[group].names) or (
            shapes[group].form != "values"
        ):
            raise resolver.error(place.place, "must be given: as a power of size, or by class.")
    return shapes


def _tabled(given: Any) -> Iterator[Curve]:
    """The parts of a curve that are columns of a table."""
    if isinstance(given, Curve):
        if given.column:
            yield given
        for part in (*SPLITS["sex"], *SPLITS["maturity"]):
            yield from _tabled(getattr(given, part))


def maturity_of(spec: StockFile, resolver: Resolver) -> dict[str, Shape]:
    given = _as_curve(
        resolver, "maturity", spec.biology.maturity, "{ size_50 = 120, size_95 = 150 }"
    )
    key = share_key("[biology], maturity", "maturity", ("maturity", {}, None))
    starts = middle_starts(resolver.layout)
    shapes = {
        sex: shape_of(resolver, given, key, {"sex": sex}, starts) for sex in resolver.layout.sexes
    }
    for shape in shapes.values():
        if shape.form == "logistic":
            size = resolver.settings[shape.names[0]].first_guess(resolver.last_caught)[0, 0]
            resolver.doubt_size(size, f"{key.place}, size_50", "maturity")
    return shapes
