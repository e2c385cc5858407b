import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

import sapidus
from sapidus._stock.tiers import tiers_of
from sapidus.management import per_recruit_at_age
from tests.support import (
    PUBLISHED,
    assert_reports,
    check,
    example_stock,
    outside,
    refusal,
    run,
    write_stock,
)

GROWTH = {"asymptotic_size": 216.9, "growth_coefficient": 0.47, "age_at_zero_size": 0.02}
SECTORS = [
    {"name": "soft", "share": 0.04},
    {"name": "hard", "share": 0.96, "minimum_size": 127, "mature_females_exempt": True},
]


def stock_file(folder, example="north-carolina", **changes):
    """An example's biology alone, with keys changed; None removes one."""
    table, settings = example_stock(example)
    biology = {k: v for k, v in (settings["biology"] | changes).items() if v is not None}
    return write_stock(folder, table, {"biology": biology})


def analyze(folder, options=None, **changes):
    return sapidus.per_recruit(sapidus.load_stock(stock_file(folder, **changes)), **options or {})


def one_age(**columns):
    return pd.DataFrame({"age": [1], "weight": 2.0, "partial_recruitment": 1.0} | columns)


def test_closed_forms_of_a_single_plus_group():
    """Yield is W F / Z, and spawning at time T is exp(-Z T) / (1 - exp(-Z))."""
    M, table = 0.4, one_age(maturity=1.0, fecundity=5.0)
    result = per_recruit_at_age(
        table, natural_mortality=M, plus_group=True, spawning_timing=1, fishing_mortality=0.6
    )
    assert result.value("yield_per_recruit", fishing_mortality=0.6) == approx(2 * 0.6)
    assert result.value("eggs_per_recruit", fishing_mortality=0.6) == approx(5 / np.expm1(1))
    assert result.value("f_0.1") == approx(M * (np.sqrt(10) - 1))
    assert result.value("f_spr", ratio=0.2) == approx(np.log1p(np.expm1(M) / 0.2) - M)
    assert np.isnan(result.value("f_max"))
    assert "yield has no maximum" in check(result, "f_max").message


def test_f_max_of_a_closed_form():
    """Weightless recruits, then a plus group: yield is exp(-Z) F / Z, whose peak has F Z = M."""
    table = pd.DataFrame({"age": [0, 1], "weight": [0, 1], "partial_recruitment": 1})
    result = per_recruit_at_age(table, natural_mortality=0.5, plus_group=True)
    assert result.value("f_max") == approx(0.5, abs=1e-7)


def test_mid_year_catch_peaks_at_two():
    result = per_recruit_at_age(one_age(), natural_mortality=0.5, catch_equation="mid-year")
    assert result.value("f_max") == approx(2, abs=1e-7)


def test_haddock_gives_ordered_points():
    names = ["--weight-column", "ssbwgt", "--partial-recruitment-column", "partial"]
    file = outside("unanswered/ypr_haddock") / "data.csv"
    flags = [*names, "--maturity-column", "pmat", "--natural-mortality", 0.2, "--json"]
    found = [row["estimate"] for row in run("per-recruit", file, *flags).json["estimates"][:7]]
    assert 0.1 < found[1] < found[0] < 1
    assert found[2:] == sorted(found[2:], reverse=True)


def test_the_grid_is_table_32_under_the_standard_equations():
    theirs = pd.read_csv(PUBLISHED / "miller-houde1999/table32_reference_points.csv")
    result = sapidus.per_recruit(sapidus.examples.load("chesapeake-bay-1999"), grid=True)
    for quantity, column in [("f_max", "f_max"), ("f_0.1", "f_0_1")]:
        ours = result.select(quantity, model="alternative").estimate
        # Newcombe's two sexes are one power law here.
        assert ours.to_numpy() == approx(theirs[f"{column}_baranov_per_year"], abs=0.002)
    flat = result.select("f_spr", ratio=0.1, maturity="flat").estimate.to_numpy()
    assert (result.select("f_spr", ratio=0.1, maturity="dome 3").estimate > flat).all()


def test_johnsons_biology_gives_the_independently_recomputed_points(tmp_path):
    options = {"natural_mortality": [0.55, 0.87, 1.44]}
    closed, open_ended = (analyze(tmp_path, options, plus_group=plus) for plus in (False, True))
    for result, quantity, labels, recomputed in [
        (closed, "f_max", {}, [0.808, 1.292, 3.435]),
        (closed, "f_0.1", {}, [0.515, 0.690, 1.252]),
        (open_ended, "f_spr", {"ratio": 0.3}, [0.550, 0.758, 1.105]),
        (open_ended, "f_spr", {"ratio": 0.2}, [0.806, 1.104, 1.605]),
    ]:
        ours = result.select(quantity, model="alternative", **labels).estimate
        assert ours.tolist() == approx(recomputed, abs=6e-4)


def test_partial_recruitment_from_sectors_and_the_effect_of_limits(tmp_path):
    options = {"minimum_size": [127, 150], "fishing_mortality": 1}
    result = analyze(tmp_path, options, partial_recruitment=None, sector=SECTORS)
    legal = stats.norm.sf(127, 216.9 * -np.expm1(-0.47 * (np.arange(1, 4) - 0.02)), 19.53)
    exempt = np.array([0.044, 0.67, 1]) / 2
    ours = result._table("ages").partial_recruitment
    assert ours[:3].tolist() == approx(0.04 + 0.96 * (exempt + (1 - exempt) * legal))
    assert ours[0] == approx(0.07, abs=0.002)  # as Johnson prints it
    now = result.value("spawning_ratio", fishing_mortality=1)
    same, more = result.select("spawning_ratio", model="alternative").estimate
    assert same == approx(now) and more > now


def test_knife_edge_limits_close_whole_ages(tmp_path):
    limits = {"minimum_size": 100, "maximum_size": 170}
    limited = analyze(tmp_path, limits, growth=GROWTH)
    given = analyze(tmp_path, partial_recruitment=[0, 0.77, 1, 0])
    assert limited.value("f_0.1", **limits) == approx(given.value("f_0.1"))
    assert any("no sd" in note for note in limited.notes)


def test_partial_recruitment_from_landings(tmp_path):
    landings = {
        "small": [{"landings": 3, "mean_weight": 0.15, "reported": 0.1}],
        "large": [{"landings": 40, "mean_weight": 0.4}, {"landings": 100, "mean_weight": 0.5}],
        "abundance_ratio": 0.5,
        "factor": 0.82,
    }
    result = analyze(tmp_path, partial_recruitment=None, landings=landings)
    assert result._table("ages").partial_recruitment.tolist() == approx([0, 0.205, 1, 1, 1])


def test_an_ogive_and_stage_mortality(tmp_path):
    ogive, deaths = {"size_50": 120, "size_95": 150}, {"recruit": 1.4, "adult": 0.7}
    ages = analyze(tmp_path, maturity=ogive, natural_mortality=deaths)._table("ages")
    size = 216.9 * -np.expm1(-0.47 * 1.98)
    assert ages.maturity[1] == approx(1 / (1 + 19 ** ((120 - size) / 30)))
    assert ages.natural_mortality.tolist() == [1.4, 0.7, 0.7, 0.7, 0.7]


def test_a_ratio_that_fishing_cannot_reach_has_no_f(tmp_path):
    result = analyze(tmp_path, maturity=[1], spawning_timing=0.0, first_age=2)
    assert np.isnan(result.value("f_spr", ratio=0.1))
    assert "never falls" in check(result, "f_spr").message


@given(unit=st.sampled_from([1e-6, 1e6]), M=st.floats(0.1, 1), seed=st.integers(0, 99))
def test_units_and_row_order_change_nothing(unit, M, seed):
    age = np.arange(8)
    table = pd.DataFrame({"age": age, "weight": age**2.0, "partial_recruitment": 1, "maturity": 1})
    changed = table.assign(weight=table.weight * unit).sample(frac=1, random_state=seed)
    best = optimize.minimize_scalar(
        lambda F: F / (F + M) * np.expm1(-F - M) * (np.exp(-(F + M) * age) @ age**2),
        bounds=(0, 5),
    )
    results = [per_recruit_at_age(each, natural_mortality=M) for each in (table, changed)]
    assert results[1].value("f_max") == approx(best.x, abs=1e-4)
    assert results[1].value("f_spr", ratio=0.3) == approx(results[0].value("f_spr", ratio=0.3))


def test_the_three_tiers(tmp_path):
    def tiers(**changes):
        stock = sapidus.load_stock(stock_file(tmp_path, "chesapeake-bay-1999", **changes))
        return tiers_of(stock._spec.biology)

    # Table 41 gives them as about 0.9, 0.4 and under 0.5.
    assert [tier.value for tier in tiers()] == approx([0.9, 0.4, 0.5], abs=0.05)
    assert "even with no fishing" in tiers(natural_mortality=0.9)[2].reason
    assert [tier.reason for tier in tiers(maturity=None)] == [
        "[biology] lacks maturity",
        None,
        None,
    ]
    assert "plus group" in tiers(natural_mortality=0, plus_group=True)[0].reason
    assert tiers_of(sapidus.examples.load("delaware-bay")._spec.biology) == []


def test_the_tiers_need_no_scipy():
    code = (
        "import sys, sapidus; from sapidus._stock.tiers import tiers_of;"
        "tiers_of(sapidus.examples.load('chesapeake-bay-1999')._spec.biology);"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("changes", "flags", "words"),
    [
        ({"growth": None, "max_age": None}, [], "needs max_age and growth"),
        ({"sector": SECTORS}, [], "both partial_recruitment and sector"),
        ({"sector": SECTORS[:1], "partial_recruitment": None}, [], "add up to 0.04"),
        ({"maturity": [0, 92]}, [], "maturity"),
        ({"growth": GROWTH | {"lin": 1}}, [], '"growth.lin" is not known'),
        ({"natural_mortality": 0}, [], "plus group needs natural mortality"),
        ({"maturity": None}, ["--ratios", "0.2"], "need maturity"),
        ({}, ["--ratios", "20"], "below 1"),
        ({}, ["--grid"], "needs alternatives"),
        ({"alternatives": {"a": {"x": {"max_ag": 3}}}}, ["--grid"], 'mean "max_age"'),
        ({"alternatives": {k: {"x": {"max_age": 3}} for k in "ab"}}, ["--grid"], "one place"),
        ({}, ["--minimum-size", "150", "--maximum-size", "140"], "no size is legal"),
        ({}, ["--plus-group"], "is for a table"),
    ],
)
def test_refusals(tmp_path, changes, flags, words):
    assert words in refusal("per-recruit", stock_file(tmp_path, **changes), *flags)


def test_a_table_needs_every_age_and_a_mortality():
    pd.DataFrame({"age": [1, 3], "weight": 1, "partial_recruitment": 1}).to_csv(
        "a.csv", index=False
    )
    assert "row 3" in refusal("per-recruit", "a.csv", "--natural-mortality", 0.2)
    one_age().to_csv("a.csv", index=False)
    assert "natural mortality is not known" in refusal("per-recruit", "a.csv")


def test_settings_of_spawning_need_maturity():
    ages = pd.DataFrame({"age": [1, 2], "weight": [1, 4], "partial_recruitment": 0.5, "eggs": 9})
    for setting in ({"fecundity_column": "eggs"}, {"spawning_timing": 0.5}):
        with pytest.raises(sapidus.InputError, match='no column "maturity"'):
            per_recruit_at_age(ages, natural_mortality=0.5, **setting)
    assert "No age is fully recruited" in repr(per_recruit_at_age(ages, natural_mortality=0.5))


def test_the_findings_give_the_effect_of_a_limit_and_count_missing_points():
    stock = sapidus.examples.load("north-carolina")
    one = sapidus.per_recruit(stock, minimum_size=152, fishing_mortality=1)
    before, after = one.select("yield_per_recruit").query("fishing_mortality == 1").estimate
    assert f"minimum size 152 would change yield by {after / before - 1:+.1%}" in repr(one)
    assert "1 without F5%" in repr(sapidus.per_recruit(stock, minimum_size=[100, 152]))


def test_report(tmp_path):
    result = analyze(tmp_path, {"minimum_size": [127, 140], "fishing_mortality": 0.9})
    assert "Minimum size" in assert_reports(result, tmp_path / "out")
