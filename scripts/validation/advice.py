import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import sapidus
from scripts.docs import read_table
from scripts.measures_study import WIDTHS
from scripts.validation import LONG, TABLE, TRUTH, Row, compares
from scripts.validation._cases import estimates
from scripts.validation._simulations import coverage, percentages
from scripts.validation._tolerances import TIGHT_SEARCH, Tolerance, chance, chance_in_share
from tests.management.stocks import M, rate_rule, ricker_equilibrium, ricker_stock, ricker_table

TITLE = "Harvest advice and measures"
RATE, STOCKS = 0.25, 600


@compares(TRUTH)
def equilibria() -> Iterator[Row]:
    scenarios = [{"name": "known", "perfect_knowledge": True}, {"name": "refitted"}]
    table, years, replicates = ricker_table(scatter=0.4), 500, 200
    with tempfile.TemporaryDirectory() as folder:
        stock = ricker_stock(Path(folder), sd=0.001, rule=[rate_rule(RATE)], scenario=scenarios)
        projected = sapidus.project(stock, years=100, deterministic=True, quick=True)
        looped = sapidus.evaluate(stock, years=50, deterministic=True)
        stock = ricker_stock(Path(folder), table, sd=0.001, rule=[rate_rule(0)])
        unfished = sapidus.project(
            stock, years=years, replicates=replicates, recruitment="resample", quick=True
        )
    yield Row(
        f"Abundance at a steady rate of {RATE}: projected; in a closed loop with perfect "
        "knowledge; and with yearly refits",
        "Exact formula",
        ricker_equilibrium(RATE)[0],
        [projected.value("abundance", time=2114), *estimates(looped, "final_abundance")],
        TIGHT_SEARCH,
    )
    recruits = table.recruit / 0.3 / (1 - np.exp(-M))
    yield Row(
        "Mean unfished abundance, with resampled recruits",
        "Exact formula",
        recruits.mean(),
        unfished.value("mean_abundance"),
        chance(recruits.std() / np.sqrt(years * replicates)),
    )


def fan_coverage() -> float:
    covered = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(STOCKS):
            table, exact = (ricker_table(seed, years=31, scatter=0.3, sd=sd) for sd in (0.1, 0))
            stock = ricker_stock(Path(folder), table[:-1], rule=[rate_rule(0)])
            fan = sapidus.project(stock, years=1, quick=True).select("abundance").iloc[0]
            covered.append(fan.lower < (exact.adult + exact.recruit / 0.3).iloc[-1] < fan.upper)
    return np.mean(covered)


@compares(TRUTH, LONG)
def fans() -> Iterator[Row]:
    yield coverage("Next year's abundance", "stocks of 30 years", STOCKS, fan_coverage())


@compares(TRUTH, TABLE)
def measures() -> Iterator[Row]:
    """Each crab adds between 0 and 1 to the landings, and the least that it adds on average is
    0.06. That bounds the simulator's error."""
    table = pd.DataFrame(read_table("measures.md", "study"))
    error = Tolerance("chance", relative=chance_in_share(0.06, 1e6).absolute / 0.06)
    for width in WIDTHS:
        yield Row(
            f"Spawning biomass and landings under {len(table) - 1} measures and none, in classes "
            f"of {width:g} mm",
            "A million single crabs",
            None,
            percentages(table[f"{width:g} mm"]),
            error,
            known="The model spreads the crabs evenly within a class, so a size limit that cuts "
            "through a wide class is not exact."
            if width == 10
            else "",
            note="The tolerance is the most that chance could do to any of these figures, so a "
            "small bias can pass. There is one: the gaps grow with the classes' width, even with "
            "no measure. [Each measure's gap](measures.md) is from "
            "`python -m scripts.measures_study`.",
        )
