"""One analysis for each group of a table's rows, such as each sex."""

from dataclasses import dataclass

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.formula import sorted_labels
from sapidus._inference.parameters import Array
from sapidus._result import Check
from sapidus._tables.table import Table

_MOST_GROUPS = 50


@dataclass(frozen=True)
class Group:
    """``name`` is None for a whole table, and ``place`` is where the rows are, for a message."""

    name: str | None
    rows: Array
    place: str

    @property
    def labels(self) -> dict[str, object]:
        return {} if self.name is None else {"group": self.name}

    def own(self, check: Check) -> Check:
        """The check, saying which group it is about."""
        lead = "" if self.name is None else f'Group "{self.name}": '
        return Check(check.model, check.name, check.passed, lead + check.message)


def groups_of(table: Table, column: str | None, usable: Array | None = None) -> list[Group]:
    """The groups that a column of labels makes of the ``usable`` rows, in a natural order."""
    usable = np.ones(len(table), dtype=bool) if usable is None else usable
    if column is None:
        return [Group(None, usable, table.source)]
    labels = table.labels(column)
    names = sorted_labels(labels)
    if len(names) > _MOST_GROUPS:
        raise InputError(
            f"{table.place(column)}: has {len(names):,} different labels, and the limit is "
            f"{_MOST_GROUPS} groups. Name a column such as sex or site."
        )
    return [Group(n, usable & (labels == n), f'{table.source}, group "{n}"') for n in names]
