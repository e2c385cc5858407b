"""Measures that a survey switches on and off."""

from typing import NamedTuple

import numpy as np

from sapidus._inference.parameters import Array
from sapidus.assessment._sources.source import Source


class Watch(NamedTuple):
    """A survey that some trigger reads. Its record has room for the years to come, which have these
    standard normal ``errors``, a row for each."""

    survey: Source
    sd: float
    errors: Array


class Trigger(NamedTuple):
    """It switches on once a survey has been past a ``level`` so many ``years`` running, and off
    once it has been back for as many. A year without that survey neither counts nor breaks a
    run."""

    survey: str
    level: float
    below: bool
    years: int

    def is_on(self, values: Array) -> Array:
        """Given a row of the survey's values for each year so far, and a column a replicate.

        >>> values = np.array([[4, 4, 6], [4, 6, 4], [6, 4, 4]])
        >>> Trigger("dredge", 5, True, 2).is_on(values).tolist()
        [True, False, True]
        """
        on, run = np.zeros(values.shape[1], dtype=bool), np.zeros(values.shape[1])
        for row in values:
            past = row < self.level if self.below else row > self.level
            run = np.where(np.isnan(row), run, (run + 1) * (past != on))
            on, run = on ^ (run >= self.years), run % self.years
        return on
