"""Cormack-Jolly-Seber with an individual covariate, beside the same model in TMB."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import sapidus
from benchmarks.measuring import Row, cpu_seconds, memory, run_process, run_r, scaling, speedup
from scripts.simulate_tagging import histories, tags


def _animals(number: int) -> pd.DataFrame:
    """Simulated histories over 12 occasions, in which no two animals have the same width."""
    return histories(animals=2 * number, occasions=12)[0][["ch", "width"]][:number]


def _fit(table: pd.DataFrame) -> sapidus.Result:
    return sapidus.tagging.fit_recaptures(table, survival="~width", capture="~time")


def _fit_in_tmb(table: pd.DataFrame) -> dict[str, float]:
    seen = np.array([list(history) for history in table.ch], dtype=int)
    data = {
        "seen": seen,
        "first": seen.argmax(axis=1),
        "last": seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1),
        "width": ((table.width - table.width.mean()) / table.width.std()).to_numpy(),
    }
    return json.loads(run_r("recaptures.R", data, "recaptures").output)


def measure() -> Iterator[Row]:
    usual, large = _animals(10_000), _animals(100_000)
    tmb = _fit_in_tmb(usual)
    gap = _fit(usual).models.objective[0] - tmb["objective"]
    assert abs(gap) < 1e-3, "the two programs found different optima"
    seconds = cpu_seconds(lambda: _fit(usual))
    what = "Recaptures with a covariate, 10,000 animals on 12 occasions, with tests of fit"
    yield speedup(what, seconds, "TMB, taping and one fit with errors", tmb["seconds"], 2)
    yield scaling("The same for 100,000 animals", seconds, cpu_seconds(lambda: _fit(large), 3))
    with tempfile.TemporaryDirectory() as folder:
        large.to_csv(file := Path(folder, "histories.csv"), index=False)
        command = ["tags", "recaptures", file, "--survival", "~width", "--capture", "~time"]
        process = run_process([sys.executable, "-m", "sapidus", *command, "--json"])
    yield memory("Peak memory of the command for 100,000 animals", process.megabytes, 1000)

    few, many = (tags(each_year=number // 4) for number in (10_000, 100_000))
    times = [cpu_seconds(lambda t=t: sapidus.tagging.fit_returns(t), 3) for t in (few, many)]
    yield scaling("Tag returns: 16 Brownie models for 100,000 tags with dates", *times)
