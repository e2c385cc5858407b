"""The fleets' catches as one series, and a size-structured stock file as other kinds see it."""

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._population.sized.layout import Layout
from sapidus._population.sized.passage import CAUGHT, DISCARDED, KEPT
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.sized.catches import FleetCatch, read_fleets
from sapidus._stock.sized.keys import place_of
from sapidus._stock.sized.labels import ALL
from sapidus._stock.sized.structure import layout_of
from sapidus._stock.sized.surveys import is_weighed, label_of
from sapidus._stock.sources import Sources, Yearly

POOLED = "The catch is the sum of the fleets', with any recorded discards that die."


def pooled_catch(spec: StockFile, sources: Sources) -> Yearly:
    layout = layout_of(spec, sources.stock_file.name)
    fleets = read_fleets(spec, sources, layout)
    for fleet in fleets:
        if why := _why_not_summed(fleet):
            raise InputError(
                f"{fleet.place}: {why}, which only the size-structured kind can use. Add a [catch] "
                "section for the other kinds."
            )
    return total_catch(fleets, layout, None)


def _why_not_summed(fleet: FleetCatch) -> str | None:
    section, fates = fleet.section, {series.fate for series in fleet.series}
    if CAUGHT in fates and (len(fates) > 1 or _dead(fleet) not in (None, 1)):
        return f'"{section.name}" has a total catch of which some may survive'
    if DISCARDED in fates and not isinstance(_dead(fleet), int | float):
        return f'"{section.name}" has discards with no one number as their discard_mortality'
    both = {(s.season, s.fate) for s in fleet.series if s.sex == ALL}
    if any((s.season, s.fate) in both for s in fleet.series if s.sex != ALL):
        return f'"{section.name}" has rows for both sexes beside rows for one'
    return None


def _dead(fleet: FleetCatch) -> object:
    given = fleet.section.discard_mortality
    return fleet.discard_mortality if given is None else given


def require_whole_stages(spec: StockFile, sources: Sources) -> None:
    """A kind without sizes takes each survey to count a whole stage, in the stock's unit. So one
    that counts something else must leave its catchability to the data."""
    file = sources.stock_file.name
    layout = layout_of(spec, file)
    for survey in spec.survey:
        if not isinstance(survey.catchability, int | float):
            continue
        sex, weighed = label_of("sex", survey, sources), is_weighed(survey, sources)
        some = survey.size_range or label_of("maturity", survey, sources)
        for what, partial in {
            f"only {sex}s": sex and len(layout.sexes) > 1,
            "biomass" if weighed else "numbers": weighed not in (None, layout.in_weight),
            "only some sizes or one maturity": some and not survey.stage,
        }.items():
            if partial:
                raise InputError(
                    f"{file}, {place_of('survey', survey.title)}: counts {what}, and only the "
                    "size-structured kind can use its catchability. For another kind, remove that, "
                    "or give an index of a whole stage in the stock's unit."
                )


def total_catch(fleets: list[FleetCatch], layout: Layout, each_weighs: float | None) -> Yearly:
    """What fishing killed, by the records alone, in the stock's unit.

    With the weight of a usual animal it is rough, and is known in any year that has a catch.
    Without it, it is for a kind of model that takes it as exact, and so must be whole.
    """
    parts = []
    for fleet in fleets:
        dead = given if isinstance(given := _dead(fleet), int | float) else 1
        for series in fleet.series:
            others = {s.fate for s in fleet.series if s[:2] == series[:2]}
            if series.fate == CAUGHT and KEPT in others:
                continue
            catch = series.rows.catch * (dead if series.fate == DISCARDED else 1)
            if series.weighed != layout.in_weight:
                if each_weighs is None:
                    raise InputError(
                        f"{fleet.place}: is not in {'weight' if layout.in_weight else 'numbers'}, "
                        "as the stock's unit is, and only the size-structured kind can convert it. "
                        "Add a [catch] section for the other kinds."
                    )
                catch = catch * each_weighs ** (1 if layout.in_weight else -1)
            parts.append((catch, fleet.section.no_row == "closed"))
    years = sorted({year for catch, _ in parts for year in catch.index})
    table = pd.concat(
        [c.reindex(years, fill_value=0 if closed else np.nan) for c, closed in parts], axis=1
    )
    recorded = pd.concat([catch for catch, _ in parts], axis=1).notna().any(axis=1)
    total = table.sum(axis=1, skipna=each_weighs is not None)[recorded.reindex(years)].dropna()
    if total.empty:
        raise InputError(f"{fleets[0].place}: no year has the catch of every fleet. Add a [catch].")
    return Yearly(dict(zip(map(int, total.index), total.tolist(), strict=True)), fleets[0].place)
