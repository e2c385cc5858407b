"""Growing many animals molt by molt.

Time is counted in active days, which stop in a dormant winter. All animals take their first molt
together, then their second, and so on, so the loop is over molts and not over animals or days.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sapidus._errors import InputError, require_number
from sapidus._inference.parameters import Array
from sapidus.growth.molts.curves import MoltCurve

# Sizes are kept at up to this many ages, in steps that land on every whole year.
_MOST_AGES = 73
_STEPS_A_YEAR = (360, 120, 48, 24, 12, 6, 4, 2, 1)
_YEAR = 365
_DORMANT_BELOW = 9.0
# A block's arrays fit in the processor's cache.
_BLOCK = 10_000
_MOST_CLASSES = 60
_CRABS_A_CLASS = 2000
_LARGEST_POSSIBLE = 1e5


class Runaway(ArithmeticError):
    """The curves, taken beyond their data, make animals grow without limit."""


@dataclass(frozen=True, kw_only=True)
class MoltSimulation:
    """How :func:`fit_molts` grows its animals.

    Parameters
    ----------
    crabs
        The number of animals to grow.
    years
        The years to grow them for.
    initial_size
        Their size at age 0, in mm; by default, that of a first-instar blue crab.
    start_month
        The month, from 1 to 12, in whose middle they start. It matters only with ``temperatures``.
    temperatures
        Twelve monthly water temperatures in °C, from January.
    dormant_below
        Growth pauses below this temperature in °C. With ``temperatures`` the default is 9, after
        Hewitt (2008).
    terminal_size
        A molt to this many mm or more is the last.
    terminal_spread
        Half stop at the terminal size, and 95% by this many mm more.
    transition_days
        The days that the size-transition matrix spans.

    References
    ----------
    Johnson (2004), chapter 2, for the simulation; Hewitt (2008) for dormancy.

    Examples
    --------
    >>> MoltSimulation(years=2, terminal_size=140).crabs
    10000
    """

    crabs: int = 10_000
    years: float = 3.0
    initial_size: float = 2.5
    start_month: int = 9
    temperatures: Sequence[float] | None = None
    dormant_below: float | None = None
    terminal_size: float | None = None
    terminal_spread: float = 0.0
    transition_days: float = 365.0

    def __post_init__(self) -> None:
        require_number("crabs", self.crabs, at_least=10, at_most=1_000_000, whole=True)
        require_number("years", self.years, at_least=0.1, at_most=50)
        require_number("initial_size", self.initial_size, above=0, at_most=1e4)
        require_number("start_month", self.start_month, at_least=1, at_most=12, whole=True)
        require_number("terminal_spread", self.terminal_spread, at_least=0)
        require_number("transition_days", self.transition_days, at_least=1, at_most=10 * _YEAR)
        if self.terminal_size is not None:
            require_number("terminal_size", self.terminal_size, above=self.initial_size)
        elif self.terminal_spread:
            raise InputError("terminal_spread needs a terminal_size. Give it too.")
        if self.temperatures is None:
            if self.dormant_below is not None or self.start_month != 9:
                raise InputError("dormant_below and start_month need temperatures. Give them too.")
            return
        if len(self.temperatures) != 12:
            raise InputError("temperatures needs 12 values, one for each month from January.")
        for temperature in self.temperatures:
            require_number("A temperature in °C", temperature, at_least=-3, at_most=40)
        if self.dormant_below is None:
            object.__setattr__(self, "dormant_below", _DORMANT_BELOW)
        require_number("dormant_below", self.dormant_below, below=max(self.temperatures))


@dataclass(frozen=True)
class Molting:
    """Two curves and the settings under which animals follow them."""

    increment: MoltCurve
    intermolt: MoltCurve
    settings: MoltSimulation

    @property
    def ages(self) -> Array:
        years = self.settings.years
        steps = next(steps for steps in _STEPS_A_YEAR if steps * years <= _MOST_AGES - 1)
        return np.r_[np.arange(np.ceil(steps * years - 1e-3)) / steps, years]

    def active_days(self, days: Array) -> Array:
        """The days of growth within each number of days from the start."""
        temperatures, coldest = self.settings.temperatures, self.settings.dormant_below
        if temperatures is None or coldest is None:
            return days
        calendar = np.arange(np.ceil(days.max()) + 1)
        months = self.settings.start_month - 1 + 12 * (calendar[:-1] + 0.5) / _YEAR
        warm = np.interp(months, range(12), temperatures, period=12) >= coldest
        return np.interp(days, calendar, np.r_[0, np.cumsum(warm)])

    def sizes_at_age(self, rng: np.random.Generator) -> Array:
        """Sizes with one row for each of ``ages`` and one column an animal."""
        crabs = int(self.settings.crabs)
        days = self.active_days(self.ages * _YEAR)
        # The first age at or after each quarter of a day, since a search for each molt is slow.
        row_of = np.searchsorted(days, (np.arange(int(4 * days[-1]) + 2) + 0.5) / 4)
        row_starts = np.minimum(row_of, len(days) - 1) * crabs
        sizes = np.zeros((len(days), crabs), dtype=np.float32)
        sizes[0], cells = self.settings.initial_size, sizes.ravel()
        for first in range(0, crabs, _BLOCK):
            start = sizes[0, first : first + _BLOCK]
            for which, day, size in self._molts(start, days[-1], rng):
                cells[row_starts[(4 * day).astype(np.intp)] + (which + first)] = size
        for row in range(1, len(days)):  # no animal shrinks, so each keeps its largest size so far
            np.maximum(sizes[row], sizes[row - 1], out=sizes[row])
        return sizes

    def transitions(
        self, largest: float, width: float, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The lower edges of size classes, and the chance of moving from each row's class to each
        column's. Animals start anywhere in their class and in their intermolt period."""
        width *= np.ceil(largest / width / _MOST_CLASSES)
        edges = np.arange(max(np.ceil(largest / width), 2)) * width
        origin = np.repeat(np.arange(len(edges)), _CRABS_A_CLASS)
        sizes = (edges[origin] + width * rng.random(len(origin))).astype(np.float32)
        (days,) = self.active_days(np.array([float(self.settings.transition_days)]))
        for which, _, size in self._molts(sizes.copy(), days, rng, under_way=True):
            sizes[which] = size
        reached = np.maximum(np.searchsorted(edges, sizes, side="right") - 1, origin)
        counts = np.bincount(origin * len(edges) + reached, minlength=len(edges) ** 2)
        return edges, counts.reshape(len(edges), -1) / _CRABS_A_CLASS

    def _molts(
        self, size: Array, days: float, rng: np.random.Generator, *, under_way: bool = False
    ) -> Iterator[tuple[Array, Array, Array]]:
        """For each molt in turn: which animals make it within ``days``, when, and to what size."""
        which, day = np.arange(len(size)), np.zeros(len(size), dtype=np.float32)
        last = self._terminal_sizes(len(size), rng)
        while len(size):
            with np.errstate(all="ignore"):
                late, large = _normal_pairs(len(size), rng)
                wait = np.maximum(_around(self.intermolt, size, late), 1)
                if under_way:
                    wait, under_way = wait * rng.random(len(size), dtype=np.float32), False
                day = day + wait
                molts = day < float(days)
                if last is not None:
                    molts &= size < last[which]
                if not molts.all():
                    which, day, size, large = which[molts], day[molts], size[molts], large[molts]
                size = np.maximum(_around(self.increment, size, large), size)
            if not size.max(initial=0) < _LARGEST_POSSIBLE:
                raise Runaway
            yield which, day, size

    def _terminal_sizes(self, crabs: int, rng: np.random.Generator) -> Array | None:
        """The size from which each animal molts no more."""
        if self.settings.terminal_size is None:
            return None
        spread = self.settings.terminal_spread / np.log(19)
        return self.settings.terminal_size + spread * rng.logistic(size=crabs)


def _around(curve: MoltCurve, sizes: Array, errors: Array) -> Array:
    return curve.mean(sizes) + float(curve.sd) * errors


def _normal_pairs(many: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Independent standard normals by the Box-Muller transform, which works on whole arrays and so
    is quicker than the generator's own."""
    first, second = rng.random((2, many), dtype=np.float32)
    radius, angle = np.sqrt(-2 * np.log(1 - first)), 2 * np.pi * second
    return radius * np.cos(angle), radius * np.sin(angle)


def summarize(sizes: Array) -> dict[str, Array]:
    """The mean at each age, and the limits of the middle 95%. Each row is left reordered."""
    low, high = (round(share * (sizes.shape[1] - 1)) for share in (0.025, 0.975))
    sizes.partition(high, axis=1)
    sizes[:, :high].partition(low, axis=1)
    mean, lower, upper = sizes.mean(axis=1), sizes[:, low], sizes[:, high]
    return {"mean": mean.astype(float), "lower": lower.astype(float), "upper": upper.astype(float)}
