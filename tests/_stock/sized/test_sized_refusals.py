"""A size-structured stock file that cannot be used, or that would be read as something else."""

import pandas as pd
import pytest

from tests.sized_tables import EDGES, YEARS, changed, transitions, written
from tests.support import refusal

GIVEN = {"molt": {"file": "growth.csv", "seasons": [2]}}
POT_SIZES = {"file": "sizes.csv", "where": ["source=pots"]}
RELEASES = pd.DataFrame({"year": [2002], "season": 1, "released": 100})
RETURNS = pd.DataFrame({"release_year": 2002, "year": [2002, 2003], "returned": [9, 4]})
TAGS = {"releases": "out.csv", "returns": "back.csv", "sex": "male", "reporting_rate": 0.5}


def cell(column, value, row=0):
    return lambda table: table.assign(**{column: table[column].mask(table.index == row, value)})


def shares(table):
    return table.drop(columns="count").assign(proportion=0.2, sample_size=50)


def long_catch(years):
    return lambda t: pd.concat([t[t.year == 2001].assign(year=2008 - i) for i in range(years)])


def discards(table):
    return pd.concat([table.assign(kind="kept"), table.assign(kind="discarded", catch=0.5)])


CASES = {
    # Tables
    'row 2, column "proportion": -0.2 is negative': {
        "tables": {"sizes.csv": lambda t: cell("proportion", -0.2)(shares(t))}
    },
    "160 is outside the classes": {"tables": {"sizes.csv": cell("size_lower", 160)}},
    "the value is missing": {"tables": {"sizes.csv": cell("size_lower", None)}},
    "45 is not the lower edge": {"tables": {"sizes.csv": cell("size_lower", 45)}},
    "is nearly all outside": {
        "tables": {"sizes.csv": lambda t: t.assign(size_lower=t.size_lower / 10)},
        "fleet": {"sizes": POT_SIZES | {"pool": True}},
    },
    "no column count or proportion": {
        "tables": {"sizes.csv": lambda t: t.rename(columns={"count": "cpue"})}
    },
    "this row has no one sex": {"tables": {"sizes.csv": cell("sex", None)}},
    "does not say whose sizes": {
        "tables": {"sizes.csv": lambda t: t.drop(columns="sex")},
        "survey": {"sex": "female"},
    },
    "animals do not shrink": {
        "tables": {"growth.csv": cell("to_lower", 40, 2)(transitions())},
        "biology": GIVEN,
    },
    "from the class at 40 add up to 0.8": {
        "tables": {"growth.csv": cell("probability", 0.3)(transitions())},
        "biology": GIVEN,
    },
    "applied 2 times a year": {
        "tables": {"growth.csv": transitions()},
        "biology": {"molt": {"file": "growth.csv"}},
    },
    "1 is not a season of molting": {
        "tables": {"growth.csv": pd.concat([transitions().assign(season=s) for s in (1, 2)])},
        "biology": GIVEN,
    },
    "fleet=traps": {"fleet": {"where": ["fleet=traps"]}},
    '"pots" has no catch': {"tables": {"catch.csv": lambda t: t.assign(catch=0)}},
    "would count twice": {"fleet": lambda own: [*own, own[0] | {"name": "traps"}]},
    '"t" mixes weight with numbers in one series': {
        "tables": {"catch.csv": lambda t: cell("unit", "t", 4)(t.assign(unit="million crabs"))}
    },
    '"t" mixes weight with numbers in one index': {"tables": {"indices.csv": cell("unit", "t", 4)}},
    "not the unit of earlier rows": {"tables": {"indices.csv": cell("unit", "crabs", 4)}},
    '"bushels of crabs" is no unit': {"fleet": {"unit": "bushels of crabs"}},
    '"M crabs" is no unit': {"unit": "M crabs"},
    "does not say whether it is weight or numbers": {
        "unit": "million lb",
        "tables": {"catch.csv": lambda t: t.rename(columns={"catch": "catch (millions)"})},
    },
    'is not in "g"': {
        "tables": {"w.csv": pd.DataFrame({"size_lower": EDGES, "weight_kg": 0.1})},
        "biology": {"weight": {"file": "w.csv", "column": "weight_kg"}},
    },
    "Set multiplier = 0.001": {
        "tables": {"indices.csv": lambda t: t.assign(unit="thousand crabs")},
        "survey": {"catchability": {"prior": {"median": 1, "sd": 0.2}}},
    },
    "is not the sex of its [[tags]]": {
        "tables": {"out.csv": RELEASES, "back.csv": RETURNS.assign(sex=["male", "female"])},
        "tags": [TAGS],
    },
    "is not among the fleets": {
        "tables": {"out.csv": RELEASES, "back.csv": RETURNS.assign(fleet=["pots", "lines"])},
        "tags": [TAGS | {"fleets": ["pots"]}],
    },
    # What is kept
    "Set discard_mortality": {
        "tables": {"catch.csv": lambda t: t[(t.season == 1) | (t.sex == "male")]}
    },
    "nothing says which animals": {
        "tables": {"catch.csv": discards},
        "fleet": {"discard_mortality": 0.1},
    },
    'no animals for "pots discarded': {
        "tables": {"catch.csv": discards},
        "fleet": {"discard_mortality": 0.1, "retention": 1},
    },
    'no animals for "pots sizes (female, kept)"': {
        "tables": {"catch.csv": lambda t: t.assign(kind="discarded")},
        "fleet": {"discard_mortality": 0.1},
    },
    "how much of its total catch is discarded": {
        "tables": {"catch.csv": lambda t: t.assign(kind="total", discard_mortality=0.5)}
    },
    # Parameters and curves
    "seasons = -0.5 cannot be used": {"recruitment": {"seasons": [1, -0.5]}},
    "-0.2 cannot be used": {"recruitment": {"sizes": [1.2, -0.2]}},
    "adds up to 100": {"recruitment": {"sizes": [40, 60]}},
    "is the same in every class": {"recruitment": {"sizes": 45}},
    "is above 1 at every size": {"fleet": {"selectivity": 100}},
    "since a survey has it": {
        "fleet": {"selectivity": {"by": ["season"]}},
        "survey": {"selectivity": {"like": "pots"}},
    },
    "without a terminal molt for this sex": {
        "structure": {"terminal_molt": ["female"]},
        "biology": {"natural_mortality": {"female": 0.9, "male": {"by": ["maturity"]}}},
    },
    "blocks has no effect": {
        "fleet": {"selectivity": {"size_50": 80, "width": 20, "blocks": [2005]}}
    },
    "by has no effect": {"fleet": {"selectivity": {"size_50": 80, "width": 20, "by": ["sex"]}}},
    "whether it rises or falls": {
        "biology": {"molt": {"file": "molts.csv", "probability": {"size_50": 90, "width": 20}}}
    },
    "beside measured molts": {"biology": {"molt": {"file": "molts.csv", "slope": {"walk": 0.1}}}},
    "where is for a table": {"biology": {"molt": {"where": ["sex=male"]}}},
    "largest_size is below every class": {
        "fleet": {"retention": {"form": "free", "largest_size": 10}}
    },
    "Give width instead": {
        "fleet": {"selectivity": {"size_50": 80, "size_95": {"prior": {"mean": 99, "sd": [5]}}}}
    },
    "adult_size is past the last class": {"structure": {"adult_size": 200}},
    "two series of data would be named": {"survey": {"name": "pots kept (male, season 1)"}},
    # Limits
    "1,000,000,000 classes": {"structure": {"sizes": {"from": 0, "to": 10**9, "by": 1}}},
    "inf classes": {"structure": {"sizes": {"from": 0, "to": 1e300, "by": 1e-300}}},
    "at most 24 steps": {"structure": {"steps": [10**9, 1]}},
    "200 cells, and the limit is 160": {
        "structure": {
            "sizes": {"from": 40, "to": 140, "by": 2},
            "terminal_molt": ["female", "male"],
        }
    },
    "301 years, and the limit is 300": {"tables": {"catch.csv": long_catch(301)}},
    "at most 500 years": {"model": {"years": [YEARS[0], 10**9]}},
    "parameters, and the limit is 1,500": {"tables": {"catch.csv": long_catch(300)}},
}


@pytest.mark.parametrize("words", CASES)
def test_refused_with_one_message(words, tmp_path):
    assert words in refusal("assess", written(tmp_path, *changed(**CASES[words])))


@pytest.mark.parametrize(
    ("words", "changes"),
    {
        "counts only females": {
            "tables": {"indices.csv": lambda t: t.assign(sex="female")},
            "survey": {"catchability": 1},
        },
        "counts biomass": {
            "tables": {"indices.csv": lambda t: t.assign(unit="t")},
            "survey": {"catchability": 1},
        },
        "takes such a catchability": {"survey": {"catchability": {"walk": 0.1}}},
        "is not in numbers": {"fleet": {"unit": "t"}},
        "of which some may survive": {
            "tables": {"catch.csv": lambda t: t.assign(kind="total")},
            "fleet": {"minimum_size": 80, "discard_mortality": 0.2},
        },
        "no one number as their discard_mortality": {
            "tables": {"catch.csv": discards},
            "fleet": {"minimum_size": 80, "discard_mortality": "estimate"},
        },
    }.items(),
)
def test_a_kind_without_sizes_refuses_what_it_would_misread(words, changes, tmp_path):
    stock = written(tmp_path, *changed(**changes))
    assert words in refusal("assess", stock, "--kind", "production")


def test_another_mortality_cannot_replace_a_prior(tmp_path):
    prior = {"natural_mortality": {"prior": {"median": 0.9, "sd": 0.2}}}
    stock = written(tmp_path, *changed(biology=prior))
    assert "is not one number" in refusal("compare", stock, "--natural-mortality", "0.5,0.7")
