"""Size compositions, from a table of shares or counts, or from measured animals."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._population.sized.layout import COMBINED, Layout, Which
from sapidus._population.sized.passage import KEPT
from sapidus._stock.schema.sized import Fleet, Samples
from sapidus._stock.schema.survey import Survey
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
from sapidus._stock.sized.surveys import label_of
from sapidus._tables.choosing import unchosen_rows
from sapidus._tables.headings import fold, means
from sapidus._tables.specimens import one_each, one_value_each, optional
from sapidus._tables.table import Table
from sapidus._words import count, listing, spans
from sapidus.assessment._sources.sized.index import Sighting
from sapidus.assessment._sources.sized.landed import Haul
from sapidus.assessment._sources.sized.sizes import DIRICHLET, Sizes, SizesView

SHARES = "proportion", "share", "percent"
_OWNERS = "source", "fleet", "survey"
_FIRST_WEIGHT, _FIRST_EFFECTIVE = 0.5, 50.0


def read_samples(
    owner: Fleet | Survey, resolver: Resolver, origin: Haul | Sighting, place: str
) -> list[Sizes]:
    """One series for each season, sex, maturity and kind that the table tells apart. A fleet's
    ``origin`` holds all the seasons that it fishes."""
    sources, layout, years = resolver.sources, resolver.layout, resolver.years
    spec = _in_step(owner, resolver)
    table, fished = sources.table(spec), isinstance(origin, Haul)
    require_one(table, [*_OWNERS, *([] if fished else ["season"])], "sizes")
    table, column, when = _usable(table, spec, resolver, place)
    classes = classes_of(table, column, layout, pool=spec.pool)
    _refuse_coarser(table, column, classes)
    labels = pd.DataFrame({name: words_of(table, name, layout) for name in ("sex", "maturity")})
    labels["fate"] = words_of(table, "kind", layout) if fished else KEPT
    labels["season"] = seasons_of(table, layout) if fished else -1
    if isinstance(origin, Haul) and (labels.season >= 0).any():
        problem = f'"{origin.fleet}" has no catch in season {{}}. Correct it, or add that catch.'
        table.refuse(~np.isin(labels.season, [-1, *origin.seasons]), "season", problem)
    if isinstance(owner, Survey):
        _require_labels(owner, table, resolver, place)
    _refuse_partly_labeled(table, labels.assign(year=when), layout)
    cells = pd.MultiIndex.from_arrays([when, *(labels[name] for name in labels)]).factorize()[0]
    amounts, are_shares = _amounts(table, spec, column, cells)
    if are_shares:
        _check_shares(table, column, amounts, cells, place)
    if layout.sexes == (COMBINED,) and (labels.sex != ALL).any():
        if are_shares:
            raise InputError(
                f"{table.place('sex')}: shares by sex cannot be added up, and the model combines "
                "the sexes. Give counts, or add sexes under [structure]."
            )
        if len(seen := set(labels.sex)) == 1:
            table.remark(f"{table.source}: the sizes of {min(seen)}s stand for both sexes.")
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


def _usable(
    table: Table, spec: Samples, resolver: Resolver, place: str
) -> tuple[Table, str, Array]:
    """The rows that have a size in one of the model's years, its column, and those years."""
    sources, years = resolver.sources, resolver.years
    column = table.name(spec.size_column) if spec.size_column else size_column(table)
    column = column or table.name("size")
    sizes = table.numbers(column, missing="lower" not in fold(column), at_least=0)
    if (unmeasured := np.isnan(sizes)).any():
        table = table.rows(~unmeasured, "with no size")
    when = table.years(sources.year_column(spec)) + sources.year_offset(spec)
    if (outside := ~np.isin(when, years)).all():
        raise InputError(f"{table.source}: has no sizes for {place} in the model's {spans(years)}.")
    if outside.any():
        table, when = table.rows(~outside, f"outside the model's {spans(years)}"), when[~outside]
    return table, column, when


def _check_shares(table: Table, sizes: str, shares: Array, samples: Array, place: str) -> None:
    problem = "{} has a share already in this sample. Keep one, or choose rows with where."
    table.refuse(_repeats(table, sizes, samples), sizes, problem)
    sums = np.bincount(samples, shares)
    if odd := int(((sums > 0) & ~np.isclose(sums, 1, 0.05) & ~np.isclose(sums, 100, 0.05)).sum()):
        table.remark(
            f"{table.source}: the shares of {count(odd, 'sample')} for {place} do not add up to 1, "
            "and were scaled so that they do."
        )


def _in_step(owner: Fleet | Survey, resolver: Resolver) -> Samples:
    """Sizes number their years as their fleet or survey does, unless they say otherwise."""
    spec = owner.sizes
    assert spec is not None
    keys = ["year_offset"]
    if owner.year_start and Table(resolver.sources.frames(spec)[0]).can_give("month"):
        keys.append("year_start")
    return spec.model_copy(update={k: getattr(owner, k) for k in keys if getattr(spec, k) is None})


def _require_labels(survey: Survey, table: Table, resolver: Resolver, place: str) -> None:
    """The sizes of a survey are of all that its gear catches, whatever its index counts."""
    sex, maturity = (label_of(n, survey, resolver.sources) for n in ("sex", "maturity"))
    if sex and len(resolver.layout.sexes) > 1 and not is_filled(table, "sex"):
        raise InputError(
            f"{table.source}: does not say whose sizes it holds, and {place} counts only {sex}s. "
            f"Add a column sex, with {sex} or both."
        )
    if maturity and not is_filled(table, "maturity"):
        table.remark(
            f"{table.source}: has no column maturity, so the sizes for {place} are taken to be of "
            "immature and mature animals together."
        )


def _refuse_partly_labeled(table: Table, labels: pd.DataFrame, layout: Layout) -> None:
    """Animals too small to be sexed would be a sample of their own, and missing from the rest."""
    for name in ["maturity"] if layout.sexes == (COMBINED,) else ["sex", "maturity"]:
        sample = [labels[c] for c in ("year", "season", "fate", "sex") if c != name]
        lacking = labels[name] == ALL
        problem = (
            f"this row has no one {name}, though others of its sample do. Share such animals out, "
            "or remove the column; or if the row is a total, leave it out with where."
        )
        table.refuse(
            (lacking & ~lacking.groupby(sample).transform("all")).to_numpy(), name, problem
        )


def _repeats(table: Table, column: str, samples: Array) -> Array:
    return pd.MultiIndex.from_arrays([samples, table.numbers(column)]).duplicated()


def note_unused(sections: Iterable[Samples], resolver: Resolver) -> None:
    """A source that no section takes may be a misspelling of one that is wanted."""
    taken, others = set[tuple[str, str]](), dict[tuple[str, str], str]()
    for section in sections:
        table = resolver.sources.table(section)
        if column := next(filter(table.has, _OWNERS), None):
            taken |= {(table.source, fold(name)) for name in table.text(column, missing=True)}
            rest = unchosen_rows(table)
            for name in set(rest.text(column, missing=True)) if rest else ():
                others[table.source, fold(name)] = name
    for source in sorted({source for source, _ in others.keys() - taken}):
        names = sorted(f'"{others[key]}"' for key in others.keys() - taken if key[0] == source)
        resolver.remark(f"{source}: no fleet or survey takes the sizes of {listing(names)}.")


def _refuse_coarser(table: Table, column: str, classes: Array) -> None:
    """Classes twice as wide as the model's would leave every other one of its own empty."""
    used = np.unique(classes)
    if len(used) > 3 and np.mean(np.diff(used) > 1) > 0.4 and len(classes) > 5 * len(used):
        raise InputError(
            f"{table.place(column)}: its classes are wider than those under [structure], so many "
            "of those would always be empty. Widen sizes there, or give finer ones here."
        )


def _amounts(table: Table, spec: Samples, sizes: str, samples: Array) -> tuple[Array, bool]:
    """What each row stands for, and whether that is a share."""
    column = optional(table, spec.column, "count", *SHARES)
    if column and spec.column is None and not means(column, "counts?"):
        # Beside shares, a column such as "n" may well be the size of the sample.
        column = optional(table, None, *SHARES) or column
    if column is None:
        rows, distinct = len(table), len(set(table.numbers(sizes)))
        listed = rows > 2 * (samples.max() + 1) and ("lower" in fold(sizes) or rows > 3 * distinct)
        if listed and not _repeats(table, sizes, samples).any():
            raise InputError(
                f"{table.source}: has one row for each size, but no column count or proportion. "
                'Name its column of counts or shares, as in sizes = { column = "...", ... }.'
            )
        return one_each(table), False
    amounts = table.numbers(column, at_least=0)
    fractions = amounts.max() <= 1 and (amounts % 1 > 0).any()
    return amounts, any(word in fold(column) for word in SHARES) or bool(fractions)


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
