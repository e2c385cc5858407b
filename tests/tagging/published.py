"""The published tagging cases, fitted under their authors' conventions."""

import pandas as pd

import sapidus
from sapidus.tagging import fit_recaptures, fit_returns
from tests.support import PUBLISHED

_FORMULAS = {
    "s_t_f_t": ("~time", "~time"),
    "s_f_t": ("~1", "~time"),
    "s_t_f": ("~time", "~1"),
    "s_f": ("~1", "~1"),
    "s_season_f_season": ("~season", "~season"),
    "s_year_f_t": ("~year", "~time"),
    "s_f_season": ("~1", "~season"),
}
_STRUCTURES = {"constant": "~1", "time": "~time"}
CREEKS = {
    "prytherch": {
        "intervals": [4],
        "time_unit": "day",
        "survival_per": 4,
        "area": 1625,
        "c_hat": 1.38,
    },
    "haystacks": {
        "time_unit": "day",
        "survival_per": 3,
        "area": 2028,
        "intervals": [6, 3, 8, 11, 11],
    },
}


def lambert_table(name):
    table = pd.read_csv(PUBLISHED / "lambert2005" / f"ch2_{name}.csv")
    names = ["survival({}) recovery({})".format(*_FORMULAS[model]) for model in table.model]
    return table.assign(name=names)


def lambert_fit(data_set, **settings):
    """She rounds c-hat to two decimals, and has no small-sample term."""
    c_hat = {"winter": 2.63, "summer": 1, "twice_yearly": 1.58}[data_set]
    twice = data_set == "twice_yearly"
    table = sapidus.examples.load(f"chesapeake-{'seasonal' if twice else data_set}-tags")
    hers = {"c_hat": c_hat, "criterion": "qaic", "intervals": [6.7, 5.3] if twice else None}
    return fit_returns(table, **hers | settings)


def johnson_table(name, site):
    table = pd.read_csv(PUBLISHED / "johnson2004" / f"{name}.csv").query("site == @site")
    if "p_structure" not in table:
        return table
    survival, capture = (table[f"{rate}_structure"].map(_STRUCTURES) for rate in ("phi", "p"))
    return table.assign(name="survival(" + survival + ") capture(" + capture + ")").dropna(
        subset="name"
    )


def johnson_fit(site):
    table = sapidus.examples.load(f"{site}-creek")
    return fit_recaptures(table, tag_retention=0.88, **CREEKS[site])


def johnson_estimates(site, result):
    """His estimates and errors beside ours. He labels survival with the interval's end."""
    theirs = johnson_table("cjs_estimates", site)
    theirs = theirs.assign(
        quantity=theirs.parameter.map({"phi": "survival", "p": "capture_probability"}),
        time=(theirs.period - (theirs.parameter == "phi")).fillna(0).astype(int),
    )
    ours = result.estimates.rename(columns={"model": "name"})
    ours["time"] = ours.time.fillna(0).astype(int)
    return theirs.merge(ours, "left", ["name", "quantity", "time"], suffixes=("_published", ""))
