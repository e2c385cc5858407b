"""What the sections of a stock file have in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Text = Annotated[str, Field(min_length=1)]


class Section(BaseModel):
    """Unknown keys are refused, and no value is converted to another type."""

    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )


class Sourced(Section):
    """A section that reads a table."""

    file: Text | None = Field(
        None,
        description="A table with a year column and one column a series, relative to the stock "
        "file. A section that names none uses the one at the top.",
    )
    sheet: Text | None = Field(None, description="The sheet, if a workbook has several with data.")
    year_column: Text | None = Field(None, description='The column of years, if it is not "year".')
