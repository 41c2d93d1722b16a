"""Parting a function's arguments into a request and the things that it names."""

from collections.abc import Mapping
from typing import Any

from scorerisk.analyses.references import Path, Ref, field_of, spelt
from scorerisk.errors import InputError
from scorerisk.library.keywords import Json, is_from, plain
from scorerisk.text.messages import Message

_LISTS_OF_DICTS = ("steps",)
"""Keywords that also take one dict in place of the list."""


def split_arguments(arguments: Json, refs: Mapping[str, Ref]) -> tuple[Json, dict[Path, Any]]:
    """The request, with None wherever it names a thing, and what was given for each such place."""
    options = dict(arguments)
    sources: dict[Path, Any] = {}
    for field, ref in refs.items():
        if "." not in field:
            source = options.pop(ref.role, None)
            if source is not None:
                sources[(field,)], options[field] = source, None
    for name in options.keys() & _LISTS_OF_DICTS:
        options[name] = _list_of_dicts(name, options[name])
    request = {name: _part(value, (name,), refs, sources) for name, value in options.items()}
    return request, sources


def _list_of_dicts(name: str, value: Any) -> list[Any]:
    members = [value] if isinstance(value, Mapping) else value
    if not isinstance(members, list | tuple):
        detail = Message("`{field}` must be a list of dicts.", field=name)
        raise InputError("invalid_request", detail)
    for number, member in enumerate(members):
        if not isinstance(member, Mapping) and not is_from(member, "pydantic", "BaseModel"):
            detail = Message("`{field}` must be a dict.", field=spelt((name, number)))
            raise InputError("invalid_request", detail)
    return list(members)


def _part(value: Any, path: Path, refs: Mapping[str, Ref], sources: dict[Path, Any]) -> Any:
    """A part of the request as JSON. The things that it names go into `sources`."""
    prefix = field_of(path) + "."
    inner = {name.removeprefix(prefix): refs[name] for name in refs if name.startswith(prefix)}
    if is_from(value, "pydantic", "BaseModel"):
        value = plain(value, spelt(path))
    if inner and isinstance(value, list | tuple):
        return [_part(member, (*path, at), refs, sources) for at, member in enumerate(value)]
    if not inner or not isinstance(value, Mapping):
        return plain(value, spelt(path))
    members = {str(name): member for name, member in value.items()}
    for field, ref in inner.items():
        if "." not in field:
            sources[(*path, field)] = _take_source(members, field, ref, path)
            members[field] = None
    return {name: _part(member, (*path, name), refs, sources) for name, member in members.items()}


def _take_source(members: Json, field: str, ref: Ref, path: Path) -> Any:
    sources = [members.pop(name) for name in (ref.role, field) if name in members]
    if len(sources) != 1 or sources[0] is None:
        detail = Message(
            "`{part}` needs the other {sort}, once, as `{role}`.",
            part=spelt(path),
            sort=ref.sort,
            role=ref.role,
        )
        raise InputError("invalid_request", detail)
    return sources[0]
