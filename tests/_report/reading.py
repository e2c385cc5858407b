"""What a reader finds in each form of a report, and the numbers of ``result.json`` to hold it to.

Nothing here uses the code that words or draws a report, but to have it written.
"""

import io
import json
import lzma
import re
import shutil
from collections import defaultdict
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import docx
import lxml.html
import numpy as np
import pytest
from docx.oxml.ns import qn
from PIL import Image

from sapidus._report.document import compose, figures
from sapidus._report.html import report_html
from sapidus._report.outline import outline
from sapidus._report.word import report_docx
from sapidus._result import _from_content
from tests.support import ROOT

FROZEN = {
    path.name.removesuffix(".json.xz"): path
    for path in sorted((ROOT / "tests" / "frozen").glob("results-*/*.json.xz"))
}
NUMBER = r"[<>]?-?\d(?:[\d,]*\d)?(?:\.\d+)?(?:e[-+]\d+)?%?"


@cache
def frozen(name):
    return _from_content(json.loads(lzma.decompress(FROZEN[name].read_bytes())))


class Form(NamedTuple):
    """All the text, with single spaces; each table's rows, heading first; and the alt texts."""

    text: str
    tables: list
    alts: list


def _spaced(text):
    return " ".join(text.split())


def read_html(html):
    main = lxml.html.fromstring(html).find(".//main")
    tables = [
        [[_spaced(cell.text_content()) for cell in row] for row in table.iter("tr")]
        # The sliders' readout is filled in by a script, and is tested in a browser.
        for table in main.xpath(".//table[not(preceding-sibling::p[@role='status'])]")
    ]
    text = " ".join(part.text_content() for part in main.iter("h1", "h2", "p", "li", "td"))
    return Form(_spaced(text), tables, [image.get("alt") for image in main.iter("img")])


def read_word(content):
    body = docx.Document(io.BytesIO(content)).element.body

    def said(element):
        return _spaced("".join(text.text or "" for text in element.iter(qn("w:t"))))

    tables = [
        [[said(cell) for cell in row.iter(qn("w:tc"))] for row in table.iter(qn("w:tr"))]
        for table in body.iter(qn("w:tbl"))
    ]
    alts = [picture.get("descr") for picture in body.iter(qn("wp:docPr"))]
    return Form(" ".join(map(said, body.iter(qn("w:p")))), tables, alts)


def read_terminal(result):
    from rich.console import Console

    from sapidus._report.terminal import print_summary

    stream = io.StringIO()
    print_summary(result, Console(file=stream, width=10_000, color_system=None))
    return Form(_spaced(stream.getvalue()), [], [])


def forms_of(result):
    """The page, the Word file and the terminal. Figures are blank, since painting them is slow."""
    return {
        "page": read_html(html_of(result)),
        "Word": read_word(word_of(result)),
        "terminal": read_terminal(result),
    }


def html_of(result):
    """The page, with blank figures of the right shape."""
    page, images = compose(result), {}
    for figure in figures(page):
        height = figure.height * -(-len(figure.panels) // figure.columns)
        svg = f'<svg xmlns="http://www.w3.org/2000/svg" width="7.2in" height="{height}in"/>'
        images[figure.name] = svg.encode()
    return report_html(result, page, images)


def word_of(result):
    page, images = compose(result), {}
    for figure in figures(page):
        height = figure.height * -(-len(figure.panels) // figure.columns)
        Image.new("1", (72, round(10 * height))).save(blank := io.BytesIO(), "png")
        images[figure.name] = blank.getvalue()
    return report_docx(outline(result, page), images)


@contextmanager
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        yield launched
        launched.close()


def shows(text, values):
    """Whether each of ``values`` rounds to this number, as it is printed."""
    digits = text.lstrip("<>").rstrip("%").replace(",", "")
    values = np.asarray(values, dtype=float) * (100 if text.endswith("%") else 1)
    if text[0] in "<>":
        return values < float(digits) if text[0] == "<" else values > float(digits)
    mantissa, _, power = digits.partition("e")
    step = 10.0 ** (int(power or 0) - len(mantissa.partition(".")[2]))
    return abs(values - float(digits)) <= 0.50001 * step


def row_of(content, wanted):
    """``"abundance stage=adult"`` is the latest such estimate, of the first model that has one.
    With ``first`` it is the earliest, and a label of ``*`` is any."""
    quantity, *terms = re.split(r" (?=\w+=|first$)", wanted)
    labels = dict(term.split("=") for term in terms if term != "first")
    rows = [
        row
        for row in content["estimates"]
        if row["quantity"] == quantity and row["estimate"] is not None
        if row["group"].keys() <= labels.keys()
        if all(value in ("*", str((row | row["group"]).get(key))) for key, value in labels.items())
    ]
    assert rows, f"result.json has no {wanted}"
    own = [row for row in rows if row["model"] == rows[0]["model"]]
    return own[0 if "first" in terms else -1]


def assert_says(text, claim, content):
    """``claim`` is words of the text, in which ``…`` stands for any, ``{wanted}`` for the estimate
    that :func:`row_of` finds with any interval that follows it, and ``{wanted:time}`` for its time.
    """
    pieces = re.split(r"\{(.+?)\}", claim)
    pattern = f"({NUMBER})".join(re.escape(words).replace("…", ".*?") for words in pieces[::2])
    found = re.search(pattern, text)
    assert found, f"nothing reads: {claim}"
    for place, field in enumerate(pieces[1::2], 1):
        wanted, _, key = field.partition(":")
        row = row_of(content, wanted)
        assert shows(found[place], row[key or "estimate"]), f"{found[0]}: {field} is {row}"
        limits = re.match(
            rf"[^\d.,(]*\(95% interval ({NUMBER}) to ({NUMBER})\)", text[found.end(place) :]
        )
        if limits and not key:
            assert shows(limits[1], row["lower"]) and shows(limits[2], row["upper"]), (
                found[0],
                row,
            )


def _numbers(name, held, year=None):
    """Each number within part of a result, with its path and any year."""
    if isinstance(held, dict):
        for key, inner in held.items():
            yield from _numbers(f"{name}.{key}", inner, held.get("year"))
    elif isinstance(held, list):
        dated = isinstance(year, list) and len(year) == len(held)
        for place, inner in enumerate(held):
            yield from _numbers(name, inner, year[place] if dated else None)
    elif isinstance(held, int | float) and not isinstance(held, bool):
        yield name, held, year if isinstance(year, int | float) else np.nan


def _all_numbers(content):
    for row in content["estimates"]:
        for key, value in (row | row["group"]).items():
            name = row["quantity"] + ("" if key == "estimate" else f".{key}")
            yield from _numbers(name, value, row["time"])
    for part in ("tables", "models", "settings"):
        yield from _numbers(part, content[part])
    for step in content["steps"].values():
        yield from _all_numbers(step)


def sources(content):
    """Every list of numbers in a result and its steps, by name, each beside their years.

    An estimate's is ``index``, ``index.lower``, ``index.time`` or ``index.size`` for a label, and a
    table's is such as ``tables.surveys.observed``.
    """
    found = defaultdict(list)
    for name, *pair in _all_numbers(content):
        found[name].append(pair)
    for name in ("abundance", "exploitation_rate"):
        rows = [row for row in content["estimates"] if row["quantity"] == name]
        if totals := [row["estimate"] for row in rows if row["estimate"] and not row["group"]]:
            found[f"{name}/mean"] = [(value / np.mean(totals), year) for value, year in found[name]]
    for end in ("", ".lower", ".upper"):
        pairs = found.get(f"abundance{end}", [])
        found[f"abundance/million{end}"] = [(value / 1e6, year) for value, year in pairs]
    return {name: np.array(pairs, dtype=float).T for name, pairs in found.items() if pairs}


def holds(source, drawn, years=None):
    """Whether each value drawn is in the source: in the same year, if both have years."""
    values, dated = source
    drawn = np.asarray(drawn, dtype=float)
    known = np.isfinite(drawn)
    if years is None or np.isnan(dated).all():
        return bool(known.any() and np.isin(drawn[known].round(9), values.round(9)).all())
    pairs = set(zip(dated, values.round(9), strict=True))
    points = zip(np.round(np.asarray(years, float))[known], drawn[known].round(9), strict=True)
    return bool(known.any()) and set(points) <= pairs
