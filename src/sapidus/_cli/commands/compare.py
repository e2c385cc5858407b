from pathlib import Path

from sapidus._cli.options import SUMMARY, Output, open_stock, split_numbers, split_words


def run(
    *stocks: str,
    natural_mortality: str | None = None,
    kinds: str | None = None,
    output: Output = SUMMARY,
) -> None:
    """Compare several stock files, values of natural mortality or kinds of model.

    Parameters
    ----------
    stocks
        Stock files, names of examples, or folders of saved assessments.
    natural_mortality
        Assess each stock at each of these rates, such as 0.6,0.9,1.2.
    kinds
        Assess each stock with each of these models, such as catch-survey,state-space.
    """
    from sapidus._result import load_result
    from sapidus._stock.compare import compare

    def is_saved(name: str) -> bool:
        return name.endswith(".json") or Path(name, "result.json").is_file()

    given = [load_result(name) if is_saved(name) else open_stock(name) for name in stocks]
    rates = (
        [] if natural_mortality is None else split_numbers("--natural-mortality", natural_mortality)
    )
    output.show(compare(given, natural_mortality=rates, kinds=split_words(kinds)))
