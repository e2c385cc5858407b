"""Latitudes and longitudes from a table, and the distances between them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sapidus._tables.table import Table

EARTH_RADIUS_KM = 6371.0088  # the mean radius of the WGS 84 ellipsoid


def read_positions(
    table: Table, latitude: str, longitude: str, *, missing: bool = False
) -> NDArray[np.float64]:
    """Rows of longitude and latitude in decimal degrees, in that order, as in GeoJSON."""
    north = table.numbers(latitude, missing=missing)
    east = table.numbers(longitude, missing=missing)
    fix = "Give decimal degrees, negative for south and west."
    table.refuse(np.abs(north) > 90, latitude, f"{{}} is not a latitude. {fix}")
    table.refuse((east < -180) | (east > 360), longitude, f"{{}} is not a longitude. {fix}")
    half = "is empty, but the other half of the position is not. Fill in both or neither."
    table.refuse(np.isnan(north) & ~np.isnan(east), latitude, half)
    table.refuse(np.isnan(east) & ~np.isnan(north), longitude, half)
    return np.column_stack([np.where(east > 180, east - 360, east), north])


def great_circle(start: NDArray[Any], end: NDArray[Any]) -> NDArray[np.float64]:
    """Kilometers between positions whose last axis is longitude and latitude.

    >>> round(float(great_circle(np.array([0, 0]), np.array([0, 1]))), 1)
    111.2
    """
    a, b = np.radians(start), np.radians(end)
    half = np.sin((b - a) / 2) ** 2
    haversine = half[..., 1] + np.cos(a[..., 1]) * np.cos(b[..., 1]) * half[..., 0]
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
