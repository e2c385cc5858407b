"""Every validation row that is not a long study is computed and judged, and the pages are fresh."""

import numpy as np
import pytest

from scripts import headlines
from scripts.docs import read_generated
from scripts.validation import LONG, OUTSIDE, Row, _pages, _record, groups
from scripts.validation._tolerances import ARITHMETIC, SEARCH, carried, chance_in_share, rounded

GROUPS, RECORD = groups(), _record.load()
REMEDY = "Run: python -m scripts.validation --write"


@pytest.mark.parametrize("name", [name for name, group in GROUPS.items() if group.runs != LONG])
def test_rows_agree_or_differ_as_recorded(name, monkeypatch, tmp_path):
    if GROUPS[name].runs != OUTSIDE:
        monkeypatch.setattr("tests.support.OUTSIDE", tmp_path / "absent")
    try:
        rows = _record.compute(GROUPS[name])
    except pytest.skip.Exception as reason:
        assert GROUPS[name].runs == OUTSIDE or "outside" not in str(reason), "mark it OUTSIDE"
        raise
    assert _record.faults(rows, RECORD[name]) == []
    now, then = (
        [{key: entry.get(key) for key in _record.STATED} for entry in entries]
        for entries in (map(_record.entry, rows), RECORD[name])
    )
    assert now == then, f"{REMEDY} {name}"


def test_every_row_is_recorded_and_each_difference_has_its_cause():
    assert list(RECORD) == list(GROUPS), f"{REMEDY} --long"
    entries = [entry for own in RECORD.values() for entry in own]
    assert [entry["what"] for entry in entries if ("held" in entry) != ("known" in entry)] == []


def test_the_pages_are_those_of_the_record():
    for (page, name), text in _pages.parts(RECORD).items():
        assert read_generated(page, name) == text, REMEDY


def test_the_readme_has_the_figures_of_the_pages():
    stored = read_generated("../README.md", "headlines")
    assert stored == headlines.table(), "Run: python -m scripts.headlines"


@pytest.mark.parametrize(
    ("ours", "known", "held", "fault"),
    [
        ([1.004, 1.996], "", None, ""),
        ([1.006, 2], "", None, "outside its tolerance"),
        ([1, np.nan], "", None, "missing"),
        ([1, np.nan], "A cause.", None, "missing"),
        ([1, 2], "A cause.", {"1": 2.5}, "but agrees"),
        ([1, 2.504], "A cause.", {"1": 2.5}, ""),
        ([1, 2.506], "A cause.", {"1": 2.5}, "has moved"),
        ([1.006, 2.5], "A cause.", {"1": 2.5}, "has moved"),
    ],
)
def test_a_row_can_fail(ours, known, held, fault):
    found = Row("What", "Source", [1, 2], ours, rounded(2), known).fault(held)
    assert fault in found
    assert bool(found) == bool(fault)


def test_tolerances_follow_from_their_reasons():
    assert (rounded([1, 3]) + SEARCH).around(np.array([10, -2])) == pytest.approx([0.06, 0.0025])
    assert chance_in_share(0.95, 400).absolute == pytest.approx(0.0327, abs=1e-4)
    assert carried(lambda a, b: 2 * a - b, [1, 1], [1, 2]).absolute == pytest.approx(0.105)
    assert Row("Gaps", "Source", None, [1e-7, -2e-6], ARITHMETIC).misses() == {"1": -2e-6}
    with pytest.raises(ValueError, match="2 values of ours, 3 of theirs"):
        Row("What", "Source", [1, 2, 3], [1, 2], ARITHMETIC).values()
