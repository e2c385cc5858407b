"""What a report holds. A page describes; the terminal, HTML and chart modules draw it."""

import pkgutil
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

import pandas as pd

from sapidus._errors import InputError
from sapidus._report import pages
from sapidus._result import Result
from sapidus._words import MISSING, listing, number, shortened

_NUMBERS = re.compile(rf"(?:[-+<>{MISSING}−±×%.,()/e\d ]|to|unbounded|million){{0,48}}")
_LONG_ROWS = 15
_MOST_FILTERS = 4


@dataclass(frozen=True)
class Series:
    """Values to draw, with limits if they have any. ``color`` is a position in the palette, or
    "gray" or "black"; by default each labeled series takes the next."""

    x: Any
    y: Any
    lower: Any = None
    upper: Any = None
    label: str | None = None
    color: int | str | None = None


@dataclass(frozen=True)
class Line(Series):
    """A line, with a band between its limits."""

    dashed: bool = False
    steps: bool = False


@dataclass(frozen=True)
class Points(Series):
    """Markers, with bars between their limits and perhaps a name beside each."""

    names: Sequence[str] | None = None


@dataclass(frozen=True)
class Bars(Series):
    """Bars from zero."""


@dataclass(frozen=True)
class Guide:
    """A reference line across the panel, at ``x`` or at ``y``."""

    x: float | None = None
    y: float | None = None
    label: str | None = None
    color: int | str = "gray"
    dotted: bool = False


@dataclass(frozen=True)
class Heatmap:
    """A matrix of values. A ``signed`` one has colors that diverge from zero."""

    values: Any
    rows: Sequence[object]
    columns: Sequence[object]
    label: str
    signed: bool = False


# Anything else is a function that is given matplotlib's axes.
Layer = Series | Guide | Heatmap | Callable[[Any], object]


@dataclass(frozen=True)
class Panel:
    """One pair of axes. Each label names its unit. ``from_zero`` starts the y axis at zero.

    ``percent_x`` and ``percent_y`` show shares as percentages. ``rows`` names the values 0, 1, 2
    and so on of y, from the top down. ``alt`` is as for a figure.
    """

    x_label: str
    y_label: str
    layers: Sequence[Layer]
    title: str | None = None
    from_zero: bool = True
    log_x: bool = False
    log_y: bool = False
    percent_x: bool = False
    percent_y: bool = False
    rows: Sequence[str] = ()
    key_below: bool = False
    alt: str | None = None


@dataclass(frozen=True)
class Figure:
    """``name`` is its file name, and ``height`` is in inches for each row of panels.

    ``alt`` states its finding for a reader who cannot see it. By default that is worded from the
    data drawn, so it is needed only where functions draw them, or their course is not the point.
    """

    name: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 1
    height: float = 3.0
    alt: str | None = None


@dataclass(frozen=True)
class Listing:
    """A table. Text and whole numbers are shown as they are, other numbers to three figures."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, caption: str, columns: Mapping[str, Iterable[object]]) -> "Listing":
        return cls(caption, list(columns), list(zip(*columns.values(), strict=True)))

    @property
    def is_long(self) -> bool:
        return len(self.rows) > _LONG_ROWS

    @property
    def cells(self) -> list[list[str]]:
        return [[show(cell) for cell in row] for row in self.rows]

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it is aligned as numbers are."""
        cells = self.cells
        return [all(_NUMBERS.fullmatch(row[i]) for row in cells) for i in range(len(self.header))]


@dataclass(frozen=True)
class Equation:
    """Lines set apart in a fixed-width face."""

    text: str


@dataclass(frozen=True)
class Slider:
    """It chooses one of some ``values``, and is first at the position ``start``."""

    label: str
    values: Sequence[str]
    start: int


@dataclass(frozen=True)
class Spark:
    """A small chart from the ``first`` year to the ``last``, and from 0 up to ``top``."""

    WIDTH, HEIGHT = 300, 110

    title: str
    first: int
    last: int
    top: str

    @classmethod
    def points(cls, steps: Any, heights: Any) -> str:
        """A line as SVG has it. Steps count from 0, and heights are shares of the top."""
        places = zip(cls.WIDTH * steps / steps[-1], cls.HEIGHT * (1 - heights), strict=True)
        return " ".join(f"{x:.0f},{y:.1f}" for x, y in places)


@dataclass(frozen=True)
class Explorer:
    """Sliders that choose one of the ``cells``, in which the last slider runs fastest. Wherever
    they cannot be moved, the ``table`` stands for them.

    A cell has a sentence, ``said``; the ``values`` of the ``outcomes``, and the ``changes`` of the
    first few from the ``usual`` cell; and ``lines``, one for each of the ``charts``.
    """

    sliders: Sequence[Slider]
    outcomes: Sequence[str]
    charts: Sequence[Spark]
    cells: Sequence[Mapping[str, Any]]
    usual: int
    table: Listing


Block = str | Figure | Listing | Equation | Explorer


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """``findings`` and the short tables of ``summary`` open the report, and are what a terminal
    shows. Checks, notes, settings and inputs come from the result, so a page leaves them out.

    The first page holds the first ``headline`` findings (by default all), the ``lead`` figure, the
    ``advice`` and what is in doubt. For that, ``doubts`` has a plain sentence to stand for a failed
    check of each name, ``caveats`` has those that no check stands for, and ``not_run`` names checks
    that were not asked for.
    """

    title: str
    findings: Sequence[str]
    summary: Sequence[Listing] = ()
    sections: Sequence[Section] = ()
    method: Sequence[str | Equation] = ()
    citations: Sequence[str] = field(default_factory=tuple)
    headline: int | None = None
    lead: Figure | None = None
    advice: Sequence[str] = ()
    doubts: Mapping[str, str] = field(default_factory=dict)
    caveats: Sequence[str] = ()
    not_run: Sequence[str] = ()

    @property
    def leading(self) -> list[str]:
        """The findings of the first page."""
        return list(self.findings[: self.headline])

    @property
    def further(self) -> list[str]:
        return list(self.findings[len(self.leading) :])

    @property
    def said(self) -> list[str]:
        """The paragraphs of a summary."""
        return [*self.leading, *self.advice, *self.further]


def is_named(x: Any) -> bool:
    """Whether a series' x holds names rather than numbers."""
    return any(isinstance(value, str) for value in list(x)[:1])


def _doubts_of_input(result: Result) -> list[str]:
    """A suspect cell can overturn any finding, so it is said before them."""
    failed = (check for one in (result, *result.steps.values()) for check in one._failed("data"))
    names = listing(dict.fromkeys(check.name.replace("_", " ") for check in failed))
    warning = (
        f"The input looks wrong ({names}), and the figures here were worked out from it as it "
        "stands. Settle the failed checks below before using them."
    )
    return [warning] if names else []


def _title(result: Result, page: Page) -> str:
    """The analyst's title; or the page's, with the species, table and filters that it is about."""
    if given := result.settings.get("report", {}).get("title"):
        return (
            given if result.analysis == "assess" else f"{given}: {page.title.rpartition(': ')[2]}"
        )
    read = result._stored("read") or {}
    files = [record["file"] for record in result.inputs]
    of_stock = result.analysis == "compare" or "survey" in result.settings
    if not files or of_stock or files[0].endswith(".toml"):
        return page.title
    reasons = (reason for table in read.get("left_out", []) for reason in table)
    chosen = (re.fullmatch(r'that fail "(.*)"', reason) for reason in reasons)
    filters = list(dict.fromkeys(match[1] for match in chosen if match))
    if len(filters) > _MOST_FILTERS + 1:
        filters[_MOST_FILTERS:] = [f"{len(filters) - _MOST_FILTERS} more filters"]
    found = {name for name in read.get("species", []) if name}
    species = [name for name in found if len(found) == 1 and name not in " ".join(filters)]
    names = [*species, read.get("table", files)[0], *filters]
    return f"{page.title} ({'; '.join(shortened(name, 50) for name in names)})"


def page_for(result: Result) -> Page:
    """The page of ``"growth age"`` is what ``pages.growth.age.page`` makes of the result."""
    module = pages
    for word in result.analysis.replace("-", "_").split(" "):
        if word not in {
            found.name for found in pkgutil.iter_modules(vars(module).get("__path__", []))
        }:
            break
        module = import_module(f"{module.__name__}.{word}")
    else:
        if hasattr(module, "page"):
            page, warned = module.page(result), _doubts_of_input(result)
            headline = len(warned) + len(page.leading)
            findings = [*warned, *page.findings]
            return replace(page, title=_title(result, page), findings=findings, headline=headline)
    raise InputError(
        f'This version of sapidus has no report for "{result.analysis}", which version '
        f"{result.version} made. Upgrade sapidus."
    )


def show(cell: object) -> str:
    """A value as a table shows it."""
    if cell is None or cell is pd.NA:
        return MISSING
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return number(cell) if isinstance(cell, float) else str(cell)
