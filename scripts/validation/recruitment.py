from collections.abc import Iterator

import numpy as np
import pandas as pd

from sapidus.recruitment import fit_recruitment
from sapidus.recruitment._nonparametric import markov_chain
from scripts.validation import Row
from tests.support import PUBLISHED, expected, outside

TITLE = "Stock and recruitment"


def rows() -> Iterator[Row]:
    folder = outside("sr_tiger_prawn")
    theirs = expected(folder)["published"]
    ours = fit_recruitment(pd.read_csv(folder / "data.csv"), curve="beverton-holt")
    yield Row(
        "Beverton-Holt, tiger prawns",
        "Haddon (2021)",
        f"peak {theirs['a']:.4f}, half at {theirs['b']:.4f}, objective {theirs['nll']:.6f}",
        f"{ours.value('peak_recruitment'):.4f}, {ours.value('spawners_at_half_peak'):.4f}, "
        f"{ours.models.objective[0]:.6f}",
    )
    yield from _markov()
    yield from _simulated()


def _markov() -> Iterator[Row]:
    printed = pd.read_csv(PUBLISHED / "miller-houde1999/table34_36_recruitment_transitions.csv")
    _, stationary, times = markov_chain(printed["count"].to_numpy(float).reshape(4, 4))
    yield Row(
        "Markov model: long-run shares",
        "Miller & Houde (1999) Table 35",
        "0.307, 0.177, 0.361, 0.156",
        ", ".join(f"{share:.4f}" for share in stationary),
        "The rows of Table 34 are read as the states left, against its headings.",
    )
    yield Row(
        "Markov model: years until a state returns",
        "Miller & Houde (1999) Table 36",
        "10.6, 31.9, 7.7, 41.1",
        ", ".join(f"{years:.2f}" for years in times.diagonal()),
        "They print the squares of the return times.",
    )


def _simulated() -> Iterator[Row]:
    rng, size = np.random.default_rng(0), 400
    S, salinity, noise = rng.uniform(5, 300, size), *rng.normal(size=(2, size))
    table = pd.DataFrame({"year": np.arange(size), "spawners": S, "salinity": salinity})
    R = 3 * np.roll(S * np.exp(-S / 100), 1) * np.exp(0.3 * salinity + 0.2 * noise)
    result = fit_recruitment(table.assign(recruits=R), lag=1, covariates="salinity")
    best = result.models["name"][0]
    found = [
        result.value(name, model=best)
        for name in ("slope_at_origin", "peak_recruitment", "covariate_effect")
    ]
    yield Row(
        "Ricker with a lag and a covariate, ranked by AICc",
        "simulated truth",
        "slope 3, peak 110, effect 0.3",
        f"{best} first: {found[0]:.2f}, {found[1]:.0f}, {found[2]:.2f}",
    )
    options = {"natural_mortality": 0.5, "at_spawners": [100], "kernel_width": 1}
    result = fit_recruitment(table.assign(recruits=2 * S * np.exp(0.05 * noise)), **options)
    yield Row(
        "Linear curve, and Fmed at M = 0.5",
        "simulated truth",
        f"slope 2, Fmed {np.log(3) - 0.5:.3f}",
        f"{result.value('slope_at_origin', model='linear'):.3f}, {result.value('f_med'):.3f}",
    )
    yield Row(
        "Kernel median at 100 spawners",
        "simulated truth",
        "200",
        f"{result.value('recruitment_quantile', probability=0.5):.0f}",
    )
    exact = fit_recruitment(table.assign(recruits=2 * S), curve="linear")
    ranks = exact.estimates.query("model == 'ranks'").estimate
    yield Row(
        "Myers-Barrowman ranks and ratio",
        "simulated truth: recruits in proportion to uniform spawners",
        f"1, 0, {(152.5 + 300) / (5 + 152.5):.2f}",
        ", ".join(f"{value:.3g}" for value in ranks),
        "The ratio has sampling error.",
    )
