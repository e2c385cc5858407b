from collections.abc import Iterator

import pandas as pd

import sapidus
from scripts.validation import Row
from tests.support import PUBLISHED, expected

TITLE = "Catch-survey analysis"
_FLORIDA = (
    "Colton's first-year adults sit on a bound of 1 million, which depends on the unit. "
    "Without it, the independent refit reaches 15.95813."
)


def _gap(share: float) -> str:
    return f"{share:.0e}" if share < 0.01 else f"{share:.0%}"


def rows() -> Iterator[Row]:
    for folder in sorted((PUBLISHED / "colton2011").glob("*/expected.csv")):
        name = folder.parent.name
        result, theirs = sapidus.assess(sapidus.examples.load(name)), pd.read_csv(folder)
        ours = result.select("abundance")
        gaps = [
            (ours.estimate / theirs.total - 1).abs().max(),
            (ours.se / theirs.total_se - 1).abs().max(),
        ]
        yield Row(
            f"Catch-survey, `{name}`",
            "Colton (2011) Table 2.9, and her model refitted in ADMB",
            f"objective {expected(folder.parent)['objective']:.5f}",
            f"{result.models.objective[0]:.5f}; abundance within {_gap(gaps[0])}, "
            f"SEs within {_gap(gaps[1])}",
            _FLORIDA if name == "florida" else "",
        )
