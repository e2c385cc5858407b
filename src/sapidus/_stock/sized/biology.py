"""``[structure]``, ``[biology]`` and ``[recruitment]`` of a size-structured stock."""

from typing import Any

import numpy as np

from sapidus._errors import InputError
from sapidus._population.sized.layout import COMBINED, Group, Layout
from sapidus._stock.schema.biology import BySize, Ogive, StageMortality
from sapidus._stock.schema.parameter import Curve
from sapidus._stock.schema.sized import as_shares
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.sized.curves import Starts, shape_of
from sapidus._stock.sized.settings import Key, Resolver, labels_of, share_key
from sapidus._stock.sized.units import required_unit
from sapidus.assessment.size_structured.blueprint import (
    CROWDING,
    FEMALE_SHARE,
    MEAN_RECRUITS,
    MORTALITY_FACTOR,
    Shape,
)
from sapidus.assessment.size_structured.plan import RECRUIT_SD

_FIRST_RECRUIT_SD, _FIRST_MORTALITY = 0.6, 0.5


def layout_of(spec: StockFile, file: str) -> Layout:
    if (given := spec.structure) is None:
        raise InputError(
            f"{file}: has no [structure] section. Add one with the size classes, such as "
            "sizes = { from = 20, to = 200, by = 10 }."
        )
    if "unit" not in spec.model_fields_set:
        raise InputError(
            f'{file}: the key "unit" is missing. Add it, such as "million crabs" or "t".'
        )
    weighed, seasons = required_unit(spec.unit, f"{file}, unit").weighed, len(given.lengths)
    own, other = ("biomass_unit", "number_unit") if weighed else ("number_unit", "biomass_unit")
    if getattr(given, own):
        raise InputError(f"{file}, [structure]: {own} is the stock's own unit here. Remove it.")
    units = {
        own: spec.unit,
        other: getattr(given, other) or ("million animals" if weighed else "t"),
    }
    required_unit(units[other], f"{file}, [structure], {other}", not weighed)
    molting = spec.biology.molt.seasons if spec.biology.molt else None
    if molting and max(molting) > seasons:
        raise InputError(f"{file}, [biology], molt.seasons: there is no season {max(molting)}.")
    sexes: tuple[str, ...] = tuple(sorted(given.sexes)) if given.sexes else (COMBINED,)
    spawners = given.spawners or ("female" if len(sexes) > 1 else None)
    return Layout(
        given.edges,
        sexes,
        tuple(sorted(set(given.terminal_molt))),
        given.lengths,
        tuple(given.steps or [1] * seasons),
        tuple(given.order),
        given.spawning_season - 1,
        tuple(s for s in range(seasons) if not molting or s + 1 in molting),
        spawners if len(sexes) > 1 and spawners != "both" else None,
        given.adult_size,
        weighed,
        units["number_unit"],
        units["biomass_unit"],
    )


def middle_starts(layout: Layout) -> Starts:
    return Starts(*np.interp([0.5, 0.75], [0, 1], [layout.edges[0], layout.edges[-1]]).tolist())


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


def mortality_shares(spec: StockFile, resolver: Resolver) -> tuple[str, ...]:
    assert spec.structure is not None
    given, layout = spec.structure.mortality_shares, resolver.layout
    key, names = share_key("[structure], mortality_shares", "the share of natural mortality"), []
    for season, length in enumerate(layout.lengths):
        share: Any = length
        if isinstance(given, list):
            share = as_shares(given, "mortality_shares")[season]
        elif given is not None:
            share = resolver.values(given, key, {"season": season + 1}, 1)[0]
        names.append(resolver.fixed(f"{key.words} in season {season + 1}", share))
    totals = np.array(
        [sum(resolver.settings[n].first_guess(y)[0, 0] for n in names) for y in resolver.years]
    )
    for t in np.flatnonzero(abs(totals - 1) > 0.005)[:1]:
        problem = (
            f"the shares of {resolver.years[t]} add up to {totals[t]:g}. Make them add up to 1."
        )
        raise resolver.error(key.place, problem)
    return tuple(names)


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


def maturity_of(spec: StockFile, resolver: Resolver) -> dict[str, Shape]:
    given = _as_curve(
        resolver, "maturity", spec.biology.maturity, "{ size_50 = 120, size_95 = 150 }"
    )
    key = share_key("[biology], maturity", "maturity", ("maturity", {}, None))
    starts = middle_starts(resolver.layout)
    return {
        sex: shape_of(resolver, given, key, {"sex": sex}, starts) for sex in resolver.layout.sexes
    }


def entry_of(spec: StockFile, resolver: Resolver) -> tuple[dict[str, Shape], tuple[float, ...]]:
    """The sizes and seasons at which recruits enter. It also sets how many there are."""
    given, layout = spec.recruitment, resolver.layout
    mean = Key("[recruitment], mean", MEAN_RECRUITS, start=np.nan, least=1e-30, scaling=1)
    about = "mean_recruitment", dict[str, Any](), layout.number_unit
    resolver.parameter(given.mean, mean._replace(about=about), {})
    resolver.dial(RECRUIT_SD, given.sd, _FIRST_RECRUIT_SD)
    if given.curve in ("beverton-holt", "ricker"):
        resolver.parameter(None, Key("[recruitment]", CROWDING, weak_sd=2), {})
        if not given.lag:
            raise resolver.error("[recruitment]", "lag must be at least 1 in this kind. Raise it.")
    assert spec.structure is not None
    both = layout.sexes == (COMBINED,) and spec.structure.spawners == "both"
    share: Any = 0.5 if given.female_share is None else given.female_share
    if given.female_share is not None and (both or layout.sexes in [("female",), ("male",)]):
        raise resolver.error(
            "[recruitment]", "female_share has no use with these sexes. Remove it."
        )
    if layout.sexes == (COMBINED,) and not isinstance(share, int | float):
        raise resolver.error("[recruitment]", "with combined sexes, female_share must be a number.")
    if layout.sexes == (COMBINED,) and spec.structure.spawners == "male":
        share = 1 - share
    key = share_key("[recruitment], female_share", FEMALE_SHARE, ("female_share", {}, "share"))
    resolver.parameter(1.0 if both else share, key, {})

    sizes = [1.0] if given.sizes is None else given.sizes
    if isinstance(sizes, list):
        sizes = sizes + [0.0] * (layout.classes - len(sizes))
        if not any(sizes):
            raise resolver.error("[recruitment], sizes", "is 0 in every class. Give their shares.")
    key = Key("[recruitment], sizes", "the sizes of recruits", about=("recruit_size", {}, None))
    starts = Starts(layout.edges[0] + (layout.edges[-1] - layout.edges[0]) / 6, layout.edges[-1])
    shapes = {sex: shape_of(resolver, sizes, key, {"sex": sex}, starts) for sex in layout.sexes}
    seasons = given.seasons or [1.0] + [0.0] * (len(layout.lengths) - 1)
    if len(seasons) != len(layout.lengths):
        raise resolver.error("[recruitment], seasons", "needs one share for each season.")
    return shapes, as_shares(seasons, "seasons")
