"""The selectivity of each fleet and survey."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sapidus._errors import suggest
from sapidus._stock.schema.parameter import Curve
from sapidus._stock.sized.curves import middle_starts, shape_of
from sapidus._stock.sized.keys import Key, Labels, place_of
from sapidus._stock.sized.samples import starts_from
from sapidus._stock.sized.settings import Resolver
from sapidus.assessment._sources.sized.sizes import Sizes
from sapidus.assessment.size_structured.blueprint import Shape


class Selector(NamedTuple):
    """A fleet or a survey, as ``role`` says, with the key ``selectivity`` as it is given."""

    role: str
    given: Any
    samples: list[Sizes]


def selectivity_of(
    name: str, selectors: Mapping[str, Selector], resolver: Resolver, labels: Labels
) -> Shape:
    trail = [name]
    while like := getattr(selectors[name].given, "like", None):
        place = f"{place_of(selectors[name].role, name)}, selectivity"
        if like not in selectors:
            raise resolver.error(
                place, f'"{like}" is no fleet or survey. {suggest(like, selectors)}'
            )
        if like in trail:
            raise resolver.error(place, f'"{like}" leads back to it. Remove one of the links.')
        trail.append(name := like)
    role, given, samples = selectors[name]
    if given is None and not samples and role == "fleet":
        raise resolver.error(
            place_of(role, name),
            "has no sizes, from which to estimate its selectivity. Add sizes; or give selectivity, "
            'as a curve, as { like = "other" }, or as 1 for all sizes alike.',
        )
    if given is None:
        given = Curve(form="logistic") if samples else 1.0
    about = "selectivity", {role: name}, None
    key = Key(f"{place_of(role, name)}, selectivity", f'the selectivity of "{name}"', about=about)
    own = [s for s in samples if s.of.which.sex in (None, labels["sex"])] or samples
    shape = shape_of(resolver, given, key, labels, starts_from(own, middle_starts(resolver.layout)))
    values = resolver.settings[shape.names[0]].given
    if shape.form == "values" and values and values.values.min() > 1:
        raise resolver.error(
            key.place,
            "is above 1 at every size. Give shares, or a curve such as { size_50 = 100 }.",
        )
    return shape._replace(scaled=shape.form not in ("values", "first"))
