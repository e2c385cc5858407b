from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


def run(
    file: str,
    /,
    *,
    asymptotic_size: float | None = None,
    release_size_column: str = "release_size",
    recapture_size_column: str = "recapture_size",
    years_at_large_column: str = "years_at_large",
    group_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Fit a von Bertalanffy curve to the growth of tagged animals, by Fabens's method.

    Parameters
    ----------
    file
        A table with one row a recapture, or the name of an example.
    asymptotic_size
        Fix the asymptote at this many mm.
    release_size_column
        The column of sizes at release, in mm.
    recapture_size_column
        The column of sizes at recapture, in mm.
    years_at_large_column
        The column of years from release to recapture.
    group_column
        Fit a curve to each group in this column, such as sex.
    """
    from sapidus.growth import fit_tags

    result = fit_tags(
        open_table(file, sheet),
        asymptotic_size=asymptotic_size,
        release_size_column=release_size_column,
        recapture_size_column=recapture_size_column,
        years_at_large_column=years_at_large_column,
        group_column=group_column,
    )
    output.show(result)
