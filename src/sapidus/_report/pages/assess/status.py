"""Stock status."""

from sapidus._report.page import Page
from sapidus._result import Result


def part(result: Result) -> Page:
    return Page("", [])
