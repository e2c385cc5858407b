"""Interval coverage of reporting steps and of trends in catch per effort, on simulated series.

Run it as ``python -m scripts.landings_study [SERIES]``.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from sapidus.landings import fit_changes, standardize_effort
from scripts.simulate_surveys import fishery

# Each kind of error, by its autoregressive and moving-average coefficient.
ERRORS = {
    "independent years": (0, 0),
    "autocorrelation 0.3": (0.3, 0),
    "autocorrelation 0.6": (0.6, 0),
    "a random walk": (1, 0),
    "a wandering level seen with noise": (1, -0.6),
}


def unchanged(seed, errors):
    """40 years of landings with no step."""
    ar, ma = ERRORS[errors]
    noise = lfilter([1, ma], [1, -ar], np.random.default_rng(seed).normal(0, 4, 60))
    return pd.DataFrame({"year": range(1970, 2010), "landings": 500 + noise[20:]})


def step_coverage(series, errors, order=None):
    """The share of intervals that hold the true step of 0."""
    results = (
        fit_changes(unchanged(s, errors), changes=[1990], order=order) for s in range(series)
    )
    return np.mean([result.value("step_p_value") > 0.05 for result in results])


def scan_alarms(series, errors, step=0, order=None):
    """The share of scans that report a change, where there is a ``step`` in 1990."""
    alarms = []
    for seed in range(series):
        table = unchanged(seed, errors)
        table["landings"] += step * (table.year >= 1990)
        checks = fit_changes(table, order=order).checks.set_index("name").passed
        alarms.append(not checks["unexplained_step"])
    return np.mean(alarms)


def effort_study(series):
    """The mean trend in catch per effort, whose truth is -0.03, and its coverage."""
    rows = pd.concat(
        standardize_effort(fishery(seed)).select("trend", series="catch_per_effort")
        for seed in range(series)
    )
    return rows.estimate.mean(), ((rows.lower < -0.03) & (rows.upper > -0.03)).mean()


if __name__ == "__main__":
    many = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for errors in ERRORS:
        print(errors, step_coverage(many, errors), scan_alarms(many, errors), flush=True)
    print("catch per effort", effort_study(many))
