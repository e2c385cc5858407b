"""What a manager may do to a fishery, other than set its catch."""

from typing import NamedTuple


class Scope(NamedTuple):
    """The fleets and the times that a measure applies to; None stands for all.

    ``seasons`` count from 0. Each of the ``spans`` is a share of the year gone and a length, and
    may run on into the start of the year.
    """

    fleets: tuple[str, ...] | None = None
    seasons: tuple[int, ...] | None = None
    spans: tuple[tuple[float, float], ...] | None = None

    def covers(self, fleet: str, season: int, time: float) -> bool:
        return (
            (self.fleets is None or fleet in self.fleets)
            and (self.seasons is None or season in self.seasons)
            and (self.spans is None or any((time - at) % 1 < long for at, long in self.spans))
        )


class EffortChange(NamedTuple):
    scope: Scope
    times: float


class Limit(NamedTuple):
    """A bound replaces the one that the fleet has, for the animals that it names. Those that are
    newly let go die at ``discard_mortality``, if not at the fleet's own."""

    scope: Scope
    sex: str | None = None
    maturity: str | None = None
    minimum: float | None = None
    maximum: float | None = None
    discard_mortality: float | None = None


class Sanctuary(NamedTuple):
    """It holds this ``share`` of the mature females. Outside it they are ``relative_risk`` times as
    likely to be caught (Lambert 2005)."""

    scope: Scope
    share: float
    relative_risk: float


class Measures(NamedTuple):
    """``effort`` multiplies all fishing. The share ``displaced`` of a closure's effort goes to the
    times when that fleet is open. Effort beyond the share that has ``compliance`` goes on as
    before.
    """

    effort: float = 1.0
    changes: tuple[EffortChange, ...] = ()
    closures: tuple[Scope, ...] = ()
    limits: tuple[Limit, ...] = ()
    sanctuaries: tuple[Sanctuary, ...] = ()
    displaced: float = 0.0
    compliance: float = 1.0

    @property
    def reshapes(self) -> bool:
        """Whether it changes which animals are caught, or when, and not just how many."""
        return bool(self.changes or self.closures or self.limits or self.sanctuaries)

    @property
    def level(self) -> float:
        """What multiplies the fishing rate, under the measures' :attr:`shape`."""
        return 1 + self.compliance * (self.effort - 1)

    @property
    def shape(self) -> "Measures | None":
        """The same measures with all effort as it was, and so with the share of it that
        complies."""
        if not (self.reshapes and self.level):
            return None
        return self._replace(effort=1.0, compliance=self.compliance * self.effort / self.level)
