"""The reports of a size-structured stock use the measure, unit and year that its verdict does."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import sapidus
from sapidus._report.document import compose, figures
from sapidus._report.page import Guide, Line
from sapidus._report.pages.assess import first_page, sexes, status, verdict
from sapidus._report.pages.assess.doubts import PLAINLY
from sapidus._result import _from_content
from tests._report.reading import assert_says, frozen, html_of, read_html, read_terminal

SIZED = "assess-size-structured"


def content_of(result):
    return json.loads(result.to_json())


def failing(result, *names):
    content = content_of(result)
    for check in content["checks"]:
        check["passed"] = False if check["name"] in names else check["passed"]
    return _from_content(content)


def figure(result, name):
    return next(one for one in figures(compose(result)) if one.name == name)


def verdict_of(result):
    return verdict.findings(result, result._stored("status"))[0]


def drawn(part):
    return {one.name: one for one in figures(part)}


def small(**levels):
    """Twelve years of the simulated crabs, in four classes and one season, counted in thousands."""
    folder = sapidus.examples.path("simulated-blue-crab").parent
    catch, indices, sizes = (
        pd.read_csv(folder / f"{name}.csv").query("year > 2012")
        for name in ("catch", "indices", "sizes")
    )
    catch = catch.query("fleet == 'pots'").groupby(["year", "sex"], as_index=False).catch.sum()
    indices = indices.query("survey == 'dredge'").groupby("year", as_index=False)["index"].sum()
    edges = np.array([30, 80, 120, 150, 200])
    sizes = sizes.query("source == 'dredge'")
    sizes = sizes.assign(size_lower=edges[edges.searchsorted(sizes.size_lower, "right") - 1])
    tables = {
        "catch": catch.assign(catch=1000 * catch.catch),
        "indices": indices.assign(index=1000 * indices["index"]),
        "sizes": sizes.groupby(["year", "sex", "size_lower"], as_index=False)["count"].sum(),
    }
    settings = {
        "unit": "1000 crabs",
        "structure": {"sizes": edges.tolist(), "sexes": ["female", "male"]},
        "biology": {
            "natural_mortality": 0.9,
            "weight": {"coefficient": 0.001089, "exponent": 2.363},
            "weight_unit": "g",
            "maturity": {"size_50": 140, "size_95": 160},
            "molt": {"intercept": 60, "slope": 0, "spread": 15},
        },
        "fleet": [{"name": "pots", "file": "catch", "selectivity": {"size_50": 85, "width": 30}}],
        "survey": [
            {"name": "dredge", "file": "indices", "column": "index", "cv": 0.15, "timing": 0}
            | {"counts": "numbers", "catchability": 1, "sizes": {"file": "sizes"}}
        ],
        "model": {"kind": "size-structured"},
        "status": levels,
    }
    return sapidus.Stock.from_tables(settings, tables)


@cache
def assessed():
    return sapidus.assess(small(), quick=True)


@cache
def by_numbers():
    levels = {"abundance_threshold": 9000, "exploitation_threshold": 0.3}
    return sapidus.assess(small(sex="female", stage="adult", **levels), quick=True)


def test_the_share_at_equilibrium_is_not_shown_as_the_threshold():
    result = frozen(SIZED)
    first, part = first_page.part(result), status.part(result)
    text = " ".join([*part.findings, *first.advice, *(str(t.cells) for t in part.summary)])
    assert f"{result.value('exploitation_threshold'):.1%}" not in text
    assert "start of" not in text and "dead discards" in text
    size, fishing = first.lead.panels
    for panel, measure, quantity, labels in (
        (size, "abundance", "spawning_biomass", {}),
        (fishing, "fishing_mortality", "fishing_mortality", {"sex": "female"}),
    ):
        assert list(panel.layers[0].y) == result.select(quantity, **labels).estimate.tolist()
        levels = [result.value(f"{measure}_{role}") for role in ("threshold", "target")]
        assert [one.y for one in panel.layers if isinstance(one, Guide)] == levels


def test_mean_recruitment_gives_no_sustainable_catch():
    part = status.part(frozen(SIZED))
    titles = [panel.title for panel in drawn(part)["equilibrium"].panels]
    assert titles == ["Spawning potential", "Recruitment"]
    assert "So there is no MSY" in part.sections[1].blocks[-2]


@pytest.mark.parametrize(
    ("check", "words"),
    [
        ("data_conflict", "sizes and the surveys disagree"),
        ("size_fit", "cannot match the sizes"),
        ("reference_fishing", "harder than any fleet could"),
    ],
)
def test_the_first_paragraph_says_what_undermines_it(check, words):
    sound, unsound = frozen(SIZED), failing(frozen(SIZED), check)
    assert words in verdict_of(unsound) and words not in verdict_of(sound)
    assert len(first_page.part(unsound).advice[0]) > len(first_page.part(sound).advice[0])


def test_every_check_has_a_plain_sentence():
    assert set(frozen(SIZED).checks.name) <= set(PLAINLY)


@pytest.mark.parametrize(
    ("stock", "males", "words"),
    [
        (0.02, 0.95, "it is likely that they suffer overfishing (probability 95%)"),
        (0.02, 0.3, "it is possible that they suffer overfishing (probability 30%)"),
        (0.2, 0.6, None),
        (0.95, 0.02, None),
    ],
)
def test_a_sex_that_fares_worse_is_named(stock, males, words):
    content = content_of(frozen(SIZED))
    for row in content["estimates"]:
        if row["quantity"] == "probability_overfishing":
            row["estimate"] = males if row["group"] == {"sex": "male"} else stock
    said = sexes.worse_off(_from_content(content), content["tables"]["status"])
    assert said == ([f"Judged on their own, males fare worse: {words}."] if words else [])


def test_an_undefined_threshold_is_not_filled_from_one_sex():
    content = content_of(frozen(SIZED))
    for role in ("threshold", "target"):
        content["tables"]["status"]["goals"][f"exploitation_{role}"]["undefined"] = "of a test"
    result = _from_content(content)
    assert "overfishing is not known" in verdict_of(result)
    fishing = first_page.part(result).lead.panels[1]
    assert not any(isinstance(layer, Guide) for layer in fishing.layers)
    assert "kobe" not in drawn(status.part(result))


def test_a_withheld_size_is_nowhere_in_the_report():
    result = frozen(SIZED)
    page = compose(failing(result, "scale"))
    blocks = [*page.summary, *(block for section in page.sections for block in section.blocks)]
    text = " ".join(
        [*page.said, *(str(block.cells) for block in blocks if hasattr(block, "cells"))]
    )
    assert f"{result.value('spawning_biomass', time=2024):,.0f}" not in text
    assert np.mean(page.lead.panels[0].layers[0].y) == pytest.approx(1)
    labels = {(one.name, panel.y_label) for one in figures(page) for panel in one.panels}
    absolute = {name for name, label in labels if label.endswith(("(t)", "(million crabs)"))}
    assert absolute == {"exploitation", "catch-fits"}


def test_the_long_tables_have_their_documented_columns():
    result, fitted = frozen(SIZED), "series year observed fitted lower upper residual"
    for name, columns in {
        "catch_fits": fitted,
        "mean_sizes": fitted,
        "size_fits": "series year size observed fitted effective_size residual",
        "tag_fits": "series year years_at_large observed fitted",
        "molt_fits": "series premolt_size observed fitted",
        "numbers_at_size": "year sex maturity size number",
        "likelihood": "source objective",
        "assumptions": "refit year spawning_biomass",
    }.items():
        assert list(result.table(name)) == columns.split()
    totals = result.table("numbers_at_size").groupby("year").number.sum()
    assert totals.to_numpy() == pytest.approx(result.select("abundance").estimate.to_numpy())
    assert result.table("likelihood").objective.sum() == pytest.approx(result.models.objective[0])


def test_a_fit_of_today_keeps_the_quantities_that_the_first_page_reads():
    def names(result):
        return {(row["quantity"], *sorted(row["group"])) for row in content_of(result)["estimates"]}

    stems = ("abundance", "spawning", "probability", "reference", "exploitation", "catch_advice")
    kept = {name for name in names(frozen(SIZED)) if name[0].startswith(stems)}
    assert {name for name in kept - names(assessed()) if "maturity" not in name} == set()


def test_numbers_under_status_give_a_share_of_one_sex_in_a_unit_that_reads():
    claims = [
        "start of 2024…adult females stood at {abundance sex=female stage=adult} thousand crabs, "
        "against a threshold of 9,000",
        "the catch took {exploitation_rate sex=female} of the females, against a threshold of "
        "30.0%",
        "advises a catch of {catch_advice rule=*} thousand crabs",
    ]
    text, content = read_terminal(by_numbers()).text, content_of(by_numbers())
    for claim in claims:
        assert_says(text, claim, content)
    assert not any(f"{digit} 1000 crabs" in text for digit in range(10))


def test_a_projection_of_spawners_starts_in_the_last_year_with_a_catch():
    result = sapidus.project(assessed(), years=2, replicates=30, rules=["target rate"])
    page, rows = compose(result), result.select("spawning_biomass", rule="target rate")
    panel = figure(result, "fans").panels[0]
    assert panel.y_label == "Female spawning biomass (t)"
    assert list(panel.layers[1].x) == rows.time.tolist() == [2024, 2025, 2026]
    assert list(panel.layers[1].y) == rows.estimate.tolist()
    assert "Chance below threshold in 2026 with no further catch" in page.summary[0].header
    text = read_html(html_of(result)).text
    assert "below its lowest on record" in text and "dead discards" in text
    limit = "true F on females is above its threshold, an F of {fishing_mortality_threshold}"
    assert_says(text, limit, content_of(assessed()))


def test_an_evaluation_draws_spawners_a_year_before_its_first_catch():
    only = {"rules": ["index"], "scenarios": ["as assessed"]}
    result = sapidus.evaluate(assessed(), years=2, replicates=2, **only)
    starts = [panel.layers[0].x[0] for panel in figure(result, "paths").panels]
    assert starts == [2024, 2025]


def test_compare_uses_the_measures_of_status_only_where_they_agree():
    alike = sapidus.compare([assessed(), assessed()])
    size, _, fishing = figure(alike, "comparison").panels
    assert (size.y_label, fishing.title) == ("Female spawning biomass (t)", "F on females")
    assert isinstance(line := fishing.layers[0], Line)
    assert list(line.y) == assessed().select("fishing_mortality", sex="female").estimate.tolist()

    mixed = sapidus.compare([assessed(), by_numbers()])
    size, _, fishing = figure(mixed, "comparison").panels
    assert (size.y_label, fishing.title) == ("Abundance (1000 crabs)", "Exploitation rate")
    text = read_terminal(mixed).text
    assert "different measures: F on females and exploitation rate of females" in text
    assert "The catch and surveys are the same" in text
