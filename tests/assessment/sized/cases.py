"""Three real assessments, whose data we may not distribute."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from sapidus._inference.parameters import IDENTITY
from sapidus._inference.yearly.scoring import finish, score
from tests.support import ROOT, outside

NORTH_CAROLINA = "sized_blue_crab_north_carolina"
ST_MATTHEW = "sized_blue_king_crab_st_matthew"
SNOW_CRAB = "sized_snow_crab_bering"


def laid_out(case, folder):
    """The case's stock file, beside a copy of its tables."""
    copy = shutil.copytree(outside(case), Path(folder, case), copy_function=shutil.copyfile)
    copy.chmod(0o755)
    return Path(shutil.copy(ROOT / "tests" / "outside" / f"{case}.toml", copy))


def published(case):
    answer = "expected_with_molt_data" if case == SNOW_CRAB else "expected"
    return pd.read_csv(outside(case) / answer / "years.csv")


def gap(ours, theirs):
    """The largest relative difference."""
    return float(abs(np.asarray(ours)[: len(theirs)] / np.asarray(theirs) - 1).max())


def scattered_optima(fit, starts=20):
    """How far above a fit's objective each search ends, from its own first start with the natural
    value of every parameter scattered by about 30%."""
    objective, rng = fit.optimum.objective, np.random.default_rng(0)
    design = objective.design
    assert IDENTITY not in design.scales.values()
    moved = design.start + rng.normal(0, 0.3, (starts, len(design.start)))
    return np.array([finish(score(objective, x)).value for x in moved]) - fit.optimum.value


def in_conflict(path):
    """Multiply North Carolina's sample sizes by 0.2, and its indices' CVs by 0.5."""
    for name, column, factor in (("sizes", "sample_size", 0.2), ("indices", "cv", 0.5)):
        table = pd.read_csv(file := path.with_name(f"{name}.csv"))
        table.assign(**{column: table[column] * factor}).to_csv(file, index=False)
    return path
