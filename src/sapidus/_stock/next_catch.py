"""Next year's catch under the leading rule, which an assessment gives beside its status."""

from sapidus._result import Result
from sapidus._stock.conversions import in_other_units
from sapidus._stock.loading import Stock
from sapidus._stock.rules import NoRule, rules_of
from sapidus.management._projection import advice_of, advice_rows, first_belief
from sapidus.management._standards import Standards
from sapidus.management._world import Plan


def with_next_catch(stock: Stock, standards: Standards, result: Result) -> Result:
    """The catch is the one that a projection leads with. Its risks are left to the projection."""
    basis, data = standards.basis, standards.basis.fit.data
    if data.is_open and not stock._spec.advice.opening_surveys:
        return without_next_catch(
            result, "[advice] leaves out the newest surveys, so sapidus project must refit for it"
        )
    plan = Plan(standards, [], 1, 1, [0], False, False, stock._spec.advice.opening_surveys)
    try:
        (rule, *_), notes = rules_of(stock, plan, None, first=True)
    except NoRule:
        return without_next_catch(result, "none of the harvest rules is defined for this stock")
    if basis.no_scale and rule.needs_scale:
        return without_next_catch(result, basis.no_scale)
    plan = plan._replace(rules=[rule])
    outlook = first_belief(plan)
    about = {
        "rule": rule.name,
        "words": rule.words,
        "standard": rule.name not in {section.name for section in stock._spec.rule},
        "needs_scale": rule.needs_scale,
        "last_catch": outlook.last_catch[0],
        "last_caught": data.years[data.last_caught],
    }
    rows = advice_rows(plan, outlook, advice_of(plan, outlook))[:1]
    about |= {} if rule.catch_for else {"expected": True}
    about |= {"left_out": notes} if stock._spec.rule and notes else {}
    return result._with(
        estimates=rows + in_other_units(stock, plan, rows), tables={"next_catch": about}
    )


def without_next_catch(result: Result, reason: str) -> Result:
    return result._with(tables={"next_catch": {"none": reason}})
