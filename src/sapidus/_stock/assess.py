"""The order of work in an assessment."""

from sapidus._errors import InputError
from sapidus._result import Result
from sapidus._stock.loading import Stock
from sapidus._stock.status import with_status
from sapidus.assessment._model import StockFit
from sapidus.assessment._summary import run_assessment


def assess(stock: Stock, *, kind: str | None = None) -> Result:
    """Estimate a stock's abundance and exploitation by year, and check the fit.

    Parameters
    ----------
    stock
        From :func:`load_stock`.
    kind
        A kind of model to use instead of the stock file's. The result's notes name the keys of
        ``[model]`` that it does not take.

    Returns
    -------
    A result even if checks fail, so read its ``checks`` before quoting its ``estimates``.
    """
    fit, result = fit_stock(stock, kind)
    return with_status(stock, fit, result)


def fit_stock(stock: Stock, kind: str | None = None) -> tuple[StockFit, Result]:
    """The best fit, and its result with the record of where it came from."""
    if not isinstance(stock, Stock):
        raise InputError(f"Expected a stock, not {stock!r}. Pass sapidus.load_stock(path).")
    setup = stock._setup(kind)
    fit, result = run_assessment(setup.model, setup.data)
    return fit, result._with(
        settings=setup.settings, inputs=stock._inputs, notes=setup.notes, steps=stock._sources.steps
    )
