"""From a formula to a rate for each animal in each period."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, suggest
from sapidus._inference.formula import Formula
from sapidus._inference.parameters import Array, Scale
from sapidus._tables.table import Table, fold
from sapidus._words import listing
from sapidus.tagging._periods import Periods, is_factor, read_variable

BY_RELEASE = ("cohort", "since_release", "newly_released")
_MOST_COEFFICIENTS = 400
_MOST_ENTRIES = 60_000_000
_MOST_STRATA = 200
_CURVE_POINTS = 40
_FEW = 5


def parse(text: str) -> Formula:
    formula = Formula(text)
    if re.search(r"\bTime\b", text):
        raise InputError(
            f'The formula "{text}" is ambiguous, since Time is a trend in RMark. Write "trend" '
            'for a steady change, or "time" for one value a period.'
        )
    return formula


def distinct(columns: Sequence[Any], size: int) -> tuple[Array, Array]:
    """Number the distinct rows of some columns. Returns each row's number, and a row of each."""
    codes = np.zeros(size, dtype=np.int64)
    for column in columns:
        own, values = pd.factorize(column, sort=True)
        codes = pd.factorize(codes * len(values) + own, sort=True)[0] if codes.any() else own
    examples = np.empty(codes.max() + 1, dtype=np.int64)
    examples[codes[::-1]] = np.arange(size)[::-1]
    return codes, examples


def pool(codes: Array, values: Array) -> Array:
    """The sum of the rows that share each code."""
    width = values.shape[1]
    cells = codes[:, None] * width + np.arange(width)
    return np.bincount(cells.ravel(), values.ravel()).reshape(-1, width)


class Study:
    """The records of a study, with every variable that its formulas name.

    A record is a cohort, a history or a tag: one row of ``table``. ``first`` is the position of
    its release among the periods, and ``animals`` is how many it stands for.
    """

    def __init__(
        self,
        table: Table,
        periods: Periods,
        first: Array,
        animals: Array,
        groups: Sequence[str],
        formulas: Sequence[Formula],
    ) -> None:
        self.periods, self.first, self.animals = periods, first, animals
        self.groups = [table.name(name) for name in groups]
        self.by_release = False
        self.variables = {name: read_variable(table, name, factor=True) for name in self.groups}
        for formula in formulas:
            for name in formula.columns:
                if fold(name) in BY_RELEASE:
                    self.by_release = True
                elif not periods.has(name) and self.own(name) is None:
                    self._require(table, name, formula)
                    factor = any(is_factor(other, name) for other in formulas)
                    self.variables[table.name(name)] = read_variable(table, name, factor=factor)
        self.labels = [n for n, v in self.variables.items() if isinstance(v, pd.Categorical)]
        self.covariates = [name for name in self.variables if name not in self.labels]
        self.stratum, self.examples = self.split(self.labels)
        if len(self.examples) > _MOST_STRATA:
            raise InputError(
                f"{table.source}: {', '.join(self.labels)} split the animals into "
                f"{len(self.examples):,} groups, over the limit of {_MOST_STRATA}. Pool them."
            )

    def own(self, name: str) -> str | None:
        """The records' variable of this name, if it is not one of time."""
        if fold(name) in BY_RELEASE or self.periods.has(name):
            return None
        return next((own for own in self.variables if fold(own) == fold(name)), None)

    def split(self, names: Sequence[str], *more: Array) -> tuple[Array, Array]:
        """The classes of records that are alike in these variables and in any further columns."""
        columns = [self.variables[own] for own in map(self.own, names) if own]
        if any(fold(name) in BY_RELEASE for name in names):
            columns.append(self.first)
        return distinct([*columns, *more], len(self.first))

    def earliest(self, codes: Array) -> Array:
        """The first release in each class."""
        first = np.full(codes.max() + 1, len(self.periods))
        np.minimum.at(first, codes, self.first)
        return first

    def named(self, records: Array, names: Sequence[str]) -> dict[str, Array]:
        """The labels of some records."""
        return {name: np.asarray(self.variables[name], dtype=object)[records] for name in names}

    def since_release(self, records: Array, steps: Array) -> dict[str, Array]:
        first = self.first[records]
        values = np.array(self.periods.times)[first], np.maximum(steps - first, 0), steps <= first
        return {name: value.astype(int) for name, value in zip(BY_RELEASE, values, strict=True)}

    @property
    def notes(self) -> list[str]:
        """A label with very few animals is often a misspelling of another."""
        notes = []
        for name in self.labels:
            labels = self.variables[name]
            sizes = zip(labels.categories, np.bincount(labels.codes, self.animals), strict=True)
            if rare := [f'"{label}"' for label, size in sizes if size < _FEW]:
                notes.append(
                    f"Fewer than {_FEW} animals have {name} {listing(rare)}, yet each label counts "
                    "as a group. Check the spelling."
                )
        return notes

    def _require(self, table: Table, name: str, formula: Formula) -> None:
        if table.has(name):
            return
        known = ["time", "trend", *BY_RELEASE, *table.columns]
        known += self.periods.table.columns if self.periods.table is not None else []
        fix = suggest(name, known)
        if fold(name) in ("season", "year"):
            fix = "Give it as a column of the --periods table."
        raise InputError(f'The formula "{formula.text}" names "{name}", which is unknown. {fix}')


class Predictor:
    """One rate as a linear function of working parameters, on the scale of its ``link``.

    The rate has a step for each period in ``span``; the data bear on the first ``informed``
    steps, from each record's release on. The working parameters are the formula's coefficients
    turned and scaled so that the design is orthonormal, so no fit depends on a covariate's unit.
    """

    def __init__(
        self,
        name: str,
        formula: Formula,
        link: Scale,
        study: Study,
        span: Array,
        *,
        informed: int | None = None,
        from_start: bool = False,
    ) -> None:
        self.name, self.formula, self.link, self.study, self.span = name, formula, link, study, span
        self._from_start = from_start
        self._in_time = {
            column: study.periods.variable(column, formula, span)
            for column in formula.columns
            if fold(column) not in BY_RELEASE and study.periods.has(column)
        }
        self._codes, examples = study.split(formula.columns)
        self.by_animal = len(examples) > 1
        self.by_step = any(not study.own(column) for column in formula.columns)
        self._steps = len(span) if self.by_step else 1
        records = np.repeat(examples, self._steps)
        steps = np.tile(np.arange(self._steps), len(examples))
        self._refuse_size(records, steps)
        self._design = formula.design(self._frame(records, steps))
        self.terms = self._design.names
        first = np.repeat(study.earliest(self._codes) * (not from_start), self._steps)
        last = len(span) if informed is None else informed
        used = first < last if self._steps == 1 else (steps >= first) & (steps < last)
        self._orthonormalize(self._design.matrix, used)

    def rows(self, records: Array, steps: Array) -> Array:
        """The design for records at steps, whose arrays broadcast together."""
        return self._matrix[self._codes[records] * self._steps + steps * (self._steps > 1)]

    def start(self, value: float) -> Array:
        """The working parameters that come nearest to giving this rate throughout."""
        return self._mean * self.link.working(value)

    @property
    def varies_by(self) -> frozenset[str]:
        """The labels that tell its estimates apart."""
        study, labels = self.study, set()
        for name in self.formula.columns:
            if own := study.own(name):
                labels |= {own} & set(study.labels)
            else:
                labeled = fold(name) in BY_RELEASE or study.periods.is_seasonal(name)
                labels.add(fold(name) if labeled else "time")
        return frozenset(labels)

    def grid(self) -> tuple[pd.DataFrame, Array, Array]:
        """Every group in every period, with covariates at their means: the labels, the design,
        and True where the formula has a parameter that no animal informs."""
        records, steps = self._grid_cells()
        labels = self.study.named(records, self.study.labels)
        labels |= self.study.since_release(records, steps) if self.study.by_release else {}
        labels |= self.study.periods.labels(self.span[steps])
        raw = self._at_means(records, steps)
        return pd.DataFrame(labels), raw @ self.turn, self.unreached(raw)

    def curves(self, covariate: str) -> tuple[pd.DataFrame, Array]:
        """The design over a covariate's range, for each group in its middle period."""
        records, steps = self._grid_cells()
        codes, _ = self.study.split(self._labels)
        cells = [np.flatnonzero(codes[records] == code) for code in np.unique(codes[records])]
        middle = np.repeat([each[(len(each) - 1) // 2] for each in cells], _CURVE_POINTS)
        values = np.asarray(self.study.variables[covariate], dtype=float)
        along = np.tile(np.linspace(values.min(), values.max(), _CURVE_POINTS), len(cells))
        names = self.study.named(records[middle], self._labels).values()
        labels = [", ".join(words) for words in zip(*names, strict=True)] or ""
        times = self.study.periods.labels(self.span[steps[middle]])["time"]
        frame = pd.DataFrame(
            {"value": along, "group": labels, "time": times if self._steps > 1 else None}
        )
        return frame, self._at_means(records[middle], steps[middle], {covariate: along}) @ self.turn

    def unreached(self, raw: Array) -> Array:
        """True for each row over the formula's own terms that the design cannot determine."""
        scaled = raw / self._sizes
        return np.linalg.norm(scaled @ self._null, axis=1) > 1e-6 * np.linalg.norm(scaled, axis=1)

    @property
    def _labels(self) -> list[str]:
        return [name for name in self.study.labels if name in self.varies_by]

    def _grid_cells(self) -> tuple[Array, Array]:
        study = self.study
        codes, examples = study.split([*study.labels, *["cohort"] * study.by_release])
        first = study.earliest(codes) * (not self._from_start)
        strata, steps = np.nonzero(np.arange(len(self.span)) >= first[:, None])
        return examples[strata], steps

    def _at_means(
        self, records: Array, steps: Array, held: dict[str, Array] | None = None
    ) -> Array:
        study, frame = self.study, self._frame(records, steps)
        covariates = {n: own for n in frame if (own := study.own(n)) in study.covariates and own}
        if not covariates:
            return self._design.matrix[self._codes[records] * self._steps + steps % self._steps]
        for name, own in covariates.items():
            mean = np.average(study.variables[own], weights=study.animals)
            frame[name] = (held or {}).get(own, mean)
        return self._design.at(frame)

    def _frame(self, records: Array, steps: Array) -> pd.DataFrame:
        columns = {}
        for name in self.formula.columns:
            if own := self.study.own(name):
                columns[name] = self.study.variables[own][records]
            elif name in self._in_time:
                columns[name] = self._in_time[name][steps]
            else:
                columns[name] = self.study.since_release(records, steps)[fold(name)]
            if fold(name) == "cohort":
                cohorts = np.array(self.study.periods.times)[np.unique(self.study.first)]
                columns[name] = pd.Categorical(columns[name], cohorts)
        return pd.DataFrame(columns, index=range(len(records)))

    def _refuse_size(self, records: Array, steps: Array) -> None:
        sample = self._frame(records[:1], steps[:1])
        levels = {n: len(c.cat.categories) for n, c in sample.items() if c.dtype == "category"}
        terms = self.formula.term_columns.values()
        size = sum(np.prod([max(levels.get(n, 1) - 1.0, 1) for n in term]) for term in terms)
        if size > _MOST_COEFFICIENTS or size * len(records) > _MOST_ENTRIES:
            raise InputError(
                f'The formula "{self.formula.text}" is too large, with {size:,.0f} coefficients '
                f"over {len(records):,} rows. Name simpler formulas, or round the covariates."
            )

    def _orthonormalize(self, raw: Array, used: Array) -> None:
        if not raw[used].any():
            raise InputError(
                f'The formula "{self.formula.text}" leaves nothing to estimate. Write "~1" for '
                "a constant."
            )
        rows = np.flatnonzero(used)
        pieces = np.array_split(rows, len(rows) // 4000 + 1)
        root = np.vstack([np.linalg.qr(raw[piece], mode="r") for piece in pieces])
        root /= np.sqrt(len(rows))
        sizes = np.linalg.norm(root, axis=0)
        self._sizes = np.where(sizes > 0, sizes, 1.0)
        _, spreads, axes = np.linalg.svd(np.linalg.qr(root / self._sizes, mode="r"))
        self.size = int((spreads > 1e-10 * spreads[0]).sum())
        self._null = axes[self.size :].T
        self.turn = axes[: self.size].T / spreads[: self.size] / self._sizes[:, None]
        self._matrix = raw @ self.turn
        self._mean = used @ self._matrix / len(rows)
