from sapidus._cli.options import SUMMARY, Output, Seed, Workers, open_stock


def run(
    stock: str,
    /,
    *,
    years: int = 10,
    replicates: int = 1000,
    rule: list[str] | None = None,
    recruitment: str = "curve",
    deterministic: bool = False,
    kind: str | None = None,
    seed: Seed = 0,
    workers: Workers = 1,
    scheduler: str | None = None,
    output: Output = SUMMARY,
) -> None:
    """Advise next year's catch under each harvest rule, and project the stock.

    Parameters
    ----------
    stock
        A stock file, or the name of an example. Without a [[rule]], it gets standard rules.
    years
        Years to project.
    replicates
        Simulated futures for each rule.
    rule
        Only the rule of this name. May be repeated.
    recruitment
        "curve", the fitted stock-recruit curve, or "resample", the recruits of past years.
    deterministic
        One replicate of the best estimate, with no error of any kind.
    kind
        Use this kind of model instead of the stock file's.
    scheduler
        The address of a Dask scheduler to run on, such as tcp://127.0.0.1:8786.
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
