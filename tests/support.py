"""What tests share: other people's cases, running the command, and simulated stocks."""

import contextlib
import io
import json
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sapidus._cli import main
from sapidus._report.document import compose, figures
from sapidus._result import load_result

ROOT = Path(__file__).parent.parent
PUBLISHED = ROOT / "tests" / "published"
OUTSIDE = Path(os.environ.get("SAPIDUS_OUTSIDE", ROOT.parent / "shared" / "outside"))
R_ANSWERS = json.loads((ROOT / "tests" / "r_answers.json").read_text(encoding="utf-8"))


def outside(case):
    """The folder of a case whose data we may not distribute. Skips the test if it is absent."""
    if not (OUTSIDE / case).exists():
        pytest.skip(f"the outside case {case} is not here")
    return OUTSIDE / case


def expected(folder):
    return tomllib.loads((folder / "expected.toml").read_text(encoding="utf-8"))


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def run(*words):
    """Run the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(word) for word in words])
    return Run(status, out.getvalue(), err.getvalue())


def refusal(*words):
    """The one message with which the command refuses bad input."""
    done = run(*words)
    assert (done.status, done.out) == (2, "")
    assert done.err.count("Error:") == 1
    return done.err


def check(result, name):
    """The one check of this name."""
    (row,) = result.checks[result.checks["name"] == name].itertuples()
    return row


def failed_checks(result):
    return {row["name"] for row in result.checks.to_dict("records") if row["passed"] is False}


def assert_reports(result, folder):
    """The result saves with every figure of its page, and comes back whole."""
    html = result.save(folder).read_text(encoding="utf-8")
    drawn = figures(compose(result))
    assert html.count("<img") == len(drawn) == len(list((folder / "figures").glob("*.png"))) > 0
    assert load_result(folder) == result
    return html


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def toml_of(settings):
    return "\n".join(f"{key} = {_toml(value)}" for key, value in settings.items())


def write_stock(folder, table, settings):
    """Write ``data.csv`` and ``stock.toml``, whose path is returned."""
    folder.mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "data.csv", index=False)
    (folder / "stock.toml").write_text(toml_of({"file": "data.csv"} | settings), encoding="utf-8")
    return folder / "stock.toml"


def example_stock(name):
    """An example's table and settings, to change and give to ``write_stock``."""
    from sapidus import examples

    settings = tomllib.loads(examples.path(name).read_text(encoding="utf-8"))
    return pd.read_csv(examples.path(name).with_name(settings.pop("file"))), settings


def simulate_stock(seed=0, *, years=25, sd=0.0, selectivity=1.0, mortality=(0.8, 0.8), timing=0.5):
    """A simulated stock's table, with its truth in further columns, and settings that match it.

    Written from the equations alone. Both surveys are made at 0.6 of the year, and have
    catchabilities 0.2 (adults) and 0.1 (recruits).
    """
    rng = np.random.default_rng(seed)
    Mr, Ma = mortality
    R = 100 * rng.lognormal(0, 0.5, years)
    u = np.clip(0.4 + 0.25 * np.sin(np.arange(years) / 2) + rng.normal(0, 0.05, years), 0, 0.9)
    N = np.full(years, 40.0)
    for t in range(years - 1):
        N[t + 1] = N[t] * np.exp(-Ma) * (1 - u[t]) + R[t] * np.exp(-Mr) * (1 - selectivity * u[t])
    seen = u * (timing < 0.6)
    noise = rng.lognormal(0, sd, (2, years))
    table = pd.DataFrame(
        {
            "year": 1990 + np.arange(years),
            "catch": u * (N * np.exp(-Ma * timing) + selectivity * R * np.exp(-Mr * timing)),
            "adult": 0.2 * N * np.exp(-0.6 * Ma) * (1 - seen) * noise[0],
            "recruit": 0.1 * R * np.exp(-0.6 * Mr) * (1 - selectivity * seen) * noise[1],
            "true_adults": N,
            "true_recruits": R,
            "true_harvest": u,
        }
    )
    settings = {
        "name": "Simulated",
        "biology": {"natural_mortality": {"recruit": Mr, "adult": Ma}},
        "catch": {"column": "catch", "timing": timing, "recruit_selectivity": selectivity},
        "survey": [
            {"column": stage, "stage": stage, "timing": 0.6, "sd": sd or 0.001}
            for stage in ("adult", "recruit")
        ],
        "model": {"kind": "catch-survey"},
    }
    return table, settings


GULF_MORTALITY = {
    "gulf_west": (1.46, 0.77),
    "gulf_east": (1.28, 0.87),
    "florida_gulf": (1.28, 0.87),
    "florida_atlantic": (1.29, 0.86),
}


def gulf_stock(name, selectivity=1.0):
    """The table and settings of one of the four Gulf of Mexico series."""
    table = pd.read_csv(outside("unanswered/blue_crab_gulf_2012") / f"{name}.csv")
    return table, {
        "name": name,
        "biology": {
            "natural_mortality": dict(zip(("recruit", "adult"), GULF_MORTALITY[name], strict=True))
        },
        "catch": {
            "column": "catch_millions",
            "recreational_fraction": 0.05,
            "recruit_selectivity": selectivity,
        },
        "survey": [
            {"column": f"{stage}_index", "stage": stage, "timing": timing, "cv": f"{stage}_cv"}
            for stage, timing in (("adult", 0.0), ("recruit", 0.5))
        ],
        "model": {"kind": "catch-survey"},
    }
