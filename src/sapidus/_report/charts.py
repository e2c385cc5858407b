"""Drawing figures with matplotlib, without a display and without touching its global state."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from matplotlib.transforms import offset_copy

from sapidus._errors import InputError, suggest
from sapidus._report.document import MOST_NAMED, compose, figures
from sapidus._report.fonts import fallbacks
from sapidus._report.layout import KEY_BELOW, settle
from sapidus._report.page import Bars, Figure, Guide, Heatmap, Line, Panel, Points, Series, is_named
from sapidus._report.palette import color_of
from sapidus._result import Result
from sapidus._words import count, number, shortened

_WIDTH_INCHES, _DPI = 7.2, 160
_MARKERS = "os^Dv<>P"
_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#555555",
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "savefig.bbox": "standard",
    "font.size": 9.5,
    "grid.color": "#e6e6e6",
    "legend.fontsize": 8.5,
    "legend.framealpha": 0.7,
    "legend.edgecolor": "none",
    "svg.fonttype": "none",
    "svg.hashsalt": "sapidus",
    # The grid marks each tick, and drawing a mark too takes as long again.
    "xtick.bottom": False,
    "ytick.left": False,
    # A user's label is text, even with dollar signs in it.
    "text.parse_math": False,
    "text.usetex": False,
}


@contextmanager
def _style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # A first drawing finds out which letters need another font.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


def plot(result: Result, figure: str | None = None) -> Canvas:
    """One figure of a result's report, as a matplotlib figure to show, change or save.

    Parameters
    ----------
    result
        Of any analysis.
    figure
        The figure's file name in ``figures/``, without the ending. The default is the first.

    Returns
    -------
    matplotlib.figure.Figure
        Its ``savefig`` writes it in any format, such as PDF.
    """
    available = {spec.name: spec for spec in figures(compose(result))}
    if not available:
        raise InputError(f'This "{result.analysis}" result has no figure. Print it instead.')
    if figure is not None and figure not in available:
        raise InputError(f'This result has no figure "{figure}". {suggest(figure, available)}')
    with _style():
        canvas, lacking = _lettered(available[figure or next(iter(available))], _Displayable)
        _say_lacking(canvas, lacking)
        return canvas


class _Displayable(Canvas):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=110)
        return stream.getvalue()


def render(figure: Figure, mark: str) -> dict[str, bytes]:
    """The figure as SVG and PNG, each with ``mark`` in its metadata."""
    svg, png = io.BytesIO(), io.BytesIO()
    with _style():
        canvas, lacking = _lettered(figure, Canvas)
        FigureCanvasAgg(canvas)
        canvas.set_dpi(_DPI)
        settle(canvas, *_grid(figure))
        canvas.savefig(svg, format="svg", dpi=_DPI, metadata={"Creator": mark, "Date": None})
        # The SVG holds its text as text, for which its viewer finds fonts.
        _say_lacking(canvas, lacking)
        canvas.savefig(
            png,
            format="png",
            dpi=_DPI,
            metadata={"Software": mark},
            pil_kwargs={"compress_level": 2},
        )
    return {"svg": svg.getvalue(), "png": png.getvalue()}


def _lettered(figure: Figure, kind: type[Canvas]) -> tuple[Canvas, str]:
    """The figure in fonts that have its letters, and the letters that no installed font has."""
    canvas = _draw(figure, kind)
    families, lacking = fallbacks("".join(_texts(figure, canvas)))
    if families:
        mpl.rcParams["font.family"] = [*mpl.rcParams["font.family"], *families]
        canvas = _draw(figure, kind)
    return canvas, lacking


def _texts(figure: Figure, canvas: Canvas) -> Iterator[str]:
    """All but numbers. Searching the canvas for its text would build every tick of every axis."""
    for axes in canvas.axes:
        yield from (axes.get_xlabel(), axes.get_ylabel(), axes.get_title("left"))
        yield from (text.get_text() for text in axes.texts)
    for panel in figure.panels:
        yield from panel.rows
        for layer in panel.layers:
            yield getattr(layer, "label", None) or ""
            if isinstance(layer, Heatmap):
                yield from map(str, (*layer.rows, *layer.columns))
            elif isinstance(layer, Series) and is_named(layer.x):
                yield from map(str, layer.x)


def _say_lacking(canvas: Canvas, letters: str) -> None:
    if letters:
        note = (
            f"Boxes stand for {count(len(letters), 'letter')} that no installed font has. "
            "The report and the SVG figures hold the full text."
        )
        canvas.supxlabel(note, size=8)
        canvas.set_layout_engine("constrained")


def _grid(figure: Figure) -> tuple[int, int]:
    columns = max(min(figure.columns, len(figure.panels)), 1)
    return max(math.ceil(len(figure.panels) / columns), 1), columns


def _draw(figure: Figure, kind: type[Canvas]) -> Canvas:
    rows, columns = _grid(figure)
    canvas = kind(figsize=(_WIDTH_INCHES, figure.height * rows), layout="constrained")
    for position, panel in enumerate(figure.panels, 1):
        _draw_panel(canvas.add_subplot(rows, columns, position), panel, columns, figure.height)
    return canvas


def _draw_panel(axes: Any, panel: Panel, columns: int, height: float) -> None:
    series = [layer for layer in panel.layers if isinstance(layer, Series)]
    if panel.log_x:
        axes.set_xscale("log")
    if panel.log_y:
        axes.set_yscale("log")
    else:
        # Ticks that do not depend on the room for them stay the same through the layout.
        axes.yaxis.set_major_locator(MaxNLocator(round(2 * height), steps=[1, 2, 2.5, 5, 10]))
    legend = _draw_layers(axes, panel)
    if series:
        _frame(axes, panel, series, columns)
    axes.set_xlabel(_wrap(panel.x_label, 90 // columns))
    axes.set_ylabel(_wrap(panel.y_label, int(11 * height)))
    if panel.title:
        axes.set_title(_wrap(panel.title, 72 // columns))
    if legend:
        labels = [_wrap(label, 40) for _, label in legend]
        handles = [handle for handle, _ in legend]
        if panel.key_below:
            under = offset_copy(axes.transAxes, axes.figure, y=-KEY_BELOW)
            below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
            axes.legend(handles, labels, ncols=2, columnspacing=1, borderaxespad=0, **below)
        elif len(legend) > 3 and columns == 1:
            axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1))
        else:
            axes.legend(handles, labels, loc="best")
    for layer in panel.layers:
        if callable(layer):
            layer(axes)


def _draw_layers(axes: Any, panel: Panel) -> list[tuple[Any, str]]:
    legend = []
    turn = 0
    for layer in panel.layers:
        if isinstance(layer, Heatmap):
            _draw_heatmap(axes, layer)
        elif isinstance(layer, Guide):
            draw, at = (axes.axhline, layer.y) if layer.x is None else (axes.axvline, layer.x)
            if at is not None and math.isfinite(at):
                style = ":" if layer.dotted else "--" if layer.label else "-"
                handle = draw(
                    at, color=color_of(layer.color), lw=1.4 if layer.label else 1, ls=style
                )
                legend += [(handle, layer.label)] if layer.label else []
        elif isinstance(layer, Series):
            handle = _draw_series(axes, layer, turn if layer.color is None else layer.color)
            legend += [(handle, layer.label)] if layer.label else []
            turn += layer.label is not None and layer.color is None
    return legend


def _floats(values: Any) -> Any:
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)


def _draw_series(axes: Any, layer: Series, slot: int | str) -> Any:
    color = color_of(slot)
    x: Any = list(layer.x) if is_named(layer.x) else _floats(layer.x)
    y = _floats(layer.y)
    limits = None if layer.lower is None else (_floats(layer.lower), _floats(layer.upper))
    if isinstance(layer, Line):
        if limits:
            step = "post" if layer.steps else None
            axes.fill_between(x, *limits, color=color, alpha=0.2, lw=0, step=step)
        style = {"ls": "--" if layer.dashed else "-", "ds": "steps-post" if layer.steps else None}
        return axes.plot(x, y, color=color, lw=1.7, marker="o" if len(y) == 1 else "", **style)[0]
    if limits:
        axes.vlines(x, *limits, color="#333333" if isinstance(layer, Bars) else color, lw=0.8)
    if isinstance(layer, Bars):
        return axes.bar(x, y, color=color) if is_named(x) else _draw_bars(axes, x, y, color)
    marker = _MARKERS[slot % len(_MARKERS)] if isinstance(slot, int) else "o"
    crowded = len(y) > 300
    style = {"ms": 2 if crowded else 4, "alpha": 0.4 if crowded else 1, "rasterized": len(y) > 2000}  # type: ignore[dict-item]
    if isinstance(layer, Points) and layer.names is not None:
        for name, point in zip(layer.names, zip(x, y, strict=True), strict=True):
            axes.annotate(
                shortened(name, 30), point, xytext=(4, 3), textcoords="offset points", size=8
            )
    return axes.plot(x, y, marker, color=color, **style)[0]


def _draw_bars(axes: Any, x: Any, y: Any, color: str) -> Any:
    """As one shape, since matplotlib's own bars cost as much each as a whole line does."""
    x, y = x[known := ~np.isnan(x + y)], y[known]
    half = 0.4 * min(np.diff(np.unique(x)), default=1)
    corners = np.stack([np.add.outer(x, [-half, -half, half, half]), np.outer(y, [0, 1, 1, 0])], -1)
    bars = PolyCollection(list(corners), facecolors=color, linewidths=0)
    bars.sticky_edges.y.append(0)
    axes.add_collection(bars)
    axes.autoscale_view()
    return bars


def _draw_heatmap(axes: Any, layer: Heatmap) -> None:
    values = _floats(layer.values)
    reach = np.nanmax(np.abs(values), initial=0) or 1
    scale = (
        {"cmap": "PuOr_r", "vmin": -reach, "vmax": reach} if layer.signed else {"cmap": "cividis"}
    )
    image = axes.imshow(values, aspect="auto", interpolation="nearest", **scale)
    for axis, names in ((axes.xaxis, layer.columns), (axes.yaxis, layer.rows)):
        shown = range(0, len(names), math.ceil(len(names) / MOST_NAMED))
        axis.set_ticks(shown, [shortened(str(names[i]), 28) for i in shown])
    if sum(len(str(name)) + 2 for name in layer.columns) > 60:
        axes.tick_params(axis="x", labelrotation=90)
    axes.grid(False)
    axes.figure.colorbar(image, ax=axes, label=_wrap(layer.label, 40))


def _frame(axes: Any, panel: Panel, series: list[Series], columns: int) -> None:
    """Limits and ticks that suit the data."""
    values = np.concatenate([_floats(layer.y).ravel() for layer in series])
    guides = [g.y for g in panel.layers if isinstance(g, Guide) and g.y is not None]
    values = np.array([value for value in (*values, *guides) if math.isfinite(value)])
    if len(values) and values.min() >= 0 and values.max() > 0 and not panel.log_y:
        # A band that runs to infinity must not flatten the estimates.
        bottom, top = axes.get_ylim()
        top = max(top, 1.05 * values.max()) if panel.from_zero else top
        axes.set_ylim(0 if panel.from_zero else bottom, min(top, 4 * values.max()))
    tick = FuncFormatter(_tick)
    share = FuncFormatter(lambda value, position: f"{_tick(100 * value, position)}%")
    axes.yaxis.set_major_formatter(share if panel.percent_y else tick)
    axes.yaxis.set_minor_formatter(NullFormatter())
    if panel.rows:
        axes.set_yticks(range(len(panel.rows)), [shortened(name, 40) for name in panel.rows])
        axes.set_ylim(len(panel.rows) - 0.5, -0.5)
    if any(is_named(layer.x) for layer in series):
        axes.grid(False, axis="x")
        # Only the labels are cut short, or two long names that begin alike would share a place.
        names = [_wrap(label.get_text(), 18) for label in axes.get_xticklabels()]
        axes.set_xticks(axes.get_xticks(), names)
        if len(axes.get_xticks()) * columns > 6:
            axes.tick_params(axis="x", labelrotation=90)
    elif panel.log_x:
        axes.xaxis.set_major_formatter(tick)
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        whole = not any((_floats(layer.x) % 1 > 0).any() for layer in series)
        axes.xaxis.set_major_locator(MaxNLocator(10 // columns, steps=[1, 2, 5, 10], integer=whole))
    if panel.percent_x:
        axes.xaxis.set_major_formatter(share)


def _tick(value: float, _position: int) -> str:
    return (
        f"{value:,.8g}"
        if abs(value) < 1e8 and abs(value) > 1e-9
        else number(value * (abs(value) > 1), 2)
    )


def _wrap(text: str, width: int) -> str:
    return textwrap.fill(shortened(text, 3 * width), width)
