"""A made-up pool whose draws are known, to plan and simulate from without a fit."""

from dataclasses import dataclass, replace

import numpy as np

from sapidus._population.biomass import Biomass
from sapidus._population.structure import Structure
from sapidus.assessment._basis import Basis, Draws, FutureSettings
from sapidus.management._reference import Goals, Level
from sapidus.management._standards import Standards
from sapidus.management._world import Plan
from tests.assessment.made_up import index, stock_data, with_residuals


def grown(pool):
    """Schaefer's curve with r = 0.6 and K = 200, so that MSY is 30 from a pool of 100."""
    return pool + 0.6 * pool * (1 - pool / 200)


def spread(size):
    """What multiplies the draws. Their median is 1.2, and their mean is more."""
    return 1.2 * 1.5 ** np.linspace(-1, 1, size) if size != 1 else np.array([1.2])


@dataclass(frozen=True, eq=False)
class Pool(Biomass):
    """Any measure that reshapes its fishery halves its productivity. Its luck does nothing."""

    early_share: float = 1.0
    shocks = 2

    def caught_before(self, state, part):
        return np.array([self.early_share])

    def under(self, measures):
        return self.changed(1, 0.5)

    def or_else(self, other, chosen):
        msy = np.where(chosen, other.msy, self.msy)
        return replace(self, msy=msy, f_msy=np.where(chosen, other.f_msy, self.f_msy))


class Known(Basis):
    """Next year's pool is 80 at best, or 40 if it is resampled. Status quo is an F of 0.25, which
    takes a fifth of the grown pool."""

    early_share = 1.0

    def draw(self, rng, size, *, exact=0, resample=False):
        times, ones = np.r_[np.ones(exact), spread(size - exact)], np.ones(size)
        pool = Pool(30 * ones, 0.3 * ones, 2.0, self.early_share)
        state = {"abundance": (40 if resample else 80) * times}

        def values(name):
            return self.fit[name][:, None] * (ones if name == "fishing_mortality" else times)

        return Draws(pool, pool, state, values, {"trawl": 0.1 * ones, "dredge": 0.2 * ones})


def plan(rules=(), *, catch=(9, 12, 16), levels=None, sizes=False, basis=None, **keys):
    """From the years 2000 to 2002, of which the second had no survey."""
    surveys = index([2, np.nan, 8], sd=0.3), index([1, np.nan, 4], "dredge", sd=0.4)
    fit = with_residuals(
        stock_data(catch, *surveys, unit="t"),
        [[0, np.nan, 0]] * 2,
        model={"structure": Structure(sizes=sizes)},
        abundance=[50, 70, 128],
        exploitation_rate=[0.1, 0.2, 0.3],
        fishing_mortality=[0.1, 0.25, 0.25],
        fitted=np.ones(6),
        survey_sd=[0, 0],
        mean_abundance=1,
    )
    known = Known(fit, set(), FutureSettings())
    vars(known).update(basis or {})
    levels = {name: Level(None, value) for name, value in (levels or {}).items()}
    usual = {"years": 2, "replicates": 3, "seed": [7], "resample": False, "deterministic": False}
    return Plan(Standards(known, Goals(levels)), rules, **usual | keys)
