"""Running the API and its workers."""

import asyncio
import gc
import socket
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass

import uvicorn

from scorerisk.api.access import Gate
from scorerisk.api.app import create_app
from scorerisk.api.observing import observed
from scorerisk.api.service import Service
from scorerisk.cli.running import Part, in_background, migrated_database
from scorerisk.console import pages
from scorerisk.errors import InputError, UnavailableError
from scorerisk.jobs.worker import Worker
from scorerisk.settings import Settings
from scorerisk.store.watch import Watch
from scorerisk.store.writer import Writer


@dataclass(frozen=True)
class Hosted:
    url: str
    key: str
    ended: "Future[None]"


@contextmanager
def hosted_service(settings: Settings, host: str, port: int, workers: int) -> Iterator[Hosted]:
    with _bind(host, port) as listener, migrated_database(settings) as (url, engine):
        watch = Watch(url)
        service = Service(settings, engine, Gate(settings, engine, watch), watch, Writer(url))
        config = _configure(service)
        listener.listen(2_048)
        parts: list[Part] = [lambda: _serve(service, config, listener), watch.listen]
        if workers:
            parts.append(Worker(url, engine, settings, workers).run)
        address = f"[{host}]" if ":" in host else host
        with in_background(*parts) as ended:
            scheme = "https" if config.is_ssl else "http"
            origin = f"{scheme}://{address}:{listener.getsockname()[1]}"
            yield Hosted(origin, service.gate.admin_key, ended)


@contextmanager
def _bind(host: str, port: int) -> Iterator[socket.socket]:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns off Nagle's delay only on sockets that name their protocol.
    with socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((host, port))
        except OSError as error:
            raise UnavailableError(
                "address_unusable",
                f"Cannot listen on {host}:{port}: {error.strerror}. Try another --port.",
            ) from error
        yield listener


def _configure(service: Service) -> uvicorn.Config:
    config = uvicorn.Config(
        observed(create_app(service, pages.router)),
        interface="asgi3",
        ssl_certfile=service.settings.tls_certificate,
        ssl_keyfile=service.settings.tls_key,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_keep_alive=75,  # longer than a load balancer's usual 60 s
        timeout_graceful_shutdown=5,
    )
    try:
        config.load()
    except (OSError, AssertionError):  # uvicorn asserts that a key comes with a certificate
        raise InputError(
            "invalid_setting",
            "SCORERISK_TLS_CERTIFICATE and SCORERISK_TLS_KEY must be a matching pair of PEM files.",
        ) from None
    return config


async def _serve(service: Service, config: uvicorn.Config, listener: socket.socket) -> None:
    server = uvicorn.Server(config)
    gc.freeze()  # a collection that walked every imported object would show in the p99 of `check`
    serving = asyncio.ensure_future(server.serve([listener]))
    try:
        await asyncio.shield(serving)
    finally:
        server.should_exit = True
        service.watch.close()
        await serving
        await service.writer.close()
