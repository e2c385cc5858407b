"""From a stock file's sections to its catch and survey series."""

from dataclasses import dataclass

from sapidus._stock.raw import catch_from_reports, index_from_tows
from sapidus._stock.schema.catch import Catch
from sapidus._stock.schema.survey import ESTIMATE, Survey
from sapidus._stock.sources import Sources, Yearly


@dataclass(frozen=True)
class SurveySeries:
    """An index and its error, which is a CV or else an SD, and None where it is estimated."""

    section: Survey
    index: Yearly
    error: float | Yearly | None
    error_is_cv: bool


def read_catch(section: Catch, sources: Sources) -> Yearly:
    """The reported catch, before the recreational share is added."""
    if section.is_raw:
        return catch_from_reports(section, sources)
    return sources.yearly(section, section.column, at_least=0)


def read_survey(section: Survey, sources: Sources) -> SurveySeries:
    if section.tows is None:
        index = sources.yearly(section, section.column, at_least=0)
    else:
        index, cvs = index_from_tows(section, sources)
        if section.uses_own_error:
            return SurveySeries(section, index, cvs, True)
    given = section.cv if section.sd is None else section.sd
    error: float | Yearly | None = None if isinstance(given, str) else given
    if isinstance(given, str) and given != ESTIMATE:
        error = sources.yearly(section, given, at_least=0)
    return SurveySeries(section, index, error, section.sd is None)
