from pathlib import Path

from sapidus._cli.options import SUMMARY, Output, open_stock


def run(stock: str, /, *, kind: str | None = None, output: Output = SUMMARY) -> None:
    """Estimate a stock's abundance and exploitation, and write a report.

    Without --out or --json, the report goes into a folder named for the stock.

    Parameters
    ----------
    stock
        A stock file, or the name of an example.
    kind
        Use this kind of model instead of the stock file's.
    """
    from sapidus._report.document import slug
    from sapidus._stock.assess import assess

    loaded = open_stock(stock)
    output.show(assess(loaded, kind=kind), default_folder=Path(slug(loaded.name)))
