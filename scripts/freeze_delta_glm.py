"""Save R's delta-GLMs of simulated tows, with whole jackknives, so that the tests need no R.

Run it as ``python -m scripts.freeze_delta_glm``. It takes some minutes.
"""

import json

from benchmarks.measuring import run_r
from scripts.simulate_surveys import drifting_tows
from tests.support import ROOT

FROZEN = ROOT / "tests" / "surveys" / "r_glm.json"
# Each case's family, formula, years and tows a year.
CASES = {
    "gamma": ("gamma", "~ year + C(month) + salinity + I(depth^2)", 6, 50),
    "lognormal": ("lognormal", "~ year + C(month) + salinity", 6, 50),
    "interaction": ("gamma", "~ year * salinity", 5, 100),
    "benchmark": ("gamma", "~ year + C(month) + salinity + depth", 25, 200),
}


def case(name):
    """A case's tows, and its options for ``fit_index``."""
    family, formula, years, tows = CASES[name]
    table, _ = drifting_tows(1, years=years, tows=tows, family=family)
    return table, {"family": family, "formula": formula}


def frozen(name):
    return json.loads(FROZEN.read_text(encoding="utf-8"))[name]


def fit_in_r(name, leave_out, epsilon):
    tows, options = case(name)
    job = {
        "tows": tows.to_dict("list"),
        "family": options["family"],
        "formula": options["formula"].replace("C(month)", "month"),
        "leave_out": [row + 1 for row in leave_out],
        "epsilon": epsilon,
    }
    return json.loads(run_r("delta_glm.R", job).output)


def main():
    answers = {}
    for name, (_, _, years, tows) in CASES.items():
        answers[name] = fit_in_r(name, [0], 1e-15)
        whole = fit_in_r(name, range(years * tows), 1e-10)
        answers[name] |= {"jackknife_se": whole["jackknife_se"]}
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in answers.items()]
        FROZEN.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
