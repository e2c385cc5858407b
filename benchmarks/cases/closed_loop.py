"""The refits of a strategy evaluation of Chesapeake Bay, beside the same refits in TMB."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import sapidus
from benchmarks.cases.catch_survey import tmb_case, tmb_group, uncensored
from benchmarks.measuring import in_turn, r_session, timed
from benchmarks.rows import Row, compared
from sapidus.assessment.catch_survey.model import CatchSurvey
from tests.support import example_stock, write_stock

_REPLICATES, _YEARS = 40, 25


def _recorded() -> list[tuple[Any, Any, Any]]:
    """The model, data and earlier fits of each year of each batch of a real evaluation."""
    calls, refit_all = [], CatchSurvey.refit_all

    def record(model: CatchSurvey, data: Any, earlier: Any) -> Any:
        calls.append((model, uncensored(data), earlier))
        return refit_all(model, data, earlier)

    # The template has no year without a catch, so each catch is set before the year's surveys.
    table, settings = example_stock("chesapeake-bay")
    settings["advice"] = settings.get("advice", {}) | {"opening_surveys": False}
    with tempfile.TemporaryDirectory() as folder, patch.object(CatchSurvey, "refit_all", record):
        stock = sapidus.load_stock(write_stock(Path(folder), table, settings))
        options: Any = {"rules": ["target"], "scenarios": ["as assessed"], "quick": True}
        sapidus.evaluate(stock, years=_YEARS, replicates=_REPLICATES, **options)
    return sorted(calls, key=lambda call: len(call[1].years))


def measure() -> Iterator[Row]:
    calls, groups = _recorded(), {}
    for model, data, earlier in calls:
        starts = np.atleast_2d(model.resume(data, earlier))
        starts = np.broadcast_to(starts, (data.replicates, starts.shape[1]))
        group = tmb_group(model.harvest_prior, data.replicate(0), starts[0], [])
        cases = groups.setdefault(len(data.years), group)["cases"]
        cases += [tmb_case(data.replicate(i), start) for i, start in enumerate(starts)]

    def refits() -> list[Any]:
        return [model.refit_all(data, earlier) for model, data, earlier in calls]

    job = {"groups": list(groups.values()), "shared": True}
    with r_session("catch_survey.R", job, "catch_survey") as task:
        ours, tmb = in_turn(timed(refits), task("all"), rounds=3)
    values = [
        each.one(i).optimum.value for each in ours.answer for i in range(each.data.replicates)
    ]
    what = f"{len(values):,} refits in a closed loop, without standard errors"
    yield compared(what, ours._replace(answer=values), "TMB", tmb, within=1e-3)
