"""The jackknife of a delta-gamma index of simulated tows, beside the same in R."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.cases.index_families import model_of
from benchmarks.measuring import in_turn, r_session, timed
from benchmarks.rows import Row, compared, duration
from sapidus.surveys import fit_index
from sapidus.surveys.index.yearly import Index
from scripts.freeze_delta_glm import case


def measure() -> Iterator[Row]:
    tows, options = case("benchmark")
    call = partial(fit_index, tows, standard_errors="jackknife", compare_families=False, **options)
    model, caught = model_of(call), np.ones(tows.year.nunique(), dtype=bool)

    def one_step() -> np.ndarray:
        index = Index(model(), caught, balanced=False)
        return np.log([index.values, index.jackknife_errors()])

    fitted, sample = Index(model(), caught, balanced=False), np.arange(0, len(tows), 500)
    formula = options["formula"].replace("C(month)", "month")
    job = {"tows": tows.to_dict("list"), "formula": formula, "leave_out": sample + 1}
    with r_session("jackknife.R", job) as task:
        ours, r, whole = in_turn(timed(one_step), task("one_step"), timed(call), rounds=7)
        row = compared("The fit and its one-step jackknife", ours, "`glm.fit`", r, within=1e-3)
        yield row | {"All of `fit_index`": duration(whole.seconds)}
        ours, r = in_turn(timed(lambda: np.log(fitted._refits(sample))), task("refits"))
        what = f"{len(sample)} full refits, each without one tow"
        yield compared(what, ours, "`glm.fit`", r, within=1e-3) | {"All of `fit_index`": ""}
