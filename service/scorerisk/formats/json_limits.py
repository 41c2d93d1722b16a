"""Parsing JSON within the settings' limits on its size and depth."""

from typing import Any

from pydantic_core import from_json

from scorerisk.errors import InputError, TooLargeError
from scorerisk.settings import Settings

_CONTAINERS_PER_MEMBER = 10


def bounded_json(content: bytes, settings: Settings) -> Any:
    most, depth = settings.max_json_members, settings.max_json_depth
    containers = content.count(b"[") + content.count(b"{")
    limit = _CONTAINERS_PER_MEMBER * max(most, settings.max_batch)
    if containers > limit:
        raise _too_many(f"The body has over {limit:,} objects and lists")
    try:
        document = from_json(content, allow_inf_nan=False)
    except ValueError as error:
        raise InputError("malformed_json", f"The body is not valid JSON: {error}.") from error
    if containers <= depth and content.count(b":") <= most:
        return document
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(depth):
        if any(isinstance(each, dict) and len(each) > most for each in level):
            raise _too_many(f"An object in the body has over {most:,} members, such as levels")
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [each for values in members for each in values if type(each) in (dict, list)]
    if level:
        raise InputError(
            "malformed_json",
            f"The body is nested more than {depth} deep (SCORERISK_MAX_JSON_DEPTH).",
        )
    return document


def _too_many(fact: str) -> TooLargeError:
    return TooLargeError("body_too_large", f"{fact} (SCORERISK_MAX_JSON_MEMBERS).")
