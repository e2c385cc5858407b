"""What the report shows of the covariates: their effects, and the tows at each level."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapidus._inference.intervals import interval
from sapidus._inference.parameters import LOG
from sapidus.surveys.index.glm import logistic
from sapidus.surveys.index.parts import Part, covariates

_PLACES, _STEPS, _MOST_LEVELS = 100, 15, 40


def effects(parts: Sequence[Part]) -> Iterator[dict[str, Any]]:
    """The catch at each value of a covariate, over its mean across the tows' own values.

    The other covariates and the year are as they were in an even sample of the tows.
    """
    variables = pd.DataFrame({k: v for part in parts for k, v in part.variables.items()})
    order = variables.sort_values(list(variables)).index
    sample = variables.loc[order[np.linspace(0, len(order) - 1, _PLACES).astype(int)]]
    for name in dict.fromkeys(name for part in parts for name in covariates(part.formula)):
        column = variables[name]
        if named := column.dtype == "category":
            values = column.value_counts().head(_MOST_LEVELS).sort_index().index
        else:
            values = np.linspace(column.quantile(0.01), column.quantile(0.99), _STEPS)
        places = pd.concat([sample] * (len(values) + 1), ignore_index=True)
        places.loc[_PLACES:, name] = np.repeat(np.asarray(values), _PLACES)
        # Parts with the same terms share a design.
        distinct = {id(part.design): part.design for part in parts}
        at = {key: design.at(places) for key, design in distinct.items()}
        designs = [at[id(part.design)].reshape(len(values) + 1, _PLACES, -1) for part in parts]
        *logits, log = (d @ p.glm.coefficients for d, p in zip(designs, parts, strict=True))
        chance = logistic(logits[0]) if logits else 1.0
        expected = chance * np.exp((log - np.median(log)).clip(-300, 300))
        shares, variance = expected / expected.sum(axis=1, keepdims=True), np.zeros(1)
        ratio = expected[1:].mean(axis=1) / expected[0].mean()
        for part, design in zip(parts, designs, strict=True):
            weights = shares * (1 - chance) if part.name == "presence" else shares
            gradients = np.einsum("vp,vpc->vc", weights, design)
            variance = variance + part.glm.variances(gradients[1:] - gradients[0])
        lower, upper = interval(ratio, ratio * np.sqrt(np.abs(variance)), LOG)
        shown = [str(value) for value in values] if named else values
        yield {"name": name, "values": shown, "ratio": ratio, "lower": lower, "upper": upper}
