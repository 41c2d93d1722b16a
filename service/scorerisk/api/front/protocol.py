"""HTTP/1.1 that declines every offer of another protocol, and answers the request as it stands.

Java's client and `curl --http2` send `Upgrade: h2c` with an ordinary request. The parser then skips
the body, and uvicorn loses it (its issue 2722). So we parse such a request again without the offer.
"""

import asyncio

from httptools import HttpParserUpgrade, HttpRequestParser
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class _Parser(HttpRequestParser):
    after_offer: bytes | None = None
    """What followed the head of a request with an offer."""

    def has_offer(self) -> bool:
        return self.should_upgrade() and self.get_method() != b"CONNECT"

    def feed_data(self, data: bytes) -> None:  # type: ignore[override]
        try:
            super().feed_data(data)
        except HttpParserUpgrade as stop:
            if not self.has_offer():
                raise
            self.after_offer = data[stop.args[0] :]


class PlainHttp(HttpToolsProtocol):
    parser: _Parser

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_parser()

    def _start_parser(self) -> None:
        self.parser = _Parser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn's own

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        while self.parser.after_offer is not None:
            request = self._head_without_offer() + self.parser.after_offer
            self._start_parser()
            super().data_received(request)

    def on_headers_complete(self) -> None:
        if not self.parser.has_offer():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.has_offer():
            super().on_message_complete()

    def _head_without_offer(self) -> bytes:
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join(lines) + b"\r\n\r\n"
