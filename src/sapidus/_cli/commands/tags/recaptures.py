from dataclasses import dataclass

from cyclopts import Parameter

from sapidus._cli.commands.tags._files import number_or_rule, open_tags
from sapidus._cli.options import SUMMARY, Output, Sheet, open_table, split_numbers, split_words


@Parameter(name="*", group="Columns")
@dataclass(frozen=True, kw_only=True)
class Columns:
    """Other names for the columns.

    Parameters
    ----------
    history_column
        Instead of ch.
    frequency_column
        Instead of freq.
    occasion_column
        Instead of occasion.
    caught_column
        Instead of n, or caught.
    marked_column
        Instead of m, or marked.
    released_column
        Instead of R, or released.
    recaptured_column
        Instead of r, or recaptured.
    missed_column
        Instead of z, or missed.
    """

    history_column: str | None = None
    frequency_column: str | None = None
    occasion_column: str | None = None
    caught_column: str | None = None
    marked_column: str | None = None
    released_column: str | None = None
    recaptured_column: str | None = None
    missed_column: str | None = None


_USUAL = Columns()


def run(
    file: str,
    /,
    *,
    kind: str = "cormack-jolly-seber",
    survival: list[str] | None = None,
    capture: list[str] | None = None,
    entry: list[str] | None = None,
    groups: str | None = None,
    covariates: str | None = None,
    intervals: str | None = None,
    time_unit: str | None = None,
    survival_per: float | None = None,
    periods: str | None = None,
    tag_retention: float | None = None,
    area: float | None = None,
    occasions: int | None = None,
    c_hat: str | None = None,
    criterion: str | None = None,
    sheet: Sheet = None,
    columns: Columns = _USUAL,
    output: Output = SUMMARY,
) -> None:
    """Estimate survival and abundance from tagged animals that are caught again alive.

    With no formula, the standard set of models is fitted, ranked and averaged. Repeat a formula's
    flag to compare models of your own.

    Parameters
    ----------
    file
        Histories (ch and freq, or one column an occasion), an m-array, the counts n, m, R, r and
        z, a MARK .inp file, or the name of an example.
    kind
        cormack-jolly-seber, popan, or the closed-form jolly-seber.
    survival
        Formula for survival, such as "~1", "~time" or "~group + width".
    capture
        Formula for the chance of capture.
    entry
        POPAN: formula for entry to the population. By default one share an interval.
    groups
        Columns of groups, such as sex,site. For a MARK file, a name for each group.
    covariates
        Individual covariates to try, such as width. For a MARK file, a name for each.
    intervals
        The time from each occasion to the next, such as 6,3,8.
    time_unit
        The unit of the intervals, such as day. Adds daily survival.
    survival_per
        Give survival per this many units of time, rather than per one.
    periods
        A table of covariates for formulas, one row an interval or one row an occasion.
    tag_retention
        The share of tags kept through the time that survival is per. It corrects survival.
    area
        The area studied, in square meters, for density.
    occasions
        The number of occasions, for histories that have lost their leading zeros.
    c_hat
        A number, or estimate. By default estimate, or 1 if you give formulas.
    criterion
        aic, aicc, qaic or qaicc. By default aicc, or qaicc if c-hat is above 1.
    """
    from sapidus.tagging import fit_recaptures

    table, grouping = open_tags(file, sheet, groups, covariates)
    result = fit_recaptures(
        table,
        kind=kind,
        survival=survival,
        capture=capture,
        entry=entry,
        groups=grouping,
        covariates=split_words(covariates),
        intervals=None if intervals is None else split_numbers("--intervals", intervals),
        time_unit=time_unit,
        survival_per=survival_per,
        periods=None if periods is None else open_table(periods),
        tag_retention=tag_retention,
        area=area,
        occasions=occasions,
        c_hat=number_or_rule(c_hat),
        criterion=criterion,
        **vars(columns),
    )
    output.show(result)
