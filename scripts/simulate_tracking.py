"""Simulated sanctuary tags and tracks. To write their examples again:

python -m scripts.simulate_tracking
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLES = Path(__file__).parent.parent / "src" / "sapidus" / "examples"
RELATIVE_RISK = 3.0
MARSH_USE = {"flooded": 0.8, "exposed": 0.5}


def _ring(corners: list[tuple[float, float]]) -> list[list[float]]:
    """Corners in tenths of a degree east and north of an arbitrary point in the open ocean."""
    return [[round(x / 10 - 70, 4), round(y / 10 + 36, 4)] for x, y in [*corners, corners[0]]]


# A bay with a river mouth, a peninsula and an island.
_EAST_SHORE = [(1, 0), (5, 0), (6, 1.5), (5.4, 3), (6.2, 5), (5.6, 8), (4.4, 9), (2.6, 8.8)]
_WEST_SHORE = [(2, 7), (0, 7.4), (0, 6.4), (2.8, 5.2), (2.6, 4.7), (0.6, 5), (0.2, 2.6), (1.4, 1.6)]
_ISLAND = [(4.6, 6), (4.4, 7.2), (4.9, 7.5), (5.1, 6.4)]
WATER = {"type": "Polygon", "coordinates": [_ring(_EAST_SHORE + _WEST_SHORE), _ring(_ISLAND)]}
SANCTUARY = {
    "type": "Polygon",
    "coordinates": [_ring([(2, 0.4), (4.8, 0.4), (5, 4.6), (4, 5.8), (3.2, 4.2), (1.9, 3.4)])],
}


def simulate_tags(seed: int = 0, tags: int = 900, *, border_effect: float = 0.0) -> pd.DataFrame:
    """Releases from 1 June to 31 July of three years, all recaptured within 45 days or never.

    One in five released outside is recaptured. ``border_effect`` changes the log odds of that by
    so much for each km from the border, measured in a straight line.
    """
    import shapely

    rng = np.random.default_rng(seed)
    water, sanctuary = (shapely.geometry.shape(shape) for shape in (WATER, SANCTUARY))
    afloat = water.buffer(-0.002)
    points = rng.uniform(afloat.bounds[:2], afloat.bounds[2:], (4 * tags, 2)).round(4)
    start = points[shapely.contains_xy(afloat, *points.T)][:tags]
    end = (start + rng.normal((0.01, -0.08), 0.08, start.shape)).round(4)
    end = np.where(shapely.contains_xy(afloat, *end.T)[:, None], end, start)
    inside = shapely.intersects_xy(sanctuary, *start.T)
    kilometers = np.array([89.6, 111.0])
    border = shapely.transform(sanctuary.boundary, lambda xy: xy * kilometers)
    away = shapely.distance(border, shapely.points(start * kilometers))
    outside_risk = 1 / (1 + 4 * np.exp(-border_effect * away))
    caught = rng.random(tags) < np.where(inside, 0.2 / RELATIVE_RISK, outside_risk)
    june = pd.to_datetime([f"{year}-06-01" for year in rng.integers(2002, 2005, tags)])
    released = june + pd.to_timedelta(rng.integers(0, 61, tags), "D")
    days = rng.binomial(45, np.where(inside, 0.5, 0.3))
    frame = pd.DataFrame(
        {
            "release_date": released,
            "location": np.where(inside, "inside", "outside"),
            "size": rng.normal(140, 15, tags).round().astype(int),
            "release_latitude": start[:, 1],
            "release_longitude": start[:, 0],
            "recapture_date": (released + pd.to_timedelta(days, "D")).where(caught),
            "recapture_latitude": np.where(caught, end[:, 1], np.nan),
            "recapture_longitude": np.where(caught, end[:, 0], np.nan),
        }
    )
    frame = frame.sort_values("release_date", kind="stable", ignore_index=True)
    frame.insert(0, "tag", [f"S{i + 1}" for i in range(tags)])
    return frame


def simulate_tracks(seed: int = 0, animals: int = 48, *, leaving: float = 0.05) -> pd.DataFrame:
    """Relocations every two hours for a day. ``leaving`` is the daily chance of emigration."""
    rng = np.random.default_rng(seed)
    hours = np.arange(0, 25, 2)
    tide = np.where(np.sin(2 * np.pi * (hours + 1) / 12.4) > 0, "flooded", "exposed")
    tracks = []
    for animal in range(animals):
        heading = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.6, len(hours)).cumsum()
        steps = rng.exponential(np.where(tide == "flooded", 3.0, 0.6)) * np.exp(1j * heading)
        place = rng.uniform(0, 60) + 1j * rng.uniform(0, 30) + steps.cumsum()
        in_marsh = rng.random(len(hours)) < [MARSH_USE[state] for state in tide]
        leaves = rng.exponential(-24 / np.log1p(-leaving))
        columns = {
            "tag": f"C{animal + 1:02}",
            "site": ("North creek", "South creek")[2 * animal // animals],
            "time": pd.Timestamp("2001-07-10 08:00") + pd.to_timedelta(hours, "h"),
            "x": place.real.round(1),
            "y": place.imag.round(1),
            "habitat": np.where(in_marsh, "marsh", "mud"),
            "tide": tide,
            "inside": np.where(hours < leaves, "yes", "no"),
        }
        tracks.append(pd.DataFrame(columns)[hours < leaves + 2])
    return pd.concat(tracks, ignore_index=True)


if __name__ == "__main__":
    bay = EXAMPLES / "simulated-sanctuary"
    simulate_tags().to_csv(bay / "simulated-sanctuary.csv", index=False)
    for name, shape in [("water", WATER), ("sanctuary", SANCTUARY)]:
        (bay / f"{name}.geojson").write_text(json.dumps(shape) + "\n", encoding="utf-8")
    simulate_tracks().to_csv(
        EXAMPLES / "simulated-tracks" / "simulated-tracks.csv",
        index=False,
        date_format="%Y-%m-%d %H:%M",
    )
