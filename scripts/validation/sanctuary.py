from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pytest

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
from scripts.validation import LONG, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import figures
from scripts.validation._simulations import recovered
from scripts.validation._tolerances import ARITHMETIC, Tolerance, carried, rounded
from tests.support import PUBLISHED, R_ANSWERS

TITLE = "Sanctuaries and movement"
_LIMITS = "estimate lower upper"


def _p_value(sizes: tuple[int, int], *moments: float) -> float:
    one, other = Mean(*moments[:2], sizes[0] - 1), Mean(*moments[2:], sizes[1] - 1)
    return one.minus(other, equal_variances=True).p_value()


@compares(PUBLICATION)
def lambert() -> Iterator[Row]:
    folder, source = PUBLISHED / "lambert2005", "Lambert (2005) ch. 3"
    result = compare_sanctuary(sapidus.examples.load("virginia-sanctuary"))
    for row in pd.read_csv(folder / "ch3_table1_relative_risk.csv").itertuples():
        hers = figures(result, "relative_risk", _LIMITS, time=row.year, method="test-based")
        lower, upper = figures(result, "relative_risk", "lower upper", time=row.year)
        yield Row(
            f"Relative risk in {row.year}; its test-based limits; χ²",
            f"{source}, Table 1",
            [row.relative_risk, row.ci95_low, row.ci95_high, row.chi_square],
            [*hers, result.value("chi_square", time=row.year)],
            rounded(1),
            note=f"Our default is the wider log interval, {lower:.1f} to {upper:.1f}.",
        )
    file = folder / "ch3_table2_t_tests.csv"
    tests, texts = (pd.read_csv(file, dtype=kind).dropna(subset="p") for kind in (None, str))
    columns, ours, allowed = ["mean1", "se1", "mean2", "se2"], [], []
    for place, test in tests.iterrows():
        p_value = partial(_p_value, (test.n1, test.n2))
        decimals = [len(text.partition(".")[2]) for text in texts.loc[place, columns]]
        ours.append(p_value(*test[columns]))
        allowed.append(carried(p_value, test[columns], decimals).absolute)
    yield Row(
        "Student's tests of size, distance and days at large: p",
        f"{source}, Table 2 and text",
        tests.p,
        ours,
        rounded(3) + Tolerance("rounded inputs", allowed),
    )


@compares(PROGRAM)
def metafor() -> Iterator[Row]:
    result = compare_sanctuary(sapidus.examples.load("virginia-sanctuary"))
    ours = figures(result, "relative_risk", _LIMITS, model="pooled")
    what = "Pooled relative risk and its limits"
    yield Row(what, "R's `metafor::rma.mh`", R_ANSWERS["sanctuary"], ours, ARITHMETIC)


@compares(PROGRAM)
def distances() -> Iterator[Row]:
    pyproj, shapely = map(pytest.importorskip, ("pyproj", "shapely"))
    corners = np.array([(-76, 37.2), (-75.9, 37.3), (-75.8, 37.3), (-75.7, 37.2)])
    track = pd.DataFrame(corners, columns=["longitude", "latitude"]).assign(tag="a", time=range(4))
    island, geodesic = shapely.box(-75.9, 37.0, -75.8, 37.3), pyproj.Geod(ellps="WGS84")
    around = measure_movement(track.iloc[[0, -1]], shoreline=island, shoreline_encloses="land")
    source = "pyproj's geodesics on WGS 84"
    total, net = geodesic.line_length(*corners.T), geodesic.line_length(*corners[[0, -1]].T)
    ours = around.value("total_distance")
    yield Row("Meters by water around an island", source, total, ours, ARITHMETIC)
    straight = measure_movement(track)
    yield Row(
        "Total meters; net meters; meander",
        source,
        [total, net, net / total],
        [straight.value(name) for name in ("total_distance", "net_distance", "meander")],
        ARITHMETIC,
        known="Without a shoreline we take the earth to be a sphere.",
    )


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    seeds, design = range(100), "studies of 900 tags"
    windows = {"release_window": "06-01:07-15", "recapture_window": "06-01:09-15"}
    fits = [compare_sanctuary(simulate_tags(seed), **windows) for seed in seeds]
    risks = [fit.select("relative_risk", model="pooled")[:1] for fit in fits]
    yield recovered("Pooled relative risk, within windows", design, risks, RELATIVE_RISK)
    tags = (simulate_tags(seed, border_effect=0.04) for seed in seeds)
    fits = [compare_sanctuary(table, sanctuary=SANCTUARY) for table in tags]
    slopes = [fit.select("border_effect", location="outside")[:1] for fit in fits]
    yield recovered("Log odds of recapture for each km from the border", design, slopes, 0.04)
    fits = [measure_movement(simulate_tracks(seed, leaving=0.2)) for seed in seeds]
    marsh = [fit.select("habitat_use", tide="flooded", habitat="marsh")[:1] for fit in fits]
    yield recovered("Habitat use", "studies of 48 tracks", marsh, MARSH_USE["flooded"])
    leaving = [fit.select("daily_emigration")[:1] for fit in fits]
    yield recovered("Daily emigration", "studies of 48 tracks", leaving, 0.2)
