"""Make the example ``simulated-production``: python -m scripts.simulate_production"""

from pathlib import Path

import numpy as np
import pandas as pd

_FILE = Path(__file__).parent.parent / "src/sapidus/examples/simulated-production/production.csv"


def simulate(seed=0, *, years=35, sd=0.1, shape=2.0, rate=0.6, capacity=200.0, recovers=True):
    """A stock that is fished down from 90% of its capacity and then, by default, rebuilds."""
    rng = np.random.default_rng(seed)
    course = [0.2, 1.7, 1.7, 0.4, 0.4, 1.0] if recovers else [0.2, 0.5, 0.8, 1.1, 1.4, 1.7]
    harvest = rate / shape * np.interp(np.linspace(0, 5, years), range(6), course)
    B = np.full(years, 0.9 * capacity)
    for t in range(years - 1):
        full = B[t] / capacity
        room = -np.log(full) if shape == 1 else (1 - full ** (shape - 1)) / (shape - 1)
        B[t + 1] = B[t] * (1 + rate * room - harvest[t])
    return pd.DataFrame(
        {
            "year": 1990 + np.arange(years),
            "catch": harvest * B,
            "index_pots": 0.02 * B * rng.lognormal(0, sd, years),
            "index_trawl": np.where(np.arange(years) < 8, np.nan, 0.1 * B)
            * rng.lognormal(0, 2 * sd, years),
        }
    )


if __name__ == "__main__":
    simulate().round(3).to_csv(_FILE, index=False, lineterminator="\n")
