"""The address that a caller uses, where a proxy stands between us.

Anyone may send a proxy's headers. To believe them changes only that caller's own answer.
"""

import re

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from scorerisk.settings import PATH_PREFIX

_OUR_FOLDERS = ("/v1", "/console")
_ORIGIN = re.compile(rb"^https?://[^/]*/+")
_FORWARDED_HOST = re.compile(r'(?:^|[;,])\s*host="?([^";,]+)', re.IGNORECASE)
_PORT = re.compile(r":\d+$")
_USUAL_PORTS = {"http": ":80", "https": ":443"}


def route_path(scope: Scope) -> str:
    """A request's path without the proxy's prefix."""
    path: str = scope["path"]
    return path.removeprefix(scope.get("root_path", ""))


def under_prefix(app: ASGIApp, configured: str) -> ASGIApp:
    """Routes see the prefix as ASGI's `root_path`, whether or not the proxy took it off."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        prefix = configured or _forwarded_prefix(scope)
        if prefix:
            _put_prefix(scope, prefix)

        async def send_with_location(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] != 200:
                message["headers"] = [_located(header, prefix) for header in message["headers"]]
            await send(message)

        await app(scope, receive, send_with_location)

    return answer


def _forwarded_prefix(scope: Scope) -> str:
    """Each proxy of a chain adds its own, from the outermost on."""
    prefix = ""
    for name, value in scope["headers"]:
        if name == b"x-forwarded-prefix":
            parts = value.decode("latin-1").split(",")
            prefix += "".join(part.strip().rstrip("/") for part in parts)
    return prefix if prefix and PATH_PREFIX.fullmatch(prefix) else ""


def _put_prefix(scope: Scope, prefix: str) -> None:
    scope["root_path"] = prefix
    if scope["path"] == prefix:
        scope["path"] += "/"
    elif prefix in _OUR_FOLDERS or not scope["path"].startswith(f"{prefix}/"):
        scope["path"] = prefix + scope["path"]
        scope["raw_path"] = prefix.encode() + scope["raw_path"]


def _located(header: tuple[bytes, bytes], prefix: str) -> tuple[bytes, bytes]:
    """Our routes name a path without the prefix. The router names our own host, and the prefix."""
    name, value = header
    if name != b"location":
        return header
    if _ORIGIN.match(value):
        return name, _ORIGIN.sub(b"/", value)
    return name, prefix.encode() + value


def is_our_origin(origin: str, headers: Headers) -> bool:
    """Whether a browser's `Origin` names the host that it asked for. A proxy may drop the port."""
    scheme, _, address = origin.lower().partition("://")
    if not address:
        return False
    if not _PORT.search(address):
        address += _USUAL_PORTS.get(scheme, "")
    return bool({address, _PORT.sub("", address)} & _hosts(headers))


def _hosts(headers: Headers) -> set[str]:
    hosts = headers.getlist("host")
    for listing in headers.getlist("x-forwarded-host"):
        hosts += listing.split(",")
    for listing in headers.getlist("forwarded"):
        hosts += _FORWARDED_HOST.findall(listing)
    return {host.strip().lower() for host in hosts}
