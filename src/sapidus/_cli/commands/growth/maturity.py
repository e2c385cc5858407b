from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


def run(
    file: str,
    /,
    *,
    size_column: str = "size",
    mature_column: str = "mature",
    count_column: str | None = None,
    group_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Fit a logistic curve of the share that is mature at each size.

    Parameters
    ----------
    file
        A table with one row an animal or a size class, or the name of an example.
    size_column
        The column of sizes, in mm.
    mature_column
        The column that says yes or no or, with a count, how many are mature.
    count_column
        The column of the number examined in each size class, if not "count".
    group_column
        Fit a curve to each group in this column, such as sex.
    """
    from sapidus.growth import fit_maturity

    result = fit_maturity(
        open_table(file, sheet),
        size_column=size_column,
        mature_column=mature_column,
        count_column=count_column,
        group_column=group_column,
    )
    output.show(result)
