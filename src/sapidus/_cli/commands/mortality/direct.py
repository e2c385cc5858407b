from sapidus._cli.commands.mortality._values import table_or_values
from sapidus._cli.options import SUMMARY, Output, Sheet


def run(
    file: str | None = None,
    /,
    *,
    survival: float | None = None,
    survival_se: float | None = None,
    exploitation_rate: float | None = None,
    exploitation_rate_se: float | None = None,
    catch: float | None = None,
    abundance: float | None = None,
    abundance_se: float | None = None,
    natural_mortality: float | None = None,
    year_column: str | None = None,
    survival_column: str | None = None,
    exploitation_rate_column: str | None = None,
    catch_column: str | None = None,
    abundance_column: str | None = None,
    natural_mortality_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Find fishing and natural mortality from exploitation and survival, by Baranov's equation.

    Give a table with one row a year, or one year's values as flags. In a table, an input's
    uncertainty is in columns of its name with _se, or with _lower and _upper.

    Parameters
    ----------
    file
        A table, or the name of an example.
    survival
        The share that survives the year.
    survival_se
        Its standard error.
    exploitation_rate
        The catch as a share of the abundance at the start of the year.
    exploitation_rate_se
        Its standard error.
    catch
        The year's catch, in the unit of the abundance.
    abundance
        The abundance at the start of the year.
    abundance_se
        Its standard error.
    natural_mortality
        Per year, for every row, in place of survival.
    year_column
        The column of years, if not "year".
    survival_column
        The column of survival, if not "survival".
    exploitation_rate_column
        The column of exploitation rates, if not "exploitation_rate".
    catch_column
        The column of catches, if not "catch".
    abundance_column
        The column of abundance, if not "abundance".
    natural_mortality_column
        The column of natural mortality, if not "natural_mortality".
    """
    from sapidus._errors import InputError
    from sapidus.mortality import solve_catch_equation

    values = {
        "survival": survival,
        "survival_se": survival_se,
        "exploitation_rate": exploitation_rate,
        "exploitation_rate_se": exploitation_rate_se,
        "catch": catch,
        "abundance": abundance,
        "abundance_se": abundance_se,
    }
    for name, value in values.items():
        if value is not None and values[name.removesuffix("_se")] is None:
            raise InputError(f"--{name.replace('_', '-')} has no value to go with. Give it too.")
    result = solve_catch_equation(
        table_or_values(file, sheet, values),
        natural_mortality=natural_mortality,
        year_column=year_column,
        survival_column=survival_column,
        exploitation_rate_column=exploitation_rate_column,
        catch_column=catch_column,
        abundance_column=abundance_column,
        natural_mortality_column=natural_mortality_column,
    )
    output.show(result)
