"""``[model]``: one module a kind, named for it, whose ``Settings`` makes the model."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from typing import ClassVar, NamedTuple

from pydantic import Field, field_validator

from sapidus._result import Check
from sapidus._stock.schema.catch import Catch
from sapidus._stock.schema.section import Section
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.series import SurveySeries
from sapidus._stock.sources import Sources
from sapidus._tables.table import MOST_YEARS
from sapidus.assessment._data import StockData
from sapidus.assessment._model import StockModel


class Reach(NamedTuple):
    """The surveys that a kind can use after the last catch: those of so many ``years``, that are
    made by this ``timing``."""

    years: int = 1
    timing: float = 0.0


EVERY_SURVEY = Reach(MOST_YEARS, 1.0)


class Assembled(NamedTuple):
    """A stock's data, with notes and checks on them; and its model, if that was made with them."""

    data: StockData
    notes: list[str]
    checks: list[Check]
    model: StockModel | None = None


class ModelSettings(Section):
    """The keys that every kind takes."""

    unused: ClassVar[tuple[str, ...]] = ()
    """Keys outside ``[model]`` that this kind has no use for, such as ``"catch.timing"``."""
    has_sizes: ClassVar[bool] = False
    """Whether it reads ``[structure]`` and the fleets, and so gives :meth:`assemble`."""

    kind: str = Field(description="The kind of model.")
    years: list[int] | None = Field(
        None,
        min_length=2,
        max_length=2,
        description="The first and last year, such as [1978, 2008]. By default, from the first "
        "surveyed year to the last year of catch, or on to any later survey that the kind can use.",
    )

    @field_validator("years")
    @classmethod
    def _years_rise(cls, years: list[int] | None) -> list[int] | None:
        if years and not 0 <= years[1] - years[0] < MOST_YEARS:
            raise ValueError(
                f"{years} cannot be used. Give the first year, then the last, "
                f"at most {MOST_YEARS} years in all."
            )
        return years

    def default_years(self, caught: list[int], surveyed: list[int]) -> tuple[int, int]:
        """The span to fit, given the years that have a catch and those that have a survey."""
        return min(surveyed), max(caught)

    def reach(self, catch: Catch) -> Reach:
        return Reach()

    def data(self, data: StockData, sources: Sources) -> tuple[StockData, list[str]]:
        """The data with any sources that this kind adds or leaves out, and notes on them."""
        return data, []

    def model(self, data: StockData, sources: Sources) -> StockModel:
        """The model. Any further columns that it needs come from ``sources``."""
        raise NotImplementedError

    def assemble(
        self, spec: StockFile, sources: Sources, surveys: Sequence[SurveySeries], newest: bool
    ) -> Assembled:
        """The data and the model together, in place of :meth:`data` and :meth:`model`."""
        raise NotImplementedError


def kinds() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__)]


def settings_of(kind: str) -> type[ModelSettings]:
    return import_module(f"{__name__}.{kind.replace('-', '_')}").Settings
