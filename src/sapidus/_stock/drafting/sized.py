"""A size-structured stock file for several long tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sapidus._stock.drafting import population
from sapidus._stock.drafting.lines import NEEDED, guessed, needed, one_line, told
from sapidus._stock.drafting.roles import roles_of
from sapidus._stock.drafting.sections import Sections

_TOP = f"""\
# A size-structured stock file for sapidus. Lines marked CHECK hold a guess: put in what is true of
# your stock. A line that begins with # holds only an example, and has no effect until you remove
# the #. Those marked "{NEEDED}" are what no table says, and the model cannot run without.
format = 1"""
_STATUS = """
# Your management plan's limits. Without them, the report names the defaults that it used.
# [status]
# exploitation_threshold = "spr35"  # or any F, { fishing_mortality = 0.8 }
# abundance_target = "spr35"  # of the spawning biomass"""


def sized_template(
    frames: Mapping[str, pd.DataFrame], name: str, reading: Mapping[str, Any]
) -> tuple[str, list[str]]:
    """The file, and notes. ``frames`` is by file name, and ``reading`` holds the keywords with
    which to read them."""
    roles = roles_of(frames, reading)
    notes = [note for own in roles.values() for given in own for note in given.table.notes]
    edges, seasons = population.edges_of(roles), population.season_count(roles)
    sections, about = Sections(roles, edges, seasons), "of the stock, and of a catch that has none"
    unit = sections.unit()
    lines = [
        _TOP,
        guessed("name", name, "for the report"),
        guessed("unit", unit, about) if unit else needed("unit", "million crabs", about),
        *told({key: reading[key] for key in ("missing", "accept") if reading.get(key)}),
    ]
    for section in (
        population.structure(roles, edges, seasons),
        population.biology(roles, edges, seasons),
        population.recruitment(edges, seasons),
        *map(sections.fleet, sections.fleets),
    ):
        lines += ["", *section]
    lines += [line for survey in sections.surveys for line in sections.survey(survey)]
    lines += [*sections.tags(), "", "[model]", 'kind = "size-structured"']
    lines += [
        guessed("first_year", "equilibrium", 'under fishing; or "unfished", or "free"'),
        _STATUS,
    ]
    if roles.unused:
        lines += ["", "# CHECK: tables that are not used."]
        lines += [f"#   {one_line(words)}" for words in roles.unused]
    notes += [f"Not used: {words}." for words in roles.unused]
    return "\n".join(lines) + "\n", list(dict.fromkeys(notes))
