"""The errors that users see, and the checks on single settings that raise them."""

import math
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from importlib import import_module
from numbers import Real
from types import ModuleType

# Past any count or weight, and still far from overflow when raised to a few powers.
LARGEST = 1e30


class SapidusError(Exception):
    """Base of every error that sapidus raises on purpose."""


class InputError(SapidusError, ValueError):
    """A file or setting cannot be used. The message names the place, the cause and the fix."""


class FitError(SapidusError, RuntimeError):
    """The input is valid, but the model has no usable fit to it."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_fold = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_fold, n=1)
    if nearest:
        return f'Did you mean "{by_fold[nearest[0]]}"?'
    names = [f'"{name}"' for name in by_fold.values()]
    return f"Choose from {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def require_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return the setting ``name`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f'{name} cannot be "{value}". {suggest(str(value), choices)}')
    return value


def require_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
) -> float:
    """Return the setting ``name`` if it is a finite number within the limits."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    limits = [
        ("above", above, above is None or number > above),
        ("at least", at_least, at_least is None or number >= at_least),
        ("below", below, below is None or number < below),
        ("at most", at_most, at_most is None or number <= at_most),
    ]
    within = all(holds for _, _, holds in limits)
    if within and LARGEST < abs(number) < math.inf:
        raise InputError(f"{name} cannot be {value}, which is too large to work with. Check it.")
    if math.isfinite(number) and within and (number.is_integer() or not whole):
        return number
    span = " and ".join(f"{words} {limit:,.10g}" for words, limit, _ in limits if limit is not None)
    wanted = f"a {'whole ' if whole else ''}number{' that is ' + span if span else ''}"
    raise InputError(f"{name} cannot be {value}. Give {wanted}.")


def require_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs the "{extra}" extra, which is not installed ({error}). '
            f'In the sapidus folder, run: python -m pip install ".[{extra}]"'
        ) from error
