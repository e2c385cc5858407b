import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import sapidus
from sapidus.management import per_recruit_at_age
from scripts.validation import Row
from tests.support import PUBLISHED, example_stock, outside, write_stock

TITLE = "Yield and spawning per recruit"
_TABLE_32 = ["f_max", "f_0_1", "f_20", "f_10", "f_5"]


def rows() -> Iterator[Row]:
    yield from _standard()
    yield from _miller_houde()
    yield from _johnson()


def _list(values: Iterable[float], digits: int = 2) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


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


def _standard() -> Iterator[Row]:
    folder = outside("ypr_haddon_textbook")
    theirs, gaps = pd.read_csv(folder / "published_yield.csv"), []
    for age in (1, 2, 3):
        ours = per_recruit_at_age(
            pd.read_csv(folder / "data.csv"),
            natural_mortality=0.1,
            fishing_mortality=(-np.log1p(-theirs.harvest_rate)).round(5),
            weight_column="weight_kg",
            partial_recruitment_column=f"selectivity_a50_{age}",
        ).select("yield_per_recruit")
        yields = 1000 * ours.dropna(subset="fishing_mortality").estimate.to_numpy()
        gaps.extend(abs(yields - theirs[f"yield_a50_{age}"]))
    yield Row(
        "Yield per recruit",
        "Haddon (2021)",
        f"{len(gaps)} yields, to 3 decimals",
        f"all within {max(gaps):.4f}",
    )
    ages = pd.DataFrame({"age": [0, 1], "weight": [0, 1], "partial_recruitment": 1, "maturity": 1})
    result = per_recruit_at_age(ages, natural_mortality=0.5, plus_group=True)
    yield Row(
        "Fmax and F20%",
        "closed form: weightless recruits, then a plus group, at M = 0.5",
        _list([0.5, np.log1p(np.expm1(0.5) / 0.2) - 0.5], 6),
        _list([result.value("f_max"), result.value("f_spr", ratio=0.2)], 6),
    )


def _miller_houde() -> Iterator[Row]:
    printed = pd.read_csv(PUBLISHED / "miller-houde1999/table32_reference_points.csv")
    theirs = printed[[f"{name}_per_year" for name in _TABLE_32]].to_numpy()
    ours, mid_year = (
        _alternatives(
            _analyze("chesapeake-bay-1999", {"grid": True}, catch_equation=equation),
            [0.2, 0.1, 0.05],
        )
        for equation in ("baranov", "mid-year")
    )
    for i, row in enumerate(printed.itertuples()):
        maturity = row.maturity.replace("_", " ").replace("dome", "dome ")
        yield Row(
            f"Fmax, F0.1, F20%, F10%, F5%: {maturity}, "
            f"{row.max_age_years} years, {row.cw_inf_mm:g} mm, {row.allometry.title()} weights",
            "Miller & Houde (1999) Table 32",
            _list(theirs[i]),
            _list(ours[i]),
            ""
            if i
            else "The table does not follow from the standard equations: see the mid-year row.",
        )
    yield Row(
        "The same Fmax and F0.1, with the mid-year catch",
        "Miller & Houde (1999) Table 32",
        "36 cells",
        f"all within {abs(mid_year - theirs)[:, :2].max():.3f}",
        "Their yields seem to use that catch, and their F% a partial recruitment of 0.75 at age 1 "
        "with eggs in proportion to width. Ours use 0.67 and their printed fecundity line.",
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
        "the formula of Miller & Houde (1999) section 2.3.1",
        "0.82 × 100 / (100 + 300) = 0.205",
        f"{result._table('ages').partial_recruitment[1]:.3f}",
        "Their Table 25 cannot be recomputed: its weights and abundance ratio are not printed.",
    )


def _johnson() -> Iterator[Row]:
    printed = pd.read_csv(PUBLISHED / "johnson2004/reference_points.csv")
    result = _analyze("north-carolina", {"natural_mortality": printed.m_per_yr.tolist()})
    for row, ours in zip(printed.itertuples(), _alternatives(result, [0.3, 0.2]), strict=True):
        yield Row(
            f"Fmax, F0.1, F30%, F20% at M = {row.m_per_yr}",
            "Johnson (2004) Table 15",
            _list([row.fmax_per_yr, row.f01_per_yr, row.f30_per_yr, row.f20_per_yr]),
            _list(ours),
            "The printed yields seem to come from animals that have already suffered that year's "
            "deaths, at their year-end weight.",
        )
    sectors = [{"share": 0.04}, {"share": 0.96, "minimum_size": 127, "mature_females_exempt": True}]
    result = _analyze("north-carolina", {}, partial_recruitment=None, sector=sectors)
    yield Row(
        "Partial recruitment from sectors and size limits",
        "Johnson (2004) chapter 3",
        "0.07, 0.77, 1",
        _list(result._table("ages").partial_recruitment[:3]),
        "The printed growth curve and SD put 59% of age 1 over the limit, not the printed 77%.",
    )
