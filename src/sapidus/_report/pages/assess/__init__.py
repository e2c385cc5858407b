"""The assessment report, joined from its parts."""

import pkgutil
from importlib import import_module

from sapidus._report.page import Page
from sapidus._report.pages.assess import abundance, diagnostics, kinds, status, surveys, uncertainty
from sapidus._result import Result


def page(result: Result) -> Page:
    stock = result._stored("stock")
    modules = {m.name.replace("_", "-"): m.name for m in pkgutil.iter_modules(kinds.__path__)}
    kind = import_module(f"{kinds.__name__}.{modules[stock['kind']]}")
    parts = [
        status.part(result),
        abundance.part(result),
        kind.part(result),
        surveys.part(result),
        uncertainty.part(result),
        diagnostics.part(result),
    ]
    return Page(
        f"{stock['name']}: {stock['kind']} assessment",
        [finding for part in parts for finding in part.findings],
        [listing for part in parts for listing in part.summary],
        [*(section for part in parts for section in part.sections), abundance.by_year(result)],
        [block for part in parts for block in part.method],
        [citation for part in parts for citation in part.citations],
    )
