from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyproj
import shapely

import sapidus
from sapidus.tagging import compare_sanctuary, measure_movement
from sapidus.tagging._means import Mean
from scripts.simulate_tracking import (
    MARSH_USE,
    RELATIVE_RISK,
    SANCTUARY,
    simulate_tags,
    simulate_tracks,
)
from scripts.validation import Row
from tests.support import PUBLISHED

TITLE = "Sanctuaries and movement"
_REPLICATES = 100


def rows() -> Iterator[Row]:
    yield from _lambert()
    yield from _simulations()
    yield from _distances()


def _ratio(estimate: float, lower: float, upper: float, decimals: int) -> str:
    return f"{estimate:.{decimals}f} ({lower:.{decimals}f}-{upper:.{decimals}f})"


def _lambert() -> Iterator[Row]:
    folder, source = PUBLISHED / "lambert2005", "Lambert (2005) chapter 3"
    result = compare_sanctuary(sapidus.examples.load("virginia-sanctuary"))

    def ours(**labels: object) -> str:
        row = result.select("relative_risk", **labels).iloc[0]
        return _ratio(row.estimate, row.lower, row.upper, 3)

    for row in pd.read_csv(folder / "ch3_table1_relative_risk.csv").itertuples():
        yield Row(
            f"Relative risk, {row.year}, test-based interval",
            f"{source}, Table 1",
            f"{_ratio(row.relative_risk, row.ci95_low, row.ci95_high, 1)}; χ² {row.chi_square}",
            f"{ours(time=row.year, method='test-based')}; "
            f"χ² {result.value('chi_square', time=row.year):.3f}",
            f"Our default is the wider log interval: {ours(time=row.year)}.",
        )
    yield Row(
        "Pooled relative risk",
        "R's `metafor::rma.mh` on the same counts",
        "3.747 (2.224-6.311)",
        ours(model="pooled"),
    )
    tests = pd.read_csv(folder / "ch3_table2_t_tests.csv").dropna(subset="p")
    differences = [
        Mean(t.mean1, t.se1, t.n1 - 1).minus(Mean(t.mean2, t.se2, t.n2 - 1), equal_variances=True)
        for t in tests.itertuples()
    ]
    yield Row(
        "Student's tests of size, distance and days at large",
        f"{source}, Table 2 and text",
        f"p {', '.join(map(str, tests.p))}",
        ", ".join(f"{difference.p_value():.3f}" for difference in differences),
        "Only rounded means and errors are printed.",
    )


def _coverage(what: str, design: str, rows: list[pd.Series], truth: float) -> Row:
    found = pd.DataFrame(rows)
    covered = ((found.lower <= truth) & (truth <= found.upper)).mean()
    ours = f"median {found.estimate.median():.3g}; {covered:.0%} of intervals cover it"
    return Row(what, f"{len(found)} simulations of {design}", f"{truth:g}", ours)


def _simulations() -> Iterator[Row]:
    seeds = range(_REPLICATES)
    windows = {"release_window": "06-01:07-15", "recapture_window": "06-01:09-15"}
    studies = [compare_sanctuary(simulate_tags(seed), **windows) for seed in seeds]
    risks = [study.select("relative_risk", model="pooled").iloc[0] for study in studies]
    yield _coverage("Pooled relative risk, within windows", "900 tags", risks, RELATIVE_RISK)
    slopes = [
        compare_sanctuary(simulate_tags(seed, border_effect=0.04), sanctuary=SANCTUARY)
        .select("border_effect", location="outside")
        .iloc[0]
        for seed in seeds
    ]
    yield _coverage("Log odds of recapture per km from the border", "900 tags", slopes, 0.04)
    tracks = [measure_movement(simulate_tracks(seed, leaving=0.2)) for seed in seeds]
    marsh = [t.select("habitat_use", tide="flooded", habitat="marsh").iloc[0] for t in tracks]
    yield _coverage("Habitat use", "48 tracks", marsh, MARSH_USE["flooded"])
    leaving = [track.select("daily_emigration").iloc[0] for track in tracks]
    yield _coverage("Daily emigration", "48 tracks", leaving, 0.2)


def _distances() -> Iterator[Row]:
    corners = np.array([(-76, 37.2), (-75.9, 37.3), (-75.8, 37.3), (-75.7, 37.2)])
    track = pd.DataFrame(corners, columns=["longitude", "latitude"]).assign(tag="a", time=range(4))
    island, geodesic = shapely.box(-75.9, 37.0, -75.8, 37.3), pyproj.Geod(ellps="WGS84")
    around = measure_movement(track.iloc[[0, -1]], shoreline=island, shoreline_encloses="land")
    straight, source = measure_movement(track), "Geodesics on WGS 84, by pyproj"
    total, net = geodesic.line_length(*corners.T), geodesic.line_length(*corners[[0, -1]].T)
    ours = f"{around.value('total_distance'):,.0f} m"
    yield Row("In-water distance around an island", source, f"{total:,.0f} m", ours)
    yield Row(
        "Total distance, net distance and meander",
        source,
        f"{total:,.0f} m, {net:,.0f} m, {net / total:.4f}",
        f"{straight.value('total_distance'):,.0f} m, {straight.value('net_distance'):,.0f} m, "
        f"{straight.value('meander'):.4f}",
        "Without a shoreline we use a sphere. Johnson's tracks are not printed.",
    )
