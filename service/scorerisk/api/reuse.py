"""Finding what an upload would store again: the same bytes, read in the same way."""

from importlib.metadata import version
from typing import Annotated, TypeVar

from fastapi import Query
from pydantic import ValidationError

from scorerisk.errors import InputError
from scorerisk.formats.hashes import document_hash
from scorerisk.formats.schema import Shape, describe_errors

Options = TypeVar("Options", bound=Shape)

SHA256 = "^[0-9a-f]{64}$"
OptionsFilter = Annotated[
    str | None,
    Query(
        description='The query parameters of an upload, as a JSON object such as `{"sheet": '
        '"2024"}`, or `{}` for none. Lists only what this release of the service read with exactly '
        "these. With the file's hash, that finds what you can use in place of uploading it again."
    ),
]
_RELEASE = version("scorerisk")


def reading_of(options: Shape, without: str = "") -> str:
    """Another release may read the same bytes in another way, so the release counts too."""
    given = options.model_dump(mode="json", exclude_defaults=True, exclude={without})
    return document_hash([_RELEASE, sorted(given.items())])


def parse_options(shape: type[Options], text: str) -> Options:
    try:
        return shape.model_validate_json(text)
    except ValidationError as error:
        faults = [fault | {"loc": ("options", *fault["loc"])} for fault in error.errors()]
        raise InputError("invalid_request", describe_errors(faults)) from error
