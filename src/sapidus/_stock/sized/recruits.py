"""``[recruitment]`` of a size-structured stock."""

from typing import Any

import numpy as np

from sapidus._population.sized.layout import COMBINED
from sapidus._stock.schema.sized import as_shares
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.sized.curves import Starts, shape_of
from sapidus._stock.sized.keys import Key, share_key
from sapidus._stock.sized.settings import Resolver
from sapidus.assessment.size_structured.blueprint import (
    CROWDING,
    FEMALE_SHARE,
    MEAN_RECRUITS,
    Shape,
)
from sapidus.assessment.size_structured.plan import RECRUIT_SD

_FIRST_SD, _ROUNDING = 0.6, 0.005
_SHARES = 'Give the shares of the first classes, such as [0.7, 0.3], or { form = "normal" }.'


def entry_of(spec: StockFile, resolver: Resolver) -> tuple[dict[str, Shape], tuple[float, ...]]:
    """The sizes and seasons at which recruits enter. It also sets how many there are."""
    given, layout = spec.recruitment, resolver.layout
    mean = Key("[recruitment], mean", MEAN_RECRUITS, start=np.nan, least=1e-30, scaling=1)
    about = "median_recruitment", dict[str, Any](), layout.number_unit
    resolver.parameter(given.mean, mean._replace(about=about), {})
    resolver.dial(RECRUIT_SD, given.sd, _FIRST_SD)
    if given.curve in ("beverton-holt", "ricker"):
        resolver.parameter(None, Key("[recruitment]", CROWDING, weak_sd=2), {})
        if not given.lag:
            raise resolver.error("[recruitment]", "lag must be at least 1 in this kind. Raise it.")
    assert spec.structure is not None
    both = layout.sexes == (COMBINED,) and spec.structure.spawners == "both"
    share: Any = 0.5 if given.female_share is None else given.female_share
    if given.female_share is not None and (both or layout.sexes in [("female",), ("male",)]):
        raise resolver.error(
            "[recruitment]", "female_share has no use with these sexes. Remove it."
        )
    if layout.sexes == (COMBINED,) and not isinstance(share, int | float):
        raise resolver.error("[recruitment]", "with combined sexes, female_share must be a number.")
    if layout.sexes == (COMBINED,) and spec.structure.spawners == "male":
        share = 1 - share
    key = share_key("[recruitment], female_share", FEMALE_SHARE, ("female_share", {}, "share"))
    resolver.parameter(1.0 if both else share, key, {})

    sizes = [1.0] if given.sizes is None else given.sizes
    if isinstance(sizes, list):
        sizes = sizes + [0.0] * (layout.classes - len(sizes))
        if min(sizes) >= 0 and abs(sum(sizes) - 1) > _ROUNDING:
            raise resolver.error("[recruitment], sizes", f"adds up to {sum(sizes):g}. {_SHARES}")
    key = Key("[recruitment], sizes", "the sizes of recruits", about=("recruit_size", {}, None))
    starts = Starts(layout.edges[0] + (layout.edges[-1] - layout.edges[0]) / 6, layout.edges[-1])
    shapes = {
        sex: shape_of(resolver, sizes, key, {"sex": sex}, starts, usual="normal")
        for sex in layout.sexes
    }
    for shape in shapes.values() if not isinstance(sizes, list) else ():
        values = resolver.settings[shape.names[0]].given
        if shape.form == "values" and values and not np.ptp(values.values, axis=1).all():
            raise resolver.error(key.place, f"is the same in every class. {_SHARES}")
    seasons = given.seasons or [1.0] + [0.0] * (len(layout.lengths) - 1)
    if len(seasons) != len(layout.lengths):
        raise resolver.error("[recruitment], seasons", "needs one share for each season.")
    return shapes, as_shares(seasons, "seasons")
