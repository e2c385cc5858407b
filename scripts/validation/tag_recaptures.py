from collections.abc import Iterator

import numpy as np

from sapidus.tagging import fit_recaptures
from sapidus.tagging.recaptures.jolly_seber import closed_form
from scripts.simulate_tagging import histories
from scripts.validation import LONG, OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import case, estimates
from scripts.validation._simulations import coverage, recovered
from scripts.validation._tolerances import LIKELIHOOD, SEARCH, Tolerance, chance, rounded
from tests.tagging import published

TITLE = "Recaptures"
_SEARCHED = {
    "prytherch": "a c-hat of 1.38, where 1.39 is printed.",
    "haystacks": "intervals of 6, 3, 8, 11 and 11 days, which are not those of the printed dates.",
}
_COUNTING = (
    "He counts the last survival and capture as two parameters, though only their product is known."
)


@compares(PUBLICATION)
def johnson() -> Iterator[Row]:
    source = "Johnson (2004) ch. 1"
    for site in published.CREEKS:
        result, title, first = published.johnson_fit(site), site.title(), site == "prytherch"
        both = published.johnson_estimates(site, result).dropna(subset="estimate")
        errors = both.dropna(subset=["se", "se_published"])
        best, searched = result.models["name"][0], _SEARCHED[site]
        yield Row(
            f"{title}: estimates and SEs of four Cormack-Jolly-Seber models",
            f"{source}, Appendix Tables 3 and 4",
            np.r_[both.estimate_published, errors.se_published],
            np.r_[both.estimate, errors.se],
            rounded(2) + SEARCH,
            searched=searched,
        )
        his = published.johnson_table("cjs_model_selection", site)
        yield Row(
            f"{title}: their QAICc",
            f"{source}, Appendix Table 2",
            his.qaicc,
            result.models.set_index("name").qaicc[his["name"]],
            rounded(1),
            known=_COUNTING + (" He also drops two on a boundary from one model." if first else ""),
            searched=searched,
        )
        yield Row(
            f"{title}: abundance",
            f"{source}, Table 2",
            published.johnson_table("jolly_seber_published", site).abundance_crabs,
            estimates(result, "abundance", model=best),
            rounded(0) + SEARCH,
            searched="the best model alone, though the text describes an average."
            + ("" if first else f" Also {searched}"),
        )
        converted = ("corrected_survival", "daily_survival", "density")
        yield Row(
            f"{title}: survival corrected for tag loss; daily survival; crabs a m²",
            source,
            [0.91, 0.98, 1.2] if first else [0.84, 0.96, 0.10],
            [estimates(result, name, model=best).mean() for name in converted],
            rounded([2, 2, 1 if first else 2]),
            known="He rounds survival to two decimals first."
            if first
            else "He takes the fourth root of a survival that is for 3 days.",
        )


@compares(PROGRAM, OUTSIDE)
def dippers() -> Iterator[Row]:
    table, theirs = case("cjs_dipper", "dipper.csv")
    printed = [theirs[name]["aicc"] for name in ("phi_dot_p_dot", "phi_t_p_dot", "phi_dot_p_t")]
    yield Row(
        "Dippers: AICc of four Cormack-Jolly-Seber models",
        "Program MARK",
        [*printed, theirs["phi_t_p_t"]["aicc_k11"]],
        fit_recaptures(table, groups=[], criterion="aicc").models.aicc,
        rounded(3) + LIKELIHOOD,
    )
    table, theirs = case("gof_dipper", "dipper.csv")
    tests = fit_recaptures(table[table.group == "female"], survival="~1")._table("tests")
    printed = [theirs[name] for name in ("test3sr", "test3sm", "test2ct", "test2cl")]
    yield Row(
        "Female dippers: χ² of tests 3.SR; 3.SM; 2.CT; 2.CL",
        "R2ucare",
        [test["chi2"] for test in printed],
        tests.chi_square[:4],
        # R2ucare rounds each component before it sums them.
        Tolerance("rounding", [0.0005 * max(test["df"], 1) for test in printed]),
    )
    table, theirs = case("popan_dipper", "dipper.csv")
    result = fit_recaptures(table, kind="popan", groups=[], survival="~1", entry="~1")
    ours = result.select("abundance")[:5]
    yield Row(
        "Dippers by POPAN: abundance, its SEs and the gross superpopulation",
        "Program MARK",
        [*theirs["N_1_to_5"], *theirs["N_se"], theirs["N_gross"]],
        [*ours.estimate, *ours.se, result.value("gross_superpopulation")],
        rounded([1] * 5, [2] * 5, 0),
    )
    yield Row(
        "Limits of that abundance",
        "Program MARK",
        [theirs["N_lcl"], theirs["N_ucl"]],
        [ours.lower, ours.upper],
        rounded(1),
        known="MARK takes the variance of the log to be ln(1 + CV²), and we take CV².",
    )


@compares(PROGRAM, OUTSIDE)
def covariates() -> Iterator[Row]:
    table, answers = case("cjs_laake_weight", "example.csv")
    source = "Program MARK, on Laake's simulated data"
    for name, (survival, capture) in {
        "phi_sex_weight_p_time": ("~sex+weight", "~time"),
        "phi_sex_weight_p_sex_time": ("~sex+weight", "~sex+time"),
        "phi_dot_p_dot": ("~1", "~1"),
    }.items():
        result, theirs = fit_recaptures(table, survival=survival, capture=capture), answers[name]
        betas, model = result.select("coefficient"), f"`{result.models['name'][0]}`"
        printed, ours = [theirs["beta"], theirs["se"]], [betas.estimate, betas.se]
        yield Row(f"{model}: coefficients and SEs", source, printed, ours, SEARCH)
        tolerance = rounded(3) + LIKELIHOOD
        yield Row(f"{model}: AICc", source, theirs["aicc"], result.models.aicc[0], tolerance)
    result = fit_recaptures(table, survival=["~sex+weight", "~sex", "~1"], capture=["~time", "~1"])
    ours, theirs = result.select("capture_probability", model="average"), answers["model_average"]
    yield Row(
        "Capture averaged over models, on three occasions; its SEs",
        "RMark, on Laake's simulated data",
        [theirs["p_2_to_4"], theirs["p_se"]],
        [ours.estimate, ours.se],
        SEARCH,
        note="We leave out two of his eight models, with 1% of the weight, whose variable is not "
        "in the data.",
    )


@compares(PROGRAM, OUTSIDE)
def jolly() -> Iterator[Row]:
    table, theirs = case("js_cutthroat", "cutthroat.csv")
    result = fit_recaptures(table, kind="jolly-seber")
    for quantity, values, errors, decimals in (
        ("abundance", "N_2_to_8", "N_se", 2),
        ("survival", "phi_1_to_7", "phi_se", 4),
        ("recruits", "B_2_to_7", "B_se", 2),
    ):
        ours = result.select(quantity)
        yield Row(
            f"Cutthroat trout by Jolly-Seber: {quantity} and SEs",
            "Program JOLLY",
            [theirs[values], theirs[errors]],
            [ours.estimate, ours.se],
            rounded(decimals),
            known="The recruits agree, and their SEs do not. Ours are equation 4.14 of Pollock et "
            "al. (1990). JOLLY's come out if one term is taken from the occasion before. "
            "[Simulation](validation-simulated.md#recaptures) bears out ours, except for "
            "the last, which rests on rates that we had to assume."
            if quantity == "recruits"
            else "",
        )


@compares(TRUTH, OUTSIDE)
def errors_of_recruits() -> Iterator[Row]:
    result, many = (
        fit_recaptures(case("js_cutthroat", "cutthroat.csv")[0], kind="jolly-seber"),
        2000,
    )
    spread = _spread_of_recruits(result, many)
    yield Row(
        "Jolly-Seber SEs of recruits, against the SD of the estimates",
        f"{many:,} studies like that of the cutthroat trout",
        spread,
        result.select("recruits").se,
        chance(spread / np.sqrt(2 * many)),
        known="The last depends on the final rates, which the trout do not give and we had to "
        "assume. Program JOLLY's first is 68.9.",
    )


def _spread_of_recruits(result, studies: int):
    """In studies whose truth is this result. It has no rates at the ends, which take the mean."""
    phi, p, B = (
        result.select(name).estimate.to_numpy()
        for name in ("survival", "capture_probability", "recruits")
    )
    phi, p = np.r_[phi, phi.mean(), 0], np.r_[p.mean(), p, p.mean()]
    first = result._table("counts").caught[0] / p[0]
    entering = np.r_[first, result.select("abundance").estimate.iloc[0] - phi[0] * first, B, B[-1]]
    entry = np.repeat(np.arange(len(p)), entering.round().astype(int))
    rng, alive, seen = np.random.default_rng(0), np.zeros((studies, len(entry)), bool), []
    for occasion, (capture, survival) in enumerate(zip(p, phi, strict=True)):
        alive |= entry == occasion
        seen.append(alive & (rng.random(alive.shape) < capture))
        alive &= rng.random(alive.shape) < survival
    seen = np.stack(seen, axis=2)
    so_far = seen.cumsum(axis=2, dtype=np.int8)
    earlier, later = so_far > seen, so_far < so_far[..., -1:]
    counts = seen, seen & earlier, seen, seen & later, ~seen & earlier & later
    recruits, _ = closed_form(*(each.sum(axis=1) for each in counts))["recruits"]
    return recruits[:, 1:-2].std(axis=0)


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    intervals, coefficients, covered = [1, 2, 0.5, 1, 1.5, 1], [], []
    for seed in range(100):
        table, truth = histories(seed, intervals=intervals, lost=0.1)
        fit = fit_recaptures(table, survival="~I(width - 50)", capture="~sex", intervals=intervals)
        coefficients.append(fit.select("coefficient"))
        rows = fit.select("abundance")
        covered.append(((rows.lower <= truth[1:]) & (truth[1:] <= rows.upper)).mean())
    design = "studies with unequal intervals and losses on capture"
    yield recovered("Coefficients", design, coefficients, [1, 0.04, -0.2, 0.6])
    yield coverage("Abundance", design, len(covered), np.mean(covered))
