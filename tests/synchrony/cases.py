"""Colton's series, the outside cases and simulated series, for tests and the validation page."""

import numpy as np
import pandas as pd

import sapidus
from sapidus.synchrony import fit_synchrony
from sapidus.synchrony._rotation import orientation
from tests.support import PUBLISHED, outside

COLTON = PUBLISHED / "colton2011"
STOCKS = [
    "delaware-bay",
    "chesapeake-bay",
    "coastal-md-va",
    "north-carolina",
    "south-carolina",
    "georgia",
    "florida",
]
# Each analysis of Table 3.3, and the share of variance that its first two components explain.
VARIANCE_EXPLAINED = {
    "total_abundance": 69.4,
    "recruit_abundance": 63.2,
    "adult_abundance": 65.0,
    "state_landings": 60.6,
    "region_landings": 59.5,
}
AIC_TABLES = {
    "total_abundance": "table_3_6_dfa_aic_total",
    "recruit_abundance": "table_3_8_dfa_aic_recruit",
    "adult_abundance": "table_3_10_dfa_aic_adult",
    "region_landings": "table_3_4_dfa_aic_landings",
}
COLTONS_MODEL = {"covariance": "full", "levels": True, "criterion": "aic"}
LAKE_COVARIANCES = {
    "equal": "diagonal_equal",
    "diagonal": "diagonal_unequal",
    "equal-covariance": "equalvarcov",
    "full": "unconstrained",
}


def coltons_series(analysis):
    """The series in the order of Table 3.3."""
    kind, quantity = analysis.split("_")
    if quantity == "landings":
        file = sapidus.examples.path("atlantic-landings").with_name(f"landings-by-{kind}.csv")
        return sapidus.read_table(file)
    column = {"total": "total", "recruit": "recruits", "adult": "adults"}[kind]
    series = {n: pd.read_csv(COLTON / n / "expected.csv", index_col="year")[column] for n in STOCKS}
    return pd.DataFrame(series).loc[1990:2008].reset_index()


def first_two(result):
    return 100 * result.select("variance_explained").estimate[:2].sum()


def printed_aic(analysis):
    table = pd.read_csv(COLTON / f"{AIC_TABLES[analysis]}.csv")
    return table[table.covariates == "none"].set_index("n_trends").aic


def lake_washington(**settings):
    plankton = sapidus.read_table(outside("dfa_lakewa") / "plankton.csv")
    return fit_synchrony(plankton, series=list(plankton.columns[2:7]), **settings)


def us_arrests():
    states = pd.read_csv(outside("pca_usarrests") / "usarrests.csv")
    return fit_synchrony(states.assign(year=range(1951, 2001)), trends=0)


def lichen_distances():
    from scipy.spatial.distance import pdist, squareform

    plants, soil = (
        pd.read_csv(outside("mantel_varespec") / f"{name}.csv", index_col="site")
        for name in ("varespec", "varechem")
    )
    return squareform(pdist(plants, "braycurtis")), squareform(pdist(soil / soil.std()))


def matching_rotation(result, loadings):
    """The varimax rotation of true loadings, in the order and with the signs of the fitted ones."""
    rotation = orientation(loadings)
    fitted = result.select("loading").estimate.to_numpy().reshape(len(rotation), -1)
    agreement = fitted @ loadings @ rotation
    order = np.abs(agreement).argmax(axis=1)
    return rotation[:, order] * np.sign(agreement[np.arange(len(order)), order])


def simulate_series(seed=0, years=60):
    """Six series with two trends, one driver and one idle covariate, and the truth in their SDs."""
    rng = np.random.default_rng(seed)
    trends = rng.normal(size=(years, 2)).cumsum(axis=0)
    loadings = np.array([[0.9, 0], [0.7, 0.1], [0.5, -0.1], [0, 0.6], [0.1, 0.5], [0, -0.4]])
    climate, idle = rng.normal(size=(2, years))
    effects = np.array([1.0, 0, -1, 0.5, 0, 0])
    signal = trends @ loadings.T + np.outer(climate, effects)
    series = pd.DataFrame(signal + rng.normal(0, 0.8, signal.shape), columns=list("abcdef"))
    series = series.mask(rng.random(series.shape) < 0.05)
    spread = series.std().to_numpy()
    truth = {
        "loadings": loadings / spread[:, None],
        "effects": effects / spread,
        "trends": trends - trends.mean(axis=0),
    }
    return series.assign(year=2020 - years + np.arange(years), climate=climate, idle=idle), truth
