"""The Tweedie and negative binomial indices of simulated tows, beside the quickest fit in R."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np

from benchmarks.measuring import in_turn, r_session, timed
from benchmarks.rows import Row, compared, duration
from sapidus.surveys.index import analysis
from sapidus.surveys.index.parts import Part
from scripts.freeze_index_families import fit
from scripts.simulate_surveys import station_tows

_FAMILIES = {"tweedie": "Tweedie", "negative-binomial": "Negative binomial"}


def model_of(call: Callable[[], object]) -> Callable[[], list[Part]]:
    """The part of a call of ``fit_index`` that turns the formula into a design and fits it."""
    with patch.object(analysis, "_fit_parts", side_effect=analysis._fit_parts) as spy:
        call()
    responses, *rest = spy.call_args.args
    return lambda: analysis._fit_parts(replace(responses, _designs={}), *rest)[0]


def _coefficients(model: Callable[[], list[Part]]) -> np.ndarray:
    glm = model()[0].glm
    return np.array([glm.coefficients, glm.errors()])[:, 1:]


def measure() -> Iterator[Row]:
    for family, stations, visits in product(_FAMILIES, (False, True), (4, 20)):
        tows, _ = station_tows(1, family=family, years=25, stations=50, visits=visits)
        call = partial(fit, tows, family, stations)
        job = {"tows": tows.to_dict("list"), "family": family, "stations": stations}
        peer = "bam" if stations or family == "tweedie" else "glm.nb"
        with r_session("families.R", job) as task:
            sides = timed(partial(_coefficients, model_of(call))), task(peer), timed(call)
            ours, theirs, whole = in_turn(*sides, rounds=5 if visits == 4 else 2)
        what = f"{_FAMILIES[family]}, {len(tows):,} tows{' at 50 stations' if stations else ''}"
        # bam estimates the variances by REML, and sapidus by maximum likelihood.
        row = compared(what, ours, f"`{peer}`", theirs, within=0.005)
        yield row | {"All of `fit_index`": duration(whole.seconds)}
