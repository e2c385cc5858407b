from collections.abc import Iterator

import numpy as np
import pandas as pd

import sapidus
from sapidus import growth
from scripts import simulate_life_history as simulated
from scripts.validation import Row
from tests.support import PUBLISHED, expected, outside

TITLE = "Growth"
_CURVE = ["asymptotic_size", "growth_coefficient", "age_at_zero_size"]
_INCREMENT = (1.43, 1.18, 6.66**0.5)


def _listed(values: object, form: str = ".4g") -> str:
    return ", ".join(f"{value:{form}}" for value in values)


def _values(result: sapidus.Result, quantities: list[str]) -> str:
    return _listed(map(result.value, quantities))


def _coefficients(result: sapidus.Result, model: str) -> str:
    return _listed(result.select(f"{model.split()[1]}_coefficient", model=model).estimate)


def rows() -> Iterator[Row]:
    yield from _johnson()
    yield from _simulated_molts()
    yield from _curves()


def _johnson() -> Iterator[Row]:
    table = sapidus.examples.load("north-carolina-molts")
    result = growth.fit_molts(table, tag_retention=0.87, increment_curve=_INCREMENT)
    printed = pd.read_csv(PUBLISHED / "johnson2004/intermoult_field.csv")
    yield Row(
        "Munro's periods, corrected for tag loss",
        "Johnson (2004) ch. 2, Table 3",
        _listed(printed.intermoult_corrected_d, ".2f"),
        _listed(result.select("intermolt_period").estimate, ".2f"),
        "His table uses a retention of 0.87, and his text 0.88.",
    )
    yield Row(
        "AIC weights: cubic, exponential, linear",
        "Johnson (2004) ch. 2",
        "0.38, 0.32, 0.29",
        _listed(result.models.weight.dropna(), ".2f"),
        "The order is the same. His AIC values do not follow from his table.",
    )
    yield Row(
        "Cubic intermolt curve",
        "Johnson (2004) ch. 2, equation 7",
        "17.67, 0.0001",
        _coefficients(result, "cubic intermolt"),
        "Not reproduced. His coefficients give 60 days at 75 mm, where his table has 36.",
    )
    his = {"intermolt_model": "cubic", "intermolt_curve": (17.67, 0.0001, 29.48**0.5)}
    stated = growth.fit_molts(table, increment_curve=_INCREMENT, **his)
    yield Row(
        "Curve nearest to simulated molting: L∞, K, t0",
        "Johnson (2004) ch. 2",
        "237.7, 0.74, 0.02",
        f"{_values(result, _CURVE)}; by his cubic, {_values(stated, _CURVE)}",
        "Not reproduced, by his printed cubic or by the refitted one.",
    )


def _simulated_molts() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    result = growth.fit_molts(simulated.molts(rng, 20_000), weigh_classes=True)
    for model, truth in (("linear increment", "1.43, 1.18"), ("cubic intermolt", "16.3, 4.24e-05")):
        name = f"{model.capitalize()}, from 20,000 recaptures, weighed by class"
        yield Row(name, "simulated truth", truth, _coefficients(result, model))
    x = rng.uniform(20, 120, 5000)
    for model, truth, mean in (
        ("bent-line increment", "1, 1.3, -0.2, 70", 1 + 1.3 * x - 0.2 * np.maximum(x - 70, 0)),
        ("hyperbolic increment", "1, 1.4, 0.002", 1 + 1.4 * x / (1 + 0.002 * x)),
        ("linear intermolt", "8, 0.3", 8 + 0.3 * x),
        ("exponential intermolt", "10, 0.015", 10 * np.exp(0.015 * x)),
    ):
        column = "postmolt_size" if "increment" in model else "intermolt_days"
        table = pd.DataFrame({"premolt_size": x, column: mean + rng.normal(0, 1, len(x))})
        ours = _coefficients(growth.fit_molts(table), model)
        yield Row(f"{model.capitalize()}, from 5,000 molts", "simulated truth", truth, ours)
    result = growth.fit_molts(sapidus.examples.load("simulated-molts"), effects=["sex", "site"])
    yield Row(
        "Effects of sex and site on increment and period: p",
        "R's `drop1` on `simulated-molts`",
        "0.4853, 0.3535, 0.3656, 0.227",
        _listed(result.select("p_value").estimate),
    )
    result = growth.fit_molts(
        sapidus.examples.load("north-carolina-molts"),
        increment_curve=(10, 1, 0),
        intermolt_curve=(40, 0, 0),
        simulation=growth.MoltSimulation(crabs=10, transition_days=10),
    )
    moved = result.select("size_transition").query("to_size > from_size").estimate.mean()
    what = "Size transition in 10 days, with a molt of one class every 40"
    yield Row(what, "exact value", "0.25", f"{moved:.3f}")


def _curves() -> Iterator[Row]:
    folder = outside("growth_vb_croaker")
    theirs = expected(folder)["published"]
    ours = growth.fit_ages(sapidus.read_table(folder / "data.csv"), size_column="length").estimates
    yield Row(
        "Von Bertalanffy: L∞, K, t0 ± SE",
        "Male Atlantic croaker, in Ogle's fishR vignette",
        ", ".join(f"{theirs[name]} ± {theirs[name + '_se']}" for name in ("Linf", "K", "t0")),
        ", ".join(f"{row.estimate:.3f} ± {row.se:.3f}" for row in ours[:3].itertuples()),
    )
    rng = np.random.default_rng(0)
    crabs = simulated.crabs(rng, 20_000)
    for method, truth, result, quantities in (
        ("Fabens: L∞, K", "180, 0.9", growth.fit_tags(simulated.tags(rng, 5000)), _CURVE[:2]),
        (
            "Maturity: size at 50%, slope",
            "110, 0.15",
            growth.fit_maturity(crabs),
            ["size_at_maturity", "maturity_slope"],
        ),
        (
            "Weight: a, b",
            "0.000842, 2.422",
            growth.fit_weight(crabs),
            ["weight_coefficient", "weight_exponent"],
        ),
        (
            "Size mixture: L∞, K, t0, SD",
            "216.9, 0.47, 0.02, 19.53",
            growth.fit_sizes(simulated.survey(rng, 17, 30_000)),
            [*_CURVE, "size_sd"],
        ),
    ):
        yield Row(method, "simulated truth", truth, _values(result, quantities))
