"""What a size-structured stock file sets up. Nothing is fitted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapidus
from sapidus._population.sized.layout import Group
from sapidus._stock.sized.units import Unit, unit_in
from sapidus.growth import MoltSimulation, fit_molts
from tests.sized_tables import EDGES, YEARS, changed, made_up, stock_with, written

FEMALE, MALE = Group("female"), Group("male")
YEAR = pd.DataFrame({"year": YEARS})


def plan_of(tables=None, **sections):
    return stock_with(tables, **sections)._setup().model.plan


def life_of(plan, year=2008):
    values = {name: setting.first_guess(year) for name, setting in plan.settings.items()}
    values |= {effort.name: np.ones((1, 1)) for _, effort in plan.blueprint.efforts}
    return plan.blueprint.population(values.__getitem__).life


def parameters(words, tables=None, **sections):
    """The names of the parameters that mention some words."""
    plan = plan_of(tables, **sections)
    effects = (effect for setting in plan.settings.values() for effect in setting.effects)
    return {effect.name for effect in effects if words in effect.name}


def source(stock, name):
    return next(each for each in stock._setup().data.sources if each.name == name)


def numbers_of(stock):
    """Every number that the fit is given, in an order that no name decides."""
    setup = stock._setup()
    own = [
        np.ravel(getattr(each, name))
        for each in setup.data.sources
        for name in ("values", "given_sd", "shares", "sample_size", "before_molt")
        if hasattr(each, name)
    ]
    return np.concatenate([*own, setup.model.plan.guess.numbers])


USUAL = numbers_of(stock_with())


@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    st.sampled_from([("crabs", 1e6), ("1,000 blue crabs", 1e3), ("billions", 1e-3)]),
    st.integers(0, 99),
    st.sampled_from([("F", "M"), ("Females", "MALES")]),
    st.sampled_from(["the female share", "catch", "recruits", 'a "b" {}', "=1+1", "ñ (female)"]),
)
def test_units_row_order_and_labels_change_nothing(unit, seed, sexes, name):
    own, tables = changed(fleet={"name": name}, survey={"name": f"{name}s"})
    catch = tables["catch.csv"]
    tables["catch.csv"] = catch.assign(catch=catch.catch * unit[1], unit=unit[0])
    spelling = {"sex": dict(zip(["female", "male"], sexes, strict=True))}
    tables = {n: t.sample(frac=1, random_state=seed).replace(spelling) for n, t in tables.items()}
    assert numbers_of(sapidus.Stock.from_tables(own, tables)) == pytest.approx(USUAL, nan_ok=True)


def test_counts_shares_and_measured_crabs_are_the_same_samples():
    sizes = made_up()[1]["sizes.csv"]
    crabs = sizes.loc[sizes.index.repeat(sizes["count"])].reset_index(drop=True)
    widths = crabs.pop("size_lower") + np.arange(len(crabs)) % 20
    crabs = crabs.drop(columns="count").assign(**{"Carapace width (mm)": widths})
    totals = sizes.groupby(["year", "source", "sex"])["count"].transform("sum")
    shares = sizes.drop(columns="count").assign(proportion=sizes["count"] / totals, n=totals)
    named = {
        role: {"sizes": {"file": "sizes.csv", "where": [f"source={name}"], "sample_size": "n"}}
        for role, name in [("fleet", "pots"), ("survey", "trawl")]
    }
    for stock in stock_with({"sizes.csv": crabs}), stock_with({"sizes.csv": shares}, **named):
        assert numbers_of(stock) == pytest.approx(USUAL, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("pounds of blue crabs", Unit(True, 453.59237)),
        ("1000 t of fish", Unit(True, 1e9)),
        ("thousands of hard crabs", Unit(False, 1e3)),
        ("number of crabs", Unit(False, 1)),
        ("500 crabs", None),
        ("%", None),
    ],
)
def test_units(text, unit):
    assert unit_in(text) == unit


def test_a_catch_by_weight_is_put_in_the_unit_of_biomass():
    catch = source(stock_with(fleet={"unit": "million lb"}), "pots kept (female, season 1)")
    assert catch.of.weighed
    assert catch.values[0] == pytest.approx(made_up()[1]["catch.csv"].catch[0] * 453.59237)


def test_a_sex_with_no_rows_in_a_season_is_not_kept_then():
    closed = {"catch.csv": lambda t: t[(t.season == 1) | (t.sex == "male")]}
    second = life_of(plan_of(closed, fleet={"discard_mortality": 0.1})).fleets[0].bouts[1]
    assert second.retention[MALE].all() and not second.retention[FEMALE].any()


def test_sizes_keep_step_with_their_survey():
    stock = stock_with(survey={"year_offset": 1})
    assert (source(stock, "trawl sizes (male)").observed == source(stock, "trawl").observed).all()


def test_a_survey_that_is_summed_over_regions_keeps_its_sex():
    def regions(table):
        return pd.concat([table.assign(region=r, sex="female") for r in "ab"], ignore_index=True)

    stock = stock_with({"indices.csv": regions}, survey={"sum_over": ["region"], "cv": 0.2})
    assert source(stock, "trawl").of.which.sex == "female"


@pytest.mark.parametrize(
    ("form", "names"),
    [
        (0.9, set()),
        ("estimate", {""}),
        ({"prior": {"median": 0.9, "sd": 0.2}, "by": ["sex"]}, {" (female)", " (male)"}),
        ({"female": 0.8, "male": "estimate"}, {" (male)"}),
        ({"value": 0.9, "departures": {"years": [2003], "by": ["sex"]}}, {" (female)", " (male)"}),
    ],
)
def test_forms_of_a_parameter(form, names):
    found = parameters("natural mortality", biology={"natural_mortality": form})
    assert found == {f"natural mortality{name}" for name in names}


def test_given_values_by_block_year_and_sex():
    table = pd.concat([YEAR.assign(sex="F", m=0.5), YEAR.assign(sex="M", m=YEAR.year / 2000)])
    plan = plan_of(
        {"m.csv": table},
        biology={"natural_mortality": {"value": {"file": "m.csv", "column": "m"}}},
        fleet={"selectivity": {"size_50": {"value": [70, 90]}, "width": 9, "blocks": [2005]}},
    )
    before, after = life_of(plan, 2004), life_of(plan, 2005)
    assert (after.mortality[FEMALE][0, 0], after.mortality[MALE][0, 0]) == (0.5, 1.0025)
    halves = [life.fleets[0].bouts[0].catching[MALE][i, 0] for i, life in [(1, before), (2, after)]]
    assert halves == pytest.approx([0.5, 0.5], abs=1e-4)


def test_a_size_95_for_each_sex_does_not_split_the_rest_of_a_dome():
    dome = {"form": "domed", "size_50": 60, "size_95": {"female": 70, "male": 80}}
    found = parameters('"pots"', fleet={"selectivity": dome})
    assert found == {f'fall_{name} of the selectivity of "pots"' for name in ("50", "width")}


def test_a_curve_with_no_form_has_the_usual_one_of_its_key():
    molt = {"file": "molts.csv", "probability": {"by": ["sex"]}}
    plan = plan_of(
        biology={"molt": molt}, recruitment={"sizes": "estimate"}, fleet={"selectivity": "estimate"}
    ).blueprint
    assert plan.growth["male", 0].probability.form == "intermolt"
    assert plan.entry["male"].form == "normal"
    assert plan.fleets[0].handling[0, MALE].selectivity.form == "logistic"


def test_a_free_curve_takes_its_priors_from_a_table_of_all_classes():
    prior = {"median": {"file": "p.csv", "column": "p"}, "sd": 0.3}
    curve = {"form": "free", "largest_size": 100, "values": {"prior": prior}}
    table = pd.DataFrame({"size_lower": EDGES, "p": [0.1, 0.2, 0.3, 0.4, 0.5]})
    plan = plan_of({"p.csv": table}, survey={"selectivity": curve})
    guess = plan.settings['the selectivity of "trawl"'].first_guess(2001)
    assert guess[:, 0] == pytest.approx([0.1, 0.2, 0.3])


def test_nothing_molts_in_a_pulse_of_fishing():
    assert plan_of(structure={"seasons": [1, 0]}).blueprint.layout.molt_seasons == (0,)


def test_a_saved_run_of_growth_molt_gives_its_transitions(tmp_path):
    simulation = MoltSimulation(transition_days=183, crabs=200, years=2)
    molts = pd.read_csv(sapidus.examples.path("simulated-molts"))
    result = fit_molts(molts, simulation=simulation, class_width=20)
    (tmp_path / "growth.json").write_text(result.to_json(), encoding="utf-8")
    stock = written(tmp_path, *changed(biology={"molt": {"file": "growth.json"}}))
    life = life_of(sapidus.load_stock(stock)._setup().model.plan)
    grown = life.grown({MALE: np.eye(5)[:, :1]}, 0)[MALE][:, 0]
    saved = np.array(result._stored("simulation")["transitions"])[2, 2:]
    assert grown == pytest.approx([*saved[:4], saved[4:].sum()])


def test_a_size_in_other_units_fails_a_check():
    stock = stock_with(fleet={"minimum_size": 5, "discard_mortality": 0.1})
    assert "5 is very small for classes" in str(stock._inputs)


def test_keys_with_no_use_are_noted():
    own = stock_with(biology={"spawning_timing": 0.5}, fleet={"discard_mortality": 0.1})
    notes = " ".join(own._setup().notes)
    assert own._setup().model.plan.blueprint.fleets[0].discard_mortality  # a rule may set a limit
    assert "spawning_timing under [biology]" in notes and "has no effect on the fit" in notes


def test_sizes_that_no_section_takes_are_noted():
    slip = {"sizes.csv": lambda t: t.assign(source=t.source.mask(t.index == 0, "traps"))}
    assert 'no fleet or survey takes the sizes of "traps"' in str(stock_with(slip)._setup().notes)


def test_a_kind_without_sizes_adds_up_the_fleets():
    stock, catch = stock_with(), made_up()[1]["catch.csv"]
    other = stock._setup("production")
    assert other.data.removals.values == pytest.approx(catch.groupby("year").catch.sum())
    assert "sizes under [survey]" in " ".join(other.notes)
    assert "sum of the fleets" not in " ".join(stock._setup().notes)


def test_per_recruit_says_what_it_makes_of_a_prior_and_a_terminal_molt():
    by_age = {"max_age": 3, "partial_recruitment": [0.2, 1]}
    by_age["growth"] = {"asymptotic_size": 150, "growth_coefficient": 0.8}
    prior = {"natural_mortality": {"prior": {"median": 0.7, "sd": 0.2}}}
    stock = stock_with(biology=by_age | prior, structure={"terminal_molt": ["female"]})
    notes = " ".join(sapidus.per_recruit(stock).notes)
    assert "taken to be 0.7" in notes and "terminal molt" in notes
