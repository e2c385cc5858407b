"""The order of work in an assessment."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sapidus._errors import InputError, require_number
from sapidus._inference.parallel import Progress, Seed, recorded_seed, spawn_seeds
from sapidus._inference.sampling import require_sampler
from sapidus._result import Result
from sapidus._stock.loading import Stock
from sapidus._stock.status import chances_of, with_status
from sapidus.assessment._diagnostics import with_diagnostics
from sapidus.assessment._diagnostics.posterior import with_posterior
from sapidus.assessment._diagnostics.resampling import with_bootstrap
from sapidus.assessment._fit import StockFit
from sapidus.assessment._summary import run_assessment
from sapidus.assessment.ensemble.assumptions import with_assumptions

_PEELS, _DRAWS = 5, 1000


class Assessed(NamedTuple):
    """What a result of :func:`assess` keeps in memory, so that advice needs no refit."""

    stock: Stock
    fit: StockFit


def assess(
    stock: Stock,
    *,
    kind: str | None = None,
    quick: bool = False,
    diagnose: bool = False,
    peels: int | None = None,
    bootstrap: int | None = None,
    mcmc: bool = False,
    draws: int | None = None,
    rng: Seed = 0,
    workers: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Estimate a stock's abundance, exploitation and status by year, and check the fit.

    Parameters
    ----------
    stock
        The stock, as :func:`load_stock` reads it from a stock file.
    kind
        Use this model instead of the stock file's: ``"ensemble"``, ``"catch-survey"``,
        ``"state-space"``, ``"size-structured"``, ``"production"`` or ``"survey"``. The result's
        notes name the keys of ``[model]`` that it does not take.
    quick
        Skip the check of the model's assumptions, which fits the ensemble or, with sizes, refits
        under other assumptions.
    diagnose
        Add retrospective peels, hindcasts, residual tests, likelihood profiles, fits without each
        survey, and a self-test.
    peels
        How many of the last years the diagnostics drop and predict; 5 by default.
    bootstrap
        The number of refits of a parametric bootstrap, whose percentile intervals then replace the
        delta method's; 1,000 is usual.
    mcmc
        Add the posterior, as a model of its own. It needs the ``bayes`` extra.
    draws
        The draws in each of four chains; 1,000 by default.
    rng
        The seed for the self-test, the bootstrap and MCMC. One seed gives one result.
    workers
        How many processes share the self-test and the bootstrap. The result does not depend on it.
    progress
        Called with the steps done and their total, in each stretch of long work.

    Returns
    -------
    Result
        By year, ``abundance`` in the stock's unit, ``exploitation_rate`` as a share of the
        abundance at the start of the year, and ``fishing_mortality`` per year. A size-structured
        model adds ``spawning_biomass``, in its unit of weight. Where the data support them, there
        are also the thresholds and targets, ``probability_overfished``,
        ``probability_overfishing``, and next year's ``catch_advice`` in the stock's unit.

        A result is returned even if checks fail, so read its ``checks`` before quoting its
        ``estimates``.

    References
    ----------
    Collie & Sissenwine (1983) and Colton (2011) for catch-survey analysis; Buckland et al. (1997)
    for the ensemble's weights; Pedersen & Berg (2017) for production with process error; Francis
    (2011) for the weight of sizes; Clark (1991) for the default threshold; Mohn (1999) and Kell et
    al. (2016) for the diagnostics.
    """
    options = _options(diagnose, peels, bootstrap, mcmc, draws)
    require_number("workers", workers, at_least=1, whole=True)
    seeds = spawn_seeds(rng, 3)
    fit, result = fit_stock(stock, kind, quick=quick)
    if options and not fit.model.is_model:
        raise InputError(
            f"The {fit.model.kind} kind fits no model, so there is none to diagnose, bootstrap or "
            "sample. Leave that out, or choose another kind."
        )
    if (bootstrap or mcmc) and not fit.model.resamples:
        raise InputError(
            f"The bootstrap and MCMC work on one model, and would narrow the {fit.model.kind}'s "
            "intervals wrongly. Leave that out, or add --kind state-space."
        )
    result = with_status(stock, fit, result)
    if diagnose:
        result = with_diagnostics(
            fit, result, peels=options["peels"], rng=seeds[0], workers=workers, progress=progress
        )
    if bootstrap:
        result = with_bootstrap(
            fit, result, options["bootstrap"], rng=seeds[1], workers=workers, progress=progress
        )
    if mcmc:
        result = with_posterior(fit, result, options["draws"], rng=seeds[2], progress=progress)
    idle = {
        "The seed": not options and rng != 0,
        "workers": workers > 1 and not (diagnose or bootstrap),
    }
    notes = [
        f"{name} had no effect, as this run has no work that uses it."
        for name in idle
        if idle[name]
    ]
    seed = recorded_seed(rng) if options else None
    return result._with(settings=options, notes=notes, seed=seed)._keeping(Assessed(stock, fit))


def _options(
    diagnose: bool, peels: int | None, bootstrap: int | None, mcmc: bool, draws: int | None
) -> dict[str, int]:
    """The size of each piece of work that was asked for."""
    if peels is not None and not diagnose:
        raise InputError("peels is a setting of the diagnostics. Add --diagnose, or leave it out.")
    if draws is not None and not mcmc:
        raise InputError("draws is a setting of MCMC. Add --mcmc, or leave it out.")
    sizes = {
        "peels": (diagnose, _PEELS if peels is None else peels, 1, 50),
        "bootstrap": (bootstrap is not None, bootstrap, 2, 100_000),
        "draws": (mcmc, _DRAWS if draws is None else draws, 50, 100_000),
    }
    if mcmc:
        require_sampler()
    return {
        name: int(require_number(name, size, at_least=least, at_most=most, whole=True))
        for name, (wanted, size, least, most) in sizes.items()
        if wanted
    }


def fit_stock(
    stock: Stock, kind: str | None = None, *, newest: bool = True, quick: bool = False
) -> tuple[StockFit, Result]:
    """The best fit, and its result with the record of where it came from."""
    if not isinstance(stock, Stock):
        raise InputError(f"Expected a stock, not {stock!r}. Pass sapidus.load_stock(path).")
    setup = stock._setup(kind, newest=newest)
    fit, result = run_assessment(setup.model, setup.data)
    result = with_assumptions(fit, result, partial(chances_of, stock, result), quick=quick)
    steps = stock._sources.steps
    # Advice keeps every check of its assessment, and so has these too.
    carried = [
        replace(check, model=title) for title, step in steps.items() for check in step._failed()
    ]
    return fit, result._with(
        settings=setup.settings,
        inputs=stock._inputs,
        notes=setup.notes,
        steps=steps,
        checks=[*setup.checks, *carried],
    )
