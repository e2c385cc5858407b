from collections.abc import Iterator

import numpy as np
import pandas as pd

from sapidus._inference.intervals import interval
from sapidus._inference.laplace.objective import minimize_marginal
from sapidus._inference.laplace.residuals import one_step_ahead
from sapidus._inference.parameters import LOG
from sapidus.assessment.state_space.model import StateSpace
from scripts.state_space_kalman import STEPS, kalman, laplace, series
from scripts.state_space_stocks import simulate, stock_data
from scripts.state_space_tmb import cases, gaps
from scripts.validation import LONG, PROGRAM, TRUTH, Row, compares
from scripts.validation._simulations import generators, recovered
from scripts.validation._tolerances import ARITHMETIC, TIGHT_SEARCH

TITLE = "State-space assessment"


@compares(PROGRAM)
def tmb() -> Iterator[Row]:
    for name in cases():
        what = f"Objective, estimates and standard errors: {name}"
        source = "The same model in TMB 1.9, on a simulated stock"
        yield Row(what, source, None, list(gaps(name).values()), TIGHT_SEARCH)


@compares(TRUTH)
def kalman_filter() -> Iterator[Row]:
    fit = minimize_marginal(laplace(series()), np.zeros(4))
    exact, source = kalman(series(), fit.x), "The exact Kalman filter, on a linear series"
    yield Row("Laplace approximation: objective", source, exact.objective, fit.value, ARITHMETIC)
    seen = ~np.isnan(series())
    residuals = one_step_ahead(fit, {"series": np.where(seen, np.arange(STEPS), np.nan)})["series"]
    # Residuals are in SDs, so their gaps are already shares.
    gaps = (residuals - exact.innovations)[seen]
    yield Row("One-step-ahead residuals", source, None, gaps, ARITHMETIC)


@compares(TRUTH, LONG)
def ricker() -> Iterator[Row]:
    fits, names = [], ("slope_at_origin", "peak_recruitment")
    for rng in generators(100):
        table = simulate(
            rng,
            years=35,
            first_fishing=0.5,
            fishing_sd=0.2,
            recruitment_sd=0.25,
            median_recruits=lambda adults: 12 * adults * np.exp(-adults / 120),
        )
        optimum = StateSpace("ricker").explore(stock_data(table))[0].optimum
        value, se = np.transpose([(optimum.derived[n][0], optimum.se(n)[0]) for n in names])
        lower, upper = interval(value, se, LOG)
        fits.append(pd.DataFrame({"estimate": value, "lower": lower, "upper": upper}))
    yield recovered("Ricker slope; peak", "stocks of 35 years", fits, [12, 12 * 120 / np.e])
