"""What can go wrong with a production model in particular."""

import numpy as np

from sapidus._inference.checks import check_walls
from sapidus._result import Check
from sapidus._words import listing, number, percent, spans
from sapidus.assessment._catchability import sd_walls
from sapidus.assessment._fit import StockFit
from sapidus.assessment.production.likelihood import FLOOR, HIGHEST_DEPLETION, HIGHEST_RATE

_AT_WALL = 1e-3
# On the log scale: the least rise that counts as a recovery, and its least share of the fall.
_LEAST_RISE, _LEAST_RECOVERY = 0.1, 0.2
_WORST_MISFIT = 2.0
_MOST_GROWTH_OF_ERROR = 1e3
_REMEDY = "Fix the intrinsic rate or the initial depletion from outside knowledge"


def check_production(fit: StockFit) -> list[Check]:
    """The checks of a pool that grows without error."""
    own = (_check_walls, _check_last_catch, _check_misfit, _check_stability)
    return [*(check(fit) for check in own), *check_pool(fit)]


def check_pool(fit: StockFit) -> list[Check]:
    return [_check_trip(fit), *_check_stages(fit)]


def reliability(fit: StockFit) -> dict[str, float]:
    """How near the stock came to Bmsy, and how much ground it covered (Prager et al. 1996)."""
    relative = np.minimum(fit["abundance"], fit["carrying_capacity"]) / fit["abundance_msy"]
    distance = max(relative.min() - 1, 1 - relative.max(), 0)
    return {"nearness": max(1 - distance, 0), "coverage": float(np.ptp(relative))}


def _check_walls(fit: StockFit) -> Check:
    free = fit.optimum.objective.parameters.slices
    rate, shape, first = (fit[name][0] for name in ("intrinsic_rate", "shape", "initial_depletion"))
    emptied = fit.data.years[fit["abundance"] < 2 * FLOOR * fit.data.size]
    walls = {
        "the intrinsic rate runs to 0": "rate_share" in free and rate < _AT_WALL,
        f"the intrinsic rate runs to its limit of {HIGHEST_RATE:g} a year, past which the model "
        "oscillates": "rate_share" in free and rate > HIGHEST_RATE * (1 - _AT_WALL),
        "abundance runs to infinity": np.nanmax(fit["exploitation_rate"]) < _AT_WALL / 10,
        "the carrying capacity runs to infinity": fit["depletion"].max() < _AT_WALL,
        f"the initial depletion runs to its limit of {HIGHEST_DEPLETION:g}": (
            "depletion_share" in free and first > HIGHEST_DEPLETION * (1 - _AT_WALL)
        ),
        "the shape runs to 0": "shape" in free and shape < 10 * _AT_WALL,
        "the shape runs to infinity": "shape" in free and shape > 0.1 / _AT_WALL,
        f"the stock runs to 0 in {spans(emptied)}": len(emptied) > 0,
    }
    return check_walls(
        fit.model.kind,
        [clause for clause, met in walls.items() if met] + sd_walls(fit),
        f"{_REMEDY}. Where recruitment drives the stock, a catch-survey model suits it better.",
    )


def _check_last_catch(fit: StockFit) -> Check:
    last = fit.data.last_caught
    year, left = fit.data.years[last], np.append(fit["abundance"], fit["next_abundance"])[last + 1]
    if left > 0:
        message = f"The {year} catch is possible: the fitted stock and its growth exceed it."
        return Check(fit.model.kind, "last_catch", True, message)
    return Check(
        fit.model.kind,
        "last_catch",
        False,
        f"The {year} catch exceeds the fitted stock and its growth, so that year's abundance is "
        "too low. Check that catch, or add the next year's catch and index.",
    )


def _check_trip(fit: StockFit) -> Check:
    path = np.log(fit["abundance"])
    rise = float((path - np.minimum.accumulate(path)).max())
    fall = float((np.maximum.accumulate(path) - path).max())
    lost, gained = percent(-np.expm1(-fall)), percent(np.expm1(rise))
    moves = f"largest fall is {lost} and its largest rise {gained}"
    if rise >= max(_LEAST_RISE, _LEAST_RECOVERY * fall):
        message = f"The series is no one-way trip: the fitted stock's {moves}."
        return Check(fit.model.kind, "one_way_trip", True, message)
    fault = "has no contrast" if fall < _LEAST_RISE else "is a one-way trip"
    return Check(
        fit.model.kind,
        "one_way_trip",
        False,
        f"The series {fault}: the fitted stock's {moves}. Without a recovery, a large, "
        "unproductive stock looks like a small, productive one, so MSY rests on the form of the "
        f"model. Read the profile over the intrinsic rate. {_REMEDY}, or add years in which the "
        "stock rebuilt.",
    )


def _check_misfit(fit: StockFit) -> Check:
    misfit = float(np.sqrt(np.nanmean(np.square(list(fit.residuals.values())))))
    found = f"The indices scatter around the fit by {number(misfit, 2)} times their error."
    if misfit <= _WORST_MISFIT:
        return Check(fit.model.kind, "index_fit", True, found)
    return Check(
        fit.model.kind,
        "index_fit",
        False,
        f"{found} The model cannot follow them, and its intervals are too narrow by at least as "
        'much. Set each survey\'s sd = "estimate", or allow for process error.',
    )


def _check_stability(fit: StockFit) -> Check:
    """Below Bmsy, a fixed catch makes any difference in abundance grow from year to year."""
    r, n = fit["intrinsic_rate"][0], fit["shape"][0]
    with np.errstate(all="ignore"):
        power = n - 1 or 1e-9
        slopes = 1 + r * (1 - (1 + power) * fit["depletion"] ** power) / power
        path = np.append(0, np.cumsum(np.log(np.abs(slopes[:-1]) + 1e-300)))
        growth = float(np.exp((path - np.minimum.accumulate(path)).max()))
    found = f"A small difference in abundance grows by a factor of up to {number(growth, 2)}"
    if not growth > _MOST_GROWTH_OF_ERROR:
        return Check(fit.model.kind, "stability", True, f"{found} over the fitted years.")
    stalled = "" if fit.optimum.converged else "That is also why the search did not converge. "
    return Check(
        fit.model.kind,
        "stability",
        False,
        f"The fit balances on a knife edge. {found} over the fitted years, so only growth "
        "without any error could keep a stock on this path, and the intervals are far too narrow. "
        f"{stalled}Fit fewer years, or allow for process error.",
    )


def _check_stages(fit: StockFit) -> list[Check]:
    """A catchability that was stated for one stage does not hold for the whole stock."""
    surveys = fit.data.surveys
    if len({survey.stage for survey in surveys} - {None}) < 2:
        return []
    stated = [f'"{survey.name}"' for survey in surveys if survey.catchability is not None]
    pooled = "The model has no stages, so each survey was taken as an index of the whole stock"
    if not stated:
        return [Check(fit.model.kind, "whole_stock", True, f"{pooled}.")]
    message = (
        f"{pooled}. The catchability given for {listing(stated)} describes one stage, so the "
        "scale that it sets is wrong. Remove it, or give a survey of the whole stock."
    )
    return [Check(fit.model.kind, "whole_stock", False, message)]
