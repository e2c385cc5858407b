from dataclasses import replace

import pandas as pd

from sapidus._report.blocks import line, with_interval
from sapidus._report.page import Figure, Line, Listing, Page, Panel, Section
from sapidus._result import Result
from sapidus._words import MISSING, count, listing, number, percent

_MOST_BANDS = 3


def page(result: Result) -> Page:
    models = result.models.set_index("name")
    abundance, rates = (
        {name: result.select(quantity, model=name) for name in models.index}
        for quantity in ("abundance", "exploitation_rate")
    )
    relative = {
        name: rows.assign(
            **{c: rows[c] / rows.estimate.mean() for c in ("estimate", "lower", "upper")}
        )
        for name, rows in abundance.items()
    }
    panels = [
        Panel("Year", "Abundance over its mean", _lines(relative), "Trend"),
        Panel("Year", "Share of abundance", _lines(rates), "Exploitation rate"),
    ]
    bounded = {name: rows for name, rows in abundance.items() if not models.unbounded[name]}
    if bounded and models.unit.nunique() == 1:
        sizes = [rows.estimate.mean() for rows in bounded.values()]
        # An unbounded stock keeps its place, and so its color, but has no line.
        lines = _lines({name: bounded.get(name, rows[:0]) for name, rows in abundance.items()})
        label = f"Abundance ({models.unit.iloc[0]})"
        panels.insert(
            0,
            Panel("Year", label, lines, "Abundance", log_y=max(sizes) > 10 * min(sizes)),
        )
    bands = ", with 95% bands" if len(models) <= _MOST_BANDS else ""
    bands += ". An unbounded stock has only its trend" * (len(bounded) < len(models))
    return Page(
        f"{listing(models.stock.unique(), 2)}: {count(len(models), 'assessment')} compared",
        _findings(result, abundance, rates),
        [_listing(result, abundance, rates)],
        [
            Section(
                "Side by side", [Figure("comparison", f"Each assessment by year{bands}.", panels)]
            )
        ],
        [
            "Each assessment is fitted and checked on its own. Objectives can be compared only "
            "between fits of one kind of model to the same data, where the lower fits better."
        ],
    )


def _lines(series: dict[str, pd.DataFrame]) -> list[Line]:
    lines = [
        line(rows, label=name, dashed=i % 2 == 1) for i, (name, rows) in enumerate(series.items())
    ]
    return lines if len(lines) <= _MOST_BANDS else [replace(one, lower=None) for one in lines]


def _failures(result: Result, model: str) -> list[str]:
    return [check.name for check in result._failed(model)]


def _findings(
    result: Result, abundance: dict[str, pd.DataFrame], rates: dict[str, pd.DataFrame]
) -> list[str]:
    sound = [
        name for name in abundance if not {"scale", "converged"} & set(_failures(result, name))
    ]
    unsound = listing(name for name in abundance if name not in sound)
    findings = [f"The data do not support absolute numbers for {unsound}."] if unsound else []
    if len(sound) > 1:
        last = [rates[name].estimate.iloc[-1] for name in sound]
        others = "the others" if unsound else "these assessments"
        findings.append(
            f"Across {others}, the latest exploitation rate runs from {percent(min(last))} to "
            f"{percent(max(last))}."
        )
        models = result.models
        if models.stock.nunique() == models.unit.nunique() == 1:
            sizes = [abundance[name].estimate.iloc[-1] for name in sound]
            findings.append(
                f"The latest abundance runs from {number(min(sizes))} to {number(max(sizes))} "
                f"{models.unit[0]}."
            )
    return findings


def _listing(
    result: Result, abundance: dict[str, pd.DataFrame], rates: dict[str, pd.DataFrame]
) -> Listing:
    rows = [
        (
            model["name"],
            int(abundance[model["name"]].time.iloc[-1]),
            "unbounded" if model["unbounded"] else with_interval(abundance[model["name"]].iloc[-1]),
            model["unit"],
            MISSING if model["unbounded"] else with_interval(rates[model["name"]].iloc[-1]),
            f"{model['objective']:.2f}",
            listing(_failures(result, model["name"])) or "none",
        )
        for model in result.models.to_dict("records")
    ]
    header = [
        "Assessment",
        "Year",
        "Abundance",
        "Unit",
        "Exploitation rate",
        "Objective",
        "Failed checks",
    ]
    return Listing("The latest year, with 95% intervals", header, rows)
