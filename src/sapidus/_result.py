"""The one result type of every analysis, and its JSON form."""

from __future__ import annotations

import copy
import datetime
import json
import math
import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path, PurePath
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from sapidus._errors import InputError, suggest
from sapidus._version import __version__

FORMAT = 1
_NUMBERS = ["estimate", "se", "lower", "upper"]
_FIELDS = ["model", "quantity", "time", *_NUMBERS, "interval", "unit"]
_CHECK_FIELDS = ["model", "name", "passed", "message"]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One row of a result. ``group`` holds named labels, and is empty for a total."""

    model: str
    quantity: str
    group: Mapping[str, object] = field(default_factory=dict)
    time: object = None
    estimate: float | None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    interval: str | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Check:
    """A verdict. A failed one says what it means and what to try; None means it could not run."""

    model: str
    name: str
    passed: bool | None
    message: str


def plain(value: Any) -> Any:
    """``value`` in JSON's types, so that a result is the same before and after it is saved."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, Estimate | Check):
        return plain(vars(value))
    if isinstance(value, Result):
        return value._content
    if isinstance(value, Mapping | pd.DataFrame):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, PurePath | str):
        return str(value)
    raise TypeError(f"a result cannot hold {type(value).__name__}")


class Result:
    """What an analysis found: estimates, checks, and all that its report needs.

    A result never changes: each attribute gives a fresh copy. It prints as a summary, displays
    in a notebook, pickles, and comes back from :func:`load_result` equal to what was saved.
    Analyses make results; the constructor is not public.
    """

    __slots__ = ("_content", "_held")
    _content: dict[str, Any]

    def __init__(
        self,
        analysis: str,
        *,
        settings: Mapping[str, object] | None = None,
        seed: int | None = None,
        inputs: Iterable[Any] = (),
        models: Iterable[Mapping[str, object]] = (),
        estimates: Iterable[Estimate] = (),
        checks: Iterable[Check] = (),
        notes: Iterable[str] = (),
        tables: Mapping[str, object] | None = None,
        steps: Mapping[str, Result] | None = None,
    ) -> None:
        content = {
            "format": FORMAT,
            "version": __version__,
            "analysis": analysis,
            "settings": settings or {},
            "seed": seed,
            "inputs": [],
            "models": [{"name": None, "objective": None, "parameters": None, **m} for m in models],
            "estimates": list(estimates),
            "checks": list(checks),
            "notes": list(dict.fromkeys(notes)),
            "tables": tables or {},
            "steps": steps or {},
        }
        object.__setattr__(self, "_content", _with_inputs(plain(content), inputs))

    @property
    def analysis(self) -> str:
        """The command that makes this result, such as ``"assess"`` or ``"growth age"``."""
        return self._content["analysis"]

    @property
    def version(self) -> str:
        """The version of sapidus that made it."""
        return self._content["version"]

    @property
    def seed(self) -> int | None:
        """The seed of its random draws, where it has any and the seed was a number."""
        return self._content["seed"]

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting that was used, defaults included."""
        return copy.deepcopy(self._content["settings"])

    @property
    def inputs(self) -> list[dict[str, str]]:
        """The name and SHA-256 checksum of each file that was read."""
        return copy.deepcopy(self._content["inputs"])

    @property
    def notes(self) -> list[str]:
        """How the input was read, and any row or setting that was not used."""
        return list(self._content["notes"])

    @property
    def models(self) -> pd.DataFrame:
        """One row a model: its ``name``, ``objective``, number of ``parameters`` and more."""
        models = copy.deepcopy(self._content["models"])
        return pd.DataFrame(models, columns=None if models else ["name", "objective", "parameters"])

    @property
    def estimates(self) -> pd.DataFrame:
        """One row an estimate, with its ``se``, 95% limits ``lower`` and ``upper``, and ``unit``.

        Each label, such as ``stage``, is a column, which is empty for a total.
        """
        return _estimate_frame(self._content["estimates"])

    @property
    def checks(self) -> pd.DataFrame:
        """One row a check: ``model``, ``name``, ``passed`` (None if not run), ``message``."""
        return pd.DataFrame(self._content["checks"], columns=_CHECK_FIELDS)

    @property
    def steps(self) -> dict[str, Result]:
        """The results that this one was built on, by title, such as a survey's index."""
        return {title: _from_content(step) for title, step in self._content["steps"].items()}

    def select(self, quantity: str, /, *, model: str | None = None, **labels: Any) -> pd.DataFrame:
        """The estimates of a quantity, narrowed by ``model``, ``time`` or any label.

        Parameters
        ----------
        quantity
            Its name, such as ``"abundance"``. One that the result lacks gives an empty table, and
            a warning that suggests the nearest.
        model
            One of the names in :attr:`models`. By default, all of them.
        labels
            Such as ``time=2008`` or ``stage="adult"``. Where a quantity has both totals and parts,
            naming no label gives the totals.

        Returns
        -------
        DataFrame
            Those rows of :attr:`estimates`, each with its ``unit``.
        """
        rows = [row for row in self._content["estimates"] if row["quantity"] == quantity]
        wanted = {"model": model, "time": labels.pop("time", None)}
        rows = [
            row
            for row in rows
            if all(value is None or row[key] == value for key, value in wanted.items())
            and all(row["group"].get(key) == value for key, value in labels.items())
        ]
        # A report asks for whatever a result might have, and only a user can have mistyped.
        if not rows and not sys._getframe(1).f_globals.get("__name__", "").startswith("sapidus."):
            warnings.warn(self._why_none(quantity, wanted, labels), stacklevel=2)
        totals = [row for row in rows if row["group"].keys() <= labels.keys()]
        return _estimate_frame(totals or rows)

    def value(self, quantity: str, /, *, model: str | None = None, **labels: Any) -> float:
        """One estimate, as a number. It is an error if none matches, or several do.

        Parameters
        ----------
        quantity
            Its name, such as ``"abundance"``.
        model
            One of the names in :attr:`models`. It is needed if several estimate the quantity.
        labels
            Such as ``time=2008`` or ``stage="adult"``.

        Returns
        -------
        float
            In the unit that :meth:`select` shows. It is NaN where the data do not support it.
        """
        rows = self.select(quantity, model=model, **labels)
        if len(rows) == 1:
            return float(rows["estimate"].iloc[0])
        if not len(rows):
            wanted = {"model": model, "time": labels.pop("time", None)}
            raise InputError(self._why_none(quantity, wanted, labels))
        raise InputError(
            f'{len(rows)} estimates of "{quantity}" match, not one. '
            "Name the model, time or labels; select() shows them."
        )

    def table(self, name: str, /) -> pd.DataFrame:
        """A table of an assessment or of advice, other than its estimates.

        Parameters
        ----------
        name
            Such as ``"fitted"``, ``"residuals"``, ``"peels"`` or ``"scale_profile"``. The page on
            results lists them all, with their columns.

        Returns
        -------
        DataFrame
            A copy of the table.
        """
        from sapidus._report.tables import public_table

        return public_table(self, name)

    def to_json(self) -> str:
        """The whole result, as it is saved.

        Returns
        -------
        str
            The text of ``result.json``.
        """
        return json.dumps(self._content, allow_nan=False)

    def save(self, folder: str | PathLike[str], *, format: str = "html") -> Path:
        """Write ``result.json``, ``estimates.csv``, ``report.html`` and ``figures/``.

        An earlier run's files are replaced only once the new ones are complete, and no other
        file is touched.

        Parameters
        ----------
        folder
            Made if it does not exist.
        format
            ``"docx"`` also writes the report as a Word document, ``report.docx``.

        Returns
        -------
        Path
            Of the report, in that format.
        """
        from sapidus._report.output import save

        return save(self, Path(folder), format)

    def _why_none(self, quantity: str, wanted: dict[str, Any], labels: dict[str, Any]) -> str:
        """The first thing asked for that no estimate has, with the nearest that one does."""
        estimates = self._content["estimates"]
        rows = [row | row["group"] for row in estimates if row["quantity"] == quantity]
        if not rows:
            known = dict.fromkeys(row["quantity"] for row in estimates)
            return f'This result has no "{quantity}". {suggest(quantity, known)}'
        names = dict.fromkeys(["model", "time", *(label for row in rows for label in row["group"])])
        for name, value in ({k: v for k, v in wanted.items() if v is not None} | labels).items():
            if name not in names:
                return f'"{quantity}" has no label "{name}". {suggest(name, names)}'
            held = dict.fromkeys(row[name] for row in rows if row.get(name) is not None)
            if value not in held:
                fix = suggest(str(value), map(str, held)) if held else "Leave that out."
                return f'"{quantity}" has no {name} {value!r}. {fix}'
        return f'No estimate of "{quantity}" has all of those labels at once.'

    def _failed(self, model: str | None = None) -> list[Check]:
        """The checks that ran and failed, of one model or of all."""
        checks = (Check(*(row[key] for key in _CHECK_FIELDS)) for row in self._content["checks"])
        return [check for check in checks if check.passed is False and model in (None, check.model)]

    def _table(self, name: str) -> pd.DataFrame:
        """A stored table, which is empty if this result has none of that name."""
        columns = self._content["tables"].get(name, {})
        return pd.DataFrame({key: _column(cells) for key, cells in columns.items()})

    def _stored(self, name: str) -> Any:
        """Any other entry of ``tables``, or None."""
        return copy.deepcopy(self._content["tables"].get(name))

    def _with(self, **additions: Any) -> Result:
        """A copy with more estimates, checks, tables and so on; any other field is replaced."""
        content, inputs = dict(self._content), additions.pop("inputs", ())
        for key, added in additions.items():
            held = content[key]
            if isinstance(held, dict):
                content[key] = held | plain(added)
            elif isinstance(held, list):
                new = plain(list(added))
                repeats = held if key == "notes" else []
                content[key] = held + [item for item in new if item not in repeats]
            else:
                content[key] = plain(added)
        return _from_content(_with_inputs(content, inputs))

    @property
    def _kept(self) -> Any:
        """What its analysis left with it in memory, which no copy has; or None."""
        return getattr(self, "_held", None)

    def _keeping(self, work: object) -> Result:
        result = _from_content(self._content)
        object.__setattr__(result, "_held", work)
        return result

    def _revised(self, estimates: Iterable[Estimate]) -> Result:
        """A copy in which these estimates replace those of the same quantity, labels and time."""

        def key(row: dict[str, Any]) -> str:
            return json.dumps([row[name] for name in ("model", "quantity", "group", "time")])

        revisions = {key(row): row for row in plain(list(estimates))}
        rows = [revisions.get(key(row), row) for row in self._content["estimates"]]
        return _from_content(self._content | {"estimates": rows})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A result cannot be changed.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self.to_json())

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_content, (self._content,)

    def __repr__(self) -> str:
        from sapidus._report.terminal import summary_text

        return summary_text(self)

    def _repr_html_(self) -> str:
        from sapidus._report.html import summary_html

        return summary_html(self)


def _with_inputs(content: dict[str, Any], inputs: Iterable[Any]) -> dict[str, Any]:
    """An input is a file's name and checksum, or a table's account of what was read from it."""
    content = dict(content)
    for given in inputs:
        account = plain(given.account() if hasattr(given, "account") else given)
        for key, added in ({"inputs": [account]} if "sha256" in account else account).items():
            if key != "read":
                content[key] = content[key] + [item for item in added if item not in content[key]]
                continue
            held = content["tables"].get("read", {})
            rows = [dict(zip(held, row, strict=True)) for row in zip(*held.values(), strict=True)]
            if rows := rows + [row for row in added if row not in rows]:
                read = {name: [row[name] for row in rows] for name in rows[0]}
                content["tables"] = content["tables"] | {"read": read}
    return content


def _from_content(content: dict[str, Any]) -> Result:
    result = object.__new__(Result)
    object.__setattr__(result, "_content", content)
    return result


def _column(cells: list[Any]) -> Any:
    """JSON's null as NaN in a column that has nothing else."""
    return np.full(len(cells), np.nan) if all(cell is None for cell in cells) else cells


def _estimate_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    columns: dict[str, Any] = {name: [row[name] for row in rows] for name in _FIELDS[:2]}
    for label in dict.fromkeys(label for row in rows for label in row["group"]):
        name = f"group_{label}" if label in _FIELDS else label
        columns[name] = _labels([row["group"].get(label) for row in rows])
    columns["time"] = _labels([row["time"] for row in rows])
    for name in _FIELDS[3:]:
        cells = [row[name] for row in rows]
        columns[name] = np.array(cells, dtype=float) if name in _NUMBERS else cells
    return pd.DataFrame(columns)


def _labels(cells: list[Any]) -> Any:
    """Whole numbers stay whole beside missing ones, so that a year is not written 1990.0."""
    kinds = {type(cell) for cell in cells}
    return pd.array(cells, dtype="Int64") if kinds == {int, type(None)} else cells


def load_result(path: str | PathLike[str]) -> Result:
    """Open a saved result.

    Parameters
    ----------
    path
        The result's folder, or its ``result.json``.

    Returns
    -------
    Result
        Equal to the one that was saved, by this release or an earlier one.
    """
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    fix = "Name a folder that sapidus wrote, or run the analysis again."
    try:
        content = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: cannot be opened ({error.strerror}). {fix}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: is not valid JSON ({error}). {fix}") from error
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{file}: has format {version}, from a later sapidus than {__version__}. "
            "Upgrade sapidus to open it."
        )
    if version != FORMAT or not _is_whole(content):
        raise InputError(f"{file}: is not a complete sapidus result. {fix}")
    return _from_content(content)


def _is_whole(content: Any) -> bool:
    blank = Result("")._content
    if not isinstance(content, dict) or not blank.keys() <= content.keys():
        return False
    if not all(isinstance(content[key], type(blank[key])) for key in blank if key != "seed"):
        return False
    keys = {
        "estimates": [*_FIELDS, "group"],
        "checks": _CHECK_FIELDS,
        "models": ["name"],
        "inputs": ["file", "sha256"],
    }
    return all(
        isinstance(row, dict) and row.keys() >= set(fields)
        for part, fields in keys.items()
        for row in content[part]
    ) and all(map(_is_whole, content["steps"].values()))
