"""Which optima an ensemble keeps, what it says of them, and when its check is run."""

from math import log
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from sapidus._errors import InputError
from sapidus._inference.laplace.objective import LaplaceFit
from sapidus._inference.mixture import Mixture
from sapidus._result import Check, Result
from sapidus.assessment._fit import StockFit
from sapidus.assessment.ensemble import assumptions
from sapidus.assessment.ensemble import model as ensemble
from sapidus.assessment.ensemble.budget import budget_of
from sapidus.assessment.ensemble.model import Ensemble
from sapidus.assessment.state_space.model import StateSpace
from tests.assessment.made_up import Model, array, figures, made_up, stock_data

DATA = stock_data([1, 1])


def optimum(value, converged=True, abundance=1):
    found = LaplaceFit(None, array(0), value, array(0), converged, 0, array(1), inner=array(0))
    sizes = array([1, abundance])
    vars(found).update(derived={"abundance": sizes}, se=lambda _: 0.1 * sizes)
    return found


def mixed(*members):
    return StockFit(Ensemble(), DATA, Mixture.of(members, ()))


def kept(fit):
    return [(d, m.value) for d, m in zip(fit.optimum.labels, fit.optimum.members, strict=True)]


def test_each_distinct_optimum_of_each_driver_is_kept_once(monkeypatch):
    ends = {
        "effort": [*map(optimum, (10.021, 10, 10.019, 10.03, 12)), optimum(5, False)],
        "market": [optimum(30, False), optimum(20, False)],
    }
    monkeypatch.setattr(StateSpace, "objective", lambda *_: None)
    monkeypatch.setattr(StateSpace, "starts", lambda self, _: ends[self.catch_driver])
    monkeypatch.setattr(StateSpace, "descend", lambda self, _, end: end)
    (fit,) = Ensemble().explore(DATA)
    assert kept(fit) == [("effort", 10), ("effort", 10.021), ("effort", 12), ("market", 20)]


def test_members_of_one_driver_that_meet_in_a_refit_become_one(monkeypatch):
    ends = {1: 10, 2: 10.019, 3: 9.979, 4: 10.001, 5: 9.99}

    def refit(self, data, earlier, *, pin):
        assert (self.catch_driver == "market") is (earlier.optimum.value == 4) and pin == 7
        return StockFit(self, data, optimum(ends[earlier.optimum.value]))

    monkeypatch.setattr(StateSpace, "refit", refit)
    earlier = mixed(*(("market" if v == 4 else "effort", optimum(v)) for v in ends))
    fit = Ensemble().refit(DATA, earlier, pin=7)
    assert kept(fit) == [("effort", 9.979), ("effort", 10), ("market", 10.001)]


def test_the_members_that_count_are_shown_and_each_driver_s_support_is_summed(monkeypatch):
    shares = [("effort", 0.01), ("effort", 0.3), ("market", 0.5), ("market", 0.19)]
    fit = mixed(*((d, optimum(-log(share), abundance=100 * share)) for d, share in shares))
    monkeypatch.setattr(StateSpace, "estimates", lambda *_: [])
    monkeypatch.setattr(ensemble, "budget_of", lambda _: None)
    weights = {row.group["catch_driver"]: row.estimate for row in fit.model.estimates(fit)}
    assert weights == approx({"effort": 0.31, "market": 0.69})

    members = [(m.model.catch_driver, m["abundance"][-1]) for m in fit.model.members(fit)]
    assert members == [("market", 50), ("effort", 30), ("market", 19)]
    assert fit.model.stand_in(fit) == StateSpace(catch_driver="market", either_driver=True)
    shown = ensemble.describe(fit)["members"]
    assert [member["driver"].split()[0] for member in shown] == ["buyers", "effort", "buyers"]
    assert [member["weight"] for member in shown] == approx(array([50, 30, 19]) / 99)
    assert [member["se"][-1] for member in shown] == approx([5, 3, 1.9])


def budget(abundance, mortality=1.0):
    noise = np.exp(np.random.default_rng(0).normal(0, 0.3, (3, 200)))
    draws = {"abundance": noise[:1] * abundance, "natural_mortality": mortality + 0 * noise[:1]}
    draws |= {"mean_abundance": noise[1:2], "exploitation_rate": noise[2:]}
    draws["member"] = np.zeros((1, 200))
    own = {"sample": lambda *_: draws.__getitem__}
    given = {"abundance": 1, "mean_abundance": 1, "exploitation_rate": 0.1}
    return budget_of(made_up(cv={"abundance": 0.3}, optimum=own, **given))


def test_what_does_not_vary_has_no_share_of_a_budget_and_no_study_of_it_helps():
    found = budget(1)
    assert [found["shares"][name] for name in ("driver", "mortality", "drift")] == approx(
        [0, 0, 0], abs=1e-9
    )
    assert found["after"]["mortality"] == approx(found["now"])
    assert found["after"]["survey"] < found["now"]


def test_a_draw_that_is_not_finite_leaves_no_budget():
    assert budget(np.arange(200)) is None and budget(1, mortality=0) is None


def checked(loosened, *, quick=False, has_alternatives=False, failed=(), chances=lambda _: {}):
    model = Model(loosened=lambda: loosened, has_alternatives=has_alternatives)
    result = Result("assess")._with(checks=[Check(model.kind, name, False, "") for name in failed])
    fit = made_up(model=model, abundance=[1, 100], mean_abundance=100, chance=0.01)
    result = assumptions.with_assumptions(fit, result, chances, quick=quick)
    found = [c for c in result._content["checks"] if c["name"] == "assumptions"]
    return result, [(check["passed"], check["message"]) for check in found]


def test_quick_skips_the_check_or_says_that_there_was_none_to_skip():
    for quick in (False, True):
        result, checks = checked(None, quick=quick)
        assert not checks and sum("no effect" in n for n in result._content["notes"]) == quick
    for loosened in (Model(), None):
        result, [(passed, message)] = checked(loosened, quick=True, has_alternatives=not loosened)
        assert passed is None and "--quick" in message and result._stored("assumptions")["quick"]


def test_the_check_has_no_verdict_without_a_size_or_a_looser_fit():
    def refuse(_):
        raise InputError("Too few catches.")

    for failed, said in (((), "could not be run. Too few catches."), (["scale"], "no size")):
        [(passed, message)] = checked(Model(validate=refuse), failed=failed)[1]
        assert passed is None and said in message


@pytest.mark.parametrize(
    ("size", "chance", "passed", "said"),
    [(110, 0.1, True, "2001 110 95% 90.4 134"), (110, 0.4, False, "40% 1%"), (200, 0.4, False, "")],
)
def test_a_size_that_stands_may_still_leave_a_verdict_in_doubt(
    size, chance, passed, said, monkeypatch
):
    monkeypatch.setattr(assumptions, "check_members", lambda _: SimpleNamespace(passed=True))
    monkeypatch.setattr(assumptions, "describe", lambda _: {})
    cv = {"abundance": 0.1, "mean_abundance": 0.1}
    loose = made_up(cv=cv, abundance=[1, size], mean_abundance=100, chance=chance)
    result, [(verdict, message)] = checked(
        Model(explore=lambda _: [loose]), chances=lambda fit: {"of harm": fit["chance"][0]}
    )
    assert verdict is passed and (figures(message) == said if said else "rules that" in message)
    table = result._stored("assumptions")
    assert (table["lower"], table["upper"]) == approx(size * np.exp([-0.196, 0.196]), 1e-4)
