"""Several stocks' results as one table of series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sapidus._errors import InputError, suggest
from sapidus._result import Check, Estimate, Result

_QUANTITIES = ("abundance", "biomass", "index")
Results = Mapping[str, Result] | Sequence[Result]


@dataclass(frozen=True)
class Gathered:
    """The series, and what a result built on them must carry over."""

    frame: pd.DataFrame
    estimates: list[Estimate]
    checks: list[Check]
    stocks: dict[str, list[Any]]


def name_results(results: Results) -> dict[str, Result]:
    """Each result under its key, or else under its stock's name."""
    items = list(results.values() if isinstance(results, Mapping) else results)
    if not all(isinstance(item, Result) for item in items):
        raise InputError(
            "Expected a pandas DataFrame of series, or several results of sapidus.assess. "
            "To read a file, use sapidus.read_table(path)."
        )
    if isinstance(results, Mapping):
        return {str(name): result for name, result in results.items()}
    names = [stock_name(result) or f"series {i}" for i, result in enumerate(items, 1)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f'Two results are of "{repeated[0]}". Leave one out, or give each a name of its own.'
        )
    return dict(zip(names, items, strict=True))


def stock_name(result: Result) -> str | None:
    return (result._stored("stock") or {}).get("name")


def gather(results: Results, quantity: str | None, stage: str | None) -> Gathered:
    named = name_results(results)
    series = {name: _yearly(name, result, quantity, stage) for name, result in named.items()}
    frame = pd.DataFrame(
        {name: {row.time: row.estimate for row in rows} for name, rows in series.items()},
        dtype=float,
    )
    frame = frame.sort_index().rename_axis("year").reset_index(allow_duplicates=True)
    frame.attrs = {
        "source": "the stocks",
        "inputs": [record for result in named.values() for record in result.inputs],
        "notes": [f"{name}: {note}" for name, result in named.items() for note in result.notes],
    }
    failed = {name: result._failed() for name, result in named.items()}
    return Gathered(
        frame,
        [row for rows in series.values() for row in rows],
        [Check(name, c.name, False, c.message) for name in failed for c in failed[name]],
        {
            "series": list(named),
            "quantity": [rows[0].quantity for rows in series.values()],
            "checks": [len(result.checks) for result in named.values()],
            "failed": [[check.name for check in rows] for rows in failed.values()],
        },
    )


def _yearly(name: str, result: Result, quantity: str | None, stage: str | None) -> list[Estimate]:
    """The estimates by year of the result's first model that has any."""
    timed = [Estimate(**row) for row in result._content["estimates"] if type(row["time"]) is int]
    known = dict.fromkeys(row.quantity for row in timed)
    wanted = quantity or next((usual for usual in _QUANTITIES if usual in known), _QUANTITIES[0])
    if wanted not in known:
        fix = suggest(wanted, known) if known else "Give an assessment or an index."
        raise InputError(f'{name}: this "{result.analysis}" result has no yearly "{wanted}". {fix}')
    timed = [row for row in timed if row.quantity == wanted]
    group = {} if stage is None else {"stage": stage}
    rows = [row for row in timed if row.group == group]
    if not rows:
        stages = {str(row.group["stage"]): None for row in timed if "stage" in row.group}
        fix = suggest(stage or "", stages) if stages else "Choose another quantity, or no stage."
        part = "in all" if stage is None else f'for the stage "{stage}"'
        raise InputError(f'{name}: this result has no "{wanted}" {part}. {fix}')
    labels = {"series": name} | group
    return [replace(row, group=labels) for row in rows if row.model == rows[0].model]
