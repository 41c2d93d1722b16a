"""Charts as SVG in data URLs, so that a page needs no other file and runs nothing."""

import base64
import io
import threading
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from scorerisk.quant.arrays import Floats
from scorerisk.reports.figures import amount

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a level such as $x^2$ stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "scorerisk",
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 3,
}
DRAWING = threading.Lock()
"""Matplotlib's settings are global, so one page is drawn at a time."""


def column(records: Iterable[dict[str, Any]], name: str) -> Floats:
    """Null becomes NaN, which a chart leaves out."""
    return np.array([each[name] for each in records], float)


def label(text: object) -> str:
    """Short, on one line, and without the leading underscore that would hide it in a legend."""
    plain = "".join(each if each.isprintable() else " " for each in str(text))
    return " " + (plain if len(plain) <= 32 else plain[:31] + "…")


class Chart:
    def __init__(self, title: str, x: str = "", y: str = "", *, percent: str = "") -> None:
        """`percent` names the axes that hold fractions: "x", "y" or "xy"."""
        self.title, self.figure = title, Figure((4.6, 3), layout="constrained")
        self.axes = self.figure.subplots()
        self.axes.set(xlabel=label(x), ylabel=label(y))
        for name, axis in (("x", self.axes.xaxis), ("y", self.axes.yaxis)):
            plain = FuncFormatter(lambda value, _: amount(round(value, 12) + 0.0))
            axis.set_major_formatter(PercentFormatter(1) if name in percent else plain)
        self.axes.locator_params(nbins=5)

    def line(self, x: Any, y: Any, name: str | None = None, style: str = "-") -> "Chart":
        self.axes.plot(x, y, style, label=name and label(name))
        return self

    def bars(self, names: Sequence[object], values: Any) -> "Chart":
        if len(names) > 20:
            self.title += f" (first 20 of {len(names)})"
        places = range(len(names[:20]))
        self.axes.barh(places, values[:20])
        self.axes.set_yticks(places, [label(each) for each in names[:20]])
        self.axes.invert_yaxis()
        return self

    def heat(self, values: Any, across: Sequence[object], up: Sequence[object]) -> "Chart":
        mesh = self.axes.imshow(
            values,
            cmap="YlOrRd",
            vmin=0,
            vmax=max(np.nanmax(values), 0.01),
            origin="lower",
            aspect="auto",
            interpolation="none",
        )
        self.figure.colorbar(mesh, format=PercentFormatter(1))
        for axis, names in ((self.axes.xaxis, across), (self.axes.yaxis, up)):
            places = range(0, len(names), -(-len(names) // 6))
            axis.set_ticks(places, [label(names[at]) for at in places])
        return self

    def url(self) -> str:
        if self.axes.get_legend_handles_labels()[1]:
            self.axes.legend()
        with warnings.catch_warnings(action="ignore"):  # the browser has the glyphs that we lack
            self.figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
        return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def styled() -> Any:
    return mpl.rc_context(STYLE)
