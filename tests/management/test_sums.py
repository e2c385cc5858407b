"""Rules, measures of performance and reference points, against sums worked by hand."""

from math import exp, log, sqrt
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sapidus._population.biomass import Biomass
from sapidus._population.measures import Measures, Scope
from sapidus._population.recruitment import Recruitment
from sapidus._population.structure import EXPLOITATION, MORTALITY, WHOLE
from sapidus._population.two_stage import ADULTS, Continuous
from sapidus._result import Estimate
from sapidus.assessment._basis import Draws
from sapidus.management import analyze_life_cycle, per_recruit_at_age
from sapidus.management._closed_loop import Errors, Fishery, Scenario
from sapidus.management._evaluation import Evaluation, check_refits
from sapidus.management._explorer import _each_effort
from sapidus.management._performance import below, mean_rows, performance
from sapidus.management._projection import _Batch, _decisions, _project, years_to_rebuild
from sapidus.management._reference import Goals, Level, References
from sapidus.management._rules import (
    Belief,
    Buffered,
    ConstantCatch,
    ConstantRate,
    FollowIndex,
    Ramp,
    Rule,
)
from sapidus.management._simulation import Manager, simulate
from sapidus.management._solving import STATUS_QUO, Aim, Solver, changes
from sapidus.management._standards import summarize
from sapidus.management._triggers import Trigger, Watch
from sapidus.management._world import Plan, World
from sapidus.management.life_cycle.model import break_even
from sapidus.management.per_recruit.partial_recruitment import Sizes
from tests.assessment.made_up import array, figures, index

NAN, POOL = np.nan, Biomass(30.0, 0.3, 2.0)


def believing(abundance=(100,), last=10, surveyed=(), known=False):
    state = {"abundance": array(abundance)}
    return Belief(
        2020, state, array(last), array(surveyed)[:, None], (POOL, state) if known else None
    )


def test_a_rate_is_taken_in_its_own_measure_where_the_stock_is_known():
    rate = ConstantRate(0.25, MORTALITY, equivalent=0.3)
    assert rate(believing()) == approx(30) and rate(believing(known=True)) == approx(0.2 * 130)
    assert rate(believing(known=True), 4) == approx(65) and ConstantRate(0.2)(
        believing(), 3
    ) == approx(60)
    assert Buffered(ConstantRate(0.2), 0.75)(believing()) == approx(15)


def test_a_ramp_between_two_rates():
    sizes = array([0.5, 9, 10, 20, 35, 80, 200])
    ramp = Ramp(ConstantRate(0.5), ConstantRate(0.1), 20, 80, closed_below=10)
    assert ramp(believing(sizes)) / sizes == approx([0, 0, 0.1, 0.1, 0.2, 0.5, 0.5])
    mixed = Ramp(ConstantRate(9, MORTALITY, 0.5), ConstantRate(0.1), 20, 80)
    assert mixed(believing(sizes)) / sizes == approx([0.1, 0.1, 0.1, 0.1, 0.2, 0.5, 0.5])


@pytest.mark.parametrize("of", [EXPLOITATION, MORTALITY])
def test_a_solved_ramp_reads_what_its_catch_leaves(of):
    ramp = Ramp(ConstantRate(0.5, of), ConstantRate(0.1, of), 60, 140, solved=True)
    (catch,) = ramp(believing(known=True))
    left = 130 - catch
    rate = catch / (100 if of.is_share else left)
    assert rate == approx(0.1 + 0.4 * (left - 60) / 80, rel=1e-4)


@pytest.mark.parametrize(
    ("recent", "trigger", "catch"),
    [
        ((2, 2.4), 0, 9.9),
        ((9, 9), 0, 12),
        ((1, 1), 0, 7),
        ((1.5, 0.5), 2, 1.75),
        ((2, 2.4), 2, 9.9),
    ],
)
def test_a_rule_follows_the_surveys_within_limits(recent, trigger, catch):
    rule = FollowIndex(2, 3, 0.9, trigger, 0.2, 0.3)
    assert rule(believing(surveyed=[99, 1, 2, 3, *recent])) == approx(catch)


def test_limits_on_change_never_close_a_fishery_for_good():
    rule = Rule("", "", ConstantCatch(8), max_increase=0.25, max_decrease=0.1)
    assert rule.advise(believing(last=[0, 0.4, 4, 8, 20])) == approx([8, 0.5, 5, 8, 18])
    assert STATUS_QUO.is_status_quo and not STATUS_QUO.needs_assessment and rule.needs_assessment
    for other in (Measures(0.5), Measures(2), Measures(closures=(Scope(),))):
        assert not STATUS_QUO._replace(measures=other).is_status_quo


def test_a_trigger_needs_a_run_to_switch_either_way():
    def history(trigger, values):
        column = array(values)[:, None]
        return "".join(
            "x" if trigger.is_on(column[: t + 1])[0] else "." for t in range(len(values))
        )

    assert history(Trigger("", 5, True, 2), [4, 5, 4, NAN, 4, 6, 4, 6, 5, 4]) == "....xxxx.."
    assert history(Trigger("", 5, False, 3), [6, 6, 5, 6, 6, 6, 4, 4, 4]) == ".....xxx."


def test_measures_of_performance():
    paths = {
        "catch": np.array([[0.2, 0], [0.6, 0], [0.1, 0]]),
        "counted": np.array([[1.0, 1], [9, 10], [20, 10], [30, 10]]),
        "abundance": np.array([[99.0, 99], [1, 2], [2, 2], [6, 2]]),
        "rate": np.array([[0.3, 0], [0.5, 0], [0.6, 0]]),
        "rate_threshold": np.full((3, 2), 0.3),
        "capped": np.array([[1, 0], [0, 0], [0, 0]]),
    }
    found = performance(SimpleNamespace(threshold=array([10, 10])), paths)
    expected = [[0.3, 0], [1.5, 0], [3, 2], [1 / 3, 0], [1, 0], [2 / 3, 0], [1 / 3, 0]]
    assert np.array(list(found.values())) == approx(np.array(expected))
    assert below(array([9.9999, 10 - 1e-9, NAN, 1]), array([10, 10, 1, NAN])) == approx(
        [1, 0, NAN, NAN], nan_ok=True
    )


def test_monte_carlo_errors():
    def limits(quantity, values):
        (row,) = mean_rows("", quantity, array(values))
        return row.estimate, row.se, row.lower, row.upper

    assert limits("catch", [2, 4, 6, 8]) == approx((5, sqrt(5 / 3), 2.4697, 7.5303), 1e-4)
    assert limits("probability_depleted", [0, 1]) == approx((0.5, 0.5, 0, 1))
    assert limits("catch", [0, 2])[2:] == approx((0, 2.96), 1e-3)
    # The ratio estimator's error: the residuals from 1.5 times the usual are 1, -2 and 1.
    assert changes(array([4, 4, 10]), array([2, 4, 6])) == approx((0.5, sqrt(6 / 2 / 3) / 4))
    best, (lower, upper) = summarize(np.r_[-7, np.arange(2000.0)[::-1]])
    assert (best, lower, upper) == (-7, 50, 1949)


@pytest.mark.parametrize(
    ("chances", "wait"),
    [
        ([0.1, 0.49, 0.5], 2),
        ([0.1, 0.6, 0.4, 0.7, 0.8], 3),
        ([0.5, 0.4, 0.9], NAN),
        ([0.1, 0.9, 0.2], NAN),
    ],
)
def test_a_stock_is_rebuilt_once_it_stays_so(chances, wait):
    assert years_to_rebuild(array(chances)) == approx(wait, nan_ok=True)


def test_a_decision_table_splits_the_stocks_by_their_size_before_the_catch():
    after = np.array([[30.0, 10, 20], [3, 1, 2]])
    done = {f"option {n}": after > 15 for n in ("overfishing", "depleted", "capped")}
    done |= {"option before": np.array([[9, 7, 8], [1, 2, 3]]), "option after": after}
    table = _decisions(done, [0, 20], 80)
    found = [table[name] for name in ("rate", "depleted", "low", "middle", "high")]
    assert np.array(found) == approx(np.array([[0, 0.25], [2 / 3, 0], [10, 1], [20, 2], [30, 3]]))


def world(years=2, **changes):
    """Two pools, of 100 and 50, that grow to 130 and 72.5. The usual effort takes a fifth."""
    two, state = np.ones(2), {"abundance": array([100, 50])}
    levels = 0.25 * two, 60 * two, 100 * two
    rest = array([1, 2]), 0.01 * two, EXPLOITATION, -log(0.8) * two, {"trawl": 0.1 * two}
    return World(
        POOL, state, [None] * years, 2020, 7, WHOLE, *levels, *rest, {}, True, None
    )._replace(**changes)


def test_a_rule_sees_each_year_in_turn():
    seen = []

    def catch_for(belief):
        seen.append((belief.year, belief.last_catch[0], *belief.surveyed[:, 0]))
        return array([30, 500])

    paths = simulate(Rule("", "", catch_for), Manager(world()), rested=True)
    assert seen == [(2020, 7, 1, 2), approx((2021, 30, 1, 2, 1))]
    assert paths["counted"][1] == approx([100, 0.05 * 72.5]) and paths["after"][0] == approx(130)
    assert paths["capped"][0].tolist() == [False, True] and paths["in_force"].all()
    assert paths["exploitation_rate"][0] == approx([0.3, 0.95 * 1.45])


def test_a_first_year_without_a_real_survey_leaves_no_gap_in_the_trend():
    manager = Manager(world(first_surveyed=False))
    assert manager.estimate(0, {"abundance": array([300, 50])})[1][:, 0] == approx([1, 2])
    assert manager.estimate(1, {"abundance": array([400, 50])})[1][:, 0] == approx([1, 2, 3, 4])


def test_each_catch_of_a_decision_table_is_judged_by_its_own_year():
    done = _project(_Batch(world(), believing(), [STATUS_QUO], [0, 20], False))
    assert done["option before"].tolist() == [[100, 50]] * 2
    assert done["option after"] == approx(np.array([[130, 72.5], [110, 52.5]]))
    assert (
        done["option depleted"].tolist() == done["option overfishing"].tolist() == [[0, 0], [0, 1]]
    )


def test_a_fishery_takes_more_than_it_reports_and_its_surveys_drift():
    scenario = Scenario("", unreported_fraction=0.25, catchability_drift=0.1)
    fishery = Fishery(world(), scenario, Errors(None, np.array([[1, 1], [2, 0.4]])))
    assert fishery.attempt(1, 8) == approx([20, 4]) and fishery.sampling(0).reported == 0.8
    assert [fishery.sampling(t).catchability["trawl"][0] for t in (0, 2)] == approx([0.11, 0.1331])
    assert Scenario("")[1:] == (1, 1, 0, 0, False) and not fishery.refits.any()


@pytest.mark.parametrize(
    ("opening", "in_force"), [(True, [[0, 1], [0, 1]]), (False, [[1, 1], [0, 1]])]
)
def test_a_trigger_reads_a_winter_survey_in_its_year_or_the_next(opening, in_force):
    watch = Watch(index([20, 3]).extended(2), 0.5, np.array([[0, 0], [0.1, -3]]))
    manager = Manager(world(watched={"trawl": watch}, opening=opening))
    rule = STATUS_QUO._replace(measures=Measures(0), trigger=Trigger("trawl", 8, True, 1))
    paths = simulate(rule, manager)
    assert paths["in_force"].tolist() == in_force and paths["catch"][0] == approx([26 * opening, 0])


def test_what_a_cut_in_effort_gives():
    one = world(1)
    cells = _each_effort((one, Measures(), [1, 2]))
    assert cells["landings"][:, 0] == approx([0.2 * 101.25, 0.36 * 101.25])
    assert cells["stock"][:, 0] == approx([0.8 * 101.25, 0.64 * 101.25])
    risks = [cells[f"probability_{n}"].tolist() for n in ("overfishing", "depleted", "rebuilt")]
    assert risks == [[1, 1], [0.5, 0.5], [0.5, 0]]
    plan = SimpleNamespace(deterministic=False, rules=[], world=lambda *_, **__: (one, None))
    plan._replace = lambda **_: plan

    def cut(effort):
        return STATUS_QUO._replace(measures=Measures(effort))

    for what, value in (("harvest_cut", 1 - 0.36 / 0.2), ("spawner_gain", -0.2), ("rebuilt", 0)):
        assert Solver(plan, Aim(what, 0)).reached(cut(2)) == approx(value)
    assert Solver(plan, Aim("rebuilt", 0)).reached(cut(1)) == 0.5
    effort = Solver(plan, Aim("harvest_cut", 0.5)).solve(cut, 1, 0)
    assert effort == approx(log(0.9) / log(0.8), abs=1e-3)


def test_the_catch_misses_its_advice_without_bias_and_scenarios_share_their_draws():
    def made(block, size, *factors):
        return (block, size, *factors), np.random.default_rng(block)

    plan = SimpleNamespace(replicates=45, years=2000, deterministic=False, rules=[], world=made)
    scenarios = [Scenario("a"), Scenario("b", 2, 3)]
    evaluation = Evaluation(plan, scenarios, SimpleNamespace(sds={"trawl": 1}), 0.5)
    first, second, last = map(evaluation.batch, (0, 1, 5))
    assert (first.world, second.world, last.world) == ((0, 20, 1, 1), (0, 20, 2, 3), (2, 5, 2, 3))
    misses, errors = first.errors.catch, first.errors.sources
    assert (misses.mean(), misses.std()) == approx((1, 0.5), abs=0.01)
    assert (misses == second.errors.catch).all() and errors.shape == (2000, 1, 20)
    assert abs(np.corrcoef(misses.ravel(), errors.ravel())[0, 1]) < 0.02
    assert Plan(None, [], 1, 45, [], False, False).batch_sizes(20) == [20, 20, 5]


@pytest.mark.parametrize(
    ("made", "failed", "passed", "said"),
    [
        ((100, 0), (5, 0), True, "5 100"),
        ((900, 100), (9, 6), False, "15 1,000 6% 1 1 5%"),
        ((1, 0), (1, 0), False, "1 1 100% 0 0 5%"),
        ((0, 0), (0, 0), None, ""),
    ],
)
def test_a_twentieth_of_any_rule_s_refits_may_fail(made, failed, passed, said):
    rows = [
        Estimate(model="", quantity=quantity, estimate=value, group={"rule": i, "scenario": i})
        for quantity, values in (("refits", made), ("failed_refits", failed))
        for i, value in enumerate(values)
    ]
    check = check_refits("", rows)
    assert (check.passed, figures(check.message)) == (passed, said)


def test_each_way_to_state_a_level():
    population = Continuous(
        mortality={"recruit": 0.5, "adult": 0.5}, selectivity=1, recruitment=Recruitment(10.0)
    )
    record = {"adults": [5, 2, 8, 99], "exploitation_rate": [0.1, 0.2, 0.3, NAN]}
    state = {"adults": array(1), "recruits": array(1)}
    draws = Draws(population, population, state, lambda name: array(record[name])[:, None], {})
    levels = {"exploitation_threshold": Level("fishing_mortality", 0.7)}
    goals = Goals(levels, ADULTS, lowest=1, fished=2, has_msy=False, counted_years=3)
    references = References(draws, goals)

    def share(F):
        return F / (F + 0.5) * (1 - exp(-F - 0.5))

    adults = 10 / (exp(0.5) - 1)
    for level, measure, value in (
        (Level("lowest", 3), "abundance", 6),
        (Level("average", 3), "abundance", 15),
        (Level("unfished", 0.4), "abundance", 0.4 * adults),
        (Level("spr30", 2), "abundance", 0.6 * adults),
        (Level("last", 2), "exploitation", 0.6),
        (Level("threshold", 0.75), "exploitation", 0.75 * share(0.7)),
        (Level("natural_mortality", 0.8), "exploitation", share(0.4)),
        (Level("spr30", 0.5), "exploitation", share(log(1 + 10 / 0.3 / adults) - 0.5) / 2),
    ):
        assert references.value(level, measure) == approx(value), level
    assert references.value(Level("threshold"), "exploitation", MORTALITY) == approx(0.7)
    assert np.isnan(references.goal("abundance_target"))


def test_shares_of_an_age_within_size_limits():
    sizes, sharp = Sizes(array([100, 120, 140]), 20), Sizes(array([100, 120, 140]), None)
    above = array([0.158655, 0.5, 0.841345])
    assert sizes.at_least(120) == approx(above, 1e-5) and sharp.at_least(120).tolist() == [0, 1, 1]
    over = array([0.00135, 0.02275, 0.158655])
    assert sizes.legal(120, 160, 0.25) == approx(0.25 + 0.75 * above - over, 1e-5)
    assert sharp.legal(130, 110, 0).tolist() == [0, 0, 0]
    assert sharp.restrict(array([0.2, 0.6, 0.9]), 110, 130).tolist() == [0, 0.6, 0]


def test_yield_and_spawning_of_two_ages():
    columns = {"age": [2, 1], "weight": [5, 2], "partial_recruitment": [0.9, 0.5]}
    table = pd.DataFrame(columns | {"maturity": [1, 0.25], "fecundity": [30, 8]})
    result = per_recruit_at_age(
        table,
        natural_mortality=[0.4, 0.6],
        fishing_mortality=2,
        spawning_timing=0.5,
        catch_equation="mid-year",
    )
    alive = array([exp(-0.7), exp(-1.4 - 1.1)])
    for quantity, value in {
        "yield_per_recruit": alive @ [2, 9],
        "spawning_biomass_per_recruit": alive @ [0.5, 5],
        "spawning_ratio": alive @ [2, 30] / (2 * exp(-0.2) + 30 * exp(-0.6)),
    }.items():
        assert result.value(quantity, model="per-recruit", fishing_mortality=2) == approx(value)
    other = result.value("yield_per_recruit", natural_mortality=0.6, fishing_mortality=2)
    assert other == approx(alive @ [2 * exp(-0.1), 9 * exp(-0.3)])
    assert result.settings["ratios"] == [0.05, 0.1, 0.2, 0.3, 0.4]
    assert any("suffers 0.9 F" in note for note in result.notes)
    curve, line = result._table("curve"), result._table("replacement")
    assert (curve.f[0], curve.spawning_ratio[0], line.f[0], line.f.max()) == (0, 1, 0, 10)
    assert curve.f.max() >= result.select("f_spr", model="per-recruit").estimate.max()


def test_a_stage_matrix_by_hand():
    matrix = pd.DataFrame({"young": [0, 0.5], "adult": [2, 0.45]})
    result = analyze_life_cycle(
        matrix, steps_per_year=2, fished_stages="adult", abundances={"adult": 10}, years=1
    )
    for quantity, labels, value in (
        ("yearly_growth_rate", {}, 1.25**2),
        ("log_growth_rate", {}, log(1.25)),
        ("reproductive_value", {"stage": "adult"}, 2.5),
        ("stable_stage", {"stage": "adult"}, 0.625 / 1.625),
        ("break_even_f", {}, 2 * log(1.45)),
        ("abundance", {"stage": "young", "time": 0.5}, 20),
    ):
        assert result.value(quantity, **labels) == approx(value), quantity
    assert result.select("abundance").estimate.tolist() == approx([10, 10 + 4.5 * 0.45])
    assert figures(break_even(lambda F: np.array([[0.9]]), 2).reason) == "19.0%"
    assert break_even(lambda F: np.array([[exp(-F)]]), 1) == (0, None)
    assert "grows even" in break_even(lambda F: np.array([[1.1]]), 1).reason
    for survival, passed in ((0.501, True), (0.503, False)):
        crowded = pd.DataFrame({"a": [0, 0.5, survival], "b": [2, 0, 0.5], "c": [2, 0, 0.5]})
        assert analyze_life_cycle(crowded).checks.passed[0] == passed
