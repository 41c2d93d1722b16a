"""The few figures of each kind of result that a dashboard shows."""

from scorerisk.analyses.kind import Figures
from scorerisk.analyses.registry import KINDS
from scorerisk.formats.schema import Shape
from scorerisk.moved import moved_names

__getattr__ = moved_names(__name__)


def headline(result: Shape) -> Figures:
    """As the `Kind` whose analysis has such results gives them."""
    for kind in KINDS.values():
        if isinstance(result, kind.analysis.result):
            return kind.headline(result)
    return {}
