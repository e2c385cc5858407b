"""Which sets of covariates to compare."""

from collections.abc import Sequence
from itertools import combinations


def usual_subsets(names: Sequence[str], most: int) -> list[tuple[str, ...]]:
    """Every subset of up to ``most`` names; of more, none, each alone, and all together.

    >>> usual_subsets("abc", most=2)
    [(), ('a',), ('b',), ('c',), ('a', 'b', 'c')]
    """
    sizes = range(len(names) + 1) if len(names) <= most else (0, 1, len(names))
    return [chosen for size in sizes for chosen in combinations(names, size)]
