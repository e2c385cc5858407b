"""The last years of the simulated blue crab in wide classes, which is quick to fit."""

import tomllib
from functools import cache

import pandas as pd

import sapidus
from sapidus._stock.assess import Assessed

_PATH = sapidus.examples.path("simulated-blue-crab")


def tables():
    found = {path.name: pd.read_csv(path) for path in _PATH.parent.glob("*.csv")}
    sizes = found["sizes.csv"]
    found["sizes.csv"] = sizes.assign(size=sizes.size_lower + 5).drop(columns="size_lower")
    return found


@cache
def stock():
    settings = tomllib.loads(_PATH.read_text(encoding="utf-8"))
    del settings["tags"]
    settings["structure"] |= {"sizes": [30, 70, 90, 110, 130, 150, 170, 200], "steps": [1, 2, 1, 1]}
    settings["biology"]["natural_mortality"] = 0.9
    settings["biology"]["molt"] = {"seasons": [2, 3], "intercept": 15, "slope": 0.15, "spread": 8}
    settings["recruitment"] = {"sizes": [0.8, 0.2]}
    settings["model"]["years"] = [2013, 2024]
    return sapidus.Stock.from_tables(settings, tables())


@cache
def assessed():
    return sapidus.assess(stock(), quick=True)


def with_settings(**changes):
    """The same fit, under other rules or standards."""
    other, result = stock().with_settings(changes), assessed()
    return result._with()._keeping(Assessed(other, result._kept.fit))


def project(*rules, advice=None, status=None, **options):
    """Each rule is of measures unless it says not, and is named for its position."""
    sections = [{"name": str(i), "kind": "measures"} | rule for i, rule in enumerate(rules)]
    given = with_settings(rule=sections, advice=advice, status=status)
    return sapidus.project(given, **{"years": 4, "replicates": 200, "explorer": False} | options)
