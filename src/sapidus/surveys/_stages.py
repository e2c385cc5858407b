"""From measured crabs to each tow's catch of recruits and adults."""

import calendar
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import LOG, Array
from sapidus._result import Check, Result
from sapidus._tables.reading import settled
from sapidus._tables.table import Table, fold
from sapidus._tables.times import read_years
from sapidus._words import listing, percent, spans
from sapidus.surveys._crabs import Sample, join
from sapidus.surveys._tows import unused_month_notes, yearly_means

STAGES = ("recruit", "adult")
_MODEL = "size cutoff"
_BINS = 40
Cutoffs = float | Sequence[float]


def count_stages(
    tows: pd.DataFrame,
    crabs: pd.DataFrame,
    *,
    cutoff: Cutoffs | Mapping[int, Cutoffs],
    stages: Sequence[str] | None = None,
    unmeasured: str = "shared",
    months: Collection[int] | None = None,
    year_column: str = "year",
    month_column: str = "month",
    catch_column: str = "catch",
    tow_column: str = "tow",
    size_column: str = "size",
    count_column: str = "count",
) -> pd.DataFrame:
    """The tows with a column of counts for each stage, as in Colton (2011).

    Parameters
    ----------
    tows
        One row a tow: ``tow``, ``year`` and ``catch``, which counts measured and unmeasured crabs.
    crabs
        One row a measured crab, with its ``tow`` and ``size``; or with a ``count``, one row for
        each size in a tow.
    cutoff
        Smaller crabs are recruits, and the rest adults. In the unit of the sizes: one number, or
        one for each month. Several rising sizes make more stages.

        Sizes by month are a dictionary, such as ``{9: 50, 10: 60}`` or ``{9: [50, 120]}``.
    stages
        The stages' names, smallest first. By default recruit and adult; or stage_1 and so on.
    unmeasured
        ``"shared"`` splits a tow's unmeasured crabs as its measured ones are split. ``"recruits"``
        suits a survey that measures every large crab.
    months
        Use only the tows of these months, from 1 to 12.
    year_column
        The tows' column of years or dates.
    month_column
        The tows' column of months or dates.
    catch_column
        The tows' column of all crabs caught, measured or not.
    tow_column
        The column that names the tow, in both tables.
    size_column
        The crabs' column of sizes, in the unit of the cutoff.
    count_column
        The crabs' column of how many had that size, if a row is not one crab.

    Returns
    -------
    DataFrame
        The tows, with each stage's number of crabs in a new column. Pass it to :func:`fit_index` or
        :func:`estimate_stratified`, with one of those as the ``catch_column``. The notes on how it
        was made go with it into their results.

    References
    ----------
    Colton (2011), chapter 2.

    Examples
    --------
    >>> tows = pd.DataFrame({"tow": [1, 2], "year": 2000, "catch": [8, 0]})
    >>> crabs = pd.DataFrame({"tow": 1, "size": [30, 45, 50, 120]})
    >>> count_stages(tows, crabs, cutoff=60).recruit.tolist()
    [6.0, 0.0]
    """
    return split_stages(
        tows,
        crabs,
        cutoff=cutoff,
        stages=stages,
        unmeasured=unmeasured,
        months=months,
        year_column=year_column,
        month_column=month_column,
        catch_column=catch_column,
        tow_column=tow_column,
        size_column=size_column,
        count_column=count_column,
    )[0]


def split_stages(
    tows: pd.DataFrame,
    crabs: pd.DataFrame,
    *,
    cutoff: Cutoffs | Mapping[int, Cutoffs],
    unmeasured: str,
    stages: Sequence[str] | None = None,
    **reading: Any,
) -> tuple[pd.DataFrame, Result]:
    """The table of :func:`count_stages`, and a result that describes it."""
    require_choice("unmeasured", unmeasured, ("shared", "recruits"))
    sample = join(tows, crabs, **reading)
    cutoffs = _cutoffs(sample.tows, cutoff, reading["month_column"])
    names = _names(stages, cutoffs.shape[1] + 1, sample.tows)
    stage = (sample.size[:, None] >= cutoffs[sample.tow]).sum(axis=1)
    shared = unmeasured == "shared"
    tally = sample.raised if shared else sample.measured
    counts = [tally((stage == i).astype(float)) for i in range(len(names))]
    if not shared:
        counts[0] = (sample.caught - sum(counts[1:])).clip(0)
    replaced = [name for name in sample.tows.frame if fold(name) in map(fold, names)]
    notes = [
        *sample.notes,
        *(sample.borrowing_notes if shared else []),
        *(f'{sample.tows.source}: the column "{name}" was replaced.' for name in replaced),
    ]
    if not isinstance(cutoff, Mapping):
        notes += unused_month_notes(reading["months"], reading["month_column"])
    staged = sample.tows.frame.drop(columns=replaced).assign(
        **dict(zip(names, counts, strict=True))
    )
    if (sample.years != read_years(sample.tows, sample.tows.name(reading["year_column"]))).any():
        staged[sample.tows.name("year") if sample.tows.has("year") else "year"] = sample.years
        staged.attrs["year_start"] = 1
    staged.attrs |= {"source": sample.tows.source, "inputs": settled(sample.inputs), "notes": notes}
    settings = {"cutoff": cutoff, "stages": names, "unmeasured": unmeasured, **reading}
    return staged, _describe(sample, staged, np.unique(cutoffs), settings, notes)


def crabs_of_stage(
    tows: pd.DataFrame, crabs: pd.DataFrame, stage: str, *, cutoff: Any, **reading: Any
) -> pd.DataFrame:
    """The measured recruits or adults of the tows that are used."""
    sample = join(tows, crabs, **reading)
    adult = sample.size >= _cutoffs(sample.tows, cutoff, reading["month_column"])[sample.tow, 0]
    return sample.crabs.frame[(sample.tow >= 0) & (adult == STAGES.index(stage))]


def _names(stages: Sequence[str] | None, many: int, tows: Table) -> list[str]:
    if stages is None:
        return list(STAGES) if many == 2 else [f"stage_{i + 1}" for i in range(many)]
    names = [stages] if isinstance(stages, str) else [str(name).strip() for name in stages]
    if len(names) != many or len({fold(name) for name in names} - {""}) < many:
        raise InputError(f"The cutoffs make {many} stages. Give stages {many} different names.")
    used = [fold(tows.columns[position]) for position in tows.reading.used]
    for name in (name for name in names if fold(name) in used):
        raise InputError(f'A stage cannot be named "{name}", as a column in use is. Rename it.')
    return names


def _rising(cutoff: Cutoffs) -> list[float]:
    sizes = [
        require_number("cutoff", size, above=0)
        for size in np.atleast_1d(np.array(cutoff, dtype=object))
    ]
    if not sizes or (np.diff(sizes) <= 0).any():
        raise InputError(f"cutoff cannot be {cutoff}. Give sizes that rise, such as 60 and 120.")
    return sizes


def _cutoffs(tows: Table, cutoff: Cutoffs | Mapping[int, Cutoffs], month_column: str) -> Array:
    """One row a tow."""
    if not isinstance(cutoff, Mapping):
        return np.tile(_rising(cutoff), (len(tows), 1))
    many = {len(_rising(sizes)) for sizes in cutoff.values()} or {1}
    if len(many) > 1:
        raise InputError("The months have different numbers of cutoffs. Give each the same number.")
    by_month = np.full((13, many.pop()), np.nan)
    for month, sizes in cutoff.items():
        at = require_number("A cutoff's month", month, at_least=1, at_most=12, whole=True)
        by_month[int(at)] = _rising(sizes)
    months = tows.months(month_column)
    lacking = np.isnan(by_month[months, 0])
    names = listing(calendar.month_name[month] for month in np.unique(months[lacking]))
    if names:
        raise InputError(
            f"{tows.source}: has tows in {names} ({lacking.sum():,} in all), for which there is "
            "no cutoff. Give one for each month, or choose the months to use."
        )
    return by_month[months]


def _describe(
    sample: Sample, staged: pd.DataFrame, cutoffs: Array, settings: dict[str, Any], notes: list[str]
) -> Result:
    estimates = []
    for stage in settings["stages"]:
        means = yearly_means(sample.years, staged[stage].to_numpy())
        estimates += estimate_rows(
            _MODEL,
            "catch_per_tow",
            means["mean"],
            means.se.where(means.se > 0),
            scale=LOG,
            time=means.index,
            group={"stage": stage},
            unit="crabs per tow",
        )
    used = sample.tow >= 0
    counts, edges = np.histogram(sample.size[used], _BINS, weights=sample.number[used])
    return Result(
        "stages",
        settings=settings,
        inputs=sample.inputs,
        models=[{"name": _MODEL}],
        estimates=estimates,
        checks=_checks(sample, staged[settings["stages"]]),
        notes=notes,
        tables={
            "sizes": {"size": (edges[1:] + edges[:-1]) / 2, "crabs": counts},
            "totals": {
                "tows": len(staged),
                "caught": sample.caught.sum(),
                "measured": sample.measured().sum(),
                "cutoffs": cutoffs,
            },
        },
    )


def _checks(sample: Sample, staged: pd.DataFrame) -> list[Check]:
    absent = [stage for stage in staged.columns if not staged[stage].sum() > 0]
    unknown = sample.years[staged.isna().any(axis=1)]
    share = sample.measured().sum() / max(sample.caught.sum(), 1)
    return [
        Check(
            _MODEL,
            "cutoff",
            not absent,
            f"No crab counts as {listing(absent)}. Check that the cutoff is in the sizes' unit."
            if absent
            else "There are crabs in every stage.",
        ),
        Check(
            _MODEL,
            "measured",
            not len(unknown),
            f"No crab was measured in {spans(unknown)}, so the catch has no stages there. "
            "Add the measurements."
            if len(unknown)
            else f"Every catch could be split; {percent(share)} of the crabs were measured.",
        ),
    ]
