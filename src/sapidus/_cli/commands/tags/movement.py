from dataclasses import dataclass
from pathlib import Path

from cyclopts import Parameter

from sapidus._cli.commands.tags._maps import Encloses, Shoreline, SnapDistance, open_outline
from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


@Parameter(name="*", group="Columns")
@dataclass(frozen=True, kw_only=True)
class Columns:
    """Other names for the columns."""

    tag_column: str | None = None
    time_column: str | None = None
    date_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    latitude_column: str | None = None
    longitude_column: str | None = None
    site_column: str | None = None
    habitat_column: str | None = None
    tide_column: str | None = None
    inside_column: str | None = None


_USUAL = Columns()


def run(
    file: str,
    /,
    *,
    time_unit: str | None = None,
    study_area: Path | None = None,
    shoreline: Shoreline = None,
    shoreline_encloses: Encloses = "water",
    snap_distance: SnapDistance = 1.0,
    columns: Columns = _USUAL,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Measure distance, speed, habitat use and emigration from tracks.

    Parameters
    ----------
    file
        One row a relocation, or an example: tag, time, and x and y in meters or latitude and
        longitude; perhaps also site, habitat, tide and inside (the study area: yes or no).
    time_unit
        If times are numbers: their unit, such as second, minute, hour (the default) or day.
    study_area
        GeoJSON of the study area, to find which animals left it.
    """
    from sapidus.tagging import measure_movement

    result = measure_movement(
        open_table(file, sheet),
        time_unit=time_unit,
        study_area=open_outline(study_area),
        shoreline=open_outline(shoreline),
        shoreline_encloses=shoreline_encloses,
        snap_distance=snap_distance,
        **vars(columns),
    )
    output.show(result)
