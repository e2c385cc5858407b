from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


def run(
    file: str,
    /,
    *,
    gear: str | None = None,
    year_column: str = "year",
    landings_column: str = "landings",
    effort_column: str | None = None,
    gear_column: str = "gear",
    index_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Standardize effort to one gear, and track catch per effort and efficiency.

    Parameters
    ----------
    file
        A table with any number of rows a year: year, gear, landings, and effort or index.
    gear
        The standard gear; by default, the one with the most landings whose effort is known.
    year_column
        The column of years or dates.
    landings_column
        The column of landings.
    effort_column
        The column of effort; by default "effort", if there is one.
    gear_column
        The column of gears.
    index_column
        The column of a survey's index, for efficiency; by default "index", if there is one.
    """
    from sapidus.landings import standardize_effort

    result = standardize_effort(
        open_table(file, sheet),
        gear=gear,
        year_column=year_column,
        landings_column=landings_column,
        effort_column=effort_column,
        gear_column=gear_column,
        index_column=index_column,
    )
    output.show(result)
