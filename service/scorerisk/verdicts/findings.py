"""A fault that was found, with what shows it and what to do about it."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from scorerisk.formats.schema import Shape
from scorerisk.verdicts.lights import Light, worst

Severity = Literal["amber", "red"]
"""The light of a finding. What is green is no finding."""


class Finding(Shape):
    """Each kind of job that makes findings narrows `code` to its own, and adds where it looked."""

    code: str
    """What kind of fault it is."""
    severity: Severity
    """Red if the model should not be used until it is mended."""
    title: str
    """The fault in a few words."""
    evidence: str
    """What shows it."""
    action: str
    """What to do about it."""
    at_stake: float | None = None
    """The money that it concerns, where that can be said."""
    variables: list[str] = Field(default_factory=list)
    """The columns that it is about."""


def severity_of(lights: Iterable[Light]) -> Severity:
    """The worst of the lights behind a finding, and amber at least."""
    return "red" if worst(lights) == "red" else "amber"
