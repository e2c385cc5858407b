import tempfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import sapidus
from sapidus._inference.yearly.scoring import finish
from scripts.docs import read_table
from scripts.simulate_single_crabs import simulate
from scripts.single_crabs import World
from scripts.size_structured_study import example_settings, first_fit, stock_of
from scripts.validation import LONG, OUTSIDE, PROGRAM, TABLE, TRUTH, Row, compares
from scripts.validation._simulations import coverage, percentages
from scripts.validation._tolerances import SEARCH, Tolerance, rounded
from tests.assessment.sized import cases
from tests.assessment.sized.cases import laid_out, published
from tests.assessment.sized.small import value_of
from tests.support import check

TITLE = "Size-structured assessment"
_BIOMASS = "spawning_biomass"


def _gaps(ours, theirs) -> np.ndarray:
    """These stocks' figures are not ours to give, so their rows hold only the gaps."""
    return np.asarray(ours)[: len(theirs)] / np.asarray(theirs) - 1


def _from_first_start(name: str):
    with tempfile.TemporaryDirectory() as folder:
        setup = sapidus.load_stock(laid_out(name, folder))._setup()
    model, data = setup.model, setup.data
    (start,) = model.eased(data, model.starts(data)[:1])
    optimum = finish(model.tuned(data, start).optimum)
    return {
        name: values if optimum.converged else values * np.nan
        for name, values in optimum.derived.items()
    }


@compares(PROGRAM, OUTSIDE)
def north_carolina() -> Iterator[Row]:
    ours, theirs = _from_first_start(cases.NORTH_CAROLINA), published(cases.NORTH_CAROLINA)
    yield Row(
        "North Carolina blue crab, with growth given: each year's spawning biomass and recruits",
        "The University of Maine's program, rerun",
        None,
        [
            _gaps(ours[_BIOMASS], theirs.spawning_biomass_steep),
            _gaps(ours["recruits"], theirs.recruits),
        ],
        SEARCH,
        note="We keep weak priors on the recruits and the curves, which that program lacks.",
    )


@compares(PROGRAM, OUTSIDE)
def st_matthew() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        result = sapidus.assess(sapidus.load_stock(laid_out(cases.ST_MATTHEW, folder)), quick=True)
    assert check(result, "starting_values").passed
    ours, theirs = result.select(_BIOMASS), published(cases.ST_MATTHEW)
    known = "One of GMACS's selectivities sits on its bound of 1. A weak prior keeps ours below it."
    what = "St Matthew blue king crab: each year's mature male biomass"
    yield Row(what, "GMACS", None, _gaps(ours.estimate, theirs.mature_male_biomass), SEARCH, known)
    errors = _gaps(ours.se / ours.estimate, theirs.se_log_biomass)
    yield Row("Its standard errors", "GMACS", None, errors, SEARCH, known)
    yield Row(
        "Its overfishing limit, in tonnes",
        "GMACS's equations, recomputed",
        141.2,
        result.value("catch_advice"),
        rounded(1) + SEARCH,
        known="Our biomass differs a little, as above. GMACS's catch equation for the limit also "
        "counts every crab that is caught as dead, where ours counts only those that die.",
        note="GMACS itself prints 129.5 t, because its projection lets all discards from the "
        "closed pot fishery live. Its equations give 141.2 t when 20% die, as in its fit.",
    )


@compares(PROGRAM, OUTSIDE)
def snow_crab() -> Iterator[Row]:
    ours, theirs = _from_first_start(cases.SNOW_CRAB), published(cases.SNOW_CRAB)
    yield Row(
        "Bering Sea snow crab, with measured molts: each year's mature male biomass",
        "GMACS",
        None,
        _gaps(ours[_BIOMASS], theirs.mature_male_biomass),
        SEARCH,
        known="Where growth would pass the last class, GMACS spreads those crabs over the others, "
        "and we keep them in the last. That alone moves biomass by about this much. Its gamma "
        "growth and its penalty on the sex ratio do far less. `python -m "
        "scripts.size_structured_gaps` measures each.",
    )


@compares(TRUTH, TABLE)
def study() -> Iterator[Row]:
    for line in read_table("validation-simulated.md", "size_structured_study"):
        cells = [line[name] for name in ("Female spawning biomass", "Female F", "M")]
        yield coverage(
            f"{line['Stocks']}; last year's biomass, F and any estimate of M",
            "stocks of single crabs",
            int(line["Converged"].split()[0]),
            percentages(cell.partition(";")[2] for cell in cells if ";" in cell),
            known="The model takes M to be steady, and `mortality_trend` warns of it."
            if "rises" in line["Stocks"]
            else "",
            note="[The biases](#the-size-structured-study) are with the study, "
            "`python -m scripts.size_structured_study`.",
        )


def by_class_width(width: int) -> list[float]:
    """One stock whose data have almost no error, so that what is missed is the model's own."""
    world = World(edges=tuple(range(30, 201, 5)), simulated_recruits=500_000, tags_a_year=20_000)
    world = replace(
        world,
        sample_size=3000,
        effective_share=1,
        measured_molts=1500,
        surveys=tuple(replace(survey, cv=0.02, extra_sd=0) for survey in world.surveys),
        fleets=tuple(replace(fleet, catch_cv=0.02) for fleet in world.fleets),
    )
    simulated, settings = simulate(world, rng=1), example_settings()
    settings["structure"]["sizes"]["by"] = width
    tables = {
        name: table.assign(size_lower=table.size_lower // width * width)
        for name, table in (("sizes", simulated.sizes), ("releases", simulated.releases))
    }
    fit = first_fit(stock_of(replace(simulated, **tables), settings))
    return [
        np.mean([value_of(fit, f"the slope of a molt ({sex})") for sex in ("female", "male")]),
        value_of(fit, 'width of the selectivity of "pots"'),
        value_of(fit, "natural mortality"),
        np.mean(fit[_BIOMASS] / simulated.truth.spawning_biomass),
        np.mean(fit["female fishing_mortality"] / simulated.truth.female_f),
    ]


@compares(TRUTH, LONG)
def class_widths() -> Iterator[Row]:
    for width in (10, 5):
        yield Row(
            f"Classes of {width} mm: slope of a molt; width of the pots' selectivity; M; biomass "
            "over the truth; F over the truth",
            "One stock, whose surveys and catches have a CV of only 2%",
            [0.18, 20, 0.9, 1, 1],
            by_class_width(width),
            Tolerance("the data's CV", relative=0.02),
            known="The model forgets where in its class a crab is, so each molt spreads the sizes "
            "too far. The curves of growth and selectivity make up for that, and their intervals "
            "do not allow for it. Narrower classes lessen it.",
        )
