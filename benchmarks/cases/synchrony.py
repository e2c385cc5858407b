"""Dynamic factor analysis of Lake Washington's plankton, beside statsmodels."""

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.measuring import PeerMissing, in_turn, timed
from benchmarks.peers.dynamic_factors import RandomWalkFactors
from benchmarks.rows import Row, compared
from sapidus._inference.optimizer import minimize
from sapidus.synchrony import fit_synchrony
from tests.support import OUTSIDE


def fit(series: pd.DataFrame, **settings: int) -> object:
    years, months = np.divmod(np.arange(len(series)), 12)
    return fit_synchrony(series.assign(year=years, month=months + 1), **settings)


def measure() -> Iterator[Row]:
    if not (file := OUTSIDE / "dfa_lakewa" / "plankton.csv").exists():
        raise PeerMissing("the Lake Washington data are not here")
    with patch("sapidus.synchrony._search.minimize", side_effect=minimize) as spy:
        fit(pd.read_csv(file).iloc[:, 2:7], trends=3, starts=1)
    (likelihood, start), options = spy.call_args_list[0]
    peer = RandomWalkFactors(np.where(likelihood.seen, likelihood.values, np.nan), 3)
    ours, theirs = in_turn(
        timed(lambda: minimize(likelihood, start, **options).value, 3),
        timed(lambda: peer.fit(start, options["curvature"]), 3),
        rounds=9,
    )
    what = "Three trends from one start, without standard errors"
    yield compared(what, ours, "statsmodels", theirs, within=1e-3)
