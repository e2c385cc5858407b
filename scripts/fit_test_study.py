"""How often each test of fit rejects a model that is true, on sparse simulated data.

Run ``python -m scripts.fit_test_study``. ``--write`` puts the table in the validation pages.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd

from sapidus import FitError, Result, Stock
from sapidus._inference.parallel import run_all, spawn_seeds
from sapidus._result import Check
from sapidus._stock.assess import fit_stock
from sapidus.assessment._data import StockData
from sapidus.assessment._diagnostics.residuals import examine
from sapidus.assessment._fit import StockFit
from sapidus.assessment._sources.catch import Catch
from sapidus.assessment._sources.index import Index
from sapidus.assessment.production.model import Production
from sapidus.assessment.production.process import ProcessError
from sapidus.assessment.state_space.model import StateSpace
from sapidus.gear.depletion.methods import Experiment, Removal
from sapidus.landings import fit_changes
from sapidus.tagging import compare_sanctuary, fit_recaptures, fit_returns
from scripts import simulate_gear, simulate_production, state_space_stocks
from scripts.docs import markdown_table, replace_generated
from scripts.simulate_tagging import histories
from tests.support import simulate_stock


def returns(rng, *, released, years, live=0.0):
    """Tags followed year by year, with F = 0.2 and M = 0.4. 43% of those taken are reported."""
    rows = []
    for cohort in range(years - 2):
        left = released
        for year in range(cohort, years):
            rates = np.array([0.2, live, 0.4])
            gone = rng.binomial(left, 1 - np.exp(-rates.sum()))
            back = rng.binomial(rng.multinomial(gone, rates / rates.sum())[:2], 0.43)
            rows.append((cohort + 1, released, year + 1, *back))
            left -= gone
    return pd.DataFrame(rows, columns=["cohort", "released", "year", "harvested", "released_alive"])


def brownie(rng, formula="~1", **study):
    return fit_returns(returns(rng, **study), survival="~1", recovery=formula)


def rates(rng, **study):
    return fit_returns(returns(rng, **study), kind="instantaneous-rates", reporting_rate=0.43)


def recaptures(rng, **study):
    table = histories(rng, slope=0, **study)[0]
    return fit_recaptures(table, groups=["sex"], survival="~1", capture="~sex")


def sanctuary(rng, released, years):
    rows = [
        (2000 + year, side, released, rng.binomial(released, chance))
        for year in range(years)
        for side, chance in (("inside", 0.03), ("outside", 0.09))
    ]
    table = pd.DataFrame(rows, columns=["year", "location", "released", "recaptured"])
    return compare_sanctuary(table)


def landings(rng, years, order):
    values = [0.0]
    for shock in rng.normal(0, 5, years + 20):
        values.append((0.5 if order[0] else order[1]) * values[-1] + shock)
    table = pd.DataFrame({"year": 1980 + np.arange(years), "landings": values[-years:]})
    return fit_changes(table.assign(landings=table.landings + 500), order=order, scan=False)


def assessment(rng, years):
    table, settings = simulate_stock(rng, years=years, sd=0.25)
    stock = Stock.from_tables(settings | {"file": "data.csv"}, {"data.csv": table})
    return Result("residuals", checks=examine(fit_stock(stock)[0]).checks)


def residual_tests(model, data):
    """Of one quick fit from the likeliest start."""
    optimum = model.descend(model.objective(data), model.starts(data)[0])
    if not optimum.converged:
        raise FitError("The fit did not converge.")
    return Result("residuals", checks=examine(StockFit(model, data, optimum)).checks)


def pool(table, column, timing, sd=None):
    index = Index(column, table[column].to_numpy(), None, timing, sd and np.full(len(table), sd))
    return StockData(table.year.to_numpy(), (index, Catch("catch", table.catch.to_numpy())))


def production(rng, years):
    table = simulate_production.simulate(rng, years=years, sd=0.15)
    return residual_tests(
        Production("schaefer", 0.9, None, None), pool(table, "index_pots", 0, 0.15)
    )


def process_error(rng, years):
    table = simulate_production.wander(rng, years=years, planned=False)
    table = table.groupby("year", as_index=False).agg({"catch": "sum", "index": "max"})
    model = ProcessError("schaefer", None, None, None, steps=2)
    return residual_tests(model, pool(table, "index", 0.375))


def state_space(rng, years):
    table = state_space_stocks.simulate(rng, years=years)
    return residual_tests(StateSpace(), state_space_stocks.stock_data(table))


def depletion(rng, **study):
    """The test has no check of its own. When it rejects, intervals take Student's t."""
    table = simulate_gear.depletion(rng, **study)
    catch, effort = table[["catch", "effort"]].to_numpy(float).T
    model = Removal(Experiment(None, None, catch, effort, 0 * catch, np.nan))
    scattered = model.scatter(model.best().x)[1]
    return Result("depletion", checks=[Check("removal", "scatter", not scattered, "")])


FIT = "goodness_of_fit"
RESIDUALS = "residual_size residual_runs residual_trend residual_normality"
STUDIES = [
    (
        "`tags returns`, Brownie",
        "40 tags a year, 8 years",
        FIT,
        partial(brownie, released=40, years=8),
    ),
    (
        "`tags returns`, Brownie, recovery by year",
        "80 tags a year, 8 years",
        FIT,
        partial(brownie, formula="~time", released=80, years=8),
    ),
    (
        "`tags returns`, instantaneous rates",
        "150 tags a year, 13 years",
        FIT,
        partial(rates, released=150, years=13),
    ),
    (
        "`tags returns`, catch and release",
        "100 tags a year, 8 years",
        FIT,
        partial(rates, released=100, years=8, live=0.1),
    ),
    (
        "`tags recaptures`",
        "80 animals, 6 occasions, 2 groups",
        FIT,
        partial(recaptures, animals=80, occasions=6),
    ),
    (
        "`tags recaptures`",
        "300 animals, 8 occasions, 2 groups",
        FIT,
        partial(recaptures, animals=300, occasions=8),
    ),
    (
        "`tags sanctuary`",
        "25 tags a side, 6 years",
        "years_agree",
        partial(sanctuary, released=25, years=6),
    ),
    (
        "`tags sanctuary`",
        "60 tags a side, 3 years",
        "years_agree",
        partial(sanctuary, released=60, years=3),
    ),
    (
        "`landings`, Ljung-Box",
        "A random walk of 15 years",
        "residuals",
        partial(landings, years=15, order=(0, 1, 0)),
    ),
    (
        "`landings`, Ljung-Box",
        "An autoregression of 20 years",
        "residuals",
        partial(landings, years=20, order=(1, 0, 0)),
    ),
    ("`assess`, catch-survey", "15 years, 2 surveys", RESIDUALS, partial(assessment, years=15)),
    ("`assess`, production", "15 years, 1 index", RESIDUALS, partial(production, years=15)),
    (
        "`assess`, production with process error",
        "20 years, 1 index with no stated error",
        RESIDUALS.removeprefix("residual_size"),
        partial(process_error, years=20),
    ),
    ("`assess`, state-space", "15 years, 3 surveys", RESIDUALS, partial(state_space, years=15)),
    (
        "`depletion`, removal",
        "60 animals, 5 periods",
        "scatter",
        partial(depletion, animals=60, periods=5, catchability=0.005),
    ),
]


def verdicts(study, names, seed):
    """Whether each check passed, or None if it could not be made."""
    try:
        checks = study(np.random.default_rng(seed)).checks
    except FitError:
        return [None] * len(names)
    return [next(iter(checks.passed[checks["name"] == name]), None) for name in names]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="words in the name of a test")
    parser.add_argument("--simulations", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    if options.write and options.only:
        parser.error("--write replaces the whole table, so it needs every test")
    rows = []
    for test, data, checks, study in (each for each in STUDIES if options.only in each[0]):
        seeds, names = spawn_seeds(0, options.simulations), checks.split()
        found = run_all(partial(verdicts, study, names), seeds, workers=options.workers)
        for name, outcomes in zip(names, zip(*found, strict=True), strict=True):
            made = [passed for passed in outcomes if not pd.isna(passed)]
            rows.append((test, f"`{name}`", data, f"{len(made):,}", f"{1 - np.mean(made):.1%}"))
            print(*rows[-1], sep=" | ", flush=True)
    if options.write:
        table = markdown_table(
            ["Analysis", "Check", "Simulated data", "Tests made", "Rejected"], rows
        )
        replace_generated("validation-simulated.md", "fit tests", table)


if __name__ == "__main__":
    main()
