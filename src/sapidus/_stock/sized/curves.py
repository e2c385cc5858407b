"""From a curve in a stock file to its shape and settings."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.parameters import LOG, LOGIT
from sapidus._population.sized.layout import Layout
from sapidus._stock.schema.parameter import CURVE_KEYS, Curve, Parameter, Prior
from sapidus._stock.sized.keys import Key, Labels, qualified, share_key
from sapidus._stock.sized.settings import Resolver, changes_by_year
from sapidus.assessment.size_structured.blueprint import Shape
from sapidus.assessment.size_structured.settings import ByYear

_FIRST_STEP_SD = 0.5
# A share of 1, but with a logit.
_FULL = 1 - 1e-9
_PARAMETERS = {
    "logistic": ("size_50", "width"),
    "falling": ("size_50", "width"),
    "intermolt": ("size_50", "power"),
    "domed": ("size_50", "width", "fall_50", "fall_width"),
    "normal": ("mean", "sd"),
}


class Starts(NamedTuple):
    """Where a curve that is estimated rises, and where it falls."""

    rise: float
    fall: float


def middle_starts(layout: Layout) -> Starts:
    return Starts(*np.interp([0.5, 0.75], [0, 1], [layout.edges[0], layout.edges[-1]]).tolist())


def shape_of(
    resolver: Resolver,
    spec: Any,
    key: Key,
    labels: Labels,
    starts: Starts,
    factor: float = 1.0,
    usual: str = "logistic",
) -> Shape:
    """``key`` holds the range of values that are given, which are multiplied by ``factor``. A curve
    that names no form has the ``usual`` one, if its keys allow."""
    spec, key, used = resolver.branch(spec, key, labels)
    spec, layout = Curve() if spec == "estimate" else spec, resolver.layout
    kind = spec.kind if isinstance(spec, Curve) else "given"
    if kind == "logistic" != usual and spec.form is None:
        if not spec.own_keys <= {*CURVE_KEYS[usual]}:
            problem = 'say whether it rises or falls: form = "logistic" or form = "falling".'
            raise resolver.error(key.place, problem)
        kind = usual
    if kind == "like":
        raise resolver.error(
            key.place, "only a whole selectivity can be like another. Remove like."
        )
    if kind in ("given", "table", "power"):
        if kind == "power":
            spec = (spec.coefficient * layout.middles[:, 0] ** spec.exponent).tolist()
        elif kind == "given" and isinstance(spec, Curve):
            spec = spec.values
        size = 1 if isinstance(spec, int | float) else layout.classes
        values, more = resolver.values(spec, key, labels, size)
        name = qualified(key.words, used | dict(more))
        return Shape(
            "values", (resolver.fixed(name, values._replace(values=values.values * factor)),)
        )
    within = used | resolver.split(spec.by, key, labels, used), spec.blocks
    if kind in ("free", "smooth"):
        shape = _free(resolver, spec, key, labels, within)
    else:
        names = _parameters(resolver, spec, kind, key, labels, starts, within)
        shape = Shape(kind, names, scaled=kind == "normal" != usual)
    settings = [resolver.settings[name] for name in shape.names]
    for name, works in {
        "by": any(setting.effects for setting in settings),
        "blocks": any(map(changes_by_year, settings)),
    }.items():
        if getattr(spec, name) and not works:
            problem = f"{name} has no effect, as the whole curve is fixed. Remove it, or a value."
            raise resolver.error(key.place, problem)
    return shape


def _parameters(
    resolver: Resolver,
    spec: Curve,
    kind: str,
    key: Key,
    labels: Labels,
    starts: Starts,
    within: tuple[dict[str, Any], list[int]],
) -> tuple[str, ...]:
    layout = resolver.layout
    span, names = layout.edges[-1] - layout.edges[0], list[str]()
    first = {"size_50": starts.fall if kind == "falling" else starts.rise, "fall_50": starts.fall}
    first |= {
        "power": 2.0,
        "mean": starts.rise,
        "sd": span / 10,
        "width": span / (2 if kind == "falling" else 6),
    }
    for name in _PARAMETERS[kind]:
        given, place, more = getattr(spec, name), f"{key.place}.{name}", dict[str, Any]()
        if name == "width" and spec.size_95 is not None:
            place = f"{key.place}.size_95"
            given, more = _as_width(
                resolver, spec.size_95, names[0], key._replace(place=place), labels
            )
        about = key.about and (
            f"{key.about[0]}_{name}",
            key.about[1],
            None if name == "power" else "size",
        )
        reach = 1.0 if name in ("size_50", "fall_50", "mean") else 2.0
        words, start = f"{name} of {key.words}", first.get(name, span / 6)
        own = Key(place, words, LOG, start, 1e-9, weak_sd=reach, about=about)
        names.append(resolver.parameter(given, own, labels, (within[0] | more, within[1])))
    return tuple(names)


def _as_width(
    resolver: Resolver, size_95: Any, size_50: str, key: Key, labels: Labels
) -> tuple[Any, dict[str, Any]]:
    """The model's parameter is the width, which keeps size_95 above size_50."""
    spec, key, used = resolver.branch(size_95, key, labels)
    middle = resolver.settings[size_50]
    center = float(middle.first_guess(int(resolver.years[0]))[0, 0])
    if spec == "estimate":
        return spec, used
    spec = spec if isinstance(spec, Parameter) else Parameter(value=spec)
    steady = not middle.effects and middle.given is not None and len(middle.given.years) == 1
    prior: Any = spec.prior and (spec.prior.median if spec.prior.mean is None else spec.prior.mean)
    sd = spec.prior.sd if spec.prior else 0
    stated = [value for value in (spec.value, prior) if value is not None]
    if stated and not (steady and all(isinstance(v, int | float) for v in (*stated, sd))):
        raise resolver.error(
            key.place,
            "can be fixed, or have a prior, only beside one fixed size_50. Give width instead, "
            "which is size_95 less size_50.",
        )
    if any(value <= center for value in (*stated, spec.start) if value is not None):
        raise resolver.error(key.place, f"must be above size_50, which is {center:g}. Correct it.")
    changes: dict[str, Any] = {
        name: value - center for name in ("value", "start") if (value := getattr(spec, name))
    }
    if spec.prior:
        changes["prior"] = Prior(mean=prior - center, sd=sd * (prior if spec.prior.median else 1))
    # A width that is worked out from size_50 differs wherever that does.
    return spec.model_copy(update=changes), used | (resolver.labels[size_50] if stated else {})


def _free(
    resolver: Resolver, spec: Curve, key: Key, labels: Labels, within: tuple[Labels, list[int]]
) -> Shape:
    """A value for each class. Unless it is a share, or priors set its level, one is held at 1."""
    edges = np.array(resolver.layout.edges)
    classes = int((edges[:-1] < (spec.largest_size or np.inf)).sum())
    if not classes:
        raise resolver.error(key.place, "largest_size is below every class. Raise it.")
    free, values = np.ones(classes, dtype=bool), Key(f"{key.place}.values", key.words)
    is_share, own = key.scale is LOGIT, resolver.branch(spec.values, key, labels)[0]
    if spec.full_size is not None or not (is_share or getattr(own, "prior", None)):
        full = edges[classes - 1] if spec.full_size is None else spec.full_size
        if not (classes > 1 and edges[0] <= full < edges[classes]):
            raise resolver.error(key.place, "full_size or largest_size is outside the classes.")
        free[np.searchsorted(edges, full, "right") - 1] = False
    if spec.full_size is not None or is_share:
        values = share_key(values.place, values.words)
    name = resolver.parameter(spec.values, values, labels, within, free, spec.form == "smooth")
    setting = resolver.settings[name]
    if setting.given is None and spec.full_size is not None:
        resolver.settings[name] = replace(setting, given=ByYear(np.where(free, 0.5, _FULL)[None]))
    for level in setting.effects if spec.form == "smooth" else ():
        resolver.dial(level.dial, spec.step_sd, _FIRST_STEP_SD)  # type: ignore[union-attr]
    return Shape("first", (name,))
