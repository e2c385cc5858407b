"""Every command and every piece of Python in the docs runs, in order, a page at a time."""

import re
import shlex

import pytest

from scripts.stock_reference import reference
from tests.support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem
)
def test_commands_and_code_run(page, monkeypatch):
    # Each subject's own tests draw its figures.
    monkeypatch.setattr("sapidus._report.charts.render", lambda _, mark: {"svg": mark.encode()})
    namespace = {}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), namespace)
            continue
        for line in text.replace("\\\n", " ").splitlines():
            if line.startswith("sapidus "):
                done = run(*shlex.split(line, comments=True)[1:])
                assert done.status == 0, f"{line}\n{done.err}"


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_stock_file_reference_is_that_of_the_schema():
    assert reference() in (ROOT / "docs" / "stock-file.md").read_text(encoding="utf-8")
