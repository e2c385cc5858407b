"""Simulated stocks whose reference points are known, written from the equations alone."""

import numpy as np
import pandas as pd

import sapidus
from tests.support import example_stock, write_stock

M, SLOPE, CROWDING = 0.8, 6.0, 0.02


def ricker_table(seed=0, *, years=14, scatter=0.0, sd=0.0, slope=SLOPE):
    """R = 6 N exp(-0.02 N) a year later, with a midyear catch and surveys at the start."""
    rng = np.random.default_rng(seed)
    u = 0.42 + 0.33 * np.sin(np.arange(years) / 1.5)
    N, R = np.full(years, 30.0), np.full(years, 90.0)
    for t in range(years - 1):
        N[t + 1] = (N[t] + R[t]) * np.exp(-M) * (1 - u[t])
        luck = np.exp(rng.normal(0, scatter) - scatter**2 / 2)
        R[t + 1] = slope * N[t] * np.exp(-CROWDING * N[t]) * luck
    noise = rng.lognormal(0, sd, (2, years))
    catch = u * (N + R) * np.exp(-M / 2)
    return pd.DataFrame(
        {
            "year": 2000 + np.arange(years),
            "catch": catch,
            "adult": N * noise[0],
            "recruit": 0.3 * R * noise[1],
        }
    )


def ricker_equilibrium(rate, mortality=M, slope=SLOPE):
    """Abundance, catch and spawning ratio at a constant exploitation rate."""
    survival = np.exp(-mortality) * (1 - rate * np.exp(mortality / 2))
    per_recruit = survival / (1 - survival)
    adults = np.log(slope * per_recruit) / CROWDING
    abundance = adults + adults / per_recruit
    return abundance, rate * abundance, per_recruit * np.expm1(mortality)


def ricker_file(folder, table=None, *, sd=0.1, **sections):
    surveys = [
        {"column": stage, "stage": stage, "timing": 0.0, "sd": sd} for stage in ("adult", "recruit")
    ]
    surveys[0]["catchability"] = 1.0
    settings = {
        "name": "Simulated",
        "biology": {"natural_mortality": M},
        "catch": {"column": "catch"},
        "survey": surveys,
        "model": {"kind": "catch-survey"},
    }
    return write_stock(folder, ricker_table() if table is None else table, settings | sections)


def ricker_stock(folder, table=None, **sections):
    return sapidus.load_stock(ricker_file(folder, table, **sections))


def noisy_file(folder, slope=SLOPE, **sections):
    return ricker_file(folder, ricker_table(scatter=0.3, sd=0.1, slope=slope), **sections)


def production_stock(folder, curve="schaefer", **sections):
    """The bundled simulation, whose truth is Schaefer's curve with r = 0.6 and K = 200."""
    table = pd.read_csv(sapidus.examples.path("simulated-production"))
    indices = [name for name in table if name not in ("year", "catch")]
    settings = {
        "catch": {"column": "catch"},
        "survey": [{"column": name, "timing": 0.0, "sd": "estimate"} for name in indices],
        "model": {"kind": "production", "curve": curve},
    }
    return sapidus.load_stock(write_stock(folder, table, settings | sections))


def changed_example(folder, name, **sections):
    table, settings = example_stock(name)
    return sapidus.load_stock(write_stock(folder, table, settings | sections))


def rate_rule(rate, name=None, **keys):
    return {"name": name or str(rate), "kind": "exploitation", "rate": rate, **keys}


def findings(result):
    from sapidus._report.page import page_for

    return page_for(result).findings
