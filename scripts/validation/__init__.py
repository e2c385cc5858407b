"""Our answers beside answers that are not ours, each with a tolerance.

A subject is a module with a ``TITLE`` and functions, marked with ``compares``, that yield rows.
"""

import pkgutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from scripts.validation._tolerances import Tolerance

# Whose the other answer is.
PROGRAM, PUBLICATION, TRUTH = "programs", "published", "simulated"
# When the tests compute a row: always; where the outside cases are; never, because it is a long
# study; or never, though they judge the table that a study's own script has written.
ALWAYS, OUTSIDE, LONG, TABLE = "always", "outside", "long", "table"


@dataclass(frozen=True)
class Row:
    """One comparison. Where ``theirs`` is None, ``ours`` are gaps from the other answer.

    ``known`` is the cause of a difference beyond the tolerance. ``searched`` is a convention that
    the source does not state, and that was found by trying others until the figures matched.
    """

    what: str
    source: str
    theirs: ArrayLike | None
    ours: ArrayLike
    tolerance: Tolerance
    known: str = ""
    note: str = ""
    searched: str = ""
    percent: bool = False

    def values(self) -> tuple[np.ndarray, np.ndarray]:
        """Theirs and ours, flat and of one length."""
        ours = np.asarray(self.ours, float).ravel()
        theirs = np.asarray(0 if self.theirs is None else self.theirs, float)
        theirs = theirs.ravel() if theirs.ndim else np.full(len(ours), theirs)
        if not len(ours) or len(ours) != len(theirs):
            raise ValueError(f"{self.what}: {len(ours)} values of ours, {len(theirs)} of theirs.")
        return theirs, ours

    def allowed(self) -> np.ndarray:
        theirs = self.values()[0]
        return self.tolerance.around(theirs if self.theirs is not None else theirs + 1)

    def misses(self) -> dict[str, float]:
        """Our values that are outside the tolerance, by their place. A missing one is outside."""
        theirs, ours = self.values()
        inside = abs(ours - theirs) <= self.allowed()
        return {str(place): float(ours[place]) for place in np.flatnonzero(~inside)}

    def fault(self, held: dict[str, float] | None) -> str:
        """Why the row fails, given the values that are held for a known difference."""
        misses, allowed = self.misses(), self.allowed()
        if not np.isfinite(self.values()[1]).all():
            return "a value of ours is missing"
        if not self.known:
            return f"outside its tolerance: {misses}" if misses else ""
        if not misses:
            return "it is listed as a known difference, but agrees"
        if held is None:
            return ""
        moved = {
            place: value
            for place, value in enumerate(self.values()[1].tolist())
            if (str(place) in held and abs(value - held[str(place)]) > allowed[place])
            or (str(place) not in held and str(place) in misses)
        }
        return f"ours has moved from {held} to {moved}" if moved else ""


@dataclass(frozen=True)
class Group:
    """Rows that are computed together."""

    rows: Callable[[], Iterator[Row]]
    evidence: str
    runs: str

    @property
    def name(self) -> str:
        return f"{self.rows.__module__.rpartition('.')[2]}.{self.rows.__name__}"


def compares(evidence: str, runs: str = ALWAYS) -> Callable[[Callable], Group]:
    return lambda rows: Group(rows, evidence, runs)


def subjects() -> dict[str, object]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]
    return {name: import_module(f"{__name__}.{name}") for name in names}


def groups() -> dict[str, Group]:
    found = (each for subject in subjects().values() for each in vars(subject).values())
    return {each.name: each for each in found if isinstance(each, Group)}
