"""``[advice]``, ``[[rule]]`` and ``[[scenario]]``"""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sapidus._stock.schema import measures
from sapidus._stock.schema.parameter import form_of, one_of
from sapidus._stock.schema.section import Positive, Section, Share, Text
from sapidus._stock.schema.status import ABUNDANCE_NAMES, RATE_NAMES, Setting, named

_GOALS = ("threshold", "target")
_Rate = Annotated[Setting, named(*_GOALS, *RATE_NAMES, zero=True, most=1)]
_Abundance = Annotated[Setting, named(*_GOALS, *ABUNDANCE_NAMES, zero=True)]
_Catch = Annotated[Setting, named("last", "msy", zero=True)]
SHAPING_KEYS = ("closure", "limit", "protect_females", "sanctuary")
_ON_FISHERY = (*SHAPING_KEYS, "displaced", "compliance")
_ON_CATCH = ("max_increase", "max_decrease", *_ON_FISHERY)
# For each kind of rule, the keys that it needs and those that it may have.
_KEYS = {
    "exploitation": (["rate"], [*_ON_CATCH]),
    "catch": (["catch"], [*_ON_CATCH]),
    "ramp": (["rate", "lower", "upper"], ["lower_rate", "closed_below", "solved", *_ON_CATCH]),
    "index": ([], ["recent_years", "earlier_years", "multiplier", "trigger", *_ON_CATCH]),
    "risk": (["probability"], ["rate", *_ON_CATCH]),
    "measures": ([], ["effort", "trigger", "goal", *_ON_FISHERY]),
}


def _form(value: Any) -> str:
    """A table stands for a list of one."""
    return "a list" if isinstance(value, dict) else form_of(value)


_Effort: Any = one_of(
    _form,
    number=measures.Times,
    text=Literal["solve"],
    list=measures.several(measures.EffortChange),
)
_Closures: Any = measures.several(measures.Scope)
_Limits: Any = measures.several(measures.Limit)
_Sanctuaries: Any = measures.several(measures.Sanctuary)
_Protection: Any = one_of(number=bool, table=measures.Release)
_Trigger: Any = one_of(number=Annotated[float, Field(ge=0)], table=measures.Trigger)


class Advice(Section):
    forecast_years: int = Field(
        5,
        ge=1,
        le=100,
        description="Recruits that no survey has seen are forecast as the median of this many of "
        "the latest years' estimates. If it is not set, that holds only for the manager in "
        "evaluate, and project takes them from the fitted recruitment.",
    )
    opening_surveys: bool = Field(
        True,
        description="Whether surveys with timing = 0 come in time to inform that year's "
        "advice, before its catch is set.",
    )
    catch_cv: float = Field(
        0.1,
        ge=0,
        le=2,
        description="In evaluate, the CV of the catch that is taken around the catch advised, or "
        "of the effort around that which measures allow.",
    )
    crabs_per_lb: Positive | None = Field(
        None, description="To give advice in weight too, where the stock file has no weights."
    )
    crabs_per_bushel: Positive | None = Field(None, description="To give advice in bushels too.")
    lb_per_bushel: Positive | None = Field(None, description="The same, from its weight.")
    explorer: measures.Explorer | None = Field(
        None, description="The options that the report of project offers, for a stock with sizes."
    )

    @model_validator(mode="after")
    def _has_one_bushel(self) -> Self:
        if self.crabs_per_bushel and self.lb_per_bushel:
            raise ValueError("has both crabs_per_bushel and lb_per_bushel. Keep one of them.")
        return self


class Rule(Section):
    name: Text = Field(description="Its name in the report.")
    kind: Literal["exploitation", "catch", "ramp", "index", "risk", "measures"] = Field(
        description='"exploitation" takes a constant rate, "catch" a constant catch, "ramp" a rate '
        'that falls between two abundances, "index" a catch that follows the surveys, and "risk" '
        'the catch with a given chance of overfishing. "measures" sets no catch, and changes the '
        "fishery."
    )
    rate: _Rate | None = Field(
        None,
        description="The share of estimated start-of-year abundance to catch, where 0 is a "
        'closure; "target" or "threshold"; or any form that exploitation_threshold takes.',
    )
    catch: _Catch | None = Field(
        None,
        description='All of a year\'s removals, in the stock\'s unit; "last"; "msy"; or a '
        'multiple, { of = "last", times = 0.9 }.',
    )
    lower: _Abundance | None = Field(
        None,
        description='The abundance at which a ramp reaches its lower_rate: "threshold", "target", '
        "or any form that abundance_threshold takes.",
    )
    upper: _Abundance | None = Field(
        None, description="The abundance below which a ramp's rate starts to fall, likewise."
    )
    lower_rate: _Rate | None = Field(
        None, description="A ramp's rate at its lower abundance and below. By default, 0."
    )
    closed_below: _Abundance | None = Field(
        None, description="The abundance below which a ramp closes the fishery altogether."
    )
    solved: bool | None = Field(
        None, description="Whether a ramp reads the abundance that its own catch leaves."
    )
    probability: Annotated[float, Field(ge=0.01, le=0.5)] | None = Field(
        None,
        description="A risk rule's chance, P*, of passing the threshold rate, or its own rate. At "
        "most 0.5.",
    )
    recent_years: int | None = Field(
        None,
        ge=1,
        le=20,
        description="An index rule's trend is the surveys' mean over this many of the latest "
        "years, 2 by default, over their mean in the earlier_years before those.",
    )
    earlier_years: int | None = Field(None, ge=1, le=20, description="3 by default.")
    multiplier: float | None = Field(
        None,
        gt=0,
        le=2,
        description="An index rule's precaution: it multiplies each year's change. By default, "
        "0.95.",
    )
    trigger: _Trigger | None = Field(
        None,
        description="An index rule cuts the catch further when the surveys fall below this "
        "multiple of their lowest level on record, or below their usual level if that is less. By "
        "default, 1.4; 0 for no such cut. For measures, the survey that switches them on.",
    )
    max_increase: float | None = Field(
        None,
        ge=0,
        description="The most that the advised catch rises in a year: 0.2 is 20%. It does not "
        "apply to the year after a closure. By default 0.2 for an index rule, and otherwise none.",
    )
    max_decrease: Share | None = Field(
        None,
        description="The most that the advised catch falls in a year, from 0 to 1, however low the "
        "stock, but for an index rule's trigger. By default 0.3 for that rule, and otherwise none.",
    )

    effort: _Effort | None = Field(
        None,
        description='What multiplies recent effort: a number, such as 0.8; "solve"; or one or more '
        "changes by fleet and time. This key and those below are measures.",
    )
    closure: _Closures | None = Field(
        None, description="One or more closures, such as { start = 11, days = 45 }."
    )
    limit: _Limits | None = Field(
        None, description='One or more size limits, such as { minimum = 133, sex = "male" }.'
    )
    protect_females: _Protection | None = Field(
        None, description="No mature female is kept: true, or when, such as { months = [6, 7] }."
    )
    sanctuary: _Sanctuaries | None = Field(
        None, description="One or more, such as { share = 0.4, relative_risk = 3, seasons = [2] }."
    )
    displaced: Share | None = Field(
        None, description="The share of a closure's effort that moves to open times; 0 by default."
    )
    compliance: Share | None = Field(
        None, description="The share of effort that obeys the measures; 1 by default."
    )
    goal: measures.Goal | None = Field(
        None,
        description='What a measure whose size is "solve" must do, such as { harvest_cut = 0.2 }.',
    )

    @property
    def unknowns(self) -> list[tuple[Section, str]]:
        """The keys whose value is "solve", each with its section."""
        given = (getattr(self, key) for key in ("effort", *SHAPING_KEYS))
        sections = [self, *(s for own in given for s in (own if isinstance(own, list) else [own]))]
        keys = ("effort", "times", "days", "minimum", "maximum", "share")
        return [
            (s, key) for s in sections for key in keys if getattr(s, key, None) == measures.SOLVE
        ]

    @model_validator(mode="after")
    def _measures_have_a_use(self) -> Self:
        if len(self.unknowns) != (self.goal is not None):
            raise ValueError(
                'a goal goes with one size that is "solve", in a rule of kind = "measures". Give '
                "both, or neither."
            )
        if self.trigger is not None and isinstance(self.trigger, Section) != (
            self.kind == "measures"
        ):
            form = "{ survey = ..., below = ... }" if self.kind == "measures" else "a number"
            raise ValueError(f'with kind = "{self.kind}", trigger must be {form}.')
        if self.displaced is not None and not self.closure:
            raise ValueError("displaced needs a closure. Add one, or remove it.")
        acts = self.effort is not None or any(getattr(self, key) for key in SHAPING_KEYS)
        for key in ("compliance", *(["trigger"] if self.kind == "measures" else [])):
            if getattr(self, key) is not None and not acts:
                raise ValueError(f"{key} needs a measure, such as effort or a limit. Add one.")
        return self

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        needed, allowed = _KEYS[self.kind]
        for key in dict.fromkeys(key for keys in _KEYS.values() for key in (*keys[0], *keys[1])):
            given = getattr(self, key) is not None
            if key in needed and not given:
                about = type(self).model_fields[key].description
                raise ValueError(f'kind = "{self.kind}" needs the key "{key}". Add it. {about}')
            if given and key not in (*needed, *allowed):
                raise ValueError(f'kind = "{self.kind}" has no use for "{key}". Remove it.')
        return self


class Scenario(Section):
    name: Text = Field(description="Its name in the report.")
    mortality_factor: float = Field(
        1.0, gt=0, le=10, description="True natural mortality over what the assessment assumes."
    )
    recruitment_factor: float = Field(
        1.0,
        gt=0,
        le=10,
        description="Future recruitment over what the fit implies: 0.7 is 30% poorer. Without "
        "stages it multiplies the intrinsic rate.",
    )
    unreported_fraction: float = Field(
        0.0, ge=0, le=10, description="True removals are those reported times (1 + this)."
    )
    catchability_drift: float = Field(
        0.0,
        ge=-0.5,
        le=0.5,
        description="The yearly change in every survey's catchability: 0.02 is 2% more each year.",
    )
    perfect_knowledge: bool = Field(
        False, description="Whether the rule sees the true stock, with no assessment between them."
    )
