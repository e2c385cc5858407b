"""A projection's and an evaluation's rows, against the paths that a plain loop gives."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sapidus
from sapidus._errors import InputError
from sapidus._population.measures import Measures
from sapidus._population.structure import Part, Rate, Structure
from sapidus.management import analyze_life_cycle, per_recruit_at_age
from sapidus.management._closed_loop import _stand_ins
from sapidus.management._projection import _landings, _yearly
from sapidus.management._reference import Goals
from sapidus.management._solving import STATUS_QUO, change_rows
from sapidus.management._triggers import Trigger
from tests.assessment.made_up import Model, made_up, stock_data
from tests.management.stocks import M, rate_rule, ricker_table

SPAWNERS = Part("spawners", {}, "spawning_biomass", "t", during=True)
SPREAD = np.arange(201.0)


def test_each_path_has_its_own_years_and_the_central_95_percent():
    fit = made_up(model=Model(structure=Structure(sizes=True)))
    goals = Goals({}, SPAWNERS, rate=Rate("fishing_mortality"))
    cut = STATUS_QUO._replace(name="cut", measures=Measures(0.5), trigger=Trigger("", 1, True, 1))
    standards = SimpleNamespace(basis=SimpleNamespace(fit=fit), goals=goals)
    plan = SimpleNamespace(standards=standards, first_year=2020, years=2, rules=[cut, STATUS_QUO])
    rules = np.array([0.5, 1])[:, None, None]
    done = dict.fromkeys(["abundance", "counted"], rules * SPREAD + [[0], [100], [200]])
    done |= dict.fromkeys(["catch", "exploitation_rate", "rate"], done["counted"][:, :2])
    done |= dict.fromkeys(
        ["probability_below_threshold", "probability_rebuilt"], done["counted"] > 160
    )
    done["in_force"] = done["catch"] > 160
    done["landings"] = np.stack(
        [rules * SPREAD + [[0], [0]], 2 * SPREAD + 0 * done["catch"]], axis=1
    )
    yearly, fans = _yearly(plan, done)
    fleets = ["pots", "dredge"]
    rows = [*yearly, *_landings(plan, done, fleets), *change_rows(plan, done, fleets)]
    found = {
        (r.quantity, r.group.get("fleet"), r.time): r for r in rows if r.group["rule"] == "cut"
    }
    for key, expected in {
        ("abundance", None, 2022): (202.5, 250, 297.5),
        ("spawning_biomass", None, 2019): (2.5, 50, 97.5),
        ("fishing_mortality", None, 2021): (102.5, 150, 197.5),
        ("landings", None, 2021): (12.5, 250, 487.5),
        ("landings", "dredge", 2020): (10, 200, 390),
        ("landings_change", None, 2020): (-1 / 6,) * 3,
        ("landings_change", "pots", 2021): (-0.5,) * 3,
    }.items():
        assert (found[key].lower, found[key].estimate, found[key].upper) == approx(expected), key
    change = found["stock_change", None, 2020]
    assert (change.lower, change.upper) == approx(-0.25 + change.se * np.array([-1.96, 1.96]), 1e-4)
    assert found["probability_rebuilt", None, 2020].estimate == approx(80 / 201)
    assert found["probability_in_force", None, 2021].estimate == approx(80 / 201)
    assert found["years_to_rebuild", None, None].estimate == 2
    assert fans["status quo"]["catch"][:, 0] == approx([5, 50, 100, 150, 195])


def test_a_simple_model_s_adults_stand_in_for_the_spawners_by_their_past_ratio():
    sized = Model(structure=Structure(parts=(SPAWNERS,), sizes=True))
    truth = made_up(stock_data([1] * 4), sized, spawners=[99, 2, 16, np.nan])
    simple = made_up(stock_data([1] * 4).since(2001), abundance=[1, 2, 3])
    assert _stand_ins(simple, truth) == {"spawners": ("abundance", approx(4))}
    assert _stand_ins(truth, truth) == {} == _stand_ins(simple, simple)


@cache
def exact():
    surveys = [{"column": s, "stage": s, "timing": 0, "sd": 0.05} for s in ("adult", "recruit")]
    surveys[0]["catchability"] = 1
    settings = {"file": "data", "biology": {"natural_mortality": M}, "catch": {"column": "catch"}}
    settings |= {"survey": surveys, "model": {"kind": "catch-survey"}, "rule": [rate_rule(0.3)]}
    settings["status"] = {"abundance_threshold": 100, "abundance_target": 150}
    return sapidus.assess(sapidus.Stock.from_tables(settings, {"data": ricker_table()}))


def test_a_projection_without_chance_is_the_plain_loop():
    table = ricker_table(years=15)
    N, R, path = table.adult[14], table.recruit[14] / 0.3, []
    for _ in range(4):
        path.append(N + R)
        N, R = (N + R) * (np.exp(-M) - 0.3 * np.exp(-M / 2)), 6 * N * np.exp(-0.02 * N)
    result, path = sapidus.project(exact(), years=3, deterministic=True), np.array(path)
    for quantity, first, expected in (
        ("abundance", 2014, path),
        ("catch", 2014, 0.3 * path[:3]),
        ("probability_below_threshold", 2014, path < 100),
        ("probability_rebuilt", 2014, path >= 150),
    ):
        rows = result.select(quantity, rule="0.3")
        assert rows.time.iloc[0] == first and rows.estimate.tolist() == approx(1.0 * expected, 1e-3)
    options = result._table("decisions")
    multiples = [0, 0.5, 0.75, 1, 1.25, 1.5, 2]
    wanted = [
        c for c in table.catch[13] * np.array(multiples) if abs(0.3 * path[0] / (c or 1) - 1) > 0.03
    ]
    assert options.catch.tolist() == approx(sorted([*wanted, 0.3 * path[0]]), 1e-3)
    assert options.rate.tolist() == approx(options.catch / path[0], 1e-3)
    assert result._stored("judged_in") == 2015


AGES = pd.DataFrame({"age": [0, 1], "weight": [0, 2], "partial_recruitment": [0, 1], "maturity": 1})
MATRIX = pd.DataFrame({"young": [0, 0.5], "adult": [2, 0.45]})


@pytest.mark.parametrize(
    ("name", "accepted", "refused"),
    [
        ("spawning_timing", [0, 1], [-0.1, 1.1]),
        ("natural_mortality", [0, 10], [-0.1, 10.1]),
        ("fishing_mortality", [0, 10], [-0.1, 10.1]),
        ("ratios", [[0.01, 0.99]], [[0], [1]]),
        ("steps_per_year", [0.01, 366], [0.009, 367]),
        ("years", [1, 200], [0, 1.5, 201]),
    ],
)
def test_the_range_of_each_setting(name, accepted, refused):
    def apply(value):
        if "year" in name:
            abundances = {"young": 0, "adult": 0.5} if name == "years" else None
            return analyze_life_cycle(MATRIX, abundances=abundances, **{name: value})
        return per_recruit_at_age(AGES, **{"natural_mortality": 0.5, name: value})

    assert all(len(apply(value).estimates) for value in accepted)
    for value in refused:
        with pytest.raises(InputError, match=name):
            apply(value)
