"""Names for some of the points of a path, placed where they cover nothing."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

# Half the room that a short label needs, as shares of a panel's width and height.
_ROOM = np.array([0.036, 0.028])
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False) + np.pi / 2
_OFFSETS = np.vstack([r * np.c_[np.cos(_ANGLES), np.sin(_ANGLES)] for r in (1.5, 2.2, 3.0, 4.0)])


def path_labels(x: Any, y: Any, names: Mapping[int, str]) -> Callable[[Any], None]:
    """A layer that ties each name to the point at its position, or omits it for want of room.

    It must come after any layer that sets the panel's limits.
    """

    def draw(axes: Any) -> None:
        points = (axes.transData + axes.transAxes.inverted()).transform(np.c_[x, y])
        taken = np.linspace(points[:-1], points[1:], 20).reshape(-1, 2)
        for i, name in names.items():
            places = points[i] + _OFFSETS * _ROOM
            covers = (abs(places[:, None] - taken) < _ROOM).all(axis=2).any(axis=1)
            inside = ((places > _ROOM) & (places < 1 - _ROOM)).all(axis=1)
            for place in places[inside & ~covers][:1]:
                tie = {"arrowstyle": "-", "lw": 0.6, "ls": ":", "shrinkA": 0, "shrinkB": 2}
                axes.annotate(
                    name, points[i], place, xycoords="axes fraction", arrowprops=tie,
                    ha="center", va="center", size=8,
                )  # fmt: skip
                corners = np.array([[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]]) * 0.9 * _ROOM
                taken = np.vstack([taken, place + corners])

    return draw
