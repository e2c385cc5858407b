from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


def run(
    file: str,
    /,
    *,
    ages: int = 2,
    birth_month: float = 9,
    youngest_age: float = 0.5,
    asymptotic_size: float | None = None,
    growth_coefficient: float | None = None,
    age_at_zero_size: float | None = None,
    size_sd: float | None = None,
    year_column: str = "year",
    month_column: str = "month",
    size_column: str = "size",
    count_column: str | None = None,
    tows_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Split size frequencies into ages on one growth curve, and give an index for each age.

    Parameters
    ----------
    file
        A table of sizes by year and month, or the name of an example.
    ages
        The number of age classes in each sample.
    birth_month
        The month in whose middle all are born.
    youngest_age
        The least age that the gear catches, in years.
    asymptotic_size
        Fix the asymptote at this many mm.
    growth_coefficient
        Fix von Bertalanffy's K, per year.
    age_at_zero_size
        Fix von Bertalanffy's t0, in years.
    size_sd
        Fix the SD of size at an age, in mm.
    year_column
        The column of years.
    month_column
        The column of months, from 1 to 12.
    size_column
        The column of sizes, or of the middles of size classes, in mm.
    count_column
        The column of the number of animals in each row, if not "count".
    tows_column
        The column of the total number of tows in each year and month, if not "tows".
    """
    from sapidus.growth import fit_sizes

    result = fit_sizes(
        open_table(file, sheet),
        ages=ages,
        birth_month=birth_month,
        youngest_age=youngest_age,
        asymptotic_size=asymptotic_size,
        growth_coefficient=growth_coefficient,
        age_at_zero_size=age_at_zero_size,
        size_sd=size_sd,
        year_column=year_column,
        month_column=month_column,
        size_column=size_column,
        count_column=count_column,
        tows_column=tows_column,
    )
    output.show(result)
