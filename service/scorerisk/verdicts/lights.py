"""Traffic lights: their order, and how a figure is held against its limits."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from scorerisk.formats.schema import Shape
from scorerisk.quant.rounding import exceeds
from scorerisk.text.messages import Message

Light = Literal["green", "amber", "red"]
"""From the best to the worst. They are plain strings, so compare them by `rank` and not by `<`."""
Limits = tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(ge=0)]]
"""Amber's limit, then red's. If red's is the lower one, a low figure is the bad one."""

_ORDER: tuple[Light, ...] = get_args(Light)


def rank(light: Light) -> int:
    """Higher is worse."""
    return _ORDER.index(light)


def worst(lights: Iterable[Light]) -> Light:
    """Green if there are none."""
    return max(lights, key=rank, default="green")


def capped(light: Light, at_most: Light) -> Light:
    return min(light, at_most, key=rank)


def high_is_bad(limits: Limits) -> bool:
    amber, red = limits
    return red > amber


def light(value: float, limits: Limits) -> Light:
    """A figure that is at a limit, but for rounding, has not passed it."""
    amber, red = limits
    if not high_is_bad(limits):
        value, amber, red = -value, -amber, -red
    if exceeds(value, red):
        return "red"
    if exceeds(value, amber):
        return "amber"
    return "green"


def size_of_miss(actual: float, expected: float, limits: Limits) -> Light:
    """By how many times `actual` is `expected`. Anything at all is far more than nothing."""
    return light(actual / max(expected, 1e-300), limits)


def borne_out(size: Light, p_value: float, p_limits: Limits) -> Light:
    """The light of a miss that could be chance: that of its size, as far as its test agrees."""
    return capped(size, light(p_value, p_limits))


class LimitSet(Shape):
    """Limits that users may move. Each pair must run the same way as its default."""

    @model_validator(mode="after")
    def _amber_comes_first(self) -> Self:
        for name, field in type(self).model_fields.items():
            if not isinstance(field.default, tuple):
                continue
            amber, red = getattr(self, name)
            if amber == red or high_is_bad((amber, red)) != high_is_bad(field.default):
                raise ValueError(
                    Message(
                        "`{name}` must give amber's limit, then the worse one of red", name=name
                    )
                )
        return self
