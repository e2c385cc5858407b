from collections.abc import Iterator

import numpy as np
import pandas as pd

import sapidus
from sapidus._stock.life_cycle import life_cycle
from sapidus.management import analyze_life_cycle
from scripts.validation import PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import estimates
from scripts.validation._simulations import listed
from scripts.validation._tolerances import ARITHMETIC, rounded

TITLE = "Life cycle"
_SOURCE = "Miller and Houde (1999) ch. 7"
_MATRIX = (
    "Their Table 39 shows neither the split of age 0 by size nor the deaths before spawning, "
    "which their figures need."
)


@compares(PUBLICATION)
def miller_houde() -> Iterator[Row]:
    stock = sapidus.examples.load("chesapeake-bay-1999")
    one, two = life_cycle(stock), life_cycle(stock, regions=2)
    shorter_lived = life_cycle(stock, natural_mortality=0.5)
    for what, theirs, ours, decimals in (
        ("growth rate r, each half year", -0.105, one.value("log_growth_rate"), 3),
        (
            "reproductive values of small and large age 1, in 100,000s",
            [6.68, 9.95],
            estimates(one, "reproductive_value")[3:5] / 1e5,
            2,
        ),
        (
            "break-even F at M = 0.375 and 0.5",
            [0.54, 0.32],
            [result.value("break_even_f") for result in (one, shorter_lived)],
            2,
        ),
    ):
        searched = f"two entries of the matrix. {_MATRIX}"
        yield Row(f"7 stages: {what}", _SOURCE, theirs, ours, rounded(decimals), searched=searched)
    yield Row(
        "14 stages: r; break-even F",
        _SOURCE,
        [-0.111, 0.5],
        [two.value("log_growth_rate"), two.value("break_even_f")],
        rounded([3, 1]),
        known="Table 40 as printed creates crabs, and gives -0.158. Ours is the consistent matrix.",
    )
    yield Row(
        "14 stages: r with a corridor",
        _SOURCE,
        -0.013,
        two.value("log_growth_rate", option="corridor"),
        rounded(3),
        known="They set two transitions to 1, which creates crabs. We remove only the deaths by "
        "fishing.",
    )
    rates = estimates(two, "log_growth_rate", fishery="dredge")[[5, 9, 10]]
    yield Row(
        "14 stages: the stock grows (1 for yes) when dredging is cut by half; 90%; all",
        "Miller and Houde (1999) Figure 43",
        [0, 0, 1],
        rates > 0,
        rounded(0),
        note=f"Our r is {listed(rates, '.3f')}.",
    )


@compares(TRUTH)
def elasticities() -> Iterator[Row]:
    matrix = sapidus.examples.load("blue-crab-stages")
    ours = estimates(analyze_life_cycle(matrix), "elasticity")
    source = "Numerical derivatives of the eigenvalue"
    yield Row("Elasticities", source, _numerical_elasticities(matrix), ours, ARITHMETIC)


def _numerical_elasticities(frame: pd.DataFrame) -> list[float]:
    A, found = frame.to_numpy(float), []
    for j, i in np.argwhere(A.T > 0):
        step = np.zeros_like(A)
        step[i, j] = 1e-5 * A[i, j]
        up, down = (np.linalg.eigvals(A + sign * step).real.max() for sign in (1, -1))
        found.append(np.log(up / down) / 2e-5)
    return found
