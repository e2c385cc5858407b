"""What the ensemble finds, as the assessment or as a check on one; or what refits do."""

from typing import Any

import numpy as np

from sapidus._inference.intervals import interval
from sapidus._inference.parameters import LOG
from sapidus._report.blocks import line
from sapidus._report.page import Bars, Block, Figure, Layer, Line, Listing, Page, Panel, Section
from sapidus._report.pages.assess.abundance import failed, fitted, relative
from sapidus._report.pages.assess.measures import spawners
from sapidus._report.pages.assess.verdict import chance
from sapidus._result import Result
from sapidus._words import MISSING, capital, count, number, percent, spoken

_CAUSES = {
    "driver": "what sets the catch",
    "mortality": "natural mortality",
    "drift": "drift in the surveys",
    "scale": "the stock's usual size",
    "noise": "the latest surveys",
}
_STUDIES = {
    "survey": "an absolute survey",
    "tagging": "a tagging estimate of exploitation",
    "mortality": "a better estimate of natural mortality",
}
# New data that narrow the interval less than this, on the log scale, are not worth naming.
_LEAST_GAIN = 0.1


def part(result: Result) -> Page:
    about = result._stored("ensemble")
    if relative(result):
        return Page("", [])
    if "refits" in (result._stored("assumptions") or {}):
        return _refits(result, result._stored("assumptions"))
    findings = _range(result)
    if not about or (result._stored("assumptions") == {} and failed(result, "assumptions")):
        return Page("", findings)
    blocks: list[Block] = [_members(result, about)]
    further = []
    if budget := about["budget"]:
        further = [_new_data(budget, about["years"][-1])]
        blocks += [_budget(budget, about["years"][-1]), _studies(budget)]
    section = Section("What the uncertainty is made of", blocks)
    return Page("", [*findings, *further], sections=[section], headline=len(findings))


def _refits(result: Result, about: dict[str, Any]) -> Page:
    """For a kind that changes its assumptions one at a time."""
    if not (refits := about["refits"]):
        return Page("", [])
    size, year = spawners(result), about["year"]
    finding = (
        f"In {count(len(refits), 'refit')} that each change one assumption, {size.name} in {year} "
        f"was between {number(about['lower'])} and {number(about['upper'])} {spoken(size.unit)}."
    )
    own, label = fitted(result, size.quantity), f"{size.name.capitalize()} ({size.unit})"
    paths = {refit["words"]: np.array(refit["path"], dtype=float) for refit in refits}
    layers: list[Layer] = [line(own, label="as assessed", color="black")]
    layers += [Line(own.time, path, label=words, dashed=True) for words, path in paths.items()]
    caption = "The assessment with its 95% band, and each refit under another assumption."
    figure = Figure("assumptions", caption, [Panel("Year", label, layers)], height=3.2)
    at = own.time.tolist().index(year)
    columns: dict[str, list[Any]] = {
        "Refit": [capital(words) for words in paths],
        label: [float(path[at]) for path in paths.values()],
        "Change": [f"{path[at] / own.estimate.iloc[at] - 1:+.1%}" for path in paths.values()],
    }
    for harm in dict.fromkeys(harm for refit in refits for harm in refit["chances"]):
        risks = (refit["chances"].get(harm) for refit in refits)
        columns[f"Chance {harm}"] = [MISSING if risk is None else chance(risk) for risk in risks]
    table = Listing.of(f"Each refit in {year}", columns)
    return Page("", [finding], sections=[Section("Other assumptions", [figure, table])])


def _range(result: Result) -> list[str]:
    wider, unit = result._stored("assumptions"), result._stored("stock")["unit"]
    if wider is None:
        return []
    if "quick" in wider:
        return ["The intervals take this model's assumptions as true: --quick skipped their check."]
    looser = "Allowing for wrong assumptions about natural mortality, the surveys and the fishery"
    if not wider:
        return [f"{looser}, the data do not set the size of the stock."]
    return [
        f"{looser}, the whole stock in {wider['year']} was between {number(wider['lower'])} and "
        f"{number(wider['upper'])} {spoken(unit)}."
    ]


def _members(result: Result, about: dict[str, Any]) -> Figure:
    stock = result._stored("stock")
    layers: list[Layer] = []
    for member in about["members"]:
        size, se = (np.array(member[name], dtype=float) for name in ("abundance", "se"))
        label = f"{member['driver']} ({percent(member['weight'])})"
        layers.append(Line(about["years"], size, *interval(size, se, LOG), label=label))
    own = fitted(result, "abundance").assign(lower=np.nan, upper=np.nan)
    layers.append(line(own, label=stock["kind"], color="black", dashed=True))
    caption = "The whole stock by each member of the ensemble, with its weight and its 95% band."
    panel = Panel("Year", f"Abundance ({stock['unit']})", layers, key_below=True)
    return Figure("members", caption, [panel])


def _budget(budget: dict[str, Any], year: int) -> Figure:
    shares = {words: max(budget["shares"][name], 0) for name, words in _CAUSES.items()}
    largest = max(shares, key=shares.__getitem__)
    bars = Bars(list(shares), list(shares.values()))
    return Figure(
        "sources of uncertainty",
        f"What the ensemble's uncertainty about the stock in {year} comes from. Each share is of "
        "the variance of its logarithm, once the causes before it are known.",
        [Panel("Cause", "Share of the variance", [bars], percent_y=True)],
        alt=f"The largest share of the uncertainty, {percent(shares[largest])}, is from {largest}.",
    )


def _new_data(budget: dict[str, Any], year: int) -> str:
    best = min(_STUDIES, key=budget["after"].__getitem__)
    now, after = budget["now"], budget["after"][best]
    if np.log(after) > (1 - _LEAST_GAIN) * np.log(now):
        return (
            f"No one new study would much narrow the range for {year}: neither "
            f"{', nor '.join(_STUDIES.values())}."
        )
    return (
        f"The new data that would most narrow the range for {year} are {_STUDIES[best]}: from a "
        f"factor of {now:.1f} to about {after:.1f}."
    )


def _studies(budget: dict[str, Any]) -> str:
    each = (
        f"{words} with an error of {percent(budget['sds'][name])} would leave "
        f"{budget['after'][name]:.1f}"
        for name, words in _STUDIES.items()
    )
    return f"The 95% interval now spans a factor of {budget['now']:.1f}; {'; '.join(each)}."
