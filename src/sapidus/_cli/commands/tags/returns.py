from dataclasses import dataclass

from cyclopts import Parameter

from sapidus._cli.commands.tags._files import number_or_rule, open_tags
from sapidus._cli.options import SUMMARY, Output, Sheet, open_table, split_numbers, split_words
from sapidus._errors import InputError


@Parameter(name="*", group="Columns")
@dataclass(frozen=True, kw_only=True)
class Columns:
    """Other names for the columns.

    Parameters
    ----------
    cohort_column
        Instead of cohort.
    released_column
        Instead of released.
    tag_type_column
        Instead of tag_type.
    history_column
        Instead of ch.
    frequency_column
        Instead of freq.
    tag_column
        Instead of tag.
    release_date_column
        Instead of release_date.
    recapture_date_column
        Instead of recapture_date.
    """

    cohort_column: str | None = None
    released_column: str | None = None
    tag_type_column: str | None = None
    history_column: str | None = None
    frequency_column: str | None = None
    tag_column: str | None = None
    release_date_column: str | None = None
    recapture_date_column: str | None = None


_USUAL = Columns()


def run(
    file: str,
    /,
    *,
    kind: str = "brownie",
    survival: list[str] | None = None,
    recovery: list[str] | None = None,
    fishing: list[str] | None = None,
    natural: list[str] | None = None,
    reporting: list[str] | None = None,
    groups: str | None = None,
    covariates: str | None = None,
    intervals: str | None = None,
    time_unit: str | None = None,
    seasons: str | None = None,
    periods: str | None = None,
    exploitation_rates: str | None = None,
    reporting_rate: float | None = None,
    initial_retention: float | None = None,
    tag_loss: float = 0.0,
    period_starts: str | None = None,
    end_date: str | None = None,
    occasions: int | None = None,
    c_hat: str | None = None,
    criterion: str | None = None,
    sheet: Sheet = None,
    columns: Columns = _USUAL,
    output: Output = SUMMARY,
) -> None:
    """Estimate survival and mortality from tags that fishers return.

    With no formula, the standard set of Brownie models is fitted, ranked and averaged. Repeat a
    formula's flag to compare models of your own.

    Parameters
    ----------
    file
        A recovery matrix (cohort, released, one column a period), one row a tag (release_date,
        recapture_date), a MARK .inp file, or the name of an example.
    kind
        brownie, or instantaneous-rates.
    survival
        Formula for survival, such as "~1", "~time" or "~season".
    recovery
        Formula for the recovery rate.
    fishing
        Instantaneous rates: formula for fishing mortality. By default "~time".
    natural
        Instantaneous rates: formula for natural mortality. By default "~1".
    reporting
        Instantaneous rates: formula for the reporting of standard tags. By default "~1".
    groups
        Columns of groups, such as sex,site. For a MARK file, a name for each group.
    covariates
        For a MARK file, a name for each covariate.
    intervals
        The length of each period or season, such as 6.7,5.3.
    time_unit
        The unit of the intervals and of the rates: day, week, month or year.
    seasons
        The seasons of a year from the first period on, such as winter,summer.
    periods
        A table of covariates for formulas, one row a period.
    exploitation_rates
        One for all periods, or one for each with nothing where unknown, such as 0.64,0.55,,
    reporting_rate
        The share of tags taken that are reported, if known.
    initial_retention
        The share of animals that survive tagging and keep the tag at first.
    tag_loss
        The instantaneous rate of tag loss after that, per unit of time.
    period_starts
        For one row a tag: the month and day on which periods start, such as 10-28,05-17.
    end_date
        For one row a tag: the last day of the study.
    occasions
        The number of periods, for histories that have lost their leading zeros.
    c_hat
        A number, estimate, or nonzero-cells. By default estimate, or 1 if you give formulas.
    criterion
        aic, aicc, qaic or qaicc. By default aicc, or qaicc if c-hat is above 1.
    """
    from sapidus.tagging import fit_returns

    table, grouping = open_tags(file, sheet, groups, covariates)
    if covariates is not None and not table.attrs.get("inp"):
        raise InputError("--covariates is for MARK files. Name a table's columns in the formulas.")
    result = fit_returns(
        table,
        kind=kind,
        survival=survival,
        recovery=recovery,
        fishing=fishing,
        natural=natural,
        reporting=reporting,
        groups=grouping,
        intervals=None if intervals is None else split_numbers("--intervals", intervals),
        time_unit=time_unit,
        seasons=None if seasons is None else split_words(seasons),
        periods=None if periods is None else open_table(periods),
        exploitation_rates=None if exploitation_rates is None else _with_gaps(exploitation_rates),
        reporting_rate=reporting_rate,
        initial_retention=initial_retention,
        tag_loss=tag_loss,
        period_starts=None if period_starts is None else split_words(period_starts),
        end_date=end_date,
        occasions=occasions,
        c_hat=number_or_rule(c_hat),
        criterion=criterion,
        **vars(columns),
    )
    output.show(result)


def _with_gaps(text: str) -> list[float | None]:
    return [
        split_numbers("--exploitation-rates", word)[0] if word.strip() else None
        for word in text.split(",")
    ]
