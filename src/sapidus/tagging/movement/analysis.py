"""Distance, speed, habitat use and emigration of tracked animals (Johnson 2004, chapter 1)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sapidus._inference.intervals import estimate_rows, poisson_limits, share_rows
from sapidus._inference.parameters import Array
from sapidus._result import Check, Estimate, Result
from sapidus._tables.geojson import Polygons
from sapidus._tables.table import Table
from sapidus._words import count, listing, number
from sapidus.tagging._columns import Columns
from sapidus.tagging._means import Mean
from sapidus.tagging.geo.places import Geography
from sapidus.tagging.movement.tracks import COLUMNS, read_tracks

_MODEL = "tracks"
_UNITS = {"total_distance": "m", "net_distance": "m", "meander": "net over total", "speed": "m/h"}
_FEWEST_ANIMALS = 5
_MOST_MAPPED = 20_000
_MOST_LABELS = 30
_JUMP = 100  # times the speed that nine steps in ten stay under


def measure_movement(
    relocations: pd.DataFrame,
    /,
    *,
    time_unit: str | None = None,
    study_area: Polygons = None,
    shoreline: Polygons = None,
    shoreline_encloses: str = "water",
    snap_distance: float = 1.0,
    **columns: str | None,
) -> Result:
    """Measure how far and how fast tracked animals moved, where they stayed, and how many left.

    Follows Johnson (2004), chapter 1. Distances are in meters and speeds in meters an hour.
    ``meander`` is net over total distance, so 1 is a straight track. An animal is taken to go the
    shortest way between relocations, so total distance and speed are lower limits.

    Parameters
    ----------
    relocations
        One row a relocation: ``tag``, ``time``, and ``x`` and ``y`` in meters or ``latitude`` and
        ``longitude``. Optional columns are ``site``, ``habitat``, ``tide`` (any label by which to
        split habitat use) and ``inside`` (the study area: yes or no).
    time_unit
        If times are numbers: their unit, from ``"second"`` to ``"year"``; by default ``"hour"``.
    study_area
        GeoJSON polygons of the study area, to find which animals left it. Needs the ``geo`` extra.

        Give polygons as ``json.load`` reads them, or from shapely.
    tag_column
        The column of tags, if not "tag".
    time_column
        The column of times, if not "time".
    date_column
        The column of dates, if not "date".
    x_column
        The column of meters east, if not "x".
    y_column
        The column of meters north, if not "y".
    latitude_column
        The column of degrees north, if not "latitude".
    longitude_column
        The column of degrees east, if not "longitude".
    site_column
        The column of sites, if not "site".
    habitat_column
        The column of habitats, if not "habitat".
    tide_column
        The column of tides, if not "tide".
    inside_column
        The column of whether in the study area, if not "inside".

    The other parameters are those of :func:`compare_sanctuary`.

    Returns
    -------
    Result
        ``total_distance`` and ``net_distance`` in m, ``speed`` in m per hour, and ``meander``, for
        each ``tag`` and as means. Habitats add ``habitat_use``, a share of time. A study area adds
        ``emigration``, the share that left, and ``daily_emigration``, the chance of leaving in a
        day.

    References
    ----------
    Johnson (2004), chapter 1.

    Examples
    --------
    >>> track = pd.DataFrame({"tag": "a", "time": [0, 1, 2], "x": [0, 3, 3], "y": [0, 0, 4]})
    >>> result = measure_movement(track)
    >>> result.value("total_distance"), result.value("net_distance"), result.value("speed")
    (7.0, 5.0, 3.5)
    """
    table = Table(relocations)
    roles = Columns(table, COLUMNS, columns)
    geography = Geography(
        table,
        area=study_area,
        shoreline=shoreline,
        encloses=shoreline_encloses,
        snap_distance=snap_distance,
    )
    tracks = read_tracks(roles, geography, time_unit)
    roles.refuse_unused()
    on_globe = geography if "latitude_column" in roles.used else None
    tracks = _with_steps(table, tracks, on_globe)
    animals = _animals(tracks, on_globe)
    spells = _time_in_area(table, tracks)
    use = _habitat_shares(table, tracks)
    estimates, habitats = [], []
    for group, tags in _groups(tracks):
        estimates += _mean_rows(animals.loc[tags], group)
        estimates += _emigration_rows(spells[spells.index.isin(tags)], group)
        for labels, mean in _habitat_means(use, tags):
            label: dict[str, Any] = {"group": group | labels, "unit": "share of time"}
            estimates += mean.rows(_MODEL, "habitat_use", within=(0, 1), **label)
            habitats.append({"animals": mean.animals, "p": mean.p_value(1 / use.shape[1])})
    return Result(
        "tags movement",
        settings=roles.used | {"time_unit": time_unit} | geography.settings,
        inputs=table.inputs,
        models=[{"name": _MODEL}],
        estimates=[*estimates, *_animal_rows(animals)],
        checks=[_check_animals(len(animals)), _check_jumps(table, tracks)],
        notes=table.notes,
        tables={
            "animals": animals.reset_index(),
            "habitats": pd.DataFrame(habitats),
            "emigrants": {"left": spells.left.sum(), "of": len(spells)},
            "tracks": _thinned(tracks),
            "map": on_globe and on_globe.outlines(),
        },
    )


def _meters(starts: pd.DataFrame, ends: pd.DataFrame, geography: Geography | None) -> Array:
    a, b = starts[["x", "y"]].to_numpy(), ends[["x", "y"]].to_numpy()
    return np.hypot(*(b - a).T) if geography is None else 1000 * geography.distances(a, b)


def _with_steps(table: Table, tracks: pd.DataFrame, geography: Geography | None) -> pd.DataFrame:
    """Adds the meters and hours since the tag's last relocation, which its first one lacks."""
    before = tracks.groupby("tag")[["x", "y", "hour"]].shift()
    tracks = tracks.assign(step=_meters(before, tracks, geography), wait=tracks.hour - before.hour)
    table.refuse(
        np.isin(np.arange(len(table)), tracks.index[np.isinf(tracks.step)]),
        None,
        "no water joins this position to the tag's last one. Correct it, or the shoreline.",
    )
    return tracks


def _animals(tracks: pd.DataFrame, geography: Geography | None) -> pd.DataFrame:
    by_tag = tracks.groupby("tag")
    total, hours = by_tag.step.sum(), by_tag.wait.sum()
    net = _meters(by_tag[["x", "y"]].first(), by_tag[["x", "y"]].last(), geography)
    return pd.DataFrame(
        ({"site": by_tag.site.first()} if "site" in tracks else {})
        | {"relocations": by_tag.size(), "hours": hours, "total_distance": total}
        | {"net_distance": net, "meander": (net / total).clip(upper=1), "speed": total / hours}
    )


def _groups(tracks: pd.DataFrame) -> Iterator[tuple[dict[str, str], Any]]:
    """The labels and tags of all animals, and then of each site if there are several."""
    yield {}, tracks.tag.unique()
    if "site" in tracks and tracks.site.nunique() > 1:
        yield from (({"site": site}, rows.tag.unique()) for site, rows in tracks.groupby("site"))


def _mean_rows(animals: pd.DataFrame, group: dict[str, str]) -> list[Estimate]:
    rows = []
    for name, unit in _UNITS.items():
        possible = (0, 1 if name == "meander" else np.inf)
        mean = Mean.of(animals[name].to_numpy())
        rows += mean.rows(_MODEL, name, within=possible, group=group, unit=unit)
    return rows


def _animal_rows(animals: pd.DataFrame) -> list[Estimate]:
    return [
        Estimate(model=_MODEL, quantity=name, group={"tag": tag}, estimate=value, unit=unit)
        for name, unit in _UNITS.items()
        for tag, value in animals[name].items()
    ]


def _time_in_area(table: Table, tracks: pd.DataFrame) -> pd.DataFrame:
    """For each animal that began inside: whether it ended outside, and its days until it left.

    It is taken to have left midway between its last time inside and the next relocation.
    """
    if "inside" not in tracks:
        return pd.DataFrame({"left": [], "days": []})
    by_tag = tracks.groupby("tag")
    began = by_tag.inside.first()
    if not began.all():
        strangers = listing(began.index[~began])
        table.notes.append(f"Left out of emigration, having begun outside: tag {strangers}.")
    until = (tracks.hour + by_tag.wait.shift(-1).fillna(0) / 2).where(tracks.inside)
    days = (until.groupby(tracks.tag).max() - by_tag.hour.first()) / 24
    return pd.DataFrame({"left": ~by_tag.inside.last(), "days": days})[began]


def _emigration_rows(spells: pd.DataFrame, group: dict[str, str]) -> list[Estimate]:
    """The share that left, and the daily chance of leaving at a constant rate."""
    if spells.empty:
        return []
    left, days = int(spells.left.sum()), spells.days.sum()
    daily, lower, upper = -np.expm1(-np.r_[left, poisson_limits(left)] / days) + 0.0
    return [
        *share_rows(_MODEL, "emigration", left, len(spells), group, unit="share of animals"),
        *estimate_rows(
            _MODEL,
            "daily_emigration",
            daily,
            limits=(lower, upper),
            method="poisson",
            group=group,
            unit="probability per day",
        ),
    ]


def _habitat_shares(table: Table, tracks: pd.DataFrame) -> pd.DataFrame:
    """Each animal's share of time in each habitat, with a row for each tide and tag.

    A relocation stands for half the time back to the last and on to the next.
    """
    if "habitat" not in tracks:
        return pd.DataFrame()
    labels = [name for name in ("habitat", "tide") if name in tracks]
    known = (tracks[labels] != "").all(axis=1)
    if not known.all():
        unknown = count(int((~known).sum()), "relocation")
        table.notes.append(f"Left out of habitat use: {unknown} with no {' or '.join(labels)}.")
    for name in labels:
        if tracks[name].nunique() > _MOST_LABELS:
            table.notes.append(
                f"Habitat use was not measured: the {name} has over {_MOST_LABELS} labels. Group "
                "them into a few."
            )
            return pd.DataFrame()
    hours = (tracks.wait.fillna(0) + tracks.groupby("tag").wait.shift(-1).fillna(0)) / 2
    rows = tracks.assign(hours=hours, tide=tracks.get("tide", ""))[known]
    spent = rows.groupby(["tide", "tag", "habitat"]).hours.sum().unstack(fill_value=0)
    return spent.div(spent.sum(axis=1), axis=0)


def _habitat_means(use: pd.DataFrame, tags: Any) -> Iterator[tuple[dict[str, str], Mean]]:
    if use.empty:
        return
    for tide, shares in use[use.index.isin(tags, level="tag")].groupby("tide"):
        for habitat, values in shares.items():
            yield (
                ({"tide": tide} if tide else {}) | {"habitat": habitat},
                Mean.of(values.to_numpy()),
            )


def _thinned(tracks: pd.DataFrame) -> pd.DataFrame:
    """Few enough positions for a map, with both ends of every track."""
    by_tag = tracks.groupby("tag")
    kept = by_tag.cumcount() % (len(tracks) // _MOST_MAPPED + 1) == 0
    return tracks.loc[kept | (by_tag.cumcount(ascending=False) == 0), ["tag", "x", "y"]]


def _check_animals(animals: int) -> Check:
    message = f"The means rest on {count(animals, 'animal')}."
    if animals < _FEWEST_ANIMALS:
        message += " That is too few to speak for a population. Quote each track, or track more."
    return Check(_MODEL, "animals", animals >= _FEWEST_ANIMALS, message)


def _check_jumps(table: Table, tracks: pd.DataFrame) -> Check:
    speeds = (tracks.step / tracks.wait)[tracks.step > 0]
    usual = speeds.quantile(0.9, interpolation="lower")
    jumps = speeds[speeds > _JUMP * usual].sort_index()
    if jumps.empty:
        return Check(_MODEL, "jumps", True, "No step is so fast that it looks like an error.")
    message = (
        f"Reaching row {listing(table.frame.index[jumps.index])} takes up to "
        f"{number(jumps.max())} m/h, where nine moves in ten are under {number(usual)}. One wrong "
        "position or time can dominate the means, so check those rows and the ones before them."
    )
    return Check(_MODEL, "jumps", False, message)
