"""Fleets under measures.

Whatever shares a step, such as open days and closed ones, or boats that comply and boats that do
not, adds its rates of catching, keeping and killing.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sapidus._population.measures import EffortChange, Limit, Measures, Sanctuary
from sapidus._population.sized.columns import largest
from sapidus._population.sized.curves import between
from sapidus._population.sized.layout import COMBINED, Group, Step, Which
from sapidus._population.sized.passage import Bout, Fleet, Life
from sapidus._population.year import TRACE


class _Spell(NamedTuple):
    """A share of a step, with what the measures then do to a fleet: the positions of the limits and
    sanctuaries that apply."""

    share: float
    effort: float
    closed: bool
    limits: tuple[int, ...]
    sanctuaries: tuple[int, ...]


def regulated(life: Life, measures: Measures) -> Life:
    """Under measures that leave the whole fishery's effort as it was."""
    changed = replace(
        life, fleets=[_Regulation(life, fleet, measures).fleet() for fleet in life.fleets]
    )
    return changed if measures.compliance == 1 else blended(life, changed, measures.compliance)


def blended(life: Life, other: Life, share: Any) -> Life:
    """With this share of each fleet's effort as in ``other``, in every draw or in each."""

    @cache
    def blend(first: Bout | None, second: Bout | None) -> Bout | None:
        return first if first is second else _sum([(1 - share, first), (share, second)])

    pairs = zip(life.fleets, other.fleets, strict=True)
    return replace(
        life, fleets=[Fleet(a.name, list(map(blend, a.bouts, b.bouts))) for a, b in pairs]
    )


def _sum(parts: list[tuple[Any, Bout | None]]) -> Bout | None:
    """Each weight is a number, or has one for each group."""
    used = [(weight, bout) for weight, bout in parts if bout]
    if not used:
        return None
    rates: list[dict[Group, Any]] = [{}, {}, {}]
    for group in used[0][1].catching:
        own = [(w[group] if isinstance(w, dict) else w, bout) for w, bout in used]
        caught, kept, killed = (
            sum(w * bout.rate(fate, group) for w, bout in own)
            for fate in ("total", "kept", "killed")
        )
        rates[0][group], rates[1][group] = caught, kept / np.maximum(caught, TRACE)
        rates[2][group] = np.clip((killed - kept) / np.maximum(caught - kept, TRACE), 0, 1)
    return Bout(rates[0], rates[1], rates[2])


class _Regulation:
    def __init__(self, life: Life, fleet: Fleet, measures: Measures) -> None:
        self.life, self.name, self.measures = life, fleet.name, measures
        steps = zip(fleet.bouts, life.layout.calendar, strict=True)
        self.steps = [(bout, tuple(self._spells(step))) for bout, step in steps]
        self.handled = cache(self._handled)

    def fleet(self) -> Fleet:
        more = {group: self._displacement(group) for group in self.life.layout.groups}

        @cache
        def whole(bout: Bout | None, spells: tuple[_Spell, ...]) -> Bout | None:
            untouched = spells == (_Spell(1.0, 1.0, False, (), ()),)
            if bout is None or (untouched and not self.measures.displaced):
                return bout
            return _sum(
                [
                    (
                        {g: s.share * s.effort * times for g, times in more.items()},
                        self.handled(bout, *s[3:]),
                    )
                    for s in spells
                    if not s.closed
                ]
            )

        return Fleet(self.name, [whole(*step) for step in self.steps])

    def _spells(self, step: Step) -> Iterator[_Spell]:
        own = self.measures
        scoped: list[EffortChange | Limit | Sanctuary] = [
            *own.changes,
            *own.limits,
            *own.sanctuaries,
        ]
        scopes = [*own.closures, *(each.scope for each in scoped)]
        times = {
            t % 1 for scope in scopes for at, long in scope.spans or () for t in (at, at + long)
        }
        shares = sorted((t - step.start) / step.length for t in times if step.length)
        for first, last in pairwise([0.0, *(s for s in shares if 1e-6 < s < 1 - 1e-6), 1.0]):
            when = self.name, step.season, step.start + step.length * (first + last) / 2 + 1e-9
            yield _Spell(
                last - first,
                float(
                    np.prod([change.times for change in own.changes if change.scope.covers(*when)])
                ),
                any(closure.covers(*when) for closure in own.closures),
                tuple(i for i, limit in enumerate(own.limits) if limit.scope.covers(*when)),
                tuple(i for i, each in enumerate(own.sanctuaries) if each.scope.covers(*when)),
            )

    def _displacement(self, group: Group) -> Any:
        """What multiplies the effort at the times that stay open."""
        if not self.measures.displaced:
            return 1.0
        shut, left = (
            sum(
                spell.share * spell.effort * largest(bout.catching[group])
                for bout, spells in self.steps
                for spell in spells
                if bout and spell.closed == closed
            )
            for closed in (True, False)
        )
        return 1 + self.measures.displaced * shut / np.where(left > 0, left, np.inf)

    def _handled(self, bout: Bout, limits: tuple[int, ...], sanctuaries: tuple[int, ...]) -> Bout:
        """The immature and the mature of a group may each be treated in their own way."""
        if not (limits or sanctuaries):
            return bout
        parts: list[tuple[Any, Bout | None]] = []
        for maturity in ("immature", "mature"):
            shares = {g: self.life.share(g, Which(maturity=maturity)) for g in bout.catching}
            weights = {
                g: 0.0 if share is None else share * self._risk(g, maturity, sanctuaries)
                for g, share in shares.items()
            }
            rules = {g: self._rules(bout, g, maturity, limits) for g in bout.catching}
            kept, dying = ({g: own[i] for g, own in rules.items()} for i in (0, 1))
            parts.append((weights, Bout(bout.catching, kept, dying)))
        handled = _sum(parts)
        assert handled is not None
        return handled

    def _risk(self, group: Group, maturity: str, sanctuaries: tuple[int, ...]) -> float:
        """Sanctuaries that are in force together hold different animals."""
        if group.sex not in ("female", COMBINED) or maturity != "mature":
            return 1.0
        own = (self.measures.sanctuaries[i] for i in sanctuaries)
        return max(1 - sum(each.share * (1 - 1 / each.relative_risk) for each in own), 0.0)

    def _rules(
        self, bout: Bout, group: Group, maturity: str, limits: tuple[int, ...]
    ) -> tuple[Any, Any]:
        """The share that is kept, and the share of the rest that dies."""
        (wanted, least, most), before = bout.legal[group], bout.retention[group]
        usual = dying = bout.discard_mortality[group]
        for limit in (self.measures.limits[i] for i in limits):
            if limit.sex in (None, group.sex) and limit.maturity in (None, maturity):
                least = least if limit.minimum is None else limit.minimum
                most = most if limit.maximum is None else limit.maximum
                dying = dying if limit.discard_mortality is None else limit.discard_mortality
        kept = wanted * between(self.life.layout, least, most)
        newly = np.maximum(before - kept, 0) / np.maximum(1 - kept, TRACE)
        return kept, usual + (dying - usual) * newly
