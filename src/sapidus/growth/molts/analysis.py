"""Growth by molting: how much at each molt, how often, and the sizes that follow."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import FitError, InputError, require_choice, require_number
from sapidus._inference.parallel import Seed, generator, recorded_seed
from sapidus._inference.parameters import Array
from sapidus._result import Estimate, Result
from sapidus._tables.specimens import check_size_unit, optional
from sapidus._tables.table import Table
from sapidus._words import listing
from sapidus.growth._least_squares import sample_of
from sapidus.growth.molts.checks import check_classes, check_molts, check_recaptures
from sapidus.growth.molts.curves import FORMS, MoltCurve, fit_curves, stated_curve
from sapidus.growth.molts.effects import effect_rows
from sapidus.growth.molts.growth import simulate
from sapidus.growth.molts.records import Munro, read_records
from sapidus.growth.molts.simulation import Molting, MoltSimulation

_CLASS_WIDTH = 10.0


def fit_molts(
    table: pd.DataFrame,
    *,
    tag_retention: float = 1.0,
    class_width: float = _CLASS_WIDTH,
    weigh_classes: bool = False,
    least_growth: float = 0.05,
    effects: Sequence[str] = (),
    increment_model: str | None = None,
    intermolt_model: str | None = None,
    increment_curve: Sequence[float] | None = None,
    intermolt_curve: Sequence[float] | None = None,
    simulation: MoltSimulation | None = None,
    rng: Seed = 0,
    premolt_size_column: str | None = None,
    postmolt_size_column: str | None = None,
    intermolt_days_column: str | None = None,
    days_at_large_column: str | None = None,
    molts_column: str | None = None,
    size_class_column: str | None = None,
) -> Result:
    """Fit molt increments and intermolt periods, and grow animals by them (Johnson 2004).

    Recaptures give periods by Munro's method, for which molting must not be synchronous. Each
    part's models are ranked by AIC, and the best drive the simulation unless others are named.

    Parameters
    ----------
    table
        One row an animal, with its ``premolt_size`` and any of ``postmolt_size``, an exact
        ``intermolt_days``, or ``days_at_large`` before recapture. Or one row a ``size_class``, with
        its total ``days_at_large`` and ``molts``.
    tag_retention
        The share of tags that stay in through a molt (Restrepo and Hoenig 1988).
    class_width
        The width of size classes in mm, for Munro's method and the transition matrix.
    weigh_classes
        Weigh each of Munro's classes by its molts, where Johnson counts them equally.
    least_growth
        A recapture has one molt if it grew by more than this share, unless the table gives its
        molts.
    effects
        Columns to test for an effect on molting, such as sex.
    increment_model
        Grow by this model of size after a molt: ``"linear"``, ``"bent-line"`` or ``"hyperbolic"``.
    intermolt_model
        Grow by this model of the days between molts: ``"linear"``, ``"cubic"`` or
        ``"exponential"``.
    increment_curve
        A published curve of size after a molt in mm, in place of a fit: its coefficients and then
        its SD.
    intermolt_curve
        The same for the days between molts. Each curve is linear unless its model is named.
    simulation
        How the animals are grown.
    rng
        The seed of the random draws. One seed gives one result.
    premolt_size_column
        Size before the molt or at release, in mm, if not "premolt_size".
    postmolt_size_column
        Size after the molt or at recapture, in mm, if not "postmolt_size".
    intermolt_days_column
        Exact days from one molt to the next, if not "intermolt_days".
    days_at_large_column
        Days from release to recapture, if not "days_at_large".
    molts_column
        The number of molts in those days, if not "molts".
    size_class_column
        For totals by size class, the middle of each class in mm, if not "size_class".

    Returns
    -------
    Result
        The ``intermolt_period`` in days, by ``size``. Each curve's ``increment_coefficient`` or
        ``intermolt_coefficient``, with ``increment_sd`` in mm or ``intermolt_sd`` in days. Where
        both curves are known, the simulation adds ``size_at_age`` in mm, the nearest von
        Bertalanffy curve's ``asymptotic_size`` in mm and ``growth_coefficient`` per year, and
        ``size_transition``, the chance of growing from the class ``from_size`` to ``to_size``.

    References
    ----------
    Johnson (2004), chapter 2, after Munro (1974), Mauchline (1976), and Restrepo and Hoenig (1988).

    Examples
    --------
    >>> import sapidus
    >>> result = fit_molts(sapidus.examples.load("north-carolina-molts"), tag_retention=0.87)
    >>> round(result.value("intermolt_period", size=25), 2)
    14.17
    """
    require_number("tag_retention", tag_retention, above=0, at_most=1)
    require_number("class_width", class_width, above=0, at_most=1e4)
    require_number("least_growth", least_growth, at_least=0, below=1)
    source, random = Table(table), generator(rng)
    named = {
        "premolt_size": premolt_size_column,
        "postmolt_size": postmolt_size_column,
        "intermolt_days": intermolt_days_column,
        "days_at_large": days_at_large_column,
        "molts": molts_column,
        "size_class": size_class_column,
    }
    columns = _columns(source, named)
    records = read_records(source, columns, least_growth)
    munro = Munro.of(records, class_width, tag_retention) if records.recaptured.any() else None
    if munro and not munro.molts.any() and not np.isfinite(records.postmolt).any():
        raise FitError(
            f"{source.source}: no recaptured animal molted, so there is no period. "
            "Recapture animals after a longer time at large."
        )
    periods = (munro.sizes, munro.periods) if munro else (records.sizes, records.periods)
    weights = munro.molts if munro and weigh_classes else None
    parts = [
        _Part.of("increment", records.sizes, records.postmolt, increment_model, increment_curve),
        _Part.of("intermolt", *periods, intermolt_model, intermolt_curve, weights),
    ]
    if munro is None and not any(part.chosen for part in parts):
        raise FitError(f"{source.source}: a curve needs molts at 3 or more sizes. Add animals.")
    effects = [effects] if isinstance(effects, str) else list(effects)
    notes = [*source.notes, *records.notes, *(note for part in parts for note in part.notes)]
    if munro is None and (tag_retention < 1 or weigh_classes):
        notes.append("There are no recaptures, so tag_retention and weigh_classes are not used.")
    result = Result(
        "growth molt",
        settings={
            "tag_retention": tag_retention,
            "class_width": class_width,
            "weigh_classes": weigh_classes,
            "least_growth": least_growth,
            "effects": effects,
            "increment_model": increment_model,
            "intermolt_model": intermolt_model,
            "increment_curve": increment_curve,
            "intermolt_curve": intermolt_curve,
        }
        | {f"{name}_column": column for name, column in columns.items()},
        inputs=source.inputs,
        models=[row for part in parts for row in part.models] + [{"name": "munro"}] * bool(munro),
        estimates=[
            *(munro.rows() if munro else _fitted_periods(parts[1], class_width)),
            *(row for part in parts for curve in part.curves for row in curve.rows()),
            *effect_rows(source, records, effects),
        ],
        checks=[
            check_size_unit("data", np.nanmax([records.sizes, records.postmolt])),
            *check_molts(source, records, parts[0].chosen),
            *(check_recaptures(records, munro, columns["molts"] is None) if munro else ()),
            *([check_classes(munro)] if munro and parts[1].fitted and not weigh_classes else ()),
        ],
        notes=[*notes, *(munro.notes() if munro else ())],
        tables={part.name: part.drawn() for part in parts}
        | {"munro": munro and {"days": munro.days, "molts": munro.molts}},
    )
    increment, intermolt = (part.chosen for part in parts)
    if increment is None or intermolt is None:
        return result._with(notes=[_why_not_simulated(parts)])
    settings = simulation or MoltSimulation()
    measured = min((part.sizes.max() for part in parts if part.fitted), default=np.nan)
    grown = simulate(Molting(increment, intermolt, settings), measured, class_width, random)
    return result._with(settings=asdict(settings), seed=recorded_seed(rng), **grown)


def _columns(table: Table, named: dict[str, str | None]) -> dict[str, str | None]:
    columns = {name: optional(table, column, name) for name, column in named.items()}
    if named["size_class"] and named["premolt_size"]:
        raise InputError("size_class_column and premolt_size_column are both given. Name one.")
    if named["size_class"] or (columns["size_class"] and not columns["premolt_size"]):
        totals = {name: table.name(columns[name] or name) for name in ("days_at_large", "molts")}
        return dict.fromkeys(columns) | totals | {"size_class": columns["size_class"]}
    premolt = table.name(columns["premolt_size"] or "premolt_size")
    return columns | {"premolt_size": premolt, "size_class": None}


@dataclass(frozen=True)
class _Part:
    """Increments or periods: the data, the curves with their ranking, and the curve to grow by."""

    name: str
    sizes: Array
    observed: Array
    curves: list[MoltCurve]
    models: list[dict[str, Any]]
    chosen: MoltCurve | None
    notes: list[str]

    @classmethod
    def of(
        cls,
        name: str,
        sizes: Array,
        observed: Array,
        form: str | None,
        stated: Sequence[float] | None,
        molts: Array | None = None,
    ) -> "_Part":
        if form is not None:
            require_choice(f"{name}_model", form, FORMS[name])
        known = np.isfinite(observed)
        sizes, observed = sizes[known], observed[known]
        if stated is not None:
            curve = stated_curve(name, form or "linear", stated)
            notes = [f"No {name} curve is fitted, since one is given."] * bool(len(sizes))
            return cls(name, sizes, observed, [curve], [curve.summary()], curve, notes)
        ranked = fit_curves(name, sizes, observed, None if molts is None else molts[known])
        curves = {curve.form: curve for curve, _ in ranked}
        if form is not None and form not in curves:
            raise InputError(
                f"The table has too few different sizes for a {form} {name} curve. "
                f"Add animals, or give its coefficients as {name}_curve."
            )
        unfitted = [other for other in FORMS[name] if other not in curves and len(sizes)]
        notes = [f"Too few different sizes for these {name} curves: {listing(unfitted)}."]
        chosen = curves[form] if form else next(iter(curves.values()), None)
        models = [row for _, row in ranked]
        return cls(
            name, sizes, observed, [*curves.values()], models, chosen, notes * bool(unfitted)
        )

    @property
    def fitted(self) -> bool:
        return bool(self.chosen and self.chosen.regression)

    def drawn(self) -> dict[str, Any] | None:
        if not len(self.sizes):
            return None
        grid = np.linspace(self.sizes.min(), self.sizes.max(), 50)
        with np.errstate(all="ignore"):
            curves = {curve.form: curve.mean(grid) for curve in self.curves}
        return {"points": sample_of(x=self.sizes, y=self.observed), "x": grid, "curves": curves}


def _fitted_periods(part: _Part, width: float) -> Iterable[Estimate]:
    """Where periods are exact, the chosen curve's in each size class that has any."""
    curve = part.chosen
    if curve is None or curve.regression is None:
        return
    form = FORMS[part.name][curve.form]
    for size in np.unique((np.floor(part.sizes / width + 1e-9) + 0.5) * width):

        def period(x: Array, at: Array = size) -> Array:
            return form.mean(at, *(x * curve.units))

        labels: dict[str, Any] = {"group": {"size": round(size, 6)}, "unit": "days"}
        yield from curve.regression.rows(curve.name, "intermolt_period", period, **labels)


def _why_not_simulated(parts: Sequence[_Part]) -> str:
    lacking = [part.name for part in parts if part.chosen is None]
    return (
        f"Growth is not simulated, and no setting of the simulation is used: there is no "
        f"{' or '.join(lacking)} curve. Add data for it, or give a published one with "
        f"{listing(f'--{name}-curve' for name in lacking)}."
    )
