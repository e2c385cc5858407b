"""A small simulated stock, stepped by plain loops that share no code with the model.

It has five classes, two sexes, a terminal molt for females, and three seasons, of which the second
is a pulse. Its data are exact unless a seed is given.
"""

import math
from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import norm

import sapidus

EDGES, MIDDLES = [20, 40, 60, 80, 100, 120], [30, 50, 70, 90, 110]
GROUPS = [("female", "immature"), ("female", "mature"), ("male", None)]
CELLS = [(*group, i) for group in GROUPS for i in range(5)]
# Each step's season, share of the year and share of the effort.
STEPS = [(1, 0.4, 0.2), (2, 0.0, 0.5), (3, 0.3, 0.15), (3, 0.3, 0.15)]
FIRST, M, REPORTING, LOSS, MEASURED = 2001, 0.5, 0.6, 0.1, 400


def logistic(i, size_50, width):
    return 1 / (1 + 19 ** ((size_50 - MIDDLES[i]) / width))


def grams(i):
    return 0.001 * MIDDLES[i] ** 2.5


def maturity(i):
    return logistic(i, 80, 25)


@cache
def reaches(i, j):
    after = norm(5 + 1.25 * MIDDLES[i], math.sqrt(6**2 + (1.25 * 20) ** 2 / 12))
    return (1 if j == 4 else after.cdf(EDGES[j + 1])) - (0 if j == i else after.cdf(EDGES[j]))


def molted(numbers):
    after = Counter()
    for (sex, stage, i), n in numbers.items():
        chance = 0 if stage == "mature" else logistic(i, 90, -60)
        after[sex, stage, i] += n * (1 - chance)
        for j in range(i, 5):
            last = maturity(j) if stage else 0
            after[sex, stage, j] += n * chance * reaches(i, j) * (1 - last)
            if stage:
                after[sex, "mature", j] += n * chance * reaches(i, j) * last
    return after


def one_year(numbers, entering, F, M):
    """What is left, and what was seen on the way."""
    numbers, seen = Counter({c: numbers[c] + entering.get(c, 0) for c in CELLS}), {}
    seen["winter"], seen["kept"] = Counter(numbers), Counter()
    for position, (season, length, effort) in enumerate(STEPS):
        if position == 2:
            seen["spawners"] = sum(numbers["female", "mature", i] * grams(i) for i in range(5))
        seen["fall"] = Counter()
        for cell in CELLS:
            caught, legal = F * effort * selected(cell[2], 60), [0, 0, 0.5, 1, 1][cell[2]]
            Z = M * length + caught * (legal + 0.2 * (1 - legal))
            seen["kept"][cell] += Z and numbers[cell] * caught * legal * -math.expm1(-Z) / Z
            seen["fall"][cell] = numbers[cell] * math.exp(-Z / 2)
            numbers[cell] *= math.exp(-Z)
        numbers = molted(numbers) if season == 3 else numbers
    return numbers, seen


def selected(i, size_50):
    return logistic(i, size_50, 30) / logistic(4, size_50, 30)


def recruits_of(R):
    groups = GROUPS[0], GROUPS[2]
    return {(*group, i): R / 2 * share for group in groups for i, share in enumerate([0.7, 0.3])}


def usual_history(years=12):
    """Each year's recruits and F."""
    t = np.arange(years)
    return 100 * np.exp(0.5 * np.sin(2.2 * t)), 0.7 * np.exp(0.5 * np.sin(0.7 * t))


def simulate(R=None, F=None, *, mortality=M, q=1.0, unfished=False, curve=None, seed=None):
    """The tables by name. ``mortality`` and ``q``, the fall survey's, may differ by year. With a
    ``curve``, ``R`` multiplies what that gives for the last year's spawners."""
    R, F = (
        usual if own is None else own for own, usual in zip((R, F), usual_history(), strict=True)
    )
    mortality, q = np.broadcast_to(mortality, len(R)), np.broadcast_to(q, len(R))
    rng, numbers, tagged = np.random.default_rng(seed), Counter(), {}
    rows = {name: [] for name in ("series", "sizes", "releases", "returns")}
    earlier = 0 if unfished else np.prod(F[:3]) ** (1 / 3)
    level = 100 if curve else np.exp(np.log(R).mean())
    for _ in range(50):
        numbers, seen = one_year(numbers, recruits_of(level), earlier, mortality[0])
        level = curve(seen["spawners"]) if curve else level

    def blurred(value, sd):
        return value if seed is None else value * rng.lognormal(0, sd)

    for t, year in enumerate(range(FIRST, FIRST + len(R))):
        recruits = R[t] * (curve(seen["spawners"]) if curve else 1)
        numbers, seen = one_year(numbers, recruits_of(recruits), F[t], mortality[t])
        winter = {cell: n * selected(cell[2], 40) for cell, n in seen["winter"].items()}
        fall = q[t] * sum(n * grams(cell[2]) for cell, n in seen["fall"].items()) / 100
        rows["series"].append(
            {"year": year, "catch": blurred(seen["kept"].total(), 0.05)}
            | {"winter": blurred(sum(winter.values()), 0.1), "fall": blurred(fall, 0.1)}
            | {"recruits": recruits, "F": F[t], "spawners": seen["spawners"]}
        )
        for source, drawn in (("winter", winter), ("pots", seen["kept"])):
            for sex in ("female", "male") if sum(drawn.values()) else ():
                p = np.array([sum(drawn[c] for c in CELLS if c[::2] == (sex, i)) for i in range(5)])
                p /= p.sum()
                counts = MEASURED * p if seed is None else rng.multinomial(MEASURED, p)
                rows["sizes"] += [(year, source, sex, EDGES[i], n) for i, n in enumerate(counts)]
        tagged[year] = Counter({("female", "immature", 1): 600, ("female", "immature", 2): 400})
        rows["releases"] += [(year, 1, 40, 600), (year, 1, 60, 400)]
        for release, tags in tagged.items():
            tagged[release], fate = one_year(tags, {}, F[t], mortality[t] + LOSS)
            sent = REPORTING * fate["kept"].total()
            rows["returns"].append((release, year, sent if seed is None else rng.poisson(sent)))
    columns = {
        "sizes": ["year", "source", "sex", "size_lower", "count"],
        "releases": ["year", "season", "size_lower", "released"],
        "returns": ["release_year", "year", "returned"],
    }
    return {name: pd.DataFrame(own, columns=columns.get(name)) for name, own in rows.items()}


def settings(*, tags=False, pots=None, winter=None, fall=None, sizes=None, **sections):
    """The true model, with all but the recruits, F and the fall survey's catchability given. Each
    argument changes the keys of a section."""

    def measured(source):
        return {"file": "sizes", "where": [f"source={source}"], "weight": 1} | (sizes or {})

    fleet = {"name": "pots", "seasons": [0.2, 0.5, 0.3], "sd": 0.05, "sizes": measured("pots")}
    fleet |= {"selectivity": {"size_50": 60, "width": 30}}
    fleet |= {"minimum_size": 70, "discard_mortality": 0.2}
    survey = {"sd": 0.1, "added_sd": 0}
    first = survey | {"name": "winter", "column": "winter", "timing": 0, "counts": "numbers"}
    first |= {"catchability": 1, "selectivity": {"size_50": 40, "width": 30}}
    first |= {"sizes": measured("winter")}
    second = survey | {"name": "fall", "column": "fall", "timing": 0.85, "counts": "biomass"}
    molt = {"seasons": [3], "intercept": 5, "slope": 0.25, "spread": 6}
    whole = {
        "unit": "million crabs",
        "file": "series",
        "structure": {"sizes": EDGES, "sexes": ["female", "male"], "terminal_molt": ["female"]}
        | {"seasons": [0.4, 0, 0.6], "steps": [1, 1, 2], "spawning_season": 3},
        "biology": {"natural_mortality": M, "maturity": {"size_50": 80, "size_95": 105}}
        | {"weight": {"coefficient": 0.001, "exponent": 2.5}, "weight_unit": "g"}
        | {"molt": molt | {"probability": {"form": "falling", "size_50": 90, "width": 60}}},
        "recruitment": {"sd": 3, "sizes": [0.7, 0.3]},
        "fleet": [fleet | (pots or {})],
        "survey": [first | (winter or {}), second | (fall or {})],
        "model": {"kind": "size-structured"},
    }
    if tags:
        own = {"releases": "releases", "returns": "returns", "sex": "female", "weight": 1}
        own |= {"maturity": "immature", "reporting_rate": REPORTING, "tag_loss": LOSS}
        whole["tags"] = [own | ({} if tags is True else tags)]
    for name, changes in sections.items():
        whole[name] = whole[name] | changes if isinstance(changes, dict) else changes
    return _without_none(whole)


def _without_none(value):
    if isinstance(value, dict):
        return {key: _without_none(each) for key, each in value.items() if each is not None}
    return [_without_none(each) for each in value] if isinstance(value, list) else value


def stock(tables, **changes):
    return sapidus.Stock.from_tables(settings(**changes), tables)


def fitted(tables, **changes):
    setup = stock(tables, **changes)._setup()
    return setup.model.explore(setup.data)[0]


def value_of(fit, name):
    """A parameter on its natural scale, or an effect on its working one."""
    design = fit.optimum.objective.design
    x = fit.optimum.x[column := design.columns[name]]
    return design.scales[column].natural(x) if column in design.scales else x
