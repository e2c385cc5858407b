"""Status from draws that are given, of a pool whose reference points are known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from sapidus._population.biomass import Biomass
from sapidus._population.recruitment import Recruitment
from sapidus._population.structure import Structure
from sapidus._population.two_stage import STAGES, Continuous
from sapidus.assessment._basis import Basis, Draws, FutureSettings
from sapidus.management._reference import Goals, Level, Tier
from sapidus.management._standards import Standards
from sapidus.management._status import _reference_fishing, chances_in, check_standards, status_of
from tests.assessment.made_up import Model, array, figures, made_up, named

# The best estimate, and then 40 draws from half of it to one and a half times it.
TIMES = np.r_[1, np.linspace(0.5, 1.5, 40)]
ONES = np.ones(len(TIMES))
STAGED = Continuous(
    mortality={"recruit": 0.5, "adult": 0.5}, selectivity=1, recruitment=Recruitment(10 * ONES)
)


def standards(levels=None, population=None, tiers=None, abundance=(90, 0.01, 40, 70, 20), **lacks):
    """By default MSY is 30, from a stock of 100 at a rate of 0.3."""
    population = population or Biomass(30 * ONES, 0.3 * ONES, 2.0)
    rates = [0.1, 0.1, 0.1, 0.39, np.nan]
    own = dict.fromkeys(["abundance", "adults", "recruits"], abundance)
    own |= dict.fromkeys(["exploitation_rate", "fishing_mortality"], rates)
    fit = made_up(
        model=Model(structure=STAGES if population is STAGED else Structure()),
        mean_abundance=1,
        **own,
    )
    state = dict.fromkeys(population.structure.cells, 50 * ONES)
    draws = Draws(population, population, state, lambda name: fit[name][:, None] * TIMES, {})
    basis = Basis(fit, set(), FutureSettings())
    best = draws if population is STAGED else draws._replace(state={"abundance": array(50)})
    if population is not STAGED:
        best = best._replace(population=Biomass(population.msy[0], population.f_msy[0], 2.0))
    vars(basis).update(lacks, widening=1, best=best)
    levels = {
        name: level if isinstance(level, Level) else Level(None, level)
        for name, level in (levels or {}).items()
    }
    return Standards(basis, Goals(levels, tiers=tiers or {}), draws)


def test_the_default_levels_and_the_chances_of_being_past_them():
    own = standards(abundance=(90, 80, 70, 60, 55))
    rows, about = status_of(own)
    found = {(row.quantity, row.time): row for row in rows if not row.group}
    for key, value in {
        ("exploitation_threshold", None): 0.3,
        ("exploitation_target", None): 0.225,
        ("abundance_threshold", None): 50,
        ("abundance_target", None): 100,
        ("probability_overfishing", 2003): np.mean(0.39 * TIMES[1:] > 0.3),
        ("probability_above_exploitation_target", 2003): np.mean(0.39 * TIMES[1:] > 0.225),
        ("probability_overfished", 2004): np.mean(55 * TIMES[1:] < 50),
        ("abundance_over_threshold", 2004): 1.1,
        ("f_over_f_msy", 2003): 1.3,
        ("abundance_over_msy", 2000): 0.9,
        ("msy", None): 30,
    }.items():
        assert found[key].estimate == approx(value), key
    ratio = found["abundance_over_msy", 2000]
    assert (ratio.lower, ratio.upper) == approx(0.9 * TIMES[[2, -2]])
    assert ratio.se == approx((ratio.upper - ratio.lower) / 3.92, 1e-4) and np.isnan(
        found["msy", None].se
    )
    assert chances_in(own) == {"exploitation_threshold": 29 / 40, "abundance_threshold": 16 / 40}
    curves = about["equilibrium"]
    assert (curves["catch"][0], curves["catch"].max()) == approx((0, 30), abs=0.01)


def test_the_lowest_on_record_leaves_out_the_last_year_and_a_wall():
    own = standards(
        {"abundance_threshold": Level("lowest", 2), "abundance_target": Level("average")}
    )
    assert own.goal("abundance_threshold")[0] == 80 and own.goal("abundance_target")[0] == approx(
        44.002
    )
    assert figures(own.in_words(own.wanted["abundance_threshold"])) == "2 2002"
    assert own.root(Level("target", 0.5), "exploitation") == ("msy", 0.375)
    assert [own.in_words(Level("natural_mortality", k))[:4] for k in (0.5, 1, 2)] == [
        "0.5 ",
        "an F",
        "2 ti",
    ]
    assert figures(own.in_words(Level("last"))) == "2003"


@pytest.mark.parametrize(
    ("levels", "said"),
    [
        ({"exploitation_threshold": 0.301}, None),
        ({"exploitation_threshold": 0.302}, "threshold (30.2%) exceeds the MSY rate of 30.0%. "),
        ({"exploitation_threshold": 0.7}, "cannot persist at it"),
        ({"exploitation_threshold": 0.2, "exploitation_target": 0.2}, None),
        ({"exploitation_threshold": 0.2, "exploitation_target": 0.21}, "is above its threshold"),
        ({"abundance_threshold": 101, "abundance_target": 100}, "is below its threshold"),
        ({"abundance_target": 200.9}, None),
        ({"abundance_target": 201.1}, "(201) is above 200,"),
        ({"abundance_target": Level("unfished", 2)}, None),
    ],
)
def test_a_level_must_be_one_that_the_stock_can_live_up_to(levels, said):
    (check,) = check_standards(standards(levels))
    assert check.passed is (said is None) and (said is None or said in check.message)


@pytest.mark.parametrize(
    ("lower", "upper", "said"),
    [(0.2, 0.78, None), (0.2, 0.82, "a factor of 4"), (6, 20, "no upper limit")],
)
def test_msy_is_determined_within_a_factor_of_four(lower, upper, said):
    rates = np.r_[lower, 1e-3, np.linspace(lower, upper, 38), 99]
    own = standards(population=Biomass(30 * ONES, rates, 2.0), checks_msy=True)
    check = named(check_standards(own), "msy")
    assert check.passed is (said is None) and (said or "a factor of 3.9") in check.message


def test_without_an_msy_a_rate_must_leave_a_tenth_of_the_spawners():
    own = standards(population=STAGED, no_msy="there is no curve")
    assert [tuple(level) for level in own.wanted.values()] == [
        ("spr35", 1),
        ("threshold", 0.75),
        ("spr35", 1),
        ("target", 0.5),
    ]
    for point, passed in (("spr10", True), ("spr9.9", False)):
        own = standards(
            {"exploitation_threshold": Level(point)}, STAGED, no_msy="there is no curve"
        )
        (check,) = check_standards(own)
        assert check.passed is passed and ("leaves only 10%" in check.message) is not passed


def test_a_point_that_no_fishery_could_reach_is_undefined():
    tiers = {"efficiency": Tier("F", 2.9, "", None), "rebuilding": Tier("F", 3.1, "", None)}
    own = standards(population=STAGED, tiers=tiers, no_msy="there is no curve")
    assert own.why_not(Level("efficiency")) is None and own.why_not(Level("spr2.1")) is None
    assert own.point("efficiency").fishing_mortality[0] == approx(2.9)
    assert figures(own.why_not(Level("rebuilding"))) == "3.10"
    assert figures(own.why_not(Level("spr1.9"))) == "95% 2%"
    assert own.why_not(Level("natural_mortality")) is None
    pool = standards()
    assert all(pool.why_not(Level(name)) for name in ("natural_mortality", "efficiency", "spr35"))
    assert pool.why_not(Level("fishing_mortality")) is None


@pytest.mark.parametrize(
    ("threshold", "selectivity", "passed", "said"),
    [
        (Level("spr35"), 1, True, "An F of 0.55 a year, which a fishery can exert, leaves 35%"),
        (Level("spr1"), 1, False, "only 1% of spawning potential would take an F of 3.7 a"),
        (Level("spr35"), 0, False, "an F of over 1000 a year"),
        (Level(None, 0.1), 0, True, "do not rest on it"),
    ],
)
def test_a_reference_point_must_be_an_f_that_a_fleet_could_exert(
    threshold, selectivity, passed, said
):
    own = standards({"exploitation_threshold": threshold}, STAGED, no_msy="there is no curve")
    population = replace(STAGED, selectivity=selectivity, recruitment=Recruitment(10))
    own.basis.best = own.basis.best._replace(population=population)
    found, message = _reference_fishing(own)
    assert found is passed and said in message
