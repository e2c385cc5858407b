"""Survival, abundance and movement from tagged animals."""

from typing import TYPE_CHECKING

from sapidus._exports import lazy

if TYPE_CHECKING:
    from sapidus.tagging._movement import measure_movement
    from sapidus.tagging._recaptures import fit_recaptures
    from sapidus.tagging._returns import fit_returns
    from sapidus.tagging._sanctuary import compare_sanctuary

__all__ = ["compare_sanctuary", "fit_recaptures", "fit_returns", "measure_movement"]

_HOMES = {
    "compare_sanctuary": "_sanctuary",
    "fit_recaptures": "_recaptures",
    "fit_returns": "_returns",
    "measure_movement": "_movement",
}
__getattr__, __dir__ = lazy(__name__, _HOMES, __all__)
