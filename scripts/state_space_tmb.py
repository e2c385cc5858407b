"""Simulated stocks fitted both here and by benchmarks/peers/state_space.hpp.

python -m scripts.state_space_tmb    needs R and TMB, and writes TMB's answers for the tests
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.cases.state_space import tmb_job
from benchmarks.measuring import run_r
from sapidus.assessment._data import StockData
from sapidus.assessment._sources.measurement import Outside
from sapidus.assessment.state_space.model import StateSpace
from scripts.state_space_stocks import simulate, stock_data

ANSWERS = Path(__file__).parent.parent / "tests" / "assessment" / "state_space_tmb.json"


def cases() -> dict[str, tuple[StateSpace, StockData]]:
    plain = stock_data(simulate(np.random.default_rng(5)))
    table = simulate(
        np.random.default_rng(6),
        median_recruits=lambda adults: 12 * adults * np.exp(-adults / 100),
        autocorrelation=0.4,
    )
    table.loc[[4, 5, 29], "catch"], table.loc[12, "catch"] = np.nan, 0
    table.loc[:3, "dredge_adult"] = table.loc[20, "dredge_recruit"] = np.nan
    prior = Outside("fishing_mortality", 0.6, 0.3, prior=True)
    return {
        "default settings": (StateSpace(), plain),
        "Ricker, autocorrelation, a prior on F, gaps, a closure and selectivity": (
            StateSpace("ricker", autocorrelated=True, priors=(prior,)),
            replace(stock_data(table), recruit_selectivity=0.7),
        ),
    }


def gaps(name: str) -> dict[str, float]:
    """The gap in the objective, and the largest relative ones in estimates and standard errors."""
    model, data = cases()[name]
    theirs = json.loads(ANSWERS.read_text(encoding="utf-8"))[name]
    optimum = model.explore(data)[0].optimum
    sources = {
        "process_sd": ["recruitment_sd", "survival_sd", "fishing_sd"],
        "extra_sd": ["survey_sd"],
        "free_catchability": ["catchability"],
    }
    found = {"objective": abs(optimum.value - theirs["objective"])}
    for part, ours in (("estimates", optimum.derived.__getitem__), ("errors", optimum.se)):
        relative = []
        for quantity, values in theirs[part].items():
            own = np.concatenate([ours(name) for name in sources.get(quantity, [quantity])])
            relative.append(abs(own[-np.size(values) :] - values) / np.maximum(values, 1e-12))
        found[part] = float(np.concatenate(relative).max())
    return found


if __name__ == "__main__":
    answers = {
        name: json.loads(run_r("laplace.R", tmb_job(*case), "state_space").output)
        for name, case in cases().items()
    }
    ANSWERS.write_text(json.dumps(answers) + "\n", encoding="utf-8")
