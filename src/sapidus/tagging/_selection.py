"""The candidate models: which to fit, how they rank, and what they say together."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sapidus._errors import FitError, InputError, require_choice, require_number
from sapidus._inference.checks import check_converged
from sapidus._inference.comparison import CRITERIA, information_criterion, rank_models
from sapidus._result import Check, Result
from sapidus._words import listing, number
from sapidus.tagging._linked import Fitted
from sapidus.tagging._quantities import Quantity, averaged, coefficients, curves

AVERAGE = "average"
Formulas = str | Sequence[str] | None
Specification = dict[str, str]
"""A formula for each rate."""

_MOST_MODELS = 100


@dataclass(frozen=True)
class Candidate:
    """A fitted model. ``rates`` are its own parameters, and ``derived`` follows from them."""

    formulas: Specification
    fitted: Fitted
    rates: Sequence[Quantity]
    derived: Sequence[Quantity] = ()
    statistics: Mapping[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return " ".join(f"{rate}({formula})" for rate, formula in self.formulas.items())

    @property
    def entry(self) -> dict[str, Any]:
        fitted = self.fitted
        return {"name": self.name, "objective": fitted.fit.value, "parameters": fitted.estimable}

    @property
    def confounded(self) -> list[str]:
        return [n for q in self.rates for n in q.names(np.isnan(q.value) & ~q.boundary)]

    @property
    def on_boundary(self) -> list[str]:
        return [name for rate in self.rates for name in rate.names(rate.boundary)]


def term(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def standard_formulas(groups: Sequence[str], in_time: Sequence[str] = ("time",)) -> list[str]:
    """Constant and changing, each with and without groups. The fullest comes last."""
    formulas = ["~1", *(f"~{name}" for name in in_time)]
    if not groups:
        return formulas
    group = "*".join(map(term, groups))
    return [*formulas, f"~{group}", *(f"~{group}*{name}" for name in in_time)]


def combinations(formulas: Mapping[str, Formulas]) -> list[Specification]:
    """Each formula for one rate with each for the others. A rate with none is constant."""
    choices = [
        list(dict.fromkeys(map(_tidy, given if isinstance(given, list | tuple) else [given])))
        or ["~1"]
        for given in formulas.values()
    ]
    if (size := np.prod([len(each) for each in choices])) > _MOST_MODELS:
        raise InputError(f"The formulas make {size} models, over {_MOST_MODELS}. Name fewer.")
    return [dict(zip(formulas, each, strict=True)) for each in itertools.product(*choices)]


def _tidy(formula: object) -> str:
    if formula is not None and not isinstance(formula, str):
        raise InputError(f'A formula is text, such as "~time", not {formula!r}.')
    return "~1" if formula is None else "~" + formula.strip().removeprefix("~").strip()


def with_covariate(base: Specification, rates: Sequence[str], name: str) -> list[Specification]:
    """The base model with a covariate, alone or with its square, in either rate or both."""
    additions = [term(name), f"{term(name)}+I({term(name)}^2)"]
    choices: dict[str, Formulas] = {**base}
    for rate in rates:
        stem = "~" if base[rate] == "~1" else f"{base[rate]}+"
        choices[rate] = [base[rate], *(stem + addition for addition in additions)]
    return combinations(choices)[1:]


def fit_each(
    fit: Callable[[Specification], Candidate], models: Sequence[Specification], notes: list[str]
) -> list[Candidate]:
    """The models that converge, or all if none does."""
    candidates = [fit(formulas) for formulas in models]
    failed = [each for each in candidates if not each.fitted.fit.converged]
    if not failed or len(failed) == len(candidates):
        return candidates
    names = listing(each.name for each in failed)
    notes.append(f"Left out of the comparison, for want of convergence: {names}.")
    return [each for each in candidates if each.fitted.fit.converged]


@dataclass(frozen=True)
class Ranking:
    """How models are compared. ``estimates`` holds c-hat as each rule would estimate it."""

    criterion: str
    c_hat: float
    observations: float
    estimates: Mapping[str, float]
    rule: str | None

    @classmethod
    def choose(
        cls,
        c_hat: float | str | None,
        criterion: str | None,
        observations: float,
        estimates: Mapping[str, float],
        *,
        standard: bool,
    ) -> "Ranking":
        """By default c-hat is estimated for the standard set, and is 1 for named models."""
        plain = criterion is not None and require_choice("criterion", criterion, CRITERIA)[0] != "q"
        if c_hat is None:
            c_hat = "estimate" if standard and not plain else 1.0
        rule = require_choice("c_hat", c_hat, estimates) if isinstance(c_hat, str) else None
        value = (
            float(np.fmax(estimates[rule], 1.0))
            if rule
            else require_number("c_hat", c_hat, at_least=1, at_most=1000)
        )
        if plain and value > 1:
            raise InputError(
                f'The criterion "{criterion}" takes no account of c-hat. '
                f'Use "q{criterion}", or leave out c-hat.'
            )
        chosen = criterion or ("qaicc" if value > 1 else "aicc")
        return cls(chosen, value, observations, estimates, rule)

    def rank(self, entries: Sequence[Mapping[str, Any]], c_hat: float | None = None) -> list[Any]:
        criterion = self.criterion if c_hat is None else "q" + self.criterion.removeprefix("q")
        ranked = rank_models(
            entries, criterion, observations=self.observations, c_hat=c_hat or self.c_hat
        )
        if len(ranked) == 1:
            return [ranked[0] | {"delta": 0.0, "weight": 1.0}]
        if not np.isfinite(ranked[0]["delta"]):
            raise FitError(
                f"The number of releases, {self.observations:g}, is too small to compare these "
                "models. Name one simple model, or add data."
            )
        return ranked

    def best(self, candidates: Sequence[Candidate], c_hat: float | None = None) -> Candidate:
        name = self.rank([each.entry for each in candidates], c_hat)[0]["name"]
        return next(each for each in candidates if each.name == name)

    def criteria(self, entry: Mapping[str, Any]) -> dict[str, float]:
        return {
            name: information_criterion(
                name, entry["objective"], entry["parameters"], self.observations, self.c_hat
            )
            for name in CRITERIA
        }


def compare(analysis: str, candidates: Sequence[Candidate], ranking: Ranking) -> Result:
    """The models best first, each with its estimates, and then their average."""
    by_name = {each.name: each for each in candidates}
    models = ranking.rank([each.entry for each in candidates])
    ranked, c_hat = [by_name[model["name"]] for model in models], ranking.c_hat
    rows = []
    for model, each in zip(models, ranked, strict=True):
        model |= {**ranking.criteria(model), "c_hat": c_hat, **each.statistics}
        model |= {"confounded": each.confounded, "on_boundary": each.on_boundary}
        betas = [coefficients(each.fitted, predictor) for predictor in each.fitted.predictors]
        for quantity in [*each.rates, *each.derived, *betas]:
            rows += quantity.rows(each.name, c_hat)
    best = ranked[0]
    checks = [check_converged(best.name, best.fitted.fit, "Try a simpler model."), _estimable(best)]
    if len(ranked) > 1:
        weights = np.array([model["weight"] for model in models])
        named = [{q.name: q for q in [*each.rates, *each.derived]} for each in ranked]
        for name in named[0]:
            if all(name in each for each in named):
                rows += averaged(weights, [_inflated(n[name], c_hat) for n in named]).rows(AVERAGE)
        checks += _sensitivity(ranked, ranking)
    comparison = {**vars(ranking), "formulas": best.formulas}
    return Result(
        analysis,
        settings={"criterion": ranking.criterion, "c_hat": c_hat},
        models=models,
        estimates=rows,
        checks=checks,
        notes=_covariate_notes(best),
        tables={"comparison": comparison, "curves": curves(best.fitted, c_hat)},
    )


def _inflated(quantity: Quantity, c_hat: float) -> Quantity:
    return Quantity(**vars(quantity) | {"se": quantity.se * np.sqrt(c_hat)})


def _covariate_notes(best: Candidate) -> list[str]:
    study = best.fitted.predictors[0].study
    means = [
        f"{name} ({number(np.average(study.variables[name], weights=study.animals))})"
        for name in study.covariates
    ]
    return [f"Rates are given for an animal of mean {listing(means)}."] if means else []


def _estimable(best: Candidate) -> Check:
    problems = []
    if best.confounded:
        problems.append(
            f"The data cannot separate {listing(best.confounded, 6)} from other parameters. "
            "These are confounded, and no value is given."
        )
    if best.on_boundary:
        problems.append(
            f"On a boundary, with no interval: {listing(best.on_boundary, 6)}. These are limits "
            "that sparse data have reached, rather than estimates."
        )
    if not problems:
        return Check(best.name, "estimable", True, "The data determine every rate of this model.")
    remedy = "A model in which a rate is constant, or follows a trend, may estimate them."
    return Check(best.name, "estimable", False, " ".join([*problems, remedy]))


_RULES = {
    "estimate": "as estimated",
    "nonzero-cells": "as estimated without the empty cells, by the rule of Lambert (2005)",
}


def _sensitivity(ranked: Sequence[Candidate], ranking: Ranking) -> list[Check]:
    """Would another defensible c-hat have chosen another model?"""
    values = {1.0: "with no overdispersion"}
    values |= {value: _RULES[rule] for rule, value in ranking.estimates.items() if value > 1}
    values.pop(ranking.c_hat, None)
    best = ranked[0].name
    rivals = [
        f"at {number(value)} ({how}) it is {name}"
        for value, how in values.items()
        if (name := ranking.best(ranked, value).name) != best
    ]
    if not values:
        return []
    if not rivals:
        tried = listing(map(number, sorted([*values, ranking.c_hat])))
        message = f"The same model is best with a c-hat of {tried}."
        return [Check(best, "c_hat_sensitivity", True, message)]
    message = (
        f"The best model depends on c-hat. At {number(ranking.c_hat)} it is {best}, but "
        f"{'; '.join(rivals)}. Quote the model average rather than any one of them."
    )
    return [Check(best, "c_hat_sensitivity", False, message)]


def check_overdispersion(model: str, ranking: Ranking, p_value: float, remedy: str) -> Check:
    """``p_value`` tests the fit from which c-hat was estimated."""
    estimate = ranking.estimates[ranking.rule or "estimate"]
    if not np.isfinite(estimate):
        message = "These data allow no estimate of c-hat. If you have one, give it with --c-hat."
        return Check(model, "overdispersion", None, message)
    found = f"c-hat is estimated at {number(estimate)}"
    if estimate > 3 and p_value < 0.05:
        message = f"{found}. Above 3, the structure of the model is likely to be wrong. {remedy}"
        return Check(model, "overdispersion", False, message)
    if p_value < 0.05 and ranking.c_hat < 0.9 * estimate:
        message = (
            f"{found}, but {number(ranking.c_hat)} was used, so the intervals are too narrow. "
            "Use --c-hat estimate."
        )
        return Check(model, "overdispersion", False, message)
    used = f"Variances were multiplied by {number(ranking.c_hat)}."
    used = used if ranking.c_hat > 1 else "Variances were not inflated."
    return Check(model, "overdispersion", True, f"{found}. {used}")
