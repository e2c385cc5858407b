"""Fits of the size-structured model to small simulated stocks."""

import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapidus
from sapidus.assessment.size_structured.checks import check_all
from sapidus.assessment.size_structured.drift import check_trend
from sapidus.assessment.size_structured.reweighing import check_conflict
from tests.assessment.sized import small
from tests.assessment.sized.small import fitted, simulate, value_of

EXACT = cache(simulate)
NOISY = cache(lambda: simulate(seed=2))
ESTIMATED = {
    "pots": {"selectivity": None},
    "winter": {"selectivity": None, "added_sd": None},
    "recruitment": {"sd": None},
    "sizes": {"weight": None},
}
USUAL = cache(lambda: fitted(NOISY(), **ESTIMATED))


def assert_recovers(fit, tables, within=0.01):
    assert fit.optimum.converged and fit.optimum.positive_definite
    truth = tables["series"]
    assert fit["spawning_biomass"] == pytest.approx(truth.spawners, rel=within)
    assert fit["fishing_mortality"] == pytest.approx(truth.F, rel=within)


def test_exact_data_give_back_growth_selectivity_and_mortality():
    molt = {"seasons": [3], "intercept": 5, "spread": 6, "probability": {"form": "falling"}}
    fit = fitted(
        EXACT(),
        tags={"reporting_rate": "estimate"},
        biology={"natural_mortality": "estimate", "molt": molt},
        pots={"selectivity": None},
        winter={"selectivity": None},
    )
    assert_recovers(fit, EXACT())
    truth = {
        "natural mortality": 0.5,
        "the slope of a molt": 0.25,
        "size_50 of the chance of a molt": 90,
        'size_50 of the selectivity of "winter"': 40,
        'the reporting rate of "tags"': 0.6,
    }
    assert {name: value_of(fit, name) for name in truth} == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("first_year", ["unfished", "free"])
def test_a_stock_that_was_not_fished_before(first_year):
    tables = simulate(unfished=True)
    assert_recovers(fitted(tables, model={"first_year": first_year}), tables, 0.02)


def test_a_closure_and_an_unknown_catch():
    R, F = small.usual_history()
    F[4] = 0
    tables = simulate(R, F)
    tables["series"].loc[7, "catch"] = np.nan
    fit = fitted(tables, tags=True)
    assert_recovers(fit, tables, 0.02)
    assert fit["fishing_mortality"][4] == 0


def test_no_discards_do_not_close_a_year_whose_landings_are_unknown():
    kept = EXACT()["series"][["year", "catch"]].assign(kind="kept")
    discards = kept.assign(kind="discarded", catch=kept["catch"] / 2)
    kept.loc[7, "catch"], discards.loc[7, "catch"] = np.nan, 0
    catch = small.pd.concat([kept, discards])
    fit = fitted(EXACT() | {"catch": catch}, pots={"file": "catch", "sizes": None})
    assert fit["fishing_mortality"][7] > EXACT()["series"].F[7] / 2


def test_blocks_and_a_covariate_of_recruitment():
    flow = np.array([1, -1, -1, 1] * 3)
    tables = simulate(np.repeat([100, 50], [4, 8]) * np.exp(0.3 * flow / flow.std()))
    tables["series"]["flow"] = flow
    mean = {"blocks": [2005], "covariate": {"column": "flow"}}
    fit = fitted(tables, recruitment={"mean": mean, "sd": 0.1}, model={"first_year": "free"})
    assert_recovers(fit, tables, 0.02)
    levels = [value_of(fit, f"mean recruitment {when} 2005") for when in ("before", "from")]
    assert levels == pytest.approx([100, 50], rel=0.02)
    (effect,) = (name for name in fit.optimum.objective.design.columns if "flow" in name)
    assert value_of(fit, effect) == pytest.approx(0.3, rel=0.06)


@pytest.mark.parametrize(
    ("name", "curve"),
    [
        ("beverton-holt", lambda S: 0.3 * S / (1 + S / 500)),
        ("ricker", lambda S: 0.25 * S * np.exp(-S / 1000)),
    ],
)
@pytest.mark.parametrize("first_year", ["equilibrium", "free"])
def test_a_stock_recruit_curve(name, curve, first_year):
    tables = simulate(np.ones(14), np.repeat([0.1, 3.0, 0.1], [3, 6, 5]), curve=curve)
    fit = fitted(
        tables, recruitment={"curve": name, "sd": 0.02, "lag": 1}, model={"first_year": first_year}
    )
    assert_recovers(fit, tables, 0.03)
    usual, b = fit.model.plan.guess.spawners, value_of(fit, "crowding")
    assert value_of(fit, "mean recruitment") == pytest.approx(curve(usual), rel=0.03)
    assert usual / b == pytest.approx(500 if name == "beverton-holt" else 1000, rel=0.15)


def test_a_walk_follows_a_rising_mortality():
    mortality = np.geomspace(0.4, 0.8, 12)
    tables = simulate(mortality=mortality)
    fit = fitted(tables, tags=True, biology={"natural_mortality": {"walk": "estimate"}})
    assert_recovers(fit, tables, 0.05)
    objective = fit.optimum.objective
    logs = objective.design.values(fit.optimum.x)[1:, objective.model.values["natural mortality"]]
    assert np.exp(logs[:10, 0]) == pytest.approx(mortality[:10], rel=0.1)


@pytest.mark.parametrize("given", [0.57, "estimate"])
def test_a_trend_in_mortality_is_found_and_a_steady_one_is_not(given):
    tables = simulate(mortality=np.geomspace(0.4, 0.8, 12))
    fit = fitted(tables, tags=True, biology={"natural_mortality": given})
    check = check_trend(fit.model, fit)
    assert check.passed is False
    assert "has risen" in check.message
    assert check_trend(USUAL().model, USUAL()).passed


def test_a_bootstrap_keeps_the_uncertainty_of_a_prior():
    """Without sizes or tags, little but its prior tells of the natural mortality."""
    prior = {"natural_mortality": {"prior": {"median": 0.5, "sd": 0.03}}}
    fit = fitted(NOISY(), biology=prior, pots={"sizes": None})
    refits = fit.model.refit_all(fit.simulate(np.random.default_rng(0), 30), fit)
    column = fit.optimum.objective.design.columns["natural mortality"]
    logs = [refits.one(i).optimum.x[column] for i in range(30)]
    assert np.std(logs) == pytest.approx(np.sqrt(fit.optimum.covariance[column, column]), rel=0.3)
    assert np.mean(logs) == pytest.approx(fit.optimum.x[column], abs=0.015)


def test_a_doubtful_catchability_widens_the_error_and_a_link_sets_another():
    link = {"catchability": {"like": "winter", "ratio": 0.01}}
    blind = {"pots": {"sizes": None}, "biology": {"natural_mortality": "estimate"}, "fall": link}
    sure, unsure = (
        fitted(EXACT(), winter=doubt, **blind) for doubt in ({}, {"catchability_sd": 0.3})
    )
    assert_recovers(unsure, EXACT(), 0.02)
    assert unsure["catchability"] == pytest.approx([1, 0.01], rel=0.02)
    assert unsure.optimum.se("mean_abundance") > 1.2 * sure.optimum.se("mean_abundance")


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet-multinomial"])
def test_errors_that_are_understated_are_found(likelihood):
    R = 100 * np.random.default_rng(3).lognormal(0, 0.5, 40)
    tables = simulate(R, small.usual_history(40)[1], seed=3)
    sizes = {"likelihood": likelihood, "weight": None, "sample_size": 5 * small.MEASURED}
    fit = fitted(tables, sizes=sizes, fall={"sd": 0.03, "added_sd": None}, recruitment={"sd": None})
    dials = fit.model.dials
    assert fit.model.settled
    # Each is within about two of its standard errors.
    assert dials['the weight of the sizes of "winter"'] == pytest.approx(0.2, rel=0.4)
    assert np.hypot(dials['the added error of "fall"'], 0.03) == pytest.approx(0.1, rel=0.25)
    assert dials["the SD of recruitment"] == pytest.approx(np.log(R).std(ddof=1), rel=0.1)


@pytest.mark.parametrize(("spread", "told"), [(6, True), (11, False)])
def test_the_user_is_told_of_classes_that_are_wide_beside_a_molt(spread, told):
    molt = small.settings()["biology"]["molt"] | {"spread": spread}
    fit = fitted(EXACT(), biology={"molt": molt})
    (sizes,) = (check for check in check_all(fit.model, fit) if check.name == "size_fit")
    assert sizes.passed
    assert ("narrower classes" in sizes.message) == told


def test_a_drifting_index_is_a_conflict_and_a_true_model_is_not():
    assert check_conflict(USUAL().model, USUAL()).passed
    tables = simulate(q=np.geomspace(1, 4, 12), seed=2)
    fit = fitted(tables, winter={"catchability": None}, sizes={"weight": 0.3})
    assert check_conflict(fit.model, fit).passed is False


@settings(max_examples=3)
@given(st.integers(0, 1000), st.sampled_from(["Winter dredge", "Ökö, 2"]))
def test_units_row_order_and_labels_change_nothing(seed, name):
    tables = {n: table.sample(frac=1, random_state=seed) for n, table in NOISY().items()}
    tables["series"][["catch", "winter"]] *= 1000
    tables["series"]["fall"] *= 10.0 ** (seed % 13 - 6)
    tables["sizes"]["size_lower"] /= 10
    given = small.settings(**ESTIMATED, unit="thousand crabs")
    given["survey"][0]["name"] = name
    given["survey"].reverse()
    given["structure"] |= {"sizes": [e / 10 for e in small.EDGES], "sexes": ["male", "female"]}
    given["fleet"][0]["minimum_size"] = 7
    biology = given["biology"]
    biology["weight"]["coefficient"] *= 10**2.5
    biology["maturity"] = {"size_50": 8, "size_95": 10.5}
    biology["molt"] |= {"intercept": 0.5, "spread": 0.6}
    biology["molt"]["probability"] |= {"size_50": 9, "width": 6}
    setup = sapidus.Stock.from_tables(given, tables)._setup()
    fit = setup.model.explore(setup.data)[0]
    for quantity, factor in {"abundance": 1000, "spawning_biomass": 1}.items():
        assert fit[quantity] == pytest.approx(factor * USUAL()[quantity], rel=1e-4)
        errors = factor * USUAL().optimum.se(quantity)
        assert fit.optimum.se(quantity) == pytest.approx(errors, rel=1e-3)


def test_a_pin_holds_mean_abundance_at_the_cost_that_its_error_implies():
    fit = USUAL()
    target = fit.mean_abundance + fit.optimum.se("mean_abundance")[0]
    pinned = fit.model.refit(fit.data, fit, pin=target)
    assert pinned.optimum.converged
    assert pinned.mean_abundance == pytest.approx(target, rel=1e-3)
    assert pinned.optimum.value - fit.optimum.value == pytest.approx(0.5, rel=0.1)


def test_a_fit_travels_between_processes():
    copy = pickle.loads(pickle.dumps(USUAL()))
    assert copy.optimum.se("abundance") == pytest.approx(USUAL().optimum.se("abundance"))


def test_the_bootstrap_agrees_with_the_delta_method():
    sizes = {"likelihood": "dirichlet-multinomial", "weight": 0.5}
    fit = fitted(NOISY(), tags=True, sizes=sizes)
    refits = fit.model.refit_all(fit.simulate(np.random.default_rng(0), 40), fit)
    assert refits.converged.all()
    # The SD of 40 draws has a CV of 0.11.
    delta = fit.optimum.se("mean_abundance")[0]
    assert refits["mean_abundance"].std(ddof=1) == pytest.approx(delta, rel=0.3)


def test_the_posterior_is_not_drawn_toward_the_first_guess():
    fit = fitted(NOISY(), winter={"catchability": None})
    posterior = fit.model.posterior(fit)
    assert abs(posterior.objective.gradient(fit.optimum.x)[1]).max() < 0.01
