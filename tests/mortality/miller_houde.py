"""Miller and Houde's Tables 29-31 beside ours.

They print no mean widths, so each is solved back from one printed rate.
"""

import numpy as np
import pandas as pd

from sapidus.mortality import estimate_from_size
from tests.support import PUBLISHED

FOLDER = PUBLISHED / "miller-houde1999"
GROWTH = pd.read_csv(FOLDER / "table28_growth.csv", index_col=0)
RATES = pd.read_csv(FOLDER / "table29_mortality.csv")
MORTALITY = {"omega4": 0.75, "omega6": 0.5, "omega8": 0.375, "rothschild": 0.5}


def mean_width(Z, model):
    K, L = GROWTH.loc[model]
    return (120 * np.exp(Z) - 120 + L * (1 - np.exp(-K))) / (np.exp(Z) - np.exp(-K))


def analyze(table, model, **options):
    K, L = GROWTH.loc[model]
    growth = {"asymptotic_size": L, "growth_coefficient": K, "recruitment_size": 120}
    return estimate_from_size(table, natural_mortality=MORTALITY[model], **growth, **options)


def table_29():
    """The gaps in Z and in F, one column a growth model.

    Each Z is from the width behind the ω = 4 column, and each F from that behind its own Z.
    """
    gaps = {"z": {}, "f": {}}
    for model in GROWTH.index:
        for letter, quantity, source in (("z", "total", "omega4"), ("f", "fishing", model)):
            widths = pd.DataFrame({"mean_size": mean_width(RATES[f"z_{source}_per_year"], source)})
            ours = analyze(widths, model).select(f"{quantity}_mortality", model="hoenig").estimate
            gaps[letter][model] = (ours - RATES[f"{letter}_{model}_per_year"]).abs()
    return pd.DataFrame(gaps["z"]), pd.DataFrame(gaps["f"])


def _window(survey, max_age):
    rows = RATES[(RATES.survey == survey) & RATES.year.between(1968, 1995)]
    model = f"omega{max_age}"
    widths = mean_width(rows[f"f_{model}_per_year"] + MORTALITY[model], model)
    return pd.DataFrame({"year": rows.year, "mean_size": widths}), model


def table_30():
    table = pd.read_csv(FOLDER / "table30_exploitation.csv")
    table = table[(table.fishery == "peeler") | (table.pr1 == 0.53)].copy()
    table["ours"] = [
        analyze(*_window(row.survey, row.max_age_years), partial_recruitment=row.pr1).value(
            "mean_exploitation_rate",
            model="hoenig",
            **({"recruitment": "partial"} if row.fishery == "peeler" else {}),
        )
        for row in table.itertuples()
    ]
    return table.assign(gap=(table.ours - table.mean_exploitation_rate).abs())


def table_31():
    landings = pd.read_csv(FOLDER / "table17_landings.csv", index_col="year")
    catches = {"unadjusted": landings.bay_total_thousand_lb}
    # Their Table 23 raises Maryland's hard and soft landings before 1981 by these factors.
    added = 0.9235 * landings.md_hard_thousand_lb - 0.1539 * landings.md_soft_thousand_lb
    catches["adjusted"] = catches["unadjusted"] + added * (landings.index < 1981)
    table = pd.read_csv(FOLDER / "table31_stock_size.csv")
    for row in table.itertuples():
        widths, model = _window(row.survey, row.max_age_years)
        widths["catch"] = catches[row.landings][widths.year].to_numpy()
        result = analyze(widths, model, recreational_fraction=0.25)
        mean = result.value("mean_stock_size", model="hoenig")
        sd = result.select("stock_size", model="hoenig").estimate.std()
        table.loc[row.Index, "mean_gap"] = abs(mean / row.biomass_mean_thousand_lb - 1)
        table.loc[row.Index, "sd_gap"] = abs(sd / row.biomass_sd_thousand_lb - 1)
    return table
