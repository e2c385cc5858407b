"""Whether indices agree: their trends, and their correlations with each other and landings."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number
from sapidus._inference.intervals import Z95, estimate_rows
from sapidus._inference.parameters import Array
from sapidus._inference.trend import fit_trend, t_p_value
from sapidus._result import Check, Estimate, Result
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.table import Table
from sapidus._words import count, listing
from sapidus.surveys._paired import paired_test

_MODEL = "coherence"
_FEWEST_YEARS = 5
_MOST_SERIES = 30
_LEVEL = 0.05


def analyze_coherence(
    indices: pd.DataFrame,
    *,
    columns: Sequence[str] | None = None,
    ages: Mapping[str, int] | None = None,
    paired: Mapping[str, str] | None = None,
    max_lag: int = 2,
    one_sided: bool = False,
    year_column: str = "year",
    landings_column: str | None = None,
) -> Result:
    """Trends in indices, and correlations that show what they measure (Johnson 2004, chapter 3).

    A ``correlation`` is Pearson's, between a ``series`` in one year and an ``other`` series ``lag``
    years later, over the years that have both. Years are taken to be independent.

    Parameters
    ----------
    indices
        A year column and one column a series, in any units.
    columns
        The series to use; by default, every column of numbers.
    ages
        The age class that each series counts, in whole years. Two ages should then correlate at the
        lag that follows a cohort; in the same year, a correlation points to changing availability.
        Series with no age are compared at every lag.
    paired
        Pairs of series in one unit, such as males and females, to compare by a paired t-test.
    max_lag
        The most years ahead to look, for landings and for series with no age.
    one_sided
        Halve the p-values, as Johnson did by testing in the observed direction.
    year_column
        The column of years.
    landings_column
        The column of landings, which each index may forecast; by default "landings", if there is
        one.

    Returns
    -------
    Result
        Each series' ``trend``, in its own unit per year, with ``trend_p_value`` and
        ``trend_r_squared``. Each ``correlation`` and ``correlation_p_value``, labeled by ``kind``,
        ``series``, ``other`` and ``lag`` in years. A forecast also has ``forecast_skill``, the
        share of squared error that it saves. A pair has ``paired_difference``, in the series' unit,
        ``paired_t`` and ``paired_p_value``.

    References
    ----------
    Johnson (2004), chapter 3, for the correlations; Miller and Houde (1999) for the paired test.

    Examples
    --------
    >>> import sapidus
    >>> ages = {"p195_june_age0": 0, "p195_june_age1": 1}
    >>> table = sapidus.examples.load("north-carolina-indices")
    >>> result = analyze_coherence(table, columns=list(ages), ages=ages)
    >>> round(result.value("correlation", kind="cohort"), 3)
    0.537
    """
    table = one_row_a_year(Table(indices), year_column, columns or ())
    max_lag = int(require_number("max_lag", max_lag, at_least=0, at_most=10, whole=True))
    if landings_column is None and table.has("landings"):
        landings_column = "landings"
    landings = landings_column and table.name(landings_column)
    data, notes = _read(table, columns, year_column, landings)
    names = [name for name in data if name != landings]
    by_age = _ages(table, ages or {}, names)
    wanted = list(_pairs(names, by_age, landings, max_lag))
    pairs = _correlations(data, wanted, one_sided)
    if len(pairs) < len(wanted):
        notes.append(
            f"{count(len(wanted) - len(pairs), 'correlation')} not computed, for having under "
            f"{_FEWEST_YEARS} years in common or no variation in them."
        )
    tests = [
        paired_test(_MODEL, *(_series(table, data, n) for n in pair))
        for pair in dict(paired or {}).items()
    ]
    trends = {name: fit_trend(data.index, data[name]) for name in data}
    return Result(
        "coherence",
        settings={
            "columns": names,
            "ages": by_age,
            "paired": paired,
            "max_lag": max_lag,
            "one_sided": one_sided,
            "year_column": year_column,
            "landings_column": landings,
        },
        inputs=table.inputs,
        models=[{"name": _MODEL}],
        estimates=[
            *(
                r
                for n, t in trends.items()
                for r in t.rows(_MODEL, {"series": n}, "units per year")
            ),
            *(row for pair in pairs.itertuples() for row in _rows(pair)),
            *(row for rows, _ in tests for row in rows),
        ],
        checks=[*_checks(pairs), *(check for _, check in tests)],
        notes=[*table.notes, *notes],
        tables={
            "pairs": pairs,
            "series": pd.concat(
                pd.DataFrame(
                    {"series": n, "year": v.index, "value": v, "line": trends[n].at(v.index)}
                )
                for n, v in ((name, data[name].dropna()) for name in data)
            ),
        },
    )


def _read(
    table: Table, columns: Sequence[str] | None, year_column: str, landings: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The series, with a row for every year from the first to the last."""
    years = table.years(year_column, unique=True)
    others = table.others([year_column, landings or year_column])
    names = [table.name(name) for name in columns or filter(table.is_numeric, others)]
    if columns is not None and (not columns or table.name(year_column) in names):
        raise InputError("columns must name one or more indices, and not the year. Correct it.")
    data = pd.DataFrame(
        {name: table.numbers(name, missing=True) for name in [*names, *filter(None, [landings])]},
        index=years,
    )
    usable = [name for name in data if data[name].count() >= _FEWEST_YEARS]
    needed = [*(names if columns else []), *filter(None, [landings])]
    for name in (name for name in needed if name not in usable):
        raise InputError(f"{table.place(name)}: has under {_FEWEST_YEARS} years. Leave it out.")
    if not 1 <= len(set(usable) - {landings}) <= _MOST_SERIES:
        raise InputError(
            f"{table.source}: needs 1 to {_MOST_SERIES} indices, each a column of numbers in at "
            f"least {_FEWEST_YEARS} years. Add years, or name the columns to use."
        )
    skipped = [] if columns else [f'"{name}"' for name in others if name not in usable]
    note = f"{table.source}: {listing(skipped)} not used, having numbers in too few years."
    return data[usable].reindex(range(years.min(), years.max() + 1)), [note] * bool(skipped)


def _series(table: Table, data: pd.DataFrame, name: str) -> pd.Series:
    if table.name(name) not in data:
        raise InputError(f'"{name}" is paired but is not among the indices. Add it to columns.')
    return data[table.name(name)]


def _ages(table: Table, ages: Mapping[str, int], names: list[str]) -> dict[str, int]:
    for name in (name for name in ages if table.name(name) not in names):
        raise InputError(f'"{name}" has an age but is not among the indices. Take its age out.')
    return {
        table.name(name): int(
            require_number(f'The age of "{name}"', age, at_least=0, at_most=100, whole=True)
        )
        for name, age in ages.items()
    }


def _pairs(
    names: list[str], ages: Mapping[str, int], landings: str | None, max_lag: int
) -> Iterator[tuple[str, str, str, int]]:
    """The kind, series, other series and lag of each comparison."""
    for first, second in itertools.combinations(names, 2):
        if first not in ages or second not in ages:
            yield "same year", first, second, 0
            for lag in range(1, max_lag + 1):
                yield from [("lagged", first, second, lag), ("lagged", second, first, lag)]
        elif ages[first] == ages[second]:
            yield "same age", first, second, 0
        else:
            young, old = sorted((first, second), key=ages.__getitem__)
            yield "cohort", young, old, ages[old] - ages[young]
            yield "availability", young, old, 0
    if landings:
        for name, lag in itertools.product(names, range(max_lag + 1)):
            yield "forecast" if lag else "landings", name, landings, lag


def _correlations(
    data: pd.DataFrame, wanted: list[tuple[str, str, str, int]], one_sided: bool
) -> pd.DataFrame:
    rows = []
    for kind, series, other, lag in wanted:
        x, y, now = (v.to_numpy() for v in (data[series], data[other].shift(-lag), data[other]))
        both = np.isfinite(x + y)
        line = fit_trend(x, y)
        if both.sum() >= _FEWEST_YEARS and np.isfinite(line.r_squared):
            r = np.sign(line.slope) * np.sqrt(max(line.r_squared, 0))
            skill = _skill(x[both], y[both], now[both]) if kind == "forecast" else np.nan
            steady = _is_steady(x[both], y[both])
            rows.append((kind, series, other, lag, both.sum(), r, line.p_value, skill, steady))
    names = ["kind", "series", "other", "lag", "years", "r", "p", "skill", "steady"]
    types = {"r": float, "p": float, "skill": float, "steady": bool}
    pairs = pd.DataFrame(rows, columns=names).astype(types)
    pairs["holm"] = pairs.groupby("kind").p.transform(_holm)
    pairs["clear"] = (pairs.holm < _LEVEL) & pairs.steady
    return pairs.assign(p=pairs.p / (1 + one_sided))


def _is_steady(x: Array, y: Array) -> bool:
    """Is the correlation positive at the one-sided 5% level, whichever year is left out?"""
    n, x, y = len(x), x - x.mean(), y - y.mean()
    xy, xx, yy = (a @ b - a * b * n / (n - 1) for a, b in ((x, y), (x, x), (y, y)))
    with np.errstate(invalid="ignore", divide="ignore"):
        r = np.minimum((xy / np.sqrt(xx * yy)).min(), 1)
    return bool(r > 0 and t_p_value(r, np.sqrt((1 - r**2) / (n - 3)), n - 3) / 2 < _LEVEL)


def _holm(p: pd.Series) -> pd.Series:
    """P-values that allow for how many tests were made."""
    ordered = p.sort_values()
    return (ordered * np.arange(len(p), 0, -1)).cummax().clip(upper=1).reindex(p.index)


def _skill(index: Array, later: Array, now: Array) -> float:
    """The share of squared error saved over the better of the mean and the latest landings.

    Each year is predicted from a fit to the others.
    """
    n, centered = len(index), index - index.mean()
    spare = 1 - 1 / n - centered**2 / (centered @ centered)
    known = np.isfinite(now)
    if spare.min() < 1e-9 or not known.any():
        return np.nan
    errors = (later - fit_trend(index, later).at(index)) / spare
    naive = [(later - later.mean()) * n / (n - 1), later - now]
    best = min(np.mean(rival[known] ** 2) for rival in naive)
    return float(1 - np.mean(errors[known] ** 2) / best) if best > 0 else np.nan


def _rows(pair: Any) -> list[Estimate]:
    group = {"kind": pair.kind, "series": pair.series, "other": pair.other, "lag": pair.lag}
    center, reach = (
        np.arctanh(np.clip(pair.r, -1 + 1e-12, 1 - 1e-12)),
        Z95 / (pair.years - 3) ** 0.5,
    )
    limits = (np.tanh(center - reach), np.tanh(center + reach))
    rows = estimate_rows(
        _MODEL, "correlation", pair.r, limits=limits, method="fisher", group=group, unit="r"
    )
    rows += estimate_rows(_MODEL, "correlation_p_value", pair.p, group=group, unit="probability")
    if pair.kind == "forecast":
        rows += estimate_rows(_MODEL, "forecast_skill", pair.skill, group=group, unit="share")
    return rows


def _checks(pairs: pd.DataFrame) -> list[Check]:
    cohorts, same = (pairs[pairs.kind == kind] for kind in ("cohort", "availability"))
    if cohorts.empty or same.empty:
        message = "Cohorts and availability need indices of two ages. Give each index its age."
        return [Check(_MODEL, "cohorts", None, message)]
    shared = [f"{pair.series} with {pair.other}" for pair in same[same.clear].itertuples()]
    return [
        Check(
            _MODEL,
            "cohorts",
            bool(cohorts.clear.any()),
            f"{cohorts.clear.sum()} of {count(len(cohorts), 'pair')} of ages follow a cohort."
            + " The indices may be too noisy or too short to show year classes, so an assessment "
            "will lean on its assumptions. Standardize them, and review the ages."
            * (not cohorts.clear.any()),
        ),
        Check(
            _MODEL,
            "availability",
            not shared,
            f"Different ages rise and fall in the same year: {listing(shared, 3)}. That points to "
            "changing availability to the gear, not abundance. Try adjusting for salinity."
            if shared
            else "No two ages clearly rise and fall together in the same year.",
        ),
    ]
