"""How recruitment depends on the spawning stock."""

from typing import TYPE_CHECKING

from sapidus._exports import lazy

if TYPE_CHECKING:
    pass

__all__: list[str] = []

_HOMES: dict[str, str] = {}
__getattr__, __dir__ = lazy(__name__, _HOMES, __all__)
