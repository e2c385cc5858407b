"""The report of a strategy evaluation."""

from typing import Any

import numpy as np

from sapidus._report import advice
from sapidus._report.page import (
    Equation,
    Figure,
    Layer,
    Line,
    Listing,
    Page,
    Panel,
    Points,
    Section,
)
from sapidus._report.pages.assess.doubts import plainly
from sapidus._report.pages.assess.first_page import all_removals
from sapidus._report.pages.assess.measures import has_sizes
from sapidus._result import Result
from sapidus._words import count, listing, number, percent, spoken

_ACCEPTABLE_RISK = 0.10


def page(result: Result) -> Page:
    scenarios = result._stored("loop")["scenarios"]
    names = [scenario["name"] for scenario in scenarios]
    tables = [advice.performance(result, f'Under "{name}"', scenario=name) for name in names]
    truths = [(scenario["name"], _scenario_words(scenario)) for scenario in scenarios]
    sections = [
        Section("Trade-offs", [_trade_offs(result, names)]),
        Section(
            "Rules and scenarios",
            [
                advice.rules_listing(result),
                Listing(
                    "How the truth differs from what the assessment assumes",
                    ["Scenario", "The truth"],
                    truths,
                ),
            ],
        ),
        Section("The other scenarios", tables[1:]),
        Section("The years ahead", [_paths(result, names)]),
        Section("The assessment in the loop", [_refits(result)] if _sets_catch(result) else []),
    ]
    return Page(
        f"{result._stored('stock')['name']}: strategy evaluation",
        [
            *_warnings(result),
            _verdict(result, names),
            *advice.left_out(result),
            *advice.no_quota(result),
            _size(result),
            *advice.caveats(result),
            *(all_removals(result, quota=_sets_catch(result)) if has_sizes(result) else []),
        ],
        [tables[0], *([_risks(result, names)] if names[1:] else [])],
        sections,
        _method(result),
        doubts=plainly(result),
    )


def _sets_catch(result: Result) -> bool:
    about = result._stored("advice")
    return len(about["rules"]) > len(about.get("no_catch", []))


def _warnings(result: Result) -> list[str]:
    if not (reason := advice.no_scale(result)):
        return advice.warnings(result)
    return [
        f"Warning: {reason}. The simulated stock is only one that might be, so this shows how the "
        "rules behave, and its catches must not be used to set a quota.",
        *advice.out_of_date(result),
    ]


def _scenario_words(scenario: dict[str, Any]) -> str:
    mortality, recruitment = scenario["mortality_factor"], scenario["recruitment_factor"]
    unreported, drift = scenario["unreported_fraction"], scenario["catchability_drift"]
    clauses = [
        f"natural mortality is {mortality:g} times what is assumed" * (mortality != 1),
        f"recruitment is {recruitment:g} times what the fit implies" * (recruitment != 1),
        f"removals are {100 * unreported:g}% more than reported" * (unreported != 0),
        f"every survey's catchability changes by {100 * drift:+g}% a year" * (drift != 0),
        "the rule sees the true stock, with no assessment" * scenario["perfect_knowledge"],
    ]
    return f"{listing(filter(None, clauses)) or 'no difference'}.".capitalize()


def _grid(result: Result, quantity: str, column: str = "estimate") -> Any:
    """A quantity with a row a scenario and a column a rule."""
    values = result.select(quantity)[column].to_numpy()
    return values.reshape(-1, len(result._stored("advice")["rules"]))


def _verdict(result: Result, scenarios: list[str]) -> str:
    rules = list(result._stored("advice")["rules"])
    catch, risk = _grid(result, "mean_catch")[0], _grid(result, "probability_depleted").max(axis=0)
    overfishing = _grid(result, "probability_overfishing")[0]
    where = "in every scenario" if scenarios[1:] else f'under "{scenarios[0]}"'
    aim = f"the stock above its threshold in {percent(1 - _ACCEPTABLE_RISK)} of years {where}"
    safe = (risk <= _ACCEPTABLE_RISK) & (catch > 0)
    best = int(np.where(safe, catch, -1).argmax())
    yields = f"{number(catch[best])} {spoken(result._stored('stock')['unit'])} a year"
    yields += f' under "{scenarios[0]}"' * len(scenarios[1:2])
    if safe.sum() > 1:
        lead = f'Of the rules that keep {aim}, "{rules[best]}" catches most: {yields}.'
    elif safe.any():
        lead = f'"{rules[best]}" keeps {aim}, and catches {yields}.'
        lead += " No other rule that fishes does so." * len(rules[1:2])
    elif np.isnan(risk).all():
        lead = "No rule can be called safe, because the stock has no abundance threshold."
    elif not catch.any():
        lead = f"With no catch, the stock is depleted in up to {percent(risk.max())} of years."
    else:
        safest = int(np.where(catch > 0, risk, 2).argmin())
        lead = (
            f'No rule that fishes keeps {aim}. The safest, "{rules[safest]}", leaves it below '
            f"in up to {percent(risk[safest])} of years."
        )
    if safe.any() and overfishing[best] >= 0.5:
        lead += f" But it overfishes in {percent(overfishing[best])} of years."
    return lead


def _size(result: Result) -> str:
    settings = result.settings["evaluate"]
    made, failed = (int(_grid(result, name).sum()) for name in ("refits", "failed_refits"))
    size = (
        f"Each rule met the same {count(settings['replicates'], 'simulated future')} of "
        f"{count(settings['years'], 'year')}."
    )
    fallback = " and followed the fallback in the method" if failed else ""
    tally = (
        f" The {result._stored('loop')['model']} model was refitted {count(made, 'time')}, and "
        f"{failed:,} failed{fallback}."
    )
    return size + tally if made else size


def _risks(result: Result, scenarios: list[str]) -> Listing:
    columns = {"Rule": list(result._stored("advice")["rules"])}
    header = ["Rule", *scenarios]
    cells = [
        [
            advice.with_error(row, as_share=True)
            for row in result.select("probability_depleted", scenario=name).itertuples()
        ]
        for name in scenarios
    ]
    return Listing(
        "Years depleted, in each scenario", header, list(zip(columns["Rule"], *cells, strict=True))
    )


def _trade_offs(result: Result, scenarios: list[str]) -> Figure:
    rules, unit = list(result._stored("advice")["rules"]), result._stored("stock")["unit"]
    catch = [_grid(result, "mean_catch", column) for column in ("estimate", "lower", "upper")]
    panels = []
    for quantity, label in (
        ("probability_depleted", "Years depleted (%)"),
        ("probability_overfishing", "Years of overfishing (%)"),
        ("catch_variability", "Yearly change in catch (%)"),
    ):
        cost = 100 * _grid(result, quantity)
        layers: list[Layer] = []
        for i, rule in enumerate(rules):
            mean, lower, upper = (values[:, i] for values in catch)
            names = [str(n + 1) for n in range(len(scenarios))] if scenarios[1:] else None
            layers.append(Points(cost[:, i], mean, lower, upper, rule, names=names))
        if np.isfinite(cost).any():
            panels.append(Panel(label, f"Mean catch ({unit})", layers))
    caption = (
        "Catch against its costs: up and to the left is better. Bars are 95% Monte Carlo intervals."
    )
    if scenarios[1:]:
        key = "; ".join(f"{n} {name}" for n, name in enumerate(scenarios, 1))
        caption += f" Numbers are scenarios: {key}."
    return Figure("trade-offs", caption, panels)


def _paths(result: Result, scenarios: list[str]) -> Figure:
    paths, unit = result._stored("paths"), result._stored("stock")["unit"]
    first = {
        "counted": advice.first_counted(result),
        "catch": result._stored("advice")["first_year"],
    }
    panels = list[Panel]()
    for scenario in scenarios:
        for name, label in (("counted", advice.counted(result)), ("catch", f"Catch ({unit})")):
            layers: list[Layer] = []
            for slot, path in enumerate(path for path in paths if path["scenario"] == scenario):
                low, median, _ = path[name]
                years, rule = first[name] + np.arange(len(median)), None if panels else path["rule"]
                layers.append(Line(years, median, label=rule, color=slot))
                layers += [Line(years, low, color=slot, dashed=True)] * (name == "counted")
            layers += advice.guides(result)[1:] * (name == "counted") + [advice.legend_on_top] * (
                not panels
            )
            layers.append(advice.up_to(1.1 * max(max(path[name][1]) for path in paths)))
            panels.append(Panel("Year", label, layers, scenario if name == "counted" else None))
    shown = count(result._stored("replicates_in_paths"), "replicate")
    caption = (
        f"The true stock and catch: medians of {shown}. One in twenty is below the dashed line "
        "of the same color. The black line is the abundance threshold."
    )
    return Figure("paths", caption, panels, columns=2, height=2.2)


def _refits(result: Result) -> Listing:
    unassessed = result._stored("advice").get("no_catch", [])
    tables = (result.select(name) for name in ("refits", "failed_refits", "estimate_over_truth"))
    made, failed, ratio = (rows[~rows.rule.isin(unassessed)] for rows in tables)
    columns = {
        "Scenario": made.scenario,
        "Rule": made.rule,
        "Refits": [f"{value:,.0f}" for value in made.estimate],
        "Failed": [f"{value:,.0f}" for value in failed.estimate],
        "Estimate over truth": ratio.estimate,
    }
    return Listing.of(
        "Refits, and the median ratio of the abundance that the rule saw to the true one", columns
    )


def _belief(loop: dict[str, Any]) -> str:
    if opening := loop.get("opening"):
        return f"Each year's catch is set after that year's {listing(opening)}."
    years = loop.get("forecast_years", 5)
    return f"Any recruits are forecast as the median of the last {count(years, 'year')}' estimates."


def _method(result: Result) -> list[str | Equation]:
    loop, kind = result._stored("loop"), result._stored("stock")["kind"]
    ended = f" Surveys with no value in the last three years have ended: {listing(loop['ended'])}."
    assessed = [
        "In each simulated year a rule that sets a catch does so from the latest assessment, and "
        "the fishery takes it with a lognormal error "
        f"whose CV is {loop['catch_cv']:g}. The surveys see the true stock with their recent "
        f"errors, or with the wider scatter that they have shown, and the {loop['model']} model is "
        "refitted to the real and simulated years together, with the settings of the stock file."
        + ended
        * bool(loop["ended"]),
        "A refit fails if it does not converge: the rule is then applied to the last one that did. "
        "It also fails if its last catch exceeds its stock: its estimates are then used. "
        + _belief(loop),
    ]
    measures = (
        "A rule of measures needs no assessment. Effort varies around what it allows, with a CV of "
        f"{loop['catch_cv']:g}, and any trigger reads its survey with that survey's error."
    )
    return [
        f"Each replicate draws a true stock from the {kind} fit. Every rule and scenario meets the "
        "same random draws, so differences between them are more precise than the errors suggest. "
        "Catches are true removals, unreported ones included.",
        *(assessed if _sets_catch(result) else []),
        *([measures] if result._stored("advice").get("no_catch") else []),
        *advice.method(result),
        "Where a scenario changes mortality or recruitment, an exploitation threshold that rests "
        "on them is that of the changed stock. The abundance threshold stays as it is today.",
    ]
