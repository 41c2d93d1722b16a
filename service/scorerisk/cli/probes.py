"""A worker's answer to a health probe, and the probe itself."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection

_SECONDS = 4


async def answer_probes(listener: socket.socket, is_ready: Callable[[], bool]) -> None:
    """`/healthz` and `/readyz`, as the API has them, until cancelled."""

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError):  # a timeout is one too
            async with asyncio.timeout(_SECONDS):
                path = (await reader.read(4_096)).partition(b" ")[2].partition(b" ")[0]
            is_well = path == b"/healthz" or (path == b"/readyz" and is_ready())
            fault = b"503 Service Unavailable" if path == b"/readyz" else b"404 Not Found"
            status = b"200 OK" if is_well else fault
            writer.write(b"HTTP/1.1 %s\r\nContent-Length: 0\r\nConnection: close\r\n\r\n" % status)
        writer.close()

    async with await asyncio.start_server(answer, sock=listener) as server:
        await server.serve_forever()


def ready_status(port: int, *, tries_tls: bool) -> int | None:
    """Of `/readyz` on this machine. None if nothing answers.

    The certificate is not checked: it names the service and not 127.0.0.1, and no secret is sent.
    """
    connections = [HTTPConnection("127.0.0.1", port, timeout=_SECONDS)]
    if tries_tls:
        unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        unchecked.check_hostname, unchecked.verify_mode = False, ssl.CERT_NONE
        connections.insert(
            0, HTTPSConnection("127.0.0.1", port, timeout=_SECONDS, context=unchecked)
        )
    for connection in connections:
        try:
            connection.request("GET", "/readyz")
            return connection.getresponse().status
        except (OSError, HTTPException):
            continue
        finally:
            connection.close()
    return None
