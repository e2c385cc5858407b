from collections.abc import Iterator

from scripts.freeze_index_families import CASES, gaps
from scripts.index_study import family_study
from scripts.validation import LONG, PROGRAM, TRUTH, Row, compares
from scripts.validation._simulations import coverage
from scripts.validation._tolerances import TIGHT_SEARCH

TITLE = "Index families and stations"
_SURVEYS = 600
_IGNORED = "tweedie, with stations ignored"
_DRIFT = " The survey loses its poorest stations, and their effects are shrunk toward the mean."


@compares(PROGRAM)
def glmmtmb() -> Iterator[Row]:
    for name in CASES:
        what = f"{name.capitalize()}: coefficients, index, errors and likelihood"
        source = "R's glmmTMB, on 800 simulated tows"
        yield Row(what, source, None, list(gaps(name).values()), TIGHT_SEARCH)


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    worlds = {name: (family, {"stations": own}) for name, (family, own) in CASES.items()}
    worlds[_IGNORED] = "tweedie", {"effect": False}
    for name, (family, options) in worlds.items():
        covered, ratio, drift = family_study(_SURVEYS, family, **options)
        note = f"Median {ratio:.3f} of the truth, drifting {drift:+z.1%} a year."
        yield coverage(
            f"Index, {name}",
            "surveys of 10 years",
            _SURVEYS,
            covered,
            known="The stations differ, and the model is not told so." if name == _IGNORED else "",
            note=note + (_DRIFT if name.endswith("with stations") else ""),
        )
