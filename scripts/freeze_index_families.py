"""Save glmmTMB's fits of simulated tows, so that the tests need no R.

Run it as ``python -m scripts.freeze_index_families``.
"""

import json

import numpy as np

from benchmarks.measuring import run_r
from sapidus.surveys import fit_index
from scripts.simulate_surveys import station_tows
from tests.support import ROOT

FROZEN = ROOT / "tests" / "surveys" / "r_glmmtmb.json"
# Each case's family, and whether stations have an effect.
CASES = {
    "tweedie": ("tweedie", False),
    "negative-binomial": ("negative-binomial", False),
    **{
        f"{family} with stations": (family, True)
        for family in ("tweedie", "negative-binomial", "gamma", "lognormal")
    },
}


def fit(tows, family, stations, **options):
    column = "station" if stations else None
    options = {"compare_families": False} | options
    return fit_index(
        tows, formula="~ year + salinity", family=family, station_column=column, **options
    )


def fit_in_r(tows, family, stations):
    job = {"family": family, "stations": stations}
    return json.loads(run_r("index_families.R", job | {"tows": tows.to_dict("list")}).output)


def tows_of(name):
    return station_tows(1, family=CASES[name][0], years=8, visits=4)[0]


def gaps(name):
    """The largest gap from glmmTMB in each thing: absolute in logs, and otherwise relative."""
    result = fit(tows_of(name), *CASES[name])
    terms, index = result.select("coefficient"), result.select("index")
    ours = result.models.iloc[0].to_dict() | {
        "coefficients": terms.estimate,
        "se": terms.se,
        "index": index.estimate,
        "index_se": index.se,
        "station_sd": result.estimates.query("quantity == 'station_sd'").estimate,
    }
    return {
        key: np.max(
            abs(ours[key] - np.array(theirs))
            / (1 if key in ("coefficients", "objective") else theirs)
        )
        for key, theirs in json.loads(FROZEN.read_text(encoding="utf-8"))[name].items()
    }


def main():
    lines = []
    for name, case in CASES.items():
        answer = fit_in_r(tows_of(name), *case)
        lines.append(f"{json.dumps(name)}: {json.dumps(answer)}")
    FROZEN.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
