"""Long work in numbered batches: here, on local cores or on a cluster, and saved as it goes."""

import json
import zipfile
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sapidus._errors import FitError, InputError, require_number
from sapidus._inference.parallel import Progress, Task
from sapidus._inference.parameters import Array
from sapidus._version import __version__
from sapidus._words import listing

Arrays = dict[str, Array]
_PATTERN = "sapidus-batch-*"
_MADE_FROM = "made from"


class Store:
    """A folder of finished batches. Each file records ``inputs``, whose keys name them for a
    message, so that batches of different runs are never mixed."""

    def __init__(self, folder: Path, inputs: Mapping[str, object]) -> None:
        self.folder = folder
        self._inputs = json.dumps({**inputs, "the version of sapidus": __version__})

    def load(self, count: int) -> dict[int, Arrays]:
        """The batches that are there. A damaged one is as good as absent."""
        found = {}
        for file in saved_batches(self.folder):
            try:
                with file.open("rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
                    arrays = dict(archive)
                number, inputs = json.loads(str(arrays.pop(_MADE_FROM)))
                theirs, ours = dict(json.loads(inputs)), json.loads(self._inputs)
            except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
                continue
            if changed := [name for name in ours if theirs.get(name) != ours[name]]:
                raise InputError(
                    f"{self.folder}: holds batches of a run that differed in {listing(changed)}, "
                    "so it cannot be resumed. Undo the change, or delete that folder to start "
                    "afresh, or choose another."
                )
            if number in range(count):
                found[number] = arrays
        return found

    def save(self, number: int, arrays: Arrays) -> None:
        file = self.folder / _PATTERN.replace("*", f"{number:06}.npz")
        content: dict[str, Any] = {**arrays, _MADE_FROM: json.dumps([number, self._inputs])}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with file.with_suffix(".part").open("wb") as stream:
                np.savez(stream, **content)
            file.with_suffix(".part").replace(file)
        except OSError as error:
            raise InputError(
                f"{self.folder}: batches cannot be saved there ({error.strerror}). "
                "Choose another folder for them."
            ) from error


def saved_batches(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"{_PATTERN}.npz"))


def discard_batches(folder: Path) -> None:
    """Remove the batches, and their folder if it holds nothing else."""
    with suppress(OSError):
        for file in [*saved_batches(folder), *folder.glob(f"{_PATTERN}.part")]:
            file.unlink()
        folder.rmdir()


@dataclass(frozen=True)
class Runner:
    """Where batches run and are kept. None of it changes what they give."""

    workers: int = 1
    scheduler: str | None = None
    store: Store | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        require_number("workers", self.workers, at_least=1, at_most=1024, whole=True)
        if self.scheduler is not None and self.workers != 1:
            raise InputError(
                "workers and scheduler cannot both be given: a scheduler uses all of its own "
                "workers. Leave one out."
            )

    def run(
        self, work: Callable[[Task], Arrays], task: Callable[[int], Task], count: int
    ) -> list[Arrays]:
        """``work(task(number))`` for each number. A task is made only when its turn nears."""
        done = self.store.load(count) if self.store else {}
        pending = [number for number in range(count) if number not in done]
        if not pending:
            return [done[number] for number in range(count)]
        calls = ((work, number, task(number), __version__) for number in pending)
        with closing(self._answers(calls, len(pending))) as answers:
            for number, arrays in answers:
                done[number] = arrays
                if self.store:
                    self.store.save(number, arrays)
                if self.progress:
                    self.progress(len(done), count)
        return [done[number] for number in range(count)]

    def _answers(
        self, calls: Iterable[tuple[Any, ...]], count: int
    ) -> Generator[tuple[int, Arrays]]:
        if self.scheduler is not None:
            from sapidus._inference.cluster import on_cluster

            return on_cluster(self.scheduler, _call, calls)
        if self.workers > 1 and count > 1:
            return _on_cores(min(int(self.workers), count), calls)
        return (_call(*call) for call in calls)


def _call(
    work: Callable[[Task], Arrays], number: int, task: Task, version: str
) -> tuple[int, Arrays]:
    if version != __version__:
        raise InputError(
            f"A worker has sapidus {__version__}, and this is {version}. "
            "Install the same version on every worker."
        )
    return number, work(task)


def _on_cores(workers: int, calls: Iterable[tuple[Any, ...]]) -> Generator[tuple[int, Arrays]]:
    import warnings
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed

    pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    answers = pool(delayed(_call)(*call) for call in calls)
    try:
        for answer in answers:  # noqa: UP028 (so that closing happens below, without its warning)
            yield answer
    except BrokenExecutor as error:
        raise FitError(
            "A worker process was stopped, perhaps for lack of memory. Run again, with fewer "
            "workers if it recurs."
        ) from error
    finally:
        with warnings.catch_warnings(action="ignore"):
            answers.close()
