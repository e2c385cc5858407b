"""``init`` on several long tables."""

import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sapidus
from tests.sized_tables import EDGES, made_up
from tests.support import outside, refusal, run


def saved(tables):
    for name, table in tables.items():
        table.to_csv(name, index=False)
    return list(tables)


def drafted(*words):
    """The settings, and the stock, once each needed line has its example."""
    done, file = run("init", *words, "--out", "new.toml"), Path("new.toml")
    assert done.status == 0, done.err
    with pytest.raises(sapidus.InputError):
        sapidus.load_stock(file)
    text = re.sub(r"(?m)^# (\w+ = .*# CHECK, needed)", r"\1", file.read_text(encoding="utf-8"))
    file.write_text(text, encoding="utf-8")
    return tomllib.loads(text), sapidus.load_stock(file)._setup()


def test_the_example_is_drafted_with_all_of_its_data():
    folder = sapidus.examples.path("simulated-blue-crab").parent
    settings, setup = drafted(*(shutil.copy(file, ".") for file in sorted(folder.glob("*.csv"))))
    assert settings["structure"]["sizes"] == {"from": 30, "to": 200, "by": 10}
    own = sapidus.examples.load("simulated-blue-crab")._setup()
    totals = [
        sorted(np.nansum(source.values) for source in each.data.sources[:-1])
        for each in (setup, own)
    ]
    assert totals[0] == pytest.approx(totals[1])
    assert "truth.csv: its columns do not say" in Path("new.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("case", "classes", "fleets"),
    [
        ("blue_crab_north_carolina", 23, 1),
        ("blue_king_crab_st_matthew", 3, 3),
        ("snow_crab_bering", 22, 2),
    ],
)
def test_outside_cases_are_drafted(case, classes, fleets):
    folder = outside(f"sized_{case}")
    files = sorted(folder.glob("*.csv"))
    files += [folder / "expected" / "transition.csv"] if "carolina" in case else []
    blueprint = drafted(*(shutil.copy(file, ".") for file in files))[1].model.plan.blueprint
    assert (blueprint.layout.classes, len(blueprint.fleets)) == (classes, fleets)


def test_what_only_the_user_knows_is_not_guessed():
    assert run("init", *saved(made_up()[1])).status == 0
    settings = tomllib.loads(Path("stock.toml").read_text(encoding="utf-8"))
    assert list(settings["biology"]) == ["molt"]
    assert "unit" not in settings and "seasons" not in settings["structure"]
    assert "timing" not in settings["survey"][0]


def test_measured_crabs_a_wide_table_and_a_filter():
    tables = made_up()[1]
    sizes, catch, index = tables["sizes.csv"], tables.pop("catch.csv"), tables.pop("indices.csv")
    crabs = sizes.loc[sizes.index.repeat(5)].drop(columns="count").reset_index(drop=True)
    crabs["width"] = crabs.pop("size_lower") + np.arange(len(crabs)) * 7.3 % 20
    tables["sizes.csv"] = crabs.replace({"pots": "landings"})
    series = {"landings": catch.groupby("year").catch.sum().values, "trawl": index["index"]}
    tables["yearly.csv"] = pd.DataFrame({"year": index.year, **series})
    settings, setup = drafted(*saved(tables), "--where", "year>=2002")
    assert settings["structure"]["sizes"] == {"from": EDGES[0], "to": 140, "by": 5}
    assert setup.data.years[0] == 2002
    assert {"trawl sizes (male)", "landings sizes (male, kept)"} <= {
        source.name for source in setup.data.sources
    }


def test_sizes_of_nobody_are_pointed_out():
    tables = made_up()[1]
    tables["sizes.csv"] = tables["sizes.csv"].replace({"trawl": "seine"})
    assert 'no one fleet or survey is named "seine"' in run("init", *saved(tables)).out


def test_tables_without_sizes_are_refused():
    tables = made_up()[1]
    del tables["sizes.csv"]
    assert "None of these tables holds sizes" in refusal("init", *saved(tables))
    assert not Path("stock.toml").exists()
