"""From several stock files, saved results or a list of them, to one result a stock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from sapidus._errors import FitError, InputError
from sapidus._inference.parallel import Progress, run_all
from sapidus._result import Result, load_result
from sapidus._stock.assess import assess
from sapidus._stock.loading import load_stock
from sapidus._tables.table import Table
from sapidus.synchrony._assessments import stock_name


@dataclass(frozen=True)
class Coast:
    """Stock files or saved results, each perhaps with a name to go by."""

    paths: Sequence[Path]
    names: Sequence[str] = ()

    def results(self, *, workers: int = 1, progress: Progress | None = None) -> dict[str, Result]:
        """Each result by its given name, or else its stock's, or else its file's."""
        for i, path in enumerate(self.paths):
            if not is_stock(path):
                raise InputError(
                    f"{path}: is neither a stock file nor a saved result. Give one table that "
                    "holds all the series, or only stock files and saved results."
                )
            if any(path.resolve() == other.resolve() for other in self.paths[:i]):
                raise InputError(f"{path}: is named twice. Name each stock once.")
        results = run_all(_result_of, self.paths, workers=workers, progress=progress)
        files = [path.parent if path.name == "result.json" else path for path in self.paths]
        stocks = [stock_name(r) or file.stem for r, file in zip(results, files, strict=True)]
        names = self.names or [
            name if stocks.count(name) == 1 else f"{name} ({file})"
            for name, file in zip(stocks, files, strict=True)
        ]
        return dict(zip(names, results, strict=True))


def is_stock(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".toml", ".json")


def _result_of(path: Path) -> Result:
    if path.suffix.lower() != ".toml":
        return load_result(path)
    try:
        return assess(load_stock(path))
    except FitError as error:
        raise FitError(f"{path}: {error}") from error


def read_coast(
    frame: pd.DataFrame, folder: Path, place_column: str, locate: Callable[[str], Path]
) -> tuple[Coast, pd.DataFrame]:
    """The stocks that a table lists, and the table with a name for each in ``place_column``.

    An entry is looked for in ``folder``, with and without ``.toml``, and then given to ``locate``.
    """
    table = Table(frame)
    entries = table.text("stock")
    paths = []
    for row, entry in enumerate(entries):
        beside = [path for path in (folder / f"{entry}.toml", folder / entry) if path.exists()]
        try:
            paths.append(beside[0] if beside else locate(entry))
        except InputError as error:
            raise InputError(f"{table.place('stock', row)}: {error}") from error
    if not table.has(place_column):
        table = Table(frame.assign(**{place_column: [e.removesuffix(".toml") for e in entries]}))
    names = table.labels(place_column)
    table.refuse(pd.Index(names).duplicated(), place_column, '"{}" is named twice. Rename one.')
    return Coast(paths, list(names)), table.frame
