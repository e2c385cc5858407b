import sys
from pathlib import Path

from sapidus._cli.commands import _advice
from sapidus._cli.options import SUMMARY, Output, Seed, Workers, open_stock, progress_bar
from sapidus._words import count, printable


def run(
    stock: str,
    /,
    *,
    years: _advice.Years = 25,
    replicates: _advice.Replicates = 100,
    rule: _advice.Rule = None,
    scenario: list[str] | None = None,
    recruitment: _advice.Recruitment = "curve",
    deterministic: _advice.Deterministic = False,
    kind: _advice.Kind = None,
    seed: Seed = 0,
    workers: Workers = 1,
    scheduler: _advice.Scheduler = None,
    batches: Path | None = None,
    output: Output = SUMMARY,
) -> None:
    """Test harvest rules in a closed loop, refitting the assessment in each simulated year.

    Finished batches are saved, so the same command resumes an interrupted run.

    Parameters
    ----------
    stock
        A stock file, or the name of an example. Without a [[rule]] or a [[scenario]], it gets
        standard ones.
    scenario
        Only the scenario of this name. May be repeated.
    batches
        Keep finished batches in this folder. By default they go inside --out, or into a folder
        named for the stock, until the run ends; with --json alone they are not saved.
    """
    from sapidus._inference.batches import discard_batches, saved_batches
    from sapidus._report.document import slug
    from sapidus._stock.advice import evaluate

    loaded = open_stock(stock)
    usual = None if output.json else Path(f"{slug(loaded.name)}-batches")
    folder = batches or (output.out / "batches" if output.out else usual)

    def mention(news: str) -> None:
        if folder and (saved := len(saved_batches(folder))):
            print(
                printable(f"{folder} holds {count(saved, 'batch', 'batches')}{news}"),
                file=sys.stderr,
            )

    mention(" of an earlier run.")
    try:
        with progress_bar("Evaluating") as progress:
            result = evaluate(
                loaded,
                years=years,
                replicates=replicates,
                rules=rule,
                scenarios=scenario,
                recruitment=recruitment,
                deterministic=deterministic,
                kind=kind,
                rng=seed,
                workers=workers,
                scheduler=scheduler,
                batches=folder,
                progress=progress,
            )
    except KeyboardInterrupt:
        mention(". Run the same command again to resume.")
        raise
    output.show(result)
    if folder and not batches:
        discard_batches(folder)
