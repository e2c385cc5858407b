"""The measures of size and of fishing that a stock's status is judged by."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sapidus._report.blocks import Format, share
from sapidus._result import Result
from sapidus._words import capital, number

SPAWNERS, MORTALITY = "spawning_biomass", "fishing_mortality"


@dataclass(frozen=True)
class Size:
    """Part of the stock, counted at the start of the year or else ``during`` it."""

    unit: str = field(compare=False)
    name: str = "abundance"
    quantity: str = "abundance"
    group: Mapping[str, str] = field(default_factory=dict)
    during: bool = False

    @property
    def is_whole(self) -> bool:
        return self.quantity == "abundance" and not self.group

    @property
    def is_plural(self) -> bool:
        return self.quantity == "abundance" and bool(self.group)

    def when(self, year: object) -> str:
        return f"in {year}" if self.during else f"at the start of {year}"


@dataclass(frozen=True)
class Rate:
    """The share of the stock that is caught, or F; of one sex, if ``group`` names it."""

    quantity: str = "exploitation_rate"
    group: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_share(self) -> bool:
        return self.quantity != MORTALITY

    @property
    def form(self) -> Format:
        return share if self.is_share else number

    @property
    def of(self) -> str:
        """Whose rate it is, to follow its name."""
        sex = self.group.get("sex")
        return f" {'of' if self.is_share else 'on'} {sex}s" if sex else ""

    @property
    def whole(self) -> str:
        """What a share is a share of."""
        return f"the {self.group['sex']}s" if self.group else "the stock"

    @property
    def name(self) -> str:
        return ("exploitation" if self.is_share else "fishing mortality") + self.of

    @property
    def title(self) -> str:
        return ("exploitation rate" if self.is_share else "F") + self.of

    @property
    def heading(self) -> str:
        return capital(self.title) + ("" if self.is_share else " (per year)")

    def amount(self, value: float) -> str:
        return share(value) + self.of if self.is_share else f"an F of {number(value)}{self.of}"


def has_sizes(result: Result) -> bool:
    return bool(result._stored("structure"))


def spawners(result: Result, sex: str | None = None) -> Size:
    """The spawning biomass of a stock with sizes: its own, or that of one sex."""
    structure = result._stored("structure")
    whose = sex or structure["spawners"]
    name = f"{whose} spawning biomass" if whose in ("female", "male") else "spawning biomass"
    return Size(structure["biomass_unit"], name, SPAWNERS, {"sex": sex} if sex else {}, during=True)


def _standard(result: Result, about: Mapping[str, Any] | None) -> Mapping[str, Any]:
    return about or result._stored("advice") or result._stored("status") or {}


def size_of(result: Result, about: Mapping[str, Any] | None = None) -> Size:
    """What the thresholds count, or the whole stock if there are none. ``about`` is the status of
    one sex, in place of the result's own."""
    about, unit = _standard(result, about), result._stored("stock")["unit"]
    if counted := about.get("counted"):
        if counted.get("quantity") == SPAWNERS:
            return spawners(result, counted["group"].get("sex"))
        return Size(unit, counted["name"], group=counted["group"])
    return Size(unit, "adults", group={"stage": "adult"}) if about.get("adults") else Size(unit)


def rate_of(result: Result, about: Mapping[str, Any] | None = None) -> Rate:
    """What overfishing is judged by."""
    return Rate(**_standard(result, about).get("rate", {}))
