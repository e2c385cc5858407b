"""A size-structured stock file, as the kinds without sizes see it."""

from sapidus._errors import InputError
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.sized.biology import layout_of
from sapidus._stock.sized.catches import read_fleets, total_catch
from sapidus._stock.sources import Sources, Yearly


def pooled_catch(spec: StockFile, sources: Sources) -> Yearly:
    """The fleets' catches added up. Such a kind takes each survey to count a whole stage, so one
    that counts a single sex must leave its catchability to the data."""
    file = sources.stock_file.name
    layout = layout_of(spec, file)
    for survey in spec.survey:
        partial = survey.sex or survey.counts == ("numbers" if layout.in_weight else "biomass")
        if partial and isinstance(survey.catchability, int | float) and len(layout.sexes) > 1:
            raise InputError(
                f'{file}, [[survey]] "{survey.title}": its catchability is of part of the stock, '
                "which only the size-structured kind can tell. For another kind, add up the sexes."
            )
    sources.remarks.append(
        "The catch is the sum of the fleets', with any recorded discards that die."
    )
    return total_catch(read_fleets(spec, sources, layout), layout, None)
