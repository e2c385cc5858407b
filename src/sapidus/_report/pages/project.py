"""The report of a projection."""

from typing import Any

import numpy as np

from sapidus._report import advice
from sapidus._report.page import Figure, Guide, Layer, Line, Listing, Page, Panel, Section
from sapidus._result import Result
from sapidus._words import MISSING, count, listing, number, percent


def page(result: Result) -> Page:
    about = result._stored("advice")
    sections = [
        Section("Rules", [advice.rules_listing(result)]),
        Section(f"Decision table for {about['first_year']}", _decisions(result)),
        Section(
            "The years ahead",
            [_fans(result), advice.performance(result, "Each rule over the projection")],
        ),
        Section("Rebuilding", _rebuilding(result)),
    ]
    method = [
        "Each replicate draws the stock's last state and its parameters from the fit, and every "
        "rule meets the same draws. The first year's catch is the one advised, whatever the true "
        "stock. After that a rule sees the true stock and gets exactly the catch that it asks "
        "for, which understates its risk; sapidus evaluate adds the errors of the assessment and "
        "the fishery.",
        *advice.method(result),
    ]
    return Page(
        f"{result._stored('stock')['name']}: projection and catch advice",
        [*advice.warnings(result), *_findings(result), *advice.caveats(result)],
        [_summary(result)],
        sections,
        method,
    )


def _option(result: Result, rule: str) -> Any:
    """The row of the decision table that a rule advises."""
    table = result._table("decisions")
    return table[table.catch == result.value("catch_advice", rule=rule)].iloc[0]


def _findings(result: Result) -> list[str]:
    about, unit = result._stored("advice"), result._stored("stock")["unit"]
    year, (first, *others) = about["first_year"], about["rules"]
    catch = result.value("catch_advice", rule=first)
    findings = [
        f'The rule "{first}" advises a catch of {number(catch)} {unit} in {year}, against '
        f"{number(result._stored('last_catch'))} in {year - 1}."
    ]
    if not np.isnan(risk := _option(result, first).overfishing):
        findings[0] += f" The chance that this is overfishing is {advice.share(result, risk)}."
    if others:
        catches = [result.value("catch_advice", rule=rule) for rule in others]
        span = " to ".join(dict.fromkeys(map(number, (min(catches), max(catches)))))
        findings[0] += f" The other {'rules advise' if others[1:] else 'rule advises'} {span}."
    abundance = number(result.value("forecast_abundance"))
    forecast = f"The stock at the start of {year} is forecast at {abundance} {unit}."
    if about["recruitment"]:
        recruits, made = (
            result.value("forecast_abundance", stage="recruit"),
            result._stored("opening_made"),
        )
        median = f"the median of the last {count(about['forecast']['years'], 'year')}"
        source = (
            f"{listing(made)}, weighed against {median}"
            if made
            else f"{median}, with no survey of them to go on"
        )
        forecast += f" Of those, {number(recruits)} are recruits, taken from {source}."
    findings.append(forecast)
    if share := result.settings["catch"]["recreational_fraction"]:
        findings.append(
            f"Catches here are all removals. Divide by {1 + share:g} for the part that the stock "
            "file's catch column counts."
        )
    return findings


def _summary(result: Result) -> Listing:
    about, unit = result._stored("advice"), result._stored("stock")["unit"]
    year, rows = about["first_year"], []
    for rule in about["rules"]:
        option = _option(result, rule)
        risks = [advice.share(result, option[name]) for name in ("overfishing", "depleted")]
        rows.append(
            [rule, number(option.catch), percent(option.rate, 1), *risks, _rebuilt(result, rule)]
        )
    header = [
        "Rule",
        f"Catch in {year} ({unit})",
        "Share of forecast",
        f"Chance of overfishing in {year}",
        f"Chance overfished in {year + 1}",
        "Rebuilt by",
    ]
    return Listing(f"Catch advice{advice.scale_mark(result)}", header, rows)


def _rebuilt(result: Result, rule: str) -> str:
    about, wait = result._stored("advice"), result.value("years_to_rebuild", rule=rule)
    if "abundance_target" in about["undefined"]:
        return MISSING
    if np.isnan(wait):
        return f"not by {about['first_year'] + result.settings['project']['years']}"
    return str(about["first_year"] + int(wait))


def _decisions(result: Result) -> list[Listing | str]:
    about, table = result._stored("advice"), result._table("decisions")
    year, unit = about["first_year"], result._stored("stock")["unit"]
    advised = {rule: result.value("catch_advice", rule=rule) for rule in about["rules"]}
    columns = {
        f"Catch ({unit})": [number(catch) for catch in table.catch],
        "Advised by": [listing(r for r in advised if advised[r] == catch) for catch in table.catch],
        "Chance of overfishing": [advice.share(result, p) for p in table.overfishing],
        "Chance it cannot be taken": [advice.share(result, p) for p in table.capped],
        f"Chance overfished in {year + 1}": [advice.share(result, p) for p in table.depleted],
        **{f"Stock in {year + 1} if {name}": table[name] for name in ("low", "middle", "high")},
    }
    return [
        Listing.of(f"What each catch in {year} would do{advice.scale_mark(result)}", columns),
        f"The last three columns give the median {advice.counted(result).lower()} a year later, if "
        f"the true stock in {year} is in the lowest, middle or highest third of what is plausible.",
    ]


def _fans(result: Result) -> Figure:
    about, history = result._stored("advice"), result._table("history")
    fans, unit = result._stored("fans"), result._stored("stock")["unit"]
    panels = []
    for slot, (rule, fan) in enumerate(fans.items()):
        for name, label in (("counted", advice.counted(result)), ("catch", f"Catch ({unit})")):
            lowest, low, median, high, highest = np.array(fan[name], dtype=float)
            years = about["first_year"] + np.arange(len(median))
            top = max(history[name].max(), *(np.max(each[name][3]) for each in fans.values()))
            layers: list[Layer] = [
                Line(history.year, history[name], color="black"),
                Line(years, median, lowest, highest, color=slot),
                Line(years, median, low, high, color=slot),
                *(advice.guides(result) if name == "counted" else []),
                advice.up_to(1.3 * top),
            ]
            panels.append(Panel("Year", label, layers, rule if name == "counted" else None))
    caption = (
        "The assessment's estimates in black, then each rule's median with its central 50% and "
        "95% of replicates. The level lines are the abundance threshold (black) and target (gray)."
    )
    return Figure("fans", caption, panels, columns=2, height=2.2)


def _rebuilding(result: Result) -> list[Figure | str]:
    about = result._stored("advice")
    if reason := about["undefined"].get("abundance_target"):
        return [
            f"There is no time to rebuild: the abundance target is undefined, because {reason}."
        ]
    panels = []
    for quantity, title in (
        ("probability_rebuilt", "At or above the target"),
        ("probability_below_threshold", "Below the threshold"),
    ):
        rows = {rule: result.select(quantity, rule=rule) for rule in about["rules"]}
        lines: list[Layer] = [Line(r.time, r.estimate, label=rule) for rule, r in rows.items()]
        lines += [Guide(y=0.5)] * (quantity == "probability_rebuilt")
        panels.append(Panel("Year", "Probability", lines, title))
    return [
        f"The stock counts as rebuilt in the first year that it has an even chance of reaching the "
        f"abundance target, {advice.goal(result, 'abundance_target')}.",
        Figure("rebuilding", "The stock at the start of each year.", panels, height=2.4),
    ]
