"""What a stage matrix implies, as a result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number, suggest
from sapidus._inference.intervals import plain_row
from sapidus._inference.parameters import Array
from sapidus._result import Check, Estimate, Result
from sapidus._tables.table import Table, fold
from sapidus._words import count, listing, number
from sapidus.management.life_cycle.eigen import LongRun, long_run
from sapidus.management.life_cycle.model import STEPS_PER_YEAR, BlueCrab, break_even, growth_rate
from sapidus.management.life_cycle.projection import with_projection
from sapidus.management.per_recruit.model import Point

_MOST_STAGES = 200
# Published shares are rounded, so their sum may pass 1 by this much.
_ROUNDING = 0.002
_OPTIONS = {
    "none": (False, False),
    "dredge closure": (True, False),
    "corridor": (False, True),
    "both": (True, True),
}


def analyze_life_cycle(
    matrix: pd.DataFrame,
    *,
    steps_per_year: float = 1,
    birth_stages: Sequence[str] = (),
    fished_stages: Sequence[str] = (),
    abundances: Mapping[str, float] | None = None,
    years: int = 10,
) -> Result:
    """The growth rate, stable stages, reproductive values and elasticities of a stage matrix.

    The rates are taken to be constant, whatever the abundance (Caswell 1989).

    Parameters
    ----------
    matrix
        Square, with stage names as its header, and perhaps in a first column too. The entry in row
        i and column j takes stage j to stage i in one step. An empty cell is 0.
    steps_per_year
        How many of the matrix's steps make a year.
    birth_stages
        The stages whose rows hold offspring, for the check on survival. By default these are the
        first row, and any entry above 1 that leads to an earlier stage.
    fished_stages
        Find the break-even F: the further mortality per year on these stages, before they
        reproduce, at which the stock is steady.
    abundances
        Project the matrix from these numbers in the named stages, in any one unit, and none in the
        others.
    years
        How many years to project.

    Returns
    -------
    Result
        ``growth_rate``, the factor by which the stock changes in a step, and
        ``yearly_growth_rate``. The ``stable_stage`` shares, ``reproductive_value``, ``sensitivity``
        and ``elasticity`` have no unit. ``fished_stages`` adds ``break_even_f``, per year, and a
        projection adds ``abundance``, in the unit of ``abundances``.

    References
    ----------
    Caswell (1989).

    Examples
    --------
    >>> matrix = pd.DataFrame({"young": [0, 0.5], "adult": [2, 0.45]})
    >>> round(analyze_life_cycle(matrix).value("growth_rate"), 2)
    1.25
    """
    steps = require_number("steps_per_year", steps_per_year, at_least=0.01, at_most=366)
    table = Table(matrix)
    stages, given = _read(table)
    A, empty = np.nan_to_num(given), int(np.isnan(given).sum())
    newborn = _pick("birth_stages", birth_stages, stages)
    births = np.outer(newborn, np.ones(len(A), dtype=bool))
    if not newborn.any():
        births = np.triu(A > 1, 1)
        births[0] = True
    result = _describe("matrix", stages, A, births, steps)
    if (fished := _pick("fished_stages", fished_stages, stages)).any():
        result = _with_fishing(result, lambda F: A * np.exp(-F * fished / steps), steps)
    result, names = with_projection(result, abundances, years), np.array(stages)
    return result._with(
        settings={"birth_stages": names[newborn], "fished_stages": names[fished]},
        inputs=table.inputs,
        notes=table.notes + ([f"{count(empty, 'empty cell')} taken as 0."] if empty else []),
    )


def describe_blue_crab(crab: BlueCrab, F: float) -> Result:
    """One of Miller & Houde's models at a yearly F, with what each management option would do."""
    A, name = crab.matrix(F), f"{len(crab.stages)}-stage"
    births = np.zeros(A.shape, dtype=bool)
    births[crab.larvae] = True
    result = _describe(name, crab.stages, A, births, STEPS_PER_YEAR)
    result = _with_fishing(result, crab.matrix, STEPS_PER_YEAR, F)
    rows, curves = _cut_rows(name, crab, F), {}
    for option, (closure, corridor) in _OPTIONS.items():
        if crab.regions > 1 or not corridor:
            managed = replace(crab, dredge_closure=closure, dredge_cut=0, corridor=corridor)
            labels = {"option": option}
            rows += _growth_rows(name, growth_rate(managed.matrix(F)), STEPS_PER_YEAR, labels)
            rows.append(_break_even_row(name, managed.break_even(), labels))
            curves[option] = _curve(managed.matrix, result._table("curves").f.to_numpy())
    return result._with(estimates=rows, tables={"options": curves})


def _cut_rows(name: str, crab: BlueCrab, F: float) -> list[Estimate]:
    """Growth as F is cut by tenths, in the winter dredge fishery alone or in all fisheries."""
    rows, uncut = [], replace(crab, dredge_closure=False, dredge_cut=0)
    for cut in (tenths / 10 for tenths in range(11)):
        matrices = {
            "dredge": replace(uncut, dredge_cut=cut).matrix(F),
            "all": uncut.matrix((1 - cut) * F),
        }
        for fishery, A in matrices.items():
            rows += _growth_rows(
                name, growth_rate(A), STEPS_PER_YEAR, {"fishery": fishery, "cut": cut}
            )
    return rows


def _read(table: Table) -> tuple[list[str], Array]:
    stages = table.columns
    if len(stages) == len(table) + 1 and not table.is_numeric(stages[0]):
        rows, stages = [fold(name) for name in table.text(stages[0])], stages[1:]
        order = [rows.index(fold(stage)) for stage in stages if fold(stage) in rows]
        problem = '"{}" is not a stage in the header, or is repeated. Name the rows as the columns.'
        table.refuse(~np.isin(np.arange(len(rows)), order), table.columns[0], problem)
        table = table.rows(np.array(order))
    if len(stages) != len(table):
        raise InputError(
            f"{table.source}: has {count(len(table), 'row')} and {count(len(stages), 'column')}, "
            "but a stage matrix is square. Give a header of stage names, then one row a stage, "
            "with 0 wherever there is no transition."
        )
    if len(stages) > _MOST_STAGES:
        raise InputError(f"{table.source}: has over {_MOST_STAGES} stages. Combine some.")
    columns = [table.numbers(stage, missing=True, at_least=0, at_most=1e15) for stage in stages]
    return stages, np.column_stack(columns)


def _pick(setting: str, names: Sequence[str], stages: list[str]) -> Array:
    wanted, known = [names] if isinstance(names, str) else names, [fold(s) for s in stages]
    for name in wanted:
        if fold(name) not in known:
            raise InputError(f'{setting} has "{name}", which is no stage. {suggest(name, stages)}')
    return np.isin(known, [fold(name) for name in wanted])


def _describe(name: str, stages: list[str], A: Array, births: Array, steps: float) -> Result:
    future = long_run(A)
    # Values are relative to a newborn's, or failing that to the first stage that has any.
    valued = future.reproductive_value > 0
    first = int(np.argmax(2 * (valued & (births & (A > 0)).any(axis=1)) + valued))
    by_stage = {
        "stable_stage": (future.stable_stage, "share of the stock"),
        "reproductive_value": (
            future.reproductive_value / future.reproductive_value[first],
            f'relative to "{stages[first]}"',
        ),
    }
    sensitivity = future.sensitivity
    by_entry = {
        "sensitivity": (sensitivity, "change in growth rate per unit"),
        "elasticity": (sensitivity * A / (future.growth_rate or math.nan), "share of all"),
    }
    rows = _growth_rows(name, future.growth_rate, steps, {})
    for quantity, (values, unit) in by_stage.items():
        for stage, value in zip(stages, values.tolist(), strict=True):
            rows.append(plain_row(name, quantity, value, unit, stage=stage))
    for quantity, (values, unit) in by_entry.items():
        for j, i in np.argwhere(A.T > 0):
            labels = {"from_stage": stages[j], "to_stage": stages[i]}
            rows.append(plain_row(name, quantity, values[i, j], unit, **labels))
    return Result(
        "life-cycle",
        settings={"steps_per_year": steps},
        models=[{"name": name, "stages": len(stages), "period": future.period}],
        estimates=rows,
        checks=[_check_survival(name, stages, A * ~births), _check_structure(name, stages, future)],
        tables={"life_cycle": {"stages": stages, "matrix": A}},
    )


def _with_fishing(
    result: Result, matrix_at: Callable[[float], Array], steps: float, F: float = 0.0
) -> Result:
    name, point = result.models["name"][0], break_even(matrix_at, steps)
    if point.reason:
        remedy = "Check natural mortality, fecundity and the survival of the young."
        check = Check(
            name, "break_even", False, f"There is no break-even F: {point.reason}. {remedy}"
        )
    else:
        check = Check(
            name, "break_even", True, f"The stock is steady at F = {number(point.value)}."
        )
    rates = np.linspace(0, np.nanmax([2, 1.25 * F, 1.25 * point.value]), 41)
    return result._with(
        estimates=[_break_even_row(name, point, {})],
        checks=[check],
        tables={"curves": {"f": rates, "growth_rate": _curve(matrix_at, rates)}},
    )


def _curve(matrix_at: Callable[[float], Array], rates: Array) -> list[float]:
    return [growth_rate(matrix_at(F)) for F in rates]


def _growth_rows(model: str, rate: float, steps: float, labels: dict[str, Any]) -> list[Estimate]:
    with np.errstate(all="ignore"):
        return [
            plain_row(model, "growth_rate", rate, "factor a step", **labels),
            plain_row(model, "log_growth_rate", np.log(rate), "per step", **labels),
            plain_row(
                model, "yearly_growth_rate", np.power(rate, steps), "factor a year", **labels
            ),
        ]


def _break_even_row(model: str, point: Point, labels: dict[str, Any]) -> Estimate:
    return plain_row(model, "break_even_f", point.value, "per year", **labels)


def _check_survival(model: str, stages: list[str], survival: Array) -> Check:
    totals = survival.sum(axis=0)
    over = [f'"{stages[j]}" ({totals[j]:.3g})' for j in np.flatnonzero(totals > 1 + _ROUNDING)]
    if not over:
        return Check(model, "survival", True, "Survival out of each stage adds up to at most 1.")
    return Check(
        model,
        "survival",
        False,
        f"The matrix creates animals: survival adds up to more than 1 out of {listing(over)}, so "
        "the growth rate is too high. Correct those columns; check that columns, not rows, are "
        "the stages left; or name the birth stages, if some of those entries are offspring.",
    )


def _check_structure(model: str, stages: list[str], future: LongRun) -> Check:
    if future.loops != 1:
        cause = "No stage ever leads back to itself, so the stock dies out"
        if future.loops:
            cause = f"{future.loops} separate loops of stages grow at the same rate"
        message = (
            f"{cause}, and there is no single stable stage distribution, reproductive value or "
            "elasticity. Look for a missing transition."
        )
        return Check(model, "structure", False, message)
    remarks = ["One loop of stages sets the growth rate."]
    if not future.core.all():
        outside = listing(f'"{stages[j]}"' for j in np.flatnonzero(~future.core))
        remarks.append(f"The matrix is reducible: that loop leaves out {outside}.")
    if future.period > 1:
        remarks.append(
            f"The matrix is periodic: the stages cycle every {future.period} steps, so the stable "
            "distribution is an average over the cycle."
        )
    return Check(model, "structure", True, " ".join(remarks))
