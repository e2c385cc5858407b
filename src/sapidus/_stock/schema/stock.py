"""The stock file as a whole."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sapidus._errors import suggest
from sapidus._stock.schema.biology import Biology
from sapidus._stock.schema.catch import Catch
from sapidus._stock.schema.section import Sourced, Text
from sapidus._stock.schema.survey import LinkedCatchability, Survey

FORMAT = 1
MOST_SURVEYS = 50


class StockFile(Sourced):
    format: Literal[1] = Field(1, description="The version of the stock file's format: 1.")
    name: Text | None = Field(None, description="The stock's name; by default, the file's.")
    unit: Text = Field(
        "units of catch",
        description='The unit of catch and abundance, such as "million crabs". It is a label only.',
    )
    biology: Biology = Field(default_factory=Biology, description="A section, headed [biology].")
    catch: Catch | None = Field(None, description="A section, headed [catch].")
    survey: list[Survey] = Field(
        [], max_length=MOST_SURVEYS, description="One section a series, each headed [[survey]]."
    )
    model: dict[str, Any] | None = Field(None, description="A section, headed [model].")

    @model_validator(mode="after")
    def _surveys_are_distinct(self) -> Self:
        titles = [survey.title for survey in self.survey]
        for title in titles:
            if titles.count(title) > 1:
                raise ValueError(f'two surveys are named "{title}". Give each its own name.')
        return self

    @model_validator(mode="after")
    def _links_lead_somewhere(self) -> Self:
        catchability = {survey.title: survey.catchability for survey in self.survey}
        for title in catchability:
            trail = [title]
            while isinstance(link := catchability[trail[-1]], LinkedCatchability):
                start = f'[[survey]] "{trail[-1]}": its catchability is like "{link.like}"'
                if link.like not in catchability:
                    others = [other for other in catchability if other != trail[-1]]
                    raise ValueError(f"{start}, which is no survey. {suggest(link.like, others)}")
                if link.like in trail:
                    raise ValueError(f"{start}, which leads back to it. Remove one of the links.")
                trail.append(link.like)
        return self
