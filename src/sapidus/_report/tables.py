"""The tables of a result that programs may rely on. The rest serve its report, and may change."""

from itertools import product

import numpy as np
import pandas as pd

from sapidus._errors import InputError, suggest
from sapidus._result import Result

_FITTED = ["series", "year", "observed", "fitted", "lower", "upper", "residual"]
# Each that is given as it is stored, with the option that adds it to an assessment.
_STORED = {
    "survey_trend": "",
    "peels": "diagnose",
    "hindcasts": "diagnose",
    "left_out": "diagnose",
    "self_test": "diagnose",
    "residual_tests": "diagnose",
    "scale_profile": "diagnose",
    "mortality_profile": "diagnose",
    "rate_profile": "",
    "decisions": "",
    "catch_fits": "",
    "size_fits": "",
    "mean_sizes": "",
    "tag_fits": "",
    "molt_fits": "",
}


def public_table(result: Result, name: str) -> pd.DataFrame:
    tables = {key: result._table(key) for key in _STORED} | _fits(result) | _sized(result)
    tables["explorer"] = _explorer(result)
    held = [key for key, table in tables.items() if len(table)]
    if name not in held:
        needs = result.analysis == "assess" and _STORED.get(name) and "peels" not in result.settings
        fix = suggest(name, held) if held else "Its numbers are all in estimates."
        raise InputError(
            f'This result has no table "{name}". {"Assess with diagnose=True." if needs else fix}'
        )
    table = tables[name]
    return table.replace({"source": {"": "total"}}) if name.endswith("_profile") else table


def _fits(result: Result) -> dict[str, pd.DataFrame]:
    if result._stored("terms") is None:
        return {}
    parts = [result._table("surveys").rename(columns={"survey": "series"})]
    if len(catch := result._table("catch_fit")):
        parts.append(catch.assign(series="catch"))
    fitted = pd.concat(parts, ignore_index=True)[_FITTED]
    residuals = fitted[["series", "year", "residual"]].dropna(ignore_index=True)
    return {"fitted": fitted, "residuals": residuals}


def _explorer(result: Result) -> pd.DataFrame:
    if not (grid := result._stored("explorer")):
        return pd.DataFrame()
    shape, first = np.shape(grid["landings"]), result._stored("advice")["first_year"]
    years = range(first, first + shape[-1])
    table = pd.DataFrame(
        product(grid["efforts"], np.array(grid["sizes"], dtype=float), grid["closure_days"], years),
        columns=["effort", f"{grid['bound']}_size", "closure_days", "year"],
    )
    for name in ("landings", "landings_change", "stock", "stock_change"):
        table[name] = np.array(grid[name], dtype=float).ravel()
    for name in ("probability_overfishing", "probability_depleted", "probability_rebuilt"):
        table[name] = np.array(grid[name], dtype=float).repeat(len(years))
    return table


def _sized(result: Result) -> dict[str, pd.DataFrame]:
    if not (result._stored("structure") and result._stored("terms")):
        return {}
    years, refits = result._table("catch").year, (result._stored("assumptions") or {}).get("refits")
    paths = [
        pd.DataFrame({"refit": refit["words"], "year": years, "spawning_biomass": refit["path"]})
        for refit in refits or []
    ]
    return {
        "numbers_at_size": result._table("numbers"),
        "likelihood": result._table("terms"),
        "assumptions": pd.concat(paths, ignore_index=True) if paths else pd.DataFrame(),
    }
