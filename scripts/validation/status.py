import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import sapidus
from scripts.validation import LONG, TRUTH, Row, compares
from scripts.validation._cases import figures
from scripts.validation._simulations import coverage, share
from scripts.validation._tolerances import ARITHMETIC, TIGHT_SEARCH
from tests.management.stocks import ricker_equilibrium, ricker_stock, ricker_table

TITLE = "Stock status"
STOCKS = 200
_MSY = ricker_equilibrium(np.linspace(0, 0.45, 45001))[1].max()


@compares(TRUTH)
def formulas() -> Iterator[Row]:
    result = sapidus.assess(sapidus.examples.load("chesapeake-bay"), quick=True)
    ratios = np.array([0.1, 0.2])
    yield Row(
        "Exploitation rates that leave 10% and 20% of spawning potential, at M = 0.9",
        "Exact formula",
        (1 - ratios / (1 - np.exp(-0.9) * (1 - ratios))) * np.exp(-0.45),
        [result.value("reference_exploitation_rate", point=point) for point in ("spr10", "spr20")],
        ARITHMETIC,
    )
    with tempfile.TemporaryDirectory() as folder:
        msy = sapidus.assess(ricker_stock(Path(folder)), quick=True).value("msy")
    yield Row("MSY through a Ricker curve", "A stock with no error", _MSY, msy, TIGHT_SEARCH)


def at_the_threshold() -> tuple[float, float]:
    """The coverage of MSY, and the share of chances of being overfished from 0.1 to 0.9."""
    covered, chances = [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(STOCKS):
            table, exact = (ricker_table(seed, years=30, scatter=0.3, sd=sd) for sd in (0.1, 0))
            status = {"abundance_threshold": (exact.adult + exact.recruit / 0.3).iloc[-1]}
            curve = {"curve": "ricker"}
            stock = ricker_stock(Path(folder), table, status=status, recruitment=curve)
            result = sapidus.assess(stock, quick=True)
            lower, upper = figures(result, "msy", "lower upper")
            covered.append(lower < _MSY < upper)
            chances.append(result.value("probability_overfished"))
    return np.mean(covered), np.mean(abs(np.array(chances) - 0.5) < 0.4)


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    (covered, central), design = at_the_threshold(), "stocks of 30 years"
    yield coverage("MSY", design, STOCKS, covered)
    what = "Stocks at their threshold whose `probability_overfished` is from 0.1 to 0.9"
    yield share(what, design, STOCKS, 0.8, central)
