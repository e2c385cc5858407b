"""Whole commands, each in a new process. A time is the least of three."""

import tempfile
from collections.abc import Iterator

from benchmarks.measuring import run_sapidus
from benchmarks.rows import Row, cost

_COMMANDS = [
    "assess delaware-bay --quick --json",
    "assess delaware-bay --json",
    "assess delaware-bay --out FOLDER",
    "assess chesapeake-bay --json",
    "project chesapeake-bay --quick --json",
    "synchrony atlantic-coast --json",
]


def measure() -> Iterator[Row]:
    for command in _COMMANDS:
        runs = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as folder:
                runs.append(run_sapidus(*(folder if w == "FOLDER" else w for w in command.split())))
        yield cost(f"`{command}`", min(runs))
