from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

import sapidus
from sapidus.landings import convert_to_numbers, fit_changes
from sapidus.landings.changes.arima import Order, Regression
from scripts.landings_study import ERRORS, effort_study, scan_alarms, step_coverage
from scripts.validation import LONG, OUTSIDE, PROGRAM, PUBLICATION, TRUTH, Row, compares
from scripts.validation._cases import estimates, figures
from scripts.validation._simulations import coverage, share
from scripts.validation._tolerances import SEARCH, TIGHT_SEARCH, Tolerance, cut_off, rounded
from tests.support import PUBLISHED, R_ANSWERS, expected, outside

TITLE = "Landings"
MILLER_HOUDE = PUBLISHED / "miller-houde1999"
_MILLER = "Miller and Houde (1999)"
_TABLES = (4, 5, 6, 7, 9, 10, 12, 13, 14, 15, 19, 20, 21, 22)
_KNOWN = {
    4: "The printed t of 7.705 is a misprint of 7.05.",
    9: "The autoregression of 0.58 is a misprint of 0.058, the mean's SE is 0.70, and the AIC "
    "printed is the BIC. The table's other numbers say so.",
    **dict.fromkeys((12, 13, 14, 15), "The series is printed rounded, and we fit it as printed."),
    19: "Their search stops short: our sum of squares is slightly lower.",
}
_SERIES = {
    "vims_corrected_age0": "VIMS trawl, age 0",
    "vims_corrected_age1plus": "VIMS trawl, age 1+",
    "calvert_total": "Calvert Cliffs pots",
    "maryland_trawl_age0": "Maryland trawl, age 0",
    "maryland_trawl_age1plus": "Maryland trawl, age 1+",
    "md_total_landings": "Maryland landings",
    "va_total_landings_differenced": "Virginia landings",
}


@cache
def table(name):
    printed = pd.read_csv(next(MILLER_HOUDE.glob(f"table{name}_*.csv")))
    # Landings are printed to 1997, but were analyzed to 1996.
    return printed.query("year <= 1996") if name == "17" else printed


def _series(name):
    vims, trawl, landings = table("03"), table("11").query("year <= 1995"), table("17")
    years, values = {
        "vims_corrected_age0": (vims.year, vims.corrected_age0_per_tow),
        "vims_corrected_age1plus": (vims.year, vims.corrected_age1plus_per_tow),
        "calvert_total": (table("08").year, table("08").total_per_pot),
        "maryland_trawl_age0": (trawl.year, trawl.filter(like="age0_").sum(axis=1)),
        "maryland_trawl_age1plus": (trawl.year, trawl.filter(like="age1plus_").sum(axis=1)),
        "md_total_landings": (landings.year, landings.md_total_thousand_lb),
        "va_total_landings_differenced": (landings.year, landings.va_total_thousand_lb),
    }[name]
    return pd.DataFrame({"year": years, "landings": values})


def time_series_fit(number):
    """One of Miller and Houde's fits, and its Ljung-Box tests, each with a column ``ours``."""
    printed = table("04_22_time").query("table == @number").set_index("quantity")
    series, model = printed.series.iloc[0], printed.model.iloc[0]
    differenced = series.endswith("differenced")
    result = fit_changes(
        _series(series),
        changes=[1981] * ("step" in model),
        order=(int("ar1" in model), int(differenced), 0),
        drift=differenced,
        estimator="conditional",
        scan=False,
    )
    ours = {"aic": result.models.aic[0], "residual_sd": result.value("residual_sd")}
    names = {"mean": "drift" if differenced else "mean", "ar1": "autoregression", "step": "step"}
    for name, quantity in names.items():
        for row in result.estimates[result.estimates.quantity == quantity].itertuples():
            ours |= {name: row.estimate, f"{name}_se": row.se, f"{name}_t": row.estimate / row.se}
    ours["residual_variance"] = ours["residual_sd"] ** 2
    ours["constant"] = ours["mean"] * (1 - ours.get("ar1", 0))
    tests = table("04_22_ljung").query("table == @number")
    return printed.assign(ours=pd.Series(ours)), tests.assign(
        ours=result.select("ljung_box").estimate.to_numpy(),
        our_p=result.select("ljung_box_p_value").estimate.to_numpy(),
    )


def adjusted_bay():
    """Table 23's adjusted series, in thousand pounds, by region and category."""
    landings = table("17").set_index("year")
    series = {("va", kind): landings[f"va_{kind}_thousand_lb"] for kind in ("hard", "soft")}
    for kind in ("hard", "soft"):
        result = fit_changes(
            table("17"),
            changes=[1981],
            order=(0, 0, 0),
            adjustment="ratio",
            ratio_years=(1946, 1996),
            landings_column=f"md_{kind}_thousand_lb",
        )
        series["md", kind] = result.select("adjusted_landings").set_index("time").estimate
        series["bay", kind] = series["md", kind] + series["va", kind]
    for region in ("md", "va", "bay"):
        series[region, "total"] = series[region, "hard"] + series[region, "soft"]
    return series


def north_carolina_numbers():
    """Ours and Colton's, in millions, by year. A crab there weighs 0.33 lb."""
    weights, numbers = (
        pd.read_csv(PUBLISHED / "colton2011" / f"table_2_{name}.csv")
        for name in ("4_landings_weight", "7_landings_numbers")
    )
    result = convert_to_numbers(
        weights[weights.jurisdiction == "nc"],
        1 / 0.33,
        weight_unit="thousand t",
        unit="million crabs",
        landings_column="thousand_t",
    )
    theirs = numbers[numbers.region == "north_carolina"].set_index("year").commercial_millions
    return result.select("catch").set_index("time").estimate[theirs.index], theirs


def seatbelts(folder):
    """The log-likelihood and slopes at R's seasonal AR terms, and what R printed."""
    data, printed = pd.read_csv(folder / "seatbelts.csv"), expected(folder)["published"]
    ar, seasonal = printed["estimate"][:2]
    terms = np.array([ar, *[0] * 10, seasonal, -ar * seasonal])
    regressors = [np.ones(len(data)), np.log10(data.kms) - 4, data.PetrolPrice, data.law]
    values = np.log10(data.drivers.to_numpy())
    model = Regression(
        np.arange(len(data)), values, np.array(regressors).T, Order(13, 0, 0), conditional=False
    )
    objective, slopes, _ = model.solve(terms)
    return -objective - len(data) * np.log(model.unit), slopes * model.unit, printed


@compares(PUBLICATION)
def time_series() -> Iterator[Row]:
    file = next(MILLER_HOUDE.glob("table04_22_time*.csv"))
    texts = pd.read_csv(file, dtype={"published": str})
    for number in _TABLES:
        fit, tests = time_series_fit(number)
        decimals = [len(text.partition(".")[2]) for text in texts.published[texts.table == number]]
        yield Row(
            f"{_SERIES[fit.series.iloc[0]]}: estimates, errors, AIC and Ljung-Box tests of "
            f"Table {number}",
            _MILLER,
            np.r_[fit.published, tests.q_published],
            np.r_[fit.ours, tests.ours],
            cut_off(decimals, [2] * len(tests)) + TIGHT_SEARCH,
            _KNOWN.get(number, ""),
            searched="the first residual counts, and residuals are not centered for Ljung-Box.",
        )


@compares(PUBLICATION)
def miller_houde() -> Iterator[Row]:
    for series, known in [
        ("md_total_landings", ""),
        ("calvert_total", "In their printed series, 1979 has t = 2.01 and 1981 has 1.94."),
    ]:
        result = fit_changes(_series(series), order=(0, 0, 0), estimator="conditional")
        what, year = (
            f"Likeliest year of a step, {_SERIES[series]}",
            result.value("likeliest_change"),
        )
        yield Row(what, f"{_MILLER} ch. 2", 1981, year, rounded(0), known)
    decades = fit_changes(_series("md_total_landings"), order=(0, 0, 0), scan=False)
    yield Row(
        "Maryland's mean and SD in each decade",
        f"{_MILLER} Table 18",
        [table("18").md_mean_thousand_lb, table("18").md_sd_thousand_lb],
        estimates(decades, "decade_mean", "decade_sd"),
        cut_off(2) + Tolerance("rounded inputs", 0.5),
    )
    bay = adjusted_bay()["bay", "total"]
    yield Row(
        "The bay's landings, adjusted by ratio: mean; SD",
        f"{_MILLER} Table 23",
        [84161, 15852],
        [bay.mean(), bay.std()],
        cut_off(0),
        searched="hard and soft crabs are scaled apart, by their means from 1946.",
    )
    result = fit_changes(
        table("17"),
        landings_column="va_total_thousand_lb",
        order=(8, 1, 0),
        ar_lags=[1, 8],
        drift=True,
        estimator="conditional",
        scan=False,
    )
    lower, upper = figures(result, "autoregression", "lower upper", lag=8)
    yield Row(
        "Virginia's autoregression at lag 8 is significant (1 for yes)",
        f"{_MILLER}, beside Table 22",
        1,
        lower * upper > 0,
        rounded(0),
        note=f"Its interval is {lower:.2f} to {upper:.2f}. Being negative, it does not show the "
        "8-year cycle that they describe.",
    )


@compares(PUBLICATION)
def colton() -> Iterator[Row]:
    source = "Colton (2011) Table 2.5"
    shorter = "Her series starts in 1950, but is printed only from 1974."
    virginia = fit_changes(
        sapidus.examples.load("virginia-landings"), changes=[1993], order=(0, 1, 0)
    )
    ours = figures(virginia, "step", "estimate se")
    what = "Virginia's step in 1993; its SE"
    yield Row(what, source, [13.0652, 3.3509], ours, rounded(4), shorter)
    weights = pd.read_csv(PUBLISHED / "colton2011" / "table_2_4_landings_weight.csv")
    maryland = weights[weights.jurisdiction == "ches_md"]
    result = fit_changes(maryland, changes=[1981], order=(0, 1, 1), landings_column="thousand_t")
    ours = result.value("step")
    yield Row("Maryland's step in 1981", source, 12.4151, ours, rounded(4) + SEARCH, shorter)
    ours, theirs = north_carolina_numbers()
    yield Row(
        "North Carolina's tonnes as millions of crabs",
        "Colton (2011) Tables 2.4, 2.6 and 2.7",
        theirs,
        ours,
        # Her weights have four decimals, and a thousand tonnes is 6.7 million crabs.
        rounded(2) + Tolerance("rounded inputs", 6.7 * 0.00005),
        searched="a crab weighs 0.33 lb. The printed 3 crabs a pound gives numbers 1% lower.",
    )


@compares(PROGRAM)
def arima() -> Iterator[Row]:
    landings = sapidus.examples.load("maryland-landings")
    for theirs in R_ANSWERS["arima"]:
        kept = landings[~landings.year.isin(theirs["without"])]
        result = fit_changes(kept, changes=[theirs["change"]], order=theirs["order"], scan=False)
        gaps = ", with missing years" if theirs["without"] else ""
        yield Row(
            f"A step in Maryland's landings under ARIMA{tuple(theirs['order'])}{gaps}; its SE",
            "R's `arima`",
            [theirs["step"], theirs["se"]],
            figures(result, "step", "estimate se") / 1000,
            SEARCH,
        )


@compares(PROGRAM, OUTSIDE)
def seat_belts() -> Iterator[Row]:
    likelihood, slopes, printed = seatbelts(outside("arima_seatbelts"))
    source = "R's `arima`, on the data of Harvey and Durbin (1986)"
    what = "Exact log-likelihood of the seat-belt series, at R's autoregression"
    yield Row(what, source, printed["loglik"], likelihood, rounded(2))
    yield Row("Its four slopes", source, printed["estimate"][2:], slopes, rounded(4) + SEARCH)


@compares(TRUTH, LONG)
def studies() -> Iterator[Row]:
    design = "series of 40 years"
    for errors, (memory, _) in ERRORS.items():
        note = (
            "Forty years can hardly tell a step from a level that wanders." if memory == 1 else ""
        )
        what = f"A step, with the order chosen, under {errors}"
        yield coverage(what, design, 100, step_coverage(100, errors), note=note)
    errors = "autocorrelation 0.3"
    alarms, found = (scan_alarms(*own) for own in [(100, errors, 0), (20, errors, 12)])
    note = f"It finds {found:.0%} of 20 steps of 3 SD."
    yield share("Scan for a step: false alarms", design, 100, 0.05, alarms, note=note)
    trend, covered = effort_study(200)
    note = f"Truth -0.03; mean {trend:.4f}."
    yield coverage("Trend in catch per effort", "series", 200, covered, note=note)
