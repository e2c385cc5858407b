"""The estimates and tables that only a size-structured fit has."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sapidus._inference.intervals import estimate_rows
from sapidus._inference.parameters import LOG, LOGIT, Array
from sapidus._population.sized.layout import COMBINED, Group, Layout
from sapidus._population.sized.population import Sized
from sapidus._result import Estimate
from sapidus.assessment._fit import StockFit
from sapidus.assessment._sources.sized.index import SizedIndex
from sapidus.assessment._sources.sized.landed import Landed
from sapidus.assessment._sources.sized.molts import Molts
from sapidus.assessment._sources.sized.sizes import Sizes
from sapidus.assessment._sources.sized.tags import AGES, TagReturns
from sapidus.assessment._summary import fit_table
from sapidus.assessment.size_structured.blueprint import Shape
from sapidus.assessment.size_structured.objective import SizedObjective, objective_of
from sapidus.assessment.size_structured.plan import RECRUIT_SD

_NEAR = 1e-6
# A curve that changes more often than this is given only for its first and last years.
_MOST_PERIODS = 8


def estimates(fit: StockFit) -> list[Estimate]:
    objective = objective_of(fit)
    parts = (_parameters, _errors, _efforts, _selectivities, _last_numbers)
    return [row for part in parts for row in part(fit, objective)]


def _labels(group: Group) -> dict[str, str]:
    return {name: label for name, label in group._asdict().items() if label not in (None, COMBINED)}


def _changes(values: Array) -> list[int]:
    """The first year, and each in which a row differs from that before it."""
    return [0, *(np.flatnonzero((abs(np.diff(values, axis=0)) > 0).any(axis=1)) + 1).tolist()]


def _parameters(fit: StockFit, objective: SizedObjective) -> Iterator[Estimate]:
    """One that changes has a row for each year in which it does."""
    design, values = objective.design, objective.design.values(fit.optimum.x)[1:]
    for name, setting in objective.plan.settings.items():
        if setting.effects and setting.about and setting.size == 1:
            (quantity, labels, unit), slot = setting.about, objective.model.values[name]
            years = _changes(values[:, slot])
            natural = setting.scale.natural(values[years, slot.start])
            slopes = np.array([design.matrix(t + 1)[slot.start] for t in years])
            se = fit.optimum.errors(slopes) * setting.scale.slope(natural)
            yield from estimate_rows(
                fit.model.kind, quantity, natural, se, scale=setting.scale, group=labels, unit=unit,
                time=fit.data.years[years] if len(years) > 1 else None,
            )  # fmt: skip


def _errors(fit: StockFit, objective: SizedObjective) -> Iterator[Estimate]:
    named: dict[str, tuple[str, dict[str, str]]] = {RECRUIT_SD: ("recruitment_sd", {})}
    fleets = [fleet.name for fleet in objective.plan.blueprint.fleets]
    for source in fit.data.sources:
        if isinstance(source, SizedIndex) and source.given_sd is not None:
            named[source.dial] = "added_sd", {"survey": source.name}
        elif isinstance(source, Sizes):
            named[source.dial] = (
                "size_weight",
                {"fleet" if source.owner in fleets else "survey": source.owner},
            )
        elif isinstance(source, TagReturns):
            named[source.dial] = "tag_weight", {"tags": source.name}
    for dial, (quantity, labels) in named.items():
        if dial in objective.plan.tuned:
            yield from estimate_rows(
                fit.model.kind, quantity, objective.design.dials[dial], group=labels
            )


def _efforts(fit: StockFit, objective: SizedObjective) -> Iterator[Estimate]:
    """The rate at which each fleet catches fully selected animals, whether or not they die."""
    years = fit.data.years[: fit.data.last_caught + 1]
    rates, errors = (
        each.reshape(len(fit.data.years), -1)[: len(years)].T
        for each in (fit["efforts"], fit.optimum.se("efforts"))
    )
    for (fleet, effort), rate, se in zip(
        objective.plan.blueprint.efforts, rates, errors, strict=True
    ):
        labels: dict[str, Any] = {"fleet": fleet} | ({"sex": effort.sex} if effort.sex else {})
        if 1 in effort.shares and len(effort.shares) > 1:
            labels["season"] = effort.shares.index(1) + 1
        yield from estimate_rows(
            fit.model.kind, "fishing_mortality", rate, se, scale=LOG, time=years, group=labels,
            unit="per season" if "season" in labels else "per year",
        )  # fmt: skip


def _shapes(objective: SizedObjective) -> Iterator[tuple[dict[str, Any], Shape]]:
    """Each distinct selectivity, with the labels that tell it from its owner's others."""
    blueprint = objective.plan.blueprint
    owners: list[tuple[dict[str, Any], list[tuple[dict[str, Any], Shape]]]] = [
        (
            {"fleet": f.name},
            [(_labels(g) | {"season": s + 1}, h.selectivity) for (s, g), h in f.handling.items()],
        )
        for f in blueprint.fleets
    ]
    for name, (shapes, _) in blueprint.gears.items():
        owners.append(({"survey": name}, [(_labels(g), shape) for g, shape in shapes.items()]))
    for owner, uses in owners:
        for shape in dict.fromkeys(shape for _, shape in uses):
            first, *others = (labels for labels, own in uses if own == shape)
            rest = [labels for labels, own in uses if own != shape]
            told = {
                name: label
                for name, label in first.items()
                if all(other.get(name) == label for other in others)
                if any(other.get(name) != label for other in rest)
            }
            yield owner | told, shape


def _selectivities(fit: StockFit, objective: SizedObjective) -> Iterator[Estimate]:
    """One that changes has rows for each year in which it does."""
    design, blueprint, width = objective.design, objective.plan.blueprint, objective.model.width
    values, years = design.values(fit.optimum.x)[1:, :width], fit.data.years
    every = objective.getter(values.T, np.arange(1, len(years) + 1))
    for labels, shape in _shapes(objective):
        changes = _changes(blueprint.curve_of(shape, every).T)
        for t in changes if len(changes) <= _MOST_PERIODS else [0, changes[-1]]:
            near = values[t, :, None] + np.c_[np.zeros(width), _NEAR * np.eye(width)]
            curves = blueprint.curve_of(shape, objective.getter(near, t + 1)) + np.zeros(width + 1)
            slopes = (curves[:, 1:] - curves[:, :1]) / _NEAR @ design.matrix(t + 1)[:width]
            when = [years[t]] if len(changes) > 1 else None
            errors = fit.optimum.errors(slopes)
            for size, value, se in zip(
                blueprint.layout.middles[:, 0], curves[:, 0], errors, strict=True
            ):
                yield from estimate_rows(
                    fit.model.kind, "selectivity", value, se if se > _NEAR * value else None,
                    scale=LOGIT if shape.scaled else LOG, time=when, group=labels | {"size": size},
                    unit="share",
                )  # fmt: skip


def _last_numbers(fit: StockFit, objective: SizedObjective) -> Iterator[Estimate]:
    """The last year's stock in each cell, in the stock's unit, with any recruits that open it."""
    layout, slopes = objective.plan.blueprint.layout, fit.optimum.jacobians["last_cells"]
    cells = [(group, size) for group in layout.groups for size in layout.middles[:, 0].tolist()]
    for (group, size), value, se in zip(
        cells, fit["last_cells"], fit.optimum.errors(slopes), strict=True
    ):
        yield from estimate_rows(
            fit.model.kind, "abundance", value, se, scale=LOG, time=fit.data.years[-1:],
            group=_labels(group) | {"size": size}, unit=fit.data.unit,
        )  # fmt: skip


def tables(fit: StockFit) -> dict[str, object]:
    objective = objective_of(fit)
    blueprint, row = objective.plan.blueprint, fit.data.last_caught + 1
    values = objective.design.values(fit.optimum.x)[row, :, None]
    population = blueprint.population(objective.getter(values, row))

    def stacked(kind: type, table: Any) -> object:
        own = [s for s in fit.data.sources if isinstance(s, kind) and s.observed.any()]
        return pd.concat(table(fit, source) for source in own) if own else {}

    def yearly(fit: StockFit, source: Any) -> pd.DataFrame:
        return fit_table(fit, source, series=source.name)

    return {
        "structure": _structure(fit, objective, population),
        "biology": _biology(objective, population),
        "numbers": _numbers(fit, blueprint.layout),
        "catch_fits": stacked(Landed, yearly),
        "mean_sizes": stacked(Sizes, yearly),
        "size_fits": stacked(Sizes, _size_fits),
        "tag_fits": stacked(TagReturns, _tag_fits),
        "molt_fits": stacked(Molts, _molt_fits),
        "errors": {
            "name": list(objective.design.dials),
            "value": list(objective.design.dials.values()),
            "estimated": [name in objective.plan.tuned for name in objective.design.dials],
        },
    }


def _structure(fit: StockFit, objective: SizedObjective, population: Sized) -> dict[str, Any]:
    """Seasons count from 1."""
    plan, layout, life = objective.plan, population.life.layout, population.life
    fished = {
        fleet.name: sorted({season + 1 for season, _ in fleet.handling})
        for fleet in plan.blueprint.fleets
    }
    return {
        "edges": layout.edges,
        "sexes": layout.sexes,
        "terminal_molt": layout.terminal,
        "spawners": layout.spawners or (layout.sexes[0] if len(layout.sexes) == 1 else "both"),
        "number_unit": layout.number_unit,
        "biomass_unit": layout.biomass_unit,
        "lengths": layout.lengths,
        "steps": layout.steps,
        "order": layout.order,
        "mortality_shares": [float(share[0, 0]) for share in life.mortality_shares],
        "recruit_shares": plan.blueprint.entry_shares,
        "molt_seasons": [season + 1 for season in layout.molt_seasons],
        "spawning_season": layout.spawning_season + 1,
        "fleets": fished,
        "surveys": {survey.name: survey.timing for survey in fit.data.surveys},
        "tag_releases": {
            s.name: [season + 1 for season in s.of.release_seasons]
            for s in fit.data.sources
            if isinstance(s, TagReturns)
        },
        "catch_units": {
            s.name: layout.biomass_unit if s.of.weighed else layout.number_unit
            for s in fit.data.sources
            if isinstance(s, Landed)
        },
        "likelihoods": {s.name: s.of.likelihood for s in fit.data.sources if isinstance(s, Sizes)},
        "parameters": list(dict.fromkeys(row.quantity for row in _parameters(fit, objective))),
        "first_year": plan.opening.form,
        "curve": plan.blueprint.curve,
        "fixes_mortality": plan.fixes_mortality,
    }


def _biology(objective: SizedObjective, population: Sized) -> dict[str, Any]:
    """Of the last year with a catch, with a value for each class. A matrix has a row for each
    class that is left."""
    life, layout = population.life, population.life.layout

    def flat(values: Any) -> Array:
        return (values + np.zeros((layout.classes, 1)))[:, 0]

    return {
        "growth": [
            {"sex": sex, "season": season + 1, "matrix": matrix[..., 0].T}
            | {"probability": None if chance is None else flat(chance)}
            for (sex, season), (chance, matrix) in life.molts.items()
        ],
        "maturity": {sex: flat(values) for sex, values in life.maturity.items()},
        "recruits": {sex: flat(values) for sex, values in life.entry.items()},
        "natural_mortality": [_labels(g) | {"rate": flat(m)} for g, m in life.mortality.items()],
        "retention": [
            {"fleet": fleet.name, "season": step.season + 1, "kept": flat(kept)} | _labels(group)
            for fleet in life.fleets
            for bout, step in dict(zip(fleet.bouts, layout.calendar, strict=True)).items()
            for group, kept in (bout.retention.items() if bout else ())
        ],
    }


def _numbers(fit: StockFit, layout: Layout) -> pd.DataFrame:
    years, cells = fit.data.years, len(layout.groups) * layout.classes
    groups = np.tile(
        np.repeat([(g.sex, g.maturity or "all") for g in layout.groups], layout.classes, 0),
        (len(years), 1),
    )
    return pd.DataFrame(
        {
            "year": np.repeat(years, cells),
            "sex": groups[:, 0],
            "maturity": groups[:, 1],
            "size": np.tile(layout.middles[:, 0], len(years) * len(layout.groups)),
            "number": fit["numbers"],
        }
    )


def _size_fits(fit: StockFit, sample: Sizes) -> pd.DataFrame:
    """The residuals are Pearson's, with each sample's effective size."""
    seen, classes = sample.observed, len(sample.middles)
    observed, fitted = sample.shares[seen], sample.expected_shares(fit)[seen]
    effective = np.repeat(sample.own(fit, "effective")[seen], classes)
    columns = {
        "series": sample.name,
        "year": np.repeat(fit.data.years[seen], classes),
        "size": np.tile(sample.middles, seen.sum()),
        "observed": observed.ravel(),
        "fitted": fitted.ravel(),
        "effective_size": effective,
    }
    sds = np.sqrt(fitted * abs(1 - fitted)).ravel() / np.sqrt(effective)
    return pd.DataFrame(columns | {"residual": (observed - fitted).ravel() / sds})


def _tag_fits(fit: StockFit, tags: TagReturns) -> pd.DataFrame:
    """Returns in the year of release, the year after, and all later ones."""
    observed, fitted = (
        cells[tags.observed].reshape(-1, AGES, len(tags.of.periods)).sum(axis=-1).ravel()
        for cells in (tags.returned, tags.expected_cells(fit))
    )
    years = np.repeat(fit.data.years[tags.observed], AGES)
    columns = {"series": tags.name, "year": years, "years_at_large": np.arange(len(years)) % AGES}
    return pd.DataFrame(columns | {"observed": observed, "fitted": fitted})


def _molt_fits(fit: StockFit, molts: Molts) -> pd.DataFrame:
    columns = {"series": molts.name, "premolt_size": molts.before_molt, "observed": molts.values}
    return pd.DataFrame(columns | {"fitted": molts.expected(fit)})
