"""Animals by size, taken through the steps of one year.

In a step with natural mortality m, and fleets that catch each class at the rate f, keep the share
r and kill the share d of the rest:

    Z = m + the sum of f (r + (1 - r) d)      N' = N exp(-Z)      caught = f N (1 - exp(-Z)) / Z

A share p of each class molts, and is spread over the classes by a matrix. With a terminal molt, a
share of those that reach each class is then mature, and never grows again.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from sapidus._inference.elementwise import exp, expm1, fmax
from sapidus._population.sized.columns import largest, moved, total
from sapidus._population.sized.curves import between
from sapidus._population.sized.layout import (
    DEATHS,
    GROWTH,
    RECRUITMENT,
    SPAWNING,
    Group,
    Layout,
    Which,
)

Numbers = Mapping[Group, Any]
KEPT, DISCARDED, CAUGHT, KILLED = "kept", "discarded", "total", "killed"
# Added to each step's deaths, so that a step without any has a mean number present.
_TINY = 1e-12


class Molt(NamedTuple):
    probability: Any
    matrix: Any


@dataclass(frozen=True, eq=False)
class Bout:
    """A fleet's fishing in one step, at a fishing rate of 1.

    ``legal`` holds what gave each group's retention: the share wanted, and the least and largest
    size. Its discard mortality is not ``stated`` if the fleet has never discarded.
    """

    catching: Numbers
    retention: Numbers
    discard_mortality: Numbers
    legal: Mapping[Group, tuple[Any, Any, Any]] = field(default_factory=dict)
    stated: bool = True

    def rate(self, fate: str, group: Group) -> Any:
        kept = self.retention[group]
        if fate == KILLED:
            return self.killing[group]
        return self.catching[group] * (1 if fate == CAUGHT else kept if fate == KEPT else 1 - kept)

    @cached_property
    def killing(self) -> Numbers:
        d = self.discard_mortality
        return {g: f * (d[g] + (1 - d[g]) * self.retention[g]) for g, f in self.catching.items()}


class Fleet(NamedTuple):
    """It has a bout, or None, for each step of the year. Fleets may share a name."""

    name: str
    bouts: Sequence[Bout | None]


@dataclass(frozen=True, eq=False)
class Life:
    """One year's biology and fleets.

    ``mortality`` is per year, with a share for each season. ``maturity`` is the chance that a molt
    into a class is the last, for a sex with a terminal molt, and otherwise the share that is
    mature. ``entry`` holds the shares of the recruits by sex and size, and ``entry_shares`` those
    by season. ``molts`` is by sex and season.
    """

    layout: Layout
    mortality: Numbers
    mortality_shares: Sequence[Any]
    molts: Mapping[tuple[str, int], Molt]
    maturity: Mapping[str, Any]
    weight: Numbers
    entry: Mapping[str, Any]
    entry_shares: Sequence[Any]
    fleets: Sequence[Fleet]
    female_share: Any = 1.0
    """The share of the mature weight that spawns, where the sexes are not told apart."""

    def fished_at(self, factor: Any) -> "Life":
        """With every fleet's effort multiplied."""
        bouts = {bout for fleet in self.fleets for bout in fleet.bouts if bout}
        scaled = {
            b: replace(b, catching={g: f * factor for g, f in b.catching.items()}) for b in bouts
        }
        fleets = [Fleet(name, [bout and scaled[bout] for bout in own]) for name, own in self.fleets]
        return replace(self, fleets=fleets)

    def share(self, group: Group, which: Which) -> Any:
        """The share of each of a group's classes that is among some animals; None for none."""
        if which.sex not in (None, group.sex):
            return None
        share = 1 if which.sizes is None else between(self.layout, *which.sizes)
        if which.maturity is None or group.maturity:
            return share if which.maturity in (None, group.maturity) else None
        mature = self.maturity[group.sex]
        return share * (mature if which.maturity == "mature" else 1 - mature)

    def by_size(self, numbers: Numbers, which: Which, weighed: bool = False) -> Any:
        shares = {group: self.share(group, which) for group in numbers}
        parts = (
            numbers[group] * (share * self.weight[group] if weighed else share)
            for group, share in shares.items()
            if share is not None
        )
        return sum(parts, 0 * self.layout.middles)

    def with_recruits(self, numbers: Numbers, season: int, recruits: Any) -> Numbers:
        entering = recruits * self.entry_shares[season]
        return {
            group: n if group.maturity == "mature" else n + entering * self.entry[group.sex]
            for group, n in numbers.items()
        }

    def grown(self, numbers: Numbers, season: int) -> Numbers:
        after = dict(numbers)
        for group, before in numbers.items():
            if group.maturity != "mature":
                chance, matrix = self.molts[group.sex, season]
                molted = moved(matrix, before if chance is None else before * chance)
                if group.maturity:
                    mature, last = Group(group.sex, "mature"), molted * self.maturity[group.sex]
                    after[mature], molted = after.get(mature, 0) + last, molted - last
                after[group] = molted if chance is None else molted + before * (1 - chance)
        return after

    @cached_property
    def killing(self) -> list[Numbers]:
        """Each step's rate of death by fishing. Steps that are fished alike share one object."""
        known: dict[tuple[Bout, ...], Numbers] = {}
        steps = [
            tuple(bout for fleet in self.fleets if (bout := fleet.bouts[i]))
            for i in range(len(self.layout.calendar))
        ]
        for bouts in dict.fromkeys(steps):
            known[bouts] = {g: sum(bout.killing[g] for bout in bouts) for g in self.layout.groups}
        return [known[bouts] for bouts in steps]

    def fishing_mortality(self, sex: str | None = None) -> Any:
        """The year's rate of death by fishing, in the class where it is highest."""
        groups = [group for group in self.layout.groups if sex in (None, group.sex)]
        each = [
            largest(sum((step[group] for step in self.killing), 0 * self.layout.middles))
            for group in groups
        ]
        most = each[0]
        for other in each[1:]:
            most = fmax(most, other)
        return most


class Deaths(NamedTuple):
    """A step's numbers ``before`` its deaths, their ``rates``, and the mean numbers present."""

    before: Numbers
    rates: Numbers
    present: Numbers


class Passage:
    """What a year did to some animals, fished at ``rate`` times each fleet's bouts.

    ``recruits`` join them, or animals are ``added`` as their seasons begin. ``loss`` is a further
    rate per year, at which tagged animals lose their tags. A ``brief`` one keeps only what is left.
    """

    def __init__(
        self,
        life: Life,
        numbers: Numbers,
        rate: Any,
        recruits: Any = None,
        added: Mapping[int, Numbers] | None = None,
        loss: Any = 0,
        brief: bool = False,
    ) -> None:
        self.life, self.rate, self._loss, self._brief = life, rate, loss, brief
        self.deaths: list[Deaths] = []
        self._risks: dict[tuple[int, int, Group], tuple[Any, Any, Any]] = {}
        waiting = dict(added or {})
        for position, step in enumerate(life.layout.calendar):
            for event in step.events:
                if event == RECRUITMENT and recruits is not None:
                    numbers = life.with_recruits(numbers, step.season, recruits)
                elif event == SPAWNING:
                    self.spawning = numbers
                elif event == GROWTH:
                    numbers = life.grown(numbers, step.season)
                elif event == DEATHS:
                    new = waiting.pop(step.season, {})
                    numbers = {**numbers, **{g: numbers.get(g, 0) + n for g, n in new.items()}}
                    numbers = self._survivors(numbers, position)
        self.left = numbers

    def _survivors(self, numbers: Numbers, position: int) -> Numbers:
        life, step = self.life, self.life.layout.calendar[position]
        killing, rates, present, after = life.killing[position], {}, {}, {}
        for group, before in numbers.items():
            if (key := (step.season, id(killing), group)) not in self._risks:
                share = life.mortality_shares[step.season] / life.layout.steps[step.season]
                natural = life.mortality[group] * share + (self._loss * step.length + _TINY)
                Z = natural + self.rate * killing[group]
                self._risks[key] = Z, None if self._brief else expm1(-Z) / -Z, exp(-Z)
            rates[group], mean, survival = self._risks[key]
            present[group], after[group] = None if self._brief else before * mean, before * survival
        if not self._brief:
            self.deaths.append(Deaths(numbers, rates, present))
        return after

    def at(self, timing: float) -> Numbers:
        """The animals there are once a share of the year has gone."""
        position, gone = self.life.layout.moment(timing)
        before, rates, _ = self.deaths[position]
        return {g: n * exp(-gone * rates[g]) for g, n in before.items()} if gone else before

    def caught(
        self, fate: str, fleets: Iterable[str] | None = None, seasons: Iterable[int] | None = None
    ) -> Numbers:
        """The animals that met this fate, by default from every fleet and in every season."""
        life, exposed = self.life, dict[tuple[Bout, Group], Any]()
        for fleet in life.fleets:
            if fleets is None or fleet.name in fleets:
                for step, bout, deaths in zip(
                    life.layout.calendar, fleet.bouts, self.deaths, strict=True
                ):
                    if bout and (seasons is None or step.season in seasons):
                        for group, present in deaths.present.items():
                            exposed[bout, group] = exposed.get((bout, group), 0) + present
        caught: dict[Group, Any] = {}
        for (bout, group), present in exposed.items():
            caught[group] = caught.get(group, 0) + present * bout.rate(fate, group)
        return {group: self.rate * numbers for group, numbers in caught.items()}

    @cached_property
    def killed(self) -> Numbers:
        """All that fishing killed, whether kept or not."""
        killed: dict[Group, Any] = {}
        for killing, deaths in zip(self.life.killing, self.deaths, strict=True):
            for group, present in deaths.present.items():
                killed[group] = killed.get(group, 0) + present * killing[group]
        return {group: self.rate * numbers for group, numbers in killed.items()}

    def amount(self, numbers: Numbers, which: Which, weighed: bool) -> Any:
        return total(self.life.by_size(numbers, which, weighed))
