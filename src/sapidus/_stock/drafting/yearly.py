"""A stock file for one table of yearly series."""

from collections.abc import Mapping
from typing import Any

from sapidus._errors import InputError
from sapidus._stock.drafting.lines import toml
from sapidus._stock.guesses import error_column, guess_columns, multiple_word, weight_unit
from sapidus._tables.headings import fold, mentions
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.table import Table

_TOP = """\
# A stock file for sapidus. Lines marked CHECK hold a guess: put in what is true of your stock.
format = 1
name = {name}
unit = "{unit}"  # CHECK: the unit of the catch, such as "million crabs"
file = {file}  # relative to this file
{source}
[biology]
natural_mortality = 0.8  # CHECK: per year; or by stage, {{ recruit = 1.46, adult = 0.77 }}
"""
_CATCH = """
[catch]
{column}
# timing = 0.5  # for catch-survey: the share of the year gone when the catch is taken
recreational_fraction = 0.0  # removals are the catch times (1 + this)
recruit_selectivity = 1.0  # how vulnerable recruits are, where adults are 1
{conversion}
# conversions = "conversions.csv"  # by grade or month, instead of crabs_per_lb
"""
_NO_CATCH = """\
# CHECK: no column is named as a catch. Name it here, with its file if that is another.
# file = "landings.csv"
# column = "landings\""""
_WEIGHT = """\
weight_unit = {unit}  # CHECK: the heading says that this is a weight, so it is turned into numbers
crabs_per_lb = 3.0  # CHECK"""
_NUMBERS = """\
# For landings by weight:
# weight_unit = "lb"
# crabs_per_lb = 3.0"""
_SURVEY = """
[[survey]]
name = {column}
column = {column}
stage = "{stage}"  # CHECK: {doubt}"adult" or "recruit"
timing = 0.5  # CHECK: the share of the year gone when the survey is made
{error}
# catchability = 1.0  # fixed, for an absolute survey; or {{ like = "other", ratio = 0.9 }}
"""
_END = """
[model]
kind = "ensemble"  # allows for wrong assumptions; or "catch-survey", "state-space", "survey"
# mortality_sd = 0.25  # how uncertain natural_mortality is, on the log scale
# years = [{first}, {last}]  # by default, from the first surveyed year to the last

# Your management plan's limits. Without them, the report names the defaults that it used.
# [status]
# exploitation_threshold = "msy"  # or "spr35", or a share, such as 0.53
# exploitation_target = 0.28
# abundance_threshold = 72.5  # in the stock's unit
# abundance_target = "msy"

# Harvest rules for sapidus project and sapidus evaluate, one section each.
# [[rule]]
# name = "Target rate"
# kind = "exploitation"
# rate = "target"

# [[rule]]
# name = "Cut back when low"
# kind = "ramp"
# rate = "target"
# lower = "threshold"
# upper = "target"
"""


def stock_template(table: Table, name: str, file: str, reading: Mapping[str, Any]) -> str:
    """``reading`` holds the keywords with which the table was read."""
    seasons = [column for column in table.columns if mentions(column, "year|season")]
    year = "year" if table.can_give("year") or not seasons else seasons[0]
    table = one_row_a_year(table, year)
    years, year = table.years(year, unique=True), table.name(year)
    if not any(map(table.is_numeric, table.others([year]))):
        raise InputError(
            f"{table.source}: has no column of numbers beside the year. "
            "An assessment needs a column of catch and one for each survey."
        )
    found = guess_columns(table, year)
    catch = next(iter(found.catches), None)
    weight = catch and weight_unit(table, catch)
    multiple = (
        "million" if weight else multiple_word(table, catch or next(iter(found.surveys), year))
    )
    source = {**reading, "year_column": None if fold(year) == "year" else year}
    text = _TOP.format(
        name=toml(name),
        file=toml(file),
        source="".join(f"{key} = {toml(value)}\n" for key, value in source.items() if value),
        unit=f"{multiple} {'crabs' if weight else 'animals'}".strip(),
    )
    text += _CATCH.format(
        column=_catch_column(found.catches),
        conversion=_WEIGHT.format(unit=toml(weight)) if weight else _NUMBERS,
    )
    unused = found.unused | dict.fromkeys(found.catches[1:], "another catch")
    for column, stage in found.surveys.items():
        error = "sd = 0.3  # CHECK: on the log scale; or cv; either may name a column"
        if partner := error_column(column, table):
            error = f"{partner[0]} = {toml(partner[1])}  # CHECK"
            unused.pop(partner[1], None)
        doubt = "" if stage else "the name does not say whether it is "
        text += _SURVEY.format(
            column=toml(column), stage=stage or "adult", doubt=doubt, error=error
        )
    if not found.surveys:
        stub = _SURVEY.format(column='"index"', stage="adult", doubt="", error="sd = 0.3")
        text += "\n# CHECK: no column is named as a survey. Write a section like this for each."
        text += stub.replace("\n", "\n# ").replace("# # ", "# ").removesuffix("# ")
    if unused:
        text += "\n# Columns not used. To use one, give it a [[survey]] section.\n"
        text += "".join(f"#   {toml(column)}: {why}\n" for column, why in unused.items())
    return text + _END.format(first=years.min(), last=years.max())


def _catch_column(catches: list[str]) -> str:
    if not catches:
        return _NO_CATCH
    line = f"column = {toml(catches[0])}  # CHECK"
    if len(catches) > 1 and not mentions(catches[0], "total"):
        line += f": to add up parts of the catch, write {toml(catches)}"
    return line
