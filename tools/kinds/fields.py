"""What a request's class says of its fields."""

from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scorerisk.analyses.kind import Kind


def offered_fields(kind: Kind) -> dict[str, FieldInfo]:
    """The required fields, then the main ones, then the rest."""
    fields: dict[str, FieldInfo] = kind.analysis.request.model_fields
    unknown = {*kind.main_fields, *kind.refused_fields} - fields.keys()
    if unknown:
        raise ValueError(f"The request of {kind.name} has no field {min(unknown)}.")
    required = [name for name, field in fields.items() if field.is_required()]
    names = dict.fromkeys([*required, *kind.main_fields, *fields])
    return {name: fields[name] for name in names if name not in kind.refused_fields}


def alternatives(annotation: Any) -> list[Any]:
    """The types that a value may have, without their constraints."""
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [option for member in get_args(annotation) for option in alternatives(member)]
    return [annotation]


def value_types(annotation: Any) -> list[Any]:
    """The alternatives other than None."""
    return [option for option in alternatives(annotation) if option is not NoneType]


def is_shape(annotation: Any) -> bool:
    is_class = isinstance(annotation, type) and get_origin(annotation) is None
    return is_class and issubclass(annotation, BaseModel)


def has_path(annotation: Any, path: str) -> bool:
    """Whether a type, or the members of a list of it, has a field such as `outcome.bad`."""
    name, _, rest = path.partition(".")
    for option in alternatives(annotation):
        if get_origin(option) is list and has_path(get_args(option)[0], path):
            return True
        field = option.model_fields.get(name) if is_shape(option) else None
        if field and (not rest or has_path(field.annotation, rest)):
            return True
    return False
