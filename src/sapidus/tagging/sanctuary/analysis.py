"""Whether a sanctuary protects the animals released in it (Lambert 2005, chapter 3)."""

from collections.abc import Sequence

import pandas as pd

from sapidus._errors import InputError
from sapidus._result import Result
from sapidus._tables.geojson import Polygons
from sapidus._tables.table import Table
from sapidus._words import count
from sapidus.tagging._columns import Columns
from sapidus.tagging.geo.places import Geography
from sapidus.tagging.sanctuary.groups import window_sensitivity, with_border, with_comparisons
from sapidus.tagging.sanctuary.risk import (
    POOLED,
    YEARLY,
    Risk,
    check_recaptures,
    check_years_agree,
    lopsided_years,
    risk_estimates,
)
from sapidus.tagging.sanctuary.tags import COLUMNS, Tags, read_counts, read_tags, tally
from sapidus.tagging.sanctuary.windows import Window

_MOST_MAPPED = 3000


def compare_sanctuary(
    tags: pd.DataFrame,
    /,
    *,
    release_window: str | Sequence[str] | None = None,
    recapture_window: str | Sequence[str] | None = None,
    sanctuary: Polygons = None,
    shoreline: Polygons = None,
    shoreline_encloses: str = "water",
    snap_distance: float = 1.0,
    size_unit: str = "mm",
    **columns: str | None,
) -> Result:
    """Compare the risk of recapture for animals released outside and inside a sanctuary.

    Follows Lambert (2005), chapter 3. A ``relative_risk`` above 1 means that those released inside
    were safer. It assumes that the groups differ only in where they were released, and that tags
    from both are equally likely to be reported.

    Parameters
    ----------
    tags
        Counts, as ``year``, ``location`` (inside or outside), ``released`` and ``recaptured``. Or
        one row a tag, with ``release_date``, ``recapture_date`` (empty if never), ``location``, and
        any of ``size``, ``distance`` and ``border_distance`` (km), ``release_latitude``,
        ``release_longitude``, ``recapture_latitude`` and ``recapture_longitude``.
    release_window
        Use only tags released from the first to the last of these days of each year, as month-day,
        such as ``"06-01:07-15"``.
    recapture_window
        Count only recaptures on these days, such as ``"06-01:09-15"``, and only in the first window
        that closes after the release.
    sanctuary
        GeoJSON polygons of the sanctuary, which settle each release's side and its distance to the
        border. Needs the ``geo`` extra.

        Give polygons as ``json.load`` reads them, or from shapely.
    shoreline
        GeoJSON polygons of the water. Distances then go around the land.
    shoreline_encloses
        What the shoreline's polygons are: ``"water"`` or ``"land"``.
    snap_distance
        A position on land goes to the nearest water within this many km, or is refused.
    size_unit
        The unit of the sizes, as a label.
    year_column
        The column of years, if not "year".
    location_column
        The column of the side of release, inside or outside, if not "location".
    released_column
        The column of numbers released, if not "released".
    recaptured_column
        The column of numbers recaptured, if not "recaptured".
    tag_column
        The column of tag numbers, if not "tag".
    release_date_column
        The column of release dates, if not "release_date".
    recapture_date_column
        The column of recapture dates, if not "recapture_date".
    size_column
        The column of sizes, in the ``size_unit``, if not "size".
    distance_column
        The column of km from release to recapture, if not "distance".
    border_distance_column
        The column of km from release to the border, if not "border_distance".
    release_latitude_column, release_longitude_column
        The column of the release's position in degrees, if it has another name.
    recapture_latitude_column, recapture_longitude_column
        The column of the recapture's position in degrees, if it has another name.

    Returns
    -------
    Result
        The ``relative_risk`` of recapture, outside over inside, with its ``chi_square`` and
        ``p_value``, under the models ``"pooled"`` and ``"by year"``; and each side's
        ``recapture_probability``. One row a tag can add ``mean_size``, ``mean_days_at_large``,
        ``mean_distance`` in km, and ``border_effect``, in log odds of recapture per km.

    References
    ----------
    Lambert (2005), chapter 3.

    Examples
    --------
    >>> import sapidus
    >>> result = compare_sanctuary(sapidus.examples.load("virginia-sanctuary"))
    >>> round(result.value("relative_risk", time=2002), 1)
    6.3
    """
    table = Table(tags)
    roles = Columns(table, COLUMNS, columns)
    if not str(size_unit).strip():
        raise InputError("size_unit is empty. Name the unit of the sizes, such as mm.")
    release = Window.parse("release window", release_window)
    recapture = Window.parse("recapture window", recapture_window)
    geography = Geography(
        table,
        area=sanctuary,
        shoreline=shoreline,
        encloses=shoreline_encloses,
        snap_distance=snap_distance,
    )
    if roles.has("release_date"):
        read = read_tags(roles, geography, release, recapture)
        result = _with_tags(_compare(roles, tally(read.used)), read, size_unit)
        windows = {"release_window": release, "recapture_window": recapture}
        settings = {name: window and str(window) for name, window in windows.items()}
        if release:
            result = result._with(tables={"windows": window_sensitivity(read.every)})
        return _with_map(result._with(settings=settings), read.used, geography)
    if release or recapture or geography.is_mapped or size_unit != "mm":
        raise InputError(
            f"{table.source}: windows, maps and sizes need one row a tag, with a column "
            '"release_date". For a table of counts, leave those settings out.'
        )
    return _compare(roles, read_counts(roles))


def _compare(columns: Columns, counts: pd.DataFrame) -> Result:
    table = columns.table
    columns.refuse_unused()
    if not len(Risk.of(counts).a):
        raise InputError(
            f"{table.source}: no year has releases both outside the sanctuary "
            f"({counts.released_outside.sum():,} in all) and inside it "
            f"({counts.released_inside.sum():,}), so there is nothing to compare. Check the "
            "locations and the release window."
        )
    return Result(
        "tags sanctuary",
        settings=columns.used,
        inputs=table.inputs,
        models=[{"name": POOLED}, {"name": YEARLY}],
        estimates=risk_estimates(counts),
        checks=[check_recaptures(counts), *check_years_agree(counts)],
        notes=[*table.notes, *lopsided_years(counts)],
        tables={"counts": counts.rename_axis("year").reset_index()},
    )


def _with_tags(result: Result, tags: Tags, size_unit: str) -> Result:
    used = tags.used
    eligible = {"size": used, "distance": used[used.recaptured], "border_distance": used}
    notes = [
        f"Left out where it is compared: the unknown {name.replace('_', ' ')} of "
        f"{count(int(rows[name].isna().sum()), 'tag')}."
        for name, rows in eligible.items()
        if name in rows and rows[name].isna().any()
    ]
    result = result._with(checks=tags.checks, notes=notes)
    return with_border(with_comparisons(result, used, size_unit), used)


def _with_map(result: Result, tags: pd.DataFrame, geography: Geography) -> Result:
    if "release_longitude" not in tags or tags.release_longitude.isna().all():
        return result
    ends = tags.filter(regex="^recapture_l").where(tags.recaptured, axis=0)
    places = pd.concat([tags[["inside", "release_longitude", "release_latitude"]], ends], axis=1)
    places = places.round(6).dropna(subset="release_longitude").drop_duplicates()
    shown = places.iloc[:: len(places) // _MOST_MAPPED + 1]
    return result._with(
        settings=geography.settings, tables={"map": geography.outlines(), "places": shown}
    )
