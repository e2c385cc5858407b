"""``kind = "size-structured"``"""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from sapidus._stock.kinds import EVERY_SURVEY, Assembled, ModelSettings, Reach
from sapidus._stock.schema.catch import Catch
from sapidus._stock.schema.parameter import Estimate, one_of
from sapidus._stock.schema.section import Positive, Section, Text
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.series import SurveySeries
from sapidus._stock.sources import Sources

_BY_AGE = "growth", "fecundity", "spawning_timing", "partial_recruitment", "sector", "landings"


class Like(Section):
    like: Text = Field(description="A survey whose first sample gives the sizes of the stock.")


class Settings(ModelSettings):
    unused = ("catch.column", "survey.in_stock_unit", *(f"biology.{key}" for key in _BY_AGE))
    has_sizes = True

    first_year: one_of(text=Literal["equilibrium", "unfished", "free"], table=Like) = Field(  # type: ignore[valid-type]
        "equilibrium",
        description='The first stock: at "equilibrium" under fishing like that of the first years, '
        '"unfished", "free" in each cell, or with the sizes of a survey, { like = "trawl" }.',
    )
    first_year_sd: Positive | Estimate | None = Field(
        None,
        description="For a free first year, the SD of the steps between its classes, on the log "
        'scale, or "estimate". By default they are not smoothed.',
    )
    reference_years: int = Field(
        3,
        ge=1,
        le=50,
        description="Reference points and projections share F among fleets, seasons and sexes as "
        "in this many of the latest years in which the fishery was open.",
    )

    @model_validator(mode="after")
    def _smooths_a_free_year(self) -> Self:
        if self.first_year_sd is not None and self.first_year != "free":
            raise ValueError('first_year_sd needs first_year = "free". Add that, or remove it.')
        return self

    def default_years(self, caught: list[int], surveyed: list[int]) -> tuple[int, int]:
        return min(caught), max(caught)

    def reach(self, catch: Catch) -> Reach:
        return EVERY_SURVEY

    def assemble(
        self, spec: StockFile, sources: Sources, surveys: Sequence[SurveySeries], newest: bool
    ) -> Assembled:
        from sapidus._stock.sized.assembly import assemble

        return assemble(self, spec, sources, surveys, newest)
