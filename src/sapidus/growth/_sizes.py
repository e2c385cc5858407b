"""Growth, and indices by age, from the size frequencies of survey samples."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number
from sapidus._inference.checks import check_converged, check_starts
from sapidus._inference.fit import Fit
from sapidus._inference.intervals import Z95, estimate_rows, interval
from sapidus._inference.optimizer import minimize, minimize_from
from sapidus._inference.parameters import IDENTITY, LOG, LOGIT, Array
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import check_size_unit, counts_of, measures, one_value_each, optional
from sapidus._tables.table import Table
from sapidus._words import count, listing, number
from sapidus.growth._mixture import GROWTH, Mixture
from sapidus.growth._von_bertalanffy import FARTHEST_ASYMPTOTE, FIX_ASYMPTOTE

_MODEL = "mixture"
_MOST_BINS = 60
_UNITS = dict(zip(GROWTH, ["mm", "per year", "years", "mm"], strict=True))


@dataclass(frozen=True)
class _Samples:
    """One element, or one row of ``counts``, for each year and month."""

    years: Array
    months: Array
    tows: Array | None
    counts: Array
    edges: Array
    largest: float
    notes: list[str]

    def share_above(self, size: float) -> float:
        return self.counts[:, self.edges > size].sum() / self.counts.sum()


def fit_sizes(
    table: pd.DataFrame,
    *,
    ages: int = 2,
    birth_month: float = 9,
    youngest_age: float = 0.5,
    asymptotic_size: float | None = None,
    growth_coefficient: float | None = None,
    age_at_zero_size: float | None = None,
    size_sd: float | None = None,
    year_column: str = "year",
    month_column: str = "month",
    size_column: str = "size",
    count_column: str | None = None,
    tows_column: str | None = None,
) -> Result:
    """Split size frequencies into age classes on one growth curve (Johnson 2004).

    Each year and month is a sample with its own shares of the age classes. Sizes at an age are
    normal with one SD. The defaults are Johnson's for blue crab. The ``index`` of an age is its
    share of the sample's animals, per tow if the number of tows is given.

    Parameters
    ----------
    table
        Rows with a ``year``, a ``month``, a ``size`` in mm and perhaps a ``count``.
    ages
        The number of age classes in each sample.
    birth_month
        The month, from 1 to 12, in whose middle all are born.
    youngest_age
        The least age that the gear catches, in years. The first class is the first that is this
        old.
    asymptotic_size
        Fix the asymptote at this many mm.
    growth_coefficient
        Fix von Bertalanffy's K, per year.
    age_at_zero_size
        Fix von Bertalanffy's t0, in years.
    size_sd
        Fix the SD of size at an age, in mm.
    year_column
        The column of years.
    month_column
        The column of months or dates.
    size_column
        The column of sizes, or of the middles of size classes, in mm.
    count_column
        The column of the number of animals in each row, if not "count".
    tows_column
        The column of the total number of tows in each year and month, if not "tows".

    Returns
    -------
    Result
        ``asymptotic_size`` and ``size_sd`` in mm, ``growth_coefficient`` per year and
        ``age_at_zero_size`` in years. By year, ``month`` and ``age``: the ``age_share``, and the
        ``index`` in animals per tow, or in animals in the sample if the tows are not given.

    References
    ----------
    Johnson (2004), chapter 3.

    Examples
    --------
    >>> import sapidus
    >>> result = fit_sizes(sapidus.examples.load("simulated-size-survey"), asymptotic_size=216.9)
    >>> round(result.value("growth_coefficient"), 2)
    0.47
    """
    require_number("ages", ages, at_least=2, at_most=10, whole=True)
    require_number("birth_month", birth_month, at_least=1, below=13)
    require_number("youngest_age", youngest_age, at_least=0, at_most=50)
    values = [asymptotic_size, growth_coefficient, age_at_zero_size, size_sd]
    given: dict[str, Any] = dict(zip(GROWTH, values, strict=True))
    fixed = {
        name: require_number(name, value, above=None if name == "age_at_zero_size" else 0)
        for name, value in given.items()
        if value is not None
    }
    source = Table(table)
    columns: dict[str, Any] = {
        "year_column": year_column,
        "month_column": month_column,
        "size_column": size_column,
        "count_column": optional(source, count_column, "count"),
        "tows_column": optional(source, tows_column, "tows"),
    }
    samples = _read(source, columns)
    if asymptotic_size is not None and samples.share_above(asymptotic_size) > 0.5:
        raise InputError(
            f"{source.place(size_column)}: most sizes are above the fixed asymptotic size, "
            f"{asymptotic_size:g} mm. Correct it, and give both in mm."
        )
    since_birthday = (samples.months - birth_month) % 12 / 12
    first = np.ceil(youngest_age - since_birthday - 1e-9)
    model = _Model(samples, (first + since_birthday)[:, None] + np.arange(int(ages)), fixed)
    return Result(
        "growth sizes",
        settings={"ages": ages, "birth_month": birth_month, "youngest_age": youngest_age}
        | given
        | columns,
        inputs=source.inputs,
        models=[model.summary()],
        estimates=[*model.growth_rows(), *model.age_rows()],
        checks=[check_size_unit(_MODEL, samples.largest), *model.checks()],
        notes=[*source.notes, *samples.notes, *model.notes()],
        tables=model.drawn(),
    )


def _read(table: Table, columns: Mapping[str, Any]) -> _Samples:
    years = table.years(columns["year_column"])
    months = table.months(columns["month_column"])
    sizes = measures(table, columns["size_column"])
    animals = counts_of(table, columns["count_column"])
    codes, keys = pd.factorize(years * 13 + months, sort=True)
    tows = None
    if columns["tows_column"]:
        tows = one_value_each(table, columns["tows_column"], codes, "year and month")
        problem = "its year and month have no number of tows above 0. Fill it in."
        table.refuse(~(tows[codes] > 0), columns["tows_column"], problem)
    used = np.isfinite(sizes) & (animals > 0)
    edges = _bin(np.unique(sizes[used]), table.place(columns["size_column"]))
    cells = codes[used] * len(edges) + np.searchsorted(edges, sizes[used], side="right") - 1
    counts = np.bincount(cells, animals[used], len(keys) * len(edges)).reshape(len(keys), -1)
    notes = []
    table.leave_out(np.isnan(sizes), "with no size")
    if unsized := int(np.isnan(sizes).sum()):
        notes.append(f"Left out for want of a size: {count(unsized, 'row')}.")
    if not (kept := counts.any(axis=1)).all():
        empty = listing(f"{key // 13}-{key % 13:02}" for key in keys[~kept])
        notes.append(f"Left out, as no animal was measured: {empty}.")
    years, months = np.divmod(keys[kept], 13)
    tows = None if tows is None else tows[kept]
    return _Samples(years, months, tows, counts[kept], edges, sizes[used].max(), notes)


def _bin(sizes: Array, place: str) -> Array:
    """The lower edges of bins that each span the same number of steps of the measuring scale."""
    if len(sizes) < 6:
        raise InputError(f"{place}: has {len(sizes)} different sizes. A mixture needs at least 6.")
    gaps = np.diff(sizes)
    step = float(np.median(gaps))
    width = step * np.ceil((np.ptp(sizes) / step + 1) / _MOST_BINS - 1e-6)
    return np.arange(sizes[0] - step / 2, sizes[-1], width)


class _Model:
    """The fit, made with sizes in units of the largest."""

    def __init__(self, samples: _Samples, ages: Array, fixed: Mapping[str, float]) -> None:
        self.samples, self.fixed = samples, fixed
        self.units = {n: samples.largest if unit == "mm" else 1.0 for n, unit in _UNITS.items()}
        self.mixture = Mixture(samples.counts, samples.edges / samples.largest, ages)
        self.scaled = {name: value / self.units[name] for name, value in fixed.items()}
        held = self.mixture.parameters.mask(fixed)
        self.fits = minimize_from(self.mixture, self.mixture.starts(self.scaled), fixed=held)
        self.fit = self.fits[0]
        self.caught = samples.counts.sum(axis=1, keepdims=True)
        self.expected = self.mixture.parts(self.fit.x) * self.caught[..., None]
        self.dispersion = self._dispersion()
        self.inflation = np.sqrt(np.fmax(self.dispersion, 1))

    def _dispersion(self) -> float:
        """Pearson's χ² per degree of freedom, with each sample's sparse bins pooled."""
        expected = self.expected.sum(axis=1)
        sparse, misfit = expected < 2, self.samples.counts - expected
        pooled = (misfit * sparse).sum(axis=1) ** 2 / np.maximum((expected * sparse).sum(axis=1), 2)
        spare = (~sparse).sum() + sparse.any(axis=1).sum() - len(expected) - self.fit.free.sum()
        chi_square = (misfit[~sparse] ** 2 / expected[~sparse]).sum() + pooled.sum()
        return chi_square / spare if spare > 0 else np.nan

    def summary(self) -> dict[str, Any]:
        free = int(self.fit.free.sum())
        return {
            "name": _MODEL,
            "objective": self.fit.value,
            "parameters": free,
            "aic": 2 * self.fit.value + 2 * free,
            "c_hat": self.dispersion,
        }

    def _errors(self) -> Array:
        """The errors of the four growth parameters, on the working scale."""
        errors = self.fit.errors(np.eye(len(GROWTH), len(self.fit.x))) * self.inflation
        curve = self.fit.free[:3]
        if curve.sum() > len(np.unique(self.mixture.ages)):
            errors[:3][curve] = np.nan  # many curves pass through the same mean sizes
        return errors

    def growth_rows(self) -> Iterable[Estimate]:
        for (name, unit), error in zip(_UNITS.items(), self._errors(), strict=True):
            scale = IDENTITY if name == "age_at_zero_size" else LOG
            value = self.fit.parameters[name] * self.units[name]
            if name in self.fixed:
                yield from estimate_rows(_MODEL, name, self.fixed[name], unit=unit)
            else:
                value, se = value if np.isfinite(error) else np.nan, error * scale.slope(value)
                yield from estimate_rows(_MODEL, name, value, se, scale=scale, unit=unit)

    def age_rows(self) -> Iterable[Estimate]:
        samples, ages = self.samples, self.mixture.ages
        share, se = (part.reshape(ages.shape) for part in self.fit.delta(self.mixture.shares))
        se = np.where(np.minimum(share, 1 - share) < 1e-6, np.nan, se * self.inflation)
        lower, upper = interval(share, se, LOGIT)
        density = self.caught / (1 if samples.tows is None else samples.tows[:, None])
        per = "animals in the sample" if samples.tows is None else "animals per tow"
        for quantity, factor, unit in (("index", density, per), ("age_share", 1, "share")):
            for month in np.unique(samples.months):
                at = samples.months == month
                for column, age in enumerate(ages[at][0]):
                    value, error, *limits = (
                        (part * factor)[at, column] for part in (share, se, lower, upper)
                    )
                    yield from estimate_rows(
                        _MODEL,
                        quantity,
                        value,
                        error,
                        limits=(limits[0], limits[1]),
                        time=samples.years[at],
                        group={"month": month, "age": int(age + 1e-9)},
                        unit=unit,
                    )

    def checks(self) -> Iterable[Check]:
        remedy = "Fix a growth parameter, or fit fewer ages."
        yield check_converged(_MODEL, self.fit, remedy)

        def youngest(fit: Fit) -> float:
            return self.mixture.means(fit.x, self.mixture.ages[:, 0]).mean() * self.samples.largest

        yield check_starts(_MODEL, self.fits, youngest, "a youngest mean size in mm", remedy)
        yield self._check_curve()
        yield self._check_modes()
        yield self._check_fit()

    def _check_fit(self) -> Check:
        stray = self.samples.counts.any(axis=0) & (self.expected.sum(axis=(0, 1)) < 1e-4)
        if stray.any():
            message = (
                f"Sizes from {number(self.samples.edges[stray][0])} mm are far from every age, and "
                "coarsen the fit. Check them for a slip, or fit more ages."
            )
            return Check(_MODEL, "fit", False, message)
        if np.isnan(self.dispersion):
            return Check(_MODEL, "fit", None, "There are too few animals to judge the fit.")
        poor = bool(self.dispersion > 4)
        message = f"The counts vary {number(self.dispersion, 2)} times as much as expected."
        advice = (
            " Errors are widened to match, but check the figures, the ages and the birth month."
        )
        return Check(_MODEL, "fit", not poor, message + advice * poor)

    def _check_curve(self) -> Check:
        loose = [n for n, error in zip(GROWTH, self._errors(), strict=True) if np.isnan(error)]
        if "asymptotic_size" in self.fixed:
            if self.samples.share_above(self.fixed["asymptotic_size"]) > 0.25:
                message = "Many sizes are above the fixed asymptote. Check that both are in mm."
            elif loose:
                message = f"The data do not determine {listing(loose)}. Fix one, or fit fewer ages."
            else:
                return Check(_MODEL, "asymptote", True, "The asymptote is fixed.")
            return Check(_MODEL, "asymptote", False, message)
        if loose:
            cause = f"they do not determine {listing(loose)}"
        elif self.fit.parameters["asymptotic_size"] > FARTHEST_ASYMPTOTE:
            cause = f"it is far above the largest animal, {number(self.samples.largest)} mm"
        elif self._far_asymptote_fits():
            cause = "one five times the largest animal fits about as well"
        else:
            return Check(_MODEL, "asymptote", True, "Growth slows enough to fix the asymptote.")
        message = f"The data cannot fix the asymptotic size: {cause}. {FIX_ASYMPTOTE}"
        return Check(_MODEL, "asymptote", False, message)

    def _far_asymptote_fits(self) -> bool:
        far = self.scaled | {"asymptotic_size": 5.0}
        start = next(iter(self.mixture.starts(far)))
        other = minimize(self.mixture, start, fixed=self.mixture.parameters.mask(far))
        return bool(2 * (other.value - self.fit.value) < (Z95 * self.inflation) ** 2)

    def _check_modes(self) -> Check:
        means = self.mixture.means(self.fit.x, self.mixture.ages)
        apart = np.diff(means).min() / self.fit.parameters["size_sd"]
        animals, se = self.fit.delta(lambda x: (self.mixture.shares(x) * self.caught).sum(axis=0))
        if apart >= 1.5 and (animals > Z95 * self.inflation * se).all():
            return Check(_MODEL, "modes", True, f"Ages are at least {apart:.1f} SDs apart.")
        cause = "one is not shown to be there" if apart >= 1.5 else f"two are {apart:.1f} SDs apart"
        message = f"The sizes do not tell the ages apart: {cause}. Fit fewer ages."
        return Check(_MODEL, "modes", False, message)

    def notes(self) -> Iterable[str]:
        absent = (self.mixture.shares(self.fit.x) < 1e-6).any(axis=1)
        if absent.any():
            dates = zip(self.samples.years[absent], self.samples.months[absent], strict=True)
            when = listing(f"{year}-{month:02}" for year, month in dates)
            yield f"An age is absent in {when}. Its share of 0 is a limit, and has no interval."
        if self.samples.tows is None:
            yield 'With no column "tows", an index compares years only if their effort was equal.'

    def drawn(self) -> dict[str, Any]:
        samples, ages = self.samples, self.mixture.ages
        width = samples.edges[1] - samples.edges[0]
        grid = np.linspace(ages.min(), ages.max(), 40)
        return {
            "sizes": samples.edges + width / 2,
            "bin_width": width,
            "curve": {"x": grid, "y": self.mixture.means(self.fit.x, grid) * samples.largest},
            "samples": [
                {
                    "year": samples.years[i],
                    "month": samples.months[i],
                    "ages": ages[i],
                    "counts": samples.counts[i],
                    "expected": self.expected[i].round(2),
                }
                for i in range(len(ages))
            ],
        }
