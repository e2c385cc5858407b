"""Survival and mortality from tags that fishers return."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sapidus._errors import FitError, InputError, require_choice, require_number
from sapidus._inference.parameters import Array
from sapidus._result import Result
from sapidus._tables.table import Table, fold
from sapidus._words import listing
from sapidus.tagging import _settings as settings
from sapidus.tagging._columns import Columns
from sapidus.tagging._dates import read_time_unit
from sapidus.tagging._design import Study
from sapidus.tagging._headings import check_spacing
from sapidus.tagging._periods import Periods
from sapidus.tagging._selection import (
    Candidate,
    Formulas,
    Ranking,
    Specification,
    check_overdispersion,
    combinations,
    compare,
    fit_each,
    standard_formulas,
)
from sapidus.tagging.returns import checks
from sapidus.tagging.returns.calendar import read_calendar, with_lengths
from sapidus.tagging.returns.data import COLUMNS, Returns, read_matrix, read_pairs, read_tags
from sapidus.tagging.returns.knowns import read_knowns
from sapidus.tagging.returns.long import is_long, read_long
from sapidus.tagging.returns.models import ReturnModels
from sapidus.tagging.returns.rates import Rates

KINDS = ("brownie", "instantaneous-rates")


def fit_returns(
    returns: pd.DataFrame,
    /,
    *,
    kind: str = "brownie",
    survival: Formulas = None,
    recovery: Formulas = None,
    fishing: Formulas = None,
    natural: Formulas = None,
    live_release: Formulas = None,
    reporting: Formulas = None,
    groups: Sequence[str] | None = None,
    intervals: Sequence[float] | None = None,
    time_unit: str | None = None,
    seasons: Sequence[str] | None = None,
    periods: pd.DataFrame | None = None,
    exploitation_rates: Sequence[float | None] | None = None,
    reporting_rate: float | None = None,
    live_reporting_rate: float | None = None,
    release_mortality: float | None = None,
    initial_retention: float | None = None,
    tag_loss: float = 0.0,
    period_starts: Sequence[str] | None = None,
    end_date: str | None = None,
    occasions: int | None = None,
    c_hat: float | str | None = None,
    criterion: str | None = None,
    **columns: str | None,
) -> Result:
    """Estimate survival from tag returns, by the models of Brownie et al. (1985) or the
    instantaneous-rates models of Hoenig et al. (1998) and Jiang et al. (2007).

    Cohorts are taken to be released at the start of a period, to mix with the stock, and to meet
    their fates independently. With no formula, the standard set of Brownie models is fitted, ranked
    and averaged.

    Parameters
    ----------
    returns
        A recovery matrix (``cohort``, ``released`` and one column a period, in which a blank is
        unobserved); one row a cohort and period (``cohort``, ``released``, ``period``,
        ``harvested``, perhaps ``released_alive``); one row a tag (``release_date``,
        ``recapture_date``, perhaps ``fate``); or LDLD histories (``ch``, ``freq``).
    kind
        ``"brownie"`` or ``"instantaneous-rates"``.
    survival
        Brownie: a formula for survival on the logit scale, such as ``"~time"``, or several to
        compare.
    recovery
        Brownie: the same for the recovery rate.
    fishing
        Instantaneous rates: a formula for fishing mortality; by default ``"~time"``.
    natural
        Instantaneous rates: a formula for natural mortality; by default ``"~1"``.
    live_release
        Instantaneous rates: a formula for the rate at which tags are cut from animals that are let
        go, where the table has such returns; by default ``"~time"``.
    reporting
        Instantaneous rates: a formula for the reporting of standard tags; by default ``"~1"``. Tags
        whose ``tag_type`` is ``high_reward`` are taken to be always reported.
    groups
        Columns that divide the animals into groups; by default "group", if there is one.
    intervals
        The length of each period, or of each season, in the ``time_unit``. Years or dates give the
        lengths themselves.
    time_unit
        The unit of the intervals, such as ``"month"``. Survival and mortality are per unit, and
        recovery is per period.
    seasons
        The seasons of a year from the first period on, if the cohorts' labels do not name them.
    periods
        A table of covariates for formulas, one row a period, which its column "period" names.
    exploitation_rates
        Catch over abundance at the start of each period, with a gap where it is unknown, or one for
        all. A Brownie model then gives fishing and natural mortality and the reporting rate.

        A gap is None.
    reporting_rate
        The share of tags taken that are reported, if known.
    live_reporting_rate
        The same for animals that are let go, if it is known to differ.
    release_mortality
        The share of animals let go that die of it; by default 0.
    initial_retention
        The share of animals that survive tagging and keep the tag at first; by default 1.
    tag_loss
        The instantaneous rate at which tags are shed after that, per unit of time.
    period_starts
        For one row a tag: the month and day on which periods start, such as ``"10-28"``.
    end_date
        For one row a tag: the last day of the study.
    occasions
        For histories that have lost their leading zeros: the number of periods.
    c_hat
        The variance inflation factor: a number, ``"estimate"`` (the fullest model's deviance over
        its degrees of freedom) or ``"nonzero-cells"`` (the same without empty cells, as in Lambert
        2005). By default it is estimated for the standard set, and 1 for named models.
    criterion
        ``"aic"``, ``"aicc"``, ``"qaic"`` or ``"qaicc"``; by default AICc, or QAICc if c-hat > 1.
    cohort_column
        The column of cohorts, if not "cohort".
    released_column
        The column of numbers released, if not "released".
    period_column
        The column of periods of return, if not "period" or "year".
    harvested_column
        The column of returns from animals that were kept, if not "harvested".
    released_alive_column
        The column of returns from animals that were let go, if not "released_alive".
    fate_column
        The column that says whether a tag's animal was harvested or released, if not "fate".
    tag_type_column
        The column of types of tag, if not "tag_type".
    history_column
        The column of histories, if not "ch".
    frequency_column
        The column of each history's number of animals, if not "freq".
    tag_column
        The column of tag numbers, if not "tag".
    release_date_column
        The column of release dates, if not "release_date".
    recapture_date_column
        The column of recapture dates, if not "recapture_date".

    Returns
    -------
    Result
        ``survival`` per unit of time. A Brownie model adds the ``recovery_rate`` per period and,
        with seasons, ``annual_survival``. An instantaneous-rates model, or a known exploitation or
        reporting rate, gives ``fishing_mortality`` and ``natural_mortality`` per unit of time, and
        whichever of the shares ``exploitation_rate`` and ``reporting_rate`` was not given. With
        several models, the averages are those of the model ``"average"``.

    References
    ----------
    Brownie et al. (1985); Hoenig et al. (1998); Jiang et al. (2007) for catch and release; Lambert
    (2005), chapter 2, for the seasonal models.

    Examples
    --------
    >>> import sapidus
    >>> winter = sapidus.examples.load("chesapeake-winter-tags")
    >>> result = fit_returns(winter, survival="~1", recovery="~1")
    >>> round(result.value("survival"), 3), round(result.value("recovery_rate"), 3)
    (0.076, 0.237)
    """
    table, by_period = Table(returns), settings.period_table(periods)
    roles, grouping = Columns(table, COLUMNS, columns), settings.group_columns(table, groups)
    brownie = require_choice("kind", kind, KINDS) == "brownie"
    by_state = {"survival": survival, "recovery": recovery}
    by_rate = {"fishing": fishing or "~time", "natural": natural}
    live = {"live_reporting_rate": live_reporting_rate, "release_mortality": release_mortality}
    if brownie:
        unused = {"fishing": fishing, "natural": natural, "reporting": reporting, **live}
        reason = "without --kind instantaneous-rates"
        settings.refuse_unused(reason, live_release=live_release, **unused)
    else:
        reason = "in the instantaneous-rates model"
        settings.refuse_unused(reason, exploitation_rates=exploitation_rates, **by_state)
        by_rate["live_release"] = live_release or "~time"
        if reporting_rate is None:
            by_rate["reporting"] = reporting
        else:
            settings.refuse_unused("beside --reporting-rate", reporting=reporting)
    named = combinations(by_state if brownie else by_rate)
    standard = brownie and not (survival or recovery)
    types, rewarded = _tag_types(roles, brownie=brownie)
    grouping = list(dict.fromkeys([*grouping, *filter(None, [types] * brownie)]))
    variables = [*grouping, *settings.variables_of(settings.parse_all(named))]
    data = _read(roles, grouping, variables, period_starts, end_date, occasions)
    data, given = with_lengths(data, intervals, table.notes)
    data, as_deaths = _as_deaths(data) if brownie else (data, 0.0)
    if data.alive is None and not brownie:
        reason = "where no tag came from an animal that was let go"
        settings.refuse_unused(reason, live_release=live_release, **live)
        named = combinations({r: text for r, text in by_rate.items() if r != "live_release"})
    elif not brownie and release_mortality is None:
        table.notes.append(
            "Every animal let go was taken to live. If not, give --release-mortality."
        )
    unit = None if time_unit is None else read_time_unit(time_unit)
    calendar, unit = read_calendar(data, intervals, unit, seasons, by_period)
    knowns = read_knowns(
        given,
        unit,
        brownie=brownie,
        exploitation_rates=exploitation_rates,
        reporting_rate=reporting_rate,
        initial_retention=initial_retention,
        tag_loss=tag_loss,
        **live,
    )
    wanted = _standard_set(grouping, calendar) if standard else named
    formulas = settings.parse_all(wanted)
    study = Study(data.table, calendar, data.first, data.released, grouping, [*formulas.values()])
    table.notes += [
        f'In a formula, the column "{name}" describes the release, not the period of return. For '
        'the period, write "time" or give --seasons.'
        for name in study.variables
        if fold(name) in ("season", "year") and name not in grouping
    ]
    high_reward = np.zeros(len(data.table), dtype=bool)
    if rewarded and not brownie:
        high_reward = _is_high_reward(data.table.labels(roles.require("tag_type")))
    rates = Rates(study, knowns, (types, rewarded) if types and rewarded else None)
    models = ReturnModels(data, rates, formulas, high_reward)
    candidates = fit_each(models.fit, wanted, table.notes)
    result = _summarize(models, candidates, c_hat, criterion, standard=standard)
    best = result.models["name"][0]
    doubts = checks.check_let_go(best, as_deaths)
    doubts += check_spacing(best, data.headings, calendar.intervals)
    used = {
        "kind": kind,
        "groups": grouping,
        "intervals": calendar.intervals,
        "time_unit": knowns.time_unit,
        "seasons": calendar.cycle,
        "exploitation_rates": knowns.exploitation,
        "reporting_rate": knowns.reporting_rate,
        **live,
        "initial_retention": knowns.initial_retention,
        "tag_loss": knowns.tag_loss,
        "period_starts": period_starts,
        "end_date": end_date,
        "occasions": occasions,
    }
    result = result._with(settings=used | roles.used, checks=doubts, notes=study.notes)
    return settings.with_sources(result, table, calendar, variables)


def _as_deaths(data: Returns) -> tuple[Returns, float]:
    """Every return as a Brownie model sees it, and how many were of animals let go."""
    if data.alive is None:
        return data, 0.0
    return replace(data, counts=data.counts + data.alive, alive=None), np.nansum(data.alive)


def _standard_set(groups: Sequence[str], periods: Periods) -> list[Specification]:
    """Each rate constant or changing; with seasons, also the seasonal models of Lambert (2005)."""
    formulas = standard_formulas(groups)
    models = combinations({"survival": formulas, "recovery": formulas})
    if periods.cycle:
        seasonal = standard_formulas(groups, ["season"])[1::2]
        models += combinations({"survival": ["~1", *seasonal], "recovery": seasonal})
        models += combinations({"survival": "~year", "recovery": "~time"})
    return models


def _is_high_reward(labels: Array) -> Array:
    return np.array([bool(re.fullmatch(r"high([-_]?reward)?", fold(label))) for label in labels])


def _tag_types(roles: Columns, *, brownie: bool) -> tuple[str | None, set[str]]:
    """The column of types of tag if there are several, and the types that are always reported.

    To a Brownie model they are groups.
    """
    if (column := roles.find("tag_type")) is None:
        return None, set()
    types = np.unique(roles.table.labels(column))
    rewarded = set(types[_is_high_reward(types)])
    if not brownie and not rewarded and len(types) > 1:
        raise InputError(
            f'{roles.table.place(column)}: none of {listing(types)} is "high_reward". '
            "Give that type to the tags that are always reported."
        )
    return column if len(types) > 1 else None, rewarded


def _read(
    roles: Columns,
    groups: Sequence[str],
    variables: Sequence[str],
    starts: Sequence[str] | None,
    end: str | None,
    occasions: int | None,
) -> Returns:
    if occasions is not None:
        occasions = int(require_number("occasions", occasions, at_least=2, at_most=200, whole=True))
    dated = roles.has("release_date") and roles.has("recapture_date")
    dated |= roles.has("release_date") and not (roles.has("released") or roles.has("history"))
    if not dated:
        settings.refuse_unused("in a table without dates", period_starts=starts, end_date=end)
    if dated or not roles.has("history"):
        settings.refuse_unused("in a table without histories", occasions=occasions)
    if dated:
        data = read_tags(roles, variables, starts, end)
    elif roles.has("history"):
        data = read_pairs(roles, variables, occasions)
    else:
        long = is_long(roles)
        data = read_long(roles, groups, variables) if long else read_matrix(roles, variables)
    if not np.nansum(data.counts) and (data.alive is None or not np.nansum(data.alive)):
        raise FitError(
            f"{data.table.source}: no tag was returned, so there is nothing from which to "
            "estimate survival."
        )
    return data


def _summarize(
    models: ReturnModels,
    candidates: Sequence[Candidate],
    c_hat: float | str | None,
    criterion: str | None,
    *,
    standard: bool,
) -> Result:
    data, fullest = models.data, _fullest(models, candidates)
    estimates = checks.c_hat_estimates(models, fullest)
    ranking = Ranking.choose(c_hat, criterion, data.released.sum(), estimates, standard=standard)
    best = ranking.best(candidates)
    cells = checks.cells(models, best)
    p_value = fullest.statistics["pooled_p_value"]
    study = {
        "form": data.form,
        "source": data.table.source,
        "released": data.released.sum(),
        "returned": models.counts.sum(),
        "cohorts": len(set(data.first)),
        "periods": data.headings,
    }
    return compare("tags returns", candidates, ranking)._with(
        checks=[
            checks.check_fit(best, models.tests[best.name], cells, ranking.c_hat),
            check_overdispersion(best.name, ranking, p_value, checks.REMEDY),
            *checks.check_possible(best),
            *checks.check_reporting(models, best),
        ],
        tables={"study": study, "cells": cells},
    )


def _fullest(models: ReturnModels, candidates: Sequence[Candidate]) -> Candidate:
    """The model whose lack of fit is put down to overdispersion rather than to its structure."""
    if "survival" in candidates[0].formulas:
        general = dict.fromkeys(candidates[0].formulas, standard_formulas(models.study.labels)[-1])
        size = 2 * len(models.study.examples) * len(models.intervals)
        if size < 200 and all(each.formulas != general for each in candidates):
            models.formulas |= settings.parse_all([general])
            candidates = [*candidates, models.fit(general)]
    return max(candidates, key=lambda each: each.fitted.estimable)
