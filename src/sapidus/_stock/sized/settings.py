"""From the forms of a parameter or a curve to the model's settings."""

from typing import Any

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import IDENTITY, Array
from sapidus._population.sized.layout import Layout
from sapidus._stock.schema import parameter as schema
from sapidus._stock.schema.parameter import SPLITS, Column, Parameter
from sapidus._stock.schema.section import Sourced
from sapidus._stock.sized.keys import Key, Labels, qualified
from sapidus._stock.sized.tabled import tabled
from sapidus._stock.sources import Sources
from sapidus._words import spans
from sapidus.assessment.size_structured.settings import (
    ByYear,
    Covariate,
    Departures,
    Effect,
    Level,
    Prior,
    Setting,
    Walk,
)

_FIRST_SD, _FAR_SMALLER = 0.2, 8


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

    def remark(self, note: str) -> None:
        self.sources.remarks.append(note)

    def doubt_size(self, size: float, place: str, name: str) -> None:
        """Fail a check on a size that looks like one in inches or cm beside classes in mm."""
        first, last = self.layout.edges[0], self.layout.edges[-1]
        if 0 < size < last / _FAR_SMALLER:
            problem = (
                f"{place}: {size:g} is very small for classes that run from {first:g} to {last:g}. "
                f'Give it in their unit; or if it is right, add accept = ["{name}"] at the top.'
            )
            self.sources.flag(Sourced(), name, "mixed_units", problem)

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

    def split(self, by: list[Any], key: Key, labels: Labels, used: Labels) -> dict[str, Any]:
        """``used`` holds the labels that these animals are known by already."""
        layout = self.layout
        possible = {
            "sex": len(layout.sexes) > 1,
            "maturity": used["sex"] in layout.terminal if "sex" in used else layout.terminal,
            "season": len(layout.lengths) > 1 and labels.get("season"),
        }
        for label in by:
            if label not in labels or not possible[label]:
                raise self.error(key.place, self._why_not_by(label, labels))
        return {label: labels[label] for label in by}

    def _why_not_by(self, label: str, labels: Labels) -> str:
        if label not in labels:
            return f"cannot differ by {label}. Give one for all."
        if label == "season" and labels[label] is None:
            return "cannot differ by season, since a survey has it. Give one for all."
        need = {"sex": "two sexes", "season": "seasons"}.get(label, "a terminal molt for this sex")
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
        used |= within[0]
        used |= self.split(spec.by, key, labels, used)
        size, given = 1 if free is None else len(free), None
        if spec.value is not None:
            given, own = self._value(spec, key, labels, size, within[1])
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
            used |= self.split(spec.departures.by, key, labels, {})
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

    def _value(
        self, spec: Parameter, key: Key, labels: Labels, size: int, of_curve: list[int]
    ) -> tuple[ByYear, Labels]:
        if isinstance(spec.value, list) and size == 1:
            blocks = spec.blocks or of_curve
            if len(spec.value) != len(blocks) + 1:
                raise self.error(key.place, "a list needs one value more than there are blocks.")
            values = self.require(np.array(spec.value), key)[:, None]
            return ByYear(values, (0, *self._blocks(blocks, key))), {}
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
            needed = self.years[self.years <= self.last_caught]
            return tabled(spec, key, labels, size, self.sources, self.layout, needed)
        if isinstance(spec, list) and len(spec) != size:
            wanted = f"one for each of the {size} classes" if size > 1 else "one number"
            raise self.error(key.place, f"has {len(spec)} values. Give {wanted}.")
        return ByYear(self.require(np.broadcast_to(spec, (1, size)) + 0.0, key)), {}


def changes_by_year(setting: Setting) -> bool:
    given = setting.given is not None and len(setting.given.years) > 1
    return given or any(not isinstance(e, Level) or e.blocks for e in setting.effects)


def _is_split(spec: Any, parts: tuple[str, str]) -> bool:
    return any(getattr(spec, part, None) is not None for part in parts)


def _told(labels: Labels) -> dict[str, Any]:
    return {name: value for name, value in labels.items() if value}
