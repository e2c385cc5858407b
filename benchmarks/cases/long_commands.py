"""The commands that take longest, each run once in a new process."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.cases.size_structured import laid_out
from benchmarks.measuring import run_sapidus
from benchmarks.rows import Row, cost
from scripts.simulate_production import wander
from scripts.simulate_surveys import drifting_tows
from tests.assessment.sized import cases

EVALUATION = ["evaluate", "chesapeake-bay", "--rule", "target", "--scenario", "as assessed"]
EVALUATION += ["--years", "25", "--replicates", "1000", "--quick", "--json"]
_SIZED = {
    "North Carolina blue crab": cases.NORTH_CAROLINA,
    "St Matthew blue king crab": cases.ST_MATTHEW,
    "Bering Sea snow crab": cases.SNOW_CRAB,
}


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for name, case in _SIZED.items():
            process = run_sapidus("assess", laid_out(case, folder), "--quick", "--json")
            yield cost(f"`assess --quick`, size-structured: {name}", process)
        process = run_sapidus("project", "simulated-blue-crab", "--quick", "--json")
        yield cost("`project simulated-blue-crab --quick`, with its fit and explorer", process)
        process = run_sapidus(*EVALUATION, "--workers", 1)
        yield cost("`evaluate chesapeake-bay --quick`: 25,000 refits", process)

        file = Path(folder, "table.csv")
        wander().groupby("year").agg({"catch": "sum", "index": "max"}).to_csv(file)
        flags = ["production", file, "--curve", "pella-tomlinson", "--process-error", "--json"]
        for steps in (16, 1):
            what = f"`production --process-error --steps {steps}`: 30 simulated years"
            yield cost(what, run_sapidus(*flags, "--steps", steps))
        drifting_tows(years=25, tows=2000)[0].to_csv(file, index=False)
        flags = ["--formula", "~ year + C(month) + salinity + depth", "--out", folder]
        process = run_sapidus("index", file, *flags, "--standard-errors", "jackknife")
        yield cost("`index` with its jackknife and report: 50,000 simulated tows", process)
