from sapidus._cli.options import SUMMARY, Output, Sheet, open_table
from sapidus._cli.survey_options import CRAB_COLUMNS, CrabColumns, split_months


def run(
    tows: str,
    crabs: str,
    /,
    *,
    weight_coefficient: float = 0.003486,
    weight_exponent: float = 2.1165,
    small: float = 100,
    large: float = 172,
    adjust_for: str | None = None,
    two_step: bool = False,
    months: str | None = None,
    names: CrabColumns = CRAB_COLUMNS,
    sex_column: str = "sex",
    mature_column: str = "mature",
    sheet: Sheet = None,
    crabs_sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Track the biomass and size of mature females in a survey.

    Parameters
    ----------
    tows
        A table with one row a tow: tow, year and catch.
    crabs
        A table with one row a measured crab: tow, size in mm, sex and mature.
    weight_coefficient
        A female weighs this many grams times her width to the exponent (Johnson 2004).
    weight_exponent
        The exponent of that curve.
    small
        A mature female under this width in mm is very small.
    large
        A mature female over this width in mm is very large.
    adjust_for
        A column of the tows, such as salinity, whose yearly mean the trends should allow for.
    two_step
        Regress on that column first and on the year afterwards, as Johnson did.
    months
        Use only these months, such as 9,10 or 12-3.
    sex_column
        The crabs' column of sex: F, M or U.
    mature_column
        The crabs' column of maturity: yes or no, 1 or 0.
    """
    from sapidus.surveys import fit_female_trends

    result = fit_female_trends(
        open_table(tows, sheet),
        open_table(crabs, crabs_sheet),
        weight_coefficient=weight_coefficient,
        weight_exponent=weight_exponent,
        small=small,
        large=large,
        adjust_for=adjust_for,
        two_step=two_step,
        months=split_months(months),
        sex_column=sex_column,
        mature_column=mature_column,
        **vars(names),
    )
    output.show(result)
