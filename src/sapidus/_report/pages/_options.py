"""Measures set against the status quo: what each costs at first, and what it gains later."""

import math
from collections.abc import Iterator
from typing import Any

from sapidus._report import advice
from sapidus._report.page import Figure, Guide, Layer, Line, Listing, Panel
from sapidus._report.pages.assess.measures import has_sizes, size_of
from sapidus._result import Result
from sapidus._words import MISSING, capital, count, listing, number, percent, spans, spoken

_MOST_SPOKEN = 6


def change(share: float | None) -> str:
    """
    >>> [change(share) for share in (0.1234, -0.003, -1e-9, None)]
    ['+12.3%', '-0.3%', '0.0%', '–']
    """
    if share is None or not math.isfinite(share):
        return MISSING
    return f"{share:+,.1%}" if round(share, 3) else "0.0%"


def more_or_less(share: float, what: str, plural: bool = False) -> str:
    """
    >>> more_or_less(-0.2, "adults", plural=True), more_or_less(1e-5, "catch")
    ('20.0% fewer adults', 'about the same catch')
    """
    if not round(share, 3):
        return f"about the same {what}"
    word = "more" if share > 0 else "fewer" if plural else "less"
    return f"{percent(abs(share), 1)} {word} {what}"


class Options:
    """The rules of a projection that has a status quo."""

    def __init__(self, result: Result) -> None:
        self.result, self.about = result, result._stored("advice")
        self.usual, self.size = self.about["status_quo"], size_of(result)
        self.others = [rule for rule in self.about["rules"] if rule != self.usual]
        years, self.unit = result.settings["project"]["years"], result._stored("stock")["unit"]
        self.first, self.last = self.about["first_year"], self.about["first_year"] + years - 1
        self.end = advice.first_counted(result) + years
        self.years = list(dict.fromkeys([self.first, self.last]))
        # Only a model with fleets tells what is kept from what is killed.
        self.taken = "landings" if has_sizes(result) else "catch"
        self.fleets = _fleets(result)

    def amount(self, rule: str) -> float:
        return self.result.value(self.taken, rule=rule, time=self.first)

    def cost(self, rule: str, year: int, **fleet: str) -> float:
        return self.result.value("landings_change", rule=rule, time=year, **fleet)

    def gain(self, rule: str) -> float:
        return self.result.value("stock_change", rule=rule, time=self.end)

    def risks(self, rule: str) -> dict[str, str]:
        result = self.result
        chances = {
            "Years of overfishing": result.value("probability_overfishing", rule=rule),
            f"Chance below threshold in {self.end}": self._at_end("below_threshold", rule),
            f"Chance above target in {self.end}": self._at_end("rebuilt", rule),
        }
        return {name: advice.share(result, chance) for name, chance in chances.items()}

    def _at_end(self, what: str, rule: str) -> float:
        return self.result.value(f"probability_{what}", rule=rule, time=self.end)

    def findings(self) -> list[str]:
        """The status quo and each option; then the sizes that meet each goal."""
        over, under, _ = self.risks(self.usual).values()
        risks = [f"overfishing in {over} of years"] if over != MISSING else []
        if under != MISSING:
            risks.append(f"a chance of {under} that the stock is below its threshold in {self.end}")
        amount = f"{number(self.amount(self.usual))} {spoken(self.unit)} in {self.first}"
        expected = (
            f"landings of {amount} are" if has_sizes(self.result) else f"a catch of {amount} is"
        )
        years = (self.about["recruitment"] or {}).get("recent_years")
        level = f"at its mean of {spans(years)}" if years else "as in recent years"
        lead = [f"If fishing goes on {level}, {expected} expected"]
        lead[0] += f", with {listing(risks)}." if risks else "."
        measures = [rule for rule in self.others if rule in self.about["no_catch"]]
        for rule in measures[:_MOST_SPOKEN]:
            lead.append(self._against(rule, rule != measures[0], over, under))
        if unsaid := measures[_MOST_SPOKEN:]:
            lead.append(f"The table of options has {count(len(unsaid), 'other')}.")
        if self.result._stored("judged_in") > self.end:
            lead.append("Spawners are counted before most of this catch, so project more years.")
        return [" ".join(lead), *self._solved()]

    def _effects(self, rule: str, brief: bool) -> str:
        """A ``brief`` clause leaves out what an earlier one has named."""
        cost, gain = self.cost(rule, self.first), self.gain(rule)
        taken = f"the {self.taken} in {self.first}"
        if math.isnan(cost):
            text = f"gives {number(self.amount(rule))} as {taken}"
        elif not round(cost, 3):
            text = f"hardly changes {taken}"
        elif cost > 0:
            text = f"adds {percent(cost, 1)} to {taken}"
        else:
            text = f"costs {percent(-cost, 1)}" + ("" if brief else f" of {taken}")
        if len(on := self.result.select("probability_in_force", rule=rule, time=self.first)):
            chance = advice.share(self.result, on.estimate.iloc[0])
            text += f" (on average: its chance of being in force in {self.first} is {chance})"
        if math.isnan(gain):
            return text
        what = "" if brief else f"{'stock' if self.size.is_whole else self.size.name} in {self.end}"
        return f"{text} and leaves {more_or_less(gain, what, self.size.is_plural).strip()}"

    def _against(self, rule: str, brief: bool, usual_over: str, usual_under: str) -> str:
        text = f'"{rule}" {self._effects(rule, brief)}'
        over, under, _ = self.risks(rule).values()
        moved = [f"overfishing in {over} of years"] if over != usual_over else []
        if under != usual_under:
            moved.append(f"a chance of {under} of being below the threshold")
        same = "" if over == under == MISSING else ", with the same risks"
        return f"{text}, with {listing(moved)}." if moved else f"{text}{same}."

    def goals(self) -> dict[str, list[str]]:
        """The rules that share each goal. One that others were made to match is among them."""
        solved, groups = self.about["solved"], dict[str, list[str]]()
        for rule, goal in solved.items():
            words, like = goal["words"], goal["like"]
            own = solved.get(like, {})
            if (own.get("what"), own.get("sex")) == (goal["what"], goal["sex"]):
                words = own["words"]
            group = groups.setdefault(words, [])
            group += [r for r in (like, rule) if r in self.about["rules"] and r not in group]
        return groups

    def _solved(self) -> Iterator[str]:
        for words, rules in self.goals().items():
            sizes = [
                f'"{r}" needs {self.solved_size(r)}' for r in rules if r in self.about["solved"]
            ]
            given = listing(f'"{rule}"' for rule in rules if rule not in self.about["solved"])
            yield f"For {words}{f', as under {given}' if given else ''}, {listing(sizes)}."

    def solved_size(self, rule: str) -> str:
        if not (goal := self.about["solved"].get(rule)):
            return "as given"
        key, size = goal["key"], goal["size"]
        if key in ("minimum", "maximum"):
            return f"a {key} size of {size:.4g}"
        if key == "days":
            return count(round(size), "day")
        if key == "share":
            return f"{percent(size)} of mature females shielded"
        return f"{percent(1 - size, 1)} less effort" if size < 1 else "no cut in effort"

    def _outcomes(self, rule: str, fleets: list[str]) -> dict[str, str]:
        cells = {}
        for year in self.years:
            cells[f"{capital(self.taken)} in {year}"] = change(self.cost(rule, year))
            for fleet in fleets:
                cells[f'Of "{fleet}" in {year}'] = change(self.cost(rule, year, fleet=fleet))
        stock = {f"{capital(self.size.name)} in {self.end}": change(self.gain(rule))}
        return cells | stock | self.risks(rule)

    def table(self) -> Listing:
        amount = f"Median {self.taken} in {self.first} ({self.unit})"
        rows: list[dict[str, Any]] = [
            {"Rule": rule, amount: number(self.amount(rule))} | self._outcomes(rule, [])
            for rule in (self.usual, *self.others)
        ]
        caption = "Options. A percentage with a sign is the mean's change from the status quo"
        return Listing(caption, list(rows[0]), [list(row.values()) for row in rows])

    def equivalents(self) -> Iterator[Listing]:
        for words, rules in self.goals().items():
            if rules[1:]:
                columns = [
                    {"Size of the measure": self.solved_size(rule)}
                    | self._outcomes(rule, self.fleets)
                    for rule in rules
                ]
                rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
                caption = f"Equivalent options for {words}, against the status quo"
                yield Listing(caption, ["Option", *rules], rows)

    def by_fleet(self) -> list[Listing]:
        if not (self.fleets and self.others):
            return []
        rows = [
            [rule, fleet, self.result.value("landings", rule=rule, fleet=fleet, time=self.first)]
            + [change(self.cost(rule, year, fleet=fleet)) for year in self.years]
            for rule in (self.usual, *self.others)
            for fleet in self.fleets
        ]
        header = ["Rule", "Fleet", f"Median landings in {self.first} ({self.unit})"]
        header += [f"Change in {year}" for year in self.years]
        return [
            Listing(
                "What each fleet lands, and the mean's change from the status quo", header, rows
            )
        ]

    def figure(self) -> Figure | None:
        panels = []
        for quantity, title in (("landings_change", self.taken), ("stock_change", self.size.name)):
            layers: list[Layer] = []
            for slot, rule in enumerate(self.about["rules"]):
                rows = self.result.select(quantity, rule=rule)
                if rule != self.usual and rows.estimate.notna().sum() > 1:
                    layers.append(Line(rows.time, rows.estimate, label=rule, color=slot))
            if layers:
                layers += [Guide(y=0), advice.legend_on_top]
                panels.append(
                    Panel("Year", "Change", layers, capital(title), from_zero=False, percent_y=True)
                )
        caption = "Each rule's mean, as a change from the status quo."
        alt = " ".join(
            f'Under "{rule}" the change in {self.taken} goes from '
            f"{change(self.cost(rule, self.first))} to {change(self.cost(rule, self.last))}, and "
            f"that in {self.size.name} reaches {change(self.gain(rule))}."
            for rule in self.others
        )
        return (
            Figure("options", caption, panels, columns=2, height=3.0, alt=alt) if panels else None
        )


def _fleets(result: Result) -> list[str]:
    """Those with landings, unless there is only one."""
    rows = (row for row in result._content["estimates"] if row["quantity"] == "landings")
    fleets = {row["group"]["fleet"]: 0 for row in rows if "fleet" in row["group"] and row["upper"]}
    return list(fleets) if len(fleets) > 1 else []
