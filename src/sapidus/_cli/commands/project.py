from sapidus._cli.commands import _advice
from sapidus._cli.options import SUMMARY, Output, Seed, Workers, open_stock


def run(
    stock: str,
    /,
    *,
    years: _advice.Years = 10,
    replicates: _advice.Replicates = 1000,
    rule: _advice.Rule = None,
    recruitment: _advice.Recruitment = "curve",
    deterministic: _advice.Deterministic = False,
    kind: _advice.Kind = None,
    seed: Seed = 0,
    workers: Workers = 1,
    scheduler: _advice.Scheduler = None,
    output: Output = SUMMARY,
) -> None:
    """Advise next year's catch under each harvest rule, and project the stock.

    Parameters
    ----------
    stock
        A stock file, or the name of an example. Without a [[rule]], it gets standard rules.
    """
    from sapidus._stock.advice import project

    result = project(
        open_stock(stock),
        years=years,
        replicates=replicates,
        rules=rule,
        recruitment=recruitment,
        deterministic=deterministic,
        kind=kind,
        rng=seed,
        workers=workers,
        scheduler=scheduler,
    )
    output.show(result)
