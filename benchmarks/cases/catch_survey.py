"""Refits of Delaware Bay's catch-survey model to simulated surveys, beside the same in TMB."""

import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import sapidus
from benchmarks.measuring import Timed, in_turn, r_session, run_process, run_r, timed
from benchmarks.rows import Row, compared
from sapidus._inference.fit import Fit
from sapidus.assessment._data import StockData

_SINGLY, _BATCHES, _BATCH = 100, 4, 250
_REPORTED = (
    "adults",
    "recruits",
    "abundance",
    "harvest_fraction",
    "exploitation_rate",
    "catchability",
)
ENDINGS = {False: "without standard errors", True: "with standard errors"}
# The same work as one case of the R script, with the stock file to read as well.
_PROGRAM = f"""
from dataclasses import replace
import numpy as np, sapidus
setup = sapidus.examples.load("delaware-bay")._setup()
uncensored = {{s: replace(s, detection_limit=1e-9) for s in setup.data.surveys}}
model, data = setup.model, setup.data.changing(lambda s: uncensored.get(s, s))
fit = model.descend(model.objective(data), model.starts(data)[0])
print([fit.value, *np.log(np.concatenate([fit.se(name) for name in {_REPORTED}])).tolist()])
"""


def tmb_case(data: StockData, start: np.ndarray) -> dict[str, Any]:
    """One data set, and our own start in the data's unit."""
    margins, adults = start[: len(data.years)], start[-1]
    return {
        "removals": data.catch,
        "log_index": [np.log(np.nan_to_num(survey.floored, nan=1)) for survey in data.surveys],
        "start": np.append(margins, adults) + np.log(data.size),
    }


def tmb_group(prior: Any, data: StockData, start: np.ndarray, cases: list[Any]) -> dict[str, Any]:
    """What TMB tapes, and the cases that it then fits on that tape."""
    surveys, first = data.surveys, tmb_case(data, start)
    taped = {
        "removals": first["removals"],
        "log_index": first["log_index"],
        "observed": [survey.observed.astype(int) for survey in surveys],
        "M": data.mortality.adult,
        "prior": prior or (1, 1),
        "sd": [np.nanmean(survey.given_sd) for survey in surveys],
        "timing": [survey.timing for survey in surveys],
        "is_adult": [int(survey.stage == "adult") for survey in surveys],
        "is_normal": [int(survey.error == "normal") for survey in surveys],
        "fixed_q": [survey.catchability or 0 for survey in surveys],
    }
    return {"data": taped, "start": first["start"], "cases": cases}


def uncensored(data: StockData) -> StockData:
    """The template has no detection limit, so neither side has."""
    changed = {survey: replace(survey, detection_limit=1e-9) for survey in data.surveys}
    return data.changing(lambda source: changed.get(source, source))


def _answer(fit: Fit, errors: bool) -> Any:
    if not errors:
        return fit.value
    return np.append(fit.value, np.log(np.concatenate([fit.se(name) for name in _REPORTED])))


def measure() -> Iterator[Row]:
    setup = sapidus.examples.load("delaware-bay")._setup()
    model, data, rng = setup.model, uncensored(setup.data), np.random.default_rng(0)
    best = model.explore(data)[0]
    batches = [best.simulate(rng, _BATCH) for _ in range(_BATCHES)]
    sets = [batch.replicate(i) for batch in batches for i in range(_BATCH)]

    def singly(errors: bool) -> Any:
        return [_answer(model.refit(other, best).optimum, errors) for other in sets[:_SINGLY]]

    def together(errors: bool) -> Any:
        refits = [model.refit_all(batch, best) for batch in batches]
        fits = (each.one(i).optimum for each in refits for i in range(_BATCH))
        return [_answer(fit, errors) for fit in fits] if errors else (f.value for f in fits)

    cases = [tmb_case(other, best.optimum.x) for other in sets]
    group = tmb_group(model.harvest_prior, data, best.optimum.x, cases)
    job = {"groups": [group], "shared": True, "singly": _SINGLY}
    with r_session("catch_survey.R", job, "catch_survey") as task:
        for errors, ending in ENDINGS.items():
            theirs = task("singly_with_errors" if errors else "singly")
            sides = in_turn(timed(partial(singly, errors)), theirs, rounds=9)
            ours, tmb = (Timed(side.seconds / _SINGLY, side.answer) for side in sides)
            yield compared(f"One refit, {ending}", ours, "TMB", tmb, within=1e-3)
        for errors, ending in ENDINGS.items():
            theirs = task("all_with_errors" if errors else "all")
            ours, tmb = in_turn(timed(partial(together, errors)), theirs)
            ours = ours._replace(answer=list(ours.answer))
            yield compared(f"1,000 bootstrap refits, {ending}", ours, "TMB", tmb, within=1e-2)

    start = model.starts(data)[0]
    group = tmb_group(model.harvest_prior, data, start, [tmb_case(data, start)])
    job = {"groups": [group], "shared": False, "singly": 1}

    def whole(run: Any, *arguments: Any) -> Timed:
        process = run(*arguments)
        return Timed(process.seconds, json.loads(process.output))

    ours, tmb = in_turn(
        partial(whole, run_process, [sys.executable, "-c", _PROGRAM]),
        partial(whole, run_r, "catch_survey.R", job, "catch_survey"),
        rounds=3,
    )
    what = "A new process that loads, builds and fits once, with standard errors"
    yield compared(what, ours, "TMB", tmb, within=1e-3)
