import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sapidus import InputError
from sapidus._inference.formula import Formula
from sapidus._tables.table import Table

TOKENS = "year river sea_temp log( I( C( poly( bs( df= ( ) , + - * : / ^ 0 1 2 0.5"
TABLE = Table(
    pd.DataFrame(
        {
            "Year": [9, 10, 9, 10],
            "sea temp": [1.0, 2, 3, 4],
            "river": ["York", "york", "James", "York"],
        }
    )
)


def design(text):
    formula = Formula(text)
    return formula.design(formula.variables(TABLE, factors=["year"]))


def test_columns_match_in_any_case_and_labels_are_factors():
    made = design("~ year + I(`Sea Temp`^2) + river")
    assert made.names == ["Intercept", "year[T.10]", "I(`Sea Temp` ** 2)", "river[T.York]"]
    assert_allclose(made.matrix.T, [[1, 1, 1, 1], [0, 1, 0, 1], [1, 4, 9, 16], [1, 1, 0, 1]])


def test_a_prediction_keeps_the_fitted_transform():
    formula = Formula("~ scale(sea_temp)")
    variables = formula.variables(TABLE)
    made = formula.design(variables)
    assert_allclose(made.at(variables.iloc[:2]), made.matrix[:2])


def test_terms_make_a_formula_again():
    terms = Formula("~ year * poly(sea_temp, 2) + log(sea_temp + 0.5)").terms
    assert Formula.from_terms(terms).terms == terms
    assert design("~1").matrix.shape == (4, 1)


@pytest.mark.parametrize(
    "text",
    [
        "~ open('x', 'w')",
        "~ I(year.__class__)",
        "~ {print(1)}",
        "~ np.log(year)",
        "~ I(9**9**9**9)",
        "~ I([1 for _ in year])",
        "catch ~ year",
        "~ (year",
        "",
        "~ log(sea_temp - 1)",
        "~ log(river)",
    ],
)
def test_refusals(text, tmp_path):
    with pytest.raises(InputError):
        design(text)
    assert not list(tmp_path.iterdir())


@settings(max_examples=150)
@given(st.lists(st.sampled_from(TOKENS.split()), max_size=7))
def test_any_formula_gives_a_matrix_or_our_error(tokens):
    with contextlib.suppress(InputError):
        assert np.isfinite(design(" ".join(tokens)).matrix).all()
