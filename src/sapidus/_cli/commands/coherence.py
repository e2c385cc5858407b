from typing import Any

from sapidus._cli.options import SUMMARY, Output, Sheet, open_table, split_words
from sapidus._cli.survey_options import split_pairs


def run(
    file: str,
    /,
    *,
    columns: str | None = None,
    ages: str | None = None,
    max_lag: int = 2,
    one_sided: bool = False,
    year_column: str = "year",
    landings_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Test whether indices agree, follow cohorts and forecast landings.

    Parameters
    ----------
    file
        A table with a year column and one column an index.
    columns
        The indices to use, such as a,b; by default, every column of numbers.
    ages
        The age class that each index counts, such as small=0,large=1.
    max_lag
        The most years ahead to look, for landings and for indices with no age.
    one_sided
        Halve the p-values, as Johnson did.
    year_column
        The column of years.
    landings_column
        The column of landings to forecast; by default "landings", if there is one.
    """
    from sapidus.surveys import analyze_coherence

    by_age: Any = None if ages is None else split_pairs("--ages", ages, "small=0,large=1")
    result = analyze_coherence(
        open_table(file, sheet),
        columns=None if columns is None else split_words(columns),
        ages=by_age,
        max_lag=max_lag,
        one_sided=one_sided,
        year_column=year_column,
        landings_column=landings_column,
    )
    output.show(result)
