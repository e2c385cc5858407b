from collections.abc import Iterator

import numpy as np
import pandas as pd

import sapidus
from sapidus.surveys import analyze_coherence, count_stages, fit_index
from scripts.freeze_delta_glm import case, frozen
from scripts.index_study import estuary_study, study, swept_area_study
from scripts.validation import Row
from tests.support import OUTSIDE, PUBLISHED, expected

TITLE = "Survey indices"
ESTUARY = sapidus.examples.path("simulated-estuary").parent
_SURVEYS = 100


def beside_r(name):
    """The largest gaps from R's ``glm``: relative, but for the coefficients and AIC."""
    (tows, options), theirs = case(name), frozen(name)
    result = fit_index(tows, standard_errors="jackknife", **options)
    index, terms = result.select("index"), result.select("coefficient")
    return {
        "index": (index.estimate / theirs["index"] - 1).abs().max(skipna=False),
        "coefficients": (terms.estimate - theirs["coefficients"]).abs().max(skipna=False),
        "errors": (terms.se / theirs["se"] - 1).abs().max(skipna=False),
        "aic": abs(result.models.aic[0] - theirs["aic"]),
        "jackknife": (index.se / theirs["jackknife_se"] - 1).abs().max(skipna=False),
    }


def pacific_cod(folder):
    formula = "~ depth_scaled + depth_scaled2"
    tows = sapidus.read_table(folder / "data.csv")
    return fit_index(tows, presence_formula=formula, catch_column="density")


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


def _delta_glm() -> Iterator[Row]:
    for name in ("gamma", "lognormal", "interaction"):
        gaps = beside_r(name)
        jackknife = gaps.pop("jackknife")
        yield Row(
            f"Delta-GLM, {name}",
            "R's `glm` on the same simulated tows",
            "index, coefficients, SEs and AIC; jackknife by refitting",
            f"within {max(gaps.values()):.0e}; jackknife SEs within {jackknife:.2%}",
        )
    if (folder := OUTSIDE / "deltaglm_pcod_presence").exists():
        result, printed = pacific_cod(folder), expected(folder)["published"]
        terms = result.select("coefficient", part="presence").estimate
        yield Row(
            "Presence model, Pacific cod",
            "sdmTMB's introduction (Anderson and others)",
            f"{', '.join(f'{b:.5f}' for b in printed['coef'])}; AIC {printed['aic']}",
            f"{', '.join(f'{b:.5f}' for b in terms)}; AIC {result.models.presence_aic[0]:.2f}",
        )
    for family, errors in [("gamma", "delta"), ("gamma", "jackknife"), ("lognormal", "delta")]:
        found = study(_SURVEYS, family=family, standard_errors=errors)
        yield Row(
            f"Delta-GLM, {family}, {errors} errors, stations drifting in salinity",
            f"Simulated truth, {_SURVEYS} surveys of 20 years",
            f"trend {found.true_trend:.4f}; coverage 95%",
            f"trend {found.trend:.4f} (raw mean {found.raw_trend:.4f}); {found.coverage:.1%}",
        )


def _coherence() -> Iterator[Row]:
    for number, rows in johnson_correlations().groupby("source_table"):
        gaps = np.maximum((rows.r - rows.our_r).abs(), (rows.p_one_sided - rows.our_p).abs())
        yield Row(
            "Correlations and their one-sided p",
            f"Johnson (2004) chapter 3, Table {number}",
            f"{len(rows)} pairs",
            f"{(gaps < 0.004).sum()} within 0.004",
            "The others leave out 1987, misprint p, or do not follow from his Table 6."
            * bool((gaps >= 0.004).any()),
        )
    result = analyze_coherence(sapidus.examples.load("north-carolina-indices"))
    r2, p = (result.value(f"trend_{q}", series="p195_sept_age1") for q in ("r_squared", "p_value"))
    ours = f"r² {r2:.3f}, p {p:.3f}"
    yield Row("Trend, September age 1", "Johnson (2004) chapter 3", "r² 0.37, p 0.01", ours)
    dredge = dredge_trend()
    yield Row(
        "Trend, winter dredge age 1+",
        "Miller and Houde (1999) Table 16",
        "-0.413, r² 0.46",
        f"{dredge.value('trend'):.4f}, r² {dredge.value('trend_r_squared'):.3f}",
        "Over 1990-1998, though their text says 1991-1998.",
    )
    vims = pd.read_csv(PUBLISHED / "miller-houde1999" / "table03_vims_trawl.csv")
    ages = {"corrected_age0_per_tow": 0, "corrected_age1plus_per_tow": 1}
    result = analyze_coherence(vims, columns=list(ages), ages=ages)
    yield Row(
        "VIMS age 0 with age 1+, lags 0 and 1",
        "Miller and Houde (1999) Table 3",
        "0.639, 0.329",
        ", ".join(f"{result.value('correlation', lag=lag):.3f}" for lag in (0, 1)),
        "Their figures do not follow from the printed series.",
    )


def rows() -> Iterator[Row]:
    yield from _delta_glm()
    ratio, coverage = swept_area_study()
    yield Row(
        "Stratified mean and swept area",
        "Simulated truth, 400 surveys",
        "estimate over truth 1; coverage 95%",
        f"{ratio:.3f}; {coverage:.1%}",
    )
    tows, crabs, truth = map(estuary, ("tows", "crabs", "truth"))
    staged = count_stages(tows, crabs, cutoff=60)
    yearly = staged.groupby("year")[["recruit", "catch"]].sum()
    share = (truth.recruits / (truth.recruits + truth.adults)).mean()
    ours = f"{(yearly.recruit / yearly.catch).mean():.3f}"
    yield Row("Stages, the mean share of recruits", "Simulated truth", f"{share:.3f}", ours)
    found, source = estuary_study(_SURVEYS), f"Simulated truth, {_SURVEYS} stocks"
    ours = f"{found.size_trend:.2f}; {found.size_coverage:.0%}"
    yield Row("Trend in mature width, mm a year", source, "-0.50; coverage 95%", ours)
    yield from _coherence()
    yield Row(
        "Assessment from raw files, as in `simulated-estuary`",
        source,
        "abundance over truth 1, coverage 95%; step 9, coverage 95%",
        f"{found.abundance_ratio:.3f}, {found.abundance_coverage:.0%}; "
        f"{found.step:.1f}, {found.step_coverage:.0%}",
    )
