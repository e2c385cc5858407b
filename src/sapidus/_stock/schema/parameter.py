"""The forms that a parameter, or a curve of size, takes in a size-structured stock file."""

from typing import Annotated, Any, Literal, Self, Union

from pydantic import Discriminator, Field, Tag, model_validator

from sapidus._stock.schema.section import Positive, Section, Sourced, Text

Estimate = Literal["estimate"]
Label = Literal["sex", "maturity", "season"]
Numbers = Annotated[list[float], Field(min_length=1)]
SPLITS = {"sex": ("female", "male"), "maturity": ("immature", "mature")}
_PARTS = [part for parts in SPLITS.values() for part in parts]


def form_of(value: Any) -> str:
    """Tells the forms of a key apart, so that a mistake gets the message of the one meant."""
    if isinstance(value, dict | Section):
        return "a table"
    if isinstance(value, list):
        return "a list"
    return "text" if isinstance(value, str) and not value[:1].isdigit() else "a number"


def one_of(choose: Any = form_of, **forms: Any) -> Any:
    """A union of ``number``, ``text``, ``list``, ``table`` and any others that ``choose`` names."""
    tags = {"number": "a number", "list": "a list", "table": "a table"}
    tagged = {tags.get(name, name): form for name, form in forms.items()}

    def chosen(value: Any) -> str:
        return tag if (tag := choose(value)) in tagged else next(iter(tagged))

    members = tuple(Annotated[form, Tag(tag)] for tag, form in tagged.items())
    return Annotated[Union[members], Discriminator(chosen)]  # noqa: UP007


class Column(Sourced):
    column: Text = Field(
        description="The column of values. The table may also have year, season, sex, maturity and "
        "size_lower, by which they differ."
    )


Values: Any = one_of(number=float, list=Numbers, table=Column)


class Prior(Section):
    median: Values | None = Field(
        None, description="Its median. The sd is then on the log scale, or the logit for a share."
    )
    mean: Values | None = Field(None, description="Or its mean, for a normal prior.")
    sd: Values = Field(description="Its SD.")

    @model_validator(mode="after")
    def _has_one_center(self) -> Self:
        if (self.median is None) == (self.mean is None):
            raise ValueError("a prior needs a median or a mean, and not both.")
        return self


class Departures(Section):
    years: list[int] | None = Field(
        None, min_length=1, description="The years that have one, such as [1998]. By default, all."
    )
    sd: Positive | Estimate | None = Field(
        None,
        description='Their SD, or "estimate". By default it is estimated; but in listed years, '
        "each departure is free.",
    )
    by: list[Label] = Field([], description="Labels by which they differ, beyond the parameter's.")


class Split(Section):
    """A section that may hold one of its own kind for each sex or maturity."""

    @model_validator(mode="after")
    def _is_split_one_way(self) -> Self:
        parts = [part for part in _PARTS if getattr(self, part) is not None]
        others = [
            key for key in self.model_fields_set - set(parts) if getattr(self, key) is not None
        ]
        if parts and (others or not any(set(parts) <= set(own) for own in SPLITS.values())):
            raise ValueError(
                f"has {parts[0]} beside {min(others or parts[-1:])}. Give each sex, or each "
                "maturity, all of its own keys: { female = { ... }, male = { ... } }."
            )
        return self


class Parameter(Split):
    value: Values | None = Field(
        None,
        description="Fixes it: a number, a list with one for each block, or a table's column. A "
        "walk, departures or a covariate can still move it from there.",
    )
    start: float | None = Field(None, description="Where the search begins. None is needed.")
    prior: Prior | None = Field(None, description="Such as { median = 0.9, sd = 0.2 }.")
    by: list[Label] = Field(
        [], description='One is estimated for each "sex", "maturity" or "season" that is listed.'
    )
    blocks: list[int] = Field([], description="The years in which it takes a new value.")
    walk: Positive | Estimate | None = Field(
        None, description='The SD of its yearly steps in a random walk, or "estimate".'
    )
    departures: Departures | None = Field(
        None, description="It departs from its level in single years: { years = [1998] }."
    )
    covariate: Column | None = Field(
        None, description='A yearly series that it follows: { file = "data.csv", column = "flow" }.'
    )
    female: "Form | None" = Field(None, description="The females' own, in any of these forms.")
    male: "Form | None" = Field(None, description="The males' own.")
    immature: "Form | None" = Field(None, description="That of immature animals, by sex if wanted.")
    mature: "Form | None" = Field(None, description="That of mature ones, after a terminal molt.")

    @model_validator(mode="after")
    def _is_fixed_or_estimated(self) -> Self:
        for key in ("start", "prior", "by"):
            if self.value is not None and getattr(self, key) not in (None, []):
                raise ValueError(f"has a value, which fixes it, and also {key}. Remove one.")
        if self.blocks != sorted(set(self.blocks)):
            raise ValueError(f"blocks = {self.blocks} must be years in rising order, each once.")
        return self


Form: Any = one_of(number=float, text=Estimate, table=Parameter)
# For each form of curve, the keys that it takes.
CURVE_KEYS = {
    "logistic": ("size_50", "size_95", "width"),
    "falling": ("size_50", "width"),
    "intermolt": ("size_50", "power"),
    "domed": ("size_50", "size_95", "width", "fall_50", "fall_width"),
    "free": ("values", "full_size", "largest_size"),
    "smooth": ("values", "largest_size", "step_sd"),
    "normal": ("mean", "sd"),
    "power": ("coefficient", "exponent"),
    "given": ("values",),
    "table": ("column", *Sourced.model_fields),
    "like": ("like",),
}


class Curve(Split, Sourced):
    form: (
        Literal["logistic", "falling", "intermolt", "domed", "free", "smooth", "normal"] | None
    ) = Field(
        None,
        description='"logistic", "falling", "intermolt", "domed", "normal", or a value for each '
        'class that is "free" or "smooth". Any of its parameters that is left out is estimated.',
    )
    by: list[Label] = Field([], description="Labels by which all of its estimates differ.")
    blocks: list[int] = Field([], description="The years in which all of them take new values.")
    size_50: Form | None = Field(None, description="The size at which it is one half.")
    size_95: Form | None = Field(None, description="The size at which it has risen to 0.95.")
    width: Form | None = Field(
        None, description="Or how far past size_50 it reaches 0.95, or 0.05 if it is falling."
    )
    power: Form | None = Field(
        None,
        description="For the chance of a molt, the power of size that the wait for one follows.",
    )
    fall_50: Form | None = Field(None, description="The size at which a dome is down by half.")
    fall_width: Form | None = Field(None, description="How much later it is down to 0.05.")
    mean: Form | None = Field(None, description="The mean of a normal curve.")
    sd: Form | None = Field(None, description="Its SD.")
    values: one_of(list=Numbers, table=Parameter) | None = Field(  # type: ignore[valid-type]
        None,
        description="A list with one for each class. For a free or smooth curve, a parameter's "
        "keys, such as a prior for each class.",
    )
    full_size: float | None = Field(
        None,
        description="A size in the class where a free curve peaks, at 1. By default it "
        "is 1 in the last class and may be more in others; or, if its values have a prior, free in "
        "all.",
    )
    largest_size: Positive | None = Field(
        None, description="A free or smooth curve is 0 in the classes above this size."
    )
    step_sd: Positive | Estimate | None = Field(
        None,
        description="The SD of a smooth curve's steps between classes, on the log scale. By "
        "default it is estimated.",
    )
    coefficient: Positive | None = Field(None, description="For coefficient × size^exponent.")
    exponent: float | None = Field(None, ge=-10, le=10, description="That exponent.")
    column: Text | None = Field(
        None,
        description="A column of values, in the file that is named beside it. The table may have "
        "year, season, sex, maturity and size_lower.",
    )
    like: Text | None = Field(None, description="A fleet or survey whose selectivity it shares.")
    female: "CurveForm | None" = Field(None, description="The females' own, in any of these forms.")
    male: "CurveForm | None" = Field(None, description="The males' own.")
    immature: "CurveForm | None" = Field(None, description="That of immature animals.")
    mature: "CurveForm | None" = Field(None, description="That of mature ones.")

    @property
    def own_keys(self) -> set[str]:
        """Those that are given, and that not every form takes."""
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        return given - {"by", "blocks"}

    @property
    def kind(self) -> str:
        """One of ``CURVE_KEYS``: its form, or the one that its keys imply."""
        if self.form:
            return self.form
        given = self.own_keys
        implied = (
            k for k in CURVE_KEYS if k not in ("free", "smooth") and given <= {*CURVE_KEYS[k]}
        )
        return next(implied, "logistic")

    @model_validator(mode="after")
    def _keys_suit_the_form(self) -> Self:
        kind, fixed = self.kind, self.kind in ("power", "given", "table", "like")
        allowed = {"form", *CURVE_KEYS[kind], *_PARTS, *(() if fixed else ("by", "blocks"))}
        for key in sorted(self.model_fields_set - allowed):
            if getattr(self, key) is not None:
                raise ValueError(f"a {kind} curve has no use for {key}. Remove it, or set form.")
        if self.size_95 is not None and self.width is not None:
            raise ValueError("has both size_95 and width. Keep one of them.")
        for key in {"power": CURVE_KEYS["power"], "table": ["column"]}.get(kind, ()):
            if getattr(self, key) is None:
                raise ValueError(f'the key "{key}" is missing. Add it.')
        if self.values is not None and isinstance(self.values, list) != (kind == "given"):
            raise ValueError('values is a list with no form, or a table with form = "free".')
        return self


CurveForm: Any = one_of(number=float, list=Numbers, text=Estimate, table=Curve)
FORMS: dict[type[Section], str] = {Parameter: "a parameter", Curve: "a curve", Column: "a column"}
"""The sections that many keys take, with the names by which the reference lists them."""
