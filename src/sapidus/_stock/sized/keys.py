"""A key of a size-structured stock file, and the animals that it is read for."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sapidus._inference.parameters import LOG, LOGIT, Scale
from sapidus._population.sized.layout import Group
from sapidus.assessment.size_structured.settings import WEAK_SD

Labels = Mapping[str, Any]
"""A sex, a maturity and a season from 1, where they apply."""


class Key(NamedTuple):
    """A key of the stock file: its ``place`` there, and what it sets, in ``words``.

    ``start`` serves if it is estimated, and is NaN if the data are to give it. A fixed value lies
    from ``least`` to ``most``. ``about`` is its quantity in a result, its labels, and its unit.
    """

    place: str
    words: str
    scale: Scale = LOG
    start: float = 1.0
    least: float = 0.0
    most: float = np.inf
    weak_sd: float = WEAK_SD
    about: tuple[str, Labels, str | None] | None = None
    scaling: int = 0


def share_key(place: str, words: str, about: tuple[str, Labels, str | None] | None = None) -> Key:
    return Key(place, words, LOGIT, 0.5, most=1, weak_sd=3, about=about)


def labels_of(group: Group, season: int | None = None) -> dict[str, Any]:
    named = {"sex": group.sex, "maturity": group.maturity}
    return named | {"season": None if season is None else season + 1}


def qualified(words: str, labels: Labels) -> str:
    own = [str(labels[name]) for name in ("maturity", "sex") if labels.get(name)]
    own += [f"season {labels['season']}"] if labels.get("season") else []
    return f"{words} ({', '.join(own)})" if own else words


def place_of(role: str, name: str) -> str:
    return f'[[{role}]] "{name}"'
