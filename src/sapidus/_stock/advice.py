"""The order of work in a projection and in a strategy evaluation."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from sapidus._errors import FitError, InputError, SapidusError, require_choice, require_number
from sapidus._inference.batches import Store
from sapidus._inference.checksums import code_checksum
from sapidus._inference.parallel import Progress, Runner, Seed, generator, recorded_seed
from sapidus._population.year import LARGEST_FRACTION
from sapidus._result import Estimate, Result
from sapidus._stock.assess import fit_stock
from sapidus._stock.conversions import in_other_units
from sapidus._stock.explorer import grid_of
from sapidus._stock.kinds import kinds, settings_of
from sapidus._stock.loading import Stock
from sapidus._stock.rules import Rules, rules_of, scenarios_of, with_status_quo
from sapidus._stock.status import standards_of
from sapidus._words import listing
from sapidus.assessment._fit import StockFit
from sapidus.assessment._model import StockModel
from sapidus.assessment._sources.source import Source
from sapidus.management._closed_loop import Estimator
from sapidus.management._evaluation import Evaluation, check_refits
from sapidus.management._explorer import explore
from sapidus.management._projection import run_projection
from sapidus.management._reference import GOALS, RECORD
from sapidus.management._rules import Ramp
from sapidus.management._status import check_standards, measured_by
from sapidus.management._world import Plan

_MOST_PROJECTED = 10_000_000
# Refits grow dearer with each year, and each worker keeps a built model for every few of them.
_MOST_LOOPED_YEARS = 60
_SIMPLER = (
    "The true stock has sizes, and the {} model that assesses it has none. So a rule takes the "
    "share of the whole stock that its rate takes at equilibrium, and reads its levels from that "
    "model's estimates, scaled by their past ratio to the true stock's."
)


def project(
    stock: Stock | Result,
    *,
    years: int = 10,
    replicates: int = 1000,
    rules: Rules = None,
    recruitment: str = "curve",
    deterministic: bool = False,
    kind: str | None = None,
    quick: bool = False,
    explorer: bool = True,
    rng: Seed = 0,
    workers: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Advise next year's catch under each harvest rule, and project the stock under it.

    Each replicate draws the stock and its parameters from the fit. Next year's catch is set from a
    forecast. In later years a rule sees the true stock, so its risk is understated:
    :func:`evaluate` adds the assessment's error. Catches are all removals, in the stock's unit.

    Parameters
    ----------
    stock
        The stock, from :func:`load_stock`; or a result of :func:`assess`, whose fit is then used.
    years
        How many years to simulate.
    replicates
        How many futures to simulate. Every rule meets the same ones.
    rules
        The names of the rules to run. By default all the stock file's, or five standard ones.

        A dictionary gives each name a function, or None for the rule of that name. A function is
        given an object with the ``year``, the estimated ``abundance`` and ``adults`` at its start,
        and the ``last_catch`` advised, and returns the catch from those alone.
    recruitment
        ``"curve"``, the fitted curve with departures like the past ones, or ``"resample"``, the
        recruits of past years whatever the adults.
    deterministic
        Run the best estimate once, with no error of any kind.
    kind
        A kind of model to use instead of the stock file's.
    quick
        Skip the check of the model's assumptions.
    explorer
        For a stock with sizes, also project every combination of some levels of effort, size limits
        and closures, for the report's sliders.
    rng
        The seed of the random draws. One seed gives one result.
    workers
        How many processes to use. The result does not depend on it.
    scheduler
        The address of a Dask scheduler to run on, such as ``"tcp://127.0.0.1:8786"``.

    Returns
    -------
    Result
        Next year's ``forecast_abundance`` and, for each ``rule``, its ``catch_advice``, both in the
        stock's unit. By rule and year, the median ``abundance`` and ``catch`` in that unit, and
        ``probability_below_threshold``. ``probability_overfishing`` and ``probability_depleted``
        are shares of the simulated years. The result carries every check of the assessment.

    References
    ----------
    Prager & Shertzer (2010) for the rule that sets a chance of overfishing.

    Examples
    --------
    >>> import sapidus
    >>> stock = sapidus.examples.load("delaware-bay")
    >>> result = sapidus.project(stock, rules={"a third": lambda now: now.abundance / 3})
    >>> round(result.value("catch_advice", rule="a third") / result.value("forecast_abundance"), 3)
    0.333
    """
    require_number("years", years, at_least=1, at_most=500, whole=True)
    runner = Runner(workers, scheduler)
    work = _Work(
        _assessed(stock, kind, quick), rules, years, replicates, recruitment, deterministic, rng
    )
    plan, basis = work.plan, work.plan.standards.basis
    if not basis.no_status_quo:
        plan = work.plan = plan._replace(rules=with_status_quo(list(plan.rules)))
    work.settings["rules"] = [rule.name for rule in plan.rules]
    if (size := plan.years * plan.replicates * len(plan.rules)) > _MOST_PROJECTED:
        raise InputError(
            f"Years times replicates times rules is {size:,}, and a projection holds at most "
            f"{_MOST_PROJECTED:,}. Give fewer of one."
        )
    spec = work.stock._spec
    unused = ["[[scenario]]"] * bool(spec.scenario)
    unused += ["catch_cv"] * ("catch_cv" in spec.advice.model_fields_set)
    if unused:
        work.notes.append(f"Only evaluate uses {listing(unused)}.")
    estimates, tables = run_projection(plan, runner)
    data, advised = basis.fit.data, [row for row in estimates if row.quantity == "catch_advice"]
    estimates += in_other_units(work.stock, plan, advised)
    if explorer and basis.fit.model.structure.sizes and not (basis.no_scale or basis.no_status_quo):
        grid, about, notes = grid_of(work.stock, basis)
        tables["explorer"] = about | explore(plan, grid, runner)
        work.notes += notes
    elif spec.advice.explorer:
        work.notes.append("There is no explorer in this run, so its settings had no effect.")
    made = [survey.name for survey in data.surveys if data.is_open and survey.observed[-1]]
    return work.result("project", estimates, tables | {"opening_made": made})


def evaluate(
    stock: Stock | Result,
    *,
    years: int = 25,
    replicates: int = 100,
    rules: Rules = None,
    scenarios: Sequence[str] | None = None,
    recruitment: str = "curve",
    deterministic: bool = False,
    kind: str | None = None,
    quick: bool = False,
    estimator: str | None = None,
    rng: Seed = 0,
    workers: int = 1,
    scheduler: str | None = None,
    batches: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Test harvest rules in a closed loop, with the assessment refitted in every simulated year.

    Each year the true stock yields surveys and a reported catch, the model is refitted to them,
    the rule sets the next catch, and the fishery takes it with error. Every rule and scenario
    meets the same random draws. Standard errors are Monte Carlo errors.

    Parameters
    ----------
    scenarios
        The names of the scenarios to run. By default the stock file's, or five standard ones.
    estimator
        The kind of model that is refitted in the loop. By default the stock's own; but for a
        state-space stock, the quicker catch-survey model where that can be fitted; and for an
        ensemble, its best member.
    batches
        A folder for finished batches of replicates. A run resumes from those that it finds there,
        and refuses them if they were made from other inputs.
    progress
        Called with the number of batches done and their total.

    The other parameters are those of :func:`project`.

    Returns
    -------
    Result
        For each ``rule`` and ``scenario``, the true stock's ``mean_catch`` in the stock's unit per
        year, and its ``mean_abundance`` in that unit. ``probability_overfishing`` and
        ``probability_depleted`` are shares of the simulated years, and ``catch_variability`` is the
        mean yearly change in catch over the mean catch. ``refits`` and ``failed_refits`` are
        counts.

    References
    ----------
    Punt et al. (2016) review the method, which is known as management strategy evaluation.

    Examples
    --------
    >>> import sapidus
    >>> result = sapidus.evaluate(
    ...     sapidus.examples.load("delaware-bay"),
    ...     years=2, replicates=4, rules=["closure"], scenarios=["as assessed"],
    ... )
    >>> result.value("mean_catch"), result.value("refits")
    (0.0, 8.0)
    """
    require_number("years", years, at_least=1, at_most=_MOST_LOOPED_YEARS, whole=True)
    Runner(workers, scheduler)  # refuses them before the work, not after it
    work = _Work(
        _assessed(stock, kind, quick), rules, years, replicates, recruitment, deterministic, rng
    )
    plan = work.plan
    basis, given = plan.standards.basis, work.stock._spec.advice
    if basis.no_equilibrium:
        raise InputError(
            f"{work.stock._file}: there is no true stock to simulate, because "
            f"{basis.no_equilibrium}. Name a model with --kind, and test this way of assessing "
            f"it with --estimator {basis.fit.model.kind}."
        )
    mortal = plan.standards.draws.population.has_mortality
    chosen, notes = scenarios_of(work.stock, mortal, scenarios)
    work.notes += notes
    refitted, catch_cv = work.in_loop(estimator), given.catch_cv
    assessment = Estimator.of(refitted, basis, given.opening_surveys, work.made_of)
    if assessment.stand_ins:
        work.notes.append(_SIMPLER.format(refitted.model.kind))
        if solved := [
            r.name for r in plan.rules if isinstance(r.catch_for, Ramp) and r.catch_for.solved
        ]:
            raise InputError(
                f"{work.stock._file}: a {refitted.model.kind} model cannot tell what the rule "
                f'"{solved[0]}" '
                "leaves of a stock with sizes. Leave out that rule, or its key solved."
            )
    work.settings["scenarios"] = [scenario.name for scenario in chosen]
    work.settings["estimator"] = refitted.model.kind
    store = None if batches is None else Store(Path(batches), work.inputs())
    runner = Runner(workers, scheduler, store, progress)
    estimates, tables = Evaluation(plan, chosen, assessment, catch_cv).run(runner)
    work.checks.append(check_refits(plan.standards.basis.fit.model.kind, estimates))
    tables["loop"] = {
        "model": refitted.model.kind,
        "opening": [s.name for s in refitted.data.sources if assessment.opening and s.opens_year],
        "sds": assessment.sds,
        "forecast_years": given.forecast_years,
        "scenarios": [scenario._asdict() for scenario in chosen],
        "ended": [survey.name for survey in refitted.data.surveys if not survey.continues],
        "catch_cv": 0 if plan.deterministic else catch_cv,
    }
    return work.result("evaluate", estimates, tables)


def _assessed(
    given: Stock | Result, kind: str | None, quick: bool
) -> tuple[Stock, StockFit, Result]:
    """The stock, its fit and their result: those of an assessment if one is given."""
    if not isinstance(given, Result):
        newest = not isinstance(given, Stock) or given._spec.advice.opening_surveys
        return given, *fit_stock(given, kind, newest=newest, quick=quick)
    if given._kept is None:
        raise InputError(
            "Advice needs a stock, or a result that assess has just returned: a saved or copied "
            "one does not hold its fit. Pass sapidus.load_stock(path)."
        )
    stock, fit = given._kept
    if kind not in (None, fit.model.kind):
        raise InputError(f"This is a {fit.model.kind} assessment. For kind {kind}, pass the stock.")
    if fit.data.is_open and not stock._spec.advice.opening_surveys:
        return _assessed(stock, fit.model.kind, quick)
    return stock, fit, given


class _Work:
    """The fit and the plan that both analyses start from, and what their results share."""

    def __init__(
        self,
        assessed: tuple[Stock, StockFit, Result],
        rules: Rules,
        years: int,
        replicates: int,
        recruitment: str,
        deterministic: bool,
        rng: Seed,
    ) -> None:
        require_number("replicates", replicates, at_least=1, at_most=1_000_000, whole=True)
        resample = require_choice("recruitment", recruitment, ["curve", "resample"]) == "resample"
        seed = generator(rng).integers(2**63, size=2).tolist()
        stock, fit, self.assessed = assessed
        if not fit.optimum.converged:
            raise FitError(
                f"{stock._file}: the stock cannot be projected, because the model did not "
                "converge. Run sapidus assess on it, and see what its failed checks advise."
            )
        standards, self.notes = standards_of(stock, fit, self.assessed)
        basis, replicates = standards.basis, 1 if deterministic else int(replicates)
        opening = stock._spec.advice.opening_surveys
        plan = Plan(
            standards, [], int(years), replicates, seed, resample, bool(deterministic), opening
        )
        chosen, notes = rules_of(stock, plan, rules)
        self.made_of: Mapping[str, Sequence[Source]] = {}
        if basis.no_equilibrium and years > 1:
            years = 1
            notes.append(f"There is advice for one year only, because {basis.no_equilibrium}.")
        self.plan = plan._replace(rules=chosen, years=int(years))
        self.stock, self.seed = stock, recorded_seed(rng)
        held = {check["name"] for check in self.assessed._content["checks"]}
        self.checks = [check for check in check_standards(standards) if check.name not in held]
        self.checks += basis.checks(resample)
        self.notes += notes + self._unused(resample)
        self.settings: dict[str, Any] = {
            "years": self.plan.years,
            "replicates": replicates,
            "rules": [rule.name for rule in chosen],
            "recruitment": recruitment,
            "deterministic": self.plan.deterministic,
        }

    def _unused(self, resample: bool) -> list[str]:
        notes = ["A deterministic run has one replicate, and no errors."] * self.plan.deterministic
        asked = self.stock._spec.advice.model_fields_set & {"forecast_years"}
        asked |= {"resample"} if resample else set()
        if unused := sorted(asked - self.plan.standards.basis.takes):
            notes.append(f"Next year's stock here has no use for {listing(unused)}.")
        return notes

    def in_loop(self, estimator: str | None) -> StockFit:
        """The fit to the real data of the model that the closed loop refits."""
        truth = self.plan.standards.basis.fit
        if estimator is not None:
            return self._estimator(require_choice("estimator", estimator, kinds()))
        try:
            return self._estimator(truth.model.stand_in(truth) or truth.model.kind)
        except SapidusError as error:
            self.notes.append(f"The loop refits the stock's own kind. {error}")
            return truth

    def _estimator(self, chosen: str | StockModel) -> StockFit:
        truth, part = self.plan.standards.basis.fit, self.plan.standards.goals.part
        if isinstance(chosen, StockModel):
            self.notes.append(
                f"The loop refits only the best member of the {truth.model.kind}. For all of them, "
                f"which takes longer, give --estimator {truth.model.kind}."
            )
            return chosen.explore(truth.data)[0]
        if chosen == truth.model.kind:
            return truth
        try:
            stock, has_sizes = self.stock, truth.model.structure.sizes
            if has_sizes:
                from sapidus._stock.sized.simplifying import simplified

                staged = "survey.stage" not in settings_of(chosen).unused
                stock, self.made_of, notes = simplified(stock, self.plan.standards.basis, staged)
                self.notes += notes
            setup = stock._setup(chosen, newest=stock._spec.advice.opening_surveys)
            if setup.model.structure.sizes:
                raise InputError("The true stock has no sizes to sample.")
            if setup.data.advice_year != truth.data.advice_year:
                raise InputError(f"Its years do not reach {truth.data.advice_year}.")
            if not has_sizes and setup.model.structure.part(part.group) is None:
                raise InputError(f"[status] counts {part.name}, which it does not tell.")
        except InputError as error:
            raise InputError(f"The {chosen} kind cannot be refitted here. {error}") from None
        fit = setup.model.explore(setup.data)[0]
        if not fit.optimum.converged or fit.model.overdrawn(fit):
            raise FitError(f"The {chosen} kind has no usable fit to the real years. Try another.")
        return fit

    def inputs(self) -> dict[str, object]:
        """All that the batches of a run depend on."""
        plan = self.plan
        stock_file, *data = (record["sha256"] for record in self.assessed.inputs)
        return {
            "the stock file": stock_file,
            "the data": data,
            "the kind of model": plan.standards.basis.fit.model.kind,
            "the seed": plan.seed,
            **{f"the setting {name}": value for name, value in self.settings.items()},
            "the code of the rules": [code_checksum(rule.catch_for) for rule in plan.rules],
        }

    def result(self, analysis: str, estimates: list[Estimate], tables: dict[str, Any]) -> Result:
        plan, assessed = self.plan, self.assessed
        standards, fit = plan.standards, plan.standards.basis.fit
        roots = {n: standards.root(standards.wanted[n], n.partition("_")[0]) for n in GOALS}
        goals = {name: standards.goal(name)[0] for name in GOALS}
        advice = {
            "first_year": plan.first_year,
            "rules": {rule.name: rule.words for rule in plan.rules},
            "goals": goals,
            "goal_words": {
                n: standards.in_words(standards.wanted[n], n.split("_")[0]) for n in GOALS
            },
            "undefined": standards.undefined,
            "on_record": [name for name, root in roots.items() if root.of in RECORD],
            **measured_by(standards.goals),
            "no_scale": standards.basis.no_scale,
            "no_future": standards.basis.no_equilibrium,
            "no_catch": [rule.name for rule in plan.rules if rule.catch_for is None],
            "status_quo": next((rule.name for rule in plan.rules if rule.is_status_quo), None),
            "solved": {rule.name: rule.goal for rule in plan.rules if rule.goal},
            "scale_free": [rule.name for rule in plan.rules if not rule.needs_scale],
            "last_caught": fit.data.years[fit.data.last_caught],
            "process_error": standards.draws.population.shocks > 0,
            "widening": standards.basis.widening,
            "largest_fraction": LARGEST_FRACTION,
            "recruitment": standards.basis.describe(),
        }
        history = {
            "year": fit.data.years,
            "counted": fit[standards.goals.part.name],
            "catch": fit.catch,
        }
        return Result(
            analysis,
            settings=assessed.settings | {analysis: self.settings},
            seed=self.seed,
            inputs=assessed.inputs,
            models=assessed._content["models"],
            estimates=estimates,
            checks=[*assessed._content["checks"], *self.checks],
            notes=[*assessed.notes, *self.notes],
            tables={name: assessed._stored(name) for name in ("stock", "unbounded", "survey_trend")}
            | ({"structure": assessed._stored("structure")} if fit.model.structure.sizes else {})
            | {"advice": advice, "history": history}
            | tables,
        )
