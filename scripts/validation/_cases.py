"""Reading other people's answers, and our own out of a result."""

import numpy as np
import pandas as pd

import sapidus
from tests.support import expected, outside


def case(name: str, file: str = "data.csv") -> tuple[pd.DataFrame, dict]:
    """An outside case's table and its answers."""
    return sapidus.read_table(outside(name) / file), expected(outside(name))["published"]


def estimates(result: sapidus.Result, *quantities: str, **labels: object) -> np.ndarray:
    return np.concatenate([result.select(name, **labels).estimate for name in quantities])


def figures(result: sapidus.Result, quantity: str, columns: str, **labels: object) -> np.ndarray:
    """Columns, such as ``"estimate se"``, of the first row of a quantity."""
    return result.select(quantity, **labels).iloc[0][columns.split()].to_numpy(float)
