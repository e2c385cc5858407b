"""Several assessments side by side."""

from collections.abc import Iterable, Sequence
from itertools import product

from sapidus._errors import InputError
from sapidus._result import Check, Estimate, Result
from sapidus._stock.assess import assess
from sapidus._stock.loading import Stock

_COMPARED = (
    "abundance",
    "mean_abundance",
    "exploitation_rate",
    "fishing_mortality",
    "spawning_biomass",
)
_ADVICE = "catch_advice"


def compare(
    stocks: Iterable[Stock | Result],
    *,
    natural_mortality: Sequence[float] = (),
    kinds: Sequence[str] = (),
    quick: bool = False,
) -> Result:
    """Put assessments in one result, each as a model with its own checks.

    Its report shows how the estimates, status and advice move from each assessment of a stock to
    the next, and which data and settings differ.

    Parameters
    ----------
    stocks
        Stocks to assess, or results of :func:`assess`.
    natural_mortality
        Assess each stock at each of these rates, per year. Where a stock has a rate for each stage,
        these are the adults', and the recruits' keeps its ratio to them.
    kinds
        Assess each stock with each of these kinds of model, such as ``"catch-survey"``.
    quick
        Skip the check of each model's assumptions.

    Returns
    -------
    Result
        The quantities of :func:`assess`, in the same units. Each assessment is a ``model``, whose
        name is in ``models``.

    Examples
    --------
    >>> import sapidus
    >>> both = compare([sapidus.examples.load("delaware-bay")], natural_mortality=[0.6, 1.0])
    >>> both.models["name"].tolist()
    ['M = 0.6', 'M = 1']
    """
    given = [stocks] if isinstance(stocks, Stock | Result) else list(stocks)
    rates: Sequence[float | None] = natural_mortality if len(natural_mortality) else [None]
    models: Sequence[str | None] = kinds or [None]
    if len(given) * len(rates) * len(models) < 2:
        raise InputError(
            "There is only one assessment to compare. Give several stocks, or several values of "
            "--natural-mortality or --kinds."
        )
    runs: dict[str, Result] = {}
    for stock, rate, kind in product(given, rates, models):
        result = _assessment(stock, rate, kind, quick)
        parts = [
            result._stored("stock")["name"] if len(given) > 1 else None,
            kind,
            None if rate is None else f"M = {rate:g}",
        ]
        name = ", ".join(filter(None, parts))
        if name in runs:
            name += f" ({len(runs) + 1}: {result.inputs[0]['file']})"
        runs[name] = result
    estimated = any("natural_mortality" in set(run.estimates.quantity) for run in runs.values())
    note = "Natural mortality is estimated here, so each M given is only the center of its prior."
    refitted = bool(len(natural_mortality) or kinds)
    return _join(runs, list(runs) if refitted else _labels(runs))._with(
        settings={"natural_mortality": list(natural_mortality), "kinds": list(kinds)},
        notes=[note] * (estimated and len(natural_mortality) > 0),
    )


def _assessment(stock: Stock | Result, rate: float | None, kind: str | None, quick: bool) -> Result:
    if isinstance(stock, Stock):
        return assess(
            stock if rate is None else stock._with_mortality(rate), kind=kind, quick=quick
        )
    if not isinstance(stock, Result) or stock.analysis != "assess":
        raise InputError("Only stocks and results of assess can be compared. Leave out the others.")
    if rate is not None or kind is not None:
        raise InputError(
            "A saved result cannot be refitted with another natural mortality or kind. "
            "Give its stock file instead."
        )
    return stock


def _labels(runs: dict[str, Result]) -> list[str]:
    """What a report calls each. Those of one name are told apart by their last years, or order."""
    names = [result._stored("stock")["name"] for result in runs.values()]
    if len(set(names)) == len(names):
        return names
    ends = [f"data to {result._stored('catch')['year'][-1]}" for result in runs.values()]
    if len(set(zip(names, ends, strict=True))) < len(names):
        ends = [f"run {place}" for place in range(1, len(names) + 1)]
    if len(set(names)) == 1:
        return [end.capitalize() for end in ends]
    return [f"{name}, {end}" for name, end in zip(names, ends, strict=True)]


def _join(runs: dict[str, Result], labels: list[str]) -> Result:
    models, estimates, checks = [], [], []
    for (name, result), label in zip(runs.items(), labels, strict=True):
        stock, own = result._stored("stock"), result.models.iloc[0]
        models.append(
            {"name": name, "objective": own.objective, "parameters": int(own.parameters)}
            | {"stock": stock["name"], "kind": stock["kind"], "unit": stock["unit"]}
            | {"unbounded": bool(result._stored("unbounded")), "label": label}
        )
        for quantity in _COMPARED:
            rows = result.select(quantity, model=stock["kind"]).assign(model=name)
            estimates += [Estimate(**row) for row in rows.to_dict("records")]
        advised = (row for row in result._content["estimates"] if row["quantity"] == _ADVICE)
        estimates += [Estimate(**row | {"model": name}) for row in advised]
        checks += [Check(**row | {"model": name}) for row in result.checks.to_dict("records")]
    return Result(
        "compare",
        inputs=[record for result in runs.values() for record in result.inputs],
        models=models,
        estimates=estimates,
        checks=checks,
        notes=[note for result in runs.values() for note in result.notes],
        # Whole, so that each is worded, and has numbers withheld, as in its own report.
        tables={"runs": [result._content | {"steps": {}} for result in runs.values()]},
    )
