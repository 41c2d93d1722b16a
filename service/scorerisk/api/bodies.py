"""Reading a request's body within its bounds, which are checked before the work that they save."""

from collections.abc import AsyncIterator

from fastapi import Request

from scorerisk.errors import TooLargeError
from scorerisk.formats.json_limits import bounded_json
from scorerisk.settings import Settings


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
