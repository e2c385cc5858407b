"""The reports of measures: options against the status quo, and the explorer's sliders."""

import json
import re
from functools import cache
from itertools import product

import numpy as np
import pytest

import sapidus
from sapidus._report.document import compose
from sapidus._result import _from_content
from tests._report.reading import NUMBER, browser, forms_of, html_of, read_html, shows
from tests.management import sized

HOSTILE = "</script><img src=x onerror=\"alert(1)\"><b>'bold'</b> &amp;"
GRID = {"efforts": [0, 0.5, 1.25], "minimum_sizes": [140, 150], "closure_days": [45]}


@cache
def projected():
    cut = {"goal": {"harvest_cut": 0.2}}
    return sized.project(
        {"name": HOSTILE, "limit": {"maximum": 160, "sex": "female"}},
        {"name": "effort", "effort": "solve"} | cut,
        {"name": "closure", "closure": {"start": 9, "days": "solve"}} | cut,
        {"name": "too weak", "effort": "solve", "compliance": 0.1} | cut,
        {"name": "quota", "kind": "catch", "catch": 60, "limit": {"minimum": 135}},
        advice={"explorer": GRID, "lb_per_bushel": 40},
        explorer=True,
    )


def delaware(*rules, **advice):
    sections = [{"name": str(i), "kind": "measures"} | rule for i, rule in enumerate(rules)]
    stock = sapidus.examples.load("delaware-bay")
    return sapidus.assess(stock.with_settings({"rule": sections, "advice": advice}), quick=True)


def test_the_first_paragraph_gives_each_option_s_cost_and_gain_in_every_form():
    result = projected()
    cost = -result.value("landings_change", rule=HOSTILE, time=2025)
    gain = result.value("stock_change", rule=HOSTILE, time=2028)
    risk = result.value("probability_overfishing", rule="status quo")
    pounds = result.value("catch_advice_lb", rule="quota")
    for form in forms_of(result).values():
        assert "If fishing goes on at its mean of 2022-2024" in form.text
        assert f"with overfishing in {risk:.0%} of years" in form.text
        assert (
            f'"{HOSTILE}" costs {cost:.1%} of the landings in 2025 and leaves {gain:.1%} more '
            "female spawning biomass in 2028"
        ) in form.text
        assert f'"closure" needs {result.value("solved_days"):.0f} days' in form.text
        assert re.findall(r'"([^"]*)" advises', form.text) == ["quota"]
        assert f"about {pounds / 1e6:.1f} million lb" in form.text
    assert any('"too weak" is left out, because no size' in p for p in compose(result).leading)


def test_equivalent_options_stand_side_by_side_and_only_catches_are_advice():
    result, forms = projected(), forms_of(projected())
    for form in (forms["page"], forms["Word"]):
        header, *rows = next(table for table in form.tables if table[0][0] == "Option")
        assert header == ["Option", "effort", "closure"]
        cells = {name: own for name, *own in rows}
        for year, fleet in product((2025, 2028), ("pots", "recreational")):
            for rule, cell in zip(header[1:], cells[f'Of "{fleet}" in {year}'], strict=True):
                change = result.value("landings_change", rule=rule, fleet=fleet, time=year)
                assert shows(cell, change)
        advice = next(table for table in form.tables if "In bushels" in table[0])
        assert [row[0] for row in advice[1:]] == ["quota"]
        assert "Chance below threshold in 2026 with no further catch" in advice[0]
        grid = next(table for table in form.tables if table[0][0] == "Effort")
        assert len(grid) == 1 + 4 * 3 * 2
    assert "Equivalent options for a cut of 20%" in forms["terminal"].text


def test_an_expected_catch_names_the_years_that_its_effort_is_set_against():
    stock = sized.stock().with_settings({"rule": [{"name": "a", "kind": "measures", "effort": 1}]})
    said = " ".join(compose(sapidus.assess(stock, quick=True)).advice)
    assert "It starts from the mean fishing of 2022-2024." in said


def test_an_expected_catch_is_never_called_advice():
    weak = {"effort": "solve", "compliance": 0.1, "goal": {"harvest_cut": 0.5}}
    assessed = delaware(weak, {"effort": 0.5}, crabs_per_lb=3)
    catch = assessed.value("catch_advice")
    first = " ".join(compose(assessed).advice)
    assert f"sets no catch. Under it a catch of {catch:.1f} million crabs is expected" in first
    assert f"about {catch / 3:.2f} million lb" in first
    few = {"years": 2, "replicates": 20}
    evaluated = sapidus.evaluate(assessed, scenarios=["as assessed"], **few)
    for result in (assessed, sapidus.project(assessed, **few), evaluated):
        page = compose(result)
        said = " ".join([page.title, *page.said, *(table.caption for table in page.summary)])
        assert '"0" is left out, because no size' in said
        assert re.search("not a quota|none is a quota", said)
        assert not re.search("advises|atch advice", said)
        assert "<script" not in html_of(result) and "script-src" not in html_of(result)
    compared = read_html(html_of(sapidus.compare([assessed, assessed]))).text
    assert "advice is unchanged" not in compared


def test_the_grid_is_a_long_table():
    table, grid = projected().table("explorer"), projected()._stored("explorer")
    assert len(table) == 4 * 3 * 2 * 4
    row = table.query("effort == 0.5 and minimum_size == 150 and closure_days == 0").iloc[-1]
    assert (row.year, row.stock) == (2028, grid["stock"][1][2][0][-1])
    assert row.probability_rebuilt == grid["probability_rebuilt"][1][2][0]
    usual = table[(table.effort == 1) & table.minimum_size.isna() & (table.closure_days == 0)]
    assert usual.landings_change.tolist() == [0] * 4


def regridded(shape, years=4):
    """The same projection with a made-up grid of another shape."""
    content, rng = json.loads(projected().to_json()), np.random.default_rng(0)
    grid = content["tables"]["explorer"]
    grid["efforts"], grid["status_quo"] = np.linspace(1, 2, shape[0]).tolist(), [0, 0, 0]
    grid["sizes"] = [None, *range(131, 130 + shape[1])]
    grid["closure_days"] = list(range(shape[2]))
    for name in ("landings", "stock", "landings_change", "stock_change"):
        grid[name] = rng.uniform(size=(*shape, years)).tolist()
    for name in ("overfishing", "depleted", "rebuilt"):
        grid[f"probability_{name}"] = rng.uniform(size=shape).tolist()
    return _from_content(content)


def test_an_axis_with_one_value_has_no_slider_and_the_largest_grid_is_small():
    assert html_of(regridded((3, 1, 2))).count('type="range"') == 2
    assert len(html_of(regridded((13, 9, 9), years=50)).encode()) < 2e6


@pytest.fixture(scope="module")
def chromium():
    with browser() as launched:
        yield launched


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return projected().save(tmp_path_factory.mktemp("options"))


def test_each_slider_finds_the_numbers_of_the_result(chromium, saved):
    grid = json.loads((saved.parent / "result.json").read_text("utf-8"))["tables"]["explorer"]
    page, complaints, requests = chromium.new_page(viewport={"width": 320, "height": 700}), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(saved.as_uri())
    lines = set()

    def check(effort, size, closure):
        own = {k: v[effort][size][closure] for k, v in grid.items() if np.ndim(v) > 2}
        risks = [own[f"probability_{name}"] for name in ("overfishing", "depleted", "rebuilt")]
        for kind, end in (("value", ""), ("change", "_change")):
            landings, stock = own[f"landings{end}"], own[f"stock{end}"]
            wanted = [landings[0], landings[-1], stock[-1], *([] if end else risks)]
            shown = list(filter(None, page.locator(f"td.{kind}").all_inner_texts()))
            assert all(shows(text, value) for text, value in zip(shown, wanted, strict=True))
        said = re.search(f"are ({NUMBER})", page.get_by_role("status").inner_text())
        assert shows(said[1], own["landings"][0])
        lines.add(page.locator("polyline.option").last.get_attribute("points"))

    check(2, 0, 0)
    effort = page.get_by_role("slider", name="Effort")
    effort.focus()
    for keys, at in (
        (["ArrowLeft"], (1, 0, 0)),
        (["Tab", "End"], (1, 2, 0)),
        (["ArrowLeft"], (1, 1, 0)),
        (["Tab", "ArrowRight"], (1, 1, 1)),
    ):
        for key in keys:
            page.keyboard.press(key)
        check(*at)
    effort.click(position={"x": effort.bounding_box()["width"] - 3, "y": 20})
    check(3, 1, 1)
    assert effort.get_attribute("aria-valuetext") == "125% of recent"
    assert len(lines) == 6
    assert HOSTILE in page.locator("#summary").inner_text()
    assert page.locator("img[onerror], b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [saved.as_uri()]
    assert saved.stat().st_size < 3e6
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    found = axe.run(page, context=".controls").response["violations"]
    assert [one["id"] for one in found] == []
    page.emulate_media(media="print")
    assert page.locator(".explorer .listing").is_visible() and not effort.is_visible()


def test_without_scripts_the_explorer_is_a_table(chromium, saved):
    page = chromium.new_page(java_script_enabled=False)
    page.goto(saved.as_uri())
    assert page.locator(".explorer .listing").is_visible()
    assert page.get_by_role("slider").count() == 0
