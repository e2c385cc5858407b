from sapidus._cli.options import (
    SUMMARY,
    Output,
    Sheet,
    open_stock,
    open_table,
    split_numbers,
    split_words,
)


def run(
    file: str,
    /,
    *,
    curve: str | None = None,
    lag: int = 0,
    covariates: str | None = None,
    covariate_lag: int = 0,
    natural_mortality: float | None = None,
    stock: str | None = None,
    at_spawners: str | None = None,
    kernel_width: float | None = None,
    year_column: str | None = None,
    spawners_column: str = "spawners",
    recruits_column: str = "recruits",
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Find how recruitment depends on spawners, with curves and without.

    Parameters
    ----------
    file
        A table with the columns year, spawners and recruits, or the name of an example.
    curve
        ricker, beverton-holt or linear, or several with commas. By default, all three.
    lag
        The years from spawning to recruitment. 0 pairs the values of each row.
    covariates
        Columns that may affect recruitment, such as salinity,temperature.
    covariate_lag
        How many years before recruitment the covariates act.
    natural_mortality
        A rate per year. Gives Fmed, if spawners and recruits are numbers in one unit.
    stock
        A stock file with biology. Gives Fmed, if spawners over recruits is in its unit of weight.
    at_spawners
        Stock sizes at which to give the distribution of recruitment, such as 2,5,10.
    kernel_width
        The width of that distribution's kernel, in spawners. By default, cross-validated.
    year_column
        The column of years, if it is not "year".
    spawners_column
        The column of spawners.
    recruits_column
        The column of recruits.
    """
    from sapidus.recruitment._fit import fit_recruitment

    life = None
    if stock is not None:
        from sapidus._stock.per_recruit import per_recruit

        life = per_recruit(open_stock(stock))
    result = fit_recruitment(
        open_table(file, sheet),
        curve=split_words(curve),
        lag=lag,
        covariates=split_words(covariates),
        covariate_lag=covariate_lag,
        natural_mortality=natural_mortality,
        per_recruit=life,
        at_spawners=None if at_spawners is None else split_numbers("--at-spawners", at_spawners),
        kernel_width=kernel_width,
        year_column=year_column,
        spawners_column=spawners_column,
        recruits_column=recruits_column,
    )
    output.show(result)
