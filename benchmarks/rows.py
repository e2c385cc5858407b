"""The rows of the tables of figures. Each maps the headings of its columns to its cells."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measuring import Process, Side, Timed, in_turn, timed

Row = dict[str, str]


def two_digits(number: float) -> str:
    rounded = float(f"{number:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def duration(seconds: float) -> str:
    short = float(f"{seconds:.2g}") < 0.1
    return f"{two_digits(1000 * seconds)} ms" if short else f"{two_digits(seconds)} s"


def compared(what: str, ours: Timed, peer: str, theirs: Timed, *, within: float) -> Row:
    """Two times for the same work. Every number of the two answers must agree ``within``."""
    mine, other = (np.array(side.answer, dtype=float).ravel() for side in (ours, theirs))
    if not (mine.shape == other.shape and (gap := abs(mine - other).max()) <= within):
        gap = gap if mine.shape == other.shape else "their length"
        raise AssertionError(f"{what}: the answers of sapidus and {peer} differ by {gap}")
    return {
        "What": what,
        "sapidus": duration(ours.seconds),
        "Beside": f"{peer}: {duration(theirs.seconds)}",
        "Ratio": f"{two_digits(theirs.seconds / ours.seconds)}× as fast",
    }


def three_ways(
    fit: Callable[..., Any],
    task: Callable[..., Side],
    *,
    rounds: int,
    within: float,
    repeats: int = 1,
) -> Iterator[Row]:
    """A fit beside TMB's: alone, with standard errors, and with those and the model's build."""
    for what, name, errors, build in [
        ("One fit, without standard errors", "fit", False, False),
        ("One fit, with standard errors", "with_errors", True, False),
        ("The build and one fit, with standard errors", "with_build", True, True),
    ]:
        times = 1 if build else repeats
        ours = timed(partial(fit, errors=errors, build=build), times)
        mine, tmb = in_turn(ours, task(name, times), rounds=rounds)
        yield compared(what, mine, "TMB", tmb, within=within)


def cost(what: str, process: Process) -> Row:
    memory = f"{two_digits(process.megabytes)} MB"
    return {"What": what, "CPU time": duration(process.seconds), "Peak memory": memory}


def scaled(what: str, usual: Timed, tenfold: Timed) -> Row:
    return {
        "What": what,
        "CPU time": duration(usual.seconds),
        "At ten times the size": duration(tenfold.seconds),
        "Ratio": f"{two_digits(tenfold.seconds / usual.seconds)}× the time",
    }
