"""Pydantic's findings, as the error that a server would give."""

from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from scorerisk.errors import InputError
from scorerisk.formats.schema import describe_errors

T = TypeVar("T")


def validated(shape: type[T] | TypeAdapter[T], given: Any, code: str = "invalid_request") -> T:
    adapter = shape if isinstance(shape, TypeAdapter) else TypeAdapter(shape)
    try:
        return adapter.validate_python(given)
    except ValidationError as error:
        raise InputError(code, describe_errors(error.errors(), over_http=False)) from None
