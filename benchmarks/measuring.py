"""Timing this package and its peers in turn. Memory is measured on Linux and macOS."""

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
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

PEERS = Path(__file__).parent / "peers"
_ROOT = PEERS.parent.parent
_COMPILED = _ROOT / "build" / "peers"
_COMPILE = 'TMB::compile("models.cpp", flags = "-O2", framework = "TMBad")'
_R_VERSIONS = """
blas <- if (grepl("openblas", sessionInfo()$BLAS)) "OpenBLAS" else "its default BLAS"
cat(sprintf("R %s with %s, TMB %s, mgcv %s", getRversion(), blas,
            packageVersion("TMB"), packageVersion("mgcv")))
"""


class PeerMissing(Exception):
    """The program to compare with, or the data, is not installed."""


class Timed(NamedTuple):
    """The CPU time of some work, and what it found."""

    seconds: float
    answer: Any


class Process(NamedTuple):
    """A finished process: its CPU time, its peak memory and what it printed."""

    seconds: float
    megabytes: float
    output: str


Side = Callable[[], Timed]


def machine() -> str:
    """The hardware and the versions that the figures belong to."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in ("CasADi", "NumPy", "statsmodels")]
    if shutil.which("Rscript"):
        asked = subprocess.run(["Rscript", "-"], input=_R_VERSIONS, capture_output=True, text=True)
        versions.append(asked.stdout)
    processor = named[1] if named else platform.processor()
    hardware = f"{os.cpu_count()} cores of {processor}, {platform.system()}"
    return f"Machine: {hardware}; {', '.join(versions)}."


def timed(work: Callable[[], Any], repeats: int = 1) -> Side:
    """A call in this process. Quick ones are repeated, to outlast the clock's resolution."""

    def side() -> Timed:
        start = time.process_time()
        for _ in range(repeats):
            answer = work()
        return Timed((time.process_time() - start) / repeats, answer)

    return side


def in_turn(*sides: Side, rounds: int = 5) -> list[Timed]:
    """Each side's median time. They take turns, so that other work on the machine slows them
    alike, after a round that is not timed, in which both load and compile their code."""
    runs = [[side() for side in sides] for _ in range(1 + rounds)][1:]
    return [
        Timed(statistics.median(run.seconds for run in own), own[-1].answer)
        for own in zip(*runs, strict=True)
    ]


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
        done = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True, cwd=_ROOT)
        seconds, peak = map(float, usage.read_text().split())
    return Process(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), done.stdout)


def run_sapidus(*words: object) -> Process:
    return run_process([sys.executable, "-m", "sapidus", *words])


def run_r(script: str, data: Any, template: str | None = None) -> Process:
    """Run a script of ``peers/`` on a JSON file of ``data`` and, if named, a compiled template."""
    with _r_command(script, data, template) as command:
        return run_process(command)


@contextmanager
def r_session(script: str, job: Any, template: str | None = None) -> Iterator[Callable[..., Side]]:
    """Keep a script running, and give a function that turns one of its tasks into a side."""
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        _r_command(script, job | {"session": True}, template) as command,
        subprocess.Popen(command, cwd=_ROOT, **pipes) as r,
    ):

        def task(name: str, repeats: int = 1) -> Side:
            def side() -> Timed:
                print(name, repeats, file=r.stdin, flush=True)
                if not (reply := r.stdout.readline()):
                    raise RuntimeError(f"{script} stopped in its task {name}")
                return Timed(**json.loads(reply))

            return side

        yield task


@contextmanager
def _r_command(script: str, data: Any, template: str | None) -> Iterator[list[Any]]:
    if not shutil.which("Rscript"):
        raise PeerMissing("R is not installed (Debian: r-cran-tmb r-cran-jsonlite r-base-dev)")
    library = [] if template is None else [_compile(), template]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "data.json")
        file.write_text(json.dumps(data, default=lambda array: array.tolist()), encoding="utf-8")
        yield ["Rscript", PEERS / script, file, *library]


def _compile() -> Path:
    sources = sorted(PEERS.glob("*.[ch]pp"))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources))
    folder = _COMPILED / digest.hexdigest()[:12]
    if not (folder / "done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        for source in sources:
            shutil.copy(source, folder)
        command = ["Rscript", "-e", _COMPILE]
        quiet = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if quiet.returncode:
            raise PeerMissing(f"TMB could not compile the templates: {quiet.stderr[-2000:]}")
        (folder / "done").touch()
    return folder / "models"
