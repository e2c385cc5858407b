import numpy as np
from numpy.testing import assert_allclose

from sapidus._inference.competing_risks import rate_for_share, share_taken, split_rates

RATES, OTHERS = np.meshgrid([0, 1e-9, 0.01, 0.7, 3, 12], [0, 1e-9, 0.375, 2, 30])


def test_share_is_the_integral_of_the_rate_over_the_survivors():
    times = (np.arange(10_000) + 0.5) / 10_000
    assert_allclose(share_taken(0.7, 0.375), np.mean(0.7 * np.exp(-1.075 * times)))


def test_the_inverses_undo_the_equation():
    shares = share_taken(RATES, OTHERS)
    assert_allclose(rate_for_share(shares, OTHERS), RATES, rtol=1e-9)
    assert_allclose(split_rates(np.exp(-RATES - OTHERS), shares), (RATES, OTHERS), atol=1e-12)


def test_impossible_shares_have_no_rate():
    assert np.isnan(rate_for_share([-0.1, 1.1, np.nan], 0.5)).all()
