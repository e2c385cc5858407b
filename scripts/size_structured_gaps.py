"""What each of GMACS's conventions does to our fits of its two stocks.

Run it as ``python -m scripts.size_structured_gaps``. It needs the outside cases.
"""

import tempfile

import numpy as np
import pandas as pd
from scipy.stats import gamma

import sapidus
from sapidus._inference.objective import differentiate
from sapidus._inference.parameters import LOGIT
from sapidus.assessment.size_structured.blueprint import FEMALE_SHARE
from tests.assessment.sized import cases
from tests.assessment.sized.cases import gap, laid_out
from tests.assessment.sized.small import value_of

_BIOMASS = "spawning_biomass"


def _explored(path):
    setup = sapidus.load_stock(path)._setup()
    return setup.model.explore(setup.data)


def _refitted(stock, fit):
    setup = stock._setup()
    return setup.model.refit(setup.data, fit)


def _moved(one, other):
    return f"moves biomass by at most {gap(one[_BIOMASS][:-1], other[_BIOMASS][:-1]):.2%}"


def st_matthew(path):
    fit, retention = _explored(path)[0], "retention = { size_50 = 120, size_95 = 123 }"
    path.write_text(path.read_text("utf-8").replace("minimum_size = 120", retention), "utf-8")
    other = _refitted(sapidus.load_stock(path), fit)
    print("Their logistic retention, for our size limit,", _moved(other, fit))


def snow_crab(path):
    fit, stock = _explored(path)[0], sapidus.load_stock(path)
    growth = {
        sex: [value_of(fit, f"the {name} of a molt ({sex})") for name in ("intercept", "slope")]
        for sex in ("female", "male")
    }
    molt = {"file": "gamma.csv"} | dict.fromkeys(("cv", "spread", "spread_power", "within_class"))
    before = fit
    for words, tail in (("Their gamma growth, for our normal,", 1), ("Their loss of its tail", 0)):
        _gamma_growth(growth, tail).to_csv(path.with_name("gamma.csv"), index=False)
        after = _refitted(stock.with_settings({"biology": {"molt": molt}}), before)
        print(words, _moved(after, before))
        before = after
    print(f"Their penalty on the sex ratio of recruits moves it by {_sex_ratio_shift(fit):.2%}")


def _gamma_growth(growth, tail):
    """With ``tail``, the last class holds the crabs that grow past it."""
    edges, records = np.arange(25.0, 136, 5), []
    for sex, (intercept, slope) in growth.items():
        for i, lower in enumerate(edges[:-1]):
            below = gamma.cdf(edges[i:], (intercept + (1 + slope) * (lower + 2.5)) / 0.25, 0, 0.25)
            below[-1] = max(below[-1], tail)
            chances = np.diff(below) / (below[-1] - below[0])
            records += [(sex, lower, *pair) for pair in zip(edges[i:-1], chances, strict=True)]
    return pd.DataFrame(records, columns=["sex", "from_lower", "to_lower", "probability"])


def _sex_ratio_shift(fit):
    """What one Newton step does, once 3 times the squared log of that ratio is added."""
    optimum, objective = fit.optimum, fit.optimum.objective

    def ratio(x):
        values, slots = objective.design.values(x)[1:-1], objective.model.values
        female = LOGIT.natural(values[:, slots[FEMALE_SHARE]])
        recruits = np.exp(values[:, slots["recruits"]])
        return np.log([(recruits * female).sum() / (recruits * (1 - female)).sum()])

    slope = differentiate(ratio, optimum.x)[0]
    lean = optimum.covariance @ slope
    step = -lean * 6 * ratio(optimum.x) / (1 + 6 * slope @ lean)
    return abs(optimum.jacobians[_BIOMASS] @ step / optimum.derived[_BIOMASS])[:-1].max()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        st_matthew(laid_out(cases.ST_MATTHEW, folder))
        snow_crab(laid_out(cases.SNOW_CRAB, folder))
