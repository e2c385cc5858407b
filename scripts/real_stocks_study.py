"""What the state-space kind and the ensemble make of real stocks, at their default settings.

Run it as ``python -m scripts.real_stocks_study``. It needs the outside cases, and writes to
docs/validation.md.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import sapidus
from sapidus._stock.assess import fit_stock
from sapidus._words import listing, number
from scripts.docs import markdown_table, replace_generated
from tests.support import GULF_MORTALITY, PUBLISHED, failed_checks, gulf_stock, write_stock


def outcome(stock: sapidus.Stock, kind: str) -> str:
    result = fit_stock(stock, kind)[1]
    mean, failed = result.select("mean_abundance").iloc[0], sorted(failed_checks(result))
    size = f"{number(mean.estimate)} ({number(mean.lower)} to {number(mean.upper)})"
    verdict = f"fails {listing(failed)}" if failed else "passes every check on its estimates"
    return f"{size if np.isfinite(mean.upper) else 'unbounded'}; {verdict}"


def study() -> str:
    stocks = []
    for file in sorted((PUBLISHED / "colton2011").glob("*/expected.csv")):
        name, theirs = file.parent.name, number(pd.read_csv(file).total.mean())
        stocks.append((f"`{name}`", theirs, sapidus.examples.load(name)))
    for name in GULF_MORTALITY:
        with tempfile.TemporaryDirectory() as folder:
            stock = sapidus.load_stock(write_stock(Path(folder), *gulf_stock(name)))
        stocks.append((name.replace("_", " ").title(), "none", stock))
    rows = [
        [name, theirs, outcome(stock, "state-space"), outcome(stock, "ensemble")]
        for name, theirs, stock in stocks
    ]
    return markdown_table(["Stock", "Colton (2011)", "State-space", "Ensemble"], rows)


if __name__ == "__main__":
    replace_generated("validation.md", "real stocks", study())
