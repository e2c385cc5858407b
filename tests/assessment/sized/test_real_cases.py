"""The size-structured model on a real stock, from automatic starts."""

import pytest

import sapidus
from tests.assessment.sized import cases
from tests.assessment.sized.cases import gap, laid_out, published
from tests.support import check


@pytest.fixture(scope="module")
def north_carolina(tmp_path_factory):
    path = laid_out(cases.NORTH_CAROLINA, tmp_path_factory.mktemp("cases"))
    setup = sapidus.load_stock(path)._setup()
    return setup.model.explore(setup.data)


def test_north_carolina(north_carolina):
    fit, theirs = north_carolina[0], published(cases.NORTH_CAROLINA)
    assert gap(fit["spawning_biomass"], theirs.spawning_biomass_steep) < 0.005
    assert gap(fit["recruits"], theirs.recruits) < 0.005
    assert north_carolina[1].optimum.value == pytest.approx(fit.optimum.value, abs=1e-3)


def test_most_scattered_starts_reach_north_carolinas_optimum(north_carolina):
    excess = cases.scattered_optima(north_carolina[0])
    assert excess.min() > -1e-3
    assert (excess < 1e-3).sum() >= 14


def test_the_user_is_told_that_north_carolinas_sizes_and_indices_conflict(tmp_path):
    path = cases.in_conflict(laid_out(cases.NORTH_CAROLINA, tmp_path))
    result = sapidus.assess(sapidus.load_stock(path), quick=True)
    usual = published(cases.NORTH_CAROLINA).spawning_biomass_steep.iloc[-1]
    assert 2.5 < result.value("spawning_biomass", time=2024) / usual < 3
    conflict = check(result, "data_conflict")
    assert not conflict.passed
    assert "trusting the sizes more makes spawning biomass in 2024" in conflict.message
