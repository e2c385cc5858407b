"""Total mortality from the mean size of fully recruited animals, and what follows from it."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number
from sapidus._inference.competing_risks import share_taken
from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import IDENTITY, Array
from sapidus._result import Check, Estimate, Result
from sapidus._tables.reshape import one_row_a_year
from sapidus._tables.specimens import check_size_unit, counts_of, measures, one_value_each, optional
from sapidus._tables.table import Table
from sapidus._words import count, listing, number, percent
from sapidus.mortality._classes import size_column_of
from sapidus.mortality._propagation import Uncertain, propagate
from sapidus.mortality._terminal_molt import warning

_FEWEST = 30
_MEANS = ("mean_size", "mean_length", "mean_width")


def hoenig(ratio: Array, K: float) -> Array:
    """Recruits arrive once a year (Hoenig 1987). ``ratio`` is (L∞ − mean) / (mean − Lr)."""
    return np.log1p(-np.expm1(-K) * ratio)


def beverton_holt(ratio: Array, K: float) -> Array:
    """Recruits arrive all the time (Beverton and Holt 1957)."""
    return K * ratio


_METHODS = {"hoenig": hoenig, "beverton-holt": beverton_holt}


@dataclass(frozen=True)
class _Settings:
    asymptotic_size: float
    growth_coefficient: float
    recruitment_size: float
    natural_mortality: float | None
    partial_recruitment: float | None
    recreational_fraction: float
    changes: int | None

    def __post_init__(self) -> None:
        require_number("asymptotic_size", self.asymptotic_size, above=0)
        require_number("growth_coefficient", self.growth_coefficient, above=0, at_most=20)
        require_number("recruitment_size", self.recruitment_size, at_least=0)
        if self.recruitment_size >= self.asymptotic_size:
            raise InputError(
                "recruitment_size is not below asymptotic_size. Correct them, and give both in mm."
            )
        require_number("recreational_fraction", self.recreational_fraction, at_least=0, at_most=10)
        if self.natural_mortality is not None:
            require_number("natural_mortality", self.natural_mortality, at_least=0, at_most=50)
        if self.partial_recruitment is not None:
            require_number("partial_recruitment", self.partial_recruitment, above=0, at_most=1)
            if self.natural_mortality is None:
                raise InputError("partial_recruitment needs natural_mortality. Give it too.")
        if self.changes is not None and (self.partial_recruitment or self.recreational_fraction):
            raise InputError(
                "changes gives no exploitation or stock size, so partial_recruitment and "
                "recreational_fraction have no use. Leave them out."
            )


@dataclass(frozen=True)
class _Samples:
    """One element a year. ``times`` is None for one sample that has no year."""

    times: Array | None
    mean: Uncertain
    catch: Array | None
    checks: list[Check]
    notes: list[str]
    measured: Array | None = None

    def at(self, rows: Array) -> str:
        return "" if self.times is None else f" in {listing(self.times[rows])}"


def estimate_from_size(
    table: pd.DataFrame,
    *,
    asymptotic_size: float,
    growth_coefficient: float,
    recruitment_size: float,
    natural_mortality: float | None = None,
    partial_recruitment: float | None = None,
    recreational_fraction: float = 0.0,
    changes: int | None = None,
    year_column: str | None = None,
    size_column: str | None = None,
    count_column: str | None = None,
    mean_size_column: str | None = None,
    catch_column: str | None = None,
) -> Result:
    """Total mortality per year from mean size, by Hoenig (1987) and by Beverton and Holt (1957).

    The methods of Hoenig and of Beverton and Holt both assume steady recruitment and mortality, von
    Bertalanffy growth, and equal capture at all sizes from ``recruitment_size`` up.

    Parameters
    ----------
    table
        Each animal's ``size`` (with an optional ``count``), or the ``mean_size`` of those that have
        recruited (with an optional ``mean_size_se``), in mm. It may have a ``year`` and a
        ``catch``.
    asymptotic_size
        Von Bertalanffy's asymptote, in mm.
    growth_coefficient
        Von Bertalanffy's K, per year.
    recruitment_size
        The size from which all animals are equally likely to be caught, in mm.
    natural_mortality
        Per year. Gives fishing mortality, exploitation and, with a catch, the stock size in its
        unit (Miller and Houde 1999).
    partial_recruitment
        Also give the exploitation of a stage that meets this share of the fishing mortality.
    recreational_fraction
        Raise the catch by this share of itself.
    changes
        Fit this many steps in mortality to the yearly means, and date them, in place of taking
        each year to be at equilibrium (Gedamke and Hoenig 2006).
    year_column
        The column of years, if not "year".
    size_column
        The column of single sizes, in mm, if not "size".
    count_column
        The column of the number of animals at each size or in each mean, if not "count" or "n".
    mean_size_column
        The column of mean sizes, in mm, if not "mean_size", "mean_length" or "mean_width".
    catch_column
        The column of each year's catch, in any unit, if not "catch".

    Returns
    -------
    Result
        ``total_mortality`` per year, for each year, under the models ``"hoenig"`` and
        ``"beverton-holt"``. Natural mortality adds ``fishing_mortality`` per year and the
        ``exploitation_rate``, a share, and a catch then adds ``stock_size`` in its unit. With
        ``changes``, the rates are by ``period`` instead, and each ``change_year`` is a year with a
        fraction.

    References
    ----------
    Hoenig (1987) and Beverton and Holt (1957), as used by Miller and Houde (1999), chapter 4, and
    Johnson (2004), chapter 3. Gedamke and Hoenig (2006) for changes.

    Examples
    --------
    >>> table = pd.DataFrame({"mean_size": [142.7]})
    >>> growth = {"asymptotic_size": 216.9, "growth_coefficient": 0.47}
    >>> result = estimate_from_size(table, recruitment_size=127, **growth)
    >>> round(result.value("total_mortality", model="hoenig"), 2)
    1.02
    """
    settings = _Settings(
        asymptotic_size,
        growth_coefficient,
        recruitment_size,
        natural_mortality,
        partial_recruitment,
        recreational_fraction,
        changes,
    )
    source = Table(table)
    if not source.has(size_column or "size"):
        source = one_row_a_year(source, year_column or "year", [mean_size_column or _MEANS[0]])
    means = optional(source, mean_size_column, *_MEANS) if size_column is None else None
    if mean_size_column is not None and size_column is not None:
        raise InputError("size_column and mean_size_column are both given. Name only one.")
    columns = {
        "year": optional(source, year_column, "year"),
        "mean_size": means,
        "size": None if means else size_column_of(source, size_column) or source.name("size"),
        "count": optional(source, count_column, "count", "n"),
        "catch": optional(source, catch_column, "catch"),
    }
    if recreational_fraction and (columns["catch"] is None or natural_mortality is None):
        raise InputError("recreational_fraction needs a catch and natural_mortality. Give both.")
    samples = _read(source, columns, settings)
    result = Result(
        "mortality size",
        settings=asdict(settings) | {f"{name}_column": v for name, v in columns.items()},
        inputs=source.inputs,
        notes=[*source.notes, *samples.notes, warning("size")],
    )
    if changes is not None:
        return result._with(**_in_steps(source, columns["year"], samples, settings))
    rows = [row for name in _METHODS for row in _estimates(name, samples, settings)]
    return result._with(
        models=[{"name": name, "objective": None, "parameters": None} for name in _METHODS],
        estimates=[*rows, *samples.mean.rows("hoenig", "mean_size", time=samples.times, unit="mm")],
        checks=[
            check_size_unit("hoenig", asymptotic_size, "asymptotic_size"),
            *samples.checks,
            *(_check_fishing(name, samples, settings) for name in _METHODS if natural_mortality),
        ],
    )


def _in_steps(
    table: Table, year_column: str | None, samples: _Samples, settings: _Settings
) -> dict[str, Any]:
    from sapidus.mortality._changes import MOST_CHANGES, Changes, Series

    many = require_number("changes", settings.changes, at_least=0, at_most=MOST_CHANGES, whole=True)
    known, needed = np.isfinite(samples.mean.value), 3 * int(many) + 3
    if year_column is None or samples.times is None or known.sum() < needed:
        raise InputError(
            f'{table.source}: needs a "year" column and mean sizes in at least {needed} years to '
            f"fit {count(int(many), 'change')}. Add years, or fit fewer changes."
        )
    years, means, se = samples.times[known], samples.mean.value[known], samples.mean.se[known]
    if samples.measured is not None:
        weights, how = samples.measured[known], "by the number of animals in it"
    elif (se > 0).all():
        weights, how = se**-2, "by its standard error"
    else:
        weights, how = np.ones(len(years)), "equally, as not all have a count or a standard error"
    span = settings.asymptotic_size - settings.recruitment_size
    shortfall = (settings.asymptotic_size - means) / span
    fit = Changes(Series(years, shortfall, weights, settings.growth_coefficient), int(many))
    fitted = settings.asymptotic_size - span * fit.fit.derived["fitted"]
    return {
        "models": fit.models(span),
        "estimates": [
            *fit.rows(settings.natural_mortality),
            *samples.mean.rows(
                fit.model, "mean_size", time=samples.times, unit="unit of the sizes"
            ),
        ],
        "checks": [
            *(replace(check, model=fit.model) for check in samples.checks),
            *fit.checks(settings.natural_mortality),
        ],
        "notes": [f"Each year's mean is weighted {how}."],
        "tables": {"fit": {"year": years, "fitted": fitted}, **fit.drawn()},
    }


def _read(table: Table, columns: dict[str, Any], settings: _Settings) -> _Samples:
    year, means = columns["year"], columns["mean_size"]
    times: Array | None
    if year:
        times, codes = np.unique(table.years(year, unique=bool(means)), return_inverse=True)
    else:
        codes = np.arange(len(table)) if means else np.zeros(len(table), dtype=int)
        times = codes + 1 if codes.any() else None
    catch = one_value_each(table, columns["catch"], codes, "year") if columns["catch"] else None
    if catch is not None:
        catch[catch == 0] = np.nan  # it would give a stock of 0, though animals were measured
    if means:
        mean = _stated_means(table.rows(np.argsort(codes)), means, settings)
        samples = _Samples(times, mean, catch, [], [])
        if columns["count"] and settings.changes is not None:
            many = table.numbers(columns["count"], missing=True, at_least=0)
            problem = "a mean needs the number of animals in it, above 0. Fill it in."
            table.refuse(np.isfinite(mean.value[codes]) & ~(many > 0), columns["count"], problem)
            samples = replace(samples, measured=many[np.argsort(codes)])
        elif columns["count"]:
            samples.notes.append(f'"{columns["count"]}" is not used, since the sizes are means.')
    else:
        samples = _measured_means(table, columns, codes, times, catch, settings)
    if (lacking := np.isnan(samples.mean.value)).any():
        samples.notes.append(f"There is no mean size{samples.at(lacking)}, and so no estimate.")
    if catch is not None and settings.changes is not None:
        samples.notes.append("The catch is not used: changes gives no stock size.")
    elif catch is not None and settings.natural_mortality is None:
        samples.notes.append("The catch is not used: stock size needs natural_mortality.")
    elif catch is not None and (lacking := np.isnan(catch)).any():
        samples.notes.append(f"There is no catch{samples.at(lacking)}, and so no stock size.")
    return samples


def _outside(settings: _Settings) -> str:
    return (
        f"is not between the recruitment size, {settings.recruitment_size:g} mm, and the "
        f"asymptotic size, {settings.asymptotic_size:g} mm, so it gives no mortality. Check that "
        "all three are in mm, and that the mean is of fully recruited animals only."
    )


def _stated_means(table: Table, column: str, settings: _Settings) -> Uncertain:
    mean = table.numbers(column, missing=True)
    if np.isnan(mean).all():
        raise InputError(f"{table.place(column)}: is empty. Fill it in.")
    outside = (mean <= settings.recruitment_size) | (mean >= settings.asymptotic_size)
    table.refuse(outside, column, f"{{}} {_outside(settings)}")
    errors = f"{column}_se"
    se = table.numbers(errors, missing=True, at_least=0) if table.has(errors) else 0.0
    return Uncertain.of(mean, se, IDENTITY)


def _measured_means(
    table: Table,
    columns: dict[str, Any],
    codes: Array,
    times: Array | None,
    catch: Array | None,
    settings: _Settings,
) -> _Samples:
    sizes = measures(table, columns["size"])
    problem = "{} is over twice the asymptotic size. Correct it, and give both in mm."
    table.refuse(sizes > 2 * settings.asymptotic_size, columns["size"], problem)
    counts = counts_of(table, columns["count"])
    used = counts * (sizes >= settings.recruitment_size)
    if not used.any():
        raise InputError(
            f"{table.place(columns['size'])}: no size reaches the recruitment size, "
            f"{settings.recruitment_size:g} mm. Check that the sizes are in mm, not cm or inches."
        )
    known, many = np.nan_to_num(sizes), np.bincount(codes, used)
    with np.errstate(all="ignore"):
        mean = np.bincount(codes, used * known) / many
        variance = np.bincount(codes, used * (known - mean[codes]) ** 2) / (many - 1)
        se = np.where(many > 1, np.sqrt(variance / many), 0)
    samples = _Samples(times, Uncertain.of(mean, se, IDENTITY), catch, [], [], many)
    outside = (mean <= settings.recruitment_size) | (mean >= settings.asymptotic_size)
    if outside.any():
        raise InputError(
            f"{table.place(columns['size'])}: the mean size{samples.at(outside)}, "
            f"{number(mean[outside][0], 4)}, {_outside(settings)}"
        )
    table.leave_out(sizes < settings.recruitment_size, "below the recruitment size")
    table.leave_out(np.isnan(sizes), "with no size")
    if small := round(counts[sizes < settings.recruitment_size].sum()):
        samples.notes.append(f"Left out as below the recruitment size: {count(small, 'animal')}.")
    if empty := int(np.isnan(sizes).sum()):
        samples.notes.append(f"Left out for want of a size: {count(empty, 'row')}.")
    giants = used[sizes > settings.asymptotic_size].sum() / used.sum()
    few, asymptote = _check_sample(samples, many, giants)
    # A fit over all years gives a thin year its due weight.
    samples.checks.extend([few, asymptote] if settings.changes is None else [asymptote])
    return samples


def _check_sample(samples: _Samples, many: Array, giants: float) -> Iterable[Check]:
    few = many < _FEWEST
    message = (
        f"Fewer than {_FEWEST} animals reach the recruitment size{samples.at(few)}, so the mean "
        "and its error are unreliable. Pool years, or measure more."
    )
    fine = f"Each mean is of at least {_FEWEST} animals."
    yield Check("hoenig", "sample_size", not few.any(), message if few.any() else fine)
    message = (
        f"{percent(giants)} of the recruited animals are above the asymptotic size, so the growth "
        "curve does not suit them and mortality is too low. Use a curve for this stock."
    )
    fine = "Few animals are above the asymptotic size."
    yield Check("hoenig", "asymptote", bool(giants <= 0.05), fine if giants <= 0.05 else message)


def _total(method: str, mean: Array, settings: _Settings) -> Array:
    """Z. A limit of the mean that passes the possible sizes gives 0 or a rate without end."""
    size = np.clip(mean, settings.recruitment_size, settings.asymptotic_size)
    ratio = (settings.asymptotic_size - size) / (size - settings.recruitment_size)
    return _METHODS[method](ratio, settings.growth_coefficient)


def _estimates(method: str, samples: _Samples, settings: _Settings) -> Iterable[Estimate]:
    def rows(
        quantity: str, unit: str, of_total: Callable[[Array], Array], **group: str
    ) -> list[Estimate]:
        one = propagate(
            lambda mean: of_total(_total(method, mean, settings)), {"mean": samples.mean}
        )
        if not quantity.endswith("mortality"):
            one = one.where(_total(method, samples.mean.value, settings) > M)
        found = one.rows(method, quantity, time=samples.times, group=group, unit=unit)
        if len(found) > 1:
            # A mean without the years that have no answer would be biased towards the others.
            inputs = samples.mean.value + (samples.catch if quantity == "stock_size" else 0)
            known = one.value[np.isfinite(inputs)]
            mean = known.mean() if len(known) else np.nan
            found += estimate_rows(method, f"mean_{quantity}", mean, group=group, unit=unit)
        return found

    def harvested(Z: Array, recruited: float = 1.0) -> Array:
        return share_taken(recruited * np.maximum(Z - M, 0), M)

    M, partial = settings.natural_mortality or 0.0, settings.partial_recruitment
    yield from rows("total_mortality", "per year", lambda Z: Z)
    if settings.natural_mortality is None:
        return
    yield from rows("fishing_mortality", "per year", lambda Z: Z - M)
    yield from rows("exploitation_rate", "share", harvested)
    if partial is not None:
        yield from rows(
            "exploitation_rate", "share", lambda Z: harvested(Z, partial), recruitment="partial"
        )
    if samples.catch is not None:
        removals = samples.catch * (1 + settings.recreational_fraction)
        yield from rows("stock_size", "unit of the catch", lambda Z: removals / harvested(Z))


def _check_fishing(method: str, samples: _Samples, settings: _Settings) -> Check:
    total = propagate(lambda mean: _total(method, mean, settings), {"mean": samples.mean})
    M = settings.natural_mortality or 0
    if (negative := total.value <= M).any():
        message = (
            f"Fishing mortality is negative{samples.at(negative)}, which is impossible, so there "
            "is no exploitation rate or stock size. Natural mortality is too high for this growth "
            "curve, or recruitment was not steady. Review both."
        )
    elif (unsure := total.lower <= M).any():
        message = (
            f"The interval of fishing mortality reaches below 0{samples.at(unsure)}, so the sizes "
            "do not show any fishing and set no upper limit to stock size. Measure more animals."
        )
    else:
        return Check(method, "fishing_mortality", True, "Total mortality is above natural.")
    return Check(method, "fishing_mortality", False, message)
