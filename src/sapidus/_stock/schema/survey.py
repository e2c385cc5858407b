"""``[[survey]]``"""

from typing import Literal, Self

from pydantic import Field, model_validator

from sapidus._stock.schema.section import Positive, Section, Share, Sourced, Text

ESTIMATE = "estimate"


class LinkedCatchability(Section):
    like: Text = Field(description="The name of another survey.")
    ratio: Positive = Field(1.0, description="This survey's catchability over the other's.")


class Survey(Sourced):
    name: Text | None = Field(None, description="Its name in the report; by default, its column's.")
    column: Text = Field(
        description="The column of the index. An empty cell is a year without one."
    )
    stage: Literal["adult", "recruit"] | None = Field(
        None, description='What it counts: "adult" or "recruit". Models with stages need it.'
    )
    timing: Share = Field(description="The share of the year gone when it is made, from 0 to 1.")
    sd: Positive | Text | None = Field(
        None,
        description="Its error as a log-scale SD, such as 0.3; or the name of a column of yearly "
        'SDs; or "estimate". Give this or cv.',
    )
    cv: Positive | Text | None = Field(
        None,
        description='Its error as a coefficient of variation, a column of them, or "estimate". '
        "With lognormal error, sd² = ln(1 + cv²).",
    )
    error: Literal["lognormal", "normal"] = Field(
        "lognormal",
        description='"lognormal", or "normal", which takes a cv of the fitted value and allows 0.',
    )
    catchability: Positive | LinkedCatchability | None = Field(
        None,
        description="Index per unit of abundance. A number fixes it (1 for an absolute survey); "
        '{ like = "other", ratio = 0.9 } ties it to another survey. By default the data give it.',
    )

    @property
    def title(self) -> str:
        return self.name or self.column

    @model_validator(mode="after")
    def _has_one_error(self) -> Self:
        if self.sd is not None and self.cv is not None:
            raise ValueError("has both sd and cv. Keep one of them.")
        if self.sd is None and self.cv is None:
            raise ValueError('has no sd or cv. Add one: a number, a column\'s name or "estimate".')
        if self.error == "normal" and self.sd not in (None, ESTIMATE):
            raise ValueError('error = "normal" takes a cv of the fitted value. Change sd to cv.')
        return self
