import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sapidus import InputError, read_inp
from sapidus._tables.inp import parse_inp
from tests.support import outside

PIECES = [
    *["101", "0110", "1.0", "1", "0", "-1", "2.5", "1e999", ".", "x", "²", "٣"],
    *[" ", " ", "\n", "\t", ";", ";", ";\n", "/*", "*/"],
    *["recovery matrix group=1;", "recovery matrix;", "glabel(1)=a;", "known fate"],
]
TEXT = st.one_of(st.text(), st.lists(st.sampled_from(PIECES), max_size=25).map(" ".join))
NAMES = st.lists(st.sampled_from(["a", "b", "ch"]), max_size=2)


@pytest.mark.parametrize(
    ("file", "occasions", "animals", "lost", "covariates"),
    [
        ("dipper", 7, [141, 153], 0, ""),
        ("capsid", 13, [1189], 7, ""),
        ("chase", 8, [191, 196], 72, ""),
        ("blckduck", 16, [48], 0, "wxyz"),
        ("ld1", 16, [11866, 11861], 0, ""),
        ("multi_group", 5, [1400] * 4, 0, ""),
        ("wolf", 35, [160], 0, ""),
        ("sooty", 7, [1013], 0, ""),
    ],
)
def test_real_files_give_their_counts(file, occasions, animals, lost, covariates):
    groups = list("abcd"[: len(animals)])
    table = read_inp(outside("inp") / f"{file}.inp", groups=groups, covariates=list(covariates))
    assert set(table.ch.str.len()) == {occasions}
    assert table.freq.abs().groupby(table.group).sum().tolist() == animals
    assert -table.freq[table.freq < 0].sum() == lost


def test_a_real_recovery_matrix_and_an_rmark_table():
    matrix = read_inp(outside("inp") / "brownadt.inp")
    assert (matrix.released.sum(), np.nansum(matrix.iloc[:, 2:])) == (6835, 1066)
    table = read_inp(outside("inp") / "brownie.inp")
    assert table.groupby("ReleaseAge").freq.sum().to_dict() == {"Adult": 6835, "Young": 8741}


def test_comments_labels_and_records_that_span_lines():
    text = (
        "/* two\nlines; */ glabel(1)=Male; glabel(2)=Female;\n011 2\n -1 3.5; /* x */\n1.1 0 1 .;"
    )
    table = parse_inp(text, "a.inp", covariates=["width"])
    assert table.index.tolist() == [3, 3, 5]
    assert table[["ch", "freq", "group"]].to_numpy().tolist() == [
        ["011", 2, "Male"],
        ["011", -1, "Female"],
        ["1.1", 1, "Female"],
    ]
    np.testing.assert_equal(table.width.to_numpy(), [3.5, 3.5, np.nan])


def test_one_recovery_matrix_for_each_group():
    text = (
        "recovery matrix group=2; 5 4 1; 7 2; 50 70;\nrecovery matrix group=1; 1 0 0; 2 3; 10 20;"
    )
    table = parse_inp(text, "a.inp", groups=["young", "old"])
    assert table.group.tolist() == ["young", "young", "old", "old"]
    np.testing.assert_equal(table.iloc[3, 1:].to_numpy(float), [2, 70, np.nan, 7, 2])


@pytest.mark.parametrize(
    ("text", "names", "words"),
    [
        ("101 1 0;", {}, "does not say which.*--groups"),
        ("101 1 0;", {"groups": ["sex"]}, "2 numbers.*1 name"),
        ("101 1;\n110 1;\n011 1\n111 1;", {}, "row 3.*semicolon"),
        ("101 1;\n110 1", {}, "row 2: has no semicolon"),
        ("101 1;\n/* open", {}, "row 2: this comment never ends"),
        ("101 one;", {}, 'row 1: "one" is not a number'),
        ("known fate group=1;\n10 1;", {}, "known-fate"),
        ("recovery matrix group=1;\n3 2 1;\n4 1;", {}, "row 3.*numbers released"),
        ("recovery matrix group=1;\n3 2 1;\n4;\n9 9;", {}, "row 3: has 1 count"),
    ],
)
def test_refusals(text, names, words):
    with pytest.raises(InputError, match=words):
        parse_inp(text, "a.inp", **names)


@settings(max_examples=300)
@given(TEXT, NAMES, NAMES)
def test_any_text_gives_data_or_our_own_error(text, groups, covariates):
    try:
        table = parse_inp(text, "a.inp", groups=groups, covariates=covariates)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert len(table) and {"freq", "released"} & set(table)


@settings(max_examples=40)
@given(st.binary(max_size=60) | TEXT.map(lambda text: f"ch,{text}".encode(errors="replace")))
def test_any_file_gives_data_or_our_own_error(tmp_path, content):
    (tmp_path / "a.inp").write_bytes(content)
    try:
        assert len(read_inp(tmp_path / "a.inp"))
    except InputError as error:
        assert "a.inp" in str(error)


@given(
    st.lists(st.tuples(st.text("01.", min_size=4, max_size=4), st.integers(1, 99)), min_size=1),
    st.sampled_from([" ", "\t", "\n", " /* ; */ ", "/**/"]),
)
def test_spacing_and_comments_change_nothing(records, gap):
    text = "".join(f"{gap}{history}{gap}{number}{gap};" for history, number in records)
    assert list(parse_inp(text, "a.inp").itertuples(index=False, name=None)) == records
