"""Every kind of job: each folder here that has a `kind.py`."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from scorerisk import analyses
from scorerisk.analyses.kind import Kind

if TYPE_CHECKING:
    from scorerisk.analyses.base import AnyAnalysis

_LISTED_FIRST = (
    "review",
    "fit",
    "score",
    "validation",
    "comparison",
    "conservatism",
    "tail-risk",
    "instability-map",
    "stress",
    "back-test",
    "reject-inference",
    "specification",
    "experiment",
)
"""Any other kind follows these, by its folder's name."""


def _declared_kinds() -> dict[str, Kind]:
    paths = [path for root in analyses.__path__ for path in Path(root).glob("*/kind.py")]
    kinds: dict[str, Kind] = {}
    for path in sorted(paths):
        kind = import_module(f"scorerisk.analyses.{path.parent.name}.kind").KIND
        if kind.name in kinds:
            raise ValueError(f"{kind.folder} and {kinds[kind.name].folder} are both {kind.name}.")
        kinds[kind.name] = kind
    return {name: kinds[name] for name in (*_LISTED_FIRST, *kinds)}


KINDS = _declared_kinds()


class _Analyses(Mapping[str, "AnyAnalysis"]):
    """By kind. Each is imported when it is first looked up."""

    def __getitem__(self, name: str) -> "AnyAnalysis":
        return KINDS[name].analysis

    def __contains__(self, name: object) -> bool:
        return name in KINDS

    def __iter__(self) -> Iterator[str]:
        return iter(KINDS)

    def __len__(self) -> int:
        return len(KINDS)


ANALYSES: Mapping[str, "AnyAnalysis"] = _Analyses()
