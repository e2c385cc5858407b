"""Okabe and Ito's colors, which stay distinct under the common kinds of color blindness."""

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_NAMED = {"gray": "#777777", "black": "#222222"}


def color_of(slot: int | str) -> str:
    return _NAMED[slot] if isinstance(slot, str) else PALETTE[slot % len(PALETTE)]
