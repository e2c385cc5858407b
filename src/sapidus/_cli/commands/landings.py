from typing import Any

from sapidus._cli.options import SUMMARY, Output, Sheet, open_table, split_numbers


def run(
    file: str,
    /,
    *,
    change: list[str] | None = None,
    order: str | None = None,
    drift: bool = False,
    estimator: str = "likelihood",
    adjustment: str = "additive",
    ratio_years: str | None = None,
    scan: bool = False,
    unit: str = "units of landings",
    year_column: str = "year",
    landings_column: str = "landings",
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Test and correct changes in how landings were reported.

    Parameters
    ----------
    file
        A table with one row a year: year and landings.
    change
        The first year of a new way of reporting. Repeat it, or give several: 1981,1993.
    order
        ARIMA's p,d,q, such as 0,1,1. By default the data choose.
    drift
        Add a straight trend.
    estimator
        likelihood, or conditional for Miller and Houde's least squares.
    adjustment
        additive, to add each step to the years before it; or ratio, to scale them.
    ratio_years
        The first and last year from which a ratio's means are taken, such as 1946,1996.
    scan
        Look for the likeliest year of one more change. This is always done if none is given.
    unit
        A label for the landings' unit.
    year_column
        The column of years.
    landings_column
        The column of landings.
    """
    from sapidus.landings import fit_changes

    def numbers(flag: str, text: str | None) -> Any:
        return None if text is None else split_numbers(flag, text)

    result = fit_changes(
        open_table(file, sheet),
        changes=[year for text in change or [] for year in numbers("--change", text)],
        order=numbers("--order", order),
        drift=drift,
        estimator=estimator,
        adjustment=adjustment,
        ratio_years=numbers("--ratio-years", ratio_years),
        scan=scan or None,
        unit=unit,
        year_column=year_column,
        landings_column=landings_column,
    )
    output.show(result)
