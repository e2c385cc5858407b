from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

import sapidus
from sapidus._population.measures import Limit, Measures, Scope
from sapidus._population.sized.curves import between
from sapidus._population.sized.layout import SPAWNERS, Group, Layout
from sapidus._population.sized.passage import Bout, Fleet, Life, Molt
from sapidus._population.sized.population import Sized
from sapidus._population.year import Fishing
from sapidus.assessment.size_structured.model import SizeStructured
from sapidus.management._triggers import Trigger
from scripts import measures_study
from scripts.single_crabs import World
from tests.management import sized
from tests.management.sized import project


def path(result, quantity, rule, **labels):
    return result.select(quantity, rule=rule, **labels).estimate.to_numpy()


@cache
def fine_classes():
    return measures_study.population(World(), 2.5)


@pytest.mark.parametrize("name", measures_study.CASES)
def test_each_measure_agrees_with_single_crabs(name):
    theirs, ours = measures_study.CASES[name]
    truth = measures_study.simulated(World(), theirs, 200_000)
    assert measures_study.modeled(fine_classes(), ours) == approx(truth, rel=0.02)


def test_at_equilibrium_a_size_limit_gives_the_per_recruit_answer():
    """Animals that move up one class each year are age classes, whose sizes are known."""
    ages, M, F = np.arange(8), 0.5, 0.9
    sizes = 200 * (1 - np.exp(-0.4 * (ages + 0.5)))
    biology = {"natural_mortality": M, "max_age": 7, "plus_group": True, "legal_size_timing": 0}
    biology["growth"] = {
        "asymptotic_size": 200,
        "growth_coefficient": 0.4,
        "age_at_zero_size": -0.5,
    }
    biology |= {"weight": (sizes**3).tolist(), "maturity": [0, 0.3, 1], "sector": [{"share": 1}]}
    stock = sapidus.Stock.from_tables({"biology": biology}, {})
    from sapidus._stock.schedule import schedule_of

    schedule = schedule_of(stock._spec.biology, minimum_size=140)
    edges = (0, *((sizes[1:] + sizes[:-1]) / 2), 200)
    layout, group, one = Layout(edges), Group("combined"), np.ones((8, 1))
    matrix = np.eye(8, k=-1)
    matrix[-1, -1] = 1
    bout = Bout({group: one}, {group: one}, {group: 0.0}, {group: (1, 0, np.inf)})
    life = Life(
        layout, {group: M * one}, [1], {("combined", 0): Molt(None, matrix[..., None])},
        {"combined": np.minimum([0, 0.3, *[1] * 6], 1)[:, None]}, {group: sizes[:, None] ** 3},
        {"combined": np.eye(8, 1)}, [1], [Fleet("all", [bout])],
    )  # fmt: skip
    limit = edges[np.searchsorted(sizes, 140)]
    assert between(layout, limit, np.inf)[:, 0].tolist() == (sizes >= 140).tolist()
    limited = Sized(life).under(Measures(limits=(Limit(Scope(), minimum=limit),)))
    steady, unfished = (limited.per_recruit(Fishing(rate=rate)) for rate in (F, 0.0))
    passage = limited.step(steady, Fishing(rate=F)).detail
    assert steady[SPAWNERS] / unfished[SPAWNERS] == approx(schedule.spawning_ratio(F))
    assert (passage.killed[group][:, 0] * sizes**3).sum() == approx(schedule.yields(F))


def test_no_change_is_the_status_quo_and_a_full_closure_is_no_fishing():
    result = project(
        {"effort": 0.7, "limit": {"minimum": 150}, "compliance": 0},
        {"closure": {"start": 3.5, "days": 0}, "displaced": 0.5},
        {"sanctuary": {"share": 0.5, "relative_risk": 1}},
        {"closure": {}},
        {"closure": {"months": list(range(1, 13))}, "displaced": 1},
        {"effort": 0},
        {"kind": "exploitation", "rate": 0},
        {"name": "usual"},
    )
    for quantity in ("spawning_biomass", "catch", "abundance"):
        for rule in "012":
            assert path(result, quantity, rule) == approx(path(result, quantity, "usual"))
        for rule in "345":
            assert path(result, quantity, rule) == approx(path(result, quantity, "6"))
    assert path(result, "catch", "3").max() == 0
    recent = sized.assessed().select("fishing_mortality", sex="female").estimate[-3:].mean()
    assert path(result, "fishing_mortality", "usual") == approx(recent, rel=0.02)


def test_partial_compliance_and_part_of_a_season_are_shares_of_the_effort():
    result = project(
        {"closure": {"seasons": [1], "fleets": ["pots"]}, "compliance": 0.25},
        {"closure": {"months": [2]}},
        {"effort": {"times": 0.75, "seasons": [1]}},
        {"effort": 0.5, "closure": {"seasons": [1]}, "compliance": 0.5},
        {"effort": [{"times": 0.75, "seasons": [2, 3, 4]}, {"times": 0.5, "seasons": [1]}]},
    )
    catches = [path(result, "catch", rule) for rule in "01234"]
    assert catches[0] == approx(catches[1]) == catches[2]
    assert catches[3] == approx(catches[4])


def test_a_measure_that_was_solved_for_meets_its_goal_on_other_draws():
    cut = {"goal": {"harvest_cut": 0.2}}
    result = project(
        {"effort": "solve"} | cut,
        {"closure": {"start": 9, "days": "solve"}, "displaced": 0.3} | cut,
        {"limit": {"minimum": "solve"}} | cut,
        {"limit": {"maximum": "solve", "sex": "female"}, "goal": {"spawner_gain": 0.1, "years": 4}},
        {"effort": "solve", "goal": {"rebuilt": 0.8, "years": 4}},
        {"effort": "solve", "goal": {"like": "3"}},
        {"sanctuary": {"share": "solve", "relative_risk": 2}, "goal": {"harvest_cut": 0.9}},
        replicates=1000,
        rng=5,
    )
    for rule in "012":
        row = result.select("landings_change", rule=rule).iloc[0]
        assert abs(row.estimate + 0.2) < 4 * row.se + 1e-4
    assert path(result, "stock_change", "3")[-1] == approx(0.1, abs=0.005)
    assert path(result, "probability_rebuilt", "4")[-1] == approx(0.8, abs=0.05)
    assert path(result, "landings_change", "5")[0] == approx(
        path(result, "landings_change", "3")[0], abs=0.002
    )
    assert path(result, "landings_change", "0", fleet="pots")[-1] > -0.2
    assert 0.6 < result.value("solved_effort", rule="0") < 0.8
    assert any('"6" is left out' in note and "At the most" in note for note in result.notes)


def test_goals_that_are_small_met_already_or_like_a_triggered_rule():
    idle = {"share": "solve", "relative_risk": 1}
    half = {"share": 0.5, "relative_risk": 2}
    result = project(
        {"effort": 0.5, "trigger": {"survey": "dredge females", "below": 5000}},
        {"effort": "solve", "goal": {"like": "0"}},
        {"sanctuary": idle, "goal": {"harvest_cut": 0.003}},
        {"effort": "solve", "goal": {"like": "2"}},
        {"effort": "solve", "goal": {"rebuilt": 0.01, "years": 2}},
        {"sanctuary": [half, half | {"share": "solve"}], "goal": {"harvest_cut": 0.5}},
        deterministic=True,
    )
    assert result.value("solved_effort", rule="1") == approx(0.5, abs=0.001)
    assert result.settings["project"]["rules"] == ["0", "1", "4", "status quo"]
    assert (
        'The rule "3" is left out, because it is to match "2", which is left out.' in result.notes
    )


def test_a_catch_is_judged_by_the_spawners_that_follow_most_of_it():
    """They are counted on 1 May, so the first count sees little of the year's catch."""
    quota = {"kind": "catch", "catch": 100}
    result = project(quota, quota | {"catch": 0}, years=2, deterministic=True)
    left = result.table("decisions").set_index("catch").middle
    fished, closed = (path(result, "spawning_biomass", rule) for rule in "01")
    assert fished[1] > 0.85 * closed[1]
    assert left[0] == approx(closed[2])
    assert fished[2] < left[100] < 0.7 * left[0]


def test_a_size_limit_is_not_overfishing_just_because_f_stays_high():
    status = {"exploitation_threshold": "spr50"}
    result = project({"protect_females": True}, status=status)
    assert result.value("probability_overfishing", rule="status quo") > 0.9
    assert result.value("probability_overfishing", rule="0") == 0


def test_a_trigger_waits_for_a_run_of_years():
    trigger, values = Trigger("s", 5, True, 2), np.array([6, 4, 6, 4, np.nan, 4, 6, 4, 6, 6])
    on = [bool(trigger.is_on(values[: t + 1, None])[0]) for t in range(len(values))]
    assert on == [False] * 5 + [True] * 4 + [False]
    survey, measures = "dredge females", {"effort": 0.5, "protect_females": {"seasons": [2]}}
    result = project(
        measures,
        measures | {"trigger": {"survey": survey, "below": 5000}},
        measures | {"trigger": {"survey": survey, "above": 5000}},
        measures | {"trigger": {"survey": survey, "below": 200}},
    )
    assert path(result, "catch", "1") == approx(path(result, "catch", "0"))
    assert path(result, "catch", "2") == approx(path(result, "catch", "status quo"))
    assert (abs(path(result, "probability_in_force", "3") - 0.5) < 0.45).all()


def test_the_chesapeake_s_rule_is_of_females():
    status = {"sex": "female", "stage": "adult", "exploitation_target": 0.08}
    status |= {"exploitation_threshold": 0.37, "abundance_target": 196, "abundance_threshold": 72.5}
    result = project({"kind": "exploitation", "rate": "target"}, status=status, deterministic=True)
    assert path(result, "exploitation_rate", "0", sex="female") == approx(0.08)
    assert path(result, "exploitation_rate", "0") != approx(0.08, rel=0.02)
    adults = path(result, "abundance", "0", sex="female", stage="adult")
    assert path(result, "probability_below_threshold", "0").tolist() == (adults < 72.5).tolist()


@pytest.mark.parametrize("chance", [0.1, 0.4])
def test_a_risk_rule_has_its_chance_of_overfishing(chance):
    rule = {"name": "0", "kind": "risk", "probability": chance}
    stock = sapidus.examples.load("delaware-bay").with_settings({"rule": [rule]})
    options = {"years": 1, "replicates": 2000, "rng": 3}
    for result in (project(rule, **options), sapidus.project(stock, **options)):
        assert result.value("probability_overfishing") == approx(chance, abs=0.04)


def test_a_solved_ramp_lies_on_its_line_at_what_it_leaves():
    ramp = {"kind": "ramp", "rate": {"fishing_mortality": 2}, "lower": 500, "upper": 9000}
    result = project(
        ramp | {"solved": True}, ramp | {"solved": True, "closed_below": 8000}, deterministic=True
    )
    left = path(result, "spawning_biomass", "0")[1:]
    assert path(result, "fishing_mortality", "0") == approx(2 * (left - 500) / 8500, rel=1e-3)
    assert result.value("catch_advice", rule="1") == 0
    assert "(counted when only" in result._stored("advice")["rules"]["0"]


def test_advice_in_other_units():
    result = project({"kind": "catch", "catch": 50}, advice={"lb_per_bushel": 40})
    pounds = result.value("catch_advice_lb")
    assert result.value("catch_advice_bushels") == approx(pounds / 40)
    assert result.value("catch_advice_t") == approx(pounds * 0.45359237 / 1000)
    assert 0.001089 * 130**2.363 < pounds * 453.6 / 50e6 < 0.001089 * 160**2.363
    rule, advice = {"name": "quota", "kind": "catch", "catch": 30}, {"crabs_per_lb": 3}
    stock = sapidus.examples.load("delaware-bay")
    stock = stock.with_settings({"rule": [rule], "advice": advice | {"crabs_per_bushel": 100}})
    result = sapidus.assess(stock)
    assert [result.value(f"catch_advice_{unit}") for unit in ("lb", "bushels")] == approx(
        [1e7, 3e5]
    )


def test_a_kind_without_sizes_takes_effort_and_refuses_the_rest():
    def under(**keys):
        rule = {"name": "0", "kind": "measures"} | keys
        stock = sapidus.examples.load("delaware-bay").with_settings({"rule": [rule]})
        return sapidus.project(stock, years=2, deterministic=True)

    result, last = under(effort=0.5), sapidus.assess(sapidus.examples.load("delaware-bay"))
    F = last.select("fishing_mortality").estimate.iloc[-1]
    taken = [path(result, "catch", rule)[0] for rule in ("0", "status quo")]
    assert taken[0] / taken[1] == approx(np.expm1(-F / 2) / np.expm1(-F))
    with pytest.raises(sapidus.InputError, match=r'cannot express limit\. Only kind = "size-struc'):
        under(limit={"minimum": 130})


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"effort": "solve"}, "a goal goes with one size"),
        ({"closure": {"fleets": ["pot"]}}, '"pot" is no fleet'),
        ({"closure": {"seasons": [5]}}, "no season 5"),
        ({"closure": {"start": 3}}, "start and days go together"),
        ({"limit": {"minimum": 5.25}}, "Check its unit"),
        ({"limit": {"maximum": 6.75}}, "Check its unit"),
        ({"closure": {"fleets": ["recreational"], "months": [1]}}, "would change nothing"),
        ({"sanctuary": [{"share": 0.6, "relative_risk": 2}] * 2}, "hold 120% of the mature"),
        ({"effort": 0.8, "displaced": 0.5}, "displaced needs a closure"),
        ({"effort": 0.8, "trigger": {"survey": "dredge", "below": 100}}, "is no survey"),
        ({"effort": 0.8, "trigger": {"survey": "trawl", "below": 7e7}}, "Give it in that unit"),
        ({"sanctuary": {"share": 0.5, "relative_risk": 0.2}}, "greater than or equal to 1"),
        ({"kind": "catch", "catch": 5, "effort": 0.5}, 'no use for "effort"'),
    ],
)
def test_bad_measures_are_named(rule, message):
    with pytest.raises(sapidus.InputError, match=message):
        project(rule)


def test_the_explorer_s_cells_are_the_projections_of_those_measures_on_any_number_of_workers():
    grid = {"efforts": [0.5], "minimum_sizes": [140], "closure_start": 6, "closure_days": [45]}
    rule = {"effort": 0.5, "limit": {"minimum": 140}, "closure": {"start": 6, "days": 45}}
    one, two = (project(rule, advice={"explorer": grid}, explorer=True, workers=n) for n in (1, 2))
    cells = one._stored("explorer")
    assert cells == two._stored("explorer")
    assert one.estimates.equals(two.estimates)
    assert cells["landings_change"][0][1][1] == approx(path(one, "landings_change", "0"))
    assert cells["stock_change"][1][0][0] == approx([0] * 4)
    for name, at in (("0", (0, 1, 1)), ("status quo", (1, 0, 0))):
        risk = np.array(cells["probability_overfishing"])[at]
        assert risk == approx(one.value("probability_overfishing", rule=name))


def test_a_simple_model_assesses_a_stock_with_sizes():
    options = {"years": 3, "replicates": 6, "rules": ["ramp"], "scenarios": ["as assessed"]}
    result = sapidus.evaluate(sized.assessed(), estimator="catch-survey", **options)
    assert result.value("failed_refits") == 0
    assert result.value("refits") == 18
    assert 0.6 < result.value("estimate_over_truth") < 1.2
    assert set(result._stored("loop")["sds"]) == {
        "dredge females + dredge males (recruits)",
        "dredge females + dredge males (adults)",
        "catch",
    }
    assert any('leaves out "trawl"' in note for note in result.notes)


@pytest.mark.parametrize(("ending", "factor"), [("_numbers", 100), ("", np.nan)])
def test_a_refit_with_sizes_that_fails_leaves_the_last_estimate_standing(
    monkeypatch, ending, factor
):
    refit_all, calls = SizeStructured.refit_all, []

    def second_runs_away(model, data, earlier):
        calls.append(refits := refit_all(model, data, earlier))
        if len(calls) == 1:
            return refits
        wild = {n: v * (factor if n.endswith(ending) else 1) for n, v in refits.derived.items()}
        return replace(refits, converged=~refits.converged, derived=wild)

    monkeypatch.setattr(SizeStructured, "refit_all", second_runs_away)
    options = {"years": 2, "rules": ["target rate"], "deterministic": True}
    result = sapidus.evaluate(sized.assessed(), scenarios=["as assessed"], **options)
    first = sapidus.project(sized.assessed(), explorer=False, **options).value("catch_advice")
    assert result.value("failed_refits") == 1
    assert result.value("mean_catch") == approx(first, rel=0.03)


def test_a_stock_with_sizes_is_refitted_in_the_loop():
    options = {"years": 2, "replicates": 3, "rules": ["target rate"], "scenarios": ["as assessed"]}
    result = sapidus.evaluate(sized.assessed(), deterministic=True, **options)
    assert result.value("estimate_over_truth") == approx(1, abs=0.03)
    projected = sapidus.project(
        sized.assessed(), deterministic=True, years=2, rules=["target rate"], explorer=False
    )
    assert result.value("mean_catch") == approx(projected.value("mean_catch"), rel=0.03)
