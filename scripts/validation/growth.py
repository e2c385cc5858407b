from collections.abc import Iterator

import numpy as np
import pandas as pd

import sapidus
from sapidus import growth
from scripts import simulate_life_history as simulated
from scripts.validation import LONG, OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import case, estimates
from scripts.validation._simulations import averaged, generators, recovered
from scripts.validation._tolerances import SEARCH, TIGHT_SEARCH, rounded
from tests.support import PUBLISHED, R_ANSWERS

TITLE = "Growth"
_CURVE = ["asymptotic_size", "growth_coefficient", "age_at_zero_size"]
_INCREMENT = (1.43, 1.18, 6.66**0.5)
_FEW = growth.MoltSimulation(crabs=10)
_STUDIES = 100


def _coefficients(result: sapidus.Result, model: str) -> pd.DataFrame:
    return result.select(f"{model.split()[1]}_coefficient", model=model)


@compares(PUBLICATION)
def johnson() -> Iterator[Row]:
    source, table = "Johnson (2004) ch. 2", sapidus.examples.load("north-carolina-molts")
    result = growth.fit_molts(table, tag_retention=0.87, increment_curve=_INCREMENT)
    yield Row(
        "Munro's days between molts, corrected for tag loss",
        f"{source}, Table 3",
        pd.read_csv(PUBLISHED / "johnson2004/intermoult_field.csv").intermoult_corrected_d,
        estimates(result, "intermolt_period"),
        rounded(2),
        searched="a tag retention of 0.87, where his text has 0.88.",
    )
    yield Row(
        "AIC weights: cubic; exponential; linear",
        source,
        [0.38, 0.32, 0.29],
        result.models.weight.dropna(),
        rounded(2),
        known="His AIC values do not follow from his table. The order is the same.",
    )
    yield Row(
        "Cubic curve of days between molts",
        f"{source}, equation 7",
        [17.67, 0.0001],
        _coefficients(result, "cubic intermolt").estimate,
        rounded([2, 4]),
        known="His coefficients give 60 days at 75 mm, where his table has 36.",
    )
    yield Row(
        "Curve nearest to simulated molting: L∞; K; t0",
        source,
        [237.7, 0.74, 0.02],
        estimates(result, *_CURVE),
        rounded([1, 2, 2]),
        known="We have not found the cause. His printed cubic does not give his curve either.",
    )


@compares(PROGRAM)
def drop1() -> Iterator[Row]:
    table = sapidus.examples.load("simulated-molts")
    result = growth.fit_molts(table, effects=["sex", "site"], simulation=_FEW)
    what = "Effects of sex and site on the increment, and on the days between molts: p"
    ours = estimates(result, "p_value")
    yield Row(what, "R's `drop1`", R_ANSWERS["molt_effects"], ours, TIGHT_SEARCH)


@compares(PROGRAM, OUTSIDE)
def croaker() -> Iterator[Row]:
    table, theirs = case("growth_vb_croaker")
    ours = growth.fit_ages(table, size_column="length").estimates[:3]
    yield Row(
        "Von Bertalanffy curve of male croaker: L∞; K; t0; and their SEs",
        "R, in Ogle's fishR vignette",
        [theirs[name + end] for end in ("", "_se") for name in ("Linf", "K", "t0")],
        [ours.estimate, ours.se],
        rounded(3) + SEARCH,
    )


def _moved(rng: np.random.Generator) -> float:
    result = growth.fit_molts(
        sapidus.examples.load("north-carolina-molts"),
        increment_curve=(10, 1, 0),
        intermolt_curve=(40, 0, 0),
        simulation=growth.MoltSimulation(crabs=10, transition_days=10),
        rng=rng,
    )
    return result.select("size_transition").query("to_size > from_size").estimate.mean()


@compares(TRUTH, LONG)
def molts() -> Iterator[Row]:
    fits = [
        growth.fit_molts(simulated.molts(rng, 2000), weigh_classes=True, simulation=_FEW)
        for rng in generators(_STUDIES)
    ]
    for model, truth in (("linear increment", [1.43, 1.18]), ("cubic intermolt", [16.3, 4.24e-5])):
        rows = [_coefficients(fit, model) for fit in fits]
        yield recovered(model.capitalize(), "studies of 2,000 recaptures", rows, truth)
    for model, truth, mean in (
        ("bent-line increment", [1, 1.3, -0.2, 70], lambda x: 1 + 1.3 * x - 0.2 * (x - 70).clip(0)),
        ("hyperbolic increment", [1, 1.4, 0.002], lambda x: 1 + 1.4 * x / (1 + 0.002 * x)),
        ("linear intermolt", [8, 0.3], lambda x: 8 + 0.3 * x),
        ("exponential intermolt", [10, 0.015], lambda x: 10 * np.exp(0.015 * x)),
    ):
        column, rows = "postmolt_size" if "increment" in model else "intermolt_days", []
        for rng in generators(_STUDIES):
            x = rng.uniform(20, 120, 300)
            table = pd.DataFrame({"premolt_size": x, column: rng.normal(mean(x))})
            rows.append(_coefficients(growth.fit_molts(table, simulation=_FEW), model))
        yield recovered(model.capitalize(), "studies of 300 molts", rows, truth)
    what = "Share that change class in 10 days, with a molt every 40"
    yield averaged(what, "simulations", list(map(_moved, generators(30))), 0.25)


@compares(TRUTH, LONG)
def curves() -> Iterator[Row]:
    for what, design, simulate, fit, truth in (
        (
            "Fabens: L∞; K",
            "studies of 150 tags",
            simulated.tags,
            growth.fit_tags,
            {"asymptotic_size": 180, "growth_coefficient": 0.9},
        ),
        (
            "Maturity: size at 50%; slope",
            "samples of 300 crabs",
            simulated.crabs,
            growth.fit_maturity,
            {"size_at_maturity": 110, "maturity_slope": 0.15},
        ),
        (
            "Weight at size: coefficient; exponent",
            "samples of 300 crabs",
            simulated.crabs,
            growth.fit_weight,
            {"weight_coefficient": 0.000842, "weight_exponent": 2.422},
        ),
        (
            "Size mixture: L∞; K; t0; SD",
            "surveys of 6 years",
            simulated.binned_survey,
            growth.fit_sizes,
            dict(zip([*_CURVE, "size_sd"], [216.9, 0.47, 0.02, 19.53], strict=True)),
        ),
    ):
        results = (fit(simulate(rng)) for rng in generators(_STUDIES))
        rows = [pd.concat(result.select(name)[:1] for name in truth) for result in results]
        yield recovered(what, design, rows, list(truth.values()))
