"""From one ``[[rule]]`` to what a simulation runs, with the words for it."""

from typing import Any

import numpy as np

from sapidus._errors import suggest
from sapidus._population.equilibrium import settle_where
from sapidus._population.structure import EXPLOITATION, Rate
from sapidus._population.year import Fishing
from sapidus._stock.loading import Stock
from sapidus._stock.measures import Regulator
from sapidus._stock.schema import advice as schema
from sapidus._stock.schema.measures import Goal
from sapidus._stock.schema.status import Mortality, Multiple, Setting
from sapidus._words import capital, count, number, percent, spoken
from sapidus.assessment._trend import SurveyTrend
from sapidus.management._projection import first_belief, first_draws
from sapidus.management._reference import Level, References
from sapidus.management._rules import Buffered, ConstantCatch, ConstantRate, FollowIndex, Ramp, Rule
from sapidus.management._solving import HARVEST, REBUILT, SPAWNERS, STATUS_QUO, Aim, Solver
from sapidus.management._world import Plan, last_catch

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
_GOAL_YEARS = 10
# A size that comes this close to a goal, and within a tenth of a small one, meets it.
_NEAR = 0.005


class Undefined(Exception):
    """A rule rests on something that this stock does not have."""


def level_of(setting: Setting) -> Level:
    if isinstance(setting, Mortality):
        return Level("fishing_mortality", setting.fishing_mortality)
    if isinstance(setting, Multiple):
        return Level(setting.of, setting.times)
    return Level(setting) if isinstance(setting, str) else Level(None, setting)


class Resolver:
    """Gives each reference point in a rule its best estimate, and each measure its size. ``plan``
    has no rules yet."""

    def __init__(self, stock: Stock, plan: Plan, section: schema.Rule) -> None:
        self.stock, self.plan, self.section, self.standards = stock, plan, section, plan.standards
        basis, sex = plan.standards.basis, stock._spec.status.sex
        self.sex, self.unit = (
            sex if sex in basis.fit.model.structure.sexes else None,
            basis.fit.data.unit,
        )
        self.regulator, self.best = None, basis.best
        if section.kind == "measures" or any(getattr(section, key) for key in schema.SHAPING_KEYS):
            self.regulator = Regulator(stock, basis, section, f'[[rule]] "{section.name}"')
            self.regulator.require_fishing()
        if (
            section.kind != "measures"
            and self.regulator
            and (shape := self.regulator.measures().shape)
        ):
            self.best = self.best._replace(population=self.best.population.under(shape))

    def rule(self) -> Rule:
        if self.section.kind == "measures":
            if reason := self.standards.basis.no_status_quo:
                raise Undefined(f"it changes recent fishing, and {reason}")
            return (
                self._measured() if self.section.goal is None else self._solved(self.section.goal)
            )
        rule = self._index(self.section) if self.section.kind == "index" else self._catching()
        if self.regulator is None:
            return rule
        words = f"{rule.words} Also {'; '.join(self.regulator.words())}."
        return rule._replace(words=words, measures=self.regulator.measures())

    def _measured(self, size: float = np.nan) -> Rule:
        assert self.regulator is not None
        text = "; ".join(self.regulator.words(size))
        words = f"{capital(text)}." if text else STATUS_QUO.words
        measures, trigger = self.regulator.measures(size), self.regulator.trigger()
        return Rule(self.section.name, words, None, measures=measures, trigger=trigger)

    def _solved(self, goal: Goal) -> Rule:
        assert self.regulator is not None
        aim, (key, mildest, most) = self._aim(goal), self.regulator.span()
        others = [self._other(goal.like)] if goal.like else []
        solver = Solver(self.plan._replace(rules=[self._measured(mildest), *others]), aim)
        if np.isnan(solver.reached(STATUS_QUO)):
            raise Undefined(
                "its goal is set against the status quo, which leaves nothing to compare"
            )
        if others:
            aim = solver.aim = aim._replace(value=solver.reached(others[0]))
        size = solver.solve(self._measured, mildest, most)
        rule = self._measured(size)
        reached, wanted = solver.reached(rule), self._aim_words(aim)
        near = _NEAR if aim.what == REBUILT else min(_NEAR, abs(aim.value) / 10 + 1e-4)
        if not reached >= aim.value - near:
            best = self._aim_words(aim._replace(value=max(reached, 0)))
            raise Undefined(f"no size of its measure gives {wanted}. At the most it gives {best}")
        if reached > aim.value + 2 * _NEAR:
            wanted = (
                f"{self._aim_words(aim._replace(value=reached))}, where the goal is "
                f"{percent(aim.value)}"
            )
        about = aim._asdict() | {
            "key": key,
            "size": size,
            "words": self._aim_words(aim),
            "like": goal.like,
        }
        return rule._replace(words=f"{rule.words} That gives {wanted}.", goal=about)

    def _aim(self, goal: Goal) -> Aim:
        assert self.regulator is not None
        if reason := self.standards.basis.no_scale:
            raise Undefined(f"the effect of a measure is not known: {reason}")
        if goal.sex and goal.sex not in self.standards.basis.fit.model.structure.sexes:
            raise self.regulator.error("a goal for one sex needs a model with two. Remove sex.")
        if goal.spawner_gain:
            return Aim(SPAWNERS, goal.spawner_gain, goal.years or _GOAL_YEARS)
        if goal.rebuilt is None:
            return Aim(HARVEST, goal.harvest_cut or np.nan, sex=goal.sex)
        if reason := self.standards.undefined.get("abundance_target"):
            raise Undefined(f"there is no target to rebuild to: {reason}")
        return Aim(REBUILT, goal.rebuilt, goal.years or _GOAL_YEARS)

    def _other(self, name: str) -> Rule:
        assert self.regulator is not None
        own = {
            r.name: r
            for r in self.stock._spec.rule
            if r.kind == "measures" and not (r.goal and r.goal.like)
        }
        if name not in own:
            raise self.regulator.error(
                f'its goal is like "{name}", which is no rule of measures with a size or goal of '
                f"its own. {suggest(name, own)}"
            )
        try:
            return Resolver(self.stock, self.plan, own[name]).rule()
        except Undefined:
            raise Undefined(f'it is to match "{name}", which is left out') from None

    def _aim_words(self, aim: Aim) -> str:
        share, counted = (
            percent(aim.value, 1).replace(".0%", "%"),
            self.standards.goals.part.name.replace("_", " "),
        )
        if aim.what == HARVEST:
            return f"a cut of {share} in the first year's landings" + (
                f" of {aim.sex}s" if aim.sex else ""
            )
        after = f"after {count(aim.years, 'year')}"
        if aim.what == SPAWNERS:
            return f"{share} more {counted} than the status quo {after}"
        return f"a chance of {share} of being above the target {after}"

    def _catching(self) -> Rule:
        section = self.section
        catch_for: Any
        if section.kind == "catch":
            catch, words = self._value(section.catch, "catch")
            catch_for, words = ConstantCatch(catch), f"Catch {words} each year"
        elif section.kind == "risk":
            catch_for, words = self._risk()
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

    def _risk(self) -> tuple[Buffered, str]:
        """Each draw of next year's stock has a catch at its own rate, and the advice is their
        quantile (Prager & Shertzer 2010). Later years keep the same share of the catch at that
        rate."""
        setting, chance = self.section.rate or "threshold", self.section.probability
        (rate, words), draws = self._rate(setting), first_draws(self.plan)
        assert chance is not None
        if not rate.value or self.standards.basis.no_equilibrium:
            raise Undefined(
                "a chance of overfishing needs a model of the stock, and a rate above 0"
            )
        future, measures = draws.future, self.regulator.measures() if self.regulator else None
        if measures and measures.shape:
            future = future.under(measures.shape)
            draws = draws._replace(population=draws.population.under(measures.shape))
        rates = References(draws, self.standards.goals).value(
            level_of(setting), "exploitation", rate.of
        )
        limits = rates * future.count(draws.state)
        if rate.of != EXPLOITATION:
            fishing = Fishing(fraction=future.fraction_at(draws.state, rate.of, rates))
            limits = future.step(draws.state, fishing).catch
        plain = Rule("", "", rate, measures=measures or STATUS_QUO.measures)
        share = float(np.nanquantile(limits[1:], chance) / plain.advise(first_belief(self.plan))[0])
        text = (
            f"Take the catch that has a chance of {percent(chance)} of passing {words}, which is "
            f"{percent(share)} of the catch at that rate"
        )
        return Buffered(rate, share), text

    def _index(self, section: schema.Rule) -> Rule:
        keys = _INDEX_DEFAULTS | section.model_dump(include=set(_INDEX_DEFAULTS), exclude_none=True)
        recent, earlier, multiplier, trigger, rise, fall = keys.values()
        data = self.standards.basis.fit.data
        trend = SurveyTrend.of(data).over(data)
        if (years := np.count_nonzero(~np.isnan(trend))) < recent + earlier:
            raise Undefined(f"it needs {recent + earlier} years of surveys, and has {years}")
        if (newest := data.years[~np.isnan(trend)][-1]) < data.advice_year - _STALE:
            raise Undefined(f"it follows the surveys, which end in {newest}")
        if not last_catch(self.standards.basis.fit):
            raise Undefined("it moves the last catch, which was 0")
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
        level, own = level_of(setting), self.standards.goals.rate
        value, words = self._value(setting, "exploitation")
        if level.of is None:
            own = Rate(sex=self.sex)
            words = percent(value, 1)
        if own.sex and own.is_share:
            words = words.replace("%", f"% of the {own.sex}s", 1)
        share = value
        if own != EXPLOITATION:
            best = self.best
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
            raise Undefined(
                f"its lower abundance, {lower_words}, is not below its upper, {upper_words}"
            )
        if least.share > rate.share:
            raise Undefined(f"its lower_rate, {least_words}, is above its rate")
        part = self.standards.goals.part
        counted = "last year's " * (part.during and not section.solved) + part.name.replace(
            "_", " "
        )
        go = "go" if counted.endswith("s") and not part.unit else "goes"
        counted = f"the {counted} that the catch leaves" if section.solved else counted
        if section.solved and part.during:
            best = self.standards.basis.best
            if (share := float(np.mean(best.future.caught_before(best.state, part)))) < 0.5:
                counted += f" (counted when only {percent(share)} of it has been taken)"
        words = f", falling to {least_words} as {counted} {go} from {upper_words} to {lower_words}"
        closed = 0.0
        if section.closed_below is not None:
            closed, closed_words = self._value(section.closed_below, "abundance")
            words += f", and closed below {closed_words}"
        if section.solved and (reason := self.standards.basis.no_equilibrium):
            raise Undefined(f"what its catch leaves is not known: {reason}")
        return Ramp(rate, least, lower, upper, part.name, closed, bool(section.solved)), words

    def _value(self, setting: Setting | None, measure: str) -> tuple[float, str]:
        """A setting's number, and the number in words."""
        assert setting is not None
        standards, level = self.standards, level_of(setting)
        if reason := standards.why_not(level, measure):
            raise Undefined(f'"{level.of}" is undefined: {reason}' if level.of else reason)
        if (
            level.of == "last"
            and np.isnan(standards.value(level, measure)[0])
            and measure != "catch"
        ):
            raise Undefined("no year has both a catch and a count of the whole stock")
        if measure == "exploitation":
            own = (
                standards
                if self.best is standards.basis.best
                else References(self.best, standards.goals)
            )
            value = float(own.value(level, measure)[0])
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
