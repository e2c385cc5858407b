"""One module a subject, with a ``TITLE`` and a ``rows()`` that computes a ``Row`` a method."""

from typing import NamedTuple


class Row(NamedTuple):
    """``published`` is an answer that is not ours, or simulated truth. ``ours`` is computed."""

    method: str
    source: str
    published: str
    ours: str
    difference: str = ""
