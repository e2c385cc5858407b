"""What a size-structured result reports of a stock whose truth is known."""

from functools import cache

import numpy as np
import pandas as pd
from pytest import approx

from sapidus._population.year import Fishing
from sapidus.assessment._basis import FutureSettings
from sapidus.assessment.size_structured import reweighing
from sapidus.assessment.size_structured.objective import objective_of
from tests.assessment.sized import small

R, F = small.usual_history(8)
YEARS = list(range(2001, 2009))


@cache
def fit():
    pots = {"selectivity": {"size_50": "estimate", "width": 30}, "sd": 0.01}
    return small.fitted(small.simulate(R, F), tags=True, pots=pots)


@cache
def estimates():
    return pd.DataFrame(vars(row) | dict(row.group) for row in fit().model.estimates(fit()))


def test_the_estimates_are_the_truth_under_the_right_labels():
    rows = estimates().query("quantity == 'fishing_mortality'")
    assert rows.time.tolist() == YEARS and rows.estimate.tolist() == approx(F, rel=0.01)
    assert set(rows.unit) == {"per year"} and set(rows.fleet) == {"pots"}
    curve = estimates().query("quantity == 'selectivity' and fleet == 'pots'")
    assert curve["size"].tolist() == small.MIDDLES and curve.time.isna().all()
    assert curve.estimate.tolist() == approx([small.selected(i, 60) for i in range(5)], rel=0.01)
    (size_50,) = estimates().query("fleet == 'pots' and 55 < estimate < 65").itertuples()
    slopes = [(small.selected(i, 60.001) - small.selected(i, 60)) / 0.001 for i in range(4)]
    assert curve.se.tolist()[:4] == approx(np.abs(slopes) * size_50.se, rel=0.02)
    column = next(i for name, i in objective_of(fit()).design.columns.items() if "size_50" in name)
    assert size_50.se == approx(size_50.estimate * fit().optimum.covariance[column, column] ** 0.5)
    cells = estimates().query("quantity == 'abundance'")
    assert set(cells.time) == {2008} and cells.estimate.sum() == approx(fit()["abundance"][-1])
    assert cells["size"].tolist() == small.MIDDLES * 3


def test_the_tables_describe_the_simulated_year():
    tables = fit().model.tables(fit())
    expected = {"molt_seasons": [3], "spawning_season": 3, "spawners": "female"}
    expected |= {"fleets": {"pots": [1, 2, 3]}, "mortality_shares": approx([0.4, 0, 0.6])}
    assert {name: tables["structure"][name] for name in expected} == expected
    assert list(tables["structure"]["tag_releases"].values()) == [[1]]
    biology = tables["biology"]
    growth, retention = biology["growth"][0], biology["retention"]
    assert growth["season"] == 3 and growth["matrix"][1, 2] == approx(small.reaches(1, 2))
    assert growth["probability"] == approx([small.logistic(i, 90, -60) for i in range(5)])
    assert biology["recruits"]["male"] == approx([0.35, 0.15, 0, 0, 0])
    assert {row["season"] for row in retention} == {1, 2, 3}
    assert retention[0]["kept"] == approx([0, 0, 0.5, 1, 1])
    numbers = tables["numbers"]
    assert numbers.groupby("year").number.sum().tolist() == approx(fit()["abundance"])
    assert numbers[:15][["sex", "maturity", "size"]].to_numpy().tolist() == [
        [sex, stage or "all", small.MIDDLES[i]] for sex, stage, i in small.CELLS
    ]


def test_the_future_begins_where_the_fit_ends():
    basis = fit().model.basis(fit(), set(), FutureSettings("mean", lag=2))
    best, about, spawners = basis.best, basis.describe(), fit()["spawning_biomass"]
    assert basis.usual_rate(best) == approx(F[-3:].mean(), rel=0.01)
    assert best.future.mortality_at(Fishing(rate=1.0)) == approx(1)
    assert list(about["fishing_years"]) == YEARS[-3:] and about["lowest"] == spawners.min()
    assert about["level"] == approx(R.mean(), rel=0.01)
    assert best.state["spawning_biomass"] == approx(spawners[-1])
    assert np.ravel(best.state["earlier"]) == approx(spawners[-2:])
    assert best.future.recruitment.curve.lowest == approx(spawners.min())
    assert best.future.count(best.state) == approx(
        fit()["next_numbers"].sum() + best.state["recruits"]
    )


def test_the_other_assumptions_are_those_that_are_named(monkeypatch):
    monkeypatch.setattr(type(fit().model), "refit", lambda model, data, _: (model, data))
    tried = reweighing.alternatives(fit().model, fit())
    for words, rate in (("lower", 0.375), ("higher", 0.625)):
        model, data = tried[f"with natural mortality 25% {words}"]
        objective = model.objective(data)
        get = objective.getter(objective.design.values(fit().optimum.x)[1, :, None], 1)
        assert model.plan.blueprint.population(get).natural_mortality() == approx(rate)
    for words, power in (("less", 0.7), ("more", 1.3)):
        plan = tried[f"with indices that swing {words} than the stock"][0].plan
        assert plan.settings[plan.blueprint.gears["fall"][1]].first_guess(0) == approx(power)
    for words, more in (("indices", True), ("sizes", False)):
        emphasis = tried[f"with more weight on the {words}"][0].emphasis
        assert all(
            (w > 1) == (more == (name in ("fall", "winter"))) for name, w in emphasis.items()
        )


def test_the_information_at_an_exact_fit_is_the_hessian():
    """So each source has its true weight in a search, and in the tuning of errors."""
    information = objective_of(fit()).information(fit().optimum.x)
    assert information.diagonal() == approx(fit().optimum.hessian.diagonal(), rel=0.01)
