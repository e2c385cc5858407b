"""``[structure]``, ``[[fleet]]``, ``[[tags]]``, and the tables of sizes and molts."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sapidus._stock.schema.parameter import Column, CurveForm, Estimate, Form, one_of
from sapidus._stock.schema.section import Positive, Section, Share, Sourced, Text, Texts

Sex = Literal["female", "male"]
Maturity = Literal["immature", "mature"]
Event = Literal["recruitment", "spawning", "deaths", "growth"]
Shares = Annotated[list[Share], Field(min_length=1)]
Weight: Any = one_of(number=Annotated[float, Field(gt=0, le=100)], text=Estimate)

MOST_CLASSES, MOST_SEASONS, MOST_STEPS, MOST_FLEETS = 60, 12, 24, 12
_ROUNDING = 0.005


def as_shares(shares: list[float], key: str) -> tuple[float, ...]:
    """Shares that add up to 1 exactly, if they did but for rounding."""
    if abs(sum(shares) - 1) > _ROUNDING:
        raise ValueError(f"{key} adds up to {sum(shares):g}. Make its shares add up to 1.")
    return tuple(share / sum(shares) for share in shares)


class Grid(Section):
    start: float = Field(alias="from", ge=0, description="The lower edge of the first class.")
    to: Positive = Field(description="The upper edge of the last.")
    by: Positive = Field(description="The width of each.")


class Structure(Section):
    sizes: one_of(table=Grid, list=list[Annotated[float, Field(ge=0)]]) = Field(  # type: ignore[valid-type]
        description="The size classes: { from = 5, to = 235, by = 10 }, or a list of their edges. "
        "The last class also holds the animals that grow past it."
    )
    sexes: list[Sex] | None = Field(
        None,
        min_length=1,
        description='["female", "male"], or one of them. By default the sexes are combined.',
    )
    terminal_molt: list[Literal["female", "male", "combined"]] = Field(
        [], description="The sexes that stop growing when they mature."
    )
    seasons: list[Annotated[float, Field(ge=0)]] = Field(
        [1.0],
        min_length=1,
        max_length=MOST_SEASONS,
        description="The length of each season, as shares of the year or in months. One of length "
        "0 is a pulse of fishing. Tables number the seasons from 1.",
    )
    steps: list[Annotated[int, Field(ge=1)]] | None = Field(
        None,
        description="For each season, the number of equal steps in it. Each step has its deaths "
        "and, in a season of molting, a chance to molt. By default one each.",
    )
    mortality_shares: one_of(list=Shares, table=Column) | None = Field(  # type: ignore[valid-type]
        None,
        description="Each season's share of natural mortality: a list, or a table's column. By "
        "default its share of the year.",
    )
    order: list[Event] = Field(
        ["recruitment", "spawning", "deaths", "growth"],
        description="The order of events in a season. Fishing is among the deaths.",
    )
    spawning_season: int = Field(1, ge=1, description="The season in which spawners are counted.")
    spawners: Literal["female", "male", "both"] | None = Field(
        None, description="Whose mature weight is the spawning biomass. By default, the females'."
    )
    adult_size: Positive | None = Field(
        None, description="The size from which an animal is an adult. By default, the mature are."
    )
    number_unit: Text | None = Field(
        None, description='For a stock whose unit is a weight; "million animals" by default.'
    )
    biomass_unit: Text | None = Field(
        None, description='For a stock whose unit counts animals; "t" by default.'
    )

    @property
    def edges(self) -> tuple[float, ...]:
        if not isinstance(grid := self.sizes, Grid):
            return tuple(map(float, grid))
        classes = round((grid.to - grid.start) / grid.by)
        return tuple(round(grid.start + i * grid.by, 9) for i in range(classes + 1))

    @property
    def lengths(self) -> tuple[float, ...]:
        in_months = math.isclose(sum(self.seasons), 12)
        return as_shares([s / 12 if in_months else s for s in self.seasons], "seasons")

    @model_validator(mode="after")
    def _has_a_grid(self) -> Self:
        grid = self.sizes
        classes = (grid.to - grid.start) / grid.by if isinstance(grid, Grid) else len(grid) - 1
        if not 2 <= classes <= MOST_CLASSES:
            raise ValueError(
                f"sizes gives {classes:,.0f} classes, and the model takes from 2 to "
                f"{MOST_CLASSES}. Change their width or their range."
            )
        if not math.isclose(classes, round(classes)):
            raise ValueError("sizes does not end on the edge of a class. Correct to, or by.")
        if (self.adult_size or 0) >= self.edges[-1] > self.edges[0]:
            raise ValueError("adult_size is past the last class. Lower it, or widen sizes.")
        if list(self.edges) != sorted(set(self.edges)):
            raise ValueError("the edges in sizes must rise. Put them in order, each once.")
        return self

    @model_validator(mode="after")
    def _has_a_calendar(self) -> Self:
        seasons = len(self.lengths)
        for key in ("steps", "mortality_shares"):
            if isinstance(given := getattr(self, key), list) and len(given) != seasons:
                raise ValueError(f"{key} has {len(given)} values. Give one for each season.")
        if isinstance(self.mortality_shares, list):
            as_shares(self.mortality_shares, "mortality_shares")
        if sum(self.steps or []) > MOST_STEPS:
            raise ValueError(f"a year has at most {MOST_STEPS} steps. Give fewer.")
        if self.spawning_season > seasons:
            raise ValueError(f"spawning_season is past the last season, which is {seasons}.")
        if len(self.order) != 4 or len(set(self.order)) != 4:
            raise ValueError("order must name recruitment, spawning, deaths and growth, each once.")
        return self

    @model_validator(mode="after")
    def _names_its_own_sexes(self) -> Self:
        sexes: list[str] = [*self.sexes] if self.sexes else ["combined"]
        if len(set(sexes)) < len(sexes):
            raise ValueError("sexes names one twice. Name each once.")
        spawners = [] if self.spawners in (None, "both") or not self.sexes else [self.spawners]
        keys: dict[str, Any] = {"terminal_molt": self.terminal_molt, "spawners": spawners}
        for key, named in keys.items():
            if odd := [sex for sex in named if sex not in sexes]:
                raise ValueError(f'{key} has "{odd[0]}", which is not among the sexes, {sexes}.')
        return self


class Samples(Sourced):
    likelihood: Literal["multinomial", "dirichlet-multinomial", "robust-normal"] = Field(
        "multinomial", description='"multinomial", "dirichlet-multinomial" or "robust-normal".'
    )
    weight: Weight = Field(
        "estimate", description='What multiplies each sample size: a number, or "estimate".'
    )
    sample_size: Positive | Text | None = Field(
        None,
        description="A number, or a column. By default the column sample_size, or else the animals "
        "counted.",
    )
    size_column: Text | None = Field(
        None, description='Measured sizes, if the table has neither "size" nor "size_lower".'
    )
    column: Text | None = Field(
        None, description='The counts or shares, if they are not "count" or "proportion".'
    )
    pool: bool = Field(
        False, description="Whether sizes beyond the classes go into the first and the last."
    )


class Molting(Sourced):
    seasons: list[Annotated[int, Field(ge=1)]] | None = Field(
        None,
        min_length=1,
        description="The seasons of molting. By default, all that have any length.",
    )
    probability: CurveForm | None = Field(
        None,
        description="The chance of a molt in each step of those seasons, as a curve of size. By "
        "default an intermolt curve is estimated; but a table of transitions is taken to include "
        "it.",
    )
    intercept: Form | None = Field(
        None, description="A molt adds intercept + slope × size. Both are estimated by default."
    )
    slope: Form | None = Field(None, description="That slope.")
    spread: Form | None = Field(
        None, description="The SD of size after a molt is spread × its mean^spread_power."
    )
    spread_power: Annotated[float, Field(ge=0, le=1)] | None = Field(
        None, description="0, the default, for one SD at all sizes; 1 for one CV."
    )
    within_class: bool | None = Field(
        None,
        description="Whether animals molt from anywhere in their class, the default, or only from "
        "its middle.",
    )
    cv: Positive | Text | None = Field(
        None,
        description="A stated error of each measured increment, or a column of them. The molts "
        "then tell nothing of the spread.",
    )


class Fleet(Sourced):
    name: Text = Field(description="Its name in the report.")
    column: Text = Field(
        "catch",
        description="The column of its catch. The table has year, and may have season, sex, kind "
        "(kept, discarded or total), unit and discard_mortality. An empty cell is unknown, and 0 "
        "is a closure.",
    )
    unit: Text | None = Field(
        None,
        description='Such as "lb" or "thousand crabs", if its table does not say. By default the '
        "stock's.",
    )
    cv: Positive | Text | None = Field(
        None,
        description='The CV of each catch, or a column of them. By default the column "cv", or '
        "else 0.05.",
    )
    sd: Positive | Text | None = Field(None, description="Or their SD on the log scale.")
    no_row: Literal["closed", "unknown"] | None = Field(
        None, description='What a year with no row means: "closed" or "unknown".'
    )
    seasons: Shares | None = Field(
        None,
        description="For a catch that is known only by year, each season's share of the effort. By "
        "default its share of the year.",
    )
    selectivity: CurveForm | None = Field(
        None, description="A curve of size. With sizes, a logistic one is estimated by default."
    )
    retention: CurveForm | None = Field(
        None,
        description="The share of legal animals that is kept. By default all, for a sex that has a "
        "kept catch, and otherwise none.",
    )
    minimum_size: Form | None = Field(None, description="The smallest size that may be kept.")
    maximum_size: Form | None = Field(None, description="The largest.")
    discard_mortality: Form | None = Field(None, description="The share of its discards that die.")
    female_ratio: Form | None = Field(
        None,
        description="F on females over F on males. By default each sex has its own F if each has "
        "its own catch, and otherwise they share one.",
    )
    sizes: Samples | None = Field(
        None,
        description="A table of its sizes: year, with size or size_lower; count, or proportion and "
        "sample_size; and any of season, sex, maturity and kind.",
    )

    @model_validator(mode="after")
    def _has_one_error(self) -> Self:
        if self.sd is not None and self.cv is not None:
            raise ValueError("has both sd and cv. Keep one of them.")
        if self.seasons:
            as_shares(self.seasons, "seasons")
        return self


class Tags(Sourced):
    name: Text = Field("tags", description="Its name in the report.")
    releases: Text | Texts = Field(
        description="A table of year, season and released, with size or size_lower if known."
    )
    returns: Text | Texts = Field(
        description="A table of release_year, year and returned, with season if known."
    )
    sex: Sex | None = Field(None, description="The sex that was tagged, in a model that has two.")
    maturity: Maturity | None = Field(None, description="Its maturity, if it has a terminal molt.")
    fleets: Texts | None = Field(None, description="The fleets that return tags. By default, all.")
    reporting_rate: Form = Field(
        description="The share of the tags on kept animals that is sent in."
    )
    tag_loss: Form = Field(
        0.0, description="The instantaneous rate at which tags are lost, a year."
    )
    initial_survival: Form = Field(
        1.0, description="The share of animals that survive tagging and keep their tag at first."
    )
    weight: Weight = Field(
        "estimate", description='What multiplies their likelihood: a number, or "estimate".'
    )

    @model_validator(mode="after")
    def _names_two_tables(self) -> Self:
        if self.file:
            raise ValueError("has no use for file. Name its tables as releases and returns.")
        return self
