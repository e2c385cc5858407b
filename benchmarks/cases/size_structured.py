"""The size-structured model of North Carolina's blue crabs, beside the same model in TMB."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import sapidus
from benchmarks.measuring import PeerMissing, r_session
from benchmarks.rows import Row, three_ways
from sapidus._inference.yearly.scoring import finish, score
from sapidus.assessment.size_structured import likelihood
from tests.assessment.sized import cases


def laid_out(case: str, folder: str) -> Path:
    try:
        return cases.laid_out(case, folder)
    except pytest.skip.Exception as reason:
        raise PeerMissing(str(reason)) from None


def _tmb_start(objective: Any) -> dict[str, Any]:
    """Our first start, as the template's parameters."""
    x = np.array(objective.design.start)
    derived, named = objective.derived(x), dict(zip(objective.parameters.slices, x, strict=True))

    def curve(part: str, survey: str) -> float:
        return named[f'{part} of the selectivity of "{survey} survey"']

    widths = [curve("width", "June"), curve("width", "September"), curve("fall_width", "September")]
    return {
        "log_first_total": named["the numbers in 1982"],
        "logit_second_class": 0,
        "log_midpoint": [curve("size_50", "June"), curve("fall_50", "September")],
        "log_slope": np.log(np.log(19)) - np.array(widths),
        "log_power": [0, 0],
        "log_recruits": np.log(derived["recruits"]),
        "log_F": np.log(derived["efforts"]),
    }


def _fit(setup: Any, *, errors: bool, build: bool = False) -> np.ndarray:
    """The logs of spawning biomass, and of any standard errors of it."""
    if build:
        likelihood.build.cache_clear()
    objective = setup.model.objective(setup.data)
    best = finish(score(objective, np.array(objective.design.start)))
    biomass = best.derived["spawning_biomass"]
    return np.log([biomass, best.se("spawning_biomass")] if errors else biomass)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = laid_out(cases.NORTH_CAROLINA, folder)
        setup = sapidus.load_stock(path)._setup()
        job = {"folder": str(path.parent), "start": _tmb_start(setup.model.objective(setup.data))}
        with r_session("size_structured.R", job, "size_structured") as task:
            yield from three_ways(partial(_fit, setup), task, rounds=5, within=0.01)
