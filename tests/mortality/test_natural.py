import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sapidus
from sapidus import InputError
from sapidus.mortality import predict_natural
from tests.support import (
    PUBLISHED,
    assert_reports,
    expected,
    failed_checks,
    outside,
    refusal,
    run,
)

OUR_NAMES = {"then_tmax": "then-max-age", "hoenig_1983": "hoenig", "jensen_k": "growth-invariant"}


@pytest.fixture(scope="module")
def hewitt():
    return predict_natural(sapidus.examples.load("blue-crab-life-history"), methods=["hewitt2008"])


def test_hewitts_table_3_1(hewitt):
    theirs = pd.read_csv(PUBLISHED / "hewitt2008/indirect_m_ranges.csv")
    ours = hewitt.select("natural_mortality")
    assert list(ours.model) == list(theirs["name"].str.replace("_", "-"))
    # The low end of the growth invariant, 0.705, is a rounding tie.
    assert (abs(ours.lower - theirs.m_low_per_yr) <= [0.005, 0.006, *[0.005] * 6]).all()
    assert list(ours.upper) == approx(list(theirs.m_high_per_yr), abs=0.005)


def test_hewitts_overlap(hewitt):
    (agreed,) = hewitt.select("agreed_mortality").itertuples()
    assert (agreed.methods, round(agreed.lower, 2), round(agreed.upper, 2)) == (8, 0.99, 1.08)
    six = hewitt._table("agreement").query("methods >= 6")
    assert (round(six.lower.min(), 2), round(six.upper.max(), 2)) == (0.82, 1.35)


@pytest.mark.parametrize("case", ["rfams", "bay_anchovy", "seahorse"])
def test_other_programs_answers(case):
    folder = outside("natural_mortality")
    row = pd.read_csv(folder / "data.csv", index_col=0).loc[case]
    result = predict_natural(
        max_age=row.tmax,
        asymptotic_size=10 * row.Linf_cm,
        growth_coefficient=row.K,
        temperature=None if np.isnan(row.temp_C) else row.temp_C,
    )
    for name, value in expected(folder)["published"][case].items():
        if name not in ("gislason", "charnov"):
            ours = result.value(
                "natural_mortality", model=OUR_NAMES.get(name, name.replace("_", "-"))
            )
            assert ours == approx(value, abs=1e-7 if case == "rfams" else 0.005)


def test_one_size_in_mm_serves_paulys_equation_and_the_weight_curve():
    result = predict_natural(asymptotic_size=176, growth_coefficient=1.09, temperature=16.5)
    assert result.value("natural_mortality", model="pauly-length") == approx(1.7162, abs=1e-4)
    assert result.value("natural_mortality", model="pauly-weight") == approx(1.5246, abs=2e-4)
    assert "curve for blue crab" in result.notes[0]


def test_the_rule_of_three_comes_with_its_warning():
    done = run("mortality", "natural", "--max-age", 8)
    assert "0.375" in done.out and "Hewitt and Hoenig (2005) advise against" in done.out


def test_hamel_and_copes_prior():
    (prior,) = predict_natural(max_age=15).select("natural_mortality_prior").itertuples()
    assert (prior.estimate, prior.upper) == approx((0.36, 0.36 * np.exp(1.96 * 0.31)), rel=1e-4)


@given(st.floats(0, 1), st.floats(0, 1))
def test_the_corners_bound_every_value_inside_the_ranges(first, second):
    rest = {"asymptotic_size": 200, "temperature": 15, "age_at_maturity": 1.2}
    ranges = predict_natural(max_age=(3, 9), growth_coefficient=(0.2, 1.2), **rest)
    point = predict_natural(max_age=3 + 6 * first, growth_coefficient=0.2 + second, **rest)
    ranges, point = (result.select("natural_mortality") for result in (ranges, point))
    assert point.estimate.between(ranges.lower - 1e-12, ranges.upper + 1e-12).all()


def test_wrong_units_fail_a_check_and_unused_inputs_are_noted():
    assert "size_unit" in failed_checks(predict_natural(asymptotic_size=17.6, growth_coefficient=1))
    kilograms = predict_natural(asymptotic_size=200, asymptotic_weight=0.3, max_age=5)
    assert "weight_unit" in failed_checks(kilograms)
    assert (
        "Not used by any method that ran: asymptotic_size and asymptotic_weight." in kilograms.notes
    )
    assert failed_checks(predict_natural(max_age=40, age_at_maturity=1)) == {"agreement"}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "No method can run"),
        ("--max-age 6:4", "a low and then a high"),
        ("--max-age 0", "max_age cannot be 0"),
        ("--max-age old", "Give numbers"),
        ("--max-age 2 --age-at-maturity 3", "above max_age"),
        ("--max-age 5 --methods roff", "roff needs"),
        ("--max-age 5 --methods honig", 'Did you mean "hoenig"'),
        ("--growth-coefficient 1 --temperature 62", "temperature cannot be 62"),
    ],
)
def test_refusals(flags, words):
    assert words in refusal("mortality", "natural", *flags.split())


def test_a_table_names_the_row_of_an_unknown_input():
    with pytest.raises(InputError, match='row 0.*Did you mean "max_age"'):
        predict_natural(pd.DataFrame({"input": ["max ag"], "low": [4]}))


def test_report(hewitt, tmp_path):
    assert "0.988 to 1.08" in assert_reports(hewitt, tmp_path)


def test_another_animals_weight_curve():
    curve = {"weight_coefficient": 1e-5, "weight_exponent": 3}
    assert predict_natural(size=100, **curve).value("natural_mortality") == approx(3 * 10**-0.288)
    assert "Give both" in refusal("mortality", "natural", "--size", 100, "--weight-exponent", 3)
