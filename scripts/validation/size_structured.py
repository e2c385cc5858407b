import tempfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import gamma

import sapidus
from sapidus._inference.objective import differentiate
from sapidus._inference.parameters import LOGIT
from sapidus.assessment.size_structured.blueprint import FEMALE_SHARE
from sapidus.assessment.size_structured.reweighing import check_conflict
from scripts.simulate_single_crabs import simulate
from scripts.single_crabs import World
from scripts.size_structured_study import example_settings, first_fit, stock_of
from scripts.validation import Row
from tests.assessment.sized import cases
from tests.assessment.sized.cases import gap, laid_out, published
from tests.assessment.sized.small import value_of

TITLE = "Size-structured assessment"
_BIOMASS = "spawning_biomass"
_MAINE, _GMACS = "The University of Maine's program, rerun", "GMACS"


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _north_carolina(laid_out(cases.NORTH_CAROLINA, folder))
        yield from _st_matthew(laid_out(cases.ST_MATTHEW, folder))
        yield from _snow_crab(laid_out(cases.SNOW_CRAB, folder))
    yield from _class_widths()


def _explored(path):
    setup = sapidus.load_stock(path)._setup()
    return setup.model.explore(setup.data)


def _refitted(stock, fit):
    setup = stock._setup()
    return setup.model.refit(setup.data, fit)


def _moved(one, other):
    return f"moves biomass by at most {gap(one[_BIOMASS][:-1], other[_BIOMASS][:-1]):.2%}"


def _north_carolina(path):
    fit, theirs = _explored(path)[0], published(cases.NORTH_CAROLINA)
    last = theirs.spawning_biomass_steep.iloc[-1]
    yield Row(
        "North Carolina blue crab, with growth given: spawning biomass in 2024",
        _MAINE,
        f"{last:.3f}",
        f"{fit[_BIOMASS][-1]:.3f}; every year within "
        f"{gap(fit[_BIOMASS], theirs.spawning_biomass_steep):.2%}, and recruits within "
        f"{gap(fit['recruits'], theirs.recruits):.2%}",
        "We keep weak priors on the recruits and the curves.",
    )
    excess = cases.scattered_optima(fit)
    yield Row(
        "Starts scattered by 30% that reach its optimum",
        _MAINE,
        "2 of 20",
        f"{(excess < 1e-3).sum()} of 20; the rest end at most {excess.max():.1f} higher",
        "Theirs also estimates growth, and scatters other starting values.",
    )
    other = _explored(cases.in_conflict(path))[0]
    verdict = "passes" if check_conflict(other.model, other).passed else "fails"
    yield Row(
        "The same with sample sizes × 0.2 and index CVs × 0.5",
        "",
        "",
        f"{other[_BIOMASS][-1] / last:.2f} times the biomass; `data_conflict` {verdict}",
    )


def _st_matthew(path):
    fit, theirs = _explored(path)[0], published(cases.ST_MATTHEW)
    errors = fit.optimum.se(_BIOMASS) / fit[_BIOMASS]
    yield Row(
        "St Matthew blue king crab: mature male biomass in 2023",
        _GMACS,
        f"{theirs.mature_male_biomass.iloc[-1]:,.0f}",
        f"{fit[_BIOMASS][len(theirs) - 1]:,.0f}; every year within "
        f"{gap(fit[_BIOMASS], theirs.mature_male_biomass):.1%}, and its error within "
        f"{gap(errors, theirs.se_log_biomass):.1%}",
        "One of their selectivities sits on its bound of 1. A weak prior keeps ours below it.",
    )
    retention = "retention = { size_50 = 120, size_95 = 123 }"
    path.write_text(path.read_text("utf-8").replace("minimum_size = 120", retention), "utf-8")
    other = _refitted(sapidus.load_stock(path), fit)
    yield Row("Their logistic retention, for our size limit", _GMACS, "", _moved(other, fit))


def _snow_crab(path):
    fits, theirs = _explored(path), published(cases.SNOW_CRAB).mature_male_biomass
    fit, stock = fits[0], sapidus.load_stock(path)
    same = sum(other.optimum.value - fit.optimum.value < 1e-3 for other in fits)
    yield Row(
        "Bering Sea snow crab, with measured molts: mature male biomass in 2022",
        _GMACS,
        f"{theirs.iloc[-1]:.2f}",
        f"{fit[_BIOMASS][len(theirs) - 1]:.2f}; the last 20 years within "
        f"{gap(fit[_BIOMASS][21:], theirs[21:]):.1%}, and all within "
        f"{gap(fit[_BIOMASS], theirs):.1%}; {same} of {len(fits)} starts agree",
        "The next rows. They also give the sizes of immature crabs in the catch the Z of mature "
        "ones, which changes a share by under 1%.",
    )
    growth = {
        sex: [value_of(fit, f"the {name} of a molt ({sex})") for name in ("intercept", "slope")]
        for sex in ("female", "male")
    }
    molt = {"file": "gamma.csv"} | dict.fromkeys(("cv", "spread", "spread_power", "within_class"))
    before = fit
    for words, tail in (("Their gamma growth, for our normal", 1), ("Their loss of its tail", 0)):
        _gamma_growth(growth, tail).to_csv(path.with_name("gamma.csv"), index=False)
        after = _refitted(stock.with_settings({"biology": {"molt": molt}}), before)
        yield Row(f"{words}, at our increments", _GMACS, "", _moved(after, before))
        before = after
    words = f"moves biomass by at most {_sex_ratio_shift(fit):.2%}"
    yield Row("Their penalty on the sex ratio of all recruits", _GMACS, "", words)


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


def _class_widths():
    """One stock whose data have almost no error, so that what is missed is the model's own."""
    world = World(edges=tuple(range(30, 201, 5)), simulated_recruits=500_000, tags_a_year=20_000)
    world = replace(
        world,
        sample_size=3000,
        effective_share=1,
        measured_molts=1500,
        surveys=tuple(replace(survey, cv=0.02, extra_sd=0) for survey in world.surveys),
        fleets=tuple(replace(fleet, catch_cv=0.02) for fleet in world.fleets),
    )
    simulated = simulate(world, rng=1)
    for width in (10, 5):
        settings, truth = example_settings(), simulated.truth
        settings["structure"]["sizes"]["by"] = width
        tables = {
            name: table.assign(size_lower=table.size_lower // width * width)
            for name, table in (("sizes", simulated.sizes), ("releases", simulated.releases))
        }
        fit = first_fit(stock_of(replace(simulated, **tables), settings))
        slope = np.mean([value_of(fit, f"the slope of a molt ({s})") for s in ("female", "male")])
        rise = value_of(fit, 'width of the selectivity of "pots"')
        biomass = np.mean(fit[_BIOMASS] / truth.spawning_biomass) - 1
        F = np.mean(fit["female fishing_mortality"] / truth.female_f) - 1
        yield Row(
            f"Classes of {width} mm: the slope of a molt, the width of the pots' selectivity, M",
            "Simulated truth, with almost no error in the data",
            "0.18, 20, 0.9",
            f"{slope:.3f}, {rise:.1f}, {value_of(fit, 'natural mortality'):.3f}; spawning biomass "
            f"{biomass:+.1%} and F {F:+.1%} on average",
            "The model forgets where in its class a crab is, so each molt spreads the sizes too "
            "far. The curves of growth and selectivity make up for that, and their intervals do "
            "not allow for it. Narrower classes cure it." * (width == 10),
        )
