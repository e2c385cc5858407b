"""A size-structured stock's surveys as a simpler model would be given them: with the sexes added
up, and split into recruits and adults by their sizes."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sapidus._errors import InputError
from sapidus._inference.parameters import Array
from sapidus._population.sized.curves import between
from sapidus._population.sized.layout import GROWTH
from sapidus._population.sized.passage import Life
from sapidus._population.sized.population import Sized
from sapidus._stock.loading import Stock
from sapidus._stock.schema.survey import Survey
from sapidus._stock.series import SurveySeries
from sapidus._stock.sized.pooling import POOLED, pooled_catch
from sapidus._stock.sources import Yearly
from sapidus._words import listing
from sapidus.assessment._basis import Basis
from sapidus.assessment._data import StockData
from sapidus.assessment._sources.sized.index import SizedIndex
from sapidus.assessment._sources.sized.sizes import Sizes

# Without an adult_size, recruits are the classes that hold this share of them as they enter.
_MOST_RECRUITS = 0.95


class Simplified(NamedTuple):
    """``made_of`` holds, for each of the stock's surveys, the true ones that add up to it."""

    stock: Stock
    made_of: dict[str, list[SizedIndex]]
    notes: list[str]


def simplified(stock: Stock, basis: Basis, staged: bool) -> Simplified:
    data, population = basis.fit.data, basis.best.population
    assert isinstance(population, Sized)
    life, series, made_of, unsplit = population.life, [], {}, []
    cutoff = _cutoff(life)
    for own in _summed(data):
        name = " + ".join(survey.name for survey in own)
        parts: dict[str | None, tuple[Any, list[SizedIndex]]] = {own[0].stage: (1.0, own)}
        if staged and own[0].stage is None:
            if (adults := _adult_share(own, data, life, cutoff)) is None:
                unsplit.append(f'"{name}"')
                continue
            stages = {"recruit": (1 - adults, (0, cutoff)), "adult": (adults, (cutoff, np.inf))}
            parts = {
                stage: (
                    share,
                    [
                        replace(s, of=s.of._replace(which=s.of.which._replace(sizes=sizes)))
                        for s in own
                    ],
                )
                for stage, (share, sizes) in stages.items()
            }
        for stage, (share, true) in parts.items():
            title = f"{name} ({stage}s)" if len(parts) > 1 else name
            series.append(_series(title, own, stage, share, data, life))
            made_of[title] = true
    if not series:
        raise InputError(
            "It needs surveys of recruits and of adults. Give a survey its stage, or sizes that "
            "are taken before the year's first molt."
        )
    other = copy.copy(stock)
    other._catch = stock._catch or pooled_catch(stock._spec, stock._sources)
    sections = [each.section for each in series]
    other._surveys = series
    other._spec = stock._spec.model_copy(
        update={"survey": sections, "structure": None, "fleet": []}
    )
    names = listing((f'"{name}"' for name in made_of), 12)
    notes = [f"The simpler model is fitted to {names}." + ("" if stock._catch else f" {POOLED}")]
    if any(each.section.title.endswith("(adults)") for each in series):
        notes.append(f"Its recruits are the animals under {cutoff:g}; adult_size changes that.")
    if unsplit:
        notes.append(f"It leaves out {listing(unsplit)}, which cannot be split into stages.")
    return Simplified(other, made_of, notes)


def _cutoff(life: Life) -> float:
    entered = np.cumsum(np.sum([shares[:, 0] for shares in life.entry.values()], axis=0))
    return (
        life.layout.adult_size or life.layout.edges[int(np.argmax(entered >= _MOST_RECRUITS)) + 1]
    )


def _summed(data: StockData) -> Iterator[list[SizedIndex]]:
    """The two sexes of one survey are added up, if their catchability is known to be the same."""
    alike: dict[object, list[SizedIndex]] = {}
    for survey, shape, known in zip(
        data.surveys, data.survey_shapes, data.log_known_catchability, strict=True
    ):
        assert isinstance(survey, SizedIndex)
        counted = survey.timing, survey.of.weighed, survey.of.which[1:], survey.observed.tobytes()
        alike.setdefault((counted, shape.fixed or shape.root, round(known, 9)), []).append(survey)
    for own in alike.values():
        paired = sorted(survey.of.which.sex or "" for survey in own) == ["female", "male"]
        yield from [own] if paired else ([survey] for survey in own)


def _adult_share(own: list[SizedIndex], data: StockData, life: Life, cutoff: float) -> Array | None:
    """By year. None without sizes, or once the year's recruits have begun to grow into adults."""
    layout, first = life.layout, own[0]
    before = layout.calendar[: layout.moment(first.timing)[0]]
    samples = [
        sample
        for sample in data.sources
        if isinstance(sample, Sizes) and sample.owner in [survey.name for survey in own]
        if len(own) > 1 or first.of.which.sex in (None, sample.of.which.sex)
    ]
    if not samples or any(first.of.which[1:]) or any(GROWTH in step.events for step in before):
        return None
    counts: Any = sum(
        sample.shares * (sample.sample_size * sample.observed)[:, None] for sample in samples
    )
    counts = counts * (life.weight[layout.groups[0]][:, 0] if first.of.weighed else 1)
    with np.errstate(invalid="ignore"):
        return counts @ between(layout, cutoff, np.inf)[:, 0] / counts.sum(axis=1)


def _series(
    title: str,
    own: list[SizedIndex],
    stage: str | None,
    share: Array | float,
    data: StockData,
    life: Life,
) -> SurveySeries:
    """A catchability stays given only for an index of whole stages in the stock's unit."""
    first, total = own[0], np.sum([survey.values for survey in own], axis=0)
    shape = data.survey_shapes[position := data.surveys.index(first)]
    whole = (len(own) > 1 or not first.of.which.sex) and (
        first.stage or not any(first.of.which[1:])
    )
    given = shape.fixed and whole and first.of.weighed == life.layout.in_weight
    section = Survey(
        name=title,
        column=title,
        stage=stage,  # type: ignore[arg-type]
        timing=first.timing,
        sd="estimate",
        catchability=float(np.exp(data.log_known_catchability[position])) if given else None,
        catchability_sd=shape.doubt if given and shape.doubt else None,
    )

    def yearly(values: Array) -> Yearly:
        pairs = zip(data.years.tolist(), values.tolist(), strict=True)
        return Yearly({year: value for year, value in pairs if not np.isnan(value)}, f'"{title}"')

    errors = [survey.values * survey.given_sd for survey in own if survey.given_sd is not None]
    with np.errstate(invalid="ignore"):
        sds = yearly(np.linalg.norm(errors, axis=0) / total) if len(errors) == len(own) else None
    return SurveySeries(section, yearly(total * share), sds, False)
