"""Program MARK's input files."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd

from sapidus._errors import InputError
from sapidus._tables.files import read_file
from sapidus._tables.reader import read_table
from sapidus._tables.table import fold
from sapidus._words import count

_MOST_COLUMNS = 2000
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_HISTORY = re.compile(r"[0-9A-Za-z.]+")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LABEL = re.compile(r"glabel ?\( ?([0-9]{1,4}) ?\) ?= ?(.+)", re.IGNORECASE)
_MATRIX = re.compile(r"recovery matrix(?: group ?= ?([0-9]{1,4}))?", re.IGNORECASE)
_NOT_MODELED = {"known fate": "known-fate", "nest survival": "nest-survival"}


class _Statement(NamedTuple):
    line: int
    words: list[str]

    @property
    def text(self) -> str:
        return " ".join(self.words)


def read_inp(
    path: str | PathLike[str], *, groups: Sequence[str] = (), covariates: Sequence[str] = ()
) -> pd.DataFrame:
    """Read an input file of Program MARK: encounter histories, or recovery matrices.

    The file does not say which numbers after a history are the frequencies of groups and which
    are covariates. Where there is more than one number, every one must be named.

    Parameters
    ----------
    path
        The file. An RMark table with a ``ch`` column is read too, whatever its suffix.
    groups
        A name for each column of frequencies, or for each recovery matrix, in order.
    covariates
        A name for each individual covariate, in order.

    Returns
    -------
    DataFrame
        Indexed by line number. Histories have the columns ``ch``, ``freq``, the covariates and, if
        there are groups, ``group``; a negative ``freq`` counts animals lost on capture. Recovery
        matrices have ``cohort``, ``released`` and one column a period.

    References
    ----------
    The format is that of Program MARK (White and Burnham 1999).

    Examples
    --------
    >>> import sapidus
    >>> file = sapidus.examples.path("simulated-creek-histories").with_suffix(".inp")
    >>> list(read_inp(file, groups=["female", "male"], covariates=["width"]))
    ['ch', 'freq', 'group', 'width']
    """
    file = read_file(path)
    text, notes = file.decode()
    if re.match(r'[^;]*?(?<![^\s,"])ch["\s,]', text[:2000].split("/*")[0], re.IGNORECASE) or (
        re.match(r'\s*"?ch"?;', text, re.IGNORECASE)
    ):
        table = read_table(path)
        table.attrs["notes"].append(f"{file.name} has a header, so it was read as an RMark table.")
        return table
    frame = parse_inp(text, file.name, groups=groups, covariates=covariates)
    frame.attrs = {"source": file.name, "inputs": [file.record], "notes": notes, "inp": True}
    return frame


def parse_inp(
    text: str, name: str, *, groups: Sequence[str] = (), covariates: Sequence[str] = ()
) -> pd.DataFrame:
    """The table that the text of an input file holds."""
    groups, covariates = _names(groups, ()), _names(covariates, ("ch", "freq", "group"))
    labels: dict[int, str] = {}
    records = []
    for statement in _statements(text, name):
        if not statement.words[0][0].isalpha():
            records.append(statement)
        elif label := _LABEL.fullmatch(statement.text):
            labels[int(label[1])] = label[2]
        else:
            _refuse_other_data(statement, name)
            records.append(statement)
    if not records:
        raise InputError(f'{name}: holds no data. Write one history a line, such as "1011 1;".')
    groups = groups or _names([labels[number] for number in sorted(labels)], ())
    if not _MATRIX.fullmatch(records[0].text):
        return _histories(records, name, groups, covariates)
    if covariates:
        raise InputError(f"{name}: a recovery matrix has no covariates. Leave out their names.")
    return _matrices(records, name, groups)


def _names(given: Sequence[str], taken: Sequence[str]) -> list[str]:
    names = [given] if isinstance(given, str) else [str(name) for name in given]
    for name, times in Counter(map(fold, [*names, *taken])).items():
        if times > 1:
            raise InputError(f'The name "{name}" is already in use. Choose another.')
    return names


def _statements(text: str, name: str) -> list[_Statement]:
    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise InputError(f'{name}, row {line}: this comment never ends. Close it with "*/".')
        return " " + "\n" * comment[0].count("\n")

    statements, line = [], 1
    for piece in (pieces := _COMMENT.sub(blank, text).split(";")):
        if words := piece.split():
            statements.append(_Statement(line + piece.count("\n", 0, piece.find(words[0])), words))
        line += piece.count("\n")
    if pieces[-1].split():
        raise InputError(
            f"{name}, row {statements[-1].line}: has no semicolon at its end. End every record "
            "with one; or, if this is a table with a header, name it .csv."
        )
    return statements


def _refuse_other_data(statement: _Statement, name: str) -> None:
    place, start = f"{name}, row {statement.line}", statement.text.casefold()
    for words, kind in _NOT_MODELED.items():
        if start.startswith(words):
            raise InputError(
                f"{place}: these are {kind} data, which sapidus does not model. "
                "It takes live recaptures and dead recoveries."
            )
    if start.startswith("proc "):
        raise InputError(f"{place}: is a PROC statement. Keep only the histories in the file.")


def _number(word: str, statement: _Statement, name: str) -> float:
    if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
        raise InputError(
            f'{name}, row {statement.line}: "{word[:40]}" is not a number. Correct it, or put it '
            'in a comment between "/*" and "*/".'
        )
    return value


def _histories(
    records: list[_Statement], name: str, groups: list[str], covariates: list[str]
) -> pd.DataFrame:
    width = Counter(len(record.words) - 1 for record in records).most_common(1)[0][0]
    for record in records:
        place = f"{name}, row {record.line}"
        if not _HISTORY.fullmatch(record.words[0]):
            raise InputError(
                f'{place}: "{record.words[0][:40]}" is not an encounter history. Write one '
                'character an occasion, such as "1011", and then a space and its frequency.'
            )
        if len(record.words) == 1:
            raise InputError(f"{place}: has no frequency. Put one after the history and a space.")
        if len(record.words) - 1 != width:
            raise InputError(
                f"{place}: has {count(len(record.words) - 1, 'number')} after its history, where "
                f"most rows have {width}. Look for a missing number or semicolon."
            )
    columns = max(len(groups), 1)
    if columns + len(covariates) != width:
        named = len(groups) + len(covariates)
        raise InputError(
            f"{name}: has {count(width, 'number')} after each history"
            + (f", but {count(named, 'name')} for them" if named else "")
            + ". The file does not say which are the frequencies of groups and which are "
            "covariates, so name every one, in order, as in --groups male,female "
            "--covariates weight. A single frequency needs no name."
        )
    numbers = np.array(
        [
            [
                math.nan if word == "." and i >= columns else _number(word, record, name)
                for i, word in enumerate(record.words[1:])
            ]
            for record in records
        ]
    )
    rows, group = np.nonzero(numbers[:, :columns])
    if not len(rows):
        raise InputError(f"{name}: every frequency is 0. Check the order of the columns.")
    table = {"ch": [records[row].words[0] for row in rows], "freq": numbers[rows, group]}
    if groups:
        table["group"] = [groups[position] for position in group]
    table |= dict(zip(covariates, numbers[rows, columns:].T, strict=True))
    return pd.DataFrame(table, index=pd.Index([records[row].line for row in rows], name="row"))


def _matrices(records: list[_Statement], name: str, groups: list[str]) -> pd.DataFrame:
    blocks: dict[int, list[_Statement]] = {}
    for record in records:
        if heading := _MATRIX.fullmatch(record.text):
            number = int(heading[1] or len(blocks) + 1)
            if number in blocks:
                raise InputError(f"{name}, row {record.line}: repeats group {number}. Renumber it.")
            blocks[number] = []
        blocks[number].append(record)
    if groups and len(groups) != len(blocks):
        raise InputError(
            f"{name}: has {count(len(blocks), 'recovery matrix', 'recovery matrices')}, but "
            f"{count(len(groups), 'name')} for groups. Give one name for each."
        )
    frames = [_matrix(blocks[number], name) for number in sorted(blocks)]
    if groups or len(blocks) > 1:
        for frame, label in zip(frames, groups or map(str, sorted(blocks)), strict=True):
            frame.insert(0, "group", label)
    return pd.concat(frames)


def _matrix(block: list[_Statement], name: str) -> pd.DataFrame:
    """One row a cohort, from its diagonal on, and then a row of the numbers released."""
    cohorts, releases = block[1:-1], block[-1]
    if not cohorts or len(releases.words) != len(cohorts):
        raise InputError(
            f"{name}, row {releases.line}: a recovery matrix must end with the numbers released, "
            f"one for each of its {count(len(cohorts), 'cohort')}. Add or correct that row."
        )
    periods = len(cohorts[0].words)
    if periods > _MOST_COLUMNS:
        raise InputError(
            f"{name}, row {cohorts[0].line}: has more than the limit of {_MOST_COLUMNS:,} "
            "periods. Look for missing semicolons."
        )
    rows = []
    for position, cohort in enumerate(cohorts):
        if position >= periods or len(cohort.words) not in (periods - position, periods):
            raise InputError(
                f"{name}, row {cohort.line}: has {count(len(cohort.words), 'count')}, but cohort "
                f"{position + 1} needs {max(periods - position, 0)}, one for each period from its "
                "release on. Look for a missing count or semicolon."
            )
        counts = [_number(word, cohort, name) for word in cohort.words]
        released = _number(releases.words[position], releases, name)
        rows.append([position + 1, released, *[math.nan] * (periods - len(counts)), *counts])
    header = ["cohort", "released", *map(str, range(1, periods + 1))]
    return pd.DataFrame(rows, pd.Index([cohort.line for cohort in cohorts], name="row"), header)
