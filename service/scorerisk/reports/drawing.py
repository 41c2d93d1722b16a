"""Charts as SVG in data URLs, so that a page needs no other file and runs nothing."""

import base64
import io
import threading
import warnings
from textwrap import fill
from typing import Any, assert_never

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Scale
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from scorerisk.quant.arrays import Floats
from scorerisk.reports.charts import (
    Axis,
    Band,
    Bars,
    Chart,
    Heat,
    Histogram,
    Line,
    Mark,
    Rule,
    Span,
    Values,
)
from scorerisk.text.figures import amount

_COLOURS = {"blue": "#1f6fb2", "red": "#cf222e", "grey": "#6e7781", "black": "#1c2430", None: None}
_PALETTE = ["#1f6fb2", "#e08a00", "#2a9d8f", "#8e5bb5", "#8c6d4b", "#d37295", "#7f9a2d", "#56b4e9"]
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a level such as $x^2$ stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "scorerisk",
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=_PALETTE),
    "legend.frameon": False,
    "lines.markersize": 3.5,
}
_FORMATS = {"line": "-", "dotted": ":", "points": "o", "both": "o-"}
_DRAWING = threading.Lock()
"""Matplotlib's settings are global, so one chart is drawn at a time."""


def chart_url(chart: Chart) -> str:
    # From the defaults, since in a notebook the settings are the user's own.
    with _DRAWING, matplotlib.style.context(["default", _STYLE]):
        with warnings.catch_warnings(action="ignore"):  # the browser has the glyphs that we lack
            _figure(chart).savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
        return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _figure(chart: Chart) -> Figure:
    figure = Figure((9.4, 3.3) if chart.wide else (4.6, 2.9), layout="constrained")
    axes = figure.subplots()
    if chart.x.log:
        axes.set_xscale("log", nonpositive="mask")
    if chart.y.log:
        axes.set_yscale("log", nonpositive="mask")
    _scale(axes.xaxis, chart.x, *((14, 12) if chart.wide else (7, 6)))
    _scale(axes.yaxis, chart.y, 12)
    if max(map(len, chart.x.names), default=0) > 7:
        for name in axes.get_xticklabels():
            name.set(rotation=30, ha="right", rotation_mode="anchor")
    for mark in chart.marks:
        _draw(axes, mark)
    if any(each is not None for each in chart.x.limits):
        axes.set_xlim(*chart.x.limits)
    if any(each is not None for each in chart.y.limits):
        axes.set_ylim(*chart.y.limits)
    if names := axes.get_legend_handles_labels()[1]:
        across = (130 if chart.wide else 62) // (max(map(len, names)) + 5)
        figure.legend(loc="outside lower center", ncols=max(across, 1), columnspacing=1)
    return figure


def _label(text: str, most: int = 40) -> str:
    """Short, on one line, and without the leading underscore that would hide it in a legend."""
    plain = "".join(each if each.isprintable() else " " for each in text)
    return plain and " " + (plain if len(plain) <= most else plain[: most - 1] + "…")


def _tick(value: float) -> str:
    for scale, letters in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if scale <= abs(value) < 1e18:
            return amount(value / scale, 6) + letters
    return amount(round(value, 12), 6)


def _scale(scale: Scale, axis: Axis, most_names: int, spans: int = 6) -> None:
    scale.set_label_text(_label(axis.label, 60))
    if axis.names:
        places = range(0, len(axis.names), -(-len(axis.names) // most_names))
        scale.set_ticks(places, [_label(axis.names[at], 24) for at in places])
        return
    scale.set_major_locator(LogLocator() if axis.log else MaxNLocator(spans, steps=[1, 2, 5, 10]))
    scale.set_minor_formatter(NullFormatter())
    scale.set_major_formatter(
        FuncFormatter(lambda value, _: f"{_tick(100 * value)}%" if axis.percent else _tick(value))
    )


def _floats(values: Values) -> Floats:
    return np.array(values, float)


def _draw(axes: Axes, mark: Mark) -> None:
    match mark:
        case Line(x, y, name, "rings", colour):
            ring = {"markersize": 9, "fillstyle": "none", "markeredgewidth": 1.5}
            (line,) = axes.plot(_floats(x), _floats(y), "o", label=_label(name))
            line.set(color=_COLOURS[colour], **ring)
        case Line(x, y, name, style, colour, None):
            shape = _FORMATS[style]
            axes.plot(_floats(x), _floats(y), shape, color=_COLOURS[colour], label=_label(name))
        case Line(x, y, name, style, colour, errors):
            axes.errorbar(
                _floats(x),
                _floats(y),
                _floats(errors or []),
                fmt=_FORMATS[style],
                color=_COLOURS[colour],
                capsize=3,
                label=_label(name),
            )
        case Band(x, low, high, name):
            across, bottom, top = _floats(x), _floats(low), _floats(high)
            if len(across) == 1:  # which would have no width
                across, bottom, top = across + np.array([-0.3, 0.3]), *np.tile([bottom, top], 2)
            # Bands overlap, so the legend shows each in a shade of its own.
            shade = "#a9cbe8" if axes.collections else "#dceaf6"
            axes.fill_between(across, bottom, top, color=shade, label=_label(name))
        case Span(low, high, name):
            axes.axvspan(low, high, color="#e1e6ec", zorder=0, label=_label(name))
        case Rule(x, name, colour):
            axes.axvline(x, color=_COLOURS[colour], linestyle="--", lw=1, label=_label(name))
        case Histogram(edges, heights):
            axes.stairs(_floats(heights), _floats(edges), fill=True)
        case Bars(names, values):
            axes.barh(range(len(names)), np.nan_to_num(_floats(values)), 0.7)
            has_room = len(names) <= 8  # for two lines each
            labels = [
                fill(_label(each, 44), 26) if has_room else _label(each, 32) for each in names
            ]
            axes.set_yticks(range(len(names)), labels)
            spare = max(4 - len(names), 0) / 2
            axes.set_ylim(len(names) - 0.4 + spare, -0.6 - spare)
        case Heat(shares):
            cells = np.array(shares, float)
            mesh = axes.imshow(
                cells,
                cmap="YlOrRd",
                vmin=0,
                vmax=np.nanmax(cells, initial=0.01),
                origin="lower",
                aspect="auto",
                interpolation="none",
            )
            _scale(axes.figure.colorbar(mesh).ax.yaxis, Axis(percent=True), 0)
        case _:
            assert_never(mark)
