"""Made-up fits, whose every number is given, to test what is done with a fit."""

import re
from types import SimpleNamespace

import numpy as np

from sapidus._population.structure import Structure
from sapidus.assessment._data import StockData
from sapidus.assessment._fit import StockFit
from sapidus.assessment._sources.catch import Catch
from sapidus.assessment._sources.index import Index


def array(values):
    return np.atleast_1d(np.asarray(values, dtype=float))


def index(values, name="trawl", sd=None, **keys):
    given = None if sd is None else array(sd) + np.zeros(len(values))
    return Index(name, array(values), given_sd=given, **keys)


def stock_data(catch, *sources, **keys):
    """From the year 2000."""
    return StockData(2000 + np.arange(len(catch)), (*sources, Catch("catch", array(catch))), **keys)


class Model(SimpleNamespace):
    kind, scale_remedy, adds_error, is_model = "made-up", "a survey", False, True
    structure = Structure()

    def members(self, fit):
        return []

    def without_priors(self):
        return self

    def spent(self, fit):
        return 0

    def overdrawn(self, fit):
        return False

    def validate(self, data):
        pass

    def with_new_priors(self, fit, data, rng):
        return data


def made_up(data=None, model=None, *, cv=None, optimum=None, **derived):
    """``cv`` gives some quantities their standard errors, as shares of themselves."""
    derived = {name: array(values) for name, values in derived.items()}
    own = {"converged": True, "positive_definite": True, "derived": derived}
    own["se"] = lambda name: derived[name] * (cv or {}).get(name, 0)
    data = data or stock_data([1.0] * max(map(len, derived.values()), default=1))
    return StockFit(model or Model(), data, SimpleNamespace(**own | (optimum or {})))


def with_residuals(data, residuals, spent=0, *, model=None, **derived):
    """The residuals are of the first sources, in order."""
    found = {source: array(own) for source, own in zip(data.sources, residuals, strict=False)}
    model = Model(residuals=lambda _: found, spent=lambda _: spent, **(model or {}))
    return made_up(data, model, **derived)


def named(checks, name):
    (check,) = (check for check in checks if check.name == name)
    return check


def figures(text):
    """The numbers in some text, as they are written."""
    return " ".join(re.findall(r"(?<![\w.])[-+<>]?\d(?:[\d,.]*\d)?%?", text))
