"""The stock file as a whole."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sapidus._errors import suggest
from sapidus._stock.schema.advice import Advice, Rule, Scenario
from sapidus._stock.schema.biology import Biology
from sapidus._stock.schema.catch import Catch
from sapidus._stock.schema.report import Report
from sapidus._stock.schema.section import Sourced, Text
from sapidus._stock.schema.sized import MOST_FLEETS, Fleet, Structure, Tags
from sapidus._stock.schema.status import Recruitment, Status
from sapidus._stock.schema.survey import LinkedCatchability, Survey

FORMAT = 1
MOST_SURVEYS = 50
MOST_RULES = 30
MOST_TAGS = 4


class StockFile(Sourced):
    format: Literal[1] = Field(1, description="The version of the stock file's format: 1.")
    name: Text | None = Field(None, description="The stock's name; by default, the file's.")
    unit: Text = Field(
        "units of catch",
        description='The unit of catch and abundance, such as "million crabs". A label, except '
        'that a multiple in it, such as "thousand" or "10^6", scales converted weights and '
        "swept areas.",
    )
    structure: Structure | None = Field(None, description="A section, headed [structure].")
    biology: Biology = Field(default_factory=Biology, description="A section, headed [biology].")
    catch: Catch | None = Field(None, description="A section, headed [catch].")
    fleet: list[Fleet] = Field(
        [], max_length=MOST_FLEETS, description="One section a fleet, each headed [[fleet]]."
    )
    survey: list[Survey] = Field(
        [], max_length=MOST_SURVEYS, description="One section a series, each headed [[survey]]."
    )
    tags: list[Tags] = Field(
        [], max_length=MOST_TAGS, description="One section a tagging study, each headed [[tags]]."
    )
    model: dict[str, Any] | None = Field(None, description="A section, headed [model].")
    status: Status = Field(default_factory=Status, description="A section, headed [status].")
    recruitment: Recruitment = Field(
        default_factory=Recruitment, description="A section, headed [recruitment]."
    )
    advice: Advice = Field(default_factory=Advice, description="A section, headed [advice].")
    rule: list[Rule] = Field(
        [], max_length=MOST_RULES, description="One section a harvest rule, each headed [[rule]]."
    )
    scenario: list[Scenario] = Field(
        [],
        max_length=MOST_RULES,
        description="One section for each truth that rules must face, headed [[scenario]].",
    )
    report: Report | None = Field(None, description="A section, headed [report].")

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        for sections, titles in {
            "surveys": [survey.title for survey in self.survey],
            "fleets or surveys": [*(f.name for f in self.fleet), *(s.title for s in self.survey)],
            "tagging studies": [tags.name for tags in self.tags],
            "rules": [rule.name for rule in self.rule],
            "scenarios": [scenario.name for scenario in self.scenario],
        }.items():
            for title in titles:
                if titles.count(title) > 1:
                    raise ValueError(f'two {sections} are named "{title}". Give each its own name.')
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
