"""What such a source adds to the year that is compiled."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from numpy.typing import ArrayLike

from sapidus._inference.parameters import Array
from sapidus._inference.yearly.model import YearBuilder
from sapidus._population.sized.passage import Passage
from sapidus._population.sized.population import Gear
from sapidus._population.year import Year
from sapidus.assessment._sources.source import Source

if TYPE_CHECKING:
    from sapidus.assessment._data import StockData
    from sapidus.assessment._fit import StockFit


class Scene(NamedTuple):
    """A year as the sources see it. ``get`` gives any of the model's settings by name."""

    year: Year
    gears: Mapping[str, Gear]
    get: Callable[[str], Any]

    @property
    def passage(self) -> Passage:
        return self.year.detail


class View(Protocol):
    """All that a build depends on, as a value that can be hashed. The rest of a source is data."""

    def __hash__(self) -> int: ...

    def observe(self, builder: YearBuilder, key: str, scene: Scene) -> None:
        """Add the term ``key``, and derive what the source needs under names that begin with it."""


class Viewed(Source):
    """A source with a :class:`View`. ``dial`` names the number that scales its errors."""

    @abstractmethod
    def view(self, data: "StockData") -> View: ...

    @abstractmethod
    def rows(self, data: "StockData", dials: Mapping[str, float]) -> dict[str, ArrayLike]:
        """The data that its view asks for, without the key, with a row for each year."""

    @property
    def dial(self) -> str | None:
        return None

    def key(self, data: "StockData") -> str:
        return f'"{self.name}"' if self.yearly else self.name

    def expected(self, fit: "StockFit") -> Array:
        return self.own(fit, "expected")

    def own(self, fit: "StockFit", name: str) -> Array:
        return fit[f"{self.key(fit.data)} {name}"]
