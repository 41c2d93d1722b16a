"""Reading a request's body within its bounds, which are checked before the work that they save."""

from collections.abc import AsyncIterator
from typing import Any

from fastapi import Request
from pydantic_core import from_json

from scorerisk.errors import InputError, TooLargeError
from scorerisk.settings import Settings

_CONTAINERS_PER_MEMBER = 10


async def limited_body(request: Request, limit: int, setting: str) -> AsyncIterator[bytes]:
    refusal = TooLargeError(
        "body_too_large", f"The body is over the limit of {limit:,} bytes ({setting})."
    )
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise refusal
    size = 0
    async for block in request.stream():
        size += len(block)
        if size > limit:
            raise refusal
        yield block


class JsonRequest(Request):
    """Its body is JSON whatever the Content-Type says, since `curl -d` says it is a form."""

    @classmethod
    async def read(cls, request: Request, settings: Settings, *, is_check: bool) -> "JsonRequest":
        limit, setting = settings.max_json_bytes, "SCORERISK_MAX_JSON_BYTES"
        if is_check and settings.max_check_bytes < limit:
            limit, setting = settings.max_check_bytes, "SCORERISK_MAX_CHECK_BYTES"
        headers = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        found = cls(request.scope, request.receive)
        blocks = [block async for block in limited_body(request, limit, setting)]
        found._body = b"".join(blocks).removeprefix(b"\xef\xbb\xbf")
        return found

    def parse(self, settings: Settings) -> None:
        self._json = bounded_json(self._body, settings)


def bounded_json(content: bytes, settings: Settings) -> Any:
    most, depth = settings.max_json_members, settings.max_json_depth
    containers = content.count(b"[") + content.count(b"{")
    if containers > (limit := _CONTAINERS_PER_MEMBER * max(most, settings.max_batch)):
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
