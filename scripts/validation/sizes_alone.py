from collections.abc import Iterator

import numpy as np

from sapidus import mortality
from scripts import sizes_study
from scripts.gear_study import recover
from scripts.validation import LONG, OUTSIDE, PROGRAM, TRUTH, Row, compares
from scripts.validation._cases import case, estimates, figures
from scripts.validation._simulations import studied
from scripts.validation._tolerances import ARITHMETIC, SEARCH, Tolerance, rounded

TITLE = "Sizes alone"
_SAMPLES = 200
_VARYING = "The animals vary about the growth curve, which the method takes to be exact."
_KNOWN = {
    "Z from a catch curve by size": _VARYING,
    "Z when it never changed, with one change fitted": "The year of the change is put where "
    "chance makes it look largest. A check rejects nearly all such fits.",
}


@compares(PROGRAM, OUTSIDE)
def r_packages() -> Iterator[Row]:
    table, theirs = case("catchcurve_brook_trout")
    yield Row(
        "Z of brook trout: Chapman-Robson; regression; weighted regression",
        "R's FSA",
        [theirs[name] for name in ("Z_cr_bias_corrected", "Z", "Z_weighted")],
        estimates(mortality.fit_catch_curve(table, use=(2, 6)), "total_mortality"),
        rounded(4),
    )
    table, theirs = case("lengthcatchcurve_goatfish")
    result = mortality.fit_catch_curve(table, asymptotic_size=23.1, growth_coefficient=0.59)
    ours, printed = figures(result, "total_mortality", "estimate se"), [theirs["Z"], theirs["Z_se"]]
    yield Row("Z of goatfish, by size; its SE", "R's TropFishR", printed, ours, ARITHMETIC)
    for name, source, L, K, changes, key in [
        ("goosefish", "R's MLZ", 126, 0.108, 2, "two_changes"),
        ("mutton snapper", "R's fishmethods", 86.9, 0.16, 1, "one_change"),
    ]:
        table, theirs = case(f"meanlength_{name.replace(' ', '_')}")
        result = mortality.estimate_from_size(
            table, asymptotic_size=L, growth_coefficient=K, recruitment_size=30, changes=changes
        )
        tolerance = rounded(3) + SEARCH if name == "goosefish" else SEARCH
        ours = estimates(result, "total_mortality")
        yield Row(f"Z of {name}, in each period", source, theirs[key]["Z"], ours, tolerance)
        # A share of a date would allow two years, so the search is allowed that share of one.
        tolerance, ours = rounded(3) + Tolerance("search", 1e-3), estimates(result, "change_year")
        dates = np.ravel(theirs[key]["change_year"])
        yield Row(f"When Z of {name} changed", source, dates, ours, tolerance)
    table, theirs = case("lbspr_nephrops")
    life = {"asymptotic_size": 70, "m_over_k": 1.5, "maturity_50": 28.4, "maturity_95": 28.5}
    yield Row(
        "Spawning ratio of Norway lobster, in five years",
        "R's LBSPR",
        theirs["spr"],
        estimates(mortality.estimate_size_status(table, **life), "spawning_ratio"),
        SEARCH,
        known="The likely cause is that LBSPR, for this ratio alone, takes selectivity half a "
        "class lower and uses more groups of growth.",
    )


@compares(TRUTH)
def without_error() -> Iterator[Row]:
    for terminal, words, known in (
        (None, "lifelong growth", f"{_VARYING} Its sizes are also grouped in classes."),
        (0.75, "a terminal molt at 75% of L∞", "The lack of large animals looks like death."),
    ):
        read = sizes_study.read_as(terminal)
        yield Row(
            f"With {words}: Z from a catch curve; Z from mean size; spawning ratio",
            "The expected catch of a stock",
            [read["true_mortality"], read["true_mortality"], read["true_ratio"]],
            [read["curve"], read["size"], read["status"]],
            SEARCH,
            known,
        )


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    for name, own in sizes_study.cases().items():
        yield studied(name, "samples", _SAMPLES, recover(_SAMPLES, *own), _KNOWN.get(name, ""))
