"""Lining a stock's series up over the years of its model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._result import Check
from sapidus._stock.kinds import ModelSettings
from sapidus._stock.schema import catch as schema
from sapidus._stock.schema.biology import Biology, StageMortality
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.schema.survey import LinkedCatchability
from sapidus._stock.series import SurveySeries
from sapidus._stock.sources import Yearly
from sapidus._tables.table import MOST_YEARS
from sapidus._words import listing, number, spans
from sapidus.assessment._data import Mortality, StockData
from sapidus.assessment._sources.catch import Catch
from sapidus.assessment._sources.index import Doubt, Index, Link, usual_detection_limit

_LEAST_DOUBT = 1e-4


def align(
    spec: StockFile,
    settings: ModelSettings,
    catch: Yearly,
    surveys: Sequence[SurveySeries],
    *,
    newest: bool = True,
) -> tuple[StockData, list[str], list[Check]]:
    """The data, notes on values that are not used as they stand, and a check on any that come
    after the last catch. Without ``newest``, the years end with that catch."""
    assert spec.name is not None
    section = spec.catch if spec.catch and not settings.has_sizes else schema.Catch(column="catch")
    caught, reach = max(catch.values), settings.reach(section)
    usable = [
        replace(s.index, values={y: v for y, v in s.index.values.items() if y <= last})
        for s in surveys
        for last in [caught + reach.years * (s.section.timing <= reach.timing)]
    ]
    years = _years(settings, catch, surveys, usable if newest else [])
    notes = [
        f"{given.place}: {spans(outside)} not used, being outside the model's {spans(years)}."
        for given in (catch, *(survey.index for survey in surveys))
        if (outside := given.values.keys() - set(years.tolist()))
    ]
    indices = [
        replace(_index(s, own.over(years), years), doubt=_doubt(s, surveys))
        for s, own in zip(surveys, usable, strict=True)
    ]
    notes += [_censoring(index, years) for index in indices if index.censored.any()]
    name = "reported catch" if any(index.name == "catch" for index in indices) else "catch"
    removals = catch.over(years) * (1 + section.recreational_fraction)
    data = StockData(
        years=years,
        sources=(*indices, Catch(name, removals, catch.place)),
        mortality=mortality_of(spec.biology),
        catch_timing=section.timing,
        recruit_selectivity=section.recruit_selectivity,
        name=spec.name,
        unit=spec.unit,
    )
    wanted = newest and years[-1] >= caught
    checks = _check_newest(settings, data, surveys, caught) if wanted else []
    return data, notes, checks + _check_zeros(settings.kind, surveys, years)


def mortality_of(biology: Biology) -> Mortality | None:
    given = biology.mortality
    if isinstance(given, StageMortality):
        return Mortality(given.recruit, given.adult)
    return None if given is None else Mortality(given, given)


def _years(
    settings: ModelSettings, catch: Yearly, surveys: Sequence[SurveySeries], usable: list[Yearly]
) -> Array:
    surveyed = sorted({year for survey in surveys for year in survey.index.values})
    first, last = settings.years or settings.default_years(sorted(catch.values), surveyed)
    if 0 <= last - first < MOST_YEARS and settings.years is None:
        last = max([last, *(year for series in usable for year in series.values)])
    if not 0 <= last - first < MOST_YEARS:
        raise InputError(
            f"{catch.place}: the catch ends in {max(catch.values)}, but the surveys run over "
            f"{spans(surveyed)}. Check that both number their years in the same way."
        )
    return np.arange(first, last + 1)


def _check_newest(
    settings: ModelSettings, data: StockData, surveys: Sequence[SurveySeries], caught: int
) -> list[Check]:
    """The newest survey is the one that a manager most needs counted."""
    later = [{year for year in series.index.values if year > caught} for series in surveys]
    if not any(later):
        return []
    left_out = [
        f'"{index.name}" in {spans(unused)}'
        for index, years in zip(data.surveys, later, strict=True)
        if (unused := years - set(data.years[index.observed].tolist()))
    ]
    if not left_out:
        message = f"Every survey made since the last catch, in {caught}, is used."
        return [Check(settings.kind, "newest_surveys", True, message)]
    remedy = 'Enter the later catches, or use kind = "state-space", which takes unknown ones'
    message = (
        f"The last catch is of {caught}, and later surveys are not used: {listing(left_out)}. The "
        f"status and advice are out of date. {remedy}"
        f"{', and widen years under [model]' if settings.years else ''}."
    )
    return [Check(settings.kind, "newest_surveys", False, message)]


def _check_zeros(kind: str, surveys: Sequence[SurveySeries], years: Array) -> list[Check]:
    """On a log scale much rests on how low a 0 is, and it may stand for no survey at all."""
    cells = [
        series.index.place_of(year)
        for series in surveys
        if series.section.error == "lognormal" and series.section.detection_limit is None
        for year in years[series.index.over(years) == 0].tolist()
    ]
    message = (
        f"{listing(cells, 3)}: 0 was taken to mean under a hundredth of the survey's median, which "
        "weighs heavily on a log scale. Set detection_limit to the least that the survey could "
        "detect, or leave the cell empty if there was no survey."
    )
    return [Check(kind, "zero_index", False, message)] if cells else []


def _index(series: SurveySeries, values: Array, years: Array) -> Index:
    section = series.section
    if not (values > (section.detection_limit or 0)).any():
        raise InputError(
            f"{series.index.place}: has no value above {section.detection_limit or 0:g} in "
            f'{spans(years)}. Remove the survey "{section.title}", or change years under [model].'
        )
    q = (
        section.catchability
        if isinstance(section.catchability, int | float | LinkedCatchability)
        else None
    )
    return Index(
        name=section.title,
        values=values,
        stage=section.stage,
        timing=section.timing,
        given_sd=_errors(series, years, values),
        error=section.error,
        catchability=Link(q.like, q.ratio) if isinstance(q, LinkedCatchability) else q,
        detection_limit=section.detection_limit or usual_detection_limit(values),
        in_stock_unit=section.in_stock_unit,
    )


def _doubt(series: SurveySeries, surveys: Sequence[SurveySeries]) -> Doubt | None:
    """Of the given catchability that a survey's links lead to. Surveys that take their efficiency
    from one study, or state the same one, are taken to use one gear."""
    while isinstance(link := series.section.catchability, LinkedCatchability):
        series = next(other for other in surveys if other.section.title == link.like)
    section = series.section
    sd = float(np.hypot(series.gear_sd, section.catchability_sd or 0))
    if not isinstance(link, int | float) or sd < _LEAST_DOUBT:
        return None
    gear = (
        *sorted(section.gear_studies or []),
        section.gear_efficiency,
        section.gear_efficiency_se,
    )
    return Doubt(gear if series.gear_sd else section.title, sd)


def _censoring(index: Index, years: Array) -> str:
    return (
        f'"{index.name}" is taken in {spans(years[index.censored])} only to be below '
        f"{number(index.detection_limit)}. If the survey could miss more than that, raise its "
        "detection_limit; if it was not made then, leave the cell empty."
    )


def _errors(series: SurveySeries, years: Array, values: Array) -> Array | None:
    if series.error is None:
        return None
    if isinstance(series.error, Yearly):
        errors = series.error.over(years)
        # An index of 0 has no error of its own, and gets the largest of the others.
        errors[(values == 0) & ~(errors > 0)] = np.nanmax(errors, initial=0)
        lacking = years[~np.isnan(values) & ~(errors > 0)]
        if len(lacking):
            raise InputError(
                f"{series.error.place_of(int(lacking[0]))}: the index of {spans(lacking)} has no "
                "error above 0. Enter one, or leave the index empty too."
            )
    else:
        errors = np.full(len(years), series.error)
    lognormal_cv = series.error_is_cv and series.section.error == "lognormal"
    return np.sqrt(np.log1p(errors**2)) if lognormal_cv else errors
