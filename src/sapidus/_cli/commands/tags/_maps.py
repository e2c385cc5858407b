"""The options of the commands that take GeoJSON."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

if TYPE_CHECKING:
    from sapidus._tables.geojson import Outline

Shoreline = Annotated[
    Path | None, Parameter(help="GeoJSON of the water. Distances then go around the land.")
]
Encloses = Annotated[str, Parameter(help="What the shoreline's polygons are: water or land.")]
SnapDistance = Annotated[
    float, Parameter(help="Move a position on land to the water, if that is within so many km.")
]


def open_outline(file: Path | None) -> "Outline | None":
    from sapidus._tables.geojson import read_geojson

    return None if file is None else read_geojson(file)
