"""A table of depletion experiments, read, fitted and judged."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice
from sapidus._inference.formula import sorted_labels
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import Array
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import one_value_each, optional
from sapidus._tables.table import Table
from sapidus._words import count, listing, number, percent
from sapidus.gear._correction import correction
from sapidus.gear.depletion.methods import METHODS, Depletion, Experiment, Value
from sapidus.gear.depletion.pooling import drift, pool

_LEAST_REMOVED = 0.3
# Plots that differ in efficiency move the later periods' value by less than this share.
_MOST_DRIFT = 0.1
_FEWEST_ANIMALS = 30
_FEWEST_EXPERIMENTS = 5
_MOST_EXPERIMENTS = 500
_CATCHABILITY = "share per unit of effort"


def fit_depletion(
    table: pd.DataFrame,
    *,
    method: str = "leslie",
    midpoint: bool = False,
    catch_column: str = "catch",
    effort_column: str | None = None,
    other_catch_column: str | None = None,
    period_column: str | None = None,
    experiment_column: str | None = None,
    area_column: str | None = None,
    group_column: str | None = None,
) -> Result:
    """Estimate abundance and gear efficiency from catches that fall as animals are removed.

    No animal may enter, leave or die otherwise, and all must be equally easy to catch throughout.
    Gives ``initial_abundance`` in the catch's unit and ``catchability``, with profile intervals.
    With an area, or with no effort, it adds ``gear_efficiency``. Several experiments are pooled.

    Parameters
    ----------
    table
        One row a period, such as a day or a pass of the gear, with its catch and effort.
    method
        ``"leslie"``, ``"delury"``, or ``"removal"`` for a few passes that count animals.
    midpoint
        Count half of each period's own removals or effort as already taken (Ricker 1975).
    catch_column
        The column of catches, in any unit. The removal method needs counts.
    effort_column
        The column of effort, in any unit, if not "effort". With none, each pass covers the whole
        plot once.
    other_catch_column
        The column of what other gear removed in each period, in the catch's unit, if not
        "other_catch".
    period_column
        The column that orders the periods, if not "period", "pass", "day" or "date".
    experiment_column
        The column that names each experiment, if not "experiment".
    area_column
        The column of each plot's area, if not "area". Effort is then area swept, in that unit.
    group_column
        Also pool the experiments of each label of this column, such as vessel or year.

    Returns
    -------
    Result
        ``initial_abundance``, in the catch's unit; ``catchability``, the share caught by a unit of
        effort; and ``gear_efficiency``, the share of the animals in its path that the gear catches.
        With several experiments these are labeled by ``experiment``, and the pooled value has no
        such label.

    References
    ----------
    Leslie and Davis (1939); DeLury (1947); Moran (1951) for the removal method; Ricker (1975) for
    the midpoint.

    Examples
    --------
    >>> result = fit_depletion(pd.DataFrame({"catch": [400, 200, 100, 50]}))
    >>> round(result.value("initial_abundance")), round(result.value("gear_efficiency"), 2)
    (800, 0.5)
    """
    require_choice("method", method, METHODS)
    if midpoint and method == "removal":
        raise InputError("midpoint serves the leslie and delury methods only. Leave it out.")
    source = Table(table)
    columns: dict[str, Any] = {
        "catch": source.name(catch_column),
        "effort": optional(source, effort_column, "effort"),
        "other_catch": optional(source, other_catch_column, "other_catch"),
        "period": optional(source, period_column, "period", "pass", "day", "date"),
        "experiment": optional(source, experiment_column, "experiment"),
        "area": optional(source, area_column, "area"),
        "group": optional(source, group_column),
    }
    experiments, notes = _read(source, columns, method)
    fits = [METHODS[method](one, midpoint) for one in experiments]
    absolute = bool(columns["area"]) or not columns["effort"]
    estimates = [
        row
        for one, fit in zip(experiments, fits, strict=True)
        for row in _own_rows(method, one, fit, absolute, len(fits) > 1)
    ]
    if len(fits) == 1:
        pooled: dict[Any, Value] = {None: _efficiency(experiments[0], fits[0])}
        freedom = [fits[0].freedom]
        checks = list(_check_one(method, experiments[0], fits[0]))
        if method == "delury" and not midpoint and (share := fits[0].share.estimate) > 0.05:
            notes.append(
                f"Each period takes about {percent(share)}, which makes DeLury's abundance about "
                f"{percent(share / 2)} too low. Set midpoint to correct that."
            )
    else:
        groups = sorted_labels(np.array([e.group for e in experiments])) if group_column else []
        members = {g: [e for e in experiments if g in (None, e.group)] for g in [None, *groups]}
        pooled = {name: pool(some) for name, some in members.items()}
        freedom = [len(some) - 1 for some in members.values()]
        quantity = "gear_efficiency" if absolute else "catchability"
        for name, value in pooled.items():
            labels: dict[str, Any] = {} if name is None else {"group": name}
            estimates += _rows(method, quantity, value, value.lower > 0, "jackknife", labels)
        checks = list(_check_pooled(method, members, pooled))
        if flat := [e.name for e, fit in zip(experiments, fits, strict=True) if not fit.falls]:
            notes.append(
                f"Catch rates do not clearly fall in {count(len(flat), 'experiment')} "
                f"({listing(flat, 4)}), which give no abundance but still count in the pooling."
            )
    if absolute:
        checks.append(_check_efficiency(method, list(pooled.values())))
    return Result(
        "depletion",
        settings={"method": method, "midpoint": midpoint}
        | {f"{name}_column": column for name, column in columns.items()},
        inputs=source.inputs,
        models=[
            {
                "name": method,
                "objective": sum(fit.objective for fit in fits),
                "parameters": (2 + (method != "removal")) * len(fits),
            }
        ],
        estimates=estimates,
        checks=checks,
        notes=[*source.notes, *notes],
        tables={
            "periods": pd.concat(map(_drawn, experiments, fits)),
            "correction": _correction(pooled, freedom) if absolute else None,
        },
    )


def _read(table: Table, columns: dict[str, Any], method: str) -> tuple[list[Experiment], list[str]]:
    ones, notes = np.ones(len(table)), []
    catch = table.numbers(columns["catch"], at_least=0)
    effort = table.numbers(columns["effort"], above=0) if columns["effort"] else ones
    other = (
        table.numbers(columns["other_catch"], at_least=0) if columns["other_catch"] else 0 * ones
    )
    if method == "removal":
        problem = '{} is not a count of animals, which the removal method needs. Use "leslie".'
        table.refuse(catch % 1 > 0, columns["catch"], problem)
    if method == "delury":
        problem = 'a catch of 0 has no logarithm, which DeLury\'s method needs. Use "leslie".'
        table.refuse(catch == 0, columns["catch"], problem)
    if columns["area"] and not columns["effort"]:
        raise InputError(
            f'{table.place(columns["area"])}: needs an "effort" column, with the area that each '
            "pass swept. Add it, or remove the area if each pass covers the whole plot."
        )
    codes, names, groups = _experiments(table, columns)
    areas = ones
    if columns["area"]:
        table.numbers(columns["area"], missing=True, above=0)
        areas = one_value_each(table, columns["area"], codes, "experiment")
        table.refuse(np.isnan(areas[codes]), columns["area"], "the area is missing. Fill it in.")
    order = _order(table, columns["period"], codes)
    if not columns["period"]:
        notes.append("There is no period column, so the rows are taken to be in order of time.")
    if not columns["effort"]:
        notes.append("There is no effort column, so each pass is taken to cover the plot once.")
    experiments, fewest = [], 2 if method == "removal" else 3
    for code, (name, group) in enumerate(zip(names, groups, strict=True)):
        rows = order[codes[order] == code]
        place = table.source + ("" if name is None else f', experiment "{name}"')
        if len(rows) < fewest:
            raise InputError(
                f"{place}: has {count(len(rows), 'period')}, and the {method} method needs "
                f'{fewest}. Add periods; "removal" can do with 2.'
            )
        if catch[rows].any():
            one = Experiment(name, group, catch[rows], effort[rows], other[rows], areas[code])
            experiments.append(one)
        else:
            notes.append(f"{place}: caught nothing, so it says nothing of the gear.")
    if not experiments:
        raise InputError(f"{table.place(columns['catch'])}: every catch is 0. Check the column.")
    return experiments, notes


def _experiments(table: Table, columns: dict[str, Any]) -> tuple[Array, list[Any], list[Any]]:
    """Each row's experiment, and each experiment's name and group.

    Names may repeat from one group to the next, and with no names each group is one experiment.
    """
    given = [table.labels(columns[key]) for key in ("group", "experiment") if columns[key]]
    if not given:
        return np.zeros(len(table), dtype=int), [None], [None]
    labels = given[-1]
    if len(set(zip(*given, strict=True))) > len(set(labels)):
        labels = given[0] + " " + labels
    names = sorted_labels(labels)
    if len(names) > _MOST_EXPERIMENTS:
        raise InputError(
            f"{table.source}: has {len(names):,} experiments, and the limit is "
            f"{_MOST_EXPERIMENTS:,}. Check that the periods of an experiment share its name."
        )
    codes = pd.Index(names).get_indexer(labels)
    first = np.unique(codes, return_index=True)[1]
    return codes, names, list(given[0][first]) if columns["group"] else [None] * len(names)


def _order(table: Table, column: str | None, codes: Array) -> Array:
    if column is None:
        return np.arange(len(table))
    times = table.numbers(column) if table.is_numeric(column) else table.dates(column)
    table.refuse(
        pd.MultiIndex.from_arrays([codes, times]).duplicated(),
        column,
        "{} comes twice in one experiment. Sum its rows, or give each experiment a name of its "
        'own in an "experiment" column.',
    )
    return np.argsort(times)


def _efficiency(data: Experiment, fit: Depletion) -> Value:
    return Value(*np.multiply(fit.share, data.area / data.effort.mean()))


def _rows(
    model: str, quantity: str, value: Value, shown: bool, interval: str, labels: dict[str, Any]
) -> list[Estimate]:
    """Where the catches do not clearly fall, only the interval is given."""
    units = {"initial_abundance": "unit of the catch", "catchability": _CATCHABILITY}
    return estimate_rows(
        model,
        quantity,
        value.estimate if shown else np.nan,
        value.se,
        limits=(np.maximum(value.lower, 0), np.maximum(value.upper, 0)),
        method=interval,
        group=labels,
        unit=units.get(quantity, "share"),
    )


def _own_rows(
    model: str, data: Experiment, fit: Depletion, absolute: bool, named: bool
) -> Iterator[Estimate]:
    labels = {"group": data.group, "experiment": data.name} if named else {}
    labels = {key: label for key, label in labels.items() if label is not None}
    # There cannot have been fewer than were removed.
    floor = min(data.removed.sum(), fit.abundance.estimate) if fit.falls else data.removed.sum()
    abundance = fit.abundance._replace(lower=np.fmax(fit.abundance.lower, floor))
    values = {"initial_abundance": abundance, "catchability": fit.catchability}
    if absolute:
        values["gear_efficiency"] = _efficiency(data, fit)
    for quantity, value in values.items():
        yield from _rows(model, quantity, value, fit.falls, "profile", labels)


def _check_one(model: str, data: Experiment, fit: Depletion) -> Iterator[Check]:
    problem = (
        "Catch rates do not clearly fall as animals are removed, so there is no estimate and no "
        "upper limit to abundance. Remove more, or shorten the time in which others can move in."
    )
    yield Check(model, "decline", fit.falls, "Catch rates fall." if fit.falls else problem)
    if not fit.falls:
        return
    removed = data.removed.sum()
    share, possible = removed / fit.abundance.estimate, removed <= fit.abundance.upper * (1 + 1e-9)
    message = f"The catches removed {percent(share)} of the estimated abundance."
    if not possible:
        message += " That is impossible: animals moved in, or catchability fell. Use fewer periods."
    elif share < _LEAST_REMOVED:
        message += (
            f" Under {percent(_LEAST_REMOVED)}, a slight drift in catchability would explain the "
            "fall as well. Remove more before relying on it."
        )
    yield Check(model, "share_removed", bool(possible and share >= _LEAST_REMOVED), message)
    if data.catch.sum() < _FEWEST_ANIMALS and not (data.catch % 1).any():
        message = (
            f"Only {count(int(data.catch.sum()), 'animal was', 'animals were')} caught, too few "
            "for a reliable interval. Pool several experiments."
        )
        yield Check(model, "sample_size", False, message)
    if np.isfinite(fit.bend):
        bent = fit.bend < 0.01
        problem = (
            "Catch rates fall along a curve (p < 0.01), so catchability changed or animals moved. "
            "If the easiest were caught first, abundance is too low. Try the later periods alone."
        )
        fine = "Catch rates fall along a straight line."
        yield Check(model, "constant_catchability", not bent, problem if bent else fine)


def _check_pooled(
    model: str, members: dict[Any, list[Experiment]], pooled: dict[Any, Value]
) -> Iterator[Check]:
    def verdict(name: str, bad: Sequence[str | None], good: str, problem: str) -> Check:
        where = listing(("all together" if group is None else f'"{group}"' for group in bad), 4)
        where = f" ({where})" if len(members) > 1 else ""
        return Check(model, name, not bad, problem.format(where) if bad else good)

    yield verdict(
        "decline",
        [name for name, value in pooled.items() if not value.lower > 0],
        "Catch rates fall over the experiments as a whole.",
        "The experiments{} do not show that catch rates fall, so they give no pooled estimate. "
        "Add experiments, or make more passes in each.",
    )
    yield verdict(
        "experiments",
        [name for name, some in members.items() if len(some) < _FEWEST_EXPERIMENTS],
        f"Each pooled estimate rests on at least {_FEWEST_EXPERIMENTS} experiments.",
        f"There are fewer than {_FEWEST_EXPERIMENTS} experiments{{}}, too few to show how much "
        "they vary, so the pooled error is rough. Add experiments, or merge groups.",
    )
    # Groups that differ in efficiency would bend the whole, so each is judged alone.
    judged = [name for name in list(members)[len(members) > 1 :] if pooled[name].lower > 0]
    drifts = {name: drift(members[name]) for name in judged}
    if any(np.isfinite(moved.se) for moved in drifts.values()):
        yield verdict(
            "constant_catchability",
            [
                name
                for name, moved in drifts.items()
                if moved.lower * moved.upper > 0
                and abs(moved.estimate) > _MOST_DRIFT * pooled[name].estimate
            ],
            "The later periods give about the same pooled value.",
            f"Without each experiment's first period the pooled value{{}} moves by over "
            f"{percent(_MOST_DRIFT)} (p < 0.01), so animals or plots differ in catchability. If "
            "the easiest animals were caught first, efficiency is too high and abundance too low. "
            "Pool like plots by group_column, or estimate the efficiency with marked animals.",
        )


def _check_efficiency(model: str, values: Sequence[Value]) -> Check:
    known = [value.estimate for value in values if value.lower > 0]
    odd = [value for value in known if not 1e-3 <= value <= 1 + 1e-9]
    if not odd:
        return Check(model, "efficiency", True, "No efficiency is above 1 or next to 0.")
    message = (
        f"An efficiency of {number(odd[0])} is not a likely share of the animals in the gear's "
        "path. Check that effort is the area swept, in the same unit as the plot's area."
    )
    return Check(model, "efficiency", False, message)


def _correction(pooled: dict[Any, Value], freedom: list[float]) -> dict[str, object] | None:
    """By group where there are groups, whose errors are independent."""
    start = int(len(pooled) > 1)
    names, values = list(pooled)[start:], np.array(list(pooled.values()))[start:]
    if not (values[:, 2] > 0).all():
        return None
    errors = np.diag(np.nan_to_num(values[:, 1] / values[:, 0]))
    return correction(
        np.log(values[:, 0]), errors, freedom[start:], groups=names if start else None
    )


def _drawn(data: Experiment, fit: Depletion) -> pd.DataFrame:
    columns = {"removed": data.removed_before, "rate": data.catch / data.effort}
    return pd.DataFrame({"experiment": data.name, **columns, "fitted": fit.fitted})
