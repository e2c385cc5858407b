"""``[status]`` and ``[recruitment]``"""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator

from sapidus._errors import suggest
from sapidus._stock.schema.parameter import CurveForm, Estimate, Form, form_of, one_of
from sapidus._stock.schema.section import Positive, Section, Text
from sapidus._stock.schema.sized import Sex, Shares, as_shares

RATE_NAMES = (
    "spr10",
    "spr20",
    "spr35",
    "msy",
    "last",
    "natural_mortality",
    "sustainability",
    "efficiency",
    "rebuilding",
)
ABUNDANCE_NAMES = ("lowest", "average", "msy", "unfished", "spr35")
_SPAWNING_POTENTIAL = r"spr([1-9]\d?)"


class Multiple(Section):
    of: Text = Field(description="The name of a reference point.")
    times: Positive = Field(description="What it is multiplied by, such as 0.75.")


class Mortality(Section):
    fishing_mortality: float = Field(gt=0, le=3, description="An instantaneous rate, per year.")


def _form(value: Any) -> str:
    is_rate = isinstance(value, Mortality) or (
        isinstance(value, dict) and "fishing_mortality" in value
    )
    return "mortality" if is_rate else form_of(value)


Setting: Any = one_of(_form, number=float, text=str, table=Multiple, mortality=Mortality)


def named(*names: str, zero: bool = False, most: float | None = None) -> AfterValidator:
    """Allows a number, one of ``names``, or a multiple of one."""

    def check(value: Any) -> Any:
        if isinstance(value, Mortality):
            if "natural_mortality" not in names:
                raise ValueError("fishing_mortality is for a rate. Give a number, or a name.")
            return value
        name = value.of if isinstance(value, Multiple) else value
        if isinstance(name, str):
            spawning = "spr35" in names and re.fullmatch(_SPAWNING_POTENTIAL, name)
            if name not in names and not spawning:
                raise ValueError(f'"{name}" is no reference point here. {suggest(name, names)}')
        elif most is not None and value > most:
            raise ValueError(f"{value:g} is more than the stock. Give a share, such as 0.46.")
        elif value < 0 or (value == 0 and not zero):
            raise ValueError(
                f"{value:g} cannot be used. Give {'0 or more' if zero else 'more than 0'}."
            )
        return value

    return AfterValidator(check)


Rate = Annotated[Setting, named(*RATE_NAMES, most=1)]
Abundance = Annotated[Setting, named(*ABUNDANCE_NAMES)]


class Status(Section):
    exploitation_threshold: Rate | None = Field(
        None,
        description="Above this exploitation rate, overfishing is occurring. A share, such as "
        '0.53; "spr10", which leaves 10% of spawning potential, or any other whole percent; "msy"; '
        '"last", the last year\'s; a tier ("sustainability", "efficiency", "rebuilding"); '
        'an F equal to "natural_mortality"; any F, { fishing_mortality = 0.8 }; or a '
        'multiple, { of = "msy", times = 0.75 }. By default "msy" where the data determine '
        'it, and otherwise "spr35".',
    )
    exploitation_target: Rate | None = Field(
        None,
        description="The exploitation rate to aim for, in the same forms. By default, 0.75 times "
        "the threshold.",
    )
    abundance_threshold: Abundance | None = Field(
        None,
        description="Below this abundance, the stock is overfished. A number in the stock's unit; "
        '"lowest" on record before the last year; "average"; "unfished"; the equilibrium at "msy" '
        'or at a spawning potential, such as "spr35"; or a multiple, '
        '{ of = "msy", times = 0.5 }. By default, half of the target.',
    )
    abundance_target: Abundance | None = Field(
        None,
        description="The abundance to rebuild to, in the same forms. By default, the "
        "equilibrium at the default exploitation threshold.",
    )
    stage: Literal["all", "adult", "spawners"] = Field(
        "all",
        description='What these abundances, and those of a ramp, count: "all" or "adult" at the '
        'start of the year, or "spawners". By default all; but in a size-structured model, the '
        "spawning biomass.",
    )
    sex: Sex | None = Field(
        None,
        description="In a model with two sexes, the one that all these rates and abundances, and "
        "those of the rules, refer to.",
    )


class Recruitment(Section):
    curve: Literal["best", "beverton-holt", "ricker", "mean"] = Field(
        "best",
        description='The curve through the estimated adults and recruits: "beverton-holt", '
        '"ricker", or "best", whichever is likelier; or "mean" for none. A size-structured model '
        'has "mean" by default, and fits a named curve with the rest.',
    )
    lag: int = Field(
        1, ge=0, le=5, description="Years from the adults to the recruits that they give, 0 to 5."
    )
    years: list[int] | None = Field(
        None,
        min_length=2,
        max_length=2,
        description="The first and last of the years whose recruitment, or its departure from the "
        "curve, the future repeats, such as [1998, 2008]. By default, all of them.",
    )
    mean: Form | None = Field(
        None,
        description="The median number of recruits, as a parameter, which may have blocks or a "
        "covariate. This key and those below are for a size-structured model.",
    )
    sd: one_of(number=Annotated[float, Field(gt=0, le=100)], text=Estimate) | None = Field(  # type: ignore[valid-type]
        None,
        description="Their SD on the log scale. By default it is estimated; 10 leaves them free.",
    )
    autocorrelation: Annotated[float, Field(ge=0, le=0.95)] | None = Field(
        None,
        description="The share of a year's departure that carries on into the next; 0 by default.",
    )
    sizes: CurveForm | None = Field(
        None,
        description="Their sizes: shares of the first classes, such as [0.7, 0.3], or a curve. By "
        "default all enter the first class.",
    )
    seasons: Shares | None = Field(
        None, description="The share that enters in each season. By default, all in the first."
    )
    female_share: Form | None = Field(None, description="The share that is female; 0.5 by default.")

    @field_validator("seasons")
    @classmethod
    def _seasons_add_up(cls, seasons: list[float] | None) -> list[float] | None:
        as_shares(seasons or [1], "it")
        return seasons

    @field_validator("years")
    @classmethod
    def _years_rise(cls, years: list[int] | None) -> list[int] | None:
        if years and years[0] > years[1]:
            raise ValueError(f"{years} cannot be used. Give the first year, then the last.")
        return years
