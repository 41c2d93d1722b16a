"""What a chart shows. Only `drawing` loads matplotlib, so a terminal never waits for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Values = Sequence[float | None]
"""None leaves a gap."""

Colour = Literal["blue", "red", "grey", "black"] | None
"""By default the next of the palette."""


@dataclass(frozen=True)
class Axis:
    label: str = ""
    percent: bool = False
    """The values are fractions."""
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    names: Sequence[str] = ()
    """The values are places in this list, such as of dates."""


@dataclass(frozen=True)
class Line:
    x: Values
    y: Values
    name: str = ""
    style: Literal["line", "dotted", "points", "both", "rings"] = "line"
    colour: Colour = None
    errors: Values | None = None
    """How far a whisker reaches above and below each point."""


@dataclass(frozen=True)
class Band:
    x: Values
    low: Values
    high: Values
    name: str


@dataclass(frozen=True)
class Span:
    """A range of x, shaded over the chart's height."""

    low: float
    high: float
    name: str


@dataclass(frozen=True)
class Rule:
    """An upright line."""

    x: float
    name: str
    colour: Colour = "grey"


@dataclass(frozen=True)
class Histogram:
    edges: Values
    heights: Values


@dataclass(frozen=True)
class Bars:
    """Level bars, the first on top."""

    names: Sequence[str]
    values: Values


@dataclass(frozen=True)
class Heat:
    """Shares, in a row for each of the y axis's names."""

    shares: Sequence[Values]


Mark = Line | Band | Span | Rule | Histogram | Bars | Heat


@dataclass(frozen=True)
class Chart:
    title: str
    marks: Sequence[Mark]
    x: Axis = Axis()
    y: Axis = Axis()
    wide: bool = False
    """It takes the page's width, and not half."""


MOST_BARS = 16


def bar_chart(title: str, names: Sequence[str], values: Values, x: Axis, *more: Mark) -> Chart:
    if len(names) > MOST_BARS:
        title += f" (first {MOST_BARS} of {len(names):,})"
    return Chart(title, [*more, Bars(names[:MOST_BARS], values[:MOST_BARS])], x)
