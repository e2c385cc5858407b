"""Survival, capture and abundance from tagged animals that are caught again alive."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sapidus._errors import FitError, InputError, require_choice, require_number
from sapidus._result import Check, Result
from sapidus._tables.table import Table
from sapidus._words import listing
from sapidus.tagging import _settings as settings
from sapidus.tagging._columns import MOST_PERIODS, Columns
from sapidus.tagging._dates import DAYS_IN, read_time_unit
from sapidus.tagging._design import Study
from sapidus.tagging._headings import check_spacing, read_moments, require_certain_dates
from sapidus.tagging._histories import RECOVERIES
from sapidus.tagging._periods import Periods, read_intervals
from sapidus.tagging._quantities import Quantity
from sapidus.tagging._selection import (
    Formulas,
    Ranking,
    Specification,
    check_overdispersion,
    combinations,
    compare,
    fit_each,
    standard_formulas,
    term,
    with_covariate,
)
from sapidus.tagging.recaptures import goodness, jolly_seber
from sapidus.tagging.recaptures.data import COLUMNS, Captures, read_captures
from sapidus.tagging.recaptures.models import CaptureModels, Conversions

KINDS = ("cormack-jolly-seber", "popan", "jolly-seber")
_ANALYSIS = "tags recaptures"
_LONGEST_IN_DAYS = 120
_RATES = ("survival", "capture")


def fit_recaptures(
    recaptures: pd.DataFrame,
    /,
    *,
    kind: str = "cormack-jolly-seber",
    survival: Formulas = None,
    capture: Formulas = None,
    entry: Formulas = None,
    groups: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    intervals: Sequence[float] | None = None,
    time_unit: str | None = None,
    survival_per: float | None = None,
    periods: pd.DataFrame | None = None,
    tag_retention: float | None = None,
    area: float | None = None,
    occasions: int | None = None,
    c_hat: float | str | None = None,
    criterion: str | None = None,
    **columns: str | None,
) -> Result:
    """Estimate survival, the chance of capture and abundance from live recaptures.

    Survival is apparent: an animal that leaves for good counts as dead. Tagged animals are taken to
    be alike apart from what the formulas name, and abundance also takes untagged ones to be as
    easily caught. With no formula, the standard set of models is fitted, ranked and averaged.

    Parameters
    ----------
    recaptures
        Histories (``ch`` and ``freq``, or one column of 0 and 1 an occasion); an m-array
        (``released`` and one column for each later occasion); or the counts ``n``, ``m``, ``R``,
        ``r`` and ``z``, one row an occasion. A negative ``freq`` counts animals lost on capture.
    kind
        ``"cormack-jolly-seber"`` (Lebreton et al. 1992), ``"popan"`` (as in Program MARK) or the
        closed-form ``"jolly-seber"`` (Pollock et al. 1990).
    survival
        A formula for survival on the logit scale, such as ``"~time + width"``, or several to
        compare.
    capture
        The same for the chance of capture.
    entry
        For POPAN, the formula for entry to the population; by default one share an interval.
    groups
        Columns that divide the animals into groups; by default "group", if there is one.
    covariates
        Columns to try in the best model of the standard set, alone and with their squares.
    intervals
        The time from each occasion to the next, in the ``time_unit``. Survival is per unit of it.
        Occasions that are years or dates give the intervals themselves.
    time_unit
        The unit of the intervals, such as ``"day"``. Naming it adds ``daily_survival``.
    survival_per
        Give survival per this many units of time, rather than per one.
    periods
        A table of covariates for formulas, one row an interval or one row an occasion.
    tag_retention
        The share of tags kept through the time that survival is per. It corrects survival.
    area
        The area studied, in square meters, for density.
    occasions
        The number of occasions, for histories that have lost their leading zeros.
    c_hat
        The variance inflation factor: a number, or ``"estimate"`` to take it from the tests of fit.
        By default it is estimated for the standard set, and 1 for named models.
    criterion
        ``"aic"``, ``"aicc"``, ``"qaic"`` or ``"qaicc"``; by default AICc, or QAICc if c-hat > 1.
    history_column
        The column of histories, if not "ch".
    frequency_column
        The column of each history's number of animals, if not "freq".
    occasion_column
        The column of occasions, if not "occasion".
    caught_column
        The column of numbers caught, if not "n" or "caught".
    marked_column
        The column of those already marked, if not "m" or "marked".
    released_column
        The column of those released, if not "R" or "released".
    recaptured_column
        The column of those of them caught again, if not "r" or "recaptured".
    missed_column
        The column of those caught before and after, if not "z" or "missed".

    Returns
    -------
    Result
        Apparent ``survival`` per unit of time, ``capture_probability`` per occasion, and
        ``abundance`` in animals. The settings can add ``daily_survival``, ``corrected_survival``
        and ``density`` per m². POPAN and Jolly-Seber add ``recruits``, and POPAN the
        ``superpopulation``, in animals. With several models, the averages are those of the model
        ``"average"``.

    References
    ----------
    Lebreton et al. (1992) for Cormack-Jolly-Seber models; White and Burnham (1999) for Program
    MARK; Pollock et al. (1990) for the closed form; Johnson (2004), chapter 1, for the correction
    for tag loss.

    Examples
    --------
    >>> import sapidus
    >>> creek = sapidus.examples.load("prytherch-creek")
    >>> result = fit_recaptures(creek, survival="~1", capture="~time")
    >>> round(result.value("survival"), 2), round(result.value("abundance", time=2))
    (0.8, 1085)
    """
    table, by_period = Table(recaptures), settings.period_table(periods)
    roles, grouping = Columns(table, COLUMNS, columns), settings.group_columns(table, groups)
    if require_choice("kind", kind, KINDS) != "popan":
        settings.refuse_unused("without --kind popan", entry=entry)
    if kind == "jolly-seber":
        given = {"survival": survival, "capture": capture, "periods": periods}
        settings.refuse_unused("in closed-form estimates", **given, criterion=criterion)
    standard = not (survival or capture)
    wanted = _models(kind, survival, capture, entry, grouping)
    measured = [table.name(name) for name in settings.names(covariates)]
    formulas = settings.parse_all(
        [*wanted, *({"": f"~{term(name)}"} for name in measured * standard)]
    )
    variables = [*grouping, *settings.variables_of(formulas)]
    data = read_captures(roles, grouping, [*variables, *measured], _number(occasions))
    if idle := Table(table.frame[measured]).others(variables) if measured else []:
        table.notes.append(f"Covariates that no formula uses: {listing(idle)}.")
    unit = None if time_unit is None else read_time_unit(time_unit)
    per = 1 if survival_per is None else survival_per
    per = require_number("survival_per", per, at_least=0.01, at_most=10_000)
    unit_name = unit or ("interval" if intervals is None else "time unit")
    if intervals is None and (dated := _from_headings(data, unit)):
        intervals, unit_name = dated
        if np.ptp(intervals) > 0:
            shown = listing(f"{length:.4g}" for length in intervals)
            table.notes.append(f"From the headings, the intervals are {shown} {unit_name}s.")
    conversions = _conversions(unit_name, unit, per, tag_retention, area)
    size = len(data.headings) - 1
    lengths = read_intervals(intervals, [size], "one from each occasion to the next")
    calendar = Periods(data.headings, lengths / per, table=by_period)
    study = Study(data.table, calendar, data.first, data.animals, grouping, [*formulas.values()])
    _require_data(kind, data, study, area, occasions)
    tests, totals, p_value = goodness.run_tests(data, study)
    overall = totals.iloc[-1]
    estimates = {"estimate": overall.chi_square / overall.df if overall.df else np.nan}
    ranking = Ranking.choose(
        c_hat,
        criterion,
        data.released[:, :-1].sum(),
        estimates,
        standard=standard and kind != "jolly-seber",
    )
    if kind == "jolly-seber":
        result = _closed_form(data, study, conversions, ranking)
    else:
        models = _family(kind)(data, study, formulas, conversions)
        result = _compare(models, wanted, measured * standard, ranking, table.notes)
    best = result.models["name"][0]
    used: dict[str, object] = {"kind": kind, "groups": grouping, "covariates": measured}
    used |= {"intervals": lengths, "time_unit": unit, "survival_per": per}
    used |= {"tag_retention": tag_retention, "area": area, "occasions": occasions}
    result = result._with(
        settings=used | roles.used,
        checks=[
            *_check_kind(best, data),
            *check_spacing(best, data.headings, lengths),
            goodness.check_fit(best, data, totals, p_value),
            check_overdispersion(best, ranking, overall.simulated_p, goodness.REMEDY),
        ],
        notes=[*_notes(data), *study.notes],
        tables=_description(data, calendar) | {"tests": totals, "components": tests},
    )
    return settings.with_sources(result, table, calendar, variables)


def _models(
    kind: str, survival: Formulas, capture: Formulas, entry: Formulas, groups: Sequence[str]
) -> list[Specification]:
    usual = standard_formulas(groups)
    formulas = dict(
        zip(_RATES, (survival, capture) if survival or capture else (usual, usual), strict=True)
    )
    return combinations(formulas | ({"entry": entry or usual[-1]} if kind == "popan" else {}))


def _family(kind: str) -> type[CaptureModels]:
    if kind != "popan":
        return CaptureModels
    from sapidus.tagging.recaptures.popan import PopanModels

    return PopanModels


def _number(occasions: int | None) -> int | None:
    if occasions is None:
        return None
    return int(require_number("occasions", occasions, at_least=3, at_most=MOST_PERIODS, whole=True))


def _from_headings(data: Captures, unit: str | None) -> tuple[list[float], str] | None:
    """The intervals between occasions that are years or dates, and their unit."""
    require_certain_dates(data.table.source, data.headings)
    moments = read_moments(data.headings)
    if moments is None or not moments.rise:
        return None
    days = np.diff(moments.values) * DAYS_IN[moments.unit]
    unit = unit or ("year" if np.median(days) > _LONGEST_IN_DAYS else "day")
    return list(days / DAYS_IN[unit]), unit


def _conversions(
    name: str, unit: str | None, per: float, kept: float | None, area: float | None
) -> Conversions:
    days = None if unit is None else per * DAYS_IN[unit]
    if kept is not None:
        kept = require_number("tag_retention", kept, at_least=0.01, at_most=1)
    area = None if area is None else require_number("area", area, at_least=1e-6)
    return Conversions(name if per == 1 else f"{per:g} {name}s", days, kept, area)


def _require_data(
    kind: str, data: Captures, study: Study, area: float | None, occasions: int | None
) -> None:
    source = data.table.source
    if occasions not in (None, len(data.headings)):
        raise InputError(f"{source}: has {len(data.headings)} occasions. Leave out --occasions.")
    if data.caught is None and (kind != KINDS[0] or area is not None):
        raise InputError(
            f'{source}: abundance needs the number caught. Add a column "caught" to the m-array, '
            "and a row for the last occasion."
        )
    finer = study.covariates or study.by_release or study.labels != study.groups
    if kind != KINDS[0] and finer:
        raise InputError(
            f"The {kind} model must describe animals that were never caught, so it takes no "
            "individual covariate, cohort or time since release. Use only time, period "
            "covariates and the columns named with --groups."
        )
    if not data.marked.any():
        raise FitError(
            f"{source}: no animal was caught twice, so there is nothing from which to estimate "
            "survival."
        )
    uneven = (data.sampled != data.sampled[study.examples][study.stratum]).any(axis=1)
    if kind != KINDS[0]:
        problem = f'has "." on other occasions than its group, which the {kind} model cannot take.'
        data.table.refuse(uneven, None, f"{problem} Use the Cormack-Jolly-Seber model.")


def _closed_form(
    data: Captures, study: Study, conversions: Conversions, ranking: Ranking
) -> Result:
    quantities, checks = jolly_seber.estimate(data, study, conversions)
    name = jolly_seber.NAME
    return Result(
        _ANALYSIS,
        settings={"c_hat": ranking.c_hat},
        models=[{"name": name}],
        estimates=[row for each in quantities for row in each.rows(name, ranking.c_hat)],
        checks=[*checks, *_check_corrected(name, quantities)],
    )


def _compare(
    models: CaptureModels,
    wanted: Sequence[Specification],
    covariates: Sequence[str],
    ranking: Ranking,
    notes: list[str],
) -> Result:
    """As in Johnson (2004), covariates are added to the best of the models without them."""
    candidates = fit_each(models.fit, wanted, notes)
    base = ranking.best(candidates).formulas
    for name in covariates:
        if name not in models.study.covariates:
            raise InputError(f'The covariate "{name}" is not numbers. Name it with --groups.')
        further = with_covariate(base, _RATES, name)
        models.formulas |= settings.parse_all(further)
        candidates += fit_each(models.fit, further, notes)
    best = ranking.best(candidates)
    if all(each.name != "abundance" for each in best.derived):
        notes.append(
            "Abundance is not given: it needs the number caught on each occasion, and a chance "
            "of capture that does not depend on the release."
        )
    for each in best.derived:
        if each.name == "abundance" and type(models) is CaptureModels:
            notes += _unsampled_notes(models, each)
    checks = _check_corrected(best.name, best.derived)
    return compare(_ANALYSIS, candidates, ranking)._with(checks=checks)


def _unsampled_notes(models: CaptureModels, abundance: Quantity) -> list[str]:
    times = abundance.keys.time[models.incomplete & ~abundance.absent].unique()
    if not len(times):
        return []
    return [
        f"There is no total abundance for occasion {listing(times)}, when part of the population "
        "was not sampled, or a group that usually has a catch had none. --kind popan can give one."
    ]


def _check_corrected(model: str, quantities: Sequence[Quantity]) -> list[Check]:
    for each in quantities:
        if each.name == "corrected_survival" and (above := each.names(each.value > 1)):
            message = (
                f"The {listing(above, 4)} is above 1. Chance can do that where survival is high; "
                "otherwise tags are kept better than --tag-retention says, as when they are lost "
                "only once, at the first molt. For that, add newly_released to the formula."
            )
            return [Check(model, "tag_retention", False, message)]
    return []


def _check_kind(model: str, data: Captures) -> list[Check]:
    kind = data.histories.paired_kind() if data.histories else None
    if kind is None:
        return []
    advice = "use tags returns" if kind == RECOVERIES else "sapidus does not model that type"
    message = (
        f"The histories were read as live recaptures, but they look like {kind} in MARK's "
        f"live-dead pairs (LDLD). If they are, these estimates mean nothing: {advice}."
    )
    return [Check(model, "kind_of_data", False, message)]


def _notes(data: Captures) -> list[str]:
    held = data.released + data.marked if data.caught is None else data.caught
    sampled, headings = data.sampled.any(axis=0), np.array(data.headings)
    empty, skipped = headings[sampled & ~held.any(axis=0)], headings[~sampled]
    notes = [f"Taken as not sampled: occasion {listing(skipped)}."] * bool(len(skipped))
    if len(empty):
        notes.append(
            f"Nothing was caught on occasion {listing(empty)}, which was taken as sampled. If it "
            'was not, write "." there in every history.'
        )
    return notes


def _description(data: Captures, periods: Periods) -> dict[str, object]:
    counts = {
        "time": periods.times,
        "caught": None if data.caught is None else data.caught.sum(axis=0),
        "marked": data.marked.sum(axis=0),
        "released": data.released.sum(axis=0),
        "recaptured": (data.released - data.unseen).sum(axis=0),
        "missed": data.missed.sum(axis=0),
    }
    lost = 0 if data.caught is None else (data.caught - data.released).sum()
    study = {
        "form": data.form,
        "source": data.table.source,
        "animals": None if data.caught is None else data.animals.sum(),
        "lost": lost,
    }
    return {"study": study, "counts": pd.DataFrame(counts)}
