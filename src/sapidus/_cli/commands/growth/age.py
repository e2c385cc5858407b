from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


def run(
    file: str,
    /,
    *,
    asymptotic_size: float | None = None,
    age_column: str = "age",
    size_column: str = "size",
    group_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Fit a von Bertalanffy curve to sizes at known ages.

    Parameters
    ----------
    file
        A table with one row an animal, or the name of an example.
    asymptotic_size
        Fix the asymptote at this many mm.
    age_column
        The column of ages, in years.
    size_column
        The column of sizes, in mm.
    group_column
        Fit a curve to each group in this column, such as sex.
    """
    from sapidus.growth import fit_ages

    result = fit_ages(
        open_table(file, sheet),
        asymptotic_size=asymptotic_size,
        age_column=age_column,
        size_column=size_column,
        group_column=group_column,
    )
    output.show(result)
