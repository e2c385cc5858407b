"""Projections of the two-sex stock beside its own fit, and the same result however it is run."""

from collections.abc import Iterator
from functools import partial

import sapidus
from benchmarks.measuring import in_turn, timed
from benchmarks.rows import Row, duration, two_digits
from sapidus._stock.assess import fit_stock

RULES = [
    {"name": "target", "kind": "exploitation", "rate": "target"},
    {"name": "limit", "kind": "measures", "limit": {"minimum": 140}},
]


def _row(what: str, seconds: float, other: str, beside: float) -> Row:
    return {
        "What": what,
        "CPU time": duration(seconds),
        "Beside": f"{other}: {duration(beside)}",
        "Ratio": f"{two_digits(seconds / beside)}× the time",
    }


def measure() -> Iterator[Row]:
    from distributed import LocalCluster

    stock = sapidus.examples.load("simulated-blue-crab").with_settings({"rule": RULES})
    project = partial(sapidus.project, sapidus.assess(stock, quick=True), explorer=False)
    works = [
        partial(fit_stock, stock, quick=True),
        partial(project, rules=["target"]),
        partial(project, rules=["limit"]),
        partial(project, rules=["target"], explorer=True),
    ]
    fit, quota, limit, whole = (side.seconds for side in in_turn(*map(timed, works), rounds=1))
    yield _row("1,000 replicates of 10 years at the target F", quota, "the fit", fit)
    yield _row("The same under a size limit, and the status quo", limit, "the fit", fit)
    yield _row("The explorer's 120 options", whole - quota, "the first row", quota)

    short = partial(project, rules=["limit"], explorer=True, years=3, replicates=600)
    alone = short()
    assert short(workers=2) == alone, "two workers change the result"
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert short(scheduler=cluster.scheduler_address) == alone, "a cluster changes the result"
