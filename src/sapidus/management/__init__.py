"""Reference points, stock status and harvest advice."""

from typing import TYPE_CHECKING

from sapidus._exports import lazy

if TYPE_CHECKING:
    from sapidus.management._life_cycle import analyze_life_cycle
    from sapidus.management._per_recruit import per_recruit_at_age

__all__ = ["analyze_life_cycle", "per_recruit_at_age"]

_HOMES = {"analyze_life_cycle": "_life_cycle", "per_recruit_at_age": "_per_recruit"}
__getattr__, __dir__ = lazy(__name__, _HOMES, __all__)
