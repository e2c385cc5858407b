"""Published equations that predict natural mortality from life history.

Sizes come in as mm, and are turned into cm where an equation was fitted in cm.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

HAMEL_COPE_LOG_SD = 0.31


@dataclass(frozen=True)
class Estimator:
    """``formula`` takes the ``inputs`` in order, and rises or falls steadily with each of them.

    ``constants`` are the usual and the highest published multiplier, where these differ. One that
    is not ``counted`` only restates another, and takes no part in how many agree.
    """

    source: str
    equation: str
    inputs: tuple[str, ...]
    formula: Callable[..., Any]
    constants: tuple[float, ...] = (1.0,)
    counted: bool = True


HEWITT_2008 = {
    "maturity-invariant": Estimator(
        "Charnov and Berrigan (1990), Jensen (1996)",
        "X / tm, with X from 1.65 to 2.20",
        ("age_at_maturity",),
        lambda tm: 1 / tm,
        constants=(1.65, 2.20),
    ),
    "growth-invariant": Estimator(
        "Charnov (1993), Jensen (1996)",
        "X K, with X from 1.50 to 1.65",
        ("growth_coefficient",),
        lambda K: K,
        constants=(1.50, 1.65),
    ),
    "alverson-carney": Estimator(
        "Alverson and Carney (1975)",
        "3 K / (exp(0.38 K tmax) − 1)",
        ("growth_coefficient", "max_age"),
        lambda K, tmax: 3 * K / np.expm1(0.38 * K * tmax),
    ),
    "hoenig": Estimator(
        "Hoenig (1983)",
        "exp(1.44 − 0.982 ln tmax)",
        ("max_age",),
        lambda tmax: np.exp(1.44 - 0.982 * np.log(tmax)),
    ),
    "pauly-length": Estimator(
        "Pauly (1980)",
        "10^−0.0066 (L∞ / 10)^−0.279 K^0.6543 T^0.4634",
        ("asymptotic_size", "growth_coefficient", "temperature"),
        lambda L, K, T: 10**-0.0066 * (L / 10) ** -0.279 * K**0.6543 * T**0.4634,
    ),
    "pauly-weight": Estimator(
        "Pauly (1980)",
        "10^−0.2107 W∞^−0.0824 K^0.6757 T^0.4627",
        ("asymptotic_weight", "growth_coefficient", "temperature"),
        lambda W, K, T: 10**-0.2107 * W**-0.0824 * K**0.6757 * T**0.4627,
    ),
    "roff": Estimator(
        "Roff (1984)",
        "3 K / (exp(K tm) − 1)",
        ("growth_coefficient", "age_at_maturity"),
        lambda K, tm: 3 * K / np.expm1(K * tm),
    ),
    "lorenzen": Estimator("Lorenzen (1996)", "3 W^−0.288", ("weight",), lambda W: 3 * W**-0.288),
}

ESTIMATORS = HEWITT_2008 | {
    "then-max-age": Estimator(
        "Then et al. (2015)", "4.899 tmax^−0.916", ("max_age",), lambda tmax: 4.899 * tmax**-0.916
    ),
    "then-growth": Estimator(
        "Then et al. (2015)",
        "4.118 K^0.73 (L∞ / 10)^−0.33",
        ("growth_coefficient", "asymptotic_size"),
        lambda K, L: 4.118 * K**0.73 * (L / 10) ** -0.33,
    ),
    "hamel-cope": Estimator(
        "Hamel and Cope (2022)", "5.40 / tmax", ("max_age",), lambda tmax: 5.40 / tmax
    ),
    "hewitt-hoenig": Estimator(
        "Hewitt and Hoenig (2005)",
        "4.22 / tmax",
        ("max_age",),
        lambda tmax: 4.22 / tmax,
        counted=False,
    ),
    "three-over-max-age": Estimator(
        "Rugolo et al. (1998)", "3 / tmax", ("max_age",), lambda tmax: 3 / tmax, counted=False
    ),
}
