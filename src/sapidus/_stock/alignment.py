"""Lining a stock's series up over the years of its model."""

from collections.abc import Sequence

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._stock.schema.biology import Biology, StageMortality
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.schema.survey import LinkedCatchability
from sapidus._stock.series import SurveySeries
from sapidus._stock.sources import Yearly
from sapidus._words import spans
from sapidus.assessment._data import Link, Mortality, StockData, Survey


def align(
    spec: StockFile, catch: Yearly, surveys: Sequence[SurveySeries], years: Array
) -> tuple[StockData, list[str]]:
    """The data, and a note for each series that has values outside ``years``."""
    assert spec.catch is not None and spec.name is not None
    notes = [
        f"{series.place}: {spans(outside)} not used, being outside the model's {spans(years)}."
        for series in (catch, *(survey.index for survey in surveys))
        if (outside := series.values.keys() - set(years.tolist()))
    ]
    data = StockData(
        years=years,
        catch=catch.over(years) * (1 + spec.catch.recreational_fraction),
        surveys=tuple(_survey(series, years) for series in surveys),
        mortality=mortality_of(spec.biology),
        catch_timing=spec.catch.timing,
        recruit_selectivity=spec.catch.recruit_selectivity,
        name=spec.name,
        unit=spec.unit,
        catch_place=catch.place,
    )
    return data, notes


def mortality_of(biology: Biology) -> Mortality | None:
    given = biology.natural_mortality
    if isinstance(given, StageMortality):
        return Mortality(given.recruit, given.adult)
    return None if given is None else Mortality(given, given)


def _survey(series: SurveySeries, years: Array) -> Survey:
    section, values = series.section, series.index.over(years)
    if section.error == "lognormal" and (values == 0).any():
        raise InputError(
            f"{series.index.place_of(int(years[values == 0][0]))}: 0 cannot be fitted on a log "
            'scale. Leave the cell empty, or set error = "normal" with a cv.'
        )
    if not (values > 0).any():
        raise InputError(
            f"{series.index.place}: has no value above 0 in {spans(years)}. "
            f'Remove the survey "{section.title}", or change years under [model].'
        )
    q = section.catchability
    return Survey(
        name=section.title,
        stage=section.stage,
        timing=section.timing,
        values=values,
        sd=_errors(series, years, ~np.isnan(values)),
        error=section.error,
        catchability=Link(q.like, q.ratio) if isinstance(q, LinkedCatchability) else q,
    )


def _errors(series: SurveySeries, years: Array, observed: Array) -> Array | None:
    if series.error is None:
        return None
    if isinstance(series.error, Yearly):
        errors = series.error.over(years)
        lacking = years[observed & ~(errors > 0)]
        if len(lacking):
            raise InputError(
                f"{series.error.place_of(int(lacking[0]))}: the index of {spans(lacking)} has no "
                "error above 0. Enter one, or leave the index empty too."
            )
    else:
        errors = np.full(len(years), series.error)
    lognormal_cv = series.error_is_cv and series.section.error == "lognormal"
    return np.sqrt(np.log1p(errors**2)) if lognormal_cv else errors
