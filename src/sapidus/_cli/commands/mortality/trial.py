from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


def run(
    file: str,
    /,
    *,
    days_column: str = "days",
    died_column: str = "died",
    tag_lost_column: str | None = None,
    group_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Estimate survival and tag retention in a trial, by Kaplan and Meier's method.

    Parameters
    ----------
    file
        A table with one row an animal, or the name of an example.
    days_column
        The column of days until the animal died or was last seen.
    died_column
        The column that says whether it died (1, yes) or was censored (0, no).
    tag_lost_column
        The column that says whether it lost its tag, if not "tag_lost". Empty for no tag.
    group_column
        Give each group in this column a curve, and test whether they differ.
    """
    from sapidus.mortality import fit_trial

    result = fit_trial(
        open_table(file, sheet),
        days_column=days_column,
        died_column=died_column,
        tag_lost_column=tag_lost_column,
        group_column=group_column,
    )
    output.show(result)
