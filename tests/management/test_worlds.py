"""What is simulated from a pool whose draws are known, and what a projection makes of it."""

import numpy as np
import pytest
from pytest import approx

from sapidus._inference.parallel import Runner
from sapidus._population.measures import Limit, Measures, Scope
from sapidus._population.structure import MORTALITY
from sapidus.management._explorer import Grid, explore
from sapidus.management._projection import first_belief, run_projection
from sapidus.management._rules import ConstantCatch, ConstantRate, Rule
from sapidus.management._simulation import Manager, simulate
from sapidus.management._solving import STATUS_QUO, Aim, Solver, expected_catch
from sapidus.management._triggers import Trigger
from tests.management.pools import grown, plan, spread

NAN, CLOSED = np.nan, Measures(closures=(Scope(),))
STARTS = 80 * spread(3)


def watching(survey):
    return STATUS_QUO._replace(
        name=survey, measures=Measures(0), trigger=Trigger(survey, 5, True, 1)
    )


def taking(catch, **keys):
    return Rule(str(catch), "", ConstantCatch(catch), **keys)


def test_a_world_goes_on_from_the_last_catch_and_the_years_with_a_survey():
    world, _ = plan([STATUS_QUO]).world(0, 3)
    assert (world.first_year, world.last_catch, world.opening) == (2003, 16, True)
    assert world.state["abundance"] == approx(STARTS) and world.surveyed == approx([0.5, 2])
    assert not world.first_surveyed
    # The trend's geometric mean is 1, and that of the pool in those two years is 80.
    assert world.index_per_stock == approx(1 / STARTS)
    assert world.usual_rate == approx(-np.log([0.8] * 3)) and world.judge is None
    assert np.isnan(plan([taking(5)]).world(0, 3)[0].usual_rate).all()
    world, _ = plan(catch=[9, 12, NAN], resample=True).world(0, 3)
    assert (world.first_year, world.last_catch) == (2002, 12)
    assert world.state["abundance"] == approx(STARTS / 2)


def test_a_scenario_moves_the_threshold_rate_but_not_the_abundances():
    for factors, rate in (((), 0.3), ((1, 0.5), 0.15)):
        world, _ = plan().world(0, 1, *factors)
        found = world.population.f_msy, world.rate_threshold, world.threshold, world.target
        assert np.ravel(found) == approx([rate, rate, 50, 100])
    world, _ = plan(sizes=True).world(0, 1, judged=False)
    assert np.isnan([world.rate_threshold, world.threshold, world.target]).all()
    assert world.judge is None and world.usual_rate == approx(-np.log(0.8))


def test_no_stock_is_above_a_level_of_nothing():
    world, _ = plan(levels={"abundance_threshold": 0, "abundance_target": 1}).world(0, 1)
    assert (world.threshold[0], world.target[0]) == (np.inf, 1)


def test_luck_differs_by_seed_batch_and_survey_and_not_by_rule():
    def streams(rules, batch=0, **keys):
        world, _ = plan(rules, **keys).world(batch, 3)
        return [np.array(world.luck)] + [watch.errors for watch in world.watched.values()]

    both = [watching("trawl"), watching("dredge")]
    luck, trawl, dredge = streams(both)
    assert luck.shape == (2, 2, 3) and trawl.shape == (2, 3)
    assert [s.tolist() for s in streams(both[1:])] == [luck.tolist(), dredge.tolist()]
    drawn = [*streams(both), *streams(both, 1), *streams(both, seed=[8])]
    numbers = np.concatenate([stream.ravel() for stream in drawn])
    assert len(set(numbers)) == len(numbers)
    luck, *errors = streams(both, deterministic=True)
    assert luck.tolist() == [None, None] and not np.any(errors)


@pytest.mark.parametrize(("last", "room"), [(16, 2), (NAN, 1)])
def test_a_watched_survey_has_room_up_to_the_last_year_simulated(last, room):
    world, _ = plan([watching("dredge")], catch=[9, 12, last]).world(0, 3)
    watch = world.watched["dredge"]
    assert watch.survey.values == approx([1, NAN, 4] + [NAN] * room, nan_ok=True)
    assert watch.sd == approx(0.4)


def test_a_watched_survey_keeps_its_real_value_and_then_records_each_year_s_own_error():
    rule = watching("dredge")
    world, _ = plan([rule], catch=[9, 12, NAN], years=3).world(0, 3)
    manager = Manager(world)
    pools = simulate(rule, manager)["abundance"]
    record = manager.record_of("dredge", 2, {"abundance": pools[2]})
    errors = np.exp(0.4 * world.watched["dredge"].errors)
    assert record[2].tolist() == [4] * 3 and record[3:] == approx(0.2 * pools[1:3] * errors[1:])
    assert pools[1] == approx(grown(STARTS))


def test_measures_change_the_stock_and_its_threshold_only_while_they_are_in_force():
    rule = STATUS_QUO._replace(measures=CLOSED, trigger=Trigger("trawl", 8, True, 1))
    world, _ = plan([rule], sizes=True, years=1).world(0, 3)
    exact = {"trawl": world.watched["trawl"]._replace(sd=0)}
    paths = simulate(rule, Manager(world._replace(watched=exact)))
    assert paths["in_force"].tolist() == [[True, False, False]]
    assert paths["rate_threshold"][0] == approx([0.15, 0.3, 0.3])
    assert paths["catch"][0] == approx(0.2 * np.r_[(64 + grown(64)) / 2, grown(STARTS[1:])])
    assert plan().world(0, 1)[0].rate_threshold_under(CLOSED) == approx(0.3)


def test_a_rate_is_worked_out_under_its_rule_s_own_measures():
    outlook, rate = first_belief(plan()), ConstantRate(0.25, MORTALITY, 0.1)
    assert Rule("", "", rate).advise(outlook) == approx(0.2 * grown(96))
    assert Rule("", "", rate, measures=CLOSED).advise(outlook) == approx(0.1 * (96 + grown(96)))
    assert Rule("", "", rate, measures=CLOSED).advise(outlook._replace(stock=None)) == approx(9.6)


@pytest.mark.parametrize(
    ("keys", "pool"),
    [
        ({}, 96),
        ({"resample": True}, 48),
        ({"deterministic": True}, 80),
        ({"catch": [9, 16, NAN]}, 80),
    ],
)
def test_next_year_s_stock_is_the_median_draw_unless_it_has_been_surveyed(keys, pool):
    outlook = first_belief(plan(**keys))
    assert outlook.abundance == approx([pool]) and outlook.stock[1]["abundance"] == approx([pool])
    assert outlook.last_catch.tolist() == [16] and outlook.surveyed == approx(np.c_[[0.5, 2]])


def test_without_dynamics_a_rule_is_told_only_the_counts():
    assert first_belief(plan(basis={"no_equilibrium": "it has no dynamics"})).stock is None


@pytest.mark.parametrize(
    ("rule", "last", "options"),
    [
        (taking(16.45), 16, [0, 8, 12, 16.45, 20, 24, 32]),
        (taking(16.5), 16, [0, 8, 12, 16, 16.5, 20, 24, 32]),
        (taking(0.5), 16, [0, 0.5, 8, 12, 16, 20, 24, 32]),
        (taking(17, measures=CLOSED), 16, [0, 8, 12, 16, 20, 24, 32]),
        (STATUS_QUO, 0, [0, 4, 6, 8, 10, 12, 16]),
    ],
)
def test_a_decision_table_has_the_advice_and_multiples_of_the_last_catch(rule, last, options):
    """After a closure they are of the mean catch. One within 3% of some advice is left out."""
    _, tables = run_projection(plan([rule], catch=[4, 12, last]), Runner())
    assert tables["decisions"]["catch"] == approx(options) and tables["last_catch"] == last


@pytest.mark.parametrize(("early_share", "rested"), [(0.49, True), (0.5, False)])
def test_a_catch_that_mostly_follows_the_count_is_judged_a_year_later(early_share, rested):
    own = plan([taking(24)], levels={"abundance_threshold": 80}, basis={"early_share": early_share})
    _, tables = run_projection(own, Runner())
    left = grown(grown(STARTS) - 24) if rested else grown(STARTS) - 24
    decisions = tables["decisions"]
    assert [decisions[name][5] for name in ("low", "middle", "high")] == approx(left)
    assert tables["judged_in"] == (2005 if rested else 2004)
    risks = tables["first_risks"]
    assert (risks["overfishing"], risks["depleted"]) == approx((1 / 3, 0 if rested else 1 / 3))


def test_the_first_catch_is_from_the_forecast_and_later_ones_from_each_stock():
    rules = [Rule("share", "", ConstantRate(0.25)), Rule("F", "", ConstantRate(0.25, MORTALITY))]
    rows, tables = run_projection(plan(rules), Runner())
    first = [r.estimate for r in rows if r.quantity in ("catch_advice", "forecast_abundance")]
    assert first == approx([24, 0.2 * grown(96), 96])
    share, by_f = (tables["fans"][rule.name]["catch"] for rule in rules)
    assert share[:, 0] == approx(24) and by_f[:, 0] == approx(0.2 * grown(96))
    assert share[2, 1] == approx(0.25 * (grown(96) - 24))
    assert by_f[2, 1] == approx(0.2 * grown(0.8 * grown(96)))


def test_a_catch_that_some_stocks_cannot_give_in_the_first_year_is_capped():
    _, tables = run_projection(plan([taking(100)]), Runner())
    assert tables["decisions"]["capped"] == approx([0] * 7 + [1 / 3])


@pytest.mark.parametrize(("deterministic", "pool"), [(False, 96), (True, 80)])
def test_the_catch_expected_of_measures_is_the_first_year_s_median(deterministic, pool):
    found = expected_catch(plan(deterministic=deterministic), STATUS_QUO)
    assert found == approx(0.2 * grown(pool))


def test_an_aim_is_of_the_first_landings_or_of_the_last_stock():
    own, double = plan(deterministic=True), STATUS_QUO._replace(measures=Measures(2))

    def after(escape, years):
        return escape * grown(after(escape, years - 1)) if years else 80

    assert Solver(own, Aim("harvest_cut", 0, 3)).reached(double) == approx(1 - 0.36 / 0.2)
    assert Solver(own, Aim("spawner_gain", 0)).reached(double) == approx(0.64 / 0.8 - 1)
    gain = Solver(own, Aim("spawner_gain", 0, 3)).reached(double)
    assert gain == approx(after(0.64, 3) / after(0.8, 3) - 1)
    chance = Solver(plan(), Aim("rebuilt", 0)).reached(STATUS_QUO)
    assert chance == approx(np.mean(0.8 * grown(80 * spread(1000)) >= 100), abs=1e-9)


def test_the_explorer_sets_each_cell_against_no_change():
    grid = Grid([3, 1, 2], [None, Limit(Scope(), minimum=5)], [None], Measures())
    done = explore(plan([STATUS_QUO], years=1), grid, Runner())
    assert (done["replicates"], done["status_quo"]) == (3, (1, 0, 0))
    limited = (STARTS + grown(STARTS)).sum() / 2 / grown(STARTS).sum()
    for name, shares in (("landings", [2.44, 1, 1.8]), ("stock", [0.64, 1, 0.8])):
        assert done[f"{name}_change"].shape == (3, 2, 1, 1)
        assert 1 + done[f"{name}_change"][..., 0, 0] == approx(np.outer(shares, [1, limited]))
    assert done["probability_rebuilt"][:, 0, 0] == approx([0, 2 / 3, 1 / 3])
    many = explore(plan([STATUS_QUO], replicates=501), grid._replace(efforts=[1]), Runner())
    assert many["replicates"] == 500
