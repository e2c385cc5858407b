"""Size compositions, from a table of shares or counts, or from measured animals."""

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._population.sized.layout import COMBINED, Which
from sapidus._population.sized.passage import KEPT
from sapidus._stock.schema.sized import Samples
from sapidus._stock.sized.curves import Starts
from sapidus._stock.sized.labels import (
    ALL,
    classes_of,
    is_filled,
    require_one,
    seasons_of,
    size_column,
    words_of,
)
from sapidus._stock.sized.settings import Resolver
from sapidus._tables.headings import fold
from sapidus._tables.specimens import one_each, one_value_each, optional
from sapidus._tables.table import Table
from sapidus._words import spans
from sapidus.assessment._sources.sized.index import Sighting
from sapidus.assessment._sources.sized.landed import Haul
from sapidus.assessment._sources.sized.sizes import DIRICHLET, Sizes, SizesView

_SHARES = "proportion", "share", "percent"
_FIRST_WEIGHT, _FIRST_EFFECTIVE = 0.5, 50.0


def read_samples(
    spec: Samples, resolver: Resolver, origin: Haul | Sighting, place: str
) -> list[Sizes]:
    """One series for each season, sex, maturity and kind that the table tells apart. A fleet's
    ``origin`` holds all the seasons that it fishes."""
    sources, layout, years = resolver.sources, resolver.layout, resolver.years
    table, fished = sources.table(spec), isinstance(origin, Haul)
    require_one(table, ["source", "fleet", "survey", *([] if fished else ["season"])], "sizes")
    column = table.name(spec.size_column) if spec.size_column else size_column(table)
    column = column or table.name("size")
    if (unmeasured := np.isnan(table.numbers(column, missing=True, at_least=0))).any():
        table = table.rows(~unmeasured, "with no size")
    when = table.years(sources.year_column(spec)) + sources.year_offset(spec)
    if (outside := ~np.isin(when, years)).all():
        raise InputError(f"{table.source}: has no sizes for {place} in the model's {spans(years)}.")
    if outside.any():
        table, when = table.rows(~outside, f"outside the model's {spans(years)}"), when[~outside]
    classes = classes_of(table, column, layout, pool=spec.pool)
    _refuse_coarser(table, column, classes)
    labels = pd.DataFrame({name: words_of(table, name, layout) for name in ("sex", "maturity")})
    labels["fate"] = words_of(table, "kind", layout) if fished else KEPT
    labels["season"] = seasons_of(table, layout) if fished else -1
    if isinstance(origin, Haul) and (labels.season >= 0).any():
        problem = f'"{origin.fleet}" has no catch in season {{}}. Correct it, or add that catch.'
        table.refuse(~np.isin(labels.season, [-1, *origin.seasons]), "season", problem)
    amounts, are_shares = _amounts(table, spec)
    if are_shares:
        cells = [when, table.numbers(column), *(labels[name] for name in labels)]
        problem = "{} has a share already in this sample. Keep one, or choose rows with where."
        table.refuse(pd.MultiIndex.from_arrays(cells).duplicated(), column, problem)
    if layout.sexes == (COMBINED,) and (labels.sex != ALL).any():
        if are_shares:
            raise InputError(
                f"{table.place('sex')}: shares by sex cannot be added up, and the model combines "
                "the sexes. Give counts, or add sexes under [structure]."
            )
        labels["sex"] = ALL
    series = labels.groupby(list(labels)).ngroup().to_numpy()
    codes, shape = series * len(years) + when - years[0], (series.max() + 1, len(years))
    counts = np.zeros((shape[0] * shape[1], layout.classes))
    np.add.at(counts, (codes, classes), amounts)
    totals = counts.sum(axis=1)
    sizes = _sample_sizes(table, spec, codes, totals, are_shares) * (totals > 0)
    shares, middles = counts / np.maximum(totals, 1e-300)[:, None], layout.middles[:, 0]
    samples = []
    for i in range(shape[0]):
        (sex, maturity, fate, season), own = (
            labels.iloc[np.argmax(series == i)],
            slice(i * shape[1], (i + 1) * shape[1]),
        )
        words = [
            w for w in (maturity, sex, fished and fate, season >= 0 and f"season {season + 1}") if w
        ]
        drawn = origin
        if isinstance(origin, Haul):
            drawn = Haul(origin.fleet, origin.seasons if season < 0 else (int(season),), fate)
        samples.append(
            Sizes(
                f"{origin[0]} sizes" + (f" ({', '.join(words)})" if words else ""),
                np.where(sizes[own] > 0, shares[own] @ middles, np.nan),
                of=SizesView(drawn, Which(sex or None, maturity or None), spec.likelihood),
                shares=shares[own],
                sample_size=sizes[own],
                middles=middles,
            )
        )
    if not (sizes > 0).any():
        raise InputError(
            f"{table.source}: has no animals for {place}. Fill it in, or remove sizes."
        )
    if spec.likelihood == DIRICHLET and spec.weight != "estimate" and spec.weight >= 1:
        raise resolver.error(
            place, 'a Dirichlet-multinomial needs a weight below 1, or "estimate".'
        )
    first = min(_FIRST_WEIGHT, _FIRST_EFFECTIVE / np.median(sizes[sizes > 0]))
    resolver.dial(samples[0].dial, spec.weight, first)
    return [sample for sample in samples if sample.observed.any()]


def _refuse_coarser(table: Table, column: str, classes: Array) -> None:
    """Classes twice as wide as the model's would leave every other one of its own empty."""
    used = np.unique(classes)
    if len(used) > 3 and np.mean(np.diff(used) > 1) > 0.4 and len(classes) > 5 * len(used):
        raise InputError(
            f"{table.place(column)}: its classes are wider than those under [structure], so many "
            "of those would always be empty. Widen sizes there, or give finer ones here."
        )


def _amounts(table: Table, spec: Samples) -> tuple[Array, bool]:
    """What each row stands for, and whether that is a share."""
    column = optional(table, spec.column, "count", *_SHARES)
    if column is None:
        return one_each(table), False
    amounts = table.numbers(column, at_least=0)
    return amounts, any(word in fold(column) for word in _SHARES) or amounts.max() < 1


def _sample_sizes(table: Table, spec: Samples, codes: Array, totals: Array, shares: bool) -> Array:
    given = spec.sample_size or ("sample_size" if is_filled(table, "sample_size") else None)
    if given is None and shares:
        raise InputError(
            f"{table.source}: has shares, but no column sample_size. Add one, or set sample_size."
        )
    if not isinstance(given, str):
        return totals if given is None else np.full(len(totals), given)
    sizes = one_value_each(table, given, codes, "sample")
    table.refuse_empty(np.isnan(sizes[codes]), given)
    return np.nan_to_num(np.pad(sizes, (0, len(totals) - len(sizes))))


def starts_from(samples: list[Sizes], otherwise: Starts) -> Starts:
    """A selectivity starts by rising below most of the sizes seen, and falling above them."""
    if not samples:
        return otherwise
    pooled = np.cumsum(sum(sample.shares[sample.observed].sum(axis=0) for sample in samples))
    rise, fall = np.interp([0.15, 0.98], pooled / pooled[-1], samples[0].middles).tolist()
    return Starts(rise, 1.1 * fall)
