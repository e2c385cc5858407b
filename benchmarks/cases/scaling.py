"""How the time of a library call grows with its data, all of which are simulated."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import sapidus
from benchmarks.cases import growth, state_space, synchrony, tagging
from benchmarks.measuring import in_turn, timed
from benchmarks.rows import Row, scaled
from sapidus._inference.yearly.scoring import scoring_step
from sapidus.assessment.state_space.model import StateSpace
from sapidus.surveys import estimate_stratified, fit_index
from scripts.simulate_single_crabs import simulate
from scripts.simulate_surveys import drifting_tows
from scripts.single_crabs import POTS, RECREATIONAL, World
from scripts.size_structured_study import example_settings, stock_of
from tests.support import simulate_stock, write_stock
from tests.synchrony.cases import simulate_series

Work = Callable[[], object]


def _reading(folder: str, many: int) -> Work:
    random = np.random.default_rng(0)
    days = pd.Timestamp("1990-01-01") + pd.to_timedelta(random.integers(0, 10_000, many), "D")
    tows = {
        "tow": [f"T{i}" for i in range(many)],
        "date": days.strftime("%m/%d/%Y"),
        "river": random.choice(list("abcdef"), many),
        "salinity": random.uniform(1, 30, many).round(1),
        "effort": random.uniform(0.5, 2, many).round(2),
        "catch": random.negative_binomial(0.5, 0.1, many),
    }
    pd.DataFrame(tows).to_csv(file := Path(folder, f"{many}.csv"), index=False)
    return lambda: estimate_stratified(sapidus.read_table(file))


def _jackknife(tows: int) -> Work:
    table = drifting_tows(years=25, tows=tows // 25)[0]
    formula = "~ year + C(month) + salinity + depth"
    return partial(fit_index, table, formula=formula, standard_errors="jackknife")


def _catch_survey(folder: str, years: int) -> Work:
    stock = sapidus.load_stock(write_stock(Path(folder), *simulate_stock(years=years, sd=0.2)))
    return partial(sapidus.assess, stock, quick=True)


def _state_space(years: int, *, build: bool) -> Work:
    data = state_space.simulated(years)
    return partial(state_space.fit, data, StateSpace().starts(data)[0], errors=True, build=build)


def _scoring_step(years: int) -> Work:
    """With the catch by year alone, which keeps 250 years within the limit on parameters."""
    fleets = replace(POTS, itemized=False), RECREATIONAL
    world = World(1800, years, simulated_recruits=3000, fleets=fleets, effort_trend=0)
    settings = example_settings()
    settings["fleet"][0]["seasons"] = list(POTS.season_shares)
    setup = stock_of(simulate(replace(world, measured_molts=75)), settings)._setup()
    objective = setup.model.objective(setup.data)
    x = np.array(objective.design.start)

    def step() -> None:
        x[:] += 1e-3  # since the objective remembers its last point
        scoring_step(objective, x.copy(), objective.gradient(x.copy())[1], 1.0)

    return step


def _trends(months: int) -> Work:
    return partial(synchrony.fit, simulate_series(years=months)[0].iloc[:, :6], trends=2)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        rows: list[tuple[str, int, Callable[[int], Work]]] = [
            ("Reading, screening and averaging {:,} tows", 50_000, partial(_reading, folder)),
            ("An index with its jackknife, of {:,} tows", 10_000, _jackknife),
            (
                "A quick catch-survey assessment of {} years, already built",
                30,
                partial(_catch_survey, folder),
            ),
            (
                "A state-space fit of {} years, with standard errors",
                40,
                partial(_state_space, build=False),
            ),
            ("The same for {} years, with its build", 40, partial(_state_space, build=True)),
            ("One step of a size-structured search, on {} years", 25, _scoring_step),
            (
                "Recaptures of {:,} animals, with a covariate",
                10_000,
                lambda n: partial(tagging.fit, tagging.animals(n)),
            ),
            ("Growing {:,} crabs molt by molt", 100_000, lambda n: partial(growth.grown, n)),
            ("Two trends in six series of {} months", 120, _trends),
        ]
        for what, size, work in rows:
            times = in_turn(timed(work(size)), timed(work(10 * size)), rounds=2)
            yield scaled(what.format(size), *times)
