"""Simulated growth and mortality data, written from the equations alone.

Run it to write the bundled examples. Tests and benchmarks draw more from the same truth.
"""

from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLES = Path(__file__).parent.parent / "src" / "sapidus" / "examples"


def size_at(age, L=216.9, K=0.47, t0=0.02):
    return L * (1 - np.exp(-K * (age - t0)))


def molts(rng, crabs=400):
    """Recaptures: postmolt size 1.43 + 1.18 x with SD 1.2, period 16.3 + 4.24e-5 x³, no effects."""
    before = rng.uniform(20, 130, crabs).round(1)
    period = 16.3 + 4.24e-5 * before**3
    days = np.ceil(rng.uniform(0.1, 0.9, crabs) * period)
    molted = rng.uniform(0, period) < days
    after = np.where(molted, 1.43 + 1.18 * before + rng.normal(0, 1.2, crabs), before)
    return pd.DataFrame(
        {
            "premolt_size": before,
            "postmolt_size": after.round(1),
            "days_at_large": days.astype(int),
            "sex": rng.choice(["female", "male"], crabs),
            "site": rng.choice(["creek", "marsh"], crabs),
        }
    )


def crabs(rng, many=300):
    """L∞ 180, K 0.9, t0 0.1, SD 9; weight 0.000842 x^2.422; half mature at 110, slope 0.15."""
    age = rng.uniform(0.5, 4, many).round(2)
    size = (size_at(age, 180, 0.9, 0.1) + rng.normal(0, 9, many)).round()
    mature = rng.random(many) < 1 / (1 + np.exp(-0.15 * (size - 110)))
    return pd.DataFrame(
        {
            "age": age,
            "size": size.astype(int),
            "weight": (0.000842 * size**2.422 * rng.lognormal(0, 0.1, many)).round(1),
            "mature": np.where(mature, "yes", "no"),
            "site": rng.choice(["creek", "sound"], many),
        }
    )


def tags(rng, many=150):
    """L∞ 180 and K 0.9, with an SD of 4 mm."""
    before, years = rng.uniform(30, 150, many).round(), rng.uniform(0.2, 1.5, many).round(2)
    after = before + (180 - before) * (1 - np.exp(-0.9 * years)) + rng.normal(0, 4, many)
    return pd.DataFrame(
        {"release_size": before, "recapture_size": after.round(), "years_at_large": years}
    )


def survey(rng, years=6, animals=900):
    """One row an animal: L∞ 216.9, K 0.47, t0 0.02, SD 19.53. ``younger`` is the true share."""
    frames = []
    for year in range(2001, 2001 + years):
        for month, age in ((6, 0.75), (9, 1.0)):
            share, many = rng.uniform(0.35, 0.85), int(animals * rng.uniform(0.6, 1.4))
            sizes = rng.normal(size_at(age + (rng.random(many) > share)), 19.53)
            columns = {"year": year, "month": month, "size": sizes[sizes >= 10], "tows": 54}
            frames.append(pd.DataFrame(columns | {"younger": share}))
    return pd.concat(frames, ignore_index=True)


def binned_survey(rng):
    table = survey(rng).assign(size=lambda t: t["size"] // 5 * 5 + 2.5)
    return table.groupby(["year", "month", "tows", "size"]).size().reset_index(name="count")


def trial(rng, many=40):
    """Deaths at 0.08 a day from the hatchery and 0.02 from the wild; 88% of tags stay in."""
    death = rng.exponential(1 / np.repeat([0.08, 0.02], many))
    watched = np.where(rng.random(2 * many) < 0.1, rng.integers(2, 21, 2 * many), 21)
    return pd.DataFrame(
        {
            "origin": np.repeat(["hatchery", "wild"], many),
            "days": np.minimum(np.ceil(death), watched).astype(int),
            "died": (death <= watched).astype(int),
            "tag_lost": (rng.random(2 * many) > 0.88).astype(int),
        }
    )


def cohort(rng, tows=12, released=12_000):
    """Death at 0.25 a day and emigration at 0.05, seen in patchy tows of 20 m²."""
    day = np.repeat([1, 2, 4, 6, 9, 12, 16, 21], tows)
    count = rng.poisson(rng.gamma(2, 1 / 2, len(day)) * 20 * 0.3 * np.exp(-0.3 * day))
    emigrants = rng.binomial(released, 0.05 / 0.3 * (1 - np.exp(-0.3 * 21)))
    columns = {"day": day, "count": count, "area": 20}
    return pd.DataFrame(columns | {"released": released, "emigrants": emigrants})


if __name__ == "__main__":
    for name, make in {
        "simulated-molts": molts,
        "simulated-crabs": crabs,
        "simulated-growth-tags": tags,
        "simulated-size-survey": binned_survey,
        "simulated-trial": trial,
        "simulated-cohort": cohort,
    }.items():
        table = make(np.random.default_rng(1))
        table.to_csv(EXAMPLES / name / f"{name}.csv", index=False, lineterminator="\n")
