from sapidus._cli.options import SUMMARY, Output, Sheet, open_table
from sapidus._cli.survey_options import TOW_COLUMNS, TowColumns, split_months


def run(
    tows: str,
    strata: str | None = None,
    /,
    *,
    geometric: bool = False,
    gear_efficiency: float | None = None,
    gear_efficiency_se: float | None = None,
    area_unit: str | None = None,
    months: str | None = None,
    names: TowColumns = TOW_COLUMNS,
    stratum_column: str = "stratum",
    area_column: str = "area",
    sheet: Sheet = None,
    strata_sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Estimate a survey's stratified mean catch, and its swept-area abundance.

    Parameters
    ----------
    tows
        A table with one row a tow: year, stratum, catch, and any effort.
    strata
        A table of each stratum and its area, unless the tows have an area column.
    geometric
        Average ln(1 + catch rate) and transform back.
    gear_efficiency
        The share of crabs in its path that the gear catches. This adds abundance, and the effort
        must then be the area swept, in square meters.
    gear_efficiency_se
        The standard error of that share.
    area_unit
        Of the strata, for abundance: km2 (the default), ha, m2 or nmi2.
    months
        Use only these months, such as 9,10 or 12-3.
    stratum_column
        The column of strata, in both tables.
    area_column
        The column of the strata's areas.
    """
    from sapidus.surveys import estimate_stratified

    if strata is None and strata_sheet is not None:
        strata = tows
    result = estimate_stratified(
        open_table(tows, sheet),
        None if strata is None else open_table(strata, strata_sheet),
        geometric=geometric,
        gear_efficiency=gear_efficiency,
        gear_efficiency_se=gear_efficiency_se,
        area_unit=area_unit,
        months=split_months(months),
        stratum_column=stratum_column,
        area_column=area_column,
        **vars(names),
    )
    output.show(result)
