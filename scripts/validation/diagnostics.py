import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pytest

import sapidus
from scripts.docs import read_table
from scripts.validation import LONG, OUTSIDE, PROGRAM, TABLE, TRUTH, Row, compares
from scripts.validation._cases import case, figures
from scripts.validation._simulations import percentages
from scripts.validation._tolerances import chance, chance_in_share, rounded
from tests.assessment.test_diagnostics import importance_sample, small_stock
from tests.support import write_stock

TITLE = "Diagnostics and MCMC"


@compares(PROGRAM, OUTSIDE)
def mohn() -> Iterator[Row]:
    table, theirs = case("mohn_southern_hake")
    rho = sapidus.assessment.mohn_rho(table.base, table.filter(like="peel"))
    yield Row("Mohn's rho, southern hake", "ICES", theirs["rho"], rho, rounded(7))


@compares(TRUTH, LONG)
def mcmc() -> Iterator[Row]:
    pytest.importorskip("nutpie")
    table, settings = small_stock()
    with tempfile.TemporaryDirectory() as folder:
        stock = sapidus.load_stock(write_stock(Path(folder), table, settings))
    result = sapidus.assess(stock, mcmc=True, draws=2000, quick=True)
    lower, _, upper = importance_sample(table)
    # The 2.5% point of 400 independent draws, the fewest that our check accepts, has a standard
    # error of 0.13 SD.
    yield Row(
        "MCMC: 95% limits of mean abundance",
        "Importance sampling of the same posterior, written out in full",
        [lower, upper],
        figures(result, "mean_abundance", "lower upper", model="catch-survey posterior"),
        chance(0.13 * (upper - lower) / 3.92),
    )


@compares(TRUTH, TABLE)
def tests_of_fit() -> Iterator[Row]:
    table = pd.DataFrame(read_table("validation-simulated.md", "fit tests"))
    yield Row(
        "Tests of fit: how often each rejects a true model",
        "1,000 data sets for each",
        0.05,
        percentages(table["Rejected"]),
        chance_in_share(0.05, table["Tests made"].str.replace(",", "").astype(int)),
        known="Three reject too seldom, so their passing says less than it seems to.",
        note="[The table of them](#tests-of-fit-on-sparse-data) is from "
        "`python -m scripts.fit_test_study --write`.",
        percent=True,
    )
