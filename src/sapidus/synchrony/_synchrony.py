"""The order of work in an analysis of synchrony."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from sapidus._errors import InputError, require_choice, require_number
from sapidus._inference.comparison import rank_models
from sapidus._inference.parallel import Progress, Seed, recorded_seed, run_all, spawn_seeds
from sapidus._inference.subsets import usual_subsets
from sapidus._result import Result
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.table import Table
from sapidus.synchrony._assessments import Gathered, Results, gather
from sapidus.synchrony._checks import check_factors
from sapidus.synchrony._estimates import FactorFit
from sapidus.synchrony._grid import candidates, several
from sapidus.synchrony._ordination import (
    Ordination,
    correlation_estimates,
    ordinate,
    ordination_estimates,
)
from sapidus.synchrony._places import geographic_distances, with_distances
from sapidus.synchrony._search import search
from sapidus.synchrony._series import Columns, Panel, read_panel

_MOST_COMBINED = 3


def fit_synchrony(
    data: pd.DataFrame | Results,
    *,
    trends: int | Iterable[int] | None = None,
    covariance: str | Iterable[str] = "diagonal",
    covariates: str | Iterable[str] = (),
    covariate_sets: Iterable[Iterable[str]] | None = None,
    covariate_table: pd.DataFrame | None = None,
    levels: bool = False,
    criterion: str = "aicc",
    places: pd.DataFrame | None = None,
    series: Iterable[str] = (),
    years: Sequence[int] | None = None,
    quantity: str | None = None,
    stage: str | None = None,
    year_column: str = "year",
    month_column: str = "month",
    series_column: str = "series",
    value_column: str = "value",
    place_column: str = "place",
    latitude_column: str = "latitude",
    longitude_column: str = "longitude",
    starts: int = 8,
    rng: Seed = 0,
    workers: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Find whether series rise and fall together, and whether covariates drive them.

    Follows Colton (2011), chapter 3: correlations, principal components, and dynamic factor
    analysis, in which each standardized series is a weighted sum of shared random walks, plus
    covariate effects and normal error. Each series may have its own unit, span and gaps.

    Parameters
    ----------
    data
        A table with ``year`` and a column for each series, or with ``year``, ``series`` and
        ``value``. With a ``month`` column, the step is a month. Or several results, such as
        assessments, in a list or by name; their failed checks are carried over.
    trends
        The numbers of shared trends to try. By default 1 to 3, as far as the data allow.
    covariance
        Of the errors: one or more of ``"equal"``, ``"diagonal"``, ``"equal-covariance"`` and
        ``"full"``.
    covariates
        Columns to try as drivers: every subset of up to three; of more, none, each, and all. They
        are used as given, so center them or fit ``levels``.
    covariate_sets
        Exactly the sets of covariates to try instead.

        Each is a list, as in ``[[], ["nao"], ["north", "south"]]``.
    covariate_table
        A table by year that holds the covariates, if the series' table does not.
    levels
        Fit a constant for each series, as Colton did.
    criterion
        ``"aicc"`` or ``"aic"``, to rank the models.
    places
        A table of ``place``, ``latitude`` and ``longitude`` in degrees for each series, or a square
        table of distances in km. Adds a Mantel test of distance in the ordination against these.
    series
        Use only these series.
    years
        Use only the years from the first to the last of these.
    quantity
        What to take from each stock or result. By default abundance, biomass or index.
    stage
        Take this stage of each stock, adult or recruit, instead of the total.
    year_column
        The column of years.
    month_column
        The column of months, if there are several rows a year.
    series_column
        In a long table, the column that names the series.
    value_column
        In a long table, the column of values.
    place_column
        Among the places, the column that names the series.
    latitude_column
        Among the places, the column of degrees north.
    longitude_column
        Among the places, the column of degrees east.
    starts
        The number of starting values for each model. Up to as many again are tried until three
        agree.
    rng
        The seed of the random draws. One seed gives one result.
    workers
        The number of processes to use. The result does not depend on it.
    progress
        Called with the steps done and their total.

    Returns
    -------
    Result
        Each pair's ``correlation``, and the share of ``variance_explained`` by each principal
        component. From the best model: each shared ``trend`` by year, in SDs of one step; each
        series' ``loading`` on it, in SDs of the series; and any ``covariate_effect``, in SDs of the
        series per unit of the covariate. Places add ``mantel_correlation`` and ``mantel_p_value``.

    References
    ----------
    Colton (2011), chapter 3; Zuur et al. (2003) for dynamic factor analysis.

    Examples
    --------
    >>> import sapidus
    >>> result = fit_synchrony(sapidus.examples.load("atlantic-landings"), trends=1)
    >>> round(float(result.select("variance_explained").estimate[:2].sum()), 3)
    0.606
    """
    require_choice("criterion", criterion, ("aicc", "aic"))
    starts = int(require_number("starts", starts, at_least=1, at_most=1000, whole=True))
    columns = Columns(year_column, month_column, series_column, value_column)
    frame, stocks = _as_frame(data, quantity, stage, columns)
    table = one_row_a_year(Table(frame), year_column, [year_column])
    sets = _covariate_sets(covariates, covariate_sets, covariate_table is not None)
    climate = None if covariate_table is None else Table(covariate_table, "the covariate table")
    panel = read_panel(
        table,
        columns,
        series=several(series),
        covariates=several(name for chosen in sets for name in chosen),
        covariate_table=climate,
        years=years,
    )
    sites = None if places is None else Table(places, "the table of places")
    position = (place_column, latitude_column, longitude_column)
    kilometers = None if sites is None else geographic_distances(sites, panel.names, *position)
    grid = candidates(panel, trends, covariance, sets, bool(levels))
    seed, shuffles = spawn_seeds(rng, 2)
    found = run_all(partial(search, panel, starts, seed), grid, workers=workers, progress=progress)
    tables = [source for source in (table, climate, sites) if source is not None]
    result = Result(
        "synchrony",
        settings={
            "trends": several(model.trends for model in grid),
            "covariance": several(covariance),
            "covariate_sets": several(model.covariates for model in grid),
            "levels": bool(levels),
            "criterion": criterion,
            "series": panel.names,
            "years": panel.values.index[[0, -1]] // panel.per_year,
            "stage": stage,
            "starts": starts,
        },
        seed=recorded_seed(rng),
        inputs=[record for source in tables for record in source.inputs],
        notes=[*(note for source in tables for note in source.notes), *panel.notes],
    )
    ordination, result = _with_ordination(result, panel)
    fits = [FactorFit(panel, model, fits) for model, fits in zip(grid, found, strict=True)]
    result = _with_factors(result, fits, criterion)
    if kilometers is not None:
        result = with_distances(result, panel.names, kilometers, ordination, shuffles)
    return result if stocks is None else _with_stocks(result, stocks, panel.names)


def _as_frame(
    data: Any, quantity: str | None, stage: str | None, columns: Columns
) -> tuple[pd.DataFrame, Gathered | None]:
    if isinstance(data, Iterable) and not isinstance(data, pd.DataFrame):
        stocks = gather(data, quantity, stage)  # type: ignore[arg-type]
        stocks.frame.columns = pd.Index([columns.year, *stocks.frame.columns[1:]])
        return stocks.frame, stocks
    if quantity is not None or stage is not None:
        raise InputError(
            "A quantity and a stage choose among the estimates of stocks or saved results, and "
            "do not apply to a table of series. Leave them out."
        )
    return data, None


def _covariate_sets(covariates: Any, sets: Any, needed: bool) -> list[list[str]]:
    if sets is not None and several(covariates):
        raise InputError("Give covariates or sets of covariates, not both.")
    asked = several(sets) or usual_subsets(several(covariates), _MOST_COMBINED)
    chosen = [several(one) for one in asked]
    if needed and not any(chosen):
        raise InputError("A table of covariates was given, but no covariate. Name those to try.")
    return chosen


def _with_ordination(result: Result, panel: Panel) -> tuple[Ordination | None, Result]:
    ordination, check = ordinate(panel)
    shared = {"step": panel.step, "count": panel.complete.sum()}
    result = result._with(checks=[check], tables={"shared": shared})
    if ordination is not None:
        first, second = ordination.scores.T
        scores = {"time": panel.times[panel.complete], "first": first, "second": second}
        estimates = ordination_estimates(panel, ordination)
        result = result._with(estimates=estimates, tables={"scores": scores})
    return ordination, result._with(estimates=correlation_estimates(panel))


def _with_factors(result: Result, fits: list[FactorFit], criterion: str) -> Result:
    """The best model's estimates, and the effects in the best model with each covariate set."""
    panel = fits[0].panel
    entries = [
        {
            "name": fit.model.name,
            "objective": fit.best.value,
            "parameters": fit.model.parameters(len(panel.names)),
            **asdict(fit.model),
            "converged": fit.best.converged,
        }
        for fit in fits
    ]
    models = rank_models(entries, criterion, observations=int(panel.values.count().sum()))
    by_name = {fit.model.name: fit for fit in fits}
    ranked = [by_name[model["name"]] for model in models]
    best = ranked[0]
    leaders: dict[tuple[str, ...], FactorFit] = {}
    for fit in ranked:
        leaders.setdefault(fit.model.covariates, fit)
    effects = [row for fit in leaders.values() for row in fit.effect_rows()]
    return result._with(
        models=models,
        estimates=[*best.trend_rows(), *best.series_rows(), *effects],
        checks=check_factors(ranked),
        tables={
            "fit": {
                "time": panel.times,
                "observed": panel.standardized.T,
                "fitted": best.values["fitted"].T,
                "se": best.errors["fitted"].T,
            }
        },
    )


def _with_stocks(result: Result, stocks: Gathered, used: list[str]) -> Result:
    return result._with(
        estimates=[row for row in stocks.estimates if row.group["series"] in used],
        checks=[check for check in stocks.checks if check.model in used],
        tables={"stocks": pd.DataFrame(stocks.stocks).set_index("series").loc[used].reset_index()},
    )
