"""Cormack-Jolly-Seber with an individual covariate, beside the same model in TMB."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.measuring import in_turn, r_session, timed
from benchmarks.rows import Row, compared
from sapidus.tagging import fit_recaptures
from scripts.simulate_tagging import histories


def animals(number: int) -> pd.DataFrame:
    """Simulated histories over 12 occasions, in which no two animals have the same width."""
    return histories(animals=2 * number, occasions=12)[0][["ch", "width"]][:number]


def fit(table: pd.DataFrame) -> float:
    return fit_recaptures(table, survival="~width", capture="~time").models.objective[0]


def measure() -> Iterator[Row]:
    table = animals(10_000)
    seen, occasions = np.array([list(history) for history in table.ch], dtype=int), np.arange(12)
    first, last = seen.argmax(axis=1), occasions[-1] - seen[:, ::-1].argmax(axis=1)
    alive = (occasions > first[:, None]) & (occasions <= last[:, None])
    data = {
        "caught": (alive * seen).sum(axis=0)[1:],
        "missed": (alive * (1 - seen)).sum(axis=0)[1:],
        "first": first,
        "last": last,
        "width": ((table.width - table.width.mean()) / table.width.std()).to_numpy(),
    }
    job = {"data": data, "start": {"survival": [0.4, 0], "capture": np.zeros(11)}}
    with r_session("recaptures.R", job, "recaptures") as task:
        ours, tmb = in_turn(timed(lambda: fit(table)), task("fit"), rounds=9)
    yield compared("The build and one fit, with standard errors", ours, "TMB", tmb, within=1e-3)
