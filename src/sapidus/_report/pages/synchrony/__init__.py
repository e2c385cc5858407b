"""The synchrony report, joined from its parts."""

from sapidus._report.page import Page
from sapidus._report.pages.synchrony import ordination, series, trends
from sapidus._report.sources import COLTON
from sapidus._result import Result


def page(result: Result) -> Page:
    parts = [series.part(result), ordination.part(result), trends.part(result)]
    first, last = result.settings["years"]
    return Page(
        f"Synchrony of {len(result.settings['series'])} series, {first}-{last}",
        [*(finding for part in parts for finding in part.findings), *series.warnings(result)],
        [listing for part in parts for listing in part.summary],
        [section for part in parts for section in part.sections],
        [block for part in parts for block in part.method],
        [COLTON, *(citation for part in parts for citation in part.citations)],
    )
