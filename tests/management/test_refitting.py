"""A closed loop's manager, with a made-up model that believes whatever its survey says."""

import pickle
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from sapidus._inference.parallel import Runner
from sapidus._population.biomass import Biomass
from sapidus._population.structure import Structure
from sapidus.assessment._basis import Stocks
from sapidus.assessment._fit import Refits
from sapidus.management._closed_loop import Assessor, Errors, Estimator, Scenario
from sapidus.management._evaluation import Evaluation
from sapidus.management._rules import ConstantCatch, ConstantRate, FollowIndex, Rule
from sapidus.management._simulation import simulate
from tests.assessment.made_up import index, stock_data
from tests.management.pools import grown, plan, spread

NAN, STARTS = np.nan, 80 * spread(3)
SHARE = Rule("share", "", ConstantRate(0.25))


@dataclass
class Credulous:
    """The pool is 20 times the last trawl survey, which is twice the truth. The refit to the years
    up to 2004 fails in the second replicate, if it has a ``fault``."""

    fault: str | None = None
    has_stocks: bool = False
    seen: list = field(default_factory=list)
    structure = Structure()

    def growing(self):
        return self

    def _has(self, fault, data):
        return (np.arange(data.replicates) == 1) & (self.fault == fault) & (data.years[-1] == 2004)

    def refit_all(self, data, earlier):
        self.seen.append(data)
        pool = np.where(self._has("no number", data), NAN, 20 * data.surveys[0].values[:, -1])
        return Refits(data, ~self._has("stuck", data), {"pool": pool[:, None]}, None)

    def belief(self, refits, settings):
        return {"abundance": refits["pool"][:, 0]}

    def believed(self, refits, settings):
        pool = refits["pool"][:, 0]
        return Stocks(Biomass(pool, 0.3, 2.0), {"abundance": pool}) if self.has_stocks else None

    def overdrawn(self, refits):
        return self._has("overdrawn", refits.data)


def estimator(own, model=None, opening=True, data=None, made_of=None):
    basis = own.standards.basis
    fit = SimpleNamespace(model=model or Credulous(), data=data or basis.fit.data)
    return Estimator.of(fit, basis, opening, made_of or {})


def assessor(model=None, *, opening=True, refits=True, errors=0, scenario=None, **keys):
    own = plan(**keys)
    errors = Errors(errors + np.zeros((own.years, 3, 3)), np.ones((own.years, 3)))
    known = estimator(own, model, opening)
    return Assessor(own.world(0, 3)[0], scenario or Scenario(""), errors, known, refits)


def test_each_source_that_goes_on_keeps_its_true_error():
    own = plan()
    found = estimator(own)
    assert found.sds == approx({"trawl": 0.3, "dredge": 0.4, "catch": 0}) and found.opening
    assert pickle.loads(found.packed).data.years.tolist() == [2000, 2001, 2002]
    assert not estimator(own, opening=False).opening
    summed = index([9, 9, 9, 9], "both", timing=0.5), index([1, NAN, NAN, NAN], "ended")
    parts = {"both": own.standards.basis.fit.data.surveys}
    found = estimator(own, data=stock_data([1] * 4, *summed), made_of=parts)
    # The mean of two independent errors, of 0.3 and 0.4.
    assert found.sds == approx({"both": 0.25, "catch": 0}) and not found.opening
    assert list(found.trend.levels) == ["both", "ended"]
    year = SimpleNamespace(seen=lambda stage, timing: np.array([10, 20]))
    sampling = SimpleNamespace(catchability={"trawl": 0.1, "dredge": 0.2})
    assert found.true["both"].foreseen(year, sampling) == approx([3, 6])


@pytest.mark.parametrize(
    ("opening", "last", "years"),
    [
        (True, 16, [2003, 2004, 2005]),
        (False, 16, [2002, 2003, 2004]),
        (True, NAN, [2002, 2003, 2004]),
        (False, NAN, [2002, 2002, 2003]),
    ],
)
def test_a_refit_has_the_years_that_are_known_by_then(opening, last, years):
    manager = assessor(opening=opening, catch=[9, 12, last], years=3)
    simulate(SHARE, manager)
    assert [data.years[-1] for data in manager.model.seen] == years
    assert all(data.size == approx(np.nanmean([9, 12, last])) for data in manager.model.seen)
    assert manager.model.seen[-1].surveys[0].values[:, 2].tolist() == [8] * 3
    assert manager.model.seen[-1].is_open == opening


def test_the_sources_record_each_year_with_its_own_errors_drift_and_misreporting():
    errors = np.random.default_rng(0).standard_normal((2, 3, 3))
    scenario = Scenario("", unreported_fraction=0.25, catchability_drift=0.1)
    manager = assessor(errors=errors, scenario=scenario)
    paths = simulate(Rule("", "", ConstantCatch(8)), manager)
    trawl, dredge, catch = (source.values[:, 3:].T for source in manager.data.sources)
    pools = np.array([STARTS, grown(STARTS) - 10]) * [[1.1], [1.21]]
    assert trawl == approx(0.1 * pools * np.exp(0.3 * errors[:, 0]))
    assert dredge == approx(0.2 * pools * np.exp(0.4 * errors[:, 1]))
    assert catch == approx(8) and paths["catch"] == approx(10)
    assert manager.estimate_over_truth == approx(20 * trawl / paths["abundance"][:2])


@pytest.mark.parametrize("has_stocks", [False, True])
@pytest.mark.parametrize("fault", [None, "stuck", "no number", "overdrawn"])
def test_the_last_sound_estimate_stands_in_for_one_that_is_not(fault, has_stocks):
    manager, beliefs = assessor(Credulous(fault, has_stocks), years=3), []

    def catch_for(belief):
        beliefs.append(belief)
        return np.full(3, 10.0)

    expected = 2 * simulate(Rule("", "", catch_for), manager)["abundance"][:3]
    if fault in ("stuck", "no number"):
        expected[1, 1] = expected[0, 1]
    for belief, pools in zip(beliefs, expected, strict=True):
        population, state = belief.stock
        assert belief.abundance == approx(pools) and state["abundance"] == approx(pools)
        assert population.msy == approx(pools if has_stocks else 30)
    assert np.argwhere(manager.failures).tolist() == ([[1, 1]] if fault else [])
    assert manager.refits.all()


def test_a_stand_in_is_the_model_s_own_part_times_the_past_ratio():
    manager = assessor()
    manager.estimator = manager.estimator._replace(stand_ins={"spawners": ("abundance", 3)})
    counts, _ = manager.estimate(0, manager.world.state)
    assert counts["spawners"] == approx(6 * STARTS)


def test_a_rule_that_needs_no_model_sees_only_the_years_with_a_survey():
    manager = assessor(refits=False)
    counts, surveyed = manager.estimate(0, manager.world.state)
    # The trawl is usually 4 and the dredge 2, and they are weighed by their precisions.
    now = (0.1 * STARTS / 4) ** 0.64 * (0.2 * STARTS / 2) ** 0.36
    assert surveyed == approx(np.array([[0.5] * 3, [2] * 3, now]))
    assert not counts and manager.stock(0, manager.world.state) is None
    assert not manager.model.seen and np.isnan(manager.estimate_over_truth[0]).all()


def test_a_survey_later_in_the_year_is_not_known_at_its_start():
    own = plan()
    data = own.standards.basis.fit.data
    data = data.changing(lambda s: replace(s, timing=0.5) if s.name == "dredge" else s)
    errors = Errors(np.zeros((2, 3, 3)), np.ones((2, 3)))
    manager = Assessor(own.world(0, 3)[0], Scenario(""), errors, estimator(own, data=data), True)
    manager.estimate(0, manager.world.state)
    assert [np.isnan(s.values[0, -1]) for s in manager.model.seen[0].sources] == [False, True, True]


def test_an_evaluation_has_a_row_for_each_rule_under_each_scenario():
    index_rule = Rule("index", "", FollowIndex(1, 1, 1, 0, 0, 0))
    own = plan([SHARE, index_rule], replicates=22, years=3, deterministic=True)
    scenarios = [Scenario("refitted"), Scenario("known", perfect_knowledge=True)]
    rows, tables = Evaluation(own, scenarios, estimator(own, Credulous("stuck")), 0.5).run(Runner())
    found = {}
    for row in rows:
        found.setdefault(row.quantity, []).append(row.estimate)
    assert [row.quantity for row in rows] == [name for name in found for _ in range(4)]
    groups = [(row.group["scenario"], row.group["rule"]) for row in rows[:4]]
    assert groups == [(s, r) for s in ("refitted", "known") for r in ("share", "index")]
    assert (found["refits"], found["failed_refits"]) == ([66, 0, 0, 0], [2, 0, 0, 0])
    assert found["estimate_over_truth"][::2] == approx([2, 1])
    pools = [80]
    for _ in range(3):
        pools.append(grown(pools[-1]) - 0.25 * pools[-1])
    assert found["final_abundance"][2] == approx(pools[-1])
    assert found["mean_catch"][1:] == approx([16, 0.25 * np.mean(pools[:3]), 16])
    assert tables["paths"][2]["counted"] == approx(np.array([pools] * 3))
    assert tables["replicates_in_paths"] == 22


def test_the_bands_are_the_central_90_percent_of_the_first_200_replicates():
    own = plan([SHARE], replicates=201, years=1)
    known = [Scenario("", perfect_knowledge=True)]
    _, tables = Evaluation(own, known, estimator(own), 0).run(Runner())
    assert tables["replicates_in_paths"] == 200
    bands = np.percentile(np.tile(80 * spread(20), 10), [5, 50, 95])
    assert tables["paths"][0]["catch"][:, 0] == approx(0.25 * bands)
