"""A commented stock file for a user's table, with guesses for them to confirm."""

import json
import re

from sapidus._errors import InputError
from sapidus._tables.table import Table, fold
from sapidus._words import listing

_YEAR = r"year|^yr$|season|^date$"
_CATCH = r"catch(?!.*(per|rate))|landing|harvest|commercial|removal"
_STAGES = {
    "adult": r"adult|post.?recruit|mature|legal|age.?[1-9]",
    "recruit": r"recruit|juv|yoy|young|age.?0",
}
_ERROR = r"(?:^|[\W_])(cv|sd)(?:$|[\W_])"
_NOT_AN_INDEX = r"effort|temp|salin|(^|[\W_])(se|n)($|[\W_])"

_TOP = """\
# A stock file for sapidus. Lines marked CHECK hold a guess: put in what is true of your stock.
format = 1
name = {name}
unit = "{unit}"  # CHECK: the unit of the catch, such as "million crabs"
file = {file}  # relative to this file
{source}
[biology]
natural_mortality = 0.8  # CHECK: per year; or by stage, {{ recruit = 1.46, adult = 0.77 }}

[catch]
column = {catch}  # CHECK: in numbers, as the surveys are
timing = 0.5  # the share of the year gone when the catch is taken
recreational_fraction = 0.0  # removals are the catch times (1 + this)
recruit_selectivity = 1.0  # how vulnerable recruits are, where adults are 1
"""
_SURVEY = """
[[survey]]
name = {column}
column = {column}
stage = "{stage}"  # CHECK: "adult" or "recruit"
timing = 0.5  # CHECK: the share of the year gone when the survey is made
{error}
# catchability = 1.0  # fixed, for an absolute survey; or {{ like = "other", ratio = 0.9 }}
"""
_MODEL = """
[model]
kind = "catch-survey"
# harvest_prior = [4, 4]  # beta, on the mean harvest fraction; the scale check shows its pull
# years = [{first}, {last}]  # by default, from the first surveyed year to the last catch
"""


def stock_template(table: Table, name: str, file: str, sheet: str | None) -> str:
    year = next(iter(_matching(table.columns, "^year$") or _matching(table.columns, _YEAR)), "year")
    years = table.years(year, unique=True)
    numeric = [column for column in table.others([year]) if table.is_numeric(column)]
    errors = _matching(numeric, _ERROR)
    series = [column for column in numeric if column not in errors]
    if len(series) < 2:
        raise InputError(
            f"{table.source}: has fewer than two columns of numbers beside the year. "
            "An assessment needs a column of catch and one for each survey."
        )
    catch = next(iter(_matching(series, _CATCH)), series[0])
    rest = [column for column in series if column != catch]
    others = _matching(rest, _NOT_AN_INDEX) + _matching(rest, _CATCH)
    surveys = [column for column in rest if column not in others] or rest

    source = {"sheet": sheet, "year_column": None if fold(year) == "year" else year}
    lines = "".join(f"{key} = {_quote(value)}\n" for key, value in source.items() if value)
    unit = " ".join([*re.findall("thousand|million", fold(catch))[:1], "animals"])
    text = _TOP.format(
        name=_quote(name), file=_quote(file), source=lines, catch=_quote(catch), unit=unit
    )
    used = [year, catch, *surveys]
    for column in surveys:
        stages = [stage for stage, pattern in _STAGES.items() if _matching([column], pattern)]
        error = "sd = 0.3  # CHECK: on the log scale; or cv; either may name a column"
        if partner := _error_column(column, errors):
            error = f"{re.findall(_ERROR, fold(partner))[0]} = {_quote(partner)}  # CHECK"
            used.append(partner)
        text += _SURVEY.format(column=_quote(column), stage=(stages or ["adult"])[0], error=error)
    if unused := table.others(used):
        text += f"\n# Columns not used: {listing(map(_quote, unused), 30)}\n"
    return text + _MODEL.format(first=years.min(), last=years.max())


def _matching(columns: list[str], pattern: str) -> list[str]:
    return [column for column in columns if re.search(pattern, fold(column))]


def _error_column(index: str, errors: list[str]) -> str | None:
    """The column of SDs or CVs whose other words are all in the index's name."""

    def words(name: str) -> set[str]:
        return set(re.findall(r"[^\W_]+", fold(name))) - {"cv", "sd"}

    partners = [column for column in errors if words(column) and words(column) <= words(index)]
    return max(partners, key=lambda column: len(words(column)), default=None)


def _quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
