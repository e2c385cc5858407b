"""From ``[[rule]]`` and ``[[scenario]]`` to what a simulation runs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from sapidus._errors import InputError, require_choice
from sapidus._inference.checksums import Pinned
from sapidus._inference.parameters import Array
from sapidus._population.two_stage import ADULTS
from sapidus._stock.loading import Stock
from sapidus._stock.resolver import Resolver, Undefined
from sapidus._stock.schema import advice as schema
from sapidus._words import listing
from sapidus.management._closed_loop import Scenario
from sapidus.management._rules import Belief, Rule
from sapidus.management._solving import STATUS_QUO
from sapidus.management._world import Plan

Rules = Sequence[str] | Mapping[str, Callable[[Any], float] | None] | None

_STANDARD_RULES: list[dict[str, Any]] = [
    {"name": "ramp", "kind": "ramp", "rate": "target", "lower": 0, "upper": "target"},
    {"name": "target rate", "kind": "exploitation", "rate": "target"},
    {"name": "current rate", "kind": "exploitation", "rate": "last"},
    {"name": "index", "kind": "index"},
    {"name": "closure", "kind": "exploitation", "rate": 0},
]
_STANDARD_SCENARIOS = [
    Scenario("as assessed"),
    Scenario("higher mortality", mortality_factor=1.25),
    Scenario("poor recruitment", recruitment_factor=0.7),
    Scenario("unreported catch", unreported_fraction=0.2),
    Scenario("drifting catchability", catchability_drift=0.02),
]


class Outlook(NamedTuple):
    """What a Python rule knows at the start of ``year``: the estimated ``abundance``, the
    ``adults`` among it, and ``last_catch``, which it advised a year before or, at first, was
    taken."""

    year: int
    abundance: float
    adults: float
    last_catch: float


@dataclass(frozen=True)
class UserFunction:
    name: str
    function: Callable[[Outlook], float]

    def __call__(self, belief: Belief) -> Array:
        adults = belief.counts.get(ADULTS.name, belief.abundance)
        rows = np.column_stack([belief.abundance, adults, belief.last_catch]).tolist()
        return np.array([self._catch(Outlook(belief.year, *row)) for row in rows])

    def _catch(self, outlook: Outlook) -> float:
        catch = self.function(outlook)
        is_number = isinstance(catch, Real) and not isinstance(catch, bool)
        if not (is_number and 0 <= float(catch) < math.inf):
            raise InputError(
                f'The rule "{self.name}" returned {catch!r} for {outlook}. '
                "It must return a catch: a finite number, 0 or more."
            )
        return float(catch)


class NoRule(InputError):
    """Every rule rests on something that the stock does not have."""


def rules_of(
    stock: Stock, plan: Plan, chosen: Rules, *, first: bool = False
) -> tuple[list[Rule], list[str]]:
    """The rules that are defined, or the ``first`` of them, and notes on any that were supplied or
    left out."""
    standards = plan.standards
    sections = {s.name: s for s in stock._spec.rule or (schema.Rule(**r) for r in _STANDARD_RULES)}
    aimless = not stock._spec.rule and "exploitation_target" in standards.undefined
    if standards.basis.no_scale or aimless:
        # A rule that needs no scale leads, even if the stock file has none. With no rate to aim
        # for, it is also safer than to keep whatever rate the fit has now.
        if all(section.kind != "index" for section in sections.values()):
            name = "index" if "index" not in sections else "standard index"
            sections.setdefault(name, schema.Rule(name=name, kind="index"))
        sections = dict(sorted(sections.items(), key=lambda item: item[1].kind != "index"))
    functions = (
        chosen if isinstance(chosen, Mapping) else dict.fromkeys(_names("rules", chosen, sections))
    )
    rules, notes = [], []
    for name, function in functions.items():
        if function is not None:
            rules.append(_user_rule(name, function))
            continue
        try:
            rules.append(
                Resolver(stock, plan, sections[require_choice("The rule", name, sections)]).rule()
            )
            if first:
                break
        except Undefined as reason:
            notes.append(f'The rule "{name}" is left out, because {reason}.')
    if not rules:
        raise NoRule(
            f"{stock._file}: no rule can be applied. {' '.join(notes)} "
            "Add a [[rule]] with a number for its rate or catch."
        )
    if not stock._spec.rule and None in functions.values():
        notes.insert(0, "The stock file has no [[rule]], so standard rules are compared.")
    return rules, notes


def with_status_quo(rules: list[Rule]) -> list[Rule]:
    """Measures are judged against going on without them."""
    if any(rule.is_status_quo for rule in rules) or all(
        rule.catch_for and rule.measures == STATUS_QUO.measures for rule in rules
    ):
        return rules
    names = {rule.name for rule in rules}
    name = next(
        name
        for name in (STATUS_QUO.name + " (no change)" * i for i in range(99))
        if name not in names
    )
    return [*rules, STATUS_QUO._replace(name=name)]


def scenarios_of(
    stock: Stock, has_mortality: bool, chosen: Sequence[str] | None
) -> tuple[list[Scenario], list[str]]:
    given = [Scenario(**section.model_dump()) for section in stock._spec.scenario]
    known = {scenario.name: scenario for scenario in given or _STANDARD_SCENARIOS}
    wanted = [
        known[require_choice("The scenario", name, known)]
        for name in _names("scenarios", chosen, known)
    ]
    scenarios = [scenario for scenario in wanted if has_mortality or scenario.mortality_factor == 1]
    notes = [] if given else ["The stock file has no [[scenario]], so standard scenarios are used."]
    if left_out := listing(f'"{s.name}"' for s in wanted if s not in scenarios):
        notes.append(f"Left out, because this kind of model has no natural mortality: {left_out}.")
    if not scenarios:
        raise InputError(f"{stock._file}: no scenario can be run. {notes[-1]} Choose another.")
    return scenarios, notes


def _names(what: str, chosen: Sequence[str] | None, known: Mapping[str, object]) -> list[str]:
    if chosen is None:
        return list(known)
    names = [chosen] if isinstance(chosen, str) else chosen
    if not isinstance(names, Sequence) or not names or not all(isinstance(n, str) for n in names):
        raise InputError(
            f'{what} cannot be {chosen!r}. Give a list of names, such as ["{next(iter(known))}"].'
        )
    return list(dict.fromkeys(names))


def _user_rule(name: str, function: Callable[[Any], float]) -> Rule:
    if not isinstance(name, str) or not callable(function):
        raise InputError(
            f"rules cannot hold {name!r}: {function!r}. Give a name, and a function of the outlook "
            "that returns a catch."
        )
    return Rule(name, "A Python function.", UserFunction(name, Pinned(name, function)))
