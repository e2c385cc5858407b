"""The delta-GLM's jackknife beside refitting in R, and its cost on many tows."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Row, cpu_seconds, memory, run_process, scaling, speedup
from sapidus.surveys import fit_index
from scripts.freeze_delta_glm import case, fit_in_r, frozen
from scripts.simulate_surveys import drifting_tows


def measure() -> Iterator[Row]:
    tows, options = case("benchmark")

    def jackknife(table):
        return fit_index(table, standard_errors="jackknife", **options)

    errors = jackknife(tows).select("index").se
    sample = fit_in_r("benchmark", range(0, len(tows), 100), 1e-8)
    yield speedup(
        "Delta-GLM and its jackknife, 5,000 tows in 25 years",
        cpu_seconds(lambda: jackknife(tows), 3),
        "R's `glm` from the full fit's values, 50 refits timed",
        sample["seconds_a_refit"] * len(tows),
        50,
    )
    gap = (errors / frozen("benchmark")["jackknife_se"] - 1).abs().max()
    what = "Its largest gap in a standard error"
    yield Row(what, f"{gap:.2%}", "all 5,000 refits in R", "", "under 1%", bool(gap < 0.01))

    large = [drifting_tows(years=25, tows=each)[0] for each in (2_000, 20_000)]
    seconds = [cpu_seconds(lambda table=table: jackknife(table), 1) for table in large]
    yield scaling("The same on 500,000 tows", *seconds)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "tows.csv")
        large[0].to_csv(file, index=False)
        flags = ["--formula", options["formula"], "--standard-errors", "jackknife"]
        done = run_process(
            [sys.executable, "-m", "sapidus", "index", file, *flags, "--out", folder]
        )
    yield memory("`index` on 50,000 tows, with its jackknife and report", done.megabytes, 1000)
