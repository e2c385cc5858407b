from dataclasses import dataclass
from pathlib import Path

from cyclopts import Parameter

from sapidus._cli.commands.tags._maps import Encloses, Shoreline, SnapDistance, open_outline
from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


@Parameter(name="*", group="Columns")
@dataclass(frozen=True, kw_only=True)
class Columns:
    """Other names for the columns."""

    year_column: str | None = None
    location_column: str | None = None
    released_column: str | None = None
    recaptured_column: str | None = None
    tag_column: str | None = None
    release_date_column: str | None = None
    recapture_date_column: str | None = None
    size_column: str | None = None
    distance_column: str | None = None
    border_distance_column: str | None = None
    release_latitude_column: str | None = None
    release_longitude_column: str | None = None
    recapture_latitude_column: str | None = None
    recapture_longitude_column: str | None = None


_USUAL = Columns()


def run(
    file: str,
    /,
    *,
    release_window: str | None = None,
    recapture_window: str | None = None,
    sanctuary: Path | None = None,
    shoreline: Shoreline = None,
    shoreline_encloses: Encloses = "water",
    snap_distance: SnapDistance = 1.0,
    size_unit: str = "mm",
    columns: Columns = _USUAL,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Compare the risk of recapture for animals released outside and inside a sanctuary.

    Parameters
    ----------
    file
        Counts (year, location, released, recaptured), or one row a tag (release_date,
        recapture_date, location, and perhaps size and positions), or an example. A location is
        inside or outside.
    release_window
        Use only tags released on these days of each year, as month-day, such as 06-01:07-15.
    recapture_window
        Count only recaptures on these days, such as 06-01:09-15.
    sanctuary
        GeoJSON of the sanctuary, to find each release's side and its distance to the border.
    size_unit
        The unit of the sizes, for the report.
    """
    from sapidus.tagging import compare_sanctuary

    result = compare_sanctuary(
        open_table(file, sheet),
        release_window=release_window,
        recapture_window=recapture_window,
        sanctuary=open_outline(sanctuary),
        shoreline=open_outline(shoreline),
        shoreline_encloses=shoreline_encloses,
        snap_distance=snap_distance,
        size_unit=size_unit,
        **vars(columns),
    )
    output.show(result)
