from collections.abc import Iterator

import pandas as pd

from sapidus import gear
from scripts import gear_study
from scripts.validation import LONG, OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import case, figures
from scripts.validation._simulations import studied
from scripts.validation._tolerances import ARITHMETIC, SEARCH, rounded

TITLE = "Gear studies"
_STUDIES = 400
_KNOWN = {
    "Pooled efficiency, 12 plots of crabs that differ in catchability (CV 0.67)": (
        "The easiest crabs are caught first, so efficiency comes out too high. The summary warns "
        "of it."
    ),
    "DeLury abundance": "Each day takes 11% of the crabs, which the plain method counts too late. "
    "The midpoint cures it.",
    "The same with binomial errors": "Binomial errors leave out the variation between hauls, "
    "which the default includes.",
}


@compares(PUBLICATION, OUTSIDE)
def seber() -> Iterator[Row]:
    table, theirs = case("depletion_blue_crab")
    yield Row(
        "Leslie abundance of blue crab, and its limits",
        "Seber's example, as quoted by R's FSA",
        [theirs["N0"], *theirs["N0_ci95"]],
        figures(gear.fit_depletion(table), "initial_abundance", "estimate lower upper"),
        rounded(-2),
        known="The printed figure does not quite follow from the data. FSA notes a like gap, and "
        "an independent regression gives our estimate.",
    )


@compares(PROGRAM, OUTSIDE)
def r_packages() -> Iterator[Row]:
    table, published = case("depletion_slipper_lobster")
    for name, theirs in published.items():
        method, _, midpoint = name.partition("_")
        result = gear.fit_depletion(table, method=method, midpoint=bool(midpoint))
        yield Row(
            f"Slipper lobster, `{method}`{' with the midpoint' if midpoint else ''}: abundance; SE",
            "R's FSA",
            [theirs["N0"], theirs["N0_se"]],
            figures(result, "initial_abundance", "estimate se"),
            ARITHMETIC,
            note="The intervals are not compared. FSA's is symmetric, and ours is a profile, "
            "whose upper limit here is two to three times as high.",
        )
    table, theirs = case("calibration_flathead_sole")
    yield Row(
        "Flathead sole, `ratio`: calibration factor; SE",
        "R's fishmethods",
        [theirs["ratio_of_means"], theirs["ratio_of_means_se"]],
        figures(gear.fit_calibration(table), "calibration_factor", "estimate se"),
        rounded(6),
    )
    block = gear.fit_calibration(table, method="block")
    yield Row(
        "Flathead sole, `block`: calibration factor and its limits",
        "R's fishmethods",
        [theirs["randomized_block"], *theirs["randomized_block_ci95"]],
        figures(block, "calibration_factor", "estimate lower upper"),
        rounded(6),
        known="fishmethods makes a small correction for bias, and takes 1.96 standard errors for "
        "its limits. We make none, and take Student's t.",
    )
    table, theirs = case("selectivity_king_prawn_twin_trawl")
    result = gear.fit_selectivity(table, standard_errors="binomial")
    ours = pd.concat(map(result.select, ("size_50", "selection_range", "split")))
    names = "L50", "SR", "p"
    what = "King prawn in a twin trawl: size at 50%; selection range; split"
    yield Row(what, "R's SELECT", [theirs[name] for name in names], ours.estimate, SEARCH)
    yield Row(
        "Their binomial standard errors",
        "R's SELECT",
        [theirs[f"{name}_se"] for name in names],
        ours.se,
        SEARCH,
        known="SELECT stops a little short of the optimum, and takes its errors there. An "
        "independent refit reaches our estimates.",
    )


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    for name, own in gear_study.CASES.items():
        found = gear_study.recover(_STUDIES, *own)
        yield studied(name, "studies", _STUDIES, found, _KNOWN.get(name, ""))
    yield studied("Calibration at one size", "studies", _STUDIES, gear_study.by_size(_STUDIES))
