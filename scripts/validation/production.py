from collections.abc import Iterator

import numpy as np
import pandas as pd

import sapidus
from sapidus._inference.intervals import interval
from sapidus._inference.parameters import LOG
from sapidus.assessment import fit_production
from sapidus.assessment._data import StockData
from sapidus.assessment._sources.catch import Catch
from sapidus.assessment._sources.index import Index
from sapidus.assessment.production.model import Production
from scripts.simulate_production import simulate, wander
from scripts.validation import LONG, OUTSIDE, PROGRAM, TRUTH, Row, compares
from scripts.validation._cases import case, estimates
from scripts.validation._simulations import coverage
from scripts.validation._tolerances import LIKELIHOOD, SEARCH, TIGHT_SEARCH, rounded
from tests.assessment import test_process_error as process

TITLE = "Surplus production"
_SERIES = 300
_CASES = {
    "spm_abalone_tasmania": "Tasmanian abalone",
    "spm_yellowfin_schaefer1957": "Yellowfin tuna",
}


@compares(PROGRAM, OUTSIDE)
def haddon() -> Iterator[Row]:
    source = "R, in Haddon (2021)"
    for folder, name in _CASES.items():
        table, theirs = case(folder)
        result = fit_production(table)
        ours = estimates(result, "intrinsic_rate", "carrying_capacity")
        yield Row(f"{name}: Schaefer's r; K", source, [theirs["r"], theirs["K"]], ours, SEARCH)
        objective = result.models.objective[0]
        yield Row(f"{name}: objective", source, theirs["nll"], objective, LIKELIHOOD)


def _fit_like_spict(name: str) -> tuple[sapidus.Result, dict]:
    table, theirs = case(name)
    return fit_production(table, curve="pella-tomlinson", process_error=True, steps=16), theirs


def _beside_spict(stock: str, result: sapidus.Result, theirs: dict, names: dict) -> Iterator[Row]:
    for quantity, name in names.items():
        yield Row(
            f"{stock}, with process error: `{quantity}` and its limits",
            "SPiCT (Pedersen and Berg 2017)",
            [theirs[name], *theirs[f"{name}_ci95"]],
            process.last(result, quantity),
            SEARCH,
            known="SPiCT's is at the middle of the last year, and ours is that year's mean."
            if quantity == "f_over_f_msy"
            else "",
        )


@compares(PROGRAM, OUTSIDE)
def albacore() -> Iterator[Row]:
    result, theirs = _fit_like_spict("spm_albacore_spict")
    names = {"deterministic_msy": "msy_deterministic", "carrying_capacity": "K"}
    yield from _beside_spict("Albacore", result, theirs, names)
    yield Row(
        "Albacore: last F/Fmsy; B/Bmsy",
        "SPiCT (Pedersen and Berg 2017)",
        [theirs["F_over_Fmsy_end_1989"], theirs["B_over_Bmsy_end_1989"]],
        estimates(result, "final_f_over_f_msy", "final_abundance_over_msy"),
        SEARCH,
        known="SPiCT's biomass is at the start of the last step, and ours is at its end.",
    )


@compares(PROGRAM, OUTSIDE)
def nephrops() -> Iterator[Row]:
    names = {
        "msy": "msy_stochastic",
        "f_msy": "Fmsy_stochastic",
        "abundance_msy": "Bmsy_stochastic",
        "abundance_over_msy": "B_over_Bmsy_start_of_last_year",
        "final_abundance_over_msy": "B_over_Bmsy_end_of_last_year",
        "f_over_f_msy": "F_over_Fmsy_middle_of_last_year",
    }
    yield from _beside_spict("Nephrops", *_fit_like_spict("spict_nephrops_north_minch"), names)


@compares(TRUTH)
def without_error() -> Iterator[Row]:
    table, design = simulate(sd=0), "A stock with no error"
    exact = fit_production(table, shortcuts=True)
    ours = estimates(exact, "intrinsic_rate", "msy", model="difference-equation")
    yield Row("Difference equation: r; MSY", design, [0.6, 30], ours, TIGHT_SEARCH)
    truth = table.index_pots / 0.02 / 100
    yield Row(
        "Nearness; coverage; last B/Bmsy",
        design,
        [1, np.ptp(truth), truth.iloc[-1]],
        [*estimates(exact, "nearness", "coverage"), estimates(exact, "abundance_over_msy")[-1]],
        TIGHT_SEARCH,
    )
    rules = fit_production(table, natural_mortality=0.3, biomass=exact.value("mean_abundance"))
    yield Row(
        "MSY by Cadima's rule and Garcia's two, with M = Fmsy",
        design,
        30,
        estimates(rules, "msy")[1:],
        TIGHT_SEARCH,
        known="These rules of thumb assume an equilibrium, and this stock falls and recovers.",
    )


def _simulated_msy(curve: str, shape: float) -> tuple[np.ndarray, ...]:
    """MSY and its limits in each series. Every fit starts from the best fit to the first."""
    tables = [simulate(seed, shape=shape) for seed in range(_SERIES)]
    stocks = [
        StockData(
            t.year.to_numpy(),
            (*(Index(n, t[n].to_numpy()) for n in t.columns[2:]), Catch("", t.catch.to_numpy())),
        )
        for t in tables
    ]
    model = Production(curve)
    first = model.explore(stocks[0])[0]
    fits = [model.refit(stock, first) for stock in stocks]
    msy, se = np.transpose([(fit["msy"][0], fit.optimum.se("msy")[0]) for fit in fits])
    return msy, *interval(msy, se, LOG)


def _is_one_way(table: pd.DataFrame) -> bool:
    return not fit_production(table).checks.set_index("name").passed["one_way_trip"]


@compares(TRUTH, LONG)
def curves() -> Iterator[Row]:
    for curve, n in [("schaefer", 2), ("fox", 1), ("pella-tomlinson", 3)]:
        truth = 0.6 / n * 200 * (np.exp(-1) if n == 1 else n ** (-1 / (n - 1)))
        msy, lower, upper = _simulated_msy(curve, n)
        yield coverage(
            f"MSY of the {curve.title()} curve",
            "stocks with two indices",
            _SERIES,
            ((lower < truth) & (truth < upper)).mean(),
            known="With the shape estimated, delta-method intervals are too narrow."
            if n == 3
            else "",
            note=f"Truth {truth:.2f}; median {np.median(msy):.2f}.",
        )
    yield Row(
        "Stocks that fail `one_way_trip`: of 20 that only fall; of 20 that recover",
        "40 stocks",
        [20, 0],
        [sum(_is_one_way(simulate(s, recovers=r)) for s in range(20)) for r in (False, True)],
        rounded(0),
    )


def wandering_coverage() -> tuple[float, float, float, float]:
    """With process error; where its check passes; how often that fails; and without."""
    tables = [wander(seed) for seed in range(100, 200)]
    fits = [process.coverage(table, process_error=True, steps=2) for table in tables]
    covered, _, marked = np.transpose(fits)
    without = np.mean([process.coverage(table)[0] for table in tables])
    return covered.mean(), covered[marked == 0].mean(), marked.mean(), without


@compares(TRUTH, LONG)
def process_error() -> Iterator[Row]:
    covered, passing, marked, without = wandering_coverage()
    design = "stocks of 30 years, whose growth has an SD of 0.15"
    yield coverage(
        "B/Bmsy, with process error",
        design,
        100,
        covered,
        known="The SD of growth is often put too low.",
        note=f"The check `process_sd` failed for {marked:.0%} of the stocks, and the intervals of "
        f"the rest covered {passing:.0%} of the time.",
    )
    known = "The model takes growth to be exact, and here it is not."
    yield coverage("B/Bmsy, without process error", design, 100, without, known=known)
