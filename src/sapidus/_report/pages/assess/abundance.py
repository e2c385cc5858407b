"""The finding, and abundance and exploitation by year."""

from collections.abc import Container
from typing import Any

import numpy as np
import pandas as pd

from sapidus._report.blocks import form_of, in_words, line, share, with_interval, words
from sapidus._report.page import Bars, Figure, Listing, Page, Panel, Points, Section
from sapidus._report.pages.assess.measures import (
    Rate,
    Size,
    has_sizes,
    rate_of,
    size_of,
    spawners,
)
from sapidus._result import Result
from sapidus._words import capital, listing, number, percent, spans

_RATES = ["exploitation_rate", "harvest_fraction", "fishing_mortality"]
_RECENT_YEARS = 5
_UNDERMINING = [
    "hessian",
    "members",
    "starting_values",
    "walls",
    "recruits_seen",
    "index_fit",
    "stability",
    "catch_counted",
    "recent_count",
    "zero_index",
    "process_sd",
    "stochastic_points",
    "data_conflict",
    "size_fit",
    "mortality_trend",
]
_ADULT = {"stage": "adult"}
_RELATIVE = "relative to its mean"


def part(result: Result) -> Page:
    summary = _listing(result, "Recent years", _totals(result), _RECENT_YEARS)
    sections = [
        Section("Abundance", [_abundance_figure(result)]),
        Section("Exploitation", [_exploitation_figure(result)]),
    ]
    findings, raw = _findings(result), result._stored("raw_survey")
    # The catch of all stages over a count of one is too far from a share to lead with.
    partial = raw and findings[-1:] == _raw_words(result) and _unsurveyed(result, raw)
    return Page("", findings, [summary], sections, headline=-1 if partial else None)


def by_year(result: Result) -> Section:
    stages = {words(str(stage)): rows for stage, rows in _stages(result).items()}
    fishing = dict(_rate(result, name) for name in _RATES[: 1 if relative(result) else None])
    fishing |= _raw_rates(result)
    if (judged := rate_of(result)).group:
        fishing |= _judged_rate(result, judged)
    return Section(
        "Estimates by year",
        [
            _listing(
                result,
                f"Abundance at the start of the year ({size_unit(result)})",
                {"All": sizes(result, "abundance")} | stages,
                catch=False,
            ),
            *(_spawners_listing(result) if has_sizes(result) else []),
            _listing(result, "Catch and fishing", fishing),
        ],
    )


def _spawners_listing(result: Result) -> list[Listing]:
    structure = result._stored("structure")
    parts = [spawners(result, sex) for sex in structure["sexes"] if structure["sexes"][1:]]
    parts += [spawners(result), Size(structure["number_unit"], "recruits", "recruitment")]
    series = {heading(result, size): counts(result, size) for size in parts}
    return [_listing(result, "Spawners and recruits", series, catch=False)]


def fitted(result: Result, quantity: str, **labels: Any) -> pd.DataFrame:
    """The assessment's own estimates, as against those of a bootstrap or another refit."""
    return result.select(quantity, model=result._stored("stock")["kind"], **labels)


def failed(result: Result, check: str) -> bool:
    return any(own.name == check for own in result._failed(result._stored("stock")["kind"]))


def doubts(result: Result, but: Container[str] = ()) -> str:
    """The failed checks, other than the scale check, that put the fit itself in doubt."""
    names = (name for name in _UNDERMINING if name not in but and failed(result, name))
    return listing(name.replace("_", " ") for name in names)


def relative(result: Result) -> bool:
    """Whether the stock's size is withheld, so that it is shown relative to its mean."""
    return bool(result._stored("unbounded")) or failed(result, "scale")


def size_unit(result: Result) -> str:
    return _RELATIVE if relative(result) else result._stored("stock")["unit"]


def heading(result: Result, size: Size) -> str:
    """The name and unit of :func:`counts`."""
    return f"{words(size.name)} ({_RELATIVE if relative(result) else size.unit})"


def size_divisor(result: Result, quantity: str = "abundance") -> float:
    """What turns a number of animals into :func:`size_unit`."""
    return fitted(result, quantity).estimate.mean() if relative(result) else 1.0


def counts(result: Result, size: Size) -> pd.DataFrame:
    """Part of the stock by year, relative to the mean of its whole if the size is withheld."""
    rows = fitted(result, size.quantity, **size.group)
    return _over(rows, size_divisor(result, size.quantity)) if relative(result) else rows


def sizes(result: Result, quantity: str, **labels: Any) -> pd.DataFrame:
    """Estimates of a number of animals, in :func:`size_unit`."""
    rows = fitted(result, quantity, **labels)
    return _over(rows, size_divisor(result)) if relative(result) else rows


def interval_words(result: Result) -> str:
    """The end of a table's caption."""
    return " (the scale check failed)" if relative(result) else ", with 95% intervals"


def _over(rows: pd.DataFrame, divisor: float) -> pd.DataFrame:
    return rows.assign(estimate=rows.estimate / divisor, lower=np.nan, upper=np.nan, unit=None)


def _rate(result: Result, quantity: str) -> tuple[str, pd.DataFrame]:
    """A measure of fishing, with its heading."""
    return words(quantity) + f" ({_RELATIVE})" * relative(result), rates(result, quantity)


def rates(result: Result, quantity: str, **labels: Any) -> pd.DataFrame:
    """A measure of fishing, relative to its mean if the stock's size is withheld."""
    rows = fitted(result, quantity, **labels)
    return _over(rows, rows.estimate.mean() or 1) if relative(result) else rows


def _judged_rate(result: Result, rate: Rate) -> dict[str, pd.DataFrame]:
    title = f"{capital(rate.title)} ({_RELATIVE})" if relative(result) else rate.heading
    return {title: rates(result, rate.quantity, **rate.group)}


def _totals(result: Result) -> dict[str, pd.DataFrame]:
    size = size_of(result)
    totals = {heading(result, size): counts(result, size)}
    if not size.is_whole:
        totals[f"Whole stock ({size_unit(result)})"] = sizes(result, "abundance")
    return totals | _judged_rate(result, rate_of(result)) | _raw_rates(result)


def _raw_rates(result: Result) -> dict[str, pd.DataFrame]:
    """The catch over the raw survey in each of the fit's years, with its heading."""
    if not result._stored("raw_survey"):
        return {}
    rows = fitted(result, "survey_exploitation_rate").set_index("time")
    return {"Catch over raw survey": rows.reindex(result._table("catch").year).reset_index()}


def _raw_words(result: Result) -> list[str]:
    """Why the rate that agencies often state is not the model's."""
    if not (about := result._stored("raw_survey")):
        return []
    raw = fitted(result, "survey_exploitation_rate").iloc[-1]
    own = fitted(result, "exploitation_rate", time=raw.time).estimate.iloc[0]
    if abs(raw.estimate - own) <= 0.05 * own:
        return [
            f"The {raw.time} catch over the raw survey is much the same, {share(raw.estimate)}."
        ]
    missing = _unsurveyed(result, about)
    reasons = [
        *(f"the survey leaves out the {stage}s, which the catch includes" for stage in missing),
        *(
            f'the model finds that "{name}" counts {percent(q)} of the animals there'
            for name, q in about["estimated"].items()
        ),
        *(["the survey is made after the start of the year"] if about["late"] else []),
        "the model weighs each count against the other data",
    ]
    return [
        f"The {raw.time} catch over the raw survey is {share(raw.estimate)}, against the "
        f"model's {share(own)}. They differ because {', and '.join(reasons)}. A threshold "
        "that was set on one of these rates does not apply to the other."
    ]


def _unsurveyed(result: Result, about: dict[str, Any]) -> set[object]:
    return set(_stages(result)) - set(about["stages"]) if about["stages"] != [None] else set()


def _stages(result: Result) -> dict[object, pd.DataFrame]:
    rows = (row for row in result._content["estimates"] if row["quantity"] == "abundance")
    labels = dict.fromkeys(row["group"]["stage"] for row in rows if "stage" in row["group"])
    return {stage: sizes(result, "abundance", stage=stage) for stage in labels}


def _findings(result: Result) -> list[str]:
    counted, judged = size_of(result), rate_of(result)
    abundance, fishing = (
        fitted(result, measure.quantity, **measure.group).dropna(subset="estimate")
        for measure in (counted, judged)
    )
    last = abundance.iloc[-1]
    subject = "the whole stock" if counted.is_whole else counted.name
    verb, its = ("were", "their") if counted.is_plural else ("was", "its")
    subject = f"{capital(counted.when(last.time))} {subject} {verb}"
    usual = (
        f"{percent(last.estimate / abundance.estimate.mean())} of {its} average over "
        f"{spans(abundance.time)}"
    )
    if failed(result, "converged"):
        return ["The model did not converge, so the numbers below should not be used."]
    if relative(result):
        return [
            "The data do not support a number for the size of this stock, or for its exploitation.",
            f"{subject} at {usual}. Read the figures below as trends only.",
        ]
    size = f"{subject} {in_words(last, unit=counted.unit)}, {usual}."
    if failed(result, "last_catch"):
        return [f"The estimate for {last.time} is too low: that year's catch exceeds it.", size]
    for rate in fishing.tail(1).itertuples():
        if judged.is_share:
            of = judged.whole if judged.group or counted.is_whole else "the whole stock"
            size += f" The {rate.time} catch took {in_words(rate, share, f'of {of}')}."
        else:
            size += f" {capital(judged.name)} in {rate.time} was {in_words(rate, unit='a year')}."
    doubt = f" These figures are in doubt, because the fit failed on {doubts(result)}."
    return [size + (doubt if doubts(result) else ""), *_raw_words(result)]


def _listing(
    result: Result,
    caption: str,
    series: dict[str, pd.DataFrame],
    last: int = 0,
    *,
    catch: bool = True,
) -> Listing:
    caught = result._table("catch")
    columns: dict[str, list[Any]] = {"Year": caught.year.tolist()}
    if catch:
        columns[f"Catch ({result._stored('stock')['unit']})"] = [number(c) for c in caught.catch]
    for title, rows in series.items():
        if len(rows):
            columns[title] = [with_interval(row, form_of(row)) for row in rows.itertuples()]
    caption += interval_words(result)
    return Listing.of(caption, {title: cells[-last:] for title, cells in columns.items()})


def _abundance_figure(result: Result) -> Figure:
    label = f"Abundance ({size_unit(result)})"
    panels = [
        Panel("Year", label, [line(sizes(result, "abundance"), color="black")], "Whole stock")
    ]
    stages = [line(rows, label=str(stage)) for stage, rows in _stages(result).items()]
    title, sexes = "By stage", (result._stored("structure") or {}).get("sexes", [])
    if sexes[1:]:
        title, stages = "By sex", []
        for color, sex in enumerate(sexes):
            both, adults = (sizes(result, "abundance", sex=sex, **s) for s in ({}, _ADULT))
            stages.append(line(both, label=f"{sex}s", color=color))
            stages.append(line(adults, label=f"adult {sex}s", color=color, dashed=True))
    panels += [Panel("Year", label, stages, title)] if stages else []
    bands = ", with 95% bands" * (not relative(result))
    return Figure("abundance", f"Abundance at the start of each year{bands}.", panels, height=2.7)


def _exploitation_figure(result: Result) -> Figure:
    catch, unit = result._table("catch"), result._stored("stock")["unit"]
    rate, mortality = _rate(result, "exploitation_rate")[1], fitted(result, "fishing_mortality")
    # At a wall, F is a limit rather than an estimate, and would flatten every other year.
    mortality.loc[np.isnan(mortality.se) & (mortality.estimate > 6), "estimate"] = np.nan
    caption = (
        "The exploitation rate is the catch over abundance at the start of the year. The catch "
        "includes any recreational share."
    )
    if has_sizes(result):
        caption = (
            "The catch is all that fishing kills, by the model's sum of the fleets. The "
            "exploitation rate is that over abundance at the start of the year. F is the rate at "
            "which fishing kills the class that it hits hardest."
        )
    if relative(result):
        panels = [Panel("Year", _RELATIVE.capitalize(), [line(rate, color=1)], "Exploitation rate")]
    else:
        caption += " Bands are 95% intervals."
        raw = [
            Points(r.iloc[:, 0], r.estimate, label=name, color="black")
            for name, r in _raw_rates(result).items()
        ]
        panels = [
            Panel(
                "Year",
                "Share of abundance",
                [line(rate, color=1), *raw],
                "Exploitation rate",
                percent_y=True,
            )
        ]
        if len(mortality):
            layers = [line(mortality, color=1)]
            panels.append(Panel("Year", "F (per year)", layers, "Fishing mortality"))
    bars = Panel("Year", f"Catch ({unit})", [Bars(catch.year, catch.catch, color="gray")], "Catch")
    return Figure("exploitation", caption, [*panels, bars], height=2.2)
