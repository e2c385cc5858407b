"""Projections of the two-sex stock beside its own fit, and the same result however it is run."""

from collections.abc import Iterator

import sapidus
from benchmarks.measuring import Row, cpu_seconds, duration, speedup
from sapidus._stock.assess import fit_stock

RULES = [
    {"name": "target", "kind": "exploitation", "rate": "target"},
    {"name": "limit", "kind": "measures", "limit": {"minimum": 140}},
]


def measure() -> Iterator[Row]:
    stock = sapidus.examples.load("simulated-blue-crab").with_settings({"rule": RULES})
    fit = cpu_seconds(lambda: fit_stock(stock, quick=True), 1)
    assessed = sapidus.assess(stock, quick=True)

    def project(rule: str, **options: object) -> sapidus.Result:
        return sapidus.project(assessed, rules=[rule], **{"explorer": False} | options)

    quota, limit = (cpu_seconds(lambda r=r: project(r["name"]), 3) for r in RULES)
    yield speedup("1,000 replicates of 10 years at the target F", quota, "the fit", fit, 1)
    yield speedup("The same under a size limit, and the status quo", limit, "the fit", fit, 1)
    whole = cpu_seconds(lambda: project("target", explorer=True), 1)
    grid, beside = whole - quota, f"that first projection: {duration(quota)}"
    ratio = f"{grid / quota:.1f}× the time"
    yield Row(
        "The explorer's 120 options", duration(grid), beside, ratio, "under 20×", grid < 20 * quota
    )

    from distributed import LocalCluster

    options = {"explorer": True, "years": 3, "replicates": 600}
    alone = project("limit", **options)
    assert project("limit", workers=2, **options) == alone, "two workers change the result"
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        there = project("limit", scheduler=cluster.scheduler_address, **options)
    assert there == alone, "a cluster changes the result"
