"""From a rule's keys to its measures, and to the words for them."""

import calendar
from collections.abc import Iterator
from typing import Any

import numpy as np

from sapidus._errors import InputError, suggest
from sapidus._population import measures as own
from sapidus._population.measures import Measures
from sapidus._population.sized.layout import COMBINED, Layout
from sapidus._population.sized.population import Sized
from sapidus._stock.loading import Stock
from sapidus._stock.schema import measures as schema
from sapidus._stock.schema.advice import SHAPING_KEYS, Rule
from sapidus._stock.schema.measures import SOLVE
from sapidus._words import count, listing, number, percent
from sapidus.assessment._basis import Basis
from sapidus.management._triggers import Trigger

DAYS = 365.25


class Regulator:
    """Reads the measures of one ``section``, at a ``place`` in the stock file, for a fitted stock.

    Where one of their numbers is "solve", each method takes the ``size`` that stands for it.
    """

    def __init__(self, stock: Stock, basis: Basis, section: Rule, place: str) -> None:
        self.stock, self.basis, self.section = stock, basis, section
        self.place, population = f"{stock._file}, {place}", basis.best.population
        self.life = population.life if isinstance(population, Sized) else None
        keys = [key for key in SHAPING_KEYS if getattr(section, key)]
        keys += ["effort by fleet or season"] * isinstance(section.effort, list)
        if keys and self.life is None:
            raise self.error(
                f"a {basis.fit.model.kind} model has no fleets, seasons or sizes, and so cannot "
                f'express {listing(keys)}. Only kind = "size-structured" can. This kind takes one '
                "number as effort."
            )
        if basis.no_equilibrium:
            raise self.error(f"measures need a model of the stock, and {basis.no_equilibrium}.")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    @property
    def layout(self) -> Layout:
        assert self.life is not None
        return self.life.layout

    def measures(self, size: float = np.nan) -> Measures:
        measures = self._unchecked(size)
        if (held := self._shielded(measures)) > 1 + 1e-9:
            raise self.error(
                f"sanctuaries that are in force together hold {percent(held)} of the mature "
                "females. Give shares that add up to 1 at most."
            )
        return measures

    def _unchecked(self, size: float) -> Measures:
        section = self.section

        def given(value: Any) -> Any:
            return size if value == SOLVE else value

        listed = section.effort if isinstance(section.effort, list) else []
        return Measures(
            1.0 if listed or section.effort is None else given(section.effort),
            tuple(own.EffortChange(self._scope(e, size), given(e.times)) for e in listed),
            tuple(self._scope(closure, size) for closure in section.closure or []),
            tuple(
                own.Limit(
                    self._scope(m, size),
                    self._sex(m.sex),
                    m.maturity,
                    given(m.minimum),
                    given(m.maximum),
                    self._dying(m),
                )
                for m in self.limits
            ),
            tuple(
                own.Sanctuary(self._scope(s, size), given(s.share), self._risk(s))
                for s in section.sanctuary or []
            ),
            section.displaced or 0.0,
            1.0 if section.compliance is None else section.compliance,
        )

    def _shielded(self, measures: Measures) -> float:
        """The most that sanctuaries hold at one time."""
        return max(
            (
                sum(each.share for each in measures.sanctuaries if each.scope.covers(*when))
                for when in self._fishing([each.scope for each in measures.sanctuaries])
            ),
            default=0.0,
        )

    def _fishing(self, scopes: list[own.Scope]) -> Iterator[tuple[str, int, float]]:
        """Each fleet, season and time at which there is fishing, as a step or a scope begins."""
        starts = [at for scope in scopes for at, _ in scope.spans or ()]
        for fleet in self.life.fleets if self.life and scopes else ():
            for step, bout in zip(self.layout.calendar, fleet.bouts, strict=True):
                if bout and any(np.any(rate > 0) for rate in bout.catching.values()):
                    within = (at for at in starts if 0 < at - step.start < step.length - 1e-6)
                    for time in (step.start, *within):
                        yield fleet.name, step.season, time + 1e-7

    def require_fishing(self) -> None:
        """A measure for a time when its fleets do not fish would change nothing."""
        for key in ("effort", *SHAPING_KEYS):
            given = getattr(self.section, key)
            for each in given if isinstance(given, list) else [given]:
                if isinstance(each, schema.Scope) and each.days != 0:
                    scope = self._scope(each, DAYS)
                    if not any(scope.covers(*when) for when in self._fishing([scope])):
                        raise self.error(
                            f"{key} would change nothing, as the model has no recent fishing"
                            f"{_scope_words(each, DAYS)}. Give other times or fleets, and check "
                            "year_start."
                        )

    @property
    def limits(self) -> list[schema.Limit]:
        """To protect mature females is to keep none of any size."""
        given = self.section.protect_females
        keys = given.model_dump(exclude_none=True) if isinstance(given, schema.Release) else {}
        females = (
            [schema.Limit(maximum=0, sex="female", maturity="mature", **keys)] if given else []
        )
        return [*(self.section.limit or []), *females]

    def span(self) -> tuple[str, float, float]:
        """The key that is to be solved for, with its mildest size and its most severe."""
        ((_, key),) = self.section.unknowns
        if key == "share":
            return key, 0.0, float(np.clip(2 - self._shielded(self._unchecked(1.0)), 0, 1))
        if key not in ("minimum", "maximum"):
            return key, *((0.0, DAYS) if key == "days" else (1.0, 0.0))
        first, last = self.layout.edges[0], self.layout.edges[-1]
        return (key, first, last) if key == "minimum" else (key, last, first)

    def trigger(self) -> Trigger | None:
        if not isinstance(given := self.section.trigger, schema.Trigger):
            return None
        surveys = {survey.name: survey for survey in self.basis.fit.data.surveys}
        if given.survey not in surveys:
            raise self.error(f'"{given.survey}" is no survey. {suggest(given.survey, surveys)}')
        if not surveys[given.survey].continues:
            raise self.error(
                f'"{given.survey}" has ended, so it can trigger nothing. Name another.'
            )
        level, values = given.below or given.above, surveys[given.survey].values
        assert level is not None
        if not np.nanmin(values) / 100 < level < 100 * np.nanmax(values):
            raise self.error(
                f'{level:g} is far from every value of "{given.survey}", which runs from '
                f"{number(np.nanmin(values))} to {number(np.nanmax(values))}. Give it in that unit."
            )
        return Trigger(given.survey, level, given.below is not None, given.years)

    def _scope(self, given: schema.Scope, size: float) -> own.Scope:
        assert self.life is not None
        fleets, first = [fleet.name for fleet in self.life.fleets], self.stock._spec.year_start or 1
        for fleet in given.fleets or []:
            if fleet not in fleets:
                raise self.error(f'"{fleet}" is no fleet. {suggest(fleet, fleets)}')
        if given.seasons and max(given.seasons) > len(self.layout.lengths):
            raise self.error(f"there is no season {max(given.seasons)}. Correct seasons.")
        spans = [((month - first) % 12 / 12, 1 / 12) for month in given.months or []]
        if given.start is not None:
            days: Any = size if given.days == SOLVE else given.days
            spans = [((given.start - first) % 12 / 12, days / DAYS)]
        return own.Scope(
            tuple(given.fleets or ()) or None,
            tuple(season - 1 for season in given.seasons or ()) or None,
            tuple(spans) or None,
        )

    def _sex(self, sex: str | None) -> str | None:
        if sex and sex not in self.layout.sexes:
            fault = "combines the sexes" if self.layout.sexes == (COMBINED,) else f"has no {sex}s"
            raise self.error(
                f"has a measure for {sex}s, but the model {fault}. Change sexes under [structure]."
            )
        return sex

    def _dying(self, limit: schema.Limit) -> float | None:
        assert self.life is not None
        for fleet in self.life.fleets:
            unstated = any(bout and not bout.stated for bout in fleet.bouts)
            if (
                unstated
                and limit.discard_mortality is None
                and fleet.name in (limit.fleets or [fleet.name])
            ):
                raise self.error(
                    f'"{fleet.name}" would let animals go, and has no discard_mortality. Add that '
                    "to the measure: the share of them that die."
                )
        if (
            max(
                bound
                for bound in (limit.minimum, limit.maximum, 0)
                if isinstance(bound, int | float)
            )
            > self.layout.edges[-1]
        ):
            raise self.error(
                f"a size limit is past the last class, which ends at {self.layout.edges[-1]:g}. "
                "Check its unit."
            )
        for key, bound in (("minimum", limit.minimum), ("maximum", limit.maximum)):
            if isinstance(bound, int | float) and 0 < bound < self.layout.edges[0]:
                raise self.error(
                    f"a {key} size is below the first class, at {self.layout.edges[0]:g}. Check "
                    "its unit, or give 0."
                )
        return limit.discard_mortality

    def _risk(self, sanctuary: schema.Sanctuary) -> float:
        self._sex("female")
        if not isinstance(name := sanctuary.relative_risk, str):
            return float(name)
        rows = self.stock._sources.result(name).select("relative_risk", model="pooled")
        if len(rows) != 1 or not rows.estimate.iloc[0] >= 1:
            raise self.error(f'"{name}" has no pooled relative risk of 1 or more. Give a number.')
        return float(rows.estimate.iloc[0])

    def words(self, size: float = np.nan) -> list[str]:
        """A clause for each measure."""
        section, measures = self.section, self.measures(size)
        clauses = list(self._clauses(measures, size))
        if section.displaced:
            clauses.append(
                f"{percent(section.displaced)} of the closed effort moves to other times"
            )
        if measures.compliance < 1:
            clauses.append(f"{percent(measures.compliance)} of the effort complies")
        if trigger := self.trigger():
            running = f" for {trigger.years} years running" if trigger.years > 1 else ""
            side = "below" if trigger.below else "above"
            clauses.append(
                f'this applies only once "{trigger.survey}" has been {side} '
                f"{number(trigger.level)}{running}"
            )
        return clauses

    def _clauses(self, measures: Measures, size: float) -> Iterator[str]:
        section = self.section
        if section.effort is not None and not isinstance(section.effort, list):
            yield _effort_words(measures.effort)
        listed = section.effort if isinstance(section.effort, list) else []
        for given, change in zip(listed, measures.changes, strict=True):
            yield _effort_words(change.times) + _scope_words(given, size)
        for closure in section.closure or []:
            yield f"close the fishery{_scope_words(closure, size)}"
        for given, limit in zip(self.limits, measures.limits, strict=True):
            who = " ".join(
                filter(None, [limit.maturity, f"{limit.sex}s" if limit.sex else "animals"])
            )
            bounds = [
                f"{word} {bound:.4g}"
                for word, bound in (("under", limit.minimum), ("over", limit.maximum))
                if bound
            ]
            text = f"keep no {who}" + (
                f" {' or '.join(bounds)}" if limit.maximum != 0 and bounds else ""
            )
            if limit.minimum == 0 and limit.maximum is None:
                text = f"have no minimum size for {who}"
            dying = (
                ""
                if limit.discard_mortality is None
                else f", with {percent(limit.discard_mortality)} of those let go dying"
            )
            yield text + _scope_words(given, size) + dying
        for given, each in zip(section.sanctuary or [], measures.sanctuaries, strict=True):
            yield (
                f"shield {percent(each.share)} of the mature females{_scope_words(given, size)}, "
                f"where they are caught at {percent(1 / each.relative_risk)} of the rate outside"
            )


def _effort_words(times: float) -> str:
    if times == 1:
        return "keep effort as it is"
    return (
        f"{'cut' if times < 1 else 'raise'} effort by "
        f"{percent(abs(times - 1), 0 if abs(times - 1) > 0.1 else 1)}"
    )


def date_of(month: float) -> str:
    """
    >>> date_of(11), date_of(6.5)
    ('1 November', '16 June')
    """
    return f"{int(month % 1 * 30) + 1} {calendar.month_name[int(month)]}"


def _scope_words(scope: schema.Scope, size: float) -> str:
    text = (
        f" for {listing(f'{chr(34)}{name}{chr(34)}' for name in scope.fleets)}"
        if scope.fleets
        else ""
    )
    if scope.seasons:
        text += f" in season{'s' * (len(scope.seasons) > 1)} {listing(scope.seasons, 12)}"
    if months := scope.months:
        names = [calendar.month_name[month] for month in months]
        run = len(months) > 2 and all(step % 12 == 1 for step in np.diff(months))
        text += f" from {names[0]} to {names[-1]}" if run else f" in {listing(names, 12)}"
    if scope.start is not None:
        days: Any = size if scope.days == SOLVE else scope.days
        text += f" for {count(round(days), 'day')} from {date_of(scope.start)}"
    return text
