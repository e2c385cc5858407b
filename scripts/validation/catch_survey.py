from collections.abc import Iterator

import pandas as pd

import sapidus
from scripts.validation import PROGRAM, PUBLICATION, Row, compares
from scripts.validation._cases import estimates
from scripts.validation._tolerances import LIKELIHOOD, SEARCH, TIGHT_SEARCH, rounded
from tests.support import PUBLISHED, expected

TITLE = "Catch-survey analysis"
_FLORIDA = (
    "Colton's first-year adults sit on a bound of 1 million, which depends on the unit. We have "
    "no bound. An independent refit without it reaches our objective."
)


@compares(PROGRAM)
def admb() -> Iterator[Row]:
    """Each folder's expected.toml says how ADMB's answer was made."""
    source = "Colton's (2011) model in ADMB 13.2"
    for file in sorted((PUBLISHED / "colton2011").glob("*/expected.csv")):
        name, theirs = file.parent.name, pd.read_csv(file)
        result = sapidus.assess(sapidus.examples.load(name), quick=True)
        ours, known = result.select("abundance"), _FLORIDA if name == "florida" else ""
        objectives = expected(file.parent)["objective"], result.models.objective[0]
        yield Row(f"`{name}`: objective", source, *objectives, LIKELIHOOD, known)
        yield Row(f"`{name}`: abundance", source, theirs.total, ours.estimate, TIGHT_SEARCH, known)
        yield Row(f"`{name}`: its standard errors", source, theirs.total_se, ours.se, SEARCH, known)


@compares(PUBLICATION)
def colton() -> Iterator[Row]:
    result = sapidus.assess(sapidus.examples.load("north-carolina"), quick=True)
    (adult,) = estimates(result, "survey_r_squared", survey="North Carolina trawl, adults")
    yield Row(
        "R² of North Carolina's adult survey", "Colton (2011) ch. 2", 0.997, adult, rounded(3)
    )
