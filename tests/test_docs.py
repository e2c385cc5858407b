"""Every command and every piece of Python in the docs runs, in order, a page at a time."""

import re

import pytest

from scripts import manual
from scripts.manual import PAGES
from scripts.stock_reference import reference
from tests.support import ROOT


@pytest.mark.parametrize("page", list(filter(manual.has_code, PAGES)), ids=lambda page: page.stem)
def test_commands_and_code_run(page, request):
    if manual.shows_results(page):
        request.getfixturevalue("assumptions")
    shown = manual.run_page(page)
    remedy = f"Run: python -m scripts.manual {page.relative_to(ROOT)}"
    for output in shown.outputs:
        if not manual.agree(output.stored, output.printed):
            assert output.stored == output.printed, remedy
    assert [path for path in shown.figures if not path.exists()] == [], remedy


@pytest.mark.parametrize(
    ("stored", "printed", "same"),
    [
        ("F is 0.654 and 46%", "F is  0.655\nand 47%", True),
        ("12,300 and 9.99", "12,400 and 10.0", True),
        ("0.123456 3e-12 -0.00", "0.123471 8e-10 0.00", True),
        ("saved/report.html", "saved\\report.html", True),
        ("0.654", "0.656", False),
        ("0.600", "0.610", False),
        ("0.5", "-0.5", False),
        ("100", "200", False),
        ("in 2008", "in 2009", False),
        ("6 of 10 checks", "7 of 10 checks", False),
        ("is overfished", "is not overfished", False),
        ("", "1", False),
    ],
)
def test_only_the_last_digit_of_stored_output_may_differ(stored, printed, same):
    assert manual.agree(stored, printed) is same


def test_the_last_year_of_a_range_must_be_exact():
    assert not manual.agree("over 2005-2024.", "over 2005-2023.")


def test_a_page_is_filled_with_its_output_and_figure(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "<!-- file: n.txt -->\n```text\n42\n```\n"
        "```python\nimport pathlib\nprint(pathlib.Path('n.txt').read_text() + 'more')\n```\n"
        "<!-- output: 1 -->\n```text\n```\n"
        "```sh\nsapidus assess georgia --out saved\n```\n"
        "<!-- figure: saved data -->\n![The data](figures/page-data.svg)\n"
    )
    manual.update(page)
    assert "<!-- output: 1 -->\n```text\n42\n...\n```\n" in page.read_text()
    assert "<svg" in (tmp_path / "figures" / "page-data.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<!-- output: 3 -->\nNo block", "lacks its block"),
        ("```sh\nsapidus assess nothing.toml\n```", "nothing.toml"),
        (
            "```python\nimport os\nprint(os.getcwd())\n```\n<!-- output: 1 -->\n```text\n```",
            "readers do not have",
        ),
    ],
)
def test_a_faulty_page_is_refused(text, cause, tmp_path):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(manual.PageError, match=cause):
        manual.run_page(tmp_path / "page.md")


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_stock_file_reference_is_that_of_the_schema():
    assert reference() in (ROOT / "docs" / "stock-file.md").read_text(encoding="utf-8")
