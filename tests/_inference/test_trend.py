import numpy as np
import pytest
from scipy import stats

from sapidus._inference.trend import fit_trend


def test_agrees_with_scipy_over_the_complete_rows():
    x, y = np.arange(1990, 1997), np.array([3, 1, 4, np.nan, 5, 9, 2])
    ours, theirs = fit_trend(x, y), stats.linregress(np.delete(x, 3), np.delete(y, 3))
    assert (ours.slope, ours.intercept, ours.se, ours.p_value, ours.r_squared) == pytest.approx(
        (theirs.slope, theirs.intercept, theirs.stderr, theirs.pvalue, theirs.rvalue**2)
    )


@pytest.mark.parametrize(
    "data", [([1, 2], [1, 3]), ([1, 1, 1], [1, 2, 3]), ([1, 2, 3, 4], [1, 3, 2, 5], [2, 4, 6, 8])]
)
def test_data_that_cannot_give_a_slope_give_none(data):
    assert np.isnan(fit_trend(*data).slope)
