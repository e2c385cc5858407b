import re
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from sapidus._cli.options import (
    SUMMARY,
    Output,
    Seed,
    Sheet,
    Workers,
    open_table,
    progress_bar,
    split_words,
)
from sapidus._errors import InputError
from sapidus.examples._catalog import locate

if TYPE_CHECKING:
    import pandas as pd

Column = Annotated[str, Parameter(group="Column names")]


def run(
    *files: str,
    trends: str | None = None,
    covariance: str = "diagonal",
    covariates: str | None = None,
    covariate_sets: str | None = None,
    covariate_file: str | None = None,
    levels: bool = False,
    criterion: str = "aicc",
    places: str | None = None,
    series: str | None = None,
    years: str | None = None,
    quantity: str | None = None,
    stage: str | None = None,
    year_column: Column = "year",
    month_column: Column = "month",
    series_column: Column = "series",
    value_column: Column = "value",
    place_column: Column = "place",
    latitude_column: Column = "latitude",
    longitude_column: Column = "longitude",
    starts: int = 8,
    seed: Seed = 0,
    workers: Workers = 1,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Find whether stocks rise and fall together, and whether climate drives them.

    Parameters
    ----------
    files
        A table of series (year and a column a series, or year, series and value); or several
        stock files, saved results or examples; or a table that lists those in a column "stock".
    trends
        Numbers of shared trends to try, such as 2 or 1,3 or 1:5. By default, 1 to 3.
    covariance
        Of the errors: equal, diagonal, equal-covariance or full. Commas separate several to try.
    covariates
        Columns to try as drivers, such as nao,gsi. Models with and without them are compared.
    covariate_sets
        Exactly the sets to try instead, such as none,nao,north+south.
    covariate_file
        A table by year that holds the covariates, if the series' table does not.
    levels
        Fit a constant for each series.
    criterion
        Rank the models by aicc or aic.
    places
        A table of place, latitude and longitude, or a square table of km, for a Mantel test.
    series
        Use only these series, such as Georgia,Florida.
    years
        Use only these years, such as 1990:2008.
    quantity
        What to take from each stock or result. By default abundance, biomass or index.
    stage
        Take this stage of each stock, adult or recruit, instead of the total.
    year_column
        The year.
    month_column
        The month, if there are several rows a year.
    series_column
        In a long table, the name of the series.
    value_column
        In a long table, its value.
    place_column
        Among the places, the name of the series.
    latitude_column
        Degrees north.
    longitude_column
        Degrees east.
    starts
        Starting values for each model.
    """
    from sapidus.synchrony import fit_synchrony

    numbers = None if trends is None else _trends(trends)
    span = None if years is None else _span("--years", years, "1990:2008")
    sites = None if places is None else open_table(places)
    climate = None if covariate_file is None else open_table(covariate_file)
    data, listed = _open(files, sheet, year_column, place_column, workers)
    if sites is None and listed is not None and _has(listed, latitude_column, "lat"):
        sites = listed
    with progress_bar("Fitting models") as progress:
        result = fit_synchrony(
            data,
            trends=numbers,
            covariance=split_words(covariance),
            covariates=split_words(covariates),
            covariate_sets=None if covariate_sets is None else _sets(covariate_sets),
            covariate_table=climate,
            levels=levels,
            criterion=criterion.lower(),
            places=sites,
            series=split_words(series),
            years=span,
            quantity=quantity,
            stage=stage,
            year_column=year_column,
            month_column=month_column,
            series_column=series_column,
            value_column=value_column,
            place_column=place_column,
            latitude_column=latitude_column,
            longitude_column=longitude_column,
            starts=starts,
            rng=seed,
            workers=workers,
            progress=progress,
        )
    if listed is not None:
        result = result._with(inputs=listed.attrs["inputs"], notes=listed.attrs["notes"])
    output.show(result)


def _has(frame: "pd.DataFrame", *names: str) -> bool:
    from sapidus._tables.table import Table

    return any(map(Table(frame).has, names))


def _open(
    files: tuple[str, ...], sheet: str | None, year_column: str, place_column: str, workers: int
) -> tuple[Any, "pd.DataFrame | None"]:
    """The series or the stocks' results, and the table that listed the stocks if one did."""
    from sapidus._stock.coast import Coast, is_stock, read_coast

    paths, listed = [locate(file) for file in files], None
    if len(paths) == 1 and not is_stock(paths[0]):
        frame = open_table(files[0], sheet)
        if _has(frame, year_column) or not _has(frame, "stock"):
            return frame, None
        coast, listed = read_coast(frame, paths[0].parent, place_column, locate)
    elif len(paths) < 2:
        raise InputError(
            "Synchrony needs a table of series, or at least two stocks or saved results. "
            "To see an example, run: sapidus synchrony atlantic-coast"
        )
    elif sheet is not None:
        raise InputError("--sheet applies to a table of series, not to stocks. Leave it out.")
    else:
        coast = Coast(paths)
    with progress_bar("Assessing stocks") as progress:
        return coast.results(workers=workers, progress=progress), listed


def _span(flag: str, text: str, example: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,4})(?: *(?:[-:,]|\.\.) *(\d{1,4}))?", text.strip())
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise InputError(f'{flag} cannot be "{text}". Give whole numbers, such as {example}.')
    return int(match[1]), int(match[2] or match[1])


def _trends(text: str) -> list[int]:
    spans = [_span("--trends", word, "2 or 1,3 or 1:5") for word in split_words(text)]
    return [number for first, last in spans for number in range(first, last + 1)]


def _sets(text: str) -> list[list[str]]:
    return [
        [] if word.lower() == "none" else [name.strip() for name in word.split("+")]
        for word in split_words(text)
    ]
