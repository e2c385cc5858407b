from sapidus._cli.options import SUMMARY, Output, Sheet, open_table
from sapidus._cli.survey_options import TOW_COLUMNS, TowColumns, split_months


def run(
    tows: str,
    /,
    *,
    formula: str | None = None,
    presence_formula: str | None = None,
    positive_formula: str | None = None,
    family: str = "gamma",
    select: bool = False,
    standard_errors: str = "delta",
    prediction: str = "mean",
    months: str | None = None,
    names: TowColumns = TOW_COLUMNS,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Standardize survey tows into a yearly index, by a delta-GLM.

    Parameters
    ----------
    tows
        A table with one row a tow: year, catch, and any effort and covariates.
    formula
        The terms of both parts, such as "~ year + C(month) + salinity". By default, "~ year".
    presence_formula
        The terms for whether a tow catches anything, instead of --formula.
    positive_formula
        The terms for the size of a catch, instead of --formula.
    family
        For positive catches: gamma or lognormal.
    select
        Drop terms from each part while its AIC falls.
    standard_errors
        delta, or jackknife to leave out each tow in turn.
    prediction
        mean, over all tows with the year set to each in turn; or year-effects, as Colton used.
    months
        Use only these months, such as 9,10 or 12-3.
    """
    from sapidus.surveys import fit_index

    result = fit_index(
        open_table(tows, sheet),
        formula=formula,
        presence_formula=presence_formula,
        positive_formula=positive_formula,
        family=family,
        select=select,
        standard_errors=standard_errors,
        prediction=prediction,
        months=split_months(months),
        **vars(names),
    )
    output.show(result)
