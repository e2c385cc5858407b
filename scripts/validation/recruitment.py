from collections.abc import Iterator

import numpy as np
import pandas as pd

from sapidus.recruitment import fit_recruitment
from sapidus.recruitment._nonparametric import markov_chain
from scripts.validation import LONG, OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import case, estimates
from scripts.validation._simulations import averaged, generators, recovered
from scripts.validation._tolerances import LIKELIHOOD, SEARCH, rounded
from tests.support import PUBLISHED

TITLE = "Stock and recruitment"
_YEARS, _STOCKS = 40, 100


@compares(PROGRAM, OUTSIDE)
def haddon() -> Iterator[Row]:
    source, (table, theirs) = "R, in Haddon (2021)", case("sr_tiger_prawn")
    result = fit_recruitment(table, curve="beverton-holt")
    what = "Beverton-Holt curve of tiger prawns: peak; spawners at half of it"
    ours = estimates(result, "peak_recruitment", "spawners_at_half_peak")
    yield Row(what, source, [theirs["a"], theirs["b"]], ours, SEARCH)
    yield Row("Its objective", source, theirs["nll"], result.models.objective[0], LIKELIHOOD)


@compares(PUBLICATION)
def markov() -> Iterator[Row]:
    printed = pd.read_csv(PUBLISHED / "miller-houde1999/table34_36_recruitment_transitions.csv")
    _, stationary, times = markov_chain(printed["count"].to_numpy(float).reshape(4, 4))
    yield Row(
        "Markov model: long-run shares",
        "Miller and Houde (1999) Table 35",
        [0.307, 0.177, 0.361, 0.156],
        stationary,
        rounded(3),
        searched="the rows of Table 34 are the states left, against its headings.",
    )
    yield Row(
        "Markov model: years until a state returns",
        "Miller and Houde (1999) Table 36",
        [10.6, 31.9, 7.7, 41.1],
        times.diagonal(),
        rounded(1),
        known="They print the squares of the return times.",
    )


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    curves, slopes, others = [], [], []
    quantities = "slope_at_origin", "peak_recruitment", "covariate_effect"
    for rng in generators(_STOCKS):
        S, salinity, noise = rng.uniform(5, 300, _YEARS), *rng.normal(size=(2, _YEARS))
        # The curve is given at the mean salinity of the years fitted, which the lag starts at 1.
        salinity -= salinity[1:].mean()
        table = pd.DataFrame({"year": np.arange(_YEARS), "spawners": S, "salinity": salinity})
        R = 3 * np.roll(S * np.exp(-S / 100), 1) * np.exp(0.3 * salinity + 0.2 * noise)
        result = fit_recruitment(
            table.assign(recruits=R), curve="ricker", lag=1, covariates="salinity"
        )
        curves.append(pd.concat(result.select(q, model="ricker + salinity") for q in quantities))
        result = fit_recruitment(
            table.assign(recruits=2 * S * np.exp(0.05 * noise)),
            curve="linear",
            natural_mortality=0.5,
        )
        slopes.append(result.select("slope_at_origin", model="linear"))
        others.append(result.value("f_med"))
    design = f"stocks of {_YEARS} years"
    what = "Ricker curve with a lag and a covariate: slope; peak; effect"
    yield recovered(what, design, curves, [3, 300 / np.e, 0.3])
    yield recovered("Slope of a straight line", design, slopes, 2)
    yield averaged("Fmed at M = 0.5", design, others, np.log(3) - 0.5)
