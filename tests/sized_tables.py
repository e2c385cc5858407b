"""Small made-up tables of a stock with two sexes and two seasons, for tests that only load it."""

import itertools

import numpy as np
import pandas as pd

from sapidus import Stock
from tests.support import toml_of

YEARS, EDGES, SEXES = range(2001, 2009), [40, 60, 80, 100, 120], ["female", "male"]


def _long(**columns):
    return pd.DataFrame(itertools.product(*columns.values()), columns=list(columns))


def made_up():
    """Settings, and tables by file name."""
    rng = np.random.default_rng(0)
    catch = _long(year=YEARS, season=[1, 2], fleet=["pots"], sex=SEXES)
    index = _long(year=YEARS, survey=["trawl"])
    sizes = _long(year=YEARS, source=["pots", "trawl"], sex=SEXES, size_lower=EDGES)
    before = np.linspace(40, 110, 12).round()
    tables = {
        "catch.csv": catch.assign(catch=rng.uniform(2, 4, len(catch)).round(2)),
        "indices.csv": index.assign(
            index=rng.uniform(40, 60, len(index)).round(1), cv=0.2, unit="million crabs"
        ),
        "sizes.csv": sizes.assign(count=rng.integers(5, 40, len(sizes))),
        "molts.csv": pd.DataFrame(
            {"premolt_size": before, "postmolt_size": (before * rng.normal(1.25, 0.03, 12)).round()}
        ),
    }
    settings = {
        "name": "Made up",
        "unit": "million crabs",
        "structure": {"sizes": [*EDGES, 140], "sexes": SEXES, "seasons": [0.5, 0.5]},
        "biology": {
            "natural_mortality": 0.9,
            "weight": {"coefficient": 0.001, "exponent": 2.4},
            "weight_unit": "g",
            "maturity": {"size_50": 90, "size_95": 110},
            "molt": {"file": "molts.csv"},
        },
        "recruitment": {},
        "fleet": [
            {
                "name": "pots",
                "file": "catch.csv",
                "sizes": {"file": "sizes.csv", "where": ["source=pots"]},
            }
        ],
        "survey": [
            {
                "name": "trawl",
                "file": "indices.csv",
                "column": "index",
                "cv": "cv",
                "timing": 0.25,
                "sizes": {"file": "sizes.csv", "where": ["source=trawl"]},
            }
        ],
        "model": {"kind": "size-structured"},
    }
    return settings, tables


def transitions():
    """Half of each class moves up by one."""
    rows = [
        (a, b, 0.5) for low, up in itertools.pairwise(EDGES) for a, b in [(low, low), (low, up)]
    ]
    return pd.DataFrame([*rows, (120, 120, 1)], columns=["from_lower", "to_lower", "probability"])


def changed(tables=None, **sections):
    """Each keyword changes keys of a section, or of the first of that name. A table is changed by
    a function, or added."""
    settings, own = made_up()
    for name, keys in sections.items():
        if isinstance(keys, dict):
            section = settings[name][0] if name in ("fleet", "survey") else settings[name]
            section |= keys
            for key in [key for key, value in keys.items() if value is None]:
                del section[key]
        else:
            settings[name] = keys(settings[name]) if callable(keys) else keys
    for name, table in (tables or {}).items():
        own[name] = table(own[name]) if callable(table) else table
    return settings, own


def stock_with(tables=None, **sections):
    return Stock.from_tables(*changed(tables, **sections))


def written(folder, settings, tables):
    for name, table in tables.items():
        table.to_csv(folder / name, index=False)
    (folder / "stock.toml").write_text(toml_of(settings), encoding="utf-8")
    return folder / "stock.toml"
