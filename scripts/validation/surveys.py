from collections.abc import Iterator

import pandas as pd

import sapidus
from sapidus.surveys import analyze_coherence, count_stages, fit_index
from scripts import freeze_delta_glm, simulate_surveys
from scripts.index_study import estuary_study, study, swept_area_study
from scripts.validation import LONG, OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import case, estimates
from scripts.validation._simulations import averaged, coverage
from scripts.validation._tolerances import ARITHMETIC, TIGHT_SEARCH, cut_off, rounded
from tests.support import PUBLISHED

TITLE = "Survey indices"
ESTUARY = sapidus.examples.path("simulated-estuary").parent
_SURVEYS = 100
_MILLER = "Miller and Houde (1999)"


def beside_r(name):
    """The largest gaps from R's ``glm``: relative, but for the coefficients and AIC."""
    (tows, options), theirs = freeze_delta_glm.case(name), freeze_delta_glm.frozen(name)
    result = fit_index(tows, standard_errors="jackknife", **options)
    index, terms = result.select("index"), result.select("coefficient")
    return {
        "index": (index.estimate / theirs["index"] - 1).abs().max(skipna=False),
        "coefficients": (terms.estimate - theirs["coefficients"]).abs().max(skipna=False),
        "errors": (terms.se / theirs["se"] - 1).abs().max(skipna=False),
        "aic": abs(result.models.aic[0] - theirs["aic"]),
        "jackknife": (index.se / theirs["jackknife_se"] - 1).abs().max(skipna=False),
    }


def johnson_correlations():
    """Tables 7 to 10, with our r and one-sided p."""
    result = analyze_coherence(sapidus.examples.load("north-carolina-indices"), one_sided=True)
    ours = {}
    p_values = result.select("correlation_p_value").estimate
    for row, p in zip(result.select("correlation").itertuples(), p_values, strict=True):
        for key in [(row.series, row.other, row.lag), (row.other, row.series, -row.lag)]:
            ours[key] = (row.estimate, p)
    printed = pd.read_csv(PUBLISHED / "johnson2004" / "correlations.csv")
    keys = zip(printed.x, printed.y.str.removeprefix("hard_"), printed.y_lag_yr, strict=True)
    printed[["our_r", "our_p"]] = [ours[key] for key in keys]
    return printed


def dredge_trend():
    dredge = pd.read_csv(PUBLISHED / "miller-houde1999" / "table16_winter_dredge.csv")
    return analyze_coherence(dredge, columns=["total_age1plus_per_1000m2"])


def estuary(name):
    return sapidus.read_table(ESTUARY / f"{name}.csv")


@compares(PROGRAM)
def glm() -> Iterator[Row]:
    source = "R's `glm`, on simulated tows"
    for name in ("gamma", "lognormal", "interaction"):
        gaps = beside_r(name)
        jackknife, what = gaps.pop("jackknife"), f"Delta-GLM, {name}"
        ours = list(gaps.values())
        yield Row(f"{what}: index, coefficients, SEs and AIC", source, None, ours, ARITHMETIC)
        known = "R refits without each tow. We approximate each refit, which is much faster."
        yield Row(f"{what}: jackknife SEs", source, None, jackknife, TIGHT_SEARCH, known)


@compares(PROGRAM, OUTSIDE)
def pacific_cod() -> Iterator[Row]:
    (tows, theirs), formula = case("deltaglm_pcod_presence"), "~ depth_scaled + depth_scaled2"
    result = fit_index(tows, presence_formula=formula, catch_column="density")
    terms = result.select("coefficient", part="presence")
    source = "sdmTMB's introduction (Anderson and others)"
    what, ours = (
        "Presence of Pacific cod: three coefficients; their SEs",
        [terms.estimate, terms.se],
    )
    yield Row(what, source, [theirs["coef"], theirs["se"]], ours, rounded(5) + TIGHT_SEARCH)
    yield Row("Its AIC", source, theirs["aic"], result.models.presence_aic[0], rounded(2))


@compares(PUBLICATION)
def johnson() -> Iterator[Row]:
    for number, rows in johnson_correlations().groupby("source_table"):
        yield Row(
            f"Correlations of Table {number}, and their p",
            "Johnson (2004) ch. 3",
            rows[["r", "p_one_sided"]],
            rows[["our_r", "our_p"]],
            rounded(3),
            known="Some pairs leave out 1987, misprint p, or do not follow from his Table 6."
            if (rows.status != "agrees").any()
            else "The gaps are small, and probably come from the rounding of his printed indices.",
            searched="p is one-sided, in the direction that was observed.",
        )
    result = analyze_coherence(sapidus.examples.load("north-carolina-indices"))
    ours = estimates(result, "trend_r_squared", "trend_p_value", series="p195_sept_age1")
    what = "Trend of age 1 in September: r²; p"
    yield Row(what, "Johnson (2004) ch. 3", [0.37, 0.01], ours, rounded(2))


@compares(PUBLICATION)
def miller_houde() -> Iterator[Row]:
    tables, dredge = PUBLISHED / "miller-houde1999", dredge_trend()
    yield Row(
        "Trend of age 1+ in the winter dredge; r²",
        f"{_MILLER} Table 16",
        [-0.413, 0.46],
        [dredge.value("trend"), dredge.value("trend_r_squared")],
        cut_off([3, 2]),
        searched="the years 1990 to 1998, where their text starts in 1991.",
    )
    ages = {"corrected_age0_per_tow": 0, "corrected_age1plus_per_tow": 1}
    vims = pd.read_csv(tables / "table03_vims_trawl.csv")
    result = analyze_coherence(vims, columns=list(ages), ages=ages)
    known = "Their figures do not follow from their printed series, and we have not found why."
    ours = [result.value("correlation", lag=lag) for lag in (0, 1)]
    what = "Correlation of age 0 with age 1+ in the VIMS trawl, at lags 0 and 1"
    yield Row(what, f"{_MILLER} Table 3", [0.639, 0.329], ours, cut_off(3), known)
    trawl = pd.read_csv(tables / "table11_maryland_trawl.csv").query("year <= 1995")
    pairs = {f"{age}_male_per_tow": f"{age}_female_per_tow" for age in ("age0", "age1", "age2plus")}
    ours = abs(estimates(analyze_coherence(trawl, paired=pairs), "paired_t"))
    what = "Paired t between the sexes, at ages 0; 1; 2+"
    yield Row(what, f"{_MILLER} Table 11", [3.69, 5.67, 0.58], ours, cut_off(2), known)


@compares(TRUTH, LONG)
def indices() -> Iterator[Row]:
    for family, errors in [("gamma", "delta"), ("gamma", "jackknife"), ("lognormal", "delta")]:
        found = study(_SURVEYS, family=family, standard_errors=errors)
        yield coverage(
            f"Delta-GLM, {family}, with {errors} errors",
            "surveys of 20 years, whose stations drift in salinity",
            _SURVEYS,
            found.coverage,
            note=f"The true trend is {found.true_trend:.4f}, ours is {found.trend:.4f}, and that "
            f"of the raw means is {found.raw_trend:.4f}.",
        )
    ratio, covered = swept_area_study()
    note = f"Mean {ratio:.3f} of the truth."
    yield coverage("Stratified mean and swept area", "surveys", 400, covered, note=note)


@compares(TRUTH, LONG)
def stages() -> Iterator[Row]:
    gaps = []
    for seed in range(30):
        files = simulate_surveys.estuary(seed)
        staged, truth = count_stages(files["tows"], files["crabs"], cutoff=60), files["truth"]
        yearly = staged.groupby("year")[["recruit", "catch"]].sum()
        true_share = (truth.recruits / (truth.recruits + truth.adults)).mean()
        gaps.append((yearly.recruit / yearly.catch).mean() / true_share)
    yield averaged("Share of recruits among measured crabs, over the truth", "stocks", gaps, 1)


@compares(TRUTH, LONG)
def raw_files() -> Iterator[Row]:
    found, design = estuary_study(_SURVEYS), "stocks like `simulated-estuary`"
    for what, covered, note in (
        ("Trend in mature width", found.size_coverage, f"Truth -0.5; mean {found.size_trend:.2f}."),
        (
            "Abundance, assessed from raw files",
            found.abundance_coverage,
            f"Mean {found.abundance_ratio:.3f} of the truth.",
        ),
        ("A step in reporting", found.step_coverage, f"Truth 9; mean {found.step:.1f}."),
    ):
        yield coverage(what, design, _SURVEYS, covered, note=note)
