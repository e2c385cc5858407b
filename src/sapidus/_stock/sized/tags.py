"""From ``[[tags]]`` to releases and returns by year."""

import numpy as np

from sapidus._errors import InputError, suggest
from sapidus._inference.parameters import Array
from sapidus._population.sized.layout import COMBINED, Group
from sapidus._stock.schema.sized import Tags
from sapidus._stock.sized.keys import Key, place_of, share_key
from sapidus._stock.sized.labels import classes_of, seasons_of, size_column, words_of
from sapidus._stock.sized.settings import Resolver
from sapidus._tables.table import Table, fold
from sapidus._words import spans
from sapidus.assessment._sources.sized.tags import AGES, TagReturns, TagsView


def read_tags(spec: Tags, resolver: Resolver, fished: dict[str, list[int]]) -> TagReturns:
    """``fished`` holds each fleet's seasons."""
    layout, years, place = resolver.layout, resolver.years, place_of("tags", spec.name)
    for fleet in spec.fleets or []:
        if fleet not in fished:
            raise resolver.error(place, f'"{fleet}" is no fleet. {suggest(fleet, fished)}')
    fleets = tuple(spec.fleets or fished)
    releases, returns = resolver.sources.several(spec, spec.releases, spec.returns)
    group = _group(spec, resolver, releases, returns)
    if spec.fleets and returns.has("fleet"):
        own_fleets = ["", *map(fold, fleets)]
        other = [fold(name) not in own_fleets for name in returns.text("fleet", missing=True)]
        problem = '"{}" is not among the fleets of its [[tags]]. Add it, or choose rows with where.'
        returns.refuse(np.array(other), "fleet", problem)
    when, seasons = _years(spec, resolver, releases, None), seasons_of(releases, layout)
    if len(layout.lengths) > 1 and (seasons < 0).any():
        raise InputError(f"{releases.source}: each release needs its season. Add that column.")
    seasons, sized = seasons.clip(0), size_column(releases)
    classes = classes_of(releases, sized, layout) if sized else 0 * when
    own, positions = np.unique(seasons, return_inverse=True)
    released = np.zeros((len(years), len(own), layout.classes if sized else 1))
    np.add.at(released, (when, positions, classes), releases.numbers("released", at_least=0))

    left, back = (_years(spec, resolver, returns, name) for name in ("release_year", None))
    counts, caught = returns.numbers("returned", at_least=0), seasons_of(returns, layout)
    problem = "no tags were released in {}. Correct it, or add that release."
    returns.refuse((released.sum(axis=(1, 2))[left] == 0) & (counts > 0), "release_year", problem)
    open_seasons = sorted({season for fleet in fleets for season in fished[fleet]})
    periods = [(s,) for s in open_seasons] if (caught >= 0).all() else [tuple(open_seasons)]
    first = own[(released.sum(axis=2) > 0).argmax(axis=1)][left]
    early = (back < left) | ((back == left) & (caught >= 0) & (caught < first))
    returns.refuse(
        early & (counts > 0), None, "these tags came back before their release. Correct it."
    )
    problem = "no fleet that returns tags fishes in season {}. Correct it, or fleets."
    returns.refuse(~np.isin(caught, [-1, *open_seasons]) & (counts > 0), "season", problem)
    if (caught < 0).any() and (caught >= 0).any():
        resolver.remark(f"{returns.source}: some returns have no season, so all count by year.")
    period = np.searchsorted(open_seasons, caught).clip(0, len(periods) - 1)
    returned = np.zeros((len(years), AGES, len(periods)))
    np.add.at(returned, (back, (back - left).clip(0, AGES - 1), period), counts)
    excess = np.bincount(left, counts, len(years)) > released.sum(axis=(1, 2))
    problem = "more tags of {} came back than were released. Correct one of the tables."
    returns.refuse(excess[left], "release_year", problem)
    counted = (np.arange(len(years)) >= when.min()) & (np.arange(len(years)) <= back.max())
    if (late := counted & (years > resolver.last_caught)).any():
        resolver.remark(
            f'The returns of "{spec.name}" in {spans(years[late])} are not used, as the catch of '
            "that year is not in."
        )
    view = TagsView(
        group, tuple(own.tolist()), bool(sized), fleets, tuple(periods), _rates(spec, resolver)
    )
    totals = np.where(counted & ~late, returned.sum(axis=(1, 2)), np.nan)
    tags = TagReturns(
        spec.name, totals, of=view, returned=returned.reshape(len(years), -1), released=released
    )
    resolver.dial(tags.dial, spec.weight, 1.0)
    return tags


def _group(spec: Tags, resolver: Resolver, releases: Table, returns: Table) -> Group:
    layout, place = resolver.layout, place_of("tags", spec.name)
    sex = spec.sex or layout.sexes[0]
    if sex not in layout.sexes or (spec.sex is None and len(layout.sexes) > 1):
        fix = "Remove it, as the model combines the sexes."
        if layout.sexes != (COMBINED,):
            fix = "Set it to " + " or ".join(f'"{sex}"' for sex in layout.sexes) + "."
        raise resolver.error(place, f"sex is the model's sex that was tagged. {fix}")
    if (spec.maturity is None) == (sex in layout.terminal):
        fix = "Set it." if spec.maturity is None else "Remove it, and give the releases' sizes."
        raise resolver.error(place, f"maturity is for a sex with a terminal molt. {fix}")
    labels = (
        (releases, "sex", spec.sex),
        (returns, "sex", spec.sex),
        (releases, "maturity", spec.maturity),
    )
    for table, name, own in labels:
        problem = f'"{{}}" is not the {name} of its [[tags]]. Choose rows with where.'
        if own and table.has(name):
            table.refuse(~np.isin(words_of(table, name, layout), ["", own]), name, problem)
    return Group(sex, spec.maturity)


def _years(spec: Tags, resolver: Resolver, table: Table, column: str | None) -> Array:
    """Each row's position among the model's years."""
    sources, years = resolver.sources, resolver.years
    column = column or sources.year_column(spec)
    own = table.years(column) + sources.year_offset(spec)
    problem = f"{{}} is outside the model's {spans(years)}. Leave such rows out with where."
    table.refuse(~np.isin(own, years), column, problem)
    return own - years[0]


def _rates(spec: Tags, resolver: Resolver) -> tuple[str, ...]:
    names = []
    for name in ("reporting_rate", "tag_loss", "initial_survival"):
        place, words = place_of("tags", spec.name), f'the {name.replace("_", " ")} of "{spec.name}"'
        key = share_key(f"{place}, {name}", words, (name, {"tags": spec.name}, "share"))
        if name == "tag_loss":
            key = Key(
                key.place,
                words,
                start=0.1,
                most=10,
                weak_sd=2,
                about=(name, {"tags": spec.name}, "per year"),
            )
        names.append(resolver.parameter(getattr(spec, name), key, {}))
    return tuple(names)
