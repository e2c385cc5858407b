"""``[biology]``"""

from typing import Annotated

from pydantic import Field

from sapidus._stock.schema.section import Section

Rate = Annotated[float, Field(ge=0, le=10)]


class StageMortality(Section):
    recruit: Rate = Field(description="Natural mortality of recruits, per year.")
    adult: Rate = Field(description="Natural mortality of adults, per year.")


class Biology(Section):
    natural_mortality: Rate | StageMortality | None = Field(
        None,
        description="Instantaneous rate per year, such as 0.8, or one for each stage: "
        "{ recruit = 1.46, adult = 0.77 }.",
    )
