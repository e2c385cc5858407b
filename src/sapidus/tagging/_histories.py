"""Encounter histories, such as 0110, as arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sapidus._inference.parameters import Array
from sapidus._tables.table import Table
from sapidus.tagging._columns import MOST_PERIODS

RECOVERIES = "dead recoveries"
_SPREADSHEET_DIGITS = 15
_AS_TEXT = "Format the column as text and enter the histories again"


@dataclass(frozen=True)
class Histories:
    """One row a record. A negative ``frequency`` counts animals lost at their last capture."""

    seen: Array
    sampled: Array
    frequency: Array

    def paired_kind(self) -> str | None:
        """The kind of data, if every history could be in MARK's live-dead pairs (LDLD)."""
        if self.seen.shape[1] % 2 or self.misplaced_deaths().any():
            return None
        live, dead = self.seen[:, 0::2], self.seen[:, 1::2]
        if live.sum(axis=1).max() <= 1:
            return RECOVERIES
        return "joint live and dead encounters" if (dead & ~live).any() else "known fates"

    def misplaced_deaths(self) -> Array:
        """Read in pairs, the rows that start with a death or go on after one."""
        so_far = self.seen.cumsum(axis=1)[:, 1::2]
        later = so_far < self.seen.sum(axis=1, keepdims=True)
        return (self.seen[:, 1::2] & ((so_far == 1) | later)).any(axis=1)


def read_histories(
    table: Table, column: str, frequency: str | None, *, length: int | None = None, step: int = 1
) -> Histories:
    """``length`` is the number of characters, if known, and ``step`` those of one occasion."""
    codes, distinct = pd.factorize(table.text(column))
    texts = pd.Series(distinct, dtype=object).str.replace(" ", "")

    def refuse(bad: pd.Series, problem: str) -> None:
        table.refuse(np.asarray(bad, dtype=bool)[codes], column, problem)

    rounded = f"a spreadsheet has rounded this history to {{}}, and digits are lost. {_AS_TEXT}."
    refuse(texts.str.fullmatch(r"[01.]+[eE]\+?[0-9]+"), rounded)
    refuse(
        ~texts.str.fullmatch(r"[01.]+"),
        '"{}" has an unknown code. Write 1 for caught, 0 for not caught and "." for not looked '
        "for. Other codes mark multi-state data, which sapidus does not model.",
    )
    refuse(texts.str.len() > 2 * MOST_PERIODS, f"is over the limit of {MOST_PERIODS} occasions.")
    if table.frame.iloc[:, table.columns.index(table.name(column))].dtype.kind == "f":
        refuse(texts.str.len() > _SPREADSHEET_DIGITS + 1, rounded)
        texts = _restore_decimals(table, texts)
    lengths = texts.str.len().to_numpy()
    if (lengths != (length or lengths[0])).any():
        texts = texts.str.rjust(_full_length(table, column, texts, codes, length, step), "0")
    characters = np.frombuffer("".join(texts).encode(), np.uint8).reshape(len(texts), -1)[codes]
    counts = np.ones(len(table)) if frequency is None else table.numbers(frequency)
    return Histories(characters == ord("1"), characters != ord("."), counts)


def _restore_decimals(table: Table, texts: pd.Series) -> pd.Series:
    """An occasion that is "." in every history makes the column look like decimal numbers."""
    if not texts.str.contains(".", regex=False).any():
        return texts
    parts = texts.str.partition(".")
    before, after = (int(parts[side].str.len().max()) for side in (0, 2))
    table.notes.append(
        f'The histories look like decimal numbers. They were read with "." for occasion '
        f"{before + 1} of {before + 1 + after}, and their outer zeros were restored."
    )
    return parts[0].str.rjust(before, "0") + "." + parts[2].str.ljust(after, "0")


def _full_length(
    table: Table, column: str, texts: pd.Series, codes: Array, length: int | None, step: int
) -> int:
    """The length to which dropped zeros can safely be restored. Anything else is ragged.

    Zeros were dropped only if no history starts with one. The length is then certain if it was
    given, or if the histories start at every occasion in turn, as no slip of the hand would.
    """
    lengths = texts.str.len().to_numpy()[codes]
    longest = int(lengths.max())
    usual = length or int(np.bincount(lengths).argmax())
    problem = f'"{{}}" does not have the {usual} characters of the other histories.'
    if length and longest == lengths.min():
        problem = f'"{{}}" does not have the {usual} characters that the settings call for.'
    kept_zeros = (texts.str.match("[0.]") & (texts != "0")).any() or table.frame.attrs.get("inp")
    if kept_zeros or longest > (length or longest):
        table.refuse(lengths != usual, column, f"{problem} Give each one code for each occasion.")
    table.refuse(
        lengths > _SPREADSHEET_DIGITS,
        column,
        f'"{{}}" has been a number in a spreadsheet, which drops leading zeros and keeps only '
        f"{_SPREADSHEET_DIGITS} digits. {_AS_TEXT}.",
    )
    every_start = set(range(longest, 1, -step)) <= set(lengths)
    if not (length or (every_start and (lengths == longest).sum() > 1)):
        table.refuse(
            lengths != usual,
            column,
            f"{problem} None starts with 0, so a spreadsheet may have dropped leading zeros, but "
            "the number of occasions is not certain. Correct the row, or give --occasions.",
        )
    table.notes.append(
        "No history starts with 0 and their lengths differ, as when a spreadsheet drops leading "
        f"zeros. The zeros were restored, to {length or longest} characters."
    )
    return length or longest
