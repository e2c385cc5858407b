from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


def run(
    file: str,
    /,
    *,
    size_column: str = "size",
    weight_column: str = "weight",
    group_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Fit weight as a power of size.

    Parameters
    ----------
    file
        A table with one row an animal, or the name of an example.
    size_column
        The column of sizes, in mm.
    weight_column
        The column of weights, in g.
    group_column
        Fit a curve to each group in this column, such as sex.
    """
    from sapidus.growth import fit_weight

    result = fit_weight(
        open_table(file, sheet),
        size_column=size_column,
        weight_column=weight_column,
        group_column=group_column,
    )
    output.show(result)
