"""Functions that take numbers, NumPy arrays and CasADi expressions alike."""

from collections.abc import Callable
from typing import Any

import numpy as np


def _either(name: str) -> Callable[..., Any]:
    numeric = getattr(np, name)
    return lambda x, *more: getattr(x, name)(*more) if hasattr(x, name) else numeric(x, *more)


exp, expm1, log, log1p, sqrt = map(_either, ["exp", "expm1", "log", "log1p", "sqrt"])
fmax, fmin = map(_either, ["fmax", "fmin"])


def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    if not is_symbolic(condition):
        return np.where(condition, chosen, otherwise)
    import casadi

    return casadi.if_else(condition, chosen, otherwise)


def over(function: Callable[[Any], Any], x: Any, series: Any) -> Any:
    """``function(x) / x``, which is 0 / 0 at 0, with its ``series`` near there."""
    small = x * x < 1e-8
    safe = where(small, 1, x)
    return where(small, series, function(safe) / safe)


def is_symbolic(x: Any) -> bool:
    return hasattr(x, "is_symbolic")


def normal_below(z: Any) -> Any:
    """The standard normal distribution function."""
    if is_symbolic(z):
        return (1 + (z / 2**0.5).erf()) / 2
    from scipy.special import ndtr

    return ndtr(z)


def log_gamma(x: Any) -> Any:
    """By Stirling's series at x + 4, which is within 1e-8."""
    y = x + 4
    series = (1 / 12 - (1 / 360 - 1 / (1260 * y * y)) / (y * y)) / y
    shifted = log(x * (x + 1) * (x + 2) * (x + 3))
    return (y - 0.5) * log(y) - y + 0.9189385332046727 + series - shifted
