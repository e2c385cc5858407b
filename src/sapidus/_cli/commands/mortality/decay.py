from sapidus._cli.options import SUMMARY, Output, Sheet, open_table


def run(
    file: str,
    /,
    *,
    released: int | None = None,
    emigrants: int | None = None,
    emigration_days: float | None = None,
    day_column: str = "day",
    count_column: str = "count",
    area_column: str | None = None,
    released_column: str | None = None,
    emigrants_column: str | None = None,
    group_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Estimate how fast a released cohort is lost, and how much of that is death.

    Parameters
    ----------
    file
        A table with one row a tow, empty tows included, or the name of an example.
    released
        The number of animals released.
    emigrants
        The number of them that left. Splits the loss into emigration and death.
    emigration_days
        The days after release in which emigrants were counted. By default, up to the last tow.
    day_column
        The column of days since the release.
    count_column
        The column of the number of the cohort in each tow.
    area_column
        The column of areas swept in m², if not "area". Without one, all tows are alike.
    released_column
        The column of each cohort's number released, if not "released".
    emigrants_column
        The column of each cohort's total of emigrants, if not "emigrants".
    group_column
        Fit each cohort in this column by itself.
    """
    from sapidus.mortality import fit_decay

    result = fit_decay(
        open_table(file, sheet),
        released=released,
        emigrants=emigrants,
        emigration_days=emigration_days,
        day_column=day_column,
        count_column=count_column,
        area_column=area_column,
        released_column=released_column,
        emigrants_column=emigrants_column,
        group_column=group_column,
    )
    output.show(result)
