"""What the report of a size-structured assessment adds."""

from sapidus._report.page import Page, Section
from sapidus._report.pages.assess.kinds.size_structured import (
    biology,
    calendar,
    fits,
    method,
    parameters,
    sizes,
    stock,
)
from sapidus._result import Result


def part(result: Result) -> Page:
    described, citations = method.described(result), method.citations(result)
    if result._stored("no_trend"):
        return Page("", [], method=described, citations=citations)
    sections = [
        Section("Spawners and recruits", stock.spawners_and_recruits(result)),
        Section("Fishing by sex and fleet", stock.fishing(result)),
        Section("Numbers at size", stock.numbers(result)),
        Section("The year's events", calendar.blocks(result)),
        Section("Selectivity and retention", biology.gears(result)),
        Section("Growth and maturity", biology.growth(result)),
        Section("Parameters", parameters.blocks(result)),
        Section("Likelihood by source", fits.likelihood(result)),
        Section("Fit to the catches", fits.catches(result)),
        Section("Fit to the sizes", sizes.blocks(result)),
        Section("Fit to the tag returns", fits.tags(result)),
    ]
    return Page("", [], sections=sections, method=described, citations=citations)
