"""Simulated molting, beside a plain vectorized simulation in NumPy."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import in_turn, timed
from benchmarks.rows import Row, compared
from sapidus.growth import MoltSimulation
from sapidus.growth.molts.curves import stated_curve
from sapidus.growth.molts.simulation import Molting, summarize

# Johnson's increments, and the cubic refitted to his intermolt periods.
_INCREMENT, _INTERMOLT = (1.43, 1.18, 2.58), (16.326, 4.2445e-5, 4.7)
_AGES, _DAYS, _CRABS = 73, 3 * 365, 100_000


def grown(crabs: int) -> np.ndarray:
    molting = Molting(
        stated_curve("increment", "linear", _INCREMENT),
        stated_curve("intermolt", "cubic", _INTERMOLT),
        MoltSimulation(crabs=crabs),
    )
    return summarize(molting.sizes_at_age(np.random.default_rng(0)))["mean"]


def _plain(crabs: int) -> np.ndarray:
    """All crabs take each molt together, in single precision as in sapidus."""
    (a, b, sd), (c, d, spread), rng = _INCREMENT, _INTERMOLT, np.random.default_rng(0)
    sizes = np.zeros((_AGES, crabs), dtype=np.float32)
    sizes[0] = 2.5
    which, size, day = np.arange(crabs), sizes[0], np.zeros(crabs, dtype=np.float32)
    while len(which):
        late, large = rng.standard_normal((2, len(which)), dtype=np.float32)
        day = day + np.maximum(c + d * size * size * size + spread * late, 1)
        size = np.maximum(a + b * size + sd * large, size)
        if not (molts := day < _DAYS).all():
            which, day, size = which[molts], day[molts], size[molts]
        sizes[np.ceil(day / _DAYS * (_AGES - 1)).astype(int), which] = size
    for age in range(1, _AGES):
        np.maximum(sizes[age], sizes[age - 1], out=sizes[age])
    return summarize(sizes)["mean"]


def measure() -> Iterator[Row]:
    ours, plain = in_turn(timed(lambda: grown(_CRABS)), timed(lambda: _plain(_CRABS)), rounds=9)
    what = "100,000 crabs grown for three years, with the mean and band at 73 ages"
    # The two draw different random numbers, so their means agree only to a fraction of a mm.
    yield compared(what, ours, "NumPy", plain, within=0.5)
