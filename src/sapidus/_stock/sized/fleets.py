"""From a ``[[fleet]]`` and its catch to its efforts, its handling of animals, and its sources."""

from collections.abc import Mapping

import numpy as np

from sapidus._inference.parameters import Array
from sapidus._population.sized.layout import Group, Layout
from sapidus._population.sized.passage import CAUGHT, DISCARDED, KEPT
from sapidus._stock.schema.sized import as_shares
from sapidus._stock.sized.catches import FleetCatch, Series
from sapidus._stock.sized.curves import middle_starts, shape_of
from sapidus._stock.sized.gears import Selector, selectivity_of
from sapidus._stock.sized.keys import Key, labels_of, place_of, share_key
from sapidus._stock.sized.labels import ALL
from sapidus._stock.sized.settings import Resolver
from sapidus._words import spans
from sapidus.assessment._sources.sized.landed import Haul, Landed, LandedView
from sapidus.assessment.size_structured.blueprint import Effort, FleetPlan, Handling

# No size limit is this far from the classes.
_NO_LIMIT = 1e9


def seasons_fished(fleet: FleetCatch, resolver: Resolver) -> dict[int, tuple[float, ...]]:
    """For each season of its catch, or -1 for the year, each season's share of that effort."""
    layout, section = resolver.layout, fleet.section
    seasons, many = sorted({series.season for series in fleet.series}), len(layout.lengths)
    place = f"{place_of('fleet', section.name)}, seasons"
    if seasons != [-1]:
        if section.seasons:
            raise resolver.error(place, "its table gives the catch by season. Remove this key.")
        return {s: tuple(float(s == other) for other in range(many)) for s in seasons}
    if section.seasons and len(section.seasons) != many:
        raise resolver.error(place, "needs one share for each season.")
    return {-1: as_shares(section.seasons, "seasons") if section.seasons else layout.lengths}


def fleet_plan(
    fleet: FleetCatch, selectors: Mapping[str, Selector], resolver: Resolver
) -> tuple[FleetPlan, list[Landed]]:
    section, layout = fleet.section, resolver.layout
    efforts, landed = [], []
    for season, shares in seasons_fished(fleet, resolver).items():
        own = [series for series in fleet.series if series.season == season]
        apart = section.female_ratio is None and {s.sex for s in own} == {"female", "male"}
        for sex in layout.sexes if apart else [None]:
            its = [series for series in own if sex in (None, series.sex)]
            sources = _landed(fleet, its, tuple(np.flatnonzero(shares).tolist()), resolver)
            if any(source.observed.any() for source in sources):
                name = f'F of "{section.name}"' + (f" on {sex}s" if sex else "")
                efforts.append(
                    Effort(name + (f", season {season + 1}," * (season >= 0)), shares, sex)
                )
                landed += [source for source in sources if source.observed.any()]
            elif not any((source.values == 0).any() for source in sources):
                raise resolver.error(
                    place_of("fleet", section.name),
                    f'"{sources[0].name}" is unknown in every year of {spans(resolver.years)}. '
                    "Enter "
                    "at least one catch, or 0 if that fleet never fishes then.",
                )
    if not efforts:
        problem = (
            f"has no catch in the model's {spans(resolver.years)}. Remove it, or change years."
        )
        raise resolver.error(place_of("fleet", section.name), problem)
    seasons = np.flatnonzero(np.any([effort.shares for effort in efforts], axis=0)).tolist()
    handling = {
        (season, group): _handling(fleet, selectors, resolver, group, season)
        for season in seasons
        for group in layout.groups
    }
    dead = _discard_mortality(fleet, efforts, resolver)
    return FleetPlan(section.name, tuple(efforts), handling, dead), landed


def _landed(
    fleet: FleetCatch, own: list[Series], seasons: tuple[int, ...], resolver: Resolver
) -> list[Landed]:
    """The series of one effort. A year in which none of them has a row is as ``no_row`` says."""
    section, years = fleet.section, resolver.years
    rows = {year for series in own for year in series.rows.index}
    absent = ~np.isin(years, list(rows)) & (years <= resolver.last_caught)
    sources = []
    for series in own:
        words = [w for w in (series.sex, series.season >= 0 and f"season {series.season + 1}") if w]
        name = f"{section.name} {series.fate}" + (f" ({', '.join(words)})" if words else "")
        if absent.any() and section.no_row is None:
            raise resolver.error(
                place_of("fleet", section.name),
                f'"{name}" has no row for {spans(years[absent])}. If nothing was caught then, set '
                'no_row = "closed"; if the catch is not known, set no_row = "unknown".',
            )
        values = series.rows.catch.reindex(years).to_numpy(copy=True)
        values[absent & (section.no_row == "closed")] = 0
        sds = series.rows.sd.reindex(years).ffill().bfill().fillna(1).to_numpy()
        view = LandedView(
            Haul(section.name, seasons, series.fate), series.sex or None, series.weighed
        )
        sources.append(Landed(name, values, of=view, given_sd=sds))
    fished: Array = np.any([source.observed for source in sources], axis=0)
    for series, source in zip(own, sources, strict=True):
        if series.fate == KEPT and len(gaps := years[fished & ~np.isin(years, series.rows.index)]):
            resolver.remark(
                f'"{source.name}" has no row for {spans(gaps)}, when that fleet did fish. The fit '
                "takes it as unknown, and not as 0."
            )
        if len(none := years[(source.values == 0) & fished]):
            resolver.remark(
                f'"{source.name}" is 0 in {spans(none)}, when that fleet did fish. A 0 has no '
                "logarithm, so the fit takes it as unknown."
            )
    return sources


def _fates(fleet: FleetCatch, season: int, sex: str) -> set[str]:
    """What the records say was done with one sex in one season."""
    return {
        series.fate
        for series in fleet.series
        if series.sex in (ALL, sex) and series.season in (-1, season)
        if (series.rows.catch > 0).any()
    }


def _handling(
    fleet: FleetCatch,
    selectors: Mapping[str, Selector],
    resolver: Resolver,
    group: Group,
    season: int,
) -> Handling:
    section, labels = fleet.section, labels_of(group, season)
    place, of, about = (
        place_of("fleet", section.name),
        f'of "{section.name}"',
        {"fleet": section.name},
    )
    fates = _fates(fleet, season, group.sex)
    key = share_key(f"{place}, retention", f"the retention {of}", ("retention", about, None))
    given = section.retention
    if given is None:
        if len(fates) > 1 and section.minimum_size is section.maximum_size is None:
            raise resolver.error(
                place,
                "both keeps and discards, and nothing says which animals. Add minimum_size, or "
                'retention = "estimate".',
            )
        given = float(bool(fates & {KEPT, CAUGHT}))
        key = key._replace(words="full retention" if given else "no retention")
    retention = shape_of(resolver, given, key, labels, middle_starts(resolver.layout))
    limits = []
    for name, none in (("minimum_size", 0.0), ("maximum_size", _NO_LIMIT)):
        given = getattr(section, name)
        key = Key(f"{place}, {name}", f"the {name.replace('_', ' ')} {of}")
        limits.append(resolver.parameter(none if given is None else given, key, labels))
        if resolver.settings[limits[-1]].effects:
            raise resolver.error(
                key.place, "a size limit is given. To estimate one, use retention."
            )
        for size in np.ravel(resolver.settings[limits[-1]].given.values):  # type: ignore[union-attr]
            resolver.doubt_size(size, key.place, name)
    ratio = None
    if section.female_ratio is not None and len(resolver.layout.sexes) < 2:
        raise resolver.error(place, "female_ratio needs two sexes. Remove it.")
    if section.female_ratio is not None and group.sex == "female":
        key = Key(
            f"{place}, female_ratio",
            f"the female ratio {of}",
            about=("female_ratio", about, "ratio"),
        )
        ratio = resolver.parameter(section.female_ratio, key, {"season": season + 1})
    selectivity = selectivity_of(section.name, selectors, resolver, labels)
    return Handling(selectivity, retention, (limits[0], limits[1]), ratio)


def _discard_mortality(fleet: FleetCatch, efforts: list[Effort], resolver: Resolver) -> str | None:
    section, place = fleet.section, place_of("fleet", fleet.section.name)
    given = (
        fleet.discard_mortality if section.discard_mortality is None else section.discard_mortality
    )
    discards = _discards(fleet, efforts, resolver.layout)
    if given is not None and not discards:
        if given != 1 and any(series.fate == CAUGHT for series in fleet.series):
            raise resolver.error(
                place,
                "has a discard mortality, but nothing says how much of its total catch is "
                "discarded. Set retention, which is 0 if all is, or minimum_size.",
            )
        if section.discard_mortality is not None:
            resolver.remark(
                f'"{section.name}" keeps all that it catches, so its discard_mortality has no '
                "effect on the fit."
            )
    if given is None and discards:
        raise resolver.error(
            place, "does not keep all that it catches. Set discard_mortality, the share that dies."
        )
    about = "discard_mortality", {"fleet": section.name}, "share"
    key = share_key(
        f"{place}, discard_mortality", f'the discard mortality of "{section.name}"', about
    )
    return None if given is None else resolver.parameter(given, key, {})


def _discards(fleet: FleetCatch, efforts: list[Effort], layout: Layout) -> bool:
    section = fleet.section
    if section.retention not in (None, 1) or section.minimum_size or section.maximum_size:
        return True
    fates = [
        _fates(fleet, season, sex)
        for effort in efforts
        for season in np.flatnonzero(effort.shares).tolist()
        for sex in ([effort.sex] if effort.sex else layout.sexes)
    ]
    return any(DISCARDED in own or not (own or section.retention) for own in fates)
