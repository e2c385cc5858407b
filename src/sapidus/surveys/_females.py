"""The biomass and size of mature females, and their trends."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import IDENTITY, LOG, LOGIT, Array
from sapidus._inference.trend import fit_trend
from sapidus._result import Check, Estimate, Result
from sapidus._tables.table import Table
from sapidus._words import listing, number, percent, spans
from sapidus.surveys._adjustment import adjust
from sapidus.surveys._crabs import Sample, join
from sapidus.surveys._tows import rows_named, unused_month_notes

_MODEL = "mature females"
_FEMALE = {"f": True, "female": True, "m": False, "male": False, "u": False, "unknown": False}
_MATURE = dict.fromkeys(["1", "y", "yes", "true", "mature"], True) | dict.fromkeys(
    ["0", "n", "no", "false", "immature"], False
)
_SERIES = {
    "mature_biomass": ("grams per tow", LOG),
    "mature_size": ("mm", IDENTITY),
    "share_small": ("share of mature females", LOGIT),
    "share_large": ("share of mature females", LOGIT),
    "share_large_of_legal": ("share of legal crabs", LOGIT),
}
_FEWEST_FEMALES = 10
_MOST_SHARED = 0.5


def fit_female_trends(
    tows: pd.DataFrame,
    crabs: pd.DataFrame,
    *,
    weight_coefficient: float = 0.003486,
    weight_exponent: float = 2.1165,
    small: float = 100,
    large: float = 172,
    legal_size: float = 127,
    adjust_for: str | None = None,
    two_step: bool = False,
    hyperbolic: bool = False,
    months: Collection[int] | None = None,
    year_column: str = "year",
    month_column: str = "month",
    catch_column: str = "catch",
    tow_column: str = "tow",
    size_column: str = "size",
    count_column: str = "count",
    sex_column: str = "sex",
    mature_column: str = "mature",
) -> Result:
    """Yearly biomass per tow, mean width and shares by size of mature females, with trends.

    The method and the defaults are those of Johnson (2004), chapter 3, for North Carolina blue
    crab. Tows are taken to be of equal effort, and unmeasured crabs to be like the measured.

    Parameters
    ----------
    tows
        One row a tow: ``tow``, ``year`` and ``catch``.
    crabs
        One row a measured crab: ``tow``, ``size`` in mm, ``sex`` and ``mature``.
    weight_coefficient
        A female weighs this many grams times her width to the exponent (Johnson 2004).
    weight_exponent
        The exponent of that curve.
    small
        A mature female under this width in mm is very small.
    large
        A mature female over this width in mm is very large.
    legal_size
        A crab over this width in mm is legal, and so is any mature female. Very large females are
        also given as a share of those.
    adjust_for
        A column of the tows, such as salinity. Each series is also regressed on the year and that
        column's yearly mean together.
    two_step
        Regress on that column first and on the year afterwards, as Johnson did. This understates a
        trend if the column has one too.
    hyperbolic
        Adjust biomass along a hyperbola in that column, as Johnson did, in place of a line.
    sex_column
        The crabs' column of sex: F, M or U.
    mature_column
        The crabs' column of maturity: yes or no, 1 or 0.
    size_column
        The crabs' column of widths, in mm.

    The other parameters are those of :func:`count_stages`.

    Returns
    -------
    Result
        By year: ``mature_biomass`` in g per tow, ``mature_size`` in mm, and the shares
        ``share_small``, ``share_large`` and ``share_large_of_legal``. Each has a ``trend`` in its
        own unit per year, labeled by ``series``, with ``trend_p_value`` and ``trend_r_squared``.
        With ``adjust_for``, each is given again with ``adjusted_`` before its name.

    References
    ----------
    Johnson (2004), chapter 3.

    Examples
    --------
    >>> import sapidus
    >>> folder = sapidus.examples.path("simulated-estuary").parent
    >>> tows, crabs = (sapidus.read_table(folder / name) for name in ["tows.csv", "crabs.csv"])
    >>> fit_female_trends(tows, crabs).value("trend", series="mature_size") < 0
    True
    """
    require_number("weight_coefficient", weight_coefficient, at_least=1e-12, at_most=1e3)
    require_number("weight_exponent", weight_exponent, above=0, at_most=5)
    require_number("large", large, at_least=require_number("small", small, above=0))
    require_number("legal_size", legal_size, at_least=0)
    if (two_step or hyperbolic) and adjust_for is None:
        way = "two_step" if two_step else "hyperbolic"
        raise InputError(f"{way} is a way to adjust. Give adjust_for too, or leave it out.")
    reading: dict[str, Any] = {
        "months": None if months is None else list(months),
        "year_column": year_column,
        "month_column": month_column,
        "catch_column": catch_column,
        "tow_column": tow_column,
        "size_column": size_column,
        "count_column": count_column,
    }
    sample = join(tows, crabs, **reading)
    mature = _mature_females(sample, sex_column, mature_column)
    size, females = sample.size, sample.raised(mature)
    totals = {
        "mature_biomass": (weight_coefficient * size**weight_exponent, np.ones(len(females))),
        "mature_size": (size, females),
        "share_small": (size < small, females),
        "share_large": (size > large, females),
        "share_large_of_legal": (
            size > large,
            sample.raised(np.maximum(mature, size > legal_size)),
        ),
    }
    series = {
        name: _yearly_ratio(sample.years, sample.raised(mature * values), base)
        for name, (values, base) in totals.items()
    }
    covariate, notes = _covariate(sample, adjust_for)
    notes += unused_month_notes(months, month_column)
    if sample.tows.has("effort"):
        notes.append(f"{sample.tows.place('effort')}: not used, since biomass is per tow.")
    estimates, lines = _trends(series, covariate, two_step, hyperbolic)
    return Result(
        "females",
        settings={
            "weight_coefficient": weight_coefficient,
            "weight_exponent": weight_exponent,
            "small": small,
            "large": large,
            "adjust_for": adjust_for,
            "two_step": two_step,
            "hyperbolic": hyperbolic,
            "legal_size": legal_size,
            **reading,
            "sex_column": sex_column,
            "mature_column": mature_column,
        },
        inputs=sample.inputs,
        models=[{"name": _MODEL}],
        estimates=estimates,
        checks=[*_checks(sample, mature, small, large), *_check_adjustment(sample, covariate)],
        notes=[*sample.notes, *sample.borrowing_notes, *notes],
        tables={"lines": pd.concat(lines)},
    )


def _flags(table: Table, column: str, meanings: dict[str, bool], needed: Array) -> Array:
    flags = pd.Series(table.text(column, missing=True)).str.lower().map(meanings)
    fix = f"Write one of {listing(meanings, 12)}."
    table.refuse(flags.isna().to_numpy() & needed, column, f'"{{}}" is not understood. {fix}')
    return flags.eq(True).to_numpy()


def _mature_females(sample: Sample, sex_column: str, mature_column: str) -> Array:
    crabs, used = sample.crabs, sample.tow >= 0
    sexed = crabs.text(sex_column, missing=True) != ""
    female = _flags(crabs, sex_column, _FEMALE, used & sexed)
    mature = female & _flags(crabs, mature_column, _MATURE, used & female)
    if (used & ~sexed).any():
        rows = rows_named(crabs, used & ~sexed)
        sample.notes.append(
            f"{crabs.place(sex_column)}: is missing in {rows}, not counted as female."
        )
    if not (mature & used).any():
        raise InputError(f"{crabs.source}: has no mature female. Check the sex and mature columns.")
    return mature.astype(float)


def _yearly_ratio(years: Array, top: Array, bottom: Array) -> pd.DataFrame:
    """The ratio of two yearly totals. Its error treats the tow, not the crab, as the sample."""
    labels, year = np.unique(years, return_inverse=True)
    total, tows = np.bincount(year, bottom), np.bincount(year)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = np.bincount(year, top) / total
        squares = np.bincount(year, (top - ratio[year] * bottom) ** 2)
        se = np.sqrt(squares * tows / (tows - 1)) / total
    return pd.DataFrame({"value": ratio, "se": np.where(se > 1e-9 * ratio, se, np.nan)}, labels)


def _covariate(sample: Sample, column: str | None) -> tuple[Array | None, list[str]]:
    if column is None:
        return None, []
    values = sample.tows.numbers(column, missing=True)
    means = pd.Series(values).groupby(sample.years).mean().to_numpy()
    if not np.isfinite(fit_trend(np.unique(sample.years), np.arange(len(means)), means).slope):
        raise InputError(
            f"{sample.tows.place(column)}: needs yearly means in at least 4 years that are neither "
            "constant nor a straight line in time. Leave the adjustment out."
        )
    empty = np.isnan(values)
    note = f"{sample.tows.place(column)}: is missing in {rows_named(sample.tows, empty)}."
    return means, [f"{note} Its yearly means use the other tows."] * bool(empty.any())


def _trends(
    series: dict[str, pd.DataFrame], covariate: Array | None, two_step: bool, hyperbolic: bool
) -> tuple[list[Estimate], list[pd.DataFrame]]:
    estimates, lines = [], []
    for name, rows in series.items():
        (unit, scale), years, values = _SERIES[name], rows.index, rows.value.to_numpy()
        trend = fit_trend(years, values)
        estimates += estimate_rows(
            _MODEL, name, values, rows.se, scale=scale, time=years, unit=unit
        )
        estimates += trend.rows(_MODEL, {"series": name}, f"{unit} per year")
        line = {"series": name, "year": years, "line": trend.at(years)}
        if covariate is not None:
            curved = hyperbolic and name == "mature_biomass"
            adjusted, trend, explained = adjust(
                years.to_numpy(), values, covariate, two_step, curved
            )
            estimates += estimate_rows(
                _MODEL, "adjustment_r_squared", explained, group={"series": name}, unit="share"
            )
            estimates += estimate_rows(_MODEL, f"adjusted_{name}", adjusted, time=years, unit=unit)
            estimates += trend.rows(_MODEL, {"series": f"adjusted_{name}"}, f"{unit} per year")
        lines.append(pd.DataFrame(line))
    return estimates, lines


def _check_adjustment(sample: Sample, covariate: Array | None) -> list[Check]:
    if covariate is None:
        return []
    shared = fit_trend(np.unique(sample.years), covariate).r_squared
    message = (
        f"A trend explains {percent(shared)} of the variation in the covariate's yearly means."
    )
    if shared > _MOST_SHARED:
        message += " Its effect can hardly be told from time's, so do not rely on adjusted trends."
    return [Check(_MODEL, "adjustment", shared <= _MOST_SHARED, message)]


def _checks(sample: Sample, mature: Array, small: float, large: float) -> list[Check]:
    counts = pd.Series(sample.measured(mature)).groupby(sample.years).sum()
    few = counts.index[counts < _FEWEST_FEMALES]
    middle = float(np.median(sample.size[(mature > 0) & (sample.tow >= 0)]))
    between = small <= middle <= large
    return [
        Check(
            _MODEL,
            "sample_size",
            few.empty,
            f"At least {_FEWEST_FEMALES} mature females were measured in every year."
            if few.empty
            else f"Fewer than {_FEWEST_FEMALES} mature females were measured in {spans(few)}. "
            "Those years are uncertain, yet count as much as any in a trend. Widen the months.",
        ),
        Check(
            _MODEL,
            "sizes",
            between,
            f"The median width, {number(middle)}, is "
            + (
                "between the small and large limits."
                if between
                else f"outside {small:g} to {large:g} mm. Check that the widths are in mm, and "
                "set the limits and the weight curve for this species."
            ),
        ),
    ]
