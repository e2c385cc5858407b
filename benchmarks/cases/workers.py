"""Two workers beside one, by the clock. It needs two idle cores."""

import time
from collections.abc import Iterator

from benchmarks.cases.long_commands import EVALUATION
from benchmarks.measuring import Timed, run_sapidus
from benchmarks.rows import Row, compared


def _by_the_clock(workers: int) -> Timed:
    start = time.perf_counter()
    output = run_sapidus(*EVALUATION, "--workers", workers).output
    return Timed(time.perf_counter() - start, list(output.encode()))


def measure() -> Iterator[Row]:
    what = "`evaluate chesapeake-bay --quick` on two workers: 25,000 refits"
    yield compared(what, _by_the_clock(2), "one worker", _by_the_clock(1), within=0)
