from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import sapidus
from sapidus import mortality
from scripts import simulate_life_history as simulated
from scripts.validation import LONG, OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import estimates, figures
from scripts.validation._simulations import generators, recovered
from scripts.validation._tolerances import ARITHMETIC, Tolerance, carried, rounded
from tests.mortality import miller_houde
from tests.support import PUBLISHED, R_ANSWERS, expected, outside

TITLE = "Mortality"
_MILLER = "Miller and Houde (1999)"
_WIDTHS = "They print no mean widths, so each is solved back from one of their rates."


@compares(PUBLICATION)
def hewitt() -> Iterator[Row]:
    result = mortality.predict_natural(sapidus.examples.load("blue-crab-life-history"))
    printed = pd.read_csv(PUBLISHED / "hewitt2008/indirect_m_ranges.csv")
    yield Row(
        "Ranges of M from eight rules of life history",
        "Hewitt (2008) Table 3.1",
        printed[["m_low_per_yr", "m_high_per_yr"]],
        result.estimates[["lower", "upper"]][: len(printed)],
        rounded(2),
    )
    agreed = figures(result, "agreed_mortality", "lower upper")
    yield Row("M on which all agree", "Hewitt (2008) Figure 3.1", [0.99, 1.08], agreed, rounded(2))
    oldest = mortality.predict_natural(max_age=8)
    ours = [oldest.value("natural_mortality", model=m) for m in ("three-over-max-age", "hoenig")]
    what = "M at a maximum age of 8: `three-over-max-age`; `hoenig`"
    yield Row(what, "Hewitt (2008) ch. 2", [0.375, 0.548], ours, rounded(3))

    source, theirs = "Hewitt (2008) Table 3.2", pd.read_csv(PUBLISHED / "hewitt2008/direct_m.csv")
    result = mortality.solve_catch_equation(sapidus.examples.load("chesapeake-female-survival"))
    yield Row(
        "F and then M from survival and exploitation, 2002 to 2004",
        source,
        [theirs.f_per_yr, theirs.m_per_yr],
        estimates(result, "fishing_mortality", "natural_mortality"),
        rounded(3) + carried(_direct, np.r_[theirs.survival, theirs.exploitation_rate], 3),
    )
    inputs = np.r_[theirs.exploitation_rate, theirs.m_per_yr]
    tolerance = rounded(3) + carried(_solved, inputs, 3)
    yield Row("F from catch, abundance and M", source, theirs.f_per_yr, _solved(*inputs), tolerance)


def _direct(*inputs: float) -> np.ndarray:
    S, u = np.reshape(inputs, (2, -1))
    F = -u * np.log(S) / (1 - S)
    return np.r_[F, -np.log(S) - F]


def _solved(*inputs: float) -> np.ndarray:
    catch, M = np.reshape(inputs, (2, -1))
    table = pd.DataFrame({"catch": catch, "abundance": 1, "natural_mortality": M})
    return estimates(mortality.solve_catch_equation(table), "fishing_mortality")


@compares(PUBLICATION)
def johnson() -> Iterator[Row]:
    printed = pd.read_csv(PUBLISHED / "johnson2004/length_based_z.csv")
    curves = [(0.59, 262.5), (0.93, 200.3), (0.75, 235.7), (0.47, 216.9)]

    def rates(shift: float) -> np.ndarray:
        table = pd.DataFrame({"mean_size": printed.mean_cw_mm + shift})
        fit = partial(mortality.estimate_from_size, table, recruitment_size=127)
        fits = [fit(asymptotic_size=L, growth_coefficient=K) for K, L in curves]
        return np.ravel([estimates(fit, "total_mortality", model="hoenig") for fit in fits])

    yield Row(
        "Z from mean width, by Hoenig's method",
        "Johnson (2004) Table 11",
        [printed[f"z_k{100 * K:03.0f}_linf{10 * L:.0f}_per_yr"] for K, L in curves],
        rates(0),
        rounded(2) + carried(rates, [0], 2),
    )
    tagged = pd.DataFrame({"days": 37, "died": 0, "tag_lost": [1] * 2 + [0] * 13})
    ours = mortality.fit_trial(tagged).value("tag_retention")
    known = "13 of 15 crabs kept their tags, which is 86.7%."
    yield Row("Tag retention", "Johnson (2004) ch. 2", 0.88, ours, rounded(2), known)


@compares(PUBLICATION)
def mean_widths() -> Iterator[Row]:
    printed = miller_houde.RATES
    others = [model for model in miller_houde.GROWTH.index if model != "omega4"]
    theirs = printed[[f"z_{model}_per_year" for model in others]].to_numpy()
    widths = pd.DataFrame(
        {"mean_size": miller_houde.mean_width(printed.z_omega4_per_year, "omega4")}
    )
    fits = [miller_houde.analyze(widths, model) for model in others]
    yield Row(
        "Z from mean width, under three other growth curves",
        f"{_MILLER} Table 29",
        theirs,
        np.transpose([estimates(fit, "total_mortality", model="hoenig") for fit in fits]),
        rounded(2) + Tolerance("rounded inputs", 0.005),
        known="22 of their 101 rows are misprinted, 20 of them by repeating another column.",
        note=_WIDTHS,
    )
    window = "the years 1968 to 1995, which are not the caption's."
    table = miller_houde.table_30()
    yield Row(
        "Mean exploitation, with partial recruitment",
        f"{_MILLER} Table 30",
        table.mean_exploitation_rate,
        table.ours,
        rounded(3),
        known="Four cells are swapped or misprinted. The rest are within 0.003, probably because "
        "our years are not quite theirs.",
        searched=window,
        note=_WIDTHS,
    )
    table = miller_houde.table_31()
    yield Row(
        "Biomass from catch: means and SDs",
        f"{_MILLER} Table 31",
        None,
        [table.mean_gap, table.sd_gap],
        # An F near 0.5 that is printed to 0.005 leaves 1% in the biomass.
        Tolerance("rounded inputs", relative=0.01),
        known="Our years are probably not quite theirs.",
        searched=window,
        note=_WIDTHS,
    )


@compares(PROGRAM)
def survival() -> Iterator[Row]:
    result = mortality.fit_trial(sapidus.examples.load("simulated-trial"), group_column="origin")
    ours = figures(result, "survival", "estimate se", group="hatchery", time=21)
    what, ours = "Kaplan-Meier survival; its SE; the log-rank p", [*ours, result.value("p_value")]
    yield Row(what, "R's `survival`", R_ANSWERS["trial"], ours, ARITHMETIC)


@compares(PROGRAM, OUTSIDE)
def rfams() -> Iterator[Row]:
    folder = outside("natural_mortality")
    own = pd.read_csv(folder / "data.csv", index_col=0).loc["rfams"]
    result = mortality.predict_natural(
        max_age=own.tmax, growth_coefficient=own.K, asymptotic_size=10 * own.Linf_cm
    )
    models = ("then-max-age", "then-growth", "hamel-cope", "hewitt-hoenig")
    theirs = expected(folder)["published"]["rfams"]
    yield Row(
        "M by " + "; ".join(f"`{model}`" for model in models),
        "R's rFAMS",
        [theirs[model.replace("max-age", "tmax").replace("-", "_")] for model in models],
        [result.value("natural_mortality", model=model) for model in models],
        ARITHMETIC,
    )


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    curve = {"asymptotic_size": 216.9, "growth_coefficient": 0.47, "recruitment_size": 127}
    rows = []
    for rng in generators(200):
        sizes = 216.9 - (216.9 - 127) * np.exp(-0.47 * rng.exponential(1 / 1.2, 500))
        result = mortality.estimate_from_size(pd.DataFrame({"size": sizes}), **curve)
        rows.append(result.select("total_mortality", model="beverton-holt"))
    yield recovered("Beverton and Holt's Z", "samples of 500 crabs", rows, 1.2)
    fits = [mortality.fit_decay(simulated.cohort(rng)) for rng in generators(300)]
    for model, known in (
        ("negative-binomial", ""),
        ("log-linear", "This model leaves out days with no catch, so its rates are too low."),
    ):
        rows = [fit.select("loss_rate", model=model) for fit in fits]
        rows = [row for row in rows if len(row)]
        yield recovered(f"A cohort's rate of loss, {model}", "releases", rows, 0.3, known=known)
