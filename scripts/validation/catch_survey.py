from collections.abc import Iterator

import pandas as pd

import sapidus
from scripts.validation import Row
from tests.support import PUBLISHED, expected

TITLE = "Catch-survey analysis"
_FLORIDA = "Colton bounds first-year adults at 1 million, which depends on the unit. We do not."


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
            f"{result.models.objective[0]:.5f}; abundance within {gaps[0]:.0e}, "
            f"SEs within {gaps[1]:.0e}",
            _FLORIDA if name == "florida" else "",
        )
