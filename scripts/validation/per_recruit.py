import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import sapidus
from sapidus.management import per_recruit_at_age
from scripts.validation import OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._tolerances import ARITHMETIC, TIGHT_SEARCH, rounded
from tests.support import PUBLISHED, example_stock, outside, write_stock

TITLE = "Yield and spawning per recruit"
_TABLE_32 = ["f_max", "f_0_1", "f_20", "f_10", "f_5"]
_SEARCH = "A search of some thousands of conventions"


def _analyze(example: str, options: dict[str, object], **changes: object) -> sapidus.Result:
    table, settings = example_stock(example)
    biology = {k: v for k, v in (settings["biology"] | changes).items() if v is not None}
    with tempfile.TemporaryDirectory() as folder:
        stock = sapidus.load_stock(write_stock(Path(folder), table, {"biology": biology}))
    return sapidus.per_recruit(stock, **options)


def _alternatives(result: sapidus.Result, ratios: list[float]) -> np.ndarray:
    """One row an alternative: Fmax, F0.1 and the F of each ratio."""
    wanted = [("f_max", {}), ("f_0.1", {}), *(("f_spr", {"ratio": ratio}) for ratio in ratios)]
    return np.transpose([result.select(q, model="alternative", **k).estimate for q, k in wanted])


@compares(PROGRAM, OUTSIDE)
def haddon() -> Iterator[Row]:
    folder, ages = outside("ypr_haddon_textbook"), (1, 2, 3)
    theirs, yields = pd.read_csv(folder / "published_yield.csv"), []
    for age in ages:
        ours = per_recruit_at_age(
            pd.read_csv(folder / "data.csv"),
            natural_mortality=0.1,
            fishing_mortality=(-np.log1p(-theirs.harvest_rate)).round(5),
            weight_column="weight_kg",
            partial_recruitment_column=f"selectivity_a50_{age}",
        ).select("yield_per_recruit")
        yields.append(1000 * ours.dropna(subset="fishing_mortality").estimate)
    printed = [theirs[f"yield_a50_{age}"] for age in ages]
    yield Row("Yield per recruit", "R, in Haddon (2021)", printed, yields, rounded(3))


@compares(TRUTH)
def formulas() -> Iterator[Row]:
    ages = pd.DataFrame({"age": [0, 1], "weight": [0, 1], "partial_recruitment": 1, "maturity": 1})
    result = per_recruit_at_age(ages, natural_mortality=0.5, plus_group=True)
    yield Row(
        "Fmax and F20%, for weightless recruits and a plus group at M = 0.5",
        "Exact formula",
        [0.5, np.log1p(np.expm1(0.5) / 0.2) - 0.5],
        [result.value("f_max"), result.value("f_spr", ratio=0.2)],
        TIGHT_SEARCH,
    )
    landings = {
        "small": [{"landings": 3, "mean_weight": 0.15, "reported": 0.1}],
        "large": [{"landings": 120, "mean_weight": 0.4}],
        "abundance_ratio": 0.5,
        "factor": 0.82,
    }
    result = _analyze("chesapeake-bay-1999", {}, partial_recruitment=None, landings=landings)
    yield Row(
        "Partial recruitment from landings",
        "The formula of Miller and Houde (1999) section 2.3.1",
        0.82 * 100 / (100 + 300),
        result._table("ages").partial_recruitment[1],
        ARITHMETIC,
        note="Their Table 25 cannot be recomputed, since its inputs are not printed.",
    )


@compares(PUBLICATION)
def miller_houde() -> Iterator[Row]:
    source = "Miller and Houde (1999) Table 32"
    printed = pd.read_csv(PUBLISHED / "miller-houde1999/table32_reference_points.csv")
    theirs = printed[[f"{name}_per_year" for name in _TABLE_32]].to_numpy()
    ours, mid_year = (
        _alternatives(
            _analyze("chesapeake-bay-1999", {"grid": True}, catch_equation=equation),
            [0.2, 0.1, 0.05],
        )
        for equation in ("baranov", "mid-year")
    )
    catch = "Their yields seem to take the catch at midyear. Ours take Baranov's equation."
    eggs = (
        f"{_SEARCH} came nearest with a partial recruitment of 0.75 at age 1, and eggs in "
        "proportion to width. We use 0.67, as their yields do, and their printed fecundity line."
    )
    for place, name in enumerate(["Fmax", "F0.1", "F20%", "F10%", "F5%"]):
        what, known = f"{name}, in each of their cases", catch if place < 2 else eggs
        note = (
            f"In their first case it is {theirs[0, place]:.2f}, and ours is {ours[0, place]:.2f}."
        )
        yield Row(what, source, theirs[:, place], ours[:, place], rounded(2), known, note)
    yield Row(
        "Fmax and F0.1, with the midyear catch",
        source,
        theirs[:, :2],
        mid_year[:, :2],
        rounded(2),
        known="Their worksheet is not in the text that we read, and no convention matches exactly.",
        searched="the midyear catch, and a partial recruitment of 0.67 at age 1. They are the "
        "nearest of some thousands, so the match shows only that the table is plausible.",
    )


@compares(PUBLICATION)
def johnson() -> Iterator[Row]:
    printed = pd.read_csv(PUBLISHED / "johnson2004/reference_points.csv")
    result = _analyze("north-carolina", {"natural_mortality": printed.m_per_yr.tolist()})
    for row, ours in zip(printed.itertuples(), _alternatives(result, [0.3, 0.2]), strict=True):
        yield Row(
            f"Fmax; F0.1; F30%; F20% at M = {row.m_per_yr}",
            "Johnson (2004) Table 15",
            [row.fmax_per_yr, row.f01_per_yr, row.f30_per_yr, row.f20_per_yr],
            ours,
            rounded(2),
            known=f"{_SEARCH} came near his yields only by taking the catch from animals that "
            "have already suffered that year's deaths, at their year-end weight. We do not.",
            searched="for F30% and F20%, spawning at the end of the year, with a plus group.",
        )
    sectors = [{"share": 0.04}, {"share": 0.96, "minimum_size": 127, "mature_females_exempt": True}]
    result = _analyze("north-carolina", {}, partial_recruitment=None, sector=sectors)
    yield Row(
        "Partial recruitment from sectors and size limits",
        "Johnson (2004) ch. 3",
        [0.07, 0.77, 1],
        result._table("ages").partial_recruitment[:3],
        rounded(2),
        known="His growth curve and SD put 59% of age 1 over the limit, where he prints 77%.",
    )
