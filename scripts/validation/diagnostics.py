import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import sapidus
from scripts.validation import Row
from tests.assessment.test_diagnostics import importance_sample, small_stock, three_surveys
from tests.support import expected, failed_checks, outside, write_stock

TITLE = "Diagnostics, bootstrap and MCMC"


def _assess(table: pd.DataFrame, settings: dict, **options: object) -> sapidus.Result:
    with tempfile.TemporaryDirectory() as folder:
        return sapidus.assess(
            sapidus.load_stock(write_stock(Path(folder), table, settings)), **options
        )


def _limits(result: sapidus.Result, **which: str) -> str:
    row = result.select("mean_abundance", **which).iloc[0]
    return f"{row.lower:.1f} to {row.upper:.1f}"


def rows() -> Iterator[Row]:
    folder = outside("mohn_southern_hake")
    table = pd.read_csv(folder / "data.csv")
    rho = sapidus.assessment.mohn_rho(table.base, table.filter(like="peel"))
    yield Row(
        "Mohn's rho", "ICES, southern hake", str(expected(folder)["published"]["rho"]), f"{rho:.7f}"
    )

    sound = _assess(*three_surveys(), diagnose=True)
    drifting = _assess(*three_surveys(drift=0.08), diagnose=True)
    for truth, result in (("no fault", sound), ("one catchability rises 8% a year", drifting)):
        failed = ", ".join(f"`{name}`" for name in sorted(failed_checks(result))) or "none"
        method = "Peels, hindcasts, residual tests, leaving out, self-test"
        yield Row(method, "Simulated stock", truth, f"failed: {failed}")

    delta = f"delta method: mean abundance {_limits(sound)}"
    yield Row(
        "Profile over scale",
        "Simulated stock",
        delta,
        _limits(sound, by="profile"),
        "The profile is skewed.",
    )
    resampled = _assess(*three_surveys(), bootstrap=2000)
    yield Row(
        "Parametric bootstrap",
        "Simulated stock",
        delta,
        _limits(resampled),
        "Percentiles of 2,000 refits.",
    )

    table, settings = small_stock()
    lower, _, upper = importance_sample(table)
    yield Row(
        "MCMC",
        "Importance sampling of the same posterior, written out in full",
        f"mean abundance {lower:.1f} to {upper:.1f}",
        _limits(_assess(table, settings, mcmc=True, draws=2000), model="catch-survey posterior"),
        "Monte Carlo error.",
    )
