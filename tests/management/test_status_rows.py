"""Which levels status falls back on, and the rows and reasons that it gives, from made-up draws."""

from dataclasses import dataclass, replace
from math import exp, log

import numpy as np
import pytest
from pytest import approx

from sapidus._population.biomass import Biomass
from sapidus._population.recruitment import Recruitment
from sapidus._population.structure import MORTALITY, WHOLE, Part, Rate
from sapidus._population.two_stage import ADULTS, STAGES, Continuous
from sapidus.assessment._basis import Basis, Draws, FutureSettings
from sapidus.management._reference import Goals, Level, Tier
from sapidus.management._standards import Standards
from sapidus.management._status import chances_in, check_standards, status_of, status_of_sex
from tests.assessment.made_up import Model, figures, made_up, named

NAN, NO_CURVE = np.nan, "there is no curve"
# The best estimate, and then 40 draws from half of it to one and a half times it.
TIMES = np.r_[1, np.linspace(0.5, 1.5, 40)]
SPAWNERS = Part("adults", {}, "spawning_biomass", "t", during=True)
UNFISHED = 10 / (exp(0.5) - 1)


def pool(times):
    return Biomass(30 * times, 0.3 + 0 * times, 2.0)


def staged(times, kind=Continuous, mortality=0.5, selectivity=1):
    """Ten recruits a year, whatever the adults."""
    return kind(
        mortality={"recruit": mortality, "adult": mortality},
        selectivity=selectivity,
        recruitment=Recruitment(10 * times),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Female(Continuous):
    """Its spawners are weighed during the year, and its females bear twice the whole's rates."""

    structure = replace(STAGES, parts=(SPAWNERS,), spawners=SPAWNERS, sexes=("female",), sizes=True)

    def settled(self, state, fishing):
        at = super().settled(state, fishing)
        rates = {f"female {q}": 2 * getattr(at, q) for q in ("exploitation_rate", MORTALITY.name)}
        return at._replace(rates=rates, ratios={"half": at.spawning_ratio / 2})


def females(times):
    return staged(times, Female)


def standards(made=pool, levels=None, *, goals=None, cv=None, derived=None, **lacks):
    """Three years, in the last of which the stock is 60 and a rate of any kind is 0.4."""
    population = made(TIMES)
    own = dict.fromkeys(["abundance", "adults", "recruits"], (90, 30, 60))
    own |= {rate.name: [0.1, 0.2, 0.4] for rate in population.structure.rates}
    own |= {"mean_abundance": 60} | (derived or {})
    fit = made_up(model=Model(structure=population.structure), cv=cv, **own)

    def draws(times):
        state = dict.fromkeys(population.structure.cells, 50 + 0 * times)
        return Draws(made(times), made(times), state, lambda name: fit[name][:, None] * times, {})

    basis = Basis(fit, set(), FutureSettings())
    vars(basis).update(lacks, widening=1, best=draws(TIMES[:1]))
    return Standards(basis, Goals(levels or {}, **goals or {}), draws(TIMES))


def rows_of(own):
    rows, about = status_of(own)
    found = {(r.quantity, *r.group.values(), *filter(None, [r.time])): r for r in rows}
    assert len(found) == len(rows)
    return found, about


def share(F):
    return F / (F + 0.5) * (1 - exp(-F - 0.5))


def f_leaving(ratio):
    return log(1 + 10 / (ratio * UNFISHED)) - 0.5


@pytest.mark.parametrize(
    ("made", "keys", "target", "threshold"),
    [
        (pool, {"no_equilibrium": "no dynamics"}, ("average", 1), ("lowest", 1)),
        (staged, {"no_curve": NO_CURVE}, ("average", 1), ("lowest", 1)),
        (pool, {"levels": {"abundance_target": Level("average")}}, ("average", 1), ("msy", 0.5)),
        (pool, {"levels": {"abundance_target": Level(None, 70)}}, (None, 70), ("target", 0.5)),
        (pool, {"no_curve": NO_CURVE}, ("msy", 1), ("msy", 0.5)),
    ],
)
def test_the_abundances_that_serve_where_none_is_set(made, keys, target, threshold):
    own = standards(made, **keys)
    assert (own.wanted["abundance_target"], own.wanted["abundance_threshold"]) == (
        target,
        threshold,
    )
    assert ("abundance_target" in own.undefined) == (made is pool and "no_curve" in keys)


@pytest.mark.parametrize(("part", "target"), [(SPAWNERS, 0.35 * UNFISHED), (WHOLE, 60)])
def test_spawners_that_no_fishery_could_bring_so_low_keep_35_percent_as_a_target(part, target):
    def uncaught(times):
        return staged(times, Female, mortality=0.5, selectivity=0)

    own = standards(uncaught, goals={"part": part}, no_msy=NO_CURVE)
    assert own.goal("abundance_target")[0] == approx(target)
    assert "still leaves" in own.undefined["exploitation_threshold"]
    assert own.undefined["exploitation_target"] == own.undefined["exploitation_threshold"]


@pytest.mark.parametrize(("low", "year"), [(0.0501, 1), (0.0499, 2)])
def test_a_thousandth_of_the_median_is_a_wall_and_no_record(low, year):
    own = standards(derived={"abundance": [90, low, 50, 70, 1]})
    assert (own.goals.lowest, own.surveyed) == (year, 4)


def test_the_average_stops_at_the_last_count():
    levels = {"abundance_target": Level("average")}
    own = standards(levels=levels, derived={"abundance": [90, 30, NAN]})
    goal = status_of(own)[1]["goals"]["abundance_target"]
    assert own.goal("abundance_target") == approx(60 * TIMES) and goal["year"] == 2001
    assert goal["given"] and goal["on_record"] == "the average over 2000-2001"


def test_the_reasons_that_a_level_is_undefined():
    last = {"exploitation_threshold": Level("last")}
    closed = standards(levels=last, derived={"exploitation_rate": [0.1, 0.2, 0]})
    assert "nothing was caught" in closed.undefined["exploitation_threshold"]
    assert chances_in(closed).keys() == {"abundance_threshold"}
    assert not standards(levels=last).undefined
    uncounted = standards(goals={"part": ADULTS})
    assert uncounted.undefined.keys() == {"abundance_threshold", "abundance_target"}
    assert "counts adults" in uncounted.undefined["abundance_target"]
    tiers = {"efficiency": Tier("F", None, "", "it never peaks")}
    own = standards(staged, goals={"tiers": tiers})
    assert own.why_not(Level("efficiency")) == "it never peaks"
    assert "[biology]" in own.why_not(Level("rebuilding"))
    assert own.why_not(Level("msy")).startswith("yield still rises when 95% ")
    immortal = standards(lambda times: staged(times, mortality=0), no_msy=NO_CURVE)
    assert "no natural mortality" in immortal.why_not(Level("spr35"))


@pytest.mark.parametrize(("msy", "lasts"), [(0.4, True), (0, False)])
def test_a_stock_must_have_a_size_when_it_is_not_fished(msy, lasts):
    own = standards(lambda times: staged(msy / 10 * times))
    assert (own.why_not(Level("unfished")) is None) == lasts


@pytest.mark.parametrize(("F", "said"), [(2.9, None), (3.1, "more than a fishery could take")])
def test_a_rate_that_leaves_enough_spawners_must_still_be_within_reach(F, said):
    levels = {"exploitation_threshold": Level("fishing_mortality", F)}
    own = standards(
        lambda times: staged(times, selectivity=0.1),
        levels,
        goals={"rate": MORTALITY},
        no_msy=NO_CURVE,
    )
    (check,) = check_standards(own)
    assert check.passed is (said is None) and (said or "too few spawners") in check.message
    assert said is None or ("(F = 3.10)" in check.message and '"spr35"' in check.message)


def test_a_threshold_in_f_comes_with_the_share_that_it_takes():
    levels = {"exploitation_threshold": Level("natural_mortality")}
    found, about = rows_of(standards(staged, levels, goals={"rate": MORTALITY}, no_msy=NO_CURVE))
    for role, F in (("threshold", 0.5), ("target", 0.375)):
        own, caught = found[f"fishing_mortality_{role}",], found[f"exploitation_{role}",]
        assert (own.estimate, caught.estimate) == approx((F, share(F)))
        assert own.unit == "per year" and caught.unit.endswith("at equilibrium")
        assert own.interval is None
    assert found["exploitation_over_threshold", 2002].estimate == approx(0.8)
    assert found["probability_overfishing", 2002].estimate == 10 / 40
    assert about["rate"] == {"quantity": "fishing_mortality", "group": {}}


def test_each_point_has_its_own_equilibrium():
    levels = {"exploitation_threshold": Level("spr50")}
    found, about = rows_of(standards(staged, levels, no_msy=NO_CURVE))
    assert {p["name"]: p["undefined"] for p in about["points"]} == dict.fromkeys(
        ["spr10", "spr20", "spr35", "spr50"]
    ) | {"msy": NO_CURVE}
    F, size = f_leaving(0.5), 10 + UNFISHED / 2
    for field, value, unit in (
        ("exploitation_rate", share(F), "share"),
        ("fishing_mortality", F, "per year"),
        ("spawning_ratio", 0.5, "share of unfished"),
        ("abundance", size, "animals"),
        ("catch", share(F) * size, "animals per year"),
    ):
        row = found[f"reference_{field}", "spr50"]
        assert row.estimate == approx(value) and row.unit.startswith(unit), field
    assert not any("msy" in key[0] for key in found) and "rate" not in about
    assert "rate" not in about["equilibrium"]


def test_spawners_that_are_weighed_and_the_rate_of_one_sex():
    goals = {"part": SPAWNERS, "rate": Rate("fishing_mortality", "female")}
    own = standards(females, goals=goals, no_msy=NO_CURVE)
    found, about = rows_of(own)
    for key, value, unit in (
        (("reference_spawning_biomass", "unfished"), UNFISHED, "t"),
        (("reference_spawning_biomass", "spr20"), 0.2 * UNFISHED, "t"),
        (("reference_fishing_mortality", "spr20", "female"), 2 * f_leaving(0.2), "per year"),
        (("fishing_mortality_threshold",), 2 * f_leaving(0.35), "per year"),
        (("abundance_threshold",), 0.175 * UNFISHED, "t"),
    ):
        assert (found[key].estimate, found[key].unit) == (approx(value), unit), key
    assert found["exploitation_threshold",].estimate == approx(2 * share(f_leaving(0.35)))
    assert about["counted"]["during"] and about["rate"]["group"] == {"sex": "female"}
    assert about["equilibrium"]["rate"][[0, -1]] == approx([0, 2 * log(20)])
    rows, _ = status_of_sex(own, "female")
    assert rows and all(row.group == {"sex": "female"} for row in rows)
    other = standards(females, goals={"spawners": Part("half", {})}, no_msy=NO_CURVE)
    assert other.point("spr20").fishing_mortality[0] == approx(f_leaving(0.4))


def test_what_the_fit_itself_estimates_keeps_the_fit_s_interval():
    own = {"abundance_msy": 100, "f_over_f_msy": [1, 1, 1]}
    levels = {"abundance_threshold": Level("msy", 0.4)}
    found, _ = rows_of(standards(levels=levels, derived=own, cv={"abundance_msy": 0.1}))
    row = found["abundance_threshold",]
    assert (row.estimate, row.se, row.interval) == (approx(40), approx(4), "delta")
    assert (row.lower, row.upper) == approx((40 / exp(0.196), 40 * exp(0.196)), 1e-4)
    assert found["reference_abundance", "msy"].se == approx(10)
    assert found["msy",].interval == "simulation" and ("abundance_msy",) not in found
    assert not any(key[0] == "f_over_f_msy" for key in found)


@pytest.mark.parametrize(
    ("level", "keys", "said"),
    [
        ("msy", {"no_scale": "no scale"}, "no scale"),
        ("msy", {"no_scale": "no scale", "scale_free": ("msy",)}, None),
        ("lowest", {"no_scale": "no scale"}, None),
        ("lowest", {"no_scale": "no scale", "cv": {"mean_abundance": 99}}, "no scale"),
        ("msy", {"cv": {"abundance": np.array([0, 0, NAN])}}, "Hessian"),
        ("msy", {"cv": {"abundance": np.array([NAN, NAN, 0])}}, None),
    ],
)
def test_when_the_chance_of_being_overfished_is_withheld(level, keys, said):
    own = standards(levels={"abundance_threshold": Level(level)}, **keys)
    found, about = rows_of(own)
    unknown = about["goals"]["abundance_threshold"]["unknown"]
    assert unknown is None if said is None else said in unknown
    assert np.isnan(found["probability_overfished", 2002].estimate) == bool(said)


def test_a_stock_at_its_threshold_is_not_past_it_unless_that_is_nothing():
    levels = {"exploitation_threshold": Level("last"), "abundance_threshold": Level("average")}
    assert set(
        chances_in(standards(levels=levels, derived={"abundance": [60, NAN, 60]})).values()
    ) == {0}
    # Four draws have no steady size. The rest are at 1.2 times their threshold.
    dying = standards(lambda times: pool(times * (times < 1.4)))
    assert chances_in(dying)["abundance_threshold"] == 4 / 40


def test_the_check_names_each_fault_in_its_own_measure():
    levels = {"exploitation_threshold": Level(None, 0.35), "abundance_target": Level(None, 250)}
    (check,) = check_standards(standards(levels=levels))
    assert figures(check.message) == "35.0% 30.0% 250 200" and '"msy"' in check.message
    for lacks in ({"no_scale": "it is so"}, {"no_curve": "it is so"}):
        (check,) = check_standards(standards(**lacks))
        assert check.passed is None and check.message.endswith("because it is so.")


@pytest.mark.parametrize(
    ("target", "passed"), [(Level("threshold", 0.5), True), (Level("msy"), False)]
)
def test_spawning_potential_out_of_reach_passes_only_if_both_rates_are_defined(target, passed):
    levels = {"exploitation_threshold": Level(None, 0.1), "exploitation_target": target}
    own = standards(lambda times: staged(times, Female, selectivity=0), levels, no_msy=NO_CURVE)
    assert named(check_standards(own), "reference_fishing").passed is passed
