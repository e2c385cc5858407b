"""The size-structured model beside the same model in TMB, and beside GMACS's stated times."""

import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sapidus
from benchmarks.measuring import (
    PeerMissing,
    Process,
    Row,
    cpu_seconds,
    duration,
    memory,
    run_process,
    run_r,
    scaling,
    speedup,
)
from sapidus._inference.fit import Fit
from sapidus._inference.yearly.scoring import finish, score, scoring_step
from sapidus.assessment.size_structured import likelihood
from scripts.simulate_single_crabs import simulate
from scripts.single_crabs import POTS, RECREATIONAL, World
from scripts.size_structured_study import example_settings, stock_of
from tests.assessment.sized import cases

# CPU seconds for one fit with its errors, measured apart on the same kind of machine.
_GMACS = {"St Matthew": (cases.ST_MATTHEW, 24.5), "snow crab": (cases.SNOW_CRAB, 637.0)}


def _assess(path: Path) -> Process:
    return run_process([sys.executable, "-m", "sapidus", "assess", path, "--quick", "--json"])


def _beside_tmb(path: Path) -> Iterator[Row]:
    setup = sapidus.load_stock(path)._setup()

    def fit() -> Fit:
        likelihood.build.cache_clear()
        objective = setup.model.objective(setup.data)
        optimum = finish(score(objective, np.array(objective.design.start)))
        for quantity in ("spawning_biomass", "recruits"):
            optimum.se(quantity)
        return optimum

    biomass, seconds = fit().derived["spawning_biomass"], {}
    for scale, words in ((1, "TMB, taping too"), (5, "TMB, with `nlminb` scaled by trial")):
        job = {"folder": str(path.parent), "repeats": 5, "scale": scale}
        tmb = json.loads(run_r("size_structured.R", job, "size_structured").output)
        gap = cases.gap(biomass, tmb["estimates"]["spawning_biomass"])
        assert gap < 0.005, "the two programs found different optima"
        seconds[scale] = tmb["seconds"]
        what = "North Carolina: one fit with standard errors, and its build"
        yield speedup(
            what if scale == 1 else "The same", cpu_seconds(fit), words, tmb["seconds"], 1
        )
    whole = min(_assess(path).seconds for _ in range(3))
    for scale, words in ((1, "that fit in TMB"), (5, "the scaled one")):
        what = "The whole `assess --quick --json` process, with four starts and every check"
        yield Row(
            what if scale == 1 else "The same",
            duration(whole),
            f"{words}: {duration(seconds[scale])}",
            f"{whole / seconds[scale]:.1f}× the time",
            "under 8×",
            whole < 8 * seconds[scale],
        )


def _step(years: int) -> float:
    """With the catch by year alone, which keeps 250 years within the limit on parameters."""
    fleets = replace(POTS, itemized=False), RECREATIONAL
    world = World(1800, years, simulated_recruits=3000, fleets=fleets, effort_trend=0)
    settings = example_settings()
    settings["fleet"][0]["seasons"] = list(POTS.season_shares)
    setup = stock_of(simulate(replace(world, measured_molts=75)), settings)._setup()
    objective = setup.model.objective(setup.data)
    points = iter(np.array(objective.design.start) + 1e-3 * np.arange(9)[:, None])

    def step() -> None:
        x = next(points)
        scoring_step(objective, x, objective.gradient(x)[1], 1.0)

    return cpu_seconds(step, 9)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield from _beside_tmb(cases.laid_out(cases.NORTH_CAROLINA, folder))
            for name, (case, stated) in _GMACS.items():
                whole = _assess(cases.laid_out(case, folder))
                what = f"The same process for {name}"
                yield speedup(what, whole.seconds, "GMACS, one fit, as stated", stated, 10)
                yield memory("Its peak memory", whole.megabytes, 1000)
        except pytest.skip.Exception as reason:
            raise PeerMissing(str(reason)) from None
    yield scaling("One step of the search, on 250 simulated years", _step(25), _step(250))
