from collections.abc import Iterator

import numpy as np
import pandas as pd

from sapidus.tagging import fit_returns
from scripts.simulate_tagging import tags
from scripts.validation import LONG, OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import case, estimates, figures
from scripts.validation._simulations import recovered
from scripts.validation._tolerances import LIKELIHOOD, SEARCH, rounded
from tests.tagging import published

TITLE = "Tag returns"
_LAMBERT = "Lambert (2005) ch. 2"


@compares(PUBLICATION)
def lambert() -> Iterator[Row]:
    models, printed = map(published.lambert_table, ("table4_6_model_fits", "estimates"))
    for name, hers in models.groupby("data_set", sort=False):
        result = published.lambert_fit(name)
        ours, title = result.models.set_index("name").loc[hers["name"]], name.replace("_", "-")
        yield Row(
            f"Four {title} Brownie models: -2 ln L, χ² and QAIC",
            f"{_LAMBERT}, Tables 4 and 6",
            [hers.minus_2_log_lik, hers.chi_square, hers.criterion_value],
            [2 * ours.objective, ours.chi_square, ours.qaic],
            rounded(2) + LIKELIHOOD,
            known="One QAIC is off in its last digit. Hers follows from her rounded -2 ln L."
            if name == "twice_yearly"
            else "",
            searched="χ² counts the tags never returned, and c-hat is rounded to two decimals.",
        )
        best = printed[printed.data_set == name].dropna(subset="se")
        found = result.estimates[result.estimates.model == best.name.iloc[0]][: len(best)]
        yield Row(
            f"Survival and recovery, {title}, each with its limits",
            _LAMBERT,
            best[["estimate", "ci95_low", "ci95_high"]],
            found[["estimate", "lower", "upper"]],
            rounded(2),
        )
    sound, hers = (
        published.lambert_fit("twice_yearly", c_hat=way) for way in ("estimate", "nonzero-cells")
    )
    yield Row(
        "c-hat, twice-yearly: our default; `--c-hat nonzero-cells`",
        _LAMBERT,
        1.58,
        [result.settings["c_hat"] for result in (sound, hers)],
        rounded(2),
        known="She leaves four empty cells out of the degrees of freedom, and our default does "
        f"not. Our best model is then `{sound.models['name'][0]}`, and hers is "
        f"`{hers.models['name'][0]}`.",
        searched="the leaving out of those cells.",
    )
    result = published.lambert_fit(
        "winter", survival="~time", recovery="~time", exploitation_rates=[0.64, 0.55, None, None]
    )
    yield Row(
        "F, M and reporting rate from exploitation, in two years each",
        _LAMBERT,
        [1.83, 1.46, 0.83, 0.95, 0.42, 0.42],
        estimates(result, "fishing_mortality", "natural_mortality", "reporting_rate"),
        rounded(2),
        known="She rounds survival and recovery to two decimals first.",
    )


@compares(PUBLICATION, OUTSIDE)
def pine() -> Iterator[Row]:
    source, (table, theirs) = "Pine et al. (2012)", case("irm_snook", "returns.csv")
    yield Row(
        "Instantaneous rates of snook: six F, M and reporting",
        source,
        [*theirs["F_1995_to_2000"], theirs["M"], theirs["reporting_rate"]],
        fit_returns(table, kind="instantaneous-rates", tag_loss=0.03).estimates.estimate[:8],
        rounded(2),
        searched="blank cells were not observed, and are not zeros.",
    )
    table, theirs = case("brownie_design_pine", "expected_returns.csv")
    for design, own in table.groupby("design"):
        result = fit_returns(own, survival="~1", recovery="~1", reporting_rate=0.5)
        found = [figures(result, name, "estimate se") for name in ("survival", "exploitation_rate")]
        yield Row(
            f"A planned study of {design[1:]} tags a year: limits of survival and exploitation",
            source,
            [*theirs[f"{design}_S_ci"], *theirs[f"{design}_u_ci"]],
            [value + z * se for value, se in found for z in (-1.96, 1.96)],
            rounded(2),
            note="These are the estimate ± 1.96 SE. Our own intervals are on the logit scale.",
        )


@compares(PROGRAM, OUTSIDE)
def striped_bass() -> Iterator[Row]:
    table, answers = case("irm_cr_stripedbass_age5")
    table["late"] = (table.year > 1998) * 1
    rates = {"kind": "instantaneous-rates", "reporting_rate": 0.43}
    names = {"F": "fishing_mortality", "F_tag": "live_release_rate", "M": "natural_mortality"}
    fits = {
        "harvest_only": fit_returns(table.drop(columns="released_alive"), **rates),
        "harvest_and_release": fit_returns(table, natural="~late", **rates),
    }
    source = "R's fishmethods, on the data of Jiang et al. (2007)"
    for name, result in fits.items():
        theirs, what = answers[name], f"Striped bass, {name.replace('_', ' ')}"
        symbols = [symbol for symbol in names if symbol in theirs]
        known = "fishmethods stops short of the optimum. An independent refit reaches ours."
        known = known if "release" in name else ""
        ours = np.hstack([pd.unique(estimates(result, names[s]).round(8)) for s in symbols])
        printed = np.hstack([theirs[symbol] for symbol in symbols])
        yield Row(f"{what}: instantaneous rates", source, printed, ours, SEARCH, known)
        ours, tolerance = -result.models.objective[0], rounded(3) + LIKELIHOOD
        yield Row(f"{what}: log-likelihood", source, theirs["loglik"], ours, tolerance, known)


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    fits = [fit_returns(tags(s), kind="instantaneous-rates", tag_loss=0.05) for s in range(100)]
    rows, truth = [fit.estimates[:6] for fit in fits], [0.5, 0.8, 0.6, 0.4, 0.5, 0.45]
    yield recovered("Instantaneous rates, from one row a tag", "studies", rows, truth)
