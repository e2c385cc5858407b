"""Does the size-structured model recover stocks of single crabs? Writes to the validation pages.

python -m scripts.size_structured_study [--share 1] [--seed 2028] [--workers 1] [--dry-run]
    [--keep FILE]

Each stock is fitted with the stock file of `simulated-blue-crab`. The priors on natural mortality
and on the reporting rate are centered as far from the truth as their SDs say, by a new draw for
each stock. Estimates come from the first start alone, but for the stocks that are checked.
"""

import argparse
import tomllib
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import sapidus
from sapidus._inference.intervals import interval
from sapidus._inference.parallel import run_all, spawn_seeds
from sapidus._inference.parameters import LOG, LOGIT
from sapidus._inference.yearly.scoring import finish
from sapidus.assessment._checks import check_assessment
from sapidus.assessment._fit import StockFit
from scripts.docs import markdown_table, replace_generated
from scripts.simulate_single_crabs import SimulatedStock, simulate
from scripts.single_crabs import World


class Trial(NamedTuple):
    world: World
    tags: bool
    stocks: int
    checked: int


TRIALS = {
    "Tags, with M estimated": Trial(World(), True, 200, 40),
    "No tags, with the true M given": Trial(World(), False, 60, 0),
    "Tags, with one M estimated where it rises from 0.71 to 1.14": Trial(
        World(mortality_trend=0.02), True, 30, 30
    ),
}
# The name in a fit, and in the truth.
QUANTITIES = {
    "Female spawning biomass": ("spawning_biomass", "spawning_biomass"),
    "Female F": ("female fishing_mortality", "female_f"),
    "M": ("natural mortality", "natural_mortality"),
}


def example_settings() -> dict[str, Any]:
    return tomllib.loads(sapidus.examples.path("simulated-blue-crab").read_text(encoding="utf-8"))


def stock_of(simulated: SimulatedStock, settings: dict[str, Any]) -> sapidus.Stock:
    """A rare simulated molt adds nothing, and would be refused."""
    tables = vars(simulated) | {"molts": simulated.molts.query("postmolt_size > premolt_size")}
    return sapidus.Stock.from_tables(settings, {f"{n}.csv": t for n, t in tables.items()})


def first_fit(stock: sapidus.Stock) -> StockFit:
    setup = stock._setup()
    rough = setup.model.tuned(setup.data, setup.model.starts(setup.data)[0])
    return replace(rough, optimum=finish(rough.optimum))


def _settings(trial: Trial, rng: np.random.Generator) -> dict[str, Any]:
    settings, world = example_settings(), trial.world
    if not trial.tags:
        del settings["tags"]
        settings["biology"]["natural_mortality"] = world.natural_mortality
        return settings
    for given, truth, scale in (
        (settings["biology"]["natural_mortality"], world.natural_mortality, LOG),
        (settings["tags"][0]["reporting_rate"], world.reporting_rate, LOGIT),
    ):
        prior = given["prior"]
        prior["median"] = float(scale.natural(rng.normal(scale.working(truth), prior["sd"])))
    return settings


def _last(fit: StockFit, name: str) -> tuple[float, float] | None:
    """The last year's estimate and its error."""
    optimum = fit.optimum
    if name in fit:
        return fit[name][-1], optimum.se(name)[-1]
    if (column := optimum.objective.design.columns.get(name)) is None:
        return None
    value = np.exp(optimum.x[column])
    return value, value * np.sqrt(optimum.covariance[column, column])


def assess_one(job: tuple[str, bool, np.random.SeedSequence]) -> dict[str, Any]:
    name, checked, seed = job
    trial, rng = TRIALS[name], np.random.default_rng(seed)
    simulated = simulate(trial.world, rng=rng)
    stock, record = stock_of(simulated, _settings(trial, rng)), {"trial": name, "checked": checked}
    if checked:
        setup = stock._setup()
        fit, *_ = fits = setup.model.explore(setup.data)
        record["failed"] = " ".join(c.name for c in check_assessment(fits) if c.passed is False)
    else:
        fit = first_fit(stock)
    record["converged"] = fit.optimum.converged
    for quantity, (ours, true) in QUANTITIES.items():
        if found := _last(fit, ours):
            (lower, upper), truth = interval(*found, LOG), simulated.truth[true].iloc[-1]
            record[quantity] = found[0] / truth
            record[f"{quantity} covered"] = float(lower <= truth <= upper)
    return record


def study(share: float, seed: int, workers: int = 1) -> pd.DataFrame:
    stocks = [
        (name, i < share * trial.checked)
        for name, trial in TRIALS.items()
        for i in range(round(share * trial.stocks))
    ]
    jobs = [(*s, own) for s, own in zip(stocks, spawn_seeds(seed, len(stocks)), strict=True)]
    return pd.DataFrame(run_all(assess_one, jobs, workers=workers))


def _failures(fits: pd.DataFrame) -> str:
    failed = fits.failed[fits.checked].fillna("")
    if failed.empty:
        return "not run"
    names = failed.str.split().explode().value_counts()
    which = ", ".join(f"`{name}` {many}" for name, many in names.items())
    return f"{(failed != '').sum()} of {len(failed)}" + (f": {which}" if which else "")


def table_of(fits: pd.DataFrame) -> str:
    def cell(own: pd.DataFrame, quantity: str) -> str:
        if own[quantity].isna().all():
            return "given"
        return f"{own[quantity].median() - 1:+.1%}; {own[f'{quantity} covered'].mean():.1%}"

    rows = [
        [name, f"{own.converged.sum()} of {len(own)}"]
        + [cell(own, quantity) for quantity in QUANTITIES]
        + [_failures(own)]
        for name, own in fits.groupby("trial", sort=False)
    ]
    return markdown_table(["Stocks", "Converged", *QUANTITIES, "Failed a check"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1, help="of the usual number of stocks")
    parser.add_argument("--seed", type=int, default=2028)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--dry-run", action="store_true", help="print, and write nothing")
    parser.add_argument("--keep", help="a CSV file for every stock's outcome")
    options = parser.parse_args()
    fits = study(options.share, options.seed, options.workers)
    if options.keep:
        fits.to_csv(options.keep, index=False)
    print(text := table_of(fits))
    if not options.dry_run:
        replace_generated("validation-simulated.md", "size_structured_study", text)


if __name__ == "__main__":
    main()
