"""Surplus production with process error, in 16 steps a year, beside the same model in TMB."""

from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.measuring import r_session
from benchmarks.rows import Row, three_ways
from sapidus.assessment import fit_production
from sapidus.assessment._data import StockData
from sapidus.assessment.production import process_likelihood
from sapidus.assessment.production.process import STEPS, ProcessError
from scripts.simulate_production import wander

_REPORTED = ("abundance", "fishing_mortality")


def _data() -> StockData:
    """Thirty simulated years, as ``fit_production`` reads them."""
    table = wander().groupby("year", as_index=False).agg({"catch": "sum", "index": "max"})
    validate = ProcessError.validate
    with patch.object(ProcessError, "validate", autospec=True, side_effect=validate) as spy:
        fit_production(table, process_error=True, steps=1)
    return spy.call_args.args[1]


def measure() -> Iterator[Row]:
    model, data = ProcessError("pella-tomlinson"), _data()
    start, objective = model.starts(data)[0], model.objective(data)

    def fit(*, errors: bool, build: bool) -> Any:
        if build:
            process_likelihood.build.cache_clear()
        best = model.descend(model.objective(data), start)
        if not errors:
            return best.value
        pool, fishing = map(best.se, _REPORTED)
        return np.append(best.value, np.log([pool / data.size, fishing]))

    guess = objective.matrices(objective.model.guess, start, objective.mode(start))[0][:, 0]
    effects, index = objective.model.effects.unpack(guess), data.surveys[0].values
    job = {
        "random": ["log_pool", "log_F"],
        "data": {
            "log_catch": np.log(data.catch / data.size),
            "log_index": np.log(index / data.size) - data.log_known_catchability,
            "steps": STEPS,
        },
        "start": {
            **dict(zip(("log_msy", "log_rate", "log_shape"), start, strict=False)),
            "log_sd": start[3:-1],
            "log_q": start[-1],
            "log_pool": effects["log_pool"],
            "log_F": effects["log_fishing"],
        },
        "curvature": model.curvature(objective),
        "reported": len(_REPORTED) * len(data.years),
    }
    with r_session("laplace.R", job, "production") as task:
        yield from three_ways(fit, task, rounds=2, within=1e-3)
