"""The assessment report, joined from its parts."""

import pkgutil
from importlib import import_module

from sapidus._report.page import Page
from sapidus._report.pages.assess import (
    abundance,
    assumptions,
    coverage,
    diagnostics,
    doubts,
    first_page,
    kinds,
    status,
    surveys,
    uncertainty,
    unsupported,
)
from sapidus._result import Result


def page(result: Result) -> Page:
    stock = result._stored("stock")
    own = _kind_part(result, stock["kind"])
    if result._stored("no_trend"):
        parts = [
            unsupported.part(result, own),
            coverage.part(result),
            surveys.part(result),
            diagnostics.part(result),
        ]
    else:
        parts = [
            status.part(result),
            abundance.part(result),
            assumptions.part(result),
            own,
            coverage.part(result),
            surveys.part(result),
            uncertainty.part(result),
            diagnostics.part(result),
            Page("", [], sections=[abundance.by_year(result)]),
        ]
    parts.append(first_page.part(result))
    leading = [finding for part in parts for finding in part.leading]
    return Page(
        f"{stock['name']}: {stock['kind']} assessment",
        [*leading, *(finding for part in parts for finding in part.further)],
        [listing for part in parts for listing in part.summary],
        [section for part in parts for section in part.sections],
        [block for part in parts for block in part.method],
        [citation for part in parts for citation in part.citations],
        headline=len(leading),
        lead=next((part.lead for part in parts if part.lead), None),
        advice=[paragraph for part in parts for paragraph in part.advice],
        doubts=doubts.plainly(result)
        | {name: s for part in parts for name, s in part.doubts.items()},
        caveats=[caveat for part in parts for caveat in part.caveats],
        not_run=[*doubts.not_run(result), *(name for part in parts for name in part.not_run)],
    )


def _kind_part(result: Result, kind: str) -> Page:
    """A kind need not have a page of its own."""
    name = kind.replace("-", "_")
    if name not in {module.name for module in pkgutil.iter_modules(kinds.__path__)}:
        return Page("", [])
    return import_module(f"{kinds.__name__}.{name}").part(result)
