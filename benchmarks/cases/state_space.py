"""The state-space model of 40 simulated years, beside the same model in TMB."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measuring import r_session
from benchmarks.rows import Row, three_ways
from sapidus.assessment._data import StockData
from sapidus.assessment.state_space import likelihood
from sapidus.assessment.state_space.model import StateSpace
from scripts.state_space_stocks import simulate, stock_data

_REPORTED = (
    "adults",
    "recruits",
    "abundance",
    "mean_abundance",
    "fishing_mortality",
    "exploitation_rate",
)


def tmb_job(model: StateSpace, data: StockData) -> dict[str, Any]:
    """The template's data, and our first start for its parameters and effects."""
    start, objective = model.starts(data)[0], model.objective(data)
    values, surveys = objective.parameters.unpack(start), data.surveys
    effects = objective.matrices(objective.model.guess, start, objective.mode(start))[0][:, 0]
    states = objective.model.effects.unpack(effects)
    free = np.array([survey.catchability is None for survey in surveys])
    return {
        "random": ["log_R", "log_N", "log_F"],
        "data": {
            "removals": np.nan_to_num(data.catch, nan=-1),
            "catch_sd": model.catch_sd,
            "M": data.mortality.adult,
            "selectivity": data.recruit_selectivity,
            "index": [np.nan_to_num(survey.values, nan=-1) for survey in surveys],
            "sd": [np.nanmean(survey.given_sd) for survey in surveys],
            "timing": [survey.timing for survey in surveys],
            "is_adult": [int(survey.stage == "adult") for survey in surveys],
            "which_q": np.where(free, free.cumsum() - 1, -1),
            "F_prior": [number for item in model.priors for number in (item.value, item.sd)],
        },
        "start": {
            "log_level": np.log(values["level"] * data.size),
            "log_slope": np.log([values["slope_at_origin"]] if "slope_at_origin" in values else []),
            "logit_rho": [0.0] * model.autocorrelated,
            "log_process_sd": np.log(
                [values[f"{x}_sd"] for x in ("recruitment", "survival", "fishing")]
            ),
            "log_q": np.log(objective.derived(start)["catchability"][free]),
            "log_extra_sd": np.log(values["free_survey_sd"]),
            "log_R": states["log_recruits"] + np.log(data.size),
            "log_N": states["log_adults"] + np.log(data.size),
            "log_F": states["log_fishing"],
        },
    }


def simulated(years: int) -> StockData:
    return stock_data(simulate(np.random.default_rng(0), years=years))


def fit(data: StockData, start: np.ndarray, *, errors: bool, build: bool = False) -> Any:
    """The objective, and the logs of any standard errors."""
    if build:
        likelihood.build.cache_clear()
    best = StateSpace().descend(StateSpace().objective(data), start)
    if not errors:
        return best.value
    return np.append(best.value, np.log(np.concatenate([best.se(name) for name in _REPORTED])))


def measure() -> Iterator[Row]:
    model, data = StateSpace(), simulated(40)
    ours = partial(fit, data, model.starts(data)[0])
    job = tmb_job(model, data) | {
        "curvature": model.curvature(model.objective(data)),
        "reported": len(ours(errors=True)) - 1,
    }
    with r_session("laplace.R", job, "state_space") as task:
        yield from three_ways(ours, task, rounds=9, repeats=4, within=1e-3)
