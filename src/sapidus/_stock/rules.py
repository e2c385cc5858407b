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
from sapidus._population.equilibrium import settle_where
from sapidus._population.structure import EXPLOITATION, Rate
from sapidus._population.two_stage import ADULTS
from sapidus._stock.loading import Stock
from sapidus._stock.schema import advice as schema
from sapidus._stock.schema.status import Mortality, Multiple, Setting
from sapidus._words import count, listing, number, percent, spoken
from sapidus.assessment._trend import SurveyTrend
from sapidus.management._closed_loop import Scenario
from sapidus.management._reference import Level
from sapidus.management._rules import Belief, ConstantCatch, ConstantRate, FollowIndex, Ramp, Rule
from sapidus.management._simulation import last_catch
from sapidus.management._standards import Standards

Rules = Sequence[str] | Mapping[str, Callable[[Any], float] | None] | None

_STANDARD_RULES: list[dict[str, Any]] = [
    {"name": "ramp", "kind": "ramp", "rate": "target", "lower": 0, "upper": "target"},
    {"name": "target rate", "kind": "exploitation", "rate": "target"},
    {"name": "current rate", "kind": "exploitation", "rate": "last"},
    {"name": "index", "kind": "index"},
    {"name": "closure", "kind": "exploitation", "rate": 0},
]
_HIGHEST_TRIGGER, _STALE = 1.0, 2
# ICES's two-over-three trend, with the safeguard and limits of its rfb rule.
_INDEX_DEFAULTS = {
    "recent_years": 2,
    "earlier_years": 3,
    "multiplier": 0.95,
    "trigger": 1.4,
    "max_increase": 0.2,
    "max_decrease": 0.3,
}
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


class _Undefined(Exception):
    """A rule rests on something that this stock does not have."""


def level_of(setting: Setting) -> Level:
    if isinstance(setting, Mortality):
        return Level("fishing_mortality", setting.fishing_mortality)
    if isinstance(setting, Multiple):
        return Level(setting.of, setting.times)
    return Level(setting) if isinstance(setting, str) else Level(None, setting)


def rules_of(stock: Stock, standards: Standards, chosen: Rules) -> tuple[list[Rule], list[str]]:
    """The rules that are defined, and notes on any that were supplied or left out."""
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
                _Resolver(standards, stock._spec.status.sex).rule(
                    sections[require_choice("The rule", name, sections)]
                )
            )
        except _Undefined as reason:
            notes.append(f'The rule "{name}" is left out, because {reason}.')
    if not rules:
        raise InputError(
            f"{stock._file}: no rule can be applied. {' '.join(notes)} "
            "Add a [[rule]] with a number for its rate or catch."
        )
    if not stock._spec.rule and None in functions.values():
        notes.insert(0, "The stock file has no [[rule]], so standard rules are compared.")
    return rules, notes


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


class _Resolver:
    """Gives each reference point in a rule its best estimate."""

    def __init__(self, standards: Standards, sex: str | None) -> None:
        self.sex = sex if sex in standards.basis.fit.model.structure.sexes else None
        self.standards, self.unit = standards, standards.basis.fit.data.unit

    def rule(self, section: schema.Rule) -> Rule:
        catch_for: Any
        if section.kind == "index":
            return self._index(section)
        if section.kind == "catch":
            catch, words = self._value(section.catch, "catch")
            catch_for, words = ConstantCatch(catch), f"Catch {words} each year"
        else:
            catch_for, words = self._rate(section.rate)
            words = f"Take {words}" if catch_for.of.is_share else f"Fish at {words}"
        if section.kind == "ramp":
            catch_for, falling = self._ramp(section, catch_for)
            words += falling
        for limit, verb in ((section.max_increase, "rises"), (section.max_decrease, "falls")):
            words += (
                "" if limit is None else f"; the catch {verb} by at most {percent(limit)} a year"
            )
        return Rule(
            section.name, f"{words}.", catch_for, section.max_increase, section.max_decrease
        )

    def _index(self, section: schema.Rule) -> Rule:
        keys = _INDEX_DEFAULTS | section.model_dump(include=set(_INDEX_DEFAULTS), exclude_none=True)
        recent, earlier, multiplier, trigger, rise, fall = keys.values()
        data = self.standards.basis.fit.data
        trend = SurveyTrend.of(data).over(data)
        if (years := np.count_nonzero(~np.isnan(trend))) < recent + earlier:
            raise _Undefined(f"it needs {recent + earlier} years of surveys, and has {years}")
        if (newest := data.years[~np.isnan(trend)][-1]) < data.advice_year - _STALE:
            raise _Undefined(f"it follows the surveys, which end in {newest}")
        if not last_catch(self.standards.basis.fit):
            raise _Undefined("it moves the last catch, which was 0")
        words = (
            f"Catch {multiplier:g} times the last catch, times the surveys' mean over the last "
            f"{count(int(recent), 'year')} over that of the {earlier} before, rising by at most "
            f"{percent(rise)} and falling by at most {percent(fall)}"
        )
        if trigger:
            words += f"; and less, in proportion, below {trigger:g} times their lowest on record"
        # Where the surveys have hardly varied, a usual year must not count as a low one.
        level = min(trigger * float(np.nanmin(trend)), _HIGHEST_TRIGGER)
        rule = FollowIndex(int(recent), int(earlier), multiplier, level, rise, fall)
        return Rule(section.name, f"{words}.", rule)

    def _rate(self, setting: Setting) -> tuple[ConstantRate, str]:
        """A number is a share. A named level is in the rate that status is judged by."""
        standards, level, own = self.standards, level_of(setting), self.standards.goals.rate
        value, words = self._value(setting, "exploitation")
        if level.of is None:
            own = Rate(sex=self.sex)
            words = percent(value, 1)
        if own.sex and own.is_share:
            words = words.replace("%", f"% of the {own.sex}s", 1)
        share = value
        if own != EXPLOITATION:
            best = standards.basis.best
            at = settle_where(best.population, best.state, lambda at: value - at.rate(own))
            share = float(at.exploitation_rate[0])
        return ConstantRate(value, own, share), words

    def _ramp(self, section: schema.Rule, rate: ConstantRate) -> tuple[Ramp, str]:
        least, least_words = self._rate(section.lower_rate or 0.0)
        lower, lower_words = self._value(section.lower, "abundance")
        upper, upper_words = self._value(section.upper, "abundance")
        if least.share == 0 and not rate.of.is_share:
            least_words = "0"
        if lower >= upper:
            raise _Undefined(
                f"its lower abundance, {lower_words}, is not below its upper, {upper_words}"
            )
        if least.share > rate.share:
            raise _Undefined(f"its lower_rate, {least_words}, is above its rate")
        part = self.standards.goals.part
        counted = "last year's " * part.during + part.name.replace("_", " ")
        go = "go" if counted.endswith("s") and not part.unit else "goes"
        words = f", falling to {least_words} as {counted} {go} from {upper_words} to {lower_words}"
        return Ramp(rate, least, lower, upper, part.name), words

    def _value(self, setting: Setting | None, measure: str) -> tuple[float, str]:
        """A setting's number, and the number in words."""
        assert setting is not None
        standards, level = self.standards, level_of(setting)
        if reason := standards.why_not(level, measure):
            raise _Undefined(f'"{level.of}" is undefined: {reason}' if level.of else reason)
        if (
            level.of == "last"
            and np.isnan(standards.value(level, measure)[0])
            and measure != "catch"
        ):
            raise _Undefined("no year has both a catch and a count of the whole stock")
        if measure == "exploitation":
            value = float(standards.value(level, measure)[0])
            words = standards.shown(value)
        else:
            value = (
                self._catch(level)
                if measure == "catch"
                else float(standards.value(level, measure)[0])
            )
            unit = standards.goals.part.unit if measure == "abundance" else None
            words = f"{number(value)} {spoken(unit or self.unit)}"
        return value, words + (f" ({standards.in_words(level, measure)})" if level.of else "")

    def _catch(self, level: Level) -> float:
        if level.of == "msy":
            return level.times * float(self.standards.point("msy").catch[0])
        return level.times * (last_catch(self.standards.basis.fit) if level.of else 1)
