from collections.abc import Iterator

import numpy as np
import pandas as pd

import sapidus
from sapidus._stock.life_cycle import life_cycle
from sapidus.management import analyze_life_cycle
from scripts.validation import Row

TITLE = "Life cycle"
_SOURCE = "Miller & Houde (1999) chapter 7"


def rows() -> Iterator[Row]:
    stock = sapidus.examples.load("chesapeake-bay-1999")
    one, two = life_cycle(stock), life_cycle(stock, regions=2)
    values = one.select("reproductive_value").estimate / 1e5
    yield Row("7 stages: r a half year", _SOURCE, "-0.105", f"{one.value('log_growth_rate'):.4f}")
    yield Row(
        "7 stages: reproductive values of small and large age 1, in 100,000s",
        _SOURCE,
        "6.68, 9.95",
        f"{values[3]:.3f}, {values[4]:.3f}",
    )
    yield Row(
        "7 stages: break-even F at M = 0.375 and 0.5",
        _SOURCE,
        "0.54, 0.32",
        f"{one.value('break_even_f'):.3f}, "
        f"{life_cycle(stock, natural_mortality=0.5).value('break_even_f'):.3f}",
    )
    yield Row(
        "14 stages: r and break-even F",
        _SOURCE,
        "-0.111, about 0.5",
        f"{two.value('log_growth_rate'):.4f}, {two.value('break_even_f'):.3f}",
        "Table 40 as printed creates crabs and gives -0.158. Ours is the consistent matrix.",
    )
    closure, corridor = (
        two.value("log_growth_rate", option=option) for option in ("dredge closure", "corridor")
    )
    yield Row("14 stages: r with a dredge closure", _SOURCE, "just above 0", f"{closure:.4f}")
    yield Row(
        "14 stages: r with a corridor",
        _SOURCE,
        "-0.013",
        f"{corridor:.4f}",
        "They set two transitions to 1, which creates crabs. We remove only the fishing deaths.",
    )
    matrix = sapidus.examples.load("blue-crab-stages")
    ours = analyze_life_cycle(matrix).select("elasticity").estimate
    yield Row(
        "Elasticities of any matrix",
        "numerical derivatives of the eigenvalue",
        f"{len(ours)} entries",
        f"all within {np.abs(ours - _numerical_elasticities(matrix)).max():.0e}",
    )


def _numerical_elasticities(frame: pd.DataFrame) -> list[float]:
    A, found = frame.to_numpy(float), []
    for j, i in np.argwhere(A.T > 0):
        step = np.zeros_like(A)
        step[i, j] = 1e-5 * A[i, j]
        up, down = (np.linalg.eigvals(A + sign * step).real.max() for sign in (1, -1))
        found.append(np.log(up / down) / 2e-5)
    return found
