"""Stock assessment for blue crab and other animals that cannot be aged.

>>> import sapidus
>>> result = sapidus.assess(sapidus.examples.load("delaware-bay"))
>>> round(result.value("abundance", time=2008), 1)
75.5
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sapidus._errors import FitError, InputError, SapidusError
from sapidus._version import __version__

if TYPE_CHECKING:
    from sapidus import assessment, examples
    from sapidus._report.charts import plot
    from sapidus._result import Result, load_result
    from sapidus._stock.assess import assess
    from sapidus._stock.loading import Stock, load_stock
    from sapidus._tables.reader import read_table

__all__ = [
    "FitError",
    "InputError",
    "Result",
    "SapidusError",
    "Stock",
    "__version__",
    "assess",
    "assessment",
    "examples",
    "load_result",
    "load_stock",
    "plot",
    "read_table",
]

# Imports dominate a short run, so each name is imported when it is first used.
_HOMES = {
    "Result": "_result",
    "Stock": "_stock.loading",
    "assess": "_stock.assess",
    "load_result": "_result",
    "load_stock": "_stock.loading",
    "plot": "_report.charts",
    "read_table": "_tables.reader",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"sapidus.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"sapidus.{name}")
    raise AttributeError(f"module 'sapidus' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
