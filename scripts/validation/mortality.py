from collections.abc import Iterator

import numpy as np
import pandas as pd

import sapidus
from sapidus import mortality
from scripts import simulate_life_history as simulated
from scripts.validation import Row
from tests.mortality import miller_houde
from tests.support import PUBLISHED, expected, outside

TITLE = "Mortality"


def _listed(values: object, form: str = ".3f") -> str:
    return ", ".join(f"{value:{form}}" for value in values)


def rows() -> Iterator[Row]:
    yield from _natural()
    yield from _direct()
    yield from _mean_size()
    yield from _experiments()


def _natural() -> Iterator[Row]:
    result = mortality.predict_natural(sapidus.examples.load("blue-crab-life-history"))
    printed = pd.read_csv(PUBLISHED / "hewitt2008/indirect_m_ranges.csv").itertuples()
    for theirs, ours in zip(printed, result.estimates.itertuples(), strict=False):
        published = f"{theirs.m_low_per_yr:.2f}-{theirs.m_high_per_yr:.2f}"
        found = f"{ours.lower:.3f}-{ours.upper:.3f}"
        yield Row(f"M, `{ours.model}`", "Hewitt (2008) Table 3.1", published, found)
    (agreed,) = result.select("agreed_mortality").itertuples()
    found = f"{agreed.lower:.3f}-{agreed.upper:.3f}"
    yield Row("M on which all agree", "Hewitt (2008) Figure 3.1", "0.99-1.08", found)
    found = mortality.predict_natural(max_age=8).value(
        "natural_mortality", model="three-over-max-age"
    )
    yield Row("M, `three-over-max-age`", "Hewitt (2008) ch. 2", "0.375", f"{found:.3f}")
    folder = outside("natural_mortality")
    case = pd.read_csv(folder / "data.csv", index_col=0).loc["rfams"]
    result = mortality.predict_natural(
        max_age=case.tmax, growth_coefficient=case.K, asymptotic_size=10 * case.Linf_cm
    )
    for model in ("then-max-age", "then-growth", "hamel-cope", "hewitt-hoenig"):
        value = expected(folder)["published"]["rfams"][
            model.replace("max-age", "tmax").replace("-", "_")
        ]
        ours = result.value("natural_mortality", model=model)
        yield Row(f"M, `{model}`", "R package rFAMS", f"{value:.6f}", f"{ours:.6f}")


def _direct() -> Iterator[Row]:
    theirs = pd.read_csv(PUBLISHED / "hewitt2008/direct_m.csv")
    result = mortality.solve_catch_equation(sapidus.examples.load("chesapeake-female-survival"))
    for name, column in (("fishing", "f_per_yr"), ("natural", "m_per_yr")):
        yield Row(
            f"Direct {name} mortality, 2002-2004",
            "Hewitt (2008) Table 3.2",
            _listed(theirs[column]),
            _listed(result.select(f"{name}_mortality").estimate),
            "His inputs are printed rounded.",
        )
    table = theirs.assign(catch=theirs.exploitation_rate, abundance=1)[["catch", "abundance"]]
    result = mortality.solve_catch_equation(table.assign(natural_mortality=theirs.m_per_yr))
    ours = _listed(result.select("fishing_mortality").estimate)
    yield Row("F from catch, abundance and M", "the same table", _listed(theirs.f_per_yr), ours)


def _mean_size() -> Iterator[Row]:
    printed = pd.read_csv(PUBLISHED / "johnson2004/length_based_z.csv")
    gaps = []
    for K, L in [(0.59, 262.5), (0.93, 200.3), (0.75, 235.7), (0.47, 216.9)]:
        curve = {"asymptotic_size": L, "growth_coefficient": K, "recruitment_size": 127}
        result = mortality.estimate_from_size(printed, mean_size_column="mean_cw_mm", **curve)
        ours = result.select("total_mortality", model="hoenig").estimate
        gaps.append((ours - printed[f"z_k{100 * K:03.0f}_linf{10 * L:.0f}_per_yr"]).abs().max())
    found = f"all within {max(gaps):.4f}"
    yield Row("Z from mean size, Hoenig", "Johnson (2004) Table 11", "68 values", found)
    total, fishing = miller_houde.table_29()
    yield Row(
        "Z and F from mean size",
        "Miller and Houde (1999) Table 29",
        "101 rows, 404 values of F",
        f"Z within 0.01 in {(total.max(axis=1) <= 0.01).sum()} rows; "
        f"{(fishing <= 0.015 + 1e-9).to_numpy().sum()} of F within 0.015",
        "They print no widths, so each is solved back from one column. The rest are misprints: "
        "20 rows repeat another column.",
    )
    table = miller_houde.table_30()
    yield Row(
        "Exploitation with partial recruitment",
        "Miller and Houde (1999) Table 30",
        f"{len(table)} means",
        f"{(table.gap <= 0.003).sum()} within 0.003",
        "Over 1968-1995, not the caption's years. Two cells are swapped and two misprinted.",
    )
    table = miller_houde.table_31()
    yield Row(
        "Stock biomass from catch",
        "Miller and Houde (1999) Table 31",
        "8 means and SDs",
        f"means within {table.mean_gap.max():.1%}, SDs within {table.sd_gap.max():.1%}",
        "Their numbers of crabs need mean weights that they do not print.",
    )
    ages = np.random.default_rng(0).exponential(1 / 1.2, 100_000)
    sizes = pd.DataFrame({"size": L - (L - 127) * np.exp(-K * ages)})
    ours = mortality.estimate_from_size(sizes, **curve).value(
        "total_mortality", model="beverton-holt"
    )
    yield Row("Z from single sizes, Beverton-Holt", "simulated truth", "1.2", f"{ours:.3f}")


def _experiments() -> Iterator[Row]:
    result = mortality.fit_trial(sapidus.examples.load("simulated-trial"), group_column="origin")
    (row,) = result.select("survival", group="hatchery", time=21).itertuples()
    yield Row(
        "Kaplan-Meier survival, its SE, and the log-rank p",
        "R's `survival` on `simulated-trial`",
        "0.21991, 0.06789, 4.2184e-05",
        _listed([row.estimate, row.se, result.value("p_value")], ".5g"),
    )
    tagged = pd.DataFrame({"days": 37, "died": 0, "tag_lost": [1] * 2 + [0] * 13})
    found = f"{mortality.fit_trial(tagged).value('tag_retention'):.1%}"
    yield Row("Tag retention", "Johnson (2004) ch. 2", "88%", found, "13 of 15 is 86.7%.")
    rng = np.random.default_rng(0)
    fits = [mortality.fit_decay(simulated.cohort(rng)) for _ in range(300)]
    for model, reason in (
        ("negative-binomial", ""),
        ("log-linear", "Leaving out empty days makes the rates too low."),
    ):
        rates = [
            np.nanmean([fit.value(quantity, model=model) for fit in fits])
            for quantity in ("total_mortality", "emigration_rate")
        ]
        losses = pd.concat([fit.select("loss_rate", model=model) for fit in fits])
        covered = ((losses.lower < 0.3) & (losses.upper > 0.3)).mean()
        yield Row(
            f"Cohort's death and emigration, {model}, mean of 300 releases",
            "simulated truth",
            "0.25, 0.05",
            f"{_listed(rates)}; {covered:.0%} of the intervals of loss cover",
            reason,
        )
