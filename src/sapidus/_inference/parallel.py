"""Many independent fits, with results that do not depend on how they are shared out."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from sapidus._errors import require_number

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Progress = Callable[[int, int], None]
"""Called with the number of tasks done and their total."""
Seed = int | np.random.Generator | np.random.SeedSequence | None


def generator(rng: Seed) -> np.random.Generator:
    """``numpy.random.default_rng``, with our own error for a seed that it would refuse."""
    if isinstance(rng, int | float):
        require_number("The seed", rng, at_least=0, whole=True)
        return np.random.default_rng(int(rng))
    return np.random.default_rng(rng)


def recorded_seed(rng: Seed) -> int | None:
    """What a result can record of ``rng``."""
    return int(rng) if isinstance(rng, int | np.integer) else None


def spawn_seeds(rng: Seed, count: int) -> list[np.random.SeedSequence]:
    """One independent seed a task. The first ones are the same whatever the count."""
    return np.random.SeedSequence(generator(rng).integers(2**63, size=2).tolist()).spawn(count)


def run_all(
    work: Callable[[Task], Answer],
    tasks: Iterable[Task],
    *,
    workers: int = 1,
    progress: Progress | None = None,
) -> list[Answer]:
    """``work`` on each task, in order. With more than one worker, both must pickle."""
    require_number("workers", workers, at_least=1, at_most=1024, whole=True)
    pending = list(tasks)
    answers: Iterable[Answer] = map(work, pending)
    if workers > 1 and len(pending) > 1:
        from joblib import Parallel, delayed

        pool = Parallel(min(int(workers), len(pending)), return_as="generator")
        answers = pool(map(delayed(work), pending))
    done: list[Answer] = []
    for answer in answers:
        done.append(answer)
        if progress:
            progress(len(done), len(pending))
    return done
