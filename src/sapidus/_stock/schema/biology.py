"""``[biology]``"""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sapidus._stock.schema.parameter import Curve, CurveForm, Estimate, Parameter, form_of, one_of
from sapidus._stock.schema.section import Positive, Section, Share, Text
from sapidus._stock.schema.sized import Molting

Rate = Annotated[float, Field(ge=0, le=10)]
Amount = Annotated[float, Field(ge=0, le=1e15)]
SharesByAge = Annotated[list[Share], Field(min_length=1)]
AmountsByAge = Annotated[list[Amount], Field(min_length=1)]

OLDEST = 200


class StageMortality(Section):
    recruit: Rate = Field(description="Natural mortality of recruits, per year.")
    adult: Rate = Field(description="Natural mortality of adults, per year.")


class Growth(Section):
    asymptotic_size: Positive = Field(description="The mean size of the oldest animals.")
    growth_coefficient: Positive = Field(description="The von Bertalanffy coefficient, per year.")
    age_at_zero_size: float = Field(0.0, description="In years.")
    sd: Positive | None = Field(
        None,
        description="The SD of size at each age, for size limits. Without it, a limit protects "
        "all of an age class or none of it.",
    )


class BySize(Section):
    coefficient: Positive = Field(
        description="The value is intercept + coefficient × size^exponent, and never below 0."
    )
    exponent: float = Field(1.0, ge=0, le=10, description="The power of size; 1 is a line.")
    intercept: float = Field(0.0, description="The value at size 0.")


class Ogive(Section):
    size_50: Positive = Field(description="The size at which half the females are mature.")
    size_95: Positive = Field(description="The size at which 95% are.")

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.size_95 <= self.size_50:
            raise ValueError("size_95 must be above size_50. For a dome, list maturity by age.")
        return self


class Sector(Section):
    name: Text | None = Field(None, description='Its name, such as "hard crabs".')
    share: Share = Field(description="Its share of the fishing. The shares add up to 1.")
    minimum_size: Positive | None = Field(None, description="The smallest legal size.")
    maximum_size: Positive | None = Field(None, description="The largest legal size.")
    mature_females_exempt: bool = Field(
        False, description="Whether mature females may be kept below the minimum size."
    )

    @model_validator(mode="after")
    def _leaves_a_slot(self) -> Self:
        if self.maximum_size and self.maximum_size <= (self.minimum_size or 0):
            raise ValueError("maximum_size must be above minimum_size. Correct one of them.")
        return self


class Category(Section):
    landings: Amount = Field(description="Its landings, by weight.")
    mean_weight: Positive = Field(description="The weight of one animal, in the same unit.")
    reported: float = Field(
        1.0, gt=0, le=1, description="The share of its harvest that is reported as landings."
    )


class Landings(Section):
    age: int = Field(1, ge=0, description="The partly recruited age. Younger ages are not fished.")
    small: list[Category] = Field(
        min_length=1,
        description="The categories landed at that age, such as each state's peelers: "
        "[{ landings = 3000, mean_weight = 0.15, reported = 0.1 }].",
    )
    large: list[Category] = Field(
        min_length=1, description="The fully recruited categories, such as hard crabs."
    )
    abundance_ratio: Positive = Field(
        description="The abundance of the large categories over that of the small."
    )
    factor: Share = Field(
        1.0, description="Multiplies the result. Miller & Houde (1999) use 0.82 for size limits."
    )


class LifeCycle(Section):
    """The defaults are those of Miller & Houde (1999), Tables 39 and 40."""

    egg_survival: float = Field(
        1.6e-6, gt=0, le=1, description="The share of eggs that become overwintering juveniles."
    )
    fecundity: float = Field(
        1.6e6, gt=0, le=1e12, description="Female eggs a year from a female of age 2 or more."
    )
    young_fecundity_ratio: Share = Field(
        0.66, description="The fecundity of a female of age 1 over that of an older one."
    )
    fast_growing_share: Share = Field(
        0.15, description="The share of crabs that reach legal size and mature at age 1."
    )
    partial_recruitment: Share = Field(0.9, description="How vulnerable those are in that summer.")
    upper_area_share: Share = Field(0.235, description="The upper region's share of the area.")
    upper_settlement_share: Share = Field(
        0.695, description="The share of settlers that winter in the upper region."
    )
    fishing_mortality: Rate = Field(
        1.0, description="The fishing mortality, per year, at which to describe the life cycle."
    )


def _plain_or(plain: type[Section], **forms: Any) -> Any:
    """A table is the ``plain`` section, unless it has what only a size-structured model takes."""

    def choose(value: Any) -> str:
        if not isinstance(value, dict):
            return "plain" if isinstance(value, plain) else form_of(value)
        own = value.keys() & plain.model_fields
        sized = (value.keys() - own) & forms["table"].model_fields.keys()
        return (
            "a table"
            if sized
            or any(
                form_of(value[k]) != "a number" for k in own & forms["table"].model_fields.keys()
            )
            else "plain"
        )

    return one_of(choose, **forms, plain=plain)


_Mortality: Any = _plain_or(StageMortality, number=Rate, text=Estimate, table=Parameter)
_Weight: Any = _plain_or(BySize, list=AmountsByAge, table=Curve)
_Maturity: Any = _plain_or(Ogive, list=SharesByAge, table=Curve)


class Biology(Section):
    natural_mortality: _Mortality | None = Field(
        None,
        description="Instantaneous rate per year, such as 0.8, or one for each stage: "
        "{ recruit = 1.46, adult = 0.77 }. A size-structured model takes any form of parameter.",
    )
    relative_mortality: CurveForm | None = Field(
        None, description="In a size-structured model, a curve that multiplies natural mortality."
    )
    molt: Molting | None = Field(
        None,
        description="In a size-structured model, growth. Its file holds measured molts "
        "(premolt_size, and postmolt_size or increment); or transitions (from_lower, to_lower and "
        "probability, by sex and season if wanted); or it is the folder saved by growth molt.",
    )
    first_age: int | None = Field(
        None, ge=0, le=OLDEST, description="The age of a recruit, in years; by default 0."
    )
    max_age: int | None = Field(
        None, ge=0, le=OLDEST, description="The last age class. Per-recruit analysis needs it."
    )
    plus_group: bool | None = Field(
        None, description="Whether the last age class also holds all older animals; by default no."
    )
    growth: Growth | None = Field(
        None,
        description="Von Bertalanffy growth: { asymptotic_size = 217, growth_coefficient = 0.47 }.",
    )
    weight: _Weight | None = Field(
        None,
        description="The weight of one animal: { coefficient = 0.0011, exponent = 2.36 } of size, "
        "or a list by age from first_age. In every such list, the last value holds for older ages. "
        "A size-structured model takes any curve that is given.",
    )
    female_weight: AmountsByAge | BySize | None = Field(
        None, description="The weight of a spawner, in the same forms; by default, weight."
    )
    weight_unit: Text | None = Field(None, description='The unit of weight, such as "g".')
    maturity: _Maturity | None = Field(
        None,
        description="The share of females that spawn: a list by age, flat as [0, 0.11, 0.92, 1] "
        "or domed as [0, 0.11, 0.92, 1, 0.5, 0]; or { size_50 = 120, size_95 = 150 }. A "
        "size-structured "
        "model takes any curve; for a sex with a terminal molt, it is the chance that a molt to "
        "that size is the last.",
    )
    fecundity: AmountsByAge | BySize | None = Field(
        None,
        description="Eggs a year from one spawner, in the same forms as weight. With it, spawning "
        "ratios count eggs; without it, biomass.",
    )
    spawning_timing: Share | None = Field(
        None,
        description="The share of the year gone at spawning, from 0 (the default) to 1. It sets "
        "both the survival and the size of spawners.",
    )
    catch_weight_timing: Share | None = Field(
        None,
        description="The share of the year gone when size gives the weight of the catch. The "
        "default, 0, is the weight at whole age; 0.5 allows for growth within the year.",
    )
    legal_size_timing: Share | None = Field(
        None,
        description="The share of the year gone when size is compared with a size limit; by "
        "default 0.5.",
    )
    catch_equation: Literal["baranov", "mid-year"] | None = Field(
        None,
        description='"baranov" (the default), or "mid-year", which takes F times the mid-year '
        "survivors and so understates the catch at high F.",
    )
    partial_recruitment: SharesByAge | None = Field(
        None,
        description="How vulnerable each age is, such as [0.07, 0.77, 1]. Give this, sector or "
        "landings.",
    )
    sector: list[Sector] | None = Field(
        None,
        min_length=1,
        description="Market sectors with their size limits, each headed [[biology.sector]].",
    )
    landings: Landings | None = Field(
        None, description="Landings by market category, headed [biology.landings]."
    )
    alternatives: dict[str, dict[str, dict[str, Any]]] | None = Field(
        None,
        description="Assumptions for per-recruit --grid. Under a heading such as "
        "[biology.alternatives.lifespan], each line names keys of [biology] to replace: "
        '"6 years" = { max_age = 6, natural_mortality = 0.5 }.',
    )
    life_cycle: LifeCycle | None = Field(
        None,
        description="The rates of the blue crab stage models, headed [biology.life_cycle]. An "
        "empty section takes those of Miller & Houde (1999).",
    )

    @property
    def mortality(self) -> float | StageMortality | None:
        """Natural mortality for an analysis that takes it as given: the value, or the center of
        the prior, if that is one number."""
        given = self.natural_mortality
        if isinstance(given, Parameter):
            given = given.value or (given.prior and (given.prior.median or given.prior.mean))
        return given if isinstance(given, int | float | StageMortality) else None

    @model_validator(mode="after")
    def _has_one_selectivity(self) -> Self:
        given = [key for key in SELECTIVITY_KEYS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"has both {given[0]} and {given[1]}. Keep one of them.")
        total = sum(sector.share for sector in self.sector or [])
        if self.sector and abs(total - 1) > 0.005:
            raise ValueError(f"the sectors' shares add up to {total:g}. Make them add up to 1.")
        return self

    @model_validator(mode="after")
    def _ages_fit(self) -> Self:
        if self.max_age is None:
            return self
        first = self.first_age or 0
        if self.max_age < first:
            raise ValueError("max_age is below first_age. Correct one of them.")
        if self.landings and not first <= self.landings.age <= self.max_age:
            raise ValueError("landings.age is not between first_age and max_age. Correct it.")
        return self


SELECTIVITY_KEYS = ("partial_recruitment", "sector", "landings")
