from pathlib import Path

from sapidus._cli.options import SUMMARY, Output, Seed, Workers, open_stock, progress_bar


def run(
    stock: str,
    /,
    *,
    kind: str | None = None,
    diagnose: bool = False,
    peels: int | None = None,
    bootstrap: int | None = None,
    mcmc: bool = False,
    draws: int | None = None,
    seed: Seed = 0,
    workers: Workers = 1,
    output: Output = SUMMARY,
) -> None:
    """Estimate a stock's abundance, exploitation and status, and write a report.

    Without --out or --json, the report goes into a folder named for the stock.

    Parameters
    ----------
    stock
        A stock file, or the name of an example.
    kind
        Use this model instead of the stock file's: catch-survey, state-space or production.
    diagnose
        Add peels, hindcasts, residual tests, profiles, fits without each survey and a self-test.
    peels
        The years to peel off and to hindcast; 5 by default.
    bootstrap
        Take intervals from this many refits to simulated data; 1000 is usual.
    mcmc
        Add the posterior, by MCMC. It needs the bayes extra.
    draws
        The draws in each of four chains; 1000 by default.
    """
    from sapidus._report.document import slug
    from sapidus._stock.assess import assess

    loaded = open_stock(stock)
    with progress_bar("Assessing") as progress:
        result = assess(
            loaded,
            kind=kind,
            diagnose=diagnose,
            peels=peels,
            bootstrap=bootstrap,
            mcmc=mcmc,
            draws=draws,
            rng=seed,
            workers=workers,
            progress=progress,
        )
    output.show(result, default_folder=Path(slug(loaded.name)))
