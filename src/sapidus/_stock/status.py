"""Stock status, added to an assessment."""

from sapidus._result import Result
from sapidus._stock.loading import Stock
from sapidus.assessment._model import StockFit


def with_status(stock: Stock, fit: StockFit, result: Result) -> Result:
    return result
