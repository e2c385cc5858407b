"""Timing this package and its peers in one run. Memory is measured on Linux and macOS."""

import hashlib
import json
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

PEERS = Path(__file__).parent / "peers"
_COMPILED = Path(__file__).parent.parent / "build" / "peers"


class PeerMissing(Exception):
    """The program to compare with is not installed."""


@dataclass(frozen=True)
class Row:
    """One line of the table of figures. ``met`` is None where there is no target."""

    what: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Process:
    """A finished process: its CPU time, its peak memory and what it printed."""

    seconds: float
    megabytes: float
    output: str


def machine() -> str:
    """The hardware and the versions that the figures belong to."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in ("CasADi", "NumPy", "statsmodels")]
    if shutil.which("Rscript"):
        asked = 'cat(sprintf("R %s, TMB %s", getRversion(), packageVersion("TMB")))'
        versions.append(
            subprocess.run(["Rscript", "-e", asked], capture_output=True, text=True).stdout
        )
    processor = named[1] if named else platform.processor()
    hardware = f"{os.cpu_count()} cores of {processor}, {platform.system()}"
    return f"Machine: {hardware}; {', '.join(versions)}."


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def speedup(what: str, ours: float, peer: str, theirs: float, at_least: float | None) -> Row:
    target = "" if at_least is None else f"{at_least:g}× or more"
    met = None if at_least is None else theirs / ours >= at_least
    return Row(
        what,
        duration(ours),
        f"{peer}: {duration(theirs)}",
        f"{theirs / ours:,.1f}× as fast",
        target,
        met,
    )


def scaling(what: str, usual: float, tenfold: float, *, linear: bool = True) -> Row:
    """Cost at ten times the size. "About ten times" is taken to mean at most 15."""
    target, met = ("about 10×", tenfold / usual <= 15) if linear else ("", None)
    ratio = f"{tenfold / usual:.1f}× the time"
    return Row(what, duration(tenfold), f"a tenth the size: {duration(usual)}", ratio, target, met)


def memory(what: str, megabytes: float, under: float) -> Row:
    return Row(what, f"{megabytes:,.0f} MB", target=f"under {under:,.0f} MB", met=megabytes < under)


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time of a call in this process."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


# A child's peak memory starts at its parent's size, so a small process stands between the two.
_WATCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[2:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
open(sys.argv[1], "w").write(f"{used.ru_utime + used.ru_stime} {used.ru_maxrss}")
sys.exit(status)
"""


def run_process(command: Sequence[object]) -> Process:
    with tempfile.TemporaryDirectory() as scratch:
        usage = Path(scratch, "usage")
        words = [sys.executable, "-S", "-c", _WATCHER, str(usage), *map(str, command)]
        done = subprocess.run(
            words, stdout=subprocess.PIPE, text=True, check=True, cwd=PEERS.parent.parent
        )
        seconds, peak = map(float, usage.read_text().split())
    return Process(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), done.stdout)


def run_python(code: str) -> Process:
    return run_process([sys.executable, "-c", code])


def run_r(script: str, data: Any, template: str | None = None) -> Process:
    """Run a script of ``peers/`` on a JSON file of ``data`` and, if named, a compiled template."""
    if not shutil.which("Rscript"):
        raise PeerMissing("R is not installed (Debian: r-cran-tmb r-cran-jsonlite r-base-dev)")
    library = [] if template is None else [_compile(template)]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "data.json")
        file.write_text(json.dumps(data, default=lambda array: array.tolist()), encoding="utf-8")
        return run_process(["Rscript", PEERS / script, file, *library])


def _compile(template: str) -> Path:
    source = PEERS / f"{template}.cpp"
    folder = _COMPILED / hashlib.sha256(source.read_bytes()).hexdigest()[:12]
    if not (folder / "done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, folder)
        command = ["Rscript", "-e", f'TMB::compile("{source.name}", flags = "-O2")']
        quiet = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if quiet.returncode:
            raise PeerMissing(f"TMB could not compile {source.name}: {quiet.stderr[-2000:]}")
        (folder / "done").touch()
    return folder / template
