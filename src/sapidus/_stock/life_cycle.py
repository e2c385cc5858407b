"""The blue crab stage models, from a stock file's biology."""

from collections.abc import Mapping
from dataclasses import replace

from sapidus._errors import InputError, require_number
from sapidus._result import Result
from sapidus._stock.loading import Stock
from sapidus._stock.schema.biology import LifeCycle, StageMortality
from sapidus._stock.tiers import blue_crab
from sapidus.management.life_cycle.analysis import describe_blue_crab
from sapidus.management.life_cycle.projection import with_projection


def life_cycle(
    stock: Stock,
    *,
    regions: int | None = None,
    fishing_mortality: float | None = None,
    natural_mortality: float | None = None,
    dredge_closure: bool = False,
    dredge_cut: float = 0.0,
    corridor: bool = False,
    abundances: Mapping[str, float] | None = None,
    years: int = 10,
) -> Result:
    """Miller & Houde's (1999) stage model of female blue crabs, in steps of half a year.

    Its rates come from ``[biology.life_cycle]``, and do not depend on abundance. For any other
    matrix, use :func:`sapidus.management.analyze_life_cycle`.

    Parameters
    ----------
    stock
        The stock, as :func:`load_stock` reads it from a stock file.
    regions
        1 for the 7-stage model, 2 for the 14-stage one. By default 1, or 2 with a corridor.
    fishing_mortality
        F per year, in place of the stock file's.
    natural_mortality
        M per year, in place of the stock file's.
    dredge_closure
        End fishing in winter.
    dredge_cut
        End this share of the fishing mortality in winter, from 0 to 1.
    corridor
        End fishing on mature females on their way to the lower region.
    abundances
        Project the matrix from these numbers of females in the named stages, in any one unit, and
        none in the others.
    years
        How many years to project.

    Returns
    -------
    Result
        ``growth_rate``, the factor by which the stock changes in half a year;
        ``yearly_growth_rate``; and ``break_even_f``, the F per year at which the stock is steady.
        Each management ``option`` has its own. The ``stable_stage`` shares, ``reproductive_value``,
        ``sensitivity`` and ``elasticity`` have no unit. A projection adds ``abundance``, in the
        unit of ``abundances``.

    References
    ----------
    Miller & Houde (1999), chapter 7; Caswell (1989).

    Examples
    --------
    >>> import sapidus
    >>> result = life_cycle(sapidus.examples.load("chesapeake-bay-1999"))
    >>> round(result.value("log_growth_rate"), 3), round(result.value("break_even_f"), 2)
    (-0.105, 0.54)
    """
    if not isinstance(stock, Stock):
        raise InputError(f"Expected a stock, not {stock!r}. Pass sapidus.load_stock(path).")
    biology, notes = stock._spec.biology, list(stock._file_notes)
    if natural_mortality is not None:
        M = require_number("natural_mortality", natural_mortality, at_least=0, at_most=10)
        biology = biology.model_copy(update={"natural_mortality": M})
    if biology.mortality is None:
        raise InputError(
            f"{stock._file}, [biology]: the life cycle needs natural_mortality. "
            "Set it to a rate per year, such as 0.375."
        )
    if isinstance(biology.mortality, StageMortality):
        notes.append("Every stage after the larvae has the natural mortality of adults.")
    if biology.life_cycle is None:
        notes.append(
            "The stock file has no [biology.life_cycle], so all rates but natural mortality are "
            "those that Miller and Houde (1999) chose for Chesapeake Bay at M = 0.375."
        )
    if fishing_mortality is None:
        fishing_mortality = (biology.life_cycle or LifeCycle()).fishing_mortality
    F = require_number("fishing_mortality", fishing_mortality, at_least=0, at_most=10)
    regions = 1 + corridor if regions is None else regions
    require_number("regions", regions, at_least=1, at_most=2, whole=True)
    if corridor and regions == 1:
        raise InputError("A corridor joins two regions. Set regions to 2, or use no corridor.")
    if require_number("dredge_cut", dredge_cut, at_least=0, at_most=1) and dredge_closure:
        raise InputError("dredge_closure is a dredge_cut of 1. Give one or the other.")
    crab = replace(
        blue_crab(biology),
        regions=int(regions),
        dredge_closure=dredge_closure,
        dredge_cut=dredge_cut,
        corridor=corridor,
    )
    return with_projection(describe_blue_crab(crab, F), abundances, years)._with(
        settings={"name": stock.name, "fishing_mortality": F, **vars(crab)},
        inputs=stock._records,
        notes=notes,
    )
