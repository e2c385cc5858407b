"""Spawning potential from the sizes in the catch (Hordyk et al. 2016)."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, cast

import casadi
import numpy as np
import pandas as pd

from sapidus._errors import InputError, require_number
from sapidus._inference.checks import check_converged
from sapidus._inference.intervals import Z95, estimate_rows, interval
from sapidus._inference.optimizer import minimize_from
from sapidus._inference.parameters import LOG, LOGIT, Array
from sapidus._inference.profile import profile_limits, refit_at
from sapidus._inference.symbolic import Expression, Model, ModelBuilder
from sapidus._result import Check, Estimate, Result
from sapidus._tables.specimens import optional
from sapidus._tables.table import Table
from sapidus._words import number, spans
from sapidus.mortality._classes import Classes, count_column_of, read_classes, size_column_of
from sapidus.mortality._terminal_molt import warning

_MODEL = "lbspr"
_GROUPS = np.linspace(-2, 2, 13)
# Classes wider than this share of the asymptotic size are divided for the arithmetic.
_WIDEST = 1 / 50
_MOST_CLASSES = 600
# Added to every share, so that one giant cannot decide the fit.
_FLOOR = 1e-6
_HEAVIEST = 5.0
_FEWEST = 100
_QUANTITIES = {
    "spawning_ratio": (LOGIT, "share of unfished"),
    "f_over_m": (LOG, "ratio"),
    "size_50": (LOG, "unit of the sizes"),
    "size_95": (LOG, "unit of the sizes"),
}


@dataclass(frozen=True)
class _Life:
    asymptotic_size: float
    m_over_k: float
    maturity_50: float
    maturity_95: float
    asymptotic_size_cv: float
    fecundity_exponent: float


def estimate_size_status(
    table: pd.DataFrame,
    *,
    asymptotic_size: float,
    m_over_k: float,
    maturity_50: float,
    maturity_95: float,
    asymptotic_size_cv: float = 0.1,
    fecundity_exponent: float = 3.0,
    class_width: float | None = None,
    size_column: str | None = None,
    count_column: str | None = None,
    year_column: str | None = None,
) -> Result:
    """Estimate spawning potential from the sizes in the catch, one year at a time.

    The ``spawning_ratio`` is eggs per recruit as a share of that with no fishing. Recruitment and
    mortality must be steady, growth von Bertalanffy's, and selectivity logistic (Hordyk et al.
    2016). All sizes are in one unit.

    Parameters
    ----------
    table
        The count at the middle of each size class, or one row an animal; and any year.
    asymptotic_size
        Von Bertalanffy's asymptote, in the unit of the sizes.
    m_over_k
        Natural mortality over the growth coefficient.
    maturity_50
        The size at which half are mature, in the unit of the sizes.
    maturity_95
        The size at which 95% are mature, in the unit of the sizes.
    asymptotic_size_cv
        How much the asymptote varies between animals, as a coefficient of variation.
    fecundity_exponent
        Eggs are in proportion to size to this power.
    class_width
        Gather the sizes into classes of this width, in their own unit.
    size_column
        The column of sizes, in any unit, if not "size", "length" or "width".
    count_column
        The column of counts, if not "count", "catch", "number" or "n".
    year_column
        The column of years, if not "year".

    Returns
    -------
    Result
        By year: the ``spawning_ratio``, as a share of unfished; ``f_over_m``, fishing over natural
        mortality; and ``size_50`` and ``size_95``, at which the gear selects those percentages, in
        the unit of the sizes.

    References
    ----------
    Hordyk et al. (2016), whose method is known as LBSPR.

    Examples
    --------
    >>> import sapidus
    >>> life = {"asymptotic_size": 200, "m_over_k": 1.2, "maturity_50": 110, "maturity_95": 130}
    >>> result = estimate_size_status(sapidus.examples.load("simulated-catch-sizes"), **life)
    >>> len(result.select("spawning_ratio"))
    6
    """
    life = _Life(
        require_number("asymptotic_size", asymptotic_size, above=0),
        require_number("m_over_k", m_over_k, at_least=0.05, at_most=10),
        require_number("maturity_50", maturity_50, above=0, below=asymptotic_size),
        require_number("maturity_95", maturity_95, above=maturity_50),
        require_number("asymptotic_size_cv", asymptotic_size_cv, at_least=0.01, at_most=0.3),
        require_number("fecundity_exponent", fecundity_exponent, at_least=0, at_most=10),
    )
    source = Table(table)
    size = size_column_of(source, size_column) or source.name("size")
    counts, year = count_column_of(source, count_column), optional(source, year_column, "year")
    classes = read_classes(source, size, counts, class_width)
    largest = classes.middles[classes.tally(np.ones(len(source), dtype=bool)) > 0][-1]
    if not asymptotic_size / 3 < largest < 2 * asymptotic_size:
        raise InputError(
            f"{source.place(size)}: the largest size is {largest:g}, far from the asymptotic size "
            f"of {asymptotic_size:g}. Give both in one unit, and correct any slip."
        )
    years = source.years(year) if year else np.zeros(len(source), dtype=int)
    tallies = {when: classes.tally(years == when) for when in np.unique(years).tolist()}
    thin = [when for when, tally in tallies.items() if np.count_nonzero(tally) < 5]
    if len(thin) == len(tallies):
        raise InputError(
            f"{source.place(size)}: has animals in under 5 classes, too few to fit. Use narrower "
            "classes, or measure more."
        )
    model = _build(classes, life)
    samples = [
        _Sample(model, classes, life, when if year else None, tallies[when])
        for when in tallies
        if when not in thin
    ]
    notes = [f"Left out, with animals in under 5 classes: {spans(thin)}."] if thin else []
    if not all(sample.counted for sample in samples):
        notes.append("The counts are not whole, so the errors rest on their scatter about the fit.")
    return Result(
        "size-status",
        settings=asdict(life)
        | {
            "class_width": class_width,
            "size_column": size,
            "count_column": counts,
            "year_column": year,
        },
        inputs=source.inputs,
        models=[
            {
                "name": _MODEL,
                "objective": sum(sample.fit.value for sample in samples),
                "parameters": 3 * len(samples),
            }
        ],
        estimates=[row for name in _QUANTITIES for s in samples for row in s.rows(name, life)],
        checks=_checks(samples, classes, life),
        notes=[*source.notes, *classes.notes, *notes, warning("status")],
        tables={
            "sizes": pd.concat(sample.drawn(classes) for sample in samples),
            "sensitivity": pd.DataFrame(_sensitivity(samples[-1], classes, life)),
        },
    )


def _build(classes: Classes, life: _Life) -> Model:
    """Sizes are shares of the asymptote. Each of 13 groups has an asymptote of its own."""
    L, first = life.asymptotic_size, classes.middles[0] - classes.width / 2
    parts = int(np.ceil(classes.width / L / _WIDEST))
    step, asymptotes = classes.width / parts / L, 1 + life.asymptotic_size_cv * _GROUPS
    below = int(first / L / step + 1e-9)
    cells = max(below + parts * len(classes.middles), int(asymptotes[-1] / step) + 2)
    if cells > _MOST_CLASSES:
        raise InputError(
            f"Size classes {classes.width:g} wide are too many for this asymptotic size. "
            f"Set class_width to about {L / 50:.2g}."
        )
    edges = first / L + step * (np.arange(cells + 1) - below)
    middles = edges[1:] - step / 2
    builder = ModelBuilder()
    fishing = builder.parameter("f_over_m", LOG)
    size_50, gap = builder.parameter("size_50", LOG), builder.parameter("gap", LOG)

    def selected(sizes: Array) -> Expression:
        logits = np.log(19) * (casadi.DM(sizes) - size_50) / gap
        return 1 / (1 + casadi.exp(casadi.fmin(-logits, 100)))

    def numbers(z_over_k: Expression) -> Iterator[Expression]:
        """Each group's animals in each class, per recruit."""
        for asymptote, weight in zip(asymptotes, np.exp(-(_GROUPS**2) / 2), strict=True):
            lived = np.log((asymptote - edges).clip(1e-200))
            survivors = casadi.exp(casadi.vertcat(0, casadi.cumsum(z_over_k * np.diff(lived))))
            yield weight * (survivors[:-1] - survivors[1:]) / z_over_k

    def eggs(groups: list[Expression]) -> Expression:
        ogive = np.log(19) / (life.maturity_95 - life.maturity_50)
        logits = ogive * (L * middles / asymptotes[:, None] - life.maturity_50)
        laid = LOGIT.natural(logits.clip(-100)) * middles.clip(0) ** life.fecundity_exponent
        return sum(
            casadi.dot(group, casadi.DM(row)) for group, row in zip(groups, laid, strict=True)
        )

    ratio = builder.data("m_over_k")
    fished = list(numbers(ratio * (1 + fishing * selected(edges[:-1]))))
    caught = sum(fished) * selected(middles)
    shares = casadi.vertcat(
        *(
            casadi.sum1(caught[at : at + parts])
            for at in below + parts * np.arange(len(classes.middles))
        )
    ) / casadi.sum1(caught)
    counts = builder.data("counts", len(classes.middles))
    observed = counts / casadi.sum1(counts)
    builder.term("sizes", -counts * casadi.log((shares + _FLOOR) / (observed + _FLOOR)))
    builder.derive("shares", shares, se=False)
    builder.derive("size_95", size_50 + gap)
    # The authors' program takes selectivity half a class lower here, and so do we, to compare.
    spawners = list(numbers(ratio * (1 + fishing * selected(edges[:-1] - step / 2))))
    builder.derive("spawning_ratio", eggs(spawners) / eggs(list(numbers(ratio * np.ones(cells)))))
    return builder.build()


class _Sample:
    """One year's fit. Errors are multinomial, widened by the scatter of the sizes about it."""

    def __init__(
        self, model: Model, classes: Classes, life: _Life, year: int | None, tally: Array
    ) -> None:
        self.model, self.year, self.tally, self.counted = model, year, tally, not (tally % 1).any()
        # Shares and weights have no sample size, so any total serves.
        self.counts = tally if self.counted else tally * 1e4 / tally.sum()
        reached = np.searchsorted(tally.cumsum(), np.array([0.05, 0.25, 0.5]) * tally.sum())
        starts = [
            np.log([fishing, size, 0.15 * size])
            for fishing, size in zip(
                (0.3, 1, 3),
                classes.middles[reached].clip(classes.width) / life.asymptotic_size,
                strict=True,
            )
        ]
        self.fit = minimize_from(
            model.bind({"counts": self.counts, "m_over_k": life.m_over_k}), starts
        )[0]
        expected = self.counts.sum() * self.fit.derived["shares"]
        judged = expected >= 2
        freedom = judged.sum() - 4
        misfit = (np.square(self.counts - expected)[judged] / expected[judged]).sum()
        self.widening = np.sqrt(max(misfit / freedom, self.counted)) if freedom > 0 else 1.0
        self.gap = abs((self.counts - expected).cumsum()).max() / self.counts.sum()
        self.fishing = self.fit.parameters["f_over_m"]

    def rows(self, name: str, life: _Life) -> list[Estimate]:
        scale, unit = _QUANTITIES[name]
        factor = life.asymptotic_size if name.startswith("size") else 1.0
        value, se = factor * self.fit.derived[name], factor * self.widening * self.fit.se(name)
        limits = interval(value, se, scale)
        if name in ("f_over_m", "spawning_ratio"):
            limits = tuple(self._limits[name][:, None])
        return estimate_rows(
            _MODEL,
            name,
            value,
            se,
            limits=limits,
            method="delta" if name.startswith("size") else "profile",
            time=[self.year],
            unit=unit,
        )

    @cached_property
    def _limits(self) -> dict[str, Array]:
        """The profile interval of F/M, which may reach 0, and the spawning ratio at its ends."""
        ends, start = np.log([1e-4, 100.0]), self.fit
        if not ends[0] < start.x[0] < ends[1]:
            start = replace(start, x=np.r_[start.x[0].clip(*ends), start.x[1:]])
        logs = np.array(profile_limits(start, 0, (self.widening * Z95) ** 2 / 2, tuple(ends)))
        ratios = [
            refit_at(start, 0, log).derived["spawning_ratio"][0]
            if np.isfinite(log)
            else float(log < 0)
            for log in logs[::-1]
        ]
        return {"f_over_m": np.exp(logs), "spawning_ratio": np.array(ratios)}

    def drawn(self, classes: Classes) -> pd.DataFrame:
        shares = {"share": self.tally / self.tally.sum(), "fitted": self.fit.derived["shares"]}
        return pd.DataFrame({"year": self.year, "size": classes.middles, **shares})


def _sensitivity(sample: _Sample, classes: Classes, life: _Life) -> Iterator[dict[str, Any]]:
    """The last year's ratio under errors in the life history that are common in practice."""
    for name, share in (("asymptotic_size", 0.05), ("m_over_k", 0.2)):
        for factor in (1 - share, 1 + share):
            other = replace(life, **{name: factor * getattr(life, name)})
            model = sample.model if name == "m_over_k" else _build(classes, other)
            fit = _Sample(model, classes, other, sample.year, sample.tally).fit
            ratio = fit.derived["spawning_ratio"][0]
            yield {"input": name, "value": getattr(other, name), "spawning_ratio": ratio}


def _checks(samples: list[_Sample], classes: Classes, life: _Life) -> Iterator[Check]:
    def verdict(name: str, bad: Callable[[_Sample], object], fine: str, problem: str) -> Check:
        years = [sample.year for sample in samples if bad(sample)]
        when = "" if None in years else f" in {spans(cast(list[int], years))}"
        return Check(_MODEL, name, not years, problem.format(when) if years else fine)

    worst = min((sample.fit for sample in samples), key=lambda fit: fit.converged)
    yield check_converged(_MODEL, worst, "Check the life history.")
    yield verdict(
        "fit",
        lambda s: s.gap > 0.05 and (not s.counted or s.gap > 1.36 / np.sqrt(s.counts.sum())),
        "The model follows the sizes.",
        "The model misplaces over 5% of the animals{}. Year classes, a gear that misses large "
        "animals or a wrong growth curve do that, and each biases the ratio. Sum several years, "
        "and check the life history.",
    )
    yield verdict(
        "walls",
        lambda s: not 0.01 < s.fishing < _HEAVIEST or s.fit.parameters["size_50"] > 0.85,
        "Fishing and selectivity are within what the method can measure.",
        f"Fishing mortality is 0 or over {_HEAVIEST:g} times natural, or only the largest animals "
        "are selected{}. The ratio is then a limit and no estimate. Check the asymptotic size and "
        "M/K, which cause this more often than fishing does.",
    )
    reach = life.asymptotic_size * (1 + 2 * life.asymptotic_size_cv) + classes.width / 2
    yield verdict(
        "asymptote",
        lambda s: s.tally[classes.middles > reach].sum() > 0.01 * s.tally.sum(),
        "Few animals are larger than the growth curve allows.",
        f"Over 1% of the animals{{}} are above {number(reach)}, which this growth does not allow, "
        "so the ratio is too high. Use a curve for this stock.",
    )
    yield verdict(
        "sample_size",
        lambda s: s.counted and s.counts.sum() < _FEWEST,
        "No year has too few animals.",
        f"Under {_FEWEST} animals were measured{{}}, too few to show the largest sizes. Sum years, "
        "or measure more.",
    )
