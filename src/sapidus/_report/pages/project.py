"""The report of a projection."""

from dataclasses import replace
from typing import Any

import numpy as np

from sapidus._report import advice
from sapidus._report.page import Figure, Guide, Layer, Line, Listing, Page, Panel, Section
from sapidus._report.pages import _explorer
from sapidus._report.pages._options import Options
from sapidus._report.pages.assess import unsupported
from sapidus._report.pages.assess.doubts import plainly
from sapidus._report.pages.assess.first_page import (
    advised,
    all_removals,
    converted,
    other_units,
    rounded,
)
from sapidus._report.pages.assess.measures import has_sizes, size_of
from sapidus._result import Result
from sapidus._words import MISSING, listing, number, percent, spoken


def page(result: Result) -> Page:
    return replace(_page(result), doubts=plainly(result))


def _page(result: Result) -> Page:
    about, title = result._stored("advice"), f"{result._stored('stock')['name']}: catch advice"
    measures_lead = next(iter(about["rules"])) in about.get("no_catch", [])
    if measures_lead:
        title = f"{result._stored('stock')['name']}: management options"
    if advice.no_scale(result):
        return _without_scale(result, title)
    if about.get("no_future"):
        sections = [
            Section("Rules", [advice.rules_listing(result)]),
            Section("Options", [_options(result)]),
        ]
        how = "Each rule is applied to the newest count. Risks come from its error alone."
        findings = [*advice.warnings(result), *_findings(result)]
        return Page(title, findings, [_summary(result)], sections, [how])
    options = Options(result) if about.get("status_quo") else None
    sections = [
        *_explorer.sections(result),
        Section("Rules", [advice.rules_listing(result)]),
        Section("Landings by fleet", options.by_fleet() if options else []),
        Section(f"Decision table for {about['first_year']}", _decisions(result)),
        Section(
            "The years ahead",
            [_fans(result), advice.performance(result, "Each rule over the projection")],
        ),
        Section("Rebuilding", _rebuilding(result)),
    ]
    said, tables = _findings(result), [_summary(result)] if _advising(result) else []
    if options:
        compared, shown = [*options.findings(), *advice.no_quota(result)], options.table()
        # Whichever sort of rule the stock file puts first leads.
        if measures_lead:
            said, tables = [*compared, *said], [shown, *options.equivalents(), *tables]
        else:
            said, tables = [*said, *compared], [*tables, shown, *options.equivalents()]
    return Page(
        title,
        [
            *advice.warnings(result),
            said[0],
            *advice.left_out(result),
            *said[1:],
            *advice.caveats(result),
        ],
        tables,
        sections,
        [_method(result), *advice.method(result)],
        lead=options.figure() if options else None,
    )


def _advising(result: Result) -> list[str]:
    """The rules that set a catch."""
    about = result._stored("advice")
    return [rule for rule in about["rules"] if rule not in about.get("no_catch", [])]


def _method(result: Result) -> str:
    text = (
        "Each replicate draws the stock's last state and its parameters from the fit, and every "
        "rule meets the same draws."
    )
    if _advising(result):
        text += (
            " The first year's catch is advised from the median of those draws, whatever the true "
            "stock. After that a rule sees the true stock and gets exactly the catch that it asks "
            "for, which understates its risk; sapidus evaluate adds the errors of the assessment "
            "and the fishery."
        )
    if result._stored("advice").get("no_catch"):
        text += (
            " Under measures, effort stays at its recent level but for what they change, and F is "
            "in proportion to it. Amounts are medians, and a change from the status quo is one "
            "mean over the other."
        )
    return text


def _without_scale(result: Result, title: str) -> Page:
    """Only what the surveys' trend gives, since every other catch and risk rests on the size."""
    about, unit = result._stored("advice"), result._stored("stock")["unit"]
    free, reason = about.get("scale_free", []), advice.no_scale(result)
    others = listing(f'"{rule}"' for rule in about["rules"] if rule not in free)
    withheld = f"No risk can be given, because {reason}."
    withheld += f" For the same reason there is no catch for {others}." if others else ""
    if not free:
        dropped = [note for note in result.notes if "is left out, because it " in note]
        other = dropped or ['A rule of kind = "index" needs no size.']
        return Page(title, [withheld, *other])
    history = result._table("history")
    columns = {
        "Rule": free,
        f"Catch in {about['first_year']} ({unit})": [
            result.value("catch_advice", rule=r) for r in free
        ],
        "What it does": [about["rules"][rule] for rule in free],
    }
    lead = f"{_lead(result, free[0])} It follows the surveys' trend, and needs no model."
    return Page(
        title,
        [
            *advice.out_of_date(result),
            lead,
            unsupported.trend_words(result),
            withheld,
            *all_removals(result),
        ],
        [Listing.of("Catch advice", columns)],
        [
            Section(
                "The surveys", [unsupported.trend_figure(result, history.set_index("year").catch)]
            )
        ],
        [
            "The rule keeps fishing near its recent intensity, whatever that is. It cannot tell "
            "whether that is too much; sapidus evaluate tests it against a simulated stock."
        ],
    )


def _lead(result: Result, rule: str) -> str:
    about, unit = result._stored("advice"), result._stored("stock")["unit"]
    year, catch = about["first_year"], result.value("catch_advice", rule=rule)
    before = result._stored("last_catch"), about.get("last_caught", year - 1)
    return advised(rule, catch, unit, year, *before) + converted(result, rule)


def _option(result: Result, rule: str) -> Any:
    """The risks of a rule's first catch. Earlier releases have them in the decision table."""
    if len(own := result._table("first_risks")):
        return own[own.rule == rule].iloc[0]
    table = result._table("decisions")
    return table[table.catch == result.value("catch_advice", rule=rule)].iloc[0]


def _judged_in(result: Result) -> int:
    """The year of the count that shows what the first catch does."""
    return result._stored("judged_in") or advice.first_counted(result) + 1


def _is_rested(result: Result) -> bool:
    return _judged_in(result) > advice.first_counted(result) + 1


def _below(result: Result) -> str:
    rest = " with no further catch" if _is_rested(result) else ""
    return f"Chance below threshold in {_judged_in(result)}{rest}"


def _findings(result: Result) -> list[str]:
    about, unit = result._stored("advice"), result._stored("stock")["unit"]
    if not _advising(result):
        return all_removals(result, quota=False)
    year, (first, *others) = about["first_year"], _advising(result)
    findings = [_lead(result, first)]
    if not np.isnan(risk := _option(result, first).overfishing):
        findings[0] += f" The chance that this is overfishing is {advice.share(result, risk)}."
    if others:
        catches = [result.value("catch_advice", rule=rule) for rule in others]
        span = " to ".join(dict.fromkeys(map(number, (min(catches), max(catches)))))
        which = "The other" if not about.get("no_catch") else "Of those that set a catch, the other"
        span += f" {spoken(unit)}" if other_units(result, first) else ""
        findings[0] += f" {which} {'rules advise' if others[1:] else 'rule advises'} {span}."
    abundance = number(result.value("forecast_abundance"))
    made, recruits = result._stored("opening_made"), about["recruitment"]
    whole = "whole " if has_sizes(result) else ""
    forecast = f"The {whole}stock at the start of {year} is forecast at {abundance} {spoken(unit)}"
    if made:
        forecast += f", with that year's {listing(made)}"
    elif recruits and not has_sizes(result):
        young = number(result.value("forecast_abundance", stage="recruit"))
        forecast += f". About {young} of those are recruits that no survey has yet seen"
    known = [name for name, years in recruits.get("covariates", {}).items() if year in years]
    forecast += f", forecast from the known {listing(known)}." if known else "."
    return [*findings, forecast, *all_removals(result)]


def _summary(result: Result) -> Listing:
    about, unit = result._stored("advice"), result._stored("stock")["unit"]
    year, forecast, rows = about["first_year"], result.value("forecast_abundance"), []
    for rule in _advising(result):
        option, catch = _option(result, rule), result.value("catch_advice", rule=rule)
        row = {"Rule": rule, f"Catch in {year} ({unit})": number(catch)}
        row |= {f"In {name}": rounded(a) for name, a in other_units(result, rule).items()}
        row["Share of forecast"] = percent(catch / forecast, 1) if forecast else MISSING
        row[f"Chance of overfishing in {year}"] = advice.share(result, option.overfishing)
        if not about.get("no_future"):
            row[_below(result)] = advice.share(result, option.depleted)
            target = "Biomass target" if size_of(result).during else "Abundance target"
            row[target] = _rebuilt(result, rule)
        rows.append(row)
    return Listing("Catch advice", list(rows[0]), [[row.get(k) for k in rows[0]] for row in rows])


def _rebuilt(result: Result, rule: str) -> str:
    """How the stock stands against its target, at an even chance."""
    rows = result.select("probability_rebuilt", rule=rule)
    short = rows.time[~(rows.estimate >= 0.5)].tolist()
    if rows.estimate.isna().any():
        return MISSING
    if not short:
        return "stays above"
    if short[0] > rows.time.iloc[0]:
        return f"falls below in {short[0]}"
    ended = short[-1] == rows.time.iloc[-1]
    return f"still below in {short[-1]}" if ended else f"rebuilt by {short[-1] + 1}"


def _options(result: Result) -> Listing:
    table, unit = result._table("decisions"), result._stored("stock")["unit"]
    columns = {
        f"Catch ({unit})": [number(catch) for catch in table.catch],
        "Share of the count": [percent(rate, 1) for rate in table.rate],
        "Chance of overfishing": [advice.share(result, p) for p in table.overfishing],
    }
    return Listing.of("What each catch would be", columns)


def _decisions(result: Result) -> list[Listing | str]:
    about, table = result._stored("advice"), result._table("decisions")
    year, unit = about["first_year"], result._stored("stock")["unit"]
    catches = {rule: result.value("catch_advice", rule=rule) for rule in _advising(result)}
    size, after = size_of(result), _judged_in(result)
    what = "Spawners" if size.during else "Stock"
    columns = {
        f"Catch ({unit})": [number(catch) for catch in table.catch],
        "Advised by": [listing(r for r in catches if catches[r] == catch) for catch in table.catch],
        "Chance of overfishing": [advice.share(result, p) for p in table.overfishing],
        "Chance it cannot be taken": [advice.share(result, p) for p in table.capped],
        _below(result): [advice.share(result, p) for p in table.depleted],
        **{f"{what} in {after} if {name}": table[name] for name in ("low", "middle", "high")},
    }
    if not any(columns["Advised by"]):
        del columns["Advised by"]
    note = (
        f"The last three columns give the median {advice.counted(result).lower()} a year later, if "
        f"the true stock in {year} is in the lowest, middle or highest third of what is plausible."
    )
    opening = f"The last three columns give the median {size.name} ({size.unit}) in {after}, if"
    third = "is in the lowest, middle or highest third of what is plausible"
    if _is_rested(result):
        note = (
            f"{opening} the whole stock at the start of {year} {third}. Most of the catch of "
            f"{year} comes after that year's spawners are counted, so it is judged by those of "
            f"{after}. Nothing is caught in {after} here; any fishing before they are counted "
            "would leave fewer."
        )
    elif size.during:
        note = (
            f"{opening} that of {after - 1} {third}. Spawners are counted during the year, so any "
            "catch taken after that shows only in the years ahead."
        )
    if about.get("status_quo"):
        note += " These catches are taken in the usual way, without any new measure."
    return [Listing.of(f"What each catch in {year} would do", columns), note]


def _fans(result: Result) -> Figure:
    about, history = result._stored("advice"), result._table("history")
    fans, unit = result._stored("fans"), result._stored("stock")["unit"]
    own = size_of(result).unit
    units = unit if own == unit else f"{own} for the stock and {unit} for the catch"
    panels, ends, alt = [], [], [f"Medians, in {units}."]
    for slot, (rule, fan) in enumerate(fans.items()):
        for name, label in (("counted", advice.counted(result)), ("catch", f"Catch ({unit})")):
            lowest, low, median, high, highest = np.array(fan[name], dtype=float)
            first = advice.first_counted(result) if name == "counted" else about["first_year"]
            years = first + np.arange(len(median))
            top = max(history[name].max(), *(np.max(each[name][3]) for each in fans.values()))
            layers: list[Layer] = [
                Line(history.year, history[name], color="black"),
                Line(years, median, lowest, highest, color=slot),
                Line(years, median, low, high, color=slot),
                *(advice.guides(result) if name == "counted" else []),
                advice.up_to(1.3 * top),
            ]
            panels.append(Panel("Year", label, layers, rule if name == "counted" else None))
            ends.append(f"{number(median[0])} in {years[0]} to {number(median[-1])} in {years[-1]}")
        alt.append(f'Under "{rule}" the stock goes from {ends[-2]}, and the catch from {ends[-1]}.')
    caption = (
        "The assessment's estimates in black, then each rule's median with its central 50% and "
        "95% of replicates. The level lines are the abundance threshold (black) and target (gray)."
    )
    return Figure("fans", caption, panels, columns=2, height=2.2, alt=" ".join(alt))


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
        panels.append(Panel("Year", "Probability", lines, title, percent_y=True))
    return [
        f"The abundance target is {advice.goal(result, 'abundance_target')}. A stock that is below "
        "it counts as rebuilt from the year after which it always has an even chance of being "
        "above.",
        Figure("rebuilding", f"The stock {size_of(result).when('each year')}.", panels, height=2.4),
    ]
