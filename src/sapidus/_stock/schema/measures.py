"""The keys of a ``[[rule]]`` that change the fishery, and those of the explorer."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sapidus._stock.schema.parameter import one_of
from sapidus._stock.schema.section import Positive, Section, Share, Text, Texts
from sapidus._stock.schema.sized import Maturity, Sex

SOLVE = "solve"
Month = Annotated[float, Field(ge=1, lt=13)]
Days = Annotated[float, Field(ge=0, le=365.25)]
Size = Annotated[float, Field(ge=0)]
Times = Annotated[float, Field(ge=0, le=10)]


def solvable(number: Any) -> Any:
    return one_of(number=number, text=Literal["solve"])


def several(section: type[Section]) -> Any:
    """A list of sections, for which one may stand."""
    listed = BeforeValidator(lambda given: [given] if isinstance(given, dict) else given)
    return Annotated[list[section], listed, Field(min_length=1, max_length=24)]  # type: ignore[valid-type]


_Days: Any = solvable(Days)
_Size: Any = solvable(Size)
_Times: Any = solvable(Times)


class Scope(Section):
    fleets: Texts | None = Field(
        None, description="The fleets that it applies to. By default, all."
    )
    seasons: list[Annotated[int, Field(ge=1)]] | None = Field(
        None, min_length=1, description="Its seasons. By default it applies all year."
    )
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = Field(
        None, min_length=1, description="Or its months, such as [9, 10, 11]."
    )
    start: Month | None = Field(
        None, description="Or the month in which it starts: 11 is 1 November, and 11.5 mid-month."
    )
    days: _Days | None = Field(None, description='The days that it then lasts, or "solve".')

    @model_validator(mode="after")
    def _has_one_time(self) -> Self:
        given = [key for key in ("seasons", "months", "start") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"has both {given[0]} and {given[1]}. Keep one of them.")
        if (self.start is None) != (self.days is None):
            raise ValueError("start and days go together. Give both.")
        return self


class EffortChange(Scope):
    times: _Times = Field(description='What multiplies the effort, such as 0.8, or "solve".')


class Release(Scope):
    discard_mortality: Share | None = Field(
        None, description="The share of those newly let go that die. By default, the fleet's own."
    )


class Limit(Release):
    minimum: _Size | None = Field(
        None,
        description='The least size that may be kept, in place of the fleet\'s own, or "solve".',
    )
    maximum: _Size | None = Field(None, description='The largest, or "solve".')
    sex: Sex | None = Field(None, description="The sex that it applies to. By default, both.")
    maturity: Maturity | None = Field(None, description='"immature" or "mature". By default, both.')

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if self.minimum is None and self.maximum is None:
            raise ValueError("has no minimum or maximum. Add one.")
        numbers = [size for size in (self.minimum, self.maximum) if isinstance(size, int | float)]
        if len(numbers) == 2 and numbers[0] >= numbers[1]:
            raise ValueError("maximum must be above minimum. Correct one of them.")
        return self


class Sanctuary(Scope):
    share: solvable(Share) = Field(  # type: ignore[valid-type]
        description='The share of the mature females that it newly shields, or "solve".'
    )
    relative_risk: one_of(number=Annotated[float, Field(ge=1)], text=Text) = Field(  # type: ignore[valid-type]
        description="How many times as likely a female is to be caught outside it; or the folder "
        "saved by tags sanctuary, whose pooled estimate is then used."
    )


class Trigger(Section):
    survey: Text = Field(description="The name of a survey.")
    below: Positive | None = Field(
        None, description="The measures apply when its index is below this."
    )
    above: Positive | None = Field(None, description="Or when it is above this.")
    years: int = Field(
        1, ge=1, le=10, description="They switch on, and off again, after so many years running."
    )

    @model_validator(mode="after")
    def _has_one_level(self) -> Self:
        if (self.below is None) == (self.above is None):
            raise ValueError("needs below or above, and not both.")
        return self


class Goal(Section):
    harvest_cut: Annotated[float, Field(gt=0, le=1)] | None = Field(
        None, description="The share by which the first year's landings are to fall, such as 0.2."
    )
    like: Text | None = Field(
        None, description="Or another rule of measures, whose cut in them is to be matched."
    )
    sex: Sex | None = Field(None, description="Counts only the landings of this sex.")
    spawner_gain: Positive | None = Field(
        None,
        description="Or the share by which what [status] counts is to exceed the status quo's.",
    )
    rebuilt: Annotated[float, Field(gt=0, lt=1)] | None = Field(
        None, description="Or the chance that it is to have of being above its target, such as 0.5."
    )
    years: Annotated[int, Field(ge=1, le=50)] | None = Field(
        None, description="The years allowed for either of those two; 10 by default."
    )

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        aims = "harvest_cut", "like", "spawner_gain", "rebuilt"
        given = [key for key in aims if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(f"needs one of {', '.join(aims)}.")
        if getattr(self, idle := "years" if given[0] in aims[:2] else "sex") is not None:
            raise ValueError(f"{given[0]} has no use for {idle}. Remove it.")
        return self


class Explorer(Section):
    efforts: list[Times] = Field(
        [0, 0.25, 0.5, 0.75, 1, 1.25],
        min_length=1,
        max_length=12,
        description="The multiples of recent effort to try.",
    )
    minimum_sizes: list[Size] | None = Field(
        None, max_length=8, description="Those to try. By default, four above the sizes now kept."
    )
    maximum_sizes: list[Size] | None = Field(None, max_length=8, description="Or maximum sizes.")
    sex: Sex | None = Field(None, description="The sex that they apply to. By default, both.")
    maturity: Maturity | None = Field(None, description="The maturity that they apply to.")
    discard_mortality: Share | None = Field(
        None, description="The share of those newly let go that die. By default, the fleet's own."
    )
    closure_start: Month | None = Field(
        None,
        description="The month in which a closure starts. By default, when fishing is heaviest.",
    )
    closure_days: list[Days] = Field([30, 60, 90], max_length=8, description="The lengths to try.")
    displaced: Share = Field(0.0, description="The share of a closure's effort that moves.")
    compliance: Share = Field(1.0, description="The share of effort that complies.")

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if self.minimum_sizes and self.maximum_sizes:
            raise ValueError("has both minimum_sizes and maximum_sizes. Keep one of them.")
        return self
