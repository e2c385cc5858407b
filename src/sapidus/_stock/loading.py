"""Loading a stock file with its data, and setting up its model."""

import copy
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sapidus._errors import InputError, require_choice, require_number
from sapidus._result import Check, plain
from sapidus._stock.alignment import align
from sapidus._stock.kinds import Assembled, ModelSettings, kinds, settings_of
from sapidus._stock.parsing import checked, parse, refuse_table
from sapidus._stock.schema.biology import StageMortality
from sapidus._stock.schema.parameter import Parameter
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.schema.survey import SIZED_KEYS
from sapidus._stock.schema.validation import validate
from sapidus._stock.series import read_catch, read_survey
from sapidus._stock.sources import Sources
from sapidus._tables.files import read_file
from sapidus._words import listing
from sapidus.assessment._data import StockData
from sapidus.assessment._model import StockModel

_MOST_BYTES = 1_000_000
_SIZED = ("structure", "fleet", "tags")
_SIZED_DEFAULTS = (("status", "stage", "spawners"), ("recruitment", "curve", "mean"))
_SIZED_BIOLOGY = ["biology.molt", "biology.relative_mortality"]


@dataclass(frozen=True)
class Setup:
    """A model, its data, and what a result should record of them."""

    model: StockModel
    data: StockData
    settings: dict[str, Any]
    notes: list[str]
    checks: list[Check]


class Stock:
    """A stock file with its data, read and checked.

    Make one with :func:`load_stock` or :meth:`from_tables`.
    """

    def __init__(self, path: Path) -> None:
        refuse_table(path)
        file = read_file(path, most_bytes=_MOST_BYTES)
        self._path = path.absolute()
        self._tables: Mapping[str, pd.DataFrame] | None = None
        self._file, self._records = file.name, [file.record]
        spec, self._file_notes = parse(file)
        self._read(spec)

    @classmethod
    def from_tables(
        cls, settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
    ) -> "Stock":
        """A stock with no files.

        Parameters
        ----------
        settings
            What a stock file would hold, as a dictionary.
        tables
            A DataFrame for each file name that the settings use.

        Returns
        -------
        Stock
            Checked as a stock file is. It keeps its own copy of each table.

        Examples
        --------
        >>> table = pd.DataFrame({"year": [2020, 2021], "catch": [30, 24], "count": [100, 120]})
        >>> survey = {"column": "count", "timing": 0, "cv": 0.1, "catchability": 1}
        >>> settings = {"file": "data", "catch": {"column": "catch"}, "survey": [survey]}
        >>> stock = Stock.from_tables(settings | {"model": {"kind": "survey"}}, {"data": table})
        >>> import sapidus
        >>> round(sapidus.assess(stock).value("exploitation_rate", time=2021), 3)
        0.2
        """
        if not isinstance(tables, Mapping):
            raise InputError('tables must be a dictionary, such as {"data.csv": frame}.')
        stock, content = object.__new__(cls), _content(settings)
        stock._file, stock._file_notes = "settings", []
        stock._path, stock._records = Path(stock._file), [_record(stock._file, json.dumps(content))]
        stock._tables = {
            n: t.copy() if isinstance(t, pd.DataFrame) else t for n, t in tables.items()
        }
        stock._read(checked({"name": "The stock"} | content, stock._file))
        frames = {name: t for name, t in tables.items() if isinstance(t, pd.DataFrame)}
        stock._records += [_record(name, table.to_csv()) for name, table in frames.items()]
        return stock

    def with_settings(self, changes: Mapping[str, Any]) -> "Stock":
        """The same stock with some settings changed. Its tables are read again.

        Parameters
        ----------
        changes
            Part of a stock file, as a dictionary. A section is changed key by key, a list such as
            ``survey`` is replaced whole, and None removes a key.

        Returns
        -------
        Stock
            A new one. This stock is not changed.

        Examples
        --------
        >>> import sapidus
        >>> stock = sapidus.examples.load("delaware-bay")
        >>> other = stock.with_settings({"biology": {"natural_mortality": 1.0}})
        >>> sapidus.assess(other).settings["biology"]["natural_mortality"]
        1.0
        """
        other, content = copy.copy(self), _content(changes)
        other._records = [*self._records, _record("changed settings", json.dumps(content))]
        given = self._spec.model_dump(exclude_unset=True, by_alias=True)
        other._read(checked(_merged(given, content), self._file))
        return other

    def _read(self, spec: StockFile) -> None:
        self._spec, self._sources = spec, Sources(self._path, spec, self._tables)
        self._report = self._read_report()
        self._assembled: dict[tuple[str, bool], Assembled] = {}
        # A file that holds only biology serves the analyses that need nothing else.
        assessable = spec.catch is not None or spec.fleet or spec.survey or spec.model is not None
        if assessable:
            self._model_settings(None)
        self._catch = read_catch(spec.catch, self._sources) if spec.catch else None
        self._surveys = [read_survey(section, self._sources) for section in spec.survey]
        if assessable:
            # Whether a model can take the data is judged once the kind is known for certain.
            self._align(self._model_settings(None)[0])

    def _read_report(self) -> dict[str, Any]:
        """The setting ``report``, which holds its text so that a saved result can be redrawn."""
        if (report := self._spec.report) is None:
            return {}
        given = report.model_dump(exclude_none=True)
        if report.text_file:
            try:
                file = read_file(self._path.parent / report.text_file, most_bytes=_MOST_BYTES)
                given["text"], notes = file.decode()
            except InputError as error:
                cause = str(error).partition('. Save it again as "CSV')[0].removesuffix(".")
                raise InputError(
                    f"{self._file}, [report]: text_file must be plain text, in Markdown. {cause}."
                ) from None
            self._sources.remarks += notes
        return {"report": given}

    @property
    def name(self) -> str:
        """The stock's name."""
        return str(self._spec.name)

    @property
    def unit(self) -> str:
        """The unit of its catch and abundance."""
        return self._spec.unit

    @property
    def _inputs(self) -> list[dict[str, str]]:
        return [*self._records, *self._sources.inputs]

    @property
    def _notes(self) -> list[str]:
        return self._file_notes + self._sources.notes

    def __repr__(self) -> str:
        return f"<Stock {self.name!r} from {self._file}>"

    def _with_mortality(self, rate: float) -> "Stock":
        """The same stock with another natural mortality of adults, and recruits in proportion."""
        require_number("natural_mortality", rate, at_least=0, at_most=10)
        given = self._spec.biology.natural_mortality
        rates: float | StageMortality = rate
        if isinstance(given, Parameter):
            raise InputError(
                f"{self._file}, [biology]: natural_mortality is not one number, so another cannot "
                "stand in for it. Compare stock files that differ in it."
            )
        if isinstance(given, StageMortality) and given.adult:
            rates = given.model_copy(
                update={"adult": rate, "recruit": given.recruit * rate / given.adult}
            )
        biology = self._spec.biology.model_copy(update={"natural_mortality": rates})
        other = copy.copy(self)
        other._spec, other._assembled = self._spec.model_copy(update={"biology": biology}), {}
        return other

    def _align(self, settings: ModelSettings, newest: bool = True) -> Assembled:
        spec, catch = self._spec, self._catch
        if settings.has_sizes:
            if (key := (settings.model_dump_json(), newest)) not in self._assembled:
                self._assembled[key] = settings.assemble(spec, self._sources, self._surveys, newest)
            return self._assembled[key]
        for survey in spec.survey:
            if isinstance(survey.catchability, Parameter):
                raise InputError(
                    f'{self._file}, [[survey]] "{survey.title}": only the size-structured kind '
                    "takes such a catchability. Give a number, with catchability_sd if it is "
                    "uncertain."
                )
        pooled = []
        if spec.structure or spec.fleet:
            from sapidus._stock.sized import pooling

            if catch is None and spec.fleet:
                catch, pooled = pooling.pooled_catch(spec, self._sources), [pooling.POOLED]
            if spec.structure:
                pooling.require_whole_stages(spec, self._sources)
        if catch is None or not self._surveys:
            lacking = "[catch]" if catch is None else "[[survey]]"
            raise InputError(
                f"{self._file}: has no {lacking} section. Add one that names a column."
            )
        data, notes, checks = align(spec, settings, catch, self._surveys, newest=newest)
        return Assembled(data, pooled + notes, checks)

    def _setup(self, kind: str | None = None, *, newest: bool = True) -> Setup:
        """The stock file's model, or one of another kind with the keys that it shares.

        Without ``newest``, surveys made after the last catch are left out.
        """
        settings, notes = self._model_settings(kind)
        aligned, unused, checks, model = self._align(settings, newest)
        data, own_notes = settings.data(aligned, self._sources)
        model = model or settings.model(data, self._sources)
        try:
            model.validate(data)
        except InputError as error:
            named = str(error).startswith(data.removals.place)
            raise InputError(str(error) if named else f"{self._file}: {error}") from None
        record = self._spec.model_dump(exclude_none=True, by_alias=True) | self._report
        record = {key: value for key, value in record.items() if value or key not in _SIZED}
        record["model"] = settings.model_dump() | {"years": data.years[[0, -1]].tolist()}
        for section, key, own in _SIZED_DEFAULTS if settings.has_sizes else ():
            if key not in getattr(self._spec, section).model_fields_set:
                record[section][key] = own
        notes += [*unused, *own_notes, *self._unused(settings)]
        return Setup(model, data, record, [*self._notes, *notes], checks)

    def _model_settings(self, kind: str | None) -> tuple[ModelSettings, list[str]]:
        given = self._spec.model or {}
        if "kind" not in given:
            raise InputError(
                f'{self._file}, [model]: the key "kind" is missing. '
                'Add a [model] section with, for example, kind = "catch-survey".'
            )
        own = require_choice(f"{self._file}, [model]: kind", given["kind"], kinds())
        schema = settings_of(own if kind is None else require_choice("kind", kind, kinds()))
        if kind in (None, own):
            return validate(schema, given, self._file, "model"), []
        kept = {key: value for key, value in given.items() if key in schema.model_fields}
        dropped = listing([key for key in given if key not in kept], 50) or "none"
        note = f"The kind was changed from {own} to {kind}. Keys of [model] dropped: {dropped}."
        return validate(schema, kept | {"kind": kind}, self._file, "model"), [note]

    def _unused(self, settings: ModelSettings) -> list[str]:
        """A note on the keys that the file gives and the kind has no use for."""
        given = self._spec.model_dump(exclude_unset=True)
        unused, names = [], list(settings.unused)
        if not settings.has_sizes:
            names += [f"survey.{key}" for key in SIZED_KEYS] + _SIZED_BIOLOGY
            whole = [name for name in _SIZED if given.get(name) and (self._catch or name == "tags")]
            unused += [f"[{name}]" if name == "structure" else f"[[{name}]]" for name in whole]
        if not settings.has_sizes and isinstance(self._spec.biology.natural_mortality, Parameter):
            unused.append("any but the central value of natural_mortality")
        for name in names:
            section, key = name.split(".")
            entries = given.get(section, [])
            if any(key in entry for entry in (entries if isinstance(entries, list) else [entries])):
                unused.append(f"{key} under [{section}]")
        model = f"{'An' if settings.kind[0] in 'aeiou' else 'A'} {settings.kind} model"
        return [f"{model} has no use for {listing(unused, 50)}."] if unused else []


def _content(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings in the types that a stock file has, whatever NumPy numbers or tuples they held."""
    try:
        if isinstance(settings, Mapping):
            return plain(settings)
    except TypeError:
        pass
    raise InputError("The settings must be a dictionary of numbers, text, lists and dictionaries.")


def _record(name: str, text: str) -> dict[str, str]:
    return {"file": name, "sha256": hashlib.sha256(text.encode(errors="replace")).hexdigest()}


def _merged(settings: Any, changes: Any) -> Any:
    if not (isinstance(settings, dict) and isinstance(changes, dict)):
        return changes
    both = settings | {key: _merged(settings.get(key), value) for key, value in changes.items()}
    return {key: value for key, value in both.items() if value is not None}


def load_stock(path: str | PathLike[str]) -> Stock:
    """Read a stock file and the tables that it names, and check them all.

    Parameters
    ----------
    path
        The stock file. Its tables are found from its folder.

    Returns
    -------
    Stock
        To give to :func:`assess`, :func:`project` and the other analyses of a stock.

    Raises
    ------
    InputError
        With the file, the place, the cause and the fix.
    """
    return Stock(Path(path))
