"""The order of lights, and a figure against its limits."""

import pytest
from pydantic import ValidationError

from scorerisk.analyses.review.request import Rules
from scorerisk.analyses.validation.request import Thresholds
from scorerisk.verdicts.lights import borne_out, capped, light, worst


def test_red_is_worse_than_amber_and_amber_than_green():
    assert worst(["green", "red", "amber"]) == "red"
    assert worst(["green", "amber"]) == "amber"
    assert worst([]) == "green"
    assert (capped("red", "amber"), capped("green", "amber")) == ("amber", "green")


@pytest.mark.parametrize(
    ("limits", "values"),
    [((0.1, 0.3), [0, 0.1, 0.101, 0.1 + 0.2, 0.301]), ((0.7, 0.6), [1, 0.7, 0.699, 0.6, 0.599])],
)
def test_a_figure_turns_the_light_only_beyond_a_limit(limits, values):
    lights = [light(value, limits) for value in values]
    assert lights == ["green", "green", "amber", "amber", "red"]


@pytest.mark.parametrize(
    ("size", "lights"),
    [
        ("green", ["green", "green", "green"]),
        ("amber", ["green", "amber", "amber"]),
        ("red", ["green", "amber", "red"]),
    ],
)
def test_a_miss_must_be_both_large_and_significant(size, lights):
    assert [borne_out(size, p_value, (0.05, 0.01)) for p_value in (0.2, 0.03, 0.001)] == lights


@pytest.mark.parametrize("shape", [Rules, Thresholds])
def test_limits_that_are_equal_or_the_wrong_way_round_are_refused(shape):
    pairs = {name: limits for name, limits in shape() if isinstance(limits, tuple)}
    assert len(pairs) >= 5
    for name, (amber, red) in pairs.items():
        for wrong in ((red, amber), (amber, amber)):
            with pytest.raises(ValidationError, match=f"`{name}` must give amber's limit"):
                shape(**{name: wrong})
