from sapidus._cli.options import SUMMARY, Output, Sheet, open_table
from sapidus._errors import InputError


def run(
    file: str,
    conversions: str | None = None,
    /,
    *,
    crabs_per_lb: float | None = None,
    weight_unit: str | None = None,
    unit: str = "crabs",
    year_column: str = "year",
    landings_column: str = "landings",
    grade_column: str = "grade",
    unit_column: str = "unit",
    sheet: Sheet = None,
    conversions_sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Convert landings in pounds, tonnes or bushels to yearly numbers of crabs.

    Parameters
    ----------
    file
        A table of landings, with any number of rows a year: year, grade, landings and unit.
    conversions
        A table of each grade and its crabs_per_lb, crabs_per_kg or crabs_per_bushel.
    crabs_per_lb
        One rate for every grade, instead of that table.
    weight_unit
        lb, kg, t, bushel, "thousand lb" and so on, if the landings have no unit column.
    unit
        Of the result: crabs, "thousand crabs", "million crabs" or "billion crabs".
    year_column
        The column of years or dates.
    landings_column
        The column of landings.
    grade_column
        The column of market grades.
    unit_column
        The column of each row's unit.
    """
    from sapidus.landings import convert_to_numbers

    if conversions is None and conversions_sheet is not None:
        conversions = file
    if (conversions is None) == (crabs_per_lb is None):
        raise InputError("Give either a table of conversions or --crabs-per-lb, and not both.")
    result = convert_to_numbers(
        open_table(file, sheet),
        crabs_per_lb if conversions is None else open_table(conversions, conversions_sheet),
        weight_unit=weight_unit,
        unit=unit,
        year_column=year_column,
        landings_column=landings_column,
        grade_column=grade_column,
        unit_column=unit_column,
    )
    output.show(result)
