"""From the forms of a parameter or a curve to the model's settings."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._inference.parameters import IDENTITY, LOG, LOGIT, Array, Scale
from sapidus._population.sized.layout import Group, Layout
from sapidus._stock.schema import parameter as schema
from sapidus._stock.schema.parameter import SPLITS, Column, Parameter
from sapidus._stock.schema.section import Sourced
from sapidus._stock.sized.labels import (
    ALL,
    classes_of,
    is_filled,
    seasons_of,
    size_column,
    words_of,
)
from sapidus._stock.sources import Sources
from sapidus._tables.table import Table
from sapidus._words import spans
from sapidus.assessment.size_structured.settings import (
    WEAK_SD,
    ByYear,
    Covariate,
    Departures,
    Effect,
    Level,
    Prior,
    Setting,
    Walk,
)

Labels = Mapping[str, Any]
"""A sex, a maturity and a season from 1, where they apply."""
_FIRST_SD = 0.2


class Key(NamedTuple):
    """A key of the stock file: its ``place`` there, and what it sets, in ``words``.

    ``start`` serves if it is estimated, and is NaN if the data are to give it. A fixed value lies
    from ``least`` to ``most``. ``about`` is its quantity in a result, its labels, and its unit.
    """

    place: str
    words: str
    scale: Scale = LOG
    start: float = 1.0
    least: float = 0.0
    most: float = np.inf
    weak_sd: float = WEAK_SD
    about: tuple[str, Labels, str | None] | None = None
    scaling: int = 0


def share_key(place: str, words: str, about: tuple[str, Labels, str | None] | None = None) -> Key:
    return Key(place, words, LOGIT, 0.5, most=1, weak_sd=3, about=about)


def labels_of(group: Group, season: int | None = None) -> dict[str, Any]:
    named = {"sex": group.sex, "maturity": group.maturity}
    return named | {"season": None if season is None else season + 1}


def qualified(words: str, labels: Labels) -> str:
    own = [str(labels[name]) for name in ("maturity", "sex") if labels.get(name)]
    own += [f"season {labels['season']}"] if labels.get("season") else []
    return f"{words} ({', '.join(own)})" if own else words


class Resolver:
    """Collects settings by name, with the SDs and weights that go with them."""

    def __init__(self, layout: Layout, sources: Sources, years: Array, last_caught: int) -> None:
        self.layout, self.sources, self.years = layout, sources, years
        self.file, self.last_caught = sources.stock_file.name, last_caught
        self.settings: dict[str, Setting] = {}
        self.dials: dict[str, float] = {}
        self.tuned: set[str] = set()
        self.labels: dict[str, dict[str, Any]] = {}

    def error(self, place: str, problem: str) -> InputError:
        return InputError(f"{self.file}, {place}: {problem}")

    def dial(self, name: str, given: float | str | None, first: float) -> None:
        """It is tuned from ``first`` unless it is given as a number."""
        self.dials[name] = float(given) if isinstance(given, int | float) else first
        if not isinstance(given, int | float):
            self.tuned.add(name)

    def fixed(self, name: str, values: Any) -> str:
        given = values if isinstance(values, ByYear) else ByYear(np.reshape(values, (1, -1)) + 0.0)
        self.settings[name] = Setting(IDENTITY, given.values.shape[1], given)
        return name

    def branch(self, spec: Any, key: Key, labels: Labels) -> tuple[Any, Key, dict[str, Any]]:
        """The part of a form that is these animals' own, and the labels that led to it."""
        used: dict[str, Any] = {}
        while label := next((n for n, p in SPLITS.items() if _is_split(spec, p)), None):
            if (own := labels.get(label)) not in SPLITS[label]:
                raise self.error(key.place, self._why_not_by(label, labels))
            for part in SPLITS[label] if label == "sex" else ():
                if getattr(spec, part) is not None and part not in self.layout.sexes:
                    raise self.error(key.place, f"has {part}, which is not among the sexes.")
            if getattr(spec, own) is None:
                raise self.error(key.place, f"has nothing for {own}. Add it.")
            spec, key, used[label] = (
                getattr(spec, own),
                key._replace(place=f"{key.place}.{own}"),
                own,
            )
        return spec, key, used

    def split(self, by: list[Any], key: Key, labels: Labels) -> dict[str, Any]:
        for label in by:
            lacking = len(self.layout.sexes) < 2 if label == "sex" else label not in labels
            if lacking or label not in labels or (label == "maturity" and not self.layout.terminal):
                raise self.error(key.place, self._why_not_by(label, labels))
        return {label: labels[label] for label in by}

    def _why_not_by(self, label: str, labels: Labels) -> str:
        if label not in labels or label == "season":
            return f"cannot differ by {label}. Give one for all."
        need = "two sexes" if label == "sex" else "a terminal molt for this sex"
        return f"cannot differ by {label} without {need}. Change [structure], or give one for all."

    def parameter(
        self,
        spec: Any,
        key: Key,
        labels: Labels,
        within: tuple[Labels, list[int]] = ({}, []),
        free: Array | None = None,
        smooth: bool = False,
    ) -> str:
        """The name of the setting that these animals have. It is ``within`` a curve that has labels
        and blocks of its own. With ``free``, it has an element for each class."""
        spec, key, used = self.branch(spec, key, labels)
        if not isinstance(spec, Parameter):
            spec = Parameter() if spec in (None, "estimate") else Parameter(value=spec)
        used |= {**within[0], **self.split(spec.by, key, labels)}
        size, given = 1 if free is None else len(free), None
        if spec.value is not None:
            given, own = self._value(spec, key, labels, size)
            used |= own
        prior, own = self._prior(spec.prior, key, labels, size)
        used |= own
        name, effects = qualified(key.words, used), list[Effect]()
        if given is None:
            start = self._start(spec, key, prior, size)
            edges = self.layout.edges[:size]
            sizes = [""] if free is None else [f" at {edge:g}" for edge in edges]
            blocks = self._blocks(spec.blocks or within[1], key)
            level = Level(name, start, prior, blocks, sizes, free, smooth, key.weak_sd, key.scaling)
            effects.append(level)
        if spec.departures:
            used |= self.split(spec.departures.by, key, labels)
        effects += self._changes(spec, key, name, qualified(key.words, used))
        if effects and size > 1 and (given is not None or len(effects) > 1):
            raise self.error(key.place, "a value for each class takes only a prior, by and blocks.")
        if effects and given is not None:
            self.require(given.values, key, inside=True)
        about = key.about and (key.about[0], {**key.about[1], **_told(used)}, key.about[2])
        name = qualified(key.words, used)
        self.settings[name] = Setting(key.scale, size, given, tuple(effects), about)
        self.labels[name] = used
        return name

    def _start(self, spec: Parameter, key: Key, prior: Prior | None, size: int) -> Array:
        if spec.start is not None:
            return self.require(np.full(size, spec.start), key, inside=True)
        return np.full(size, key.start) if prior is None else prior.center

    def _blocks(self, blocks: list[int], key: Key) -> tuple[int, ...]:
        if odd := [year for year in blocks if not self.years[0] < year <= self.years[-1]]:
            problem = f"a block cannot begin in {odd[0]}. Give later years of {spans(self.years)}."
            raise self.error(key.place, problem)
        return tuple(blocks)

    def _value(self, spec: Parameter, key: Key, labels: Labels, size: int) -> tuple[ByYear, Labels]:
        if isinstance(spec.value, list) and size == 1:
            if len(spec.value) != len(spec.blocks) + 1:
                raise self.error(key.place, "a list needs one value more than there are blocks.")
            values = self.require(np.array(spec.value), key)[:, None]
            return ByYear(values, (0, *self._blocks(spec.blocks, key))), {}
        if spec.blocks:
            raise self.error(key.place, "has blocks and one value. List a value for each block.")
        return self.values(spec.value, key, labels, size)

    def _prior(
        self, spec: schema.Prior | None, key: Key, labels: Labels, size: int
    ) -> tuple[Prior | None, Labels]:
        if spec is None:
            return None, {}
        key, natural = key._replace(place=f"{key.place}.prior"), spec.mean is not None
        center, used = self.values(spec.mean if natural else spec.median, key, labels, size)
        spread = Key(f"{key.place}.sd", key.words, least=1e-9)
        sd, more = self.values(spec.sd, spread, labels, size)
        if len(center.years) > 1 or len(sd.years) > 1:
            raise self.error(key.place, "cannot differ by year. Choose one year's rows with where.")
        prior = Prior(self.require(center.values[0], key, inside=True), sd.values[0], natural)
        return prior, {**used, **more}

    def _changes(self, spec: Parameter, key: Key, name: str, finest: str) -> list[Effect]:
        effects: list[Effect] = []
        if spec.walk is not None:
            effects.append(walk := Walk(name))
            self.dial(walk.dial, spec.walk, _FIRST_SD / 2)
        if own := spec.departures:
            if odd := set(own.years or []) - set(self.years.tolist()):
                problem = f"{spans(odd)} is outside the model's {spans(self.years)}. Correct it."
                raise self.error(f"{key.place}.departures", problem)
            tied = own.sd is not None or own.years is None
            effects.append(departures := Departures(finest, tuple(own.years or ()) or None, tied))
            if tied:
                self.dial(departures.dial, own.sd, _FIRST_SD)
        if spec.covariate:
            effects.append(self._covariate(spec.covariate, name))
        return effects

    def _covariate(self, spec: Column, name: str) -> Covariate:
        series = self.sources.yearly(spec, spec.column)
        values = series.over(self.years)
        if len(gaps := self.years[np.isnan(values) & (self.years <= self.last_caught)]):
            raise InputError(f"{series.place}: has no value in {spans(gaps)}. Fill in each year.")
        if not np.nanstd(values) > 0:
            raise InputError(
                f"{series.place}: never changes, so it can explain nothing. Remove it."
            )
        scores = np.nan_to_num((values - np.nanmean(values)) / np.nanstd(values))
        words = f'the effect of "{spec.column}" on {name}'
        return Covariate(words, dict(zip(self.years.tolist(), scores.tolist(), strict=True)))

    def require(self, values: Array, key: Key, *, inside: bool = False) -> Array:
        """A value that is to be moved must be ``inside`` its range."""
        bad = (values < key.least) | (values > key.most)
        if inside:
            bad |= (values == key.least) | (values == key.most)
        if bad.any():
            least, most = ("above", "below") if inside else ("at least", "at most")
            limits = f"{least} {key.least:g}" + (
                f" and {most} {key.most:g}" if key.most < np.inf else ""
            )
            raise self.error(
                key.place, f"{values[bad][0]:g} cannot be used. Give a value {limits}."
            )
        return values

    def values(self, spec: Any, key: Key, labels: Labels, size: int) -> tuple[ByYear, Labels]:
        """A number, a list or a table's column, and the labels that it differs by."""
        if isinstance(spec, Sourced):
            return self._tabled(spec, key, labels, size)
        if isinstance(spec, list) and len(spec) != size:
            wanted = f"one for each of the {size} classes" if size > 1 else "one number"
            raise self.error(key.place, f"has {len(spec)} values. Give {wanted}.")
        return ByYear(self.require(np.broadcast_to(spec, (1, size)) + 0.0, key)), {}

    def own_rows(self, table: Table, labels: Labels, what: str) -> tuple[Table, dict[str, Any]]:
        """The rows that are for these animals, and the labels that tell them from the rest."""
        keep, used = np.ones(len(table), dtype=bool), {}
        for label in ("sex", "maturity", "season"):
            if label == "season":
                own, every = seasons_of(table, self.layout) + 1, 0
            else:
                own, every = words_of(table, label, self.layout), ALL  # type: ignore[assignment]
            if labels.get(label) and labels[label] != "combined" and (own != every).any():
                keep, used[label] = keep & np.isin(own, [every, labels[label]]), labels[label]
        if not keep.any():
            raise InputError(f"{table.source}: has no rows for {qualified(what, used)}. Add them.")
        return table.rows(keep), used

    def _tabled(self, spec: Any, key: Key, labels: Labels, size: int) -> tuple[ByYear, Labels]:
        table, used = self.own_rows(self.sources.table(spec), labels, key.words)
        limits: dict[str, Any] = {"at_least": key.least, "at_most": key.most}
        values = table.numbers(spec.column, **{k: v for k, v in limits.items() if np.isfinite(v)})
        year, sized = self.sources.year_column(spec), size > 1 and size_column(table)
        years, classes = np.zeros((2, len(table)), dtype=int)
        if is_filled(table, year):
            years = table.years(year) + self.sources.year_offset(spec)
        if sized:
            classes = classes_of(table, sized, self.layout)
        firsts = pd.Series(values).groupby([years, classes]).transform("first").to_numpy()
        problem = (
            f"{{}} is a second value for {qualified(key.words, used)}. Choose rows with where."
        )
        table.refuse(values != firsts, spec.column, problem)
        known, rows = np.unique(years, return_inverse=True)
        grid = np.full((len(known), size if sized else 1), np.nan)
        grid[rows, classes] = values
        needed = self.years[self.years <= self.last_caught]
        if known[0] and len(gaps := needed[~np.isin(needed, known)]):
            raise InputError(f"{table.place(spec.column)}: has no value in {spans(gaps)}. Add it.")
        for row, missing in np.argwhere(np.isnan(grid))[:1].tolist():
            when = f" in {known[row]}" if known[0] else ""
            raise InputError(
                f"{table.place(spec.column)}: has no value for the class from "
                f"{self.layout.edges[missing]:g}{when}. Add it, or change sizes under [structure]."
            )
        return ByYear(np.broadcast_to(grid, (len(known), size)), known.tolist()), used


def _is_split(spec: Any, parts: tuple[str, str]) -> bool:
    return any(getattr(spec, part, None) is not None for part in parts)


def _told(labels: Labels) -> dict[str, Any]:
    return {name: value for name, value in labels.items() if value}
