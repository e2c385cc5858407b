"""``[[survey]]``"""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sapidus._stock.schema.parameter import CurveForm, Estimate, Form, Parameter, form_of, one_of
from sapidus._stock.schema.section import Positive, Section, Series, Share, Text, Texts
from sapidus._stock.schema.sized import Maturity, Samples, Sex

ESTIMATE = "estimate"
DELTA_KEYS = (
    "formula",
    "presence_formula",
    "positive_formula",
    "family",
    "select",
    "standard_errors",
    "prediction",
    "station_column",
    "compare_families",
)
STRATIFIED_KEYS = (
    "strata",
    "stratum_column",
    "gear_efficiency",
    "gear_efficiency_se",
    "area_unit",
    "survey_area",
)
_CRAB_KEYS = ("cutoff", "unmeasured", "size_column")
_TOW_KEYS = (
    "method",
    "month_column",
    "effort_column",
    "tow_column",
    "crabs",
    "catches",
    "gear_studies",
)
SIZED_KEYS = (
    "counts",
    "sex",
    "maturity",
    "size_range",
    "selectivity",
    "power",
    "added_sd",
    "sizes",
)
_MONTH_NUMBERS = {str(month) for month in range(1, 13)}


class LinkedCatchability(Section):
    like: Text = Field(description="The name of another survey.")
    ratio: Positive = Field(1.0, description="This survey's catchability over the other's.")


def _catchability_form(value: Any) -> str:
    linked = isinstance(value, dict) and value.keys() & LinkedCatchability.model_fields
    return "link" if linked or isinstance(value, LinkedCatchability) else form_of(value)


_Catchability: Any = one_of(
    _catchability_form, number=Positive, link=LinkedCatchability, text=Estimate, table=Parameter
)


class Mixture(Section):
    ages: Annotated[int, Field(ge=2, le=10)] | None = Field(
        None, description="The number of age classes in each sample; 2 by default."
    )
    birth_month: float | None = Field(None, description="When all are born; 9 by default.")
    youngest_age: float | None = Field(
        None, description="The least age that the gear catches, in years; 0.5 by default."
    )
    asymptotic_size: Positive | None = Field(None, description="Fixes the asymptote, in mm.")
    growth_coefficient: Positive | None = Field(None, description="Fixes K, per year.")
    age_at_zero_size: float | None = Field(None, description="Fixes t0, in years.")
    size_sd: Positive | None = Field(None, description="Fixes the SD of size at an age, in mm.")


class Survey(Series):
    name: Text | None = Field(None, description="Its name in the report; by default, its column's.")
    column: Text | Texts = Field(
        description="The column of the index. An empty cell is a year without one. With tows, the "
        'column of each tow\'s catch, which is "catch" by default. A list of columns is summed.'
    )
    stage: Literal["adult", "recruit"] | None = Field(
        None, description='What it counts: "adult" or "recruit". Models with stages need it.'
    )
    timing: Share = Field(description="The share of the year gone when it is made, from 0 to 1.")
    sd: Positive | Text | None = Field(
        None,
        description="Its error as a log-scale SD, such as 0.3; or the name of a column of yearly "
        'SDs; or "estimate". Give this or cv, unless tows give the index its own yearly CVs.',
    )
    cv: Positive | Text | None = Field(
        None,
        description='Its error as a coefficient of variation, a column of them, or "estimate". '
        "With lognormal error, sd² = ln(1 + cv²).",
    )
    error: Literal["lognormal", "normal"] = Field(
        "lognormal",
        description='"lognormal", or "normal", which takes a cv of the fitted value.',
    )
    detection_limit: Positive | None = Field(
        None,
        description="A value below this, such as 0, is taken only to be below it. By default, a "
        "hundredth of the survey's median, or less if it has stayed that low.",
    )
    in_stock_unit: bool = Field(
        False,
        description="Whether its values are totals in the stock's unit, as swept-area estimates "
        "are, although the model estimates its catchability. It then counts in the catch over the "
        'raw survey, and under kind = "survey".',
    )
    catchability: _Catchability | None = Field(
        None,
        description="Index per unit of abundance. A number fixes it (1 for an absolute survey); "
        '{ like = "other", ratio = 0.9 } ties it to another survey. By default the data give it. '
        "A size-structured model takes any form of parameter.",
    )
    catchability_sd: Annotated[float, Field(gt=0, le=2)] | None = Field(
        None,
        description="The log-scale SD of a catchability that is given as a number, such as 0.2. "
        "That error is the same in all years, and in surveys that are like this one.",
    )
    mixture: Mixture | None = Field(
        None,
        description="Make the index by splitting sizes into ages, as growth sizes does. The file "
        "then has year, month, size, count and tows.",
    )
    age: Annotated[int, Field(ge=0)] | Annotated[list[int], Field(min_length=1)] | None = Field(
        None, description="The age of the mixture that this survey counts, or a list to sum."
    )
    tows: Text | Texts | None = Field(
        None, description="A table with one row a tow, from which to build the index."
    )
    catches: Text | Texts | None = Field(
        None,
        description="The tows' catches, in a table of their own: tow and catch, or one row a "
        "measured animal. A tow with no row there caught nothing.",
    )
    method: Literal["delta-glm", "stratified", "geometric"] | None = Field(
        None,
        description='How tows become an index: "delta-glm", the default, or the "stratified" or '
        '"geometric" mean.',
    )
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = Field(
        None, min_length=1, description="Use only the tows of these months, such as [9, 10]."
    )
    month_column: Text | None = Field(None, description='The tows\' months, if not "month".')
    effort_column: Text | None = Field(None, description='The tows\' effort, if not "effort".')
    formula: Text | None = Field(
        None, description='The terms of the delta-GLM, such as "~ year + salinity".'
    )
    presence_formula: Text | None = Field(
        None, description="The terms for whether a tow catches anything, instead of formula."
    )
    positive_formula: Text | None = Field(
        None, description="The terms for the size of a catch, instead of formula."
    )
    family: Literal["gamma", "lognormal", "tweedie", "negative-binomial"] | None = Field(
        None,
        description='For positive catches, "gamma", the default, or "lognormal"; or for all '
        'catches, "tweedie" or "negative-binomial".',
    )
    station_column: Text | None = Field(None, description="Fixed stations, for a random effect.")
    compare_families: bool | None = Field(
        None, description="If false, do not check whether another family fits far better."
    )
    select: bool | None = Field(None, description="If true, drop terms while AIC falls.")
    standard_errors: Literal["delta", "jackknife"] | None = Field(
        None, description='Of the delta-GLM: "delta", the default, or "jackknife".'
    )
    prediction: Literal["mean", "year-effects"] | None = Field(
        None, description='The "mean" over all tows, the default, or Colton\'s "year-effects".'
    )
    strata: Text | None = Field(
        None, description="A table of each stratum and its area, for the design-based means."
    )
    stratum_column: Text | None = Field(
        None, description='The strata, if not "stratum"; or several columns, as "zone,depth".'
    )
    gear_efficiency: Annotated[float, Field(gt=0, le=1)] | None = Field(
        None,
        description="The share of crabs in its path that the gear catches. The stratified index "
        "is then swept-area abundance, from effort in square meters, to use with catchability = 1.",
    )
    gear_efficiency_se: Annotated[float, Field(ge=0, le=1)] | None = Field(
        None, description="Its standard error, which widens the assessment."
    )
    gear_studies: Texts | None = Field(
        None,
        description="Folders saved by depletion, calibrate or selectivity, by which to correct the "
        "tows. Their errors widen the assessment.",
    )
    gear_column: Text | None = Field(None, description='Each tow\'s gear, if not "gear".')
    area_unit: Literal["km2", "ha", "m2", "nmi2"] | None = Field(
        None, description='The unit of the strata\'s areas for that; "km2" by default.'
    )
    survey_area: Positive | None = Field(
        None, description="The whole area of a survey with no strata, in that unit."
    )
    crabs: Text | Texts | None = Field(
        None,
        description="A table with one row a measured crab: tow and size. The index then counts "
        "only the crabs of this survey's stage.",
    )
    cutoff: Positive | dict[str, Positive] | None = Field(
        None,
        description="Smaller crabs are recruits. One size, or one a month: { 9 = 50, 10 = 60 }.",
    )
    unmeasured: Literal["shared", "recruits"] | None = Field(
        None,
        description='Unmeasured crabs are "shared" as their tow\'s measured ones are, the default, '
        'or are all "recruits".',
    )
    tow_column: Text | None = Field(
        None, description='What names a tow, if not "tow"; or several columns, as "year,tow".'
    )
    size_column: Text | None = Field(None, description='The crabs\' sizes, if not "size".')
    counts: Literal["numbers", "biomass"] | None = Field(
        None,
        description='Whether it counts "numbers" or "biomass", if its unit does not say. This key '
        "and those below are for a size-structured model.",
    )
    sex: Sex | None = Field(None, description="The sex that it counts. By default, both.")
    maturity: Maturity | None = Field(None, description='"immature" or "mature". By default, both.')
    size_range: list[Annotated[float, Field(ge=0)]] | None = Field(
        None, min_length=2, max_length=2, description="The sizes that it counts, such as [60, 300]."
    )
    selectivity: CurveForm | None = Field(
        None, description="A curve of size. By default logistic if it has sizes, and otherwise 1."
    )
    power: Form | None = Field(
        None, description="The power of the stock that the index follows. By default, 1."
    )
    added_sd: one_of(number=Annotated[float, Field(ge=0, le=3)], text=Estimate) | None = Field(  # type: ignore[valid-type]
        None,
        description="Error beyond the stated one, on the log scale. By default it is estimated.",
    )
    sizes: Samples | None = Field(None, description="A table of its sizes, as for a fleet.")

    @property
    def uses_own_error(self) -> bool:
        """Does the index from tows supply its yearly CVs?"""
        return self.tows is not None and self.sd is None and self.cv is None

    @property
    def title(self) -> str:
        return self.name or " + ".join(self.columns)

    @model_validator(mode="before")
    @classmethod
    def _tows_have_a_catch(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.keys() & {"tows", "mixture"}:
            return {"column": "catch" if "tows" in given else "count"} | given
        return given

    @model_validator(mode="after")
    def _every_key_has_a_use(self) -> Self:
        delta = self.method in (None, "delta-glm")
        for keys, usable, need in [
            ((*_TOW_KEYS, *DELTA_KEYS, *STRATIFIED_KEYS, *_CRAB_KEYS), self.tows, "tows"),
            (["months"], self.tows or self.mixture, "tows"),
            (["mixture"], self.age is not None, "an age"),
            (["age"], self.mixture, "a mixture"),
            (["gear_column"], self.gear_studies, "gear_studies"),
            (["gear_efficiency_se"], self.gear_efficiency, "gear_efficiency"),
            (
                ["catchability_sd"],
                isinstance(self.catchability, float | int),
                "a number as catchability",
            ),
            (DELTA_KEYS, delta, 'method = "delta-glm"'),
            (STRATIFIED_KEYS, not delta, 'method = "stratified"'),
            (_CRAB_KEYS, self.crabs, "crabs"),
            (["crabs"], self.cutoff and self.stage, "a cutoff and a stage"),
        ]:
            for key in keys:
                if getattr(self, key) is not None and not usable:
                    raise ValueError(f"{key} needs {need}. Add that, or remove {key}.")
        return self

    @model_validator(mode="after")
    def _tows_stand_alone(self) -> Self:
        if self.size_range and self.size_range[0] >= self.size_range[1]:
            raise ValueError("size_range must give the smaller size first. Correct it.")
        if self.tows and self.file:
            raise ValueError("has both tows and file. Keep one of them.")
        if self.mixture and (self.tows or self.sum_over or len(self.columns) > 1):
            raise ValueError("a mixture takes one column of counts, and no tows or sum_over.")
        if self.catches and self.crabs:
            raise ValueError("has both catches and crabs. Keep one of them.")
        if self.tows and self.sum_over:
            raise ValueError("sum_over is for a table of yearly values, not for tows. Remove it.")
        given = self.sd or self.cv
        if (self.tows or self.mixture) and isinstance(given, str) and given != ESTIMATE:
            raise ValueError(
                f'"{given}" cannot be a column of errors for tows or a mixture. Give a number or '
                '"estimate". With tows, leave it out to use the index\'s own CVs.'
            )
        if isinstance(self.cutoff, dict) and not self.cutoff.keys() <= _MONTH_NUMBERS:
            raise ValueError("cutoff takes months from 1 to 12, such as { 9 = 50, 10 = 60 }.")
        return self

    @model_validator(mode="after")
    def _has_one_error(self) -> Self:
        if self.sd is not None and self.cv is not None:
            raise ValueError("has both sd and cv. Keep one of them.")
        if self.sd is None and self.cv is None and self.tows is None:
            raise ValueError('has no sd or cv. Add one: a number, a column\'s name or "estimate".')
        if self.error == "normal" and self.sd not in (None, ESTIMATE):
            raise ValueError('error = "normal" takes a cv of the fitted value. Change sd to cv.')
        return self
