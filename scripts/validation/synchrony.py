from collections.abc import Iterator

import numpy as np
import pandas as pd

from sapidus.synchrony import fit_synchrony, mantel_test
from sapidus.synchrony._likelihood import COVARIANCES
from scripts.validation import LONG, OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import estimates
from scripts.validation._simulations import coverage, generators
from scripts.validation._tolerances import Tolerance, chance_in_share, rounded
from tests.support import check, expected, outside
from tests.synchrony import cases

TITLE = "Synchrony"
_MARSS = "MARSS User Guide, Lake Washington plankton"
_REPLICATES = 60


@compares(PUBLICATION)
def ordinations() -> Iterator[Row]:
    source = "Colton (2011) Table 3.3"
    table = pd.read_csv(cases.COLTON / "table_3_3_pca_distances.csv")
    series = {analysis: cases.coltons_series(analysis) for analysis in cases.VARIANCE_EXPLAINED}
    fits = {name: fit_synchrony(own, trends=0, starts=1) for name, own in series.items()}
    yield Row(
        "Percent of variance on two components: " + "; ".join(fits).replace("_", " "),
        source,
        list(cases.VARIANCE_EXPLAINED.values()),
        list(map(cases.first_two, fits.values())),
        # Each is the sum of two rounded shares.
        Tolerance("rounding", 2 * 0.05),
    )
    for analysis, result in fits.items():
        yield Row(
            f"Distances between series, {analysis.replace('_', ' ')}",
            source,
            table.distance[table.analysis == analysis],
            estimates(result, "ordination_distance"),
            rounded(4),
            known="The gap is in the fourth decimal, probably because her series or loadings were "
            "rounded.",
            searched="the labels of Chesapeake Bay and coastal Maryland and Virginia are exchanged."
            if analysis.endswith("abundance")
            else "coastal Maryland is left unadjusted, though her text says that it was adjusted.",
        )


def _factors(analysis: str, most: int, starts: int) -> Row:
    trends = range(1, most + 1)
    series = cases.coltons_series(analysis)
    result = fit_synchrony(series, trends=trends, starts=starts, **cases.COLTONS_MODEL)
    assert result.models.trends[0] == cases.printed_aic(analysis).idxmin()
    assert "singular" in check(result, "walls").message
    return Row(
        f"Dynamic factors, {analysis.replace('_', ' ')}: AIC of 1 to {most} trends",
        f"Colton (2011) Table {'.'.join(cases.AIC_TABLES[analysis].split('_')[1:3])}",
        cases.printed_aic(analysis)[trends],
        result.models.set_index("trends").aic[trends],
        rounded(1),
        known="We reach a higher likelihood, where the errors' covariance is singular. The best "
        "number of trends is the same.",
    )


@compares(PUBLICATION)
def abundance_factors() -> Iterator[Row]:
    for analysis in ("total_abundance", "recruit_abundance", "adult_abundance"):
        yield _factors(analysis, 3, 2)


@compares(PUBLICATION, LONG)
def landings_factors() -> Iterator[Row]:
    yield _factors("region_landings", 5, 4)


@compares(PROGRAM, OUTSIDE)
def marss() -> Iterator[Row]:
    theirs = expected(outside("dfa_lakewa"))["published"]
    models = cases.lake_washington(trends=range(1, 5), covariance=COVARIANCES, starts=3).models
    models = models.sort_values(["covariance", "trends"])
    names = map(cases.LAKE_COVARIANCES.get, models.covariance.unique())
    yield Row(
        "Dynamic factors: log-likelihoods of 1 to 4 trends, with each of 4 covariances",
        _MARSS,
        [theirs[name]["loglik_m1_to_m4"] for name in names],
        -models.objective,
        rounded(1),
        known="Where they differ, ours is the higher: MARSS stopped short, or at a lower peak.",
    )
    warm = cases.lake_washington(trends=2, covariance="full", covariate_sets=[["temp"]]).models
    yield Row(
        "Dynamic factors with temperature: AICc",
        _MARSS,
        theirs["upper_bounds_only"]["aicc_m2_unconstrained_temp"],
        warm.aicc[0],
        rounded(0),
        known="The published fit is at a lower peak. An independent refit finds both.",
    )


@compares(PROGRAM, OUTSIDE)
def r_packages() -> Iterator[Row]:
    theirs = expected(outside("pca_usarrests"))["published"]["proportion"]
    ours = estimates(cases.us_arrests(), "variance_explained")
    yield Row("Shares of variance, US arrests", "R's `prcomp`", theirs, ours, rounded([4, 4, 5, 5]))
    theirs, source = expected(outside("mantel_varespec"))["published"], "R's vegan, lichen pastures"
    for method in ("pearson", "spearman"):
        test = mantel_test(*cases.lichen_distances(), method=method, permutations=999)
        what, p = f"Mantel test, {method.title()}", theirs[f"{method}_p"]
        ours = test.value("mantel_correlation")
        yield Row(f"{what}: r", source, theirs[f"{method}_r"], ours, rounded(4))
        # Both sides draw 999 permutations.
        tolerance = chance_in_share(p, 999 / 2)
        yield Row(f"{what}: p", source, p, test.value("mantel_p_value"), tolerance)


def _covered(rows: pd.DataFrame, truth: np.ndarray | float) -> float:
    return ((rows.lower <= truth) & (truth <= rows.upper)).mean()


def with_drivers() -> pd.Series:
    """How often each covariate is chosen, and how often each kind of interval covers."""
    found = []
    for seed in range(_REPLICATES):
        frame, truth = cases.simulate_series(seed)
        drivers = ["climate", "idle"]
        result = fit_synchrony(frame, trends=2, covariates=drivers, levels=True, starts=2)
        best, rotation = result.models.iloc[0], cases.matching_rotation(result, truth["loadings"])
        effects = result.select("covariate_effect", model=best["name"], covariate="climate")
        loadings, trends = ((truth[name] @ rotation).T.ravel() for name in ("loadings", "trends"))
        found.append(
            {
                "driver": "climate" in best.covariates,
                "idle": "idle" in best.covariates,
                "effects": _covered(effects, truth["effects"]),
                "loadings": _covered(result.select("loading"), loadings),
                "trends": _covered(result.select("trend"), trends),
            }
        )
    return pd.DataFrame(found).mean()


@compares(TRUTH, LONG)
def factors() -> Iterator[Row]:
    mean = with_drivers()
    yield coverage(
        "Effects; loadings; trends",
        "sets of 6 series for 60 years",
        _REPLICATES,
        [mean.effects, mean.loadings, mean.trends],
        note=f"The driver was chosen in {mean.driver:.0%}, and an idle one in {mean.idle:.0%}.",
    )


@compares(TRUTH, LONG)
def correlations() -> Iterator[Row]:
    covered = []
    for rng in generators(100):
        noise = rng.normal(size=(80, 4))
        for year in range(1, len(noise)):
            noise[year] += 0.7 * noise[year - 1]
        result = fit_synchrony(pd.DataFrame(noise[-30:]).assign(year=range(30)), trends=0, starts=1)
        covered.append(_covered(result.select("correlation"), 0))
    design = "sets of 4 unrelated series of 30 years, with autocorrelation 0.7"
    yield coverage("Correlations", design, len(covered), np.mean(covered))
