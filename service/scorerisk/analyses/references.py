"""The fields of a request that name a stored thing.

Such a field is annotated, as in `model_id: Annotated[Id, Ref("model")]`. What is loaded, hashed,
pinned and erased with a job follows from that, and so do the arguments of its Python function.
A client imports this module, so it loads neither pydantic nor any analysis.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, get_args

if TYPE_CHECKING:
    from pydantic import BaseModel

Sort = Literal["portfolio", "model", "job"]
Path = tuple[str | int, ...]
"""A place in a request, such as `("steps", 0, "join", "portfolio_id")`."""


@dataclass(frozen=True)
class Ref:
    sort: Sort
    role: str = ""
    """What the thing is to the analysis, and the Python argument that takes it. By default `data`
    for a portfolio, and `model` for a model. A job in the role `previous` is only compared with:
    it is by default the latest of its kind, and may be erased without the job that names it."""
    kind: str | None = None
    """For a job, the kind that it must be of."""
    in_parts: bool = False
    """For a portfolio, whether the job goes through its rows a stretch at a time."""

    def __post_init__(self) -> None:
        if not self.role:
            object.__setattr__(self, "role", "data" if self.sort == "portfolio" else self.sort)


@dataclass(frozen=True)
class Reference:
    """A place in one request that names a thing."""

    ref: Ref
    path: Path
    id: str

    @property
    def field(self) -> str:
        return spelt(self.path)

    @property
    def role(self) -> str | None:
        """None within a part of the request, where there may be any number of its like."""
        return self.ref.role if len(self.path) == 1 else None


def refs_of(shape: "type[BaseModel]") -> dict[str, Ref]:
    """The references among a class's own fields, by the field's name."""
    return {name: ref for name, ref in all_refs_of(shape).items() if "." not in name}


@cache
def all_refs_of(shape: "type[BaseModel]") -> dict[str, Ref]:
    """Its own references, and then those of its parts, such as `steps.join.portfolio_id`."""
    direct: dict[str, Ref] = {}
    nested: dict[str, Ref] = {}
    for name, field in shape.model_fields.items():
        for part in (*field.metadata, *_parts(field.annotation)):
            if isinstance(part, Ref):
                direct[name] = part
            elif isinstance(part, type) and hasattr(part, "model_fields"):
                nested |= {f"{name}.{inner}": ref for inner, ref in all_refs_of(part).items()}
    return direct | nested


def _parts(annotation: Any) -> Iterator[Any]:
    """A type, and all the types and annotations within it."""
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def references_in(request: "BaseModel") -> list[Reference]:
    """All that a request names: in its own fields, and then in its parts, in their order."""
    refs = all_refs_of(type(request))
    references = [
        Reference(refs[field_of(path)], path, value)
        for path, value in values_in(request.model_dump(mode="json"))
        if value is not None and field_of(path) in refs
    ]
    return sorted(references, key=lambda reference: reference.role is None)


def values_in(part: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Each value in a request that is neither an object nor a list, with its place."""
    if isinstance(part, Mapping):
        for name, member in part.items():
            yield from values_in(member, (*path, name))
    elif isinstance(part, list):
        for number, member in enumerate(part):
            yield from values_in(member, (*path, number))
    else:
        yield path, part


def with_values(document: Mapping[str, Any], values: Mapping[Path, Any]) -> dict[str, Any]:
    """A copy of a request, with other values at some places."""

    def copied(part: Any, path: Path) -> Any:
        if path in values:
            return values[path]
        if isinstance(part, Mapping):
            return {name: copied(member, (*path, name)) for name, member in part.items()}
        if isinstance(part, list):
            return [copied(member, (*path, number)) for number, member in enumerate(part)]
        return part

    return dict(copied(document, ()))


def field_of(path: Path) -> str:
    """The place's name in `all_refs_of`: `steps.join.portfolio_id`."""
    return ".".join(step for step in path if isinstance(step, str))


def spelt(path: Path) -> str:
    """The place's name in a message: `steps[0].join.portfolio_id`."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return "".join(steps).removeprefix(".")
