from collections.abc import Iterator

import numpy as np
import pandas as pd

import sapidus
from sapidus.synchrony import fit_synchrony, mantel_test
from sapidus.synchrony._likelihood import COVARIANCES
from scripts.validation import Row
from tests.support import expected, outside
from tests.synchrony import cases

TITLE = "Synchrony"
_MARSS = "MARSS User Guide, Lake Washington plankton"
_REPLICATES = 60


def rows() -> Iterator[Row]:
    yield from _ordinations()
    yield from _coltons_trends()
    yield from _outside_cases()
    yield from _simulations()


def _ordination(result: sapidus.Result, analysis: str) -> str:
    gap = cases.gap_from_table_3_3(result, analysis)
    return f"{cases.first_two(result):.3f}%; distances within {gap:.5f}"


def _ordinations() -> Iterator[Row]:
    stocks = [sapidus.assess(sapidus.examples.load(name)) for name in cases.STOCKS]
    for analysis, printed in cases.VARIANCE_EXPLAINED.items():
        what, published = analysis.replace("_", " "), f"{printed}% on two components"
        ours = _ordination(fit_synchrony(cases.coltons_series(analysis), trends=0), analysis)
        rounded = "Her figure is the sum of the rounded shares, 42.0 and 21.2."
        why = rounded if analysis == "recruit_abundance" else ""
        yield Row(f"PCA, {what}", "Colton (2011) Table 3.3", published, ours, why)
        if analysis.endswith("abundance"):
            stage = None if analysis == "total_abundance" else analysis.split("_")[0]
            yield Row(
                f"PCA, {what}, from our own assessments",
                "Colton (2011) Table 3.3",
                published,
                _ordination(fit_synchrony(stocks, stage=stage, trends=0), analysis),
                "Colton bounds Florida's first-year adults at 1 million. We do not.",
            )


def _coltons_trends() -> Iterator[Row]:
    def ranking(aic: pd.Series) -> str:
        return f"best {aic.idxmin()}; AIC {', '.join(f'{v:.1f}' for v in aic.sort_index())}"

    for analysis in cases.AIC_TABLES:
        series = cases.coltons_series(analysis)
        result = fit_synchrony(series, trends=range(1, 6), starts=4, **cases.COLTONS_MODEL)
        yield Row(
            f"Dynamic factors, {analysis.replace('_', ' ')}, 1 to 5 trends",
            f"Colton (2011) Table {'.'.join(cases.AIC_TABLES[analysis].split('_')[1:3])}",
            ranking(cases.printed_aic(analysis)),
            ranking(result.models.set_index("trends").aic),
            "We reach a higher likelihood, where the error covariance is singular.",
        )


def _outside_cases() -> Iterator[Row]:
    grid = cases.lake_washington(trends=range(1, 5), covariance=COVARIANCES)
    gains = cases.lake_gains(grid, expected(outside("dfa_lakewa"))["published"])
    higher = "; ".join(f"{name} by {gain:.2f}" for name, gain in gains[gains > 0.1].items())
    yield Row(
        "Dynamic factors, 1 to 4 trends with each of 4 covariances",
        _MARSS,
        "16 log-likelihoods",
        f"{(gains.abs() <= 0.1).sum()} within 0.1, {(gains > 0.1).sum()} higher, "
        f"{(gains < -0.1).sum()} lower",
        f"Higher: {higher}.",
    )
    warm = cases.lake_washington(trends=2, covariance="full", covariate_sets=[["Temp"]]).models
    yield Row(
        "Dynamic factors with temperature",
        _MARSS,
        "AICc 1518",
        f"{warm.aicc[0]:.2f}; log-likelihood {-warm.objective[0]:.2f}",
        "The published fit is a local optimum, at -728.41.",
    )
    shares = cases.us_arrests().select("variance_explained").estimate
    yield Row(
        "PCA, US arrests",
        "R's `prcomp`",
        ", ".join(map(str, expected(outside("pca_usarrests"))["published"]["proportion"])),
        ", ".join(f"{share:.4g}" for share in shares),
    )
    published = expected(outside("mantel_varespec"))["published"]
    for method in ("pearson", "spearman"):
        test = mantel_test(*cases.lichen_distances(), method=method, permutations=999)
        yield Row(
            f"Mantel test, {method.title()}",
            "R's vegan, lichen pastures",
            f"r {published[f'{method}_r']}, p {published[f'{method}_p']}",
            f"r {test.value('mantel_correlation'):.4f}, p {test.value('mantel_p_value'):.3f}",
            "The p-value is random.",
        )


def _covered(rows: pd.DataFrame, truth: np.ndarray | float) -> float:
    return ((rows.lower <= truth) & (truth <= rows.upper)).mean()


def _simulations() -> Iterator[Row]:
    found = []
    for seed in range(_REPLICATES):
        frame, truth = cases.simulate_series(seed)
        drivers = ["climate", "idle"]
        result = fit_synchrony(frame, trends=2, covariates=drivers, levels=True, starts=2)
        best, rotation = result.models.iloc[0], cases.matching_rotation(result, truth["loadings"])
        effects = result.select("covariate_effect", model=best["name"], covariate="climate")
        found.append(
            {
                "driver": "climate" in best.covariates,
                "idle": "idle" in best.covariates,
                "effects": _covered(effects, truth["effects"]),
                "loadings": _covered(
                    result.select("loading"), (truth["loadings"] @ rotation).T.ravel()
                ),
                "trends": _covered(result.select("trend"), (truth["trends"] @ rotation).T.ravel()),
            }
        )
    mean, source = pd.DataFrame(found).mean(), f"{_REPLICATES} simulations of 6 series for 60 years"
    yield Row(
        "Choice of covariates",
        source,
        "one driver, one idle covariate",
        f"driver chosen in {mean.driver:.0%}, idle one in {mean.idle:.0%}",
        "Colton's covariates are not printed.",
    )
    yield Row(
        "Intervals of effects, loadings and trends",
        source,
        "95% coverage",
        f"{mean.effects:.0%}, {mean.loadings:.0%} and {mean.trends:.0%}",
    )
    noise = np.random.default_rng(0).normal(size=(80, 60))
    for year in range(1, len(noise)):
        noise[year] += 0.7 * noise[year - 1]
    apart = pd.DataFrame(noise[-30:]).assign(year=range(30))
    yield Row(
        "Intervals of correlations",
        "60 independent simulated series of 30 years, each with autocorrelation 0.7",
        "95% coverage",
        f"{_covered(fit_synchrony(apart, trends=0, starts=2).select('correlation'), 0):.0%}",
    )
