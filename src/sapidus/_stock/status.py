"""Stock status, added to an assessment."""

from sapidus._errors import InputError
from sapidus._population.sized.layout import SPAWNERS
from sapidus._population.structure import WHOLE, Rate
from sapidus._population.two_stage import ADULTS
from sapidus._result import Result
from sapidus._stock.loading import Stock
from sapidus._stock.next_catch import with_next_catch, without_next_catch
from sapidus._stock.resolver import level_of
from sapidus._stock.schema.status import Status
from sapidus._words import listing
from sapidus.assessment._basis import FutureSettings
from sapidus.assessment._checks import why_no_status
from sapidus.assessment._fit import StockFit
from sapidus.management._reference import GOALS, Goals, Tier
from sapidus.management._standards import Standards
from sapidus.management._status import chances_in, check_standards, status_of, status_of_sex


def with_status(stock: Stock, fit: StockFit, result: Result) -> Result:
    """The status, and the advice that follows from it."""
    if reason := why_no_status(fit):
        result = result._with(tables={"status": {"none": reason}})
        if not fit.optimum.converged:
            return without_next_catch(result, reason)
        return with_next_catch(stock, standards_of(stock, fit, result)[0], result)
    standards, notes = standards_of(stock, fit, result)
    estimates, table = status_of(standards)
    result = result._with(
        estimates=estimates,
        checks=check_standards(standards),
        tables={"status": table},
        notes=notes,
    )
    return with_next_catch(stock, standards, _with_each_sex(stock, standards, result))


def _with_each_sex(stock: Stock, standards: Standards, result: Result) -> Result:
    """A number in ``[status]`` is for one sex or for both, so the others have the defaults."""
    basis, status, tables = standards.basis, stock._spec.status, {}
    for sex in basis.fit.model.structure.sexes:
        own = status.model_copy(update={"sex": sex})
        if sex != status.sex:
            numbers = [n for n in GOALS if isinstance(getattr(status, n), int | float)]
            own = own.model_copy(update=dict.fromkeys(numbers))
        goals = _goals(stock, own, basis.fit)
        rows, tables[sex] = status_of_sex(Standards(basis, goals, standards.draws), sex)
        result = result._with(estimates=rows)
    return result._with(tables={"status_by_sex": tables}) if tables else result


def chances_of(stock: Stock, result: Result, fit: StockFit) -> dict[str, float]:
    """The probabilities behind the verdicts, for a fit that failed the same checks as a result."""
    words = {
        "abundance_threshold": "that it is overfished",
        "exploitation_threshold": "of overfishing",
    }
    chances = chances_in(standards_of(stock, fit, result)[0])
    return {words[name]: chance for name, chance in chances.items()}


def _goals(stock: Stock, status: Status, fit: StockFit) -> Goals:
    """With sizes, a stock is judged by its spawning biomass and by F, unless a number says not."""
    structure, place = fit.model.structure, f"{stock._file}, [status]"
    levels = {name: level_of(value) for name in GOALS if (value := getattr(status, name))}
    numbers = {name.partition("_")[0] for name, level in levels.items() if level.of is None}
    if status.sex and status.sex not in structure.sexes:
        if not stock._spec.structure or stock._spec.structure.sexes != [status.sex]:
            raise InputError(
                f'{place}: sex needs a model with two sexes, which kind = "size-structured" can '
                "have. "
                "Remove it, or give the numbers of both sexes together."
            )
        status = status.model_copy(update={"sex": None})
    if not structure.sizes:
        return Goals(levels, WHOLE if status.stage == "all" else ADULTS, _tiers(stock))
    stated = "stage" in status.model_fields_set
    if "abundance" in numbers and not stated:
        raise InputError(
            f'{place}: say what its abundances count. Add stage = "spawners", "adult" or "all".'
        )
    group = {"sex": status.sex} if status.sex else {}
    spawners = part = structure.part(group, SPAWNERS)
    if stated and status.stage != "spawners":
        part = structure.part(group | ({"stage": "adult"} if status.stage == "adult" else {}))
    assert part is not None and stock._spec.structure is not None
    spawning = stock._spec.structure.spawners or "female"
    sex = status.sex or (spawning if spawning in structure.sexes else None)
    rate = Rate(sex=status.sex) if "exploitation" in numbers else Rate("fishing_mortality", sex)
    return Goals(levels, part, rate=rate, spawners=spawners)


def standards_of(stock: Stock, fit: StockFit, result: Result) -> tuple[Standards, list[str]]:
    """The stock file's targets and thresholds on this fit, and notes on settings left unused."""
    status, given, advice = stock._spec.status, stock._spec.recruitment, stock._spec.advice
    settings = FutureSettings(
        "mean"
        if fit.model.structure.sizes and "curve" not in given.model_fields_set
        else given.curve,
        given.lag,
        (given.years[0], given.years[1]) if given.years else None,
        advice.forecast_years if "forecast_years" in advice.model_fields_set else None,
    )
    failed = {check.name for check in result._failed(fit.model.kind)}
    try:
        basis = fit.model.basis(fit, failed, settings)
    except InputError as error:
        raise InputError(f"{stock._file}, {error}") from None
    unused = sorted(given.model_fields_set - basis.takes)
    note = f"This {fit.model.kind} model has no use for {listing(unused)} under [recruitment]."
    goals = _goals(stock, status, fit)
    notes = [note] if unused else []
    if basis.no_status_quo:
        notes.append(
            "Reference points and future catches take the fleets' mix of the last open years, and "
            f"there is no status quo to explore, because {basis.no_status_quo}."
        )
    if basis.least_size:
        notes.append(
            f"MSY and the abundances at reference points may be far larger: {basis.least_size}."
        )
    return Standards(basis, goals), notes


def _tiers(stock: Stock) -> dict[str, Tier]:
    biology = stock._spec.biology
    if biology.model_fields_set <= {"natural_mortality"}:
        return {}  # without the cost of importing the models behind the tiers
    from sapidus._stock.tiers import tiers_of

    return {
        tier.name: Tier(
            tier.point, None if tier.reason else tier.value, tier.refers_to, tier.reason
        )
        for tier in tiers_of(biology)
    }
