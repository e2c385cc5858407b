"""One year of a two-stage stock whose catch is taken in a pulse (Collie & Sissenwine 1983).

With adults N, recruits R, catch C at time T and recruit selectivity s:

    u  = C / (N exp(-Ma T) + s R exp(-Mr T))
    N' = N exp(-Ma) (1 - u) + R exp(-Mr) (1 - s u)
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sapidus.assessment._data import StockData


@dataclass(frozen=True)
class Pulse:
    """The year's fixed shares. Methods take numbers, arrays and CasADi expressions alike."""

    vulnerable_adults: Any
    vulnerable_recruits: Any
    adult_survival: Any
    recruit_survival: Any
    selectivity: Any

    @classmethod
    def of(cls, data: StockData) -> "Pulse":
        assert data.mortality is not None
        adult, recruit = data.mortality.adult, data.mortality.recruit
        return cls(
            float(np.exp(-adult * data.catch_timing)),
            float(np.exp(-recruit * data.catch_timing)) * data.recruit_selectivity,
            float(np.exp(-adult)),
            float(np.exp(-recruit)),
            data.recruit_selectivity,
        )

    def vulnerable(self, adults: Any, recruits: Any) -> Any:
        """The animals that the fishery can take, at the time that it takes them."""
        return adults * self.vulnerable_adults + recruits * self.vulnerable_recruits

    def recruit_escape(self, escape: Any) -> Any:
        """1 - s u, given ``escape``, which is 1 - u."""
        return 1 - self.selectivity + self.selectivity * escape

    def survivors(self, adults: Any, recruits: Any, escape: Any) -> Any:
        """Next year's adults, given ``escape``, which is 1 - u."""
        from_recruits = recruits * self.recruit_survival * self.recruit_escape(escape)
        return adults * self.adult_survival * escape + from_recruits

    def adults_per_recruit(self, harvest_fraction: Any) -> Any:
        """Adults at the start of the year for each yearly recruit, at equilibrium."""
        escape = 1 - harvest_fraction
        return self.survivors(0, 1, escape) / (1 - self.adult_survival * escape)
