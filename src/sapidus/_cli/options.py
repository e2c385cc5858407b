"""The options that commands share, and what they do."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from sapidus._errors import InputError
from sapidus._words import printable
from sapidus.examples._catalog import locate

if TYPE_CHECKING:
    import pandas as pd

    from sapidus._inference.parallel import Progress
    from sapidus._result import Result
    from sapidus._stock.loading import Stock

Sheet = Annotated[str | None, Parameter(help="The sheet, if a workbook has several with data.")]
Seed = Annotated[int, Parameter(help="Seed of the random draws. One seed gives one result.")]
Workers = Annotated[int, Parameter(help="Processes to use. The result does not depend on it.")]


@Parameter(name="*", group="Output")
@dataclass(frozen=True, kw_only=True)
class Output:
    """Where a result goes.

    Parameters
    ----------
    out
        Write result.json, estimates.csv, report.html and figures/ into this folder.
    json
        Print result.json and nothing else.
    """

    out: Path | None = None
    json: bool = False

    def __post_init__(self) -> None:
        if self.out is not None:
            from sapidus._report.output import refuse_foreign

            refuse_foreign(self.out)  # before the work, not after it

    def show(self, result: "Result", *, default_folder: Path | None = None) -> None:
        folder = self.out or (None if self.json else default_folder)
        report = None if folder is None else result.save(folder)
        if self.json:
            print(result.to_json())
            return
        from rich.console import Console

        from sapidus._report.terminal import print_summary

        # Text that goes to a file or another program is not folded.
        print_summary(result, Console(width=None if sys.stdout.isatty() else 10_000))
        if report:
            print(f"Report: {printable(str(report))}")


SUMMARY = Output()


def open_table(file: str, sheet: str | None = None) -> "pd.DataFrame":
    """A user's table, or the example of that name."""
    from sapidus._tables.reader import read_table

    return read_table(locate(file), sheet=sheet)


def open_stock(file: str) -> "Stock":
    """A user's stock file, or the example of that name."""
    from sapidus._stock.loading import load_stock

    return load_stock(locate(file))


def split_words(text: str | None) -> list[str]:
    """The entries of a flag such as ``--groups a,b``."""
    return [word.strip() for word in (text or "").split(",") if word.strip()]


def split_numbers(flag: str, text: str, separator: str = ",") -> list[float]:
    """The entries of a flag such as ``--intervals 1,2.5``."""
    try:
        return [float(word) for word in text.split(separator)]
    except ValueError:
        raise InputError(
            f'{flag} cannot be "{text}". Give numbers with "{separator}" between them, '
            f"such as 1{separator}2.5."
        ) from None


@contextmanager
def progress_bar(label: str) -> Iterator["Progress | None"]:
    """Shows the progress of long work, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
