"""Per-recruit analysis of a stock file's biology."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from sapidus._errors import InputError
from sapidus._result import Result
from sapidus._stock.loading import Stock
from sapidus._stock.schedule import lacking, schedule_notes, schedule_of
from sapidus._stock.schema.biology import SELECTIVITY_KEYS, Biology
from sapidus._stock.schema.validation import validate
from sapidus._words import listing
from sapidus.management.per_recruit.analysis import Variant, numbers, summarize
from sapidus.management.per_recruit.model import Schedule

_MOST_VARIANTS = 1000
_LIMITS = ("minimum_size", "maximum_size")
_RESERVED = ("ratio", "point", "fishing_mortality", *_LIMITS)

# For each assumption that varies: the keys that each of its named choices replaces.
_Axes = dict[str, dict[Any, dict[str, Any]]]


def per_recruit(
    stock: Stock,
    *,
    ratios: Sequence[float] | None = None,
    fishing_mortality: float | Sequence[float] = (),
    natural_mortality: float | Sequence[float] | None = None,
    minimum_size: float | Sequence[float] | None = None,
    maximum_size: float | Sequence[float] | None = None,
    grid: bool = False,
) -> Result:
    """Yield, spawning biomass and eggs per recruit, with Fmax, F0.1 and F%.

    Growth, maturity and mortality come from ``[biology]``, and are taken not to depend on abundance
    (Miller & Houde 1999; Johnson 2004). Every F is per year, on fully recruited ages.

    Parameters
    ----------
    stock
        The stock, as :func:`load_stock` reads it from a stock file.
    ratios
        The shares of unfished spawning for which to find F; by default 0.05, 0.1, 0.2, 0.3 and 0.4.
    fishing_mortality
        Fishing mortalities, per year, at which to give yield and spawning. Alternatives are
        compared at the first, or else at F0.1.
    natural_mortality
        Natural mortality per year, in place of the stock file's; or several to compare.
    minimum_size
        Minimum sizes to compare with the present fishery, in the unit of growth.
    maximum_size
        Maximum sizes to compare with it, in the same unit.
    grid
        Add every combination of ``[biology.alternatives]``.

    Returns
    -------
    Result
        ``f_max``, ``f_0.1`` and, for each ``ratio``, ``f_spr``, all per year on fully recruited
        ages. At each of those points there are ``yield_per_recruit`` and
        ``spawning_biomass_per_recruit`` in the stock file's ``weight_unit``, ``eggs_per_recruit``,
        and ``spawning_ratio`` as a share of unfished spawning, as far as the biology allows. None
        has an interval.

    References
    ----------
    Miller & Houde (1999), chapter 5; Johnson (2004).

    Examples
    --------
    >>> import sapidus
    >>> result = per_recruit(sapidus.examples.load("north-carolina"))
    >>> round(result.value("f_spr", ratio=0.2), 2)
    1.1
    """
    if not isinstance(stock, Stock):
        raise InputError(f"Expected a stock, not {stock!r}. Pass sapidus.load_stock(path).")
    biology = stock._spec.biology
    deaths = numbers("natural_mortality", natural_mortality, at_least=0, at_most=10)
    if len(deaths) == 1 or (deaths and biology.mortality is None):
        biology = biology.model_copy(update={"natural_mortality": deaths[0]})
    base, notes = _schedule(stock._file, biology, {}), schedule_notes(biology)
    varied = {
        "natural_mortality": deaths if len(deaths) > 1 else [],
        "minimum_size": numbers("minimum_size", minimum_size, above=0),
        "maximum_size": numbers("maximum_size", maximum_size, above=0),
    }
    axes = _alternatives(stock._file, biology, bool(deaths)) if grid else {}
    axes |= {key: {v: {key: v} for v in values} for key, values in varied.items() if values}
    if (structure := stock._spec.structure) and {*structure.terminal_molt} - {"male"}:
        notes.append(
            "Here maturity is the share that is mature, and growth goes on after it. With its "
            "terminal molt, this stock's reference points are better taken from assess."
        )
    if biology.alternatives and not grid:
        notes.append("[biology.alternatives] was not used. To compare them, add --grid.")
    notes += _limit_notes(biology, any(key in axes for key in _LIMITS))
    result = summarize(
        base,
        _variants(stock._file, biology, axes),
        ratios,
        fishing_mortality,
        name=stock.name,
        weight_unit=biology.weight_unit,
    )
    skipped = {"life_cycle"} if grid else {"life_cycle", "alternatives"}
    return result._with(
        settings={
            "biology": biology.model_dump(exclude_none=True, exclude=skipped),
            "plus_group": base.plus_group,
            "spawning_timing": base.spawning_timing,
            "catch_equation": base.catch_equation,
            "grid": grid,
            **{key: values for key, values in varied.items() if values},
        },
        inputs=stock._records,
        notes=stock._file_notes + notes,
    )


def _limit_notes(biology: Biology, new_limits: bool) -> list[str]:
    notes = []
    if (biology.sector or new_limits) and biology.growth and biology.growth.sd is None:
        notes.append("Growth has no sd, so a size limit protects all of an age class or none.")
    if new_limits and biology.sector:
        notes.append(
            "A new minimum size replaces that of each sector that has one, or of all if none "
            "has. A new maximum size applies to every sector."
        )
    elif new_limits:
        notes.append(
            "A new size limit applies to every animal, with no exemption, so even the present "
            "limit may show a change. To keep exemptions, describe each [[biology.sector]]."
        )
    return notes


def _alternatives(file: str, biology: Biology, mortality_given: bool) -> _Axes:
    axes = dict(biology.alternatives or {})
    if not axes or not all(axes.values()):
        raise InputError(
            f"{file}: a grid needs alternatives. Under a heading such as [biology.alternatives."
            'lifespan], add lines such as "6 years" = { max_age = 6, natural_mortality = 0.5 }.'
        )
    setters = (
        {"natural_mortality": "the natural mortality that was given"} if mortality_given else {}
    )
    for name, choices in axes.items():
        heading = f"[biology.alternatives.{name}]"
        if name in _RESERVED or (name == "natural_mortality" and mortality_given):
            raise InputError(f"{file}, {heading}: results use that name. Choose another.")
        for key in dict.fromkeys(key for choice in choices.values() for key in choice):
            if key in (*_LIMITS, "alternatives", "life_cycle"):
                raise InputError(f"{file}, {heading}: {key} cannot vary here. Remove it.")
            if setters.setdefault(key, heading) != heading:
                raise InputError(
                    f"{file}, {heading}: sets {key}, as does {setters[key]}. Vary it in one place."
                )
    return axes


def _variants(file: str, biology: Biology, axes: _Axes) -> list[Variant]:
    if (size := math.prod(map(len, axes.values()))) > _MOST_VARIANTS:
        raise InputError(
            f"{file}: the alternatives make {size:,} combinations, and the limit is "
            f"{_MOST_VARIANTS:,}. Vary fewer at once."
        )
    variants = []
    for choices in itertools.product(*axes.values()) if axes else []:
        labels = dict(zip(axes, choices, strict=True))
        changes = {key: v for name in axes for key, v in axes[name][labels[name]].items()}
        limits = {key: changes.pop(key) for key in _LIMITS if key in changes}
        replaced = {
            "alternatives",
            *(SELECTIVITY_KEYS if changes.keys() & SELECTIVITY_KEYS else ()),
        }
        content = biology.model_dump(exclude_none=True, exclude=replaced) | changes
        place = f"{file}, with {listing(f'{name} {choice}' for name, choice in labels.items())}"
        changed = validate(Biology, content, place, "biology")
        variants.append(Variant(labels, _schedule(place, changed, limits)))
    return variants


def _schedule(place: str, biology: Biology, limits: dict[str, float]) -> Schedule:
    if keys := lacking(biology, "weight", *(["growth"] if limits else [])):
        raise InputError(
            f"{place}, [biology]: per-recruit analysis needs {listing(keys)}. To see each key in "
            "use, run: sapidus example north-carolina nc"
        )
    if limits.get("maximum_size", math.inf) <= limits.get("minimum_size", 0):
        raise InputError(f"{place}: no size is legal. Set the maximum size above the minimum.")
    try:
        return schedule_of(biology, **limits)
    except InputError as error:
        raise InputError(f"{place}, [biology]: {error}") from None
