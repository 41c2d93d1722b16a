"""The fields of a request that name a stored thing.

Such a field is annotated, as in `model_id: Annotated[Id, Ref("model")]`. What is loaded, hashed,
pinned and erased with a job follows from that, and so do the arguments of its Python function.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, get_args

from pydantic import BaseModel

Sort = Literal["portfolio", "model", "job"]
Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Ref:
    sort: Sort
    role: str = ""
    """What the thing is to the analysis, and the Python argument that takes it. By default `data`
    for a portfolio, and `model` for a model."""
    kind: str | None = None
    """For a job, the kind that it should be of."""

    def __post_init__(self) -> None:
        if not self.role:
            object.__setattr__(self, "role", "data" if self.sort == "portfolio" else self.sort)


@dataclass(frozen=True)
class Reference:
    """A place in one request that names a thing."""

    ref: Ref
    path: Path
    """Such as `("steps", 0, "join", "portfolio_id")`."""
    id: str

    @property
    def field(self) -> str:
        return str(self.path[-1])

    @property
    def is_nested(self) -> bool:
        return len(self.path) > 1


@cache
def refs_of(shape: type[BaseModel]) -> dict[str, Ref]:
    """The references among a class's own fields, by the field's name."""
    return {
        name: part
        for name, field in shape.model_fields.items()
        for part in (*field.metadata, *_parts(field.annotation))
        if isinstance(part, Ref)
    }


@cache
def shapes_with_refs(shape: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """The fields that hold an object, or a list of them, with a reference somewhere inside."""
    return {
        name: part
        for name, field in shape.model_fields.items()
        for part in _parts(field.annotation)
        if _is_shape(part) and (refs_of(part) or shapes_with_refs(part))
    }


def references_in(request: BaseModel) -> list[Reference]:
    """All that a request names, with its own fields before those of its parts."""
    references: list[Reference] = []

    def collect(reference: Reference) -> str:
        references.append(reference)
        return reference.id

    replace_ids(type(request), request.model_dump(mode="json"), collect)
    return references


def replace_ids(
    shape: type[BaseModel],
    document: Mapping[str, Any],
    new_id: Callable[[Reference], str],
    path: Path = (),
) -> dict[str, Any]:
    """A copy of a request's JSON, with `new_id(reference)` wherever it names a thing."""
    replaced = dict(document)
    for name, ref in refs_of(shape).items():
        if document.get(name) is not None:
            replaced[name] = new_id(Reference(ref, (*path, name), document[name]))
    for name, inner in shapes_with_refs(shape).items():
        if name in document:
            replaced[name] = _replace_inside(inner, document[name], new_id, (*path, name))
    return replaced


def _replace_inside(
    shape: type[BaseModel], value: Any, new_id: Callable[[Reference], str], path: Path
) -> Any:
    if isinstance(value, Mapping):
        return replace_ids(shape, value, new_id, path)
    if isinstance(value, list):
        return [
            _replace_inside(shape, member, new_id, (*path, number))
            for number, member in enumerate(value)
        ]
    return value


def _parts(annotation: Any) -> Iterator[Any]:
    """A type, and all the types and annotations within it."""
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _is_shape(part: Any) -> bool:
    return isinstance(part, type) and issubclass(part, BaseModel)
