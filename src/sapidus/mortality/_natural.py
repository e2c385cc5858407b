"""Natural mortality from life history, over every corner of the ranges of its inputs."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import LOG
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import check_size_unit, check_weight_unit, optional
from sapidus._tables.table import Table, fold
from sapidus._words import listing, number
from sapidus.mortality._estimators import ESTIMATORS, HAMEL_COPE_LOG_SD, HEWITT_2008

Value = float | tuple[float, float] | None
Ranges = dict[str, tuple[float, float]]

_ALL = "all methods"
_UNIT = "per year"
_BLUE_CRAB_WEIGHT = (0.000842, 2.422)
_WEIGHED = {"asymptotic_weight": "asymptotic_size", "weight": "size"}
_HIGHEST = {
    "max_age": 300,
    "age_at_maturity": 200,
    "growth_coefficient": 20,
    "asymptotic_size": 1e6,
    "asymptotic_weight": 1e9,
    "temperature": 40,
    "size": 1e6,
    "weight": 1e9,
}
_WARNING = (
    "three-over-max-age is for comparison with older assessments only. Hewitt and Hoenig (2005) "
    "advise against it: its 5% survival to the maximum age is arbitrary, and the regression on "
    "real stocks (hoenig) is 40-50% higher."
)


def predict_natural(
    table: pd.DataFrame | None = None,
    *,
    max_age: Value = None,
    age_at_maturity: Value = None,
    growth_coefficient: Value = None,
    asymptotic_size: Value = None,
    asymptotic_weight: Value = None,
    temperature: Value = None,
    size: Value = None,
    weight: Value = None,
    weight_coefficient: float | None = None,
    weight_exponent: float | None = None,
    methods: Sequence[str] | None = None,
    input_column: str = "input",
    low_column: str = "low",
    high_column: str | None = None,
) -> Result:
    """Predict natural mortality per year by each method that the inputs allow (Hewitt 2008).

    Each input is one value, or a range from low to high. An estimate is at the middle of each
    range. Its limits are the lowest and highest values over all corners of the ranges, and leave
    out the error of the equation itself.

    Parameters
    ----------
    table
        Inputs as rows, with the columns ``input``, ``low`` and ``high``.
    max_age
        The greatest age, in years.
    age_at_maturity
        The age at maturity, in years.
    growth_coefficient
        Von Bertalanffy's K, per year.
    asymptotic_size
        Von Bertalanffy's asymptote, in mm.
    asymptotic_weight
        That asymptote in g. By default it follows from the asymptotic size.
    temperature
        The mean temperature of the water, in °C.
    size
        The size of the animals in question, in mm, if their weight is not given.
    weight
        The weight of the animals in question, in g.
    weight_coefficient
        The a of weight in g = a × (size in mm)^b. By default Hewitt's, for blue crab.
    weight_exponent
        The b of that curve.
    methods
        Only these methods; ``"hewitt2008"`` stands for his eight.
    input_column
        The column that names each input, such as max_age.
    low_column
        The column of low or only values.
    high_column
        The column of high values, if not "high".

    Returns
    -------
    Result
        ``natural_mortality`` per year, with one model for each method. Ranges add
        ``agreed_mortality``, where the most methods overlap. Hamel and Cope's method adds
        ``natural_mortality_prior``. The table of models has each method's equation and source.

    References
    ----------
    Hewitt (2008), who cites Alverson and Carney (1975), Pauly (1980), Hoenig (1983), Roff (1984),
    Charnov and Berrigan (1990), Charnov (1993), Jensen (1996) and Lorenzen (1996). Also Rugolo et
    al. (1998), Hewitt and Hoenig (2005), Then et al. (2015), and Hamel and Cope (2022).

    Examples
    --------
    >>> result = predict_natural(max_age=8)
    >>> round(result.value("natural_mortality", model="hoenig"), 3)
    0.548
    """
    values = [max_age, age_at_maturity, growth_coefficient, asymptotic_size]
    values += [asymptotic_weight, temperature, size, weight]
    given = {k: _range(k, v) for k, v in zip(_HIGHEST, values, strict=True) if v is not None}
    source = None if table is None else Table(table)
    notes = [] if source is None else list(source.notes)
    if source is not None:
        listed = _listed(source, input_column, low_column, high_column)
        notes += [f"The setting {k} replaces the table's." for k in given if k in listed]
        given = listed | given
    curve = _weight_curve(weight_coefficient, weight_exponent)
    a, b = curve or _BLUE_CRAB_WEIGHT
    weights = _weights(given, a, b)
    ranges = given | weights
    names = _chosen(methods, ranges)
    used = {name for method in names for name in ESTIMATORS[method].inputs}
    notes += _notes(given, used, [name for name in weights if name in used], curve)
    rows = [_predict(name, ranges) for name in names]
    counted = [row for row in rows if ESTIMATORS[row.model].counted]
    ranged = any(low < high for low, high in given.values())
    agreement = _agreement(counted if ranged else [])
    return Result(
        "mortality natural",
        settings={**given, "weight_coefficient": a, "weight_exponent": b, "methods": names},
        inputs=[] if source is None else source.inputs,
        models=[
            {"name": n, "source": ESTIMATORS[n].source, "equation": ESTIMATORS[n].equation}
            for n in names
        ],
        estimates=[*rows, *_prior(rows), *_overlap(agreement)],
        checks=_checks(given, counted),
        notes=notes + [_WARNING] * ("three-over-max-age" in names),
        tables={"agreement": agreement, "counted": [row.model for row in counted]},
    )


def _range(name: str, value: Any, place: str = "") -> tuple[float, float]:
    ends = list(value) if isinstance(value, tuple | list | np.ndarray) else [value]
    ends = [
        require_number(place + name, end, at_least=1e-4, at_most=_HIGHEST[name]) for end in ends
    ]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise InputError(
            f"{place}{name} cannot be {':'.join(f'{end:g}' for end in ends)}. "
            "Give one value, or a low and then a high one."
        )
    return ends[0], ends[-1]


def _listed(table: Table, inputs: str, low: str, high: str | None) -> Ranges:
    names = [fold(name).replace("-", "_") for name in table.text(inputs)]
    table.refuse(pd.Index(names).duplicated(), inputs, '"{}" is repeated. Keep one row for it.')
    lows, high = table.numbers(low), optional(table, high, "high")
    highs = lows if high is None else table.numbers(high, missing=True)
    ranges = {}
    for i, name in enumerate(names):
        require_choice(f"{table.place(inputs, i)}: the input", name, _HIGHEST)
        ends = [lows[i], lows[i] if np.isnan(highs[i]) else highs[i]]
        ranges[name] = _range(name, ends, f"{table.place(None, i)}: ")
    return ranges


def _weight_curve(coefficient: float | None, exponent: float | None) -> tuple[float, float] | None:
    if coefficient is None and exponent is None:
        return None
    if coefficient is None or exponent is None:
        raise InputError("weight_coefficient and weight_exponent are one curve. Give both.")
    return (
        require_number("weight_coefficient", coefficient, at_least=1e-12, at_most=1e3),
        require_number("weight_exponent", exponent, at_least=1, at_most=5),
    )


def _weights(given: Ranges, a: float, b: float) -> Ranges:
    """The weights that are not given but follow from a size."""
    return {
        weight: (a * given[size][0] ** b, a * given[size][1] ** b)
        for weight, size in _WEIGHED.items()
        if size in given and weight not in given
    }


def _chosen(methods: Sequence[str] | None, ranges: Ranges) -> list[str]:
    if not methods:
        names = [name for name, one in ESTIMATORS.items() if set(one.inputs) <= set(ranges)]
        if not names:
            raise InputError(
                "No method can run on these inputs. Give at least one of max_age, "
                "age_at_maturity, growth_coefficient, size and weight, such as --max-age 4:6."
            )
        return names
    names = []
    for method in [methods] if isinstance(methods, str) else methods:
        require_choice("A method", method, [*ESTIMATORS, "hewitt2008"])
        names += list(HEWITT_2008) if method == "hewitt2008" else [method]
    for name in names:
        if lacking := [needed for needed in ESTIMATORS[name].inputs if needed not in ranges]:
            raise InputError(
                f"{name} needs {listing(lacking)}. Give that, or leave the method out."
            )
    return list(dict.fromkeys(names))


def _notes(
    given: Ranges, used: set[str], derived: Sequence[str], curve: Sequence[float] | None
) -> Iterable[str]:
    if derived and curve is None:
        yield (
            f"{listing(derived)} came from size by the curve for blue crab, 0.000842 mm^2.422. "
            "For another animal, give the weight, or weight_coefficient and weight_exponent."
        )
    unused = [name for name in given if name not in used | {_WEIGHED[w] for w in derived}]
    if unused := unused + ["the weight curve"] * (curve is not None and not derived):
        yield f"Not used by any method that ran: {listing(unused)}."


def _predict(name: str, ranges: Ranges) -> Estimate:
    estimator = ESTIMATORS[name]
    ends = [ranges[needed] for needed in estimator.inputs]
    with np.errstate(over="ignore"):
        middle = estimator.constants[0] * estimator.formula(*np.mean(ends, axis=1))
        corners = [X * estimator.formula(*at) for X in estimator.constants for at in product(*ends)]
    limits = (min(corners), max(corners)) if min(corners) < max(corners) else None
    rows = estimate_rows(
        name, "natural_mortality", middle, limits=limits, method="range", unit=_UNIT
    )
    return rows[0]


def _prior(rows: Sequence[Estimate]) -> Iterable[Estimate]:
    for row in rows:
        if row.model == "hamel-cope" and row.estimate is not None:
            yield from estimate_rows(
                row.model,
                "natural_mortality_prior",
                row.estimate,
                HAMEL_COPE_LOG_SD * row.estimate,
                scale=LOG,
                method="prior",
                unit=_UNIT,
            )


def _agreement(rows: Sequence[Estimate]) -> dict[str, Any]:
    """How many ranges contain each stretch of natural mortality."""
    limits = np.array([(row.lower, row.upper) for row in rows if row.interval], dtype=float)
    if len(limits) < 2:
        return {}
    edges = np.unique(limits)
    inside = (limits[:, :1] <= edges[:-1]) & (edges[1:] <= limits[:, 1:])
    return {"lower": edges[:-1], "upper": edges[1:], "methods": inside.sum(axis=0)}


def _overlap(agreement: Mapping[str, Any]) -> Iterable[Estimate]:
    """Each stretch on which the most methods agree, if any two do."""
    if not agreement or (most := int(agreement["methods"].max())) < 2:
        return
    for at in np.flatnonzero(agreement["methods"] == most):
        limits = agreement["lower"][at], agreement["upper"][at]
        yield from estimate_rows(
            _ALL,
            "agreed_mortality",
            np.mean(limits),
            limits=limits,
            method="range",
            group={"methods": most},
            unit=_UNIT,
        )


def _checks(given: Ranges, rows: Sequence[Estimate]) -> Iterable[Check]:
    for adult, limit in (
        ("age_at_maturity", "max_age"),
        ("size", "asymptotic_size"),
        ("weight", "asymptotic_weight"),
    ):
        if adult in given and limit in given and given[adult][0] > given[limit][1]:
            raise InputError(f"{adult} is above {limit}. Correct them, and give both in one unit.")
    if size := next((name for name in _WEIGHED.values() if name in given), None):
        yield check_size_unit(_ALL, given[size][0 if size == "asymptotic_size" else 1], size)
    for weight, size in _WEIGHED.items():
        if weight in given and size in given:
            yield check_weight_unit(_ALL, given[size][1], given[weight][1])
    if len(rows) > 1:
        low, high = (pick(rows, key=lambda row: row.estimate or 0) for pick in (min, max))
        close = (high.estimate or 0) <= 3 * (low.estimate or 0)
        message = (
            f"The estimates differ more than threefold, from {number(low.estimate)} ({low.model}) "
            f"to {number(high.estimate)} ({high.model}), so no one value is supported. Check the "
            "inputs and their units, and assess the stock under several values."
        )
        yield Check(
            _ALL, "agreement", close, "The estimates are within threefold." if close else message
        )
