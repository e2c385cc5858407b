from sapidus._cli.commands.mortality._values import table_or_values
from sapidus._cli.options import SUMMARY, Output, Sheet


def run(
    file: str | None = None,
    /,
    *,
    asymptotic_size: float,
    growth_coefficient: float,
    recruitment_size: float,
    natural_mortality: float | None = None,
    partial_recruitment: float | None = None,
    recreational_fraction: float = 0.0,
    mean_size: float | None = None,
    catch: float | None = None,
    year_column: str | None = None,
    size_column: str | None = None,
    count_column: str | None = None,
    mean_size_column: str | None = None,
    catch_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Estimate total mortality from mean size, and then exploitation and stock size.

    Parameters
    ----------
    file
        A table of sizes or of mean sizes in mm, or the name of an example.
    asymptotic_size
        Von Bertalanffy's asymptote, in mm.
    growth_coefficient
        Von Bertalanffy's K, per year.
    recruitment_size
        The size from which all animals are equally likely to be caught, in mm.
    natural_mortality
        Per year. Gives fishing mortality, exploitation and, with a catch, stock size.
    partial_recruitment
        Also give the exploitation of a stage that meets this share of the fishing mortality.
    recreational_fraction
        Raise the catch by this share of itself.
    mean_size
        One mean size in mm, in place of a file.
    catch
        The catch that goes with --mean-size.
    year_column
        The column of years, if not "year".
    size_column
        The column of single sizes, if not "size".
    count_column
        The column of the number of animals at each size, if not "count".
    mean_size_column
        The column of mean sizes, if not "mean_size".
    catch_column
        The column of each year's catch, if not "catch".
    """
    from sapidus.mortality import estimate_from_size

    result = estimate_from_size(
        table_or_values(file, sheet, {"mean_size": mean_size, "catch": catch}),
        asymptotic_size=asymptotic_size,
        growth_coefficient=growth_coefficient,
        recruitment_size=recruitment_size,
        natural_mortality=natural_mortality,
        partial_recruitment=partial_recruitment,
        recreational_fraction=recreational_fraction,
        year_column=year_column,
        size_column=size_column,
        count_column=count_column,
        mean_size_column=mean_size_column,
        catch_column=catch_column,
    )
    output.show(result)
