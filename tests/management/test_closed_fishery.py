"""The way of fishing that is carried forward, when fleets have come and gone."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import sapidus
from sapidus.assessment.size_structured.basis import recent_efforts
from tests.assessment.sized import small


@pytest.mark.parametrize(
    ("goes_on", "pattern", "level"), [(0.3, [0, 0.3], 1), (0.002, [1, 0.002], 0.002 / 1.002)]
)
def test_a_fleet_that_has_ended_comes_back_only_if_bycatch_is_all_that_is_left(
    goes_on, pattern, level
):
    rates = np.c_[[1.0] * 8 + [0] * 4, [goes_on] * 12]
    blueprint = SimpleNamespace(efforts=[("dredge", None), ("pots", None)])
    objective = SimpleNamespace(
        plan=SimpleNamespace(blueprint=blueprint, reference_years=3),
        stock=SimpleNamespace(years=range(12), last_caught=11),
    )
    efforts, _, now = recent_efforts(objective, lambda name: rates)
    assert (efforts[:, 0], now[0]) == (approx(pattern), approx(level))


def test_a_closed_fishery_has_advice_but_no_status_quo():
    R, F = small.usual_history()
    F[-3:] = 0
    rules = [
        {"name": "half", "kind": "measures", "effort": 0.5},
        {"name": "reopen", "kind": "exploitation", "rate": 0.1, "limit": {"minimum": 80}},
    ]
    stock = small.stock(small.simulate(R, F), rule=rules, recruitment={"sd": 0.5})
    result = sapidus.project(stock, quick=True, years=2, replicates=20)
    assert result.settings["project"]["rules"] == ["reopen"]
    assert result.value("catch_advice") == approx(0.1 * result.value("forecast_abundance"))
    assert result._stored("explorer") is None
    said = " ".join(str(result).split())
    assert '"half" is left out, because it changes recent fishing' in said
    assert "all but closed in 2010-2012" in said


@pytest.mark.parametrize(("retention", "closed"), [(0, True), (1, False)])
def test_only_a_fleet_that_lands_animals_keeps_a_fishery_open(retention, closed):
    """The trawl's F is well over 5% of the pots' usual F."""
    R, F = small.usual_history()
    F[-3:] = 0
    tables = small.simulate(R, F)
    tables["trawl"] = tables["series"][["year"]].assign(catch=5.0, kind="total")
    trawl = {"name": "trawl", "file": "trawl", "sd": 0.05, "retention": retention}
    trawl |= {"selectivity": {"size_50": 60, "width": 30}}
    trawl |= {} if retention else {"discard_mortality": 0.2}
    stock = small.stock(tables, fleet=[*small.settings()["fleet"], trawl], recruitment={"sd": 0.5})
    result = sapidus.assess(stock, quick=True)
    years = result._stored("status")["recruitment"]["fishing_years"]
    assert list(years) == ([2007, 2008, 2009] if closed else [2010, 2011, 2012])
    assert any("all but closed in 2010-2012" in note for note in result.notes) == closed
