"""What a population is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Part:
    """Some of the stock. ``name`` is its key in a state and in a fit, and ``group`` labels its
    estimates of ``quantity``, which are in the stock's unit unless it has its own.

    A part that is counted ``during`` the year is known at the start of a year only for the last.
    """

    name: str
    group: Mapping[str, str] = field(hash=False)
    quantity: str = "abundance"
    unit: str | None = None
    during: bool = False


@dataclass(frozen=True)
class Rate:
    """A measure of fishing: the ``quantity`` "exploitation_rate" or "fishing_mortality", of the
    whole stock or of one sex."""

    quantity: str = "exploitation_rate"
    sex: str | None = None

    @property
    def name(self) -> str:
        """Its key in a fit."""
        return f"{self.sex} {self.quantity}" if self.sex else self.quantity

    @property
    def group(self) -> dict[str, str]:
        return {"sex": self.sex} if self.sex else {}

    @property
    def is_share(self) -> bool:
        return self.quantity == "exploitation_rate"


EXPLOITATION, MORTALITY = Rate(), Rate("fishing_mortality")
WHOLE = Part("abundance", {})


@dataclass(frozen=True)
class Structure:
    """``cells`` are the keys of a state that add up to the stock. ``parts`` are reported beside
    the whole, and ``spawners`` is the one that spawning potential counts. Each of its ``sexes`` has
    its own rates. With ``sizes``, the share that a given F takes changes from year to year."""

    cells: tuple[str, ...] = (WHOLE.name,)
    parts: tuple[Part, ...] = ()
    spawners: Part | None = None
    sexes: tuple[str, ...] = ()
    sizes: bool = False

    def part(self, group: Mapping[str, str], quantity: str = WHOLE.quantity) -> Part | None:
        """The part with these labels, if there is one."""
        parts = (WHOLE, *self.parts)
        return next((p for p in parts if p.group == group and p.quantity == quantity), None)

    @property
    def rates(self) -> list[Rate]:
        quantities = EXPLOITATION.quantity, MORTALITY.quantity
        return [Rate(quantity, sex) for sex in (None, *self.sexes) for quantity in quantities]
