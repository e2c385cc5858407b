"""The explorer's grid, with every word and line that its sliders can show."""

from itertools import product
from typing import Any

import numpy as np

from sapidus._report import advice
from sapidus._report.page import Explorer, Listing, Section, Slider, Spark
from sapidus._report.pages._options import change, more_or_less
from sapidus._report.pages.assess.measures import size_of
from sapidus._result import Result
from sapidus._words import MISSING, capital, count, listing, number, percent, spoken

_MOST_POINTS = 25
_RISKS = ("probability_overfishing", "probability_depleted", "probability_rebuilt")


def sections(result: Result) -> list[Section]:
    if not (grid := result._stored("explorer")):
        return []
    explorer = _explorer(result, grid)
    return [Section("Try other measures", [_introduction(result, grid), explorer])]


def _introduction(result: Result, grid: dict[str, Any]) -> str:
    text = "Each option is kept up every year, and set against fishing as in recent years."
    if grid["closure_days"][1:] and grid["displaced"]:
        text += f" {percent(grid['displaced'])} of a closure's effort moves to other times."
    if grid["compliance"] < 1:
        text += f" {percent(grid['compliance'])} of the effort complies."
    if grid["sizes"][1:]:
        text += f" A size limit replaces any {grid['bound']} that those animals have now."
    if result.settings["project"]["deterministic"]:
        return text
    return (
        f"{text} Figures are means of {count(grid['replicates'], 'simulated stock')}, so they "
        "differ a little from the medians elsewhere in this report."
    )


def _sliders(grid: dict[str, Any]) -> list[Slider]:
    who = " ".join(
        filter(None, [grid["maturity"], f"{grid['sex']}s" if grid["sex"] else "animals"])
    )
    axes = {
        "Effort": [f"{100 * effort:g}% of recent" for effort in grid["efforts"]],
        f"{capital(grid['bound'])} size for {'all ' * (who == 'animals')}{who}": [
            "as now" if size is None else f"{size:g}" for size in grid["sizes"]
        ],
        f"Closure from {grid['closure_start']}": [
            f"{days:g} {'day' if days == 1 else 'days'}" if days else "none"
            for days in grid["closure_days"]
        ],
    }
    return [
        Slider(label, values, start)
        for (label, values), start in zip(axes.items(), grid["status_quo"], strict=True)
    ]


def _explorer(result: Result, grid: dict[str, Any]) -> Explorer:
    names = ("landings", "stock", "landings_change", "stock_change", *_RISKS)
    arrays = {name: np.array(grid[name], dtype=float) for name in names}
    size, unit, sliders = size_of(result), result._stored("stock")["unit"], _sliders(grid)
    steps = np.arange(arrays["stock"].shape[-1])
    years = {
        "landings": result._stored("advice")["first_year"] + steps,
        "stock": advice.first_counted(result) + 1 + steps,
    }
    titles = {"landings": "Landings", "stock": capital(size.name)}
    units, end = {"landings": unit, "stock": size.unit}, years["stock"][-1]
    shown = [*(("landings", t) for t in dict.fromkeys([0, steps[-1]])), ("stock", steps[-1])]
    outcomes = [f"{titles[name]} in {years[name][t]} ({units[name]})" for name, t in shown]
    outcomes += ["Years of overfishing", f"Chance below threshold in {end}"]
    outcomes += [f"Chance above target in {end}"]
    drawn = np.unique(np.linspace(0, steps[-1], _MOST_POINTS).round().astype(int))
    tops = {name: float(np.nanmax(arrays[name])) for name in years}
    charted = [name for name in years if tops[name] > 0 and len(steps) > 1]

    def cell(at: tuple[int, ...]) -> dict[str, Any]:
        own = {name: array[at] for name, array in arrays.items()}
        risks = [advice.share(result, float(own[name])) for name in _RISKS]
        said = [
            f"Landings in {years['landings'][0]} are {number(own['landings'][0])} {spoken(unit)}"
        ]
        if np.isfinite(cost := own["landings_change"][0]) and round(cost, 3):
            said[0] += f", {more_or_less(cost, 'than')} under the status quo"
        if np.isfinite(gain := own["stock_change"][-1]):
            verb = "are" if size.is_plural else "is"
            said.append(f"In {end} there {verb} {more_or_less(gain, size.name, size.is_plural)}")
        words = (
            f"overfishing in {risks[0]} of years",
            f"a chance of {risks[1]} of ending below the threshold",
        )
        if known := [w for w, risk in zip(words, risks, strict=False) if risk != MISSING]:
            said.append(f"There is {listing(known)}")
        return {
            "said": ". ".join(said) + ".",
            "values": [*(number(own[name][t]) for name, t in shown), *risks],
            "changes": [change(own[f"{name}_change"][t]) for name, t in shown],
            "lines": [Spark.points(drawn, own[name][drawn] / tops[name]) for name in charted],
        }

    places = list(product(*(range(len(slider.values)) for slider in sliders)))
    cells, rows = [cell(at) for at in places], []
    for at, own in zip(places, cells, strict=True):
        chosen = [s.values[i] for s, i in zip(sliders, at, strict=True) if s.values[1:]]
        changed = [
            value if moved == MISSING else f"{value} ({moved})"
            for value, moved in zip(own["values"], own["changes"], strict=False)
        ]
        rows.append([*chosen, *changed, *own["values"][len(changed) :]])
    sliders = [slider for slider in sliders if slider.values[1:]]
    table = Listing(
        "Every option, with its change from the status quo in parentheses",
        [*(slider.label for slider in sliders), *outcomes],
        rows,
    )
    charts = [
        Spark(f"{titles[n]} ({units[n]})", years[n][0], years[n][-1], number(tops[n]))
        for n in charted
    ]
    usual = places.index(tuple(grid["status_quo"]))
    return Explorer(sliders, outcomes, charts, cells, usual, table)
