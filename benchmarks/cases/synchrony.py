"""Dynamic factor analysis beside statsmodels, and paths around a detailed shore."""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.measuring import (
    PeerMissing,
    Row,
    cpu_seconds,
    duration,
    memory,
    run_process,
    scaling,
    speedup,
)
from benchmarks.peers.dynamic_factors import RandomWalkFactors
from sapidus.synchrony import fit_synchrony
from tests.support import OUTSIDE
from tests.synchrony.cases import simulate_series


def measure() -> Iterator[Row]:
    usual, tenfold = (simulate_series(years=n)[0].iloc[:, :6] for n in (120, 1200))
    seconds = [cpu_seconds(lambda f=f: _fit(f, trends=2), 3) for f in (usual, tenfold)]
    yield scaling("Two trends in 6 simulated series of 1,200 months", *seconds)
    process = run_process(
        [sys.executable, "-m", "sapidus", "synchrony", "atlantic-coast", "--json"]
    )
    yield Row("The whole `synchrony atlantic-coast --json` process", duration(process.seconds))
    yield memory("Its peak memory", process.megabytes, 300)
    yield _in_water()
    yield from _lake_washington()


def _fit(series: pd.DataFrame, **settings: int) -> float:
    years, months = np.divmod(np.arange(len(series)), 12)
    return fit_synchrony(series.assign(year=years, month=months + 1), **settings).models.objective[
        0
    ]


def _lake_washington() -> Iterator[Row]:
    if not (file := OUTSIDE / "dfa_lakewa" / "plankton.csv").exists():
        raise PeerMissing("the Lake Washington data are not here")
    series = pd.read_csv(file).iloc[:, 2:7]
    values = ((series - series.mean()) / series.std()).to_numpy()

    def peer() -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return -RandomWalkFactors(values, 3).fit(disp=False).llf

    objective, theirs = peer(), cpu_seconds(peer, 7)
    for starts, words, target in [(1, "one start", 3), (8, "the default 8 starts", None)]:
        ours = _fit(series, trends=3, starts=starts)
        assert ours < objective + 1e-3, "statsmodels found a better optimum"
        yield speedup(
            f"Lake Washington, 3 trends: the whole analysis from {words}, to {-ours:.2f}",
            cpu_seconds(lambda starts=starts: _fit(series, trends=3, starts=starts), 7),
            f"statsmodels, one start, to {-objective:.2f}",
            theirs,
            target,
        )


def _in_water() -> Row:
    import shapely

    from sapidus.tagging import compare_sanctuary
    from scripts.simulate_tracking import SANCTUARY, WATER, simulate_tags

    smooth = shapely.geometry.shape(WATER).segmentize(1.7e-4)
    rough = shapely.transform(smooth, lambda xy: xy + 5e-4 * np.sin(700 * xy[:, ::-1]))
    tags = simulate_tags(tags=9000)
    seconds = cpu_seconds(lambda: compare_sanctuary(tags, sanctuary=SANCTUARY, shoreline=rough), 1)
    corners = shapely.get_num_coordinates(rough)
    return Row(
        f"In-water distances for 9,000 tags, with {corners:,} points of shore", duration(seconds)
    )
